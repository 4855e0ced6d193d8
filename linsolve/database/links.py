"""Sums such as `sum(g,GRID: REGION(g) = r, ...)`, in which each element belongs to one value of an outer index.

Putting REGION(g) in place of r takes r out of the index space, which would otherwise be GRID x REG and almost empty.
In `sum(s,TIME: $POS(s) = $POS(t) + 1, ...)` it is s that goes: it is tied to the one element that can pass the test.
"""

from dataclasses import dataclass

import numpy as np

from linsolve.database.database import Database
from linsolve.database.scope import Scope
from tablo.tree import build
from tablo.tree.expressions import (
    Aggregate,
    Compare,
    CompareElements,
    Condition,
    Element,
    Expression,
    If,
    Index,
    Mapped,
    N,
    Negate,
    Node,
    Number,
    Position,
    map_children,
)


@dataclass(frozen=True)
class MappingLink:
    """`mapped` equals `outer`, which depends on the one outer `index`, and `rest` holds too."""

    mapped: Mapped
    outer: Index | Mapped
    index: str
    rest: Condition | None

    def applied(self, node: N) -> N:
        """With `mapped` in place of `outer`."""
        if isinstance(self.outer, Index):
            return build.substitute(node, {self.index: self.mapped})

        def visit(item: Node) -> Node:
            rebinds = isinstance(item, Aggregate) and item.over.index in (
                self.index,
                *build.indices_in(self.mapped),
            )
            return self.mapped if item == self.outer else item if rebinds else map_children(item, visit)

        return visit(node)  # type: ignore[return-value]


def find_link(
    database: Database, condition: Condition | None, summed: set[str], scope: Scope
) -> MappingLink | None:
    """`summed` are the indices of the sum, and `scope` holds those outside it."""
    parts = build.conjuncts(condition)
    outside = {one.index for one in scope.ranges if scope.is_alone(one.index)} - summed
    for k, part in enumerate(parts):
        if not isinstance(part, CompareElements) or part.operator != "=":
            continue
        for mapped, outer in ((part.left, part.right), (part.right, part.left)):
            if (
                isinstance(mapped, Mapped)
                and not isinstance(outer, Element)
                and not (mapped.offset or outer.offset)
                and build.indices_in(mapped) & summed
                and (indices := build.indices_in(outer) & outside)
                and database.home(outer, scope) is database.mappings[mapped.mapping].codomain
            ):
                return MappingLink(mapped, outer, indices.pop(), build.both(*parts[:k], *parts[k + 1 :]))
    return None


def needed_by(node: Expression) -> list[Condition]:
    """Conditions without which an expression is zero."""
    match node:
        case Negate():
            return needed_by(node.operand)
        case If():
            return build.conjuncts(node.condition) + needed_by(node.value)
        case Aggregate(function="SUM"):
            inner = build.conjuncts(node.over.condition) + needed_by(node.body)
            return [part for part in inner if node.over.index not in build.indices_in(part)]
    return []


def solved_for(index: str, test: Compare) -> tuple[Expression, Expression] | None:
    """An equality of positions and whole numbers, with the terms in `index` on the left and the others on the right."""
    left, right = [], []
    for sign, term in build.signed_terms(test.left) + build.signed_terms(test.right, -1):
        if not (isinstance(term, Position) or (isinstance(term, Number) and term.value % 1 == 0)):
            return None
        if index in build.indices_in(term):
            left.append(term if sign > 0 else build.negate(term))
        else:
            right.append(term if sign < 0 else build.negate(term))
    return build.total(left), build.total(right)


def only_matches(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray | None:
    """The place in `keys` of each wanted value, or any place if it is absent. None if one is not unique, or undefined."""
    order = np.argsort(keys)
    first, after = np.searchsorted(keys[order], wanted), np.searchsorted(keys[order], wanted, "right")
    if np.isnan(keys).any() or np.isnan(wanted).any() or (after - first > 1).any():
        return None
    return np.asarray(order[np.minimum(first, keys.size - 1)])
