"""Track the path by prediction and correction, as inequalities and folds need."""

import math

from linsolve.preparing.prepare import Prepared
from linsolve.preparing.solved import Solved
from linsolve.strategies.case import SWAPPED_PATH, Case
from linsolve.strategies.subtotals import warn_of_ties, with_subtotals
from linsolve.strategies.track_levels import PathSolver
from linsolve.strategies.trial import Trial


def solve(case: Case, trial: Trial, most_steps: float = math.inf) -> Solved:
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
    solver = PathSolver(case.scales, trial, most_steps)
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
    (messages.warn if any(c.role == "kink" for c in prepared.complementarities) else messages.notice)(
        "A constraint changes state, and the results are those of the matching closure swap. Any that depend on "
        "the path, such as Divisia indices and welfare decompositions, follow the swap's straight line.",
        SWAPPED_PATH,
    )
