"""The parts of a solution that a user names for export."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from linsolve.simulation.simulation import Slice
from linsolve.solution.constraint import Constraint
from linsolve.solution.record import Record, Result
from linsolve.solution.slicing import Dimension, slice_positions

Chosen = dict[tuple[bool, str], np.ndarray]
_Record = TypeVar("_Record", bound=Record)


def owner_key(owner: Result | Constraint) -> tuple[bool, str]:
    """A variable and a constraint may share a name."""
    return isinstance(owner, Constraint), owner.name


def chosen_components(solution: Record, targets: Sequence[Slice]) -> Chosen:
    chosen: Chosen = {}
    for target in targets:
        owners: list[Result | Constraint] = [
            one for name, one in solution.constraints.items() if name.lower() == target.name.lower()
        ]
        owners += [solution[target.name]] if target.name in solution or not owners else []
        for owner in owners:
            dimensions = [(name, solution.sets[name]) for name in owner.sets]
            mask = chosen.setdefault(owner_key(owner), np.zeros([len(one) for _, one in dimensions], bool))
            mask[np.ix_(*slice_positions(target, dimensions, solution.sets))] = True
    return chosen


def only(solution: _Record, targets: Sequence[Slice]) -> _Record:
    """A slice loses the axes of the elements that it names, so its label starts with it."""
    results = {}
    for target in targets:
        result = solution[str(target)]
        results[str(target)] = result if target.bare else replace(result, label=f"{target} {result.label}")
    return replace(solution, results=results)


def is_coefficient(result: Result) -> bool:
    """Whether `with_coefficient` added it."""
    return str(result.kind) == "coefficient"


def with_coefficient(
    solution: _Record,
    name: str,
    label: str,
    dimensions: Sequence[Dimension],
    before: np.ndarray | None,
    after: np.ndarray | None,
) -> _Record:
    """As one more row of results, whose value is the last that is known."""
    values, kind = np.asarray(before if after is None else after, dtype=float), "coefficient"
    fields: dict[str, Any] = {"kind": kind, "initial": before, "final": after}
    result = Result(
        name,
        label,
        sets=tuple(key for key, _ in dimensions),
        values=values,
        exogenous=np.zeros(values.shape, bool),
        error=np.full(values.shape, np.nan),
        **fields,
    )
    sets = solution.sets | {key: tuple(elements) for key, elements in dimensions}
    return replace(solution, sets=sets, results=solution.results | {name: result})
