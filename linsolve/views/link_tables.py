"""Tables of a link's results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from linsolve.errors import InputError
from linsolve.solution.link_record import LinkRecord
from linsolve.solution.short_names import listed
from linsolve.views.columns import Column, lay_out, number, numbers
from tablo.source import suggest

TOPICS = ("prices", "exports", "welfare", "history")
_ACROSS = 8


@dataclass(frozen=True, eq=False)
class LinkTable:
    """`key` has the values by which the rows may be ordered."""

    title: str
    columns: list[Column]
    key: np.ndarray
    notes: tuple[str, ...] = ()

    def only(self, rows: np.ndarray) -> "LinkTable":
        columns = [replace(column, cells=[column.cells[i] for i in rows]) for column in self.columns]
        more = len(self.key) - len(rows)
        return LinkTable(
            self.title, columns, self.key[rows], (*[f"and {more:,} more"] * (more > 0), *self.notes)
        )

    def lines(self) -> list[str]:
        return [self.title, *lay_out(self.columns, indent="  "), *(f"  {note}" for note in self.notes)]


def _flat(linked: LinkRecord, arrays: dict[str, np.ndarray]) -> np.ndarray:
    """Arrays by region, with a column for every good. A market that has no array is NaN."""
    count = len(linked.regions)
    return np.hstack(
        [
            np.reshape(arrays[name], (count, -1))
            if name in arrays
            else np.full((count, len(of) or 1), np.nan)
            for name, of in linked.markets.items()
        ]
    )


def _known(title: str, values: np.ndarray) -> Column:
    """What a region does not report is blank."""
    column = numbers(title, values)
    return replace(column, cells=[cell if cell.strip() != "nan" else "" for cell in column.cells])


def _places(linked: LinkRecord) -> dict[str, np.ndarray]:
    """Where each market's goods are among all the goods."""
    ends = np.cumsum([len(elements) or 1 for elements in linked.markets.values()])
    return dict(zip(linked.markets, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))


def price_table(linked: LinkRecord) -> LinkTable:
    prices, surplus = (
        np.concatenate([np.ravel(arrays[name]) for name in linked.markets])
        for arrays in (linked.prices, linked.surplus)
    )
    columns = [Column("good", linked.goods), numbers("price", prices), numbers("surplus", surplus, 3)]
    return LinkTable("World prices", columns, prices)


def _by_region(
    linked: LinkRecord, title: str, arrays: dict[str, np.ndarray], most: int | None = None
) -> LinkTable:
    values = _flat(linked, arrays)
    shown = zip(linked.regions[:most], values, strict=False)
    columns = [Column("good", linked.goods), *(_known(name, row) for name, row in shown)]
    more = len(linked.regions) + 1 - len(columns)
    notes = [f"{more:,} more regions are left out"] * (more > 0)
    return LinkTable(title, columns, np.fmax.reduce(np.abs(values)), tuple(notes))


def export_table(linked: LinkRecord, most: int | None = None) -> LinkTable:
    return _by_region(linked, "Net exports", linked.exports, most)


def _of_markets(linked: LinkRecord, table: LinkTable, markets: Sequence[str]) -> LinkTable:
    places = _places(linked)
    return replace(table.only(np.concatenate([places[name] for name in markets])), notes=table.notes)


def _no_trade(linked: LinkRecord, markets: Sequence[str]) -> list[LinkTable]:
    if not (markets := [name for name in markets if name in linked.no_trade_prices]):
        return []
    table = _by_region(linked, "Prices with no trade", linked.no_trade_prices)
    return [_of_markets(linked, replace(table, notes=units_note(linked)), markets)]


def units_note(linked: LinkRecord) -> tuple[str, ...]:
    """A region that is left without the numeraire by the closing of its market has another."""
    if (
        linked.numeraire.partition("(")[0] not in linked.no_trade_prices
        or linked.numeraire not in linked.goods
    ):
        return ()
    prices = _flat(linked, linked.no_trade_prices)
    apart = np.isnan(prices[:, linked.goods.index(linked.numeraire)]) & np.isfinite(prices).any(axis=1)
    names = [region for region, other in zip(linked.regions, apart, strict=True) if other]
    return (f"With no trade, prices are in the region's own first good for {listed(names, 4)}.",) * bool(
        names
    )


