"""The equation, and the components of it, that a name or a slice asks for."""

from dataclasses import replace

from linsolve.database.actions import names_in
from linsolve.errors import InputError
from linsolve.explain.rebuild import as_solved
from linsolve.simulation.simulation import Slice
from linsolve.solution.record import Record
from linsolve.solution.slicing import slice_positions
from linsolve.views.columns import declared
from tablo.source import suggest
from tablo.tree.expressions import Element, Index, references
from tablo.tree.model import Model
from tablo.tree.statements import Complementarity, Equation

Relation = Equation | Complementarity


def relations(model: Model) -> dict[str, Relation]:
    """As written, by name in small letters, and then those made from agents and from MAX, MIN and ABS."""
    found: dict[str, Relation] = {}
    for statement in model.statements + as_solved(model).statements:
        if isinstance(statement, Relation):
            found.setdefault(statement.name.lower(), statement)
    return found


def title(relation: Relation) -> str:
    return declared(relation.name, [quantifier.set for quantifier in relation.quantifiers])


def variable_names(model: Model, known: dict[str, Relation], target: Slice) -> list[str]:
    """A variable's linear name and its levels names, with the one that was asked for first."""
    name = target.name.lower()
    for linear in model.variables:
        names = [linear, *(level.name for level in model.levels.values() if level.linear == linear)]
        if name in map(str.lower, names):
            return sorted(names, key=lambda one: one.lower() != name)
    candidates = [*(relation.name for relation in known.values()), *model.variables, *model.levels]
    hint = suggest(target.name, candidates)
    if name in map(str.lower, model.coefficients):
        hint = "It is a coefficient: linsolve show gives its values."
    raise InputError(f"the model has no equation or variable {target.name}", hint=hint)


def holders(known: dict[str, Relation], names: list[str]) -> list[Relation]:
    return [relation for relation in known.values() if not names_in(relation).isdisjoint(names)]


def positions(solution: Record, relation: Relation, target: Slice) -> list[list[int]]:
    """For each quantifier, in the order written."""
    dimensions = [(quantifier.set, solution.sets[quantifier.set]) for quantifier in relation.quantifiers]
    return slice_positions(replace(target, name=relation.name), dimensions, solution.sets)


def variable_positions(
    solution: Record, relation: Relation, names: list[str], target: Slice
) -> list[list[int]]:
    """A slice of a variable, whose equation may have its indices in another order, or range over subsets."""
    if target.bare:
        return positions(solution, relation, target)
    sets = next(solution[name] for name in names if name in solution).sets
    chosen = slice_positions(target, [(name, solution.sets[name]) for name in sets], solution.sets)
    wanted = [{solution.sets[name][k].lower() for k in some} for name, some in zip(sets, chosen, strict=True)]
    pairs = list(zip(_arguments(relation, names, sets, target), wanted, strict=True))
    if any(isinstance(argument, Element) and argument.name.lower() not in some for argument, some in pairs):
        raise InputError(f"{title(relation)} has no component for {target}")
    return [
        [
            k
            for k, element in enumerate(solution.sets[quantifier.set])
            if all(element.lower() in some for argument, some in pairs if argument == Index(quantifier.index))
        ]
        for quantifier in relation.quantifiers
    ]


def _arguments(
    relation: Relation, names: list[str], sets: tuple[str, ...], target: Slice
) -> tuple[object, ...]:
    """The equation's index, or the element, that goes with each of the variable's arguments."""
    indices = [Index(quantifier.index) for quantifier in relation.quantifiers]
    for reference in references(relation):
        if reference.name in names and all(
            a in indices or isinstance(a, Element) for a in reference.arguments
        ):
            return reference.arguments
    # A market-clearing equation is often named for a price that it does not hold.
    ranges = tuple(quantifier.set for quantifier in relation.quantifiers)
    if ranges == sets:
        return tuple(indices)
    if sorted(ranges) == sorted(set(sets)) and len(ranges) == len(sets):
        return tuple(indices[ranges.index(name)] for name in sets)
    raise InputError(
        f"cannot tell which components of {title(relation)} go with {target}",
        hint="Name a slice of the equation.",
    )
