"""Turn a table into headers, placing each value by the names of its elements."""

import itertools
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from linsolve.data.har_records import LABEL_WIDTH
from linsolve.data.header import HAR_TYPES, MAX_RANK, Axis, Header, PastLimit, Unreadable, check_size
from linsolve.data.table import Table, TableRow, may_name_headers
from linsolve.data.table_layout import NAME_THE_VALUES, NOTES, TableLayout
from linsolve.data.table_numbers import NOT_FINITE, Numbers, decimal_marks, is_dash, unmarked
from linsolve.data.totals import balances, checked_totals, is_total, with_grand_totals
from linsolve.errors import InputError

POSITION = re.compile(r"#[1-9][0-9]{0,8}")
WORDS = re.compile(r"[^\W\d]{2}")
NO_SET = re.compile(r"(index|dim)[ _]?\d*", re.IGNORECASE)
OWN_NAMES = "Each account needs a name of its own, such as a_food for an activity and c_food for its good."
HEAD_REMARKS = "Head a column of remarks `note`."
# Not HAR's own types: for headers that never had one.
TEXT, INTEGER = "TEXT", "INTEGER"


def read_as(table: Table, find: Callable[[Table], TableLayout | None], cells: int) -> list[Header]:
    try:
        if table.error:
            raise table.error
        if (layout := find(table)) is None:
            return []
        groups = _by_header(table, layout)
    except InputError as error:
        # With the names of its headers unknown, a read could take one of them to be absent.
        if may_name_headers(table.rows):
            raise
        return [Unreadable(table.name.strip(), error)]
    found: dict[str, Header] = {}
    readers, numeric = [], []
    for name, rows in groups:
        with _deferring(found, name):
            reader = _TableReader(table, layout, name, rows)
            numeric += [] if reader.holds_text() else [reader]
            readers.append(reader)
    numbers = Numbers(table, (cell for reader in numeric for _, cell in reader.cells))
    for reader in readers:
        with _deferring(found, reader.name):
            found[reader.name] = header = reader.header(numbers, cells)
            cells += header.values.size
    return [found[name] for name, _ in groups]


@contextmanager
def _deferring(found: dict[str, Header], name: str) -> Iterator[None]:
    try:
        yield
    except PastLimit:
        raise
    except InputError as error:
        found[name] = Unreadable(name, error)


def _by_header(table: Table, layout: TableLayout) -> Iterable[tuple[str, list[TableRow]]]:
    if "header" not in layout.named:
        return [(table.name.strip(), layout.body)]
    groups: dict[str, tuple[str, list[TableRow]]] = {}
    for row in layout.body:
        if not (name := row.cells[layout.named["header"]].strip()):
            raise table.fault(row, "the column `header` is blank", "Name the header in every row.")
        groups.setdefault(name.upper(), (name, []))[1].append(row)
    return groups.values()


