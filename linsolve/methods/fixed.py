"""Exactly the steps that were asked for."""

from collections.abc import Callable, Sequence

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.extrapolate import Subinterval
from linsolve.methods.problem import Advance, Outcome, Problem, along
from linsolve.methods.steppers import Stepper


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
    state, error = problem.start, np.zeros(problem.start.shape)
    for k in range(subintervals):
        part = Subinterval(problem, stepper, state, k / subintervals, 1 / subintervals, watch)
        part.run(counts, rough)
        if len(counts) > 1:
            error += part.error(counts, counts[1:])
        elif problem.counts_steps:
            error[:] = np.nan
        else:
            part.watch = lambda state, t: None
            try:
                part.run(runs, rough)
                error += part.error(counts, runs)
            except SolveError:
                error[:] = np.nan
        state = state + part.movement(counts)
    name = f"{stepper.name} {'-'.join(map(str, counts))}"
    return Outcome(state, error, name + (f", {subintervals} subintervals" if subintervals > 1 else ""))


def _companion(steps: int, stepper: Stepper) -> int:
    """The step count of a second run, which only serves to estimate the error of a lone one."""
    if stepper.order != 2:
        return steps // 2 or 2
    half = steps // 2
    return steps + 2 if steps <= 2 else half + (half - steps) % 2
