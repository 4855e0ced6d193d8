"""Evaluate the definitions, the core's residual and the leaves, from the core's variables and the shocks."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from math import prod

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.entries import with_data
from linsolve.database.database import Database
from linsolve.system.blocks.forms import BIG
from linsolve.system.blocks.plan import BlockPlan
from linsolve.system.blocks.terms import (
    BlockCoefficient,
    BlockEquation,
    BlockTerm,
    GiveWay,
    contraction,
    require_inside,
)

Getter = Callable[[], np.ndarray]
# Something to add, with its sign and its shape.
Addend = tuple[int, tuple[int, ...], Getter]


class SmallTerms:
    """The core's small terms as one sparse matrix, over the components `used`."""

    def __init__(self, placed: list[tuple[int, BlockTerm]], size: int) -> None:
        spans: dict[BlockCoefficient, slice] = {}
        parts, count = [np.zeros((4, 0), np.int64)], 1
        for first, term in placed:
            source = np.array(0)
            if one := term.inner or term.outer:
                if one not in spans:
                    spans[one] = slice(count, count := count + one.value.size)
                source = np.arange(spans[one].start, spans[one].stop).reshape(one.value.shape)
            rows, entries = _local_rows(term), np.empty((4, *term.form.scope.shape), np.int64)
            entries[0], entries[1], entries[2], entries[3] = rows + first, term.cells, source, term.form.sign
            entries = entries.reshape(4, -1)
            parts.append(
                entries if term.form.rows is None else entries[:, entries[0] < first + prod(term.shape)]
            )
        rows, cells, self._sources, signs = (found := np.concatenate(parts, axis=1))[
            :, np.argsort(found[0], kind="stable")
        ]
        self.used, columns = np.unique(cells, return_inverse=True)
        self._signs, self._buffer = signs.astype(float), np.ones(count)
        starts = np.searchsorted(rows, np.arange(size + 1))
        self.matrix = csr_array((self._signs.copy(), columns, starts), (size, self.used.size))
        self._places = [(one, self._buffer[span].reshape(one.value.shape)) for one, span in spans.items()]
        self.refill()
        self._places = [place for place in self._places if place[0].moves]

    def refill(self) -> None:
        for one, place in self._places:
            place[...] = one.value
        np.multiply(self._buffer.take(self._sources), self._signs, out=self.matrix.data)


def _local_rows(term: BlockTerm) -> np.ndarray:
    """The row, within its equation, of each point of a term."""
    return np.arange(prod(term.shape)).reshape(term.shape) if term.form.rows is None else term.form.rows


class Sweep:
    """`x` holds all the variables. `rows` has each core equation's span among the core's rows."""

    def __init__(self, plan: BlockPlan, size: int) -> None:
        self.plan, self.x, self.size = plan, np.zeros(size), plan.columns.size
        ends = list(accumulate(equation.count for equation in plan.core))
        self.rows = [slice(end - equation.count, end) for equation, end in zip(plan.core, ends, strict=True)]
        placed = [
            (span, term)
            for equation, span in zip(plan.core, self.rows, strict=True)
            for term in equation.terms
        ]
        self.large = [(span, term) for span, term in placed if term.points >= BIG]
        self.small = SmallTerms([(span.start, term) for span, term in placed if term.points < BIG], self.size)
        self._residual = np.zeros(self.size)
        self._sums = [
            (self._residual[span].reshape(equation.shape), *_sum(_addends(large, self.x)))
            for equation, span in zip(plan.core, self.rows, strict=True)
            if (large := [term for term in equation.terms if term.points >= BIG])
        ]
        self._definitions = [_definition(equation, self.x) for equation in plan.definitions]
        self._leaves = [_definition(equation, self.x) for equation in plan.leaves]
        terms = [term for equation in plan.idle + plan.live for term in equation.terms]
        self.coefficients = list(
            dict.fromkeys(one for term in terms for one in (term.inner, term.outer) if one)
        )
        self._moving = [one for one in self.coefficients if one.moves]
        self._straying = [term for term in terms if term.form.place.outside is not None]
        self._idle = [one for equation in plan.idle if (one := equation.terms[0].outer) and one.moves]

    def evaluate(self, database: Database) -> None:
        """Take the coefficients from the database's values."""
        for one in self._moving:
            one.value = one.compiled(database)
        self.small.refill()
        for term in self._straying:
            require_inside(term)
        if not all((np.abs(one.value) > 0).all() for one in self._idle):
            raise GiveWay

    def residual(self, core: np.ndarray) -> np.ndarray:
        """The left sides of the core's equations. The shocks must be in `x`."""
        self.x[self.plan.columns] = core
        for define in self._definitions:
            define()
        self._residual[:] = self.small.matrix @ self.x.take(self.small.used)
        for rows, sign, _, total in self._sums:
            (np.add if sign > 0 else np.subtract)(rows, total(), out=rows)
        return self._residual.copy()

    def finish(self) -> None:
        """The leaves, after the last residual."""
        for define in self._leaves:
            define()

    def scale(self, x: np.ndarray, floor: float) -> np.ndarray:
        """For each row of the core, the sum of its terms' sizes, with a floor under the size of each variable."""
        matrix, sizes = self.small.matrix, dict[object, np.ndarray]()
        scale = with_data(matrix, np.abs(matrix.data)) @ (np.abs(x.take(self.small.used)) + floor)
        for span, term in self.large:
            if (place := term.form.place) not in sizes:
                sizes[place] = np.abs(term.take(x))
                sizes[place] += floor
            scale[span].reshape(term.shape)[...] += _size(term, sizes[place])
        return np.asarray(scale)

    def uncancelled(self, core: np.ndarray, shocked: np.ndarray | None = None) -> np.ndarray:
        """The size that each row of the core would have if no two terms cancelled, in it or in a definition.

        The shocks that are in `x` count too, if their places are given.
        """
        x = np.zeros_like(self.x)
        if shocked is not None:
            x[shocked] = np.abs(self.x[shocked])
        x[self.plan.columns] = np.abs(core)
        for equation in self.plan.definitions:
            pivot = equation.solved_for
            total = sum((_size(term, term.take(x)) for term in equation.others), np.zeros(()))
            _assigning(pivot, x)(total / np.abs(pivot.coefficient()))
        return self.scale(x, 0.0)


