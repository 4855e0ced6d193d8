"""The proximal method of multipliers (Rockafellar, 1976), for regions whose exports jump, as they do with constant costs.

Such a region is given prices of its own, p - stiffness * (x - anchor), which fall as its exports x rise. That turns
each jump into a ramp, so any method can clear the markets. The anchors then move to the exports found, until every
region's own prices are the world's. Each answer is an exact solution at its own prices, and nothing is averaged.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from linsolve.clearing.auction import AnsweredRound, Auction
from linsolve.clearing.balance import volume
from linsolve.clearing.slopes import units

# The share by which a price gives way to a whole market's trade: at first, and the least that is aimed for.
# A soft ramp is easy to find and a steep one converges fast. The secant method's differences must fit on it.
_SOFT, _STEEP = 0.3, 0.01
# Below this, rounding in the prices would move the exports.
_STEEPEST = 1e-7
# The markets are cleared to this share of the last gap between prices. More would be wasted.
_SHARE = 0.03
# Own prices must end within this share of the tolerance of the world's.
_GAP = 0.1
# An own price below this share of the world's says that the good is free.
_FREE = 1e-9
_MOST_ANCHORS = 60


class Anchoring(Protocol):
    """`anchorable` marks the regions that can be given prices of their own."""

    anchorable: np.ndarray

    def anchor(self, prices: np.ndarray, exports: np.ndarray, stiffness: np.ndarray) -> None:
        """From now on, with `exports` by region as the anchors. The stiffness is by good, and holds at these prices."""

    def release(self) -> None:
        """From now on every region sees the world's prices."""


def clear_anchored(
    plain: Auction,
    regions: Anchoring,
    start: np.ndarray,
    balanced: Callable[[Auction, np.ndarray], AnsweredRound],
) -> AnsweredRound:
    """Go on from the `plain` auction's best answer. `balanced` clears one auction's markets from some prices."""
    world, tolerance = plain.world, plain.tolerance
    prices, exports, scale = _opening(plain, start)
    give, gap, aim = _SOFT, np.inf, _SHARE * _SOFT
    for _ in range(_MOST_ANCHORS):
        regions.anchor(prices, exports, give * units(world, prices) / scale)
        auction = plain.again(max(tolerance, aim))
        answer = balanced(auction, prices)
        own = np.array([answer.prices if one.prices is None else one.prices for one in answer.trades])
        unit, before = units(world, answer.prices), gap
        gap = float(np.abs((own - answer.prices) / unit).max())
        if gap <= _GAP * tolerance and answer.residual <= tolerance:
            return answer
        # A region that is close to a tie, but not on it, slides along its ramp by the gap over the give.
        slow = gap > max(0.3 * before, _GAP * tolerance)
        give = max(give / 4, _STEEPEST) if slow else min(give, max(_STEEP, 10 * gap))
        free = (own <= _FREE * unit).any(axis=0)
        prices, exports, aim = answer.prices, answer.exports, _SHARE * gap
        if (free & (prices > 0)).any():
            prices = _at_zero(plain, regions, answer, free, give * unit / scale)
    raise auction.failure(
        "the prices at which the regions are content do not settle on one world price",
        "A region may not be convex. Try another `start` or `method`.",
    )


def _opening(plain: Auction, start: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first prices and anchors, and a typical volume of each market."""
    world = plain.world
    if not plain.answers:
        return start / start[world.numeraire], np.zeros(world.trades.shape), world.size
    best = min(plain.answers, key=lambda answer: answer.residual)
    return best.prices, best.exports, np.median([volume(world, one.exports) for one in plain.answers], axis=0)


def _at_zero(
    plain: Auction, regions: Anchoring, answer: AnsweredRound, free: np.ndarray, stiffness: np.ndarray
) -> np.ndarray:
    """The prices with these goods free, if every region answers there. Steps in logs would never reach them."""
    prices = np.where(free, 0, answer.prices)
    regions.anchor(prices, answer.exports, stiffness)
    return prices if plain.again(plain.tolerance).survey(prices, "zero") else answer.prices
