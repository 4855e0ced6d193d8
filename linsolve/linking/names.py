"""Find a TABLO region's prices and trades among its variables."""

from collections.abc import Callable

import numpy as np

from linsolve.clearing.world import Trade
from linsolve.database.sets import listing
from linsolve.errors import InputError
from linsolve.linking.link_file import Markets, ModelEntry
from linsolve.preparing.prepare import Prepared
from linsolve.simulation.simulation import ListedValues, Shock, Slice
from linsolve.system.select import Components, Selector


class Names:
    """Positions are among the linear variables. `prices`, `trades` and `signs` have an entry for each of `goods`."""

    def __init__(self, entry: ModelEntry, markets: Markets, prepared: Prepared) -> None:
        self.entry, self.count, self._prepared = entry, len(markets.goods), prepared
        self._selector = Selector(prepared.model, prepared.program.database)
        self.layout = self._selector.layout
        traded = [market for market in markets.elements if market in entry.prices]
        self.goods = np.concatenate([markets.places[market] for market in traded])
        self.signs = np.concatenate([np.full(markets.places[m].size, entry.trades[m][1]) for m in traded])
        self.prices = np.concatenate([self._match(entry.prices[m], "prices", m, markets) for m in traded])
        self.trades = np.concatenate(
            [
                self._match(
                    entry.trades[m][0], "exports" if entry.trades[m][1] > 0 else "imports", m, markets
                )
                for m in traded
            ]
        )
        self.scalars = {
            key: self._one(self._select(part, key), part, key) for key, part in entry.scalars.items()
        }
        places, counts = np.unique(np.concatenate([self.prices, self.trades]), return_counts=True)
        if (counts > 1).any():
            message = f"{self.layout.names(places[counts > 1])} stands for more than one price or trade"
            raise InputError(message, entry.span)
        self._require_closure()

    @property
    def all(self) -> np.ndarray:
        return np.array([*self.prices, *self.trades, *self.scalars.values()])

    def variable(self, position: int) -> tuple[str, int]:
        """The linear variable that has this position, and the place within it."""
        block = next(block for block in self.layout if block.start <= position < block.stop)
        return block.name, int(position - block.start)

    def shocks(self, positions: np.ndarray, levels: np.ndarray) -> tuple[Shock, ...]:
        shocks = []
        for position, level in zip(positions, levels, strict=True):
            name, place = self.variable(position)
            target = Slice(name, components=((place + 1, place + 1),) * bool(self.layout[name].sets))
            shocks.append(Shock(target, ListedValues((float(level),)), "final_level"))
        return tuple(shocks)

    def trade(self, level: Callable[[int], float], slopes: np.ndarray | None = None) -> Trade:
        """From the level at each position, and the derivatives of the trades by the prices."""
        exports, whole = np.zeros(self.count), None
        exports[self.goods] = self.signs * np.array([level(position) for position in self.trades])
        if slopes is not None:
            whole = np.zeros((self.count, self.count))
            whole[np.ix_(self.goods, self.goods)] = self.signs[:, None] * slopes
        welfare, keen = (
            float(level(self.scalars[key])) if key in self.scalars else np.nan
            for key in ("welfare", "marginal_utility")
        )
        return Trade(exports, welfare, keen, whole)

    def _select(self, part: Slice, key: str) -> Components:
        try:
            selection = self._selector.select(part)
        except InputError as error:
            raise InputError(f"in {key}, {error.message}", part.span, error.hint) from None
        if selection.variable.name not in self._prepared.levels:
            hint = "Give it a starting value or, in a linearised model, the qualifier ORIG_LEVEL."
            raise InputError(f"in {key}, {part} has no levels", part.span, hint)
        return selection

    def _one(self, selection: Components, part: Slice, key: str) -> int:
        if selection.flat.size != 1:
            hint = f'Name one, as in {part.name}("element").'
            raise InputError(
                f"in {key}, {part} has {selection.flat.size} components, but must have one", part.span, hint
            )
        return int(selection.flat[0])

    def _match(self, part: Slice, key: str, market: str, markets: Markets) -> np.ndarray:
        selection, wanted = self._select(part, key), markets.elements[market]
        if not wanted:
            return np.array([self._one(selection, part, key)])
        if len(selection.sets) != 1:
            message = (
                f"in {key}, {part} ranges over {len(selection.sets)} sets, "
                f"but must range over one, the elements of {market}"
            )
            raise InputError(
                message,
                part.span,
                f'Fix the other arguments, as in {part.name}(SET,"element").' * bool(selection.sets),
            )
        own = selection.sets[0].elements
        places = {element.lower(): position for element, position in zip(own, selection.flat, strict=True)}
        lacking = [element for element in wanted if element.lower() not in places]
        extra = [element for element in own if element.lower() not in map(str.lower, wanted)]
        if lacking or extra:
            faults = [
                f"{verb} {listing(odd)}" for verb, odd in (("lacks", lacking), ("also has", extra)) if odd
            ]
            hint = "Elements match by name. To leave some out, name a subset, as in P(TRADED)."
            raise InputError(
                f"in {key}, {part} does not match market {market}: it {' and '.join(faults)}", part.span, hint
            )
        return np.array([places[element.lower()] for element in wanted])

    def _require_closure(self) -> None:
        prepared, entry = self._prepared, self.entry
        exogenous, shocked = prepared.experiment.exogenous, np.zeros(self.layout.size, bool)
        for shock in prepared.simulation.shocks:
            shocked[self._selector.shocked(shock).flat] = True
        if (odd := self.prices[~exogenous[self.prices]]).size:
            hint = f"The link sets the prices: make them exogenous in {entry.simulation}."
            raise InputError(f"in prices, {self.layout.names(odd)} is endogenous", entry.span, hint)
        if (odd := self.prices[shocked[self.prices]]).size:
            hint = f"The link sets the prices: take that shock out of {entry.simulation}."
            raise InputError(f"in prices, {self.layout.names(odd)} is already shocked", entry.span, hint)
        for key, wanted in (("transfer", True), ("marginal_utility", False)):
            if key in self.scalars and exogenous[self.scalars[key]] != wanted:
                message = (
                    f"the {key}, {entry.scalars[key]}, must be {'exogenous' if wanted else 'endogenous'}"
                )
                raise InputError(message, entry.scalars[key].span)
