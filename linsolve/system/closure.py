"""Which components are exogenous: the listed ones, then the swaps in order."""

from collections.abc import Iterable

import numpy as np

from linsolve.database.layout import Layout
from linsolve.errors import InputError
from linsolve.simulation.simulation import SIGNS, Shock, Simulation, Slice, Swap
from linsolve.simulation.stored_input import StoredSubstitute
from linsolve.system.select import Selector
from linsolve.system.shock_sources import ShockSources
from tablo.tree.roles import role_in_name
from tablo.tree.statements import Omit


def omitted_variables(selector: Selector) -> set[str]:
    return {name for statement in selector.model.all(Omit) for name in statement.variables}


def find_exogenous(sources: ShockSources, simulation: Simulation, declared: Iterable[str]) -> np.ndarray:
    """`declared` are the modeller's own variables: those that linsolve adds are no part of the rest."""
    selector = sources.selector
    layout, omitted = selector.layout, omitted_variables(selector)
    exogenous = np.zeros(layout.size, dtype=bool)
    exogenous[layout.positions(omitted)] = True
    for part in simulation.exogenous:
        exogenous[_components(sources, part)] = True
    listed = exogenous.copy()
    if simulation.rest == "exogenous":
        exogenous[layout.positions(name for name in declared if name in layout)] = True
    for part in simulation.endogenous:
        refuse_omitted(selector, part, omitted, "endogenous")
        positions = _components(sources, part)
        if (both := positions[listed[positions]]).size:
            raise InputError(f"{layout.names(both)} listed as both exogenous and endogenous", part.span)
        exogenous[positions] = False
    for change in simulation.swaps:
        if isinstance(change, Swap):
            for side in (change.left, change.right):
                refuse_omitted(selector, side, omitted, "swapped")
            _swap(selector, exogenous, change)
        else:
            if change.status == "endogenous":
                refuse_omitted(selector, change.part, omitted, "endogenous")
            exogenous[_components(sources, change.part)] = change.status == "exogenous"
    _refuse_substituted(selector, exogenous)
    return exogenous


def _components(sources: ShockSources, part: Slice) -> np.ndarray:
    selection = sources.selector.select(part)
    if (test := part.where) is None:
        return selection.flat
    everywhere = np.ones(selection.flat.size, dtype=bool)
    values = sources.values(Shock(part, test.source, span=part.span), test.source, selection, everywhere)
    signs = np.sign(values) * (np.abs(values) > test.tolerance)
    return np.asarray(selection.flat[np.isin(signs, SIGNS[test.sign])])


def closure_text(variables: Layout, exogenous: np.ndarray) -> str:
    """As the statements of a command file."""
    lines = []
    for block in variables:
        if (own := exogenous[block.span]).any() and not role_in_name(block.name):
            edges = np.flatnonzero(np.diff(own, prepend=False, append=False)).reshape(-1, 2)
            ranges = () if own.all() else tuple((int(first) + 1, int(last)) for first, last in edges)
            lines.append(f"exogenous {Slice(block.name, components=ranges)};\n")
    return "".join([*lines, "rest endogenous;\n"])


def _refuse_substituted(selector: Selector, exogenous: np.ndarray) -> None:
    """Only a stored-input file's substitutions bind the closure."""
    for statement in selector.model.all(StoredSubstitute):
        positions = selector.layout.positions([statement.variable])
        if (fixed := positions[exogenous[positions]]).size:
            raise InputError(
                f"{statement.variable} is substituted out, but the closure makes "
                f"{selector.layout.names(fixed, 3)} exogenous",
                statement.span,
                "Take it out of this file, or change the closure.",
            )


def refuse_omitted(selector: Selector, part: Slice, omitted: set[str], action: str) -> None:
    if selector.variable(part).name in omitted:
        raise InputError(
            f"{part.name} is omitted, so it cannot be {action}", part.span, "Take it out of the omissions."
        )


def _swap(selector: Selector, exogenous: np.ndarray, swap: Swap) -> None:
    parts = (swap.left, swap.right)
    sides = [selector.select(part).flat for part in parts]
    for k, part in enumerate(parts):
        mine, other = exogenous[sides[k]], exogenous[sides[1 - k]]
        if mine.any() and not mine.all():
            if not part.bare or (other.any() and not other.all()) or not other.size:
                raise InputError(
                    f"{part} is partly exogenous, so it cannot be swapped",
                    swap.span,
                    f"Exogenous: {selector.layout.names(sides[k][mine], 4)}.\n"
                    f"Endogenous: {selector.layout.names(sides[k][~mine], 4)}.",
                )
            # A bare variable stands for those of its components that can change places.
            sides[k] = sides[k][mine != other[0]]
    left, right = sides
    if left.size != right.size:
        raise InputError(
            f"the sides of this swap differ in size: {swap.left} has {left.size:,} components "
            f"and {swap.right} has {right.size:,}",
            swap.span,
        )
    if left.size and exogenous[left[0]] == exogenous[right[0]]:
        raise InputError(
            f"{swap.left} and {swap.right} are both {'exogenous' if exogenous[left[0]] else 'endogenous'}",
            swap.span,
            "A swap needs one of each. Swaps apply in order, after the exogenous list.",
        )
    exogenous[left], exogenous[right] = ~exogenous[left], ~exogenous[right]
