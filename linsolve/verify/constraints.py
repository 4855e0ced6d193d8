"""Hold a solution to the original complementarities, and report their states."""

import numpy as np

from linsolve.database.evaluate import Evaluator
from linsolve.database.layout import Layout
from linsolve.database.sets import listing
from linsolve.errors import SolveError
from linsolve.preparing.solved import Solved
from linsolve.solution.constraint import Constraint
from linsolve.system.residuals import evaluate
from tablo.passes.perturb import side_names
from tablo.tree.expressions import Expression
from tablo.tree.statements import Complementarity

# Of the factors' sizes: by how much a pair may miss with automatic accuracy, and with fixed steps.
_TOLERANCE, _FIXED_STEP_TOLERANCE = 1e-6, 1e-4
_EDGE = 1e-7  # of its size: a variable that is pushed on its bound by less is reported as free
# Nearer than this, for its size, a value is on its bound but for rounding.
ROUNDING = 1e-11


def misses(solved: Solved) -> tuple[np.ndarray, np.ndarray]:
    """The unperturbed factors at the final levels, and by how many tolerances each pair's signs or product miss."""
    prepared = solved.prepared
    simulation, evaluator = prepared.simulation, solved.at_end()
    options = simulation.complementarity
    tolerance = (options and options.tolerance) or (
        _TOLERANCE if simulation.target else _FIXED_STEP_TOLERANCE
    )
    factors = [pair.first for pair in prepared.pairs] + [pair.second for pair in prepared.pairs]
    found = [evaluate(evaluator, f.expression, f.quantifiers, f.equation, None).ravel("F") for f in factors]
    values = np.concatenate(found).reshape(2, -1)
    assert solved.sizes is not None
    first, second = values / np.maximum(solved.sizes, np.abs(values))
    return values, np.maximum(np.maximum(-first, -second), np.abs(first * second)) / tolerance


def require_complementary(solved: Solved) -> None:
    if not solved.prepared.pairs:
        return
    values, miss = misses(solved)
    if (failed := np.flatnonzero(~(miss <= 1))).size:
        layout, worst = _layout(solved), failed[np.argsort(-miss[failed], kind="stable")]
        shown = [f"{layout.name(k)} has {values[0, k]:.3g} and {values[1, k]:.3g}" for k in worst[:4]]
        fixed = solved.prepared.program.simulation.target is None
        raise SolveError(
            f"the end of this {solved.outcome.method} run is not a solution: it breaks {failed.size:,} of the constraints",
            hint=f"Both factors must be at least 0 and one must be 0, but {listing(shown, failed.size)}.\n"
            + (
                f"Use more steps, or {solved.prepared.program.simulation.automatic_advice}"
                if fixed
                else "Try a smaller shock, or a nearer start."
            ),
        )


def _layout(solved: Solved) -> Layout:
    axes = solved.prepared.program.database.axes
    return Layout((pair.name, axes[pair.first.root]) for pair in solved.prepared.pairs)


def report_constraints(solved: Solved) -> dict[str, Constraint]:
    constraints = {}
    for statement in solved.prepared.complementarities:
        before = _reading(solved, statement, solved.system.start)
        after = _reading(solved, statement, solved.outcome.state)
        constraints[statement.name] = Constraint(
            name=statement.name,
            label=statement.label,
            sets=tuple(quantifier.set for quantifier in statement.quantifiers),
            variable=statement.variable.name,
            **{f"initial_{key}": before[key] for key in ("state", "slack", "shadow_price")},
            **after,
        )
    return constraints


def _reading(solved: Solved, statement: Complementarity, state: np.ndarray) -> dict[str, np.ndarray]:
    evaluator = solved.system.at(state)
    x, f = (values_of(evaluator, part, statement) for part in (statement.variable, statement.expression))
    lower = (
        np.full(x.shape, -np.inf)
        if statement.lower is None
        else values_of(evaluator, statement.lower, statement)
    )
    upper = (
        np.full(x.shape, np.inf)
        if statement.upper is None
        else values_of(evaluator, statement.upper, statement)
    )
    x_size, f_size = sizes_of(solved, statement)
    # GEMPACK's test, which also serves away from a solution, in comparable units.
    trial, margin = x - f * x_size / f_size, _EDGE * x_size
    states = np.where(trial < lower - margin, 1, np.where(trial > upper + margin, 3, 2)).astype(np.int8)
    slack = np.where(np.abs(f) < ROUNDING * f_size, 0.0, f)
    return {"state": states, "slack": slack, "shadow_price": x, "lower": lower, "upper": upper}


def values_of(evaluator: Evaluator, expression: Expression, statement: Complementarity) -> np.ndarray:
    where = f"complementarity {statement.name}"
    return evaluate(evaluator, expression, statement.quantifiers, where, statement.span)


def sizes_of(solved: Solved, statement: Complementarity) -> list[np.ndarray]:
    assert solved.sizes is not None
    blocks = [_layout(solved)[name] for name in side_names(statement)]
    return [np.min([block.view(row) for block in blocks], axis=0) for row in solved.sizes]
