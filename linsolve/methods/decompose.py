"""Integrate along a perturbed path with error control, as subtotals need, staying on it by Newton steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.path import Path, distance, room
from linsolve.methods.problem import Problem
from linsolve.methods.runge_kutta import DOPRI54, step
from linsolve.methods.track import Point

_MOST_STEPS = 3000


@dataclass(frozen=True)
class Integral:
    """A point, and the part of its totals that came from corrections."""

    point: Point
    corrections: np.ndarray


def integrate_path(
    problem: Problem, path: Path, weigh: Callable[[np.ndarray], np.ndarray], tolerance: float
) -> Iterator[Integral]:
    """Points ever nearer the end, until the steps stall, as they do at a fold. `weigh` scales the errors."""

    def slope(state: np.ndarray, *_: object) -> np.ndarray:
        if (state[path.factors] <= 0).any():
            raise SolveError("a step left the region")
        return problem.change(state, 1.0)

    state, u, length = problem.start, 1.0, 0.05
    corrections, first = np.zeros_like(state), slope(state, 0.0)
    for _ in range(_MOST_STEPS):
        length = min(length, 0.8 * u, 0.9 * room(state[path.factors], first[path.factors]))
        if length < 1e-11 * u or u < 1e-13:
            return
        try:
            taken = step(DOPRI54, slope, state, 1 - u, length, first)
            assert taken.error is not None
            excess = distance(taken.error, weigh(state)) / tolerance
            if excess <= 1:
                ahead = state + taken.change
                correction = (found := path.directions(ahead, moving=False)).correction
                # The factors' own accuracy matters only in that the step must stay on this branch.
                drift = np.abs(correction[path.factors] / ahead[path.factors]).max(initial=0)
                if drift > 0.1 or distance(correction, weigh(ahead)) > 100 * tolerance:
                    raise SolveError("a step strayed from the path")
                state, u, first = ahead + correction, u - length, taken.last
                corrections = corrections + correction
                yield Integral(Point(state, u, first, sign=found.sign), corrections)
            length *= min(4.0, max(0.2, 0.85 * max(excess, 1e-10) ** (-1 / DOPRI54.order)))
        except SolveError:
            length /= 3
