"""Solve a levels model from any start, by the interior-point method."""

import numpy as np

from linsolve.errors import SolveError
from linsolve.preparing.solved import Solved
from linsolve.strategies.case import LOST_PATH, NO_SUBTOTALS, Case
from linsolve.strategies.contradictions import contradiction
from linsolve.strategies.least_squares import LeastSquares
from linsolve.strategies.search import LARGE, LevelsSearch
from linsolve.strategies.trial import GaveWay, Trial
from linsolve.strategies.unbounded import runaway
from linsolve.verify.determinacy import Flaw

_NAMED = 0.1  # of the worst miss: smaller ones are left out of the error


def suits(case: Case) -> bool:
    """A path from a true solution has a meaning, so its failure stands unless the simulation says otherwise."""
    prepared, simulation = case.prepared, case.prepared.simulation
    if case.obstacle or not prepared.in_levels:
        return False
    usual = not (simulation.method or simulation.complementarity) and simulation.target is not None
    return simulation.method == "interior-point" or (usual and not case.starts_at_solution)


def solve(case: Case, trial: Trial) -> Solved:
    """If no start converges, look for a proof that there is no solution."""

    def iterate(share: float) -> None:
        last = search.last
        trial.iterate(share, f"residual {last.residual:.1e}, gap {last.gap:.1e}" if last else "")

    search = LevelsSearch(case.prepared, iterate)
    if found := next(search.solutions(search.problem.start), None):
        return _told(case, trial, search, search.solved(found))
    if case.has_lone_agent and (endless := runaway(search)):
        raise endless
    if search.problem.start.size > LARGE and (error := _out_of_reach(search)):
        raise _or_runaway(case, search, error)
    if case.prepared.conditions and (proof := contradiction(search.problem, search)):
        # The first-order conditions of an unbounded problem contradict each other too.
        raise runaway(search) or proof
    raise GaveWay("no start converged", "stalled")


def solve_least_squares(case: Case, trial: Trial) -> Solved:
    search = LevelsSearch(case.prepared, trial.advance)
    try:
        return _told(case, trial, search, LeastSquares(case.prepared, trial.iterate).solve())
    except SolveError as error:
        raise _or_runaway(case, search, error) from None


def _or_runaway(case: Case, search: LevelsSearch, error: SolveError) -> SolveError:
    """Among several agents a runaway proves less, so it only explains a failure."""
    return error if case.has_lone_agent or isinstance(error, Flaw) else runaway(search) or error


def _out_of_reach(search: LevelsSearch) -> SolveError | None:
    """Where constraints cannot be met together, the residuals stay while the products fall or the steps jam."""
    if search.last is None or not search.problem.pairs:
        return None
    misses = np.abs(search.last.misses)
    worst = np.argsort(-misses, kind="stable")[: np.count_nonzero(misses > _NAMED * misses.max())]
    lines = [
        "These conditions are furthest from holding:",
        *(f"  {n}" for n in search.problem.row_names(worst)),
    ]
    message = (
        f"no solution was found: the interior-point method left a relative residual of {misses.max():.2g}"
    )
    return SolveError(message, hint="\n".join([*lines, "They may be impossible to meet together."]))


def _told(case: Case, trial: Trial, search: LevelsSearch, solved: Solved) -> Solved:
    """Say what a solution lacks for having no path."""
    messages, problem = case.prepared.program.messages, search.problem
    if (stuck := np.flatnonzero(problem.stuck)).size:
        names = problem.levels.names(problem.free[stuck], 4)
        messages.notice(f"The level of {names} is zero throughout, and its percent change is given as 0.")
    lost = " ".join(f"It gave way because {one.error.message}." for one in trial.failures if one.telling)
    if case.prepared.experiment.subtotals:
        advice = (
            "" if case.prepared.restarted else " Set start to equilibrium, to follow the shocks from one."
        )
        messages.warn(NO_SUBTOTALS.format(case.prepared.parts()) + advice, NO_SUBTOTALS)
    if case.prepared.restarted:
        messages.warn(LOST_PATH)
    elif case.follows_path:
        messages.notice(
            f"The homotopy reached no solution, so the interior-point method was used. {lost}".strip()
        )
    return solved
