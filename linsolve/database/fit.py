"""Lay a header over the sets that the model expects, checking its size and labels."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from linsolve.data.har_records import LABEL_WIDTH
from linsolve.data.header import Axis, Header
from linsolve.data.totals import is_total
from linsolve.database.sets import ElementSet, component_name, listing, shape_of
from linsolve.errors import InputError
from linsolve.progress import Messages
from linsolve.simulation.simulation import Strictness
from tablo.source import Span

_MAX_REARRANGED = 7


@dataclass(frozen=True)
class Fitter:
    """`origin` names the header and its file, and `name` what the values are for."""

    origin: str
    name: str
    span: Span | None
    strictness: Strictness
    messages: Messages

    def values(self, header: Header, sets: Sequence[ElementSet]) -> np.ndarray:
        return self.gather(header, sets, self.cells(header, sets))

    def gather(self, header: Header, sets: Sequence[ElementSet], cells: np.ndarray) -> np.ndarray:
        values = np.asarray(header.values.ravel("F")[cells], dtype=float)
        if (bad := np.flatnonzero(~np.isfinite(values.ravel("F")))).size:
            names = [component_name(self.name, sets, int(flat)) for flat in bad[:6]]
            raise InputError(
                f"{self.origin} holds no finite number for {listing(names, bad.size)}", self.span
            )
        return values

    def cells(self, header: Header, sets: Sequence[ElementSet]) -> np.ndarray:
        """For each component, its place in the header's values, counted in Fortran order."""
        if header.is_text:
            raise InputError(f"{self.origin} holds text, but {self.name} needs numbers", self.span)
        wanted, found = shape_of(sets), header.values.shape
        if not has_shape(header, sets):
            raise InputError(
                f"{self.origin} has size {_sizes(found, [axis.set for axis in header.axes])}, "
                f"but {self.name} has size {_sizes(wanted, [one.name for one in sets])}",
                self.span,
                self._membership(header, sets),
            )
        cells = np.arange(header.values.size).reshape(found, order="F")
        if header.by_name and header.axes and header.values.size:
            self._check_single_elements(header, sets)
            turn = _dimension_order(header, sets)
            cells = cells.transpose(turn)
            header = replace(
                header, values=header.values.transpose(turn), axes=tuple(header.axes[k] for k in turn)
            )
            self._check_set_names(header, sets)
        cells = cells.reshape(wanted, order="F")
        for k, axis in _paired(header, sets) if header.values.size else ():
            if (order := self._order(axis, sets[k], header.by_name)) is not None:
                cells = cells.take(order, axis=k)
        return cells

    def _check_single_elements(self, header: Header, sets: Sequence[ElementSet]) -> None:
        """A dimension of size 1 may be dropped, but a table about one element must not stand for another."""
        ours = [one.elements[0] for one in sets if len(one) == 1] + re.findall('"([^"]*)"', self.name)
        theirs = [axis.elements[0] for axis in header.axes if axis.elements and len(axis.elements) == 1]
        strange = [label for label in theirs if not any(_same(label, element) for element in ours)]
        absent = [element for element in ours if not any(_same(label, element) for label in theirs)]
        if strange and absent:
            raise InputError(
                f'{self.origin} is for "{strange[0]}", but {self.name} is for "{absent[0]}"', self.span
            )

    def _check_set_names(self, header: Header, sets: Sequence[ElementSet]) -> None:
        """Where the elements cannot tell two dimensions apart, one heading alone does not turn a table round."""
        for (k, axis), (_, other) in itertools.permutations(_paired(header, sets), 2):
            named = [one for one in sets if one.name.lower() == axis.set.lower()]
            alike = named and named[0].positions.keys() == sets[k].positions.keys()
            if alike and sets[k] not in named and other.set.lower() != axis.set.lower():
                self.messages.warn(
                    f"The dimension headed {axis.set} in {self.origin} was read as {sets[k].name} of {self.name}. "
                    "If it is the wrong way round, name every dimension for its set."
                )
                return

    def _order(self, axis: Axis, wanted: ElementSet, by_name: bool) -> np.ndarray | None:
        if axis.elements is None or axis.elements == har_labels(wanted.elements):
            return None
        numbered = wanted.elements == tuple(str(k + 1) for k in range(len(wanted)))
        if numbered and not by_name and set(axis.elements) != set(wanted.elements):
            return None
        if by_name:
            if (order := _places(axis, wanted)) is None:
                raise InputError(
                    f"{self.origin} does not fit {self.name}", self.span, _difference(axis, wanted)
                )
            return order
        pairs = zip(axis.elements, wanted.elements, strict=True)
        wrong = [
            (k, a, b)
            for k, (a, b) in enumerate(pairs)
            if not _same(a, b) and wanted.positions.get(a.lower()) != k
        ]
        if wrong and self.strictness != "no":
            k, theirs, ours = wrong[0]
            message = (
                f'{self.origin} has "{theirs}" as element {k + 1} of {axis.set or "a dimension"}, '
                f'where {self.name} has "{ours}" of {wanted.name}'
            )
            if self.strictness == "yes":
                hint = (
                    "Fix the data or the set. To read by position all the same, set check_elements to warn."
                )
                if _places(axis, wanted) is not None:
                    hint = "The elements are the same, in another order. Export the file to .h5, which is matched by name."
                raise InputError(message, self.span, hint)
            self.messages.warn(f"{message}. It was read by position.")
        return None

    def _membership(self, header: Header, sets: Sequence[ElementSet]) -> str:
        axes = [axis for axis in header.axes if axis.elements]
        if header.by_name and len(axes) == len(sets) <= _MAX_REARRANGED:
            axes = list(max(itertools.permutations(axes), key=lambda turn: _shared(turn, sets)))
        elif len(axes) < len(header.axes):
            axes = list(header.axes)
        pairs = [(axis, one) for axis, one in zip(axes, sets, strict=False) if axis.elements]
        # Where an element is lacking, the totals are beside the point.
        lacking = any(_shared([axis], [one]) < len(one) for axis, one in pairs)
        found = (_difference(axis, one, totals=not lacking) for axis, one in pairs)
        hint = "\n".join(dict.fromkeys(filter(None, found)))
        if not hint and header.is_table and sorted(header.values.shape) == sorted(shape_of(sets)):
            return "Its dimensions fit in more than one order. Put them in the model's order, or name each for its set."
        return hint


