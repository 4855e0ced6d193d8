"""Find many small blocks of equations that only a border of a few rows and columns ties together.

Plants that sell into one market are such blocks, and the market is their border. Only the pattern is read.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.core import permutation_sign
from linsolve.algebra.entries import entry_rows
from linsolve.algebra.room import naming_shortage

LARGEST_BLOCK = 16  # rows
MOST_TIES = 8  # rows of the border, or columns, that one block may touch
WIDEST_BORDER = 300
FEWEST_BLOCKS = 20  # of one size; fewer join the border


@dataclass(frozen=True)
class BlockStack:
    """Blocks of one size. The last axis of every array runs over the blocks.

    `tied_rows` and `tied_columns` are the places in the border that each block touches. They are numbered after the
    block's own rows and columns in `sources`, which says where an entry (row, column) is in the matrix's data. Where a
    block lacks an entry that others have, it points just past the data.
    """

    rows: np.ndarray
    columns: np.ndarray
    tied_rows: np.ndarray
    tied_columns: np.ndarray
    sources: dict[tuple[int, int], np.ndarray]


@dataclass(frozen=True)
class Blocks:
    """`rows` and `columns` are the border's. They meet in the corner, whose `cells` are filled from `sources`.

    `sign` is that of the permutations that put the stacks first and the border last.
    """

    stacks: list[BlockStack]
    rows: np.ndarray
    columns: np.ndarray
    cells: tuple[np.ndarray, np.ndarray]
    sources: np.ndarray
    sign: int


class _Side:
    """The rows or the columns: the block of each, or -1 in the border, and its place in the block or the border."""

    def __init__(self, block: np.ndarray, sizes: np.ndarray) -> None:
        self.block, self.order = block, np.argsort(block, kind="stable")
        counts = np.append(len(block) - sizes.sum(), sizes)
        self.border = self.order[: counts[0]]
        self.place = np.empty_like(block)
        self.place[self.order] = np.arange(len(block)) - np.repeat(np.cumsum(counts) - counts, counts)

    def members(self, skipped: int, count: int, size: int) -> np.ndarray:
        first = len(self.border) + skipped
        return self.order[first : first + count * size].reshape(count, size).T.copy()

    def local(
        self, lines: np.ndarray, block: np.ndarray, count: int, size: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Number some entries' rows or columns within their blocks. Also list the border's places that each touches."""
        place, tied = self.place.take(lines), np.flatnonzero(self.block.take(lines) < 0)
        width = max(len(self.border), 1)
        ties, which = np.unique(block[tied].astype(np.int64) * width + place[tied], return_inverse=True)
        owner, in_border = np.divmod(ties, width)
        rank = np.arange(len(ties)) - np.searchsorted(owner, owner)
        touched = np.zeros((rank.max(initial=-1) + 1, count), np.intp)
        touched[rank, owner], place[tied] = in_border, size + rank[which]
        return place, touched


def find_blocks(matrix: csr_array) -> Blocks | None:
    """None if the matrix, which must have no duplicate entries, is not of this kind."""
    if (found := _label(matrix)) is None:
        return None
    labels, sizes = found
    rows, columns = (_Side(own, sizes) for own in np.split(labels, 2))
    row, column = entry_rows(matrix), matrix.indices
    owner = np.maximum(rows.block.take(row), columns.block.take(column))
    stacks, first, skipped = [], 0, 0
    for size, count in zip(*np.unique(sizes, return_counts=True), strict=True):
        entries = np.flatnonzero((owner >= first) & (owner < first + count))
        block = owner.take(entries) - first
        i, tied_rows = rows.local(row.take(entries), block, count, size)
        j, tied_columns = columns.local(column.take(entries), block, count, size)
        if max(len(tied_rows), len(tied_columns)) > MOST_TIES:
            return None
        width = int(size) + len(tied_columns)
        cell = i * width + j
        used = np.bincount(cell) > 0
        table = np.full((np.count_nonzero(used), count), matrix.nnz)
        table[(np.cumsum(used) - 1).take(cell), block] = entries
        sources = {divmod(k, width): own for k, own in zip(np.flatnonzero(used).tolist(), table, strict=True)}
        members = rows.members(skipped, count, size), columns.members(skipped, count, size)
        stacks.append(BlockStack(*members, tied_rows, tied_columns, sources))
        first, skipped = first + count, skipped + count * size
    corner = np.flatnonzero(owner < 0)
    cells = rows.place[row[corner]], columns.place[column[corner]]
    partner = np.empty_like(rows.order)
    partner[rows.order] = columns.order
    return Blocks(stacks, rows.border, columns.border, cells, corner, permutation_sign(partner))


def _label(matrix: csr_array) -> tuple[np.ndarray, np.ndarray] | None:
    """The block of each row and then of each column, or -1, and the sizes of the blocks, which rise."""
    size, lengths = matrix.shape[0], np.diff(matrix.indptr)
    short_rows = lengths <= LARGEST_BLOCK + MOST_TIES
    short_columns = np.bincount(matrix.indices, minlength=size) <= LARGEST_BLOCK + MOST_TIES
    if size - min(np.count_nonzero(short_rows), np.count_nonzero(short_columns)) > WIDEST_BORDER:
        return None
    with naming_shortage("ordering the equations"):
        from scipy.sparse.csgraph import connected_components

    # Rows and columns are the nodes. An entry of a long row or column becomes a loop, which joins nothing.
    inner = np.repeat(short_rows, lengths) & short_columns.take(matrix.indices)
    ends = np.where(inner, matrix.indices + size, entry_rows(matrix))
    starts = np.pad(matrix.indptr, (0, size), "edge")
    graph = csr_array((np.ones(len(ends)), ends, starts), (2 * size, 2 * size))
    count, part = connected_components(graph, directed=False)
    heights, widths = (np.bincount(own, minlength=count) for own in np.split(part, 2))
    heights[(heights != widths) | (heights > LARGEST_BLOCK)] = 0
    kept = np.flatnonzero((heights > 0) & (np.bincount(heights).take(heights) >= FEWEST_BLOCKS))
    if not kept.size or size - heights[kept].sum() > WIDEST_BORDER:
        return None
    kept = kept[np.argsort(heights[kept], kind="stable")]
    block = np.full(count, -1, part.dtype)
    block[kept] = np.arange(len(kept))
    return block.take(part), heights[kept]
