"""The whole answer: an equation's text, how to read the numbers, and a table for each component."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from linsolve.database.actions import names_in
from linsolve.database.evaluate import Evaluator
from linsolve.database.scope import Scope
from linsolve.database.sets import listing
from linsolve.errors import InputError, LinsolveError
from linsolve.explain import find
from linsolve.explain.between import Between, is_deviation
from linsolve.explain.coefficients import Coefficients
from linsolve.explain.find import Relation
from linsolve.explain.reading import coefficient_titles, level_titles, reading_notes
from linsolve.explain.rebuild import Rebuilt, as_solved
from linsolve.explain.rows import Row, Terms
from linsolve.explain.split import by_variable
from linsolve.explain.tables import coefficient_table, levels_table, linear_table
from linsolve.explain.term_coefficients import used_by
from linsolve.simulation.simulation import Slice
from linsolve.solution.constraint import STATES
from linsolve.solution.solution import Solution
from linsolve.views.columns import number, pairs
from tablo.passes.collect_terms import Term, terms_of
from tablo.tree import build
from tablo.tree.expressions import Binary
from tablo.tree.model import Model
from tablo.tree.print_expression import print_expression
from tablo.tree.print_model import print_statement
from tablo.tree.statements import Complementarity, Equation

_COMPONENTS, _ELEMENTS = 5, 10


@np.errstate(all="ignore")
def explain(
    solution: Solution, target: Slice, updated: bool = False, by_element: bool = False, top: int | None = None
) -> list[str]:
    """`top` limits both the components and the elements of each SUM."""
    coefficients = Coefficients(solution)
    model, whole = coefficients.model, solution.ends.after if solution.ends else solution
    known, lines = find.relations(model), []
    if relation := known.get(target.name.lower()):
        chosen = find.positions(whole, relation, target)
    else:
        names = find.variable_names(as_solved(model), known, target)
        holders = find.holders(known, names)
        relation = next((known[key] for name in names if (key := f"e_{name.lower()}") in known), None)
        if relation is None:
            heading = f"The model has no equation E_{names[0]}. {names[0]} is in{':' if holders else ' no equation.'}"
            listed = pairs([(find.title(one), " ".join(one.label.split())) for one in holders])
            return [heading, *(f"  {line}" for line in listed)]
        chosen = find.variable_positions(whole, relation, names, target)
        if others := [one.name for one in holders if one is not relation]:
            also = "also " if len(others) < len(holders) else f"not in {relation.name}, but "
            lines = [f"{names[0]} is {also}in {listing(others, most=12)}.", ""]
    if solution.uncertainty:
        raise InputError(
            f"cannot give the values of {relation.name}'s terms: the solution has a scenario tree, "
            "and an equation need not hold at the expected levels",
            hint="\n".join(
                [*_heading(model, relation), "linsolve show gives each variable's level in every scenario."]
            ),
        )
    rebuilt = coefficients.rebuilt
    terms = rebuilt_terms(rebuilt, relation, updated, (top or _ELEMENTS) if by_element else None)
    subject = subject_of(model, relation) if terms.linear else None
    points, count = _points(terms, relation, chosen, subject, top or _COMPONENTS)
    if not count:
        raise InputError(
            f"{find.title(relation)} has no component for {target}", hint="See its sets and conditions."
        )
    lines += [
        *_heading(model, relation),
        "",
        *reading_notes(rebuilt, relation, terms.linear, updated, "--updated"),
    ]
    arrays = {**rebuilt.model.coefficients, **(rebuilt.model.levels if terms.linear else {})}
    labels = {name: arrays[name].label for name in names_in(relation) if name in arrays}
    ends = [rebuilt.beginning(names_in(relation))]
    try:
        ends += [rebuilt.end(names_in(relation))] if labels else []
    except LinsolveError as error:
        when = "in the policy" if is_deviation(solution) else "after the simulation"
        lines.append(f"The coefficients have no values {when}: {error.message}.")
    both = replace(terms, cases=[{name: end[name] for name in names_in(relation)} for end in ends])
    for point in points:
        rows = _rows(terms, relation, point)
        lines += ["", *_component(solution, terms, relation, point, subject, rows)]
        if used := list(used_by(both, relation, labels, point, rows)):
            lines += ["", *coefficient_table(used, labels, coefficient_titles(solution))]
    if len(points) < count:
        largest = f"{subject.variable.name} moves" if subject else "the terms move"
        lines += [
            "",
            f"Showing {len(points)} of {count:,} components: where {largest} most. Name a slice, or use --top.",
        ]
    return lines


def rebuilt_terms(
    rebuilt: Rebuilt | Between, relation: Relation, updated: bool, elements: int | None
) -> Terms:
    model, names = rebuilt.model, names_in(relation)
    if isinstance(rebuilt, Between):
        rebuilt.require_alike(relation)
    subtotals = range(len(rebuilt.solution.subtotal_names))
    if linear := isinstance(relation, Equation) and not relation.levels:
        data = rebuilt.end(names) if updated else rebuilt.beginning(names)
        cases = [data | rebuilt.results(k) for k in (None, *subtotals)]
    else:
        start = rebuilt.beginning(names)
        cases = [start, rebuilt.end(names), *(start | rebuilt.levels(k) for k in subtotals)]
    cases = [{name: case[name] for name in names} for case in cases]
    return Terms(rebuilt.database, cases, model.variables if linear else model.levels, linear, elements)


def subject_of(model: Model, relation: Relation) -> Term | None:
    """The variable that the left side is about, with its weight: the only one, or the one in the equation's name."""
    assert isinstance(relation, Equation)
    groups = list(by_variable(terms_of(relation.left, model.variables)).values())
    if len(groups) > 1:
        groups = [group for group in groups if f"e_{group[0].variable.name}".lower() == relation.name.lower()]
    if len(groups) != 1 or any(term.sums for term in groups[0]):
        return None
    return Term(groups[0][0].variable, build.total(term.coefficient for term in groups[0]))


