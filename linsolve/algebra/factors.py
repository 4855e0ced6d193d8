"""Checked factors of one matrix, with the ladder of safer ways to factor it."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.bordered import BorderedLU, BorderedMatrix
from linsolve.algebra.condense import CondensedLU, Strategy
from linsolve.algebra.condition import Weakness
from linsolve.algebra.core import SmallLU, SparseCore, ZeroPivot
from linsolve.algebra.entries import Matrix, entry_rows, magnitudes, scatter, with_data, without_zeros
from linsolve.algebra.matching import can_match
from linsolve.algebra.residual import residual, result_sizes
from linsolve.algebra.room import require_room
from linsolve.algebra.scaling import natural_units
from linsolve.algebra.singular import SingularMatrix, check_structure

SMALL = 200
MODEST = 1000  # rows, up to which one call to SuperLU costs less than the rounds' many calls
MODEST_ROW = 10  # entries, on average
SINGULAR = 3e6  # a condition that 32-bit data cannot tell from infinity
PLAINLY_SOUND = 1e-5  # LAPACK's reciprocal condition, above which a small matrix needs no closer look
STRATEGIES = (
    Strategy(0.01, iterate=True),
    Strategy(0.3),
    Strategy(0.5),
    Strategy(0.5),
    Strategy(1.0, sparse_core=True),
)
PROBE_RESIDUAL = 1e-11
ROUNDING = 1e-14
REFINEMENTS = 8
FLOOR = 1e-9
PEAK_BYTES = 45  # for each entry and each row, before any fill


class Factors:
    """Made by `factorise`. With `borrow` the matrix is not copied: `release` it before its values change."""

    def __init__(self, matrix: csr_array, strict: bool = True, *, borrow: bool = False) -> None:
        size = matrix.shape[0]
        if matrix.shape != (size, size) or not size:
            raise ValueError(f"the matrix must be square and not empty, but its shape is {matrix.shape}")
        if not np.isfinite(matrix.data).all():
            row = entry_rows(matrix)[~np.isfinite(matrix.data)][0]
            raise ValueError(f"row {row} of the matrix has an entry that is not finite")
        self.strict, self.attempts = strict, 0
        require_room(PEAK_BYTES * (matrix.nnz + size), f"factoring {size:,} equations")
        self._borrowed = borrow and size > MODEST
        self._matrix: Matrix = (
            matrix.toarray() if size <= SMALL else matrix if self._borrowed else without_zeros(matrix)
        )
        self._magnitudes = magnitudes(self._matrix)
        self._structure_checked = False
        self._untried_blocks = matrix if isinstance(matrix, BorderedMatrix) else None
        self.lu: SmallLU | CondensedLU | BorderedLU
        with np.errstate(all="ignore"):
            self._factor()

    @cached_property
    def sign(self) -> int:
        """The sign of the determinant."""
        return self.lu.sign()

    def release(self) -> None:
        """Let go of the matrix. `lu`, `probe`, `sign` and, if it has been found, `condition` remain."""
        for name in ("_matrix", "_magnitudes", "sparse", "_weakness"):
            self.__dict__.pop(name, None)

    @cached_property
    def condition(self) -> float:
        """About 1 over the least relative change to the entries that makes the matrix singular."""
        return self._weakness.condition

    def weakest(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns that are nearest to dependent, most involved first."""
        with np.errstate(all="ignore"):
            return self._weakness.involved()

    @property
    def null_vector(self) -> np.ndarray:
        """The one that the matrix comes nearest to taking to zero."""
        return self._weakness.right[:, 0]

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        """Solve for a vector, or for each column of a matrix."""
        return self.checked_solve(as_columns(rhs, self._matrix.shape[0]), 1e-10)[0].reshape(np.shape(rhs))

    def checked_solve(self, rhs: np.ndarray, tolerance: float) -> tuple[np.ndarray, float]:
        """The solution and its worst row-wise residual. A poor residual brings safer factors."""
        with np.errstate(all="ignore"):
            while True:
                x, error = self._refine(rhs, ROUNDING)
                if error <= max(tolerance, 100 * ROUNDING):
                    return x, error
                self._factor(x)

    @cached_property
    def probe(self) -> np.ndarray:
        """A right-hand side with no pattern, which no singular matrix can meet."""
        size = self._matrix.shape[0]
        return (self._magnitudes @ np.ones(size) * scatter(size))[:, None]

    @cached_property
    def sparse(self) -> csr_array:
        return (without_zeros if self._borrowed else csr_array)(self._matrix)

    @cached_property
    def _weakness(self) -> Weakness:
        with np.errstate(all="ignore"):
            return Weakness(csr_array(self._matrix), self.lu.solve)

    def _refine(self, rhs: np.ndarray, target: float) -> tuple[np.ndarray, float]:
        if isinstance(self.lu, BorderedLU) and rhs.shape[1] > 1:
            # These factors take one column at a time, and so the residuals are faster that way too.
            found = [self._refine(np.ascontiguousarray(column)[:, None], target) for column in rhs.T]
            return np.array([x[:, 0] for x, _ in found]).T, max(error for _, error in found)
        x = self.lu.solve(rhs)
        remainder, error = residual(self._matrix, self._magnitudes, rhs, x, FLOOR)
        stalls = 0
        for _ in range(REFINEMENTS):
            if error <= target or stalls == 2:
                break
            x += self.lu.solve(remainder)
            remainder, reached = residual(self._matrix, self._magnitudes, rhs, x, FLOOR)
            stalls += reached > error / 2
            error = reached
        return x, error

    def _factor(self, failed: np.ndarray | None = None) -> None:
        """Move on to the next strategy that gives sound factors. `failed` is a solution that was too poor."""
        if self._factor_blocks():
            return
        zero_pivots = 0
        while self.attempts < len(STRATEGIES) and zero_pivots < 2:
            try:
                self._attempt(failed)
            except ZeroPivot:
                zero_pivots, failed = zero_pivots + 1, None
                continue
            if isinstance(self.lu, SmallLU) and self.lu.reciprocal_condition() > PLAINLY_SOUND:
                return
            failed, error = self._refine(self.probe, PROBE_RESIDUAL)
            if error > PROBE_RESIDUAL:
                continue
            if self.strict and self.condition > SINGULAR:
                self._check_structure()
                raise SingularMatrix(False, *self.weakest(), self.condition)
            return
        self._check_structure()
        raise SingularMatrix(False, *null_supports(self.sparse))

    def _factor_blocks(self) -> bool:
        """Try the matrix's small blocks, once. Only condensation may call the matrix singular."""
        matrix, self._untried_blocks = self._untried_blocks, None
        if matrix is None or matrix.blocks is None:
            return False
        matrix.gave_way = True
        with suppress(ZeroPivot):
            self.lu = BorderedLU(matrix, matrix.blocks)
            if self._refine(self.probe, PROBE_RESIDUAL)[1] <= PROBE_RESIDUAL:
                matrix.gave_way = self.strict and self.condition > SINGULAR
        return not matrix.gave_way

    def _attempt(self, failed: np.ndarray | None) -> None:
        strategy = STRATEGIES[self.attempts]
        self.attempts += 1
        for name in ("_weakness", "condition", "sign"):
            self.__dict__.pop(name, None)
        if self.attempts == 1:
            self.lu = first_factors(self._matrix, strategy)
            return
        self._check_structure()
        if self.attempts > 2 and failed is not None and np.isfinite(failed).all():
            # Pivots that are large in the units of the solution keep every row's residual small (Skeel).
            units = result_sizes(failed, FLOOR).max(axis=1)
        else:
            units = natural_units(self.sparse)
        self.lu = CondensedLU(self.sparse, strategy, units)

    def _check_structure(self) -> None:
        if not self._structure_checked:
            check_structure(self.sparse)
            self._structure_checked = True


