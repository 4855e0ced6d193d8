"""How far the levels equations are from holding."""

from collections.abc import Iterable

import numpy as np

from linsolve.database import diagnose
from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator, Value
from linsolve.database.scope import Scope
from linsolve.errors import SolveError
from linsolve.system.equations import LinearEquation
from tablo.source import Span
from tablo.tree import build
from tablo.tree.expressions import Aggregate, Binary, Call, Expression, If, Negate, Quantifier, once_a_node
from tablo.tree.statements import Equation


class Residuals:
    """The residual of each row, in the units of its linear form; zero for linear equations."""

    def __init__(
        self, evaluator: Evaluator, equations: list[LinearEquation], residuals: dict[str, Expression]
    ) -> None:
        self.evaluator, self.size = evaluator, sum(equation.count for equation in equations)
        self._parts = [
            (
                equation,
                residuals[equation.name],
                evaluator.once(Evaluator.compile, residuals[equation.name], equation.scope),
            )
            for equation in equations
            if equation.name in residuals and equation.count
        ]

    def values(self) -> np.ndarray:
        found, database = np.zeros(self.size), self.evaluator.database
        for equation, _, value in self._parts:
            rows = found[equation.first : equation.first + equation.count]
            if equation.points is None:
                rows.reshape(equation.scope.shape)[...] = value(database)
            else:
                rows[:] = np.broadcast_to(value(database), equation.scope.shape).ravel()[equation.points]
        if not np.isfinite(found).all():
            raise self._undefined(np.flatnonzero(~np.isfinite(found)))
        return found

    def _undefined(self, rows: np.ndarray) -> SolveError:
        equation, expression, _ = next(p for p in self._parts if rows[0] < p[0].first + p[0].count)
        bad = rows[rows < equation.first + equation.count] - equation.first
        bad, where = bad if equation.points is None else equation.points[bad], f"equation {equation.name}"
        return diagnose.undefined(self.evaluator, expression, equation.scope, bad, where, equation.span)


def evaluate(
    evaluator: Evaluator,
    expression: Expression,
    quantifiers: tuple[Quantifier, ...],
    where: str,
    span: Span | None,
) -> np.ndarray:
    """An expression at every point of its quantifiers, with axes in their order; zero where a condition is false."""
    scope, expression, compiled = evaluator.once(_quantified, expression, quantifiers)
    values = compiled(evaluator.database)
    if (bad := scope.where(~np.isfinite(values))).size:
        raise diagnose.undefined(evaluator, expression, scope, bad, where, span)
    return np.array(np.broadcast_to(values, scope.shape).T)


def _quantified(
    evaluator: Evaluator, expression: Expression, quantifiers: tuple[Quantifier, ...]
) -> tuple[Scope, Expression, Value]:
    scope = evaluator.database.scope(quantifiers)
    expression = build.when(build.both(*(quantifier.condition for quantifier in quantifiers)), expression)
    return scope, expression, evaluator.compile(expression, scope)


def rounding(database: Database, levels: Iterable[str]) -> float:
    """What an exact solve may leave of a zero, given the usual size of these levels variables."""
    sizes = [size for name in levels if (size := float(np.abs(database.values[name]).max(initial=0)))]
    # At a corner, most of them may be such leavings themselves.
    least = 1e-20 * max(sizes, default=0)
    real = [size for size in sizes if size > least]
    return 1e-13 * float(np.median(real)) if real else 0.0


def imbalance(evaluator: Evaluator, equation: Equation, noise: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Left minus right of a levels equation, and the sum of the sizes of its terms. Terms under `noise` are zero."""
    memo = evaluator.database.memo
    difference = memo.call(Binary, "-", equation.left, equation.right)
    residual, size = (
        evaluate(evaluator, part, equation.quantifiers, f"equation {equation.name}", equation.span)
        for part in (difference, memo.call(magnitude, difference))
    )
    return np.where(size > noise, residual, 0.0), size


def magnitude(whole: Expression) -> Expression:
    """What an expression would come to if none of its terms cancelled."""

    @once_a_node
    def size(node: Expression) -> Expression:
        match node:
            case Negate():
                return size(node.operand)
            case Binary(operator="+" | "-"):
                return build.add(size(node.left), size(node.right))
            case Binary(operator="*"):
                return build.multiply(size(node.left), size(node.right))
            case Binary(operator="/"):
                return build.divide(size(node.left), build.call("ABS", node.right))
            case If():
                return build.when(node.condition, size(node.value))
            case Aggregate(function="SUM"):
                return build.summed(node.over, size(node.body))
            case Call(function="LOGE" | "LOG10"):
                # A logarithm is uncertain by its argument's relative error, even where it is zero.
                return build.add(build.call("ABS", node), build.ONE)
        return build.call("ABS", node)

    return size(whole)
