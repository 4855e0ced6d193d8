"""A checked model: its statements in file order, and look-ups by declared name."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from tablo.source import Diagnostic, Source
from tablo.tree.roles import Role
from tablo.tree.statements import (
    Coefficient,
    Equation,
    File,
    LevelsVariable,
    Mapping,
    Set,
    Statement,
    Variable,
    flattened,
)

S = TypeVar("S", bound=Statement)


@dataclass(frozen=True)
class Model:
    """`postsim` holds all the PostSim sections, joined. The look-ups cover both parts."""

    source: Source
    statements: tuple[Statement, ...]
    postsim: tuple[Statement, ...] = ()
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)

    def all(self, kind: type[S]) -> list[S]:
        """The ordinary statements of one kind, those in loops too."""
        return [s for s in flattened(self.statements) if isinstance(s, kind)]

    def _both(self, kind: type[S]) -> list[S]:
        return [s for s in self.statements + self.postsim if isinstance(s, kind)]

    @cached_property
    def sets(self) -> dict[str, Set]:
        return {s.name: s for s in self._both(Set)}

    @cached_property
    def mappings(self) -> dict[str, Mapping]:
        return {s.name: s for s in self._both(Mapping)}

    @cached_property
    def files(self) -> dict[str, File]:
        return {s.name: s for s in self._both(File)}

    @cached_property
    def coefficients(self) -> dict[str, Coefficient]:
        return {s.name: s for s in self._both(Coefficient)}

    @cached_property
    def levels(self) -> dict[str, LevelsVariable]:
        return {s.name: s for s in self.all(LevelsVariable)}

    @cached_property
    def equations(self) -> dict[str, Equation]:
        return {s.name: s for s in self.all(Equation)}

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """Every linear variable, those that levels variables imply too, in declared order."""
        found: dict[str, Variable] = {}
        for s in self.statements:
            if isinstance(s, Variable):
                found[s.name] = s
            elif isinstance(s, LevelsVariable) and not s.shared:
                found[s.linear] = Variable(
                    s.linear,
                    s.quantifiers,
                    s.change,
                    None,
                    s.no_split,
                    label=s.label,
                    role=s.role,
                    span=s.span,
                )
        return found

    @cached_property
    def roles(self) -> dict[str, Role]:
        """Of the generated coefficients and variables, levels and linear. The model's own have none."""
        arrays = (*self.coefficients.values(), *self.levels.values(), *self.variables.values())
        return {s.name: s.role for s in arrays if s.role}
