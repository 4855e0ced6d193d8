"""The active-set Newton method for equations and complementarities, from near a solution.

It solves F(z) = 0 and 0 <= a(z), 0 <= b(z), a*b = 0. Each pair holds one factor at zero, which leaves a square system
G(z) = 0, and a step solves G'(z) d = -G(z). A pair whose other factor that step would make negative changes its state,
and the step is taken again. This is Josephy's Newton method (1979) with block pivots for the linear problem, and
Murty's rule of the least index (1974) where those cycle.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linsolve.algebra import SingularMatrix
from linsolve.algebra.regularised import Regularised, scaled
from linsolve.errors import SolveError
from linsolve.methods.conditions import Conditions, Face, Jacobian
from linsolve.methods.corners import Corner, corner_near

# Residuals, as shares of a condition's own terms.
_TIGHT = 1e-13  # what is aimed at: a few hundred rounding errors
_ENOUGH = 1e-10  # what will do once the steps stop helping
_ROUNDING = 1e-14  # what rounding alone may leave
_ON_EDGE = 1e-9  # a free factor below this is zero too
_VAGUE = 1e-2  # of an unknown: with a larger error it has no right figure
_PULL = 1e-7  # the weight of the free factors in a singular face, just above the regularisation
_MOST_SWITCHES = 6  # rounds of pivots in one step
_PATIENCE, _SHORTER = 6, 0.98  # so many steps may fail to be this much shorter than the shortest
_LEAST_SHARE = 1e-3  # of a step: if less leaves the conditions' domain, the start is not near
# Old derivatives are kept while each step cuts the residual to this share.
_FAST = 0.1
_LIMIT = 1e-7  # an unknown that moves by less as a ray is shortened has reached its limit


@dataclass(frozen=True)
class Converged:
    """`held` marks the pairs whose first factor is the zero one."""

    z: np.ndarray
    held: np.ndarray
    jacobian: Jacobian
    values: np.ndarray
    iterations: int = 0

    @property
    def face(self) -> Face:
        return self.jacobian.face(self.held)

    @cached_property
    def error(self) -> np.ndarray:
        """The size of the next step."""
        return np.abs(self.face.factors.solve(self.values[self.face.rows]))

    @property
    def unresolved(self) -> np.ndarray:
        """On the way to a root at infinity the residuals vanish, but these unknowns never get a right figure."""
        jacobian, sensitivity = self.jacobian, self.face.sensitivity
        vague = (np.maximum(self.error, 2e-16 * sensitivity) > _VAGUE * np.abs(self.z)) & (self.z != 0)
        if not vague.any():
            return vague
        # Rounding error in a zero looks the same. It is harmless if an exact zero leaves the conditions as they are.
        with suppress(SolveError):
            moves = np.abs(_defined(jacobian.conditions, np.where(vague, 0, self.z))[1] - self.values)
            return vague & (moves > 1e-8 * jacobian.terms + 1e-12 * (jacobian.magnitudes @ sensitivity)).any()
        return vague

    @property
    def shut(self) -> np.ndarray:
        """The unknowns that stand for zero on a corner's ray."""
        conditions = self.jacobian.conditions
        return conditions.shut if isinstance(conditions, Corner) else np.zeros(self.z.size, bool)

    @property
    def infinite(self) -> np.ndarray:
        """The unknowns that have no limit at a corner, as LOGE(X) has none. They move as the ray is shortened."""
        if not isinstance(corner := self.jacobian.conditions, Corner):
            return self.shut
        nearer = at_corner(Corner(corner.conditions, corner.shut, corner.ray / 16), self.z, self.held)
        return np.asarray(np.abs(nearer.z - self.z) > _LIMIT * np.maximum(np.abs(self.z), 1))

    @property
    def on_edge(self) -> np.ndarray:
        """The pairs whose other factor is zero too."""
        others, jacobian = self.face.others, self.jacobian
        return np.asarray(
            self.values[others] <= _ON_EDGE * jacobian.terms[others] + _ROUNDING * jacobian.reach[others]
        )


class NotConverged(SolveError):
    """`misses` are the rows' shortfalls at the start, each over its own terms."""

    misses = np.zeros(0)


