"""One simulation, from start to solution."""

import time
from contextlib import nullcontext, suppress
from dataclasses import replace

from linsolve.errors import LinsolveError, SolveError
from linsolve.memo import Memo
from linsolve.preparing.prepare import as_data_program, prepare
from linsolve.progress import Messages, Progress, Reporter
from linsolve.running.conclude import conclude
from linsolve.running.outputs import check_outputs
from linsolve.running.stages import RunStages
from linsolve.simulation.simulation import Simulation
from linsolve.solution.solution import Solution
from linsolve.strategies.case import Case
from linsolve.strategies.trial import Trial
from linsolve.verify.frozen_weights import report_frozen_weights
from linsolve.verify.gate import Answer
from linsolve.verify.idle_shocks import report_empty_columns, report_zero_levels
from linsolve.verify.leftovers import blaming_zeros
from linsolve.workers.start import Cores
from tablo.tree.model import Model


def run(model: Model, simulation: Simulation, memo: Memo, report: Reporter, cores: Cores) -> Solution:
    messages = Messages(list(simulation.warnings), list(simulation.notices))
    try:
        return _run(model, simulation, messages, memo, report, cores)
    except LinsolveError as error:
        error.warnings = tuple(messages.warnings)
        raise


def _run(
    model: Model, simulation: Simulation, messages: Messages, memo: Memo, report: Reporter, cores: Cores
) -> Solution:
    started = time.perf_counter()
    report(Progress("Reading the data"))
    check_outputs(model, simulation)

    closure, uncertainty, preparing = None, None, 0.0
    if not simulation.solve:
        messages.notice("The simulation is turned off: nothing was solved, and no data were updated.")
        if simulation.exogenous or simulation.endogenous or simulation.shocks:
            closure = prepare(model, simulation, Messages(), memo).experiment
        model, simulation = as_data_program(model, simulation)

    if tree := simulation.uncertainty if simulation.solve else None:
        from linsolve.scenarios.hedge import Hedging, require_suitable

        require_suitable(tree, prepare(model, simulation, Messages(), memo))
    elif cores != Cores():
        messages.notice("Only the scenarios of a tree are shared among jobs, so this run used none.")

    stages = RunStages(model, simulation, messages, memo, report)
    if (first := stages.search()) and not stages.takes_shocks:
        answer = first.answer
    else:
        with blaming_zeros(first.answer.solved, messages) if first else nullcontext():
            began = time.perf_counter()
            case = stages.shocked(first.values if first else None)
            preparing = time.perf_counter() - began
            if tree:
                trial = Trial("the scenario tree", False, messages, report)
                answer, uncertainty = Hedging(tree, case.prepared).solve(cores, report)
                trial.record("solved")
            else:
                answer = _solve(stages, case)

    solved = time.perf_counter()
    report(Progress("Collecting the results"))
    solution = conclude(answer, first, closure)
    ended = time.perf_counter()
    timings = {"prepare": preparing, "solve": solved - started - preparing, "collect": ended - solved}
    return replace(solution, uncertainty=uncertainty, timings=timings | {"total": ended - started})


def _solve(stages: RunStages, case: Case) -> Answer:
    """A mistake in the model may explain a failure, or make a true answer one to the wrong question."""
    try:
        answer = stages.solve(case)
    except SolveError:
        with suppress(SolveError):
            report_frozen_weights(case.prepared)
            report_zero_levels(case.prepared)
        raise
    if answer.solved.prepared.pairs and not case.prepared.restarted:
        # A method that follows no path has not looked at the start.
        with suppress(SolveError):
            case.scales.report_start()
    report_zero_levels(case.prepared)
    report_empty_columns(answer.solved)
    report_frozen_weights(case.prepared)
    return answer
