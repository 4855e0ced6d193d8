"""What one region is asked, and what it answers."""

from dataclasses import dataclass, replace

import numpy as np

from linsolve.clearing.world import Trade


@dataclass(frozen=True)
class Anchor:
    """A region's own price of each good is the world's, less `give` times its exports beyond `exports`.

    `give` is in units of the good `paid_in`, whose price does not give way. The region pays the difference in that good.
    """

    exports: np.ndarray
    give: np.ndarray
    paid_in: int

    def stiffness(self, prices: np.ndarray) -> np.ndarray:
        return np.asarray(self.give * prices[self.paid_in])

    def settled(self, trade: Trade) -> Trade:
        """From a trade at its own prices, with slopes by the world's at a fixed stiffness, to one that is worth as much
        at the world's prices."""
        exports, beyond, slopes = (
            trade.exports.copy(),
            self.give * (trade.exports - self.exports),
            trade.slopes,
        )
        exports[self.paid_in] -= beyond @ trade.exports
        if slopes is not None:
            slopes = slopes.copy()
            slopes[:, self.paid_in] -= slopes @ beyond
            slopes[self.paid_in] -= (beyond + self.give * trade.exports) @ slopes
        return replace(trade, exports=exports, slopes=slopes)


@dataclass(frozen=True)
class RegionCall:
    """`prices` cover all the goods. Given its `marginal_utility` of income, a region drops its budget."""

    prices: np.ndarray
    slopes: bool = False
    marginal_utility: float | None = None
    anchor: Anchor | None = None


@dataclass(frozen=True)
class NoAnswer:
    reason: str


Reply = Trade | NoAnswer
