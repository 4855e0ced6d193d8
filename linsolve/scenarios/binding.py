"""Which bounds and constraints bind in each scenario of a solved tree."""

from dataclasses import replace
from typing import Any

import numpy as np

from linsolve.database.evaluate import Evaluator
from linsolve.methods.active_set import Converged
from linsolve.scenarios.match import Matching
from linsolve.scenarios.whole import WholeTree
from linsolve.solution.constraint import Constraint
from linsolve.system.residuals import evaluate
from tablo.passes.perturb import side_names
from tablo.tree.expressions import Expression, Reference
from tablo.tree.statements import Complementarity


def _by_side(whole: WholeTree, statement: Complementarity, of_pairs: np.ndarray) -> list[np.ndarray]:
    """For the lower bound and the upper, in each scenario. Zero if there is no such bound, or it is dropped."""
    matching, padded = whole.stages.matching, np.append(of_pairs, 0)
    own = [
        padded[whole.pair_places[:, matching.conditions_of(name) - whole.single.equations]]
        for name in side_names(statement)
    ]
    return [own[0] * (statement.lower is not None), own[-1] * (statement.upper is not None)]


def sides_of_levels(whole: WholeTree, found: Converged) -> np.ndarray:
    """In each scenario, the sign that a move of each choice must have: 0 for either, and NaN if its bounds meet."""
    matching, sides = whole.stages.matching, np.zeros(whole.stack.levels.shape)
    choices = {c.name for c in matching.prepared.conditions}
    for statement in (one for one in matching.prepared.complementarities if one.name in choices):
        lower, upper = _by_side(whole, statement, found.held | found.on_edge)
        positions = matching.positions(statement.variable, statement.quantifiers)
        sides[:, positions] = np.where(lower * upper, np.nan, lower - upper)
    return sides


def constraints_by_scenario(
    whole: WholeTree, found: Converged, at_start: dict[str, Constraint]
) -> dict[str, Constraint]:
    """Each array gains a first axis of scenarios. A slack is that of the condition as it is imposed, so it may be an
    expectation."""
    matching, levels = whole.stages.matching, whole.stack.read(whole.stacked(found.z))
    pressures = found.values[whole.equations + whole.pairs :] * (found.held & ~found.on_edge)
    constraints = {}
    for statement in matching.prepared.complementarities:
        before, slack = at_start[statement.name], np.subtract(*_by_side(whole, statement, pressures)) + 0.0
        flat = {
            "state": (2 - np.sign(slack)).astype(np.int8),
            "slack": slack,
            "shadow_price": _values(matching, levels, statement, statement.variable),
            **{
                side: _values(matching, levels, statement, bound) if bound else np.full(slack.shape, limit)
                for side, bound, limit in (
                    ("lower", statement.lower, -np.inf),
                    ("upper", statement.upper, np.inf),
                )
            },
        }
        shape = (len(levels), *before.state.shape)
        arrays: dict[str, Any] = {
            name: np.ascontiguousarray(one.reshape(shape, order="F")) for name, one in flat.items()
        }
        arrays |= {
            name: np.broadcast_to(one, shape) for name, one in vars(before).items() if "initial" in name
        }
        constraints[statement.name] = replace(before, **arrays)
    return constraints


def _values(
    matching: Matching, levels: np.ndarray, statement: Complementarity, part: Expression
) -> np.ndarray:
    if isinstance(part, Reference) and part.name in matching.problem.levels:
        return levels[:, matching.positions(part, statement.quantifiers)]
    fixed = evaluate(Evaluator(matching.problem.database), part, statement.quantifiers, statement.name, None)
    return np.tile(fixed.ravel("F"), (len(levels), 1))
