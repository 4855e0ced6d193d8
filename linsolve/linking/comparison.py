"""The second solution, in which some markets are closed, from which the gains from trade are measured."""

import numpy as np

from linsolve.clearing.world import Cleared, Round
from linsolve.errors import LinsolveError
from linsolve.linking.confirm import cleared_and_confirmed
from linsolve.linking.exchange import Exchange
from linsolve.linking.record import Comparison
from linsolve.linking.worlds import Trading, groups
from linsolve.progress import Messages, Reporter

# Of a good's linked trade. A region on its own that trades no more than this may show only its solver's errors.
_NOISE = 1e-8
# The default budget of rounds. A region that cannot do without trade would otherwise hold up a finished link.
_ROUNDS, _ROUNDS_A_GOOD = 60, 20
# A round without an answer is the slowest kind, since every way of solving is tried, so it counts as this many.
_SILENCE = 5


class _Budget:
    """It counts rounds and not seconds, so that the results do not depend on the machine."""

    def __init__(self, world: Trading) -> None:
        self.given = world.exchange.link.no_trade_rounds
        self.rounds = self.given or _ROUNDS + _ROUNDS_A_GOOD * len(world.goods)
        self.spent = self.taken = 0

    def spend(self, one: Round, tolerance: float) -> None:
        self.taken += 1
        self.spent += _SILENCE if np.isnan(one.residual) and not self.given else 1
        if self.spent >= self.rounds and not one.residual <= tolerance:
            raise OutOfRounds(
                f"its budget ran out after {self.taken} round{'s' * (self.taken != 1)}, "
                "and `no_trade_rounds` can allow more"
            )


class OutOfRounds(LinsolveError):
    """It is no SolveError, so that no other way of searching is tried."""


def unknown(exchange: Exchange) -> Comparison:
    count = len(exchange.regions)
    return Comparison(np.full((count, len(exchange.link.markets.goods)), np.nan), np.full(count, np.nan))


def compare(exchange: Exchange, linked: Cleared, messages: Messages, report: Reporter) -> Comparison:
    link, found = exchange.link, unknown(exchange)
    closed, method = link.markets.marks(link.closed), "secant" if link.method == "secant" else "newton"
    start = np.where(linked.prices > 0, linked.prices, link.start / link.start[link.numeraire])
    exchange.noise = np.maximum(exchange.noise, _NOISE * exchange.gross)
    for members in groups(exchange, closed):
        world = Trading(exchange, members, closed, start)
        try:
            cleared = cleared_and_confirmed(world, method, messages, report, _Budget(world).spend)
        except LinsolveError as error:
            said = "".join(
                f" Region {name} said: {exchange.silent[name]}"
                for name in world.regions
                if name in exchange.silent
            )
            messages.warn(
                f"The comparison without trade failed for {', '.join(world.regions)}: {error.message}.{said}"
            )
            continue
        for member, k in enumerate(members):
            found.prices[k] = np.where(world.own[member] >= 0, world.seen(member, cleared.prices), np.nan)
            found.welfare[k] = cleared.trades[member].welfare
    return found
