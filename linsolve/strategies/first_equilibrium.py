"""Solve a model without its shocks, so that they can be measured from an equilibrium."""

from dataclasses import dataclass, replace

import numpy as np

from linsolve.errors import InputError, SolveError
from linsolve.memo import Memo
from linsolve.preparing.prepare import START_TOPICS, prepare
from linsolve.progress import Messages, Reporter
from linsolve.simulation.simulation import AccuracyTarget, Simulation, Swap
from linsolve.strategies.case import SWAPPED_PATH, Case
from linsolve.strategies.starts import from_every_start
from linsolve.verify.gate import Answer
from linsolve.verify.leftovers import report_leftovers
from tablo.tree.agents import Agent
from tablo.tree.model import Model


@dataclass(frozen=True)
class FirstEquilibrium:
    """`values` are the levels and updated coefficients there."""

    values: dict[str, np.ndarray]
    answer: Answer


def starts_from_equilibrium(model: Model, simulation: Simulation) -> bool:
    if simulation.start:
        return simulation.start == "equilibrium"
    return bool(
        model.all(Agent)
        or (simulation.method == "interior-point" and (simulation.subtotals or simulation.contributions))
    )


def goes_further(simulation: Simulation) -> bool:
    """Whether there is anything to solve after the first equilibrium."""
    baseline = (simulation.year and simulation.year.baseline) or simulation.uncertainty
    return bool(
        simulation.shocks
        or simulation.adjust_shocks
        or simulation.swaps
        or simulation.subtotals
        or simulation.contributions
        or baseline
    )


def first_equilibrium(
    model: Model, simulation: Simulation, messages: Messages, memo: Memo, report: Reporter
) -> FirstEquilibrium:
    # No result is measured along the search's path.
    messages.silence(*START_TOPICS, SWAPPED_PATH)
    if not simulation.homotopy:
        messages.notice(
            "The search for a first equilibrium removes any imbalance, though the homotopy is off. "
            "To keep it, set start to data."
        )
    try:
        answer = from_every_start(search_for(model, simulation, messages, memo), report)
    except SolveError as error:
        if simulation.shocks:
            where = "This was in the search for a first equilibrium, before the shocks."
            error.hint = f"{error.hint}\n{where} To solve with them at once, set start to data.".strip()
        raise
    system, state = answer.solved.system, answer.solved.outcome.state
    messages.resume(SWAPPED_PATH)
    report_leftovers(model, answer.solved, messages)
    if simulation.shocks:
        messages.notice("Results are changes from a first equilibrium, which was found before the shocks.")
    own = answer.solved.prepared.own_names
    values = {
        block.name: np.array(block.view(state), order="C") for block in system.data if block.name in own
    }
    return FirstEquilibrium(values, answer)


def search_for(model: Model, simulation: Simulation, messages: Messages, memo: Memo) -> Case:
    return Case(prepare(model, _unshocked(model, simulation, messages, memo), messages, memo), searching=True)


def _unshocked(model: Model, simulation: Simulation, messages: Messages, memo: Memo) -> Simulation:
    """A swap fixes a variable whose starting value is only a guess, so swaps wait for the equilibrium too."""
    figures = simulation.accuracy.figures if simulation.accuracy else 0
    unshocked = replace(
        simulation,
        shocks=(),
        adjust_shocks=(),
        subtotals=(),
        contributions=(),
        year=simulation.year and replace(simulation.year, baseline=None),
        method="interior-point" if simulation.method == "interior-point" else None,
        steps=None,
        subintervals=1,
        accuracy=AccuracyTarget(figures=figures) if figures > AccuracyTarget().figures else None,
        complementarity=None,
        homotopy=True,
    )
    if not any(isinstance(change, Swap) for change in simulation.swaps):
        return unshocked
    try:
        prepare(model, replace(unshocked, swaps=()), Messages(), memo)
    except InputError:
        return unshocked
    messages.notice(
        "The first equilibrium is that of the closure before its swaps. What they make exogenous starts from "
        "there, not from the model's starting values."
    )
    return replace(unshocked, swaps=())
