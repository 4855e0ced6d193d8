"""Fetch the arrays that NAMEs stand for, from one file or from several runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from linsolve.batch_results.coefficients import with_coefficients
from linsolve.cli.grids import GridFlags
from linsolve.cli.names import header_slices, variable_slices
from linsolve.cli.sources import Data, Results, Source
from linsolve.data import read_headers
from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice
from linsolve.solution.formats import is_link, is_solution
from linsolve.solution.short_names import listed
from linsolve.solution.solution import read_solution
from linsolve.views.grids.labelled import COEFFICIENT, PERCENT, Labelled, Part, part_of, with_subtotals
from linsolve.views.grids.runs import Runs, batch_runs, named_runs
from linsolve.views.grids.stack import by_runs, stack
from linsolve.views.plot.folder import PATH_UNITS, coefficient_unit, read_folder

_MOST_WARNINGS = 10


@dataclass(frozen=True)
class Gathered:
    """`about` has facts by run. `first` is the first file that was read."""

    parts: list[Part]
    warnings: list[str]
    about: dict[str, list[tuple[str, str]]]
    first: Source


def is_batch(path: Path) -> bool:
    return (path / "batch.json").is_file()


def _open(path: Path, levels: bool) -> Source:
    if is_link(path) or is_batch(path):
        what = "the folder of a batch" if is_batch(path) else "the results of a link"
        raise InputError(f"{path} cannot stand beside other files: it is {what}", hint="Name it alone.")
    if is_solution(path):
        return Results(read_solution(path), levels)
    if levels:
        raise InputError(f"--levels needs a solution, and {path} is not one")
    return Data(read_headers(path))


def gather(
    files: Sequence[Path], names: tuple[str, ...], flags: GridFlags, *, whole: bool = False
) -> Gathered:
    """With no names, take the first file's headline results or, if `whole`, all that it has."""

    def targets(source: Source) -> list[Slice]:
        named = (header_slices if isinstance(source, Data) else variable_slices)(names)
        return named or (source.everything() if whole else source.headline())

    levels, everything = flags.levels, whole and not names
    if levels and flags.subtotals:
        raise InputError("subtotals are parts of a change, so they do not go with --levels")
    if flags.each_run and (flags.policies or flags.cases):
        raise InputError("--policy and --case are for the years of a sequence, and not for its single runs")
    if len(files) == 1 and is_batch(files[0]):
        folder = read_folder(files[0]).choose(flags.policies, flags.cases)
        runs = batch_runs(folder, flags.path, each_run=flags.each_run, levels=levels)
        if runs.form:
            folder = with_coefficients(folder, [target.name for target in variable_slices(names)])

        def in_batch(file: Path) -> Source:
            return Results(folder.load(file.relative_to(folder.path).as_posix()), levels, in_batch=True)

        return _side_by_side(runs, targets, in_batch, flags.subtotals, everything)
    if (odd := [flag for flag in ("path", "policy", "case") if flag in flags.given]) and files[0].exists():
        raise InputError(f"--{odd[0]} is for the folder of a sequence of years")
    if len(files) > 1:
        opened = partial(_open, levels=levels)
        return _side_by_side(named_runs(files), targets, opened, flags.subtotals, everything)
    source = _open(files[0], levels)
    parts = [part_of(_array(source, one.name, flags.subtotals, everything), one) for one in targets(source)]
    _require_subtotals(parts, flags.subtotals)
    return Gathered(parts, source.warnings, {files[0].name: source.about}, source)


def _array(source: Source, name: str, subtotals: bool, whole: bool) -> Labelled:
    """Among all of a file's arrays, those that cannot have subtotals come without them."""
    array = source[name]
    if subtotals and isinstance(source, Results) and (name in source.solution or not whole):
        return with_subtotals(array, source.solution)
    return array


def _require_subtotals(parts: list[Part], wanted: bool) -> None:
    layers = (layer for part in parts for layer in part.array.layers)
    if wanted and not any(key == "subtotal" and len(titles) > 1 for key, titles in layers):
        raise InputError("these results have no subtotals", hint="Ask for them in the simulation.")


def _in_form(array: Labelled, form: str | None) -> Labelled:
    """With a unit that says which of a sequence's results these are."""
    if form and array.kind == COEFFICIENT:
        return replace(array, unit=coefficient_unit(form))
    if form and array.kind in (PERCENT, "an ordinary change"):
        return replace(array, unit=PATH_UNITS[form].format(array.unit))
    return array


def _side_by_side(
    runs: Runs,
    choose: Callable[[Source], list[Slice]],
    opened: Callable[[Path], Source],
    subtotals: bool,
    whole: bool,
) -> Gathered:
    """Files are read one at a time, and only the arrays wanted are kept."""
    first = opened(leader := next(iter(runs.files.values())))
    targets, warnings, about, poor = choose(first), {}, {}, list[str]()
    arrays: dict[str, dict[str, Labelled]] = {target.name: {} for target in targets}
    for run, file in runs.files.items():
        source = first if file == leader else opened(file)
        if type(source) is not type(first):
            solution, data = (leader, file) if isinstance(first, Results) else (file, leader)
            raise InputError(
                f"{solution} is a solution and {data} is a data file, so they cannot be lined up"
            )
        known = {name.lower() for name in arrays}
        for target in source.everything() if whole else ():
            if target.name.lower() not in known:
                targets.append(target)
                arrays[target.name] = {}
        warnings[run], about[run] = source.warnings, source.about
        poor += [run] * (isinstance(source, Results) and source.solution.accuracy.poor)
        for name, found in arrays.items():
            try:
                found |= {run: _array(source, name, subtotals, whole)} if name in source else {}
            except InputError as error:
                raise InputError(f"{file}: {error.message}", error.span, error.hint) from None
    parts = []
    for target in targets:
        if not arrays[target.name]:
            first.require(target.name)
        array = stack(arrays[target.name], runs.layers, runs.cells)
        parts.append(part_of(_in_form(array, runs.form), target))
    _require_subtotals(parts, subtotals)
    said = by_runs(warnings)
    more = [f"The runs have {len(said) - _MOST_WARNINGS:,} more warnings."] * (len(said) > _MOST_WARNINGS)
    remarks = [*runs.remarks, *[f"Accuracy is poor in {listed(poor)}"] * bool(poor)]
    return Gathered(parts, [*remarks, *said[:_MOST_WARNINGS], *more], about, first)
