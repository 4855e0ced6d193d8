"""Factor many small blocks all at once, each with its own pivots, and then the border that ties them.

This is Gaussian elimination in which every entry is a vector over the blocks. The pattern is analysed only once, so
a plant that changes state costs a swap within its block and no new ordering.
"""

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.core import SmallLU, ZeroPivot
from linsolve.algebra.small_blocks import Blocks, BlockStack

SWAP_GAIN = 2.0  # a block changes its pivot only for one this many times as large


class BorderedMatrix(csr_array):
    """A matrix that comes with the blocks of its pattern. One that is derived from it has none.

    `gave_way` is set if they were tried and condensation had to take over.
    """

    blocks: Blocks | None = None
    gave_way = False


def with_blocks(matrix: csr_array, blocks: Blocks) -> BorderedMatrix:
    bordered = BorderedMatrix(matrix)
    bordered.blocks = blocks
    return bordered


class StackLU:
    """Factors of the blocks of one size. Pivots are chosen along rows, so the scale of a row does not matter."""

    def __init__(self, stack: BlockStack, data: np.ndarray, corner: np.ndarray) -> None:
        """Also add to the `corner` what the elimination leaves there."""
        self.stack, self.size, self.columns = stack, len(stack.rows), stack.columns.copy()
        self.flips = 0
        # Each column's entries by row. Those that are zero in every block are left out.
        self._entries: list[dict[int, np.ndarray]] = [{} for _ in range(self.size + len(stack.tied_columns))]
        for (i, j), sources in stack.sources.items():
            self._entries[j][i] = data.take(sources)
        for k in range(self.size):
            self._choose_pivots(k)
            self._eliminate(k)
        for column, places in zip(self._entries[self.size :], stack.tied_columns, strict=True):
            for i in [i for i in column if i >= self.size]:
                cells = stack.tied_rows[i - self.size] * len(corner) + places
                corner += np.bincount(cells, column.pop(i), corner.size).reshape(corner.shape)
        entries = sorted((i, j) for j, column in enumerate(self._entries) for i in column)
        self._upper = [(i, j, self._entries[j][i]) for i, j in entries if i < j]
        self._pivots = [self._entries[k][k] for k in range(self.size)]

    def _choose_pivots(self, k: int) -> None:
        entries = self._entries
        # Start with the column that makes the least fill.
        candidates = sorted(
            (j for j in range(k, self.size) if k in entries[j]), key=lambda j: len(entries[j])
        )
        if not candidates:
            raise ZeroPivot
        if (first := candidates[0]) != k:
            entries[k], entries[first] = entries[first], entries[k]
            self.columns[[k, first]] = self.columns[[first, k]]
            self.flips += self.columns.shape[1]
        for j in range(k + 1, self.size):
            if k in entries[j]:
                self._swap(k, j, np.flatnonzero(np.abs(entries[j][k]) > SWAP_GAIN * np.abs(entries[k][k])))
        if not entries[k][k].all():
            raise ZeroPivot
        self.flips += int(np.count_nonzero(entries[k][k] < 0))

    def _swap(self, k: int, j: int, chosen: np.ndarray) -> None:
        """Exchange two columns in the chosen blocks."""
        entries, count = self._entries, self.columns.shape[1]
        self.flips += len(chosen)
        if len(chosen) == count:
            entries[k], entries[j] = entries[j], entries[k]
            self.columns[[k, j]] = self.columns[[j, k]]
        elif len(chosen):
            pairs = [(self.columns[k], self.columns[j])]
            for i in sorted({*entries[k], *entries[j]}):
                for column in entries[k], entries[j]:
                    if i not in column:
                        column[i] = np.zeros(count)
                pairs.append((entries[k][i], entries[j][i]))
            for one, other in pairs:
                one[chosen], other[chosen] = other.take(chosen), one.take(chosen)

    def _eliminate(self, k: int) -> None:
        pivots = self._entries[k]
        for column in self._entries[k + 1 :]:
            if k in column:
                column[k] /= pivots[k]
                for i, below in pivots.items():
                    if i > k and i in column:
                        column[i] -= below * column[k]
                    elif i > k:
                        column[i] = -below * column[k]

    def forward(self, rhs: np.ndarray, border: np.ndarray, transpose: bool) -> np.ndarray:
        """Solve with the first triangle, and move what that leaves into the `border`'s right-hand side."""
        x, size = rhs.take(self.columns if transpose else self.stack.rows), self.size
        ties = self.stack.tied_columns if transpose else self.stack.tied_rows
        left = np.zeros(ties.shape)
        lines = [*x, *left]
        if transpose:
            for i, j, values in self._upper:
                lines[j] -= values * x[i]
        else:
            for k in range(size):
                x[k] /= self._pivots[k]
                for i, values in self._entries[k].items():
                    if i > k:
                        lines[i] -= values * x[k]
        border += np.bincount(ties.ravel(), left.ravel(), len(border))
        return x

    def backward(self, x: np.ndarray, border: np.ndarray, transpose: bool, out: np.ndarray) -> None:
        """Finish what `forward` gave, now that the `border`'s variables are known."""
        lines = [*x, *border.take(self.stack.tied_rows if transpose else self.stack.tied_columns)]
        if transpose:
            for k in reversed(range(self.size)):
                for i, values in self._entries[k].items():
                    if i > k:
                        x[k] -= values * lines[i]
                x[k] /= self._pivots[k]
        else:
            for i, j, values in reversed(self._upper):
                x[i] -= values * lines[j]
        out[self.stack.rows if transpose else self.columns] = x


class BorderedLU:
    """Raises ZeroPivot if a block is singular alone, which the whole matrix need not be."""

    def __init__(self, matrix: csr_array, blocks: Blocks) -> None:
        self.blocks, data = blocks, np.append(matrix.data, 0.0)
        corner = np.zeros((len(blocks.rows), len(blocks.rows)))
        corner[blocks.cells] = data[blocks.sources]
        self.stacks = [StackLU(stack, data, corner) for stack in blocks.stacks]
        if not np.isfinite(corner).all():
            raise ZeroPivot
        self.corner = SmallLU(corner) if corner.size else None

    def solve(self, rhs: np.ndarray, transpose: bool = False) -> np.ndarray:
        x, rows, columns = np.empty(rhs.shape, order="F"), self.blocks.rows, self.blocks.columns
        if transpose:
            rows, columns = columns, rows
        for given, found in zip(np.ascontiguousarray(rhs.T), x.T, strict=True):
            border = given[rows]
            halves = [stack.forward(given, border, transpose) for stack in self.stacks]
            if self.corner:
                border = found[columns] = self.corner.solve(border[:, None], transpose)[:, 0]
            for stack, half in zip(self.stacks, halves, strict=True):
                stack.backward(half, border, transpose, found)
        return x

    def sign(self) -> int:
        flips = sum(stack.flips for stack in self.stacks)
        return self.blocks.sign * (-1 if flips % 2 else 1) * (self.corner.sign() if self.corner else 1)
