"""Find a table's headings, and what each column is for."""

import re
from collections import Counter
from dataclasses import dataclass, field

from linsolve.data.table import MAX_TITLE_ROWS, Table, TableRow
from linsolve.data.table_numbers import decimal_marks, is_dash, is_figure

NOTES = ("long_name", "coefficient", "har_type", "sets")
REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
RESERVED = ("header", "value", *NOTES, *REMARKS)
NAME_THE_VALUES = "A long table has a column headed `value`. A matrix has elements above and to the left."


@dataclass
class TableLayout:
    """Columns are counted from 0. In a `matrix`, the value columns' headings are the last index.

    With `accounts`, its rows and columns have mostly the same labels.
    """

    headings: list[str]
    body: list[TableRow]
    indices: list[int]
    values: list[int]
    matrix: bool = False
    named: dict[str, int] = field(default_factory=dict)
    may_be_elements: bool = True
    accounts: bool = False


def find_layout(table: Table) -> TableLayout:
    top = table.rows[:MAX_TITLE_ROWS]
    long = [at for at, row in enumerate(top) if "value" in (cell.strip().lower() for cell in row.cells)]
    wide = [at for at, row in enumerate(top) if len(_filled(row)) > 1]
    # The word alone on its row may be a title, so a wider row comes first.
    if long := [at for at in long if at in wide] or long:
        return _long(table, long[0])
    if not wide:
        return _list(table)
    start = next((at for at in wide if not _is_title(top, at)), wide[0])
    if start and _filled(top[start - 1]) == _filled(top[start])[1:]:
        start -= 1
    return _wide(table, start)


def with_labels_first(rows: list[TableRow]) -> list[TableRow] | None:
    """If a matrix has its rows' labels on the right alone, move them to the left."""
    figured = [row for row in rows[:1000] if any(map(is_figure, row.cells))]
    if not figured or any(
        cell.strip().lower() == "value" for row in rows[:MAX_TITLE_ROWS] for cell in row.cells
    ):
        return None
    width = Counter(len(row.cells) for row in figured).most_common(1)[0][0]
    body = [row for row in figured if len(row.cells) == width]
    words = [_holds_words(body, at, dashes=True) for at in range(width)]
    start = words.index(True) if any(words) else 0
    if not (all(words[start:]) and any(is_figure(cell) for row in body for cell in row.cells[:start])):
        return None
    if len({tuple(row.cells[start:]) for row in body}) < len(body):
        return None
    turned = []
    for number, cells in rows:
        right = [*cells[start:], *[""] * (width - max(start, len(cells)))]
        # A title or a note stays as it is. A number that has lost its label must not become one.
        alone = len(cells) == 1 and not (number > body[0].number and is_figure(cells[0]))
        turned.append(TableRow(number, cells if alone or len(cells) > width else right + cells[:start]))
    return turned


def _filled(row: TableRow) -> list[int]:
    return [at for at, cell in enumerate(row.cells) if cell.strip()]


def _is_title(rows: list[TableRow], at: int) -> bool:
    """A comment, or words that stop short of the headings below them."""
    row, below = rows[at], rows[at + 1 : at + 2]
    if row.cells[0].startswith("# "):
        return True
    shorter = bool(below) and len(row.cells) < len(below[0].cells)
    return shorter and not (below[0].cells[0].strip() and any(map(decimal_marks, below[0].cells)))


def _square(table: Table, heading: TableRow, body: list[TableRow]) -> tuple[list[str], list[int]]:
    """Pad the rows to one width. Return the headings, and the columns that hold something."""
    width = len(heading.cells)
    for row in body:
        if len(row.cells) > width:
            message = (
                f"the row has {len(row.cells)} cells, but the headings in row {heading.number} cover {width}"
            )
            hint = "Give each column a heading. Between commas, a number with a comma in it needs quotes."
            raise table.fault(row, message, hint)
        row.cells.extend([""] * (width - len(row.cells)))
    headings = [cell.strip() for cell in heading.cells]
    return headings, [at for at in range(width) if headings[at] or any(row.cells[at].strip() for row in body)]


