"""Say what a first equilibrium keeps of the guesses that it was found from."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from linsolve.database.actions import moving_names, names_in
from linsolve.database.assignment import assigned_cells
from linsolve.database.sets import listing
from linsolve.errors import SolveError
from linsolve.preparing.solved import Solved
from linsolve.progress import Messages
from linsolve.system.residuals import imbalance
from tablo.tree.expressions import Reference
from tablo.tree.model import Model
from tablo.tree.statements import Formula

# Of a level: a smaller move only mends the rounding of 32-bit data.
_MOVED = 1e-4


def report_leftovers(model: Model, search: Solved, messages: Messages) -> None:
    _report_imbalance(model, search, messages)
    stale, fixed = _stale(model, search)
    said = "was computed from starting values that the search for an equilibrium moved, and keeps its value."
    if fixed:
        messages.notice(f"The exogenous level of {listing(fixed)} {said}")
    bases = [v.orig_level for v in model.variables.values() if isinstance(v.orig_level, Reference)]
    # A levels equation's parameter defines the model. Elsewhere it is likely to stand for the level before the shocks.
    measuring = names_in(*model.postsim, *bases, *(e for e in model.equations.values() if not e.levels))
    if doubtful := [name for name in stale if name in measuring]:
        messages.warn(
            f"Parameter {listing(doubtful)} {said} So it is no base for changes from that equilibrium. To make it "
            "one, start the model at the equilibrium's levels."
        )
    if others := [name for name in stale if name not in measuring]:
        messages.notice(f"Parameter {listing(others)} {said}")


def _stale(model: Model, search: Solved) -> tuple[list[str], list[str]]:
    """The parameters, and the exogenous levels, that were computed from what has since moved."""
    system, program = search.system, search.prepared.program
    moved = {
        block.name
        for block in system.data
        if not np.allclose(block.view(search.outcome.state), block.view(system.start), rtol=_MOVED, atol=1e-9)
    }
    moving, formulas = moving_names(program.actions, system.data.blocks), model.all(Formula)
    fixed = set[str]()
    for formula in formulas:
        name = formula.target.name
        if names_in(formula.value) & (moved | fixed):
            if name not in system.data.blocks:
                moved.add(name)
            elif name in model.levels and _sets_exogenous(model, formula, search):
                fixed.add(name)
    kept = ((moved - moving) | fixed) - program.inputs.carried.values.keys()
    parameters = [name for name in model.coefficients if name in kept and name not in model.roles]
    return parameters, [name for name in model.levels if name in kept]


def _sets_exogenous(model: Model, formula: Formula, search: Solved) -> bool:
    experiment, program = search.prepared.experiment, search.prepared.program
    exogenous = experiment.variables[model.levels[formula.target.name].linear].view(experiment.exogenous)
    # In a loop, the formula's own quantifiers do not tell which components it sets.
    if exogenous.all() or not any(formula is statement for statement in model.statements):
        return bool(exogenous.all())
    return bool((exogenous & assigned_cells(program.evaluator, formula.quantifiers, formula.target)).any())


def _report_imbalance(model: Model, search: Solved, messages: Messages) -> None:
    prepared = search.prepared
    for equation in model.equations.values():
        if equation.homotopy and equation.homotopy not in prepared.automatic:
            residual, size = imbalance(search.at_end(), equation)
            if (np.abs(residual) > _MOVED * size).any():
                messages.warn(
                    f"Equation {equation.name} does not hold in the first equilibrium, because the closure lists its "
                    f"homotopy variable {equation.homotopy}. To remove the imbalance first, leave that out of the "
                    "closure and the shocks.",
                    topic=("listed", equation.homotopy),
                )


@contextmanager
def blaming_zeros(search: Solved, messages: Messages) -> Iterator[None]:
    """Around the shocks: name the percent-change variables that the search took to zero."""
    system = search.system
    gone = np.flatnonzero(system.percent & (np.abs(system.results(search.outcome.state)[0] + 100) < 1e-8))
    levels = system.variables.renamed({v.linear: name for name, v in search.prepared.model.levels.items()})
    said = (
        f"The level of {levels.names(gone, 4)} is next to nothing in the first equilibrium. If it is zero, "
        "it has no percent change: declare it with the qualifier (change)."
    )
    if gone.size:
        messages.warn(said)
    try:
        yield
    except SolveError as error:
        if gone.size:
            error.hint = f"{error.hint}\n{said}".strip()
        raise
