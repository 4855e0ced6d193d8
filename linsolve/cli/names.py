"""The NAME arguments of show and diff: variables, headers, and slices of them."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tablo.source import Source, Span

if TYPE_CHECKING:
    from linsolve.simulation.simulation import Slice

_FILE = re.compile(r"\.(h5|hdf5|sl4|har|upd|prm|csv|xlsx|ya?ml)$", re.IGNORECASE)


def _is_file(argument: str) -> bool:
    """A bare word is a NAME even if a folder is called the same."""
    return bool(_FILE.search(argument) or (re.search(r"[./\\]", argument) and os.path.exists(argument)))


def files_and_names(arguments: tuple[str, ...]) -> tuple[list[Path], tuple[str, ...]]:
    """Tell further files from NAMEs, as in `show a.h5 b.h5 EV`."""
    files = [Path(argument) for argument in arguments if _is_file(argument)]
    return files, tuple(argument for argument in arguments if not _is_file(argument))


def _not_empty(
    _context: click.Context, _argument: click.Parameter, names: tuple[str, ...]
) -> tuple[str, ...]:
    if not all(name.strip(", ") for name in names):
        raise click.UsageError("A NAME is empty.")
    return names


names_argument = click.argument("names", nargs=-1, metavar="[NAME]...", callback=_not_empty)
by_option = click.option(
    "--by",
    multiple=True,
    metavar="SET",
    help="Sum contributions for each element of SET, or for each variable with --by variable. REG_2 is a "
    "variable's second REG. May be repeated.",
)
view_option = click.option(
    "--view",
    type=click.Choice(["hedged", "foresight", "mean_value", "mean_plan"], case_sensitive=False),
    help="Which solution of a scenario tree. Default: hedged.",
)


def _slices(text: str) -> list[Slice]:
    from linsolve.simulation.slices import parse_slices

    return list(parse_slices(text, Span(Source("command line", text), 0, len(text))))


def variable_slices(names: tuple[str, ...]) -> list[Slice]:
    return [target for name in names for target in _slices(name)]


def header_slices(names: tuple[str, ...]) -> list[Slice]:
    from linsolve.simulation.simulation import Slice

    targets = []
    for name in names:
        header, bracket, rest = name.strip().partition("(")
        # A header's name need not be a TABLO name: 1BAS is common.
        legal = header if header.isidentifier() else "header"
        parts = _slices(f"{legal}({rest}") if bracket else [Slice(header)]
        targets += [Slice(header.strip(), parts[0].arguments), *parts[1:]]
    return targets
