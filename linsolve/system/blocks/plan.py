"""Sort the blocks of equations into those that are always zero, definitions, leaves and the core."""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter
from math import prod

import numpy as np

from linsolve.database.layout import Layout
from linsolve.system.blocks.forms import BIG
from linsolve.system.blocks.terms import BlockEquation, BlockTerm
from tablo.tree.expressions import Element, Index

# A definition's terms, and the terms that use it, may have this many points for each of its rows.
_WIDEST = 4
# A term of up to this many points may use any definition.
_MODEST = 50_000
# A definition's other coefficients may be this many times its pivot. More would magnify rounding in the core.
_STEEPEST = 1e4


@dataclass(frozen=True)
class BlockPlan:
    """Given the core's variables, which are `columns` of the vector, the `definitions` follow in order, then the `leaves`.

    The variables that the `idle` equations define are zero, because no shock reaches them.
    """

    idle: list[BlockEquation]
    definitions: list[BlockEquation]
    core: list[BlockEquation]
    leaves: list[BlockEquation]
    columns: np.ndarray

    @property
    def live(self) -> list[BlockEquation]:
        return self.definitions + self.core + self.leaves


def plan_blocks(equations: list[BlockEquation], variables: Layout, endogenous: np.ndarray) -> BlockPlan:
    """`endogenous` marks the components of the `variables`. The equations get their pivots."""
    whole = {block.name for block in variables if endogenous[block.span].all()}
    for equation in equations:
        equation.candidates = [
            term for term in equation.terms if _can_define(equation, term, endogenous, whole)
        ]
    idle = _set_aside_idle(equations)
    users: dict[str, list[tuple[BlockEquation, BlockTerm]]] = defaultdict(list)
    for equation in (one for one in equations if not one.pivot):
        for term in equation.terms:
            users[term.block.name].append((equation, term))
    leaves = _set_aside_leaves(equations, users)
    users = {name: [use for use in uses if not use[0].pivot] for name, uses in users.items()}
    definitions = _Definitions(users).choose([one for one in equations if not one.pivot])
    unknown = endogenous.copy()
    for pivot in (equation.pivot for equation in equations if equation.pivot):
        if (view := pivot.view(unknown)) is None:
            unknown[pivot.cells] = False
        else:
            view[...] = False
    return BlockPlan(
        idle, definitions, [one for one in equations if not one.pivot], leaves, np.flatnonzero(unknown)
    )


def _can_define(equation: BlockEquation, term: BlockTerm, endogenous: np.ndarray, whole: set[str]) -> bool:
    """Whether each row has its own endogenous component of the term's variable, and no other term has any of those."""
    form = term.form
    indices = [one.name for one in form.variable.arguments if isinstance(one, Index)]
    return (
        form.rows is None
        and not form.sums
        and form.place.outside is None
        and prod(form.place.shape) == equation.count
        and all(isinstance(one, Index | Element) for one in form.variable.arguments)
        and len(set(indices)) == len(indices)
        and not any(
            other.block is term.block and other is not term and other.overlaps(term)
            for other in equation.terms
        )
        and (term.block.name in whole or bool(term.take(endogenous).all()))
    )


def _is_nonzero(term: BlockTerm) -> bool:
    return term.outer is None or bool(term.outer.value.all())


def _set_aside_idle(equations: list[BlockEquation]) -> list[BlockEquation]:
    """An equation whose one term is the whole of a variable makes it zero, which may leave others with one term."""
    idle: list[BlockEquation] = []
    while True:
        zero = set[str]()
        for equation in equations:
            if not equation.pivot and len(equation.terms) == 1 and equation.candidates == equation.terms:
                term = equation.terms[0]
                if (
                    equation.count == prod(term.block.shape)
                    and term.block.name not in zero
                    and _is_nonzero(term)
                ):
                    equation.pivot = term
                    idle.append(equation)
                    zero.add(term.block.name)
        if not zero:
            return idle
        for equation in (one for one in equations if not one.pivot):
            equation.terms = [term for term in equation.terms if term.block.name not in zero]
            equation.candidates = [term for term in equation.candidates if term.block.name not in zero]


def _set_aside_leaves(
    equations: list[BlockEquation], users: dict[str, list[tuple[BlockEquation, BlockTerm]]]
) -> list[BlockEquation]:
    """A leaf defines components that only other leaves use."""
    leaves: list[BlockEquation] = []
    while True:
        found = len(leaves)
        for equation in (one for one in reversed(equations) if not one.pivot):
            for term in equation.candidates:
                others = (
                    use for other, use in users[term.block.name] if other is not equation and not other.pivot
                )
                if not any(map(term.overlaps, others)) and _is_nonzero(term):
                    equation.pivot = term
                    leaves.append(equation)
                    break
        if len(leaves) == found:
            return leaves[::-1]


class _Definitions:
    """Large equations with no long sum are solved for one of their variables, unless that would close a cycle."""

    def __init__(self, users: dict[str, list[tuple[BlockEquation, BlockTerm]]]) -> None:
        self.users = users
        self.defining: dict[str, list[BlockEquation]] = defaultdict(list)

    def choose(self, equations: list[BlockEquation]) -> list[BlockEquation]:
        narrow = [
            one
            for one in equations
            if one.count >= BIG
            and all(t.form.rows is None and t.points <= _WIDEST * one.count for t in one.terms)
        ]
        options = {id(one): self._options(one) for one in narrow}
        chosen = []
        # The largest first, and among equals those with the least choice.
        for equation in sorted(narrow, key=lambda one: (-one.count, len(options[id(one)]))):
            for term in (one for one in options[id(equation)] if not self._definers(one)):
                equation.pivot = term
                self.defining[term.block.name].append(equation)
                if not self._is_circular(equation):
                    chosen.append(equation)
                    break
                self.defining[term.block.name].pop().pivot = None
        return self._in_order(chosen)

    def _options(self, equation: BlockEquation) -> list[BlockTerm]:
        """A variable that much larger terms use would multiply the entries of the core."""
        found = [
            term
            for term in equation.candidates
            if all(
                use.points <= max(_WIDEST * equation.count, _MODEST)
                for _, use in self.users[term.block.name]
                if use.overlaps(term)
            )
            and self._is_stable(equation, term)
        ]
        return sorted(found, key=lambda term: term.outer is not None)

    @staticmethod
    def _is_stable(equation: BlockEquation, pivot: BlockTerm) -> bool:
        limit = _STEEPEST * (np.abs(pivot.outer.value) if pivot.outer else np.ones(()))
        others = (term for term in equation.terms if term is not pivot)
        return bool(limit.all()) and all((np.abs(term.coefficient()) <= limit).all() for term in others)

    def _definers(self, term: BlockTerm) -> list[BlockEquation]:
        return [one for one in self.defining[term.block.name] if one.pivot and one.pivot.overlaps(term)]

    def _needs(self, equation: BlockEquation) -> list[BlockEquation]:
        return [definer for term in equation.others for definer in self._definers(term)]

    def _is_circular(self, equation: BlockEquation) -> bool:
        seen, waiting = set[BlockEquation](), self._needs(equation)
        while waiting:
            if (one := waiting.pop()) is equation:
                return True
            if one not in seen:
                seen.add(one)
                waiting += self._needs(one)
        return False

    def _in_order(self, chosen: list[BlockEquation]) -> list[BlockEquation]:
        return list(TopologicalSorter({one: self._needs(one) for one in chosen}).static_order())
