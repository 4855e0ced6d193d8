"""Write rows of cells as CSV or xlsx. Text stays text: no cell becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from linsolve.atomic import replacing
from linsolve.errors import InputError

Rows = Iterable[Sequence[object]]
# Excel's own limits.
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_CELL_TEXT = 32_767
MAX_SHEET_NAME = 31
# Text that a spreadsheet would evaluate or trim, or that looks as if it were already guarded against that.
FORMULA = re.compile(r"'*[=+\-@\s]")
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def load_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        hint = "Install linsolve with its xlsx extra, or run `pip install openpyxl`. CSV needs no extra."
        raise InputError("xlsx files need the openpyxl package, which is not installed", hint=hint) from None
    return openpyxl


def write_csv(path: Path | str, rows: Rows) -> None:
    """UTF-8, with commas. Text that begins like a formula gets an apostrophe in front."""
    with replacing(Path(path)) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(
            [guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )


def guarded(text: str) -> str:
    return "'" + text if FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def write_sheets(path: Path | str, sheets: Mapping[str, Rows]) -> None:
    """An xlsx workbook, with the sheets named as `sheet_names` says."""
    book = load_openpyxl().Workbook(write_only=True)
    # An archive that meets a full disk would complain again when it is collected.
    packed = io.BytesIO()
    with replacing(Path(path)) as temporary:
        try:
            for title, rows in zip(sheet_names(sheets), sheets.values(), strict=True):
                _fill(book.create_sheet(title), rows, path)
            for sheet in book.worksheets:
                sheet.close()
        except BaseException as error:
            # An open sheet would complain when it is collected.
            for sheet in book.worksheets:
                with suppress(Exception):
                    sheet.close()
            if isinstance(error, FileNotFoundError):
                message = f"cannot write {path}: there is no temporary folder with room for its sheets"
                raise InputError(message, hint="Free some space, or name another folder in TMPDIR.") from None
            raise
        book.save(packed)
        temporary.write_bytes(packed.getbuffer())


def sheet_names(names: Iterable[str]) -> list[str]:
    """Each name as Excel allows it: short, distinct whatever the case, and without some punctuation."""
    titles, taken = [], {"history"}
    for name in names:
        stem = re.sub(r"[\\/?*:\[\]\x00-\x1f]", "_", name)[:MAX_SHEET_NAME].strip("' ") or "Sheet"
        title, count = stem, 1
        while title.lower() in taken:
            count += 1
            title = f"{stem[: MAX_SHEET_NAME - len(str(count)) - 1]}~{count}"
        taken.add(title.lower())
        titles.append(title)
    return titles


def _fill(sheet: Any, rows: Rows, path: Path | str) -> None:
    from openpyxl.cell import WriteOnlyCell

    def refuse(excess: str) -> InputError:
        message = f"cannot write {path}: sheet {sheet.title} has {excess}, which is all that Excel allows"
        return InputError(message, hint="Write CSV or HDF5 instead, or select less.")

    def cell(value: object) -> object:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
            return value
        text = NOT_IN_XML.sub("\ufffd", str(value))
        if len(text) > MAX_CELL_TEXT:
            raise refuse(f"a cell of more than {MAX_CELL_TEXT:,} characters")
        if not text.startswith(("=", "#")):
            return text
        literal = WriteOnlyCell(sheet, text)
        literal.data_type, literal.quotePrefix = "s", True
        return literal

    for count, row in enumerate(rows, 1):
        if count > MAX_ROWS:
            raise refuse(f"more than {MAX_ROWS:,} rows")
        if len(row) > MAX_COLUMNS:
            raise refuse(f"more than {MAX_COLUMNS:,} columns")
        sheet.append([cell(value) for value in row])


def column_letters(column: int) -> str:
    """A for column 0, and AA for column 26."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
