"""Whole-array operations on the entries of CSR matrices."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

Matrix: TypeAlias = csr_array | np.ndarray

BULKY = 2_000_000  # entries, from which an array with a value for each is worth avoiding
BAND = 250_000  # entries


def with_data(matrix: csr_array, data: np.ndarray) -> csr_array:
    """The same pattern, shared and not copied, with other values."""
    return csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def same_pattern(matrix: csr_array, other: csr_array | None) -> bool:
    if other is None:
        return False
    return np.array_equal(matrix.indptr, other.indptr) and np.array_equal(matrix.indices, other.indices)


def strip(matrix: csr_array, rows: slice, width: int | None = None) -> csr_array:
    """A run of rows, as a view. SciPy's constructor would copy it."""
    starts = matrix.indptr[rows.start : rows.stop + 1]
    entries, part = (
        slice(starts[0], starts[-1]),
        csr_array((rows.stop - rows.start, width or matrix.shape[1])),
    )
    part.indptr = starts - starts[0] if starts[0] else starts
    part.indices, part.data = matrix.indices[entries], matrix.data[entries]
    return part


def bands(matrix: csr_array) -> Iterator[tuple[slice, csr_array]]:
    """Strips of about equal numbers of entries."""
    cuts = np.searchsorted(matrix.indptr, np.arange(BAND, matrix.nnz, BAND, dtype=matrix.indptr.dtype))
    for first, stop in pairwise(sorted({0, *cuts.tolist(), matrix.shape[0]})):
        yield slice(first, stop), strip(matrix, slice(first, stop))


class Magnitudes:
    """|A|, to multiply by. That of a bulky matrix is never held whole."""

    def __init__(self, matrix: csr_array) -> None:
        self.matrix = matrix

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        product = np.empty((self.matrix.shape[0], *x.shape[1:]))
        x = np.ascontiguousarray(x)
        for rows, band in bands(self.matrix):
            band.data = np.abs(band.data)
            product[rows] = band @ x
        return product


def magnitudes(matrix: Matrix) -> Matrix | Magnitudes:
    if isinstance(matrix, np.ndarray):
        return np.abs(matrix)
    return Magnitudes(matrix) if matrix.nnz >= BULKY else with_data(matrix, np.abs(matrix.data))


def without_zeros(matrix: csr_array) -> csr_array:
    copy = csr_array(matrix, dtype=np.float64, copy=True)
    copy.eliminate_zeros()
    return copy


def entry_rows(matrix: csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))


def largest(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The largest of the non-negative values in each group."""
    result = np.zeros(count, values.dtype)
    np.maximum.at(result, groups, values)
    return result


def scatter(count: int) -> np.ndarray:
    """Repeatable values in (-1, -0.5] and [0.5, 1), with no pattern that a model could share."""
    values = np.random.default_rng(count).random(count) - 0.5
    return values + np.copysign(0.5, values)
