"""Compile an expression into one NumPy operation for each node, over the whole index space."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array

from linsolve.database import functions
from linsolve.database.common_parts import CommonParts, in_one_pass
from linsolve.database.common_parts import Value as Value
from linsolve.database.database import Database
from linsolve.database.links import MappingLink, find_link, needed_by, only_matches, solved_for
from linsolve.database.scope import Scope
from linsolve.database.sets import ElementSet
from linsolve.errors import InputError
from linsolve.readings import reader
from tablo.tree import build
from tablo.tree import expressions as ex
from tablo.tree.statements import Zerodivide

T = TypeVar("T")
View = Callable[[np.ndarray], np.ndarray]

_WHOLE = slice(None)
_ARITHMETIC: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "^": functions.power,
}


@dataclass(frozen=True)
class Evaluator:
    """The defaults for division by zero are None where it is an error. `slack` loosens =, <= and >=."""

    database: Database
    zero_by_zero: ex.Expression | None = None
    nonzero_by_zero: ex.Expression | None = None
    slack: float = 0.0
    common: CommonParts | None = None

    def on(self, database: Database) -> "Evaluator":
        return replace(self, database=database)

    def once(self, compiler: Callable[..., T], *arguments: object) -> T:
        """`compiler(self, *arguments)`, which must not depend on the database's values."""
        depends_on = (compiler, self.database.structure, self.zero_by_zero, self.nonzero_by_zero, self.slack)
        return self.database.memo.get((*depends_on, *arguments), lambda: compiler(self, *arguments))

    def value(self, node: ex.Expression | ex.Condition, scope: Scope) -> np.ndarray:
        compiled = self.truth(node, scope) if isinstance(node, ex.Condition) else self.compile(node, scope)
        return compiled(self.database)

    def sharing(self, *nodes: ex.Node) -> "Evaluator":
        """For compiling these together. Evaluate them within `one_pass`."""
        return replace(self, common=CommonParts(nodes))

    def compile(self, node: ex.Expression, scope: Scope) -> Value:
        if (common := self.common) is None:
            value = replace(self, common=(common := CommonParts([node]))).compile(node, scope)
            return in_one_pass(value) if common.nodes else value
        if id(node) not in common.nodes:
            return self._compile(node, scope)
        found = common.find(node, scope, self.slack)
        return found or common.keep(node, scope, self.slack, self._compile(node, scope))

    def _compile(self, node: ex.Expression, scope: Scope) -> Value:
        match node:
            case ex.Number():
                return _constant(np.array(float(node.value)))
            case ex.Reference():
                return self._reference(node, scope)
            case ex.Negate():
                operand = self.compile(node.operand, scope)
                return lambda data: -operand(data)
            case ex.Binary():
                return self._binary(node, scope)
            case ex.Call():
                return self._call(node, scope)
            case ex.Aggregate():
                return self._aggregate(node, scope)
            case ex.If():
                condition, value = self.exact.truth(node.condition, scope), self.compile(node.value, scope)
                return _where(condition, value, 0.0)
            case ex.Position():
                return _constant(self._position(node, scope))

    def truth(self, node: ex.Condition, scope: Scope) -> Value:
        match node:
            case ex.Compare():
                left, right = self.compile(node.left, scope), self.compile(node.right, scope)
                if self.slack:
                    return lambda data: functions.compare(node.operator, left(data), right(data), self.slack)
                return _comparison(node.operator, left, right)
            case ex.CompareElements():
                return _constant(self._compare_elements(node, scope))
            case ex.Member(argument=ex.Element() as element):
                return _constant(np.array(element.name in self.database.sets[node.set]))
            case ex.Member():
                return _constant(
                    self.database.positions(node.argument, scope, self.database.sets[node.set]) >= 0
                )
            case ex.Logic():
                left, right = self.truth(node.left, scope), self.truth(node.right, scope)
                return lambda data: functions.logic(node.operator, left(data), right(data))
            case ex.Not():
                operand = self.exact.truth(node.operand, scope)
                return lambda data: ~found if (found := operand(data)).dtype == bool else 1 - found

    def guard(self, quantifiers: Iterable[ex.Quantifier], scope: Scope) -> Value | None:
        """All the quantifiers' conditions together, if they have any."""
        condition = build.both(*(quantifier.condition for quantifier in quantifiers))
        return None if condition is None else self.exact.truth(condition, scope)

    def enter(self, over: ex.Quantifier, needed: Iterable[ex.Condition], scope: Scope) -> Scope:
        """The scope within a sum whose terms count only if all that is `needed` holds. The caller still tests that."""
        elements = self.database.sets[over.set]
        inner, known = scope.over(over.index, elements), {one.index for one in scope.ranges}
        for test in needed if len(elements) else ():
            indices = build.indices_in(test)
            if over.index in indices and (others := indices - {over.index}) and others <= known:
                sides = self._sides(test, over.index, inner)
                if sides and (tied := only_matches(sides[0].ravel(), sides[1])) is not None:
                    return scope.over(over.index, elements, tied)
        return inner

    def _sides(self, test: ex.Condition, index: str, scope: Scope) -> tuple[np.ndarray, np.ndarray] | None:
        """Of an equality that no data can change: the side that holds the index alone, and the other."""
        if isinstance(test, ex.CompareElements) and test.operator == "=":
            left, right = self._ranks(test, self._common_set(test, scope), scope)
            return (left, right) if index in build.indices_in(test.left) else (right, left)
        if isinstance(test, ex.Compare) and test.operator == "=" and (sides := solved_for(index, test)):
            return self.value(sides[0], scope), self.value(sides[1], scope)
        return None

    def after(self, zerodivide: Zerodivide) -> "Evaluator":
        if zerodivide.kind == "zero_by_zero":
            return replace(self, zero_by_zero=zerodivide.value)
        return replace(self, nonzero_by_zero=zerodivide.value)

    @property
    def exact(self) -> "Evaluator":
        return replace(self, slack=0.0) if self.slack else self

    def _reference(self, node: ex.Reference, scope: Scope) -> Value:
        name = node.name
        if (view := plain_view(self.database, node, scope)) is not None:
            return lambda data: view(data.values[name])
        cells = self.database.cells(node, scope)
        if not self.database.values[name].size:
            return _constant(np.full(cells.shape, np.nan))
        if (outside := cells < 0).any():
            return lambda data: np.where(outside, np.nan, data.values[name].ravel("F")[cells])
        return lambda data: data.values[name].ravel("F")[cells]

    def _binary(self, node: ex.Binary, scope: Scope) -> Value:
        left, right = self.compile(node.left, scope), self.compile(node.right, scope)
        if node.operator == "^" and ((exponent := build.literal(node.right)) is None or exponent % 1):
            return _fractional_power(left, right)
        if node.operator != "/":
            operation = _ARITHMETIC[node.operator]
            return lambda data: operation(left(data), right(data))
        if build.literal(node.right):
            return lambda data: left(data) / right(data)
        zero, other = (
            self.compile(default or ex.Number(np.nan), Scope())
            for default in (self.zero_by_zero, self.nonzero_by_zero)
        )

        def quotient(data: Database) -> np.ndarray:
            top, bottom = left(data), right(data)
            if readings := reader():
                readings.note_divisor(quotient, node.span, bottom)
            return functions.divide(top, bottom, float(zero(data)), float(other(data)))

        return quotient

    def _call(self, node: ex.Call, scope: Scope) -> Value:
        arguments = [self.compile(argument, scope) for argument in node.arguments]
        if node.function == "RANDOM":
            # Drawn once, and seeded by the place in the text, so that a run can be repeated.
            seed = [node.span.start if node.span else 0, *(one.held or 0 for one in scope.ranges)]
            draws, (low, high) = np.random.default_rng(seed).random(scope.shape), arguments
            return lambda data: low(data) + draws * (high(data) - low(data))
        if node.function == "GIVEN":
            return lambda data: arguments[0](data.given or data)
        function = functions.FUNCTIONS[node.function]
        if node.function not in functions.READINGS:
            return lambda data: function(*(argument(data) for argument in arguments))
        kind, read = functions.READINGS[node.function]

        def watched(data: Database) -> np.ndarray:
            values = [argument(data) for argument in arguments]
            if readings := reader():
                readings.note(watched, kind, read(*values))
            return function(*values)

        return watched

    def _aggregate(self, node: ex.Aggregate, scope: Scope) -> Value:
        inner = self.database.scope([node.over], scope)
        combine, empty = functions.AGGREGATES[node.function]
        count, depth = inner.shape[0], len(inner.ranges)
        if count == 0:
            return _constant(np.array(empty))

        def spread(values: np.ndarray) -> np.ndarray:
            """Give the index its axis, even if the values do not depend on it."""
            if values.ndim == depth and values.shape[0] == count:
                return values
            return np.broadcast_to(values, np.broadcast_shapes(values.shape, (count,) + (1,) * (depth - 1)))

        if node.function == "SUM" and (
            link := find_link(self.database, node.over.condition, {node.over.index}, scope)
        ):
            linked = link.applied(build.when(link.rest, node.body))
            if link.index not in build.indices_in(linked):
                return self._linked_sum(linked, link, inner, spread)
        needed = build.conjuncts(node.over.condition) + (
            needed_by(node.body) if node.function == "SUM" else []
        )
        inner = self.enter(node.over, needed, scope)
        guard, body, count = self.guard([node.over], inner), node.body, inner.shape[0]
        if guard is None and node.function == "SUM" and isinstance(body, ex.Binary) and body.operator == "*":
            # The product over all the indices may be far larger than its factors or the sum.
            left, right = self.compile(body.left, inner), self.compile(body.right, inner)
            return lambda data: np.einsum("i...,i...->...", spread(left(data)), spread(right(data)))
        value = self.compile(body, inner)
        terms = value if guard is None else _where(guard, value, empty)
        if node.function not in ("MAXS", "MINS"):
            return lambda data: combine.reduce(spread(terms(data)), axis=0)

        def extreme(data: Database) -> np.ndarray:
            values = spread(terms(data))
            if readings := reader():
                readings.note(extreme, "largest", values * (1 if node.function == "MAXS" else -1))
            return combine.reduce(values, axis=0)

        return extreme

    def _linked_sum(self, term: ex.Expression, link: MappingLink, inner: Scope, spread: View) -> Value:
        body, codomain = self.compile(term, inner), self.database.home(link.mapped, inner)
        wanted, owners = (
            self.database.positions(side, inner, codomain) for side in (link.outer, link.mapped)
        )
        owners = owners.ravel()
        members = np.flatnonzero(owners >= 0)
        gather = csr_array(
            (np.ones(members.size), (owners[members], members)), shape=(len(codomain) + 1, owners.size)
        )
        # The spare last row serves an argument that falls outside the set.
        gather, axis = gather[wanted.ravel()], -wanted.ndim

        def total(data: Database) -> np.ndarray:
            values = spread(body(data))
            sums = (gather @ values.reshape(len(values), -1)).reshape(wanted.size, *values.shape[1:])
            return sums.swapaxes(0, axis)[0]

        return total

    def _position(self, node: ex.Position, scope: Scope) -> np.ndarray:
        if node.set is not None:
            within = self.database.sets[node.set]
        elif isinstance(node.argument, ex.Element):
            raise InputError("$POS of an element needs the set to look in", node.span)
        else:
            within = self.database.home(node.argument, scope)
        found = self.database.positions(node.argument, scope, within)
        return np.where(found < 0, np.nan, found + 1.0)

    def _compare_elements(self, node: ex.CompareElements, scope: Scope) -> np.ndarray:
        within = self._common_set(node, scope)
        if node.operator in ("=", "<>") and any(self._is_foreign(s, within) for s in (node.left, node.right)):
            return np.array(node.operator == "<>")
        return np.asarray(functions.COMPARISONS[node.operator](*self._ranks(node, within, scope)))

    def _common_set(self, node: ex.CompareElements, scope: Scope) -> ElementSet:
        sides = (node.left, node.right)
        homes = [self.database.home(side, scope) for side in sides if not isinstance(side, ex.Element)]
        if not homes:
            homes = [ElementSet("", [side.name]) for side in sides if isinstance(side, ex.Element)]
        within = max(homes, key=len)
        if any((home.within(within) < 0).any() for home in homes):
            within = ElementSet(
                "", {e.lower(): e for home in (within, *homes) for e in home.elements}.values()
            )
        return within

    def _ranks(self, node: ex.CompareElements, within: ElementSet, scope: Scope) -> list[np.ndarray]:
        sides = (node.left, node.right)
        left, right = (self.database.positions(side, scope, within) for side in sides)
        # An offset that runs off an end lies beyond every element.
        return [
            np.where(found < 0, np.copysign(np.inf, getattr(side, "offset", 0)), found)
            for found, side in zip((left, right), sides, strict=True)
        ]

    def _is_foreign(self, side: ex.Argument, within: ElementSet) -> bool:
        """An element of another set is merely unequal; one of no set is a misspelling."""
        if not isinstance(side, ex.Element) or side.name in within:
            return False
        return any(side.name in other for other in self.database.sets.values())


