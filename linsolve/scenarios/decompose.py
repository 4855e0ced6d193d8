"""Rosa's decomposition: each scenario is solved alone, with terms that lead its early variables to the others'.

The term for x is w + r(x - m), where m is the mean at its node and w the price of knowing the future. That is
r(x - v) with v = m - w/r, and the iteration is one in v.
"""

from dataclasses import dataclass, replace

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.conditions import Jacobian
from linsolve.progress import Progress, Reporter
from linsolve.scenarios.coordinate import coordinator
from linsolve.scenarios.parts import Apart, Scenarios, Ties
from linsolve.scenarios.stages import Stages
from linsolve.scenarios.tree import Tree
from linsolve.simulation.simulation import ScenarioTree

_TOLERANCE = 1e-10  # of each early variable's size; Newton's method on the tree takes off the rest
# Of the terms of its condition, the expected price of knowing the future at which it is taken to have no limit.
_PRICELESS = 1e7
_STIFF = 1e5  # times the usual weights, to hold a variable nearly still


@dataclass(frozen=True)
class Decomposed:
    """`worst` is the component that is furthest from agreeing. If `hopeless`, no price would make it agree.

    `ties` are the last that were used, if any were needed.
    """

    apart: Apart
    iterations: int
    residual: float
    worst: str
    ties: Ties | None = None
    hopeless: bool = False

    @property
    def converged(self) -> bool:
        return self.residual < _TOLERANCE


def decompose(
    given: ScenarioTree, tree: Tree, stages: Stages, scenarios: Scenarios, start: Apart, report: Reporter
) -> Decomposed:
    matching, problem = stages.matching, stages.matching.problem
    early = np.flatnonzero((stages.of_unknowns[matching.unknown] < tree.last) & ~np.isnan(matching.signs))
    if not early.size:
        return Decomposed(start, 0, 0.0, "")
    rows, unknowns = matching.row[early], matching.unknown[early]
    places, when = problem.free[unknowns], stages.of_unknowns[unknowns]
    sizes = tree.mean(start.sizes[:, unknowns], when)
    weights = given.weight * tree.mean(start.terms[:, rows], when) / sizes * _signs(stages, early, start)
    moves = coordinator(tree, when, weights)
    last, targets = Decomposed(start, 0, np.inf, ""), tree.mean(start.levels[:, places], when)
    for iteration in range(1, given.iterations + 1):
        ties = Ties(rows, unknowns, weights, targets, moves.needs_responses)
        apart = scenarios.solve(last.apart.levels, last.apart.held, ties)
        if apart.failed.any() and (nearer := moves.retreat()) is not None:
            targets = nearer
            continue
        if apart.failed.any():
            name = tree.names[int(apart.failed.argmax())]
            raise SolveError(
                f"scenario {name} has no solution in iteration {iteration}", hint="Try the solver tree."
            )
        x = apart.levels[:, places]
        mean, before = tree.mean(x, when), tree.mean(targets, when)
        misses = np.maximum(np.abs(x - mean), given.weight * np.abs(mean - before)) / sizes
        last = Decomposed(
            apart,
            iteration,
            float(misses.max()),
            problem.levels.name(places[misses.max(axis=0).argmax()]),
            ties,
        )
        done = np.log(max(last.residual, _TOLERANCE)) / np.log(_TOLERANCE)
        report(Progress(f"Iteration {iteration}, residual {last.residual:.1e}", max(0.0, float(done))))
        if last.converged:
            break
        if (given.weight * tree.probability @ (np.abs(targets - before) / sizes)).max() > _PRICELESS:
            return replace(last, hopeless=True)
        targets = moves.next(targets, (mean - before) - (x - mean), apart.responses)
    return last


def nearly_held(split: Decomposed, scenarios: Scenarios, levels: np.ndarray) -> Apart:
    """Each scenario alone, with its early variables tied so stiffly to these levels that they hardly move."""
    if (ties := split.ties) is None:
        return split.apart
    targets = np.broadcast_to(levels[..., scenarios.loaded.single.free[ties.unknowns]], ties.targets.shape)
    stiff = replace(ties, weights=_STIFF * ties.weights, targets=targets, respond=False)
    return scenarios.solve(split.apart.levels, split.apart.held, stiff)


def _signs(stages: Stages, early: np.ndarray, start: Apart) -> np.ndarray:
    """An equation has no sign of its own, so it takes that of the diagonal of the inverse matrix."""
    matching, problem = stages.matching, stages.matching.problem
    signs = matching.signs[early].copy()
    if (unsigned := np.flatnonzero(signs == 0)).size:
        problem.move(np.arange(problem.levels.size), start.levels[0])
        z = problem.point[problem.free]
        factors = Jacobian(problem, z, problem.values(z)).face(start.held[0]).factors
        for k in unsigned:
            response = factors.solve(1.0 * (np.arange(z.size) == early[k]))[matching.unknown[early[k]]]
            signs[k] = -1 if response < 0 else 1
    return signs
