"""What a run shocked, as its results record it, and whether its description still holds."""

import re
from dataclasses import dataclass

import numpy as np

from linsolve.solution.record import Record, Result
from linsolve.solution.short_names import listed
from tablo.tree.roles import role_in_name

_ONE_BY_ONE = 4
_SETTING = re.compile(r"# with --set ((\w+).*)")
# The keys that change the question, as against the way of answering it.
_EXPERIMENT = (
    "shocks",
    "adjust_shocks",
    "closure",
    "data",
    "files",
    "tablo",
    "include",
    "period",
    "uncertainty",
)


@dataclass(frozen=True)
class Shocked:
    """`count` of the components of the slice `target` were shocked, by `low` to `high`. `whole` is all of them."""

    result: Result
    target: str
    low: float
    high: float
    count: int
    whole: bool


def shocks_of(solution: Record) -> list[Shocked] | None:
    """None for a solution that is not one whole run's. Under uncertainty, the range is over the scenarios."""
    if not solution.model_text:
        return None
    scenarios = solution.uncertainty.views["hedged"].results if solution.uncertainty else {}
    found = []
    for result in solution.results.values():
        if role_in_name(result.name) or not result.exogenous.any():
            continue
        values = np.nan_to_num(scenarios.get(result.name, result.values[None]))
        moved = result.exogenous & values.any(axis=0)
        if not moved.any():
            continue
        group = _group(solution, result, values, moved)
        if group.count > _ONE_BY_ONE or (group.whole and group.low == group.high):
            found.append(group)
            continue
        for position in np.flatnonzero(moved):
            alone = np.arange(moved.size).reshape(moved.shape) == position
            found.append(_group(solution, result, values, alone))
    return found


def _group(solution: Record, result: Result, values: np.ndarray, moved: np.ndarray) -> Shocked:
    """Under the smallest slice that holds the components that `moved`."""
    arguments, size = [], 1
    for name, positions in zip(result.sets, np.nonzero(np.atleast_1d(moved)), strict=False):
        elements = tuple(solution.sets[name][i] for i in np.unique(positions))
        subset = name if elements == solution.sets[name] else None
        subset = subset or next((key for key, own in solution.sets.items() if own == elements), name)
        arguments.append(f'"{elements[0]}"' if len(elements) == 1 else subset)
        size *= 1 if len(elements) == 1 else len(solution.sets[subset])
    target = f"{result.name}({','.join(arguments)})" if arguments else result.name
    low, high = (float(f"{end:.12g}") for end in (values[:, moved].min(), values[:, moved].max()))
    return Shocked(result, target, low, high, int(moved.sum()), bool(moved.sum() == size))


def changed_settings(solution: Record) -> list[str]:
    """The keys of the experiment that --set, a batch or a program changed after its description was written."""
    found = [match for line in solution.simulation_text.splitlines() if (match := _SETTING.fullmatch(line))]
    if any(match[2].lower() == "description" for match in found):
        return []
    return list(dict.fromkeys(match[1] for match in found if match[2].lower() in _EXPERIMENT))


def caveat(solution: Record) -> str:
    """What must stand beside the description, if anything."""
    changed = changed_settings(solution) if solution.description else []
    return f"(That description was written before a change to {listed(changed, 4)}.)" if changed else ""
