"""Solve a levels model from any start: by least squares within the bounds, then Newton's method."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from linsolve.database.actions import names_in
from linsolve.errors import SolveError
from linsolve.methods.finish import Root, settle_states
from linsolve.methods.least_squares import LeastSquaresIterate, iterates
from linsolve.methods.problem import Advance, Outcome
from linsolve.preparing.agents import cells_of
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.scales import measure
from linsolve.preparing.solved import Solved
from linsolve.strategies.guesses import Guesses
from linsolve.system.equations import locate_rows
from linsolve.system.levels_equations import LevelsEquations
from linsolve.system.levels_path import LevelsPath
from linsolve.system.residuals import evaluate
from linsolve.verify.determinacy import Flaw
from tablo.passes.linearise import linearise

# From this residual on, Newton's method is tried.
_NEAR = 1e-4
# A model with up to this many equations gets some more starts if its own fails.
_SMALL, _SPARE_STARTS = 3000, 6


class LeastSquares:
    def __init__(self, prepared: Prepared, advance: Advance) -> None:
        self.prepared, self.advance = prepared.without_subtotals(), advance
        model = prepared.program.model
        linear = prepared.program.database.memo.call(linearise, model, frozenset(model.equations))
        self.equations = LevelsEquations(
            replace(self.prepared, linear=linear).system(), linear.residuals, prepared.pairs
        )
        self.equations.system.solver.strict = False
        self._confine()
        self.guesses = Guesses(self.prepared, self.equations)
        self.nearest: LeastSquaresIterate | None = None
        self.flaw: SolveError | None = None

    def solve(self) -> Solved:
        for start in self._starts():
            if solved := self.solve_from(start):
                return solved
        raise self.failure()

    def _starts(self) -> Iterator[np.ndarray]:
        own = self.guesses.own()
        # Among thousands of pairs, some factor is always near enough to zero to keep the steps short.
        crowded = own.size > _SMALL and bool(self.prepared.pairs)
        if not crowded:
            yield own
        with suppress(SolveError):
            natural = self._natural(own)
            yield from (self.guesses.roomy(scale * natural) for scale in ((100, 1) if crowded else (1, 100)))
        if crowded:
            yield own
        random = np.random.default_rng(0)
        for _ in range(_SPARE_STARTS if own.size <= _SMALL else 0):
            yield self.guesses.random(random)

    def solve_from(self, start: np.ndarray) -> Solved | None:
        threshold, before = _NEAR, start
        # The matrix changes too much in a step for old factors to help.
        solve = partial(self.equations.system.matrix.solve, refactor=True)
        try:
            for point in iterates(self.equations, start, solve):
                self.advance(float(np.clip(np.log(point.residual + 1e-300) / np.log(1e-8), 0, 1)))
                if self.nearest is None or point.residual < self.nearest.residual:
                    self.nearest = point
                if point.residual < threshold:
                    state = self._converge(point, before)
                    if state is not None and (solved := self.finish(state, "interior point and Newton")):
                        return solved
                    threshold = point.residual / 30
                before = point.z
        except SolveError as error:
            self.flaw = self.flaw or error
        return None

    def _converge(self, point: LeastSquaresIterate, before: np.ndarray) -> np.ndarray | None:
        """Newton's method from an iterate, with the faster falling factor of each pair held at zero."""
        path, state = self._path(), self.equations.state(point.z)
        path.units[path.system.endogenous] = point.sizes
        path.factor_sizes = path.units[path.factor_results]
        first, second = state[path.factors] / self.equations.state(before)[path.factors]
        root = self._settle(path, state, np.array([first <= second, first > second]))
        return root.state if root else None

    def finish(self, state: np.ndarray, method: str) -> Solved | None:
        """Confirm a solution in the sizes that things have there. Those of a flat start mean nothing."""
        path = self._path()
        try:
            found = measure(self.prepared, path, state, state[path.factors])
        except SolveError as error:
            self.flaw = error
            return None
        path.units, path.factor_sizes = (np.where(sizes > 1e-100, sizes, 1.0) for sizes in found)
        first, second = state[path.factors] / path.factor_sizes
        if (root := self._settle(path, state, np.array([first <= second, first > second]))) is None:
            return None
        path.system.results(root.state)[0, path.system.endogenous[self.equations.stuck]] = 0
        outcome = Outcome(root.state, root.error, method)
        return Solved(self.prepared, path.system, outcome, path.factor_sizes, exact=True)

    def resolution(self, z: np.ndarray) -> np.ndarray:
        """How far each unknown may be from a solution's and still be the same. Each has its own units."""
        least = 1e-6 * np.abs(z) + 1e-9 * self.guesses.sizes
        with suppress(SolveError):
            least += 1e-8 * self._natural(z)
        return np.where(self.equations.stuck, np.inf, least)

    def _natural(self, z: np.ndarray) -> np.ndarray:
        path, state = self._path(), self.equations.state(z)
        return np.asarray(measure(self.prepared, path, state, state[path.factors])[0][path.system.endogenous])

    def _path(self) -> LevelsPath:
        prepared = self.prepared
        path = LevelsPath(prepared.system(), prepared.linear.residuals, prepared.pairs, signed=False)
        # Without pairs there are no ties, and a singular matrix means that the solution is not determined.
        path.system.solver.strict = not prepared.pairs
        return path

    def _settle(self, path: LevelsPath, state: np.ndarray, zero: np.ndarray) -> Root | None:
        try:
            path.directions(state, zero, moving=False)
        except SolveError as error:
            self.flaw = error
            return None
        return settle_states(path, state, 0.0, zero)

    @property
    def met_equations(self) -> bool:
        return self.nearest is not None and self.nearest.residual < 1e-9

    def failure(self) -> SolveError:
        if self.flaw and self.met_equations:
            return Flaw(self.flaw.message, self.flaw.span, self.flaw.hint)
        if self.flaw and self.nearest is None:
            return self.flaw
        assert self.nearest is not None
        misses = np.abs(self.nearest.residuals)
        worst = np.argsort(-misses, kind="stable")[: np.count_nonzero(misses > 0.1 * misses.max())]
        layout, places = locate_rows(self.equations.system.equations, worst)
        return SolveError(
            f"no solution was found: the interior-point method left a relative residual of {misses.max():.2g}",
            hint="\n".join(
                [
                    "These equations are furthest from holding:",
                    *(f"  {line}" for line in layout.summary(places)),
                    "They may be impossible to meet together. If not, try other starting values, or several starts.",
                    *self._held_signs(self.nearest),
                ]
            ),
        )

    def _held_signs(self, point: LeastSquaresIterate) -> Iterator[str]:
        system = self.equations.system
        if (falling := system.endogenous[self.equations.percent & (point.z < 1)]).size:
            yield (
                f"{system.variables.names(falling, 4)} neared -100%, and this method keeps the sign of a "
                "percent-change variable. If it may reach or pass zero, declare it with (change)."
            )

    def _confine(self) -> None:
        """The factors of the products are positive. Fixed bounds also keep their variables where all is defined."""
        prepared, equations = self.prepared, self.equations
        for root in prepared.roots:
            equations.lower[equations.columns(root)] = 0
        database, levels = prepared.program.database, prepared.model.levels
        evaluator = equations.system.at(equations.state(equations.start))
        for statement in prepared.complementarities:
            for bound, lower in ((statement.lower, True), (statement.upper, False)):
                moving = (
                    equations.columns(name).max(initial=-1) >= 0 for name in names_in(bound) & levels.keys()
                )
                if bound is not None and not any(moving):
                    where = f"complementarity {statement.name}"
                    limits = evaluate(evaluator, bound, statement.quantifiers, where, statement.span)
                    cells = cells_of(database, statement.variable, statement.quantifiers)
                    equations.confine(statement.variable.name, cells, limits.ravel("F"), lower)
        # Equal bounds leave no interior. The pairs still hold such a variable.
        closed = ~(equations.lower < equations.upper)
        equations.lower[closed], equations.upper[closed] = -np.inf, np.inf
