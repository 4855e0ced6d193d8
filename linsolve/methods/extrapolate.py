"""Runs with different step counts over one subinterval, and Richardson extrapolation from them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import count
from math import prod

import numpy as np

from linsolve.errors import LinsolveError, SolveError
from linsolve.methods.chunks import sweep
from linsolve.methods.problem import Problem, located
from linsolve.methods.runge_kutta import Tableau, sharpen, step
from linsolve.methods.steppers import Stepper
from linsolve.methods.switches import Trace
from linsolve.readings import Readings, reading

Watcher = Callable[[np.ndarray, float], None]
"""Shown each state at which a pass is about to be made, and its t."""

# Jumps in a slope that are smaller than this share of its result's size may be rounding.
_LEAST_JUMP = 1e-5


def weights(counts: Sequence[int], order: int) -> list[float]:
    """Of the polynomial in 1/N^order through the runs, taken at zero."""
    return [prod(n**order / (n**order - m**order) for m in counts if m != n) for n in counts]


@dataclass
class Origin:
    """Where a subinterval starts. The pass there is made once, for all the runs of every attempt."""

    state: np.ndarray
    t: float
    slope: np.ndarray | None = None
    readings: Readings | None = None


class _Roughness:
    """The largest jump in each primary entry's slope, from one pass to the next. A few figures are enough."""

    def __init__(self, size: int, steps: int) -> None:
        self.jumps, self._steps = np.zeros(size, np.float32), steps
        self._last: np.ndarray | None = None

    def see(self, change: np.ndarray) -> None:
        def compare(span: slice) -> None:
            now = change[span].astype(np.float32)
            if not first:
                np.maximum(self.jumps[span], self._steps * np.abs(now - last[span]), out=self.jumps[span])
            last[span] = now

        first = self._last is None
        last = self._last = np.empty_like(self.jumps) if self._last is None else self._last
        sweep(compare, last.size)


