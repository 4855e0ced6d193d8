"""Calls the rounds, keeps what they brought, and ends the search at the first that clears the markets."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from linsolve.clearing import balance
from linsolve.clearing.sizes import Sizes
from linsolve.clearing.world import Blend, Round, Trade, Watcher, World
from linsolve.errors import SolveError

_RUNAWAY = 1e6
# A numeraire is not suspected of being free until some price has grown this many times.
_DEAR = 10
_MOST_RETREATS = 20
_NEAR = 10  # tolerances
# Exports jump if, between prices this close, they change this many times faster than the prices do.
_CLOSE, _STEEP = 1e-6, 1e4
# A jump is suspected if exports change by this share of their market, this many times faster than the prices.
_LEAP, _SUDDEN = 0.01, 300
# Or if this many steps have been cut back since the residual last fell to a half.
_CUT_BACK = 6


@dataclass(frozen=True)
class AnsweredRound:
    """A round that every region answered. `exports` are by region, with profits spent and nothing blended.
    The `residual` and its `worst` good are those after the `blends`."""

    prices: np.ndarray
    trades: list[Trade]
    exports: np.ndarray
    residual: float
    worst: int
    blends: dict[int, Blend]

    @property
    def surplus(self) -> np.ndarray:
        return np.asarray(self.exports.sum(axis=0))


class Balanced(Exception):
    """Any round may clear the markets, whatever it was asked for, and that ends every method."""

    def __init__(self, answer: AnsweredRound) -> None:
        self.answer = answer


class Jumps(Exception):
    """The search has met what may be a jump in the exports of a region that can be anchored."""


class Auction:
    """`plans` holds the distinct answers of each producer, and `silences` a region's name for each time that it had
    none. With `slopes`, exact regions are asked for theirs. A sign of a jump in one of the `suspects` raises Jumps."""

    def __init__(self, world: World, tolerance: float, rounds: int, watch: Watcher, slopes: bool) -> None:
        self.world, self.tolerance, self.rounds, self.watch, self.slopes = (
            world,
            tolerance,
            rounds,
            watch,
            slopes,
        )
        self.history: list[Round] = []
        self.answers: list[AnsweredRound] = []
        self.plans = {int(r): np.zeros((0, len(world.goods))) for r in np.flatnonzero(world.producers)}
        self.silences: list[str] = []
        self.sizes: Sizes | None = None
        self.suspects = np.zeros(len(world.regions), dtype=bool)

    def again(self, tolerance: float) -> "Auction":
        """For regions that now answer otherwise. The rounds go on being counted, and producers' plans stay known."""
        new = Auction(self.world, tolerance, self.rounds, self.watch, self.slopes)
        new.history, new.plans, new.silences, new.sizes = self.history, self.plans, self.silences, self.sizes
        return new

    def stalled(self) -> None:
        if self.suspects.any():
            raise Jumps

    def open(self, start: np.ndarray) -> AnsweredRound:
        if answer := self.ask(start / start[self.world.numeraire], "start"):
            return answer
        raise SolveError(
            f"region {self.silences[-1]} has no answer at the starting prices",
            hint="Give `start` prices at which every region solves.",
        )

    def ask(self, prices: np.ndarray, step: str) -> AnsweredRound | None:
        return self._round(prices, step, self.slopes, None)[1]

    def survey(self, prices: np.ndarray, step: str = "size") -> bool:
        """A round that ends nothing, even if it seems to clear the markets. Did every region answer?"""
        with suppress(Balanced):
            return self._round(prices, step, False, None)[1] is not None
        return True

    def probe(self, prices: np.ndarray, only: np.ndarray, step: str) -> np.ndarray | None:
        """The exports of the regions that `only` marks, with profits spent, if they all answer."""
        trades = self._round(prices, step, False, None if only.all() else only)[0]
        rows = [trade.exports for trade, asked in zip(trades, only, strict=True) if asked and trade]
        if len(rows) < only.sum():
            return None
        exports = np.zeros((only.size, prices.size))
        exports[only] = rows
        return balance.spent(self.world, prices, exports)[only]

    def approach(self, prices: np.ndarray, step: str, good: AnsweredRound) -> AnsweredRound:
        """The answer at these prices or, as often as there is none, halfway back to the `good` ones."""
        for _ in range(_MOST_RETREATS):
            if answer := self.ask(prices, step):
                return answer
            prices, step = (prices + good.prices) / 2, "back"
        raise self.failure(
            f"region {self.silences[-1]} has no answer at any prices beyond the last good ones"
        )

    def record(self, round_: Round) -> None:
        self.history.append(round_)
        self.watch(round_)

    def failure(self, reason: str, hint: str = "", last: AnsweredRound | None = None) -> SolveError:
        """The reason, with the worst market and whatever the answers show of the cause."""
        if not self.answers:
            return SolveError(reason, hint=hint)
        world, last = self.world, last or self.answers[-1]
        state = "surplus" if last.surplus[last.worst] > 0 else "shortage"
        where = (
            f"the worst market is {world.goods[last.worst]}, with a {state} of {last.residual:.2g} of its trade "
            f"at the price {last.prices[last.worst]:.6g}"
        )
        if self.silences:
            name, times = Counter(self.silences).most_common(1)[0]
            hint = f"Region {name} had no answer in {times} of the rounds. {hint}"
        if jump := self._jump(last):
            return SolveError(
                f"{reason}, since {jump}; {where}",
                hint="If the region maximises the value of its exports, say `producer: yes`, and its answers will be "
                "blended. If it has a budget, write it in TABLO, wholly in levels. If the jump is only noise, solve the "
                "region more accurately or raise `tolerance`.",
            )
        unsold = (last.surplus / balance.volume(world, last.exports))[world.numeraire] > self.tolerance
        if unsold and self.growth(last.prices).max() > _DEAR:
            hint = f"The numeraire, {world.goods[world.numeraire]}, is in surplus and may be free: try another. {hint}"
        return SolveError(f"{reason}; {where}", hint=hint.strip())

    def _round(
        self, prices: np.ndarray, step: str, slopes: bool, only: np.ndarray | None
    ) -> tuple[list[Trade | None], AnsweredRound | None]:
        if len(self.history) >= self.rounds:
            raise self.failure(
                f"the markets did not clear in {self.rounds} round{'s' * (self.rounds != 1)}",
                "Allow more `rounds`, or try another `start` or `method`.",
            )
        world = self.world
        trades = world.ask(prices.copy(), slopes=slopes, only=only)
        for region, known in self.plans.items():
            if (trade := trades[region]) and not balance.same(known, trade.exports).any():
                self.plans[region] = np.vstack([known, trade.exports])
        if None in trades:
            asked = np.ones(len(trades), dtype=bool) if only is None else only
            self.silences += [
                world.regions[region] for region, trade in enumerate(trades) if asked[region] and not trade
            ]
            self.record(Round(prices, np.nan, step, self.answers[-1].worst if self.answers else 0))
            # With constant costs and no limit, exports jump to infinity. A price of zero is often simply too low.
            if prices.all() and any(asked[r] and not trades[r] for r in np.flatnonzero(self.suspects)):
                raise Jumps
            return trades, None
        given = [trade for trade in trades if trade]
        if self.sizes:
            self.sizes.add(prices, balance.spent(world, prices, np.array([trade.exports for trade in given])))
        self.answers.append(answer := self.judge(prices, given))
        self.record(Round(prices, answer.residual, step, answer.worst))
        if answer.residual <= self.tolerance:
            raise Balanced(answer)
        if (growth := self.growth(prices)).max() > _RUNAWAY:
            raise self.failure(
                f"the price of {world.goods[int(growth.argmax())]} has grown a millionfold",
                "Check that some prices can clear this market. If its units make it that dear, give it a `start` "
                "of the right order.",
            )
        if self.suspects.any() and (self._is_sudden(answer) or self._is_stuck()):
            raise Jumps
        return trades, answer

    def judge(self, prices: np.ndarray, trades: list[Trade]) -> AnsweredRound:
        world, given = self.world, np.array([trade.exports for trade in trades], dtype=float)
        misses, blends = balance.residual(world, prices, given), {}
        ties = {r: own for r in self.plans if len(own := self._ties(r, given[r], prices)) > 1}
        if ties and misses.max() > self.tolerance:
            mixed, found = given.copy(), balance.blend(world, prices, given, ties)
            for region, blend in found.items():
                mixed[region] = blend.shares @ blend.answers
            if (after := balance.residual(world, prices, mixed)).max() < misses.max():
                misses, blends = after, found
        exports = balance.spent(world, prices, given)
        # By Walras' law the numeraire mirrors the others, so a draw goes to the other good.
        worst = int((misses * np.where(np.arange(misses.size) == world.numeraire, 1 - 1e-6, 1)).argmax())
        return AnsweredRound(prices, trades, exports, float(misses.max()), worst, blends)

    def growth(self, prices: np.ndarray) -> np.ndarray:
        return np.asarray(prices / self.world.start * self.world.start[self.world.numeraire])

    def _ties(self, producer: int, fresh: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """The fresh plan, then those that it may be blended with. A program's own tolerance can shift the price at
        which it switches, so a plan that it gave at nearly these prices counts, whatever its profit."""
        plans = self.plans[producer]
        kept = balance.tied(plans, fresh, prices, self.tolerance)
        past = np.reshape([answer.prices for answer in self.answers], (-1, prices.size))
        for near in np.flatnonzero((np.abs(past - prices) <= _NEAR * self.tolerance * prices).all(axis=1)):
            kept |= balance.same(plans, self.answers[near].trades[producer].exports)
        return np.vstack([fresh, plans[kept & ~balance.same(plans, fresh)]])

    def _is_stuck(self) -> bool:
        best, cut_back = np.inf, 0
        for one in self.history:
            if one.residual < best / 2 or one.step == "weights":
                best, cut_back = one.residual, 0
            else:
                cut_back += one.step == "halved"
        return cut_back >= _CUT_BACK

    def _is_sudden(self, last: AnsweredRound) -> bool:
        scale, unit = (
            balance.volume(self.world, last.exports),
            np.where(last.prices > 0, last.prices, self.world.start),
        )
        # The search closes in on a jump from both sides, so the latest answers show it.
        for other in self.answers[-2 * unit.size - 2 : -1]:
            change = (np.abs(other.exports - last.exports)[self.suspects] / scale).max()
            if change > max(_LEAP, _SUDDEN * (np.abs(other.prices - last.prices) / unit).max()):
                return True
        return False

    def _jump(self, last: AnsweredRound) -> str:
        world = self.world
        scale, found, largest = balance.volume(world, last.exports), "", self.tolerance
        for other in self.answers:
            apart = (
                np.abs(other.prices - last.prices) / np.where(last.prices > 0, last.prices, world.start)
            ).max()
            if apart > _CLOSE:
                continue
            change = np.abs(other.exports - last.exports) * ~np.asarray(world.producers)[:, None]
            # The budget passes any jump on to the numeraire, so it is the other good that tells.
            change[:, world.numeraire] = 0
            region, good = np.unravel_index((change / scale).argmax(), change.shape)
            if (size := change[region, good] / scale[good]) > max(largest, _STEEP * apart):
                largest = size
                found = (
                    f"the demand of region {world.regions[region]} for {world.goods[good]} "
                    f"jumps by {change[region, good]:.3g}"
                )
        return found
