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
from linsolve.algebra.entries import with_data
from linsolve.algebra.room import fits_threads, naming_shortage, reserve_blas
from linsolve.algebra.scaling import reciprocal_power

WORTH_THREADS = 1000  # rows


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


def band_width(matrix: csr_array) -> float:
    """The typical distance of entries from the diagonal in a good order, apart from a few long rows and columns."""
    with naming_shortage("ordering the equations"):
        from scipy.sparse.csgraph import reverse_cuthill_mckee

    size, long = matrix.shape[0], 10 * np.sqrt(matrix.shape[0])
    if matrix.nnz > size**2 / 10:
        return size
    rows = np.flatnonzero(np.diff(matrix.indptr) < long)
    columns = np.flatnonzero(np.bincount(matrix.indices, minlength=size) < long)
    count = len(rows) + len(columns)
    pattern = with_data(matrix, np.ones(matrix.nnz, bool))
    if count < 2 * size:
        pattern = pattern[rows][:, columns]
    if count < 1.9 * size or not pattern.nnz:
        return size
    # Sharing a column is what ties rows together, whatever the order of the columns.
    mirror = pattern.tocsc()
    ends = np.concatenate([pattern.indices + len(rows), mirror.indices])
    starts = np.concatenate([pattern.indptr[:-1], mirror.indptr + pattern.nnz])
    graph = csr_array((np.ones(len(ends), bool), ends, starts), (count, count))
    place = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True)).astype(ends.dtype)
    degrees = np.diff(starts)
    distances = np.abs(np.repeat(place, degrees) - place.take(ends))
    widths = np.maximum.reduceat(distances, starts[:-1][degrees > 0]) / 2
    return float(np.sqrt(np.sum(widths**2) / count))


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

                self.lu = splu(matrix.T)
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
            return self.lu.solve(rhs, "N" if transpose else "T")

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
