"""Runs with different step counts over one subinterval, and Richardson extrapolation from them."""

from collections.abc import Callable, Sequence
from itertools import count
from math import prod

import numpy as np

from linsolve.errors import LinsolveError
from linsolve.methods.problem import Problem, located
from linsolve.methods.runge_kutta import Tableau, step
from linsolve.methods.steppers import Stepper

Watcher = Callable[[np.ndarray, float], None]
"""Shown each state at which a pass is about to be made, and its t."""


def weights(counts: Sequence[int], order: int) -> list[float]:
    """Of the polynomial in 1/N^order through the runs, taken at zero."""
    return [prod(n**order / (n**order - m**order) for m in counts if m != n) for n in counts]


class Subinterval:
    def __init__(
        self, problem: Problem, stepper: Stepper, start: np.ndarray, t: float, length: float, watch: Watcher
    ) -> None:
        self.problem, self.stepper, self.start, self.t, self.length = problem, stepper, start, t, length
        self.watch = watch
        # Kept as differences from the start, so that what does not move is not touched by rounding.
        self._runs: dict[int, np.ndarray] = {}
        self._roughness: dict[int, np.ndarray] = {}
        self._regimes: set[int] = set()
        self._slope: np.ndarray | None = None

    def run(self, counts: Sequence[int], rough: bool = True) -> None:
        """Make those of these runs that have not been made.

        `rough` measures the jumps in their slopes, which only a comparison of two runs of several passes needs.
        """
        waiting = sorted(set(counts) - self._runs.keys())
        while waiting:
            # Short steps teach the linear solver's guesses at least cost.
            steps = waiting.pop(-1 if self.problem.proportional else 0)
            try:
                self._run(steps, rough)
            except LinsolveError:
                # Report the failure of the shortest run that fails, as GEMPACK does.
                for fewer in waiting if self.problem.proportional else ():
                    self._run(fewer, rough)
                raise

    def _run(self, steps: int, rough: bool) -> None:
        share = self.length / steps
        last: np.ndarray | None = None
        passes = count(1)
        roughness = np.zeros(self.problem.primary if rough else 0)

        def change(state: np.ndarray, k: float, spare: np.ndarray | None = None) -> np.ndarray:
            nonlocal last
            found = self._change(state, k, share, f"pass {next(passes)} of the {steps}-step run", spare)
            if last is not None:
                last -= found[: roughness.size]
                np.maximum(roughness, np.abs(last, out=last), out=roughness)
                last[:] = found[: roughness.size]
            else:
                last = found[: roughness.size].copy()
            return found

        self._runs[steps] = self.stepper.run(change, self.start, steps) - self.start
        self._roughness[steps] = steps * roughness

    def _change(
        self,
        state: np.ndarray,
        k: float,
        share: float,
        detail: str,
        spare: np.ndarray | None = None,
    ) -> np.ndarray:
        t = self.t + k * share
        with located(t, detail):
            self.watch(state, t)
            if not k and self._slope is not None:
                return self._slope * share
            found = self.problem.change(state, share, spare)
        self._regimes.add(self.problem.regime)
        if not k and self.problem.proportional:
            self._slope = found / share
        return found

    def embedded_step(self, tableau: Tableau) -> tuple[np.ndarray, np.ndarray]:
        """The change over one Runge-Kutta step, and the tableau's own estimate of its error."""

        def change(state: np.ndarray, k: float) -> np.ndarray:
            return self._change(state, k, self.length, "")

        taken = step(tableau, change, self.start, 0, 1.0, first := change(self.start, 0))
        assert taken.error is not None
        return taken.change, np.maximum(
            taken.error, np.abs(taken.change - first)
        ) if self.kinked else taken.error

    @property
    def kinked(self) -> bool:
        return len(self._regimes) > 1

    def error(self, counts: Sequence[int], others: Sequence[int]) -> np.ndarray:
        """Estimate the error of the extrapolation from `counts`, by comparing it with that from `others`."""
        movement = self.movement(counts)
        error = np.abs(movement - self.movement(others))
        if self.kinked:
            # Across a kink the errors follow no series, so extrapolation is no better than the runs themselves.
            for steps in sorted(counts)[-2:]:
                np.maximum(error, np.abs(self._runs[steps] - movement), out=error)
        sloped = sorted(n for n in {*counts, *others} if self.stepper.passes(n) > 1)
        if len(sloped) > 1:
            # Runs that all overshoot into a flat region can agree and yet be wrong. It shows in their slopes,
            # which then jump as much from pass to pass however many steps there are.
            coarse, fine = self._roughness[sloped[0]], self._roughness[sloped[-1]]
            least = np.maximum(np.abs(movement) / 2, 1e-5 * self.problem.scale(self.start))[: fine.size]
            rough = np.flatnonzero((fine > least) & (fine > coarse * (1 + sloped[0] / sloped[-1]) / 2))
            error[rough] = np.maximum(error[rough], fine[rough])
        return error

    def movement(self, counts: Sequence[int]) -> np.ndarray:
        """The change over the subinterval, extrapolated from the runs with these step counts."""
        self.run(counts)
        total = np.zeros_like(self.start)
        for steps, weight in zip(counts, weights(counts, self.stepper.order), strict=True):
            total += weight * self._runs[steps]
        return total
