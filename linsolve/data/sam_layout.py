"""Find a social accounting matrix among the titles, descriptions and notes that are published with it.

What gives it away is that one row and one column name the same accounts.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from linsolve.data.table import MAX_TITLE_ROWS, Table, TableRow
from linsolve.data.table_layout import REMARKS, TableLayout
from linsolve.data.table_notes import LABEL
from linsolve.data.table_numbers import decimal_marks, is_dash, is_figure
from linsolve.data.totals import is_total

MAX_LABEL_COLUMNS = 6
MAX_SEARCHED = 20_000  # rows
FEWEST_ACCOUNTS = 2
NUMBERED = re.compile(r"[(\[]?0*([0-9]+)[)\].]?")


class _Cross(NamedTuple):
    """The best has most accounts, and then names rather than numbers, and codes rather than descriptions."""

    accounts: int
    named: bool
    coded: bool
    row: int
    column: int


def find_sam(table: Table) -> TableLayout | None:
    rows = table.rows
    if any(_key(cell) == "value" for row in rows[:MAX_TITLE_ROWS] for cell in row.cells):
        return None
    if not (crosses := _crosses(rows)):
        return None
    best = _best(crosses, rows)
    width = max(len(row.cells) for row in rows)
    rows = [TableRow(row.number, [*row.cells, *[""] * (width - len(row.cells))]) for row in rows]
    heading, key = rows[best.row], best.column
    labels = {_key(row.cells[key]) for row in rows[best.row + 1 :]} - {""}
    columns = [at for at in range(key + 1, width) if _key(heading.cells[at]) in labels]
    accounts = {_key(heading.cells[at]) for at in columns}
    # A second row of headings gives the accounts' numbers or descriptions.
    others = [rows[cross.row] for cross in crosses if cross.named or not _key(rows[cross.row].cells[key])]
    below = [
        row for row in rows[best.row + 1 :] if row not in others and not _numbers_columns(row, key, columns)
    ]
    body = _body(below, key, columns[0], accounts)
    keys = [_key(row.cells[key]) for row in body if _key(row.cells[key]) in accounts]
    if key and len(keys) > len(columns) == len(accounts):
        # The rows need the columns to their left as well: this is a table of more dimensions.
        return None
    values = [
        at
        for at in range(key + 1, width)
        if at in columns
        or (_key(heading.cells[at]) not in REMARKS and any(is_figure(row.cells[at]) for row in body))
        if at >= columns[0] or not _numbers_rows(body, at)
    ]
    headings = [cell.strip() for cell in heading.cells]
    for at in values:
        # A heading that spans several rows is in the first of them.
        headings[at] = headings[at] or _total_in([row.cells[at] for row in rows[: best.row]][-2:])
        if not headings[at]:
            hint = "Name the account, or head the column `Total`."
            raise table.fault(heading, f"column {at + 1} has values, but no heading", hint)
    for row in body:
        row.cells[key] = row.cells[key].strip() or _total_in(row.cells[: values[0]])
    layout = TableLayout(headings, body, [key], values, matrix=True, accounts=True)
    return layout if best.named else _with_names(layout)


def _best(crosses: list[_Cross], rows: list[TableRow]) -> _Cross:
    """Column 9 need not be the account of row 9, as in an input-output table. So if each has a name, that counts."""
    most = max(cross.accounts for cross in crosses)
    named = [
        cross
        for cross in crosses
        if cross.named
        and len({_key(cell) for cell in rows[cross.row].cells[cross.column + 1 :]} - {""}) >= most
    ]
    return max(named or crosses, key=lambda cross: (*cross[:3], -cross.row))


def _key(cell: str) -> str:
    """Accounts may be numbered as 7, 07 or (7)."""
    text = cell.strip().lower()
    return found[1] if (found := NUMBERED.fullmatch(text)) else text


def _total_in(cells: list[str]) -> str:
    return next((cell.strip() for cell in cells if is_total(cell)), "")


def _crosses(rows: list[TableRow]) -> list[_Cross]:
    found = []
    for column in range(MAX_LABEL_COLUMNS):
        labels = [_key(row.cells[column]) if column < len(row.cells) else "" for row in rows[:MAX_SEARCHED]]
        for at, row in enumerate(rows[:MAX_TITLE_ROWS]):
            across = [_key(cell) for cell in row.cells[column + 1 :] if cell.strip()]
            shared = {label for label in set(across) & set(labels[at + 1 :]) if not is_dash(label)}
            named = not any(map(decimal_marks, shared))
            if (
                len(shared) >= FEWEST_ACCOUNTS + (not named)
                and 2 * len(shared) > len(set(across))
                and (named or _are_codes(shared, rows[:at], column))
            ):
                count = sum(not is_total(label) for label in shared)
                found.append(_Cross(count, named, not any(" " in label for label in shared), at, column))
    return found


def _are_codes(shared: set[str], above: list[TableRow], column: int) -> bool:
    """Numbers are headings, and not values, if they count from 1 or if no other headings are above them."""
    codes = {label for label in shared if not is_total(label)}
    first = all(2 * sum(map(bool, map(str.strip, row.cells[column + 1 :]))) <= len(codes) for row in above)
    return codes == {str(k + 1) for k in range(len(codes))} or (first and all(map(str.isdigit, codes)))


def _numbers_columns(row: TableRow, key: int, columns: list[int]) -> bool:
    numbers = [_key(row.cells[at]) for at in columns[:3]]
    return not row.cells[key].strip() and numbers == [str(k + 1) for k in range(len(numbers))]


def _numbers_rows(body: list[TableRow], at: int) -> bool:
    cells = [_key(row.cells[at]) for row in body if row.cells[at].strip()]
    return len(cells) > FEWEST_ACCOUNTS and cells == [str(k + 1) for k in range(len(cells))]


def _body(rows: list[TableRow], key: int, first: int, accounts: set[str]) -> list[TableRow]:
    """A row is left out only if it has no figures and names no account, or is a note below them all.

    Below a row of totals, short rows after such a note go on with it.
    """
    body: list[TableRow] = []
    awaited, noted = set(accounts), False
    for row in rows:
        label, words = _key(row.cells[key]), [cell.strip() for cell in row.cells if cell.strip()]
        figures = sum(map(is_figure, row.cells[first:]))
        labelled = bool(LABEL.match(words[0]))
        note = (
            not awaited and (labelled or (noted and label not in accounts)) and 2 * figures <= len(accounts)
        )
        noted = note and bool(_total_in(body[-1].cells[:first]))
        if label in awaited or (figures and not note):
            body.append(row)
        awaited.discard(label)
    return body


def _with_names(layout: TableLayout) -> TableLayout:
    """Where the columns are only numbered, the rows give each number's name."""
    (key,), body = layout.indices, layout.body
    for at in reversed(range(layout.values[0])):
        names = [row.cells[at].strip() or _total_in(row.cells[: layout.values[0]]) for row in body]
        if at != key and all(names) and not any(map(is_figure, names)):
            by_number = {_key(row.cells[key]): name for row, name in zip(body, names, strict=True)}
            for row, name in zip(body, names, strict=True):
                row.cells[at] = name
            headings = [by_number.get(_key(heading), heading) for heading in layout.headings]
            return replace(layout, headings=headings, indices=[at])
    return layout
