"""The solutions that a tree is compared with. One that fails the gate is left out, with a warning."""

from dataclasses import dataclass, replace

import numpy as np

from linsolve.database.sets import listing
from linsolve.errors import SolveError
from linsolve.preparing.choices import Choices
from linsolve.scenarios.describe import describe
from linsolve.scenarios.optimum import optimum_near
from linsolve.scenarios.parts import Apart, Loaded
from linsolve.scenarios.stack import solve_near
from linsolve.scenarios.stages import Stages
from linsolve.scenarios.tree import Tree
from linsolve.scenarios.whole import WholeTree
from linsolve.verify.optimality import NotOptimal

_ROUNDING = 1e-9  # of a bound's terms
# Among many scenarios some are at a kink, and a few more switches cost less than a search.
_SWITCHES = 10


@dataclass(frozen=True)
class Benchmark:
    """The levels in each scenario. A `flaw` says why they are no answer."""

    levels: np.ndarray
    flaw: str = ""


class Comparisons:
    def __init__(self, loaded: Loaded, tree: Tree, stages: Stages) -> None:
        self.loaded, self.tree, self.stages, self.prepared = loaded, tree, stages, loaded.prepared
        self.messages = self.prepared.program.messages
        self._curved = Choices(self.prepared, loaded.single).curved.any()

    def alone(self, apart: Apart) -> Benchmark:
        """Scenarios that were solved apart, taken on to optima if they are at none."""
        if apart.failed.any():
            names = listing([self.tree.names[k] for k in np.flatnonzero(apart.failed)])
            return Benchmark(
                apart.levels, "no solution was found" + f" in scenario {names}" * (len(apart.failed) > 1)
            )
        if not self._curved:
            return Benchmark(apart.levels)
        count = len(apart.levels)
        alone = Tree(self.tree.names[:count], np.ones(count), np.arange(count)[None], apart.levels)
        stages = replace(
            self.stages,
            of_levels=np.ones_like(self.stages.of_levels),
            late_bounds=np.zeros_like(self.stages.late_bounds),
        )
        frozen = np.zeros(self.loaded.single.free.size, bool)
        whole = WholeTree(self.loaded.stack(count), alone, stages, apart.levels, frozen)
        return self._solved(whole, apart.levels, apart.held)

    def mean_plan(self, mean: Benchmark, start: np.ndarray, held: np.ndarray) -> Benchmark:
        """The tree with its first decisions held where the mean-value solution has them."""
        single = self.loaded.single
        early = (self.stages.of_levels == 1) & (single.column >= 0)
        levels = np.where(early, mean.levels, start)
        if mean.flaw:
            return Benchmark(levels, "there is no mean_value to follow")
        if early[single.free].all():
            return self._within_late_bounds(Benchmark(levels))
        whole = WholeTree(self.loaded.stack(len(levels)), self.tree, self.stages, levels, early[single.free])
        return self._within_late_bounds(self._solved(whole, levels, held))

    def view(self, view: str, found: Benchmark) -> dict[str, np.ndarray]:
        """Nothing, with a warning, if it has a flaw, or breaks a declared bound or an assertion."""
        names = () if view == "mean_value" else self.tree.names
        strict = self.prepared.simulation.assertions == "yes"
        if found.flaw:
            self.messages.warn(f"The comparison {view} is left out: {found.flaw}.")
        elif breach := self.loaded.broken_bound(found.levels, names) or (
            self.loaded.failed_assertion(found.levels, names) if strict else None
        ):
            self.messages.warn(f"The comparison {view} is left out: {breach.message}. {breach.hint}".strip())
        else:
            return {view: found.levels if names else found.levels[0]}
        return {}

    def _solved(self, whole: WholeTree, levels: np.ndarray, held: np.ndarray) -> Benchmark:
        if not (found := solve_near(whole, whole.start, whole.held(held), whole.duals, switches=_SWITCHES)):
            return Benchmark(levels, "no solution was found")
        try:
            with self.messages.apart():
                return Benchmark(whole.stack.read(whole.stacked(optimum_near(self.prepared, whole, found).z)))
        except NotOptimal as error:
            return Benchmark(levels, f"{error.agents} is not at an optimum there")
        except SolveError as error:
            return Benchmark(levels, error.message)

    def _within_late_bounds(self, plan: Benchmark) -> Benchmark:
        """A decision that is held has lost its condition, and with it the bounds that the news may move."""
        single, late = self.loaded.single, np.flatnonzero(self.stages.late_bounds)
        if plan.flaw or not late.size:
            return plan
        stack = self.loaded.stack(len(plan.levels))
        z, rows = stack.load(plan.levels), stack.rows[:, single.equations + late]
        broken = np.argwhere(stack.problem.values(z)[rows] < -_ROUNDING * stack.problem.terms(z)[rows])
        if not broken.size:
            return plan
        name = describe(self.stages.matching, single.equations + late[broken[:1, 1]])[0]
        return replace(plan, flaw=f"in scenario {self.tree.names[broken[0, 0]]}, it breaks a bound on {name}")
