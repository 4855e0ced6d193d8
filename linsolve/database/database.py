"""The current sets, mappings and values of a model, and where a reference points in them."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from linsolve.database.scope import Scope
from linsolve.database.sets import ElementSet, listing, shape_of, size_of
from linsolve.errors import InputError
from linsolve.memo import Memo
from tablo.source import Span, suggest
from tablo.tree.expressions import Argument, Element, Index, Mapped, Quantifier, Reference

MOST_CELLS = 2**31 - 1


@dataclass(frozen=True)
class SetMapping:
    """`targets` are positions in the codomain, and -1 until they are given."""

    domain: ElementSet
    codomain: ElementSet
    targets: np.ndarray


class Database:
    """`values` are Fortran-ordered, with axes in declared order.

    Databases with the same `structure` have the same sets, mappings and arrays, so they can share compiled code.
    """

    def __init__(self, memo: Memo | None = None) -> None:
        self.memo = memo or Memo()
        self.structure: object = None
        self.sets: dict[str, ElementSet] = {}
        self.mappings: dict[str, SetMapping] = {}
        self.axes: dict[str, tuple[ElementSet, ...]] = {}
        self.values: dict[str, np.ndarray] = {}
        self.given: Database | None = None  # where GIVEN looks, while one agent tries a move

    def fork(self) -> "Database":
        """A database with the same contents, which can change without changing this one."""
        for values in self.values.values():
            if values.flags.writeable:
                values.flags.writeable = False
        other = copy(self)
        other.sets, other.mappings = dict(self.sets), dict(self.mappings)
        other.axes, other.values = dict(self.axes), dict(self.values)
        return other

    def restructure(self, *change: object) -> None:
        self.structure = self.memo.get((self.structure, *change), object)

    def define(self, name: str, elements: ElementSet) -> None:
        content = frozenset([(elements.name, elements.elements, *elements.short.items())])
        self.sets[name] = self.memo.get((ElementSet, content), lambda: elements)
        self.restructure(name, self.sets[name])

    def declare(self, name: str, sets: tuple[str, ...], span: Span | None) -> None:
        """A new array of zeros, which takes no memory until it is assigned."""
        found = self.memo.get((self.structure, name, sets), lambda: self._declared(name, sets, span))
        self.axes[name], self.values[name] = self.structure = found

    def _declared(self, name: str, sets: Iterable[str], span: Span | None) -> list[Any]:
        """The axes and the zeros, in a new list, which can stand for the structure with this array."""
        axes = tuple(self.sets[one] for one in sets)
        if size_of(axes) > MOST_CELLS:
            sizes = " x ".join(f"{one.name} ({len(one):,})" for one in axes)
            raise InputError(f"{name} is too large: {sizes} is over {MOST_CELLS:,} components", span)
        return [axes, np.broadcast_to(0.0, shape_of(axes))]

    def writable(self, name: str) -> np.ndarray:
        """The array itself, copied first if it is shared."""
        values = self.values[name]
        if not values.flags.writeable:
            values = self.values[name] = np.array(values, order="F")
        return values

    def scope(self, quantifiers: Iterable[Quantifier], outer: Scope | None = None) -> Scope:
        scope = outer or Scope()
        for quantifier in quantifiers:
            scope = scope.over(quantifier.index, self.sets[quantifier.set])
        return scope

    def home(self, argument: Index | Mapped, scope: Scope) -> ElementSet:
        """The set that an argument ranges over."""
        if isinstance(argument, Mapped):
            return self.mappings[argument.mapping].codomain
        return scope.ranges[scope.depth(argument.name)].set

    def positions(self, argument: Argument, scope: Scope, within: ElementSet) -> np.ndarray:
        """Where an argument falls in a set at each point of the scope; -1 where it falls outside."""
        if isinstance(argument, Element):
            return np.array(element_position(argument, within))
        if isinstance(argument, Index):
            home, found = scope.positions(argument.name)
        else:
            mapping = self.mappings[argument.mapping]
            _require_complete(argument, mapping)
            inner = self.positions(argument.argument, scope, mapping.domain)
            home, found = mapping.codomain, _lookup(mapping.targets, inner)
        if home is not within:
            inside = _lookup(home.within(within), found)
            if argument.offset:
                # t may lie outside the set while t+1 lies inside it.
                shifted = _lookup(home.within(within), _shift(found, argument.offset, len(home)))
                shifted = np.where(shifted < 0, _lookup(home.within(within, argument.offset), found), shifted)
                return np.where(inside < 0, shifted, _shift(inside, argument.offset, len(within)))
            return inside
        return _shift(found, argument.offset, len(within)) if argument.offset else found

    def cells(self, reference: Reference, scope: Scope) -> np.ndarray:
        """The component that a reference names at each point of the scope, or -1."""
        flat, outside, stride = np.array(0), np.array(False), 1
        for argument, axis in zip(reference.arguments, self.axes[reference.name], strict=True):
            found = self.positions(argument, scope, axis)
            flat, stride = flat + found * stride, stride * len(axis)
            if (found < 0).any():
                outside = outside | (found < 0)
        return np.where(outside, -1, flat) if outside.any() else np.asarray(flat)


def element_position(element: Element, within: ElementSet, span: Span | None = None) -> int:
    if element.name not in within:
        hint = f"{suggest(element.name, within.elements)} {within.name} holds {listing(within.elements, most=12)}."
        raise InputError(
            f'"{element.name}" is not an element of {within.name}', element.span or span, hint.strip()
        )
    return within.positions[element.name.lower()]


def _require_complete(use: Mapped, mapping: SetMapping) -> None:
    if (mapping.targets < 0).any():
        missing = [mapping.domain.elements[k] for k in np.flatnonzero(mapping.targets < 0)]
        raise InputError(
            f"mapping {use.mapping} has no value for {listing(missing)}",
            use.span,
            f"Read it, or give it a formula, for all of {mapping.domain.name} before it is used.",
        )


def _lookup(table: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return np.asarray(np.append(table, -1)[positions])


def _shift(positions: np.ndarray, offset: int, size: int) -> np.ndarray:
    moved = positions + offset
    return np.where((positions < 0) | (moved < 0) | (moved >= size), -1, moved)
