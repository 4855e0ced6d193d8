"""The options of show and export that lay results out as grids."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import click

path_option = click.option(
    "--path",
    type=click.Choice(["cumulative", "yearly", "deviation"]),
    help="Which results of a sequence of years. Default: cumulative.",
)
policy_option = click.option(
    "--policy",
    "policies",
    multiple=True,
    metavar="NAME",
    help="Only this policy of a sequence, beside its baseline. May be repeated.",
)
case_option = click.option(
    "--case",
    "cases",
    multiple=True,
    metavar="NAME",
    help="Only this case of a sequence that is swept or sampled. May be repeated.",
)
_SPELLED = {"sums": "sum", "policies": "policy", "cases": "case"}
_OPTIONS = (
    click.option(
        "--columns",
        metavar="SET",
        help="A grid, with this set across. REG_1 and REG_2 are a variable's first and second REG.",
    ),
    click.option("--rows", metavar="SET", help="The set down the grid. Any others give a block each."),
    click.option(
        "--sum", "sums", multiple=True, metavar="SET", help="Add up over this set. May be repeated."
    ),
    click.option("--levels", is_flag=True, help="Final levels instead of changes."),
    click.option("--subtotals", is_flag=True, help="Each change with its subtotals."),
    path_option,
    policy_option,
    case_option,
)


def grid_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@dataclass(frozen=True)
class GridFlags:
    columns: str | None = None
    rows: str | None = None
    sums: tuple[str, ...] = ()
    levels: bool = False
    subtotals: bool = False
    path: str | None = None
    policies: tuple[str, ...] = ()
    cases: tuple[str, ...] = ()

    @property
    def given(self) -> dict[str, Any]:
        """By the names of their options."""
        return {_SPELLED.get(key, key): value for key, value in asdict(self).items() if value}

    @property
    def each_run(self) -> bool:
        return "run" in (str(self.columns).lower(), str(self.rows).lower())
