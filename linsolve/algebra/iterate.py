"""Solve with the factors M of an earlier matrix, for all right-hand sides at once.

With T = M^-1 (A - M), the error e of a guess satisfies (I + T) e = M^-1 (b - Ax). Constant
coefficients drop out of A - M, and each term of the iteration estimates the error of each result.
While T is small its power series is the cheapest way to e; otherwise GMRES takes over.
"""

from collections.abc import Callable
from copy import copy

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array

from linsolve.algebra.condense import CondensedLU
from linsolve.algebra.entries import magnitudes
from linsolve.algebra.residual import Floor, residual, result_sizes

Operator = Callable[[np.ndarray], np.ndarray]

FLOOR = 0.1
FAST = 0.3  # the series goes on while its terms shrink at this rate
GMRES_COST = 2  # of an iteration, against a term of the series
RESTART = 25
BASIS_BYTES = 1 << 30


class Iteration:
    """`count` is the iterations so far, and `cost` the same with those of GMRES weighted."""

    def __init__(self, matrix: csr_array, factored: csr_array | None, lu: CondensedLU) -> None:
        self.matrix, self.factored, self.lu = matrix, factored, lu
        self.count = self.cost = 0
        self._prepared = False

    def prepare(self) -> None:
        if not self._prepared:
            self.magnitudes = magnitudes(self.matrix)
            self.change = (
                None if self.factored is None else self.lu.in_pivot_order(self.factored - self.matrix)
            )
            self._prepared = True

    def fresh(self) -> "Iteration":
        """Another, with the same matrices and its own count."""
        other = copy(self)
        other.count = other.cost = 0
        return other

    def solve(
        self, rhs: np.ndarray, x: np.ndarray, tolerance: float, budget: int, floor: Floor = FLOOR
    ) -> tuple[np.ndarray, float]:
        """Improve on the guess `x`. Also return the worst true residual, which is infinite on failure."""
        self.prepare()
        lu, limit, target = self.lu, self.cost + budget, tolerance
        pivoted = floor.take(lu.columns, axis=0) if isinstance(floor, np.ndarray) else floor
        remainder = rhs - self.matrix @ x if x.any() else rhs
        while self.cost < limit:
            term = lu.substitute(lu.enter(remainder))
            del remainder
            x = x.take(lu.columns, axis=0)
            x += term
            weights = result_sizes(x, pivoted)
            np.reciprocal(weights, out=weights)
            self.cost += 1
            done = self._converge(x, term, weights, target, limit)
            del term, weights
            x = x.take(lu.column_place, axis=0)
            remainder, error = residual(self.matrix, self.magnitudes, rhs, x, floor)
            if done and error <= tolerance:
                return x, error
            if error == np.inf:
                break
            if done:
                target *= 0.1
        return x, np.inf

    def _next(self, term: np.ndarray) -> np.ndarray:
        """Multiply by -T."""
        self.count += 1
        lu = self.lu
        if self.change is not None:
            return lu.substitute(self.change @ term)
        image = lu.substitute(lu.enter(self.matrix @ term.take(lu.column_place, axis=0)))
        return np.subtract(term, image, out=image)

    def _converge(
        self, x: np.ndarray, term: np.ndarray, weights: np.ndarray, target: float, limit: int
    ) -> bool:
        """Add to `x` the terms after `term`. Say whether the weighted error that is left meets the target."""
        scratch = np.empty_like(x)
        sizes = [largest_entry(np.multiply(term, weights, out=scratch))]
        while sizes[-1] > target / (FAST if len(sizes) > 2 else 1):
            if self.cost >= limit or sizes[-1] == np.inf:
                return False
            term = self._next(term)
            self.cost += 1
            sizes.append(largest_entry(np.multiply(term, weights, out=scratch)))
            if len(sizes) > 3 and sizes[-1] > FAST**2 * sizes[-3]:
                return self._finish(x, scratch, weights, target, limit)
            x += term
        return True

    def _finish(
        self, x: np.ndarray, start: np.ndarray, weights: np.ndarray, target: float, limit: int
    ) -> bool:
        def operator(vector: np.ndarray) -> np.ndarray:
            self.cost += GMRES_COST
            image = self._next(vector.reshape(x.shape) / weights)
            image *= weights
            return image.ravel()

        length = min(RESTART, max(5, BASIS_BYTES // x.nbytes), (limit - self.cost) // GMRES_COST + 1)
        correction, done = gmres(operator, start.ravel(), target, length)
        x += correction.reshape(x.shape) / weights
        return done


def largest_entry(values: np.ndarray) -> float:
    size = float(max(values.max(), -values.min()))
    return np.inf if np.isnan(size) else size


def gmres(operator: Operator, rhs: np.ndarray, target: float, length: int) -> tuple[np.ndarray, bool]:
    """Solve e - operator(e) = rhs in up to `length` steps, until no residual exceeds `target`."""
    basis, triangle = np.empty((length + 1, len(rhs))), np.zeros((length, length))
    rotations: list[tuple[float, float]] = []
    projected = [float(np.linalg.norm(rhs))]
    basis[0] = rhs / projected[0]
    direction = basis[0].copy()  # of the residual
    done = False
    for step in range(length):
        vector = operator(basis[step])
        overlap = basis[: step + 1] @ vector
        following = np.matmul(overlap, basis[: step + 1], out=basis[step + 1])
        following -= vector
        column, below = -overlap, float(np.linalg.norm(following))
        column[step] += 1.0
        for i, (cos, sin) in enumerate(rotations):
            column[i : i + 2] = cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]
        diagonal = float(np.hypot(column[step], below))
        if not 0 < diagonal < np.inf:
            break
        cos, sin = column[step] / diagonal, below / diagonal
        column[step] = diagonal
        triangle[: step + 1, step] = column
        rotations.append((cos, sin))
        projected[step:] = cos * projected[step], -sin * projected[step]
        following /= below or 1.0
        direction *= -sin
        direction += np.multiply(following, cos, out=vector)
        if done := abs(projected[-1]) * largest_entry(direction) <= target:
            break
    if not (steps := len(rotations)):
        return np.zeros_like(rhs), False
    return solve_triangular(triangle[:steps, :steps], projected[:steps], check_finite=False) @ basis[
        :steps
    ], done
