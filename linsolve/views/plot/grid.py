"""A slice of a variable or a constraint, with the labels of its axes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

import tablo
from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice
from linsolve.solution.choose import is_coefficient
from linsolve.solution.constraint import Constraint
from linsolve.solution.record import Result, is_stored
from linsolve.solution.slicing import slice_positions
from linsolve.solution.solution import Solution
from linsolve.views.columns import declared
from linsolve.views.plot.noise import denoised
from tablo.source import suggest
from tablo.tree.roles import role_in_name

BINDING = 2
_TIME_SET = re.compile(r"(all|fwd|end)?_?(time|year|period)s?", re.IGNORECASE)
_DATE = re.compile(r"(t|yr|year)_?\d+|y?(19|20|21)\d\d", re.IGNORECASE)


@dataclass(frozen=True)
class Options:
    """The flags of `linsolve plot`. None leaves the choice to us."""

    kind: str | None = None
    levels: bool = False
    x: str | None = None
    top: int | None = None
    path: str | None = None
    view: str | None = None


@dataclass(frozen=True, eq=False)
class Grid:
    """`axes` are those that the slice leaves free: an axis of one element is dropped."""

    name: str
    label: str
    axes: list[tuple[str, list[str]]]
    positions: list[list[int]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(elements) for _, elements in self.axes)

    @property
    def title(self) -> str:
        return f"{self.name}: {self.label}" if self.label.strip() else self.name

    def take(self, values: np.ndarray) -> np.ndarray:
        values = np.asarray(values, dtype=float)
        return (values[np.ix_(*self.positions)] if self.positions else values).reshape(self.shape)

    def component(self, position: int, without: int | None = None) -> str:
        """The elements at a flat position of the grid, or of what is left of it without one axis."""
        axes = [elements for i, (_, elements) in enumerate(self.axes) if i != without]
        index = np.unravel_index(position, [len(elements) for elements in axes]) if axes else ()
        return ", ".join(elements[i] for elements, i in zip(axes, index, strict=True))


def select(solution: Solution, owner: Result | Constraint, target: Slice, name: str = "") -> Grid:
    if target.components:
        raise InputError(f"cannot plot {target} by component numbers", hint="Name the sets or elements.")
    dimensions = [(key, solution.sets[key]) for key in owner.sets]
    positions = slice_positions(target, dimensions, solution.sets)
    if not all(positions):
        raise InputError(f"{target} has no components to plot: one of its sets is empty")
    axes = [
        (key, [elements[i] for i in chosen])
        for (key, elements), chosen in zip(dimensions, positions, strict=True)
        if len(chosen) > 1
    ]
    name = name or owner.name
    title = declared(name, owner.sets) if target.bare else str(Slice(name, target.arguments))
    return Grid(title, owner.label, axes, positions)


def find_result(solution: Solution, target: Slice, levels: bool) -> tuple[Result, Grid]:
    result = solution[target.name]
    if is_coefficient(result):
        return result, select(solution, result, target)
    if not is_stored(result):
        raise InputError(f"the file has no results for {result.name}: it was omitted or substituted out")
    if levels and result.final is None:
        known = [r.level for r in solution.results.values() if r.level and not role_in_name(r.level)]
        hint = f"Leave out --levels. Levels are known for: {', '.join(known[:12]) or 'no variable here'}."
        raise InputError(f"{result.name} has no levels", hint=hint)
    return denoised(result, solution), select(solution, result, target, (levels and result.level) or "")


def find_constraint(solution: Solution, target: Slice, options: Options) -> Constraint | None:
    """Where a variable has the same name, or is the constraint's shadow price, `--kind constraint` decides."""
    name, constraints = target.name.lower(), solution.constraints.values()
    found = next((c for c in constraints if c.name.lower() == name), None)
    if options.kind == "constraint":
        found = found or next((c for c in constraints if c.variable.lower() == name), None)
        if found is None:
            names = list(solution.constraints)
            hint = suggest(target.name, names) or f"Its constraints: {', '.join(names[:12]) or 'none'}."
            raise InputError(f"the solution has no constraint {target.name}", hint=hint)
    elif name in solution:
        return None
    if found and options.kind == "subtotals":
        raise InputError(f"{found.name} is a constraint, and has no subtotals", hint=f"Try {found.variable}.")
    return found


def unit_of(result: Result, levels: bool) -> str:
    return "level" if levels else "% change" if result.kind == "percent" else "change"


def without_round_off(values: np.ndarray) -> np.ndarray:
    """Or the axis of a constraint that always binds would be scaled to show the noise in its slack."""
    return np.where(np.abs(values) < 1e-9, 0.0, values)


@lru_cache(maxsize=4)
def _intertemporal_sets(model_text: str) -> frozenset[str]:
    if "intertemporal" not in model_text.lower():
        return frozenset()
    try:
        model = tablo.parse(model_text)
    except tablo.TabloError:
        # An SL4 file may hold a model that we cannot read. Its results can still be drawn.
        return frozenset()
    return frozenset(name.lower() for name, declared in model.sets.items() if declared.intertemporal)


def _is_time(solution: Solution, name: str, elements: Sequence[str]) -> bool:
    declared_so = _intertemporal_sets(solution.model_text)
    within = (
        set(elements) <= set(members) for key, members in solution.sets.items() if key.lower() in declared_so
    )
    return any(within) or bool(_TIME_SET.fullmatch(name)) or are_dates(elements)


def are_dates(elements: Sequence[str]) -> bool:
    return all(map(_DATE.fullmatch, elements))


def x_axis(solution: Solution, grid: Grid, chosen: str | None) -> int | None:
    """The axis that the user chose or, failing that, the one that is time. Of two alike, the last."""
    axes = list(enumerate(grid.axes))[::-1]
    if chosen is None:
        return next((i for i, (name, elements) in axes if _is_time(solution, name, elements)), None)
    members = next((m for key, m in solution.sets.items() if key.lower() == chosen.lower()), ())
    for i, (name, elements) in axes:
        if name.lower() == chosen.lower() or tuple(elements) == members:
            return i
    free = ", ".join(name for name, _ in grid.axes) or "no set"
    raise InputError(f"--x {chosen} is not a set of {grid.name}", hint=f"It ranges over {free}.")
