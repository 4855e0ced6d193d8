"""LU factors of what condensation leaves, or of a whole small matrix.

Both kinds factor the transpose, so that pivots are chosen along rows as in condensation, and the
scale of a row does not matter.
"""

from contextlib import nullcontext
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array

from linsolve import threads
from linsolve.algebra.band import stretched
from linsolve.algebra.room import fits_threads, naming_shortage, reserve_blas
from linsolve.algebra.scaling import reciprocal_power

WORTH_THREADS = 1000  # rows
WORTH_STRETCHING = 1000  # rows; a smaller matrix may as well fill in


class ZeroPivot(Exception):
    """Elimination met a row or column of exact zeros."""


def permutation_sign(order: np.ndarray) -> int:
    """Count cycles by pointer doubling: each ends up labelled by its least member."""
    places = np.arange(len(order))
    least = places
    while not np.array_equal(least, lower := np.minimum(least, least[order])):
        least, order = lower, order[order]
    return -1 if np.count_nonzero(least != places) % 2 else 1


def product_sign(values: np.ndarray) -> int:
    return -1 if np.count_nonzero(values < 0) % 2 else 1


def dense_work(size: int) -> tuple[float, float]:
    """The work to factor and to solve, counted in entries of a sparse matrix-vector product."""
    return size**3 / 70, size**2 / 3


class DenseCore:
    """LAPACK factors, in the precision of `matrix`, which they overwrite."""

    def __init__(self, matrix: np.ndarray) -> None:
        size = len(matrix)
        reserve_blas()
        shared = size > WORTH_THREADS and threads.allowed() > 1 and fits_threads(threads.allowed())
        with threads.all_blas() if shared else nullcontext():
            factor = lapack.sgetrf if matrix.dtype == np.float32 else lapack.dgetrf
            self.lu, self.swaps, info = factor(matrix.T, overwrite_a=True)
        if info:
            raise ZeroPivot
        self.factor_work, self.solve_work = dense_work(size)

    def solve(self, rhs: np.ndarray, transpose: bool = False) -> np.ndarray:
        # SciPy renumbers the swaps in place during the call, so threads must not share them.
        swaps = self.swaps.copy()
        if self.lu.dtype == np.float32:
            unit = np.abs(rhs).max(axis=0) + 1e-300
            found = lapack.sgetrs(self.lu, swaps, (rhs / unit).astype(np.float32), trans=int(not transpose))[
                0
            ]
            return np.asarray(found * unit)
        if rhs.shape[1] == 1 or len(rhs) > WORTH_THREADS:
            return lapack.dgetrs(self.lu, swaps, rhs, trans=int(not transpose))[0]
        # OpenBLAS uses threads for several columns of any length, which is slow on a busy machine.
        x = np.empty(rhs.shape)
        for j, column in enumerate(rhs.T):
            x[:, j] = lapack.dgetrs(self.lu, swaps, column, trans=int(not transpose))[0]
        return x

    def sign(self) -> int:
        swaps = np.count_nonzero(self.swaps != np.arange(len(self.swaps)))
        return product_sign(self.lu.diagonal()) * (-1 if swaps % 2 else 1)


class SparseCore:
    """SuperLU factors, for a core that is large and still sparse, such as a band."""

    def __init__(self, matrix: csr_array) -> None:
        self.what = f"the sparse factors of {matrix.shape[0]:,} equations"
        reserve_blas()
        try:
            with naming_shortage(self.what):
                from scipy.sparse.linalg import splu

                self.lu = splu((stretched(matrix) if matrix.shape[0] > WORTH_STRETCHING else matrix).T)
        except RuntimeError as error:
            if not any(sign in str(error) for sign in ("singular", "failed to factorize")):
                raise
            raise ZeroPivot from None
        self.solve_work = 1.5 * self.lu.nnz
        self.factor_work = self.lu.nnz * (20 + self.lu.nnz / matrix.shape[0] / 5)

    @cached_property
    def pivots(self) -> np.ndarray:
        with naming_shortage(self.what):
            return self.lu.U.diagonal()

    def solve(self, rhs: np.ndarray, transpose: bool = False) -> np.ndarray:
        with naming_shortage(self.what):
            size, copies = len(rhs), self.lu.shape[0] - len(rhs)
            if copies:
                rhs = np.concatenate([rhs, np.zeros((copies, *rhs.shape[1:]))])
            return self.lu.solve(rhs, "N" if transpose else "T")[:size]

    def sign(self) -> int:
        return permutation_sign(self.lu.perm_r[self.lu.perm_c]) * product_sign(self.pivots)


class SmallLU:
    """A whole matrix, scaled and given to LAPACK with few calls."""

    def __init__(self, matrix: np.ndarray) -> None:
        sizes = np.abs(matrix)
        self.row_scale = reciprocal_power(sizes.max(axis=1))[:, None]
        sizes *= self.row_scale
        self.column_scale = reciprocal_power(sizes.max(axis=0))[:, None]
        self.norm = (sizes @ self.column_scale).max()
        scaled = matrix * self.row_scale
        scaled *= self.column_scale.T
        self.core = DenseCore(scaled)
        self.factor_work, self.solve_work = self.core.factor_work, self.core.solve_work

    def solve(self, rhs: np.ndarray, transpose: bool = False) -> np.ndarray:
        if transpose:
            return self.row_scale * self.core.solve(self.column_scale * rhs, True)
        return self.column_scale * self.core.solve(self.row_scale * rhs)

    def sign(self) -> int:
        return self.core.sign()

    def reciprocal_condition(self) -> float:
        return lapack.dgecon(self.core.lu, self.norm)[0]
