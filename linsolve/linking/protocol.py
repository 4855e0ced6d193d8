"""The JSON that an outside program reads and prints."""

import json
import math
from typing import Any

import numpy as np

from linsolve.clearing.world import Trade
from linsolve.linking.call import RegionCall
from linsolve.linking.link_file import Markets

_KEYS = ("exports", "welfare", "marginal_utility", "no_answer")


class Fault(Exception):
    """What a program did wrong, to follow its name in a sentence."""


def question(call: RegionCall, markets: Markets) -> dict[str, Any]:
    prices = {
        market: dict(zip(markets.elements[market], own.tolist(), strict=True)) if own.ndim else own.item()
        for market, own in markets.split(call.prices).items()
    }
    return {"prices": prices} | (
        {} if call.marginal_utility is None else {"marginal_utility": call.marginal_utility}
    )


def decode(printed: bytes) -> Any:
    try:
        return json.loads(printed, object_pairs_hook=_distinct)
    except (ValueError, RecursionError):
        start = opening(printed)
        raise Fault(
            f"printed {start!r}, which is not one JSON object; other output belongs on stderr"
            if start
            else "printed nothing"
        ) from None


def opening(printed: bytes) -> str:
    return printed.decode(errors="replace").strip()[:200]


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len({key.lower() for key, _ in pairs}) < len(pairs):
        raise Fault(f"repeated a key among {', '.join(key for key, _ in pairs)}")
    return dict(pairs)


def trade_of(answer: Any, markets: Markets) -> tuple[Trade, tuple[str, ...]]:
    """With the markets that it has exports for."""
    given = _fields(answer, _KEYS, "its answer")
    if not (by_market := _fields(given.get("exports", {}), tuple(markets.elements), "its exports")):
        raise Fault("gave no exports")
    exports = np.zeros(len(markets.goods))
    for market, own in by_market.items():
        elements = markets.elements[market]
        numbers = _fields(own, elements, f"its exports of {market}") if elements else {market: own}
        for place, name in zip(markets.places[market], elements or (market,), strict=True):
            if name not in numbers:
                raise Fault(f"gave no exports of {markets.goods[place]}")
            exports[place] = _number(numbers[name], f"its exports of {markets.goods[place]}")
    welfare, keen = (
        np.nan if given.get(key) is None else _number(given[key], f"its {key}") for key in _KEYS[1:3]
    )
    return Trade(exports, welfare, keen), tuple(market for market in markets.elements if market in by_market)


def _fields(value: Any, names: tuple[str, ...], what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Fault(
            f"gave {json.dumps(value)[:60]} as {what}, and not an object with the keys {', '.join(names)}"
        )
    known = {name.lower(): name for name in names}
    for stranger in (key for key in value if key.lower() not in known):
        raise Fault(f"gave the unknown key {stranger!r} in {what}, whose keys are {', '.join(names)}")
    return {known[key.lower()]: own for key, own in value.items()}


def _number(value: Any, what: str) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not abs(value) < 1e300
        or math.isnan(value)
    ):
        raise Fault(f"gave {json.dumps(value)[:60]} as {what}, which is not a finite number")
    return float(value)
