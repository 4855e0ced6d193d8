"""Read a link file."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import numpy as np

from linsolve.clearing.clear import METHODS
from linsolve.errors import InputError
from linsolve.linking.link_file import Link, Markets, ModelEntry, ProgramEntry
from linsolve.simulation.overrides import Overrides, override, pairs_of
from linsolve.simulation.simulation import Slice
from linsolve.simulation.slices import parse_slice
from linsolve.solution.linked import goods_of
from linsolve.text import read_source
from linsolve.yamltree import nodes
from linsolve.yamltree.dump import dump
from linsolve.yamltree.nodes import Items, Node, Pairs, Scalar
from linsolve.yamltree.parse import parse
from tablo.source import suggest

_KEYS = (
    "description",
    "markets",
    "numeraire",
    "no_trade",
    "no_trade_rounds",
    "each",
    "regions",
    "method",
    "tolerance",
    "rounds",
    "start",
    "size",
)
_SCALARS = ("welfare", "transfer", "marginal_utility")
_NAMES = ("prices", "exports", "imports", *_SCALARS)
# They become the names of files and of HDF5 groups.
_PLAIN = re.compile(r"\w[\w-]*")
_YES, _NO = ("yes", "true"), ("no", "false")


def read_link(path: Path, overrides: Overrides | None = None) -> Link:
    source = read_source(path)
    root, typed = parse(source, slices=True), set[int]()
    for key, value in pairs_of(overrides):
        root, node = override(root, key, value)
        typed |= set(map(id, _within(node)))
    given = nodes.fields(root, "the link file", _KEYS)
    for key, example in (
        ("markets", "{good: [t1, t2]}"),
        ("numeraire", 'good("t1")'),
        ("regions", "{hill: {simulation: hill.yaml}}"),
    ):
        if key not in given or nodes.is_null(given[key]):
            raise InputError(f"{path} has no {key}", hint=f"Add a line such as {key}: {example}")
    markets = Markets(
        {
            _plain(key, "market"): _elements(key, node)
            for key, node in nodes.entries(given["markets"], "markets")
        }
    )
    each = nodes.fields(given.get("each", Scalar("")), "each", _NAMES)
    regions = tuple(
        _region(key, node, each, markets, lambda leaf: Path() if id(leaf) in typed else path.parent)
        for key, node in nodes.entries(given["regions"], "regions")
    )
    if not regions:
        raise InputError("the link has no regions", given["regions"].span)
    method = nodes.choice(given.get("method", Scalar("newton")), "method", METHODS)
    if method == "negishi":
        _require_planner(regions)
    if not 1e-12 <= (tolerance := nodes.number(given.get("tolerance", Scalar("1e-6")), "tolerance")) <= 0.1:
        raise nodes.mismatch(given["tolerance"], "tolerance", "from 1e-12 to 0.1")
    start, size = (_by_good(given.get(key, Scalar("")), key, markets) for key in ("start", "size"))
    return Link(
        markets,
        _numeraire(given["numeraire"], markets),
        regions,
        _closed(given.get("no_trade", Scalar("yes")), markets),
        method,
        tolerance,
        nodes.whole_number(given.get("rounds", Scalar("2000")), "rounds", 1, 10**6),
        np.nan_to_num(start, nan=1),
        np.nan_to_num(size, nan=1),
        np.isfinite(size),
        path.parent,
        nodes.optional_text(given.get("description"), "description"),
        dump(root) if overrides else source.text,
        nodes.whole_number(given["no_trade_rounds"], "no_trade_rounds", 1, 10**6)
        if "no_trade_rounds" in given
        else None,
    )


def _within(node: Node) -> Iterator[Node]:
    yield node
    for _, value in node.pairs if isinstance(node, Pairs) else ():
        yield from _within(value)


def _plain(key: Scalar, what: str) -> str:
    if not _PLAIN.fullmatch(key.text):
        raise InputError(f"{key.text!r} cannot name a {what}", key.span, "Use letters, digits, _ and -.")
    return key.text


def _known(node: Node, names: Collection[str], what: str, kind: str = "market") -> str:
    typed = nodes.text(node, what, f"the name of a {kind}")
    if (found := next((name for name in names if name.lower() == typed.lower()), None)) is None:
        hint = suggest(typed, names) or f"The {kind}s are {', '.join(names)}."
        raise InputError(f"there is no {kind} {typed}, in {what}", node.span, hint)
    return found


def _elements(key: Scalar, node: Node) -> tuple[str, ...]:
    if nodes.is_null(node):
        return ()
    if not isinstance(node, Items):
        raise nodes.mismatch(node, f"market {key.text}", "a list of elements, or blank for one good")
    elements = [nodes.text(item, f"an element of market {key.text}") for item in node.items]
    folded = [element.lower() for element in elements]
    if twice := [item for k, item in enumerate(node.items) if folded[k] in folded[:k]]:
        raise InputError(f"market {key.text} lists {nodes.text(twice[0], '')} twice", twice[0].span)
    return tuple(elements)


def _numeraire(node: Node, markets: Markets) -> int:
    typed = nodes.fold(nodes.text(node, "numeraire", "a good"))
    for place, good in enumerate(markets.goods):
        if typed.replace('"', "") == nodes.fold(good).replace('"', ""):
            return place
    market = _known(Scalar(typed.partition("(")[0], node.span), markets.elements, "numeraire")
    hint = f"Name one good, as in {goods_of(market, markets.elements[market])[0]}."
    raise InputError(f"the numeraire {nodes.text(node, '')} is not one of the goods", node.span, hint)


def _closed(node: Node, markets: Markets) -> tuple[str, ...]:
    if isinstance(node, Scalar) and node.text.lower() in (*_YES, *_NO):
        return tuple(markets.elements) * (node.text.lower() in _YES)
    named = {
        _known(item, markets.elements, "no_trade")
        for item in (node.items if isinstance(node, Items) else [node])
    }
    return tuple(market for market in markets.elements if market in named)


def _positive(node: Node, what: str) -> float:
    if (value := nodes.number(node, what)) <= 0:
        raise nodes.mismatch(node, what, "above zero")
    return value


def _by_good(node: Node, what: str, markets: Markets) -> np.ndarray:
    """One number for all, or by market: a number, a list, or numbers by element. The rest are NaN."""
    values = np.full(len(markets.goods), np.nan)
    if isinstance(node, Scalar) and not nodes.is_null(node):
        return np.full(values.size, _positive(node, what))
    for key, value in nodes.entries(node, what):
        market = _known(key, markets.elements, what)
        places, elements, where = markets.places[market], markets.elements[market], f"{what} of {market}"
        if isinstance(value, Scalar):
            values[places] = _positive(value, where)
        elif isinstance(value, Pairs):
            for element, number in nodes.entries(value, where):
                values[places[elements.index(_known(element, elements, where, "element"))]] = _positive(
                    number, where
                )
        elif len(value.items) == places.size:
            values[places] = [_positive(item, where) for item in value.items]
        else:
            raise InputError(f"{where} has {len(value.items)} numbers, but needs {places.size}", value.span)
    return values


def _region(
    key: Scalar, node: Node, each: dict[str, Node], markets: Markets, origin: Callable[[Node], Path]
) -> ModelEntry | ProgramEntry:
    what = f"region {(name := _plain(key, 'region'))}"
    own = nodes.fields(node, what, ("simulation", "command", "producer", "timeout", *_NAMES))
    if ("simulation" in own) == ("command" in own):
        raise InputError(f"{what} needs either a simulation or a command", key.span)
    producer = nodes.choice(own.pop("producer", Scalar("no")), f"producer of {what}", _YES + _NO) in _YES
    kind, allowed = (
        ("an outside program", ("command", "timeout"))
        if "command" in own
        else ("a TABLO model", ("simulation", *_NAMES))
    )
    for stray in (one for one in own if one not in allowed):
        raise InputError(f"{what} is {kind}, so it takes no {stray}", own[stray].span)
    if command := own.get("command"):
        if not (isinstance(command, Items) and command.items):
            hint = "No shell is used. Write the program and each argument apart, as in [python, grid.py]."
            raise nodes.mismatch(command, f"the command of {what}", "a list", hint)
        words = tuple(nodes.text(word, f"a word of the command of {what}") for word in command.items)
        return ProgramEntry(
            name,
            producer,
            words,
            _positive(own.get("timeout", Scalar("3600")), f"timeout of {what}"),
            command.span,
        )
    replaced = ("exports", "imports") if {"exports", "imports"} & own.keys() else ()
    given = {one: value for one, value in each.items() if one not in replaced} | own
    prices, exports, imports = (
        _names(given.get(one, Scalar("")), f"{one} of {what}", markets) for one in _NAMES[:3]
    )
    for market in exports.keys() & imports.keys():
        raise InputError(
            f"{what} gives both exports and imports of {market}", imports[market].span, "Give net trade once."
        )
    trades = {
        market: (part, sign)
        for sign, parts in ((1, exports), (-1, imports))
        for market, part in parts.items()
    }
    if odd := sorted(prices.keys() ^ trades.keys()) or ["any market"] * (not prices):
        lacking = "exports" if odd[0] in prices else "prices"
        hint = "Name both for each market that it trades in. A region's own prices or exports replace all those of each."
        raise InputError(f"{what} has no {lacking} for {odd[0]}", key.span, hint)
    scalars = {
        one: _slice(given[one], f"{one} of {what}")
        for one in _SCALARS
        if one in given and not nodes.is_null(given[one])
    }
    path = origin(own["simulation"]) / nodes.text(own["simulation"], f"simulation of {what}", "a path")
    if path.suffix.lower() == ".tab":
        hint = f"Name a simulation file that has the line model: {path.name} and a closure."
        raise InputError(
            f"{what} needs a simulation, but {path.name} is a model", own["simulation"].span, hint
        )
    return ModelEntry(name, producer, path, prices, trades, scalars, key.span)


def _slice(node: Node, what: str) -> Slice:
    return parse_slice(nodes.text(node, what, "the name of a variable"), node.span)


def _names(node: Node, what: str, markets: Markets) -> dict[str, Slice]:
    return {
        _known(key, markets.elements, what): _slice(value, what)
        for key, value in nodes.entries(node, what)
        if not nodes.is_null(value)
    }


def _require_planner(regions: tuple[ModelEntry | ProgramEntry, ...]) -> None:
    for region in regions:
        if region.producer:
            message = f"negishi cannot weigh region {region.name}, which is a producer and has no utility"
            raise InputError(message, region.span, "Use another method.")
    for region in regions:
        if isinstance(region, ModelEntry) and (
            lacking := [k for k in _SCALARS[1:] if k not in region.scalars]
        ):
            hint = "The transfer is an exogenous gift in the budget, and marginal_utility is the budget's multiplier."
            raise InputError(
                f"negishi needs {' and '.join(lacking)} for region {region.name}", region.span, hint
            )
