"""What a link file says."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from linsolve.simulation.simulation import Slice
from linsolve.solution.linked import goods_of
from tablo.source import Span


@dataclass(frozen=True)
class Markets:
    """Each market's elements, and none if it is one good. Vectors cover all the goods, a market after another."""

    elements: dict[str, tuple[str, ...]]

    @cached_property
    def goods(self) -> list[str]:
        return [good for market, own in self.elements.items() for good in goods_of(market, own)]

    @cached_property
    def places(self) -> dict[str, np.ndarray]:
        counts = [len(own) or 1 for own in self.elements.values()]
        return dict(zip(self.elements, np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1]), strict=True))

    def marks(self, markets: Iterable[str]) -> np.ndarray:
        marks = np.zeros(len(self.goods), bool)
        for market in markets:
            marks[self.places[market]] = True
        return marks

    def split(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Along the last axis, which a market of one good drops."""
        return {
            market: np.array(values[..., places if self.elements[market] else places[0]])
            for market, places in self.places.items()
        }


@dataclass(frozen=True)
class ModelEntry:
    """A TABLO region. `trades` has, by market, a name and +1 if that is exports or -1 if it is imports.

    `scalars` has those of `welfare`, `transfer` and `marginal_utility` that are given.
    """

    name: str
    producer: bool
    simulation: Path
    prices: dict[str, Slice]
    trades: dict[str, tuple[Slice, int]]
    scalars: dict[str, Slice]
    span: Span | None = None


@dataclass(frozen=True)
class ProgramEntry:
    name: str
    producer: bool
    command: tuple[str, ...]
    timeout: float
    span: Span | None = None


@dataclass(frozen=True)
class Link:
    """`closed` are the markets that the comparison closes. Programs run in `folder`.

    `sized` marks the goods whose `size` the file gives.
    """

    markets: Markets
    numeraire: int
    regions: tuple[ModelEntry | ProgramEntry, ...]
    closed: tuple[str, ...]
    method: str
    tolerance: float
    rounds: int
    start: np.ndarray = field(compare=False)
    size: np.ndarray = field(compare=False)
    sized: np.ndarray = field(compare=False)
    folder: Path = Path()
    description: str = ""
    text: str = ""
    no_trade_rounds: int | None = None
