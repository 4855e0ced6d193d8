"""Solve a linear system that is known only by its residual, with the factors of a nearby matrix."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from linsolve import memory

Operator = Callable[[np.ndarray], np.ndarray]

_MOST_KEPT, _FEWEST_KEPT, _BYTES = 32, 4, 1 << 28
# Directions of the features that are smaller than this share of the largest are rounding.
_RIDGE = 1e-11
_WINDOW = 40


@dataclass(frozen=True)
class Corrected:
    """The residual was last evaluated at `x`. `count` is the number of evaluations."""

    x: np.ndarray
    error: float
    count: int


@dataclass(frozen=True)
class LinearTask:
    """A linear system, by its `residual`. It is solved when the `error` of a point and its residual is within `tolerance`.

    The `norm` weighs the rows while they are mixed.
    """

    residual: Operator
    error: Callable[[np.ndarray, np.ndarray], float]
    norm: np.ndarray
    tolerance: float
    transposed: bool = False


def largest_weighted(weights: np.ndarray, residual: np.ndarray) -> float:
    return float(np.abs(residual * weights).max(initial=0))


def correct(task: LinearTask, solve: Operator, x: np.ndarray, most: int) -> Corrected:
    """Anderson's mixing (1965), which for a linear system is GMRES, but always ends on a true residual.

    Of all the affine combinations of the points so far, take the one whose residual r is least in the task's norm, and
    move from it by -solve(r).
    """
    # The moves so far, combined so that the changes that they make in the residual are orthonormal.
    moves, changes = np.empty((2, min(most, _WINDOW), x.size))
    kept, base, remainder = 0, x, x
    for count in range(1, most + 1):
        found = task.residual(x)
        error = task.error(x, found)
        if error <= task.tolerance or not np.isfinite(found.sum()) or count == most:
            break
        found *= task.norm
        if count > 1:
            kept %= len(moves)
            move, change = x - base, found - remainder
            overlap = changes[:kept] @ change
            move, change = move - overlap @ moves[:kept], change - overlap @ changes[:kept]
            if length := np.linalg.norm(change):
                moves[kept], changes[kept], kept = move / length, change / length, kept + 1
            mix = changes[:kept] @ found
            x, found = x - mix @ moves[:kept], found - mix @ changes[:kept]
        base, remainder = x, found
        x = x - solve(found / task.norm)
    return Corrected(x, error if np.isfinite(error) else np.inf, count)


class Predictor:
    """Guesses solutions from the recent ones: the combination of earlier passes that gives this pass's features.

    Along a smooth path, features and solutions are both near a space of a few dimensions.
    """

    def __init__(self, columns: int, size: int, features: int) -> None:
        room = int(min(_BYTES, memory.available() / 8)) // (8 * max(columns * size, 1))
        kept = max(_FEWEST_KEPT, min(_MOST_KEPT, room))
        self._solutions, self._features = np.empty((columns, kept, size)), np.empty((kept, features))
        self._count, self._mix, self._now = 0, np.zeros(0), np.zeros(features)

    def start(self, features: np.ndarray) -> None:
        known, self._now = self._features[: self._count], features
        if known.size:
            left, values, right = np.linalg.svd(known.T, full_matrices=False)
            self._mix = right.T @ (values / (values**2 + (_RIDGE * values[0]) ** 2) * (left.T @ features))

    def guess(self, column: int) -> np.ndarray:
        return np.asarray(self._mix @ self._solutions[column, : self._mix.size])

    def learn(self, column: int, solution: np.ndarray) -> None:
        """Each column in turn, after its guess."""
        slot = self._count % len(self._features)
        self._solutions[column, slot] = solution
        if column == len(self._solutions) - 1:
            self._features[slot], self._count = self._now, self._count + 1
