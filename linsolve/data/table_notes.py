"""Tell the notes below a table from its rows. What might be a row stays one."""

import re
from itertools import pairwise

from linsolve.data.table import MAX_TITLE_ROWS, TableRow, may_name_headers
from linsolve.data.table_numbers import decimal_marks

WORD = re.compile(r"(data )?(sources?|(foot)?notes?|units?|n\.?b\.?|quellen?|fuentes?|fonte)", re.IGNORECASE)
LABEL = re.compile(rf"{WORD.pattern}( ?\(s\)| \d+)? ?:|# ", re.IGNORECASE)
FOOTNOTE = re.compile(r"[*\u2020\u2021\u00a9\u00b9\u00b2\u00b3]|[(\[]\w[)\]] |\w[)/] |https?://|www\.")
FULL_STOP = re.compile(r" (?!etc|nec|nes)[^ .]+\.$")
YEAR = re.compile(r"(19|20)\d\d")
SENTENCE = 5  # words


def without_notes(rows: list[TableRow], sparse: bool) -> list[TableRow]:
    """In a `sparse` table, words alone on a row may be an element whose values are all zero."""
    end = len(rows)
    for at in range(len(rows) - 1, 0, -1):
        if _opens_notes(rows, at, sparse):
            end = at
        elif not (_is_prose(_cells(rows[at])) or (not sparse and _ends_in_a_year(rows, at))):
            break
    return rows[:end]


def has_values(row: TableRow) -> bool:
    """A year at the end is no value: a comma may have split it off a source."""
    *cells, last = _cells(row)
    return _has_number(cells if YEAR.fullmatch(last) else [*cells, last])


def _ends_in_a_year(rows: list[TableRow], at: int) -> bool:
    """A sentence that a comma has split, as in `Millions of dollars, 2019`, and that is narrower than the table."""
    cells, width = _cells(rows[at]), max(len(row.cells) for row in rows[:MAX_TITLE_ROWS])
    return not has_values(rows[at]) and cells[0].count(" ") > 1 and len(rows[at].cells) < width


def _cells(row: TableRow) -> list[str]:
    return [cell.strip() for cell in row.cells if cell.strip()]


def _has_number(cells: list[str]) -> bool:
    return any(map(decimal_marks, cells))


def _is_prose(cells: list[str]) -> bool:
    return not _has_number(cells) and (" " in cells[0] or bool(FOOTNOTE.match(cells[0])))


def _opens_notes(rows: list[TableRow], at: int, sparse: bool) -> bool:
    cells, above = _cells(rows[at]), _cells(rows[at - 1])
    apart = rows[at].number > rows[at - 1].number + 1
    if LABEL.match(cells[0]):
        # A comma may have split off a year. With no empty row above, that could be a value.
        return apart or not _has_number(cells[-1:]) or len(cells) != len(above) or not _has_number(above)
    # Without such a label, a line of a list of strings is one more string.
    if not _has_number(above) and len(cells) >= len(above):
        return False
    # Where an empty row follows every row, it sets nothing apart.
    apart = apart and (at == 1 or any(b.number == a.number + 1 for a, b in pairwise(rows[:at])))
    if WORD.fullmatch(cells[0]):
        return apart and not _has_number(cells) and not may_name_headers(rows)
    if not _is_prose(cells):
        return False
    sentence = (
        len(cells[0].split()) >= SENTENCE or FULL_STOP.search(cells[-1]) is not None or ": " in cells[0]
    )
    if len(cells) == 1:
        return apart or (sentence and not sparse) or bool(FOOTNOTE.match(cells[0]))
    return apart and (len(cells) < len(above) or (sentence and " " in cells[-1]))
