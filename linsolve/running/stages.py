"""The stages of a run, as run, check and link take them: a first equilibrium if there is one, and then the shocks."""

from dataclasses import dataclass, replace

import numpy as np

from linsolve.memo import Memo
from linsolve.preparing.prepare import prepare
from linsolve.progress import Messages, Reporter
from linsolve.simulation.simulation import Simulation
from linsolve.strategies.case import Case
from linsolve.strategies.first_equilibrium import (
    FirstEquilibrium,
    first_equilibrium,
    goes_further,
    search_for,
    starts_from_equilibrium,
)
from linsolve.strategies.plan import Rung, plan
from linsolve.strategies.starts import from_every_start, require_exact
from linsolve.verify.gate import Answer
from tablo.tree.model import Model


@dataclass(frozen=True)
class RunStages:
    model: Model
    simulation: Simulation
    messages: Messages
    memo: Memo
    report: Reporter = lambda _: None

    @property
    def searches(self) -> bool:
        return self.simulation.solve and starts_from_equilibrium(self.model, self.simulation)

    @property
    def takes_shocks(self) -> bool:
        return not self.searches or goes_further(self.simulation)

    def search(self) -> FirstEquilibrium | None:
        if not self.searches:
            return None
        return first_equilibrium(self.model, self.simulation, self.messages, self.memo, self.report)

    def shocked(self, first: dict[str, np.ndarray] | None) -> Case:
        """The second stage. The values of the `first` equilibrium have used up the starts, and hold exactly."""
        simulation = (
            self.simulation if first is None else replace(self.simulation, starts=None, homotopy=True)
        )
        return Case(prepare(self.model, simulation, self.messages, self.memo, first))

    def solve(self, case: Case) -> Answer:
        return from_every_start(case, self.report)

    def plans(self, start: Case) -> dict[str, tuple[Case, list[Rung]]]:
        """Each stage's rungs, with nothing solved: the starting values stand in for the first equilibrium."""
        cases = {}
        if self.searches:
            cases["To find a first equilibrium"] = search_for(
                self.model, self.simulation, Messages(), self.memo
            )
            start = Case(replace(start.prepared, restart=start.prepared.values))
        else:
            require_exact(self.simulation)
        if self.takes_shocks and not self.simulation.uncertainty:
            cases["To solve"] = start
        return {stage: (case, plan(case)) for stage, case in cases.items()}
