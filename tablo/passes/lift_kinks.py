"""Turn MAX, MIN and ABS of variables in levels equations into complementarities.

MAX(a,b) is a + GAP, where GAP >= 0 is complementary to a + GAP - b >= 0 (Cao 2010, section 3.1).
"""

from dataclasses import replace
from functools import reduce

from tablo.passes.generate import Additions
from tablo.tree import build
from tablo.tree.expressions import (
    Aggregate,
    Call,
    Condition,
    Expression,
    If,
    Node,
    Not,
    Quantifier,
    map_children,
    walk,
)
from tablo.tree.model import Model
from tablo.tree.statements import Complementarity, Equation, Statement

_KINKS = ("MAX", "MIN", "ABS")


def lift_kinks(model: Model) -> Model:
    additions = Additions(model)
    removed: list[Statement] = []
    for statement in model.statements:
        if isinstance(statement, Complementarity) or (isinstance(statement, Equation) and statement.levels):
            lifter = _Lifter(additions, statement)
            if any(map(lifter.is_kink, walk(statement))):
                removed.append(statement)
                lifted = lifter.lifted()
                additions.statements.append(lifted)
    return additions.applied(removed) if removed else model


class _Lifter:
    def __init__(self, additions: Additions, statement: Equation | Complementarity) -> None:
        self.additions, self.statement = additions, statement
        self.count = 0

    def is_kink(self, node: Node) -> bool:
        levels = self.additions.model.levels
        return (
            isinstance(node, Call)
            and node.function in _KINKS
            and not levels.keys().isdisjoint(node.referenced)
        )

    def lifted(self) -> Statement:
        scope = self.statement.quantifiers
        guard = build.both(*(quantifier.condition for quantifier in scope))
        return map_children(self.statement, lambda child: self._visit(child, scope, guard))

    def _visit(self, node: Node, scope: tuple[Quantifier, ...], guard: Condition | None) -> Node:
        if not any(map(self.is_kink, walk(node))):
            return node
        if isinstance(node, Aggregate):
            scope, guard = (*scope, node.over), build.both(guard, node.over.condition)
        elif isinstance(node, If):
            guard = build.both(guard, node.condition)
        inner = map_children(node, lambda child: self._visit(child, scope, guard))
        if not (isinstance(inner, Call) and self.is_kink(node)):
            return inner
        arguments = (
            (inner.arguments[0], build.negate(inner.arguments[0]))
            if inner.function == "ABS"
            else inner.arguments
        )
        return reduce(lambda a, b: self._extreme(inner, a, b, scope, guard), arguments)

    def _extreme(
        self, call: Call, a: Expression, b: Expression, scope: tuple[Quantifier, ...], guard: Condition | None
    ) -> Expression:
        self.count += 1
        name = f"{self.statement.name}@{call.function.lower()}{self.count}"
        label = f"{call.function} in {self.statement.name}"
        lead = build.subtract(b, a) if call.function == "MIN" else build.subtract(a, b)
        if guard is not None:
            # Where the term does not apply, a lead of 1 holds the gap at zero.
            lead = build.add(build.when(guard, lead), build.when(Not(guard), build.ONE))
        used = build.indices_in(lead)
        quantifiers = build.unconditional(quantifier for quantifier in scope if quantifier.index in used)
        start = build.call("MAX", build.ZERO, build.negate(lead))
        gap = self.additions.variable(name, "kink", quantifiers, start, label, call.span)
        self.additions.statements.append(
            Complementarity(
                name,
                quantifiers,
                gap,
                build.ZERO,
                None,
                build.add(lead, gap),
                role="kink",
                label=label,
                span=call.span,
            )
        )
        return replace(
            build.subtract(a, gap) if call.function == "MIN" else build.add(a, gap), span=call.span
        )
