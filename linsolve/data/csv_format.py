"""Data in one CSV file, or in a folder of them."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from linsolve.atomic import together
from linsolve.data.header import Headers
from linsolve.data.spreadsheet import unguarded, write_csv
from linsolve.data.table import Table, TableRow
from linsolve.data.table_readings import read_tables
from linsolve.data.table_writer import table_rows
from linsolve.errors import InputError
from linsolve.file_names import file_stem
from linsolve.text import read_bytes, read_source

# In order of preference: a comma is the likeliest to be part of a cell.
SEPARATORS = "\t;|,"
STATED_SEPARATOR = re.compile(r'\A\s*"?sep=([^\w"\n])"?[,; \t]*$', re.IGNORECASE | re.MULTILINE)
SAMPLE_ROWS = 200


def read_csv(path: Path) -> Headers:
    return read_tables([_table(path)], str(path))


def read_folder(path: Path) -> Headers:
    if not (files := files_in(path)):
        raise InputError(f"cannot read {path}: it is a folder with no CSV files")
    return read_tables(map(_table, files), str(path), may_be_lone=False)


def files_in(folder: Path) -> list[Path]:
    """Not the hidden files, nor the locks that a spreadsheet leaves."""
    return sorted(
        file
        for file in folder.glob("*")
        if file.suffix.lower() == ".csv" and not file.name.startswith((".", "~$")) and not file.is_dir()
    )


def csv_table(path: Path, text: str) -> Table:
    """The cells of a file's text, whatever their layout."""
    _fill(table := _empty_table(path), text)
    return table


def _empty_table(path: Path) -> Table:
    return Table(path.stem, str(path), lambda line: f"{path}:{line}")


def _table(path: Path) -> Table:
    table = _empty_table(path)
    try:
        _fill(table, read_source(path).text)
    except InputError as error:
        # The rows that were not reached may name other headers than the file's own.
        if b"header" in read_bytes(path)[:100_000].replace(b"\0", b"").lower():
            raise
        table.error = table.error or error
    return table


def _fill(table: Table, text: str) -> None:
    stated = STATED_SEPARATOR.match(text)
    if stated:
        text = "\n" * stated[0].count("\n") + text[stated.end() :]
    separator = stated[1] if stated else max(SEPARATORS, key=lambda one: _evidence(text, one))
    table.fill(_rows(text, separator, table))
    table.point_is_decimal = separator == "," or all(len(row.cells) == 1 for row in table.rows)


def _evidence(text: str, separator: str) -> tuple[bool, int, bool]:
    """Whether it sets a heading `value` apart, and how many rows it splits. If none, the comma wins."""
    headed, split = False, 0
    with suppress(csv.Error):
        rows = csv.reader(io.StringIO(text[:1_000_000]), delimiter=separator, skipinitialspace=True)
        for row in itertools.islice(filter(None, rows), SAMPLE_ROWS):
            if len(cells := [cell.strip().lower() for cell in row if cell.strip()]) > 1:
                headed, split = headed or "value" in cells, split + 1
    return headed, split, not split and separator == ","


def _rows(text: str, separator: str, table: Table) -> Iterator[TableRow]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield TableRow(line, [unguarded(cell) for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        hint = "A quote must close just before a separator, and a quote inside quotes is written twice."
        raise table.fault(TableRow(line, []), f"cannot split the row into cells: {error}", hint) from None


def write_table(path: Path, headers: Headers) -> None:
    write_csv(path, table_rows(list(headers.values()), named=True))


def write_folder(path: Path, headers: Headers) -> None:
    """No file is replaced until all are written."""
    stems = [
        re.sub(r"[^A-Za-z0-9_]", lambda found: f"%{ord(found[0]):02X}", h.name) for h in headers.values()
    ]
    present = {file.name: file for file in files_in(path)}
    # A folder that already has a CON.csv keeps that name.
    files = [present.get(f"{stem}.csv", path / f"{file_stem(stem)}.csv") for stem in stems]
    if others := [name for name, file in present.items() if file not in files]:
        raise InputError(
            f"it holds {others[0]}, which would be read as data too", hint="Use an empty folder."
        )
    with together():
        for file, header in zip(files, headers.values(), strict=True):
            write_csv(file, table_rows([header], file.stem != header.name))
