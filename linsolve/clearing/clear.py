"""Find the prices that clear a world's markets, by one of four methods."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from linsolve.clearing.auction import AnsweredRound, Auction, Balanced, Jumps
from linsolve.clearing.balance import imbalance, residual
from linsolve.clearing.cuts import cut
from linsolve.clearing.free import FreeGoods
from linsolve.clearing.negishi import negishi, weights
from linsolve.clearing.proximal import Anchoring, clear_anchored
from linsolve.clearing.search import search
from linsolve.clearing.sizes import Sizes
from linsolve.clearing.slopes import Slopes, units
from linsolve.clearing.world import Cleared, Watcher, World
from linsolve.errors import SolveError

__all__ = ["METHODS", "clear", "residual"]

METHODS = ("newton", "secant", "cutting-plane", "negishi")


def clear(
    world: World,
    method: str,
    tolerance: float,
    rounds: int,
    watch: Watcher,
    noise: np.ndarray | None = None,
    anchoring: Anchoring | None = None,
) -> Cleared:
    """The last round asked is an ordinary one, at the prices returned. The same answers always bring the same next
    prices. Raises SolveError, naming the worst market, if the markets do not clear.

    Given each good's `noise`, the world's `size` is fitted to the trade that is seen, as `Sizes` says.
    With `anchoring`, the exports of the regions that it marks may jump.
    """
    if method not in METHODS:
        raise ValueError(f"no method is called {method}")
    auction = Auction(world, tolerance, rounds, watch, slopes=method == "newton")
    auction.sizes = sizes = None if noise is None else Sizes(world, noise)
    balanced = partial(_across_jumps, anchoring) if anchoring and anchoring.anchorable.any() else _balanced
    answer, lowered = balanced(method, auction, world.start), True
    while sizes and lowered and sizes.suspect(misses := imbalance(answer.prices, answer.surplus), tolerance):
        _survey(auction, answer.prices)
        sizes.look_near(answer.prices)
        lowered = sizes.suspect(misses, tolerance) and sizes.lower()
        answer = balanced(method, auction, answer.prices)
    trades = list(answer.trades)
    for region, blend in answer.blends.items():
        trades[region] = replace(trades[region], exports=blend.shares @ blend.answers, slopes=None)
    found = weights(world, answer) if method == "negishi" else None
    return Cleared(answer.prices, trades, auction.history, answer.blends, found)


def _survey(auction: Auction, prices: np.ndarray) -> None:
    """Trade may be small by its units, or because these prices leave little. A round at other prices tells which."""
    world, place = auction.world, np.arange(prices.size)
    way = (-1.0) ** (place - (place > world.numeraire)) * (0.75 + 0.25 * np.sin(place**2))
    way[world.numeraire] = 0
    for share in (1, -0.2, 0.02):
        if auction.survey(units(world, prices) * 2 ** (share * way)):
            return


def _across_jumps(regions: Anchoring, method: str, auction: Auction, start: np.ndarray) -> AnsweredRound:
    """Anchors cost rounds, so they wait for a sign of a jump. If they fail, the sign may have been false."""
    if not any(trade.prices is not None for answer in auction.answers for trade in answer.trades):
        auction.suspects = regions.anchorable
        with suppress(Jumps):
            return _balanced(method, auction, start)
    auction.suspects = np.zeros_like(regions.anchorable)
    try:
        auction.answers.append(answer := clear_anchored(auction, regions, start, partial(_balanced, method)))
    except SolveError:
        regions.release()
        if len(auction.history) >= auction.rounds:
            raise
        return _balanced(method, auction, start)
    return answer


def _balanced(method: str, auction: Auction, start: np.ndarray) -> AnsweredRound:
    try:
        first = auction.open(start)
        if method == "negishi":
            negishi(auction, first)
        if method == "cutting-plane":
            cut(auction, FreeGoods(auction.world))
        search(auction, first, Slopes(), FreeGoods(auction.world))
    except Balanced as end:
        return end.answer
