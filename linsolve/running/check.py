"""Check a simulation as far as its first matrix."""

from contextlib import suppress

import numpy as np

from linsolve.errors import SolveError
from linsolve.memo import Memo
from linsolve.methods.problem import located
from linsolve.preparing.prepare import START_TOPICS
from linsolve.progress import Messages
from linsolve.running.stages import RunStages
from linsolve.simulation.simulation import Simulation
from linsolve.strategies import interior
from linsolve.strategies.case import Case
from linsolve.strategies.plan import Rung
from linsolve.verify.frozen_weights import report_frozen_weights
from linsolve.verify.idle_shocks import report_zero_levels
from tablo.tree.model import Model


def check_start(model: Model, simulation: Simulation, messages: Messages) -> tuple[dict[str, int], list[str]]:
    """Make the first pass. Give counts of the model's own components, and the plan."""
    stages = RunStages(model, simulation, messages, Memo())
    if stages.searches:
        messages.silence(*START_TOPICS)
        messages.notice("A run first finds an equilibrium. This check was made at the starting values.")
    case = stages.shocked(None)
    if not stages.searches:
        report_zero_levels(case.prepared)
    report_frozen_weights(case.prepared)
    if tree := simulation.uncertainty:
        from linsolve.scenarios.hedge import Hedging, require_suitable

        require_suitable(tree, case.prepared)
        count = len(Hedging(tree, case.prepared).tree.names)
    plans = stages.plans(case)
    try:
        if simulation.solve:
            _first_pass(case)
    except SolveError as error:
        if not interior.suits(case):
            raise
        messages.warn(f"{error}\nA run would turn to the interior-point method.")
    experiment = case.prepared.experiment
    own = experiment.variables.positions(
        name for name in experiment.variables.blocks if name not in case.prepared.model.roles
    )
    facts = {
        "equations": int((~experiment.exogenous).sum()),
        "exogenous components": int(experiment.exogenous[own].sum()),
        "shocked components": int(np.count_nonzero(experiment.shocks[own])),
    }
    lines = [
        f"{stage}, a run tries {'; failing that, '.join(_described(rung, one) for rung in rungs)}."
        for stage, (one, rungs) in plans.items()
    ]
    if simulation.method and simulation.target is None:
        lines.append(f"The steps are those of method {simulation.method}, as given.")
    if tree:
        lines.append(f"The {count:,} scenarios are then solved together, by the solver {tree.solver}.")
    if simulation.starts:
        lines.append(f"The interior-point method tries {simulation.starts.count - 1} more starts.")
    return facts, lines if simulation.solve else ["A run does only the reads, formulas and writes."]


def _described(rung: Rung, case: Case) -> str:
    # Starts depend on sizes that a poor starting point may not give.
    with suppress(SolveError):
        if starts := rung.starts(case):
            return f"{rung.name} (with {', then '.join(starts)})"
    return rung.name


def _first_pass(case: Case) -> None:
    with located(0.0):
        if case.prepared.pairs:
            case.scales.report_start()
        system = (case.scales.scaled(1, 0.1) if case.prepared.pairs else case.prepared).system()
        system.change(system.start, 1.0)