def _size(term: BlockTerm, sizes: np.ndarray) -> np.ndarray:
    """The sum in each row of the term's coefficients, without their signs, times the sizes of its components."""
    if term.form.sums and term.inner:
        total = contraction([term.inner.value.shape, sizes.shape], term.shape)(
            np.abs(term.inner.value), sizes
        )
        total = total.reshape(total.shape[max(total.ndim - len(term.shape), 0) :])
    else:
        total = term.to_rows(sizes * np.abs(term.inner.value) if term.inner else sizes)
    return np.asarray(total * np.abs(term.outer.value) if term.outer else total)


def _inner_sum(term: BlockTerm, x: np.ndarray) -> Addend:
    """A term without its outer coefficient."""
    form, inner, view = term.form, term.inner, term.view(x)
    take: Getter = partial(x.take, term.cells) if view is None else lambda: view
    if form.rows is not None:
        rows, count = np.broadcast_to(form.rows, form.scope.shape).ravel(), prod(term.shape)

        def scattered() -> np.ndarray:
            values = np.broadcast_to(inner.value * take() if inner else take(), form.scope.shape)
            return np.bincount(rows, values.ravel(), count + 1)[:count].reshape(term.shape)

        return form.sign, term.shape, scattered
    if not form.sums:
        return form.sign, form.place.shape, take
    shapes = [form.place.shape, *([inner.value.shape] if inner else [])]
    total, shape = (
        contraction(shapes, term.shape),
        np.broadcast_shapes(*shapes, (1,) * len(form.scope.shape))[form.sums :],
    )
    if inner:
        return form.sign, shape, lambda: total(take(), inner.value).reshape(shape)
    return form.sign, shape, lambda: total(take()).reshape(shape)


def _addends(terms: list[BlockTerm], x: np.ndarray) -> list[Addend]:
    """Terms with the same outer coefficient are added before it multiplies them."""
    groups: dict[BlockCoefficient | None, list[Addend]] = {}
    for term in terms:
        groups.setdefault(term.outer, []).append(_inner_sum(term, x))

    def times(outer: BlockCoefficient, sign: int, shape: tuple[int, ...], total: Getter) -> Addend:
        return sign, np.broadcast_shapes(shape, outer.value.shape), lambda: outer.value * total()

    return groups.pop(None, []) + [times(outer, *_sum(own)) for outer, own in groups.items() if outer]


def _pair(first: Addend, second: Addend) -> Addend:
    (sign, shape, left), (other, more, right) = sorted((first, second), key=lambda one: -one[0])
    combine = np.add if sign == other else np.subtract
    return sign, np.broadcast_shapes(shape, more), lambda: combine(left(), right())


def _all_but_last(addends: list[Addend]) -> tuple[Addend, Addend]:
    """Small arrays are added first, so that few operations have the size of the whole equation."""
    addends = sorted(addends, key=lambda one: prod(one[1]))
    while len(addends) > 2:
        first = addends.pop(0)
        sizes = [prod(np.broadcast_shapes(first[1], one[1])) for one in addends[:8]]
        addends.append(_pair(first, addends.pop(sizes.index(min(sizes)))))
        addends.sort(key=lambda one: prod(one[1]))
    return addends[0], addends[1]


def _sum(addends: list[Addend]) -> Addend:
    return addends[0] if len(addends) == 1 else _pair(*_all_but_last(addends))


def _assigning(pivot: BlockTerm, x: np.ndarray) -> Callable[[np.ndarray], None]:
    view = pivot.view(x)
    target, where = (x, pivot.cells) if view is None else (view, ...)
    return lambda values: target.__setitem__(where, values)


def _definition(equation: BlockEquation, x: np.ndarray) -> Callable[[], object]:
    """Writes the pivot's components in place."""
    pivot = equation.solved_for
    if not (addends := _addends(equation.others, x)):
        addends = [(1, (), lambda: np.zeros(()))]
    # The pivot is minus the other terms, over its own coefficient.
    addends = [(-sign * pivot.form.sign, shape, get) for sign, shape, get in addends]
    divisor, view = pivot.outer, pivot.view(x)
    if view is not None and not divisor and len(addends) > 1:
        addends = sorted(_all_but_last(addends), key=lambda one: -one[0])
        (sign, _, left), (other, _, right) = addends
        if sign > 0 and view.ndim == len(equation.shape):
            combine = np.add if other > 0 else np.subtract
            return lambda: combine(left(), right(), out=view)
    (sign, _, total), assign = _sum(addends), _assigning(pivot, x)
    if divisor:
        return lambda: assign(total() / (divisor.value if sign > 0 else -divisor.value))
    return lambda: assign(total() if sign > 0 else -total())
