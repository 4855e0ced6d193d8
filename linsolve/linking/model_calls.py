"""Solve a TABLO region at given prices. No answer depends on what this process was asked before."""

from dataclasses import dataclass, replace

import numpy as np

from linsolve.clearing.world import Trade
from linsolve.errors import InputError, SolveError
from linsolve.linking.anchored import Anchored
from linsolve.linking.call import RegionCall
from linsolve.linking.link_file import Markets, ModelEntry
from linsolve.linking.names import Names
from linsolve.memo import Memo
from linsolve.methods.active_set import active_set_newton
from linsolve.preparing.prepare import prepare
from linsolve.preparing.solved import Solved, at_levels
from linsolve.preparing.warm_start import WarmStart
from linsolve.progress import Messages
from linsolve.running.results import collect_results
from linsolve.running.stages import RunStages
from linsolve.simulation.simulation import Simulation, Swap
from linsolve.solution.record import Result
from linsolve.system.levels_problem import LevelsProblem
from linsolve.system.system import System
from tablo.tree.model import Model
from tablo.tree.statements import Update


@dataclass(frozen=True)
class Last:
    """A levels model's last solution, and which pairs had their first factor at zero. `transfer` is its own."""

    levels: np.ndarray
    held: np.ndarray
    transfer: float