def _long(table: Table, start: int) -> TableLayout:
    heading, body = table.rows[start], table.rows[start + 1 :]
    headings, used = _square(table, heading, body)
    named: dict[str, int] = {}
    for at in used:
        key = headings[at].lower().replace(" ", "_")
        if key in RESERVED and named.setdefault(key, at) != at:
            raise table.fault(heading, f"two columns are headed {key}")
    value = named["value"]
    for row in table.rows[:start]:
        if len(row.cells) > value and decimal_marks(row.cells[value]) and len(_filled(row)) >= len(used):
            raise table.fault(row, "this row of data is above the headings", "Move the headings to the top.")
    if not body:
        raise table.fault(heading, "there are headings, but no rows below them")
    if value + 1 in named.values() and value + 1 != named.get("header"):
        for row in body:
            if re.fullmatch(r"[+-]?\d+,\d+(\.\d*)?", ",".join(row.cells[value : value + 2]).strip()):
                message = f"column {headings[value + 1]} holds a number, which may be the rest of the value"
                raise table.fault(row, message, "Between commas, a number with a comma in it needs quotes.")
    return TableLayout(headings, body, [at for at in used if at not in named.values()], [value], named=named)


def _list(table: Table) -> TableLayout:
    """One column, with no heading `value`."""
    rows = table.rows
    words = [at for at, row in enumerate(rows) if not decimal_marks(row.cells[-1])]
    headed = rows[0].cells[-1].strip().upper() == table.name.upper()
    start = 1 if headed else len(words)
    if start == len(rows) or not (headed or words == list(range(start))):
        hint = "Head a list with the word `value`. Separate columns with commas, semicolons or tabs."
        raise table.fault(rows[0], "cannot tell whether this single column begins with a heading", hint)
    headings, used = _square(table, rows[start], rows[start:])
    if len(used) > 1:
        raise table.fault(rows[start], "cannot find the table's headings", NAME_THE_VALUES)
    return TableLayout(headings, rows[start:], [], used, may_be_elements=headed or not start)


def _holds_words(body: list[TableRow], at: int, dashes: bool) -> bool:
    """Most cells decide, so that one mistyped number is reported as such."""
    cells = [row.cells[at] for row in body[:1000] if row.cells[at].strip()]
    cells = [cell for cell in cells if not (dashes and is_dash(cell))]
    return 2 * sum(is_figure(cell) if dashes else bool(decimal_marks(cell)) for cell in cells) < len(cells)


def _wide(table: Table, start: int) -> TableLayout:
    heading, body = table.rows[start], table.rows[start + 1 :]
    headings, used = _square(table, heading, body)
    used = [at for at in used if headings[at].lower() not in REMARKS] or used
    if headings[used[0]].lower() == "header":
        raise table.fault(heading, "a table with a column `header` needs a column `value`")
    if len(body) == 1 and all(headings[at] and decimal_marks(body[0].cells[at]) for at in used):
        indices = []
    elif [at for at in used if _holds_words(body, at, table.dashes)] == used[-1:] and headings[used[0]]:
        indices = used[-1:]
    else:
        indices = used[:1]
        for at in used[1:-1]:
            if headings[at] and not _holds_words(body, at, table.dashes):
                break
            indices.append(at)
    values, corner = [at for at in used if at not in indices], headings[(indices or used)[0]]
    if len(values) == 1 and corner:
        if decimal_marks(headings[values[0]]):
            return TableLayout([""] * len(headings), [heading, *body], indices, values)
        if body:
            return TableLayout(headings, body, indices, values)
    if not body or not values or (indices and decimal_marks(corner)):
        raise table.fault(heading, "cannot find the table's headings and its values", NAME_THE_VALUES)
    if blank := [at for at in values if not headings[at]]:
        raise table.fault(heading, f"column {blank[0] + 1} has values, but no heading", NAME_THE_VALUES)
    return TableLayout(headings, body, indices, values, matrix=True)
