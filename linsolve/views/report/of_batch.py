"""The report of a batch: a sweep, a sensitivity analysis or a sequence of years."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator

from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice
from linsolve.simulation.slices import parse_slice
from linsolve.solution.facts import summary_facts
from linsolve.solution.short_names import listed
from linsolve.solution.solution import Solution
from linsolve.views.plot.chart import Chart, short
from linsolve.views.plot.folder import BASELINE, MOMENTS, Folder
from linsolve.views.plot.grid import Options
from linsolve.views.plot.of_batch import batch_chart
from linsolve.views.report.markup import facts, note, tag
from linsolve.views.report.of_headline import headline
from linsolve.views.report.of_solution import (
    CHARTS,
    closure,
    inputs,
    leading,
    shocks,
)
from linsolve.views.report.page import Page
from linsolve.views.report.svg import gallery
from linsolve.views.report.viewer import Request, ViewedRun, Viewer

_KINDS = {"runs": "Runs", "sensitivity": "Sensitivity analysis", "sequence": "Sequence of years"}
_FORMS = ("deviation", "cumulative", "yearly")
_COLUMNS = 300
_VALUES = 12_000_000
_WARNINGS = 30
_HEADLINES = 12


def batch_page(folder: Folder, request: Request, charted: Folder | None = None) -> Page:
    """`charted` is the same folder, with the coefficients that were named among its results."""
    warnings, errors = folder.survey()
    if len(warnings) > _WARNINGS:
        warnings[_WARNINGS:] = [f"And {len(warnings) - _WARNINGS:,} more warnings."]
    page = Page(folder.description, folder.path.resolve().name, [*folder.remarks(), *warnings])
    rows = [
        (
            "Batch",
            f"{_KINDS.get(folder.kind, folder.kind)}: {len(folder.solved):,} of {len(folder.runs):,} runs solved",
        )
    ]
    if folder.years:
        rows.append(("Years", f"{folder.years[0]} to {folder.years[-1]}"))
    policies = list(dict.fromkeys(track.policy for track in folder.shown if track.policy != BASELINE))
    if policies and folder.policies != ["policy"]:
        rows.append(("Policies", listed(policies, 20)))
    if folder.cases:
        rows.append(("Cases", listed(list(dict.fromkeys(track.case for track in folder.shown)), 20)))
    if varied := folder.varied():
        rows.append(("Varied", short("; ".join(varied), 300)))
    if errors:
        worst = max(errors, key=errors.__getitem__)
        rows.append(("Accuracy", f"largest estimated error {errors[worst]:.1e}, in the run {worst}"))
    first = folder.read(folder.solved[0]) if folder.solved else None
    charted = _charted(folder, charted, page) if first and charted and request.names else folder
    viewer = _viewer(folder, first, request, page) if first else None
    if viewer:
        runs = viewer.runs
        if len(runs) > _HEADLINES and folder.paths:
            runs = [run for run in runs if run.at[-1] == folder.years[-1] and run.at[1] != "yearly"]
            runs = [run for run in runs if run.at[1] == "deviation"] or runs
        if len(runs) <= _HEADLINES:
            page.add("Headline results", *headline({run.label: run.solution for run in runs}))
    page.add("Summary", facts([*rows, *(summary_facts(first)[:1] if first else [])]))
    titles, cells = _summary_table(folder)
    page.data["batch"] = {"titles": titles, "rows": cells}
    page.add("Runs", tag("noscript", "This table needs JavaScript."), tag("div", id="run-table"))
    if first is None or viewer is None:
        return page
    example = note(f"As in the first solved run, {next(run.name for run in folder.runs if run.file)}.")
    targets = _targets(charted.read(folder.solved[-1]), titles, request)
    charts = [
        chart for one, levels in targets for chart in _charts(charted, [one], Options(levels=levels), page)
    ]
    page.add("Charts", *gallery(charts))
    if any(any(folder.paths[track].get("deviation", ())) for track in folder.shown):
        changes = list(dict.fromkeys(target for target, _ in targets))
        page.add("Deviations", *gallery(list(_charts(charted, changes, Options(path="deviation"), page))))
    constraints = [Slice(c.name) for c in first.constraints.values() if c.state.size][:CHARTS]
    page.add("Constraints", *gallery(list(_charts(folder, constraints, Options("constraint"), page))))
    page.add("Shocks", example, *shocks(first))
    page.add("Closure", example, *closure(first))
    viewer.fill(page)
    page.add("Inputs", example, *inputs(first))
    return page


def _charted(folder: Folder, charted: Folder, page: Page) -> Folder:
    """A coefficient that cannot be had costs only its charts, unless the page has no run that could hold it."""
    if all(track.case in MOMENTS for track in folder.shown) and folder.shown:
        for _, _, file in _files(folder)[:1]:
            charted.read(file)
    try:
        charted.read(folder.solved[-1])
    except InputError as error:
        page.left_out.append(f"There are no charts of coefficients: {error.message}.")
        return folder
    return charted


def _summary_table(folder: Folder) -> tuple[list[str], list[list[str]]]:
    path = folder.path / "summary.csv"
    if not path.is_file():
        keys = folder.varied()
        return ["run", *keys, "status"], [
            [r.name, *(r.settings.get(k, "") for k in keys), r.status] for r in folder.runs
        ]
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            titles, *rows = filter(None, csv.reader(file))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}", hint="Run the batch again.") from error
    return titles, rows


def _targets(solution: Solution, titles: list[str], request: Request) -> list[tuple[Slice, bool]]:
    """Unless the user named others, the results that the batch chose for its summary, and whether as levels."""
    chosen: dict[tuple[str, bool], set[Slice]] = defaultdict(set)
    for title in titles[titles.index("message") + 1 :] if "message" in titles else ():
        text = re.sub(r"^(result )?((initial|final) )?", "", title)
        try:
            target = parse_slice(text)
        except InputError:
            # An element's name may hold a quotation mark.
            target = Slice(text.partition("(")[0])
        if target.name in solution:
            name = solution[target.name].name
            chosen[name, title.startswith("final ")].add(Slice(name, target.arguments))
    targets = [
        (found.pop() if len(found) == 1 else Slice(name), levels) for (name, levels), found in chosen.items()
    ]
    if targets and not request.names:
        return targets[: 2 * CHARTS]
    return [(target, False) for target in leading(solution, request)]


def _charts(folder: Folder, targets: list[Slice], options: Options, page: Page) -> Iterator[Chart]:
    for target in targets:
        try:
            yield batch_chart(folder, target, options)
        except InputError as error:
            page.left_out.append(f"There is no chart of {target}: {error.message}.")


def _files(folder: Folder) -> list[tuple[str, tuple[str, ...], str]]:
    """The label of each solution, its element on each axis of runs, and its file."""
    if not folder.paths:
        runs = [(run.name, run.file) for run in folder.runs if run.file]
        return [(label, (label,), file) for label, file in (*folder.derived.items(), *runs)]
    files = []
    for form in ("cumulative", "deviation", "yearly"):
        for track in folder.shown:
            cases = [track.case] * bool(track.case)
            for year, file in zip(folder.years, folder.paths[track].get(form, ()), strict=False):
                label = " ".join([track.policy, *cases, year, f"({form})"])
                files += [(label, (track.policy, form, *cases, year), file)] if file else []
    return files


def _viewer(folder: Folder, first: Solution, request: Request, page: Page) -> Viewer | None:
    components = sum(result.values.size for result in first.results.values())
    files, most = _files(folder), max(2, min(_COLUMNS, _VALUES // max(1, components)))
    if len(files) > most and folder.paths:
        # Deviations matter most, and the last year most of all.
        ranked = sorted(files, key=lambda one: (_FORMS.index(one[1][1]), -folder.years.index(one[1][-1])))
        page.left_out.append(
            f"The grids hold {most} of {len(files):,} solutions: deviations first, then cumulative results, and "
            "late years before early ones. --policy and --case make room for more of the rest."
        )
        kept = set(ranked[:most])
        files = [one for one in files if one in kept]
    elif len(files) > most:
        page.left_out.append(f"The grids hold the first {most} of {len(files):,} solutions.")
    solved = set(folder.solved)
    runs = [ViewedRun(label, folder.read(file), at, file not in solved) for label, at, file in files[:most]]
    if not runs:
        return None
    if not folder.paths:
        return Viewer(runs, request)
    # The last year of the last path, and its deviation if it has one.
    usual = (k for k, run in enumerate(runs) if run.at[1] != "yearly" and run.at[2:-1] != ("sd",))
    axes = ("path", "form", *["case"] * bool(folder.cases), "year")
    return Viewer(runs, request, axes, max(usual, default=len(runs) - 1))
