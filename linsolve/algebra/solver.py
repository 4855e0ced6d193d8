"""Solve a sequence of related systems, reusing factors while that is cheaper than making new ones."""

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.condense import CondensedLU
from linsolve.algebra.factors import Factors, as_columns
from linsolve.algebra.history import History
from linsolve.algebra.reuse import Reuse

LARGE = 20_000  # rows, from which guesses come from the history
HUGE = 20_000_000  # entries, from which the matrix that was factored is not kept
CHUNK = 4096  # rows; changing the order of an array is several times faster in pieces that fit the cache


class Solver:
    """`tolerance` bounds each row's relative residual. Unless `strict`, a nearly singular matrix passes.

    `sign`, `condition` and `weakest` describe the matrix last factored, which is the matrix last
    solved only if that solve had `refactor=True`.
    """

    def __init__(
        self,
        tolerance: float = 1e-10,
        *,
        strict: bool = True,
        kind: type[Factors] = Factors,
    ) -> None:
        self._kind = kind
        self.tolerance, self.strict = tolerance, strict
        self.worst_residual = 0.0
        self.factorisations = self.iterations = 0
        self._factors: Factors | None = None
        self._reuse: Reuse | None = None
        self._history: History | None = None

    @property
    def sign(self) -> int:
        return self._factors.sign if self._factors else 1

    @property
    def condition(self) -> float:
        return self._factors.condition if self._factors else 1.0

    def weakest(self) -> tuple[np.ndarray, np.ndarray]:
        return self._factors.weakest() if self._factors else (np.arange(0), np.arange(0))

    @property
    def null_vector(self) -> np.ndarray:
        return self._factors.null_vector if self._factors else np.zeros(0)

    def forget(self) -> None:
        """Drop the factors, so that the next solve depends on no earlier one."""
        self._factors = self._reuse = self._history = None

    def solve(
        self,
        matrix: csr_array,
        rhs: np.ndarray,
        guess: np.ndarray | None = None,
        *,
        refactor: bool = False,
        tolerance: float | None = None,
    ) -> np.ndarray:
        """Solve for each column of `rhs`. A good `guess` saves iterations; a bad one does no harm.

        A large system makes its own guess.
        """
        tolerance = self.tolerance if tolerance is None else tolerance
        columns = as_columns(rhs, matrix.shape[0])
        x = np.zeros(columns.shape, order="F")
        if matrix.shape == (0, 0):
            return x.reshape(np.shape(rhs))
        live = np.flatnonzero(columns.any(axis=0))
        if len(x) >= LARGE and live.size and not refactor:
            wanted = columns if live.size == columns.shape[1] else np.asfortranarray(columns[:, live])
            for k, found in zip(live, self._follow(matrix, wanted, tolerance), strict=True):
                x[:, k] = found
            return x.reshape(np.shape(rhs))
        columns, error = by_rows(columns, live), np.inf
        if self._reuse and not refactor:
            start = by_rows(x if guess is None else np.reshape(guess, x.shape), live)
            with np.errstate(all="ignore"):
                found, error, count = self._reuse.solve(matrix, columns, start, tolerance)
            self.iterations += count
        if error > tolerance:
            found, error = self._factor_and_solve(matrix, columns, tolerance)
        self.worst_residual = max(self.worst_residual, error)
        for first in range(0, len(x), CHUNK):
            x[first : first + CHUNK, live] = found[first : first + CHUNK]
        return x.reshape(np.shape(rhs))

    def _follow(self, matrix: csr_array, rhs: np.ndarray, tolerance: float) -> list[np.ndarray]:
        """Solve a large system from the history of earlier solutions."""
        if self._history is None or self._history.shape != rhs.shape:
            self._history = History(matrix, rhs)
        with np.errstate(all="ignore"):
            guesses = self._history.guess(matrix, rhs)
            x, errors = list(guesses), np.full(len(guesses), np.inf)
            if self._reuse:
                errors, count = self._reuse.improve(matrix, rhs, x, tolerance)
                self.iterations += count
        if (errors > tolerance).any():
            found, errors[:] = self._factor_and_solve(
                matrix, by_rows(rhs, np.arange(len(x))), tolerance, matrix.nnz >= HUGE
            )
            x = list(found.T)
        self.worst_residual = max(self.worst_residual, float(errors.max()))
        for basis, solution, guess in zip(self._history.bases, x, guesses, strict=True):
            basis.learn(None if solution is guess else solution - guess)
        return x

    def _factor_and_solve(
        self, matrix: csr_array, rhs: np.ndarray, tolerance: float, lean: bool = False
    ) -> tuple[np.ndarray, float]:
        self._factors = self._reuse = None
        factors = self._kind(matrix, self.strict, borrow=lean)
        self.factorisations += 1
        result = factors.checked_solve(rhs, tolerance) if rhs.size else (rhs, 0.0)
        self._factors = factors
        if isinstance(factors.lu, CondensedLU):
            self._reuse = Reuse(matrix, factors, factors.lu, None if lean else factors.sparse, result[0])
        if lean:
            factors.release()
        return result


def by_rows(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A copy of some columns, in the order that sparse products need."""
    copy = np.empty((len(values), len(columns)))
    for first in range(0, len(values), CHUNK):
        copy[first : first + CHUNK] = values[first : first + CHUNK, columns]
    return copy
