"""Read a batch file."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from linsolve.batch.chosen import Choice, read_choices
from linsolve.batch.runs import Run, Setting
from linsolve.batch.sensitivity import Sensitivity, read_sensitivity
from linsolve.batch.settings import read_settings
from linsolve.batch.sweeps import read_named, read_sweep
from linsolve.batch.years import Years, read_years
from linsolve.errors import InputError
from linsolve.simulation.overrides import key_parts
from linsolve.simulation.read import read_simulation, refuse_model
from linsolve.simulation.simulation import DataChange, Shock, ShockChange, Simulation, Swap, Switch
from linsolve.simulation.write_yaml import simulation_to_yaml
from linsolve.text import read_source
from linsolve.yamltree import nodes
from linsolve.yamltree.nodes import Scalar
from linsolve.yamltree.parse import parse

STUDIES = ("sweep", "runs", "sensitivity", "sequence")
KEYS = ("description", "base", "set", *STUDIES, "results")
_MOST_KEPT = 2000


@dataclass(frozen=True)
class Batch:
    """`common` are the settings of every run, `sweep` the crossed runs, and `named` the named ones.

    `overrides` come from the command line, and apply after `common`.
    """

    path: Path
    description: str
    base: Path
    common: tuple[Setting, ...]
    sweep: list[Run]
    named: list[Run]
    sensitivity: Sensitivity | None
    years: Years | None
    choices: tuple[Choice, ...]
    overrides: tuple[tuple[str, str], ...] = ()
    _kept: dict[str, Simulation] = field(default_factory=dict, init=False)

    def simulation(self, run: Run | None = None) -> Simulation:
        run = run or Run("", {})
        if run.step is None:
            return with_additions(self.read(run.overrides), changes=run.changes)
        if not isinstance(run.step.simulation, Simulation):
            raise run.step.simulation
        return run.step.simulation

    def read(self, settings: Iterable[Setting]) -> Simulation:
        """The base with these settings. The paths of a sequence ask for the same ones many times."""
        if (name := repr(settings := tuple(settings))) not in self._kept:
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            overrides, params = [], {}
            for key, value in self.common + self.overrides + settings:
                first, *rest = key_parts(key)
                if nodes.fold(first.text) == "params" and len(rest) == 1:
                    params[rest[0].text.lower()] = value if isinstance(value, str) else nodes.text(value, key)
                else:
                    overrides.append((key, value))
            self._kept[name] = read_simulation(self.base, overrides, params, self.path.parent)
        return self._kept[name]


def with_additions(
    given: Simulation,
    swaps: Sequence[Swap | Switch] = (),
    shocks: Sequence[Shock] = (),
    changes: Sequence[ShockChange | DataChange] = (),
    rewritten: bool = False,
) -> Simulation:
    """Its text is written anew if anything is added, or if it is to be `rewritten` anyway."""
    if not (swaps or shocks or changes or rewritten):
        return given
    added = replace(
        given,
        swaps=(*given.swaps, *swaps),
        shocks=(*given.shocks, *shocks),
        adjust_shocks=given.adjust_shocks + tuple(c for c in changes if isinstance(c, ShockChange)),
        data=given.data + tuple(c for c in changes if isinstance(c, DataChange)),
    )
    # A simulation file has no ranks, and says the same with a mode.
    written = tuple(
        replace(one, mode="replace") if one.rank and one.mode == "first" and one.role != "on top" else one
        for one in added.shocks
    )
    return replace(
        added, text=simulation_to_yaml(replace(added, shocks=written), (given.path or Path()).parent)
    )


def read_batch(path: Path) -> Batch:
    refuse_model(path, "a batch file")
    root = parse(read_source(path), slices=True)
    given = nodes.fields(root, "the batch", KEYS)
    if "base" not in given:
        raise InputError(
            f"{path} names no base", hint="Add `base: shocks.yaml`, the simulation that runs vary."
        )
    if not any(key in given for key in STUDIES):
        raise InputError(f"{path} has no runs", hint=f"Add one of {', '.join(STUDIES)}.")
    base = path.parent / os.path.expanduser(nodes.text(given["base"], "base", "a path"))
    try:
        read_source(base)
    except InputError as error:
        raise InputError(error.message, given["base"].span, error.hint) from None
    for key in STUDIES:
        if key in given and not nodes.entries(given[key], key):
            raise InputError(f"{key} is empty", given[key].span)
    empty = Scalar("")
    return Batch(
        path=path,
        description=nodes.optional_text(given.get("description"), "description").strip(),
        base=base,
        common=read_settings(given.get("set", empty), "set"),
        sweep=read_sweep(given["sweep"]) if "sweep" in given else [],
        named=read_named(given.get("runs", empty)),
        sensitivity=read_sensitivity(given["sensitivity"]) if "sensitivity" in given else None,
        years=read_years(given["sequence"], path.parent) if "sequence" in given else None,
        choices=read_choices(given.get("results", empty)),
    )
