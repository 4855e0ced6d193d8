"""The linear equations as array operations: each term is a coefficient times a view of one variable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from math import prod
from string import ascii_letters

import numpy as np

from linsolve.database.evaluate import Evaluator, Value
from linsolve.database.layout import Block, Layout
from linsolve.system.blocks.forms import Form, Product, forms_of
from linsolve.system.equations import LinearEquation

Shape = tuple[int, ...]


class GiveWay(Exception):
    """The blocks cannot do this pass. The whole matrix then solves it, or says what is wrong."""


def contraction(shapes: Sequence[Shape], kept: Shape) -> Callable[..., np.ndarray]:
    """Multiplies one or two arrays of these shapes, and sums over the axes that `kept` lacks or has with length 1."""
    joint = np.broadcast_shapes(*shapes)
    kept = ((1,) * len(joint) + kept)[len(kept) :]
    shape = tuple(n if wanted != 1 else 1 for n, wanted in zip(joint, kept, strict=True))
    if shape == joint:
        return np.multiply if len(shapes) == 2 else np.asarray
    letters = ascii_letters[: len(joint)]
    operands = ",".join(letters[len(joint) - len(one) :] for one in shapes)
    result = "".join(letter for letter, n, m in zip(letters, shape, joint, strict=True) if n == m)
    product = partial(np.einsum, f"{operands}->{result}")
    return lambda *arrays: product(*arrays).reshape(shape)


@dataclass(eq=False)
class BlockCoefficient:
    """Terms with the same coefficient share one. `value` is that of the last evaluation."""

    compiled: Value
    reads: frozenset[str]
    moves: bool
    value: np.ndarray


@dataclass(eq=False)
class BlockTerm:
    """A `form` with its coefficients, in an equation of this `shape`. `block` is its variable's."""

    form: Form
    block: Block
    shape: Shape
    inner: BlockCoefficient | None
    outer: BlockCoefficient | None

    @cached_property
    def points(self) -> int:
        return prod(self.form.scope.shape)

    @property
    def cells(self) -> np.ndarray:
        """Its places in the vector of variables. A reference outside a set takes the set's first element."""
        flat, stride = np.array(self.block.start), 1
        for positions, length in zip(self.form.place.positions, self.block.shape, strict=True):
            flat, stride = flat + np.maximum(positions, 0) * stride, stride * length
        return np.asarray(flat)

    def overlaps(self, other: "BlockTerm") -> bool:
        """Whether they may share a component."""
        boxes = zip(self.form.place.box, other.form.place.box, strict=True)
        return self.block is other.block and all(mine & theirs for mine, theirs in boxes)

    def coefficient(self) -> np.ndarray:
        value = np.array(float(self.form.sign))
        for part in (self.outer, self.inner):
            value = value if part is None else value * part.value
        return value

    def view(self, vector: np.ndarray) -> np.ndarray | None:
        """Its components of a vector, along the axes of its scope, where that takes no copy."""
        return self.form.place.view(self.block.view(vector)) if self.form.place.view else None

    def take(self, vector: np.ndarray) -> np.ndarray:
        return vector.take(self.cells) if (view := self.view(vector)) is None else view

    def to_rows(self, values: np.ndarray, combine: np.ufunc = np.add) -> np.ndarray:
        """Combine values over its scope, which are not negative unless they are added, into one for each row."""
        form = self.form
        if form.rows is not None:
            rows, values = (np.broadcast_to(one, form.scope.shape).ravel() for one in (form.rows, values))
            combine.at(found := np.zeros(prod(self.shape) + 1), rows, values)
            return found[:-1].reshape(self.shape)
        if not form.sums:
            return values
        values = np.broadcast_to(
            values, np.broadcast_shapes(values.shape, form.scope.shape[: form.sums] + (1,) * len(self.shape))
        )
        return np.asarray(combine.reduce(values, axis=tuple(range(form.sums))))

    def from_rows(self, values: np.ndarray) -> np.ndarray:
        """Spread a value for each row over its scope."""
        if self.form.rows is None:
            return values
        return np.asarray(np.append(np.broadcast_to(values, self.shape), 0.0)[self.form.rows])

    def to_cells(self, vector: np.ndarray, values: np.ndarray, combine: np.ufunc) -> None:
        """Combine values over its scope into its components of a vector, by `np.minimum` or `np.maximum`."""
        own = ((1,) * values.ndim + self.form.place.shape)[len(self.form.place.shape) :]
        values = combine.reduce(values, axis=tuple(k for k, n in enumerate(own) if n == 1), keepdims=True)
        values = values.reshape(values.shape[max(values.ndim - len(self.form.place.shape), 0) :])
        if (view := self.view(vector)) is None:
            combine.at(vector, *np.broadcast_arrays(self.cells, values))
        else:
            combine(view, values, out=view)


@dataclass(eq=False)
class BlockEquation:
    """A block of equations. If it is a definition, its `pivot` is the term that it is solved for."""

    name: str
    count: int
    shape: Shape
    terms: list[BlockTerm]
    pivot: BlockTerm | None = None
    candidates: list[BlockTerm] = field(default_factory=list)

    @property
    def solved_for(self) -> BlockTerm:
        assert self.pivot is not None
        return self.pivot

    @property
    def others(self) -> list[BlockTerm]:
        return [term for term in self.terms if term is not self.pivot]


def read_blocks(
    evaluator: Evaluator, equations: list[LinearEquation], variables: Layout, moving: set[str]
) -> list[BlockEquation]:
    """At the database's values. A term with a factor that is zero throughout the run is left out."""
    database, shared = evaluator.database, dict[int, BlockCoefficient]()
    empty: dict[str, bool] = {}

    def is_zero(name: str) -> bool:
        if name not in empty:
            empty[name] = name not in moving and not database.values[name].any()
        return empty[name]

    def coefficient(product: Product | None) -> BlockCoefficient | None:
        if product is None:
            return None
        if id(product) not in shared:
            moves, value = not product.reads.isdisjoint(moving), np.asarray(product.compiled(database))
            if not np.isfinite(value.sum()):
                raise GiveWay
            shared[id(product)] = BlockCoefficient(product.compiled, product.reads, moves, value)
        return shared[id(product)]

    blocks = []
    for equation in (one for one in equations if one.count):
        wanted = frozenset(term.variable.name for term in equation.terms if term.variable.name in variables)
        shape, terms = equation.scope.shape if equation.points is None else (equation.count,), []
        for form in evaluator.once(forms_of, equation, wanted):
            # Even a term that is left out must have a coefficient that is defined.
            term = BlockTerm(
                form, variables[form.place.name], shape, coefficient(form.inner), coefficient(form.outer)
            )
            require_inside(term)
            if not any(map(is_zero, form.plain_factors)):
                terms.append(term)
        blocks.append(BlockEquation(equation.name, equation.count, shape, terms))
    return blocks


def require_inside(term: BlockTerm) -> None:
    """A reference may stray outside a set only where its coefficient is zero."""
    if (outside := term.form.place.outside) is not None and (outside & (term.coefficient() != 0)).any():
        raise GiveWay
