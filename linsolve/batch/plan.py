"""All the runs of a batch."""

from collections import Counter
from dataclasses import dataclass

from linsolve.batch.paths import Planner, TimePath
from linsolve.batch.read import Batch
from linsolve.batch.runs import Run
from linsolve.batch.sensitivity import sensitivity_runs
from linsolve.batch.sweeps import MOST_RUNS
from linsolve.batch.years import Years
from linsolve.errors import InputError
from linsolve.simulation.simulation import Simulation
from tablo.tree.model import Model


@dataclass(frozen=True)
class Plan:
    """A run comes after those that it needs. `samples` are the runs of a sensitivity analysis of the base.

    The sequence is solved for each of `cases`, of which `sampled` are those of its own sensitivity analysis.
    """

    runs: list[Run]
    samples: list[Run]
    labels: list[str]
    paths: list[TimePath]
    cases: list[Run]
    sampled: list[Run]
    warnings: list[str]
    notices: list[str]


def plan_batch(batch: Batch, model: Model) -> Plan:
    samples = []
    if batch.sensitivity:
        samples = sensitivity_runs(batch.sensitivity, model, {"": [batch.simulation()]})
    runs = batch.sweep + batch.named + samples
    plan = _sequence(batch, batch.years, model) if batch.years else Plan([], [], [], [], [], [], [], [])
    if batch.years and (batch.sweep or samples):
        plan.notices.append(
            "The sweep or sensitivity analysis varies the base alone, for one period. To repeat the whole sequence, "
            "put it under sequence."
        )
    plan.runs[:0], plan.samples[:] = runs, samples
    _require_distinct(plan.runs)
    return plan


def _sequence(batch: Batch, years: Years, model: Model) -> Plan:
    planner, sampled = Planner(batch, years, model), []
    cases = years.sweep + years.named
    paths = [] if cases and not years.sensitivity else planner.paths(Run("", {}))
    if years.sensitivity:
        sampled = sensitivity_runs(years.sensitivity, model, {one.policy: _simulations(one) for one in paths})
        if taken := [case.name for case in cases if case.name.casefold() in ("mean", "sd")]:
            raise InputError(f"the sensitivity analysis needs the name {taken[0]}", hint="Rename that run.")
    if cases := cases + sampled:
        if (count := len(cases) * len(years.labels) * (1 + len(years.policies))) > MOST_RUNS:
            raise InputError(
                f"the sequence has {count:,} runs, and the limit is {MOST_RUNS:,}", years.node.span
            )
        paths = [path for case in cases for path in planner.paths(case)]
    # Year by year, so that the policies advance side by side and a stopped batch has whole early years.
    runs = {
        id(run): run
        for case in (cases or [Run("", {})])
        for own in [[path for path in paths if path.case == case.name]]
        for k in range(len(years.labels))
        for path in own
        for run in (*path.reruns[k : k + 1], path.runs[k])
    }
    return Plan(list(runs.values()), [], years.labels, paths, cases, sampled, list(planner.warnings), [])


def _simulations(path: TimePath) -> list[Simulation]:
    found = [run.step.simulation for run in path.runs if run.step]
    for simulation in found:
        if not isinstance(simulation, Simulation):
            raise simulation
    return [simulation for simulation in found if isinstance(simulation, Simulation)]


def _require_distinct(runs: list[Run]) -> None:
    """Some file systems ignore case."""
    for name, count in Counter(run.name.casefold() for run in runs).items():
        if count > 1:
            raise InputError(f"{count} runs of the batch are named {name}", hint="Rename a run or a policy.")
