"""linsolve diff"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

import linsolve
from linsolve.cli.names import header_slices, names_argument, variable_slices
from linsolve.cli.options import PATH, refuse_link
from linsolve.cli.terminal import say, tell_all

if TYPE_CHECKING:
    from linsolve.views.compare import Differences

_ROWS = 20


@click.command()
@click.argument("a", type=PATH)
@click.argument("b", type=PATH)
@names_argument
@click.option(
    "--tolerance",
    type=float,
    default=1e-6,
    show_default=True,
    help="The largest |a - b| / max(1, |a|, |b|) that counts as the same.",
)
def diff(a: Path, b: Path, names: tuple[str, ...], tolerance: float) -> None:
    """Compare two solutions, or two data files.

    Variables, headers and elements are matched by name. NAMEs, as for show, narrow the comparison.

    Exit status: 0 the same within the tolerance; 1 different; 2 bad input.
    """
    if not 0 <= tolerance < float("inf"):
        raise click.BadParameter("it must be a number, zero or more", param_hint="--tolerance")
    for path in (a, b):
        refuse_link(path, "diff")
    found = _compare(a, b, names, tolerance)
    if found.same and not found.compared:
        raise linsolve.InputError(f"nothing was compared: no value is stored in both {a} and {b}")
    say([f"A: {a}", f"B: {b}", *_report(found)])
    if not found.same:
        raise click.exceptions.Exit(1)


def _compare(a: Path, b: Path, names: tuple[str, ...], tolerance: float) -> Differences:
    from linsolve.data import read_headers
    from linsolve.solution.formats import is_solution
    from linsolve.views.compare import compare_data, compare_solutions

    one, other = (
        linsolve.read_solution(path) if is_solution(path) else read_headers(path) for path in (a, b)
    )
    if isinstance(one, dict) and isinstance(other, dict):
        return compare_data(one, other, header_slices(names), tolerance)
    if isinstance(one, dict) or isinstance(other, dict):
        data, solution = (a, b) if isinstance(one, dict) else (b, a)
        raise linsolve.InputError(
            f"{solution} is a solution and {data} is a data file",
            hint="To compare a solution's data, first write it out with linsolve export --updated.",
        )
    tell_all((), [f"{path}: {text}" for path, side in ((a, one), (b, other)) for text in side.warnings])
    return compare_solutions(one, other, variable_slices(names), tolerance)


def _report(found: Differences) -> Iterator[str]:
    from linsolve.solution.short_names import listed
    from linsolve.views.columns import Column, lay_out, numbers

    if found.mismatches or found.remarks:
        yield ""
    for heading, items in found.mismatches.items():
        yield f"{heading}: {listed(items, _ROWS)}"
    for heading, items in found.remarks.items():
        yield f"{heading} (not compared): {listed(items)}"
    worst = sorted(found.worst, key=lambda difference: -difference.size)
    if beyond := [difference for difference in worst if difference.beyond]:
        shown = beyond[:_ROWS]
        columns = [
            Column("component", [d.component for d in shown]),
            numbers("A", [d.a for d in shown], figures=9),
            numbers("B", [d.b for d in shown], figures=9),
            Column("difference", [f"{d.size:.1e}" for d in shown], numeric=True),
            Column("beyond tolerance", [f"{d.beyond:,}" for d in shown], numeric=True),
        ]
        yield from ("", "Worst difference in each array", *lay_out(columns, indent="  "))
        if len(beyond) > _ROWS:
            yield f"  and {len(beyond) - _ROWS:,} more arrays"
    verdict = "Same" if found.same else "Different" if found.beyond else "Different in what they hold"
    largest = f" The largest difference is {worst[0].size:.1e}, in {worst[0].component}." if worst else ""
    yield ""
    yield f"{verdict}: {found.beyond:,} of {found.compared:,} values differ by more than {found.tolerance:g}.{largest}"
