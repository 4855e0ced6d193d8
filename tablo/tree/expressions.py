"""Expression nodes. In a checked model every name has its declared spelling.

A derivative refers to one node from many places. So whatever visits an expression should visit each node once:
see `walk` and `once_a_node`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from operator import is_
from typing import Any, Literal, TypeVar

from tablo.source import Span

# The second derivative of the deepest expression that is read lies some 1,000 nodes deep, at up to five calls a node.
sys.setrecursionlimit(max(sys.getrecursionlimit(), 5000))


@dataclass(frozen=True)
class Node:
    span: Span | None = field(default=None, kw_only=True, compare=False, repr=False)

    @cached_property
    def referenced(self) -> frozenset[str]:
        """The names of the coefficients and variables in this node and below it."""
        found = frozenset([self.name] if isinstance(self, Reference) else [])
        for child in children(self):
            found = found | child.referenced if found else child.referenced
        return found

    @cached_property
    def free_indices(self) -> frozenset[str]:
        found = frozenset([self.name] if isinstance(self, Index) else [])
        for child in children(self):
            found = found | child.free_indices if found else child.free_indices
        return found - {self.over.index} if isinstance(self, Aggregate) else found


@dataclass(frozen=True)
class Index(Node):
    """`i`, or `t+1` in an intertemporal set."""

    name: str
    offset: int = 0


@dataclass(frozen=True)
class Element(Node):
    """A quoted element, without its quotes."""

    name: str


@dataclass(frozen=True)
class Mapped(Node):
    """`MAPPING(argument)`, standing for an element of the mapping's codomain."""

    mapping: str
    argument: Argument
    offset: int = 0


Argument = Index | Element | Mapped


@dataclass(frozen=True)
class Quantifier(Node):
    """`(all,index,set: condition)`, or the head of a SUM."""

    index: str
    set: str
    condition: Condition | None = None


@dataclass(frozen=True)
class Number(Node):
    value: float


@dataclass(frozen=True)
class Reference(Node):
    """A coefficient, a levels variable or a linear variable."""

    name: str
    arguments: tuple[Argument, ...] = ()


@dataclass(frozen=True)
class Negate(Node):
    operand: Expression


@dataclass(frozen=True)
class Binary(Node):
    operator: Literal["+", "-", "*", "/", "^"]
    left: Expression
    right: Expression


@dataclass(frozen=True)
class Call(Node):
    """An intrinsic function; its name is in capitals."""

    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Aggregate(Node):
    function: Literal["SUM", "PROD", "MAXS", "MINS"]
    over: Quantifier
    body: Expression


@dataclass(frozen=True)
class If(Node):
    """`value` where the condition holds, else zero."""

    condition: Condition
    value: Expression


@dataclass(frozen=True)
class Position(Node):
    """`$POS(argument)` or `$POS(argument,set)`, counted from 1."""

    argument: Argument
    set: str | None = None


Expression = Number | Reference | Negate | Binary | Call | Aggregate | If | Position

Comparator = Literal["=", "<>", "<", "<=", ">", ">="]


@dataclass(frozen=True)
class Compare(Node):
    operator: Comparator
    left: Expression
    right: Expression


@dataclass(frozen=True)
class CompareElements(Node):
    """`s <> d`, `MAP(c) = i`, `r = "usa"`; the order comparisons go by position in the larger set."""

    operator: Comparator
    left: Argument
    right: Argument


@dataclass(frozen=True)
class Member(Node):
    """`index in SET`. Inside the IF or SUM that it guards, the index may be used where SET is wanted."""

    argument: Argument
    set: str


@dataclass(frozen=True)
class Logic(Node):
    operator: Literal["and", "or"]
    left: Condition
    right: Condition


@dataclass(frozen=True)
class Not(Node):
    operand: Condition


Condition = Compare | CompareElements | Member | Logic | Not

N = TypeVar("N", bound=Node)
F = TypeVar("F", bound=Callable[..., Any])


_FIELD_NAMES: dict[type, tuple[str, ...]] = {}


def _field_names(kind: type[Node]) -> tuple[str, ...]:
    if kind not in _FIELD_NAMES:
        _FIELD_NAMES[kind] = tuple(f.name for f in fields(kind) if f.name != "span")
    return _FIELD_NAMES[kind]


def children(node: Node) -> Iterator[Node]:
    for name in _field_names(type(node)):
        value = getattr(node, name)
        if isinstance(value, Node):
            yield value
        elif isinstance(value, tuple):
            yield from (item for item in value if isinstance(item, Node))


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, parents first, left to right. A part that is shared comes only once."""
    pending, seen = [node], set()
    while pending:
        if id(node := pending.pop()) not in seen:
            seen.add(id(node))
            yield node
            pending.extend(reversed(list(children(node))))


def once_a_node(visit: F) -> F:
    """A function that remembers its result for each node. It tells its arguments apart by identity."""
    known: dict[tuple[int, ...], tuple[object, object]] = {}

    def remembering(*arguments: object) -> object:
        if (key := tuple(map(id, arguments))) not in known:
            # The entry holds the arguments, so that no other object can take their identity.
            known[key] = arguments, visit(*arguments)
        return known[key][1]

    return remembering  # type: ignore[return-value]


def map_children(node: N, change: Callable[[Any], Any]) -> N:
    """The node with `change` applied to each child: the same object, if that changes none."""
    changed: dict[str, Any] = {}
    for name in _field_names(type(node)):
        value = getattr(node, name)
        if isinstance(value, Node):
            if (new := change(value)) is not value:
                changed[name] = new
        elif isinstance(value, tuple):
            items = tuple([change(item) if isinstance(item, Node) else item for item in value])
            if not all(map(is_, items, value)):
                changed[name] = items
    return replace(node, **changed) if changed else node


def label_of(node: Node) -> tuple[object, ...]:
    """Equal for two nodes of one kind that have the same fields, and the very same children."""
    values = [getattr(node, name) for name in _field_names(type(node))]
    items = (item for value in values for item in (value if isinstance(value, tuple) else (value,)))
    return type(node), *[id(item) if isinstance(item, Node) else item for item in items]


def references(node: Node) -> Iterator[Reference]:
    return (item for item in walk(node) if isinstance(item, Reference))
