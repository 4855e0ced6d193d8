"""The linear equations, with their terms and their rows of the matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from math import prod

import numpy as np

from linsolve.database.actions import names_in
from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator, Value
from linsolve.database.layout import Layout
from linsolve.database.links import find_link, needed_by
from linsolve.database.scope import Scope
from linsolve.memo import digest
from tablo.passes.collect_terms import Term, collect_terms
from tablo.source import Span
from tablo.tree import build
from tablo.tree.expressions import Argument, Index
from tablo.tree.model import Model
from tablo.tree.statements import Equation


@dataclass(frozen=True)
class LinearEquation:
    """`points` are the flat points of the scope that have a row; None if all do."""

    name: str
    span: Span | None
    scope: Scope
    terms: list[Term]
    first: int
    count: int
    points: np.ndarray | None

    def rows(self) -> np.ndarray:
        """The row at each point of the scope, or -1."""
        rows = np.arange(self.first, self.first + self.count)
        if self.points is not None:
            numbered, rows = rows, np.full(int(np.prod(self.scope.shape)), -1)
            rows[self.points] = numbered
        return rows.reshape(self.scope.shape)

    def place(self, database: Database, term: Term) -> tuple[Term, Scope, Callable[[], np.ndarray]]:
        """A term in the form in which it is evaluated, its index space, and what gives its row at each point."""
        scope = self.scope
        links: dict[str, Argument] = {}
        while link := find_link(database, term.condition, {over.index for over in term.sums}, scope):
            if not isinstance(link.outer, Index):
                break
            links[link.index] = link.mapped
            variable, factor = build.substitute(term.variable, links), build.substitute(term.factor, links)
            term = Term(variable, factor, term.sums, link.rest and build.substitute(link.rest, links))
            scope = Scope(tuple(one for one in scope.ranges if one.index != link.index))
        for k, over in enumerate(term.sums):
            # A test that holds a later index ties that one instead.
            later = {one.index for one in term.sums[k + 1 :]}
            needed = [test for test in needed_by(term.coefficient) if not later & build.indices_in(test)]
            scope = Evaluator(database).enter(over, needed, scope)

        def rows() -> np.ndarray:
            where = [
                database.positions(links.get(one.index, Index(one.index)), scope, one.set)
                for one in self.scope.ranges
            ]
            inside = reduce(np.logical_and, [positions >= 0 for positions in where])
            return np.where(inside, self.rows()[tuple(reversed(where))], -1)

        return term, scope, rows if links else self.rows


def number_equations(
    model: Model, equations: tuple[Equation, ...], evaluator: Evaluator
) -> list[LinearEquation]:
    numbered: list[LinearEquation] = []
    first, database = 0, evaluator.database
    for equation in equations:
        scope, guard = evaluator.once(_domain, equation)
        # An undefined condition keeps its row, where assembly then reports it.
        points = None if guard is None else scope.where(guard(database) != 0)
        count = prod(scope.shape) if points is None else points.size
        terms = database.memo.call(collect_terms, equation, model.variables)
        make = partial(LinearEquation, equation.name, equation.span, scope, terms, first, count, points)
        # The same object as before, so that what was compiled for it is found again.
        depends_on = (LinearEquation, scope, terms, first, None if points is None else digest(points))
        numbered.append(database.memo.get(depends_on, make))
        first += count
    return numbered


def _domain(evaluator: Evaluator, equation: Equation) -> tuple[Scope, Value | None]:
    scope = evaluator.database.scope(equation.quantifiers)
    return scope, evaluator.guard(equation.quantifiers, scope)


def coefficients_read(equation: LinearEquation, variables: frozenset[str]) -> frozenset[str]:
    """By the terms of these variables."""
    terms = (term for term in equation.terms if equation.count and term.variable.name in variables)
    return names_in(*(term.coefficient for term in terms))


def locate_rows(equations: list[LinearEquation], rows: np.ndarray) -> tuple[Layout, np.ndarray]:
    """A layout of the equations' components, and where these rows fall in it."""
    layout = Layout((equation.name, [one.set for one in equation.scope.ranges]) for equation in equations)
    places = [
        layout[e.name].start + (np.arange(e.count) if e.points is None else e.points) for e in equations
    ]
    return layout, np.concatenate(places)[rows]
