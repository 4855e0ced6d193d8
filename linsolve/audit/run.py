"""One audit: each test at the starting data, and again at the data that the simulation leaves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from linsolve.audit.findings import UNBALANCED, Finding, homogeneity
from linsolve.audit.point import AuditPoint, Response
from linsolve.errors import InputError, SolveError
from linsolve.memo import Memo
from linsolve.preparing.prepare import Prepared, prepare
from linsolve.progress import Messages
from linsolve.running.economy import working
from linsolve.simulation.adapt import adapt
from linsolve.simulation.simulation import Simulation, Slice
from linsolve.strategies.case import Case
from linsolve.strategies.first_equilibrium import first_equilibrium, goes_further, starts_from_equilibrium
from linsolve.strategies.starts import from_every_start
from linsolve.system.select import Selector
from tablo.tree.model import Model
from tablo.tree.statements import Update

# Of the typical result. 32-bit data leave about a hundredth of this in Walras' slack.
_ZERO = 1e-4
Cells = dict[str, np.ndarray]


def audit(
    model: Model,
    simulation: Simulation,
    numeraire: Sequence[Slice],
    real: Sequence[Slice],
    zero: Sequence[Slice],
    messages: Messages,
) -> list[Finding]:
    with working():
        return _Audit(model, simulation, messages).findings(numeraire, real, zero)


def _quietly(*_: object) -> None:
    pass


def _named(parts: Sequence[Slice]) -> str:
    return " ".join(map(str, parts))


class _Audit:
    def __init__(self, model: Model, simulation: Simulation, messages: Messages) -> None:
        self.memo, self.messages = Memo(), messages
        self.model, simulation = adapt(model, simulation, self.memo)
        if not model.equations and not model.variables:
            raise InputError("the model has no equations, so there is nothing to audit")
        for warning in simulation.warnings:
            messages.warn(warning)
        self.simulation = replace(simulation, subtotals=(), contributions=(), writes=False)
        self.prepared = self._prepare(self.simulation)
        self.selector = Selector(self.prepared.model, self.prepared.program.database)
        self.restart: Cells | None = None

    def _prepare(self, simulation: Simulation, restart: Cells | None = None) -> Prepared:
        return prepare(self.model, simulation, self.messages, self.memo, restart)

    def findings(
        self, numeraire: Sequence[Slice], real: Sequence[Slice], zero: Sequence[Slice]
    ) -> list[Finding]:
        self.zero = [(part, self._cells([part], "--zero", exogenous=False)) for part in zero]
        self.tests = {
            f"{kind} homogeneity ({_named(parts)} up 1%)": self._cells(parts, option, exogenous=True)
            for kind, option, parts in (("Nominal", "--numeraire", numeraire), ("Real", "--real", real))
            if parts
        }
        start = self._start()
        before = {name: self._test(f"{name} at the start", start, name) for name in self.tests}
        found = list(before.values())
        if self.simulation.solve and self.simulation.uncertainty:
            self.messages.warn(
                "The audit does not take scenario trees, so the shocks in the branches were not tested. "
                "To test a scenario, audit a simulation that has its shocks and no uncertainty."
            )
            if not self._is_shocked():
                return found + list(self._zeros(start))
        if not (self.simulation.solve and self._is_shocked()):
            updated = any(self.prepared.written.all(Update))
            untested = "the Updates were not tested" if updated else "only the starting data were tested"
            self.messages.warn(f"The simulation moves nothing, so {untested}. Give it a shock.")
            return found + list(self._zeros(start))
        try:
            after = self._after(self.simulation, before)
        except SolveError as error:
            return [*found, Finding("The simulation solves", False, tuple(str(error).splitlines()))]
        fresh = [a for a, b in zip(after, found, strict=False) if a.blamed - b.blamed]
        if self.simulation.target is None and (fresh or not all(f.passed for f in after[len(found) :])):
            after = self._accurately(after, before)
        return found + after

    def _is_shocked(self) -> bool:
        experiment = self.prepared.experiment
        own = {self.prepared.model.levels[name].linear for name in self.prepared.automatic}
        return any(experiment.shocks[b.span].any() for b in experiment.variables if b.name not in own)

    def _cells(self, parts: Sequence[Slice], option: str, exogenous: bool) -> Cells:
        cells: Cells = {}
        layout = self.selector.layout
        for part in parts:
            chosen = self.selector.select(part)
            name, positions = chosen.variable.name, chosen.flat
            fits = self.prepared.experiment.exogenous[positions] == exogenous
            # As in a swap, a bare variable stands for those of its components that fit.
            if not (fits.any() if part.bare else fits.all()):
                raise self._misfit(option, positions[~fits], exogenous)
            cells[name] = np.union1d(cells.get(name, positions[:0]), positions[fits] - layout[name].start)
        return cells

    def _misfit(self, option: str, positions: np.ndarray, exogenous: bool) -> InputError:
        layout = self.selector.layout
        said = f"{option}: the closure makes {layout.names(positions, 3)}"
        if not exogenous:
            return InputError(f"{said} exogenous", hint="Name a result that should come out as zero.")
        said += " endogenous, so it cannot be raised"
        system = self.prepared.system()
        left = system.matrix.left()
        lone = np.flatnonzero(np.diff(left.indptr) == 1)
        places = layout.positions(system.variables.blocks)[system.endogenous]
        for row in lone[np.isin(places[left.indices[left.indptr[lone]]], positions)]:
            equation = next(e for e in system.equations if row < e.first + e.count)
            return InputError(
                f"{said}: equation {equation.name} fixes it",
                equation.span,
                "Name the exogenous variable that this equation sets it to. If it is set to a number,\n"
                "put a new exogenous variable in the number's place, and name that.",
            )
        return InputError(said, hint="Name what the closure holds fixed, or swap this into the closure.")

    def _start(self) -> AuditPoint:
        """Homogeneity is a property of solutions, so a start that may not be one is solved first."""
        prepared, simulation = self.prepared, self.simulation
        searching = starts_from_equilibrium(self.model, simulation)
        if not (searching or prepared.pairs or prepared.imbalances):
            return AuditPoint(prepared, prepared.experiment)
        first = first_equilibrium(self.model, simulation, self.messages, self.memo, _quietly)
        if searching:
            self.restart = first.values
            self.simulation = replace(simulation, starts=None, homotopy=True)
            if goes_further(simulation):
                self.prepared = self._prepare(self.simulation, self.restart)
        return AuditPoint(first.answer.solved.prepared, prepared.experiment, first.answer.solved)

    def _after(self, simulation: Simulation, before: dict[str, Finding]) -> list[Finding]:
        prepared = self.prepared if simulation is self.simulation else self._prepare(simulation, self.restart)
        # The accuracy of the results is the business of a run.
        with self.messages.apart():
            solved = from_every_start(Case(prepared), _quietly).solved
        end = AuditPoint(solved.prepared, prepared.experiment, solved)
        tests = [self._test(f"{name} after the simulation", end, name, before[name]) for name in self.tests]
        return tests + list(self._zeros(end))

    def _accurately(self, after: list[Finding], before: dict[str, Finding]) -> list[Finding]:
        """A few fixed steps may leave the data unbalanced through no fault of the model."""
        try:
            again = self._after(replace(self.simulation, method=None, steps=None, subintervals=1), before)
        except SolveError:
            self.messages.warn(
                "The simulation's fixed steps may be to blame: it did not solve more accurately."
            )
            return after
        if [one.passed for one in again] != [one.passed for one in after]:
            self.messages.warn("The simulation's own steps are too few for these tests, so more were taken.")
        return again

    def _test(self, title: str, point: AuditPoint, name: str, before: Finding | None = None) -> Finding:
        response = Response(point, self.tests[name])
        if not response.shocks.any():
            raise InputError(
                f"{title}: nothing can rise by 1%, since these levels are zero or not known",
                hint="Name a percent-change variable, or give an ordinary change its orig_level.",
            )
        variables = response.system.variables
        zeros = [variables[name].start + own for _, cells in self.zero for name, own in cells.items()]
        columns = np.concatenate([np.zeros(0, int), *zeros])
        gaps = np.abs(response.hundredths[columns]) > _ZERO / 100
        if before and columns.size:
            gaps |= np.concatenate([shares > _ZERO for _, shares in self._slacks(point, response)])
        return homogeneity(title, response, columns, columns[gaps], before)

    def _slacks(self, point: AuditPoint, response: Response) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The results that should be zero, and their sizes beside a typical result.

        They are the simulation's or, if it moves nothing, those of the test.
        """
        variables, typical = response.system.variables, 1.0
        if self._simulated(point) and point.solved:
            system = point.solved.system
            layout, results = system.variables, system.results(point.solved.outcome.state)[0]
            if (percent := np.abs(results[system.percent])).any():
                typical = float(percent[percent > 0].mean())
        else:
            layout, results = variables, response.solve() * response.units
        for _, cells in self.zero:
            ((name, chosen),) = cells.items()
            values = results[layout[name].start + chosen]
            yield values, np.abs(values / response.units[variables[name].start + chosen]) / typical

    def _simulated(self, point: AuditPoint) -> bool:
        return bool(point.solved and self.simulation.solve and self._is_shocked())

    def _zeros(self, point: AuditPoint) -> Iterator[Finding]:
        if not self.zero:
            return
        response = Response(point, next(iter(self.tests.values())))
        variables = response.system.variables
        where = "in the simulation" if self._simulated(point) else "in the first test"
        for (part, cells), (values, shares) in zip(self.zero, self._slacks(point, response), strict=True):
            ((name, chosen),) = cells.items()
            worst = int(shares.argmax())
            passed = bool(shares[worst] <= _ZERO)
            said = f"{variables.name(variables[name].start + chosen[worst])} is {values[worst]:.6g}."
            yield Finding(f"{part} is zero {where}", passed, () if passed else (said, UNBALANCED))
