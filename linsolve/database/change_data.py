"""Apply a simulation's `data:` changes to the headers of a file, in memory."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from linsolve.data.header import Axis, Header, Headers
from linsolve.database.fit import Fitter, numbered_names
from linsolve.database.sets import ElementSet, listing
from linsolve.errors import InputError
from linsolve.progress import Messages
from linsolve.simulation.simulation import DataChange, Slice
from linsolve.simulation.slices import MatchedElement
from tablo.source import suggest
from tablo.tree.expressions import Element


def changed_headers(
    headers: Headers,
    changes: Iterable[DataChange],
    path: Path,
    messages: Messages,
    declared: Mapping[str, Sequence[str]],
) -> Headers:
    """`declared` has, by header, the sets of the coefficient that it is read into."""
    changed = dict(headers)
    for change in changes:
        header, key = numeric_header(changed, change.part, path), change.part.name.upper()
        adjustment, table = change.adjustment, change.table
        if table and replaces_header(change):
            described = {"name": header.name, "long_name": table.long_name or header.long_name}
            changed[key] = replace(table, values=table.values.astype(float), **described)  # type: ignore[arg-type]
            continue
        if header is headers[key]:
            header = changed[key] = replace(
                header, values=header.values.astype(float), typed=None, stored_as=""
            )
        chosen = chosen_positions(header, change.part, headers)
        turn = _model_order(header, declared.get(key, ()))
        _warn_of_turned_slice(header, change.part, turn, headers, messages)
        if table:
            sets = [
                ElementSet(name or f"dimension {k + 1} of {header.name}", [labels[at] for at in chosen[k]])
                for k, (name, labels) in enumerate(labelled_axes(header))
            ]
            fitter = Fitter("the table of changes", str(change.part), change.span, "yes", messages)
            table = _turned(table, _model_order(table, declared.get(key, ())))
            amount = fitter.values(table, [sets[k] for k in turn]).transpose(np.argsort(turn))
            adjustment = replace(adjustment, amount=amount)  # type: ignore[arg-type]
        cells = np.ix_(*chosen)
        header.values[cells] = adjustment.apply(header.values[cells])
    return changed


def _model_order(header: Header, declared: Sequence[str]) -> list[int]:
    """The dimensions in the order of the coefficient's indices, if each is named for one of them."""
    order, names = list(range(header.values.ndim)), [axis.set.lower() for axis in header.axes]
    wanted = numbered_names([name.lower() for name in declared])
    if header.by_name and len(set(names)) == len(order) and set(names) <= set(wanted):
        order.sort(key=lambda k: wanted.index(names[k]))
    return order


def _turned(header: Header, turn: list[int]) -> Header:
    if turn == sorted(turn):
        return header
    return replace(header, values=header.values.transpose(turn), axes=tuple(header.axes[k] for k in turn))


def _warn_of_turned_slice(
    header: Header, part: Slice, turn: list[int], headers: Headers, messages: Messages
) -> None:
    """A slice follows the file's order. In the model's order, it might be other cells."""
    turned = _turned(header, turn)
    with suppress(InputError):
        ours = chosen_positions(header, part, headers)
        if chosen_positions(turned, part, headers) != [ours[k] for k in turn]:
            theirs, model = (", ".join(axis.set for axis in one.axes) for one in (header, turned))
            messages.warn(
                f"The change to {part} follows the order of the data, ({theirs}), "
                f"and not that of the model, ({model}). Check that it names the cells that you mean."
            )


def replaces_header(change: DataChange) -> bool:
    return change.table is not None and change.part.bare and change.adjustment.operation == "value"


def numeric_header(headers: Headers, part: Slice, path: Path) -> Header:
    if (key := part.name.upper()) not in headers:
        hint = f"{suggest(key, headers)} It holds {listing(list(headers), most=20) or 'nothing'}.".strip()
        raise InputError(f'{path} has no header "{part.name}"', part.span, hint)
    if headers[key].is_text:
        raise InputError(f'header "{key}" of {path} holds text, and only numbers can be changed', part.span)
    return headers[key]


def labelled_axes(header: Header) -> list[tuple[str, Sequence[str]]]:
    """Where the file gives no labels, positions are numbered from 1."""
    axes = header.axes or (Axis(),) * header.values.ndim
    return [
        (axis.set, axis.elements or [str(k + 1) for k in range(size)])
        for axis, size in zip(axes, header.values.shape, strict=True)
    ]


def chosen_positions(header: Header, part: Slice, headers: Headers) -> list[list[int]]:
    """The positions that a slice takes on each axis. Trailing axes of size 1 need no argument."""
    axes, arguments = labelled_axes(header), part.arguments or ()
    spare = header.values.shape[len(arguments) :]
    if arguments and (len(arguments) > len(axes) or any(size != 1 for size in spare)):
        sizes = " x ".join(f"{len(labels)} ({name or 'no set'})" for name, labels in axes) or "one number"
        raise InputError(f"{part} has the wrong number of arguments: the header is {sizes}", part.span)
    chosen = [
        _positions(argument, *axis, part, headers) for argument, axis in zip(arguments, axes, strict=False)
    ]
    return chosen + [list(range(len(labels))) for _, labels in axes[len(arguments) :]]


def _positions(
    argument: str | Element, name: str, labels: Sequence[str], part: Slice, headers: Headers
) -> list[int]:
    places = {label.strip().lower(): k for k, label in enumerate(labels)}
    if isinstance(argument, Element):
        listed = headers.get(argument.name.upper())
        is_set = argument.name.lower() in (name.lower(), "all") or (listed is not None and listed.is_text)
        if is_set and isinstance(argument, MatchedElement):
            raise argument.refusal(part)
        wanted: Sequence[str] = [argument.name]
    elif argument.lower() in (name.lower(), "all"):
        wanted = labels
    elif argument.upper() in headers and headers[argument.upper()].is_text:
        wanted = headers[argument.upper()].as_text() or ()
    elif argument.lower() in places:
        wanted = [argument]
    else:
        hint = f"Write {name or 'all'} for the whole dimension, an element, or a header that lists elements."
        hint = f"{suggest(argument, labels)} {hint}".strip()
        raise InputError(
            f"in {part}, the data file knows no set {argument}, nor such an element", part.span, hint
        )
    for element in wanted:
        if element.strip().lower() not in places:
            hint = f"{suggest(element, labels)} Its labels are {listing(labels, most=12)}.".strip()
            raise InputError(f'in {part}, that dimension of the header has no "{element}"', part.span, hint)
    return [places[element.strip().lower()] for element in wanted]
