"""One round of condensation: substitute out a diagonal block of pivots."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from linsolve import threads
from linsolve.algebra.entries import BULKY
from linsolve.algebra.room import side_by_side

PIECES = 8  # of a bulky matrix, so that little of it is copied at once; each costs a sweep of the columns


@dataclass
class PivotRound:
    """One diagonal block of pivots. Rows and columns are numbered as in the whole matrix."""

    rows: np.ndarray
    columns: np.ndarray
    pivots: np.ndarray
    lower: csr_array  # the pivot columns, without the pivots
    lower_rows: np.ndarray
    upper: csr_array  # minus the pivot rows over their pivots, without the pivots
    upper_columns: np.ndarray


def others(chosen: np.ndarray, size: int) -> np.ndarray:
    mask = np.ones(size, bool)
    mask[chosen] = False
    return np.flatnonzero(mask)


def eliminate(
    matrix: csr_array, pivot_rows: np.ndarray, positions: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> tuple[PivotRound, csr_array]:
    """Substitute out the pivots at `positions`. Return the record of it and the smaller matrix."""
    size = matrix.shape[0]
    pivot_columns, pivots = matrix.indices.take(positions), matrix.data.take(positions)
    kept_rows, kept_columns = others(pivot_rows, size), others(pivot_columns, size)
    upper = matrix[pivot_rows][:, kept_columns]
    upper.data /= np.repeat(-pivots, np.diff(upper.indptr))
    pieces = substituted(matrix, upper, kept_rows, kept_columns, pivot_columns)
    lower, smaller = (vstack(p, format="csr") if len(p) > 1 else p[0] for p in zip(*pieces, strict=True))
    record = PivotRound(
        rows[pivot_rows], columns[pivot_columns], pivots, lower, rows[kept_rows], upper, columns[kept_columns]
    )
    return record, smaller


def substituted(
    matrix: csr_array,
    upper: csr_array,
    kept_rows: np.ndarray,
    kept_columns: np.ndarray,
    pivot_columns: np.ndarray,
) -> list[tuple[csr_array, csr_array]]:
    """For each run of the rows that remain, its pivot columns and its part of the Schur complement."""
    size, left, index = matrix.shape[0], len(kept_rows), matrix.indices.dtype
    # Every variable in terms of those that remain, so that one product gives the Schur complement.
    steps = np.arange(left, dtype=index)
    parts = (np.ones(left), upper.data), (steps, upper.indices), (steps, upper.indptr + left)
    stacked = csr_array(tuple(map(np.concatenate, parts)), shape=(size, left))
    del parts
    place = np.empty(size, index)
    place[kept_columns], place[pivot_columns] = steps, np.arange(left, size)

    def substitute(part: np.ndarray) -> tuple[csr_array, csr_array]:
        rest = matrix[part]
        placed = csr_array((rest.data, place.take(rest.indices), rest.indptr), rest.shape)
        return rest[:, pivot_columns], placed @ stacked

    ends = np.cumsum(np.diff(matrix.indptr).take(kept_rows))
    entries = int(ends[-1]) if left else 0
    count = PIECES if entries >= BULKY else len(threads.shares(entries))
    cuts = np.searchsorted(ends, [entries * k // count for k in range(1, count)])
    return side_by_side(substitute, np.split(kept_rows, cuts))
