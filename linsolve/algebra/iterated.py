"""A core that would fill in to a large dense matrix, solved by GMRES to the accuracy of a factorisation.

In a model of many regions and sectors, each price depends a little on many others. Factors that leave out those
small entries are cheap, and near enough to converge in some tens of iterations.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array

from linsolve.algebra.core import ZeroPivot
from linsolve.algebra.entries import entry_rows, largest, scatter, with_data, without_zeros
from linsolve.algebra.matching import match_rows
from linsolve.algebra.scaling import equilibrate, rescaled

TARGET = 1e-14  # the residual that GMRES aims for, against |x| + |b|
ACCEPTABLE = 1e-11  # the true residual, likewise
LOOSE = 1e7  # how much more is allowed where the caller iterates too
MOST_ITERATIONS = 200
FEWEST_ITERATIONS = 15


class LU(Protocol):
    factor_work: float
    solve_work: float

    def solve(self, rhs: np.ndarray, transpose: bool = False) -> np.ndarray: ...

    def sign(self) -> int: ...


def thinned(matrix: csr_array, drop: float) -> csr_array:
    """Without the entries that are small in both their row and their column, but never singular by its pattern."""
    size, rows, sizes = matrix.shape[0], entry_rows(matrix), np.abs(matrix.data)
    in_row = largest(rows, sizes, size)
    sizes /= in_row[rows]
    kept = sizes >= drop * largest(matrix.indices, sizes, size)[matrix.indices]
    matrix = without_zeros(with_data(matrix, matrix.data * kept))
    # An entry made up for each unmatched row costs GMRES about one iteration.
    partners = match_rows(matrix)
    lone = np.flatnonzero(partners < 0).astype(rows.dtype)
    if not lone.size:
        return matrix
    free = np.setdiff1d(np.arange(size, dtype=rows.dtype), partners)
    return matrix + csr_array((np.where(in_row[lone] > 0, in_row[lone], 1.0), (lone, free)), matrix.shape)


class IteratedCore:
    """`rough` and `exact` factor a matrix. Exact factors are made only for the sign, or if GMRES fails."""

    def __init__(
        self,
        matrix: csr_array,
        rough: Callable[[csr_array], LU],
        exact: Callable[[csr_array], LU],
        loose: bool = False,
    ) -> None:
        self.leeway = LOOSE if loose else 1.0
        row_scale, column_scale = equilibrate(matrix, None)
        self.matrix = rescaled(matrix, row_scale, column_scale)
        self.row_scale, self.column_scale = row_scale[:, None], column_scale[:, None]
        self.rough, self._factor = rough(self.matrix), exact
        self.factor_work = self.rough.factor_work
        self.solve_work = np.inf

    def converges(self, work: float) -> bool:
        """Whether a right-hand side with no pattern is solved within this much work."""
        each = self.matrix.nnz + self.rough.solve_work
        limit = min(int(work / each), MOST_ITERATIONS // 2)
        if limit < FEWEST_ITERATIONS:
            return False
        x, count = self._gmres(scatter(self.matrix.shape[0]), False, limit)
        self.solve_work = count * each
        self.factor_work += self.solve_work
        return x is not None

    @cached_property
    def exact(self) -> LU:
        return self._factor(self.matrix)

    def solve(self, rhs: np.ndarray, transpose: bool = False) -> np.ndarray:
        if transpose:
            return self.row_scale * self._solve_scaled(self.column_scale * rhs, True)
        return self.column_scale * self._solve_scaled(self.row_scale * rhs, False)

    def sign(self) -> int:
        try:
            return self.exact.sign()
        except ZeroPivot:
            return 0

    def _solve_scaled(self, rhs: np.ndarray, transpose: bool) -> np.ndarray:
        """What cannot be solved is NaN, which no check of a residual or of the condition lets pass."""
        x = np.full(rhs.shape, np.nan)
        for j in np.flatnonzero(np.isfinite(rhs).all(axis=0)):
            found = None if "exact" in vars(self) else self._gmres(rhs[:, j], transpose, MOST_ITERATIONS)[0]
            if found is None:
                with suppress(ZeroPivot):
                    return self.exact.solve(rhs, transpose)
                break
            x[:, j] = found
        return x

    def _gmres(self, rhs: np.ndarray, transpose: bool, limit: int) -> tuple[np.ndarray | None, int]:
        """The solution, or None, and the iterations taken. A singular matrix gives a huge solution, as LU does."""
        if not (unit := np.abs(rhs).max()):
            return rhs, 0
        unit *= np.linalg.norm(rhs / unit)
        matrix = self.matrix.T if transpose else self.matrix
        basis, directions = np.empty((limit + 1, len(rhs))), np.empty((limit, len(rhs)))
        triangle, rotation = np.zeros((limit, limit)), np.eye(limit + 1)
        basis[0] = rhs / unit
        for k in range(limit):
            known = basis[: k + 1]
            directions[k] = self.rough.solve(basis[k, :, None], transpose)[:, 0]
            vector, column = matrix @ directions[k], np.zeros(k + 1)
            for _ in range(2):
                column += (overlap := known @ vector)
                vector -= overlap @ known
            column, length = rotation[: k + 1, : k + 1] @ column, np.linalg.norm(vector)
            if not 0 < (pivot := np.hypot(column[k], length)) < np.inf:
                break
            cosine, sine, column[k] = column[k] / pivot, length / pivot, pivot
            rotation[k : k + 2] = np.array([[cosine, sine], [-sine, cosine]]) @ rotation[k : k + 2]
            triangle[: k + 1, k] = column
            weights = solve_triangular(triangle[: k + 1, : k + 1], rotation[: k + 1, 0], check_finite=False)
            x = weights @ directions[: k + 1]
            scale = self.leeway + np.linalg.norm(x)
            if abs(rotation[k + 1, 0]) <= TARGET * scale:
                true = np.linalg.norm(basis[0] - matrix @ x)
                return (unit * x if true <= ACCEPTABLE * scale < np.inf else None), k + 1
            basis[k + 1] = vector / length
        return None, limit


class Preconditioner:
    """An iterated core's rough factors alone, for a caller that does the iterating."""

    def __init__(self, core: IteratedCore) -> None:
        self.rough, self.scales = core.rough, (core.row_scale, core.column_scale)
        self.factor_work, self.solve_work = core.factor_work, core.rough.solve_work

    def solve(self, rhs: np.ndarray, transpose: bool = False) -> np.ndarray:
        first, last = self.scales[::-1] if transpose else self.scales
        return np.asarray(last * self.rough.solve(first * rhs, transpose))

    def sign(self) -> int:
        raise NotImplementedError("rough factors need not have the sign of their matrix")
