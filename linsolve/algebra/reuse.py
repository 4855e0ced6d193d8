"""When old factors are still worth using, and whether the new matrix may have become singular."""

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.condense import CondensedLU
from linsolve.algebra.entries import magnitudes, scatter
from linsolve.algebra.factors import Factors
from linsolve.algebra.iterate import FLOOR, Iteration
from linsolve.algebra.residual import LEAST_FLOOR, REACH
from linsolve.algebra.room import side_by_side
from linsolve.algebra.strips import Strips

# Work is counted in entries of a sparse matrix-vector product, never by a clock, so that runs repeat.
ITERATION_OVERHEAD = 20_000
EXTRA_COLUMN = 0.5  # the work of each further right-hand side, against the first
CHECKING = 12  # iterations' worth of work to check new factors
FEWEST_ITERATIONS = 8  # a factorisation cheaper than this is always made
MOST_ITERATIONS = 120
# A guess that this many corrections should mend, each gaining this factor, is not worth setting up the iteration.
PLAIN_CORRECTIONS, PLAIN_GAIN = 5, 6.0
ALWAYS_PROBE = 100_000  # entries
PROBE_TOLERANCE = 1e-6
PROBE_GROWTH = 100.0


class Reuse:
    """The running account of one factorisation, in iterations on one right-hand side. `solved` is what it gave."""

    def __init__(
        self,
        matrix: csr_array,
        factors: Factors,
        lu: CondensedLU,
        factored: csr_array | None,
        solved: np.ndarray,
    ) -> None:
        self._solved, self._floors = np.abs(solved).max(axis=1, initial=0), np.zeros(0)
        self.factors, self.lu, self.factored, self.shape = factors, lu, factored, matrix.shape
        self.indices, self.indptr, self.present = matrix.indices, matrix.indptr, matrix.data != 0
        self.probed: np.ndarray | None = None
        self.probe_size, self.suspect = 0.0, False
        self.price = lu.factor_work / (lu.solve_work + matrix.nnz + ITERATION_OVERHEAD) + CHECKING
        self.spent, self.solves, self.worn = self.price, 1, False

    def solve(
        self, matrix: csr_array, rhs: np.ndarray, guess: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, float, int]:
        """The solution, its residual (infinite to ask for new factors) and the iterations taken."""
        breadth = 1 + EXTRA_COLUMN * max(rhs.shape[1] - 1, 0)
        if not (budget := self._budget(matrix, breadth)):
            return guess, np.inf, 0
        self._note_pattern(matrix)
        iteration = Iteration(matrix, self.factored, self.lu)
        x, error = guess, 0.0
        if rhs.size:
            x, error = iteration.solve(rhs, guess, tolerance, budget, self._floor(matrix))
        count = iteration.count
        return x, self._settle(iteration, iteration.cost * breadth, error, tolerance), count

    def improve(
        self, matrix: csr_array, rhs: np.ndarray, x: list[np.ndarray], tolerance: float
    ) -> tuple[np.ndarray, int]:
        """As `solve`, for a large matrix with good guesses. Each column goes its own way, and has its own residual."""
        errors, counts = np.full(len(x), np.inf), np.zeros(len(x), dtype=int)
        if not (budget := self._budget(matrix, 1.0)):
            return errors, 0
        self._note_pattern(matrix)
        strips, iteration = Strips(matrix), Iteration(matrix, self.factored, self.lu)
        floor = self._floor(matrix)

        def correct(k: int) -> None:
            scale = strips.scale(rhs[:, k], x[k], floor)
            remainder, errors[k] = strips.residual(rhs[:, k], x[k], scale)
            while 1 < errors[k] / tolerance < PLAIN_GAIN ** (PLAIN_CORRECTIONS - counts[k]):
                x[k], counts[k] = x[k] + self.lu.solve(remainder[:, None])[:, 0], counts[k] + 1
                remainder, errors[k] = strips.residual(rhs[:, k], x[k], scale)

        def iterate(k: int) -> int:
            own = iteration.fresh()
            found, errors[k] = own.solve(rhs[:, k : k + 1], x[k][:, None], tolerance, budget, floor)
            x[k], counts[k] = found[:, 0], counts[k] + own.count
            return own.cost

        side_by_side(correct, range(len(x)))
        cost = int(counts.sum())
        if left := np.flatnonzero(errors > tolerance).tolist():
            iteration.prepare()
            cost += sum(side_by_side(iterate, left))
        # New factors would be checked on every column too, so it is the cost of one that counts.
        if self._settle(iteration, cost / len(x), errors.max(), tolerance) == np.inf:
            errors[:] = np.inf
        return errors, int(counts.max())

    def _floor(self, matrix: csr_array) -> np.ndarray:
        """Each result's own, from how far it moves when every term is disturbed by its own size."""
        if not self._floors.size:
            sizes = self._solved[:, None]
            disturbed = self.lu.solve(magnitudes(matrix) @ sizes * scatter(len(sizes))[:, None])
            shares = REACH * (sizes + np.abs(disturbed)) / (min(sizes.max(), 1.0) or 1.0)
            self._floors = FLOOR * np.clip(shares, LEAST_FLOOR, 1.0)
        return self._floors

    def _budget(self, matrix: csr_array, breadth: float) -> int:
        budget = min(int(self.price / breadth) + 4, MOST_ITERATIONS)
        return 0 if self.worn or budget < FEWEST_ITERATIONS or matrix.shape != self.shape else budget

    def _settle(self, iteration: Iteration, cost: float, error: float, tolerance: float) -> float:
        # The average cost of a solve, with the factorisation, is least just before a solve exceeds it.
        self.worn = cost > max(1.2 * self.spent / self.solves, self.price / 4)
        self.spent += cost
        self.solves += 1
        if error <= tolerance and self.suspect and not self._meets_probe(iteration):
            return np.inf
        return error

    def _note_pattern(self, matrix: csr_array) -> None:
        """A large matrix pays for the probe only when it may have lost an entry."""
        pairs = (self.indices, matrix.indices), (self.indptr, matrix.indptr)
        same = all(old is new or np.array_equal(old, new) for old, new in pairs)
        before = self.present
        self.indices, self.indptr, self.present = matrix.indices, matrix.indptr, matrix.data != 0
        lost = (before > self.present).any() if same else self.present.sum() <= before.sum()
        self.suspect = matrix.nnz <= ALWAYS_PROBE or bool(lost)

    def _meets_probe(self, iteration: Iteration) -> bool:
        if self.probed is None:
            self.probed = self.lu.solve(self.factors.probe)
            self.probe_size = np.abs(self.probed).max()
        self.probed, error = iteration.solve(
            self.factors.probe, self.probed, PROBE_TOLERANCE, MOST_ITERATIONS
        )
        return error <= PROBE_TOLERANCE and np.abs(self.probed).max() <= PROBE_GROWTH * self.probe_size
