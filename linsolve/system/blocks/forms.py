"""What is known of a term before any data are seen: where its variable lies, and how its coefficient splits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from math import prod

import numpy as np

from linsolve.database.actions import names_in
from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator, Value, View, plain_view
from linsolve.database.scope import Scope
from linsolve.memo import digest
from linsolve.memory import require_memory
from linsolve.system.equations import LinearEquation
from tablo.passes.collect_terms import Term
from tablo.tree import build
from tablo.tree.expressions import Binary, Condition, Expression, Negate, Number, Reference

# Points. A smaller term costs more in calls than in arithmetic.
BIG = 800
# A factor, and 1 if it multiplies or -1 if it divides.
Factor = tuple[Expression, int]
Factors = tuple[list[Factor], list[Condition]]


@dataclass(frozen=True, eq=False)
class Place:
    """Where a reference lies in its variable.

    `positions` has, for each of the variable's axes, its place at each point of the scope, or -1 where it is `outside`.
    They broadcast to `shape`. `box` has the same as a bit mask for each axis.
    """

    name: str
    view: View | None
    positions: tuple[np.ndarray, ...]
    shape: tuple[int, ...]
    box: tuple[int, ...]
    outside: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Product:
    """Equal products over equal scopes are one object."""

    compiled: Value
    reads: frozenset[str]


@dataclass(frozen=True, eq=False)
class Form:
    """The term is `sign * outer * sum(inner * variable)`, over the first `sums` axes of its scope.

    The other axes are the equation's. Or else it has `rows`, which say where each point is added, and no `outer`.
    `plain_factors` name the coefficients that multiply the whole of it.
    """

    variable: Reference
    place: Place
    scope: Scope
    sign: int
    inner: Product | None
    outer: Product | None
    plain_factors: tuple[str, ...]
    sums: int
    rows: np.ndarray | None


def forms_of(evaluator: Evaluator, equation: LinearEquation, wanted: frozenset[str]) -> list[Form]:
    terms = (term for term in equation.terms if term.variable.name in wanted)
    placed = (equation.place(evaluator.database, term) for term in terms)
    return [
        _form(evaluator, equation, term, scope, rows) for term, scope, rows in placed if 0 not in scope.shape
    ]


def _form(
    evaluator: Evaluator, equation: LinearEquation, term: Term, scope: Scope, rows: Callable[[], np.ndarray]
) -> Form:
    require_memory(2 * prod(scope.shape), f"equation {equation.name}")
    database, own = evaluator.database, [one.index for one in equation.scope.ranges]
    place = database.memo.get(
        _key(database, term.variable, scope), partial(_place, database, term.variable, scope)
    )
    sums, (sign, factors) = len(scope.ranges) - len(own), _factors(term.factor)
    regular = (
        equation.points is None
        and [one.index for one in scope.ranges[: len(own)]] == own
        and ((1,) * len(scope.shape) + place.shape)[len(place.shape) :][:sums] == scope.shape[:sums]
    )
    inside: Factors = factors, build.conjuncts(term.condition)
    outside: Factors = [], []
    local = None
    if not regular:
        # The spare last row takes the points that are in no equation.
        local = np.where((found := rows()) < 0, equation.count, found - equation.first)
    elif not sums:
        inside, outside = outside, inside
    elif prod(scope.shape) >= BIG:
        inside, outside = _taken_out(inside, {one.index for one in scope.ranges[len(own) :]})
    plain = tuple(node.name for node, power in factors if power > 0 and isinstance(node, Reference))
    inner, outer = _product(evaluator, inside, scope), _product(evaluator, outside, equation.scope)
    return Form(term.variable, place, scope, sign, inner, outer, plain, sums if regular else 0, local)


def _key(database: Database, node: Expression, scope: Scope) -> tuple[object, ...]:
    """In a frozenset, the memo compares a tree by its value."""
    ranges = (
        (one.index, one.set.name, None if one.tied is None else (one.tied.shape, digest(one.tied)))
        for one in scope.ranges
    )
    return Form, database.structure, frozenset([(node, *ranges)])


def _place(database: Database, variable: Reference, scope: Scope) -> Place:
    axes, box = database.axes[variable.name], []
    positions = tuple(
        database.positions(one, scope, axis) for one, axis in zip(variable.arguments, axes, strict=True)
    )
    for found, axis in zip(positions, axes, strict=True):
        marks = np.zeros(len(axis) + 1, bool)
        marks[found] = True
        box.append(int.from_bytes(np.packbits(marks[:-1]).tobytes()))
    strays = [found < 0 for found in positions if found.min() < 0]
    shape = np.broadcast_shapes(*(found.shape for found in positions))
    view, outside = plain_view(database, variable, scope), reduce(np.logical_or, strays) if strays else None
    return Place(variable.name, view, positions, shape, tuple(box), outside)


def _factors(node: Expression) -> tuple[int, list[Factor]]:
    """The sign and the factors of a product. A divisor stays whole, so that it is undefined just where it was."""
    if isinstance(node, Negate):
        sign, found = _factors(node.operand)
        return -sign, found
    if isinstance(node, Binary) and node.operator == "*":
        (first, left), (second, right) = _factors(node.left), _factors(node.right)
        return first * second, left + right
    if isinstance(node, Binary) and node.operator == "/":
        sign, left = _factors(node.left)
        return sign, [*left, (node.right, -1)]
    if isinstance(node, Number) and abs(node.value) == 1:
        return int(node.value), []
    return 1, [(node, 1)]


def _taken_out(whole: Factors, summed: set[str]) -> tuple[Factors, Factors]:
    """What depends on the summed indices, and what can multiply the sum instead.

    A test guards every factor, so a term with one stays whole.
    """
    factors, tests = whole
    if tests:
        return whole, ([], [])
    varies = [bool(build.indices_in(node) & summed) for node, _ in factors]
    inside, outside = (
        [one for one, flag in zip(factors, varies, strict=True) if flag == side] for side in (True, False)
    )
    return (inside, []), (outside, [])


def _product(evaluator: Evaluator, parts: Factors, scope: Scope) -> Product | None:
    """Small factors are multiplied first."""
    factors, tests = parts
    if not factors and not tests:
        return None
    node: Expression = build.ONE
    for factor, power in sorted(factors, key=lambda one: len(build.indices_in(one[0]))):
        node = build.multiply(node, factor) if power > 0 else build.divide(node, factor)
    node = build.when(build.both(*tests), node)
    # A reference over fewer indices gives the same array in any scope that begins with them.
    used = build.indices_in(node)
    depth = max((k + 1 for k, one in enumerate(scope.ranges) if one.index in used), default=0)
    scope, database = Scope(scope.ranges[:depth]), evaluator.database
    return database.memo.get(
        (Product, *_key(database, node, scope)),
        lambda: Product(evaluator.compile(node, scope), names_in(node)),
    )
