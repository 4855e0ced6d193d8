"""Change a simulation's YAML by dotted keys, as `--set shocks.tm=5` does."""

import re
from collections.abc import Mapping, Sequence

from linsolve.errors import InputError
from linsolve.quoting import command_line
from linsolve.simulation.inline import python_node
from linsolve.simulation.slices import Respelt
from linsolve.yamltree import nodes
from linsolve.yamltree.nodes import Node, Pairs, Scalar
from linsolve.yamltree.parse import parse
from tablo.source import Source, Span, suggest

# Dots inside quotes or parentheses belong to the key.
PART = re.compile(r"""(?:"[^"]*"|'[^']*'|\([^()]*\)|[^.])*""")
ARGUMENT = re.compile(r'"[^"]*"|[^,)]+')
# As pairs, a key can be set more than once.
Overrides = Mapping[str, object] | Sequence[tuple[str, object]]


class Option(str):
    """A key that was typed after --set, so that errors can cite the option."""


def _origin(key: str) -> str:
    return "--set" if isinstance(key, Option) else "override"


def pairs_of(overrides: Overrides | None) -> list[tuple[str, object]]:
    return list(overrides.items() if isinstance(overrides, Mapping) else overrides or ())


def override(root: Node, key: str, value: object) -> tuple[Node, Node]:
    """The changed tree, and the value as a node. The old tree stays as it is: aliases may share its parts."""
    node = _value(key, value)
    parts = key_parts(key)
    if node is value and node.span:
        # The setting stands in a file, so errors point there.
        parts = [Scalar(part.text, node.span) for part in parts]
    return _replace(root, parts, node, "the simulation"), node


def _value(key: str, value: object) -> Node:
    if not isinstance(value, str):
        return python_node(value, tuple(part.text for part in key_parts(key)))
    if not value.strip():
        removal = command_line("--set", key.replace('"', "'") + "=null")
        cure = f"write {removal}" if isinstance(key, Option) else "give it None"
        raise InputError(f"{_origin(key)} {key} has no value", hint=f"To remove the key, {cure}.")
    return parse(Source(f"{_origin(key)} {key}", value), slices=True)


def key_parts(key: str) -> list[Scalar]:
    source, at = Source(_origin(key), key), 0
    parts: list[Scalar] = []
    while at <= len(key) and (found := PART.match(key, at)):
        name, span = found[0].strip(), Span(source, *found.span())
        if re.fullmatch(r""""[^"]*"|'[^']*'""", name):
            name = name[1:-1]
        if not name or len(parts) > nodes.MAX_DEPTH:
            raise InputError(f"{key!r} is not a dotted key, such as shocks.tm", span)
        parts.append(Scalar(name, span))
        at = found.end() + 1
    return parts


def _replace(node: Node, path: list[Scalar], value: Node, what: str) -> Pairs:
    key, *rest = path
    if not isinstance(node, Pairs) and not nodes.is_null(node):
        hint = f"Set {what} as a whole, as in {{{key.text}: ...}}."
        raise InputError(f"cannot set {key.text}: {what} is not a mapping", key.span, hint)
    pairs = list(nodes.entries(node, what))
    at = _place(key, [name for name, _ in pairs])
    if at is None:
        if nodes.is_null(value):
            hint = suggest(key.text, (name.text for name, _ in pairs))
            raise InputError(f"cannot remove {key.text}: it is not in {what}", key.span, hint)
        at = len(pairs)
        pairs.append((key, Scalar("", key.span)))
    name, old = pairs[at]
    name = Scalar(_matched(name.text, key.text), name.span, name.quoted)
    if rest:
        pairs[at] = name, _replace(old, rest, value, name.text)
    elif nodes.is_null(value):
        del pairs[at]
    else:
        pairs[at] = Scalar(name.text, key.span, name.quoted), value
    return Pairs(pairs, node.span)


def _place(key: Scalar, names: list[Scalar]) -> int | None:
    """The same quotes are tried first, since a file may have both the set x(FOOD) and the element x("food")."""
    for form in (nodes.fold, nodes.unquoted):
        found = [at for at, name in enumerate(names) if form(name.text) == form(key.text)]
        if len(found) > 1:
            choices = " or ".join(names[at].text for at in found)
            raise InputError(
                f"{key.text} could be {choices}", key.span, "Quote the same elements as the file."
            )
        if found:
            return found[0]
    return None


def _matched(old: str, new: str) -> str:
    """The old key, with a note of any arguments that the new one quotes differently."""
    if nodes.fold(old) == nodes.fold(new):
        return old
    ours, theirs = (ARGUMENT.findall(nodes.fold(key).partition("(")[2]) for key in (old, new))
    key = Respelt(old)
    key.places = tuple(k for k, (one, other) in enumerate(zip(ours, theirs, strict=False)) if one != other)
    return key
