"""Rebuild, for the report, a run's equations and coefficients."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import Literal

import numpy as np

from linsolve.errors import InputError, LinsolveError
from linsolve.explain import find
from linsolve.explain.coefficients import Coefficients
from linsolve.explain.explanation import rebuilt_terms, subject_of
from linsolve.explain.find import Relation
from linsolve.explain.reading import level_titles, reading_notes
from linsolve.explain.rebuild import as_solved
from linsolve.explain.whole_terms import MOST_ELEMENTS, WholeTerms
from linsolve.solution.solution import Solution
from linsolve.views.report.workings import (
    Argument,
    Index,
    Mention,
    TermValues,
    WorkedCoefficient,
    WorkedStatement,
)
from tablo.tree import build
from tablo.tree import expressions as ex
from tablo.tree import statements as st
from tablo.tree.model import Model
from tablo.tree.print_expression import print_expression
from tablo.tree.print_model import print_statement


class RunWorkings:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.coefficients = solution, Coefficients(solution)

    @cached_property
    def _solved(self) -> Model:
        return as_solved(self.coefficients.model)

    def statements(self) -> Iterator[WorkedStatement]:
        model = self.coefficients.model
        for relation in find.relations(model).values():
            mentions = self._mentions(relation)
            # A run that went round each MAX, MIN and ABS has none of the equations made for them.
            if all(one.kind != "variable" or one.name in self.solution.results for one in mentions):
                yield self._statement(relation, mentions)

    def require_values(self) -> None:
        if self.solution.uncertainty:
            raise InputError(
                "the solution has a scenario tree, and an equation need not hold at the expected levels"
            )
        _ = self.coefficients.rebuilt

    def coefficient_sizes(self) -> dict[str, int]:
        return {
            name: math.prod(len(self.solution.sets.get(key, "?")) for key in one.sets)
            for name, one in self.coefficients.declared.items()
        }

    def coefficient(self, name: str) -> WorkedCoefficient:
        found = self.coefficients[name]
        source = "\n".join(map(self._text, self._givers.get(found.name, ())))
        dimensions = list(zip(found.sets, found.elements, strict=True))
        # Elasticities and shares are read from files too, but no Update moves them.
        last = self.solution.ends.after if self.solution.ends else self.solution
        flow = found.kind == "data" and found.name in last.updated_coefficients
        return WorkedCoefficient(
            found.name,
            found.label,
            found.kind,
            flow,
            source,
            [*dimensions],
            found.before,
            found.after,
            found.notes,
        )

    @cached_property
    def _givers(self) -> dict[str, list[st.Statement]]:
        model, found = self.coefficients.model, dict[str, list[st.Statement]]()
        for one in st.flattened((*model.statements, *model.postsim)):
            for target in (one.target,) if isinstance(one, st.Update) else st.assigned_by(one):
                found.setdefault(target.name, []).append(one)
        return found

    @cached_property
    def _written(self) -> set[int]:
        model = self.coefficients.model
        return set(map(id, st.flattened((*model.statements, *model.postsim))))

    def _text(self, statement: st.Statement) -> str:
        span = statement.span
        text = (
            span.text if span and id(statement) in self._written else print_statement(statement, self._solved)
        )
        first, _, rest = text.expandtabs(4).partition("\n")
        lines = (f"  {line.rstrip()}" for line in textwrap.dedent(rest).splitlines() if line.strip())
        return "\n".join([first.rstrip(), *lines])

    def _statement(self, relation: Relation, mentions: list[Mention]) -> WorkedStatement:
        span, indices = relation.span, [(one.index, one.set) for one in relation.quantifiers]
        linear = isinstance(relation, st.Equation) and not relation.levels
        return WorkedStatement(
            relation.name,
            relation.label,
            f"Line {span.line} of the {span.source.name}." if span else "",
            self._text(relation),
            linear,
            indices,
            mentions,
            self._cost(indices, mentions, linear),
            partial(self._evaluate, relation),
        )

    def _cost(self, indices: list[Index], mentions: list[Mention], linear: bool) -> int:
        """A row for each variable and each side, and one for each element of a SUM."""

        def size(some: Iterable[tuple[str | None, str | None]]) -> int:
            return math.prod(len(self.solution.sets.get(name or "", "?")) for _, name in some)

        cases = (1 if linear else 3) + len(self.solution.subtotal_names)
        variables = [one for one in mentions if one.kind == "variable"]
        scopes = {frozenset([*indices, *((a.index, a.set) for a in one.arguments)]) for one in variables}
        sums = [size(scope) for scope in scopes if size(indices) < size(scope) <= MOST_ELEMENTS / cases]
        return size(indices) * (3 + len(variables)) * cases + sum(sums) * (cases + 1)

    @np.errstate(all="ignore")
    def _evaluate(self, relation: Relation, updated: bool) -> TermValues:
        terms = rebuilt_terms(self.coefficients.rebuilt, relation, updated, None)
        subject = subject_of(self.coefficients.model, relation) if terms.linear else None
        note = " ".join(reading_notes(self.coefficients.rebuilt, relation, terms.linear, updated))
        whole = WholeTerms(terms, relation, self.solution.subtotal_names, level_titles(self.solution))
        return whole.values(subject, note)

    def _mentions(self, relation: Relation) -> list[Mention]:
        model, found = self._solved, dict[object, Mention]()
        left = relation.left if isinstance(relation, st.Equation) else relation.variable
        on_left = set(ex.references(left))
        for node, sets in _references(relation, {one.index: one.set for one in relation.quantifiers}):
            name = model.levels[node.name].linear if node.name in model.levels else node.name
            key = (node, *(sets.get(index) for index in sorted(build.indices_in(node))))
            if key not in found:
                arguments = [self._argument(node, k, sets) for k in range(len(node.arguments))]
                kind: Literal["variable", "coefficient"] = (
                    "variable" if name in model.variables else "coefficient"
                )
                found[key] = Mention(print_expression(node), name, kind, arguments, node in on_left)
        return list(found.values())

    def _argument(self, reference: ex.Reference, k: int, sets: dict[str, str]) -> Argument:
        argument = reference.arguments[k]
        if isinstance(argument, ex.Element):
            return Argument(element=argument.name)
        index = next(iter(build.indices_in(argument)), "")
        if index not in sets:
            return Argument()
        if argument == ex.Index(index):
            return Argument(index=index, set=sets[index])
        try:
            database = self.coefficients.rebuilt.database
            within = database.axes[reference.name][k]
            positions = database.positions(
                argument, database.scope([ex.Quantifier(index, sets[index])]), within
            )
        except LinsolveError:
            return Argument()
        targets = [within.elements[i] if i >= 0 else None for i in positions]
        return Argument(index=index, set=sets[index], targets=targets)


def _references(node: ex.Node, sets: dict[str, str]) -> Iterator[tuple[ex.Reference, dict[str, str]]]:
    """Each with the sets of the indices in force where it stands."""
    pending = [(node, sets)]
    while pending:
        node, sets = pending.pop()
        if isinstance(node, ex.Reference):
            yield node, sets
            continue
        if isinstance(node, ex.Aggregate):
            sets = sets | {node.over.index: node.over.set}
        pending += [(child, sets) for child in reversed(list(ex.children(node)))]
