"""The one verification that every answer passes, whichever strategy found it."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from linsolve.methods.active_set import NotConverged, active_set_newton
from linsolve.preparing.solved import Solved, at_levels
from linsolve.solution.constraint import Constraint
from linsolve.solution.record import Accuracy
from linsolve.verify.assess import assess, levels_hold
from linsolve.verify.constraints import report_constraints, require_complementary, snap_to_bounds
from linsolve.verify.determinacy import check_determinacy
from linsolve.verify.exactness import require_exact
from linsolve.verify.optimality import Improvement, check_optimality
from linsolve.verify.ranges import require_bounds_and_assertions


@dataclass(frozen=True)
class Answer:
    """What has passed the gate. If an agent could do `better`, it is a last resort.

    `equilibria` are the levels, by name, of all the solutions that several starts found.
    """

    solved: Solved
    accuracy: Accuracy
    constraints: dict[str, Constraint]
    better: Improvement | None
    equilibria: dict[str, np.ndarray] = field(default_factory=dict)


def verify(solved: Solved) -> Answer:
    """A false answer raises SolveError. A doubtful one gets warnings."""
    solved = replace(solved, outcome=replace(solved.outcome, state=solved.outcome.state.copy()))
    prepared, found = solved.prepared, None
    solved.system.land(solved.outcome.state)
    if solved.exact:
        problem, held = solved.as_levels()
        solved = at_levels(solved, problem, found := require_exact(solved, problem, held))
        check_determinacy(prepared, problem, found)
    else:
        snap_to_bounds(solved)
        _check_determinacy_nearby(solved)
    require_complementary(solved)
    require_bounds_and_assertions(solved)
    accuracy = assess(solved.system, solved.outcome, prepared.simulation.target)
    holds = accuracy.poor or solved.exact or levels_hold(solved)
    constraints, better = report_constraints(solved), None
    if prepared.conditions:
        problem = problem if found else solved.as_levels()[0]
        problem.at(z := found.z if found else problem.start)
        sizes = found.jacobian.sizes if found else np.where(z != 0, np.abs(z), 1.0)
        better = check_optimality(prepared, problem, sizes, constraints)
    return Answer(
        solved, replace(accuracy, poor=accuracy.poor or not holds or bool(better)), constraints, better
    )


def _check_determinacy_nearby(solved: Solved) -> None:
    """A perturbation hides a singular matrix from the steps, so the exact solution beside their end is tested."""
    if solved.prepared.in_levels and solved.prepared.pairs:
        problem, held = solved.as_levels()
        with suppress(NotConverged):
            check_determinacy(solved.prepared, problem, active_set_newton(problem, problem.start, held))