def plain_view(database: Database, reference: ex.Reference, scope: Scope) -> View | None:
    """Slice and transpose an array to the scope's axes, where that takes no copy."""
    key: list[int | slice] = []
    depths: list[int] = []
    for argument, axis in zip(reference.arguments, database.axes[reference.name], strict=True):
        if isinstance(argument, ex.Index):
            if (one := scope.ranges[depth := scope.depth(argument.name)]).tied is not None:
                return None
            if one.set is axis and one.held is None and not argument.offset and len(axis):
                key.append(_WHOLE)
                depths.append(depth)
                continue
        found = database.positions(argument, scope, axis).ravel()
        if isinstance(argument, ex.Mapped) or not found.size or found[0] < 0 or (np.diff(found) != 1).any():
            return None
        if isinstance(argument, ex.Element):
            key.append(int(found[0]))
        else:
            key.append(slice(found[0], found[-1] + 1))
            depths.append(scope.depth(argument.name))
    if len(set(depths)) < len(depths):
        return None
    order = sorted(range(len(depths)), key=lambda k: -depths[k])
    cut = (*key, ...)
    spread = (*(slice(None) if k in depths else None for k in range(max(depths, default=-1), -1, -1)), ...)
    # Views are taken thousands of times in a pass, and most need only some of these steps.
    if any(part is not _WHOLE for part in key):
        return lambda values: values[cut].transpose(order)[spread]
    if None in spread:
        return lambda values: values.transpose(order)[spread]
    return lambda values: values.transpose(order)


def _comparison(operator: str, left: Value, right: Value) -> Value:
    def compared(data: Database) -> np.ndarray:
        one, other = left(data), right(data)
        if readings := reader():
            readings.note(compared, functions.MARGINS[operator], one - other)
        return functions.compare(operator, one, other)

    return compared


def _fractional_power(left: Value, right: Value) -> Value:
    def raised(data: Database) -> np.ndarray:
        base = left(data)
        if (readings := reader()) and not readings.of_divisors:
            readings.note(raised, "base", base.copy())
        return functions.power(base, right(data))

    return raised


def _where(condition: Value, value: Value, otherwise: float) -> Value:
    def selected(data: Database) -> np.ndarray:
        holds, readings = condition(data), reader()
        known = len(readings.signs) if readings else 0
        found = value(data)
        if readings and len(readings.signs) > known:
            readings.guard_divisors(known, holds == 1)
        return functions.select(holds, found, otherwise)

    return selected


def _constant(value: np.ndarray) -> Value:
    return lambda data: value
