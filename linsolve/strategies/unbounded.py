"""Name the choices of an agent whose objective improves for ever.

A cost on straying from the start gives such a problem a solution, which runs away as that cost is taken off.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from linsolve.errors import SolveError
from linsolve.methods.active_set import active_set_newton
from linsolve.methods.conditions import Conditions, Jacobian
from linsolve.methods.interior_point import Minimisers
from linsolve.strategies.search import USUAL, LevelsSearch, Search
from linsolve.verify.determinacy import Flaw

_DECADES = 60  # by which the cost falls


class _Tethered:
    """Each choice has a quadratic cost, which is `strength` times the size of its condition at first."""

    def __init__(self, conditions: Conditions, own: Minimisers, start: np.ndarray) -> None:
        self.conditions, self.start, self.strength = conditions, start, 1.0
        self.equations, self.pairs, self.region = conditions.equations, conditions.pairs, conditions.region
        jacobian = Jacobian(conditions, start, conditions.values(start))
        ties = own.signs * jacobian.reach[own.rows] / jacobian.sizes[own.columns]
        self.ties = sparse.csr_array((ties, (own.rows, own.columns)), shape=jacobian.matrix.shape)

    def values(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self.conditions.values(z) + self.strength * (self.ties @ (z - self.start)))

    def terms(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self.conditions.terms(z) + self.strength * (abs(self.ties) @ np.abs(self.start)))

    def jacobian(self, z: np.ndarray) -> sparse.csr_array:
        return self.conditions.jacobian(z) + self.strength * self.ties


def runaway(search: LevelsSearch) -> Flaw | None:
    if (own := search.minimisers) is None or not own.columns.size:
        return None
    with suppress(SolveError):
        tethered = _Tethered(search.problem, own, search.inside(search.problem.start))
        first = Search(tethered, None, search.duals, lambda _: None).solutions(tethered.start, (USUAL,))
        if (found := next(first, None)) is None:
            return None
        choices = [found.z[own.columns]]
        for _ in range(_DECADES):
            tethered.strength /= 10
            found = active_set_newton(tethered, found.z, found.held)
            choices.append(found.z[own.columns])
        early, late = np.abs(choices[-11] - choices[-21]), np.abs(choices[-1] - choices[-11])
        if (running := own.columns[(late > early / 2) & (late > 1e-2 * np.abs(choices[-1]))]).size:
            names = search.problem.levels.names(np.unique(search.problem.free[running]), 4)
            return Flaw(
                f"no solution was found: the problem is unbounded, for an objective keeps improving with {names}",
                hint="Look for a missing bound, constraint or cost, and check that maximise and minimise are right.",
            )
    return None
