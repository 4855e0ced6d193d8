"""Statements that the passes add to a model. Each has a role, which the ending of its name shows too."""

from dataclasses import replace

from tablo.source import Diagnostic, Span, TabloError
from tablo.tree import build
from tablo.tree.expressions import Expression, Quantifier, Reference
from tablo.tree.model import Model
from tablo.tree.roles import Role
from tablo.tree.statements import Coefficient, Formula, LevelsVariable, Statement


class Additions:
    """New statements go at the end, where every starting value is known."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.statements: list[Statement] = []
        names = [
            *model.sets,
            *model.mappings,
            *model.files,
            *model.coefficients,
            *model.levels,
            *model.variables,
        ]
        self._taken = {name.lower() for name in names}

    def variable(
        self,
        name: str,
        role: Role,
        quantifiers: tuple[Quantifier, ...],
        start: Expression,
        label: str,
        span: Span | None,
    ) -> Reference:
        """A levels change variable, and its starting value."""
        self._claim(f"c_{name}", span)
        plain = build.unconditional(quantifiers)
        declared = LevelsVariable(
            name, plain, linear=f"c_{name}", change=True, role=role, label=label, span=span
        )
        return self._declare(declared, quantifiers, start)

    def parameter(
        self,
        name: str,
        role: Role,
        quantifiers: tuple[Quantifier, ...],
        value: Expression,
        label: str,
        span: Span | None,
    ) -> Reference:
        declared = Coefficient(
            name, build.unconditional(quantifiers), parameter=True, role=role, label=label, span=span
        )
        return self._declare(declared, quantifiers, value)

    def homotopy(self, name: str, label: str) -> Reference:
        """A scalar that starts at -1 and is shocked to zero, declared once."""
        if name in self.model.levels or Reference(name) in (
            getattr(s, "target", None) for s in self.statements
        ):
            return Reference(name)
        return self.variable(name, "homotopy", (), build.number(-1), label, None)

    def applied(self, removed: list[Statement]) -> Model:
        gone = set(map(id, removed))
        kept = (statement for statement in self.model.statements if id(statement) not in gone)
        return replace(self.model, statements=(*kept, *self.statements))

    def _declare(
        self, declared: Coefficient | LevelsVariable, quantifiers: tuple[Quantifier, ...], value: Expression
    ) -> Reference:
        self._claim(declared.name, declared.span)
        reference = build.indexed(declared.name, quantifiers)
        self.statements += [
            declared,
            Formula(quantifiers, reference, value, initial=True, span=declared.span),
        ]
        return reference

    def _claim(self, name: str, span: Span | None) -> None:
        if name.lower() in self._taken:
            raise TabloError(
                Diagnostic(f"the name {name} is needed for this statement", span, "Rename the model's own.")
            )
        self._taken.add(name.lower())
