"""Changes to the data as it is read, and to the shocks once they are known."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from linsolve.errors import InputError
from linsolve.simulation.inline import is_table, read_table
from linsolve.simulation.simulation import Adjustment, DataChange, ShockChange, Slice
from linsolve.simulation.slices import as_matched, parse_slice
from linsolve.yamltree import nodes
from linsolve.yamltree.nodes import Items, Node, Pairs, Scalar

OPERATIONS = ("value", "scale", "add")


def read_data_changes(node: Node) -> tuple[DataChange, ...]:
    return tuple(
        _data_change(file.text.strip(), key, value)
        for file, changes in nodes.entries(node, "data")
        for key, value in _entries(changes, f"the changes to file {file.text}")
    )


def _data_change(file: str, key: Scalar, node: Node) -> DataChange:
    part, (operation, amount) = parse_header_slice(key), _operation(node, key)
    if is_table(amount):
        return DataChange(file, part, Adjustment(operation, 0), read_table(amount, part.name), span=key.span)
    return DataChange(file, part, _adjustment(node, key), span=key.span)


def read_shock_changes(node: Node) -> tuple[ShockChange, ...]:
    changes = []
    for key, value in _entries(node, "adjust_shocks"):
        if not isinstance(value, Pairs):
            raise nodes.mismatch(value, f"the adjustment of {key.text}", "{scale: ...} or {add: ...}")
        changes.append(ShockChange(parse_slice(key.text, key.span), _adjustment(value, key), span=key.span))
    return tuple(changes)


def parse_header_slice(key: Scalar) -> Slice:
    """Unlike a variable's name, a header's may hold any character: 1BAS."""
    name, *rest = re.split(r"(?=\()", key.text, maxsplit=1)
    part = as_matched(parse_slice("".join(["header", *rest]), key.span), key.text)
    return replace(part, name=name.strip(), span=key.span)


def _entries(node: Node, what: str) -> Iterator[tuple[Scalar, Node]]:
    """A mapping or, so that a key can come twice, a list of mappings."""
    for group in node.items if isinstance(node, Items) else [node]:
        yield from nodes.entries(group, what)


def _operation(node: Node, key: Scalar) -> tuple[Any, Node]:
    what = f"the change to {key.text}"
    given: dict[Any, Node] = (
        nodes.fields(node, what, OPERATIONS)
        if isinstance(node, Pairs) and not is_table(node)
        else {"value": node}
    )
    if len(given) != 1:
        raise InputError(f"{what} needs just one of value, scale and add", node.span)
    return given.popitem()


def _adjustment(node: Node, key: Scalar) -> Adjustment:
    what, (operation, amount) = f"the change to {key.text}", _operation(node, key)
    if isinstance(amount, Items):
        raise nodes.mismatch(amount, what, "one number", f'Name each element, as in {key.text}("a"): 2.')
    return Adjustment(operation, nodes.number(amount, what))
