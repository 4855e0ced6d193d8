"""Track the path by prediction and correction, as inequalities and folds need."""

import math
from collections.abc import Sequence

from linsolve.errors import SolveError
from linsolve.methods.problem import Advance, PathError
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.solved import Solved
from linsolve.strategies import interior, plain, steps
from linsolve.strategies.case import Case, GaveWay
from linsolve.strategies.subtotals import warn_of_ties, with_subtotals
from linsolve.strategies.track_levels import PathSolver

NAME = "path tracking"
SWAPPED_PATH = "swapped path"
# A path takes steps for each change of state, and the interior-point method does not.
_FEW_PAIRS, _BRIEF = 100, 80


def suits(case: Case) -> bool:
    return case.wants_exact if steps.suits(case) else case.follows_path and not plain.suits(case)


def _may_follow(case: Case, failure: SolveError) -> bool:
    """A homotopy's path means nothing in itself, so it may fold; and a path may end at a singular point."""
    if not isinstance(failure, PathError):
        return isinstance(failure, GaveWay)
    return failure.t > 0 and (bool(case.prepared.automatic) or failure.t > 0.999)


def is_brief(case: Case) -> bool:
    """Whether the path is only one way to a solution of many inequalities, and not worth following for long."""
    if case.pairs <= _FEW_PAIRS or case.prepared.experiment.subtotals:
        return False
    return interior.suits(case) and not case.starts_at_solution


def solve(case: Case, advance: Advance, failures: Sequence[SolveError]) -> Solved:
    if steps.suits(case) and not _may_follow(case, failures[-1]):
        raise GaveWay("a path from a true solution has a meaning, so its failure stands")
    return follow(case, advance, _BRIEF if is_brief(case) else math.inf)


def follow(case: Case, advance: Advance, most_steps: float) -> Solved:
    prepared, simulation = case.prepared, case.prepared.simulation
    if (
        prepared.in_levels
        and simulation.method not in ("newton", "interior-point")
        and prepared.pairs
        and (simulation.method or simulation.steps)
    ):
        prepared.program.messages.notice(
            "The method and steps were not used: this model is solved exactly by tracking its path. "
            "To take them, set the complementarity method to plain."
        )
    solver = PathSolver(case.scales, advance, most_steps)
    solved = solver.solve()
    if solver.folded and not prepared.automatic:
        prepared.program.messages.warn(
            "The path to this solution folds back on itself: for some smaller shocks the model has several solutions."
        )
    if not solved.own_path:
        _warn_of_path(prepared)
    if prepared.experiment.subtotals and not (solved.system.experiment.subtotals and solved.own_path):
        solved = with_subtotals(solver, solved)
    if prepared.pairs:
        warn_of_ties(solver, solved)
    return solved


def _warn_of_path(prepared: Prepared) -> None:
    """A swap's path is the usual meaning of a quota, but no one means that by a MAX."""
    messages = prepared.program.messages
    (messages.warn if any("@" in c.name for c in prepared.complementarities) else messages.notice)(
        "A constraint changes state, and the results are those of the matching closure swap. Any that depend on "
        "the path, such as Divisia indices and welfare decompositions, follow the swap's straight line.",
        SWAPPED_PATH,
    )
