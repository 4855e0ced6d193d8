"""Choose the rows, columns and blocks of a grid, and add its totals."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from linsolve.errors import InputError
from linsolve.views.grids.labelled import GridAxis, Part
from linsolve.views.tables import Order

TOTAL = "Total"
_RUNS = ("run", "year")


@dataclass(frozen=True)
class Arrangement:
    """Unless `columns` says otherwise, the first layer goes across. With `matrix`, only runs and years do, and else
    the last of several sets. `difference` adds a column for the second of two runs less the first.
    """

    columns: str | None = None
    rows: str | None = None
    sums: tuple[str, ...] = ()
    order: Order = field(default_factory=Order)
    matrix: bool = False
    difference: bool = False


@dataclass(frozen=True, eq=False)
class GridBlock:
    """`where` has its element on each axis that is neither rows nor columns. `more` counts the rows left out."""

    where: str
    labels: list[tuple[str, ...]]
    values: np.ndarray
    total: np.ndarray | None
    more: int


@dataclass(frozen=True, eq=False)
class Arranged:
    """`rows`, `column` and `blocks` are positions among the part's axes."""

    part: Part
    rows: list[int]
    column: int | None
    layout: Arrangement

    @property
    def row_axes(self) -> list[GridAxis]:
        return [self.part.axes[k] for k in self.rows]

    @property
    def across(self) -> GridAxis | None:
        return None if self.column is None else self.part.axes[self.column]

    @property
    def subtitle(self) -> str:
        unit, axis = self.part.array.unit, self.across
        if axis is None or axis.is_layer:
            return unit + (f"; a column for each {axis.title}" if axis and axis.title in _RUNS else "")
        return f"{unit}; columns are {axis.title}"

    def _added(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The columns that follow the elements'."""
        if self.column is None or (axis := self.across) is None:
            return {}
        if not axis.is_layer:
            return {} if self.part.why_no_sum([self.column]) else {TOTAL: values.sum(axis=1)}
        if len(axis.elements) != 2:
            return {}
        first, second = values.T
        if list(axis.elements) == ["before", "after"] and axis.title == "when":
            with np.errstate(all="ignore"):
                percent = np.where(first == 0, np.nan, 100 * (second - first) / first)
            return {"change": second - first, "% change": percent}
        is_run = axis.title == "run" and self.layout.difference
        return {f"{axis.elements[1]} - {axis.elements[0]}": second - first} if is_run else {}

    @property
    def titles(self) -> list[str]:
        own = list(self.across.elements) if self.across else ["value"]
        return [*own, *self._added(np.zeros((0, len(own))))]

    def blocks(self) -> Iterator[GridBlock]:
        axes, across = self.part.axes, [] if self.column is None else [self.column]
        rest = [k for k in range(len(axes)) if k not in (*self.rows, *across)]
        labels = list(itertools.product(*(axis.elements for axis in self.row_axes)))
        arranged = np.transpose(self.part.values, [*rest, *self.rows, *across])
        width = len(self.across.elements) if self.across else 1
        totalled = len(labels) > 1 and not self.part.why_no_sum(self.rows)

        def widened(values: np.ndarray) -> np.ndarray:
            return np.column_stack([values, *self._added(values).values()])

        for index in np.ndindex(arranged.shape[: len(rest)]):
            values = arranged[index].reshape(len(labels), width)
            kept = self.layout.order.of(_largest_in_rows(values))
            yield GridBlock(
                ", ".join(
                    f"{axes[k].title} = {axes[k].elements[i]}" for k, i in zip(rest, index, strict=True)
                ),
                [labels[k] for k in kept],
                widened(values[kept]),
                widened(values.sum(axis=0, keepdims=True))[0] if totalled else None,
                len(labels) - len(kept),
            )


def _largest_in_rows(values: np.ndarray) -> np.ndarray:
    if not values.size:
        return np.zeros(len(values))
    return np.asarray(values[np.arange(len(values)), np.nan_to_num(np.abs(values), nan=-1).argmax(axis=1)])


def arrange(parts: Sequence[Part], layout: Arrangement) -> list[Arranged]:
    """An option passes over a part that lacks its set, but one of the parts must have it."""
    for name in layout.sums:
        _require(parts, "--sum", name)
        parts = [part.summed(name) if part.find(name) else part for part in parts]
    for flag, chosen in (("--columns", layout.columns), ("--rows", layout.rows)):
        if chosen is not None:
            _require(parts, flag, chosen)
    return [_arranged(part, layout) for part in parts]


def _require(parts: Sequence[Part], flag: str, name: str) -> None:
    if not any(part.find(name) for part in parts):
        titles = list(dict.fromkeys(axis.title.lstrip("#") for part in parts for axis in part.axes))
        raise InputError(
            f"{flag} {name} is not a set of {' or '.join(part.title for part in parts[:4])}",
            hint=f"Use one of: {', '.join(titles[:12])}."
            if titles
            else f"Leave out {flag}: there is only one number.",
        )


def _candidates(part: Part, name: str | None) -> Sequence[int | None]:
    found = [] if name is None else part.find(name)
    return found if found else (None,)


def _arranged(part: Part, layout: Arrangement) -> Arranged:
    layers = [k for k, axis in enumerate(part.axes) if axis.is_layer]
    sets = [k for k, axis in enumerate(part.axes) if not axis.is_layer]
    across, down = _candidates(part, layout.columns), _candidates(part, layout.rows)
    pairs = [(c, r) for c in across[::-1] for r in down if c is None or c != r]
    if not pairs:
        raise InputError(f"the rows and the columns of {part.title} cannot both be {layout.rows}")
    column, row = pairs[0]
    if column is None:
        usual = [k for k in layers if not layout.matrix or len(sets) < 2 or part.axes[k].title in _RUNS]
        column = next(
            (k for k in [*usual, *(sets[::-1] if len(sets) > 1 or row is not None else ())] if k != row), None
        )
    sets, layers = ([k for k in some if k != column] for some in (sets, layers))
    if row is not None:
        rows = [row]
    elif not sets:
        rows = layers
    elif column is None or part.axes[column].is_layer:
        rows = sets
    else:
        rows = [max((k for k in sets if k < column), default=sets[0])]
    return Arranged(part, rows, column, layout)
