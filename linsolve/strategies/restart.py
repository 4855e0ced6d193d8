"""Go on from a point that the gate refused, or from the equilibrium that a lost path began at."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged, active_set_newton
from linsolve.preparing.solved import Solved
from linsolve.preparing.warm_start import WarmStart
from linsolve.strategies.case import LOST_PATH, Case
from linsolve.strategies.search import LevelsSearch, Placing, Search
from linsolve.strategies.trial import Failure, GaveWay, Trial
from linsolve.verify.optimality import WENT_ON

NAME = "a restart from a refused point"
# From a point that is no optimum: how far to go along the better move, and how far inside the bounds to start.
_DESCENTS = {"a step downhill": (0.1, 0.01), "a step back": (-0.1, 0.01)}


@dataclass(frozen=True)
class Restart:
    """Without a `margin`, the search tries all its own."""

    name: str
    z: np.ndarray
    margin: float | None = None

    def solve(self, search: Search) -> Converged:
        solutions = (
            search.solutions(self.z)
            if self.margin is None
            else search.solutions(self.z, (Placing(self.margin),))
        )
        if (found := next(solutions, None)) is None:
            raise GaveWay("nothing better was found", "diverged" if search.diverged else "gave way")
        return found


def waiting(failures: Sequence[Failure]) -> list[Restart]:
    """The starts that are left. A restart that ends at no optimum goes on downhill before the others have their turn."""
    starts: list[Restart] = []
    for failure in failures:
        if failure.rung != NAME:
            starts += _starts(failure)
        elif failure.outcome == "diverged":
            return []
        else:
            starts[:1] = _starts(failure)[:1] if failure.outcome == "not an optimum" else []
    return starts


def _starts(failure: Failure) -> list[Restart]:
    if failure.z is None:
        return []
    if failure.move is None:
        return [Restart("the inexact point", failure.z)]
    return [
        Restart(name, failure.z + length * failure.move, margin)
        for name, (length, margin) in _DESCENTS.items()
    ]


def solve(case: Case, trial: Trial) -> Solved:
    start, search = waiting(trial.failures)[0], LevelsSearch(case.prepared, trial.iterate)
    trial.begin(start.name)
    found = start.solve(search)
    if start.margin is not None:
        messages = case.prepared.program.messages
        (messages.warn if case.prepared.restarted else messages.notice)(WENT_ON)
    return _without_path(case, search.solved(found))


def solve_by_continuation(case: Case, trial: Trial) -> Solved:
    """Where the matrix is singular or the sizes are far apart there is no tangent to follow, but Newton's
    least steps can take the shocks bit by bit."""
    search = LevelsSearch(case.prepared, trial.iterate)
    try:
        found = _continued(case, search)
    except SolveError:
        raise GaveWay("the shocks could not be taken") from None
    return _without_path(case, search.solved(found, "Newton"))


def _continued(case: Case, search: LevelsSearch) -> Converged:
    prepared, problem = case.prepared, search.problem
    start = prepared.as_levels(prepared.program.database)
    places, exogenous = start.levels.positions(prepared.automatic), np.flatnonzero(problem.column < 0)
    start.move(places, np.zeros(places.size))
    warm = WarmStart(start, case.held_at_start(start))
    warm.move(exogenous, problem.point[exogenous])
    return active_set_newton(problem, warm.last.z, warm.last.held)


def solve_afresh(case: Case, trial: Trial) -> Solved:
    search = LevelsSearch(case.prepared, trial.iterate)
    if (found := next(search.solutions(search.problem.start), None)) is None:
        raise GaveWay("no start converged")
    if not case.has_no_tangent(trial.failures):
        case.prepared.program.messages.warn(LOST_PATH)
    return _without_path(case, search.solved(found))


def _without_path(case: Case, solved: Solved) -> Solved:
    if (prepared := case.prepared).experiment.subtotals:
        prepared.program.messages.warn(
            f"There are no {prepared.parts()}: no regular path leads to this solution."
        )
    return solved
