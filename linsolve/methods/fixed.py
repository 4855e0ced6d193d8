"""Exactly the steps that were asked for."""

from collections.abc import Callable, Sequence

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.extrapolate import Origin, Subinterval
from linsolve.methods.problem import Advance, Outcome, Problem, along
from linsolve.methods.steppers import Stepper
from linsolve.readings import Readings


class _Poles:
    """Looks along the run of most steps for a divisor that changes sign."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.found: SolveError | None = None
        self._last = Readings()

    def see(self, steps: int, t: float, readings: Readings) -> None:
        if steps != self.steps or self.found:
            return
        for key, (span, signs) in readings.signs.items():
            if key in self._last.signs and (signs * self._last.signs[key][1] < 0).any():
                self.found = along(SolveError("a divisor has changed sign", span), t)
        self._last = readings


def solve_fixed(
    problem: Problem,
    stepper: Stepper,
    counts: Sequence[int],
    subintervals: int,
    advance: Advance,
    strayed: Callable[[SolveError], None],
) -> Outcome:
    """A pass may stray out of range, as in GEMPACK; `strayed` is told."""
    runs = counts if len(counts) > 1 or problem.counts_steps else [*counts, _companion(counts[0], stepper)]
    done, work = 0, subintervals * sum(stepper.passes(steps) for steps in runs)

    def watch(state: np.ndarray, t: float) -> None:
        nonlocal done
        advance(min(done / work, 1.0))
        done += 1
        if breach := problem.breach(state):
            strayed(along(breach, t))

    rough = sum(stepper.passes(steps) > 1 for steps in runs) > 1
    poles, unsettled = _Poles(max(runs)), [np.zeros(0, int)]

    def solve_part(start: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        part = Subinterval(problem, stepper, Origin(start, t), 1 / subintervals, watch, poles.see)
        part.run(counts, rough)
        others = counts[1:]
        if not others and not problem.counts_steps:
            part.watch = lambda state, t: None
            try:
                part.run(others := runs, rough)
            except SolveError:
                others = []
        part.origin.slope = None
        state, error = part.extrapolate(counts, others or counts)
        if not others:
            error[:] = np.nan
        if not part.kinked:
            unsettled.append(part.unsettled)
        return state, error

    state, error = solve_part(problem.start, 0.0)
    for k in range(1, subintervals):
        state, more = solve_part(state, k / subintervals)
        error += more
        del more
    name = f"{stepper.name} {'-'.join(map(str, counts))}"
    return Outcome(
        state,
        error,
        name + (f", {subintervals} subintervals" if subintervals > 1 else ""),
        None if problem.counts_steps else poles.found,
        np.concatenate(unsettled),
    )


def _companion(steps: int, stepper: Stepper) -> int:
    """The step count of a second run, which only serves to estimate the error of a lone one."""
    if stepper.order != 2:
        return steps // 2 or 2
    half = steps // 2
    return steps + 2 if steps <= 2 else half + (half - steps) % 2
