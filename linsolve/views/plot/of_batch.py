"""Choose and fill the chart of a slice across the runs of a batch, or the years of a sequence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice
from linsolve.solution.choose import is_coefficient
from linsolve.solution.solution import Solution
from linsolve.views.plot.chart import BARS, COLOURS, LINES, Band, Chart, Panel, Series, cut_note, largest
from linsolve.views.plot.folder import BASELINE, PATH_UNITS, Folder, Track, coefficient_unit, track_names
from linsolve.views.plot.grid import (
    BINDING,
    Grid,
    Options,
    find_constraint,
    find_result,
    select,
    unit_of,
    without_round_off,
)
from linsolve.views.plot.of_solution import axis_name, price_note, stack


@dataclass(frozen=True)
class _Layout:
    """Each track is a line through the points that `labels` name, with a file or None at each.

    In a sequence, `paths` says which policy and case each track is, and `form` which of its results are drawn.
    """

    axis: str
    labels: list[str]
    tracks: dict[str, list[str | None]]
    kind: str = "lines"
    x: np.ndarray | None = None
    unit: str = "{}"
    notes: tuple[str, ...] = ()
    paths: Sequence[Track] = ()
    form: str | None = None

    @property
    def is_sequence(self) -> bool:
        return self.form is not None


def batch_charts(folder: Folder, target: Slice, options: Options) -> list[Chart]:
    """Subtotals fill a chart, so each policy gets its own."""
    tracks = [track for track in folder.shown if track.case != "sd"] or folder.shown
    policies = [track for track in tracks if track.policy != BASELINE] or tracks
    if options.kind != "subtotals" or options.x or not policies:
        return [batch_chart(folder, target, options)]
    return [batch_chart(replace(folder, shown=[track]), target, options) for track in policies]


def batch_chart(folder: Folder, target: Slice, options: Options) -> Chart:
    if not folder.solved:
        raise InputError(f"no run in {folder.path} has a solution", hint="Its summary.csv says why.")
    if options.path and folder.kind != "sequence":
        raise InputError(f"--path is for a sequence of years, and {folder.path} is not one")
    first = folder.read(folder.solved[0])
    is_constraint = find_constraint(first, target, options) is not None
    if options.path and options.x:
        raise InputError("--path puts the years along the axis, so it does not go with --x")
    if folder.kind == "sequence" and not options.x:
        layout = _years(folder, options, is_constraint)
    elif folder.kind == "sensitivity" and not (is_constraint or options.x) and options.kind in (None, "bars"):
        return _moments(folder, target, options)
    else:
        layout = _sweep(folder, options.x)
    if options.kind == "subtotals":
        return _subtotals(folder, layout if layout.is_sequence else _by_run(folder), target, options)
    if options.kind in ("bars", "lines"):
        layout = replace(layout, kind=options.kind)
    return (_constraint if is_constraint else _results)(folder, layout, target, options)


def _years(folder: Folder, options: Options, is_constraint: bool) -> _Layout:
    if is_constraint and options.path not in (None, "yearly"):
        raise InputError(f"constraints are each year's own, and have no {options.path} path")
    if options.levels and options.path == "deviation":
        raise InputError("levels have no deviation path", hint="Leave out --levels or --path.")
    # A year's own level may start afresh, as a price index of 1 does, so levels too are cumulative.
    form = options.path or ("yearly" if is_constraint or options.kind == "subtotals" else "cumulative")
    found = folder.tracks(form)
    tracks = dict(zip(track_names(found, folder), found.values(), strict=True))
    unit = "{}" if is_constraint or options.levels else PATH_UNITS[form]
    return _Layout("year", folder.years, tracks, unit=unit, paths=list(found), form=form)


def _by_run(folder: Folder) -> _Layout:
    return _Layout("run", [run.name for run in folder.runs], {"": [run.file for run in folder.runs]}, "bars")


def _numbers(texts: list[str]) -> np.ndarray | None:
    try:
        values = np.array([float(text) for text in texts])
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _values(folder: Folder, key: str) -> list[str]:
    return list(dict.fromkeys(run.settings[key] for run in folder.runs if key in run.settings))


def _setting(folder: Folder, chosen: str | None) -> str | None:
    """The user's choice or else the numeric setting with most values. None puts the runs on the axis."""
    varied = folder.varied()
    if chosen is None:
        counts = {
            key: len(v) for key in varied if len(v := _values(folder, key)) > 1 and _numbers(v) is not None
        }
        return max(counts, key=counts.__getitem__, default=None)
    key = next((key for key in varied if key.lower() == chosen.lower()), None)
    if key is None and chosen.lower() != "run":
        hint = f"Use one of: {', '.join([*varied[:12], 'run'])}."
        raise InputError(f"--x {chosen} is not a setting that varies in {folder.path}", hint=hint)
    return key


