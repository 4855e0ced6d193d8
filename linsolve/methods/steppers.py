"""Runs of equal steps: Euler, midpoint and Gragg by GEMPACK's rules, and Runge-Kutta."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from linsolve.methods.chunks import add_multiple, sweep
from linsolve.methods.runge_kutta import BOSHA32, DOP853, DOPRI54, RK2, RK4, Slope, Tableau, step

Run = Callable[[Slope, np.ndarray, int, int], np.ndarray]
"""Given a slope for which t counts steps, the start, the steps and how many entries are primary, the whole change.

The other entries feed nothing back, so each rule is only a weighted sum of their slopes.
"""


def _walk(
    change: Slope,
    start: np.ndarray,
    primary: int,
    weights: Sequence[float],
    leaps: bool,
    smoothed: bool = False,
) -> np.ndarray:
    """One pass for each weight. Each leads to the next by Euler's rule, or with `leaps` by the midpoint rule.

    If `smoothed`, the last pass takes half a leap, and the end is the mean of the last two states.
    """
    total = np.zeros(start.size)
    # The primary entries of `total` serve as a state until the end. The others of `before` are never touched.
    state, before = total, np.zeros(start.size) if leaps else total
    state[:primary] = before[:primary] = start[:primary]
    found = None
    for k, weight in enumerate(weights):
        found = change(state if k else start, k, found, bool(weight))
        add_multiple(total, weight, found, start.size, primary)
        smoothing = smoothed and k == len(weights) - 1
        add_multiple(before, 2 if leaps and k and not smoothing else 1, found, primary)
        state, before = before, state

    def finish(span: slice) -> None:
        end = (state[span] + before[span]) / 2 if smoothed else state[span]
        np.subtract(end, start[span], out=total[span])

    sweep(finish, primary)
    return total


def euler(change: Slope, start: np.ndarray, steps: int, primary: int) -> np.ndarray:
    return _walk(change, start, primary, [1] * steps, leaps=False)


def midpoint(change: Slope, start: np.ndarray, steps: int, primary: int) -> np.ndarray:
    """The last leap builds on every second pass."""
    weights = [(steps - k) % 2 * (2 if k else 1) for k in range(steps)]
    return _walk(change, start, primary, weights, leaps=True)


def gragg(change: Slope, start: np.ndarray, steps: int, primary: int) -> np.ndarray:
    """As a sum of slopes, Gragg's rule is the trapezoid rule."""
    return _walk(change, start, primary, [1 / 2, *[1] * (steps - 1), 1 / 2], leaps=True, smoothed=True)


@dataclass(frozen=True)
class Stepper:
    """The error of a run of N steps leads with 1/N^order. It makes `stages` passes a step, and `extra_passes`."""

    name: str
    run: Run
    order: int
    extra_passes: int = 0
    stages: int = 1
    tableau: Tableau | None = None

    def passes(self, steps: int) -> int:
        return steps * self.stages + self.extra_passes


def _runge_kutta(tableau: Tableau) -> Stepper:
    def run(change: Slope, start: np.ndarray, steps: int, primary: int) -> np.ndarray:
        total = np.zeros(start.size)
        for k in range(steps):
            state = start + total if k else start
            total += step(tableau, change, state, k, 1.0, change(state, k, None, True), primary).change
        return total

    return Stepper(tableau.name, run, tableau.order, stages=len(tableau.weights), tableau=tableau)


STEPPERS = {
    "euler": Stepper("Euler", euler, order=1),
    "midpoint": Stepper("midpoint", midpoint, order=2),
    "gragg": Stepper("Gragg", gragg, order=2, extra_passes=1),
    "rk2": _runge_kutta(RK2),
    "rk4": _runge_kutta(RK4),
    "bosha32": _runge_kutta(BOSHA32),
    "dopri54": _runge_kutta(DOPRI54),
    "dop853": _runge_kutta(DOP853),
}
