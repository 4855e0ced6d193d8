"""What a strategy is given, and what it must provide."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from linsolve.errors import SolveError
from linsolve.methods.problem import Advance, PathError, located
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.scales import Scales
from linsolve.preparing.solved import Solved
from tablo.tree.statements import Complementarity


@dataclass(frozen=True)
class Case:
    """A prepared problem, and the facts about it that choose a strategy. A first equilibrium is `searching`."""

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

    def has_no_tangent(self, failures: Sequence[SolveError]) -> bool:
        """Whether a path failed to leave the agents' equilibrium at all, as it does if constraints are redundant."""
        at_once = any(isinstance(failure, PathError) and failure.t == 0 for failure in failures)
        return at_once and bool(self.prepared.conditions) and self.starts_at_solution

    @property
    def wants_exact(self) -> bool:
        return self.prepared.in_levels and self.prepared.simulation.target is not None


class GaveWay(SolveError):
    """A strategy does not apply after all. That says nothing about the model."""


class Strategy(Protocol):
    """A module. `NAME` completes the sentence "The run tries ..."."""

    NAME: str

    def suits(self, case: Case) -> bool: ...

    def solve(self, case: Case, advance: Advance, failures: Sequence[SolveError]) -> Solved:
        """`failures` are those of the strategies before it. It raises SolveError to give way to the next."""
