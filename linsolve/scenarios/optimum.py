"""Present a tree's point to the gate, and go on downhill if an agent is at no optimum there."""

from contextlib import suppress

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged
from linsolve.preparing.prepare import Prepared
from linsolve.scenarios.binding import sides_of_levels
from linsolve.scenarios.choices import TreeChoices, TreeMinimisers
from linsolve.scenarios.stack import polished, spread
from linsolve.scenarios.whole import WholeTree
from linsolve.strategies import restart
from linsolve.strategies.search import Search
from linsolve.strategies.trial import failure_of
from linsolve.verify import optimality
from linsolve.verify.gate import require_solution

_MOST_RESTARTS = 5
_CONTINUUM = (
    "Some choices may be equally good. Or, if a budget holds in each scenario and the numeraire is early, a price level "
    "is free in each: pool the budget, or fix a late price."
)


def optimum_near(prepared: Prepared, whole: WholeTree, found: Converged) -> Converged:
    """This point or one downhill from it, which has passed the gate. If there is none, the gate's error is raised."""
    messages = prepared.program.messages

    def gate(point: Converged) -> Converged:
        with messages.apart() as said:
            require_solution(prepared, whole, point, _CONTINUUM)
            _require_optimum(prepared, whole, point)
        messages.absorb(said)
        return point

    try:
        return gate(found)
    except optimality.NotOptimal as error:
        failures = [failure_of("the tree", error)]
    search = Search(whole, TreeMinimisers(whole), whole.duals, lambda *_: None)
    while len(failures) <= _MOST_RESTARTS and (starts := restart.waiting(failures)):
        try:
            better = gate(polished(starts[0].solve(search), whole.duals))
        except SolveError as error:
            failures.append(failure_of(restart.NAME, error))
        else:
            messages.warn(optimality.WENT_ON)
            return better
    raise failures[0].error


def _require_optimum(prepared: Prepared, whole: WholeTree, found: Converged) -> None:
    stack, choices = whole.stack, TreeChoices(whole, found.z)
    if choices.count:
        prepared.program.messages.notice(optimality.FIRST_ORDER)
    if not choices.curved.any():
        return
    sizes = np.append(found.jacobian.sizes, 1.0)[np.minimum(choices.columns, found.z.size)]
    sides = spread(stack.levels, sides_of_levels(whole, found))[choices.positions]
    slack = np.full(stack.levels.size, np.nan)
    owners = stack.levels[:, whole.single.free[whole.stages.matching.unknown[whole.single.equations :]]]
    slack[owners] = np.append(found.held & ~found.on_edge, True)[whole.pair_places]
    for z in (found.z, whole.region.nudged(found.z)):
        stack.problem.at(whole.stacked(z))
        with suppress(SolveError):
            move = optimality.better_moves(choices, sizes, sides, slack)
            break
    else:
        prepared.program.messages.warn(optimality.UNDEFINED_CURVATURE)
        return
    better = np.bincount(choices.columns[choices.owned], move[choices.owned], found.z.size)
    optimality.require_optimum(choices, move, optimality.Improvement(found.z, better))
