"""Read blocks of a labelled table into smaller coefficients, and account for the rest of the table."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from linsolve.data.header import Header
from linsolve.data.totals import Total, checked_totals
from linsolve.database.sets import ElementSet, listing, size_of
from linsolve.errors import InputError
from linsolve.progress import Messages
from tablo.tree.expressions import Element, Reference

_MAX_REARRANGED = 7


def block_for(header: Header, target: Reference, sets: list[ElementSet]) -> np.ndarray | None:
    """In `Read (all,c,COM) USE(c,"hh")`, the element picks a column of a matrix."""
    fixed = [(k, one.name) for k, one in enumerate(target.arguments or ()) if isinstance(one, Element)]
    spelt = list(sets)
    for k, element in fixed if len(header.axes) == len(sets) + len(fixed) else ():
        spelt.insert(k, ElementSet("", [element]))
    cells = _cells(header, spelt)
    return None if cells is None else cells.reshape([len(one) for one in sets])


def _cells(header: Header, sets: Sequence[ElementSet]) -> np.ndarray | None:
    """As `Fitter.cells`, if the table has all the sets' elements and more. Rows come first unless they cannot."""
    rank = len(sets)
    if not (header.is_table and len(header.axes) == rank <= _MAX_REARRANGED):
        return None
    if not 0 < size_of(sets) < header.values.size:
        return None
    axes = [ElementSet(axis.set, axis.elements or ()) for axis in header.axes]
    places = [[one.within(axis) for axis in axes] for one in sets]
    turns = [
        turn
        for turn in itertools.permutations(range(rank))
        if all((places[k][source] >= 0).all() for k, source in enumerate(turn))
    ]
    names = [one.name.lower() for one in sets]
    turns = [turn for turn in turns if [axes[k].name.lower() for k in turn] == names] or turns
    if not turns or (len(turns) > 1 and turns[0] != tuple(range(rank))):
        return None
    cells = np.arange(header.values.size).reshape(header.values.shape, order="F").transpose(turns[0])
    return cells[np.ix_(*(places[k][source] for k, source in enumerate(turns[0])))]


@dataclass
class BlocksRead:
    """What the Read statements took from one table: each coefficient's name, and its cells."""

    origin: str
    taken: list[tuple[str, np.ndarray]] = field(default_factory=list)
    totals: list[Total] = field(default_factory=list)

    def account_for(
        self, header: Header, published: Header, sets: Iterable[ElementSet], messages: Messages
    ) -> None:
        """Whatever was not read must be a total, zero, or spoken of. `published` is the header before any change."""
        read = self._mask(header, self.taken)
        along = [set(places.tolist()) for places in np.nonzero(read)]
        self.totals = checked_totals(published, self.origin, messages.warn, along)
        self._refuse_transposed(header)
        left = self.flows(header) & ~read
        known = list(sets)
        strangers = [
            (axis.elements or ())[at]
            for k, (axis, places) in enumerate(zip(header.axes, np.nonzero(left), strict=True))
            for at in np.unique(places)
            if at not in along[k] and not any((axis.elements or ())[at] in one for one in known)
        ]
        if strangers:
            raise InputError(
                f"{self.origin} has values for {listing(list(dict.fromkeys(strangers)))}, which no set of the model holds",
                hint="Add each to its set, or mend its spelling. If it is a total, call it Total. "
                "To leave it out, list it in a set of its own.",
            )
        if left.any():
            messages.warn(
                f"No Read statement takes these cells of {self.origin}: {_listed(header, left)}. "
                "If the model has no need of them, read the whole table into one more coefficient."
            )

    def flows(self, header: Header) -> np.ndarray:
        """The cells that are neither zero nor totals."""
        found = np.asarray(header.values != 0)
        for total in self.totals:
            np.moveaxis(found, total.axis, 0)[total.at] = False
        return found

    def warn_of_stale_cells(self, header: Header, updated: Iterable[str], messages: Messages) -> None:
        moved = [block for block in self.taken if block[0] in updated]
        if (stale := self.flows(header) & ~self._mask(header, moved)).any():
            messages.warn(
                f"Only some blocks of {self.origin} are updated. "
                f"In the updated data, these cells keep their starting values: {_listed(header, stale)}."
            )

    @staticmethod
    def _mask(header: Header, blocks: list[tuple[str, np.ndarray]]) -> np.ndarray:
        mask = np.zeros(header.values.size, bool)
        for _, cells in blocks:
            mask[cells] = True
        return mask.reshape(header.values.shape, order="F")

    def _refuse_transposed(self, header: Header) -> None:
        """Several blocks are empty whose mirror images are not, and none is the other way about."""
        if len(header.axes) != 2:
            return
        rows, columns = (ElementSet("", axis.elements or ()) for axis in header.axes)
        empty = []
        for name, cells in self.taken:
            down, across = np.unravel_index(cells, header.values.shape, order="F")
            mirror = columns.within(rows)[across], rows.within(columns)[down]
            if (mirror[0] < 0).any() or (mirror[1] < 0).any():
                return
            here, there = header.values[down, across].any(), header.values[mirror].any()
            if here and not there:
                return
            empty += [name] if there and not here else []
        if len(empty) > 1:
            raise InputError(
                f"{self.origin} seems to be transposed: its blocks for {listing(empty)} are empty, "
                "but their mirror images are not",
                hint="A row is a coefficient's first index. In a SAM, the column pays and the row receives.",
            )


def _listed(header: Header, mask: np.ndarray) -> str:
    places = np.argwhere(mask)
    cells = [
        f"({', '.join((axis.elements or ())[at] for axis, at in zip(header.axes, place, strict=True))})"
        f" = {header.values[tuple(place)]:.8g}"
        for place in places[:6]
    ]
    return listing(cells, len(places))