def _shared(axes: Sequence[Axis], sets: Sequence[ElementSet]) -> int:
    return sum(label in one for axis, one in zip(axes, sets, strict=True) for label in axis.elements or ())


def har_labels(elements: tuple[str, ...]) -> tuple[str, ...]:
    """Cut to the width that a HAR file holds, and numbered if that leaves two alike."""
    labels = tuple(element[:LABEL_WIDTH] for element in elements)
    if labels == elements or len({label.lower() for label in labels}) == len(labels):
        return labels
    width = len(str(len(labels)))
    return tuple(f"{label[: LABEL_WIDTH - width]}{k + 1:0{width}}" for k, label in enumerate(labels))


def has_shape(header: Header, sets: Sequence[ElementSet]) -> bool:
    """Dimensions of size 1 may come and go, and those matched by name may be in another order."""
    wanted, found = shape_of(sets), header.values.shape
    if header.by_name and header.axes:
        found = tuple(found[k] for k in _dimension_order(header, sets))
    return _squeezed(found) == _squeezed(wanted) or (0 in wanted and not header.values.size)


def _places(axis: Axis, wanted: ElementSet) -> np.ndarray | None:
    """Where the axis has each element, perhaps under a label that HAR cut short. None unless they pair off."""
    given = ElementSet("", axis.elements or ()).positions
    keys = [element.lower() for element in wanted.elements]
    places = [
        given.get(key, given.get(wanted.short.get(key, ""), given.get(key[:LABEL_WIDTH], -1))) for key in keys
    ]
    if -1 in places:
        places = [given.get(label.lower(), -1) for label in har_labels(wanted.elements)]
    return np.array(places, np.intp) if sorted(places) == list(range(len(axis.elements or ()))) else None


def _dimension_order(header: Header, sets: Sequence[ElementSet]) -> list[int]:
    """The file's order, unless the sets' names or their elements allow exactly one other."""
    order = list(range(header.values.ndim))
    theirs = [k for k in order if header.values.shape[k] != 1]
    ours = [one for one in sets if len(one) != 1]
    if len(theirs) != len(ours) or not 1 < len(ours) <= _MAX_REARRANGED:
        return order
    fits = {k: [_places(header.axes[k], one) is not None for one in ours] for k in theirs}
    turns = [turn for turn in itertools.permutations(theirs) if all(fits[k][at] for at, k in enumerate(turn))]
    names = [one.name.lower() for one in ours]
    numbered = numbered_names(names)
    turns = [t for t in turns if [header.axes[k].set.lower() for k in t] in (names, numbered)] or turns
    if len(turns) == 1:
        for k, source in zip(theirs, turns[0], strict=True):
            order[k] = source
    return order


def numbered_names(names: Sequence[str]) -> list[str]:
    """The second use of a set may be headed REG_2, as in linsolve's own results."""
    return [f"{name}_{names[: k + 1].count(name)}".removesuffix("_1") for k, name in enumerate(names)]


def _squeezed(shape: Sequence[int]) -> list[int]:
    return [size for size in shape if size != 1]


def _paired(header: Header, sets: Sequence[ElementSet]) -> list[tuple[int, Axis]]:
    if not header.axes:
        return []
    if header.values.shape == shape_of(sets):
        return list(enumerate(header.axes))
    theirs = [axis for axis, size in zip(header.axes, header.values.shape, strict=True) if size != 1]
    return list(zip((k for k, one in enumerate(sets) if len(one) != 1), theirs, strict=True))


def _same(label: str, element: str) -> bool:
    return label.lower() in (element.lower(), element.lower()[:LABEL_WIDTH])


def _sizes(shape: Sequence[int], names: Sequence[str]) -> str:
    text = " x ".join(map(str, shape)) or "1"
    return f"{text} ({' x '.join(names)})" if names and all(names) else text


def _difference(axis: Axis, wanted: ElementSet, totals: bool = True) -> str:
    given = ElementSet("", axis.elements or ())
    missing = [element for element in wanted.elements if element not in given]
    extra = [
        element for element in given.elements if element not in wanted and (totals or not is_total(element))
    ]
    parts = [f"It lacks {listing(missing)} of {wanted.name}."] if missing else []
    return " ".join(parts + ([f"{wanted.name} has no {listing(extra)}."] if extra else []))
