"""Compare two solutions, or two data files, by name and not by position."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from linsolve.data.header import Header, Headers, Unreadable
from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice
from linsolve.solution.by_scenario import by_scenario, has_scenarios
from linsolve.solution.frames import contributions_of
from linsolve.solution.record import Record, Result
from linsolve.solution.short_names import listed
from linsolve.solution.slicing import Dimension, Sets, slice_positions
from linsolve.solution.solution import Solution
from linsolve.views.contributions import explained_in
from linsolve.views.tables import dimensions_of, find_header, header_sets

T = TypeVar("T")
Pair = tuple[T, T]
SIDES = ("A", "B")
# GEMPACK's record of when, how and by which program a file was made.
STAMPS = ("XXCR", "XXCD", "XXCP", "XXHS", "XXTD", "XXWT", "XXNB", "XXPG", "XXPR", "XXVN", "XXTT")


@dataclass(frozen=True)
class Difference:
    """The worst component of one array. `size` is |a - b| / max(1, |a|, |b|)."""

    component: str
    a: float
    b: float
    size: float
    beyond: int


@dataclass
class Differences:
    """`mismatches` make the files different whatever their numbers; `remarks` do not."""

    tolerance: float
    compared: int = 0
    worst: list[Difference] = field(default_factory=list)
    mismatches: dict[str, list[str]] = field(default_factory=dict)
    remarks: dict[str, list[str]] = field(default_factory=dict)

    @property
    def beyond(self) -> int:
        return sum(difference.beyond for difference in self.worst)

    @property
    def same(self) -> bool:
        return not (self.mismatches or self.beyond)

    def note(self, heading: str, item: str, *, counts: bool = True) -> None:
        items = (self.mismatches if counts else self.remarks).setdefault(heading, [])
        if item not in items:
            items.append(item)


@dataclass(frozen=True)
class _Shared:
    """The components that both sides have: their positions on each side's axes, and their elements.

    With `scenarios`, the positions have one more axis in front.
    """

    positions: Pair[list[list[int]]]
    elements: list[list[str]]
    scenarios: list[str] | None = None

    def of(self, arrays: Pair[np.ndarray]) -> Pair[np.ndarray]:
        a, b = (np.asarray(v)[np.ix_(*where)] for v, where in zip(arrays, self.positions, strict=True))
        return np.ravel(a), np.ravel(b)

    def component(self, name: str, position: int) -> str:
        if self.scenarios:
            k, position = divmod(position, math.prod(map(len, self.elements)))
            return f"{replace(self, scenarios=None).component(name, position)} in {self.scenarios[k]}"
        if not self.elements:
            return name
        index = np.unravel_index(position, [len(axis) for axis in self.elements])
        quoted = (f'"{axis[i]}"' for axis, i in zip(self.elements, index, strict=True))
        return f"{name}({','.join(quoted)})"


def _keyed(elements: Sequence[str], chosen: list[int]) -> dict[tuple[str, int], int]:
    """A label that a data file repeats is matched by its occurrence."""
    seen, keyed = Counter[str](), {}
    for position in chosen:
        seen[key := elements[position].lower()] += 1
        keyed[key, seen[key]] = position
    return keyed


def _share(
    found: Differences, target: Slice, axes: Pair[list[Dimension]], sets: Pair[Sets]
) -> _Shared | None:
    if len(axes[0]) != len(axes[1]):
        found.note("Different numbers of dimensions", target.name)
        return None
    chosen = [slice_positions(target, *side) for side in zip(axes, sets, strict=True)]
    shared = _Shared(([], []), [])
    for i, dimensions in enumerate(zip(*axes, strict=True)):
        keyed = [_keyed(elements, chosen[side][i]) for side, (_, elements) in enumerate(dimensions)]
        both = [key for key in keyed[0] if key in keyed[1]]
        for side, (name, elements) in enumerate(dimensions):
            shared.positions[side].append([keyed[side][key] for key in both])
            owner = f"{target.name}{name}" if name.startswith("#") else name
            if alone := [elements[at] for key, at in keyed[side].items() if key not in keyed[1 - side]]:
                found.note(f"Elements only in {SIDES[side]}", f"{listed(alone)} of {owner}")
        shared.elements.append([dimensions[0][1][at] for at in shared.positions[0][-1]])
    return shared


def _compare_numbers(
    found: Differences, shared: _Shared, title: tuple[str, str], arrays: Pair[np.ndarray], *, gaps: bool
) -> None:
    """With `gaps`, NaN stands for a result that is not stored. Without, it equals only another NaN."""
    a, b = (values.astype(float) for values in shared.of(arrays))
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.abs(a - b) / np.maximum(1, np.maximum(np.abs(a), np.abs(b)))
    sizes[np.isnan(sizes)] = np.inf
    sizes[(a == b) | (np.isnan(a) & np.isnan(b))] = 0
    missing = (np.isnan(a) | np.isnan(b)) & gaps
    sizes[missing] = 0
    found.compared += a.size - int(missing.sum())
    if sizes.any():
        at, beyond = int(sizes.argmax()), int((sizes > found.tolerance).sum())
        found.worst.append(
            Difference(shared.component(title[0], at) + title[1], a[at], b[at], sizes[at], beyond)
        )


def _dimensions(solution: Solution, result: Result) -> list[Dimension]:
    return [(name, solution.sets[name]) for name in result.sets]


def _is_generated(name: str) -> bool:
    return "@" in name or name.startswith("$")


def compare_solutions(a: Solution, b: Solution, targets: Sequence[Slice], tolerance: float) -> Differences:
    found = Differences(tolerance)
    # The two programs rewrite complementarities differently, under names that look alike.
    mixed = a.program_version.startswith("GEMPACK") != b.program_version.startswith("GEMPACK")
    known = [{name.lower(): result for name, result in side.results.items()} for side in (a, b)]
    parts = [{name.lower(): i for i, name in enumerate(side.subtotal_names)} for side in (a, b)]
    subtotals = {a.subtotal_names[i]: (i, parts[1][key]) for key, i in parts[0].items() if key in parts[1]}
    for side, solution in enumerate((a, b)):
        for name in solution.subtotal_names:
            if name.lower() not in parts[1 - side]:
                found.note(f"Subtotals only in {SIDES[side]}", name, counts=False)
    scenarios = _compare_trees(found, a, b)
    views = _shared_views(found, a, b)
    for target in targets or [Slice(result.name) for result in (known[0] | known[1]).values()]:
        name = (b if target.name in b and target.name not in a else a)[target.name].name
        one, other = known[0].get(name.lower()), known[1].get(name.lower())
        if mixed and not targets and _is_generated(name):
            found.note("Generated variables", name, counts=False)
        elif one is None or other is None:
            found.note(f"Variables only in {SIDES[one is None]}", name)
        elif one.kind != other.kind:
            found.note("A percent change on one side and an ordinary change on the other", name)
        else:
            axes = _dimensions(a, one), _dimensions(b, other)
            if shared := _share(found, target, axes, (a.sets, b.sets)):
                _compare_results(found, shared, one, other, subtotals)
                if scenarios and has_scenarios(a, name) and has_scenarios(b, name):
                    _compare_views(found, shared, scenarios, name, views)
    _compare_contributions(found, (a, b), targets)
    return found


def _explained(solution: Solution, targets: Sequence[Slice]) -> dict[str, tuple[int, str]]:
    if not solution.contributions:
        return {}
    names = solution.contributions.names
    chosen = [k for target in targets if target.name in solution for k in explained_in(solution, target)]
    return {names[k].lower(): (k, names[k]) for k in (chosen if targets else range(len(names)))}


def _compare_contributions(found: Differences, sides: Pair[Solution], targets: Sequence[Slice]) -> None:
    """A variable that only one side shocks contributes zero on the other."""
    explained = [_explained(side, targets) for side in sides]
    for side, own in enumerate(explained):
        for key, (_, name) in own.items():
            if key not in explained[1 - side]:
                found.note(f"Contributions only in {SIDES[side]}", name, counts=False)
    if not (both := [key for key in explained[0] if key in explained[1]]):
        return
    shocks = [contributions_of(side).shocks for side in sides]
    arrays = [{name.lower(): values for name, values in own.items()} for own in shocks]
    for key, name in {name.lower(): name for name in shocks[1] | shocks[0]}.items():
        a, b = (_dimensions(side, side[name]) if name in side else [] for side in sides)
        if not (shared := _share(found, Slice(name), (a, b), ({}, {}))):
            continue
        for result in both:
            one, other = (
                own[key][rows[result][0]] if key in own else np.zeros([len(elements) for _, elements in axes])
                for own, rows, axes in zip(arrays, explained, (a, b), strict=True)
            )
            title = name, f" [contribution to {explained[0][result][1]}]"
            _compare_numbers(found, shared, title, (one, other), gaps=False)


def _compare_trees(found: Differences, a: Solution, b: Solution) -> _Shared | None:
    """Compares the probabilities of the scenarios that both sides have, and returns those scenarios."""
    if not (a.uncertainty and b.uncertainty):
        if tree := a.uncertainty or b.uncertainty:
            for name in tree.scenarios:
                found.note(f"Scenarios only in {SIDES[a.uncertainty is None]}", name, counts=False)
        return None
    one, other = a.uncertainty, b.uncertainty
    axes: Pair[list[Dimension]] = [("the scenarios", one.scenarios)], [("the scenarios", other.scenarios)]
    if shared := _share(found, Slice("probability"), axes, ({}, {})):
        _compare_numbers(found, shared, ("probability", ""), (one.probability, other.probability), gaps=False)
    return shared


def _shared_views(found: Differences, a: Solution, b: Solution) -> dict[str, Pair[Record]]:
    if not (a.uncertainty and b.uncertainty):
        return {}
    one, other = a.uncertainty.views, b.uncertainty.views
    for view in sorted(one.keys() ^ other.keys()):
        found.note(f"Views only in {SIDES[view in other]}", view)
    return {view: (by_scenario(a, view), by_scenario(b, view)) for view in one if view in other}


def _compare_views(
    found: Differences, shared: _Shared, scenarios: _Shared, name: str, views: dict[str, Pair[Record]]
) -> None:
    first, second = (scenarios.positions[side] + shared.positions[side] for side in (0, 1))
    wide = _Shared((first, second), shared.elements, scenarios.elements[0])
    for view, (a, b) in views.items():
        where = shared if view == "mean_value" else wide
        arrays = {"": (a[name].values, b[name].values), " final level": (a[name].final, b[name].final)}
        for what, (one, other) in arrays.items():
            if one is not None and other is not None:
                _compare_numbers(found, where, (name, f"{what} [{view}]"), (one, other), gaps=False)


def _compare_results(
    found: Differences, shared: _Shared, a: Result, b: Result, subtotals: dict[str, Pair[int]]
) -> None:
    for side, values in zip(SIDES, shared.of((a.values, b.values)), strict=True):
        if np.isnan(values).any():
            found.note(f"Results not stored in {side}", a.name, counts=False)
    arrays = {
        "": (a.values, b.values),
        " initial level": (a.initial, b.initial),
        " final level": (a.final, b.final),
    }
    if a.subtotals is not None and b.subtotals is not None:
        arrays |= {f" [{name}]": (a.subtotals[i], b.subtotals[j]) for name, (i, j) in subtotals.items()}
    for what, (one, other) in arrays.items():
        if one is not None and other is not None:
            _compare_numbers(found, shared, (a.name, what), (one, other), gaps=True)
    if (a.initial is None) != (b.initial is None):
        found.note(f"Levels only in {SIDES[a.initial is None]}", a.name, counts=False)


def compare_data(a: Headers, b: Headers, targets: Sequence[Slice], tolerance: float) -> Differences:
    found, sets = Differences(tolerance), (header_sets(a), header_sets(b))
    pairs = [(target, find_header(b | a, target.name).name.upper()) for target in targets]
    for target, key in pairs or [(Slice(key), key) for key in a | b]:
        lost = [item for item in (a.get(key), b.get(key)) if isinstance(item, Unreadable)]
        if key in STAMPS and not targets:
            found.note("Creation stamps", key, counts=False)
        elif (
            lost and not targets and len(lost) == (key in a) + (key in b) and all(item.aside for item in lost)
        ):
            found.note("Items that are not arrays", key, counts=False)
        elif key not in a or key not in b:
            found.note(f"Headers only in {SIDES[key not in a]}", key)
        elif len(lost) == 2 and lost[0].records and lost[0].records == lost[1].records and not targets:
            found.note("Unreadable headers with the same bytes", key, counts=False)
        elif lost:
            error = lost[0].error
            raise InputError(
                error.message, error.span, f"{error.hint}\nTo compare the others, name them.".strip()
            )
        elif a[key].is_text or b[key].is_text:
            if target.arguments is not None:
                raise InputError(f"{key} holds text, and can only be compared whole")
            _compare_texts(found, key, a[key], b[key])
        else:
            one, other = _comparable(a[key], b[key])
            if shared := _share(found, target, (one[1], other[1]), sets):
                _compare_numbers(found, shared, (key, ""), (one[0], other[0]), gaps=False)
    return found


def _compare_texts(found: Differences, key: str, a: Header, b: Header) -> None:
    one, other = ([text.strip().lower() for text in header.as_text() or ()] for header in (a, b))
    if a.as_text() is None or b.as_text() is None:
        found.note("Text on one side and numbers on the other", key)
    elif one != other:
        found.note(
            "The same text in another order" if sorted(one) == sorted(other) else "Different text", key
        )
    found.compared += min(len(one), len(other))


def _comparable(a: Header, b: Header) -> list[tuple[np.ndarray, list[Dimension]]]:
    """HAR pads arrays with dimensions of size 1. An axis that one side leaves unlabelled goes by position."""
    rank = max(a.values.ndim, b.values.ndim)
    arrays = [h.values.reshape(h.values.shape + (1,) * (rank - h.values.ndim)) for h in (a, b)]
    axes: Pair[list[Dimension]] = [], []
    for i in range(rank):
        sizes: list[int] = [values.shape[i] for values in arrays]
        labels = [dimensions_of(h)[i] for h in (a, b) if h.axes[i:] and h.axes[i].elements is not None]
        if len(labels) == 1 and sizes[0] == sizes[1]:
            labels *= 2
        elif len(labels) < 2:
            labels = [(f"#{i + 1}", [str(k + 1) for k in range(size)]) for size in sizes]
        for side, dimension in zip(axes, labels, strict=True):
            side.append(dimension)
    return list(zip(arrays, axes, strict=True))
