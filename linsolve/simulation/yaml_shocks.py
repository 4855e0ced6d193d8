"""The forms that a shock takes in a simulation file."""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from linsolve.errors import InputError
from linsolve.simulation.inline import is_table, read_table
from linsolve.simulation.simulation import (
    Computed,
    FromCoefficient,
    FromFile,
    LabelledArray,
    ListedValues,
    NestedValues,
    Shock,
    ShockSource,
    Slice,
    TaxChange,
    Uniform,
)
from linsolve.simulation.slices import parse_slice
from linsolve.yamltree import nodes
from linsolve.yamltree.nodes import Items, Node, Pairs, Scalar
from tablo.tree.expressions import Element

KINDS = ("final_level", "change", "percent_change")
SOURCE_KEYS = ("file", "header", "slice", "expression", "coefficient", "components", "value")
OPTION_KEYS = ("select", "mode", "rate", "target")
KEYS = KINDS + SOURCE_KEYS + OPTION_KEYS
# Not expressions, but mistakes for a number: `1,5`, `1 2 3`, `10%`, a truth value.
MISTYPED_NUMBER = re.compile(r"[-+]?[0-9.]+(([,; ]+[0-9.]+)+ *%?| *%)|yes|no|true|false")
PathReader = Callable[[Node, str], Path]


def read_shocks(node: Node, read_path: PathReader) -> tuple[Shock, ...]:
    """A mapping or, so that a slice can come twice, a list of mappings."""
    groups = node.items if isinstance(node, Items) else [node]
    entries = (entry for group in groups for entry in nodes.entries(group, "shocks"))
    return tuple(shock for entry in entries for shock in _shocks(*entry, read_path))


def _shocks(key: Scalar, node: Node, read_path: PathReader) -> list[Shock]:
    target = parse_slice(key.text, key.span)
    what = f"the shock to {target}"
    options: dict[str, Any] = {}
    if isinstance(node, Pairs) and not is_table(node) and not _has_only_elements(node):
        given = _fields(node, what, KEYS)
        options = _options(given, what)
        node = Pairs([pair for pair in node.pairs if nodes.fold(pair[0].text) not in OPTION_KEYS], node.span)
        kinds = [name for name in given if name in (*KINDS, "rate", "target")]
        if len(kinds) > 1:
            raise InputError(f"{what} has both {kinds[0]} and {kinds[1]}", node.span, "Keep one.")
        if kinds and kinds[0] in KINDS:
            options["kind"] = kinds[0]
            node = _under_or_beside(node, kinds[0], given[kinds[0]], what)
    parts = [(target, node)]
    if isinstance(node, Pairs) and _has_only_elements(node):
        parts = _by_element(target, node)
    elif isinstance(node, Pairs) and [nodes.fold(name.text) for name, _ in node.pairs] == ["value"]:
        under = node.pairs[0][1]
        if isinstance(under, Pairs):
            parts = [(target, under)] if is_table(under) else _by_element(target, under)
    return [
        Shock(part, _source(value, f"the shock to {part}", read_path), **options, span=part.span)
        for part, value in parts
    ]


def _has_only_elements(node: Pairs) -> bool:
    """A name that is nearly a key is taken for a slip."""
    names = (nodes.fold(key.text) for key, _ in node.pairs)
    return bool(node.pairs) and not any(get_close_matches(name, KEYS, cutoff=0.85) for name in names)


def _fields(node: Node, what: str, allowed: tuple[str, ...]) -> dict[str, Node]:
    try:
        return nodes.fields(node, what, allowed)
    except InputError as error:
        error.hint += (
            "\nBeside a key, or if one is named like a key, elements go under value: {value: {north: 5}}."
        )
        raise


