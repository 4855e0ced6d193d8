"""Add closure and shock files, as RunDynam and RunGTAP keep them, to a simulation."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from linsolve.errors import InputError
from linsolve.simulation import cmf_keywords as keywords
from linsolve.simulation.cmf_closure import Closure
from linsolve.simulation.cmf_reader import CommandReader
from linsolve.simulation.simulation import Simulation, Slice, Status
from linsolve.text import read_source
from tablo.source import Source

_ALLOWED = (*keywords.CLOSURE, *keywords.SHOCKS, *keywords.TABLO, "subtotal", "file")


def with_included(simulation: Simulation, paths: Sequence[Path]) -> Simulation:
    """Their statements follow the simulation's own, in order."""
    reader = CommandReader(paths[0])
    listed: dict[Status, list[Slice]] = {
        "exogenous": list(simulation.exogenous),
        "endogenous": list(simulation.endogenous),
    }
    if any(listed.values()) or simulation.swaps:
        reader.closure = Closure(listed, simulation.rest, list(simulation.swaps))
    for path in paths:
        refuse_details(path)
        reader.finder.folder, reader.path = path.parent, path
        for statement in reader.read_all(read_source(path)):
            if statement.keyword not in _ALLOWED and statement.keyword not in reader.unused:
                hint = (
                    "It may hold closure, shock, subtotal, file and extra statements. Give the rest as keys."
                )
                raise InputError(f"an included file cannot hold '{statement.keyword}'", statement.span, hint)
    more = reader.simulation()
    extra = [source for source in (simulation.tablo, more.tablo) if source]
    return replace(
        simulation,
        **reader.closure.fields(),
        files=simulation.files + more.files,
        shocks=simulation.shocks + more.shocks,
        subtotals=simulation.subtotals + more.subtotals,
        tablo=Source(" + ".join(s.name for s in extra), "\n".join(s.text for s in extra)) if extra else None,
        text="".join(f"\n# {line}" for line in f"The included files hold:\n{more.text}".splitlines()) + "\n",
        included=(*paths, *more.included),
        moved=more.moved,
        rivals=more.rivals,
        notices=more.notices,
        warnings=more.warnings,
    )


def refuse_details(path: Path) -> None:
    """RunDynam saves the details of a simulation as .ds1 and .ds2, and the records of its runs as .ds3 to .ds5."""
    if re.fullmatch(r"\.ds[0-9]", path.suffix.lower()):
        raise InputError(
            f"{path} is one of RunDynam's details files, which linsolve does not read",
            hint="List its years, closure files and shock files in a batch file instead.\n"
            'See "Baselines and policies" in the manual (docs/baselines.md).',
        )
