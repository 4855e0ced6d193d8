"""What lies behind a run's results: its equations, their terms and its coefficients.

Views cannot rebuild a run, so the command hands these to the page.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from linsolve.solution.slicing import Dimension

Index = tuple[str, str]
"""An index and its set."""
Role = Literal["term", "part", "elements", "total", "left over"]


@dataclass(frozen=True)
class Argument:
    """An `element`, or an `index` over a `set`, or neither if it is not known.

    A mapping or a lag has `targets`: where it leads from each element of the set.
    """

    element: str | None = None
    index: str | None = None
    set: str | None = None
    targets: list[str | None] | None = None


@dataclass(frozen=True)
class Mention:
    """A variable or a coefficient in an equation. A level has the `name` of its linear variable."""

    text: str
    name: str
    kind: Literal["variable", "coefficient"]
    arguments: list[Argument]
    left: bool


@dataclass(frozen=True)
class TermRow:
    """Arrays have an axis for each of the equation's indices, and then for those that the row is summed `over`.

    `values` has one for each column, or None where it has no meaning. `named` has the values of what the row
    mentions: for a level, before and after.
    """

    text: str
    role: Role
    values: list[np.ndarray | None]
    named: dict[str, list[np.ndarray]] = field(default_factory=dict)
    over: list[Index] = field(default_factory=list)


@dataclass(frozen=True)
class TermValues:
    """`holds` is false where the equation's conditions fail. `weight` is that of the variable that it is about.

    `note` says how to read the numbers.
    """

    columns: list[str]
    rows: list[TermRow]
    holds: np.ndarray | None
    weight: tuple[str, str, np.ndarray] | None
    note: str


@dataclass(frozen=True)
class WorkedStatement:
    """An equation or a complementarity. `evaluate` gives about `cost` numbers, at the starting or the updated data."""

    name: str
    label: str
    place: str
    text: str
    linear: bool
    indices: list[Index]
    mentions: list[Mention]
    cost: int
    evaluate: Callable[[bool], TermValues]


@dataclass(frozen=True)
class WorkedCoefficient:
    """`source` has the statements that give it a value. Its totals mean something if it is `data`."""

    name: str
    label: str
    kind: str
    data: bool
    source: str
    dimensions: list[Dimension]
    before: np.ndarray | None
    after: np.ndarray | None
    notes: tuple[str, ...]


class Workings(Protocol):
    """What cannot be rebuilt raises a LinsolveError that says why."""

    def statements(self) -> Iterator[WorkedStatement]: ...

    def require_values(self) -> None: ...

    def coefficient_sizes(self) -> dict[str, int]: ...

    def coefficient(self, name: str) -> WorkedCoefficient: ...
