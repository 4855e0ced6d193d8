"""Hold each condition of an exact solution to its own terms, however small or large they are."""

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged, NotConverged, active_set_newton
from linsolve.methods.shifted import recover_small_terms
from linsolve.preparing.solved import Solved
from linsolve.system.levels_problem import LevelsProblem
from tablo.tree.statements import Update


class Inexact(SolveError):
    """`z` has the unknowns at the point that failed, from which another strategy may go on."""

    z = np.zeros(0)


def require_exact(solved: Solved, problem: LevelsProblem, held: np.ndarray) -> Converged:
    """A strategy works in sizes of its own, in which a small term can pass for zero. Newton's method mends that."""
    try:
        found = active_set_newton(problem, problem.start, held)
        if solved.prepared.multipliers:
            found = recover_small_terms(found, problem.marks(solved.prepared.multipliers))
    except NotConverged as failure:
        raise _inexact(solved, problem, failure.misses) from None
    moved = np.abs(found.z - problem.start) > 1e-6 * found.jacobian.sizes
    # At a cusp only the multipliers are unresolved, and their error says so.
    unresolved = found.unresolved & ~problem.marks(solved.prepared.multipliers)
    if (moved := unresolved | (moved & bool(solved.prepared.model.all(Update)))).any():
        raise _inexact(
            solved, problem, found.jacobian.magnitudes @ (moved * found.jacobian.sizes) / found.jacobian.reach
        )
    if (vanished := (found.jacobian.terms < 1e-290)[found.face.rows]).any():
        try:
            with np.errstate(under="raise"):
                problem.terms(found.z)
        except FloatingPointError:
            # As where EXP(-X) is zero only because X is huge.
            if (
                vanished := vanished & (found.jacobian.magnitudes.sum(axis=1) < 1e-290)[found.face.rows]
            ).any():
                raise _inexact(
                    solved, problem, np.isin(np.arange(found.values.size), found.face.rows[vanished])
                ) from None
    return found


def _inexact(solved: Solved, problem: LevelsProblem, misses: np.ndarray) -> Inexact:
    worst = np.argsort(-1.0 * misses, kind="stable")[
        : np.count_nonzero(misses > 0.01 * misses.max(initial=0))
    ]
    lines = [
        "Against their own terms, these conditions do not hold:",
        *(f"  {n}" for n in problem.row_names(worst)),
    ]
    lines.append("There may be no solution, as when an objective rises for ever or a constraint has a cusp.")
    error = Inexact(f"the point that {solved.outcome.method} ended at is no solution", hint="\n".join(lines))
    error.z = problem.start
    return error