def first_factors(matrix: Matrix, strategy: Strategy) -> SmallLU | CondensedLU:
    if isinstance(matrix, np.ndarray):
        return SmallLU(matrix)
    # SuperLU is not reliable on a matrix that is singular by its pattern.
    if matrix.shape[0] <= MODEST and matrix.nnz <= MODEST_ROW * matrix.shape[0] and can_match(matrix):
        lu = CondensedLU(matrix, replace(strategy, sparse_core=True, rounds=False))
        # Rounding can leave a pivot where condensation finds that equations cancel exactly.
        if isinstance(lu.core, SparseCore) and np.abs(lu.core.pivots).min() > ROUNDING:
            return lu
    return CondensedLU(matrix, strategy)


def null_supports(matrix: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Locate a singularity that cannot be factored, from a matrix a shade away that can."""
    for shade in (1e-11, 1e-7):
        nearby = with_data(matrix, matrix.data * (1 + shade * scatter(matrix.nnz + 1)[1:]))
        try:
            return Weakness(nearby, CondensedLU(nearby, Strategy(0.1, iterate=True)).solve).involved()
        except ZeroPivot:
            continue
    return np.arange(matrix.shape[0]), np.arange(matrix.shape[0])


def as_columns(rhs: np.ndarray, size: int) -> np.ndarray:
    rhs = np.asarray(rhs, np.float64)
    if rhs.ndim not in (1, 2) or len(rhs) != size:
        raise ValueError(f"a right-hand side of shape {rhs.shape} does not fit {size} equations")
    if not np.isfinite(rhs).all():
        raise ValueError(f"row {np.argwhere(~np.isfinite(rhs))[0, 0]} of the right-hand side is not finite")
    return rhs[:, None] if rhs.ndim == 1 else rhs


def factorise(matrix: csr_array, *, strict: bool = True) -> Factors:
    """Factor a square matrix, or raise SingularMatrix. Unless `strict`, a nearly singular one passes."""
    return Factors(matrix, strict)
