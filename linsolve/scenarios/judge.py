"""The gate's tests, for a tree and for the solutions that it is compared with."""

from dataclasses import dataclass, replace

import numpy as np

from linsolve.database.sets import listing
from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged
from linsolve.preparing.choices import Choices
from linsolve.scenarios.descend import descend
from linsolve.scenarios.describe import describe
from linsolve.scenarios.parts import Apart, Loaded
from linsolve.scenarios.stack import solve_near
from linsolve.scenarios.stages import Stages
from linsolve.scenarios.tree import Tree
from linsolve.scenarios.whole import WholeTree
from linsolve.verify.determinacy import check_determinacy
from linsolve.verify.optimality import FIRST_ORDER, UNDEFINED_CURVATURE, WENT_ON, warn_of_no_optimum

_CONTINUUM = (
    "Some choices may be equally good. Or, if a budget holds in each scenario and the numeraire is early, a price level "
    "is free in each: pool the budget, or fix a late price."
)


@dataclass(frozen=True)
class Comparison:
    """The levels in each scenario. A `flaw` says why they are no answer."""

    levels: np.ndarray
    flaw: str = ""


class Judge:
    def __init__(self, loaded: Loaded, tree: Tree, stages: Stages) -> None:
        self.loaded, self.stages, prepared = loaded, stages, loaded.prepared
        self.prepared, self.tree, self.messages = prepared, tree, prepared.program.messages
        self.system = prepared.system()
        self._cells = self.system.data.positions(loaded.single.levels.blocks)
        self._tested = any(one.bounds for one in prepared.program.declared.values())
        self._curved = Choices(prepared, loaded.single).curved.any()
        self._asserted = any(action.checks for action in prepared.program.actions)

    def hedged(self, whole: WholeTree, found: Converged) -> tuple[Converged, bool]:
        """The answer, which may be downhill from here, and whether every agent is at an optimum there."""
        tested = descend(whole, found)
        levels = whole.stack.read(whole.stacked(tested.found.z))
        check_determinacy(self.prepared, whole, tested.found, _CONTINUUM)
        self.prepared.program.enforce(self._breach(levels), self.prepared.simulation.bounds)
        if failure := self._failed_assertion(levels):
            raise failure
        if tested.choices.count:
            self.messages.notice(FIRST_ORDER)
        if tested.move is None:
            self.messages.warn(UNDEFINED_CURVATURE)
        elif tested.agents:
            warn_of_no_optimum(tested.choices, tested.move, self.messages)
        elif tested.found is not found:
            self.messages.warn(WENT_ON)
        return tested.found, not tested.agents

    def alone(self, apart: Apart) -> Comparison:
        """Scenarios that were solved apart, taken on to optima if they are at none."""
        if apart.failed.any():
            where = f" in {self._failed(apart)}" * (len(apart.failed) > 1)
            return Comparison(apart.levels, f"no solution was found{where}")
        if not self._curved:
            return Comparison(apart.levels)
        count = len(apart.levels)
        alone = Tree(self.tree.names[:count], np.ones(count), np.arange(count)[None], apart.levels)
        stages = replace(
            self.stages,
            of_levels=np.ones_like(self.stages.of_levels),
            late_bounds=np.zeros_like(self.stages.late_bounds),
        )
        frozen = np.zeros(self.loaded.single.free.size, bool)
        whole = WholeTree(self.loaded.stack(count), alone, stages, apart.levels, frozen)
        return self.solved(whole, apart.levels, apart.held)

    def solved(self, whole: WholeTree, levels: np.ndarray, held: np.ndarray) -> Comparison:
        # Among many scenarios some are at a kink, and a few more switches cost less than a search.
        if not (found := solve_near(whole, whole.start, whole.held(held), whole.duals, switches=10)):
            return Comparison(levels, "no solution was found")
        tested = descend(whole, found)
        flaw = tested.agents and f"{tested.agents} is not at an optimum there"
        return Comparison(whole.stack.read(whole.stacked(tested.found.z)), flaw)

    def within_late_bounds(self, plan: Comparison) -> Comparison:
        """A decision that is held has lost its condition, and with it the bounds that the news may move."""
        single, late = self.loaded.single, np.flatnonzero(self.stages.late_bounds)
        if plan.flaw or not late.size:
            return plan
        stack = self.loaded.stack(len(plan.levels))
        z, rows = stack.load(plan.levels), stack.rows[:, single.equations + late]
        broken = np.argwhere(stack.problem.values(z)[rows] < -1e-9 * stack.problem.terms(z)[rows])
        if not broken.size:
            return plan
        name = describe(self.stages.matching, single.equations + late[broken[:1, 1]])[0]
        return replace(plan, flaw=f"in scenario {self.tree.names[broken[0, 0]]}, it breaks a bound on {name}")

    def view(self, view: str, found: Comparison) -> dict[str, np.ndarray]:
        """Nothing, with a warning, if it has a flaw, or breaks a declared bound or an assertion."""
        named, strict = view != "mean_value", self.prepared.simulation.assertions == "yes"
        if found.flaw:
            self.messages.warn(f"The comparison {view} is left out: {found.flaw}.")
        elif breach := self._breach(found.levels, named) or (
            self._failed_assertion(found.levels, named) if strict else None
        ):
            self.messages.warn(f"The comparison {view} is left out: {breach.message}. {breach.hint}".strip())
        else:
            return {view: found.levels if named else found.levels[0]}
        return {}

    def hint(self, foresight: Apart) -> str:
        if foresight.failed.any():
            return f"Even alone, {self._failed(foresight)} could not be solved."
        return (
            "Each scenario can be solved alone. Perhaps no early decision meets the constraints of them all."
        )

    def _failed(self, apart: Apart) -> str:
        return "scenario " + listing([self.tree.names[k] for k in np.flatnonzero(apart.failed)])

    def _state(self, levels: np.ndarray) -> np.ndarray:
        state = self.system.start.copy()
        state[self._cells] = levels
        return state

    def _failed_assertion(self, levels: np.ndarray, named: bool = True) -> SolveError | None:
        for name, own in zip(self.tree.names, levels if self._asserted else (), strict=False):
            try:
                self.system.check_final(self._state(own))
            except SolveError as error:
                return _within(error, name) if named else error
        return None

    def _breach(self, levels: np.ndarray, named: bool = True) -> SolveError | None:
        for name, own in zip(self.tree.names, levels if self._tested else (), strict=False):
            if breach := self.system.broken_bound(self._state(own)):
                return _within(breach, name) if named else breach
        return None


def _within(error: SolveError, scenario: str) -> SolveError:
    return SolveError(f"{error.message}, in scenario {scenario}", error.span, error.hint)