def _points(
    terms: Terms, relation: Relation, chosen: list[list[int]], subject: Term | None, most: int
) -> tuple[list[Scope], int]:
    """The components to show, and how many the slice has."""
    scope = terms.database.scope(relation.quantifiers)
    inside = np.zeros(scope.shape, dtype=bool)
    inside[np.ix_(*reversed(chosen))] = True
    terms.database.values.update(terms.cases[0])
    if guard := Evaluator(terms.database).guard(relation.quantifiers, scope):
        inside &= guard(terms.database) != 0
    # In the order of show, with the last index varying fastest.
    flat = np.arange(inside.size).reshape(scope.shape).T[inside.T]
    count = flat.size
    if count > most:
        if isinstance(relation, Complementarity):
            measure = relation.expression
        else:
            measure = subject.variable if subject else Binary("-", relation.left, relation.right)
        flat = flat[np.argsort(-terms.sizes(measure, scope)[flat], kind="stable")[:most]]
    return [scope.at(int(one)) for one in flat], count


def _heading(model: Model, relation: Relation) -> Iterator[str]:
    span = relation.span
    written = span is not None and any(statement is relation for statement in model.statements)
    yield find.title(relation) + (f", at line {span.line} of the {span.source.name}" if span else "")
    text = span.text if span and written else print_statement(relation, model)
    first, _, rest = text.expandtabs(4).partition("\n")
    yield f"  {first.rstrip()}"
    yield from (f"    {line.rstrip()}" for line in textwrap.dedent(rest).splitlines() if line.strip())


def _rows(terms: Terms, relation: Relation, point: Scope) -> list[Row]:
    if isinstance(relation, Equation):
        return terms.equation(relation.left, relation.right, point)
    rows, total = terms.side(relation.expression, point, "expression")
    named = (
        ("variable", relation.variable),
        ("lower bound", relation.lower),
        ("upper bound", relation.upper),
    )
    more = [terms.row(f"{role} {print_expression(node)}", node, point) for role, node in named if node]
    return [*rows, total, *more]


def _component(
    solution: Solution, terms: Terms, relation: Relation, point: Scope, subject: Term | None, rows: list[Row]
) -> Iterator[str]:
    name = f"{relation.name} at {point}" if point.ranges else relation.name
    if isinstance(relation, Complementarity) and (constraint := solution.constraints.get(relation.name)):
        where = tuple(one.held for one in point.ranges)
        first, second = (
            ("in the baseline", "in the policy") if is_deviation(solution) else ("before", "after")
        )
        name += f": {STATES[int(constraint.initial_state[where])]} {first}, {STATES[int(constraint.state[where])]} {second}"
    yield name
    if not terms.linear:
        yield from levels_table(rows, solution.subtotal_names, level_titles(solution))
        return
    unit = None
    if subject:
        variable, weight = subject.variable.name, float(terms.plain(subject.factor, point)[0, 0])
        if solution[variable].exogenous.ravel("F")[terms.database.cells(subject.variable, point)].all():
            yield f"  {print_expression(subject.variable)} is exogenous here, so this equation does not determine it."
        if weight == 0 or not np.isfinite(weight):
            yield f"  The weight of {variable} is {number(weight)}, so the terms cannot be given in its unit."
        elif subject.factor != build.ONE:
            unit, divided = (variable, weight), " and the subtotals are" if solution.subtotal_names else " is"
            said = " = ".join(dict.fromkeys((print_expression(subject.factor), number(weight))))
            yield f'  "as {variable}"{divided} divided by its weight, {said}.'
    yield from linear_table(rows, solution.subtotal_names, unit)
