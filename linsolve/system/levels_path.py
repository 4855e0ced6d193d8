"""A system whose levels equations can be corrected by Newton's method, as path tracking needs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from linsolve.algebra.bordered import BorderedMatrix, with_blocks
from linsolve.algebra.entries import entry_rows, magnitudes, same_pattern
from linsolve.algebra.small_blocks import Blocks, find_blocks
from linsolve.database.evaluate import Evaluator
from linsolve.errors import SolveError
from linsolve.system.residuals import Residuals
from linsolve.system.system import System
from linsolve.system.units import natural_units
from tablo.passes.find_pairs import Pair
from tablo.tree.expressions import Expression

# Ties leave a solution or its multipliers free. This weight on the other factor picks the nearest.
_PROXIMAL = 1e-8
_WORTH_BLOCKS = 1000  # rows


@dataclass(frozen=True)
class LevelsDirections:
    tangent: np.ndarray
    correction: np.ndarray
    residual: float
    sign: int


class LevelsPath:
    """`rows` are those of the perturbed products. With `signed`, every matrix is factored to get its sign."""

    def __init__(
        self, system: System, residuals: dict[str, Expression], pairs: list[Pair], signed: bool
    ) -> None:
        self.system, self.start, self.signed = system, system.start, signed
        model, variables = system.program.model, system.variables
        self._residuals = Residuals(Evaluator(system.database), system.equations, residuals)
        self._totals = slice(system.data.size, system.data.size + variables.size)
        roots = [[pair.first.root for pair in pairs], [pair.second.root for pair in pairs]]
        self.factors = np.array([system.data.positions(names) for names in roots])
        self.factor_results = np.array(
            [variables.positions(model.levels[n].linear for n in names) for names in roots]
        )
        rows = {equation.name: equation.rows().ravel() for equation in system.equations}
        self.rows = np.concatenate([np.zeros(0, int), *(rows[pair.name] for pair in pairs)])
        self._columns = np.searchsorted(system.endogenous, self.factor_results)
        self._percent = np.flatnonzero(system.percent)
        self._measured = system.percent.copy()
        self._measured[
            variables.positions(v.linear for v in model.levels.values() if v.linear in variables)
        ] = True
        self._measured[self.factor_results] = self._measured[system.shocked] = False
        self.units = np.ones(variables.size)
        self.factor_sizes = np.ones(self.factors.shape)
        self._searched: sparse.csr_array | None = None
        self._blocks: Blocks | None = None
        self._blocks_serve = False

    def derive_units(
        self, state: np.ndarray, levels: np.ndarray, unknown: np.ndarray, ignored: np.ndarray
    ) -> np.ndarray:
        """The size of each variable at a state: its level or, for zeros and the `unknown`, what its equations
        suggest. The perturbation's own variables are `ignored`. Zero where nothing tells."""
        system = self.system
        levels = np.where(system.percent, 100.0, levels)
        known = levels.copy()
        known[unknown] = known[self.factor_results] = 0
        columns = np.concatenate([system.endogenous, system.shocked])
        kept = sparse.diags_array(np.where(np.isin(columns, ignored), 0.0, 1.0))
        matrix = self._without_products(self._significant_entries(state)) @ kept
        # Where no equation tells, a level is better than nothing.
        for last_resort in (unknown, self.factor_results, None):
            known[columns] = natural_units(matrix, known[columns])
            if last_resort is not None:
                known[last_resort] = np.where(known[last_resort] > 0, known[last_resort], levels[last_resort])
        return known

    def _significant_entries(self, state: np.ndarray) -> sparse.csr_array:
        """Leave out derivatives that are what cancellation has left, as an objective's are at its optimum. They
        show by growing a thousandfold when the levels are stirred."""
        system, stirred = self.system, state.copy()
        places = system.data.positions(system.program.model.levels)
        stirred[places] *= 1 + 0.02 * np.sin(1.0 + np.arange(places.size) ** 2)
        try:
            system.load(stirred)
            nearby = abs(sparse.hstack(system.matrix.both(), format="csr"))
        except SolveError:
            nearby = None
        system.load(state)
        matrix = abs(sparse.hstack(system.matrix.both(), format="csr"))
        if nearby is not None and same_pattern(matrix, nearby):
            matrix.data *= 1e3 * matrix.data > nearby.data
            return matrix
        return matrix if nearby is None else matrix.multiply(1e3 * matrix > nearby)

    def directions(
        self, state: np.ndarray, zero: np.ndarray | None = None, moving: bool = True, fresh: bool = True
    ) -> LevelsDirections:
        system = self.system
        system.load(state)
        left, right = system.matrix.both()
        shocks = system.step_shocks(state, 1.0) if moving else np.zeros(system.shocked.size)
        rhs = -np.array([right @ shocks, self._residuals.values()]).T
        if zero is not None and zero.size:
            left = self._pin(left, rhs, state, zero)
        sizes = self._sizes(state)
        sizes[self._percent] = 100.0
        residual = np.abs(rhs[:, 1]) / np.maximum(magnitudes(left) @ sizes.take(system.endogenous), 1e-300)
        if blocks := self._blocks_of(left):
            # New factors of small blocks cost less than corrections with old ones.
            left, fresh = with_blocks(left, blocks), fresh or self._blocks_serve
        answer = system.matrix.solve(left, rhs, refactor=self.signed and fresh)
        if isinstance(left, BorderedMatrix) and fresh:
            self._blocks_serve = not left.gave_way
        steps = np.zeros((2, len(system.groups), system.variables.size))
        for step, found in zip(steps, answer.T, strict=True):
            step[0][system.endogenous] = found
        steps[0, 0, system.shocked] = shocks
        # A percent change has the sign of its level, and the determinant must not.
        negative = int(np.count_nonzero(state[self._totals][self._percent] < -100))
        tangent, correction = (system.movement(state, step) for step in steps)
        return LevelsDirections(
            tangent, correction, residual.max(initial=0), system.solver.sign * (-1) ** negative
        )

    def weights(self, state: np.ndarray) -> np.ndarray:
        weights = np.zeros(state.size)
        np.divide(self._measured, self._sizes(state), out=weights[self._totals])
        return weights

    def safe_share(self, state: np.ndarray, change: np.ndarray) -> float:
        """A percent-change variable may approach zero, or cross it, but has no percent change there."""
        chosen = self.system.percent & self._measured
        fall = -change[self._totals][chosen] / (100 + state[self._totals][chosen])
        landing = fall[(fall > 0.99) & (fall < 1.5)]
        return 0.99 / landing.max() if landing.size else 1.0

    def _blocks_of(self, left: sparse.csr_array) -> Blocks | None:
        """The small blocks of a matrix that is factored at every step. They are found again if its pattern changes."""
        if self.signed and left.shape[0] > _WORTH_BLOCKS and not same_pattern(left, self._searched):
            self._searched, self._blocks = left, find_blocks(left)
        return self._blocks if self.signed else None

    def _sizes(self, state: np.ndarray) -> np.ndarray:
        totals = state[self._totals]
        sizes = self.system.origin + totals
        np.maximum(np.abs(sizes, out=sizes), self.units, out=sizes)
        sizes[self._percent] = np.maximum(np.abs(100 + totals[self._percent]), 1.0)
        return sizes

    def _without_products(self, matrix: sparse.csr_array) -> sparse.csr_array:
        kept = np.ones(matrix.shape[0])
        kept[self.rows] = 0
        return sparse.diags_array(kept, format="csr") @ matrix

    def _pin(
        self, left: sparse.csr_array, rhs: np.ndarray, state: np.ndarray, zero: np.ndarray
    ) -> sparse.csr_array:
        """Put, in place of each product's equation, one that takes its marked factor to zero."""
        rhs[self.rows, 0] = 0
        rhs[self.rows, 1] = -(zero * state[self.factors] / self.factor_sizes).sum(axis=0)
        entries = np.where(zero, 1.0, _PROXIMAL) / self.factor_sizes
        kept = np.ones(left.shape[0], bool)
        kept[self.rows] = False
        rows, data = entry_rows(left), left.data * np.repeat(kept, np.diff(left.indptr))
        # Stored zeros keep the pattern as it is, and with it the blocks that were found.
        places = (
            np.concatenate([rows, self.rows, self.rows], dtype=rows.dtype),
            np.concatenate([left.indices, *self._columns], dtype=rows.dtype),
        )
        return sparse.csr_array((np.append(data, entries), places), shape=left.shape)
