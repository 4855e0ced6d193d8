"""Make levels equations hold at the start, by a term that is shocked away."""

from collections.abc import Container
from dataclasses import replace

from tablo.passes.generate import Additions
from tablo.tree import build
from tablo.tree.expressions import Reference
from tablo.tree.model import Model
from tablo.tree.statements import Statement

IMBALANCE = "imbalance@q"


def add_homotopy(model: Model, unbalanced: Container[str] = ()) -> Model:
    """Add `residual * q` to these equations, and to those with the ADD_HOMOTOPY qualifier."""
    additions = Additions(model)
    removed: list[Statement] = []
    for equation in model.equations.values():
        if equation.homotopy:
            q = Reference(equation.homotopy)
        elif equation.name in unbalanced:
            q = additions.homotopy(IMBALANCE, "Removes the initial imbalance as it goes from -1 to 0")
        else:
            continue
        name = f"{equation.name}@r"
        while name in model.coefficients:
            name += "r"
        start = build.subtract(equation.left, equation.right)
        residual = additions.parameter(
            name, "residual", equation.quantifiers, start, "Left minus right at the start", equation.span
        )
        removed.append(equation)
        left = build.add(equation.left, build.multiply(residual, q))
        additions.statements.append(replace(equation, left=left, homotopy=None))
    return additions.applied(removed) if removed else model
