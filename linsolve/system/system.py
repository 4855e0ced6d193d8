"""A model with its data, closure and shocks, as a path that a method can step along."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

import numpy as np

from linsolve.algebra import Solver
from linsolve.algebra.solver import LARGE
from linsolve.database.actions import moving_names, names_in
from linsolve.database.conditions import broken_bound
from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator
from linsolve.database.program import Program
from linsolve.database.sets import listing
from linsolve.errors import InputError, SolveError
from linsolve.system.blocks.solver import BlockSolver
from linsolve.system.blocks.terms import GiveWay
from linsolve.system.equations import coefficients_read, number_equations
from linsolve.system.state import Experiment, StateLayout
from linsolve.system.units import error_floor
from linsolve.system.updates import Updates
from linsolve.system.whole_matrix import WholeMatrix
from tablo.passes.linearise import LinearForm

T = TypeVar("T")

# Of each equation's terms. GEMPACK's 32-bit solves leave about 1e-7.
_TOLERANCE = 1e-9
_CHUNK = 32_768  # entries; a few arrays of this length stay in the cache


class System(StateLayout):
    """`factors` names the levels variables that stand in perturbed products. With any, the path is artificial,
    so bounds and assertions need hold only at the end.

    A large system is solved by blocks for as long as they can do it, and any other by its whole `matrix`. The
    `solver` has the tolerance and the strictness for both.
    """

    def __init__(
        self, program: Program, linear: LinearForm, experiment: Experiment, factors: Sequence[str] = ()
    ) -> None:
        # The program keeps the starting values. The passes work in this.
        self.database, self._factors, self.solver = program.database.fork(), factors, Solver(_TOLERANCE)
        self._evaluator = Evaluator(self.database)
        self.equations = number_equations(program.model, linear.equations, self._evaluator)
        self.updates = self._evaluator.once(Updates, program.model, linear.updates)
        super().__init__(program, experiment, self.updates.layout)
        self._moving = moving = moving_names(program.actions, self.data.blocks)
        self._by_blocks = sum(equation.count for equation in self.equations) >= LARGE
        self._block_residual = 0.0
        active = frozenset(block.name for block in self.variables if self.moves[block.span].any())
        reads = set[str]().union(
            *(self.database.memo.call(coefficients_read, e, active) for e in self.equations)
        )
        self._redo_formulas = self._formulas_for(reads)
        self.proportional = not (self.updates.explicit or self.updates.per_step or self.unsplit.any())
        # A counter that nothing reads leaves the results as they are.
        iterated = moving_names(
            program.actions, (u.target.name for u in self.updates.iterated)
        ) - moving_names(program.actions, ())
        self.counts_steps = bool(self.unsplit.any() or iterated & reads)
        self._has_remainder = bool(self.partitioned and self.groups[-1].any())
        self.lowest_factors = self.start[self.data.positions(factors)]
        self._bounded = [
            declared for name, declared in program.declared.items() if name in moving and declared.bounds
        ]
        self._redo_bounded = program.compile_pass(
            set(self.data.blocks), [d.name for d in self._bounded], False
        )
        self._opening = program.database.values
        if not self._by_blocks:
            # Faults in the equations show now.
            _ = self.matrix
        self._refuse_moving_rows(linear, moving)
        self._repeatable = self._compare_first_pass((reads | self.updates.reads) & moving)

    def _formulas_for(self, reads: set[str]) -> Callable[[Database], None]:
        return self.program.compile_pass(set(self.data.blocks), reads | self.updates.reads, not self._factors)

    def _refuse_moving_rows(self, linear: LinearForm, moving: set[str]) -> None:
        for equation in linear.equations:
            if names := sorted(names_in(*(q.condition for q in equation.quantifiers)) & moving):
                message = f"the condition on equation {equation.name} uses {names[0]}, which changes in a simulation"
                raise InputError(
                    message, equation.span, "Test a parameter, or put the condition in an IF term."
                )

    def _compare_first_pass(self, names: set[str]) -> bool:
        """Whether the formulas, redone from the starting data, give what they gave in file order."""
        self.bind(self.start, self.database)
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

    @cached_property
    def matrix(self) -> WholeMatrix:
        """At the loaded state."""
        return WholeMatrix(self, self._evaluator, self.equations, self._moving, self.solver)

    @cached_property
    def _blocks(self) -> tuple[BlockSolver, Callable[[Database], None]]:
        """The solver, and the formulas that it needs: none of those for results that are always zero."""
        self.load(self.start)
        blocks = BlockSolver(self, self._evaluator, self.equations, self._moving)
        return blocks, self._formulas_for(blocks.reads)

    def _attempt(self, state: np.ndarray, work: Callable[[BlockSolver | WholeMatrix], T]) -> T:
        """Load a state, and do some work with its equations."""
        if self._by_blocks:
            with suppress(GiveWay):
                blocks, redo = self._blocks
                self.load(state, redo)
                blocks.evaluate(self.database, state, self.solver.tolerance, self.solver.strict)
                found = work(blocks)
                self._block_residual = blocks.worst_residual
                return found
            self._by_blocks = False
            self.__dict__.pop("_blocks", None)
        self.load(state)
        return work(self.matrix)

    def load(self, state: np.ndarray, redo: Callable[[Database], None] | None = None) -> None:
        """Put a state's data in the database, and redo the formulas and assertions."""
        if state is self.start and not self._repeatable:
            self.database.values.update(self._opening)
        else:
            self.bind(state, self.database)
            (redo or self._redo_formulas)(self.database)

    @property
    def worst_residual(self) -> float:
        return max(self.solver.worst_residual, self._block_residual)

    @property
    def undetermined(self) -> np.ndarray:
        """The components that a singular matrix left free."""
        return self.matrix.undetermined if "matrix" in vars(self) else np.zeros(0, dtype=int)

    def change(
        self, state: np.ndarray, share: float, spare: np.ndarray | None = None, parts: bool = True
    ) -> np.ndarray:
        """One pass: the change in the state from this share of the shocks."""
        change = np.empty_like(state) if spare is None else spare
        # Where the subtotals share out all the shocks, the last is what the others leave.
        count = len(self.groups) - self._has_remainder if parts else 1

        def solve(equations: BlockSolver | WholeMatrix) -> None:
            shocks = self.groups[:count] * self.step_shocks(state, share)
            self._move(state, equations.steps(shocks, share), change)
            if parts and self.experiment.explained.size:
                growth = 1 + self.explainer.of(self.results(state)[0]) * self.explainer.of(self.percent) / 100
                slopes = self.explainer.slopes(equations.slopes)
                np.multiply(slopes, np.outer(growth, shocks[0]), out=self.contributions(change))

        self._attempt(state, solve)
        if parts and self._has_remainder:
            rows = self.results(change)
            for span, _ in self._chunks:
                np.subtract(rows[0, span], rows[1:-1, span].sum(axis=0), out=rows[-1, span])
        return change

    def movement(self, state: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The change in the loaded state from one step of the variables, given as `results` are."""
        self._move(state, steps, change := np.empty_like(state))
        self.contributions(change)[...] = 0
        return change

    def _move(self, state: np.ndarray, steps: Iterable[np.ndarray], change: np.ndarray) -> None:
        """A step is a percent change from where the state is, and a result one from the start."""
        totals = self.results(state)[0]
        for k, (step, row) in enumerate(zip(steps, self.results(change), strict=False)):
            if not k:
                self.updates.change(self.database, self.variables, step, change[: self.data.size])
            for span, percent in self._chunks:
                if percent is False:
                    row[span] = step[span]
                else:
                    growth = np.multiply(totals[span], percent, out=row[span])
                    growth += 1
                    growth *= step[span]

    @cached_property
    def _chunks(self) -> list[tuple[slice, np.ndarray | float | bool]]:
        """Runs of the variables, each with 0.01 where they are percent changes, or False if none is."""
        spans = [slice(first, first + _CHUNK) for first in range(0, self.variables.size, _CHUNK)]
        marks = ((span, self.percent[span]) for span in spans)
        return [(span, 0.01 if own.all() else own / 100 if own.any() else False) for span, own in marks]

    def used_shocks(self, state: np.ndarray) -> np.ndarray:
        """Marks the shocked components that some equation has, at a state, with a coefficient other than zero."""
        return self._attempt(state, lambda equations: equations.used_shocks())

    def breach(self, state: np.ndarray) -> SolveError | None:
        if not self._factors:
            return self.broken_bound(state)
        self.lowest_factors = np.minimum(self.lowest_factors, state[self.data.positions(self._factors)])
        return None

    def broken_bound(self, state: np.ndarray) -> SolveError | None:
        """The first declared bound that a state's data break."""
        if self.program.simulation.bounds == "no":
            return None
        self.bind(state, self.database)
        self._redo_bounded(self.database)
        for declared in self._bounded:
            if failure := broken_bound(self.database, declared, self._opening[declared.name]):
                return failure
        return None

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

    @cached_property
    def _floor(self) -> np.ndarray:
        # For each change variable, the change that matches 1% in the other terms of its equations.
        units, model = (self.moves & self.percent).astype(float), self.program.model
        if units.any() and (self.moves > self.percent).any():
            units = self._attempt(self.start, lambda equations: equations.natural_units(units))
        floor = error_floor(model, self.data, self.variables, self.start, units)
        # The solver's own variables matter only through the model's.
        for name in (*self._factors, *(name for name in model.levels if name in model.roles)):
            floor[self.data[name].span] = np.inf
            floor[self.data.size :][self.variables[model.levels[name].linear].span] = np.inf
        return floor
