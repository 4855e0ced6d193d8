"""What a method may ask of the regions, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np


@dataclass(frozen=True)
class Trade:
    """One region's answer. `exports` are net, over all the goods, and zero for those that it does not trade.

    A producer's are as it gave them: their value is its profit, which is not yet spent.
    `slopes[i, j]` is the derivative of its exports of good i by the price of good j, the numeraire's included.
    `prices` are those that it took as given, if it is anchored and so has prices of its own.
    """

    exports: np.ndarray
    welfare: float = np.nan
    marginal_utility: float = np.nan
    slopes: np.ndarray | None = None
    prices: np.ndarray | None = None


class World(Protocol):
    """`trades[r, i]` says whether region r trades good i. An `exact` region gives slopes when they are wanted."""

    regions: Sequence[str]
    goods: Sequence[str]
    numeraire: int
    start: np.ndarray
    size: np.ndarray
    trades: np.ndarray
    producers: np.ndarray
    exact: np.ndarray

    def ask(
        self,
        prices: np.ndarray,
        slopes: bool = False,
        only: np.ndarray | None = None,
        marginal_utility: np.ndarray | None = None,
    ) -> list[Trade | None]:
        """One round: each region that `only` marks, or all, is called once. The numeraire's price must be 1.

        None stands for a region that has no answer at these prices, or was not asked. Given its `marginal_utility` of
        income, a region drops its budget, and its slopes hold that fixed. A fault in a region raises LinsolveError.
        """


@dataclass(frozen=True)
class Round:
    """`step` says in a word why these prices were asked, such as "newton" or "centre". Without an answer from every
    region the `residual` is NaN. `worst` is the good that is furthest from clearing."""

    prices: np.ndarray
    residual: float
    step: str
    worst: int


@dataclass(frozen=True)
class Blend:
    """A producer's answers, one a row, and their shares, which add up to 1."""

    answers: np.ndarray
    shares: np.ndarray


@dataclass(frozen=True)
class Cleared:
    """`trades` are those at `prices`, with a producer's blended if `blends` has it, by its number."""

    prices: np.ndarray
    trades: list[Trade]
    history: list[Round]
    blends: dict[int, Blend] = field(default_factory=dict)
    weights: np.ndarray | None = None


Watcher = Callable[[Round], None]
"""Told of each round as it ends."""
