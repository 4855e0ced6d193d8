"""linsolve show"""

from __future__ import annotations

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import linsolve
from linsolve.cli.grids import GridFlags, grid_options
from linsolve.cli.names import (
    by_option,
    files_and_names,
    header_slices,
    names_argument,
    variable_slices,
    view_option,
)
from linsolve.cli.options import PATH, refuse_for_link
from linsolve.cli.terminal import say, tell_all

if TYPE_CHECKING:
    from linsolve.views.tables import Order


@click.command()
@click.argument("file", type=PATH)
@names_argument
@grid_options
@click.option(
    "--width",
    type=click.IntRange(min=1),
    metavar="N",
    help="Continue a grid below once it passes N characters. Default: a terminal's width, and no limit in a pipe.",
)
@click.option(
    "--sort",
    type=click.Choice(["size", "ascending", "descending"], case_sensitive=False),
    help="Order the rows by value. size puts the largest first, whatever the sign.",
)
@click.option(
    "--top", type=click.IntRange(min=1), metavar="N", help="Only the first N rows; by size, without --sort."
)
@click.option("--contributions", is_flag=True, help="Rank the shocks by their contributions to each NAME.")
@by_option
@view_option
@click.option("--scenario", metavar="NAME", help="Only this scenario, or those that follow this branch.")
def show(
    file: Path,
    names: tuple[str, ...],
    sort: str | None,
    top: int | None,
    contributions: bool,
    by: tuple[str, ...],
    view: str | None,
    scenario: str | None,
    width: int | None,
    **options: Any,
) -> None:
    """Print a solution (.h5 or .sl4), a data file, a batch's folder or the results of a link.

    With no NAME, print a summary. A NAME is a variable, a constraint, a coefficient or a header, or a slice such as
    "p_XF(labor,SECT)". For a link it is a market, or prices, exports, welfare or history.

    Name more files before the NAMEs to set them side by side: linsolve show a.h5 b.h5 EV
    """
    from linsolve.solution.formats import is_link, is_solution
    from linsolve.views.tables import Order

    flags, (others, names) = GridFlags(**options), files_and_names(names)
    if link := is_link(file) and not others:
        refuse_for_link(
            file, view=view, scenario=scenario, contributions=contributions, by=by or None, **flags.given
        )
    width = width or (shutil.get_terminal_size().columns if sys.stdout.isatty() else None)
    contributions = contributions or bool(by)
    if (sort or top) and not (names or contributions):
        raise click.UsageError("--sort and --top need a NAME, whose rows they order.")
    by_scenario = view is not None or scenario is not None
    if by_scenario and not names:
        raise click.UsageError("--view and --scenario need the NAME of a variable.")
    if flags.given and not names:
        raise click.UsageError(f"--{next(iter(flags.given))} needs a NAME.")
    if others or flags.given or (file / "batch.json").is_file():
        if contributions or by_scenario:
            raise click.UsageError(
                "--contributions, --by, --view and --scenario are for one solution's own tables, and not for a grid."
            )
        _show_grids([file, *others], names, flags, Order(sort, top), width)
    elif contributions:
        if by_scenario or not is_solution(file):
            raise click.UsageError("--contributions and --by need a solution, and no --view or --scenario.")
        _show_contributions(file, names, by, Order(sort, top))
    elif link:
        _show_link(file, names, Order(sort, top))
    elif is_solution(file):
        _show_solution(file, names, Order(sort, top), view, scenario)
    elif by_scenario:
        raise click.UsageError(f"--view and --scenario need a solution, and {file} is not one.")
    else:
        _show_data(file, names, Order(sort, top))


