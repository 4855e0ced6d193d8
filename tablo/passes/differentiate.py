"""Symbolic differentiation of levels expressions."""

import math
from collections.abc import Callable
from dataclasses import replace

from tablo.source import Diagnostic, TabloError
from tablo.tree import build
from tablo.tree.build import HUNDRED, ONE, ZERO, add, call, divide, multiply, negate, power, subtract, when
from tablo.tree.expressions import (
    Aggregate,
    Binary,
    Call,
    Compare,
    CompareElements,
    Expression,
    If,
    Index,
    Negate,
    Node,
    Not,
    Number,
    Reference,
    once_a_node,
)
from tablo.tree.sharing import merge_repeats
from tablo.tree.statements import LevelsVariable

_ROOT_PI = Number(math.sqrt(math.pi))


def _bell(u: Expression) -> Expression:
    return call("EXP", negate(power(u, Number(2.0))))


# f'(u), given u and f(u).
_SLOPES: dict[str, Callable[[Expression, Call], Expression]] = {
    "SQRT": lambda u, f: divide(Number(0.5), f, f.span),
    "GIVEN": lambda u, f: ONE,
    "EXP": lambda u, f: f,
    "LOGE": lambda u, f: divide(ONE, u, f.span),
    "LOG10": lambda u, f: divide(Number(1 / math.log(10)), u, f.span),
    "ID01": lambda u, f: when(build.nonzero(u), ONE),
    "NORMAL": lambda u, f: negate(multiply(u, f)),
    "CUMNORMAL": lambda u, f: call("NORMAL", u),
    "LOGNORMAL": lambda u, f: negate(divide(multiply(f, add(ONE, call("LOGE", u))), u, f.span)),
    "CUMLOGNORMAL": lambda u, f: call("LOGNORMAL", u),
    "GPERF": lambda u, f: divide(multiply(Number(2.0), _bell(u)), _ROOT_PI),
    "GPERFC": lambda u, f: negate(divide(multiply(Number(2.0), _bell(u)), _ROOT_PI)),
}


def _product_of_others(node: Aggregate) -> Expression:
    """A product without the factor at its own index. Dividing by that factor would fail where it is zero."""
    others = build.renamed(node, build.fresh_index(f"{node.over.index}@", build.all_indices(node)))
    apart = CompareElements("<>", Index(others.over.index), Index(node.over.index))
    return replace(others, over=replace(others.over, condition=build.both(apart, others.over.condition)))


class ChainRule:
    """The ordinary differential of an expression, given that of each reference. Shared parts stay shared."""

    def __init__(self) -> None:
        self._change = once_a_node(self.rule)

    def of_reference(self, node: Reference) -> Expression:
        raise NotImplementedError

    def varies(self, node: Node) -> bool:
        raise NotImplementedError

    def change(self, node: Expression) -> Expression:
        return self._change(merge_repeats(node))

    def rule(self, node: Expression) -> Expression:
        """The differential of one node, from those of its children."""
        if not self.varies(node):
            return ZERO
        match node:
            case Reference():
                return self.of_reference(node)
            case Negate():
                return negate(self._change(node.operand))
            case Binary():
                return self._binary(node)
            case If():
                return when(node.condition, self._change(node.value))
            case Aggregate(function="SUM"):
                return build.summed(node.over, self._change(node.body))
            case Aggregate(function="PROD"):
                others = _product_of_others(node)
                return build.summed(node.over, multiply(others, self._change(node.body)))
            case Call(function="ABS", arguments=(u,)):
                return self._change(call("MAX", u, negate(u)))
            case Call(function="MAX" | "MIN", arguments=(u, *others)):
                v = others[0] if len(others) == 1 else call(node.function, *others)
                leads = Compare(">=" if node.function == "MAX" else "<=", u, v)
                return add(when(leads, self._change(u)), when(Not(leads), self._change(v)))
            case Call(function="ID0V", arguments=(u, v)):
                return add(
                    when(build.nonzero(u), self._change(u)), when(Compare("=", u, ZERO), self._change(v))
                )
            case Call(arguments=(u,)) if node.function in _SLOPES:
                return multiply(_SLOPES[node.function](u, node), self._change(u))
        name = getattr(node, "function", "this")
        raise TabloError(
            Diagnostic(
                f"{name} of a variable has no derivative",
                node.span,
                "Apply it to parameters only, or write the equation in linear form.",
            )
        )

    def unless_zero(self, test: Expression, value: Expression) -> Expression:
        return when(build.nonzero(test), value)

    def _binary(self, node: Binary) -> Expression:
        u, v = node.left, node.right
        du, dv = self._change(u), self._change(v)
        match node.operator:
            case "+":
                return add(du, dv)
            case "-":
                return subtract(du, dv)
            case "*":
                return add(multiply(v, du), multiply(u, dv))
            case "/":
                return divide(subtract(du, multiply(node, dv)), v, node.span)
        by_base = multiply(multiply(v, power(u, subtract(v, ONE), node.span)), du)
        if build.literal(v) is None:
            # 0^0 is constant, though its slope by the power rule is 0 times infinity.
            by_base = self.unless_zero(v, by_base)
        by_exponent = multiply(multiply(node, call("LOGE", u, span=node.span)), dv)
        return add(by_base, self.unless_zero(node, by_exponent))


