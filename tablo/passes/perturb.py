"""Rewrite complementarities as perturbed levels equations (Cao 2010, section 2).

0 <= h, s >= 0, h*s = 0 becomes (h + e)(s + w) + c q = 0, h + e = V^2 and s + w = Z^2,
where e, w and q are exogenous and shocked to zero.
"""

from tablo.passes.generate import Additions
from tablo.source import Diagnostic, TabloError
from tablo.tree import build
from tablo.tree.expressions import Expression, Number, Reference
from tablo.tree.model import Model
from tablo.tree.statements import Complementarity, Equation

PERTURBATION = "perturb@q"
FIRST_SHIFT, SECOND_SHIFT = "@e", "@w"
_START = Number(0.01)
# Beside a huge side, that start alone would be lost in rounding.
_OVERSHOOT = build.number(-1.000000001)


def perturb(model: Model) -> Model:
    complementarities = model.all(Complementarity)
    if not complementarities:
        return model
    additions = Additions(model)
    for statement in complementarities:
        if conditional := [quantifier for quantifier in statement.quantifiers if quantifier.condition]:
            message = f"complementarity {statement.name} cannot have a condition"
            raise TabloError(
                Diagnostic(message, conditional[0].span, "Define a subset, and range over that.")
            )
        for name, (h, s) in _sides(additions, statement).items():
            _pair(additions, statement, name, h, s)
    return additions.applied(list(complementarities))


def side_names(statement: Complementarity) -> list[str]:
    """The stem of the generated names for each bound, the lower first."""
    two = statement.lower is not None and statement.upper is not None
    return [f"{statement.name}@L", f"{statement.name}@U"] if two else [statement.name]


def _sides(additions: Additions, statement: Complementarity) -> dict[str, tuple[Expression, Expression]]:
    x, f, names = statement.variable, statement.expression, side_names(statement)
    lower, upper = (
        build.number(b.value) if isinstance(b, Number) else b for b in (statement.lower, statement.upper)
    )
    if lower is not None and upper is not None:
        start = build.call("MAX", build.ZERO, build.negate(f))
        label = f"Multiplier of the upper bound in {statement.name}"
        push = additions.variable(
            f"{statement.name}@M", "multiplier", statement.quantifiers, start, label, statement.span
        )
        return {
            names[0]: (build.subtract(x, lower), build.add(f, push)),
            names[1]: (build.subtract(upper, x), push),
        }
    if lower is not None:
        return {names[0]: (build.subtract(x, lower), f)}
    assert upper is not None
    return {names[0]: (build.subtract(upper, x), build.negate(f))}


def _pair(additions: Additions, statement: Complementarity, name: str, h: Expression, s: Expression) -> None:
    quantifiers, span = statement.quantifiers, statement.span
    q = additions.homotopy(PERTURBATION, "Removes the perturbation as it goes from -1 to 0")

    def shifted(side: Expression, ending: str, what: str) -> Expression:
        start = build.add(_START, build.call("MAX", build.ZERO, build.multiply(_OVERSHOOT, side)))
        return build.add(
            side,
            additions.variable(
                name + ending, "shift", quantifiers, start, f"Perturbation of the {what}", span
            ),
        )

    def root(side: Expression, ending: str, what: str) -> Reference:
        label = f"Square root of the perturbed {what}"
        return additions.variable(name + ending, "root", quantifiers, build.call("SQRT", side), label, span)

    first, second = shifted(h, FIRST_SHIFT, "distance to the bound"), shifted(s, SECOND_SHIFT, "expression")
    product = build.multiply(first, second)
    c = additions.parameter(
        f"{name}@c", "product", quantifiers, product, "Perturbed product at the start", span
    )
    v, z = root(first, "@V", "distance to the bound"), root(second, "@Z", "expression")
    left = build.add(product, build.multiply(c, q))
    additions.statements += [
        Equation(name, quantifiers, left, build.ZERO, levels=True, label=statement.label, span=span),
        Equation(v.name, quantifiers, first, build.power(v, Number(2.0)), levels=True, span=span),
        Equation(z.name, quantifiers, second, build.power(z, Number(2.0)), levels=True, span=span),
    ]
