"""Hold each condition of an exact solution to its own terms, however small or large they are."""

from typing import Protocol

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged
from linsolve.preparing.prepare import Prepared
from linsolve.verify.determinacy import Flaw, Named

_UNDERFLOW = 1e-290  # a little above the least positive float
_NAMED = 0.01  # of the worst miss: smaller ones are left out of the error


class NamedRows(Named, Protocol):
    start: np.ndarray

    def row_names(self, rows: np.ndarray) -> list[str]:
        """A line for each equation or pair that has some of these rows."""


class Inexact(SolveError):
    """The point that a method ended at is no solution. A search may restart from its unknowns `z`."""

    z = np.zeros(0)


def require_exact(problem: NamedRows, found: Converged, multipliers: np.ndarray, method: str) -> None:
    """Small residuals prove nothing on the way to a root at infinity, or where the terms have underflowed."""
    # At a cusp only the multipliers are unresolved, and their error says so.
    if (unresolved := found.unresolved & ~multipliers).any():
        raise inexact(problem, found.z, rows_moved_by(unresolved, found), method)
    jacobian, rows = found.jacobian, found.face.rows
    if not (vanished := jacobian.terms[rows] < _UNDERFLOW).any():
        return
    try:
        with np.errstate(under="raise"):
            problem.terms(found.z)
    except FloatingPointError:
        # As where EXP(-X) is zero only because X is huge.
        if (vanished := vanished & (jacobian.magnitudes.sum(axis=1) < _UNDERFLOW)[rows]).any():
            misses = np.isin(np.arange(found.values.size), rows[vanished])
            raise inexact(problem, found.z, misses, method) from None


def require_limits(prepared: Prepared, problem: NamedRows, found: Converged) -> None:
    """At a corner, only an objective or a multiplier may be infinite, as with LOGE utility and no income."""
    if not (infinite := found.infinite).any():
        return
    names, shut = (problem.names(np.flatnonzero(marks)) for marks in (infinite, found.shut))
    objectives = {condition.agent.name for condition in prepared.conditions}
    if (infinite & ~problem.marks([*prepared.multipliers, *objectives])).any():
        raise Flaw(
            f"no solution was found: {shut} must be zero, and there {names} would be infinite",
            hint="Give them a small positive lower bound, or add a small constant inside the root or logarithm.",
        )
    prepared.program.messages.warn(
        f"The values given for {names} mean nothing: they have no finite limit where {shut} are zero. "
        "The other results do not depend on them."
    )


def rows_moved_by(unknowns: np.ndarray, found: Converged) -> np.ndarray:
    """How much of each row's size the marked unknowns make up."""
    jacobian = found.jacobian
    return np.asarray(jacobian.magnitudes @ (unknowns * jacobian.sizes) / jacobian.reach)


def inexact(problem: NamedRows, z: np.ndarray, misses: np.ndarray, method: str) -> Inexact:
    count = np.count_nonzero(misses > _NAMED * misses.max(initial=0))
    lines = [
        "Against their own terms, these conditions do not hold:",
        *(f"  {name}" for name in problem.row_names(np.argsort(-1.0 * misses, kind="stable")[:count])),
        "There may be no solution, as when an objective rises for ever or a constraint has a cusp.",
    ]
    error = Inexact(f"the point that {method} ended at is no solution", hint="\n".join(lines))
    error.z = z
    return error
