"""Data in an Excel workbook: one sheet a header."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

from linsolve.data.header import Headers, Unreadable, unreadable
from linsolve.data.spreadsheet import MAX_ROWS, load_openpyxl, sheet_names, write_sheets
from linsolve.data.table import Stored, Table, TableRow
from linsolve.data.table_numbers import decimal_marks
from linsolve.data.table_readings import read_tables
from linsolve.data.table_writer import table_rows
from linsolve.errors import InputError
from linsolve.text import read_bytes

MAX_UNPACKED = 2_000_000_000
# Sheets pack to about a tenth of their size.
MAX_PACKING = 200
ALWAYS_SAFE = 10_000_000
MAX_SHEET_CELLS = 50_000_000
SKIPPED = "#"
LITERAL = re.compile(r'"[^"]*"|[\\_*].')
MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+):""")


def sheet_tables(path: Path, with_merged: bool = False) -> list[Table]:
    """The cells of each sheet that is not skipped, whatever their layout."""
    load_openpyxl()
    raw = read_bytes(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            return _Workbook(path, raw, with_merged).tables()
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook can raise anything, from the zip, XML or openpyxl layers.
        hint = "Save it as an Excel workbook (.xlsx) with no password, or as CSV."
        raise InputError(
            f"cannot read {path}: it is damaged or not an xlsx file ({error})", hint=hint
        ) from None


def read_xlsx(path: Path) -> Headers:
    tables = sheet_tables(path)
    tables = [table for table in tables if not _is_prose(table)] or tables
    if len(tables) < 2:
        return read_tables(tables, str(path))
    try:
        headers = read_tables(tables, str(path))
    except InputError as error:
        raise _with_advice(error) from None
    return headers | {
        item.name.upper(): Unreadable(item.name, _with_advice(item.error)) for item in unreadable(headers)
    }


def _with_advice(error: InputError) -> InputError:
    hint = f"{error.hint}\nA sheet that holds no data is skipped if its name begins with {SKIPPED}."
    return InputError(error.message, hint=hint.strip())


def _is_prose(table: Table) -> bool:
    """Words with blanks between them are not elements, and a table has numbers or a heading `value`."""
    rows = [row.cells for row in table.rows]
    if table.error or any(
        decimal_marks(cell) or cell.strip().lower() == "value" for cells in rows for cell in cells
    ):
        return False
    return any(" " in cell.strip() for cells in rows for cell in cells)


class _Workbook:
    def __init__(self, path: Path, raw: bytes, with_merged: bool) -> None:
        self.path, self.raw, self.with_merged = path, raw, with_merged
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if size > min(MAX_UNPACKED, max(ALWAYS_SAFE, MAX_PACKING * len(raw))):
                message = f"cannot read {path}: its {len(raw):,} bytes would unpack to {size:,}"
                raise InputError(
                    message, hint=f"The limits are {MAX_PACKING} times, and {MAX_UNPACKED:,} bytes."
                )
            # Programs that cannot calculate store 0 for each formula, and ask for a calculation on opening.
            self.uncalculated = bool(
                re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
            )

    def _open(self, values: bool) -> Any:
        return load_openpyxl().load_workbook(
            io.BytesIO(self.raw), read_only=True, data_only=values, keep_links=False
        )

    @cached_property
    def formulas(self) -> Any:
        return self._open(values=False)

    def tables(self) -> list[Table]:
        return [
            self._table(sheet) for sheet in self._open(values=True).worksheets if sheet.title[:1] != SKIPPED
        ]

    def _table(self, sheet: Any) -> Table:
        origin = f"{self.path}, sheet {sheet.title}"
        table, rows, doubtful = Table(sheet.title, origin, lambda row: f"{origin}, row {row}"), [], set()
        for number, cells in self._rows(sheet):
            rows.append(TableRow(number, [_text(cell) for cell in cells]))
            for cell in (cell for cell in cells if cell.data_type == "e" and not table.error):
                table.error = InputError(f"{origin}, cell {cell.coordinate}: it holds the error {cell.value}")
            doubtful |= {cell.coordinate for cell in cells if self._may_lack_result(cell)}
        for _, cells in self._rows(self.formulas[sheet.title]) if doubtful else ():
            for cell in cells:
                if cell.data_type == "f" and cell.coordinate in doubtful and not table.error:
                    message = f"{origin}, cell {cell.coordinate}: the formula has no calculated value"
                    table.error = InputError(
                        message, hint="Open the workbook in a spreadsheet program, recalculate and save it."
                    )
        if self.with_merged:
            # In read-only mode, openpyxl does not report merged cells.
            with zipfile.ZipFile(io.BytesIO(self.raw)) as archive:
                table.merged = frozenset(
                    map(bytes.decode, MERGED.findall(archive.read(sheet._worksheet_path)))
                )
        return table.fill(rows)

    def _may_lack_result(self, cell: Any) -> bool:
        if cell.value is None:
            return hasattr(cell, "coordinate") and cell.data_type != "str"
        return self.uncalculated and cell.value == 0

    def _rows(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        # The size that a sheet states may be wrong, and rows beyond it would be lost.
        sheet.reset_dimensions()
        count = 0
        for number, cells in enumerate(sheet.iter_rows(), 1):
            count += len(cells)
            if number > MAX_ROWS or count > MAX_SHEET_CELLS:
                limits = f"{MAX_ROWS:,} rows or {MAX_SHEET_CELLS:,} cells"
                raise InputError(f"cannot read {self.path}: sheet {sheet.title} has more than {limits}")
            if cells:
                yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool | str | datetime.date | datetime.time | datetime.timedelta):
        return str(value).removesuffix(" 00:00:00")
    shown = LITERAL.sub("", cell.number_format)
    if "%" in shown:
        return Stored(f"{Decimal(repr(value)).scaleb(2):f}%")
    if abs(value) < 1e15 and value == int(value):
        # The format 000 shows 7 as the element 007.
        return Stored(str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0))
    return Stored(repr(value))


def write_xlsx(path: Path, headers: Headers) -> None:
    titles = sheet_names(header.name.replace(SKIPPED, "_") for header in headers.values())
    pairs = zip(titles, headers.values(), strict=True)
    write_sheets(path, {title: table_rows([header], title != header.name) for title, header in pairs})
