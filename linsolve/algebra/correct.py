"""Solve a linear system that is known only by its residual, with the factors of a nearby matrix."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from linsolve import memory

Operator = Callable[[np.ndarray], np.ndarray]

_MOST_KEPT, _FEWEST_KEPT, _BYTES = 32, 4, 1 << 28
# Directions of the features that are smaller than this share of the largest are rounding.
_RIDGE = 1e-11
_WINDOW = 20


@dataclass(frozen=True)
class Corrected:
    """The residual was last evaluated at `x`. `error` is its largest weighted entry, and `count` the evaluations."""

    x: np.ndarray
    error: float
    count: int


def correct(
    residual: Operator,
    solve: Operator,
    weights: Operator,
    x: np.ndarray,
    tolerance: float,
    most: int,
) -> Corrected:
    """Anderson's mixing (1965), which for a linear system is GMRES, but always ends on a true residual.

    Of all the affine combinations of the points so far, take the one with the least weighted residual r, and move
    from it by -solve(r). `weights` is called after each residual, with its point.
    """
    points, residuals = list[np.ndarray](), list[np.ndarray]()
    for count in range(1, most + 1):
        found = residual(x)
        scales = weights(x)
        error = float(np.abs(scaled := found * scales).max(initial=0))
        if error <= tolerance or not np.isfinite(error) or count == most:
            break
        points, residuals = [*points[1 - _WINDOW :], x], [*residuals[1 - _WINDOW :], found]
        if len(points) > 1:
            changes = np.array(residuals[:-1]) - found
            weighted = changes * scales
            norms = np.linalg.norm(weighted, axis=1) + 1e-290
            weighted /= norms[:, None]
            if not np.isfinite(gram := weighted @ weighted.T).all():
                break
            mix = np.linalg.lstsq(gram, -(weighted @ scaled), rcond=1e-14)[0] / norms
            x, found = x + mix @ (np.array(points[:-1]) - x), found + mix @ changes
        x = x - solve(found)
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
