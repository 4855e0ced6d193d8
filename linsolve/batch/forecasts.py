"""Read a sheet of forecasts: rows are slices, columns are years, and each number is a shock."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from linsolve.batch.forecast_cells import Cell, address, cell_span, slice_of, tables_of, text_at, was_mended
from linsolve.data.table import Table, TableRow
from linsolve.data.table_notes import LABEL, WORD, has_values
from linsolve.data.table_numbers import Numbers, decimal_marks, is_dash, is_figure
from linsolve.errors import InputError
from linsolve.simulation.periods import date_of, identity
from linsolve.simulation.simulation import Shock, Slice, Uniform
from tablo.source import Span

LAYOUT = 'Put the years in one row, and below it a row for each variable or slice, such as qgdp("usa").'
SKIP = "A sheet that holds no forecasts is skipped if its name begins with #."
SLICE_HEADING = re.compile(r"(variable|var|slice|shock)s?( name)?", re.IGNORECASE)
NOTE_HEADING = re.compile(
    r"#.*|(desc(ription)?|label|(long )?name|title|meaning|unit|note|comment|remark|source)s?", re.IGNORECASE
)
ELEMENT_HEADING = re.compile(r"reg(ion)?|country|sector|comm(odity)?|industry|element", re.IGNORECASE)
UNIT = re.compile(r"percent|pct|points?|change|growth|index", re.IGNORECASE)


def read_forecasts(path: Path, labels: Sequence[str]) -> dict[str, tuple[Shock, ...]]:
    """The shocks of each of `labels` that has a column."""
    periods = {identity(label): label for label in labels}
    found: dict[str, dict[str, Shock]] = {}
    for table in tables_of(path):
        if table.error:
            raise table.error
        if (at := _row_of_years(table, periods)) is None:
            _refuse_numbers(table, labels)
            continue
        sheet = _Sheet(table, at, periods)
        for label in sheet.years.values():
            found.setdefault(label, {})
        for label, shock in sheet.shocks():
            if (first := found[label].setdefault(_key(shock.target), shock)) is not shock:
                hint = f"It is first given in {first.span}. Keep one."
                raise InputError(f"{shock.target} has two forecasts for {label}", shock.span, hint)
    if not found:
        message = f"{path} has no column for any year of the sequence, which has {_listed(labels)}"
        raise InputError(message, hint=LAYOUT)
    return {label: tuple(found[label].values()) for label in labels if label in found}


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(labels if len(labels) < 7 else [*labels[:3], "...", labels[-1]])


def _key(part: Slice) -> str:
    return str(part).replace('"', "").casefold()


def _period(heading: str) -> str:
    """A program that keeps years as reals writes 2030.0."""
    return identity(re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", heading.strip()))


def _is_calendar(heading: str) -> bool:
    date = date_of(_period(heading))
    return date is not None and 1800 <= int(date.year) <= 2500


def _row_of_years(table: Table, periods: dict[str, str]) -> int | None:
    """A title may hold a year too, so this is the first row that has the most of them."""

    def score(at: int) -> tuple[int, int]:
        cells = table.rows[at].cells
        known = {period for cell in cells if (period := _period(cell)) in periods}
        return len(known), sum(map(_is_calendar, cells)) if not known else 0

    best = max(range(len(table.rows)), key=score, default=None)
    if best is None or not any(score(best)):
        return None
    # With nothing below it, a number such as 2000 is no heading unless the sequence has that year.
    return best if score(best)[0] or best + 1 < len(table.rows) else None


def _advice(table: Table) -> str:
    return f"{LAYOUT}\n{SKIP}" if table.origin.endswith(f", sheet {table.name}") else LAYOUT


def _refuse_numbers(table: Table, labels: Sequence[str]) -> None:
    for row in table.rows:
        for column, cell in enumerate(row.cells):
            if decimal_marks(cell):
                message = f"this number is under no year of the sequence, which has {_listed(labels)}"
                raise InputError(message, cell_span(table, row, column), _advice(table))


class _Sheet:
    """`years` has the label of each column that is a year of the sequence. `slices` is the column of row labels."""

    def __init__(self, table: Table, at: int, periods: dict[str, str]) -> None:
        self.table, self.periods, self.head = table, periods, table.rows[at]
        self.years = self._years()
        self.dates = [k for k, cell in enumerate(self.head.cells) if k in self.years or _is_calendar(cell)]
        self.body = [
            row for row in table.rows[at + 1 :] if row.cells != self.head.cells and not _is_note(row)
        ]
        self.slices = self._column_of_slices()
        self._check_headings()
        self._check_titles(table.rows[:at])

    def span(self, row: TableRow, column: int, text: str | None = None) -> Cell:
        return cell_span(self.table, row, column, text)

    def _years(self) -> dict[int, str]:
        columns: dict[str, int] = {}
        for column, cell in enumerate(self.head.cells):
            label = self.periods.get(_period(cell))
            if label is not None and (first := columns.setdefault(label, column)) != column:
                hint = f"It is first in {self.span(self.head, first)}. Keep one column for each year."
                raise InputError(f"year {label} has two columns", self.span(self.head, column), hint)
        return {column: label for label, column in columns.items()}

    def _column_of_slices(self) -> int:
        first = self.dates[0]
        used = [k for k in range(first) if any(text_at(row, k) for row in (self.head, *self.body))]
        used += [
            k for k, cell in enumerate(self.head.cells) if k > first and SLICE_HEADING.fullmatch(cell.strip())
        ]
        if not used:
            message = "there is no column of variables to the left of the years"
            hint = f"If the years run down the sheet, transpose it.\n{_advice(self.table)}"
            raise InputError(message, self.span(self.head, first), hint)
        rows = [row for row in self.body if any(text_at(row, k) for k in self.dates)]

        def score(column: int) -> tuple[bool, bool, int, int]:
            heading = text_at(self.head, column)
            parts = [part for row in rows if (part := slice_of(text_at(row, column)))]
            named = SLICE_HEADING.fullmatch(heading) is not None and bool(parts)
            is_note = NOTE_HEADING.fullmatch(heading) is not None and heading.lower() != "name"
            return named, bool(parts) and not is_note, len(parts), sum(not part.bare for part in parts)

        return max(used, key=score)

    def _check_headings(self) -> None:
        for column, cell in enumerate(self.head.cells):
            if column not in self.dates and decimal_marks(cell):
                message = f"{cell.strip()} stands in the row of years, but is no year of the sequence"
                raise InputError(message, self.span(self.head, column), LAYOUT)

    def _check_titles(self, rows: list[TableRow]) -> None:
        for row in rows:
            label = text_at(row, self.slices)
            for column in range(len(row.cells)) if not label or slice_of(label) else ():
                if decimal_marks(cell := text_at(row, column)):
                    message = f"{cell} stands above the years, which are in row {self.head.number}"
                    raise InputError(message, self.span(row, column), LAYOUT)

    def shocks(self) -> Iterator[tuple[str, Shock]]:
        cells = (row.cells[k] for row in self.body for k in self.years if k < len(row.cells))
        numbers, seen = Numbers(self.table, cells), dict[str, Span]()
        for row in self.body:
            if (part := self._slice(row)) is None:
                continue
            label, place = text_at(row, self.slices), self.span(row, self.slices)
            self._check_unshifted(row)
            for column in range(len(row.cells)):
                if column != self.slices and column not in self.years:
                    self._check_aside(row, column, part)
            filled = [column for column in self.years if text_at(row, column)]
            if filled and (first := seen.setdefault(_key(part), place)) is not place:
                raise InputError(f"{label} has two rows", place, f"The first is in {first}. Keep one.")
            for column in filled:
                span = self.span(row, column, f"{label} in {self.years[column]}")
                value = self._number(numbers, row, column, span)
                yield self.years[column], Shock(slice_of(label, span) or part, Uniform(value), span=span)

    def _slice(self, row: TableRow) -> Slice | None:
        """None for a row of words, such as the title of a group of rows."""
        label = text_at(row, self.slices)
        if part := slice_of(label):
            return part
        for column in self.dates:
            cell = text_at(row, column)
            if not decimal_marks(cell) and (_is_calendar(cell) or _period(cell) in self.periods):
                hint = "Put a second table on a sheet of its own."
                raise InputError(f"{cell} starts a second row of years", self.span(row, column), hint)
        figures = [k for k, cell in enumerate(row.cells) if _is_number(cell) and not self._holds_notes(k)]
        if not figures:
            return None
        if not label:
            raise InputError("this number's row names no variable", self.span(row, figures[0]), LAYOUT)
        hint = 'Write it as in y, qgdp("usa") or qe("Capital",REG).'
        if label.count("(") > label.count(")"):
            hint = (
                "If a comma has split it, put the whole slice in one cell, and its numbers under their years."
            )
        raise InputError(
            f"{label[:60]} is not a variable or a slice of one", self.span(row, self.slices), hint
        )

    def _holds_notes(self, column: int) -> bool:
        return column != self.slices and NOTE_HEADING.fullmatch(text_at(self.head, column)) is not None

    def _check_unshifted(self, row: TableRow) -> None:
        """The pieces of a split slice may have been left in spare columns, with the numbers typed beyond them."""
        if (
            was_mended(self.table, row.cells[self.slices])
            and self.slices + 1 not in self.dates
            and self.dates[0] < len(row.cells) < len(self.head.cells)
        ):
            quoted = text_at(row, self.slices).replace('"', '""')
            raise InputError(
                "the separator in this slice leaves it unclear which years its numbers are for",
                self.span(row, self.slices),
                f'Put quotes around the cell: "{quoted}".',
            )

    def _check_aside(self, row: TableRow, column: int, part: Slice) -> None:
        """A cell outside the years may describe its row. It may not hold a shock, or say what is shocked."""
        cell, heading = text_at(row, column), text_at(self.head, column)
        if not cell or is_dash(cell):
            return
        span = self.span(row, column, f"{part}: {cell}")
        if self._holds_notes(column):
            pushed = self.table.point_is_decimal and column > self.dates[-1] and heading[0] != "#"
            if pushed and decimal_marks(cell) and not _is_calendar(cell):
                hint = (
                    "Has a comma split a cell of this row? If the number is a note, put # before the heading."
                )
                raise InputError(f"the number {cell} stands under {heading}", span, hint)
            return
        note = "If the column only describes the rows, head it Notes."
        if is_figure(cell):
            if not heading:
                raise InputError("this number's column has no year above it", span, f"{LAYOUT}\n{note}")
            hint = f"Its years are {_listed(list(self.periods.values()))}. "
            hint += "Add the year, or put # before the heading." if column in self.dates else note
            raise InputError(f"the sequence has no year {heading}", span, hint)
        if self.dates[0] < column < self.dates[-1]:
            hint = f"Put a second table on a sheet of its own. {note}"
            raise InputError(f"{cell} stands between the columns of years", span, hint)
        named = ELEMENT_HEADING.fullmatch(heading) is not None
        has_sets = any(isinstance(one, str) for one in part.arguments or ())
        if (part.bare and (named or column in self.words)) or (has_sets and named):
            hint = f'Elements go in the slice, as in {part.name}("{cell}"). {note}'
            raise InputError(f"{cell} may be meant as an element of {part.name}", span, hint)

    @cached_property
    def words(self) -> set[int]:
        """The columns before the years that hold only single words, as a column of elements does."""
        columns = {k: [cell for row in self.body if (cell := text_at(row, k))] for k in range(self.dates[0])}
        return {
            column
            for column, cells in columns.items()
            if all(re.fullmatch(r"\w[\w@-]*", cell) for cell in cells) and not any(map(UNIT.fullmatch, cells))
        }

    def _number(self, numbers: Numbers, row: TableRow, column: int, span: Cell) -> float:
        if address(row, column) in self.table.merged:
            raise InputError(
                "this cell is merged with others", span, "Unmerge it, and give each year its own number."
            )
        try:
            return numbers.read(row.cells[column], row, f"the forecast for {span.text}")
        except InputError as error:
            message = error.message.removeprefix(f"{self.table.place(row.number)}: ")
            blank = "" if decimal_marks(row.cells[column]) else " For no shock, leave the cell blank."
            raise InputError(message, span, error.hint + blank) from None


def _is_number(cell: str) -> bool:
    """However it is printed, so that (5) is refused and not passed over."""
    return is_figure(cell) and not is_dash(cell)


def _is_note(row: TableRow) -> bool:
    first = next(cell.strip() for cell in row.cells if cell.strip())
    if LABEL.match(first):
        return not has_values(row)
    return WORD.fullmatch(first) is not None and not any(map(is_figure, row.cells))
