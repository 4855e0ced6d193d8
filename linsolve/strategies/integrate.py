"""Choose the method that a simulation asks for, and run it."""

from dataclasses import replace
from functools import partial

import numpy as np

from linsolve.errors import InputError, SolveError
from linsolve.methods.automatic import Quorum, Target, solve_automatic
from linsolve.methods.fixed import solve_fixed
from linsolve.methods.problem import Advance, Outcome
from linsolve.methods.steppers import STEPPERS
from linsolve.simulation.simulation import AccuracyTarget, Simulation
from linsolve.system.system import System


def integrate(system: System, advance: Advance, to_zero: bool = False, most_parts: int = 2000) -> Outcome:
    """`to_zero` says that an endogenous level ends at zero, where Gragg could not make its last pass."""
    simulation = system.program.simulation
    if to_zero and simulation.method == "gragg":
        system.program.messages.notice(
            "A constraint takes a level to zero, where Gragg cannot end, so midpoint was used."
        )
        simulation = replace(simulation, method="midpoint")
    to_zero |= bool((system.shocks[system.percent[system.shocked]] == -100).any())
    default = "euler" if system.updates.explicit else "midpoint" if to_zero else "gragg"
    # The interior-point method finds only the equilibrium that a path starts from.
    named = None if simulation.method == "interior-point" else simulation.method
    method, accuracy = named or default, simulation.target
    johansen = method == "johansen"
    stepper = STEPPERS["euler" if johansen else method]
    if system.updates.explicit and stepper.order > 1:
        message = f"method {method} cannot use an explicit update"
        raise InputError(
            message, system.updates.explicit[0].span, "Use euler, or write it as Update (change)."
        )
    if accuracy is None:
        strayed = partial(system.program.enforce, strictness="warn")
        outcome = solve_fixed(
            system, stepper, simulation.steps or (1,), simulation.subintervals, advance, strayed
        )
        if johansen:
            outcome = replace(outcome, method=outcome.method.replace("Euler 1", "Johansen"))
    else:
        if johansen or (simulation.steps and len(simulation.steps) < 2 and not stepper.tableau):
            message = "automatic accuracy compares runs, so it needs two or three step counts and a multi-step method"
            raise InputError(
                message, hint="Give steps such as [2, 4, 6], or leave out the steps or the accuracy."
            )
        refuse_step_dependence(system)
        # The linear solves must be well inside the target.
        system.solver.tolerance = min(1e-10, max(1e-13, 10.0 ** -(accuracy.figures + 5)))

        target = replace(
            _target(system, accuracy, simulation), singular_end=to_zero, most_subintervals=most_parts
        )
        # For Runge-Kutta, the step count only sets the first length.
        counts, parts = (None, (simulation.steps or (1,))[0]) if stepper.tableau else (simulation.steps, 1)
        outcome = solve_automatic(
            system, stepper, counts, 1 / (parts * simulation.subintervals), target, advance
        )
    return outcome


def refuse_step_dependence(system: System) -> None:
    if system.updates.per_step or system.unsplit.any():
        raise InputError(
            "the results depend on the number of steps, so automatic accuracy cannot be used",
            system.updates.per_step[0].span if system.updates.per_step else None,
            "An update term with no variable, or a NO_SPLIT shock, applies in full at each step. Give steps.",
        )


def _quantile(errors: np.ndarray, part: slice | np.ndarray, share: float) -> float:
    """Of the entries that a slice or a mask picks."""
    if share == 1 and isinstance(part, np.ndarray):
        return float(errors.max(where=part, initial=0))
    if share == 1 or not errors[part].size:
        return float(errors[part].max(initial=0))
    return float(np.quantile(errors[part], share, method="higher"))


def _target(system: System, accuracy: AccuracyTarget, simulation: Simulation) -> Target:
    split = system.data.size
    solution = np.ones(system.start.size, dtype=bool)
    solution[:split] = False
    system.results(solution)[...] = False
    system.results(solution)[:, system.endogenous] = True
    parts: dict[str, list[slice | np.ndarray]] = {"data": [slice(split)], "solution": [solution]}
    # With no updated data, that criterion would pass anything.
    judged = parts.get(accuracy.criterion if split else "solution") or [*parts["data"], *parts["solution"]]

    def measure(errors: np.ndarray) -> float:
        return float(np.max([_quantile(errors, part, accuracy.percent / 100) for part in judged]))

    def culprit(position: int) -> str:
        if (beyond := position - split - system.results(system.start).size) >= 0:
            return (
                f"the contribution of {system.variables.name(system.shocked[beyond % system.shocked.size])}"
            )
        return (
            system.data.name(position)
            if position < split
            else system.variables.name((position - split) % system.variables.size)
        )

    def goes_on(error: SolveError) -> None:
        system.program.messages.warn(f"{error.message}. The run went on, as the simulation asks.", "shortest")

    def crowded() -> None:
        system.program.messages.notice(
            "Conditions switch too often along the path for each switch to be located. One that holds for less "
            "than 0.1% of the path may have been missed."
        )

    # Newton's method and the residuals confirm the end of a model that is wholly in levels.
    linear = any(not equation.levels for equation in system.program.model.equations.values())
    return Target(
        10.0**-accuracy.figures,
        measure,
        culprit,
        accuracy.minimum_length,
        simulation.bounds == "yes",
        quorum=Quorum(accuracy.percent / 100, judged)
        if simulation.steps and accuracy.percent < 100
        else None,
        goes_on=goes_on if accuracy.at_minimum == "continue" else None,
        crowded=crowded,
        confirm=linear and accuracy.percent == 100,
    )
