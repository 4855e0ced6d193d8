"""A model with its data, closure and shocks, as something that a method can step through.

The state is one vector: the updated coefficients, the cumulative results, those of each subtotal, then the
contributions.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from linsolve import memory, threads
from linsolve.algebra import SingularMatrix, Solver
from linsolve.algebra.leaves import Order, TrunkSolver
from linsolve.algebra.room import fits_threads, side_by_side
from linsolve.algebra.solver import HUGE, LARGE
from linsolve.database.actions import moving_names, names_in
from linsolve.database.conditions import broken_bound
from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator
from linsolve.database.layout import Layout
from linsolve.database.program import Program
from linsolve.database.sets import listing
from linsolve.errors import InputError, SolveError
from linsolve.memory import require_memory
from linsolve.system.assemble import Assembler
from linsolve.system.contributions import Explainer
from linsolve.system.equations import number_equations
from linsolve.system.singular import singular_error
from linsolve.system.units import error_floor, natural_units, open_rows
from linsolve.system.updates import Updates
from tablo.passes.linearise import LinearForm

# Of each equation's terms. GEMPACK's 32-bit solves leave about 1e-7.
_TOLERANCE = 1e-9
# How many copies of the state the methods hold at once.
_STATES = 12
# Errors in subtotals do not feed back into the path.
_SUBTOTAL_LEEWAY = 100.0
# With fewer entries, two threads mostly wait for the interpreter. With more columns to solve for, they share those.
_TWIN_ENTRIES, _TWIN_COLUMNS = 300_000, 3
_TWIN_BYTES = 400  # for each entry, with room for new factors


@dataclass(frozen=True)
class Experiment:
    """`exogenous` and `shocks` cover all the `variables`; each subtotal lists positions among them, and so does
    `explained`, of the results whose contributions are wanted."""

    variables: Layout
    exogenous: np.ndarray
    shocks: np.ndarray
    subtotals: dict[str, np.ndarray]
    explained: np.ndarray = field(default_factory=lambda: np.zeros(0, int))


class System:
    """`factors` names the levels variables that stand in perturbed products. With any, the path is artificial,
    so bounds and assertions need hold only at the end."""

    def __init__(
        self, program: Program, linear: LinearForm, experiment: Experiment, factors: Sequence[str] = ()
    ) -> None:
        self.program, self.experiment, self._factors = program, experiment, factors
        self._undetermined = np.zeros(0, dtype=int)
        # The program keeps the starting values. The passes work in this.
        self.database = program.database.fork()
        evaluator = Evaluator(self.database)
        self.equations = equations = number_equations(program.model, linear.equations, evaluator)
        self.solver = Solver(_TOLERANCE, leeway=_SUBTOTAL_LEEWAY)
        self._trunk = TrunkSolver(self.solver)
        self._lay_out_variables()
        self.updates = evaluator.once(Updates, program.model, linear.updates)
        self.data = self.updates.layout
        moving = moving_names(program.actions, self.data.blocks)
        self._left = Assembler(evaluator, equations, self.variables, self.endogenous, moving)
        self._right = Assembler(evaluator, equations, self.variables, self.shocked, moving)
        wanted = self._left.reads | self._right.reads | self.updates.reads
        self._redo_formulas = program.compile_pass(set(self.data.blocks), wanted, not factors)
        self.proportional = not (self.updates.explicit or self.updates.per_step or self.unsplit.any())
        # A counter that nothing reads leaves the results as they are.
        iterated = moving_names(
            program.actions, (u.target.name for u in self.updates.iterated)
        ) - moving_names(program.actions, ())
        self.counts_steps = bool(self.unsplit.any() or iterated & (self._left.reads | self._right.reads))
        self._results = slice(self.data.size, self.data.size + self.variables.size * len(self.groups))
        size = self._results.stop + experiment.explained.size * self.shocked.size
        require_memory(_STATES * 8 * size, f"stepping with {size:,} results and data")
        self.start = np.zeros(size)
        self._steps = np.zeros((len(self.groups), self.variables.size))
        self._has_remainder = bool(self.partitioned and self.groups[-1].any())
        self.primary = self.data.size + self.variables.size
        for block in self.data:
            block.view(self.start)[...] = program.database.values[block.name]
        self.lowest_factors = self.start[self.data.positions(factors)]
        self._bounded = [
            declared for name, declared in program.declared.items() if name in moving and declared.bounds
        ]
        self._guess: np.ndarray | None = None
        self._twin: System | None = None
        self._floors: list[np.ndarray] = []  # at most one, shared with the twin
        self._redo_bounded = program.compile_pass(
            set(self.data.blocks), [d.name for d in self._bounded], False
        )
        self._opening = program.database.values
        self._refuse_moving_rows(linear, moving)
        self._repeatable = self._compare_first_pass(wanted & moving)

    def _refuse_moving_rows(self, linear: LinearForm, moving: set[str]) -> None:
        for equation in linear.equations:
            if names := sorted(names_in(*(q.condition for q in equation.quantifiers)) & moving):
                message = f"the condition on equation {equation.name} uses {names[0]}, which changes in a simulation"
                raise InputError(
                    message, equation.span, "Test a parameter, or put the condition in an IF term."
                )

    def _compare_first_pass(self, names: set[str]) -> bool:
        """Whether the formulas, redone from the starting data, give what they gave in file order."""
        self.bind(self.start)
        self._redo_formulas(self.database)
        values = self.database.values
        unequal = (name for name in names if (values[name] != self._opening[name]).any())
        differing = sorted(n for n in unequal if not np.allclose(values[n], self._opening[n], 1e-9, 1e-12))
        values.update(self._opening)
        if differing:
            self.program.messages.warn(
                f"The formulas give {listing(differing)} other values when they are redone, so results depend on the "
                "number of steps. A formula that alters updated data, or reads it before its last initial formula, "
                "should be initial."
            )
        return not differing

    def _lay_out_variables(self) -> None:
        """Keep only the variables that can move: the others are zero throughout.

        Generated ones all stay, so that the layout is the same whatever the perturbation.
        """
        experiment, declared = self.experiment, self.program.model.variables
        moves = ~experiment.exogenous | (experiment.shocks != 0)
        active = [block for block in experiment.variables if moves[block.span].any() or "@" in block.name]
        self.variables = Layout((block.name, block.sets) for block in active)
        places = experiment.variables.positions(self.variables.blocks)
        sizes = [block.stop - block.start for block in active]
        self.endogenous = np.flatnonzero(~experiment.exogenous[places])
        self.explainer = Explainer(experiment.explained, places, experiment.exogenous, experiment.shocks)
        self.shocked = np.flatnonzero(experiment.shocks[places])
        self.shocks = experiment.shocks[places[self.shocked]]
        self.percent = np.repeat(np.array([not declared[block.name].change for block in active], bool), sizes)
        self.unsplit = np.repeat(np.array([declared[block.name].no_split for block in active], bool), sizes)[
            self.shocked
        ]
        members = [np.isin(places[self.shocked], positions) for positions in experiment.subtotals.values()]
        # Row 0 selects all the shocks, and each later row those of one subtotal.
        self.groups = np.array([np.ones(self.shocked.size), *members])

    @property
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
        return self.variables.positions(name for name in self.variables.blocks if "@" in name)

    def results(self, state: np.ndarray) -> np.ndarray:
        """A row of totals, then one for each subtotal."""
        return state[self._results].reshape(len(self.groups), self.variables.size)

    def contributions(self, state: np.ndarray) -> np.ndarray:
        """A row for each explained result, and a column for each shocked component."""
        return state[self._results.stop :].reshape(self.experiment.explained.size, self.shocked.size)

    def load(self, state: np.ndarray) -> None:
        """Put a state's data in the database, and redo the formulas and assertions."""
        self.database.regime = 0
        if state is self.start and not self._repeatable:
            self.database.values.update(self._opening)
        else:
            self.bind(state)
            self._redo_formulas(self.database)

    @property
    def regime(self) -> int:
        return self.database.regime

    def matrices(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The columns of the endogenous and of the shocked components, at the loaded state."""
        return self._left.matrix(), self._right.matrix()

    def left(self) -> sparse.csr_array:
        return self._left.matrix()

    def right(self) -> sparse.csr_array:
        return self._right.matrix()

    def change(
        self, state: np.ndarray, share: float, spare: np.ndarray | None = None, parts: bool = True
    ) -> np.ndarray:
        """One pass: the change in the state from this share of the shocks."""
        self.load(state)
        order, left = self._left.ordered() if self._left.shape[0] >= LARGE else (None, self.left())
        right = self.right()
        shocks = self.groups * self.step_shocks(state, share)
        # Where the subtotals share out all the shocks, the last is what the others leave.
        solved = len(shocks) - self._has_remainder
        rhs = np.empty((left.shape[0], solved), order="F")
        self._each(lambda k: np.copyto(rhs[:, k], right @ -shocks[k]), solved)
        answers = self._solve_by_parts(order, left, rhs) if order else None
        if order and (answers is None or self.experiment.explained.size):
            left = self._left.again()
        if answers is None:
            answer = self.solve(left, rhs, self._guess * share if self._guess is not None else None)
            self._guess, answers = answer / share if len(rhs) < LARGE else None, list(answer.T)
        steps = self._steps

        def place(k: int) -> None:
            steps[k][self.endogenous], steps[k][self.shocked] = answers[k], shocks[k]

        self._each(place, solved)
        if self._has_remainder:
            parts = [steps[:, span] for span in threads.shares(self.variables.size)]
            side_by_side(lambda part: np.subtract(part[0], part[1:-1].sum(axis=0), out=part[-1]), parts)
        change = self.movement(state, steps, spare)
        if self.experiment.explained.size:
            growth = 1 + self.explainer.of(self.results(state)[0]) * self.explainer.of(self.percent) / 100
            self.contributions(change)[...] = self.explainer.slopes(left, right, self.solver) * np.outer(
                growth, shocks[0]
            )
        return change

    def _solve_by_parts(
        self, order: Order, left: sparse.csr_array, rhs: np.ndarray
    ) -> list[np.ndarray] | None:
        """None on any trouble, which the whole matrix then explains."""
        answers = None
        if np.isfinite(rhs.sum()):
            with suppress(SingularMatrix):
                answers = self._trunk.solve(order, left, rhs)
        if answers is not None:
            self.program.messages.count_pass()
        return answers

    def _each(self, work: Callable[[int], object], count: int) -> None:
        """For the total and each subtotal."""
        if self.variables.size >= LARGE:
            side_by_side(work, range(count))
        else:
            for k in range(count):
                work(k)

    def worth_a_twin(self) -> bool:
        entries, columns = self._left.entries, len(self.groups) + self.experiment.explained.size
        return bool(self._twin) or (
            threads.allowed() > 1
            and not self._factors
            and _TWIN_ENTRIES <= entries < HUGE
            and columns <= _TWIN_COLUMNS
            and fits_threads(2)
            and not memory.shortage(_TWIN_BYTES * entries * columns, "a twin")
        )

    def twin(self) -> "System":
        if self._twin is None:
            other = copy(self)
            other.database, other._steps = self.database.fork(), self._steps.copy()
            evaluator = Evaluator(other.database)
            other._left, other._right = self._left.twin(evaluator), self._right.twin(evaluator)
            other.solver = self.solver.twin()
            other._trunk, other.explainer = self._trunk.twin(other.solver), self.explainer.twin(other.solver)
            self._twin = other
        self._twin.solver.tolerance, self._twin.solver.strict = self.solver.tolerance, self.solver.strict
        return self._twin

    @property
    def worst_residual(self) -> float:
        return max(self.solver.worst_residual, self._twin.worst_residual if self._twin else 0.0)

    @property
    def undetermined(self) -> np.ndarray:
        """The components that a singular matrix left free."""
        return self._undetermined if self._undetermined.size or not self._twin else self._twin.undetermined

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

    def solve(
        self,
        matrix: sparse.csr_array,
        rhs: np.ndarray,
        guess: np.ndarray | None = None,
        refactor: bool = False,
    ) -> np.ndarray:
        self.program.messages.count_pass()
        if not matrix.shape[0]:
            return rhs
        if not np.isfinite(rhs.sum()):
            raise SolveError("the results overflow", hint="Use more steps, or a smaller shock.")
        try:
            return self.solver.solve(matrix, np.asfortranarray(rhs), guess, refactor=refactor)
        except SingularMatrix as fault:
            self._undetermined = self.endogenous[np.asarray(fault.columns, dtype=int)]
            raise singular_error(
                fault, self.equations, self.variables, self.endogenous, self._zero_levels(self._undetermined)
            ) from None

    def _zero_levels(self, positions: np.ndarray) -> list[str]:
        """The percent-change levels among these components that start at zero."""
        names = []
        for name, level in self.program.model.levels.items():
            if not level.change and level.linear in self.variables:
                block, data = self.variables[level.linear], self.data[name]
                cells = positions[(positions >= block.start) & (positions < block.stop)] - block.start
                names += [self.data.name(k) for k in data.start + cells if self.start[k] == 0]
        return names

    def movement(self, state: np.ndarray, steps: np.ndarray, spare: np.ndarray | None = None) -> np.ndarray:
        """The change in the loaded state from one step of the variables, given as `results` are."""
        change = np.empty_like(state) if spare is None else spare
        self.updates.change(self.database, self.variables, steps[0], change[: self.data.size])
        growth = self.results(state)[0] * self.percent
        growth /= 100
        growth += 1
        self._each(lambda k: np.multiply(steps[k], growth, out=self.results(change)[k]), len(steps))
        self.contributions(change)[...] = 0
        return change

    def breach(self, state: np.ndarray) -> SolveError | None:
        if not self._factors:
            return self.broken_bound(state)
        self.lowest_factors = np.minimum(self.lowest_factors, state[self.data.positions(self._factors)])
        return None

    def broken_bound(self, state: np.ndarray) -> SolveError | None:
        """The first declared bound that a state's data break."""
        if self.program.simulation.bounds == "no":
            return None
        self.bind(state)
        self._redo_bounded(self.database)
        for declared in self._bounded:
            if failure := broken_bound(self.database, declared, self._opening[declared.name]):
                return failure
        return None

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

    def check_final(self, state: np.ndarray) -> None:
        """No pass is made at the final data, so their assertions are tested here."""
        if not np.isfinite(state).all():
            raise SolveError("the results overflow", hint="Use more steps, or a smaller shock.")
        self.program.compile_pass(set(self.data.blocks), ())(self.at(state).database)

    def scale(self, state: np.ndarray) -> np.ndarray:
        """What errors are measured against. A subtotal or contribution needs no more decimals than its total."""
        scale = np.abs(state)
        np.maximum(scale[: self._floor.size], self._floor, out=scale[: self._floor.size])
        rows = self.results(scale)
        np.maximum(rows[1:], rows[0], out=rows[1:])
        parts = self.contributions(scale)
        np.maximum(parts, self.explainer.of(rows[0], 1.0)[:, None], out=parts)
        return scale

    @property
    def _floor(self) -> np.ndarray:
        if not self._floors:
            self._floors.append(self._find_floor())
        return self._floors[0]

    def _find_floor(self) -> np.ndarray:
        self.load(self.start)
        model = self.program.model
        floor = error_floor(model, self.data, self.variables, self.start, self._units())
        # The solver's own variables matter only through the model's.
        for name in (*self._factors, *(name for name in model.levels if "@" in name)):
            floor[self.data[name].span] = floor[self.data.size :][
                self.variables[model.levels[name].linear].span
            ] = np.inf
        return floor

    def _units(self) -> np.ndarray:
        """For each change variable, the change that matches 1% in the other terms of its equations; else zero."""
        columns, units = np.concatenate([self.endogenous, self.shocked]), np.zeros(self.variables.size)
        known = self.percent[columns].astype(float)
        if known.any() and not known.all():
            units[columns] = natural_units(open_rows(self.matrices(), known), known)
        return units

    def at(self, state: np.ndarray) -> Evaluator:
        """Over a new database, with a state's data. The formulas are not redone."""
        self.bind(state, database := self.program.database.fork())
        return Evaluator(database)

    def bind(self, state: np.ndarray, database: Database | None = None) -> None:
        frozen = state.view()
        frozen.flags.writeable = False
        for block in self.data:
            (database or self.database).values[block.name] = block.view(frozen)
