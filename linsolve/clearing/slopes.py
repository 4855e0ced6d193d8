"""The derivatives of regions' exports by prices: their own if they give them, else differences and Broyden's update."""

import numpy as np

from linsolve.clearing.auction import AnsweredRound, Auction
from linsolve.clearing.world import World

# Wide enough for a program that prints eight figures. The updates make up for what it loses.
_DIFFERENCE = 1e-4


def units(world: World, prices: np.ndarray) -> np.ndarray:
    """What a price's change is measured against: the price itself, unless it is zero."""
    return np.where(prices > 0, prices, world.start / world.start[world.numeraire])


class Slopes:
    """`fresh` says whether the last ones given owe nothing to updates, so that renewing them would not help."""

    def __init__(self) -> None:
        self._known: dict[int, np.ndarray] = {}
        self._updated: set[int] = set()

    @property
    def fresh(self) -> bool:
        return not self._updated

    def renew(self) -> None:
        self._known, self._updated = {}, set()

    def at(self, auction: Auction, now: AnsweredRound, regions: np.ndarray) -> np.ndarray:
        """The sum for the marked regions, with profits spent. The numeraire's column has no meaning."""
        world, missing = auction.world, np.zeros(regions.size, dtype=bool)
        for region in map(int, np.flatnonzero(regions)):
            trade = now.trades[region]
            if auction.slopes and trade.slopes is not None and np.isfinite(trade.slopes).all():
                self._known[region] = own = np.array(trade.slopes, dtype=float)
                self._updated.discard(region)
                if world.producers[region]:
                    own[world.numeraire] -= trade.exports + now.prices @ own
            missing[region] = region not in self._known
        if missing.any():
            self._difference(auction, now, missing)
        return sum((self._known[int(r)] for r in np.flatnonzero(regions)), np.zeros((now.prices.size,) * 2))

    def update(self, world: World, old: AnsweredRound, new: AnsweredRound) -> None:
        """Broyden's update, in the logs of the prices that are positive at both ends."""
        logs = (old.prices > 0) & (new.prices > 0)
        level = units(world, np.maximum(old.prices, new.prices))
        before, after = np.where(logs, old.prices, level), np.where(logs, new.prices, level)
        move = np.where(logs, np.log(after / before), (new.prices - old.prices) / level)
        if np.abs(move).max() < 1e-13:
            return
        for region, slopes in self._known.items():
            slopes = slopes * before
            miss = new.exports[region] - old.exports[region] - slopes @ move
            self._known[region] = (slopes + np.outer(miss, move) / (move @ move)) / after
            self._updated.add(region)

    def _difference(self, auction: Auction, now: AnsweredRound, regions: np.ndarray) -> None:
        world, count = auction.world, now.prices.size
        slopes = np.zeros((regions.size, count, count))
        for good, unit in enumerate(units(world, now.prices)):
            if good == world.numeraire or not (only := regions & world.trades[:, good]).any():
                continue
            for change in _DIFFERENCE * unit * np.array([1, -1] if now.prices[good] else [1]):
                prices = now.prices + change * (np.arange(count) == good)
                if (exports := auction.probe(prices, only, "difference")) is not None:
                    slopes[only, :, good] = (exports - now.exports[only]) / change
                    break
        self._known |= {int(region): slopes[region] for region in np.flatnonzero(regions)}