def closed_note(linked: LinkRecord) -> tuple[str, ...]:
    return (f"No trade means none in {', '.join(linked.closed)}.",) if linked.closed else ()


def welfare_table(linked: LinkRecord) -> LinkTable:
    columns = [Column("region", linked.regions)]
    columns += [_known(name.replace("_", " "), values) for name, values in linked.welfare.items()]
    if linked.weights is not None:
        columns.append(numbers("Negishi weight", linked.weights))
    key = linked.welfare.get("gain", linked.welfare["linked"])
    return LinkTable("Welfare", columns, key, closed_note(linked))


def blend_table(linked: LinkRecord) -> LinkTable:
    shares = [blend["shares"] for blend in linked.blends.values()]
    counts = np.array([len(some) for some in shares])
    texts = [
        ", ".join(number(share, 4) for share in some[:_ACROSS]) + ", ..." * (len(some) > _ACROSS)
        for some in shares
    ]
    columns = [Column("region", list(linked.blends)), numbers("answers", counts), Column("shares", texts)]
    return LinkTable("Blends of answers", columns, counts)


def history_table(linked: LinkRecord) -> LinkTable:
    residual = linked.history["residual"]
    columns = [
        numbers("round", range(1, len(residual) + 1)),
        Column("step", linked.history["step"].tolist()),
        Column(
            "residual", [f"{value:.1e}" if np.isfinite(value) else "" for value in residual], numeric=True
        ),
        *(numbers(*pair) for pair in zip(linked.goods, linked.history["prices"].T, strict=True)),
    ]
    return LinkTable("Rounds, and the prices asked", columns, residual)


def has_welfare(linked: LinkRecord) -> bool:
    return linked.weights is not None or bool(np.isfinite(linked.welfare["linked"]).any())


def summary_tables(linked: LinkRecord, goods: int, regions: int) -> Iterator[LinkTable]:
    """A market of more than `goods` keeps its first elements and its last."""
    rows = np.concatenate(
        [np.r_[own[: goods - 1], own[-1]] if len(own) > goods else own for own in _places(linked).values()]
    )[: 4 * goods]
    yield price_table(linked).only(rows)
    yield export_table(linked, _ACROSS).only(rows)
    if has_welfare(linked):
        yield welfare_table(linked).only(np.arange(len(linked.regions))[:regions])
    if linked.blends:
        yield blend_table(linked)


def find_name(linked: LinkRecord, name: str) -> list[str]:
    """The markets and topics of this name, whatever its case. A market may be called `prices`."""
    known = [*linked.markets, *TOPICS]
    if found := [one for one in known if one.lower() == name.strip().lower()]:
        return list(dict.fromkeys(found))
    hint = suggest(name, known)
    if name.strip().lower() in map(str.lower, linked.regions):
        hint = (
            "It is a region. A TABLO region has its own solution file, in the folder that ends in -regions."
        )
    raise InputError(
        f"the link has no market or table {name}",
        hint=f"{hint} Name one of {', '.join(known)}.".strip(),
    )


def topic_tables(linked: LinkRecord, topic: str) -> list[LinkTable]:
    match topic:
        case "prices":
            return [price_table(linked), *_no_trade(linked, list(linked.markets))]
        case "exports":
            return [export_table(linked)]
        case "welfare":
            return [welfare_table(linked)]
        case "history":
            return [history_table(linked)]
    return []


def named_tables(linked: LinkRecord, name: str) -> Iterator[LinkTable]:
    for found in find_name(linked, name):
        if found in linked.markets:
            yield from (_of_markets(linked, table(linked), [found]) for table in (price_table, export_table))
            yield from _no_trade(linked, [found])
        yield from topic_tables(linked, found)
