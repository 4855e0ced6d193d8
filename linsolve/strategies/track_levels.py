"""Solve by tracking the perturbed path, and finish exactly: by Newton in levels, or with the states pinned."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.finish import Root, finish, settle_states
from linsolve.methods.path import Directions, distance, has_many_pairs
from linsolve.methods.problem import Outcome, along, located
from linsolve.methods.track import Care, Point, Stalled, Tracker
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.scales import Scales
from linsolve.preparing.solved import Solved
from linsolve.strategies.integrate import refuse_step_dependence
from linsolve.strategies.pinned import Pinning
from linsolve.strategies.trial import GaveWay, Trial
from linsolve.system.equations import locate_rows
from linsolve.system.levels_path import LevelsPath

# The states can be read from here on.
_NEAR_END = 0.02
# From here on, the end of the path is so near that any point passes for it.
_LATE = 1e-6
# Of the levels' sizes: a root that moves this far when the last of the shocks is applied is no root.
_RECEDING = 1e-3
# Times its size: a factor that has grown this much is blocked, and one among many that grows more is given up.
_BLOCKED, _RUNAWAY = 1e3, 3e4
# The linear solves' tolerances. A mixed model's path only finds the states.
_LEVELS_TOLERANCE, _MIXED_TOLERANCE = 1e-10, 1e-5


@dataclass(frozen=True)
class Perturbation:
    """A named start of path tracking: the shifts, as shares of the factors' sizes, and how to track."""

    name: str
    first: float
    second: float
    care: Care
    interior: bool = False


_CAREFUL = Care(stride=0.3, tolerance=0.003)
_IN_LEVELS = (
    Perturbation("the usual perturbation", 1, 0.1, Care()),
    Perturbation("short steps", 0.1, 0.1, _CAREFUL, interior=True),
    Perturbation("a small perturbation", 0.01, 0.001, _CAREFUL),
    Perturbation("a large perturbation", 10, 10, _CAREFUL),
)
# Among several equilibria, a large perturbation could carry the path from the chosen one to another.
_SLIGHT = Perturbation("a slight perturbation", 1e-4, 1e-5, Care())
# Linear equations have no residual to correct, so the steps must stay short enough for Euler's rule.
_MIXED = (
    Perturbation(
        "the usual perturbation",
        0.1,
        0.1,
        Care(stride=0.5, advance=0.34, tolerance=0.1, folds=False, end=1e-4),
    ),
    Perturbation("a path that may fold", 0.1, 0.1, Care(stride=0.1, advance=0.05, end=1e-4)),
)


def perturbations(scales: Scales) -> list[Perturbation]:
    """Where the perturbation is given, or there is none, only the ways of tracking differ."""
    prepared = scales.prepared
    starts = _IN_LEVELS if prepared.in_levels else _MIXED
    if scales.adjustable and not _given_perturbation(prepared):
        return [_SLIGHT] * (prepared.restarted and prepared.in_levels) + list(starts)
    cares = [one.care for one in starts]
    usual, *others = (one for k, one in enumerate(starts) if one.care not in cares[:k])
    return [replace(usual, name="the usual steps"), *others]


def _given_perturbation(prepared: Prepared) -> float | None:
    options = prepared.program.simulation.complementarity
    return options.perturbation if options else None


