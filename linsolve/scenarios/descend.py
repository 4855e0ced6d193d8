"""Test whether the agents are at optima of a tree and, if they are not, go on downhill."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from linsolve.database.sets import listing
from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged
from linsolve.scenarios.binding import sides_of_levels
from linsolve.scenarios.choices import TreeChoices, TreeMinimisers
from linsolve.scenarios.stack import spread
from linsolve.scenarios.whole import WholeTree
from linsolve.strategies.search import Search
from linsolve.verify.optimality import better_moves

_MOST_DESCENTS = 5


@dataclass(frozen=True)
class Tested:
    """`move` is one of the `choices` that some agents would gain by. It is None if their curvature is undefined."""

    found: Converged
    choices: TreeChoices
    move: np.ndarray | None

    @property
    def agents(self) -> str:
        """Those that could do better."""
        failed = np.zeros(0, int) if self.move is None else np.unique(self.choices.members[self.move != 0])
        names = [self.choices.member(member)[1] for member in failed[:6]]
        return listing(names, failed.size) if names else ""


def descend(whole: WholeTree, found: Converged) -> Tested:
    """An optimum if one is found from here, and else this point."""
    first = _tested(whole, found)
    if not (starts := _starts(first)):
        return first
    search = Search(whole, TreeMinimisers(whole), whole.duals, lambda _: None)
    for _ in range(_MOST_DESCENTS):
        if not starts or search.diverged:
            break
        if other := next(search.solutions(*starts.pop(0)), None):
            if not (tested := _tested(whole, other)).agents:
                return tested
            starts[:0] = _starts(tested)[:1]
    return first


def _starts(tested: Tested) -> list[tuple[np.ndarray, tuple[float, ...]]]:
    if tested.move is None or not tested.move.any():
        return []
    z, owned = tested.found.z, tested.choices.owned
    move = np.bincount(tested.choices.columns[owned], tested.move[owned], z.size)
    return [(z + length * move, (margin,)) for length, margin in ((0.1, 0.01), (1.0, 1.0), (-0.1, 0.01))]


def _tested(whole: WholeTree, found: Converged) -> Tested:
    stack, choices = whole.stack, TreeChoices(whole, found.z)
    if not choices.curved.any():
        return Tested(found, choices, np.zeros(choices.members.size))
    sizes = np.append(found.jacobian.sizes, 1.0)[np.minimum(choices.columns, found.z.size)]
    sides = spread(stack.levels, sides_of_levels(whole, found))[choices.positions]
    slack = np.full(stack.levels.size, np.nan)
    owners = stack.levels[:, whole.single.free[whole.stages.matching.unknown[whole.single.equations :]]]
    slack[owners] = np.append(found.held & ~found.on_edge, True)[whole.pair_places]
    for z in (found.z, whole.region.nudged(found.z)):
        stack.problem.at(whole.stacked(z))
        with suppress(SolveError):
            return Tested(found, choices, better_moves(choices, sizes, sides, slack))
    return Tested(found, choices, None)
