"""The YAML form of a simulation, which gives the same results."""

import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

import tablo
from linsolve.simulation.adapt import use_fallbacks
from linsolve.simulation.inline import table_node
from linsolve.simulation.simulation import (
    Adjustment,
    Computed,
    DataChange,
    FromCoefficient,
    FromFile,
    LabelledArray,
    ListedValues,
    NestedValues,
    Shock,
    Simulation,
    Slice,
    Swap,
    Uniform,
)
from linsolve.simulation.yaml_reader import CHECK_KEYS, PATH_KEYS, SWITCH_KEYS
from linsolve.text import read_source
from linsolve.yamltree import nodes
from linsolve.yamltree.dump import dump, from_python

PLAIN_KEYS = ("method", "steps", "subintervals", "start", *SWITCH_KEYS, *CHECK_KEYS)


def simulation_to_yaml(simulation: Simulation, folder: Path | str) -> str:
    """Paths are relative to `folder`, where the YAML file is to be."""
    sim, folder, defaults = _settled(simulation), Path(folder), Simulation()
    places = {key: getattr(sim, key) for key in PATH_KEYS}
    lines = sim.tablo.text.splitlines() if sim.tablo else []
    tree: dict[str, object] = {
        "description": sim.description,
        **{key: _relative(path, folder) if isinstance(path, Path) else path for key, path in places.items()},
        "files": {one.name: _relative(one.path, folder) for one in sim.files}
        | {one.name: {h.name: table_node(h) for h in one.headers.values()} for one in sim.inline},
        "data": {
            file: _keyed([(str(one.part), _data_change(one)) for one in sim.data if one.file == file])
            for file in dict.fromkeys(one.file for one in sim.data)
        },
        "updated": {one.name: _relative(one.path, folder) for one in sim.updated},
        "tablo": [line.strip() for line in lines if line.strip()],
        "closure": _closure(sim, folder),
        "shocks": _keyed([(str(shock.target), _shock(shock, folder)) for shock in sim.shocks]),
        "adjust_shocks": _keyed(
            [(str(one.target), _adjustment(one.adjustment)) for one in sim.adjust_shocks]
        ),
        "subtotals": {one.name: [str(part) for part in one.members] for one in sim.subtotals},
        "contributions": [str(part) for part in sim.contributions],
        "headline": [str(part) for part in sim.headline],
    }
    tree = _filled(tree) | {
        key: getattr(sim, key) for key in PLAIN_KEYS if getattr(sim, key) != getattr(defaults, key)
    }
    if sim.accuracy:
        tree["accuracy"] = asdict(sim.accuracy)
    if sim.starts:
        tree["starts"] = asdict(sim.starts)
    if options := sim.complementarity:
        keys = ("method", "perturbation", "tolerance")
        tree["complementarity"] = _filled({key: getattr(options, key) for key in keys})
    return dump(from_python(tree))


def _settled(simulation: Simulation) -> Simulation:
    """Only the model can say whether a missing file is an input, to be taken from elsewhere."""
    if any(one.fallback for one in simulation.files) and simulation.model and simulation.model.is_file():
        source = read_source(simulation.model)
        with suppress(tablo.TabloError):
            return use_fallbacks(tablo.parse(source.text, source.name), simulation)
    return simulation


def _filled(tree: dict[str, object]) -> dict[str, object]:
    return {key: value for key, value in tree.items() if value}


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def _closure(simulation: Simulation, folder: Path) -> dict[str, object]:
    usual = simulation.rest == "endogenous" and not simulation.endogenous
    changes = [
        f"{one.left} = {one.right}" if isinstance(one, Swap) else {one.status: _part(one.part, folder)}
        for one in simulation.swaps
    ]
    return _filled(
        {
            "exogenous": [_part(part, folder) for part in simulation.exogenous],
            "endogenous": [_part(part, folder) for part in simulation.endogenous],
            "rest": None if usual else simulation.rest,
            "swap": changes,
        }
    )


def _part(part: Slice, folder: Path) -> object:
    if (test := part.where) is None:
        return str(part)
    return _filled(
        {"variable": str(part), "where": test.sign, **_file(test.source, folder), "tolerance": test.tolerance}
    )


def _file(source: FromFile, folder: Path) -> dict[str, object]:
    return _filled({"file": _relative(source.path, folder), "header": source.header, "slice": source.element})


def _adjustment(adjustment: Adjustment) -> object:
    return {adjustment.operation: adjustment.amount}


def _data_change(change: DataChange) -> object:
    if change.table is None:
        return _adjustment(change.adjustment)
    return {change.adjustment.operation: table_node(change.table)}


def _keyed(entries: list[tuple[str, object]]) -> object:
    if len({nodes.fold(key) for key, _ in entries}) == len(entries):
        return dict(entries)
    return [{key: value} for key, value in entries]


def _shock(shock: Shock, folder: Path) -> object:
    value = _source(shock, folder)
    options = _filled({"select": shock.select, "mode": shock.mode != "first" and shock.mode})
    if shock.tax:
        options[shock.tax.kind] = shock.tax.percent
    if shock.kind != "own":
        return {shock.kind: value} | options
    return (value if isinstance(value, dict) else {"value": value}) | options if options else value


def _source(shock: Shock, folder: Path) -> object:
    match shock.source:
        case Uniform(value):
            return value
        case NestedValues(values, shape):
            return np.reshape(values, shape)
        case ListedValues(values):
            arguments = shock.target.arguments or ()
            single = arguments and not shock.select and not any(isinstance(one, str) for one in arguments)
            return values[0] if single and len(values) == 1 else {"components": values}
        case LabelledArray(header):
            return table_node(header)
        case FromFile():
            return _file(shock.source, folder)
        case FromCoefficient(part):
            return {"coefficient": str(part)}
        case Computed(text):
            return {"expression": text}
