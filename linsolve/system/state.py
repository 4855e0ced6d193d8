"""A run's state as one vector: the updated data, the cumulative results, those of each subtotal, the contributions."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator
from linsolve.database.layout import Layout
from linsolve.database.program import Program
from linsolve.errors import SolveError
from linsolve.memory import require_memory
from linsolve.system.contributions import Explainer

# How many copies of the state the methods hold at once.
_STATES = 12


@dataclass(frozen=True)
class Experiment:
    """`exogenous` and `shocks` cover all the `variables`; each subtotal lists positions among them, and so does
    `explained`, of the results whose contributions are wanted."""

    variables: Layout
    exogenous: np.ndarray
    shocks: np.ndarray
    subtotals: dict[str, np.ndarray]
    explained: np.ndarray = field(default_factory=lambda: np.zeros(0, int))


class StateLayout:
    """It keeps only the `variables` that can move, and `endogenous` and `shocked` are positions among those.

    Generated ones all stay, so that the layout is the same whatever the perturbation.
    """

    def __init__(self, program: Program, experiment: Experiment, data: Layout) -> None:
        self.program, self.experiment, self.data = program, experiment, data
        declared, moves = program.model.variables, ~experiment.exogenous | (experiment.shocks != 0)
        active = [
            block for block in experiment.variables if moves[block.span].any() or declared[block.name].role
        ]
        self.variables = Layout((block.name, block.sets) for block in active)
        places = experiment.variables.positions(self.variables.blocks)
        sizes = [block.stop - block.start for block in active]
        self.is_endogenous, self.moves = ~experiment.exogenous[places], moves[places]
        self.explainer = Explainer(experiment.explained, places, experiment.exogenous, experiment.shocks)
        self.shocked = np.flatnonzero(experiment.shocks[places])
        self.shocks = experiment.shocks[places[self.shocked]]
        self.percent = np.repeat(np.array([not declared[block.name].change for block in active], bool), sizes)
        unsplit = np.repeat(np.array([declared[block.name].no_split for block in active], bool), sizes)
        self.unsplit = unsplit[self.shocked]
        members = [np.isin(places[self.shocked], positions) for positions in experiment.subtotals.values()]
        # Row 0 selects all the shocks, and each later row those of one subtotal.
        self.groups = np.array([np.ones(self.shocked.size), *members])
        self.primary = data.size + self.variables.size
        self._results = slice(data.size, data.size + self.variables.size * len(self.groups))
        size = self._results.stop + experiment.explained.size * self.shocked.size
        require_memory(_STATES * 8 * size, f"stepping with {size:,} results and data")
        self.start = np.zeros(size)
        for block in data:
            block.view(self.start)[...] = program.database.values[block.name]

    @cached_property
    def endogenous(self) -> np.ndarray:
        return np.flatnonzero(self.is_endogenous)

    @cached_property
    def partitioned(self) -> bool:
        """Whether each shock is in exactly one subtotal."""
        return len(self.groups) > 1 and bool((self.groups[1:].sum(axis=0) == 1).all())

    @cached_property
    def origin(self) -> np.ndarray:
        """The starting level of each levels change variable, and zero for the others."""
        origin = np.zeros(self.variables.size)
        for name, level in self.program.model.levels.items():
            if level.change and level.linear in self.variables:
                origin[self.variables[level.linear].span] = self.start[self.data[name].span]
        return origin

    @cached_property
    def generated(self) -> np.ndarray:
        """The positions of the variables that the passes added."""
        return self.variables.positions(
            name for name in self.variables.blocks if name in self.program.model.roles
        )

    def results(self, state: np.ndarray) -> np.ndarray:
        """A row of totals, then one for each subtotal."""
        return state[self._results].reshape(len(self.groups), self.variables.size)

    def contributions(self, state: np.ndarray) -> np.ndarray:
        """A row for each explained result, and a column for each shocked component."""
        return state[self._results.stop :].reshape(self.experiment.explained.size, self.shocked.size)

    def step_shocks(self, state: np.ndarray, share: float) -> np.ndarray:
        """Each step moves a shocked level by the same amount, so its percent change depends on where it is."""
        growth = np.where(self.percent[self.shocked], 1 + self.results(state)[0, self.shocked] / 100, 1.0)
        if (gone := self.shocked[(growth < 1e-12) & ~self.unsplit]).size:
            levels = self.variables.renamed({v.linear: name for name, v in self.program.model.levels.items()})
            raise SolveError(
                f"the level of {levels.names(gone)} is zero, so it has no percent change",
                hint="This method makes a pass at the very end. For -100% use midpoint or euler, or name no method.",
            )
        return np.where(self.unsplit, self.shocks, self.shocks * share / growth)

    def land(self, state: np.ndarray) -> None:
        """Put the shocked components exactly where their shocks take them, free of the steps' rounding."""
        if self.unsplit.any():
            return
        self.results(state)[:, self.shocked] = self.groups * self.shocks
        shocked = np.zeros(self.variables.size, dtype=bool)
        shocked[self.shocked] = True
        for name, level in self.program.model.levels.items():
            if level.linear in self.variables:
                span, data = self.variables[level.linear].span, self.data[name].span
                start, shock = self.start[data], self.results(state)[0, span]
                np.copyto(
                    state[data],
                    start + shock if level.change else start * (1 + shock / 100),
                    where=shocked[span],
                )

    def at(self, state: np.ndarray) -> Evaluator:
        """Over a new database, with a state's data. The formulas are not redone."""
        self.bind(state, database := self.program.database.fork())
        return Evaluator(database)

    def bind(self, state: np.ndarray, database: Database) -> None:
        frozen = state.view()
        frozen.flags.writeable = False
        for block in self.data:
            database.values[block.name] = block.view(frozen)
