"""Assertions, and the bounds declared on coefficients and levels variables."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linsolve.database import diagnose, functions
from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator
from linsolve.database.scope import Scope
from linsolve.database.sets import component_name, listing
from linsolve.errors import SolveError
from linsolve.readings import reading
from tablo.tree import build
from tablo.tree.expressions import Compare, Logic, Not
from tablo.tree.statements import Assertion, Coefficient, LevelsVariable

# Data files hold 32-bit numbers, so shares that add to 1 in GEMPACK need not do so here.
_ASSERTION_SLACK = 1e-6
# A level that ends on its bound may pass it by rounding, relative to where it started.
_BOUND_SLACK = 1e-8

Check = Callable[[Database], SolveError | None]


def compile_assertion(evaluator: Evaluator, assertion: Assertion, outer: Scope) -> Check:
    scope = evaluator.database.scope(assertion.quantifiers, outer)
    holds = replace(evaluator, slack=_ASSERTION_SLACK).truth(assertion.condition, scope)
    guard = evaluator.guard(assertion.quantifiers, scope)
    where = f"assertion # {assertion.label} #" if assertion.label else "an assertion"

    def check(data: Database) -> SolveError | None:
        # An assertion's branches put no kink in the path.
        with reading(None):
            found = holds(data) if guard is None else functions.select(guard(data), holds(data), True)
        if (found == 1).all() or not (bad := scope.where(found != 1)).size:
            return None
        if (unknown := scope.where(np.isnan(found))).size:
            needed = build.both(*(quantifier.condition for quantifier in assertion.quantifiers))
            whole = assertion.condition if needed is None else Logic("or", Not(needed), assertion.condition)
            return diagnose.undefined(evaluator.on(data), whole, scope, unknown, where, assertion.span)
        point, lines = scope.at(int(bad[0])), []
        if isinstance(assertion.condition, Compare):
            sides = (side for side in (assertion.condition.left, assertion.condition.right))
            lines = [
                f"{diagnose.concrete(side, point)} is {diagnose.value_at(evaluator.on(data), side, point):.8g}."
                for side in sides
                if build.literal(side) is None
            ]
        if bad.size > 1:
            lines.append(
                f"It also fails at {listing([f'({scope.at(int(k))})' for k in bad[1:6]], bad.size - 1)}."
            )
        return SolveError(f"{where} fails{diagnose.at(point)}", assertion.span, "\n".join(lines))

    return check


def broken_bound(
    database: Database, declared: Coefficient | LevelsVariable, start: np.ndarray | None = None
) -> SolveError | None:
    values = database.values[declared.name]
    for bound in declared.bounds:
        broken = ~functions.COMPARISONS[bound.operator](values, bound.value)
        if start is not None and "=" in bound.operator and broken.any():
            noise = 1e-12 * max(1.0, np.abs(values).max())
            broken &= np.abs(values - bound.value) > _BOUND_SLACK * np.abs(start - bound.value) + noise
        if broken.any():
            bad, flat, sets = (
                np.flatnonzero(broken.ravel("F")),
                values.ravel("F"),
                database.axes[declared.name],
            )
            shown = [f"{component_name(declared.name, sets, int(k))} is {flat[k]:.6g}" for k in bad[:4]]
            return SolveError(
                f"{declared.name} breaks its bound {bound.operator} {bound.value:g}",
                bound.span or declared.span,
                f"{listing(shown, bad.size)}.",
            )
    return None
