"""The table of every rung: which problems it suits, and after which failures it is tried."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from linsolve.database.sets import listing
from linsolve.errors import InputError
from linsolve.preparing.solved import Solved
from linsolve.strategies import branches, formulas, interior, plain, restart, stay, steps, track
from linsolve.strategies.case import Case
from linsolve.strategies.track_levels import perturbations
from linsolve.strategies.trial import Failure, Trial

# A path takes steps for each change of state, and the interior-point method does not. So with more pairs than
# this, a path that is only a way to a solution gets this many steps.
_FEW_PAIRS, _BRIEF_STEPS = 100, 80
_PATH_END = 0.999  # a path that is lost beyond this may only end at a singular point
_MOST_RESTARTS = 5

Failures = Sequence[Failure]


@dataclass(frozen=True)
class Rung:
    """A rung is in the plan if it `suits` the case, and is tried, at `most` so often, while it `follows` the failures.

    `name` completes "A run tries ...". `solve` raises SolveError to give way, and need not check its answer.
    """

    name: str
    solve: Callable[[Case, Trial], Solved]
    suits: Callable[[Case], bool]
    follows: Callable[[Case, Failures], bool] = lambda case, failures: True
    starts: Callable[[Case], Sequence[str]] = lambda case: ()
    most: int = 1


def _tracks(case: Case) -> bool:
    return case.wants_exact if steps.suits(case) else case.follows_path and not plain.suits(case)


def _is_brief(case: Case) -> bool:
    if case.pairs <= _FEW_PAIRS or case.prepared.experiment.subtotals:
        return False
    return _tracks(case) and interior.suits(case) and not case.starts_at_solution


def _restarts(case: Case) -> bool:
    prepared = case.prepared
    exact = case.wants_exact or (prepared.in_levels and bool(prepared.pairs) and not plain.suits(case))
    return exact and bool(prepared.pairs or prepared.conditions) and not case.obstacle


def _leaves_a_solution(case: Case) -> bool:
    return _restarts(case) and case.starts_at_solution


def _path_may_fold(case: Case, failures: Failures) -> bool:
    """Where steps along a path from a true solution fail, that has a meaning. A homotopy's path has none."""
    if not steps.suits(case):
        return True
    last = failures[-1]
    if last.outcome == "lost the path":
        return last.t > 0 and (bool(case.prepared.automatic) or last.t > _PATH_END)
    return not last.telling


def _has_tangent(case: Case, failures: Failures) -> bool:
    """Without one, the shocks are better taken from the equilibrium itself."""
    return not case.has_no_tangent(failures)


def _after_stall(case: Case, failures: Failures) -> bool:
    return failures[-1].outcome == "stalled"


def _has_a_point(case: Case, failures: Failures) -> bool:
    return bool(restart.waiting(failures))


def _after_lost_path(case: Case, failures: Failures) -> bool:
    outcomes = {failure.outcome for failure in failures}
    return "not an optimum" not in outcomes and (
        "inexact" in outcomes or bool(case.prepared.conditions) or case.starts_at_corner
    )


def _after_lost_shocks(case: Case, failures: Failures) -> bool:
    return failures[-1].rung == _CONTINUATION and not failures[-1].telling


def _paths(case: Case) -> list[str]:
    return [one.name for one in perturbations(case.scales)]


_CONTINUATION = "Newton's method on the shocks in parts"
RUNGS = (
    Rung("the formulas alone", formulas.solve, formulas.suits),
    Rung("automatic accuracy round each MAX, MIN and ABS", branches.solve, branches.suits),
    Rung("Newton's method from the starting values", stay.solve, stay.suits),
    Rung("plain steps along the perturbed path", plain.solve, plain.suits),
    Rung("steps along the path", steps.solve, steps.suits),
    Rung(
        "path tracking",
        track.solve,
        lambda case: _tracks(case) and not _is_brief(case),
        _path_may_fold,
        _paths,
    ),
    Rung("brief path tracking", partial(track.solve, most_steps=_BRIEF_STEPS), _is_brief, starts=_paths),
    Rung("the interior-point method", interior.solve, interior.suits, _has_tangent),
    Rung("least squares within the bounds", interior.solve_least_squares, interior.suits, _after_stall),
    Rung(restart.NAME, restart.solve, _restarts, _has_a_point, most=_MOST_RESTARTS),
    Rung(_CONTINUATION, restart.solve_by_continuation, _leaves_a_solution, _after_lost_path),
    Rung("a search with no path", restart.solve_afresh, _leaves_a_solution, _after_lost_shocks),
)


def plan(case: Case) -> list[Rung]:
    """The rungs that suit a case, in order."""
    refuse_unsuited(case)
    return [rung for rung in RUNGS if rung.suits(case)]


def refuse_unsuited(case: Case) -> None:
    prepared, simulation = case.prepared, case.prepared.simulation
    linear = [e for e in prepared.linear.equations if e.name not in prepared.linear.residuals]
    if simulation.method == "newton" and linear:
        raise InputError(
            f"Newton's method needs residuals, and there are none for {listing([e.name for e in linear])}",
            linear[0].span,
            "It suits models whose equations are all in levels. Choose another method, or none.",
        )
    pathless = simulation.starts or (simulation.method == "interior-point" and not prepared.restarted)
    if pathless and case.obstacle:
        raise case.obstacle
