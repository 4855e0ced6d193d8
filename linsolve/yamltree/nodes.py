"""The three kinds of node, and checked ways to take them apart."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

from linsolve.errors import InputError
from tablo.source import Span, suggest

MAX_DEPTH = 40
NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
NULLS = ("", "~", "null", "Null", "NULL")


@dataclass(slots=True)
class Scalar:
    text: str
    span: Span | None = None
    quoted: bool = False


@dataclass(slots=True)
class Items:
    items: list["Node"]
    span: Span | None = None


@dataclass(slots=True)
class Pairs:
    pairs: list[tuple[Scalar, "Node"]]
    span: Span | None = None


Node = Scalar | Items | Pairs


def is_null(node: Node) -> bool:
    return isinstance(node, Scalar) and not node.quoted and node.text in NULLS


def fold(key: str) -> str:
    """Keys match whatever their case, blanks and kind of quote."""
    return "".join(key.split()).lower().replace("'", '"')


def unquoted(key: str) -> str:
    """Folded, and without the quotes around elements, which a shell may have removed."""
    name, bracket, arguments = fold(key).partition("(")
    return name + bracket + arguments.replace('"', "")


def mismatch(node: Node, what: str, wanted: str, hint: str = "") -> InputError:
    if isinstance(node, Scalar):
        found = repr(node.text[:60]) if node.text else "empty"
    else:
        found = "a list" if isinstance(node, Items) else "a mapping"
    return InputError(f"{what} must be {wanted}, but is {found}", node.span, hint)


def entries(
    node: Node, what: str, hint: str = "Write `key: value` for each entry."
) -> list[tuple[Scalar, Node]]:
    """The pairs of a mapping with no repeated key. An empty section has none."""
    if is_null(node):
        return []
    if not isinstance(node, Pairs):
        if isinstance(node, Scalar) and ":" in node.text:
            hint = "Write `key: value`, with a blank after the colon."
        raise mismatch(node, what, "a mapping", hint)
    seen: dict[str, Scalar] = {}
    for key, _ in node.pairs:
        if (first := seen.get(fold(key.text))) is not None:
            hint = f"It is first given on line {first.span.line}." if first.span else ""
            raise InputError(f"{key.text} is repeated in {what}", key.span, hint)
        seen[fold(key.text)] = key
    return node.pairs


def fields(node: Node, what: str, allowed: Collection[str], example: str = "") -> dict[str, Node]:
    found = {}
    for key, value in entries(node, what, example or f"Its keys are {', '.join(allowed)}."):
        if fold(key.text) not in allowed:
            hint = f"{suggest(key.text, allowed)} The keys are {', '.join(allowed)}."
            raise InputError(f"unknown key {key.text!r} in {what}", key.span, hint.strip())
        found[fold(key.text)] = value
    return found


def text(node: Node, what: str, wanted: str = "text") -> str:
    if not isinstance(node, Scalar) or not node.text.strip():
        raise mismatch(node, what, wanted)
    return node.text.strip()


def optional_text(node: Node | None, what: str) -> str:
    if node is None or is_null(node):
        return ""
    if not isinstance(node, Scalar):
        raise mismatch(node, what, "text", "Put it in quotes.")
    return node.text


def choice(node: Node, what: str, allowed: Collection[str]) -> str:
    wanted = f"one of {', '.join(allowed)}"
    word = text(node, what, wanted).lower()
    if word not in allowed:
        raise mismatch(node, what, wanted, suggest(word, allowed))
    return word


def number(node: Node, what: str) -> float:
    typed = text(node, what, "a number")
    if NUMBER.fullmatch(typed) and math.isfinite(value := float(typed)):
        return value
    if NUMBER.fullmatch(typed) or NOT_FINITE.fullmatch(typed):
        raise mismatch(node, what, "a finite number")
    hint = "Write a number as in -1234.5 or 1e-3, with no unit, and several as a list: [1, 2]."
    raise mismatch(node, what, "a number", hint)


def whole_number(node: Node, what: str, least: int, most: int) -> int:
    wanted = f"a whole number from {least} to {most}"
    typed = text(node, what, wanted)
    if not (NUMBER.fullmatch(typed) and least <= float(typed) <= most and float(typed).is_integer()):
        raise mismatch(node, what, wanted)
    return int(float(typed))


def rectangle(level: list[Node], what: str) -> tuple[list[Node], tuple[int, ...]]:
    """Open lists of equal length, level by level: the leaves (last index fastest) and each length."""
    shape: list[int] = []
    while level and isinstance(level[0], Items):
        length = len(level[0].items)
        below: list[Node] = []
        for node in level:
            if not isinstance(node, Items):
                raise mismatch(node, f"this row of {what}", f"a list of {length} like the first")
            if len(node.items) != length:
                message = f"this row of {what} has length {len(node.items)}, but the first has {length}"
                raise InputError(message, node.span)
            below += node.items
        shape.append(length)
        level = below
    return level, tuple(shape)
