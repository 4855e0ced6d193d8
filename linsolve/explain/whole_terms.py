"""The terms of an equation at all of its components at once, for the report."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from linsolve.database.evaluate import Evaluator
from linsolve.database.scope import Scope
from linsolve.explain.find import Relation
from linsolve.explain.rows import LEFT_OVER, Terms
from linsolve.explain.split import Indices, by_variable, is_affine, joined, open_sums
from linsolve.views.report.workings import Role, TermRow, TermValues
from tablo.passes.collect_terms import Term, terms_of
from tablo.tree import build
from tablo.tree.expressions import Aggregate, Expression, Negate, Node, Reference, children
from tablo.tree.print_expression import print_expression
from tablo.tree.statements import Complementarity

MOST_ELEMENTS = 150_000
"""Numbers for the elements of one SUM. A larger one has only its total."""


@dataclass(frozen=True)
class WholeTerms:
    terms: Terms
    relation: Relation
    subtotals: tuple[str, ...]
    titles: tuple[str, str]

    @property
    def scope(self) -> Scope:
        return self.terms.database.scope(self.relation.quantifiers)

    @np.errstate(all="ignore")
    def values(self, subject: Term | None, note: str) -> TermValues:
        terms, scope, weight = self.terms, self.scope, None
        terms.database.values.update(terms.cases[0])
        guard = Evaluator(terms.database).guard(self.relation.quantifiers, scope)
        holds = np.broadcast_to(guard(terms.database) != 0, scope.shape).T if guard else None
        if subject and subject.factor != build.ONE:
            [factor] = self._named_values(subject.factor, scope)
            weight = (subject.variable.name, print_expression(subject.factor), factor)
        columns = ["value"] if terms.linear else [*self.titles, "change"]
        columns += [f"[{name}]" for name in self.subtotals]
        return TermValues(columns, list(self._rows()), holds, weight, note)

    def _rows(self) -> Iterator[TermRow]:
        relation = self.relation
        if isinstance(relation, Complementarity):
            yield from self._side(relation.expression, "expression")
            ends = {
                "variable": relation.variable,
                "lower bound": relation.lower,
                "upper bound": relation.upper,
            }
            for role, node in ends.items():
                if node:
                    yield self._row(f"{role} {print_expression(node)}", "term", node)
            return
        left, right = (
            list(self._side(relation.left, "left side")),
            list(self._side(relation.right, "right side")),
        )
        pairs = list(zip(left[-1].values, right[-1].values, strict=True))
        yield from (*left, *right)
        yield TermRow(
            LEFT_OVER, "left over", [None if a is None or b is None else _less(a, b) for a, b in pairs]
        )

    def _side(self, node: Expression, name: str) -> Iterator[TermRow]:
        for sign, term in build.signed_terms(node):
            if build.is_zero(term):
                continue
            signed = term if sign > 0 else Negate(term)
            parts = list(self._parts(signed))
            below = {text for part in parts for text in part.named}
            row = self._row(f"{'+' if sign > 0 else '-'} {print_expression(term)}", "term", signed)
            named = (
                self._named(term, self.scope) if self.terms.linear or not isinstance(term, Reference) else {}
            )
            yield replace(row, named={text: values for text, values in named.items() if text not in below})
            yield from parts
        yield self._row(name, "total", node)

    def _parts(self, signed: Expression) -> Iterator[TermRow]:
        terms, scope = self.terms, self.scope
        sums = open_sums(signed, terms.variables)
        sizes = [math.prod(terms.database.scope(indices, scope).shape) for indices in sums]
        if any(sums) and max(sizes) * len(terms.cases) <= MOST_ELEMENTS:
            for indices, summand in sums.items():
                row = self._row("outside the sum", "elements" if indices else "part", summand, indices)
                inner = self._named(summand, terms.database.scope(indices, scope))
                outer = self._named(summand, scope) if indices else inner
                yield replace(
                    row, named={text: values for text, values in inner.items() if text not in outer}
                )
        elif terms.linear and len(groups := by_variable(terms_of(signed, terms.variables))) > 1:
            for variable, some in groups.items():
                values = list(_declared(terms.plain(joined(some), scope), scope))
                named = {} if any(one.sums for one in some) else self._named(variable, scope)
                yield TermRow(f"from {print_expression(variable)}", "part", [*values], named)

    def _row(self, text: str, role: Role, node: Expression, over: Indices = ()) -> TermRow:
        terms, scope = self.terms, self.terms.database.scope(over, self.scope)
        found: list[np.ndarray | None] = list(cases := _declared(terms.values(node, scope), scope))
        if not terms.linear:
            affine = is_affine(node, terms.variables)
            found[2:] = [cases[1] - cases[0], *(one - cases[0] if affine else None for one in cases[2:])]
        return TermRow(text, role, found, over=[(one.index, one.set) for one in over])

    def _named(self, node: Node, scope: Scope) -> dict[str, list[np.ndarray]]:
        found = dict.fromkeys(_settled(node, {one.index for one in scope.ranges}))
        return {print_expression(one): self._named_values(one, scope) for one in found}

    def _named_values(self, node: Expression, scope: Scope) -> list[np.ndarray]:
        """In a linear equation, one array. In levels, one for the start and one for the end."""
        terms = replace(self.terms, cases=self.terms.cases[: 1 if self.terms.linear else 2])
        return list(_declared(terms.plain(node, scope), scope))


def _declared(cases: np.ndarray, scope: Scope) -> list[np.ndarray]:
    """With the axes in the order of the indices."""
    return [np.reshape(one, scope.shape).T for one in cases]


def _less(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Rounding noise would not compress, and says nothing."""
    over = left - right
    return np.where(np.abs(over) < 1e-13 * np.abs(left), 0.0, over)


def _settled(node: Node, indices: set[str]) -> Iterator[Reference]:
    """The references that need no other index than these."""
    pending = [(node, indices)]
    while pending:
        node, indices = pending.pop()
        if not isinstance(node, Reference):
            inner = indices - {node.over.index} if isinstance(node, Aggregate) else indices
            pending += [(child, inner) for child in reversed(list(children(node)))]
        elif build.indices_in(node) <= indices:
            yield node
