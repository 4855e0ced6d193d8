"""Find the small costs again where huge multipliers have buried them.

If a penalty of 1e12 is paid, every price is near 1e12, and a difference of 0.1 between two routes passes for rounding.
Measured from where they stand, those prices are small again, and so are the terms of their conditions.
With z = origin + y, the linear approximation F(z0) + F'(z0) (origin + y - z0) is solved for y. This is iterative
refinement, as Gleixner, Steffy and Wolter (2016) use it for linear programs.
"""

from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from linsolve.algebra import SingularMatrix
from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged, NotConverged, active_set_newton
from linsolve.methods.conditions import Jacobian
from linsolve.methods.interior_point import iterates

_BURIED = 1e-7  # of a row's terms: what is smaller keeps under half its figures
_UNMOVED = 1e-10  # of the unknowns' sizes: a smaller move changes no state
_NEAR = 1e-4  # the residual and the gap from which the pairs' states can be read
_MOST_SHIFTS = 3


def recover_small_terms(found: Converged, multipliers: np.ndarray) -> Converged:
    """A solution that holds against the terms beside the multipliers too. It raises NotConverged if a tie stays in doubt."""
    conditions = found.jacobian.conditions
    for _ in range(_MOST_SHIFTS):
        if not (rows := _buried(found, multipliers)).any():
            break
        shifted = _Shifted(found, found.z * (multipliers & (found.jacobian.magnitudes.T @ (1.0 * rows) > 0)))
        if (exact := shifted.solve(found.z - shifted.origin, found.held)) is None:
            if not found.face.factors.singular:
                break
            failure = NotConverged("small terms are lost beside the multipliers")
            failure.misses = 1.0 * rows
            raise failure
        moves = np.abs(exact.z + shifted.origin - found.z) / found.jacobian.sizes
        if moves.max() < _UNMOVED:
            break
        found = active_set_newton(conditions, exact.z + shifted.origin, exact.held)
    return found


def _buried(found: Converged, multipliers: np.ndarray) -> np.ndarray:
    """The rows in which multipliers cancel a huge term or each other, and something small is left."""
    jacobian = found.jacobian
    rest = jacobian.terms - 2 * (jacobian.magnitudes @ np.abs(found.z * multipliers))
    if (rows := (rest < _BURIED * jacobian.terms) & (np.abs(found.values) < _BURIED * jacobian.terms)).any():
        with suppress(SolveError):
            own = jacobian.conditions.terms(found.z * ~multipliers)
            return np.asarray(rows & (own > 1e-25 * jacobian.terms) & (own < _BURIED * jacobian.terms))
    return np.zeros(rows.size, bool)


class _Shifted:
    """The linear approximation, in which the unknowns are measured from `origin`."""

    def __init__(self, found: Converged, origin: np.ndarray) -> None:
        conditions, jacobian, region = (
            found.jacobian.conditions,
            found.jacobian,
            found.jacobian.conditions.region,
        )
        self.equations, self.pairs, self.origin = conditions.equations, conditions.pairs, origin
        self.matrix, values = sparse.csr_array(jacobian.matrix), found.values
        with suppress(SolveError):
            # The huge terms cancel before they meet the small ones, in each row that is linear in them.
            apart = conditions.values(found.z - origin) + self.matrix @ origin
            values = np.where(np.abs(apart - values) <= 1e-14 * jacobian.terms, apart, values)
        self.constants = values - self.matrix @ (found.z - origin)
        shifted = abs(self.matrix) @ np.abs(origin) > 0
        self.sizes = np.abs(self.constants) + np.where(shifted, 0, jacobian.terms)
        self.small = shifted & (np.abs(self.constants) < _BURIED * jacobian.terms)
        self.region = replace(
            region,
            lower=region.lower - origin,
            upper=region.upper - origin,
            limits=region.limits - origin[region.columns],
        )

    def values(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self.constants + self.matrix @ z)

    def terms(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self.sizes + abs(self.matrix) @ np.abs(z))

    def jacobian(self, z: np.ndarray) -> sparse.csr_array:
        return self.matrix

    def solve(self, z: np.ndarray, held: np.ndarray) -> Converged | None:
        with suppress(NotConverged):
            return active_set_newton(self, z, held, most=8)
        # Some rows have next to nothing left, and would start the method with no room.
        roomy, lower, upper = copy(self), self.region.lower, self.region.upper
        roomy.sizes = np.where(self.small, self.sizes[self.small].max(initial=0), self.sizes)
        sizes = Jacobian(roomy, z, self.values(z)).sizes
        for margin in (1.0, 10.0):
            room = np.minimum(margin * sizes, upper - lower) / 3
            with suppress(SolveError, SingularMatrix, np.linalg.LinAlgError):
                for point in iterates(roomy, np.clip(z, lower + room, upper - room), None, margin):
                    if max(point.residual, point.gap) < _NEAR:
                        with suppress(NotConverged):
                            return active_set_newton(self, point.z, point.held, most=8)
        return None