def active_set_newton(
    conditions: Conditions,
    z: np.ndarray,
    held: np.ndarray,
    jacobian: Jacobian | None = None,
    most: int = 80,
    switches: int = 1000,
) -> Converged:
    """With the `jacobian` of an earlier solution, derivatives are renewed only when they stop serving.

    It takes at most `most` steps, and changes the pairs' states at most `switches` times.
    """
    if corner := corner_near(conditions, z, held):
        with suppress(NotConverged):
            return at_corner(corner, z, held)
    reusable = jacobian is not None and jacobian.conditions is conditions
    return _newton(conditions, z, held, jacobian if reusable else None, most, switches)


def at_corner(corner: Corner, z: np.ndarray, held: np.ndarray) -> Converged:
    """A solution at which the corner's unknowns stay shut."""
    found = _newton(corner, np.where(corner.shut, 0.0, z), held, None, 20, 1000)
    if (np.abs(found.z) > _ROUNDING * found.face.sensitivity + corner.ray)[corner.shut].any():
        raise NotConverged("the corner is no solution")
    shut = np.isin(corner.region.columns, np.flatnonzero(corner.shut)) & (corner.region.limits == 0)
    return replace(found, z=corner.on_ray(found.z), held=found.held | shut)


def _newton(
    conditions: Conditions,
    z: np.ndarray,
    held: np.ndarray,
    jacobian: Jacobian | None,
    most: int,
    switches: int,
) -> Converged:
    thrifty, failure, good = jacobian is not None, NotConverged("Newton's method did not converge"), None
    before, shortest, patience, units = np.inf, np.inf, _PATIENCE, np.zeros(z.size)
    with suppress(SolveError, SingularMatrix, np.linalg.LinAlgError):
        z, values = _defined(conditions, z)
        for count in range(most):
            fresh = jacobian is None
            jacobian = jacobian or Jacobian(conditions, z, values)
            face = jacobian.face(held)
            misses = _shortfalls(face, values)
            worst = float((shares := misses / (jacobian.terms + 1e-300)).max(initial=0))
            if not count:
                failure.misses = shares
            slow = worst > _FAST * before
            near = worst <= _TIGHT or (not slow and worst <= 10 * _enough(face))
            if near and not fresh and (misses > 10 * _ENOUGH * conditions.terms(z)).any():
                # The terms were far larger where these derivatives were taken, and would excuse anything.
                jacobian = None
                continue
            if worst <= _TIGHT or (fresh and slow and _only_rounding_is_left(face, misses)):
                return Converged(z, held, jacobian, values, count)
            if slow and not fresh:
                jacobian = None
                continue
            good = Converged(z, held, jacobian, values, count) if worst <= 10 * _enough(face) else good
            held, step, made = _step(jacobian, held, values, switches)
            if (switches := switches - made) < 0:
                break
            units = np.maximum(units, jacobian.sizes)
            length = float(np.abs(step / units).max(initial=0))
            patience -= fresh and not length < _SHORTER * shortest
            if patience < 0 or not np.isfinite(length):
                break
            z, values = _advance(conditions, z, step, held)
            if slow:
                z, values = _without_noise(conditions, jacobian.face(held), z, values, step)
            before, shortest = worst, min(shortest, length) if fresh else shortest
            jacobian = jacobian if thrifty else None
    if good:
        return good
    raise failure


