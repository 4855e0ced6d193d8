"""Step along a smooth path. A levels model then gets Newton's polish."""

from dataclasses import replace

import numpy as np

from linsolve.methods.finish import newton
from linsolve.methods.path import distance
from linsolve.preparing.solved import Solved, settle
from linsolve.strategies.case import Case
from linsolve.strategies.integrate import integrate
from linsolve.strategies.trial import GaveWay, Trial
from linsolve.system.levels_path import LevelsPath

# Where only its end matters, a hard homotopy is better left to the next rung than given the usual subintervals.
_HASTY_SUBINTERVALS, _MOST_SUBINTERVALS = 60, 2000
_NEAR = 1e-2  # of the levels' sizes: a longer polish may have reached another solution


def suits(case: Case) -> bool:
    return case.follows_path and not case.prepared.pairs and case.prepared.simulation.method != "newton"


def solve(case: Case, trial: Trial) -> Solved:
    system = case.prepared.system()
    hasty = case.wants_exact and case.prepared.imbalances and not case.prepared.experiment.subtotals
    solved = Solved(
        case.prepared,
        system,
        integrate(system, trial.advance, most_parts=_HASTY_SUBINTERVALS if hasty else _MOST_SUBINTERVALS),
    )
    return _polished(solved) if case.wants_exact else solved


def _polished(solved: Solved) -> Solved:
    """Newton's method takes out what error is left."""
    prepared, system, outcome = solved.prepared, solved.system, solved.outcome
    if (system.shocks[system.percent[system.shocked]] == -100).any():
        return solved
    path = LevelsPath(system, prepared.linear.residuals, [], signed=False)
    path.units = system.results(system.scale(system.start))[0]
    root = newton(path, outcome.state, 0.0, np.zeros((2, 0), dtype=bool))
    if root is None or distance(root.state - outcome.state, path.weights(outcome.state)) > _NEAR:
        raise GaveWay("the steps did not end near a solution")
    # Residuals say nothing of a percent change in a level that is zero.
    error = outcome.error.copy()
    for name, level in prepared.model.levels.items():
        if level.linear in system.variables:
            seen = level.change | (system.start[system.data[name].span] != 0)
            for old, new in ((error, root.error), (system.results(error)[0], system.results(root.error)[0])):
                span = system.data[name].span if old is error else system.variables[level.linear].span
                old[span] = np.where(seen, new[span], old[span])
    state = root.state.copy()
    settle(system, state, system.results(root.state - outcome.state)[0])
    return replace(
        solved,
        outcome=replace(outcome, state=state, error=error, method=f"{outcome.method}, Newton polish"),
        exact=True,
    )
