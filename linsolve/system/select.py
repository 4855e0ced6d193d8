"""Find the components that a slice names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from linsolve.database.database import Database, element_position
from linsolve.database.layout import Layout
from linsolve.database.scope import Scope
from linsolve.database.sets import ElementSet, listing
from linsolve.errors import InputError
from linsolve.memory import require_memory
from linsolve.simulation.simulation import Computed, Shock, Slice
from linsolve.simulation.slices import MatchedElement
from tablo.source import suggest
from tablo.tree.expressions import Element
from tablo.tree.model import Model
from tablo.tree.statements import Complementarity, Read, Variable


@dataclass(frozen=True)
class Components:
    """`positions` are places in the vector of all variables, with an axis for each range of `scope`."""

    variable: Variable
    scope: Scope
    positions: np.ndarray

    @property
    def sets(self) -> list[ElementSet]:
        return [one.set for one in self.scope.ranges]

    @property
    def flat(self) -> np.ndarray:
        return self.positions.ravel("F")


class Selector:
    def __init__(self, model: Model, database: Database, constraints: Sequence[Complementarity] = ()) -> None:
        self.model, self.database = model, database
        self._constraints = {one.name.lower(): one for one in constraints}
        self.layout = Layout((name, database.axes[name]) for name in model.variables)
        require_memory(30 * self.layout.size, f"a closure of {self.layout.size:,} components")
        self._variables = {name.lower(): variable for name, variable in model.variables.items()}
        self._variables |= {
            name.lower(): model.variables[level.linear] for name, level in model.levels.items()
        }
        self._sets = {name.lower(): one for name, one in database.sets.items()}

    def variable(self, part: Slice) -> Variable:
        if (variable := self._variables.get(part.name.lower())) is not None:
            return variable
        if part.name.lower() in map(str.lower, self.model.coefficients):
            message = f"{part.name} is a coefficient, not a variable"
            raise InputError(message, part.span, _how_to_change(self.model, part.name))
        if (constraint := self._constraints.get(part.name.lower())) is not None:
            message = f"{part.name} is a constraint, not a variable"
            raise InputError(message, part.span, f"Its variable is {constraint.variable.name}.")
        hint = suggest(part.name, [*self.model.variables, *self.model.levels])
        raise InputError(f"the model has no variable {part.name}", part.span, hint)

    def shocked(self, shock: Shock) -> Components:
        return self.select(shock.target, shock.source.text if isinstance(shock.source, Computed) else None)

    def select(self, part: Slice, expression: str | None = None) -> Components:
        """A plain argument that is no set names an element, or an index of the `expression` that gives a shock.

        An element's name is an index only if the expression uses it.
        """
        used = re.findall(r"[\w@]+", re.sub(r""""[^"]*"|'[^']*'""", " ", expression or "").lower())
        variable = self.variable(part)
        block = self.layout[variable.name]
        if part.components:
            return self._numbered(part, variable)
        arguments = variable.sets if part.arguments is None else part.arguments
        if len(arguments) != len(block.sets):
            declared = (
                f"{variable.name}({','.join(variable.sets)})"
                if variable.sets
                else f"{variable.name}, a scalar"
            )
            message = f"{part} has {len(arguments)} arguments, but needs {len(block.sets)}"
            raise InputError(message, part.span, f"It is declared as {declared}.")
        scope, positions, stride = Scope(), np.array(block.start), 1
        for argument, declared_set, quantifier in zip(
            arguments, block.sets, variable.quantifiers, strict=True
        ):
            if isinstance(argument, MatchedElement) and argument.name.lower() in self._sets:
                raise argument.refusal(part)
            plain = isinstance(argument, str) and argument.lower() not in used
            if plain and self._is_element(str(argument), declared_set):
                argument = Element(str(argument))
            if isinstance(argument, Element):
                positions = positions + stride * element_position(
                    Element(argument.name), declared_set, part.span
                )
            else:
                is_index = expression is not None and argument.lower() not in self._sets
                chosen = declared_set if is_index else self._subset(argument, declared_set, part)
                scope = scope.over(argument if is_index else quantifier.index, chosen)
                positions = np.add.outer(positions, stride * chosen.within(declared_set))
            stride *= len(declared_set)
        return Components(variable, scope, np.asarray(positions))

    def _is_element(self, name: str, declared: ElementSet) -> bool:
        """Spreadsheets and shells lose the quotes around an element."""
        return name.lower() not in self._sets and name in declared

    def _numbered(self, part: Slice, variable: Variable) -> Components:
        block = self.layout[variable.name]
        size, highest = block.stop - block.start, max(last for _, last in part.components)
        if highest > size:
            raise InputError(f"{part.name} has no component {highest}: it has {size:,}", part.span)
        ordered = sorted(part.components)
        if twice := [first for (_, last), (first, _) in pairwise(ordered) if first <= last]:
            raise InputError(f"component {twice[0]} of {part.name} is listed twice", part.span)
        numbers = np.concatenate([np.arange(first, last + 1) for first, last in part.components])
        listed = ElementSet("components", tuple(map(str, numbers)))
        return Components(variable, Scope().over("component", listed), block.start + numbers - 1)

    def coefficient(self, part: Slice) -> tuple[list[ElementSet], np.ndarray]:
        """The sets and present values of a coefficient, or of a slice of one."""
        known = [*self.model.coefficients, *self.model.levels]
        name = next((one for one in known if one.lower() == part.name.lower()), "")
        if name not in self.database.values:
            raise InputError(
                f"the model has no coefficient {part.name}", part.span, suggest(part.name, known)
            )
        sets, values = list(self.database.axes[name]), self.database.values[name]
        if part.components or len(part.arguments or sets) != len(sets):
            declared = ",".join(one.name for one in sets)
            raise InputError(f"{part} does not fit the declaration {name}({declared})", part.span)
        for axis, argument in reversed(list(enumerate(part.arguments or ()))):
            whole = sets.pop(axis)
            if isinstance(argument, str) and self._is_element(argument, whole):
                argument = Element(argument)
            if isinstance(argument, Element):
                values = values.take(element_position(Element(argument.name), whole, part.span), axis)
            else:
                sets.insert(axis, self._subset(argument, whole, part))
                values = values.take(sets[axis].within(whole), axis)
        return sets, np.asarray(values)

    def _subset(self, name: str, declared: ElementSet, part: Slice) -> ElementSet:
        if (chosen := self._sets.get(name.lower())) is None:
            hint = suggest(name, [*self.database.sets, *declared.elements])
            raise InputError(
                f"the model has no set {name}, and {declared.name} has no such element", part.span, hint
            )
        if strangers := [element for element in chosen.elements if element not in declared]:
            message = f"in {part}, {chosen.name} is not a subset of {declared.name}, which lacks {listing(strangers)}"
            raise InputError(message, part.span)
        return chosen


def _how_to_change(model: Model, name: str) -> str:
    way = "change its formula, or the numbers behind it with the simulation's key data"
    for read in model.all(Read):
        if read.target.name.lower() == name.lower() and read.file and read.header:
            way = f"write `data: {{{read.file}: {{{read.header.strip()}: VALUE}}}}` in a YAML simulation"
    return f"To start from another value, {way}. To shock it, declare it as a variable."
