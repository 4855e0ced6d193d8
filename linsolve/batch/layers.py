"""Join the settings of every key that matches a year."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from linsolve.batch.overlaps import folded
from linsolve.batch.runs import Cell, Setting
from linsolve.batch.settings import shown
from linsolve.batch.years import Layer
from linsolve.errors import InputError
from linsolve.simulation.overrides import override
from linsolve.simulation.periods import dated
from linsolve.simulation.simulation import DataChange, Shock, ShockChange, Swap, Switch
from linsolve.simulation.yaml_changes import read_data_changes, read_shock_changes
from linsolve.simulation.yaml_closure import listed, read_swaps
from linsolve.simulation.yaml_shocks import PathReader, read_shocks
from linsolve.yamltree import nodes
from linsolve.yamltree.nodes import Node, Pairs, Scalar

# The ranks of shocks: the base's have 0, and each layer's are above those of the layer before.
FORECAST_RANK = 1


@dataclass
class Joined:
    """Swaps, shocks and changes add to the base's. The `overrides` replace its keys.

    `dropped` are the files, other than closures, that one key includes and a later one does not.
    """

    overrides: list[Setting] = field(default_factory=list)
    swaps: list[Swap | Switch] = field(default_factory=list)
    shocks: list[Shock] = field(default_factory=list)
    adjustments: list[ShockChange] = field(default_factory=list)
    data: list[DataChange] = field(default_factory=list)
    shown: dict[str, Cell] = field(default_factory=dict)
    dropped: list[str] = field(default_factory=list)


def path_reader(folder: Path) -> PathReader:
    return lambda node, what: folder / os.path.expanduser(nodes.text(node, what, "a path"))


def join(layers: Iterable[Layer], year: str, folder: Path, policy: str = "") -> Joined:
    """A later key's shock or change to the data takes the place of an earlier one that is spelt the same way."""
    joined = Joined()
    for rank, layer in enumerate((one for one in layers if year in one.years), FORECAST_RANK + 1):
        tree: Node = Pairs([])
        for key, value in layer.settings:
            first, *rest = folded(key)
            if first == "swap" and not rest:
                _add_swaps(joined, read_swaps(value, path_reader(folder)), year)
            elif first in ("shocks", "data", "adjust_shocks") and not nodes.is_null(value):
                tree, _ = override(tree, key, value)
            elif first == "shocks" and (_remove_shocks(joined, rest) or (policy and not rest)):
                continue
            elif policy and first in ("shocks", "data", "adjust_shocks"):
                hint = "It can remove only its own shocks. To stop the baseline's move, write {value: 0, mode: replace}."
                raise InputError(f"policy {policy} has no {key} to remove in {year}", value.span, hint)
            else:
                if first == "include":
                    joined.dropped += _dropped(joined.overrides, value, folder)
                joined.overrides.append((key, value))
        own = nodes.fields(tree, "a year", ("shocks", "data", "adjust_shocks"))
        shocks = dated(read_shocks(own.get("shocks", Pairs([])), path_reader(folder)), year)
        data = read_data_changes(own.get("data", Pairs([])))
        again = {nodes.unquoted(str(shock.target)) for shock in shocks}
        joined.shocks = [shock for shock in joined.shocks if nodes.unquoted(str(shock.target)) not in again]
        joined.shocks += [replace(shock, rank=rank) for shock in shocks]
        joined.data = [one for one in joined.data if _header(one) not in map(_header, data)] + list(data)
        joined.adjustments += read_shock_changes(own.get("adjust_shocks", Pairs([])))
        for key, text in shown(layer.settings).items():
            several = key in joined.shown and folded(key) in (("swap",), ("shocks",), ("data",))
            joined.shown[key] = f"{joined.shown[key]}, then {text}" if several else text
    return joined


def _dropped(overrides: list[Setting], files: Node, folder: Path) -> list[str]:
    def paths(node: Node) -> list[Path]:
        return [(folder / item.text).resolve() for item in listed(node) if isinstance(item, Scalar)]

    earlier = [value for key, value in overrides if folded(key) == ("include",)][-1:]
    lost = (path for node in earlier for path in paths(node) if path not in paths(files))
    return [path.name for path in lost if path.suffix.lower() != ".cls"]


def _header(change: DataChange) -> tuple[str, str]:
    return change.file.lower(), nodes.unquoted(str(change.part))


def _add_swaps(joined: Joined, swaps: Iterable[Swap | Switch], year: str) -> None:
    swaps = list(swaps)
    for swap in (one for one in swaps if isinstance(one, Swap)):
        sides = (nodes.unquoted(str(swap.left)), nodes.unquoted(str(swap.right)))
        earlier = [
            (nodes.unquoted(str(one.left)), nodes.unquoted(str(one.right)))
            for one in joined.swaps
            if isinstance(one, Swap)
        ]
        if earlier.count(sides) > earlier.count(sides[::-1]):
            hint = f"Remove it. To swap back, write {swap.right} = {swap.left}."
            raise InputError(
                f"an earlier key makes this swap in {year}, so this would undo it", swap.span, hint
            )
    joined.swaps += swaps


def _remove_shocks(joined: Joined, target: list[str]) -> bool:
    """Whether `shocks.x: null` found the shock under an earlier key. `shocks: null` goes on to the base's too."""
    before = len(joined.shocks)
    joined.shocks = [
        shock
        for shock in joined.shocks
        if target and [nodes.unquoted(str(shock.target))] != list(map(nodes.unquoted, target))
    ]
    return bool(target) and len(joined.shocks) < before
