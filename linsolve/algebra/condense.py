"""Automatic condensation: substitute out many variables a round, then factor the core that is left."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.band import band_width
from linsolve.algebra.core import (
    DenseCore,
    SparseCore,
    ZeroPivot,
    dense_work,
    permutation_sign,
    product_sign,
)
from linsolve.algebra.entries import with_data
from linsolve.algebra.iterated import FEWEST_ITERATIONS, LU, IteratedCore, Preconditioner, thinned
from linsolve.algebra.pivots import choose_pivots
from linsolve.algebra.room import require_room
from linsolve.algebra.rounds import PivotRound, eliminate
from linsolve.algebra.scaling import equilibrate, rescaled

SMALL_CORE = 100
SMALLEST_BAND = 1000  # rows
SMALLEST_ITERATED = 4000  # rows
WIDE_BAND = 500
DROPS = (0.05, 0.01)
SWELLING = 4  # multiplications in a round, for each entry of the matrix
FADING_YIELD = 0.15
POOR_YIELD = 0.03
POOR_ROUNDS = 3
MOST_POOR_ROUNDS = 30
EXPECTED_SOLVES = 30
SOLVES_TO_BEAT = 100  # iteration must do this many sooner than a dense core would
# Work is counted in entries of a sparse matrix-vector product.
ROUND_WORK_PER_ENTRY = 40
PRODUCT_WORK = 4
CALL_WORK = 10_000
ROUNDS_FOR_A_BAND = 50  # a band that costs SuperLU no more than these is handed over at once


@dataclass(frozen=True)
class Strategy:
    threshold: float  # least size of a pivot, against the largest entry in its row
    sparse_core: bool = False
    iterate: bool = False  # whether a large core may be solved by iteration
    drop: float = 0.0  # for a preconditioner: the relative size below which entries are left out
    rounds: bool = True
    rough: bool = False  # whether six figures will do, because the caller iterates


class Condensation:
    """The rounds that pay for themselves, the factors of the core that they leave, and the work of the rounds."""

    def __init__(self, matrix: csr_array, strategy: Strategy) -> None:
        self.matrix, self.strategy = matrix, strategy
        self.rows = self.columns = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
        self.rounds: list[PivotRound] = []
        self.work = 0.0
        self._may_iterate = strategy.iterate
        self._width: float | None = None

    def finish(self) -> LU | None:
        poor, faded = 0, False
        while self.strategy.rounds and (size := len(self.rows)) > SMALL_CORE and poor < MOST_POOR_ROUNDS:
            pivot_rows, positions, products = choose_pivots(self.matrix, self.strategy.threshold)
            left, entries = size - len(positions), self.matrix.nnz
            work = ROUND_WORK_PER_ENTRY * (entries + 2 * CALL_WORK) + PRODUCT_WORK * products
            before, after = dense_work(size), dense_work(left)
            if work > before[0] - after[0] + EXPECTED_SOLVES * (before[1] - after[1]):
                break
            if not faded and len(positions) < FADING_YIELD * size:
                faded = True
                if self._is_banded() and size * self._band_width() ** 2 < ROUNDS_FOR_A_BAND * work:
                    break
            is_poor = len(positions) < POOR_YIELD * size
            poor += is_poor
            stalled = is_poor and poor == POOR_ROUNDS
            if (stalled or products > SWELLING * entries) and (core := self._iterated(left)):
                return core
            if stalled and self._is_banded():
                break
            require_room(12 * min(entries + products, left**2), f"condensing {size:,} equations to {left:,}")
            self._eliminate(pivot_rows, positions)
            self.work += work
        return self._factor_core() if len(self.rows) else None

    def _eliminate(self, pivot_rows: np.ndarray, positions: np.ndarray) -> None:
        record, self.matrix = eliminate(self.matrix, pivot_rows, positions, self.rows, self.columns)
        self.rows, self.columns, self._width = record.lower_rows, record.upper_columns, None
        self.rounds.append(record)
        if self.strategy.drop and len(self.rows):
            self.matrix = thinned(self.matrix, self.strategy.drop / 4)

    def _band_width(self) -> float:
        if self._width is None:
            self._width = band_width(self.matrix)
        return self._width

    def _is_banded(self) -> bool:
        return len(self.rows) > SMALLEST_BAND and self._band_width() < len(self.rows) / 8

    def _iterated(self, dense_size: int) -> IteratedCore | None:
        """The core as it stands, if GMRES converges soon enough. It is tried once."""
        factor, solve = dense_work(dense_size)
        budget = factor / SOLVES_TO_BEAT + solve
        if (
            not self._may_iterate
            or dense_size < SMALLEST_ITERATED
            or budget < FEWEST_ITERATIONS * self.matrix.nnz
        ):
            return None
        # A core with many entries a row is a wide band at best, and finding the width is slow.
        if self.matrix.nnz < WIDE_BAND / 2 * len(self.rows) and self._band_width() < WIDE_BAND:
            return None
        self._may_iterate = False
        exact = partial(CondensedLU, strategy=replace(self.strategy, iterate=False))
        for drop in DROPS:
            with suppress(ZeroPivot, TooFull):
                core = IteratedCore(
                    self.matrix, partial(rough_factors, drop=drop), exact, self.strategy.rough
                )
                if core.converges(budget):
                    return core
        return None

    def _factor_core(self) -> LU:
        size = len(self.rows)
        if self.strategy.drop and size > SMALLEST_ITERATED and self._band_width() > WIDE_BAND:
            raise TooFull
        if core := self._iterated(size):
            return core
        what = f"factoring the {size:,} equations that condensation leaves"
        if self._is_banded():
            require_room(12 * size * self._band_width(), what)
            return SparseCore(self.matrix)
        number = np.dtype(np.float32 if self.strategy.rough and size > SMALL_CORE else np.float64)
        require_room(number.itemsize * size**2, what)
        if self.strategy.sparse_core:
            return SparseCore(self.matrix)
        return DenseCore(with_data(self.matrix, self.matrix.data.astype(number, copy=False)).toarray())


class TooFull(Exception):
    """Leaving out small entries did not make the factors cheap."""


def rough_factors(matrix: csr_array, drop: float) -> "CondensedLU":
    return CondensedLU(thinned(matrix, drop), Strategy(0.1, drop=drop))


def pruned(scaled: csr_array) -> csr_array:
    """Without stored zeros. The values may be overwritten, but the pattern is shared with another matrix."""
    if not scaled.data.all():
        scaled.indices, scaled.indptr = scaled.indices.copy(), scaled.indptr.copy()
        scaled.eliminate_zeros()
    return scaled


def drained(parts: list[np.ndarray]) -> np.ndarray:
    joined = np.concatenate(parts)
    parts.clear()
    return joined


def inverse(order: np.ndarray, index: np.dtype) -> np.ndarray:
    place = np.empty(len(order), index)
    place[order] = np.arange(len(order))
    return place


class CondensedLU:
    """Factors with rows and columns in pivot order, so that each round is one slice of a vector."""

    def __init__(self, matrix: csr_array, strategy: Strategy, units: np.ndarray | None = None) -> None:
        size, index = matrix.shape[0], matrix.indices.dtype
        entries = matrix.nnz
        row_scale, column_scale = equilibrate(matrix, units)
        condensation = Condensation(pruned(rescaled(matrix, row_scale, column_scale)), strategy)
        self.core = condensation.finish()
        rounds, rows, columns = condensation.rounds, condensation.rows, condensation.columns
        self.core_size = len(rows)
        self.factor_work = condensation.work + 3 * ROUND_WORK_PER_ENTRY * entries
        del condensation
        self.rows = np.concatenate([*(r.rows for r in rounds), rows]).astype(np.intp)
        self.columns = np.concatenate([*(r.columns for r in rounds), columns]).astype(np.intp)
        self.row_place, self.column_place = inverse(self.rows, index), inverse(self.columns, index)
        pivots = np.concatenate([*(r.pivots for r in rounds), np.ones(len(rows))])
        # Pivots and column scales are folded into the rows. That leaves both triangles with unit
        # diagonals, acting on unscaled variables.
        self.units = column_scale[self.columns]
        self.row_scale = (row_scale[self.rows] * self.units / pivots)[:, None]
        self._pivot_sign = product_sign(pivots)
        del row_scale, column_scale
        self._arrange(rounds, np.divide(self.units, -pivots, out=pivots))

        self.solve_work = 4.0 * size + sum(block.nnz + CALL_WORK for _, block in self.lower + self.upper)
        if self.core:
            self.factor_work += self.core.factor_work
            self.solve_work += self.core.solve_work

    def stop_iterating(self) -> None:
        """From now on a solve only comes near, and a core that was iterated lets go of its matrix."""
        if isinstance(self.core, IteratedCore):
            self.solve_work -= self.core.solve_work
            self.core = Preconditioner(self.core)
            self.solve_work += self.core.solve_work

    def _arrange(self, rounds: list[PivotRound], lower_scale: np.ndarray) -> None:
        """Turn the rounds into the two triangles, and let go of each as it is used."""
        size = len(self.rows)
        edges = np.cumsum([0, *(len(r.rows) for r in rounds), self.core_size]).tolist()
        spans = [slice(*edges[i : i + 2]) for i in range(len(rounds) + 1)]
        self.core_span = spans[-1]
        self.upper: list[tuple[slice, csr_array]] = []
        self.lower: list[tuple[slice, csr_array]] = []
        values, rows, columns = [], [], []
        for span in spans[:-1]:
            record = rounds.pop(0)
            upper, lower = record.upper, record.lower
            places = (self.column_place.take(record.upper_columns) - span.stop).take(upper.indices)
            shape = (upper.shape[0], size - span.stop)
            upper.data *= np.repeat(self.units[span], np.diff(upper.indptr)) / self.units[span.stop :].take(
                places
            )
            self.upper.append((span, csr_array((upper.data, places, upper.indptr), shape=shape)))
            lengths, row = np.diff(lower.indptr), self.row_place[record.lower_rows]
            lower.data *= np.repeat(lower_scale.take(row), lengths)
            lower.data /= self.units[span].take(lower.indices)
            values.append(lower.data)
            rows.append(np.repeat(row, lengths))
            columns.append(lower.indices + span.start)
        if not values:
            return
        whole = csr_array((drained(values), (drained(rows), drained(columns))), shape=(size, size))
        self.lower = [(span, whole[span, : span.start]) for span in spans[1:]]

    def solve(self, rhs: np.ndarray, transpose: bool = False) -> np.ndarray:
        if transpose:
            return self._solve_transposed(rhs)
        return self.substitute(self.enter(rhs)).take(self.column_place, axis=0)

    def enter(self, rhs: np.ndarray) -> np.ndarray:
        """Right-hand sides, scaled and in pivot order."""
        x = rhs.take(self.rows, axis=0)
        x *= self.row_scale
        return x

    def in_pivot_order(self, matrix: csr_array) -> csr_array:
        """A matrix that takes variables in pivot order to right-hand sides as `enter` leaves them."""
        matrix = matrix[self.rows]
        matrix.data *= np.repeat(self.row_scale, np.diff(matrix.indptr))
        return csr_array((matrix.data, self.column_place.take(matrix.indices), matrix.indptr), matrix.shape)

    def substitute(self, x: np.ndarray) -> np.ndarray:
        """Overwrite entered right-hand sides with the variables, in pivot order."""
        for span, block in self.lower:
            x[span] += block @ x[: span.start]
        if self.core:
            units = self.units[self.core_span, None]
            x[self.core_span] = self.core.solve(x[self.core_span] / units) * units
        for span, block in reversed(self.upper):
            x[span] += block @ x[span.stop :]
        return x

    def _solve_transposed(self, rhs: np.ndarray) -> np.ndarray:
        x = rhs.take(self.columns, axis=0)
        for span, block in self.upper:
            x[span.stop :] += block.T @ x[span]
        if self.core:
            units = self.units[self.core_span, None]
            x[self.core_span] = self.core.solve(x[self.core_span] * units, True) / units
        for span, block in reversed(self.lower):
            x[: span.start] += block.T @ x[span]
        return (x * self.row_scale).take(self.row_place, axis=0)

    def sign(self) -> int:
        orders = permutation_sign(self.rows[self.column_place])
        return orders * self._pivot_sign * (self.core.sign() if self.core else 1)
