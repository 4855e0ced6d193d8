"""Negishi's method (Bueler's Algorithm 5): maximise weighted welfare, and reweigh until every budget balances."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from linsolve.clearing.auction import AnsweredRound, Auction, Balanced
from linsolve.clearing.free import FreeGoods
from linsolve.clearing.search import search
from linsolve.clearing.slopes import Slopes
from linsolve.clearing.world import Round, Trade, World
from linsolve.errors import SolveError

# The welfare problem is solved to this share of the last ordinary round's residual. More would be wasted.
_SHARE = 0.03
# So many new weights must halve the residual between them.
_PATIENCE = 20


def weights(world: World, answer: AnsweredRound) -> np.ndarray:
    """The inverse marginal utilities of income, scaled to add up to 1."""
    inverse = 1 / _multipliers(world, answer)
    return np.asarray(inverse / inverse.sum())


def negishi(auction: Auction, now: AnsweredRound) -> NoReturn:
    """Ends in Balanced, at an ordinary round, or in SolveError."""
    world, slopes, best, waited = auction.world, Slopes(), np.inf, 0
    planner = _Planner(auction)
    free = FreeGoods(planner)
    free.rule_out(world.numeraire)
    while waited < _PATIENCE:
        planner.multipliers = _multipliers(world, now)
        inner = _Inner(planner, auction, max(_SHARE * now.residual, auction.tolerance / 3))
        # With the multipliers that their budgets gave them, the regions would answer as they just did.
        shadow = np.append(now.prices, 1)
        first = inner.judge(
            shadow, [_with_money(replace(trade, slopes=None), now.prices) for trade in now.trades]
        )
        inner.answers.append(first)
        try:
            if best == np.inf:
                first = inner.approach(shadow, "newton", first)
            search(inner, first, slopes, free)
        except Balanced as end:
            now = auction.approach(planner.prices(end.answer.prices), "weights", now)
        best, waited = (now.residual, 0) if now.residual < best / 2 else (best, waited + 1)
    auction.stalled()
    raise auction.failure(
        "Negishi's weights do not settle", "Income effects may be too strong: try `method: newton`."
    )


def _multipliers(world: World, answer: AnsweredRound) -> np.ndarray:
    multipliers = np.array([trade.marginal_utility for trade in answer.trades], dtype=float)
    for region, value in zip(world.regions, multipliers, strict=True):
        if not 0 < value < np.inf:
            raise SolveError(
                f"region {region} has a marginal utility of income of {value:.6g}, which gives it no weight",
                hint="Check its `marginal_utility`, and the sign of its budget.",
            )
    return multipliers


def _with_money(trade: Trade, shadow: np.ndarray, level: float = 1.0) -> Trade:
    slopes = None if trade.slopes is None else np.pad(trade.slopes / level, (0, 1))
    return replace(trade, exports=np.append(trade.exports, -shadow @ trade.exports), slopes=slopes)


class _Planner:
    """The welfare problem as a world. Its prices are shadow prices, the numeraire's among them.

    A last good, money, pays for each region's trade. That restores Walras' law, so the same methods serve.
    Its market is too large ever to count.
    """

    def __init__(self, auction: Auction) -> None:
        self.world = world = auction.world
        self.regions, self.producers, self.exact = world.regions, world.producers, world.exact
        self.goods: Sequence[str] = [*world.goods, "money"]
        self.numeraire = len(world.goods)
        self.start = np.append(world.start / world.start[world.numeraire], 1)
        self.size = np.append(world.size, np.inf)
        self.trades = np.pad(world.trades, ((0, 0), (0, 1)), constant_values=True)
        # The numeraire's shadow price moves every region's multiplier.
        self.trades[:, world.numeraire] = True
        self.multipliers = np.ones(len(world.regions))

    def prices(self, shadow: np.ndarray) -> np.ndarray:
        return np.asarray(shadow[:-1] / shadow[self.world.numeraire])

    def ask(
        self,
        prices: np.ndarray,
        slopes: bool = False,
        only: np.ndarray | None = None,
        marginal_utility: np.ndarray | None = None,
    ) -> list[Trade | None]:
        """A region minds only its multiplier times the prices, so its slopes by prices serve for shadow prices too."""
        level = prices[self.world.numeraire]
        trades = self.world.ask(self.prices(prices), slopes, only, level * self.multipliers)
        return [trade and _with_money(trade, prices[:-1], level) for trade in trades]


class _Inner(Auction):
    """Its rounds are recorded, and its failures told, by the outer auction and at ordinary prices."""

    def __init__(self, planner: _Planner, outer: Auction, tolerance: float) -> None:
        super().__init__(planner, tolerance, outer.rounds, outer.watch, slopes=True)
        self.planner, self.outer, self.history, self.silences = planner, outer, outer.history, outer.silences
        self.suspects = outer.suspects

    def record(self, round_: Round) -> None:
        self.outer.record(replace(round_, prices=self.planner.prices(round_.prices)))

    def growth(self, prices: np.ndarray) -> np.ndarray:
        return np.maximum(super().growth(prices)[:-1], self.outer.growth(self.planner.prices(prices)))

    def failure(self, reason: str, hint: str = "", last: AnsweredRound | None = None) -> SolveError:
        last = last or self.answers[-1]
        trades = [replace(trade, exports=trade.exports[:-1]) for trade in last.trades]
        return self.outer.failure(reason, hint, self.outer.judge(self.planner.prices(last.prices), trades))
