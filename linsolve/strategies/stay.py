"""Keep the solution that a levels model with no shocks starts at. A perturbed path might end at another."""

from contextlib import suppress

from linsolve.errors import SolveError
from linsolve.methods.active_set import active_set_newton
from linsolve.preparing.solved import Solved
from linsolve.strategies.case import Case
from linsolve.strategies.search import LevelsSearch
from linsolve.strategies.trial import GaveWay, Trial


def suits(case: Case) -> bool:
    prepared = case.prepared
    return case.searching and prepared.in_levels and not case.obstacle and case.starts_at_solution


def solve(case: Case, trial: Trial) -> Solved:
    search = LevelsSearch(case.prepared, trial.iterate)
    problem = search.problem
    with suppress(SolveError):
        return search.solved(active_set_newton(problem, problem.start, case.held_at_start(problem)), "Newton")
    raise GaveWay("the starting values are no regular solution")
