"""The one verification that every answer passes. It reads a point, and changes nothing but the run's messages.

A single model's `Candidate`, which `strategies/polish.py` makes, goes through `verify`. A scenario tree is one levels
problem too, and takes the same steps with its stacked problem and its point:

1. `polish.refine(problem, z, held, multipliers, method)` gives the point that is to be judged.
2. `require_solution(prepared, problem, found)`: each condition holds against its own terms, and determines the point.
3. `optimality.require_optimum(choices, move, better)`: no agent gains by the `move` that `better_moves` finds.
4. `accept(solved, constraints)` estimates the accuracy. It is the only place where an `Answer` is made.

Each test raises SolveError: `Inexact`, `Flaw` or `NotOptimal`. Bounds and assertions are tested for each scenario.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from linsolve.methods.active_set import Converged
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.solved import Solved
from linsolve.solution.constraint import Constraint
from linsolve.solution.record import Accuracy
from linsolve.system.levels_problem import LevelsProblem
from linsolve.verify.assess import assess, levels_hold
from linsolve.verify.constraints import report_constraints, require_complementary
from linsolve.verify.determinacy import check_determinacy
from linsolve.verify.exactness import NamedRows, require_exact, require_limits
from linsolve.verify.optimality import NotOptimal, check_optimality
from linsolve.verify.ranges import require_bounds_and_assertions


@dataclass(frozen=True)
class Candidate:
    """`found` solves the levels `problem`. It is the point of an exact run, or the one beside the end of fixed steps."""

    solved: Solved
    problem: LevelsProblem | None = None
    found: Converged | None = None


@dataclass(frozen=True)
class Answer:
    """What has passed the gate. `equilibria` are the levels, by name, of all the solutions that several starts found."""

    solved: Solved
    accuracy: Accuracy
    constraints: dict[str, Constraint]
    equilibria: dict[str, np.ndarray] = field(default_factory=dict)


def verify(candidate: Candidate) -> Answer:
    """A false answer raises SolveError. A doubtful one gets warnings."""
    solved, problem, found = candidate.solved, candidate.problem, candidate.found
    prepared = solved.prepared
    if problem and found and solved.exact:
        require_solution(prepared, problem, found, method=solved.outcome.method)
    elif problem and found:
        check_determinacy(prepared, problem, found)
    require_complementary(solved)
    require_bounds_and_assertions(solved)
    answer = accept(solved, report_constraints(solved))
    if prepared.conditions:
        if problem and found and solved.exact:
            z, sizes = found.z, found.jacobian.sizes
        else:
            z = (problem := solved.as_levels()[0]).start
            sizes = np.where(z != 0, np.abs(z), 1.0)
        try:
            check_optimality(prepared, problem, z, sizes, answer.constraints)
        except NotOptimal as error:
            error.state = solved.outcome.state
            raise
    return answer


def require_solution(
    prepared: Prepared, problem: NamedRows, found: Converged, doubt: str = "", method: str = "the solver"
) -> None:
    """With a `doubt`, a tie is warned of in those words. `method` is named in the error."""
    require_exact(problem, found, problem.marks(prepared.multipliers), method)
    require_limits(prepared, problem, found)
    check_determinacy(prepared, problem, found, doubt)


def accept(solved: Solved, constraints: dict[str, Constraint]) -> Answer:
    """Unless the point is `exact`, the levels equations' residuals are tested too."""
    accuracy = assess(solved.system, solved.outcome, solved.prepared.simulation.target)
    poor = accuracy.poor or not (solved.exact or levels_hold(solved))
    return Answer(solved, replace(accuracy, poor=poor), constraints)
