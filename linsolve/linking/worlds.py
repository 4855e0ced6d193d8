"""The regions as a method sees them: all linked, or with private copies of the markets that are closed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from linsolve.clearing.world import Trade
from linsolve.linking.call import Anchor, RegionCall
from linsolve.linking.exchange import Exchange
from linsolve.solution.short_names import listed


class Trading:
    """Some of the regions, the `members`. `own[r, i]` is the place among this world's goods of member r's good i, or
    -1 if it has none. The goods that are not `closed` are shared. `answers` are the last, as the regions gave them."""

    def __init__(
        self, exchange: Exchange, members: list[int], closed: np.ndarray | None, start: np.ndarray
    ) -> None:
        link, self.exchange, self.members = exchange.link, exchange, members
        regions = [exchange.regions[k] for k in members]
        self.regions: Sequence[str] = [region.entry.name for region in regions]
        self.exact = np.array([region.exact for region in regions])
        self.anchorable = np.array([region.anchorable for region in regions])
        self._anchors: dict[int, Anchor] = {}
        count = len(link.markets.goods)
        keys = np.tile(np.arange(count), (len(members), 1))
        if closed is not None:
            keys = np.where(closed, keys + count * (1 + np.arange(len(members)))[:, None], keys)
            keys[~_goods(exchange)[members]] = -1
        kept = np.unique(keys[keys >= 0])
        self.own, originals = np.where(keys < 0, -1, np.searchsorted(kept, keys)), kept % count
        self.goods: Sequence[str] = [
            link.markets.goods[key % count]
            + (f" in {self.regions[key // count - 1]}" if key >= count else "")
            for key in kept
        ]
        self.numeraire = int(np.argmax(originals == link.numeraire))
        # A method spends profits on its one numeraire. A producer with another copy must spend its own.
        producers = np.array([region.entry.producer for region in regions])
        self._spends = producers & (self.own[:, link.numeraire] != self.numeraire)
        self.producers = producers & ~self._spends
        self.answers: dict[int, Trade] = {}
        self.start, self.size, self._unseen = (
            start[originals],
            link.size[originals],
            start / start[link.numeraire],
        )
        self._originals, self.noise = originals, exchange.noise[originals]
        self.trades = np.zeros((len(members), kept.size), bool)
        self._mark()

    def _mark(self) -> None:
        for marks, own, goods in zip(self.trades, self.own, _goods(self.exchange)[self.members], strict=True):
            marks[own[own >= 0]] = goods[own >= 0]

    def anchor(self, prices: np.ndarray, exports: np.ndarray, stiffness: np.ndarray) -> None:
        numeraire = self.exchange.link.numeraire
        for member in map(int, np.flatnonzero(self.anchorable)):
            has, own = self.exchange.regions[self.members[member]].trades, self.given(member, prices)
            paid_in = numeraire if has[numeraire] and own[numeraire] else int(np.argmax(has * own))
            give = has * self.given(member, stiffness) / (own[paid_in] or np.inf)
            give[paid_in] = 0
            self._anchors[member] = Anchor(self.given(member, exports[member]), give, paid_in)

    def release(self) -> None:
        self._anchors = {}

    def advice(self) -> list[str]:
        small = [
            self.goods[int(good)]
            for good in np.flatnonzero(self.size < self.exchange.link.size[self._originals])
        ]
        return [
            f"Trade in {listed(small, 4)} is far below 1, so imbalances were measured against it. "
            "If it is only a solver's noise, give a typical quantity as `size`."
        ] * bool(small)

    def level(self, member: int, prices: np.ndarray) -> float:
        """The price of a member's own copy of the numeraire, which it must see at 1."""
        place = self.own[member, self.exchange.link.numeraire]
        return float(prices[place]) if place >= 0 else 1.0

    def seen(self, member: int, prices: np.ndarray) -> np.ndarray:
        own = self.own[member]
        return np.where(own >= 0, prices[own] / self.level(member, prices), self._unseen)

    def ask(
        self,
        prices: np.ndarray,
        slopes: bool = False,
        only: np.ndarray | None = None,
        marginal_utility: np.ndarray | None = None,
    ) -> list[Trade | None]:
        size = self.exchange.link.size.copy()
        size[self._originals] = 0
        np.maximum.at(size, self._originals, self.size)
        trades = self.exchange.ask(
            {
                k: RegionCall(
                    self.seen(r, prices),
                    slopes,
                    None if marginal_utility is None else float(marginal_utility[r]),
                    self._anchors.get(r),
                )
                for r, k in enumerate(self.members)
                if (only is None or only[r]) and self.level(r, prices) > 0
            },
            size,
        )
        self._mark()
        self.answers |= trades
        return [
            self.placed(r, trades[k], prices) if k in trades else None for r, k in enumerate(self.members)
        ]

    def placed(self, member: int, trade: Trade, prices: np.ndarray) -> Trade:
        if self._spends[member]:
            trade = _spent(trade, self.seen(member, prices), self.exchange.link.numeraire)
        has = self.own[member] >= 0
        places, exports, slopes = self.own[member, has], np.zeros(prices.size), None
        exports[places] = trade.exports[has]
        if trade.slopes is not None:
            slopes = np.zeros((prices.size, prices.size))
            slopes[np.ix_(places, places)] = trade.slopes[np.ix_(has, has)] / self.level(member, prices)
        if trade.prices is not None:
            own = prices.copy()
            own[places] = trade.prices[has] * self.level(member, prices)
            trade = replace(trade, prices=own)
        return replace(trade, exports=exports, slopes=slopes)

    def given(self, member: int, exports: np.ndarray) -> np.ndarray:
        """Back from this world's goods to the link's."""
        return np.where(self.own[member] >= 0, exports[self.own[member]], 0.0)


def _spent(trade: Trade, prices: np.ndarray, numeraire: int) -> Trade:
    """Its slopes are left to differences."""
    exports = trade.exports.copy()
    exports[numeraire] -= prices @ exports
    return replace(trade, exports=exports, slopes=None)


def _goods(exchange: Exchange) -> np.ndarray:
    """Those that each region trades. A producer buys the numeraire with its profit."""
    marks = np.array([region.trades for region in exchange.regions])
    marks[:, exchange.link.numeraire] |= [region.entry.producer for region in exchange.regions]
    return marks


def groups(exchange: Exchange, closed: np.ndarray) -> list[list[int]]:
    """The regions that still trade with one another."""
    shared = 1.0 * (_goods(exchange) & ~closed)
    count, labels = connected_components(shared @ shared.T, directed=False)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]