def _sweep(folder: Folder, chosen: str | None) -> _Layout:
    if (key := _setting(folder, chosen)) is None:
        return _by_run(folder)
    runs, labels = [run for run in folder.runs if key in run.settings], _values(folder, key)
    others = [other for other in replace(folder, runs=runs).varied() if other != key]
    x = _numbers(labels)
    labels = labels if x is None else sorted(labels, key=float)
    tracks: dict[str, list[str | None]] = {}
    for run in runs:
        name = ", ".join(f"{other} = {run.settings[other]}" for other in others if other in run.settings)
        name, at = name or ("as in the base" if others else ""), labels.index(run.settings[key])
        if name in tracks and tracks[name][at]:
            name = run.name
        tracks.setdefault(name, [None] * len(labels))[at] = run.file
    if chosen is None and len(tracks) > len(runs) / 2:
        # Runs that change several things at once make no lines.
        return _by_run(folder)
    absent = len(folder.runs) - len(runs)
    notes = (f"Left out: {absent:,} of {len(folder.runs):,} runs, which do not set {key}.",) if absent else ()
    layout = _Layout(key, labels, tracks, notes=notes)
    return replace(layout, kind="bars") if x is None else replace(layout, x=np.sort(x))


def _gather(
    folder: Folder, layout: _Layout, take: Callable[[Solution], tuple[Grid, list[np.ndarray | None]]]
) -> tuple[Grid, np.ndarray]:
    """The arrays that `take` picks, on the axes: array, track, component, point. NaN where a run failed."""
    found: tuple[Grid, np.ndarray] | None = None
    for track, files in enumerate(layout.tracks.values()):
        for point, file in enumerate(files):
            if file is None:
                continue
            grid, arrays = take(folder.read(file))
            shape = (len(arrays), len(layout.tracks), int(np.prod(grid.shape)), len(files))
            found = found or (grid, np.full(shape, np.nan))
            if (grid.axes, shape) != (found[0].axes, found[1].shape):
                raise InputError(
                    f"{grid.name} has other elements or subtotals in {file} than in the runs before it"
                )
            for i, array in enumerate(arrays):
                found[1][i, track, :, point] = np.nan if array is None else grid.take(array).ravel()
    assert found
    return found


def _peaks(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.nan_to_num(np.abs(values)).max(axis=(0, 2)))


def _spreads(layout: _Layout) -> dict[int, int]:
    """For each track of means, that of its standard deviations, which is drawn around it."""
    places = {track: k for k, track in enumerate(layout.paths)}
    pairs = {k: Track(track.policy, "sd") for track, k in places.items() if track.case == "mean"}
    return {k: places[spread] for k, spread in pairs.items() if spread in places}


def _colours(layout: _Layout, paired: bool) -> dict[int, int]:
    """By each track that is drawn. If `paired`, a baseline shares its colour with its only policy."""
    drawn = [k for k in range(len(layout.tracks)) if k not in _spreads(layout).values()]
    if paired and len({track.policy for track in layout.paths} - {BASELINE}) == 1:
        cases = list(dict.fromkeys(layout.paths[k].case for k in drawn))
        return {k: cases.index(layout.paths[k].case) for k in drawn}
    # Baselines come last, so that a policy has the same colour here as in a chart of deviations.
    ordered = sorted(drawn, key=lambda k: _is_baseline(layout, k))
    return {k: ordered.index(k) for k in drawn}


