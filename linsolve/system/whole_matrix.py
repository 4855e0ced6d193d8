"""The whole matrix of a system: for small models, for path tracking, and to say what is wrong with a large one."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from linsolve.algebra import SingularMatrix, Solver
from linsolve.algebra.transposed import TransposedSolver
from linsolve.database.evaluate import Evaluator
from linsolve.errors import SolveError
from linsolve.system.assemble import Assembler
from linsolve.system.equations import LinearEquation
from linsolve.system.singular import singular_error
from linsolve.system.state import StateLayout
from linsolve.system.units import natural_units, open_rows


class WholeMatrix:
    """Its values are those of the evaluator's database. `undetermined` are the components that a singular one left free."""

    def __init__(
        self,
        layout: StateLayout,
        evaluator: Evaluator,
        equations: list[LinearEquation],
        moving: set[str],
        solver: Solver,
    ) -> None:
        self.layout, self.equations, self.solver = layout, equations, solver
        self._left = Assembler(evaluator, equations, layout.variables, layout.endogenous, moving)
        self._right = Assembler(evaluator, equations, layout.variables, layout.shocked, moving)
        self.undetermined = np.zeros(0, dtype=int)
        self._guess: np.ndarray | None = None
        self._transposed: TransposedSolver | None = None

    def left(self) -> sparse.csr_array:
        """The columns of the endogenous components. The next call overwrites its values."""
        return self._left.matrix()

    def both(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Those, and the columns of the shocked components."""
        return self._left.matrix(), self._right.matrix()

    def steps(self, shocks: np.ndarray, share: float) -> Iterator[np.ndarray]:
        """The step of every variable for each row of shocks."""
        layout, (left, right) = self.layout, self.both()
        rhs, self._last = -(right @ shocks.T), (left, right)
        guess = self._guess * share if self._guess is not None and self._guess.shape == rhs.shape else None
        answers = self.solve(left, rhs, guess)
        self._guess, step = answers / share, np.zeros(layout.variables.size)
        for answer, own in zip(answers.T, shocks, strict=True):
            step[layout.endogenous], step[layout.shocked] = answer, own
            yield step

    def slopes(self, positions: np.ndarray) -> np.ndarray:
        """The derivatives of some endogenous components by each shocked one, after the steps of this pass."""
        if self._transposed is None:
            self._transposed = TransposedSolver(
                np.searchsorted(self.layout.endogenous, positions), self.solver
            )
        try:
            return -self._transposed.products(*self._last)
        except SingularMatrix:
            raise SolveError("the matrix is too nearly singular to give contributions") from None

    def solve(
        self,
        matrix: sparse.csr_array,
        rhs: np.ndarray,
        guess: np.ndarray | None = None,
        refactor: bool = False,
    ) -> np.ndarray:
        layout = self.layout
        layout.program.messages.count_pass()
        if not matrix.shape[0]:
            return rhs
        if not np.isfinite(rhs.sum()):
            raise SolveError("the results overflow", hint="Use more steps, or a smaller shock.")
        try:
            return self.solver.solve(matrix, np.asfortranarray(rhs), guess, refactor=refactor)
        except SingularMatrix as fault:
            self.undetermined = layout.endogenous[np.asarray(fault.columns, dtype=int)]
            raise singular_error(
                fault,
                self.equations,
                layout.variables,
                layout.endogenous,
                self._zero_levels(self.undetermined),
            ) from None

    def _zero_levels(self, positions: np.ndarray) -> list[str]:
        """The percent-change levels among these components that start at zero."""
        layout, names = self.layout, []
        for name, level in layout.program.model.levels.items():
            if not level.change and level.linear in layout.variables:
                block, data = layout.variables[level.linear], layout.data[name]
                cells = positions[(positions >= block.start) & (positions < block.stop)] - block.start
                names += [layout.data.name(k) for k in data.start + cells if layout.start[k] == 0]
        return names

    def natural_units(self, known: np.ndarray) -> np.ndarray:
        """Complete the sizes of the variables that move, where `known` is zero."""
        columns, units = np.concatenate([self.layout.endogenous, self.layout.shocked]), np.zeros(known.size)
        units[columns] = natural_units(open_rows(self.both(), known[columns]), known[columns])
        return units

    def used_shocks(self) -> np.ndarray:
        """Marks the shocked components that some equation has with a coefficient other than zero."""
        matrix, used = self._right.matrix(), np.zeros(self.layout.shocked.size, dtype=bool)
        used[matrix.indices[matrix.data != 0]] = True
        return used
