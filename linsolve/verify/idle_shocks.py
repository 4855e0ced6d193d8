"""Warn of shocks that cannot move anything. A wide shock may well cover some zero flows, so that is no warning."""

import numpy as np

from linsolve.database.actions import names_in
from linsolve.errors import SolveError
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.solved import Solved
from linsolve.system.select import Selector
from tablo.tree.statements import Formula, Update


def report_zero_levels(prepared: Prepared) -> None:
    experiment, messages = prepared.experiment, prepared.program.messages
    variables, zero = experiment.variables, _zero_levels(prepared)
    if not zero.any():
        return
    selector = Selector(prepared.model, prepared.program.database)
    in_levels, idle = (
        {level.linear: name for name, level in prepared.model.levels.items()},
        np.zeros_like(zero),
    )
    for shock in prepared.simulation.shocks:
        chosen = selector.shocked(shock)
        # An ORIG_LEVEL is usually a flow, and long lists of shocks name empty flows with the rest.
        name = chosen.variable.name
        group = chosen.flat if name in in_levels else variables.positions([name])
        group = group[experiment.shocks[group] != 0]
        idle[group] |= zero[group].all()
    for marks, tell in ((idle, messages.warn), (zero & ~idle, messages.notice)):
        if marks.any():
            names = variables.renamed(in_levels).names(np.flatnonzero(marks), 4)
            tell(
                f"The level of {names} is zero, and a percent shock leaves it at zero. "
                "To move it, declare the variable with the qualifier (change)."
            )


def report_empty_columns(solved: Solved) -> None:
    prepared, system = solved.prepared, solved.system
    names = {block.name for block in system.variables} & prepared.written.variables.keys()
    names -= {prepared.model.levels[name].linear for name in prepared.automatic}
    columns = {
        name: np.searchsorted(system.shocked, [system.variables[name].start, system.variables[name].stop])
        for name in names
    }
    idle = {name: slice(*ends) for name, ends in columns.items() if ends[0] < ends[1]}
    # A column may be zero only at first, as that of X in X*Y is.
    with system.program.messages.apart():
        for state in (system.start, (system.start + solved.outcome.state) / 2, solved.outcome.state):
            if not idle:
                return
            try:
                used = system.used_shocks(state)
            except SolveError:
                return
            idle = {name: span for name, span in idle.items() if not used[span].any()}
    zero = _zero_levels(prepared)[prepared.experiment.shocks != 0]
    for name in sorted(idle.keys() - _acting_through_data(prepared)):
        if not zero[idle[name]].all():
            system.program.messages.warn(
                f"The shock to {system.variables.names(system.shocked[idle[name]], 4)} moves nothing else: it is in "
                "no equation, or only with a weight of zero. Check the data, and that this is the variable you mean."
            )


def _zero_levels(prepared: Prepared) -> np.ndarray:
    """Marks the shocked percent-change components whose level is zero."""
    variables, shocks = prepared.experiment.variables, prepared.experiment.shocks
    zero = np.zeros(variables.size, dtype=bool)
    for name, level in prepared.levels.items():
        if not prepared.model.variables[name].change:
            variables[name].view(zero)[...] = level.initial == 0
    return np.asarray(zero & (shocks != 0))


def _acting_through_data(prepared: Prepared) -> set[str]:
    """Variables that updates read, and those whose levels are weights elsewhere."""
    model, values = prepared.written, prepared.program.database.values
    # A product leaves a zero at zero.
    updated = names_in(*(u for u in model.all(Update) if u.kind != "product" or values[u.target.name].any()))
    weights = updated | names_in(
        *(formula.value for formula in model.all(Formula) if not formula.initial),
        *(equation for equation in model.equations.values() if not equation.levels),
    )
    return {*updated, *(level.linear for name, level in model.levels.items() if name in weights)}
