"""Try the chosen results and the forecasts before solving, so that a misspelt name costs no runs."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

import tablo
from linsolve.batch.chosen import Choice, choose
from linsolve.errors import InputError, LinsolveError
from linsolve.preparing.prepare import prepare
from linsolve.progress import Messages
from linsolve.simulation.adapt import adapt
from linsolve.simulation.simulation import Shock, Simulation
from linsolve.solution.constraint import Constraint
from linsolve.solution.record import Accuracy, Result
from linsolve.solution.solution import Solution
from tablo.tree.model import Model

# Of the runs that share their variables and sets, how many to try until one can be read.
_TRIES = 3


def require_known(choices: Iterable[Choice], model: Model, simulations: Iterable[Simulation]) -> None:
    """Runs may add variables or read other sets, so a choice need fit only some of them."""
    alike: dict[object, list[Simulation]] = defaultdict(list)
    for simulation in simulations:
        # Only inputs have absolute paths.
        read = tuple(one.path for one in simulation.files if one.path.is_absolute())
        alike[simulation.tablo and simulation.tablo.text, read].append(simulation)
    left, faults = list(choices), []
    for group in alike.values():
        if not left:
            return
        if blank := next(filter(None, (_blank(model, one) for one in group[:_TRIES])), None):
            left = [choice for choice in left if choose(blank, [choice])[1]]
            faults = choose(blank, left)[1]
    if faults:
        raise InputError("\n".join(faults))


@np.errstate(all="ignore")
def require_exogenous(model: Model, years: Iterable[Simulation]) -> None:
    """The forecasts of all the years that share a closure are tried at once, on the first year's data."""
    alike: dict[object, tuple[Simulation, dict[str, Shock]]] = {}
    for year in years:
        for shock in (one for one in year.shocks if one.role == "forecast"):
            closure = (year.exogenous, year.endogenous, year.rest, year.swaps, year.tablo, year.files)
            alike.setdefault(closure, (year, {}))[1].setdefault(
                str(shock.target), replace(shock, mode="replace")
            )
    for year, shocks in alike.values():
        trial = replace(year, shocks=tuple(shocks.values()), adjust_shocks=(), subtotals=(), contributions=())
        try:
            prepare(*adapt(model, replace(trial, year=None)), Messages())
        except (LinsolveError, tablo.TabloError, MemoryError) as error:
            # Any other fault is reported by the run itself.
            cells = {span.source for one in shocks.values() for span in (one.span, one.target.span) if span}
            if isinstance(error, InputError) and error.span and error.span.source in cells:
                raise


@np.errstate(all="ignore")
def _blank(model: Model, simulation: Simulation) -> Solution | None:
    """None if the run is bad input, which the run itself reports."""
    unshocked = replace(simulation, shocks=(), adjust_shocks=(), subtotals=(), contributions=(), year=None)
    try:
        prepared = prepare(*adapt(model, unshocked), Messages())
    except (LinsolveError, tablo.TabloError, MemoryError):
        return None
    sets = {name: one.elements for name, one in prepared.program.database.sets.items()}

    def ones(over: tuple[str, ...]) -> Any:
        return np.broadcast_to(1, [len(sets[name]) for name in over])

    results, constraints = {}, {}
    for name, variable in prepared.program.model.variables.items():
        values = ones(variable.sets)
        results[name] = Result(name, "", "change", variable.sets, values, values, values)
        if level := prepared.levels.get(name):
            results[name] = replace(results[name], level=level.name, initial=values, final=values)
    for one in prepared.complementarities:
        over = tuple(quantifier.set for quantifier in one.quantifiers)
        constraints[one.name] = Constraint(one.name, "", over, one.variable.name, *[ones(over)] * 8)
    accuracy = Accuracy(np.nan, "", (), np.nan, np.nan, poor=False)
    return Solution("", "", sets, results, accuracy, 0, 0, constraints=constraints)
