"""Solve a levels model whose prices give way to its own exports, as `clearing.proximal` asks."""

import numpy as np
from scipy import sparse

from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged, NotConverged, active_set_newton
from linsolve.methods.conditions import Jacobian, Region
from linsolve.system.levels_problem import LevelsProblem

_SHORTEST = 1e-5  # of a move
_MOST_STEPS = 80


class Anchored:
    """The model's conditions, with its prices among the unknowns and one more equation for each of them:

        price + slope * trade = target

    `prices` and `trades` are positions among the levels. The new equations come first.
    """

    def __init__(
        self, problem: LevelsProblem, prices: np.ndarray, trades: np.ndarray, slopes: np.ndarray
    ) -> None:
        self.problem, self.prices, self.trades, self.slopes = problem, prices, trades, slopes
        self.equations, self.pairs = problem.equations + prices.size, problem.pairs
        self.targets = np.zeros(prices.size)
        columns = problem.column[np.concatenate([prices, trades])]
        rows, entries = np.tile(np.arange(prices.size), 2), np.concatenate([np.ones(prices.size), slopes])
        free = columns >= 0
        self._rows = sparse.csr_array(
            (entries[free], (rows[free], columns[free])), (prices.size, problem.free.size)
        )

    @property
    def region(self) -> Region:
        return self.problem.region

    def values(self, z: np.ndarray) -> np.ndarray:
        own = self.problem.values(z)
        return np.concatenate([self._sums() - self.targets, own])

    def terms(self, z: np.ndarray) -> np.ndarray:
        own, point = self.problem.terms(z), self.problem.point
        sizes = np.abs(point[self.prices]) + np.abs(self.slopes * point[self.trades]) + np.abs(self.targets)
        return np.concatenate([sizes, own])

    def jacobian(self, z: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(sparse.vstack([self._rows, self.problem.jacobian(z)], format="csr"))

    def follow(
        self, levels: np.ndarray, held: np.ndarray, targets: np.ndarray, moved: np.ndarray, values: np.ndarray
    ) -> Converged:
        """From a solution at any prices to the one with these targets, and these values of some exogenous levels."""
        problem = self.problem
        problem.move(fixed := np.flatnonzero(problem.column < 0), levels[fixed])
        problem.at(z := levels[problem.free])
        first, done, length = self._sums(), 0.0, 1.0
        for _ in range(_MOST_STEPS):
            share = min(1.0, done + length)
            self.targets = (1 - share) * first + share * targets
            problem.move(moved, (1 - share) * levels[moved] + share * values)
            try:
                found = active_set_newton(self, z, held)
            except NotConverged:
                if (length := (share - done) / 4) < _SHORTEST:
                    break
                continue
            if share == 1:
                problem.at(found.z)
                return found
            z, held, done, length = found.z, found.held, share, 2 * length
        raise SolveError(f"no solution was found beyond {done:.0%} of the move")

    def derivatives(self, found: Converged) -> np.ndarray:
        """Of the trades, by the targets. Every constraint keeps its state."""
        face = Jacobian(self, found.z, found.values).face(found.held)
        columns = self.problem.column[self.trades]
        moves = [
            np.append(face.factors.solve(1.0 * (face.rows == k)), 0.0)[columns]
            for k in range(self.prices.size)
        ]
        return np.array(moves).T

    def _sums(self) -> np.ndarray:
        return np.asarray(self.problem.point[self.prices] + self.slopes * self.problem.point[self.trades])
