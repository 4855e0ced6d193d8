"""Leave what the next year of a sequence starts from."""

import numpy as np

from linsolve.data.header import Headers
from linsolve.database.actions import moving_names, names_in
from linsolve.database.carry import State, write_state
from linsolve.database.program import Program
from linsolve.database.sets import listing
from linsolve.errors import InputError
from linsolve.preparing.solved import Solved
from linsolve.simulation.simulation import Passing
from linsolve.solution.record import Result
from linsolve.system.baseline import BaselineMoves
from tablo.source import suggest
from tablo.tree.statements import Formula


def hand_over(
    solved: Solved, program: Program, results: dict[str, Result], updated: dict[str, Headers]
) -> None:
    """`program` holds the final data."""
    if (year := program.simulation.year) is None:
        return
    written, passing = solved.prepared.written, year.passing
    own = written.coefficients.keys() | written.levels.keys()
    generated = (program.declared.keys() & program.model.roles.keys()) - own
    state = _files(program, updated, passing)
    if year.baseline is None:
        state |= _moves(solved, results, generated)
    if year.rerun:
        BaselineMoves(program, solved.prepared.experiment.variables).report_gap(
            {name: result.values for name, result in results.items()}, solved.prepared.experiment.exogenous
        )
    named = set() if passing.restart == "all" else _named(passing.restart, list(program.declared))
    if passing.restart != "all" and not (passing.as_rundynam and any(updated.values())):
        # Perturbations and homotopies start afresh each year.
        homotopies = {equation.homotopy for equation in program.model.equations.values() if equation.homotopy}
        carried = _carried(solved, generated | homotopies | named)
        state |= {(kind, name): program.database.values[name] for name, kind in carried.items()}
        if carried:
            program.messages.notice(
                f"Each year takes {listing(list(carried), most=12)} from the year before, not from initial "
                "formulas. To compute any afresh, as separate runs would, list them under restart."
            )
    write_state(year.after, state)


def _files(program: Program, updated: dict[str, Headers], passing: Passing) -> State:
    """Each file as the year left it, but a lagged file as the one that it lags stood at the start."""
    inputs, lags, state = program.inputs, dict(passing.lags), State()
    for file in passing.unmoved:
        if updated.get(file):
            message = f"the DIN file says that nothing in file {file} is updated, but the model updates"
            raise InputError(f"{message} {listing(list(updated[file]))}", hint="Remove that file's role.")
    added = {(f.updated_file, (f.updated_header or "").strip().upper()) for f in program.model.all(Formula)}
    for file in dict.fromkeys([*inputs.used, *updated, *lags]):
        if file in lags:
            headers = inputs.headers(lags[file], None)
            written = {key for key in headers if ("written", lags[file], key) in inputs.carried.state}
        else:
            headers = inputs.used.get(file, {}) | updated.get(file, {})
            written = {key for key in headers if (file, key) in added}
        for key, header in headers.items():
            if not header.is_text:
                state["written" if key in written else "header", file, key] = header.values
    return state


def _moves(solved: Solved, results: dict[str, Result], generated: set[str]) -> State:
    """The shocks themselves stand for the exogenous results, which hold the rounding of the steps."""
    experiment, state = solved.prepared.experiment, State()
    for name, result in results.items():
        if result.level not in generated and result.level not in solved.prepared.automatic:
            span = experiment.variables[name].span
            state["exogenous", name] = exogenous = experiment.exogenous[span]
            state["move", name] = np.where(exogenous, experiment.shocks[span], result.values.ravel("F"))
    return state


def _named(restart: tuple[str, ...], declared: list[str]) -> set[str]:
    names = {name.lower(): name for name in declared}
    for name in restart:
        if name.lower() not in names:
            message = f"restart names {name}, which is no coefficient or levels variable of the model"
            raise InputError(message, hint=suggest(name, declared))
    return {names[name.lower()] for name in restart}


def _carried(solved: Solved, fresh: set[str]) -> dict[str, str]:
    """What the updated headers alone would lose: updated values that no file holds, and the constants of levels
    equations that were calibrated to the starting data. Other initial formulas are redone, as lags need."""
    program, updated = solved.prepared.program, set(solved.system.data.blocks)
    model, formulas = program.model, program.model.all(Formula)
    initial = {formula.target.name for formula in formulas if formula.initial}
    values = {name for name in updated if name in initial or name not in program.assigned}
    values -= _set_from_updated(formulas, updated) - model.levels.keys()
    moving = moving_names(program.actions, updated)
    reads = [(f.target.name, names_in(f.value, *f.quantifiers)) for f in formulas]
    dependent = set(moving)
    while more := {target for target, names in reads if names & dependent} - dependent:
        dependent |= more
    used = names_in(*(equation for equation in model.equations.values() if equation.levels))
    constants = (initial & dependent & used) - moving
    return {
        name: "value" if name in values else "constant"
        for name in program.declared
        if name in values | constants and name not in fresh
    }


def _set_from_updated(formulas: list[Formula], updated: set[str]) -> set[str]:
    """The updated arrays whose formulas depend on other updated arrays, as a start-of-year value does."""
    origins, found = {name: {name} for name in updated}, set()
    for formula in formulas:
        name, reads = formula.target.name, names_in(formula.value, *formula.quantifiers)
        sources = set().union(*(origins.get(read, ()) for read in reads))
        if name not in updated:
            origins[name] = origins.get(name, set()) | sources
        elif sources - {name}:
            found.add(name)
    return found