class _TableReader:
    def __init__(self, table: Table, layout: TableLayout, name: str, rows: list[TableRow]) -> None:
        self.table, self.layout, self.name, self.rows = table, layout, name, rows
        self.what, self.sparse = f"header {name}", "missing" in table.settings
        self.cells = [(row, row.cells[at]) for row in rows for at in layout.values]
        self.notes = {key: self._note(key) for key in NOTES}
        self.columns = self._columns()
        self._sums_tell: bool | None = None
        self.kind = self.notes["har_type"].upper()
        if self.kind not in ("", *HAR_TYPES, TEXT, INTEGER):
            hint = f"The types are {', '.join(HAR_TYPES)}, text and integer."
            raise table.fault(rows[0], f"{self.what} has the unknown har_type {self.kind!r}", hint)

    def holds_text(self) -> bool:
        """Only a plain list may be text, since strings are never matched by name."""
        listed = len(self.columns) <= 1 and all(
            all(map(POSITION.fullmatch, labels)) for _, labels in self.columns
        )
        if self.kind in ("1C", TEXT):
            if not listed:
                raise self.table.fault(self.rows[0], f"{self.what} is text, so it must be one plain list")
            return True
        return (
            listed
            and not self.kind
            and any(cell.strip() and not decimal_marks(cell) for _, cell in self.cells)
        )

    def header(self, numbers: Numbers, cells_before: int) -> Header:
        columns, stated = self.columns, self._stated_axes()
        typed = None
        if not columns and len(self.cells) == 1 and self._is_empty(stated):
            axes = [axis for axis, _ in stated]
            shape = tuple(size or 0 for _, size in stated)
            check_size(shape, f"{self.what} of {self.table.origin}")
            values = np.zeros(shape, f"U{LABEL_WIDTH}" if self.kind in ("1C", TEXT) else float)
        elif not columns:
            axes, values = [], self._values(numbers)
            if values.dtype.kind != "U":
                values = values.reshape(()) if values.size == 1 else values
                typed = tuple(cell.strip() for _, cell in self.cells) if self.layout.may_be_elements else None
        else:
            axes, values = self._array(self._values(numbers), stated, cells_before)
            if len(axes) == 1 and values.dtype.kind != "U" and self._in_order(columns[0][1], values.size):
                typed = tuple(cell.strip() for _, cell in self.cells)
        if self.kind in ("2I", INTEGER):
            if (values != np.rint(values)).any() or (np.abs(values) > 2**53).any():
                raise self.table.fault(
                    self.rows[0], f"{self.what} is of integer type, but its values are not"
                )
            values = values.astype(np.int64)
        header = Header(
            self.name,
            values,
            tuple(axes) if any(axis != Axis() for axis in axes) else (),
            self.notes["long_name"],
            self.notes["coefficient"],
            by_name=True,
            stored_as=self.kind if self.kind in HAR_TYPES else "",
            typed=None if self.kind in HAR_TYPES else typed,
            lone="header" not in self.layout.named,
        )
        return self._with_blanks_checked(header) if self._sums_tell and self._has_totals else header

    def _with_blanks_checked(self, header: Header) -> Header:
        origin = f"{self.table.origin}, with zeros for its blank cells,"
        try:
            return with_grand_totals(header, checked_totals(header, origin, lambda _: None))
        except InputError:
            blanks = (at for at, (_, cell) in enumerate(self.cells) if not cell.strip())
            if all(is_total(labels[at]) for at in blanks for _, labels in self.columns):
                return header
            raise

    def _is_empty(self, stated: list[tuple[Axis, int | None]]) -> bool:
        return any(size == 0 for _, size in stated) and not self.cells[0][1].strip()

    @staticmethod
    def _in_order(labels: list[str], size: int) -> bool:
        return len(labels) == size and all(label == f"#{k}" for k, label in enumerate(labels, 1))

    def _note(self, key: str) -> str:
        found = ""
        for row in self.rows if key in self.layout.named else ():
            text = row.cells[self.layout.named[key]].strip()
            if found and text and text != found:
                raise self.table.fault(row, f"{self.what} has two different entries under {key}")
            found = found or text
        return found

    def _columns(self) -> list[tuple[str, list[str]]]:
        """For each index that the header uses: its heading, and every cell's element."""
        layout, columns = self.layout, []
        for at in layout.indices:
            labels = [row.cells[at].strip() for row, _ in self.cells]
            if not any(labels):
                continue
            if not all(labels):
                message = f"{self.what} has no element in column {layout.headings[at] or at + 1}"
                hint = f"Name the elements in every row, with no merged cells. {HEAD_REMARKS}"
                raise self.table.fault(self.cells[labels.index("")][0], message, hint)
            heading = layout.headings[at]
            shared = "header" in layout.named or (layout.matrix and len(layout.indices) == 1)
            columns.append(("" if shared or NO_SET.fullmatch(heading) else heading, labels))
        if layout.matrix:
            columns.append(("", [layout.headings[at] for at in layout.values] * len(self.rows)))
        if len(columns) > MAX_RANK:
            raise self.table.fault(self.rows[0], f"{self.what} has more than {MAX_RANK} dimensions")
        return columns

    def _stated_axes(self) -> list[tuple[Axis, int | None]]:
        """The column `sets`: for each dimension, its set with the elements, the one element, a size or null."""
        axes: list[tuple[Axis, int | None]] = []
        try:
            for entry in json.loads(self.notes["sets"] or "[]"):
                ((name, given),) = entry.items()
                if isinstance(given, str):
                    axes.append((Axis(name, (given,), fixed=True), 1))
                elif given is None or (type(given) is int and given >= 0):
                    axes.append((Axis(name), given))
                else:
                    axes.append((Axis(name, tuple(map(str.strip, given))), len(given)))
        except (ValueError, TypeError, AttributeError, RecursionError):
            hint = 'It looks like [{"REG": ["usa", "eu"]}], and may be left blank.'
            raise self.table.fault(self.rows[0], f"cannot read the sets of {self.what}", hint) from None
        return axes

    def _array(
        self, flat: np.ndarray, stated: list[tuple[Axis, int | None]], cells_before: int
    ) -> tuple[list[Axis], np.ndarray]:
        columns = self.columns
        if stated and len(stated) != len(columns):
            message = f"{self.what} has {len(columns)} index columns, but {len(stated)} sets"
            raise self.table.fault(self.rows[0], message)
        stated = stated or [(Axis(heading), None) for heading, _ in columns]
        axes, shape, codes = zip(
            *(self._axis(labels, *given) for (_, labels), given in zip(columns, stated, strict=True)),
            strict=True,
        )
        seen: dict[tuple[int, ...], TableRow] = {}
        for (row, _), place in zip(self.cells, zip(*codes, strict=True), strict=True):
            if place in seen:
                message = f"{self.what} has a second value for {_cell(axes, place)}"
                advice = OWN_NAMES if self.layout.accounts else NAME_THE_VALUES * self.layout.matrix
                hint = f"The first is in row {seen[place].number}. {advice}"
                raise self.table.fault(row, message, hint.strip())
            seen[place] = row
        if len(seen) < math.prod(shape) and (not self.sparse or flat.dtype.kind == "U"):
            # A gap must occur this early, and a position may be huge.
            places = itertools.product(*(range(min(size, len(seen) + 1)) for size in shape))
            gap = next(place for place in places if place not in seen)
            hint = "Check the spelling. If cells left out are zero, put a line `missing=0` above the table."
            if trailing := [at for at in self.layout.indices if at > self.layout.values[-1]]:
                last = self.layout.headings[trailing[-1]] or trailing[-1] + 1
                hint = f"Column {last} was taken for an index. {HEAD_REMARKS} {hint}"
            raise InputError(
                f"{self.table.origin}: {self.what} has no value for {_cell(axes, gap)}", hint=hint
            )
        check_size(shape, f"{self.what} of {self.table.origin}", cells_before)
        values = np.zeros(shape, flat.dtype)
        values[codes] = flat
        return list(axes), values

    def _axis(self, labels: list[str], stated: Axis, size: int | None) -> tuple[Axis, int, list[int]]:
        distinct = dict.fromkeys(labels)
        if all(map(POSITION.fullmatch, distinct)) and stated.elements is None:
            codes = [int(label[1:]) - 1 for label in labels]
            return Axis(stated.set), max(max(codes) + 1, size or 0), codes
        present = {label.lower() for label in distinct}
        # The stated order outlives any sorting of the rows.
        known = [element for element in stated.elements or () if self.sparse or element.lower() in present]
        spelling: dict[str, str] = {}
        for element in (*known, *distinct):
            spelling.setdefault(element.lower(), element)
        order = {key: at for at, key in enumerate(spelling)}
        axis = Axis(stated.set, tuple(spelling.values()), stated.fixed and len(order) == 1)
        return axis, len(order), [order[label.lower()] for label in labels]

    def _values(self, numbers: Numbers) -> np.ndarray:
        if not self.holds_text():
            self._refuse_column_of_words()
            return np.array([self._number(at, numbers) for at in range(len(self.cells))], float)
        strings = [cell.rstrip() if self.kind else cell.strip() for _, cell in self.cells]
        width = max(LABEL_WIDTH, *map(len, strings))
        check_size((len(strings), width), f"the text of {self.what} of {self.table.origin}")
        return np.array(strings, f"U{width}")

    def _refuse_column_of_words(self) -> None:
        at = self.layout.values[-1]
        filled = [row for row in self.rows if row.cells[at].strip()] if self.layout.matrix else []
        if filled and not self.kind and all(WORDS.match(row.cells[at].strip()) for row in filled):
            message = f"column {self.layout.headings[at]} of {self.what} holds words, and no number"
            raise self.table.fault(filled[0], message, f"Give it numbers, or remove it. {HEAD_REMARKS}")

    def _number(self, at: int, numbers: Numbers) -> float:
        row, cell = self.cells[at]
        if not cell.strip():
            if self.sparse or self._blank_is_zero(row, numbers):
                return 0.0
            where = f" for ({', '.join(labels[at] for _, labels in self.columns)})".removesuffix(" for ()")
            hint = "If blank cells are zero, put a line `missing=0` above the table."
            if self.layout.accounts:
                hint = f"With zeros for its blanks, the table's rows do not add up to its columns. {hint}"
            if not any(row.cells[column].strip() for column in self.layout.values):
                hint += " If the row is a note, put it below the table and begin it with `Note:`."
            raise self.table.fault(row, f"{self.what} has no value{where}", hint)
        if self.kind and cell in NOT_FINITE:
            return float(cell)
        return self._figure(at, numbers)

    def _figure(self, at: int, numbers: Numbers) -> float:
        (row, cell), what = self.cells[at], self.what
        if self.layout.matrix:
            *down, across = (labels[at] for _, labels in self.columns)
            what = f"{'row ' * bool(down)}{', '.join([*down, f'column {across}'])} of {what}"
        zero = not cell.strip() or (self.table.dashes and is_dash(cell))
        if self.table.brackets:
            cell = unmarked(cell, self.table.brackets)
        return 0.0 if zero else numbers.read(cell, row, what)

    def _blank_is_zero(self, row: TableRow, numbers: Numbers) -> bool:
        """Totals, or a SAM's balance, show whether a blank cell has lost a number."""
        if self._sums_tell is None:
            self._sums_tell = self._has_totals or (self.layout.accounts and self._balances(numbers))
        return self._sums_tell and (
            self.layout.accounts or any(row.cells[at].strip() for at in self.layout.values)
        )

    @cached_property
    def _has_totals(self) -> bool:
        ends = [(labels[0], labels[-1]) for _, labels in self.columns] if self.layout.matrix else []
        return len(ends) == 2 and any(is_total(label) for pair in ends for label in pair)

    def _balances(self, numbers: Numbers) -> bool:
        down = [row.cells[self.layout.indices[0]].strip().lower() for row in self.rows]
        across = [self.layout.headings[at].lower() for at in self.layout.values]
        if sorted(down) != sorted(across):
            return False
        values = np.reshape([self._figure(at, numbers) for at in range(len(self.cells))], (len(down), -1))
        return balances(values[:, [across.index(label) for label in down]])


def _cell(axes: Iterable[Axis], place: tuple[int, ...]) -> str:
    pairs = zip(axes, place, strict=True)
    return f"({', '.join(axis.elements[at] if axis.elements else f'#{at + 1}' for axis, at in pairs)})"
