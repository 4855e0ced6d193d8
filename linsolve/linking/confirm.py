"""Clear the markets, and check that each region stands by its last answer."""

from collections.abc import Callable
from functools import partial

import numpy as np

from linsolve.clearing.clear import clear
from linsolve.clearing.world import Blend, Cleared, Round, Trade
from linsolve.errors import LinsolveError, SolveError
from linsolve.linking.call import Anchor, RegionCall
from linsolve.linking.exchange import Exchange
from linsolve.linking.model_region import ModelRegion
from linsolve.linking.worlds import Trading
from linsolve.progress import Messages, Progress, Reporter

# Not a half, where a symmetric model that is not convex has a third solution.
_BETWEEN = 0.37
# The share by which a price gives way to a whole market's trade, in the test for a tie.
_GIVE = 0.01


def cleared_and_confirmed(
    world: Trading,
    method: str,
    messages: Messages,
    report: Reporter,
    spend: Callable[[Round, float], None] | None = None,
) -> Cleared:
    """The search may use shortcuts: a model's last solution, and a program's log. Its end is asked again without them.

    The comparison gives `spend`, which is told of each round and the tolerance. Without it, the run is the final one.
    """
    exchange, link, count, final = world.exchange, world.exchange.link, 0, spend is None

    def watch(one: Round) -> None:
        nonlocal count
        count += 1
        state = "" if np.isnan(one.residual) else f": {world.goods[one.worst]} is out by {one.residual:.1e}"
        report(Progress(f"{'Round' if final else 'Without trade, round'} {count}{state}"))
        if spend:
            spend(one, link.tolerance)

    def any_stale(blends: dict[int, Blend]) -> bool:
        stale = [
            world.regions[member]
            for member, k in enumerate(world.members)
            if exchange.drop_stale_log(
                k, map(partial(world.given, member), blends[member].answers) if member in blends else ()
            )
        ]
        for name in stale:
            messages.warn(f"Region {name} no longer answers as its log says, so the log was put aside.")
        return bool(stale)

    rounds = link.rounds if final else link.no_trade_rounds or link.rounds
    while True:
        try:
            world.release()
            cleared = clear(world, method, link.tolerance, rounds, watch, world.noise, world)
        except LinsolveError as error:
            # The fault may have been mended since it was logged.
            if any_stale({}):
                continue
            if isinstance(error, SolveError):
                error.hint = "\n".join([error.hint, *world.advice(), *exchange.advice()]).strip()
            raise
        if not any_stale(cleared.blends):
            break
    for member, k in enumerate(world.members):
        if isinstance(region := exchange.regions[k], ModelRegion) and (final or region.last):
            report(Progress(f"Confirming region {region.entry.name}"))
            if _confirm(exchange, k, world.seen(member, cleared.prices), world.answers[k], final) and final:
                messages.notice(
                    f"Region {region.entry.name} is indifferent among several trades at these prices. It makes the "
                    "one that clears the markets, and its solution file holds that one."
                )
    return cleared


def _confirm(exchange: Exchange, k: int, prices: np.ndarray, answer: Trade, final: bool) -> bool:
    """Whether region k's answer is one of a tie. If the run is `final`, the region's solution is then that answer."""
    region, link = exchange.regions[k], exchange.link
    assert isinstance(region, ModelRegion)
    if answer.prices is not None:
        # They are the world's to within the tolerance, and a tie holds at them exactly.
        prices = np.where((prices > 0) & region.trades, answer.prices, prices)
    fresh = region.confirm(prices, final)
    if not (misses := exchange.differences(k, prices, fresh, answer)).any():
        return False
    if region.anchorable and _is_tie(exchange, k, region, prices, answer, fresh):
        misses = exchange.differences(k, prices, region.choose_last(prices) if final else answer, answer)
        if not misses.any():
            return True
    raise SolveError(
        f"region {region.entry.name} has more than one solution at the prices found: "
        f"solved afresh, its exports of {link.markets.goods[int(misses.argmax())]} "
        f"differ by {misses.max():.2g} of all trade in it",
        hint="Its model may not be convex, so check which solution it should choose."
        if region.anchorable
        else "Its demand jumps there, or its model is not convex. If it maximises the value of its exports, say "
        "producer: yes. If it has a budget, write it wholly in levels.",
    )


def _is_tie(
    exchange: Exchange, k: int, region: ModelRegion, prices: np.ndarray, one: Trade, other: Trade
) -> bool:
    """With constant costs, a trade between two solutions is a solution too. With distinct equilibria it is not."""
    between = Trade(one.exports + _BETWEEN * (other.exports - one.exports))
    paid_in = int(np.argmax(region.trades * prices * exchange.gross))
    units = np.where(prices > 0, prices, exchange.link.start / exchange.link.start[exchange.link.numeraire])
    give = _GIVE * region.trades * units / exchange.gross / prices[paid_in]
    give[paid_in] = 0
    found = region.trial(RegionCall(prices, anchor=Anchor(between.exports, give, paid_in)))
    return isinstance(found, Trade) and not exchange.differences(k, prices, found, between).any()
