"""Constructors for the passes. They fold zeros and ones, so that derived equations stay readable."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from itertools import count

from tablo.source import Span
from tablo.tree.expressions import (
    Aggregate,
    Argument,
    Binary,
    Call,
    Compare,
    Condition,
    Element,
    Expression,
    If,
    Index,
    Logic,
    N,
    Negate,
    Node,
    Number,
    Position,
    Quantifier,
    Reference,
    map_children,
    once_a_node,
    walk,
)

ZERO, ONE, HUNDRED = Number(0.0), Number(1.0), Number(100.0)
_LONG_SUM = 64


def number(value: float) -> Expression:
    """TABLO has no negative literals."""
    return Negate(Number(float(-value))) if value < 0 else Number(float(value))


def literal(node: Expression) -> float | None:
    if isinstance(node, Negate) and isinstance(node.operand, Number):
        return -node.operand.value
    return node.value if isinstance(node, Number) else None


def is_zero(node: Expression) -> bool:
    return literal(node) == 0


def negate(node: Expression) -> Expression:
    if isinstance(node, Negate):
        return node.operand
    return ZERO if is_zero(node) else Negate(node)


def add(left: Expression, right: Expression) -> Expression:
    a, b = literal(left), literal(right)
    if a is not None and b is not None:
        return number(a + b)
    if a == 0 or b == 0:
        return right if a == 0 else left
    return Binary("-", left, right.operand) if isinstance(right, Negate) else Binary("+", left, right)


def subtract(left: Expression, right: Expression) -> Expression:
    return add(left, negate(right))


def total(terms: Iterable[Expression]) -> Expression:
    """A long sum is added in halves, which keeps the tree shallow."""
    parts = list(terms)
    if len(parts) > _LONG_SUM:
        return add(total(parts[: len(parts) // 2]), total(parts[len(parts) // 2 :]))
    return reduce(add, [ZERO, *parts])


def multiply(left: Expression, right: Expression) -> Expression:
    a, b = literal(left), literal(right)
    if a is not None and b is not None:
        return number(a * b)
    if a == 0 or b == 0:
        return ZERO
    if isinstance(left, Negate):
        return negate(multiply(left.operand, right))
    if isinstance(right, Negate):
        return negate(multiply(left, right.operand))
    if a == 1 or b == 1:
        return right if a == 1 else left
    return Binary("*", left, right)


def divide(left: Expression, right: Expression, span: Span | None = None) -> Expression:
    if is_zero(left) or literal(right) == 1:
        return left
    if isinstance(left, Negate):
        return negate(divide(left.operand, right, span))
    return Binary("/", left, right, span=span)


def power(base: Expression, exponent: Expression, span: Span | None = None) -> Expression:
    if is_zero(exponent):
        return ONE
    return base if literal(exponent) == 1 else Binary("^", base, exponent, span=span)


def call(function: str, *arguments: Expression, span: Span | None = None) -> Expression:
    return Call(function, arguments, span=span)


def when(condition: Condition | None, value: Expression) -> Expression:
    if condition is None or is_zero(value):
        return value
    return negate(If(condition, value.operand)) if isinstance(value, Negate) else If(condition, value)


def summed(over: Quantifier, body: Expression) -> Expression:
    if isinstance(body, Negate):
        return negate(summed(over, body.operand))
    return ZERO if is_zero(body) else Aggregate("SUM", over, body)


def nonzero(node: Expression) -> Condition:
    return Compare("<>", node, ZERO)


def both(*conditions: Condition | None) -> Condition | None:
    """The conjunction of those that are given, in order."""
    given = [condition for condition in conditions if condition is not None]
    return reduce(lambda a, b: Logic("and", a, b), given) if given else None


def conjuncts(condition: Condition | None) -> list[Condition]:
    if isinstance(condition, Logic) and condition.operator == "and":
        return conjuncts(condition.left) + conjuncts(condition.right)
    return [condition] if condition else []


def indexed(name: str, quantifiers: Iterable[Quantifier]) -> Reference:
    return Reference(name, tuple(Index(quantifier.index) for quantifier in quantifiers))


def unconditional(quantifiers: Iterable[Quantifier]) -> tuple[Quantifier, ...]:
    return tuple(replace(quantifier, condition=None) for quantifier in quantifiers)


def indices_in(node: Node) -> set[str]:
    """The free ones."""
    return set(node.free_indices)


def substitute(node: N, arguments: Mapping[str, Argument]) -> N:
    """Replace free indices. A sum whose own index occurs in the new arguments is given another."""

    @once_a_node
    def visit(item: Node) -> Node:
        if item.free_indices.isdisjoint(arguments):
            return item
        if isinstance(item, Index):
            new = arguments[item.name]
            if isinstance(new, Element):
                return item if item.offset else new
            return replace(new, offset=new.offset + item.offset)
        if isinstance(item, Aggregate):
            free = {name: arguments[name] for name in indices_in(item) & arguments.keys()}
            incoming = set().union(*map(indices_in, free.values()))
            if item.over.index in incoming:
                item = renamed(item, fresh_index(item.over.index, incoming | all_indices(item)))
            return map_children(item, lambda child: substitute(child, free))
        return map_children(item, visit)

    return visit(node)  # type: ignore[return-value]


def rebind(node: N, arguments: Mapping[Quantifier, Argument]) -> N:
    """As `substitute`, where the new arguments may range over other sets, which $POS must not notice."""
    if not arguments:
        return node
    sets = {quantifier.index: quantifier.set for quantifier in arguments}

    @once_a_node
    def visit(item: Node, sets: dict[str, str]) -> Node:
        if isinstance(item, Position) and item.set is None and isinstance(item.argument, Index):
            return replace(item, set=sets.get(item.argument.name))
        if isinstance(item, Aggregate):
            sets = {index: over for index, over in sets.items() if index != item.over.index}
        return map_children(item, lambda child: visit(child, sets))

    return substitute(visit(node, sets), {quantifier.index: new for quantifier, new in arguments.items()})  # type: ignore[return-value]


def unshadowed(node: N, active: Iterable[str]) -> N:
    """Rename the indices of sums that reuse an active one, which TABLO does not allow."""

    @once_a_node
    def visit(item: Node, active: set[str]) -> Node:
        if isinstance(item, Aggregate):
            if item.over.index.lower() in active:
                item = renamed(item, fresh_index(item.over.index, active | all_indices(item)))
            active = active | {item.over.index.lower()}
        return map_children(item, lambda child: visit(child, active))

    return visit(node, {index.lower() for index in active})  # type: ignore[return-value]


def renamed(node: Aggregate, index: str) -> Aggregate:
    """The same sum or product over an index of another name."""
    moved = map_children(node, lambda child: substitute(child, {node.over.index: Index(index)}))
    return replace(moved, over=replace(moved.over, index=index))


def all_indices(node: Node) -> set[str]:
    """Free and bound."""
    return {
        item.name if isinstance(item, Index) else item.index
        for item in walk(node)
        if isinstance(item, Index | Quantifier)
    }


def fresh_index(stem: str, taken: Iterable[str]) -> str:
    used = {name.lower() for name in taken}
    return next(name for k in count(1) if (name := f"{stem}{k if k > 1 else ''}").lower() not in used)


def signed_terms(node: Expression, sign: int = 1) -> list[tuple[int, Expression]]:
    """The terms that are added (+1) or subtracted (-1) at the top of an expression, zeros left out."""
    if isinstance(node, Negate):
        return signed_terms(node.operand, -sign)
    if isinstance(node, Binary) and node.operator in "+-":
        return signed_terms(node.left, sign) + signed_terms(
            node.right, sign if node.operator == "+" else -sign
        )
    return [] if is_zero(node) else [(sign, node)]
