"""Subtotals of a run with constraints: integrals along a path that is perturbed as little as possible."""

from dataclasses import replace

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.decompose import Integral, integrate_path
from linsolve.methods.problem import Outcome
from linsolve.preparing.prepare import PERTURBATION_LINE, Prepared
from linsolve.preparing.scales import AT_ZERO
from linsolve.preparing.solved import Solved, settle
from linsolve.strategies.track_levels import PathSolver
from linsolve.strategies.trial import Trial
from linsolve.system.levels_path import LevelsPath
from linsolve.system.system import System

_SMALL = 1e-4  # of the usual perturbation: its own subtotal is then slight, and the path not yet too sharp
_WORRYING_SHARE = 0.01  # of a change, in the perturbation's own subtotal
_END = 1e-6  # of the path, from where Newton's method finishes
_PULLED = 1e-3  # of a factor's size: a smaller subtotal may be the perturbation's doing
# Finer than the perturbation would be no use.
_TOLERANCE, _SMOOTH_TOLERANCE = 1e-4, 1e-7


def with_subtotals(solver: PathSolver, totals: Solved) -> Solved:
    messages, trial = totals.prepared.program.messages, solver.trial.part("subtotals along the path")
    found = _decompose(solver, solver.perturbed(_SMALL, _SMALL / 10), totals, trial)
    trial.record("solved" if found else "stalled")
    if found is None:
        why = (
            "folds back on itself, so the shocks do not lead to it step by step"
            if solver.folded
            else "has a jump"
        )
        messages.warn(f"There are no {totals.prepared.parts()}: the path to this solution {why}.")
        return without_subtotals(totals)
    solved, share, name = found
    share, name = max((share, name), _share_in_linear_changes(solved))
    if share > _WORRYING_SHARE:
        part = "subtotal" if solved.prepared.simulation.subtotals else "contribution"
        messages.warn(
            f"The perturbation's {part} is {share:.1%} of the change, most of all in {name}, so the other "
            f"{solved.prepared.parts('and')} there are that uncertain. A start that breaks a constraint, "
            "a jump in the path, or a result that depends on the path does this."
        )
    return solved


def _decompose(
    solver: PathSolver, prepared: Prepared, totals: Solved, trial: Trial
) -> tuple[Solved, float, str] | None:
    """The run with subtotals, the perturbation's share of the change, and the component where it is largest."""
    path = solver.scales.path(prepared, signed=False)
    system = path.system
    system.solver.strict = False
    try:
        for integral in integrate_path(
            system,
            path,
            lambda state: _weights(path, state),
            _TOLERANCE if prepared.pairs else _SMOOTH_TOLERANCE,
        ):
            point = integral.point
            trial.iterate(1 - point.u)
            if point.u < _END and (
                end := solver.close(prepared, path, point) if prepared.in_levels else totals
            ):
                outcome = _joined(system, integral, end)
                return replace(end, prepared=prepared, system=system, outcome=outcome), *_share(
                    path, outcome.state
                )
    except SolveError:
        pass
    return None


def _weights(path: LevelsPath, state: np.ndarray) -> np.ndarray:
    """Each subtotal's errors count as its total's do."""
    weights = path.weights(state)
    path.system.results(weights)[1:] = totals = path.system.results(weights)[0]
    path.system.contributions(weights)[...] = path.system.explainer.of(totals)[:, None]
    return weights


def _joined(system: System, integral: Integral, end: Solved) -> Outcome:
    """The exact totals, with the subtotals from the path."""
    point, count = integral.point, system.data.size + system.variables.size
    state, error = point.state + point.u * point.tangent, np.zeros_like(point.state)
    integrated = system.results(state - integral.corrections)[0]
    state[:count], error[:count] = end.outcome.state[:count], end.outcome.error[:count]
    totals = system.results(state)[0]
    # The totals may come from a run with another perturbation.
    totals += end.system.origin - system.origin
    settle(system, state, totals - integrated)
    return replace(end.outcome, state=state, error=error)


def _share(path: LevelsPath, state: np.ndarray) -> tuple[float, str]:
    system, names = path.system, list(path.system.experiment.subtotals)
    if PERTURBATION_LINE not in names:
        return 0.0, ""
    scaled = np.abs(system.results(state)) * system.results(path.weights(state))[0]
    scaled[:, system.generated] = 0
    own = scaled[1 + names.index(PERTURBATION_LINE)]
    return float(own.max() / max(scaled.max(), 1e-6)), system.variables.name(int(own.argmax()))


def _share_in_linear_changes(solved: Solved) -> tuple[float, str]:
    """These have no level to be measured against, so each variable is measured against its largest result."""
    system, names, found = solved.system, list(solved.system.experiment.subtotals), (0.0, "")
    levels = {level.linear for level in solved.prepared.model.levels.values()}
    if PERTURBATION_LINE not in names:
        return found
    rows, floor = np.abs(system.results(solved.outcome.state)), system.results(system.scale(system.start))[0]
    for block in system.variables:
        own = rows[1 + names.index(PERTURBATION_LINE), block.span]
        if block.name not in levels and not system.percent[block.start]:
            share = own.max() / max(rows[:, block.span].max(), floor[block.span].max())
            found = max(found, (float(share), system.variables.name(block.start + int(own.argmax()))))
    return found


def without_subtotals(solved: Solved) -> Solved:
    system, count = solved.prepared.without_subtotals().system(), solved.system.primary
    outcome = replace(solved.outcome, state=solved.outcome.state[:count], error=solved.outcome.error[:count])
    return replace(solved, system=system, outcome=outcome) if solved.system.experiment.subtotals else solved


def warn_of_ties(solver: PathSolver, solved: Solved) -> None:
    """Where both factors of a pair stay at zero while the shocks pull on them, any split of the effect would do."""
    system, scales, model = solved.system, solver.scales, solved.prepared.program.model
    roots = solved.prepared.roots
    ends = solved.outcome.state[system.data.positions(roots)].reshape(scales.sizes.shape)
    parts = system.results(solved.outcome.state)[
        1:, system.variables.positions(model.levels[root].linear for root in roots)
    ]
    pulled = np.abs(parts).max(axis=0, initial=0).reshape(ends.shape) > _PULLED * scales.sizes
    tied = (np.maximum(np.abs(ends), np.abs(scales.starts)) < AT_ZERO * scales.sizes).all(
        axis=0
    ) & pulled.any(axis=0)
    if tied.any():
        system.program.messages.warn(
            f"The {solved.prepared.parts('and')} are not unique: {scales.layout.names(np.flatnonzero(tied), 4)} "
            "is on the edge between two states from start to end, so the effect could be shared among the "
            "shocks in other ways."
        )
