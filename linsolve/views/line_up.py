"""Line up one array of several runs, by the names of its sets and elements."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linsolve.errors import InputError
from linsolve.solution.short_names import listed
from linsolve.solution.slicing import Dimension
from linsolve.views.columns import declared


def run_labels(paths: Sequence[Path]) -> list[str]:
    """The shortest names that tell the files apart: their stems if possible, and else more of their paths."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    for k, path in enumerate(whole):
        if path in whole[:k]:
            raise InputError(f"{paths[k]} is named twice")
    # Files on two drives have no folder in common, and keep their whole paths.
    within = whole
    with suppress(ValueError):
        root = os.path.commonpath([path.parent for path in whole])
        within = [path.relative_to(root) for path in whole]
    choices = (
        [path.stem for path in whole],
        [path.name for path in whole],
        [(path.parent / path.stem).as_posix() for path in within],
        [path.as_posix() for path in within],
    )
    return next(names for names in choices if len(set(names)) == len(names))


@dataclass(frozen=True)
class LineUp:
    """`dimensions` have every element that any run has. `notes` say where the runs differ: show them."""

    dimensions: list[Dimension]
    notes: list[str]
    _places: dict[str, tuple[list[int], list[list[int]]]]

    def place(self, run: str, values: np.ndarray | None) -> np.ndarray:
        """A run's array on the common dimensions, with NaN wherever that run has nothing."""
        placed = np.full([len(elements) for _, elements in self.dimensions], np.nan)
        if values is not None and run in self._places:
            axes, positions = self._places[run]
            placed[np.ix_(*positions)] = np.transpose(values, axes)
        return placed


def line_up(name: str, runs: Mapping[str, Sequence[Dimension]]) -> LineUp:
    """`runs` has the dimensions of array `name` in each run that has it. What cannot be matched is refused."""
    leader, first = next(iter(runs.items()))
    common: list[list[str]] = [list(elements) for _, elements in first]
    places, notes = {}, list[str]()
    for run, dimensions in runs.items():
        forms = [declared(name, [key for key, _ in one]) for one in (first, dimensions)]
        difference = f"{forms[0]} in {leader} is {forms[1]} in {run}"
        axes = _matching_axes(first, dimensions)
        if axes is None:
            raise InputError(f"the runs cannot be lined up: {difference}", hint="Look at each one alone.")
        if forms[0].lower() != forms[1].lower():
            notes.append(f"{difference}. They were matched by the names of their elements.")
        places[run] = axes, [_join(known, dimensions[a][1]) for known, a in zip(common, axes, strict=True)]
    for run, (_, positions) in places.items():
        for (key, _), elements, own in zip(first, common, positions, strict=True):
            if lacking := [elements[i] for i in np.setdiff1d(range(len(elements)), own)]:
                notes.append(f"In {run}, {key} lacks {listed(lacking)}.")
    joined: list[Dimension] = [(key, elements) for (key, _), elements in zip(first, common, strict=True)]
    return LineUp(joined, list(dict.fromkeys(notes)), places)


def _matching_axes(first: Sequence[Dimension], other: Sequence[Dimension]) -> list[int] | None:
    """For each of the first run's axes, the other's."""
    ours, theirs = ([key.lower() for key, _ in one] for one in (first, other))
    if len(ours) != len(theirs):
        return None
    reordered = sorted(ours) == sorted(theirs) and len(set(ours)) == len(ours)
    axes = [theirs.index(key) for key in ours] if reordered else list(range(len(ours)))
    for (key, elements), axis in zip(first, axes, strict=True):
        a, b = ([element.lower() for element in one] for one in (elements, other[axis][1]))
        if a == b:
            continue
        # Positions stand for the names of an unlabelled axis, and mean nothing once its length changes.
        unlabelled = (
            any(one == [str(i + 1) for i in range(len(one))] for one in (a, b)) and "#" in key + theirs[axis]
        )
        repeats = len(set(a)) < len(a) or len(set(b)) < len(b)
        strangers = key.lower() != theirs[axis] and (set(a).isdisjoint(b) or key.lower() in theirs)
        if unlabelled or repeats or strangers:
            return None
    return axes


def _join(known: list[str], elements: Sequence[str]) -> list[int]:
    """Where the elements stand among those `known`, to which new ones are added."""
    if known[: len(elements)] == list(elements):
        return list(range(len(elements)))
    position = {element.lower(): i for i, element in enumerate(known)}
    for element in elements:
        if position.setdefault(element.lower(), len(known)) == len(known):
            known.append(element)
    return [position[element.lower()] for element in elements]
