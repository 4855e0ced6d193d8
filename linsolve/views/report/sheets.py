"""What the viewer opens as a grid, and how much of it a page can hold."""

import math
from dataclasses import dataclass, field
from functools import reduce
from typing import Literal

import numpy as np

from linsolve.data.totals import is_total
from linsolve.solution.short_names import listed
from linsolve.solution.slicing import Dimension
from linsolve.views.columns import declared
from linsolve.views.plot.chart import largest
from linsolve.views.report.arrays import BYTES, Store, compact
from tablo.tree.roles import role_in_name

BUDGET = 2_000_000
"""Numbers in the sheets of variables and constraints."""
_SMALL = 2000


@dataclass(frozen=True)
class Measure:
    """One kind of number or, with `words`, of code.

    Those with the same `scale` share their colours. A number below `noise` has none. `totals` are shown at
    once, offered, or meaningless. The higher `optional` is, the sooner it is left out of a large page.
    """

    title: str
    scale: str = ""
    totals: Literal["shown", "offered", None] = None
    noise: float = 1e-9
    words: dict[int, str] | None = None
    optional: int = 0
    figures: int = 6


@dataclass(eq=False)
class Sheet:
    """`layers` are keyed by the number of the run and the measure's title. The first measure is the main one.

    With `scenarios`, the first of the dimensions is no argument of the variable, and has no totals.
    """

    name: str
    kind: Literal["variable", "constraint", "coefficient"]
    label: str
    unit: str
    dimensions: list[Dimension]
    measures: dict[str, Measure] = field(default_factory=dict)
    layers: dict[tuple[int, str], np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    level: str = ""
    source: str = ""
    scenarios: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(elements) for _, elements in self.dimensions)

    def main(self) -> list[np.ndarray]:
        return [values for (_, title), values in self.layers.items() if title == next(iter(self.measures))]

    def peaks(self) -> np.ndarray:
        """The largest size of each component in any run."""
        return np.ravel(reduce(np.fmax, map(np.abs, self.main()), np.full(self.shape, np.nan)))


def key_of(name: str, kind: str) -> str:
    """A constraint may have the name of a variable."""
    return name if kind == "variable" else f"{kind} {name}"


def _most_rows(sizes: list[list[int]], budget: int) -> int:
    """The most components of any array that lets all fit. A shortened sheet also needs their positions."""
    every = np.array([size for some in sizes for size in some], dtype=np.int64)
    longest = np.array([max(some, default=0) for some in sizes], dtype=np.int64)
    low, high = 1, int(every.max(initial=1))
    if every.sum() <= budget:
        return high
    while high - low > 1:
        rows = (low + high) // 2
        fits = np.minimum(every, rows).sum() + rows * np.count_nonzero(longest > rows) <= budget
        low, high = (rows, high) if fits else (low, rows)
    return low


def fit(sheets: list[Sheet]) -> tuple[dict[Sheet, np.ndarray], list[str]]:
    """Drop measures until the sheets fit, and then components: the positions kept, and what was left out."""
    sizes = {sheet: {key: compact(one).size for key, one in sheet.layers.items()} for sheet in sheets}
    dropped: dict[str, None] = {}
    for rank in (2, 1):
        if sum(sum(some.values()) for some in sizes.values()) <= BUDGET:
            break
        for sheet, some in sizes.items():
            large = {title for (_, title), size in some.items() if size > _SMALL}
            for title in [t for t in sheet.measures if t in large and sheet.measures[t].optional == rank]:
                dropped[title] = None
                sheet.notes.append(f"To keep the page small, it does not hold this measure: {title}.")
                del sheet.measures[title]
            for key in [key for key in some if key[1] not in sheet.measures]:
                del some[key], sheet.layers[key]
    left_out = []
    if dropped:
        left_out.append(
            f"To keep the page small, variables of over {_SMALL:,} components may lack: {listed(list(dropped))}."
        )
    most = _most_rows([list(some.values()) for some in sizes.values()], BUDGET)
    kept = {
        sheet: np.sort(largest(sheet.peaks(), most))
        for sheet, some in sizes.items()
        if max(some.values(), default=0) > most
    }
    for sheet in kept:
        sheet.notes.append(
            f"The page holds only the {most:,} largest of these {math.prod(sheet.shape):,} components. "
            "The others are blank, and so is any total that needs them."
        )
    if kept:
        left_out.append(
            f"To keep the page small, it holds only the {most:,} largest components of "
            f"{', '.join(sheet.name for sheet in kept)}. Name the variables or slices that you want, "
            "or use linsolve show or linsolve export."
        )
    return kept, left_out


def record(
    sheet: Sheet, store: Store, sets: dict[tuple[str, ...], int], only: np.ndarray | None
) -> dict[str, object]:
    """For the script. `sets` numbers the lists of elements, which many sheets share."""
    known = np.concatenate([np.zeros(0), *(values[np.isfinite(values)] for values in sheet.main())])
    peaks, places = sheet.peaks(), {title: k for k, title in enumerate(sheet.measures)}
    peak = np.unravel_index(np.nan_to_num(peaks).argmax(), sheet.shape) if peaks.size else ()
    return {
        "key": key_of(sheet.name, sheet.kind),
        "name": sheet.name,
        "title": declared(sheet.name, [name for name, _ in sheet.dimensions[sheet.scenarios :]]),
        **{key: getattr(sheet, key) for key in ("kind", "label", "unit", "level", "source", "scenarios")},
        "generated": sheet.kind == "variable" and bool(role_in_name(sheet.name)),
        "notes": list(dict.fromkeys(sheet.notes)),
        "sets": [(name, sets.setdefault(tuple(elements), len(sets))) for name, elements in sheet.dimensions],
        "totalled": [k for k, (_, elements) in enumerate(sheet.dimensions) if any(map(is_total, elements))],
        "size": math.prod(sheet.shape[sheet.scenarios :]),
        "least": float(known.min()) if known.size else None,
        "most": float(known.max()) if known.size else None,
        "peak": list(map(int, peak)),
        "measures": [
            {key: value for key, value in vars(m).items() if value} for m in sheet.measures.values()
        ],
        "layers": [
            (run, places[title], store.array(values, BYTES if sheet.measures[title].figures > 2 else 3, only))
            for (run, title), values in sheet.layers.items()
        ],
    }
