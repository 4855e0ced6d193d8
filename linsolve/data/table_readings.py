"""The ways in which a table may be meant. A looser one is tried only where the plainer ones fail, so that it cannot
change a table's meaning."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from linsolve.data.header import Header, Headers, Unreadable
from linsolve.data.sam_layout import find_sam
from linsolve.data.table import Table, TableRow
from linsolve.data.table_layout import TableLayout, find_layout, with_labels_first
from linsolve.data.table_notes import LABEL, has_values, without_notes
from linsolve.data.table_numbers import Doubtful
from linsolve.data.table_reader import read_as
from linsolve.data.totals import is_borne_out
from linsolve.errors import InputError


def read_tables(tables: Iterable[Table], origin: str, may_be_lone: bool = True) -> Headers:
    headers: Headers = {}
    cells = 0
    for table in (table for table in tables if table.rows or table.error):
        for header in _read_table(table, cells):
            cells += 0 if isinstance(header, Unreadable) else header.values.size
            if (key := header.name.upper()) in headers:
                error = InputError(f"{table.origin}: header {header.name} occurs twice in {origin}")
                header = Unreadable(header.name, error)
            headers[key] = header
    if not headers:
        raise InputError(f"cannot read {origin}: it is empty")
    if may_be_lone and len(headers) == 1:
        return headers
    return {key: replace(header, lone=False) if header.lone else header for key, header in headers.items()}


def _read_table(table: Table, cells: int) -> list[Header]:
    found = _plainly(table, cells)
    if table.error or _is_read(found):
        return found
    published = replace(table.with_rows(table.rows), dashes=True)
    if turned := with_labels_first(published.rows):
        published.rows = turned
    return _published(published, find_sam, cells) or _published(_less_notes(published), find_layout, cells)


def _is_read(found: list[Header]) -> bool:
    return bool(found) and not any(isinstance(header, Unreadable) for header in found)


def _less_notes(table: Table) -> Table:
    return replace(table, rows=without_notes(table.rows, sparse="missing" in table.settings))


def _plainly(table: Table, cells: int) -> list[Header]:
    """What looks like notes is rows of the table, if it can be read so and there is a sign that it is meant so."""
    short = _less_notes(table)
    if not (notes := table.rows[len(short.rows) :]):
        return read_as(table, find_layout, cells)
    whole: list[Header] = []
    with suppress(InputError):
        whole = read_as(table.with_rows(table.rows), find_layout, cells)
    if not _is_read(whole):
        return read_as(short, find_layout, cells)
    with suppress(InputError):
        found = read_as(short, find_layout, cells)
        if _is_read(found) and not _goes_on(found[-1], short.rows[-1], notes):
            return found
    return whole


def _goes_on(header: Header, last: TableRow, notes: list[TableRow]) -> bool:
    set_apart = notes[0].number > last.number + 1 and LABEL.match(notes[0].cells[-1].strip())
    return any(map(has_values, notes)) or (header.is_text and not set_apart)


def _published(table: Table, find: Callable[[Table], TableLayout | None], cells: int) -> list[Header]:
    """Numbers that could mean two things are taken in the one sense in which the table adds up."""
    found = read_as(table, find, cells)
    if not (len(found) == 1 and isinstance(found[0], Unreadable) and isinstance(found[0].error, Doubtful)):
        return found
    fitting: list[Header] = []
    for mark in table.settings.get("decimal", ".,"):
        for sign in ("-", "+"):
            trial = replace(table, settings=table.settings | {"decimal": mark}, brackets=sign)
            tried = read_as(trial, find, cells)
            fitting += tried if _is_read(tried) and is_borne_out(tried[0]) else []
    return (
        fitting[:1]
        if fitting and all(np.array_equal(h.values, fitting[0].values) for h in fitting)
        else found
    )