def _show_grids(
    files: list[Path], names: tuple[str, ...], flags: GridFlags, order: Order, width: int | None
) -> None:
    from linsolve.cli.gather import gather
    from linsolve.views.columns import pairs
    from linsolve.views.grids.arrange import Arrangement, arrange
    from linsolve.views.grids.runs import run_list
    from linsolve.views.grids.text import grid_lines
    from linsolve.views.plot.folder import read_folder

    opening = []
    if not names and len(files) == 1:
        folder = read_folder(files[0])
        opening.append(run_list(folder))
        if not folder.solved:
            _say_tables(opening)
            tell_all((), folder.remarks())
            return
    found = gather(files, names, flags)
    if not names and len(files) > 1:
        opening += [[run, *(f"  {line}" for line in pairs(facts))] for run, facts in found.about.items()]
    layout = Arrangement(flags.columns, flags.rows, flags.sums, order, difference=len(files) == 2)
    try:
        _say_tables([*opening, *(grid_lines(grid, width) for grid in arrange(found.parts, layout))])
    finally:
        tell_all([] if found.parts else ["Add a NAME to see its values side by side."], found.warnings)


def _say_tables(tables: list[list[str]]) -> None:
    say(["\n\n".join("\n".join(table) for table in tables)])


def _show_solution(
    file: Path, names: tuple[str, ...], order: Order, view: str | None, scenario: str | None
) -> None:
    from linsolve.cli.sources import Results
    from linsolve.solution.by_scenario import has_scenarios, tree_constraint
    from linsolve.solution.derived import meaning
    from linsolve.views.grids.arrange import Arrangement, arrange
    from linsolve.views.grids.labelled import part_of
    from linsolve.views.grids.text import grid_lines
    from linsolve.views.scenario_tables import constraint_table, scenario_table
    from linsolve.views.summary import summary_lines
    from linsolve.views.tables import solution_tables, variable_list

    solution = linsolve.read_solution(file)
    try:
        if names:
            tables, results = [], Results(solution)
            for target in variable_slices(names):
                if constraint := tree_constraint(solution, target.name):
                    tables.append(
                        constraint_table(solution, constraint, target, order, view or "hedged", scenario)
                    )
                    if target.name not in solution:
                        continue
                results.require(target.name)
                if view or scenario is not None or has_scenarios(solution, target.name):
                    tables.append(scenario_table(solution, target, order, view or "hedged", scenario))
                elif results.is_result(target.name):
                    tables += solution_tables(solution, target, order)
                else:
                    tables += map(
                        grid_lines, arrange([part_of(results[target.name], target)], Arrangement(order=order))
                    )
            _say_tables(tables)
        else:
            tried = ["", "Attempts", *(f"  {one}" for one in solution.attempts)] if solution.attempts else []
            say([*summary_lines(solution, file), *tried, "", *variable_list(solution)])
    finally:
        tell_all([*meaning(solution), *(() if names else solution.notices)], solution.warnings)


def _show_contributions(file: Path, names: tuple[str, ...], by: tuple[str, ...], order: Order) -> None:
    from linsolve.views.contributions import rankings

    solution = linsolve.read_solution(file)
    try:
        _say_tables([ranking.lines() for ranking in rankings(solution, variable_slices(names), by, order)])
    finally:
        tell_all((), solution.warnings)


def _show_link(file: Path, names: tuple[str, ...], order: Order) -> None:
    from linsolve.solution.linked import read_linked
    from linsolve.views.link_summary import link_lines
    from linsolve.views.link_tables import named_tables

    linked = read_linked(file)
    tables = [
        table.only(order.of(table.key)).lines() for name in names for table in named_tables(linked, name)
    ]
    _say_tables(tables or [link_lines(linked, file)])
    tell_all(() if names else linked.notices, linked.warnings)


def _show_data(file: Path, names: tuple[str, ...], order: Order) -> None:
    from linsolve.data import read_headers
    from linsolve.data.header import unreadable
    from linsolve.views.tables import header_list, header_table

    headers = read_headers(file)
    if not names:
        say(header_list(headers))
        tell_all((), [str(item.error) for item in unreadable(headers)])
        return
    _say_tables([header_table(headers, target, order) for target in header_slices(names)])
