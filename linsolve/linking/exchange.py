"""Call the regions side by side, and check what they answer."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from linsolve.clearing.world import Trade
from linsolve.errors import InputError
from linsolve.linking.call import NoAnswer, RegionCall, Reply
from linsolve.linking.link_file import Link
from linsolve.linking.model_region import ModelRegion
from linsolve.linking.program_region import SHORT_WAIT, ProgramRegion
from linsolve.linking.revealed import Revealed
from linsolve.linking.rounding import rounding
from linsolve.workers.tasks import Workers, each_result

Region = ModelRegion | ProgramRegion
# Of the value of all trade. Less than this may be a region's rounding.
_BROKEN = 1e-5
_ROUNDING = 1e-12


class Exchange:
    """`silent` has the reasons of the regions that last had no answer, and `slips` their last budgets' errors.

    `gross` is each good's volume of trade in the last round. Trade below its `noise` is no reason to lower its size.
    """

    def __init__(self, link: Link, regions: list[Region], workers: Workers | None, jobs: int) -> None:
        self.link, self.regions, self.workers, self.jobs = link, regions, workers, jobs
        self.revealed = [Revealed(entry.name, entry.producer, link.tolerance) for entry in link.regions]
        self.silent: dict[str, str] = {}
        self.slips: dict[str, float] = {}
        self.gross, self._checked = link.size, False
        self.noise = np.where(link.sized, np.inf, _ROUNDING)
        self._profits: dict[str, str] = {}

    def ask(self, calls: dict[int, RegionCall], size: np.ndarray) -> dict[int, Trade]:
        """By the regions' numbers. Those with no answer are left out."""
        replies, trades = self._replies(calls), {}
        for k, reply in replies.items():
            entry = self.link.regions[k]
            self.silent.pop(entry.name, None)
            if isinstance(reply, NoAnswer):
                self.silent[entry.name] = reply.reason
            else:
                trades[k] = self._with_profit(k, calls[k].prices, reply) if entry.producer else reply
        self.gross = np.maximum(size, sum(np.abs(trade.exports) for trade in trades.values()))
        if not self._checked and len(trades) == len(self.regions):
            self._checked = True
            self._require_parts(calls, trades)
        for k, trade in trades.items():
            if calls[k].marginal_utility is None:
                self._require_budget(k, calls[k].prices, trade)
                if calls[k].anchor is None:
                    self.revealed[k].add(calls[k].prices, trade, self.gross)
        return trades

    def differences(self, k: int, prices: np.ndarray, one: Trade, other: Trade) -> np.ndarray:
        """By good, over its volume, and zero if within the noise. A producer may have several plans of equal profit."""
        change = one.exports - other.exports
        misses = np.abs(change / self.gross)
        miss = abs(change @ prices) / (self.gross @ prices) if self.link.regions[k].producer else misses.max()
        return np.asarray(misses * (miss > max(10 * self.link.tolerance, 1e-8)))

    def drop_stale_log(self, k: int, plans: Iterable[np.ndarray] = ()) -> bool:
        """Ask a program again for what was taken from its log, and say whether it has changed."""
        if not isinstance(region := self.regions[k], ProgramRegion):
            return False
        for call, old in region.unconfirmed(plans):
            new = region.answer(call, afresh=True)
            if isinstance(old, Trade) and isinstance(new, Trade):
                changed = bool(self.differences(k, call.prices, old, new).any())
            else:
                changed = type(old) is not type(new)
            if changed:
                region.forget()
                self.revealed[k].seen.clear()
                self._profits.pop(region.entry.name, None)
                self._checked = False
                return True
        return False

    def require_traders(self) -> None:
        traded = np.any([region.trades for region in self.regions], axis=0)
        for market, places in self.link.markets.places.items():
            if not traded[places].any():
                raise InputError(
                    f"no region trades in market {market}",
                    hint="Give it prices and exports, or take it out of markets.",
                )

    def advice(self) -> list[str]:
        """What the answers show of why a search failed."""
        lines = [f"Region {name} said: {reason}" for name, reason in self.silent.items()]
        lines += [
            f"The budget of region {name} is out by {slip:.2g} of all trade, which is beyond the tolerance."
            for name, slip in self.slips.items()
            if slip > self.link.tolerance
        ]
        return lines + self.doubts()

    def doubts(self) -> list[str]:
        return [doubt for one in self.revealed if (doubt := one.doubt())] + list(self._profits.values())

    def _with_profit(self, k: int, prices: np.ndarray, trade: Trade) -> Trade:
        """A producer has no budget to show a wrong sign or unit, but the profit that it prints can."""
        profit, name = float(prices @ trade.exports), self.link.regions[k].name
        allowed = max(_BROKEN, self.link.tolerance) * max(prices @ np.abs(trade.exports), prices @ self.gross)
        if isinstance(self.regions[k], ProgramRegion) and abs(trade.welfare - profit) > allowed:
            self._profits.setdefault(
                name,
                f"Region {name} printed a welfare of {trade.welfare:.6g} where its exports were worth {profit:.6g}, "
                "and a producer's welfare is that value. Check the signs and units of its exports.",
            )
        return replace(trade, welfare=profit)

    def _replies(self, calls: dict[int, RegionCall]) -> dict[int, Reply]:
        if self.workers is None and self.jobs == 1:
            return {k: self.regions[k].answer(call) for k, call in calls.items()}
        models = {k: one for k in calls if isinstance(one := self.regions[k], ModelRegion)}
        programs = {k: one for k in calls if isinstance(one := self.regions[k], ProgramRegion)}
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                futures = {k: pool.submit(one.answer, calls[k]) for k, one in programs.items()}
                tasks = [one.task(calls[k]) for k, one in models.items()]
                outcomes = each_result(self.workers, tasks) if self.workers else []
                # One program's failure waits for the others, whose answers are worth logging.
                while wait(futures.values(), SHORT_WAIT).not_done:
                    pass
            except (KeyboardInterrupt, SystemExit):
                for program in programs.values():
                    program.stop()
                raise
        replies = {k: one.take(outcome) for (k, one), outcome in zip(models.items(), outcomes, strict=True)}
        return {k: replies[k] if k in replies else futures[k].result() for k in calls}

    def _require_parts(self, calls: dict[int, RegionCall], trades: dict[int, Trade]) -> None:
        self.require_traders()
        for k, region in enumerate(self.regions) if self.link.method == "negishi" else ():
            if isinstance(region, ModelRegion):
                with region.blamed():
                    region.calls.require_swap(calls[k], region.last)
            elif np.isnan(trades[k].marginal_utility):
                raise InputError(
                    f"negishi needs region {region.entry.name} to print its marginal_utility",
                    region.entry.span,
                )

    def _require_budget(self, k: int, prices: np.ndarray, trade: Trade) -> None:
        if (entry := self.link.regions[k]).producer:
            return
        value = float(prices @ trade.exports)
        self.slips[entry.name] = slip = abs(value) / (prices @ self.gross)
        if slip > max(_BROKEN, self.link.tolerance):
            if isinstance(self.regions[k], ProgramRegion) and (rounded := rounding(prices, trade.exports)):
                raise InputError(
                    f"region {entry.name} seems to round its exports, which here have {rounded}, too few for the tolerance "
                    f"of {self.link.tolerance:g}: they are worth {value:.2g}, and must be worth zero",
                    entry.span,
                    "Print them with all their digits, or raise `tolerance` to about "
                    f"{10 ** np.ceil(np.log10(3 * slip)):g}.",
                )
            worths = ", ".join(
                f"{market} {prices[own] @ trade.exports[own]:.6g}"
                if self.regions[k].trades[own].any()
                else f"{market} left out"
                for market, own in self.link.markets.places.items()
            )
            raise InputError(
                f"region {entry.name} breaks its budget: its net exports are worth {value:.6g}, and must be worth zero",
                entry.span,
                f"Their value by market: {worths}.\n"
                "List every market in its budget, with exports and imports the right way round, and leave no transfer. "
                "If it maximises the value of its exports, say producer: yes.",
            )