class ModelCalls:
    """A model that is wholly in levels goes on from its `Last` solution. Any other runs its simulation each time."""

    def __init__(self, model: Model, simulation: Simulation, entry: ModelEntry, markets: Markets) -> None:
        self.model, self.simulation, self.memo = (
            model,
            replace(simulation, subtotals=(), contributions=()),
            Memo(),
        )
        self.prepared = prepared = prepare(model, self.simulation, Messages(), self.memo)
        self.names = names = Names(entry, markets, prepared)
        self._own = {level.linear: name for name, level in prepared.model.levels.items()}
        named = (names.variable(position)[0] for position in names.all)
        self.in_levels = (
            prepared.in_levels and simulation.homotopy and all(name in self._own for name in named)
        )
        self.exact = self.in_levels or not prepared.pairs
        # Updated data follow a path, and no path leads to one trade of a tie rather than another.
        self.anchorable = (
            self.in_levels and bool(prepared.pairs) and not entry.producer and not prepared.model.all(Update)
        )
        self._problems: dict[tuple[bool, bool], LevelsProblem] = {}
        self._first: dict[str, np.ndarray] | None = None

    def read_from(self, simulation: Simulation) -> None:
        """The same simulation, with its files in another place."""
        self.simulation = replace(simulation, subtotals=())

    def answer(self, call: RegionCall, last: Last | None) -> tuple[Trade, Last | None]:
        if not self.in_levels:
            solved = self.afresh(call)
            results = collect_results(solved)
            return self.read(
                results, self._slopes(solved, results) if call.slopes and self.exact else None
            ), None
        move = self._anchored if call.anchor else self._warm
        if last:
            try:
                return move(call, last)
            except SolveError:
                # Demand for a free good often has no limit, which is slow to prove. If a jump was in the way
                # instead, anchors will find that price.
                if self.anchorable and not call.anchor and not call.prices[self.names.goods].all():
                    raise
        # An anchored region may have no solution at the world's prices, so it starts from those of its data.
        problem, held = self.afresh(None if call.anchor else RegionCall(call.prices)).as_levels()
        # What only one of the two has removes a starting imbalance, and is now zero.
        layout, transfer = self._problem(False).levels, self.names.scalars.get("transfer")
        levels, common = np.zeros(layout.size), [name for name in layout.blocks if name in problem.levels]
        levels[layout.positions(common)] = problem.point[problem.levels.positions(common)]
        return move(
            call, Last(levels, held, 0.0 if transfer is None else levels[self._places([transfer])[0]])
        )

    def at_prices(self, simulation: Simulation, prices: np.ndarray) -> Simulation:
        return replace(
            simulation,
            shocks=simulation.shocks + self.names.shocks(self.names.prices, prices[self.names.goods]),
        )

    def afresh(self, call: RegionCall | None) -> Solved:
        simulation, names = (
            self.at_prices(self.simulation, call.prices) if call else self.simulation,
            self.names,
        )
        if call and call.marginal_utility is not None:
            swap = Swap(names.entry.scalars["transfer"], names.entry.scalars["marginal_utility"])
            fixed = names.shocks(
                np.array([names.scalars["marginal_utility"]]), np.array([call.marginal_utility])
            )
            simulation = replace(
                simulation, swaps=(*simulation.swaps, swap), shocks=simulation.shocks + fixed
            )
        self.memo.age()
        stages = RunStages(self.model, simulation, Messages(), self.memo)
        # The first equilibrium comes before any shock or swap, so one serves every call.
        if self._first is None and (first := replace(stages, simulation=self.simulation).search()):
            self._first = first.values
        return stages.solve(stages.shocked(self._first)).solved

    def read(self, results: dict[str, Result], slopes: np.ndarray | None = None) -> Trade:
        return self.names.trade(lambda position: self._final(results, position), slopes)

    def require_swap(self, call: RegionCall, last: Last | None) -> None:
        """Fixing a marginal utility that no transfer moves would leave the transfer undetermined."""
        keen, transfer = (np.array([self.names.scalars[key]]) for key in ("marginal_utility", "transfer"))
        if last:
            start, levels = self._start(last, False), last.levels
            slope, level = (
                start.derivatives(self._places(keen), self._places(transfer)),
                levels[self._places(keen)],
            )
        elif self.exact:
            results = collect_results(solved := self.afresh(call))
            levels = np.concatenate([one.final.ravel() for one in results.values() if one.final is not None])
            slope, level = (
                self._derivatives(solved, results, keen, transfer),
                np.array(self._final(results, keen[0])),
            )
        else:
            return
        if abs(slope.item()) * np.abs(levels).max(initial=1) <= 1e-9 * abs(level.item()):
            given = self.names.entry.scalars
            raise InputError(
                f"negishi cannot swap {given['transfer']} with marginal_utility "
                f"{given['marginal_utility']}, which it does not move",
                given["marginal_utility"].span,
                "Utility may be linear in income, which makes the swap singular. Take its logarithm, or use another method.",
            )

    def moved_to(self, solved: Solved, last: Last) -> Solved:
        """With another solution of the same problem in place of its own."""
        problem, layout = solved.as_levels()[0], self._problem(False).levels
        point, common = problem.point.copy(), [name for name in layout.blocks if name in problem.levels]
        point[problem.levels.positions(common)] = last.levels[layout.positions(common)]
        return at_levels(solved, problem, active_set_newton(problem, point[problem.free], last.held))

    def _final(self, results: dict[str, Result], position: int) -> float:
        name, place = self.names.variable(position)
        return float(np.ravel(np.asarray(results[name].final), "F")[place])

    def _places(self, positions: np.ndarray | list[int]) -> np.ndarray:
        levels = self._problem(False).levels
        return np.array(
            [levels[self._own[name]].start + place for name, place in map(self.names.variable, positions)]
        )

    def _problem(self, swapped: bool, anchored: bool = False) -> LevelsProblem:
        if (swapped, anchored) not in self._problems:
            prepared, exogenous = self.prepared, self.prepared.experiment.exogenous.copy()
            exogenous[self.names.prices] = not anchored
            if swapped:
                exogenous[[self.names.scalars[key] for key in ("transfer", "marginal_utility")]] = False, True
            prepared = replace(prepared, experiment=replace(prepared.experiment, exogenous=exogenous))
            self._problems[swapped, anchored] = prepared.as_levels(prepared.program.database)
        return self._problems[swapped, anchored]

    def _start(self, last: Last, swapped: bool) -> WarmStart:
        problem = self._problem(swapped)
        problem.move(fixed := np.flatnonzero(problem.column < 0), last.levels[fixed])
        problem.start = last.levels[problem.free]
        return WarmStart(problem, last.held)

    def _warm(self, call: RegionCall, last: Last) -> tuple[Trade, Last]:
        """A solution with the budget dropped is also one with the budget and some transfer, so either leads to the other."""
        names, swapped = self.names, call.marginal_utility is not None
        moved, values = self._budget(call, last)
        moved, values = [*names.prices, *moved], [*call.prices[names.goods], *values]
        start = self._start(last, swapped)
        levels = start.move(self._places(moved), np.array(values))
        # A move may end on old derivatives, and only new ones show which choices are unresolved.
        start = self._start(replace(last, levels=levels, held=start.last.held), swapped)
        levels = start.levels
        if (start.last.unresolved & ~start.problem.marks(self.prepared.multipliers)).any():
            raise SolveError("its choices grow without limit")
        slopes = (
            start.derivatives(self._places(names.trades), self._places(names.prices)) if call.slopes else None
        )
        trade = names.trade(lambda position: levels[self._places([position])[0]], slopes)
        return trade, replace(last, levels=levels, held=start.last.held)

    def _budget(self, call: RegionCall, last: Last) -> tuple[list[int], list[float]]:
        """The position and the value of the transfer, or of the marginal utility that is swapped with it."""
        if call.marginal_utility is not None:
            return [self.names.scalars["marginal_utility"]], [call.marginal_utility]
        return (
            ([self.names.scalars["transfer"]], [last.transfer])
            if "transfer" in self.names.scalars
            else ([], [])
        )

    def _anchored(self, call: RegionCall, last: Last) -> tuple[Trade, Last]:
        names, anchor, (moved, values) = self.names, call.anchor, self._budget(call, last)
        assert anchor
        problem, stiffness = (
            self._problem(call.marginal_utility is not None, True),
            anchor.stiffness(call.prices),
        )
        places = self._places(names.prices)
        model = Anchored(problem, places, self._places(names.trades), names.signs * stiffness[names.goods])
        targets = (call.prices + stiffness * anchor.exports)[names.goods]
        found = model.follow(
            last.levels, last.held, targets, self._places(moved).astype(int), np.array(values)
        )
        levels, own = problem.point.copy(), call.prices.copy()
        if (found.unresolved & ~problem.marks(self.prepared.multipliers)).any():
            raise SolveError("its choices grow without limit")
        own[names.goods] = levels[places]
        slopes = model.derivatives(found) if call.slopes else None
        trade = names.trade(lambda position: levels[self._places([position])[0]], slopes)
        return anchor.settled(replace(trade, prices=own)), replace(last, levels=levels, held=found.held)

    def _slopes(self, solved: Solved, results: dict[str, Result]) -> np.ndarray:
        return self._derivatives(solved, results, self.names.trades, self.names.prices)

    def _derivatives(
        self, solved: Solved, results: dict[str, Result], of: np.ndarray, by: np.ndarray
    ) -> np.ndarray:
        """In levels, from one linear solve at the data that the simulation left."""
        prepared = solved.prepared
        shocks = np.zeros(prepared.experiment.shocks.size)
        shocks[np.concatenate([by, of[prepared.experiment.exogenous[of]]])] = 1
        system = System(prepared.program, prepared.linear, replace(prepared.experiment, shocks=shocks))
        state = system.start.copy()
        state[: system.data.size] = solved.outcome.state[: system.data.size]
        system.load(state)
        places, units = [], []
        for positions in (of, by):
            found = list(map(self.names.variable, positions))
            places.append(np.array([system.variables[name].start + place for name, place in found]))
            levels = np.array([self._final(results, position) for position in positions])
            units.append(np.where(system.percent[places[-1]], levels / 100, 1.0))
        left, right = system.matrix.both()
        moves = np.zeros((system.variables.size, by.size))
        moves[system.endogenous] = system.matrix.solve(
            left, -right[:, np.searchsorted(system.shocked, places[1])].toarray()
        )
        return np.asarray(np.nan_to_num(units[0][:, None] * moves[places[0]] / units[1], posinf=0, neginf=0))
