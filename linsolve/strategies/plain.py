"""Take the simulation's own steps along the perturbed path."""

from linsolve.preparing.solved import Solved
from linsolve.strategies.case import Case
from linsolve.strategies.integrate import integrate
from linsolve.strategies.trial import Trial

_PERTURBATION = 0.01  # unless the simulation gives one


def suits(case: Case) -> bool:
    """A model that is perturbed by hand takes the steps that it is given, as it would in GEMPACK."""
    pairs, simulation = case.prepared.pairs, case.prepared.simulation
    if not (pairs and case.follows_path):
        return False
    if simulation.complementarity:
        return simulation.complementarity.method == "plain"
    return simulation.target is None and not any(
        pair.first.root in case.prepared.model.roles for pair in pairs
    )


def solve(case: Case, trial: Trial) -> Solved:
    options = case.prepared.simulation.complementarity
    case.scales.report_start()
    prepared = case.scales.fixed((options and options.perturbation) or _PERTURBATION)
    system = prepared.system()
    system.solver.strict = False
    return Solved(prepared, system, integrate(system, trial.advance), case.scales.sizes)
