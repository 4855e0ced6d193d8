"""Keep an expression's meaning when its indices come to range over other sets, as they do in a derivative."""

from collections.abc import Iterable
from dataclasses import replace

from tablo.tree import build
from tablo.tree.expressions import (
    Aggregate,
    Argument,
    Compare,
    CompareElements,
    Condition,
    Element,
    Expression,
    If,
    Index,
    Logic,
    Mapped,
    N,
    Node,
    Not,
    Position,
    Quantifier,
    map_children,
    once_a_node,
)
from tablo.tree.statements import Mapping
from tablo.tree.symbols import Symbols

_TRUE, _FALSE = Compare("=", build.ZERO, build.ZERO), Compare("=", build.ZERO, build.ONE)


def pin_sets(node: N, scope: Iterable[Quantifier], symbols: Symbols) -> N:
    """Before indices move: name the set in which each position, and each order of two elements, is counted."""

    @once_a_node
    def visit(item: Node, sets: dict[str, str]) -> Node:
        if isinstance(item, Position) and item.set is None:
            return replace(item, set=_home(item.argument, sets, symbols))
        if isinstance(item, CompareElements) and (
            item.operator not in ("=", "<>")
            or any(getattr(side, "offset", 0) for side in (item.left, item.right))
        ):
            return _by_position(item, sets, symbols)
        return map_children(item, lambda child: visit(child, _inside(item, sets)))

    return visit(node, {q.index: q.set for q in scope})  # type: ignore[return-value]


def settle_comparisons(node: N, scope: Iterable[Quantifier], symbols: Symbols) -> N:
    """After they have moved: decide or restate the comparisons that TABLO would refuse over the new sets."""

    @once_a_node
    def visit(item: Node, sets: dict[str, str]) -> Node:
        if isinstance(item, CompareElements):
            return _settled(item, sets, symbols)
        return _folded(map_children(item, lambda child: visit(child, _inside(item, sets))))

    return visit(node, {q.index: q.set for q in scope})  # type: ignore[return-value]


def position(argument: Argument, within: str) -> Expression:
    """Defined even where an offset runs off the set."""
    if isinstance(argument, Element):
        return Position(argument, within)
    return build.add(Position(replace(argument, offset=0), within), build.number(argument.offset))


def _inside(node: Node, sets: dict[str, str]) -> dict[str, str]:
    return sets | {node.over.index: node.over.set} if isinstance(node, Aggregate) else sets


def _home(argument: Argument, sets: dict[str, str], symbols: Symbols) -> str | None:
    if isinstance(argument, Mapped):
        mapping = symbols[argument.mapping]
        assert isinstance(mapping, Mapping)
        return mapping.codomain
    return sets[argument.name] if isinstance(argument, Index) else None


def _homes(test: CompareElements, sets: dict[str, str], symbols: Symbols) -> list[str]:
    return [home for side in (test.left, test.right) if (home := _home(side, sets, symbols))]


def _larger(homes: list[str], symbols: Symbols) -> str | None:
    return next((one for one in homes if all(symbols.is_subset(other, one) for other in homes)), None)


def _by_position(test: CompareElements, sets: dict[str, str], symbols: Symbols) -> Condition:
    homes = _homes(test, sets, symbols)
    common = set.intersection(*map(symbols.supersets, homes))
    if (within := _larger(homes, symbols) or min(common, default=None)) is None:
        return test
    return Compare(test.operator, position(test.left, within), position(test.right, within), span=test.span)


def _settled(test: CompareElements, sets: dict[str, str], symbols: Symbols) -> Condition:
    if test.operator not in ("=", "<>"):
        return test
    same, different = (_TRUE, _FALSE) if test.operator == "=" else (_FALSE, _TRUE)
    if test.left == test.right:
        return same

    def candidates(side: Argument) -> set[str] | None:
        if isinstance(side, Element):
            return {side.name.lower()}
        known = symbols.elements.get(_home(side, sets, symbols) or "")
        return None if known is None or side.offset else set(known)

    left, right = candidates(test.left), candidates(test.right)
    if left and right and (left.isdisjoint(right) or len(left | right) == 1):
        return different if left.isdisjoint(right) else same
    return test if _larger(_homes(test, sets, symbols), symbols) else _by_position(test, sets, symbols)


def _folded(node: Node) -> Node:
    match node:
        case If(condition, value) if condition in (_TRUE, _FALSE):
            return value if condition == _TRUE else build.ZERO
        case Not(operand) if operand in (_TRUE, _FALSE):
            return _FALSE if operand == _TRUE else _TRUE
        case Logic(operator, left, right) if left in (_TRUE, _FALSE) or right in (_TRUE, _FALSE):
            neutral, decisive = (_TRUE, _FALSE) if operator == "and" else (_FALSE, _TRUE)
            return decisive if decisive in (left, right) else right if left == neutral else left
        case Quantifier(condition=condition) if condition == _TRUE:
            return replace(node, condition=None)
    return node