class Subinterval:
    """The `traces` of its runs locate the switches of branches, unless `on_pass` is given to look for poles.

    `unsettled` are the entries whose slopes, at the last extrapolation, jumped about however many steps were taken.
    """

    def __init__(
        self,
        problem: Problem,
        stepper: Stepper,
        origin: Origin,
        length: float,
        watch: Watcher,
        on_pass: Callable[[int, float, Readings], None] | None = None,
    ) -> None:
        self.problem, self.stepper, self.origin, self.length = problem, stepper, origin, length
        self.start, self.t, self.watch, self._on_pass = origin.state, origin.t, watch, on_pass
        self.traces: dict[int, Trace] = {}
        self.unsettled = np.zeros(0, int)
        # Kept as differences from the start, so that what does not move is not touched by rounding.
        self._runs: dict[int, np.ndarray] = {}
        self._jumps: dict[int, np.ndarray] = {}

    @property
    def kinked(self) -> bool:
        return any(trace.kinked for trace in self.traces.values())

    @property
    def has_margins(self) -> bool:
        return any(trace.moves for trace in self.traces.values())

    def run(self, counts: Sequence[int], rough: bool = True) -> None:
        """Make those of these runs that have not been made.

        `rough` measures the jumps in the slopes of the coarsest and the finest that have several passes.
        """
        waiting = sorted(set(counts) - self._runs.keys())
        sloped = sorted(n for n in {*counts, *self._runs} if rough and self.stepper.passes(n) > 1)
        measured = sloped[:1] + sloped[-1:]
        self._jumps = {steps: jumps for steps, jumps in self._jumps.items() if steps in measured}
        while waiting:
            # Short steps teach the linear solver's guesses at least cost.
            steps = waiting.pop(-1 if self.problem.proportional else 0)
            try:
                self._run(steps, steps in measured)
            except LinsolveError:
                # Report the failure of the shortest run that fails, as GEMPACK does.
                for fewer in waiting if self.problem.proportional else ():
                    self._run(fewer, False)
                raise

    def _run(self, steps: int, rough: bool) -> None:
        passes, roughness = count(1), _Roughness(self.problem.primary, steps) if rough else None

        def change(state: np.ndarray, k: float, spare: np.ndarray | None, parts: bool) -> np.ndarray:
            with located(self.t + k * self.length / steps, f"pass {next(passes)} of the {steps}-step run"):
                found = self._change(steps, state, k, spare, parts)
            if roughness:
                roughness.see(found)
            return found

        self._runs[steps] = self.stepper.run(change, self.start, steps, self.problem.primary)
        if roughness:
            self._jumps[steps] = roughness.jumps

    def _change(
        self, steps: int, state: np.ndarray, k: float, spare: np.ndarray | None, parts: bool
    ) -> np.ndarray:
        share, origin = self.length / steps, self.origin
        self.watch(state, t := self.t + k * share)
        if not k and origin.slope is not None and origin.readings is not None:
            found, readings = np.multiply(origin.slope, share, out=spare), origin.readings
        else:
            opening = not k and self.problem.proportional
            with reading(readings := Readings(of_divisors=self._on_pass is not None)):
                found = self.problem.change(state, share, spare, parts or opening)
            if opening:
                origin.slope, origin.readings = found / share, readings
        self.traces.setdefault(steps, Trace(locating=self._on_pass is None)).see(t, readings)
        if self._on_pass:
            self._on_pass(steps, t, readings)
        return found

    def close(self, end: np.ndarray, t: float) -> Origin:
        """Read the margins at the state that the runs lead to, where no run has made a pass, if there are any.

        That pass also starts the next subinterval. If it fails, so will the next subinterval, and say why.
        """
        origin, readings = Origin(end, t), Readings()
        if self.has_margins:
            with suppress(SolveError), reading(readings):
                slope = self.problem.change(end, 1.0 if self.problem.proportional else self.length)
                if self.problem.proportional:
                    origin.slope, origin.readings = slope, readings
            self.traces[max(self.traces)].see(t, readings)
        return origin

    def embedded_step(self, tableau: Tableau) -> tuple[np.ndarray, np.ndarray]:
        """The state after one Runge-Kutta step, and the tableau's own estimate of its error."""

        def change(state: np.ndarray, k: float, spare: np.ndarray | None, parts: bool) -> np.ndarray:
            with located(self.t + k * self.length):
                return self._change(1, state, k, spare, parts)

        first = change(self.start, 0, None, True)
        taken = step(tableau, change, self.start, 0, 1.0, first, self.problem.primary)
        moved, error = taken.change, taken.error
        assert error is not None
        if self.kinked:
            np.maximum(error, np.abs(np.subtract(moved, first, out=first), out=first), out=error)
        state = np.add(self.start, moved, out=first)
        if tableau.crude and not self.kinked:
            sharpen(taken, self.problem.scale(state))
        return state, error

    def extrapolate(self, counts: Sequence[int], others: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The state extrapolated from the runs of `counts`, and its error, judged by the same from `others`."""
        state, error = np.empty_like(self.start), np.empty_like(self.start)
        own, rival = self._movement(counts), self._movement(others)
        # Across a kink the errors follow no series, so extrapolation is no better than the runs themselves.
        finest = sorted(counts)[-2:] if self.kinked else []

        def combine(span: slice) -> None:
            movement = own(span)
            np.add(self.start[span], movement, out=state[span])
            np.abs(movement - rival(span), out=error[span])
            for steps in finest:
                np.maximum(error[span], np.abs(self._runs[steps][span] - movement), out=error[span])

        sweep(combine, state.size)
        if len(self._jumps) > 1 and max(self._jumps) in (*counts, *others):
            self._doubt_rough_slopes(state, error)
        return state, error

    def apart(self, counts: Sequence[int], others: Sequence[int]) -> np.ndarray:
        """How far apart two extrapolations are."""
        found, own, rival = np.empty_like(self.start), self._movement(counts), self._movement(others)
        sweep(lambda span: np.abs(own(span) - rival(span), out=found[span]), found.size)
        return found

    def _movement(self, counts: Sequence[int]) -> Callable[[slice], np.ndarray]:
        terms = [(w, self._runs[n]) for n, w in zip(counts, weights(counts, self.stepper.order), strict=True)]
        return lambda span: reduce(np.add, (weight * run[span] for weight, run in terms))

    def _doubt_rough_slopes(self, state: np.ndarray, error: np.ndarray) -> None:
        """Runs that all overshoot into a flat region, or step over a pole, can agree and yet be wrong.

        It shows in their slopes, which then jump as much from pass to pass however many steps there are.
        """
        (few, coarse), (many, fine) = sorted(self._jumps.items())
        rough, least = np.zeros(fine.size, bool), self._least_jump

        def compare(span: slice) -> None:
            moved = np.abs(state[span] - self.start[span])
            rough[span] = (fine[span] > np.maximum(moved / 2, least[span])) & (
                fine[span] > coarse[span] * (1 + few / many) / 2
            )

        sweep(compare, fine.size)
        self.unsettled = np.flatnonzero(rough)
        error[self.unsettled] = np.maximum(error[self.unsettled], fine[self.unsettled])

    @cached_property
    def _least_jump(self) -> np.ndarray:
        return np.multiply(
            self.problem.scale(self.start)[: self.problem.primary], _LEAST_JUMP, dtype=np.float32
        )
