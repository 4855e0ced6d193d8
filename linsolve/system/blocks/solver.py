"""Solve each pass by iterating on the core alone."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from linsolve.algebra.bordered import BorderedLU
from linsolve.algebra.condense import CondensedLU, Strategy
from linsolve.algebra.condition import STEPS, power_iteration
from linsolve.algebra.core import ZeroPivot
from linsolve.algebra.correct import Corrected, LinearTask, Predictor, correct, largest_weighted
from linsolve.algebra.entries import scatter
from linsolve.algebra.factors import MODEST, PEAK_BYTES, Factors
from linsolve.algebra.iterated import LU
from linsolve.algebra.room import require_room
from linsolve.algebra.singular import SingularMatrix
from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator
from linsolve.system.blocks.core_matrix import core_matrix
from linsolve.system.blocks.plan import plan_blocks
from linsolve.system.blocks.reverse import Reverse
from linsolve.system.blocks.row_sizes import RowSizes
from linsolve.system.blocks.sweep import Sweep
from linsolve.system.blocks.terms import GiveWay, read_blocks
from linsolve.system.blocks.units import natural_units, used_components
from linsolve.system.equations import LinearEquation
from linsolve.system.state import StateLayout

# The estimate of the condition from which the whole matrix is asked whether it is singular. It is a tenth of that
# matrix's own limit, and this estimate errs high.
_DOUBTFUL = 3e5
# Rough factors must cut an error by this factor along their weakest direction.
_CONTRACTION = 0.3
# A right-hand side with no pattern must be met to this share, by a solution that has not grown by this factor.
_PROBE_TOLERANCE, _PROBE_GROWTH = 3e-4, 100.0
# Contributions feed back into nothing, and are made to add up afterwards.
_TRANSPOSED_LEEWAY = 100.0
# How many of the data, and of the shocks, stand for a state.
_FEATURES, _FEW = 500, 20
_FEWEST_SWEEPS, _MOST_SWEEPS = 12, 120
# Work is counted in entries of a sparse matrix-vector product, never by a clock, so that runs repeat.
_CALL_WORK, _BUILD_WORK = 2_000, 60


class BlockSolver:
    """Any method raises GiveWay if it cannot be sure of its answer.

    `worst_residual` is relative to the terms of a row. Only the core's rows have one: the others are exact to rounding.
    """

    def __init__(
        self, layout: StateLayout, evaluator: Evaluator, equations: list[LinearEquation], moving: set[str]
    ) -> None:
        blocks = read_blocks(evaluator, equations, layout.variables, moving)
        # The plan takes the terms of idle variables out, but they still tell of units.
        self._written = [replace(equation) for equation in blocks]
        self.plan = plan = plan_blocks(blocks, layout.variables, layout.is_endogenous)
        self.layout, self.sweep, self.shocked = layout, Sweep(plan, layout.variables.size), layout.shocked
        random, given = np.random.default_rng(0), np.flatnonzero(layout.start[: layout.data.size])
        self._sampled = [
            random.choice(one, min(one.size, _FEATURES), replace=False) for one in (given, self.shocked)
        ]
        self.reads = set[str]().union(*(one.reads for one in self.sweep.coefficients))
        self.worst_residual, self.factorisations, self.sweeps = 0.0, 0, 0
        self._lu: LU | None = None
        self._predictors: dict[str, Predictor] = {}
        trunk = [term for equation in plan.definitions + plan.core for term in equation.terms]
        self._sweep_work = sum(term.points / 2 + _CALL_WORK for term in trunk) + _CALL_WORK
        self._rough = self.sweep.size > MODEST
        # The account of the present factors, in sweeps.
        self._price = self._spent = self._cost = 0.0
        # `needed` is what a solve took when they were new.
        self._passes = self._needed = 0
        self._fresh, self._norm = True, np.zeros(0)
        self._rows = RowSizes(self.sweep, self.shocked, partial(self._inverse, False))

    def evaluate(self, database: Database, state: np.ndarray, tolerance: float, strict: bool) -> None:
        """At a state, whose values the database has. Some of its data and shocks say where it is on the path."""
        self.sweep.evaluate(database)
        (data, shocked), layout = self._sampled, self.layout
        moved = (
            layout.results(state)[0, shocked[:_FEW]]
            / layout.shocks[np.searchsorted(self.shocked, shocked[:_FEW])]
        )
        self._features = np.concatenate(
            [[1.0], moved, np.log(np.abs(state[data] / layout.start[data]) + 1e-3)]
        )
        self._tolerance, self._strict = tolerance, strict
        if not np.isfinite(self._features.sum()):
            raise GiveWay

    def natural_units(self, known: np.ndarray) -> np.ndarray:
        return natural_units(self._written, known, self.layout.moves & (known == 0))

    def used_shocks(self) -> np.ndarray:
        names = {
            block.name
            for block in self.layout.variables
            if np.ptp(np.searchsorted(self.shocked, [block.start, block.stop]))
        }
        return np.asarray(used_components(self.plan, self.sweep.x.size, names)[self.shocked])

    def _refresh(self) -> None:
        """Factor the core, unless the factors that there are will do for this pass."""
        if not self.sweep.size:
            return
        # The average cost of a pass, with the factorisation, is least just before a pass exceeds it.
        worn = self._cost > max(1.2 * self._spent / max(self._passes, 1), self._price / 4)
        self._spent, self._passes, self._cost, self._fresh = (
            self._spent + self._cost,
            self._passes + 1,
            0.0,
            False,
        )
        if self._lu is None or worn or (self._strict and not self._meets_probe()):
            self._factor()

    def steps(self, shocks: np.ndarray, share: float) -> Iterator[np.ndarray]:
        """The step of every variable for each row of shocks: the total, then any parts. Each overwrites the last."""
        self._refresh()
        total = self._predictor("total", 1)
        parts = self._predictor("parts", len(shocks) - 1) if len(shocks) > 1 else total
        for k, own in enumerate(shocks):
            predictor, column = (parts, k - 1) if k else (total, 0)
            error = partial(self._rows.part_error if k else self._rows.error, self._tolerance)
            task = LinearTask(partial(self._residual, own), error, self._norm, self._tolerance)
            found = self._solve(task, predictor.guess(column) * share)
            self.worst_residual = max(self.worst_residual, found.error)
            predictor.learn(column, found.x / (share or 1.0))
            self.sweep.finish()
            if not np.isfinite(self.sweep.x.sum()):
                raise GiveWay
            yield self.sweep.x
        self.layout.program.messages.count_pass()

    def slopes(self, positions: np.ndarray) -> np.ndarray:
        """The derivatives of some components by each shocked one, after the steps of this pass.

        With the core's equations S y + B x = 0 and a result g'y + h'x, solve S'w = g. The derivatives are h - B'w.
        """
        reverse, columns = self._reverse, self.plan.columns
        predictor, slopes = (
            self._predictor("slopes", positions.size),
            np.empty((positions.size, self.shocked.size)),
        )
        for k, position in enumerate(positions.tolist()):
            direct = reverse.from_result(position)
            wanted, slopes[k] = direct.take(columns), direct.take(self.shocked)
            found = self._solve(self._transposed(wanted), predictor.guess(k) * wanted.any())
            predictor.learn(k, found.x)
            slopes[k] -= reverse.weights.take(self.shocked)
        if not np.isfinite(slopes.sum()):
            raise GiveWay
        return slopes

    def _transposed(self, wanted: np.ndarray) -> LinearTask:
        # A residual r leaves an error of r'y in the result, for shocks that move the core by y.
        sizes = self._rows.sizes if self._rows.sizes.any() else np.ones(wanted.size)
        weights = sizes / (np.abs(wanted) @ sizes or 1.0)
        return LinearTask(
            lambda rows: self._reverse.from_rows(rows).take(self.plan.columns) - wanted,
            lambda _, residual: largest_weighted(weights, residual),
            sizes,
            self._tolerance * _TRANSPOSED_LEEWAY,
            transposed=True,
        )

    @cached_property
    def _reverse(self) -> Reverse:
        return Reverse(self.sweep)

    def _predictor(self, name: str, columns: int) -> Predictor:
        if name not in self._predictors:
            self._predictors[name] = Predictor(columns, self.sweep.size, self._features.size)
        self._predictors[name].start(self._features)
        return self._predictors[name]

    def _residual(self, shocks: np.ndarray | float, core: np.ndarray) -> np.ndarray:
        self.sweep.x[self.shocked] = shocks
        return self.sweep.residual(core)

    def _inverse(self, transpose: bool, rhs: np.ndarray) -> np.ndarray:
        assert self._lu is not None
        return self._lu.solve(rhs[:, None], transpose)[:, 0]

    def _correct(self, task: LinearTask, guess: np.ndarray) -> Corrected:
        most = int(min(self._needed + max(self._price, _FEWEST_SWEEPS), _MOST_SWEEPS))
        found = correct(
            task, partial(self._inverse, task.transposed), guess, _MOST_SWEEPS if self._fresh else most
        )
        self._needed = max(self._needed, found.count * self._fresh)
        self.sweeps, self._cost = self.sweeps + found.count, self._cost + found.count
        return found

    def _solve(self, task: LinearTask, guess: np.ndarray) -> Corrected:
        """With the factors that there are, then with new ones, and then with exact ones."""
        while (found := self._correct(task, guess)).error > task.tolerance:
            if not self.sweep.size or (self._fresh and not self._rough):
                raise GiveWay
            self._rough &= not self._fresh
            self._factor()
            guess = np.zeros_like(guess)
        return found

    def _meets_probe(self) -> bool:
        """Whether the matrix is still far from singular. The shocks cannot tell: they may miss its weak direction."""
        predictor = self._predictor("probe", 1)
        task = LinearTask(
            lambda core: self._residual(0.0, core) - self._probe,
            lambda _, residual: largest_weighted(self._norm, residual),
            self._norm,
            _PROBE_TOLERANCE,
        )
        found = self._correct(task, guess if (guess := predictor.guess(0)).any() else self._probed)
        predictor.learn(0, found.x)
        grown = np.abs(found.x).max() > _PROBE_GROWTH * np.abs(self._probed).max()
        return found.error <= _PROBE_TOLERANCE and not grown

    def _factor(self) -> None:
        self._lu = None
        matrix = core_matrix(self.sweep)
        require_room(PEAK_BYTES * (matrix.nnz + matrix.shape[0]), f"factoring {matrix.shape[0]:,} equations")
        if not np.isfinite(matrix.data.sum()):
            raise GiveWay
        if self._rough:
            with suppress(ZeroPivot):
                self._lu = CondensedLU(matrix, Strategy(0.01, iterate=True, rough=True))
            self._rough = self._lu is not None and self._is_sound()
        if not self._rough:
            try:
                exact = Factors(matrix, strict=False).lu
            except SingularMatrix:
                raise GiveWay from None
            assert not isinstance(exact, BorderedLU)
            self._lu = exact
            if not self._is_sound():
                raise GiveWay
        assert self._lu is not None
        if self._rough and isinstance(self._lu, CondensedLU):
            self._lu.stop_iterating()
        work = self._lu.factor_work + _BUILD_WORK * matrix.nnz + 15 * self._sweep_work
        self._price = self._spent = work / (self._sweep_work + self._lu.solve_work)
        self._passes, self._needed, self._cost, self._fresh = 1, 0, 0.0, True
        self.factorisations += 1
        self._predictors.pop("probe", None)
        self._rows.forget()

    def _is_sound(self) -> bool:
        """Whether the factors are true to the equations. If those are nearly singular, give way.

        The condition is estimated as in `algebra/condition.py`, but from the terms as they were before they cancelled.
        """
        size, solve = self.sweep.size, partial(self._inverse, False)
        draws = iter(scatter(STEPS * size).reshape(STEPS, size))
        tried: list[tuple[np.ndarray, np.ndarray]] = []

        def excite(vector: np.ndarray) -> np.ndarray:
            rhs = self.sweep.uncancelled(vector) * next(draws)
            tried.append((rhs, solve(rhs)))
            return tried[-1][1]

        weakest, growths = power_iteration(excite, np.ones(size))
        # The second right-hand side is the first whose rows have their natural sizes.
        self._probe, self._probed = tried[min(len(tried) - 1, 1)]
        self._norm = 1 / np.abs(self._probe)
        if self._strict and not min(growths[1:]) < _DOUBTFUL:
            raise GiveWay
        missed = weakest - solve(self._residual(0.0, weakest))
        return bool(np.abs(missed).max() < _CONTRACTION and self._probe.all())