class PathSolver:
    """It takes at most `steps` steps, on all its paths together."""

    def __init__(self, scales: Scales, trial: Trial, steps: float = np.inf) -> None:
        self.prepared, self.scales, self.trial, self.steps = scales.prepared, scales, trial, steps
        self.scales.report_start()
        self.folded = False

    def solve(self) -> Solved:
        """The totals, and the subtotals too if a pinned run gives them."""
        failures: list[tuple[Stalled, LevelsPath]] = []
        pinning = None if self.prepared.in_levels else Pinning(self.scales, self.trial.advance)
        for start in perturbations(self.scales):
            self.trial.begin(start.name)
            prepared, care = self.perturbed(start.first, start.second, start.interior), start.care
            path = self.scales.path(prepared.without_subtotals(), signed=care.folds)
            first = self._set_up(path, strict=not failures)
            tracker = Tracker(path, replace(care, runaway=_RUNAWAY) if has_many_pairs(path) else care)
            close = (
                partial(pinning.close, path)
                if pinning
                else partial(self.close, prepared.without_subtotals(), path)
            )
            try:
                with located(0.0):
                    solved = self._follow(tracker.points(first), close)
            except Stalled as stall:
                failures.append((stall, path))
                self.trial.stalled(f"it stopped {1 - stall.furthest.u:.1%} of the way along the path")
                # In a large model, other perturbations would take long to meet the same constraints.
                if has_many_pairs(path) and _blocking(stall, path).size:
                    break
                continue
            if solved is None:
                raise GaveWay("the path is too long", "too long")
            self.folded = tracker.folded
            return solved
        if pinning and pinning.failure and min(stall.furthest.u for stall, _ in failures) < _NEAR_END:
            raise pinning.failure
        blocked = [failure for failure in failures if _blocking(*failure).size]
        if blocked:
            # Of the paths that the same constraints stop, the shortest owes least to its perturbation.
            same = [failure for failure in blocked if set(_blocking(*failure)) == set(_blocking(*blocked[0]))]
            raise _no_solution(*max(same, key=lambda failure: failure[0].furthest.u))
        raise _no_solution(*min(failures, key=lambda failure: failure[0].furthest.u))

    def close(self, prepared: Prepared, path: LevelsPath, point: Point) -> Solved | None:
        if (root := finish(path, point)) is None or (point.u < _LATE and _recedes(path, root)):
            return None
        system, judged = path.system, self.scales.at_end(path, root.state)
        if judged is not path:
            system.land(root.state)
            if (root := settle_states(judged, root.state, 0.0, root.zero)) is None:
                return None
        method = "path tracking and Newton" if prepared.pairs else "Newton"
        outcome = Outcome(root.state, root.error, method)
        return Solved(prepared, system, outcome, judged.factor_sizes, exact=True)

    def perturbed(self, first: float, second: float, interior: bool = False) -> Prepared:
        """By these shares of the factors' sizes, unless the simulation or the model gives its own amounts."""
        if given := _given_perturbation(self.prepared):
            return self.scales.fixed(given)
        return self.scales.scaled(first, second, interior) if self.scales.adjustable else self.prepared

    def _set_up(self, path: LevelsPath, strict: bool) -> Directions:
        """A closure that is singular shows at the start. Near the end, a nearly singular matrix is normal."""
        if self.prepared.in_levels:
            refuse_step_dependence(path.system)
        solver = path.system.solver
        solver.tolerance = _LEVELS_TOLERANCE if self.prepared.in_levels else _MIXED_TOLERANCE
        solver.strict = strict
        with located(0.0):
            first = path.directions(path.start)
        solver.strict = False
        return first

    def _follow(self, points: Iterator[Point], close: Callable[[Point], Solved | None]) -> Solved | None:
        threshold = _NEAR_END
        for point in points:
            self.trial.iterate(max(0.0, 1 - point.u))
            if point.u < threshold and point.heading > 0:
                if solved := close(point):
                    return solved
                threshold = point.u / 5
            self.steps -= 1
            if self.steps < 0:
                return None
        raise AssertionError("the tracker ends by stalling")


def _recedes(path: LevelsPath, root: Root) -> bool:
    """A path to a root at infinity ends at a point that only the last trace of the shocks holds."""
    state = root.state.copy()
    path.system.land(state)
    try:
        step = path.directions(state, root.zero, moving=False).correction
    except SolveError:
        return False
    weights = path.weights(state)
    if distance(step, weights) < _RECEDING:
        return False
    landed = settle_states(path, state, 0.0, root.zero)
    return landed is None or distance(landed.state - state, weights) > _RECEDING


def _blocking(stall: Stalled, path: LevelsPath) -> np.ndarray:
    """A constraint that cannot be met squeezes one factor to zero and drives the other up. The worst come first."""
    sizes = np.maximum(path.start[path.factors], path.factor_sizes)
    growth = (stall.last.state[path.factors] / sizes).max(axis=0, initial=0)
    rate = (stall.last.heading * stall.last.tangent[path.factors] / stall.last.state[path.factors]).max(
        axis=0, initial=0
    )
    if growth.max(initial=0) < _BLOCKED:
        return np.zeros(0, dtype=int)
    order = np.argsort(-growth, kind="stable")
    return order[((growth > growth.max() / _BLOCKED) | ((growth > 1) & (rate > rate.max() / 2)))[order]]


def _no_solution(stall: Stalled, path: LevelsPath) -> SolveError:
    system = path.system
    if (blocking := _blocking(stall, path)).size:
        layout, places = locate_rows(system.equations, path.rows[blocking])
        lines = ["These constraints are in the way:", *(f"  {line}" for line in layout.summary(places))]
        lines.append("They may be impossible to meet together. Relax one, or try a smaller shock.")
    elif stall.cause:
        return along(stall.cause, 1 - stall.furthest.u)
    else:
        speeds = np.abs(stall.last.tangent * path.weights(stall.last.state))
        fastest = system.variables.name(max(0, int(speeds.argmax()) - system.data.size))
        turned = "turns back" if stall.last.u > 1.01 * stall.furthest.u else "ends"
        lines = [
            f"The path {turned} there, with {fastest} moving fastest. Try a smaller shock, or a better start."
        ]
    return along(
        SolveError("no solution was found: the run stopped", hint="\n".join(lines)), 1 - stall.furthest.u
    )
