"""One array of many runs, as an xarray object."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from linsolve.batch_results.coefficients import with_coefficients
from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice
from linsolve.simulation.slices import parse_slice
from linsolve.solution.choose import is_coefficient
from linsolve.solution.frames import library
from linsolve.solution.slicing import slice_positions
from linsolve.solution.solution import Solution
from linsolve.views.plot.folder import Folder

_FILE = "solution file"
_COEFFICIENT_PARTS = {"values": "values", "before": "initial", "after": "final"}


@dataclass(frozen=True)
class Cells:
    """`files` has a file, or None, for each cell of the `axes`, with the last varying fastest.

    `settings` are those of each element of the axis `run`.
    """

    axes: dict[str, Sequence[str] | Sequence[int]]
    files: Sequence[str | None]
    settings: Sequence[Mapping[str, str]] = ()


def whole_numbers(labels: Sequence[str]) -> Sequence[str] | Sequence[int]:
    """As integers, if they all are."""
    plain = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in labels)
    return [int(label) for label in labels] if plain else list(labels)


def _coordinate(texts: Sequence[str | None]) -> np.ndarray:
    if all(texts) and isinstance((whole := whole_numbers([str(text) for text in texts]))[0], int):
        return np.array(whole)
    try:
        return np.array([np.nan if text is None else float(text) for text in texts])
    except ValueError:
        return np.array(texts, dtype=object)


def _of_solution(solution: Solution, target: Slice, part: str | None) -> Any:
    if target.name in solution and is_coefficient(solution[target.name]):
        known = _COEFFICIENT_PARTS | {one: one for one in _COEFFICIENT_PARTS.values()}
        if (part or "values") not in known:
            hint = f"Use one of {', '.join(_COEFFICIENT_PARTS)}."
            raise InputError(f"the coefficient {target.name} has no part {part!r}", hint=hint)
        part = known[part or "values"]
    constraint = next(
        (c for c in solution.constraints.values() if c.name.lower() == target.name.lower()), None
    )
    if target.bare or constraint is None or target.name in solution:
        return solution.to_xarray(target.name if target.bare else str(target), part)
    whole = solution.to_xarray(target.name, part)
    chosen = slice_positions(target, [(key, solution.sets[key]) for key in constraint.sets], solution.sets)
    sets = {key.lower() for key in solution.sets}
    axes = zip(array_axes(whole), target.arguments or (), chosen, strict=True)
    taken = {
        key: some if isinstance(one, str) and one.lower() in sets else some[0] for key, one, some in axes
    }
    return whole.isel(taken, drop=True)


def array_axes(found: Any) -> tuple[str, ...]:
    """In declared order, which a Dataset's own `dims` need not keep."""
    return tuple(found["slack"].dims if hasattr(found, "data_vars") else found.dims)


def _of_files(folder: Folder, files: Sequence[str], name: str, part: str | None) -> dict[str, Any]:
    """Solutions are read one at a time. One that lacks the array is passed over, unless they all do."""
    target = parse_slice(name) if "(" in name else Slice(name)
    folder, found, errors = with_coefficients(folder, [target.name]), {}, []
    for file in files:
        solution = folder.load(file)
        try:
            found[file] = _of_solution(solution, target, part)
        except InputError as error:
            errors.append(error.with_traceback(None))
    if not found:
        raise errors[0]
    forms = {(type(one), array_axes(one), one.attrs.get("kind")): file for file, one in found.items()}
    if len(forms) > 1:
        one, other, *_ = forms.values()
        raise InputError(
            f"{name} has other sets or another unit in {one} than in {other}",
            hint="Read each solution alone.",
        )
    return found


def stacked(folder: Folder, cells: Cells, name: str, part: str | None) -> Any:
    xr, files = library("xarray"), list(dict.fromkeys(filter(None, cells.files)))
    if not files:
        raise InputError(f"{folder.path} has no solution for these results", hint="Its summary says why.")
    found = _of_files(folder, files, name, part)
    joined = xr.concat(list(found.values()), _FILE, join="outer").assign_coords({_FILE: list(found)})
    # An outer join sorts the elements of sets that differ. The model's order is the one to keep.
    order = {
        key: list(dict.fromkeys(label for one in found.values() for label in one[key].values.tolist()))
        for key in joined.dims
        if key != _FILE
    }
    wanted = [file if file in found else "" for file in cells.files]
    joined = joined.reindex(order | {_FILE: list(dict.fromkeys(wanted))})
    joined = joined.rename({key: f"{key}_" for key in cells.axes if key in joined.dims})
    shape = [len(labels) for labels in cells.axes.values()]
    places = xr.DataArray(np.reshape(wanted, shape), cells.axes, tuple(cells.axes))
    joined = joined.sel({_FILE: places}).drop_vars(_FILE)
    for key in dict.fromkeys(key for settings in cells.settings for key in settings):
        title = f"setting {key}" if key in joined.coords or key in getattr(joined, "data_vars", ()) else key
        joined.coords[title] = "run", _coordinate([settings.get(key) for settings in cells.settings])
    return joined
