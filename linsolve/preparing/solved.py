"""What a method leaves behind."""

from dataclasses import dataclass, replace

import numpy as np

from linsolve.database.evaluate import Evaluator
from linsolve.database.layout import Layout
from linsolve.methods.active_set import Converged
from linsolve.methods.problem import Outcome
from linsolve.preparing.prepare import PERTURBATION_LINE, Prepared
from linsolve.system.levels_problem import LevelsProblem
from linsolve.system.system import System


@dataclass(frozen=True)
class Solved:
    """The outcome's state is laid out as `system`'s. `sizes` are the natural sizes of the pairs' factors.

    Unless `own_path`, the run broke some constraint on its way, so that subtotals along it would mislead.
    It is `exact` if Newton's method finished it, so that only rounding should be left.
    """

    prepared: Prepared
    system: System
    outcome: Outcome
    sizes: np.ndarray | None = None
    own_path: bool = True
    exact: bool = False

    def at_end(self) -> Evaluator:
        return self.system.at(self.outcome.state)

    def as_levels(self) -> tuple[LevelsProblem, np.ndarray]:
        """The problem that this solves, starting from here, and which pairs have their first factor at zero."""
        problem = self.prepared.as_levels(self.at_end().database)
        factors = self.outcome.state[self.system.data.positions(self.prepared.roots)].reshape(2, -1)
        first, second = factors if self.sizes is None else factors / self.sizes
        return problem, first <= second


def at_levels(solved: Solved, problem: LevelsProblem, found: Converged) -> Solved:
    """With the levels that Newton's method found, and the errors and sizes that hold there."""
    problem.at(found.z)
    sizes = found.jacobian.reach
    if found.shut.any():
        # A row that vanishes at a corner is as small as the ray that stands for zero, which must not be its measure.
        sizes = np.where(found.jacobian.conditions.terms(found.z) == 0, np.maximum(sizes, 1.0), sizes)
    factors, sizes = (one[problem.equations :] for one in (found.values, sizes))
    solved = with_levels(solved, problem, problem.point, factors, found.error, found.jacobian.sizes)
    return replace(solved, sizes=sizes.reshape(2, -1), exact=True)


def with_levels(
    solved: Solved,
    problem: LevelsProblem,
    point: np.ndarray,
    factors: np.ndarray,
    errors: np.ndarray,
    sizes: np.ndarray,
) -> Solved:
    """`point` has all the problem's levels. The errors and sizes are those of its unknowns."""
    system, model = solved.system, solved.prepared.program.model
    state, error = solved.outcome.state.copy(), solved.outcome.error.copy()
    totals, scale = system.results(state)[0], np.nan_to_num(system.scale(state), posinf=0)
    every = np.zeros((2, problem.levels.size))
    # What rounding leaves is given as a share of the result, whatever the units.
    every[:, problem.free] = np.where(
        errors < 1e-11 * sizes, [errors / sizes, 0 * errors], [0 * errors, errors]
    )
    new = {block.name: (point[block.span], *every[:, block.span]) for block in problem.levels}
    roots = Layout((root, problem.database.axes[root]) for root in solved.prepared.roots)
    new |= {block.name: (np.maximum(factors[block.span], 0), 0, 0) for block in roots}
    for name, (levels, share, amount) in new.items():
        declared, data = model.levels[name], system.data[name].span
        if declared.linear in system.variables:
            span, start = system.variables[declared.linear].span, system.start[data]
            unit, moves = 1.0 if declared.change else 100 / start, declared.change | (start != 0)
            if not declared.change:
                # What is left of a level that fell by 100% lets a later shock move it again.
                levels = np.where((levels == 0) & (np.abs(state[data] / start) < 1e-12), state[data], levels)
            state[data], error[data] = levels, share * scale[data] + amount
            np.copyto(totals[span], unit * (levels - start), where=moves)
            np.copyto(
                system.results(error)[0, span],
                share * system.results(scale)[0, span] + abs(unit) * amount,
                where=moves,
            )
    system.land(state)
    settle(system, state, totals - system.results(solved.outcome.state)[0])
    return replace(solved, outcome=replace(solved.outcome, state=state, error=error))


def settle(system: System, state: np.ndarray, remainder: np.ndarray) -> None:
    """Account for a change in the totals that no shock made. Without a perturbation to blame, it is the
    parts' own integration error."""
    parts, names = system.results(state)[1:], list(system.experiment.subtotals)
    if PERTURBATION_LINE in names:
        parts[names.index(PERTURBATION_LINE)] += remainder
    elif system.partitioned:
        sizes = np.abs(parts).sum(axis=0)
        parts += remainder * np.where(sizes > 0, np.abs(parts) / sizes, 1 / len(names))