def _is_baseline(layout: _Layout, track: int) -> bool:
    """One that has a policy beside it."""
    policies = [path.policy for path in layout.paths]
    return len(set(policies)) > 1 and policies[track] == BASELINE


def _count(layout: _Layout, options: Options) -> int:
    colours = len(set(_colours(layout, layout.kind == "lines").values()))
    room = LINES if layout.kind == "lines" else min(LINES, 100 // len(layout.labels))
    return options.top or max(1, room // colours)


def _panel(layout: _Layout, grid: Grid, unit: str, values: np.ndarray, rows: np.ndarray) -> Panel:
    # Bars of baselines are all grey, so there can be only one of them.
    paired = layout.kind == "lines" or (len(rows) == 1 and len({path.case for path in layout.paths}) == 1)
    colours, spreads, names = _colours(layout, paired), _spreads(layout), list(layout.tracks)
    series, bands = list[Series](), list[Band]()
    for place, row in enumerate(rows):
        for track, own in colours.items():
            name = names[track] if len(names) > 1 or layout.is_sequence else ""
            line, colour = values[track, row], place * (max(colours.values()) + 1) + own
            spread = np.abs(values[spreads[track], row]) if track in spreads else None
            if spread is not None:
                name += " ± sd"
                bands.append(Band(line - spread, line + spread, colour))
            label = ", ".join(filter(None, [grid.component(row), name]))
            series.append(Series(label, line, colour, paired and _is_baseline(layout, track), spread))
    if layout.kind == "bars":
        return Panel("bars", unit, layout.axis, layout.labels, series)
    return Panel("lines", unit, layout.axis, layout.labels, series, layout.x, bands=tuple(bands))


def _trimmed(layout: _Layout, options: Options) -> tuple[_Layout, tuple[str, ...]]:
    """Runs keep their order, so it is the last that are left out."""
    notes = layout.notes
    if layout.is_sequence:
        colours, spreads = _colours(layout, layout.kind == "lines"), _spreads(layout)
        kept = [k for k, colour in colours.items() if colour < len(COLOURS)]
        if len(kept) < len(colours):
            notes += (f"Only {len(kept)} of {len(colours):,} paths. Choose others with --policy or --case.",)
            kept, tracks = kept + [spreads[k] for k in kept if k in spreads], list(layout.tracks.items())
            layout = replace(
                layout, tracks=dict(tracks[k] for k in kept), paths=[layout.paths[k] for k in kept]
            )
    elif len(layout.tracks) > (most := max(LINES, options.top or 0)):
        notes += (f"The first {most} of {len(layout.tracks):,} combinations of the other settings.",)
        layout = replace(layout, tracks=dict(list(layout.tracks.items())[:most]))
    if layout.kind == "bars" and len(layout.labels) > (most := max(2 * BARS, options.top or 0)):
        notes += (f"The first {most} of {len(layout.labels):,} values of {layout.axis}.",)
        cut = {name: files[:most] for name, files in layout.tracks.items()}
        layout = replace(layout, labels=layout.labels[:most], tracks=cut)
    if not any(map(any, layout.tracks.values())):
        raise InputError(
            "none of the runs to be drawn has a solution", hint="Try another --x, or raise --top."
        )
    return layout, notes


def _results(folder: Folder, layout: _Layout, target: Slice, options: Options) -> Chart:
    def take(solution: Solution) -> tuple[Grid, list[np.ndarray | None]]:
        result, grid = find_result(solution, target, options.levels)
        return grid, [result.final if options.levels else result.values]

    layout, notes = _trimmed(layout, options)
    grid, (values,) = _gather(folder, layout, take)
    rows = largest(_peaks(values), _count(layout, options))
    first = folder.read(folder.solved[0])[target.name]
    unit = layout.unit.format("final level" if options.levels else unit_of(first, False))
    panel = _panel(
        layout, grid, coefficient_unit(layout.form) if is_coefficient(first) else unit, values, rows
    )
    return Chart(grid.title, [panel], notes + cut_note(len(rows), values.shape[1]))


def _constraint(folder: Folder, layout: _Layout, target: Slice, options: Options) -> Chart:
    variables = []

    def take(solution: Solution) -> tuple[Grid, list[np.ndarray | None]]:
        found = find_constraint(solution, target, replace(options, kind="constraint"))
        assert found
        variables.append(found.variable)
        return select(solution, found, target), [found.slack, found.shadow_price, found.state]

    layout, notes = _trimmed(layout, options)
    grid, arrays = _gather(folder, layout, take)
    slack, price, state = without_round_off(arrays)
    rows = largest(_peaks(price), _count(layout, options))
    sides = (("slack", slack), (f"shadow price ({variables[0]})", price))
    panels = [_panel(layout, grid, unit, values, rows) for unit, values in sides]
    own = [k for k in range(len(layout.tracks)) if not _is_baseline(layout, k)]
    if len(rows) == 1 and layout.kind == "lines" and len(own) == 1:
        binding = state[-1, rows[0]] == BINDING
        panels = [replace(panel, binding=binding) for panel in panels]
        if len(layout.tracks) > 1 and binding.any():
            notes += (f"Shaded where it binds in the {list(layout.tracks)[-1]}.",)
    return Chart(grid.title, panels, notes + price_note(len(rows), price.shape[1]))


def _subtotals(folder: Folder, layout: _Layout, target: Slice, options: Options) -> Chart:
    track, files = list(layout.tracks.items())[-1]
    alone = replace(layout, tracks={track: files}, paths=layout.paths[-1:], kind="bars")
    layout, notes = _trimmed(alone, options)
    solutions = (folder.read(file) for file in layout.tracks[track] if file)
    names = list(dict.fromkeys(name for solution in solutions for name in solution.subtotal_names))
    if not names:
        raise InputError(
            f"these results in {folder.path} have no subtotals", hint="Ask for them in the simulation."
        )

    def take(solution: Solution) -> tuple[Grid, list[np.ndarray | None]]:
        result, grid = find_result(solution, target, False)
        if is_coefficient(result):
            raise InputError(f"{result.name} is a coefficient, and has no subtotals")
        if grid.axes:
            raise InputError(f"subtotals across runs are of one component, and {grid.name} has several")
        parts = (
            {}
            if result.subtotals is None
            else dict(zip(solution.subtotal_names, result.subtotals, strict=True))
        )
        return grid, [result.values, *(parts.get(name, 0 * result.values) for name in names)]

    grid, arrays = _gather(folder, layout, take)
    unit = layout.unit.format(unit_of(folder.read(folder.solved[0])[target.name], False))
    track = ", ".join(filter(None, layout.paths[0])) if layout.paths and folder.policies else track
    title = f"{grid.title} ({track})" if track else grid.title
    chart = stack(title, unit, layout.axis, layout.labels, names, arrays[1:, 0, 0], arrays[0, 0, 0])
    return replace(chart, notes=notes + chart.notes)


def _moments(folder: Folder, target: Slice, options: Options) -> Chart:
    if not {"mean", "sd"} <= folder.derived.keys():
        raise InputError(
            f"{folder.path} has no mean and standard deviation", hint="--x run draws the runs that solved."
        )
    if is_coefficient(folder.read(folder.solved[0])[target.name]):
        hint = "--x run draws it in each run."
        raise InputError(f"{target.name} is a coefficient, and has no mean or standard deviation", hint=hint)
    found = [find_result(folder.read(folder.derived[key]), target, options.levels) for key in ("mean", "sd")]
    mean, sd = (
        grid.take(result.final if options.levels and result.final is not None else result.values).ravel()
        for result, grid in found
    )
    (result, grid), rows = found[0], largest(mean, options.top or BARS)
    labels = [grid.component(row) or grid.name for row in rows]
    series = [Series("mean ± one standard deviation", mean[rows], colour=5, spread=np.abs(sd[rows]))]
    panel = Panel("bars", unit_of(result, options.levels), axis_name(grid), labels, series)
    return Chart(grid.title, [panel], cut_note(len(rows), mean.size))
