"""Go on from where another strategy stopped: short of a solution, at no optimum, or on the way from an equilibrium."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged, active_set_newton
from linsolve.methods.problem import Advance
from linsolve.preparing.solved import Solved
from linsolve.preparing.warm_start import WarmStart
from linsolve.strategies import interior, plain
from linsolve.strategies.case import Case, GaveWay
from linsolve.strategies.polish import polish
from linsolve.strategies.search import MARGINS, LevelsSearch
from linsolve.verify.exactness import Inexact
from linsolve.verify.gate import verify
from linsolve.verify.optimality import WENT_ON, Improvement, NotOptimal

NAME = "a search from where that stopped"
_MOST_DESCENTS = 5


def suits(case: Case) -> bool:
    prepared = case.prepared
    exact = case.wants_exact or (prepared.in_levels and bool(prepared.pairs) and not plain.suits(case))
    return exact and bool(prepared.pairs or prepared.conditions) and not interior.obstacle(prepared)


def solve(case: Case, advance: Advance, failures: Sequence[SolveError]) -> Solved:
    prepared, messages = case.prepared, case.prepared.program.messages
    stalled = [f for f in failures if isinstance(f, NotOptimal | Inexact)]
    if not (stalled or (prepared.conditions and case.starts_at_solution)):
        raise GaveWay("there is nowhere to go on from")
    search = LevelsSearch(prepared, advance)
    if found := next(_optima(search, stalled), None):
        solved = found
        if isinstance(stalled[0], NotOptimal):
            (messages.warn if prepared.restarted else messages.notice)(WENT_ON)
    elif case.starts_at_solution and not any(isinstance(stall, NotOptimal) for stall in stalled):
        solved = search.solved(_by_moves(case, search, failures), "Newton")
    else:
        raise GaveWay("nothing better was found")
    if prepared.experiment.subtotals:
        messages.warn(f"There are no {prepared.parts()}: no regular path leads to this solution.")
    return solved


def _optima(search: LevelsSearch, stalled: list[NotOptimal | Inexact]) -> Iterator[Solved]:
    """Each stationary point that is no optimum shows the way on. Its direction may be tried either way round."""
    starts = [
        start
        for stall in stalled
        for start in _starts(stall.better if isinstance(stall, NotOptimal) else stall)
    ]
    for _ in range(_MOST_DESCENTS):
        if not starts or search.diverged:
            return
        z, margins = starts.pop(0)
        if found := next(search.solutions(z, margins), None):
            with search.prepared.program.messages.apart(), suppress(SolveError):
                try:
                    verify(polish(solved := search.solved(found)))
                    break
                except NotOptimal as error:
                    starts[:0] = _starts(error.better)[:1]
    else:
        return
    yield solved


def _starts(stall: Improvement | Inexact) -> list[tuple[np.ndarray, tuple[float, ...]]]:
    if isinstance(stall, Inexact):
        return [(stall.z, MARGINS)]
    return [
        (stall.z + length * stall.move, (margin,))
        for length, margin in ((0.1, 0.01), (1.0, 1.0), (-0.1, 0.01))
    ]


def _by_moves(case: Case, search: LevelsSearch, failures: Sequence[SolveError]) -> Converged:
    """Where the matrix is singular or the sizes are far apart there is no tangent to follow, but Newton's
    least steps can take the shocks bit by bit."""
    prepared, problem = case.prepared, search.problem
    start = prepared.as_levels(prepared.program.database)
    exogenous = np.flatnonzero(problem.column < 0)
    try:
        places = start.levels.positions(prepared.automatic)
        start.move(places, np.zeros(places.size))
        first, second = start.values(start.start)[start.equations :].reshape(2, -1) / case.scales.sizes
        near = WarmStart(start, first <= second)
        near.move(exogenous, problem.point[exogenous])
        return active_set_newton(problem, near.last.z, near.last.held)
    except SolveError:
        if found := next(search.solutions(problem.start), None):
            if not case.has_no_tangent(failures):
                prepared.program.messages.warn(interior.LOST_PATH)
            return found
        raise GaveWay("the shocks could not be taken") from None