def _defined(conditions: Conditions, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A term such as 0 * X^-0.5 has a limit on the bound of X, but no value."""
    try:
        return z, conditions.values(z)
    except SolveError:
        z = conditions.region.nudged(np.clip(z, conditions.region.lower, conditions.region.upper))
        return z, conditions.values(z)


def _without_noise(
    conditions: Conditions, face: Face, z: np.ndarray, values: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An unknown that keeps changing in its first figures may be a zero, which Newton's steps never quite reach."""
    for share in (1e-3, 0.3):
        if (restless := (np.abs(step) > share * np.abs(z)) & (z != 0)).any():
            with suppress(SolveError):
                found = conditions.values(trial := np.where(restless, 0.0, z))
                if (_shortfalls(face, found) <= _ENOUGH * face.jacobian.terms).all():
                    return trial, found
    return z, values


def _shortfalls(face: Face, values: np.ndarray) -> np.ndarray:
    misses = np.abs(values)
    misses[face.others] = np.maximum(-values[face.others], 0)
    return misses


def _only_rounding_is_left(face: Face, misses: np.ndarray) -> bool:
    """A row whose terms should all be zero holds only what rounding elsewhere has put into them."""
    jacobian = face.jacobian
    if (misses <= (allowed := _enough(face) * jacobian.terms)).all():
        return True
    # A singular matrix has no inverse to carry the rounding, and would seem to carry any amount.
    sensitivity = (
        np.minimum(face.sensitivity, 10 * jacobian.sizes) if face.factors.singular else face.sensitivity
    )
    return bool((misses <= allowed + _ROUNDING * (jacobian.magnitudes @ sensitivity)).all())


def _enough(face: Face) -> float:
    """Where the steps cannot remove a residual, it may be a small true difference, as between two costs."""
    return _TIGHT if face.factors.singular else _ENOUGH


def _squeezed(face: Face, left: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """Conditions that cannot all hold, as with two plants of unequal cost that both run, push along what they leave
    free. This marks the factors that fall on that way, with how soon each would reach zero."""
    jacobian, count = face.jacobian, face.jacobian.conditions.equations
    ratios = _PULL * jacobian.reach[face.rows[count:]] / jacobian.reach[face.others]
    weights = np.concatenate([np.zeros(count), ratios])
    others = scaled(
        jacobian.matrix[np.concatenate([face.rows[:count], face.others])], weights, np.ones(jacobian.z.size)
    )
    move = Regularised(jacobian.matrix[face.rows] + others, jacobian.sizes).solve(-left)
    falls = -(jacobian.matrix @ move)[face.others] / jacobian.reach[face.others]
    falling = falls > max(1e-4 * np.abs(falls).max(), 1e3 * np.abs(left / jacobian.reach[face.rows]).max())
    return np.where(falling, np.maximum(ahead, 0) / jacobian.reach[face.others] / falls, np.inf)


def _step(
    jacobian: Jacobian, held: np.ndarray, values: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Newton's step, with the other state for each pair whose free factor it would make negative, and the number
    of such changes."""
    for switches in range(_MOST_SWITCHES + 1):
        face = jacobian.face(held)
        step = face.factors.solve(-values[face.rows])
        if not held.size or switches == _MOST_SWITCHES:
            break
        ahead, others = (values + jacobian.matrix @ step)[face.others], face.others
        wrong = ahead < -_TIGHT * (jacobian.terms + jacobian.magnitudes @ np.abs(step))[others]
        if wrong.any():
            wrong &= ahead < -_ROUNDING * (jacobian.magnitudes @ face.sensitivity)[others]
        if not wrong.any() and face.factors.singular:
            left = (values + jacobian.matrix @ step)[face.rows]
            left[
                np.abs(left) <= _TIGHT * (jacobian.terms + jacobian.magnitudes @ np.abs(step))[face.rows]
            ] = 0
            # What is left of a residual that the step all but removes is the solve's own error.
            reach = jacobian.reach[face.rows]
            if np.abs(left / reach).max() > 1e-5 * np.abs(values[face.rows] / reach).max():
                times = _squeezed(face, left, ahead)
                wrong = np.isfinite(times) & ((times == times.min()) | (switches < _MOST_SWITCHES / 2))
        if not wrong.any():
            break
        if switches == most:
            return held, step, most + 1
        if switches >= _MOST_SWITCHES / 2:
            # Switching them all at once can go round in a circle.
            wrong[np.flatnonzero(wrong)[1:]] = False
        held = held ^ wrong
    return held, step, switches


def _advance(
    conditions: Conditions, z: np.ndarray, step: np.ndarray, held: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As much of the step as stays where the conditions are defined. A whole one lands exactly on the held bounds."""
    region, share = conditions.region, 1.0
    lower, upper = (
        np.where(region.closed, region.lower, -np.inf),
        np.where(region.closed, region.upper, np.inf),
    )
    while True:
        ahead = np.clip(z + share * step, lower, upper)
        if share == 1 and (landing := held & (region.columns >= 0)).any():
            ahead[region.columns[landing]] = region.limits[landing]
        try:
            return _defined(conditions, ahead)
        except SolveError:
            if (share := share / 2) < _LEAST_SHARE:
                raise
