"""Take out what rounding and a strategy's own scaling have left in its point, before the gate reads it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from linsolve.methods.active_set import Converged, NotConverged, active_set_newton
from linsolve.methods.shifted import recover_small_terms
from linsolve.preparing.solved import Solved, at_levels
from linsolve.verify.constraints import ROUNDING, sizes_of, values_of
from linsolve.verify.exactness import NamedRows, inexact, rows_moved_by
from linsolve.verify.gate import Candidate
from tablo.tree.statements import Update

_STILL = 1e-6  # of a level's size: updated data do not follow the polish, so it may move no further


def polish(solved: Solved) -> Candidate:
    solved = replace(solved, outcome=replace(solved.outcome, state=solved.outcome.state.copy()))
    prepared, method = solved.prepared, solved.outcome.method
    solved.system.land(solved.outcome.state)
    if solved.exact:
        problem, held = solved.as_levels()
        found = refine(problem, problem.start, held, problem.marks(prepared.multipliers), method)
        moved = np.abs(found.z - problem.start) > _STILL * found.jacobian.sizes
        if moved.any() and prepared.model.all(Update):
            raise inexact(problem, problem.start, rows_moved_by(moved, found), method)
        return Candidate(at_levels(solved, problem, found), problem, found)
    _snap_to_bounds(solved)
    if prepared.in_levels and prepared.pairs:
        # A perturbation hides a singular matrix from the steps, so the gate gets the exact solution beside their end.
        problem, held = solved.as_levels()
        with suppress(NotConverged):
            return Candidate(solved, problem, active_set_newton(problem, problem.start, held))
    return Candidate(solved)


def refine(
    problem: NamedRows, z: np.ndarray, held: np.ndarray, multipliers: np.ndarray, method: str = "the solver"
) -> Converged:
    """Newton's method with each row measured against its own terms, and against those beside huge `multipliers`."""
    try:
        found = active_set_newton(problem, z, held)
        return recover_small_terms(found, multipliers) if multipliers.any() else found
    except NotConverged as failure:
        raise inexact(problem, z, failure.misses, method) from None


def _snap_to_bounds(solved: Solved) -> None:
    """A variable that ends on its bound is given that value exactly, so that a zero is not reported as -1e-17."""
    system, state, database = solved.system, solved.outcome.state, solved.prepared.program.database
    for statement in solved.prepared.complementarities:
        end = solved.at_end()
        level, size = (
            solved.prepared.model.levels[statement.variable.name],
            np.ravel(sizes_of(solved, statement)[0], "F"),
        )
        if level.linear not in system.variables:
            continue
        scope = database.scope(statement.quantifiers)
        cells = np.broadcast_to(database.cells(statement.variable, scope), scope.shape).ravel()
        data, results = (
            state[system.data[level.name].span],
            system.results(state)[0, system.variables[level.linear].span],
        )
        start = system.start[system.data[level.name].span]
        for bound in filter(None, (statement.lower, statement.upper)):
            limit = values_of(end, bound, statement).ravel("F")
            near = np.abs(data[cells] - limit) < ROUNDING * size
            where, limit = cells[near], limit[near]
            data[where] = limit
            moved = limit - start[where]
            results[where] = (
                moved
                if level.change
                else np.where(start[where] != 0, 100 * moved / start[where], results[where])
            )
