"""Keep the solution that a levels model with no shocks starts at. A perturbed path might end at another."""

from collections.abc import Sequence
from contextlib import suppress

from linsolve.errors import SolveError
from linsolve.methods.active_set import active_set_newton
from linsolve.methods.problem import Advance
from linsolve.preparing.solved import Solved
from linsolve.strategies.case import Case, GaveWay
from linsolve.strategies.interior import obstacle
from linsolve.strategies.search import LevelsSearch

NAME = "Newton's method from the starting values"


def suits(case: Case) -> bool:
    prepared = case.prepared
    return case.searching and prepared.in_levels and not obstacle(prepared) and case.starts_at_solution


def solve(case: Case, advance: Advance, failures: Sequence[SolveError]) -> Solved:
    search = LevelsSearch(case.prepared, advance)
    problem = search.problem
    with suppress(SolveError):
        first, second = problem.values(problem.start)[problem.equations :].reshape(2, -1) / case.scales.sizes
        return search.solved(active_set_newton(problem, problem.start, first <= second), "Newton")
    raise GaveWay("the starting values are no regular solution")
