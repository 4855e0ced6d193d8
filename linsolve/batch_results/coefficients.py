"""Let a batch's coefficients stand among its results, so that tables and charts take them as they do variables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linsolve.errors import InputError
from linsolve.solution.choose import with_coefficient
from linsolve.solution.solution import Solution, read_solution
from linsolve.views.plot.folder import BASELINE, Folder, Track

if TYPE_CHECKING:
    from linsolve.explain.coefficients import CoefficientValues


class _Runs(NamedTuple):
    """The solved runs that a file's coefficients come from: it spans `first` to `last`, or compares their ends."""

    first: str | None
    last: str | None
    compares: bool = False


def _sources(folder: Folder) -> Iterator[tuple[str, _Runs]]:
    """Each year's own run serves, as the derived files of release 1 hold no coefficients."""
    yield from ((file, _Runs(file, file)) for file in folder.solved)
    for track, forms in folder.paths.items():
        yearly = forms.get("yearly", [])
        # Release 1 had no reruns, and measured its policy against the baseline.
        rerun = forms.get("rerun") or folder.paths.get(Track(BASELINE, track.case), {}).get("yearly", [])
        for file, last in zip(forms.get("cumulative", ()), yearly, strict=False):
            if file and last:
                yield file, _Runs(yearly[0], last)
        for file, first, last in zip(forms.get("deviation", ()), rerun, yearly, strict=False):
            if file and last:
                yield file, _Runs(first, last, compares=True)


def _is_result(solution: Solution, name: str) -> bool:
    return name in solution or name.lower() in map(str.lower, solution.constraints)


def with_coefficients(folder: Folder, names: Sequence[str]) -> Folder:
    """A coefficient's value is that after the run or, in a deviation, the policy's less its rerun's."""
    sources = dict(_sources(folder))

    @cache
    def of_run(file: str | None) -> "dict[str, CoefficientValues]":
        from linsolve.explain.coefficients import Coefficients

        if file is None:
            return {}
        known = Coefficients(solution := read_solution(folder.path / file))
        return {name: known[name] for name in names if not _is_result(solution, name) and name in known}

    def extend(file: str, solution: Solution) -> Solution:
        for name in [name for name in names if not _is_result(solution, name)]:
            if runs := sources.get(file):
                if last := of_run(runs.last).get(name):
                    solution = _added(solution, of_run(runs.first).get(name), last, runs.compares)
            elif folder.solved and name in of_run(folder.solved[0]):
                hint = "Choose its samples: with --case for a sequence, or in Python by leaving out run."
                raise InputError(f"{name} is a coefficient, and has no mean or standard deviation", hint=hint)
        return solution

    return folder.extended(extend)


def _added(
    solution: Solution, first: "CoefficientValues | None", last: "CoefficientValues", compares: bool
) -> Solution:
    unknown, before = np.full([len(elements) for elements in last.elements], np.nan), None
    if first and first.elements == last.elements:
        before = first.after if compares else first.before
    lacking = [one for one in (last, first if compares else None) if one and one.after is None]
    before, after = (unknown if one is None else np.asarray(one, float) for one in (before, last.after))
    dimensions = list(zip(last.sets, last.elements, strict=True))
    solution = with_coefficient(solution, last.name, last.label, dimensions, before, after)
    result = replace(solution.results[last.name], values=after - before if compares else after)
    warnings = (*solution.warnings, *(note for one in lacking for note in one.notes))
    return replace(solution, results=solution.results | {last.name: result}, warnings=warnings)
