"""Matrices whose entries lie near the diagonal in a good order, apart from a few long rows and columns."""

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.entries import entry_rows, with_data
from linsolve.algebra.room import naming_shortage

SHARED = 16  # equations that use one copy of a variable


def long_lines(matrix: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the rows and of the columns that no order could fit into a band."""
    size = matrix.shape[0]
    long = 10 * np.sqrt(size)
    return np.diff(matrix.indptr) >= long, np.bincount(matrix.indices, minlength=size) >= long


def band_order(matrix: csr_array, rows: np.ndarray, columns: np.ndarray) -> tuple[csr_array, np.ndarray]:
    """The graph whose nodes are the masked rows and then columns, and each node's place in a good order."""
    with naming_shortage("ordering the equations"):
        from scipy.sparse.csgraph import reverse_cuthill_mckee

    pattern = with_data(matrix, np.ones(matrix.nnz, bool))
    if not (rows.all() and columns.all()):
        pattern = pattern[np.flatnonzero(rows)][:, np.flatnonzero(columns)]
    # Sharing a column is what ties rows together, whatever the order of the columns.
    mirror, count = pattern.tocsc(), sum(pattern.shape)
    ends = np.concatenate([pattern.indices + pattern.shape[0], mirror.indices])
    starts = np.concatenate([pattern.indptr[:-1], mirror.indptr + pattern.nnz])
    graph = csr_array((np.ones(len(ends), bool), ends, starts), (count, count))
    return graph, np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True)).astype(ends.dtype)


def band_width(matrix: csr_array) -> float:
    """The typical distance of entries from the diagonal."""
    size = matrix.shape[0]
    if matrix.nnz > size**2 / 10:
        return size
    rows, columns = (~long for long in long_lines(matrix))
    if np.count_nonzero(rows) + np.count_nonzero(columns) < 1.9 * size:
        return size
    graph, place = band_order(matrix, rows, columns)
    if not graph.nnz:
        return size
    degrees = np.diff(graph.indptr)
    distances = np.abs(np.repeat(place, degrees) - place.take(graph.indices))
    widths = np.maximum.reduceat(distances, graph.indptr[:-1][degrees > 0]) / 2
    return float(np.sqrt(np.sum(widths**2) / len(place)))


def stretched(matrix: csr_array) -> csr_array:
    """The same system with no long column in its band, by Grcar's stretching.

    A pivot in a long column passes that column's length on to its neighbour, and so on down the band, which fills the
    whole triangle. So each run of neighbouring equations gets its own copy of the variable, and a new equation sets
    each copy equal to the one before. These come last, and leave the determinant as it was.
    """
    size = matrix.shape[0]
    long_rows, long_columns = long_lines(matrix)
    if not long_columns.any() or long_rows.all() or long_columns.all():
        return matrix
    place, rows, columns = np.zeros(size, int), entry_rows(matrix), matrix.indices.copy()
    place[~long_rows] = band_order(matrix, ~long_rows, ~long_columns)[1][: np.count_nonzero(~long_rows)]
    moved = np.flatnonzero(long_columns.take(columns) & ~long_rows.take(rows))
    moved = moved[np.lexsort((place[rows[moved]], columns[moved]))]
    rank = np.arange(len(moved)) - np.searchsorted(columns[moved], columns[moved])
    opens = (rank >= SHARED) & (rank % SHARED == 0)
    columns[moved] = np.where(rank < SHARED, columns[moved], size - 1 + np.cumsum(opens))
    copies, earlier = columns[moved[opens]], columns[moved[np.flatnonzero(opens) - 1]]
    ones, total = np.ones(len(copies)), size + len(copies)
    places = np.concatenate([rows, copies, copies]), np.concatenate([columns, copies, earlier])
    return csr_array((np.concatenate([matrix.data, ones, -ones]), places), (total, total))