def _by_element(target: Slice, node: Pairs) -> list[tuple[Slice, Node]]:
    """One shock for each component that the nested mappings name."""
    if not target.bare:
        hint = f"Write {target.name} alone, and nest one mapping for each of its indices."
        raise InputError(f"a mapping of elements cannot shock the slice {target}", target.span, hint)

    def leaves(part: Slice, node: Node) -> Iterator[tuple[Slice, Node]]:
        if not isinstance(node, Pairs):
            yield part, node
            return
        if not node.pairs:
            raise InputError(f"the shock to {part} has no value", node.span)
        for key, value in nodes.entries(node, f"the shock to {part}"):
            elements = (*(part.arguments or ()), Element(key.text.strip(), span=key.span))
            yield from leaves(Slice(part.name, elements, span=key.span), value)

    return list(leaves(target, node))


def _options(given: dict[str, Node], what: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if "select" in given:
        options["select"] = nodes.choice(given["select"], "select", ("yes", "no", "true", "false")) in (
            "yes",
            "true",
        )
    if "mode" in given:
        options["mode"] = nodes.choice(given["mode"], f"the mode of {what}", ("first", "add", "replace"))
    for kind in ("rate", "target"):
        if kind in given:
            options["tax"] = TaxChange(kind, nodes.number(given[kind], f"the {kind} of {what}"))
    return options


def _under_or_beside(node: Pairs, kind: str, under: Node, what: str) -> Node:
    """The source is the kind's value, or stands beside a kind that is empty or `yes`."""
    beside = [(key, value) for key, value in node.pairs if nodes.fold(key.text) != kind]
    if not beside:
        return under
    if nodes.is_null(under) or (isinstance(under, Scalar) and under.text.lower() in ("yes", "true")):
        return Pairs(beside, node.span)
    if isinstance(under, Pairs) and not is_table(under):
        return Pairs(under.pairs + beside, node.span)
    hint = f"Write {{{kind}: {{file: ..., header: ...}}}}, or give {kind} alone."
    raise InputError(f"{what} has both a value for {kind} and {beside[0][0].text}", node.span, hint)


def _source(node: Node, what: str, read_path: PathReader) -> ShockSource:
    if is_table(node):
        return LabelledArray(read_table(node, what))
    if isinstance(node, Items):
        leaves, shape = nodes.rectangle([node], what)
        each = f"each value of {what}"
        return NestedValues(tuple(nodes.number(leaf, each) for leaf in leaves), shape)
    if isinstance(node, Scalar):
        if nodes.is_null(node):
            raise InputError(f"{what} has no value", node.span)
        text = nodes.text(node, what, "a number, a list or an expression")
        if any(form.fullmatch(text) for form in (nodes.NUMBER, nodes.NOT_FINITE, MISTYPED_NUMBER)):
            return Uniform(nodes.number(node, what))
        return Computed(text, span=node.span)
    given = _fields(node, what, SOURCE_KEYS)
    if given.keys() == {"expression"}:
        expression = given["expression"]
        return Computed(nodes.text(expression, f"the expression of {what}"), span=expression.span)
    if given.keys() == {"value"}:
        return Uniform(nodes.number(given["value"], what))
    if given.keys() == {"coefficient"}:
        name = given["coefficient"]
        return FromCoefficient(parse_slice(nodes.text(name, f"the coefficient of {what}"), name.span))
    if given.keys() == {"components"}:
        if not isinstance(listed := given["components"], Items):
            raise nodes.mismatch(listed, f"the components of {what}", "a list of numbers")
        return ListedValues(tuple(nodes.number(item, f"each value of {what}") for item in listed.items))
    if "file" not in given or given.keys() - {"file", "header", "slice"}:
        hint = "Or give one of value, components and coefficient."
        raise InputError(f"{what} needs either a file, with its header, or an expression", node.span, hint)
    header, element = (
        nodes.text(given[key], f"the {key} of {what}") if key in given else None
        for key in ("header", "slice")
    )
    return FromFile(read_path(given["file"], f"the file of {what}"), header, element, span=node.span)
