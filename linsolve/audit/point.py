"""The data at which a model is tested, and its linear equations there."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from linsolve.algebra.regularised import Regularised
from linsolve.database.evaluate import Evaluator
from linsolve.errors import SolveError
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.solved import Solved
from linsolve.system.assemble import Assembler
from linsolve.system.levels import Level, starting_levels
from linsolve.system.residuals import magnitude
from linsolve.system.state import Experiment
from linsolve.system.system import System
from linsolve.system.units import natural_units
from tablo.tree.agents import Agent
from tablo.tree.expressions import Reference
from tablo.tree.statements import Update

# A level under this share of its variable's largest, or of 1, is what a solve left of a zero.
_NO_LEVEL = 1e-7


@dataclass(frozen=True)
class AuditPoint:
    """The starting data of `prepared`, or those that `solved` left. `closure` is the simulation's."""

    prepared: Prepared
    closure: Experiment
    solved: Solved | None = None

    def exogenous(self) -> np.ndarray:
        own = self.prepared.experiment
        exogenous = own.exogenous.copy()
        for block in own.variables:
            if block.name in self.closure.variables and block.name not in self.prepared.model.roles:
                exogenous[block.span] = self.closure.exogenous[self.closure.variables[block.name].span]
        return exogenous


class Response:
    """One linear step from a point, with the `raised` components up by 1% and the other exogenous ones still.

    The columns are all the components of `system.variables`. A `graded` one has a degree of homogeneity, and moves
    by that many `units`. `gross` is the matrix as it would be if no terms cancelled. The `unmeasured` columns are
    raised, but are ordinary changes with no level to take 1% of. `hundredths` is 1% of each ordinary change's level,
    in its units, and zero if that level is zero or not known.
    """

    def __init__(self, point: AuditPoint, raised: dict[str, np.ndarray]) -> None:
        prepared, layout = point.prepared, point.prepared.experiment.variables
        shocks = np.zeros(layout.size)
        for name, cells in raised.items():
            shocks[layout[name].start + cells] = 1
        experiment = Experiment(layout, point.exogenous(), shocks, {})
        # Assertions were tested by the run.
        program = prepared.program.fork()
        program.actions = [action for action in program.actions if action.targets or not action.checks]
        self.point = point
        self.system = system = System(program, prepared.linear, experiment, prepared.roots)
        state = system.start
        if point.solved:
            state = state.copy()
            state[: system.data.size] = point.solved.outcome.state[: system.data.size]
        system.bind(state, system.database)
        if point.solved:
            program.compile_pass(set(system.data.blocks), program.declared, False)(system.database)
        self.state = state
        self._assemble()
        self._grade(starting_levels(program.fork(system.database)))

    def _assemble(self) -> None:
        system = self.system
        evaluator, columns = Evaluator(system.database), np.arange(system.variables.size)
        absolute = [
            replace(equation, terms=[replace(t, factor=magnitude(t.factor)) for t in equation.terms])
            for equation in system.equations
        ]
        self.matrix, self.gross = (
            Assembler(evaluator, equations, system.variables, columns, set()).matrix().copy()
            for equations in (system.equations, absolute)
        )
        if self.point.solved and self.point.prepared.pairs:
            self._hold_states(self.point.solved)

    def _hold_states(self, solved: Solved) -> None:
        """In place of each complementarity, the side that is zero stays zero."""
        system, prepared = self.system, solved.prepared
        first_is_zero = solved.as_levels()[1]
        roots = system.variables.positions(system.program.model.levels[r].linear for r in prepared.roots)
        numbered = {equation.name: equation.rows().ravel() for equation in system.equations}
        rows = np.concatenate([numbered[pair.name] for pair in prepared.pairs])
        columns = np.where(first_is_zero, *roots.reshape(2, -1))
        held = sparse.csr_array((np.ones(rows.size), (rows, columns)), shape=self.matrix.shape)
        others = sparse.diags_array(1.0 - held.sum(axis=1))
        self.matrix, self.gross = (sparse.csr_array(others @ m + held) for m in (self.matrix, self.gross))

    def _grade(self, levels: dict[str, Level]) -> None:
        system, model = self.system, self.system.program.model
        self.graded, self.units = system.percent.copy(), system.percent.astype(float)
        # Where prices or quantities are themselves change variables, their levels stand in.
        levelless = (
            b.name for b in system.variables if model.variables[b.name].change and b.name not in levels
        )
        self.unmeasured = np.intersect1d(system.shocked, system.variables.positions(levelless))
        measured = np.setdiff1d(system.shocked, self.unmeasured)
        by_level = not (system.percent[system.endogenous].any() and system.percent[measured].all())
        # Utility is ordinal, so objectives and multipliers may have any degree.
        written = self.point.prepared.written
        agents = {agent.name for agent in written.all(Agent)}
        own = {name for name in written.levels if not (agents and (name in agents or name.startswith("MU_")))}
        in_levels = {level.linear for name, level in model.levels.items() if name in own}
        hundredths = np.zeros(self.units.size)
        for block in system.variables:
            if model.variables[block.name].change and block.name in levels:
                level = levels[block.name].initial.ravel("F")
                real = np.abs(level) > _NO_LEVEL * np.abs(level).max(initial=1)
                if block.name not in model.roles:
                    self.units[block.span] = hundredths[block.span] = np.where(real, level / 100, 0)
                    self.graded[block.span] = real & by_level & (block.name in in_levels)
        for name, level in self._accumulated().items():
            if name not in levels:
                hundredths[system.variables[name].span] = level / 100
        self.shocks = self.units[system.shocked]
        self.graded[system.shocked] = self.shocks != 0
        natural = natural_units(self.gross, np.abs(self.units) * self.graded)
        self.units = np.where(self.graded, self.units, np.where(natural > 0, natural, 1.0))
        self.hundredths = hundredths / self.units

    def _accumulated(self) -> dict[str, np.ndarray]:
        """By a change variable's name, the data of which an Update says that it is the whole change."""
        system, found = self.system, {}
        for update in self.point.prepared.written.all(Update):
            target, value = update.target, update.value
            if update.kind == "change" and isinstance(value, Reference) and value.name in system.variables:
                block, axes = system.variables[value.name], system.database.axes[target.name]
                alike = block.sets == tuple(axes) and value.arguments == target.arguments
                if alike and not system.percent[block.span].any():
                    found[value.name] = system.database.values[target.name].ravel("F")
        return found

    def solve(self) -> np.ndarray:
        """The move of each column, in its units."""
        system, moves = self.system, np.zeros(self.units.size)
        moves[system.shocked] = self.shocks
        left, rhs = sparse.csr_array(self.matrix[:, system.endogenous]), -(self.matrix @ moves)
        left.sort_indices()
        try:
            moves[system.endogenous] = system.matrix.solve(left, rhs[:, None])[:, 0]
        except SolveError:
            if not self.point.solved:
                raise
            # At a tie the solution is not unique, and any one will do.
            moves[system.endogenous] = Regularised(left, np.abs(self.units[system.endogenous])).solve(rhs)
        return np.asarray(moves / self.units)
