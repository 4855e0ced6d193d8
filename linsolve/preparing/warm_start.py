"""Solve a levels model again from its last solution, as scenario trees and linked models do many times over."""

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged, NotConverged, active_set_newton
from linsolve.methods.conditions import Jacobian
from linsolve.system.assemble import Assembler
from linsolve.system.levels_problem import LevelsProblem

_SHORTEST = 1 / 64  # of a move


class WarmStart:
    """Levels are named by their positions in `problem.levels`. Each move starts where the last one ended."""

    def __init__(self, problem: LevelsProblem, held: np.ndarray) -> None:
        """From the problem's start, as `Solved.as_levels` gives it."""
        self.problem = problem
        self.last: Converged = active_set_newton(self.problem, self.problem.start, held)
        self._assemblers: dict[bytes, Assembler] = {}

    @property
    def levels(self) -> np.ndarray:
        self.problem.at(self.last.z)
        return self.problem.point.copy()

    def move(self, exogenous: np.ndarray, values: np.ndarray) -> np.ndarray:
        """All the levels, once these exogenous ones have these values. A failure leaves the last solution."""
        problem, found = self.problem, self.last
        start, done, length = problem.point[exogenous], 0.0, 1.0
        while done < 1:
            share = min(1.0, done + length)
            self._set(exogenous, values if share == 1 else start + share * (values - start))
            try:
                found, done = active_set_newton(problem, found.z, found.held, found.jacobian), share
            except NotConverged:
                if (length := length / 2) < _SHORTEST:
                    self._set(exogenous, start)
                    raise SolveError(f"no solution was found beyond {done:.0%} of the move") from None
        self.last = found
        return self.levels

    def derivatives(self, results: np.ndarray, exogenous: np.ndarray) -> np.ndarray:
        """A row for each of these levels, and a column for each exogenous one. Every constraint keeps its state."""
        problem, last = self.problem, self.last
        kept = last.jacobian
        face = (kept if kept.z is last.z else Jacobian(kept.conditions, last.z, last.values)).face(last.held)
        problem.at(last.z)
        if (key := exogenous.tobytes()) not in self._assemblers:
            self._assemblers[key] = problem.assembler(exogenous)
        pushes = self._assemblers[key].matrix()[face.rows].tocsc()
        moves = np.zeros((results.size, exogenous.size))
        for k in range(exogenous.size):
            move = np.append(face.factors.solve(-pushes[:, [k]].toarray().ravel()), 0.0)
            moves[:, k] = move[problem.column[results]] + (results == exogenous[k])
        return moves

    def _set(self, exogenous: np.ndarray, values: np.ndarray) -> None:
        self.problem.at(self.last.z)
        self.problem.move(exogenous, values)
