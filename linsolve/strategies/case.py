"""The problem that a strategy is given, and the facts about it that choose the plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linsolve.database.sets import listing
from linsolve.errors import InputError, SolveError
from linsolve.methods.corners import SHUT
from linsolve.methods.problem import located
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.scales import Scales
from linsolve.strategies.trial import Failure
from linsolve.system.levels_problem import LevelsProblem
from tablo.tree.statements import Complementarity, Update

SWAPPED_PATH = "swapped path"  # a topic of messages
NO_SUBTOTALS = "There are no {}: the interior-point method follows no path."
LOST_PATH = (
    "The path from the first equilibrium was lost, and the interior-point "
    "method found this one. There may be others."
)


@dataclass(frozen=True)
class Case:
    """The search for a first equilibrium is `searching`."""

    prepared: Prepared
    searching: bool = False

    @cached_property
    def scales(self) -> Scales:
        with located(0.0):
            return Scales(self.prepared)

    @cached_property
    def starts_at_solution(self) -> bool:
        if self.prepared.restarted:
            return True
        try:
            return not (self.prepared.imbalances or (self.prepared.pairs and self.scales.broken.size))
        except SolveError:
            return False

    @property
    def starts_at_corner(self) -> bool:
        """Whether some bounded levels start on a corner's ray. No smooth path leads from there to where they open."""
        values = self.prepared.program.database.values
        levels = (values[statement.variable.name] for statement in self.prepared.complementarities)
        return any(((level > 0) & (level <= SHUT)).any() for level in levels)

    @property
    def follows_path(self) -> bool:
        """The interior-point method finds only the equilibrium that a path starts from."""
        prepared = self.prepared
        pathless = prepared.simulation.method == "interior-point" and not prepared.restarted
        return bool(prepared.experiment.variables.size) and not pathless

    @property
    def pairs(self) -> int:
        """The number of the complementarities' components."""
        values = self.prepared.program.database.values
        return sum(values[pair.first.root].size for pair in self.prepared.pairs)

    @property
    def has_lone_agent(self) -> bool:
        """Whether the model is a plain optimisation problem."""
        prepared = self.prepared
        agents = {c.agent.name: c.agent for c in prepared.conditions}.values()
        lone = len(agents) == 1 and not any(agent.quantifiers or agent.sense == "market" for agent in agents)
        return lone and not any(prepared.written.all(Complementarity))

    def has_no_tangent(self, failures: Sequence[Failure]) -> bool:
        """Whether a path failed to leave the agents' equilibrium at all, as it does if constraints are redundant."""
        at_once = any(failure.outcome == "lost the path" and failure.t == 0 for failure in failures)
        return at_once and bool(self.prepared.conditions) and self.starts_at_solution

    @property
    def wants_exact(self) -> bool:
        return self.prepared.in_levels and self.prepared.simulation.target is not None

    def held_at_start(self, problem: LevelsProblem) -> np.ndarray:
        """Which pairs have their first factor at zero, where the problem starts at a solution."""
        first, second = problem.values(problem.start)[problem.equations :].reshape(2, -1) / self.scales.sizes
        return np.asarray(first <= second)

    @cached_property
    def obstacle(self) -> InputError | None:
        """Why a model cannot be solved without following a path, if it cannot."""
        prepared, simulation = self.prepared, self.prepared.program.simulation
        remedy = (
            "Leave out starts, which uses it." if simulation.starts else "Choose another method, or none."
        )
        advice = f"It suits models that are wholly in levels. {remedy}"
        if not simulation.homotopy:
            advice += " With the homotopy off, an equation that does not hold at the start has no residual."
        if linear := [e for e in prepared.linear.equations if e.name not in prepared.linear.residuals]:
            names = listing([e.name for e in linear])
            message = f"the interior-point method needs residuals, and there are none for {names}"
            return InputError(message, linear[0].span, advice)
        if updates := prepared.model.all(Update):
            message = (
                f"the interior-point method follows no path, so it cannot update {updates[0].target.name}"
            )
            return InputError(message, updates[0].span, advice)
        return None
