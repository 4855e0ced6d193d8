"""The cells of a CSV file or a sheet, and the settings written above them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from linsolve.errors import InputError

MAX_TITLE_ROWS = 50
SETTINGS = {"decimal": (".", ","), "percent": ("points", "fraction"), "missing": ("0",)}
SETTING = re.compile(rf"#?\s*({'|'.join(SETTINGS)})\s*=\s*(.*)", re.IGNORECASE | re.DOTALL)


class Stored(str):
    """A cell that a workbook holds as a number, so that its point is surely a decimal point."""


class TableRow(NamedTuple):
    number: int
    cells: list[str]


def may_name_headers(rows: list[TableRow]) -> bool:
    return any(cell.strip().lower() == "header" for row in rows[:MAX_TITLE_ROWS] for cell in row.cells)


@dataclass
class Table:
    """`place` names a row for a message. With `point_is_decimal`, 1.234 needs no other evidence.

    `error` is the first fault that was met in getting the cells. With `dashes`, a dash is a zero and not a word.
    `brackets` is the sign of a number in brackets. If it is given, footnote marks on numbers are passed over too.
    `merged` has the first cell, such as B2, of each merged range, if the reader was asked for them.
    """

    name: str
    origin: str
    place: Callable[[int], str]
    point_is_decimal: bool = False
    rows: list[TableRow] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    error: InputError | None = None
    dashes: bool = False
    brackets: str = ""
    merged: frozenset[str] = frozenset()

    def with_rows(self, rows: Iterable[TableRow]) -> "Table":
        """A copy with cells of its own, since finding a layout pads them."""
        return replace(self, rows=[]).fill(TableRow(row.number, list(row.cells)) for row in rows)

    def fault(self, row: TableRow, message: str, hint: str = "") -> InputError:
        return InputError(f"{self.place(row.number)}: {message}", hint=hint)

    def fill(self, rows: Iterable[TableRow]) -> "Table":
        """Take the rows that hold something."""
        for row in rows:
            while row.cells and not row.cells[-1].strip():
                row.cells.pop()
            if row.cells and not self._setting(row):
                # macOS may store an accent apart from its letter.
                row.cells[:] = [c if c.isascii() else unicodedata.normalize("NFC", c) for c in row.cells]
                self.rows.append(row)
        return self

    def _setting(self, row: TableRow) -> bool:
        if any(map(str.strip, row.cells[:-1])) or not (found := SETTING.fullmatch(row.cells[-1].strip())):
            return False
        key, value = found[1].lower(), found[2].lower()
        if key == "decimal":
            # Where commas separate the cells, this one has been taken for a separator.
            value = value or ","
        if value not in SETTINGS[key] or self.settings.setdefault(key, value) != value:
            choices = " or ".join(f"`{key}={choice}`" for choice in SETTINGS[key])
            fault = self.fault(row, f"cannot use the setting {found[0]!r}", f"Write one line: {choices}.")
            self.error = self.error or fault
        return True
