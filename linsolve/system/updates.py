"""How the data move with the variables in one step."""

from collections import defaultdict

import numpy as np

from linsolve.database.actions import names_in
from linsolve.database.assignment import Assignment
from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator
from linsolve.database.layout import Layout
from linsolve.errors import InputError
from tablo.passes.collect_terms import terms_of
from tablo.tree import build
from tablo.tree.expressions import Binary, Expression, Reference
from tablo.tree.model import Model
from tablo.tree.statements import Update


class Updates:
    def __init__(self, evaluator: Evaluator, model: Model, updates: tuple[Update, ...]) -> None:
        database = evaluator.database
        self.layout = Layout(
            (name, database.axes[name]) for name in dict.fromkeys(u.target.name for u in updates)
        )
        self._assignments: dict[str, list[Assignment]] = defaultdict(list)
        self.reads: set[str] = set()
        self.explicit = [update for update in updates if update.kind == "explicit"]
        # Such an update adds the same at every step, however short.
        self.per_step = [u for u in updates if u.kind == "change" and not _is_linear(u.value, model)]
        self.iterated = self.per_step + [
            u for u in self.explicit if names_in(u.value).isdisjoint(model.variables)
        ]
        for update in updates:
            name, change = update.target.name, _change(update)
            scope = database.scope(update.quantifiers)
            self._assignments[name].append(
                Assignment(
                    evaluator,
                    update.quantifiers,
                    update.target,
                    change,
                    scope,
                    f"the update of {name}",
                    update.span,
                )
            )
            self.reads |= names_in(change, *update.quantifiers)

    def change(self, database: Database, variables: Layout, step: np.ndarray, out: np.ndarray) -> None:
        """Write to `out` the change in the data from one step of the variables."""
        for block in variables:
            if block.name in self.reads:
                database.values[block.name] = block.view(step)
        for name, assignments in self._assignments.items():
            own = self.layout[name].view(out)
            if len(assignments) > 1 or not assignments[0].is_whole:
                own[...] = 0
            for assignment in assignments:
                assignment.store(database, own)


def _change(update: Update) -> Expression:
    if update.kind == "explicit":
        return build.subtract(update.value, update.target)
    if update.kind == "change" or build.is_zero(update.value):
        return update.value
    return build.multiply(build.divide(update.target, build.HUNDRED), _added(update.value, update))


def _added(node: Expression, update: Update) -> Expression:
    """Within a step, the percent changes of a product add up."""
    if isinstance(node, Binary) and node.operator == "*":
        return build.add(_added(node.left, update), _added(node.right, update))
    if not isinstance(node, Reference):
        raise InputError("a product update can only multiply percent-change variables", update.span)
    return node


def _is_linear(node: Expression, model: Model) -> bool:
    """Whether an expression is zero, or a sum of coefficients times variables."""
    if build.is_zero(node):
        return True
    if isinstance(node, Binary) and node.operator in "+-":
        return _is_linear(node.left, model) and _is_linear(node.right, model)
    terms = terms_of(node, model.variables)
    return bool(terms) and not any(names_in(term.coefficient) & model.variables.keys() for term in terms)
