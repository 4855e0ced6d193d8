"""The cells of a sheet of forecasts: where each stands, and the slice that a row's label names."""

import re
from dataclasses import dataclass
from pathlib import Path

from linsolve.data.csv_format import csv_table
from linsolve.data.formats import OTHER_SPREADSHEETS
from linsolve.data.spreadsheet import column_letters
from linsolve.data.table import Table, TableRow
from linsolve.data.xlsx_format import sheet_tables
from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice
from linsolve.simulation.slices import NAME
from linsolve.text import read_source
from tablo.source import Source, Span
from tablo.tree.expressions import Element

STRAIGHT = str.maketrans("\u201c\u201d\u201e\u00ab\u00bb\u2018\u2019\u201a[]{}", '"""""\'\'\'()()')
SLICE = re.compile(rf"({NAME.pattern})\s*(?:\(([^()]*)\))?")
ARGUMENT = re.compile(r"""\s*(?:"\s*([^"\s][^"]*)"|'\s*([^'\s][^']*)'|([\w@][\w@.&/+-]*))\s*""")
# A slice that was typed into a CSV file with no quotes around it. Its own separators and quotes are hidden from the
# splitting of the row, behind characters of Unicode's private area.
UNQUOTED = re.compile(
    rf"(?:^|(?<=[,;|\t])) *{NAME.pattern} *[(\[][^()\[\]\n]*[)\]](?= *(?:[,;|\t]|$))", re.MULTILINE
)
MARKS, HIDDEN = ',;"', "\ue000\ue001\ue002"
HIDE, SHOW = str.maketrans(MARKS, HIDDEN), str.maketrans(HIDDEN, MARKS)


@dataclass(frozen=True)
class Cell(Span):
    """The source is the one cell: its name says where that is, and its text what it holds."""

    def __str__(self) -> str:
        return self.source.name


def address(row: TableRow, column: int) -> str:
    return f"{column_letters(column)}{row.number}"


def cell_span(table: Table, row: TableRow, column: int, text: str | None = None) -> Cell:
    text = " ".join((text_at(row, column) if text is None else text).split())[:200]
    return Cell(Source(f"{table.origin}, cell {address(row, column)}", text), 0, len(text))


def text_at(row: TableRow, column: int) -> str:
    return row.cells[column].translate(SHOW).strip() if column < len(row.cells) else ""


def was_mended(table: Table, cell: str) -> bool:
    """Whether a spreadsheet would have split this cell of a CSV file."""
    return ("," if table.point_is_decimal else ";").translate(HIDE) in cell


def tables_of(path: Path) -> list[Table]:
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        return sheet_tables(path, with_merged=True)
    if suffix in (".csv", ".tsv", ".txt"):
        return [csv_table(path, UNQUOTED.sub(lambda found: found[0].translate(HIDE), read_source(path).text))]
    hint = (
        "Save it as .xlsx or .csv."
        if suffix in OTHER_SPREADSHEETS
        else "Forecasts are an .xlsx or .csv file."
    )
    raise InputError(f"cannot read forecasts from {path}", hint=hint)


def slice_of(label: str, span: Span | None = None) -> Slice | None:
    """A bare argument stays a plain word, since only the model can say whether it is a set or an element."""
    if not (found := SLICE.fullmatch(label.translate(STRAIGHT))):
        return None
    if found[2] is None:
        return Slice(found[1], span=span)
    arguments: list[str | Element] = []
    for typed in re.split("[,;]", found[2]):
        if not (one := ARGUMENT.fullmatch(typed)):
            return None
        arguments.append(one[3] or Element((one[1] or one[2]).strip(), span=span))
    return Slice(found[1], tuple(arguments), span=span)
