"""Flatten a linear equation into terms, each a coefficient times one variable."""

from collections.abc import Container
from dataclasses import dataclass, replace

from tablo.tree import build
from tablo.tree.expressions import (
    Aggregate,
    Binary,
    Condition,
    Expression,
    If,
    Negate,
    Quantifier,
    Reference,
    once_a_node,
)
from tablo.tree.sharing import merger, repeats_much
from tablo.tree.statements import Equation

_Weight = tuple[Condition | None, list[Expression]]
"""A condition, and the shares of a weight that count where it holds."""


@dataclass(frozen=True)
class Term:
    """The sum over `sums` of `factor` times `variable`, where `condition` holds."""

    variable: Reference
    factor: Expression = build.ONE
    sums: tuple[Quantifier, ...] = ()
    condition: Condition | None = None

    @property
    def coefficient(self) -> Expression:
        # The condition goes outermost, so that no factor is needed where it is false.
        return build.when(self.condition, self.factor)


def collect_terms(equation: Equation, variables: Container[str]) -> list[Term]:
    """The terms of left minus right."""
    terms = gather_terms(Binary("-", equation.left, equation.right), variables)
    return _guarded(terms, build.both(*(quantifier.condition for quantifier in equation.quantifiers)))


def terms_of(node: Expression, variables: Container[str]) -> list[Term]:
    """One for each place where a variable is written. Empty for an expression with no variable."""
    match node:
        case Reference() if node.name in variables:
            return [Term(node)]
        case Negate():
            return _negated(terms_of(node.operand, variables))
        case If():
            return _guarded(terms_of(node.value, variables), node.condition)
        case Aggregate(function="SUM"):
            inner = _guarded(terms_of(node.body, variables), node.over.condition)
            return [_summed(term, replace(node.over, condition=None)) for term in inner]
        case Binary():
            return _binary(node, terms_of(node.left, variables), terms_of(node.right, variables))
    return []


def gather_terms(node: Expression, variables: Container[str]) -> list[Term]:
    """As `terms_of`, but a differential that repeats much has one term for each variable, and these share parts."""
    return _Gatherer(variables).terms(node) if repeats_much(node) else terms_of(node, variables)


class _Gatherer:
    """Reverse accumulation (Griewank and Walther 2008, chapter 3). A node's weight is the factor with which it enters
    the whole. Weights pass from the top down and add up where paths meet, so each node is handled once.

    Weights under different conditions are kept apart, since a factor may be undefined where its condition fails.
    """

    def __init__(self, variables: Container[str]) -> None:
        self._holds_variable = once_a_node(lambda node: any(name in variables for name in node.referenced))
        self._merged = merger()

    def terms(self, top: Expression) -> list[Term]:
        top = self._merged(top)
        weights: dict[int, dict[int, _Weight]] = {id(top): {id(None): (None, [build.ONE])}}
        order, found = self._children_first(top), []
        for node in reversed(order):
            for condition, shares in weights.pop(id(node)).values():
                weight = build.total(shares)
                if isinstance(node, Reference):
                    found.append(Term(node, weight, (), condition))
                elif isinstance(node, Aggregate):
                    inner = reversed(_guarded(self.terms(node.body), node.over.condition))
                    summed = (_summed(term, replace(node.over, condition=None)) for term in inner)
                    found += _guarded(
                        [replace(t, factor=build.multiply(weight, t.factor)) for t in summed], condition
                    )
                elif isinstance(node, If):
                    condition = self._merged(build.both(condition, node.condition) or node.condition)
                for part, share in self._passed_on(node, weight):
                    weights.setdefault(id(part), {}).setdefault(id(condition), (condition, []))[1].append(
                        share
                    )
        return found[::-1]

    def _children_first(self, top: Expression) -> list[Expression]:
        order: list[Expression] = []

        @once_a_node
        def visit(node: Expression) -> None:
            for part, _ in self._passed_on(node, build.ZERO):
                visit(part)
            order.append(node)

        if self._holds_variable(top):
            visit(top)
        return order

    def _passed_on(self, node: Expression, weight: Expression) -> list[tuple[Expression, Expression]]:
        """The children that hold a variable, each with its share of the node's weight."""
        shares = []
        match node:
            case Negate():
                shares = [(node.operand, build.negate(weight))]
            case If():
                shares = [(node.value, weight)]
            case Binary(operator="+" | "-"):
                shares = [
                    (node.left, weight),
                    (node.right, weight if node.operator == "+" else build.negate(weight)),
                ]
            case Binary(operator="/"):
                shares = [(node.left, build.divide(weight, node.right, node.span))]
            case Binary():
                shares = [
                    (node.left, build.multiply(weight, node.right)),
                    (node.right, build.multiply(weight, node.left)),
                ]
        return [(part, share) for part, share in shares if self._holds_variable(part)]


def _binary(node: Binary, left: list[Term], right: list[Term]) -> list[Term]:
    match node.operator:
        case "+":
            return left + right
        case "-":
            return left + _negated(right)
        case "/":
            return [replace(term, factor=build.divide(term.factor, node.right, node.span)) for term in left]
    factor = node.right if left else node.left
    return [replace(term, factor=build.multiply(factor, term.factor)) for term in left or right]


def _negated(terms: list[Term]) -> list[Term]:
    return [replace(term, factor=build.negate(term.factor)) for term in terms]


def _guarded(terms: list[Term], condition: Condition | None) -> list[Term]:
    if condition is None:
        return terms
    return [replace(term, condition=build.both(condition, term.condition)) for term in terms]


def _summed(term: Term, over: Quantifier) -> Term:
    if over.index in build.indices_in(term.variable):
        return replace(term, sums=(over, *term.sums))
    return replace(term, factor=build.summed(over, term.coefficient), condition=None)
