"""A levels model, with all its shocks applied, as equations in its endogenous components.

The unknown for a change variable is its level. For a percent-change variable it is an index that starts at 100.
"""

import numpy as np
from scipy import sparse

from linsolve.database.evaluate import Evaluator
from linsolve.system.residuals import Residuals
from linsolve.system.system import System
from tablo.passes.find_pairs import Pair
from tablo.tree.expressions import Expression


class LevelsEquations:
    """The system's equations must be linearised in ordinary changes, and have no subtotals."""

    def __init__(self, system: System, residuals: dict[str, Expression], pairs: list[Pair]) -> None:
        self.system, model = system, system.program.model
        self._residuals = Residuals(Evaluator(system.database), system.equations, residuals)
        rows = {equation.name: equation.rows().ravel() for equation in system.equations}
        self.products = np.concatenate([np.zeros(0, int), *(rows[pair.name] for pair in pairs)])
        self._landed = system.start.copy()
        system.land(self._landed)
        self._columns = np.full(system.variables.size, -1)
        self._columns[system.endogenous] = np.arange(system.endogenous.size)
        self.percent = system.percent[system.endogenous]
        self.start = np.where(self.percent, 100.0, system.origin[system.endogenous])
        self.lower, self.upper = np.where(self.percent, 0.0, -np.inf), np.full(self.start.size, np.inf)
        # For each entry of the data, its unknown or -1, and its level for one unit of that.
        self._unknowns, self._per_unit = np.full(system.data.size, -1), np.ones(system.data.size)
        for name, level in model.levels.items():
            if level.linear in system.variables:
                span = system.data[name].span
                self._unknowns[span] = self._columns[system.variables[level.linear].span]
                self._per_unit[span] = 1.0 if level.change else system.start[span] / 100
                for bound in level.bounds if system.program.simulation.bounds == "yes" else ():
                    cells = np.arange(span.stop - span.start)
                    self.confine(name, cells, np.full(cells.size, bound.value), lower=">" in bound.operator)
        self._moving = np.flatnonzero(self._unknowns >= 0)
        self.stuck = self.percent.copy()
        self.stuck[self._unknowns[self._moving[self._per_unit[self._moving] != 0]]] = False

    def columns(self, name: str) -> np.ndarray:
        """The unknown for each component of a levels variable, or -1."""
        return self._unknowns[self.system.data[name].span]

    def confine(self, name: str, cells: np.ndarray, limits: np.ndarray, lower: bool) -> None:
        """Put a bound on the levels of these components."""
        columns, unit = self.columns(name)[cells], self._per_unit[self.system.data[name].span][cells]
        for bounds, tighter, sign in ((self.lower, np.maximum, 1), (self.upper, np.minimum, -1)):
            chosen = (columns >= 0) & (unit * (sign if lower else -sign) > 0)
            tighter.at(bounds, columns[chosen], limits[chosen] / unit[chosen])

    def state(self, z: np.ndarray) -> np.ndarray:
        state = self._landed.copy()
        state[self._moving] = self._per_unit[self._moving] * z[self._unknowns[self._moving]]
        self.system.results(state)[0, self.system.endogenous] = z - self.start
        return state

    def unknowns(self, state: np.ndarray) -> np.ndarray:
        return np.asarray(self.start + state[self.system.data.size + self.system.endogenous])

    def residuals(self, z: np.ndarray) -> np.ndarray:
        self.system.bind(self.state(z), self.system.database)
        return self._residuals.values()

    def jacobian(self, z: np.ndarray) -> sparse.csr_array:
        self.system.bind(self.state(z), self.system.database)
        return self.system.matrix.left() @ sparse.diags_array(
            np.where(self.percent, 100 / z, 1.0), format="csr"
        )