class Differentiator(ChainRule):
    """Differentials in terms of the linear variables that go with the levels variables."""

    def __init__(self, levels: dict[str, LevelsVariable]) -> None:
        super().__init__()
        self.levels = levels
        self._is_monomial = once_a_node(self._has_only_products)

    def varies(self, node: Node) -> bool:
        return not self.levels.keys().isdisjoint(node.referenced)

    def of_reference(self, node: Reference) -> Expression:
        return Reference(self.levels[node.name].linear, node.arguments, span=node.span)

    def rule(self, node: Expression) -> Expression:
        # This form stays finite where a level is zero, as the power rule would not.
        if self.varies(node) and self._is_monomial(node):
            return multiply(divide(node, HUNDRED), self.percent(node))
        return super().rule(node)

    def percent(self, node: Expression) -> Expression:
        """The percent change in an expression."""
        if not self.varies(node):
            return ZERO
        match node:
            case Reference() if not self.levels[node.name].change:
                return self.of_reference(node)
            case Negate():
                return self.percent(node.operand)
            case Binary(operator="*"):
                return add(self.percent(node.left), self.percent(node.right))
            case Binary(operator="/"):
                return subtract(self.percent(node.left), self.percent(node.right))
            case Binary(operator="^"):
                log_base = multiply(HUNDRED, call("LOGE", node.left, span=node.span))
                by_base = multiply(node.right, self.percent(node.left))
                return add(by_base, multiply(log_base, self._change(node.right)))
            case Call(function="SQRT"):
                return multiply(Number(0.5), self.percent(node.arguments[0]))
            case Call(function="EXP"):
                return multiply(HUNDRED, self._change(node.arguments[0]))
            case Aggregate(function="PROD"):
                return build.summed(node.over, self.percent(node.body))
        return multiply(divide(HUNDRED, node, node.span), super().rule(node))

    def divisors(self, node: Expression) -> list[Expression]:
        """The factors whose percent change is found by dividing by them, so that they must not reach zero."""
        if not self.varies(node) or self._is_monomial(node):
            return []
        match node:
            case Binary(operator="*" | "/"):
                return self.divisors(node.left) + self.divisors(node.right)
            case (
                Binary(operator="^", left=base)
                | Negate(operand=base)
                | Call(function="SQRT", arguments=(base,))
            ):
                return self.divisors(base)
            case Call(function="EXP"):
                return []
        return [node]

    def _has_only_products(self, node: Expression) -> bool:
        """Whether only products and constant powers of percent-change variables occur."""
        match node:
            case Reference():
                return node.name not in self.levels or not self.levels[node.name].change
            case Binary(operator="*" | "/"):
                return self._is_monomial(node.left) and self._is_monomial(node.right)
            case Binary(operator="^") if not self.varies(node.right):
                return self._is_monomial(node.left)
            case Call(function="SQRT"):
                return self._is_monomial(node.arguments[0])
            case Aggregate(function="PROD"):
                return self._is_monomial(node.body)
        return not self.varies(node)
