"""Follow a path by prediction and Newton correction, in arclength, so that it may fold back in t.

The path is H(x, t) = 0, with the tangent x' = -H_x^-1 H_t. From the prediction x + dt*x', Newton's method solves H = 0
in the plane across the tangent. The determinant of H_x changes its sign at a fold, and t then turns back. This is
pseudo-arclength continuation: see Allgower and Georg, Numerical Continuation Methods (1990), chapters 3 to 6.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.path import Directions, Path, distance, has_many_pairs, room

_MOST_STEPS = 1500
_MOST_CORRECTIONS = 8
# A prediction goes at most this far towards the edge of the region.
_REACH = 0.9
# A factor this small, for its size, is lost in the rounding of its terms.
_NOISE = 1e-11
# After a correction this short, old factors solve sooner than new ones are made.
_SHORT = 0.5
_LEAST_STEP = 1e-7  # in relative arclength: a path that needs shorter steps has ended
_MOST_REVERSALS = 5  # a tangent that still turns round after so many shorter steps marks a crossing


@dataclass(frozen=True)
class Care:
    """`stride` limits a step's relative change in any variable, and `advance` its change in t.

    Corrections stop below `tolerance`. Only with `folds` is the path allowed to turn back.
    It is followed no nearer to its end than u = `end`. A factor that reaches `runaway` times its size, while t
    stands still, is on its way to infinity.
    """

    stride: float = 1.0
    advance: float = 1.0
    tolerance: float = 0.03
    folds: bool = True
    end: float = 1e-14
    runaway: float = 1e9


@dataclass(frozen=True)
class Point:
    """`heading` is +1 where the path is going forward in t, and `sign` is the determinant's."""

    state: np.ndarray
    u: float
    tangent: np.ndarray
    heading: int = 1
    sign: int = 1

    def vanishing(self, path: Path) -> np.ndarray:
        """Mark, in each pair, the factor that is falling faster for its value."""
        first, second = -self.tangent[path.factors] / self.state[path.factors]
        return np.array([first >= second, first < second])


class Stalled(Exception):
    """The path could not be followed. `furthest` is its point of least u, and `cause` the last failure."""

    def __init__(self, furthest: Point, last: Point, cause: SolveError | None) -> None:
        self.furthest, self.last, self.cause = furthest, last, cause


class Tracker:
    def __init__(self, path: Path, care: Care) -> None:
        self.path, self.care = path, care
        self.folded = False
        self._cause: SolveError | None = None
        self._orientation = 1
        self._step = 0.5

    def points(self, first: Directions) -> Iterator[Point]:
        """Points on the path, for as long as they are wanted, given the directions at its start."""
        point = furthest = Point(self.path.start, 1.0, first.tangent)
        self._orientation = first.sign
        for _ in range(_MOST_STEPS):
            if (found := self._next(point)) is None:
                break
            self.folded |= found.heading < 0
            still = abs(found.u - point.u) < found.u * min(1e-3, 100 / self.care.runaway)
            point, furthest = found, min(furthest, found, key=lambda p: p.u)
            if point.u > 2 or point.u < self.care.end or (still and self._is_running_away(point)):
                break
            yield point
        raise Stalled(furthest, point, self._cause)

    def _next(self, point: Point) -> Point | None:
        path, heading = self.path, point.heading
        plain = path.weights(point.state)
        weights = self._weights(point.state, plain.copy())
        speed = max(distance(point.tangent, weights), 1 / point.u)
        limit = min(
            _REACH * room(point.state[path.factors], heading * point.tangent[path.factors]),
            _REACH * point.u if heading > 0 else np.inf,
            self.care.stride / max(distance(point.tangent, plain), 1e-300),
            self.care.advance,
        )
        reversals = 0
        while self._step > _LEAST_STEP:
            dt = min(self._step / speed, limit)
            try:
                found = self._correct(point, heading * dt, speed, weights, plain)
            except SolveError as error:
                found, self._cause = None, error
            if found is not None:
                state, u, directions, iterations = found
                new_heading = directions.sign * self._orientation if self.care.folds else 1
                if heading * new_heading * self._cosine(point, directions, weights) < -0.5:
                    # Either the step jumped to a neighbouring branch or, if it persists, two branches cross here.
                    reversals += 1
                    if reversals < _MOST_REVERSALS:
                        self._step = dt * speed / 3
                        continue
                    self._orientation, new_heading = -self._orientation, -new_heading
                if iterations <= 4:
                    self._step = min(max(self._step, 2 * dt * speed), 10 * self.care.stride)
                self._cause = None
                return Point(state, u, directions.tangent, new_heading, directions.sign)
            self._step = dt * speed / 3
        return None

    def _correct(
        self, point: Point, dt: float, speed: float, weights: np.ndarray, plain: np.ndarray
    ) -> tuple[np.ndarray, float, Directions, int] | None:
        """Newton's method in the plane across the tangent, by bordering: only the usual matrix is factored."""
        path = self.path
        predicted = point.state + dt * point.tangent
        state, u, before = predicted, point.u - dt, np.inf
        normal = point.tangent * weights**2
        found = path.directions(state)
        for iteration in range(1, _MOST_CORRECTIONS + 1):
            if iteration > 1:
                found = self._after_correction(state, found, before, weights)
            slide = (
                -(normal @ found.correction) / (normal @ found.tangent + point.u**-2)
                if self.care.folds
                else 0.0
            )
            change = found.correction + slide * found.tangent
            share = min(
                1.0,
                0.95 * room(state[path.factors], change[path.factors]),
                0.9 * u / slide if slide > 0 else 1,
            )
            size = max(distance(change, self._weights(state, path.weights(state))), abs(slide) / u)
            if not np.isfinite(size) or (iteration > 2 and size > before):
                return None
            state, u, before = state + share * change, u - share * slide, size
            if size < self.care.tolerance:
                length, moved = abs(dt) * speed, state - predicted
                strayed = max(distance(moved, weights) / 3, distance(moved, plain))
                near = max(strayed, abs(u - point.u + dt) / point.u) < 0.5 * length + self.care.tolerance
                return (state, u, found, iteration) if near else None
        return None

    def _after_correction(
        self, state: np.ndarray, last: Directions, size: float, weights: np.ndarray
    ) -> Directions:
        """Old factors give the old sign. It stands unless the tangent swings, as it does at a fold."""
        if size < _SHORT and self.care.folds and has_many_pairs(self.path):
            found = self.path.directions(state, fresh=False)
            if distance(found.tangent - last.tangent, weights) < distance(last.tangent, weights) / 2:
                return found
        return self.path.directions(state)

    def _weights(self, state: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Change the path's own weights so that the factors count by their logarithms."""
        weights[self.path.factors] = 1 / (state[self.path.factors] + _NOISE * self.path.factor_sizes)
        return weights

    def _cosine(self, point: Point, found: Directions, weights: np.ndarray) -> float:
        old, new, time = point.tangent * weights, found.tangent * weights, point.u**-2
        return float((old @ new + time) / np.sqrt((old @ old + time) * (new @ new + time)))

    def _is_running_away(self, point: Point) -> bool:
        return bool((point.state[self.path.factors] > self.care.runaway * self.path.factor_sizes).any())
