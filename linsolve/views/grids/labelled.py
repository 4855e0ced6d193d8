"""A variable, constraint, coefficient or header as one labelled array, whatever file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from linsolve.data.header import Headers
from linsolve.data.totals import is_total
from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice
from linsolve.solution.choose import is_coefficient
from linsolve.solution.derived import is_spread
from linsolve.solution.record import Record, is_stored
from linsolve.solution.slicing import Dimension, Sets, slice_positions
from linsolve.views.columns import declared
from linsolve.views.tables import dimensions_of, find_header, header_sets

PERCENT, COEFFICIENT = "a percent change", "a coefficient"


@dataclass(frozen=True, eq=False)
class Labelled:
    """The axes of `values` are the `layers` and then the `dimensions`. NaN is a value that is not known.

    A layer, such as the run or the year, is no set of the model, and nothing is ever summed over it. `no_totals` says
    why nothing may be summed over the dimensions either. `kind` must agree between runs. `sets` serve for slices.
    """

    name: str
    label: str
    kind: str
    unit: str
    dimensions: Sequence[Dimension]
    values: np.ndarray
    sets: Sets
    layers: Sequence[Dimension] = ()
    no_totals: str = ""
    figures: int = 6
    notes: tuple[str, ...] = ()


def of_solution(solution: Record, name: str, levels: bool = False) -> Labelled:
    """Of a variable and a constraint that share a name, the variable."""
    constraint = next((c for key, c in solution.constraints.items() if key.lower() == name.lower()), None)
    if constraint and name not in solution:
        return Labelled(
            constraint.name,
            constraint.label,
            "a constraint",
            "final level",
            [(key, solution.sets[key]) for key in constraint.sets],
            np.stack([constraint.slack, constraint.shadow_price]),
            solution.sets,
            [("measure", ("slack", "shadow price"))],
            "shadow prices do not add up",
        )
    result = solution[name]
    name, kind, unit, values = result.name, "an ordinary change", "change", result.values
    if is_coefficient(result):
        kind, unit = COEFFICIENT, "coefficient"
    elif levels:
        if result.final is None:
            raise InputError(f"{name} has no levels", hint="Leave out --levels.")
        name, kind, unit, values = result.level or name, "a level", "final level", result.final
    elif result.kind == "percent":
        kind, unit = PERCENT, "% change"
    no_totals = "percent changes do not add up" if kind == PERCENT else ""
    return Labelled(
        name,
        result.label,
        kind,
        f"expected {unit}" if solution.uncertainty else unit,
        [(key, solution.sets[key]) for key in result.sets],
        values,
        solution.sets,
        no_totals="standard deviations do not add up" if is_spread(solution) else no_totals,
        figures=7 if kind == COEFFICIENT else 6,
        notes=(f"{name} was omitted or substituted out, and is not stored.",)
        * (kind != COEFFICIENT and not is_stored(result)),
    )


def with_subtotals(array: Labelled, solution: Record) -> Labelled:
    """A variable's whole change, and then its parts, along one more layer."""
    if array.kind not in (PERCENT, "an ordinary change"):
        raise InputError(f"{array.name} is {array.kind}, and only a variable's change has subtotals")
    parts = solution[array.name].subtotals
    titles = ["total", *(() if parts is None else (f"[{name}]" for name in solution.subtotal_names))]
    values = np.stack([array.values, *(() if parts is None else parts)])
    return replace(array, values=values, layers=[("subtotal", titles)])


def of_header(headers: Headers, name: str) -> Labelled:
    header = find_header(headers, name)
    if header.is_text:
        raise InputError(f"header {header.name} holds text, and a grid needs numbers")
    values, sets = header.values.astype(float), header_sets(headers)
    return Labelled(
        header.name, header.long_name, "data", "value", dimensions_of(header), values, sets, figures=7
    )


@dataclass(frozen=True, eq=False)
class GridAxis:
    """`names` are all that it answers to, in lower case."""

    title: str
    elements: Sequence[str]
    names: frozenset[str]
    is_layer: bool = False


@dataclass(frozen=True, eq=False)
class Part:
    """A slice of an array, without the axes on which it names one element."""

    title: str
    array: Labelled
    axes: Sequence[GridAxis]
    values: np.ndarray

    def find(self, name: str) -> list[int]:
        """The axes that answer to a name. A title that is printed comes first, and a set before a layer."""
        found = [k for k, axis in enumerate(self.axes) if name.lower() in axis.names]
        sets = [k for k in found if not self.axes[k].is_layer]
        return [k for k in sets if self.axes[k].title.lower() == name.lower()] or sets or found

    def summed(self, name: str) -> "Part":
        found = self.find(name)
        if len(found) > 1:
            options = " or ".join(f"--sum {self.axes[k].title}" for k in found)
            raise InputError(f"{self.title} ranges over {name} more than once", hint=f"Write {options}.")
        axis = self.axes[found[0]]
        if why := self.why_no_sum(found):
            raise InputError(f"cannot sum {self.title} over {axis.title}: {why}")
        rest = [one for one in self.axes if one is not axis]
        title = f"{self.title} {'and' if ' summed over ' in self.title else 'summed over'} {axis.title}"
        return replace(self, title=title, axes=rest, values=self.values.sum(axis=found[0]))

    def why_no_sum(self, axes: Sequence[int]) -> str:
        for axis in (self.axes[k] for k in axes):
            if axis.is_layer:
                return f"{axis.title} is not one of its sets"
            if own := [element for element in axis.elements if is_total(element)]:
                return f'{axis.title} already has the element "{own[0]}"'
        return self.array.no_totals


def part_of(array: Labelled, target: Slice) -> Part:
    chosen = slice_positions(target, array.dimensions, array.sets)
    declared_sets = [key for key, _ in array.dimensions]
    spelled = {key.lower(): key for key in (*array.sets, *declared_sets)}
    axes = [
        GridAxis(key, elements, frozenset([key, "policy" if key == "path" else key]), True)
        for key, elements in array.layers
    ]
    arguments = target.arguments or declared_sets
    used = [one.lower() for one in arguments if isinstance(one, str)]
    for k, ((key, elements), argument) in enumerate(zip(array.dimensions, arguments, strict=True)):
        if not isinstance(argument, str) or argument.lower() not in spelled:
            continue
        title, numbered = spelled[argument.lower()], f"{key}_{declared_sets[: k + 1].count(key)}"
        names = frozenset(name.lower() for name in (title, key, numbered, str(k + 1)))
        if used.count(title.lower()) > 1 or (title == key and declared_sets.count(key) > 1):
            title = numbered
        axes.append(GridAxis(title, [elements[i] for i in chosen[k]], names))
    everywhere = [range(len(elements)) for _, elements in array.layers]
    index = np.ix_(*(np.array(positions, dtype=int) for positions in (*everywhere, *chosen)))
    values = np.reshape(np.asarray(array.values)[index], [len(axis.elements) for axis in axes])
    title = declared(array.name, declared_sets) if target.bare else str(Slice(array.name, target.arguments))
    return Part(title, array, axes, values)
