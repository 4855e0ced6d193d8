"""Solve with a square matrix that may be singular, as it is at a tie or with a redundant constraint."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from linsolve.algebra.entries import Matrix
from linsolve.algebra.factors import Factors
from linsolve.algebra.singular import SingularMatrix

SMALL = 150  # rows, up to which dense arrays are faster
_SOUND, _SINGULAR = 1e-9, 1e12
# Directions that the scaled matrix shrinks to less than this are left alone.
_DAMPING = 1e-8


def scaled(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return rows[:, None] * matrix * columns
    data = matrix.data * np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


class Regularised:
    """If the matrix is `singular`, a solution is the shortest, in the columns' `sizes`, that fits best.

    Unless `check_condition`, a large matrix that can be factored is not tested for being nearly singular.
    """

    def __init__(self, matrix: Matrix, sizes: np.ndarray, check_condition: bool = True) -> None:
        reach = abs(matrix) @ sizes
        self._weights, self._sizes = 1 / np.where(reach > 1e-300, reach, 1.0), sizes
        self._matrix = scaled(matrix, self._weights, sizes)
        if not np.isfinite(self._matrix.sum()):
            raise np.linalg.LinAlgError("the matrix overflows")
        solve = self._regular(check_condition)
        self.singular, self._solve = solve is None, solve or self._damped()

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        return np.asarray(self._sizes * self._solve(self._weights * rhs))

    def free_part(self, move: np.ndarray) -> np.ndarray:
        """The part of a move that changes no row."""
        move = move / self._sizes
        for _ in range(3):
            move = move - self._solve(self._matrix @ move)
        return np.asarray(move * self._sizes)

    def _regular(self, check_condition: bool) -> Callable[[np.ndarray], np.ndarray] | None:
        if not self._sizes.size:
            return lambda rhs: rhs
        if isinstance(self._matrix, np.ndarray):
            lu, pivots, zero = lapack.dgetrf(self._matrix)
            if not zero and lapack.dgecon(lu, 1.0, norm="I")[0] > (_SOUND if check_condition else 1e-15):
                return lambda rhs: lapack.dgetrs(lu, pivots, rhs)[0]
        with suppress(SingularMatrix):
            factors = Factors(sparse.csr_array(self._matrix), strict=False)
            if not check_condition or factors.condition < _SINGULAR:
                return lambda rhs: factors.lu.solve(rhs[:, None])[:, 0]
        return None

    def _damped(self) -> Callable[[np.ndarray], np.ndarray]:
        """Levenberg and Marquardt's step, without forming J'J, which one long row would fill."""
        matrix, size = self._matrix, self._sizes.size
        if isinstance(matrix, np.ndarray):
            left, values, right = np.linalg.svd(matrix)
            gains = np.where(values > _DAMPING**1.5, values / (values**2 + _DAMPING**2), 0)
            return lambda rhs: right.T @ (gains * (left.T @ rhs))
        damping = sparse.diags_array(np.full(size, _DAMPING))
        whole = sparse.block_array([[-damping, matrix], [matrix.T, damping]], format="csr")
        factors = Factors(whole, strict=False)
        return lambda rhs: factors.lu.solve(np.concatenate([rhs, np.zeros(size)])[:, None])[size:, 0]
