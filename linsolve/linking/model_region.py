"""A region that is a TABLO model, called here or on a worker."""

import math
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from linsolve.clearing.world import Trade
from linsolve.errors import InputError, LinsolveError, SolveError
from linsolve.linking.call import NoAnswer, RegionCall, Reply
from linsolve.linking.link_file import Link, Markets, ModelEntry
from linsolve.linking.model_calls import Last, ModelCalls
from linsolve.linking.tied_run import run_to
from linsolve.running.economy import Economy, working
from linsolve.running.results import collect_results
from linsolve.simulation import read_simulation
from linsolve.simulation.adapt import adapt, find_model
from linsolve.simulation.shipped import Shipped, parsed, shipped
from linsolve.simulation.simulation import AccuracyTarget, Simulation, is_command_file
from linsolve.solution.solution import Solution
from linsolve.text import read_source

Outcome = tuple[Reply | InputError, Last | None]
_loaded = threading.local()


class ModelRegion:
    """`trades` marks its goods. `solution` is that of its whole simulation, once prices are confirmed."""

    def __init__(self, entry: ModelEntry, link: Link) -> None:
        self.entry, self.markets, self.trades = entry, link.markets, link.markets.marks(entry.prices)
        self.last: Last | None = None
        self.solution: Solution | None = None
        self._key = uuid.uuid4().hex
        with self.blamed():
            simulation = read_simulation(entry.simulation, None, None)
            written = parsed(read_source(find_model(simulation)))
            # An economy adapts the two itself, so the final run starts from them as they were written.
            self._written = written, _accurate(simulation, link.tolerance)
            self.model, self.simulation = adapt(*self._written)
            self._shipped = shipped(self.model, self.simulation)
            self.calls = ModelCalls(self.model, self._shipped.simulation, entry, link.markets)
        self.exact, self.anchorable = self.calls.exact, self.calls.anchorable

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            with working():
                yield
        except LinsolveError as error:
            raise type(error)(f"region {self.entry.name}: {error.message}", error.span, error.hint) from None

    def answer(self, call: RegionCall) -> Reply:
        return self.take(_outcome(self.calls, call, self.last, None))

    def task(self, call: RegionCall) -> "_Task":
        return _Task(self.entry.name, self._key, self._shipped, self.entry, self.markets, call, self.last)

    def take(self, outcome: Outcome) -> Reply:
        reply, self.last = outcome
        if isinstance(reply, InputError):
            with self.blamed():
                raise reply
        return reply

    def confirm(self, prices: np.ndarray, final: bool) -> Trade:
        """From its data. The `final` run is its whole simulation, and writes the files that it asks for."""
        if not final:
            with self.blamed():
                return self.calls.read(collect_results(self.calls.afresh(RegionCall(prices))))
        with self.blamed():
            self.solution = Economy(self._written[0], self._final(prices), self.calls.memo).solve()
        return self.calls.read(self.solution.results)

    def trial(self, call: RegionCall) -> Reply | InputError:
        """An answer that leaves its last solution as it is."""
        return _outcome(self.calls, call, self.last, None)[0]

    def choose_last(self, prices: np.ndarray) -> Trade:
        """The final run where several solutions are tied. It ends at the last one, which must pass every check."""
        last = self.last
        assert last
        with self.blamed():
            model, simulation = adapt(self._written[0], self._final(prices), self.calls.memo)
            self.solution = run_to(
                model, simulation, self.calls.memo, lambda one: self.calls.moved_to(one, last)
            )
        return self.calls.read(self.solution.results)

    def _final(self, prices: np.ndarray) -> Simulation:
        simulation = self.calls.at_prices(self._written[1], prices)
        told = zip(self.markets.goods, prices.tolist(), self.trades, strict=True)
        notes = "".join(
            f"{_comment(simulation)} linked at the price {price!r} for {good}\n"
            for good, price, own in told
            if own
        )
        return replace(simulation, text=notes + simulation.text, recipe=None)


def _comment(simulation: Simulation) -> str:
    return "!" if simulation.path and is_command_file(simulation.path) else "#"


def _accurate(simulation: Simulation, tolerance: float) -> Simulation:
    """A region's errors are noise to the search, so it is asked for two figures more than the markets are."""
    if simulation.uncertainty or not simulation.solve:
        raise InputError(f"{simulation.path} has a scenario tree, or is turned off, so it cannot be linked")
    if not simulation.accuracy and (simulation.steps or simulation.method == "johansen"):
        hint = "Take out its method and steps or, in a command file, write automatic accuracy = yes;"
        raise InputError(
            f"{simulation.path} has fixed steps, whose errors would hide whether markets clear", hint=hint
        )
    if simulation.method in ("newton", "interior-point"):
        return simulation
    figures = min(12, math.ceil(2 - math.log10(tolerance) - 1e-9))
    return replace(
        simulation, accuracy=AccuracyTarget(max(figures, (simulation.accuracy or AccuracyTarget()).figures))
    )


def _outcome(calls: ModelCalls, call: RegionCall, last: Last | None, threads: int | None) -> Outcome:
    try:
        with working(threads):
            return calls.answer(call, last)
    except SolveError as error:
        return NoAnswer(error.message), last
    except InputError as error:
        # A price of zero may be more than the model's variables can express.
        return (error if call.prices.all() else NoAnswer(error.message)), last


@dataclass(frozen=True)
class _Task:
    """It holds all that it needs, so a lost worker loses nothing. `key` tells a worker that it has the region loaded."""

    name: str
    key: str
    economy: Shipped
    entry: ModelEntry
    markets: Markets
    call: RegionCall
    last: Last | None
    outputs: tuple[Path, ...] = ()

    @property
    def inputs(self) -> tuple[Path, ...]:
        return self.economy.inputs

    def perform(self, folder: Path, threads: int, copies: Mapping[Path, Path]) -> Outcome:
        known: dict[str, tuple[str, ModelCalls]] = vars(_loaded).setdefault("regions", {})
        try:
            with working(threads):
                model, simulation = self.economy.opened(copies)
                if known.get(self.name, ("",))[0] != self.key:
                    known[self.name] = self.key, ModelCalls(model, simulation, self.entry, self.markets)
        except LinsolveError as error:
            return InputError(f"a worker could not load it: {error}"), self.last
        # On a cluster, the copies of the files last for only one task.
        known[self.name][1].read_from(simulation)
        return _outcome(known[self.name][1], self.call, self.last, threads)
