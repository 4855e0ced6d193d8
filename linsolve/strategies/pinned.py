"""Finish a mixed model with one smooth, accurate run, in which a closure swap pins each constraint's state."""

from dataclasses import replace

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.finish import newton
from linsolve.methods.problem import Advance
from linsolve.methods.track import Point
from linsolve.preparing.prepare import PERTURBATION_LINE
from linsolve.preparing.scales import AT_ZERO, Scales
from linsolve.preparing.solved import Solved, settle
from linsolve.strategies.integrate import integrate
from linsolve.system.levels_path import LevelsPath
from linsolve.system.system import System
from linsolve.verify.constraints import misses
from tablo.passes.perturb import side_names

_MOST_RUNS, _MOST_TIES = 8, 100  # each costs a whole run
_UNPERTURBED = 1e-9  # of the factors' sizes: so small that they show their true signs along the way
_OWN_ERRORS = 3  # on the edge between two states, a factor may miss by this many times its estimated error
# A free factor may end this far below zero, for its size, and stray this far below on the way.
_SIGN, _STRAY = 1e-8, 1e-3


class Pinning:
    """`failure` is why the last pinned run did not do."""

    def __init__(self, scales: Scales, advance: Advance) -> None:
        self.scales, self.advance = scales, advance
        self.failure: SolveError | None = None
        self._tried: set[bytes] = set()
        self.prepared = scales.scaled(_UNPERTURBED, _UNPERTURBED)
        self._linear = [self.prepared.model.levels[root].linear for root in self.prepared.roots]

    def close(self, path: LevelsPath, point: Point) -> Solved | None:
        zero = self._one_bound_each(point.vanishing(path), point.state[path.factors])
        expected = np.maximum(0, (point.state + point.u * point.tangent)[path.factors])
        nearly: Solved | None = None
        while zero.tobytes() not in self._tried and len(self._tried) < _MOST_RUNS:
            self._tried.add(zero.tobytes())
            try:
                solved = self._corrected(self._run(zero, expected), path, zero)
            except SolveError as error:
                self.failure = error
                return None
            state = solved.outcome.state
            sizes = self.scales.at_end(path, state[: path.start.size]).factor_sizes
            solved, values = replace(solved, sizes=sizes), state[path.factors]
            if not (wrong := values < -_SIGN * sizes).any():
                return solved
            if (values > -_OWN_ERRORS * solved.outcome.error[path.factors])[wrong].all():
                nearly = solved
            zero = self._one_bound_each(zero ^ wrong.any(axis=0), values)
        return nearly

    def _run(self, zero: np.ndarray, expected: np.ndarray) -> Solved:
        """Shock the marked factors to zero. Where a tie leaves a factor free, it goes to its expected value."""
        scales, fixed, tied = self.scales, zero.copy(), np.zeros(zero.shape[1], dtype=bool)
        relative = scales.starts / scales.sizes
        smooth = bool((relative[zero] <= AT_ZERO).all() and (relative >= -AT_ZERO).all())
        while True:
            system = self._swapped(fixed, np.where(zero, 0, expected), subtotals=smooth and not tied.any())
            try:
                outcome = integrate(system, self.advance, to_zero=self._empties_a_level(zero))
                break
            except SolveError:
                places = system.variables.positions(self._linear).reshape(zero.shape)
                free = np.flatnonzero(np.isin(places, system.undetermined).any(axis=0) & ~tied)
                if not free.size or tied.sum() == _MOST_TIES:
                    raise
                choice = free[(expected / scales.sizes).max(axis=0)[free].argmin()]
                tied[choice], fixed[:, choice] = True, ~zero[:, choice]
        if tied.any():
            names = scales.layout.names(np.flatnonzero(tied), 4)
            system.program.messages.notice(
                f"The solution is not unique: there is a tie at {names}. This is one choice.", "ties"
            )
        smooth &= bool((system.lowest_factors.reshape(zero.shape) > -_STRAY * scales.sizes).all())
        outcome = replace(outcome, method=f"path tracking, then {outcome.method}")
        return Solved(self.prepared, system, outcome, scales.sizes, own_path=smooth)

    def _swapped(self, fixed: np.ndarray, ends: np.ndarray, subtotals: bool) -> System:
        prepared, experiment = self.prepared, self.prepared.experiment
        places = experiment.variables.positions(self._linear)[fixed.ravel()]
        starts = np.concatenate([prepared.values[root].ravel("F") for root in prepared.roots])
        exogenous, shocks = experiment.exogenous.copy(), experiment.shocks.copy()
        exogenous[places], shocks[places] = True, (ends.ravel() - starts)[fixed.ravel()]
        lines = dict(experiment.subtotals) if subtotals and PERTURBATION_LINE in experiment.subtotals else {}
        if lines:
            lines[PERTURBATION_LINE] = np.concatenate([lines[PERTURBATION_LINE], places])
        explained = experiment.explained if lines else np.zeros(0, int)
        products = {pair.name for pair in prepared.pairs}
        equations = tuple(equation for equation in prepared.linear.equations if equation.name not in products)
        experiment = replace(
            experiment, exogenous=exogenous, shocks=shocks, subtotals=lines, explained=explained
        )
        return replace(
            prepared, linear=replace(prepared.linear, equations=equations), experiment=experiment
        ).system()

    def _corrected(self, solved: Solved, path: LevelsPath, zero: np.ndarray) -> Solved:
        """A few steps may leave a curved constraint well off its bound. Newton's method puts it there."""
        if self.prepared.program.simulation.target or not (misses(solved)[1] > 1).any():
            return solved
        state, count = solved.outcome.state.copy(), path.start.size
        path = self.scales.path(self.prepared.without_subtotals(), signed=False)
        path.system.solver.strict = False
        if (root := newton(path, state[:count].copy(), 0.0, zero)) is None:
            return solved
        moved = root.state - state[:count]
        state[:count] = root.state
        settle(solved.system, state, path.system.results(moved)[0])
        return replace(
            solved, outcome=replace(solved.outcome, state=state, method=f"{solved.outcome.method}, corrected")
        )

    def _empties_a_level(self, zero: np.ndarray) -> bool:
        """Whether a percent-change variable is pinned to a lower bound of zero."""
        prepared = self.prepared
        for statement in prepared.complementarities:
            if not prepared.model.levels[statement.variable.name].change and statement.lower is not None:
                span = self.scales.spans[side_names(statement)[0]]
                level = prepared.evaluate(statement.variable, statement).ravel("F")
                if (zero[0, span] & np.isclose(level, self.scales.starts[0, span], rtol=1e-9, atol=0)).any():
                    return True
        return False

    def _one_bound_each(self, zero: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Where two bounds meet, only the one that pushes harder may hold the variable."""
        zero = zero.copy()
        for statement in self.prepared.complementarities:
            if len(names := side_names(statement)) == 2:
                lower, upper = (self.scales.spans[name] for name in names)
                both = zero[0, lower] & zero[0, upper]
                harder = values[1, lower] > values[1, upper]
                zero[:, upper] ^= both & harder
                zero[:, lower] ^= both & ~harder
        return zero
