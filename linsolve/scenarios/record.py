"""From the levels in each scenario to what a solution holds."""

from dataclasses import replace

import numpy as np

from linsolve.methods.active_set import Converged
from linsolve.methods.problem import Outcome
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.solved import Solved, with_levels
from linsolve.scenarios.describe import describe
from linsolve.scenarios.parts import Loaded, moved
from linsolve.scenarios.stages import Stages
from linsolve.scenarios.tree import Tree
from linsolve.scenarios.whole import WholeTree
from linsolve.solution.constraint import Constraint
from linsolve.solution.scenarios import Uncertainty, View
from linsolve.verify.constraints import report_constraints
from linsolve.verify.gate import Answer, accept


def expectation(loaded: Loaded, tree: Tree, whole: WholeTree, found: Converged) -> Answer:
    """The states of constraints differ by scenario, so they are kept with the scenarios."""
    single, stack, z = loaded.single, whole.stack, whole.stacked(found.z)
    mean = tree.expected(stack.read(z))
    prepared = loaded.shocked_to(mean)
    system, factors = (
        prepared.system(),
        tree.probability @ stack.problem.values(z)[stack.rows[:, single.equations :]],
    )
    errors = (found.error[whole.places].max(axis=0), found.jacobian.sizes[whole.places].max(axis=0))
    blank = Solved(
        prepared, system, Outcome(system.start, np.zeros(system.start.size), "Newton on the scenario tree")
    )
    return accept(replace(with_levels(blank, single, mean, factors, *errors), exact=True), {})


def constraints_at_start(prepared: Prepared, whole: WholeTree, found: Converged) -> dict[str, Constraint]:
    system, sizes = prepared.system(), found.jacobian.reach[whole.row_places[:, whole.single.equations :]]
    start = Outcome(system.start, np.zeros(system.start.size), "")
    return report_constraints(Solved(prepared, system, start, sizes.max(axis=0).reshape(2, -1)))


def record(
    prepared: Prepared,
    tree: Tree,
    stages: Stages,
    views: dict[str, np.ndarray],
    constraints: dict[str, Constraint],
    solver: str,
    iterations: int,
    residual: float,
) -> Uncertainty:
    problem, declared = stages.matching.problem, prepared.model.levels
    blocks = [block for block in problem.levels if not declared[block.name].role]

    def view(levels: np.ndarray) -> View:
        final = {}
        for block in blocks:
            shape = (*block.shape, *levels.shape[:-1])
            own = levels[..., block.span].T.reshape(shape, order="F")
            final[block.name] = np.array(np.moveaxis(own, -1, 0) if levels.ndim > 1 else own, order="C")
        results = {
            declared[n].linear: moved(declared[n].change, prepared.values[n], own) for n, own in final.items()
        }
        return View(final, results)

    early = stages.decided & (stages.of_levels < tree.last)
    agents = {c.agent.name.lower() for c in prepared.conditions if c.agent.sense != "market"}
    return Uncertainty(
        tree.names,
        tree.probability,
        {name: view(levels) for name, levels in views.items()},
        {block.name: np.array(block.view(stages.of_levels), order="C") for block in blocks},
        solver,
        iterations,
        residual,
        tuple(b.name for b in blocks if early[b.span].any() and b.name not in prepared.multipliers),
        tuple(b.name for b in blocks if b.name.lower() in agents),
        tuple(describe(stages.matching, np.flatnonzero(stages.averaged))),
        constraints,
    )
