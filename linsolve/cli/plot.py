"""linsolve plot"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

import linsolve
from linsolve.cli.grids import GridFlags, case_option, path_option, policy_option
from linsolve.cli.names import by_option, files_and_names, names_argument, variable_slices, view_option
from linsolve.cli.options import PATH, refuse_for_link
from linsolve.cli.terminal import say, tell_all

if TYPE_CHECKING:
    from linsolve.views.plot.grid import Options

_MOST_WARNINGS = 10
_MOST_AT_FOOT = 4


@click.command()
@click.argument("file", type=PATH)
@names_argument
@click.option("-o", "--output", type=PATH, metavar="OUT", required=True, help="A .png, .svg or .pdf file.")
@click.option(
    "--kind",
    type=click.Choice(["bars", "lines", "subtotals", "contributions", "constraint"]),
    help="Default: whichever suits each NAME.",
)
@click.option("--levels", is_flag=True, help="Draw levels instead of changes.")
@click.option("--x", metavar="SET", help="The set, or a batch's setting, along the axis.")
@click.option("--top", type=click.IntRange(1), metavar="N", help="Draw the N largest components.")
@path_option
@policy_option
@case_option
@by_option
@view_option
def plot(
    file: Path,
    names: tuple[str, ...],
    output: Path,
    kind: str | None,
    levels: bool,
    x: str | None,
    top: int | None,
    path: str | None,
    policies: tuple[str, ...],
    cases: tuple[str, ...],
    by: tuple[str, ...],
    view: str | None,
) -> None:
    """Draw results of a solution (.h5 or .sl4), a link or a batch folder.

    Name more solutions before the NAMEs to draw them side by side.

    A NAME is a variable, a constraint, or a slice such as "p_XF(labor,SECT)". For a batch it may also be a
    coefficient. For a link it is a market, or prices, exports, welfare or history; with none, all four are drawn.
    Needs matplotlib.
    """
    from linsolve.batch_results.coefficients import with_coefficients
    from linsolve.solution.derived import meaning
    from linsolve.solution.formats import is_link
    from linsolve.views.plot.combine import combine
    from linsolve.views.plot.draw import check_output, save
    from linsolve.views.plot.folder import read_folder
    from linsolve.views.plot.grid import Options
    from linsolve.views.plot.of_batch import batch_charts
    from linsolve.views.plot.of_solution import solution_chart

    others, names = files_and_names(names)
    if (policies or cases) and (others or x or not file.is_dir()):
        raise click.UsageError("--policy and --case are for the folder of a sequence of years, with no --x.")
    if others:
        if by or path or view or kind not in (None, "bars", "lines") or not names:
            raise click.UsageError(
                "Runs side by side need a NAME, and take only --levels, --x, --top and --kind bars or lines."
            )
        _plot_runs([file, *others], names, output, Options(kind, levels, x, top))
        return
    if is_link(file):
        refuse_for_link(file, kind=kind, levels=levels, x=x, path=path, view=view, by=by or None)
        _plot_link(file, names, output, top)
        return
    if by or kind == "contributions":
        if levels or x or path or view or kind not in (None, "contributions") or file.is_dir():
            raise click.UsageError(
                "Contributions are drawn from one run's solution, with no options but --by and --top."
            )
        _plot_contributions(file, names, output, by, top)
        return
    if not names:
        raise click.UsageError("Name at least one variable or constraint to draw.")
    if levels and kind == "subtotals":
        raise click.UsageError("Subtotals are parts of a change, so they do not go with --levels.")
    check_output(output)
    targets, options = variable_slices(names), Options(kind, levels, x, top, path, view)
    if file.is_dir():
        if view:
            raise click.UsageError("--view is for one solution, not the folder of a batch.")
        folder = with_coefficients(read_folder(file).choose(policies, cases), [one.name for one in targets])
        charts = [chart for target in targets for chart in batch_charts(folder, target, options)]
        warnings = [*folder.remarks(), *list(folder.warnings)[:_MOST_WARNINGS]]
    else:
        solution = linsolve.read_solution(file)
        if path:
            raise click.UsageError("--path is for the folder of a sequence of years.")
        _refuse_coefficients(solution, [target.name for target in targets])
        charts = [solution_chart(solution, target, options) for target in targets]
        charts = [replace(chart, notes=(*chart.notes, *meaning(solution))) for chart in charts]
        warnings = list(solution.warnings)
    save(combine(charts), output, _foot(warnings, not file.is_dir() and solution.accuracy.poor))
    tell_all((), warnings)
    say([f"Wrote {output}"])


def _refuse_coefficients(solution: "linsolve.Solution", names: list[str]) -> None:
    from linsolve.cli.sources import Results

    results = Results(solution)
    for name in names:
        if name in results and not results.is_result(name):
            hint = "linsolve show and linsolve export give its values."
            raise linsolve.InputError(f"{name} is a coefficient, and plot draws a run's results", hint=hint)


def _foot(warnings: Sequence[str], poor: bool = False) -> list[str]:
    """A picture travels without the terminal's warnings, so it carries the first sentence of each."""
    from linsolve.cli.sources import POOR

    lines = [POOR] * poor + [re.split(r"(?<=\.)\s+(?=[A-Z])", warning, maxsplit=1)[0] for warning in warnings]
    more = len(lines) - _MOST_AT_FOOT
    return lines[:_MOST_AT_FOOT] + [f"and {more:,} more warnings"] * (more > 0)


def _plot_runs(files: list[Path], names: tuple[str, ...], output: Path, options: "Options") -> None:
    from linsolve.cli.gather import gather
    from linsolve.cli.sources import Results
    from linsolve.views.grids.chart import runs_chart
    from linsolve.views.plot.draw import check_output, save

    check_output(output)
    found = gather(files, names, GridFlags(levels=options.levels))
    if not isinstance(found.first, Results):
        raise linsolve.InputError(f"{files[0]} is not a solution", hint="To compare data, use linsolve show.")
    save(
        [runs_chart(part, found.first.solution, options) for part in found.parts],
        output,
        _foot(found.warnings),
    )
    tell_all(dict.fromkeys(note for part in found.parts for note in part.array.notes), found.warnings)
    say([f"Wrote {output}"])


def _plot_contributions(
    file: Path, names: tuple[str, ...], output: Path, by: tuple[str, ...], top: int | None
) -> None:
    from linsolve.views.contributions import rankings
    from linsolve.views.plot.draw import check_output, save
    from linsolve.views.plot.of_contributions import waterfall
    from linsolve.views.tables import Order

    check_output(output)
    solution = linsolve.read_solution(file)
    found = rankings(solution, variable_slices(names), by, Order(top=top))
    save(list(map(waterfall, found)), output, _foot(solution.warnings, solution.accuracy.poor))
    tell_all((), solution.warnings)
    say([f"Wrote {output}"])


def _plot_link(file: Path, names: tuple[str, ...], output: Path, top: int | None) -> None:
    from linsolve.solution.linked import read_linked
    from linsolve.views.plot.draw import check_output, save
    from linsolve.views.plot.of_link import left_out, link_charts

    check_output(output)
    linked = read_linked(file)
    save(link_charts(linked, names, top), output, remarks := left_out(linked, names))
    tell_all(remarks, linked.warnings)
    say([f"Wrote {output}"])
