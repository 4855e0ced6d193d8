"""Numbers as people and spreadsheets spell them. Where a spelling has two meanings, neither is guessed."""

import math
import re
from collections.abc import Iterable

from linsolve.data.table import Stored, Table, TableRow
from linsolve.errors import InputError

TIDY = str.maketrans({"\u2212": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
NOT_FINITE = ("nan", "inf", "-inf")
DASH = re.compile("[-\u2010-\u2015\u2212\ufe58\ufe63\uff0d]{1,3}")
MINUS = re.compile("^(?:[\u2010-\u2015\u2212\ufe58\ufe63\uff0d\u25b2\u25b3] ?|- )(.+)|^(.+)-$")
FOOTNOTE = re.compile(
    r"(?<=[\d)])(?: ?[*\u2020\u2021\u00b9\u00b2\u00b3\u2070-\u207e\u1d43-\u1d5b]+| ?[(\[]\w[)\]]| \w[)/]| [a-e]| ?[epr])$"
)
BORNE_OUT = (
    "Brackets, footnote marks and other minus signs are read only where the table's totals bear them out."
)


class Doubtful(InputError):
    """A number that could mean two things."""


def unmarked(cell: str, brackets: str = "-") -> str:
    """A printed number without its footnote mark, and with a plain sign. `brackets` is the sign of (50)."""
    if isinstance(cell, Stored):
        return cell
    text = FOOTNOTE.sub("", cell.strip())
    return brackets + text[1:-1].strip() if text[:1] + text[-1:] == "()" else MINUS.sub(r"-\1\2", text)


def is_figure(cell: str) -> bool:
    """In a printed table."""
    return bool(decimal_marks(cell) or is_dash(cell) or decimal_marks(unmarked(cell)))


def is_dash(cell: str) -> bool:
    """How printed tables write zero."""
    return DASH.fullmatch(cell.strip()) is not None


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{separator} '])(?:\d{{3}}(?P=by))*\d{{3}}"
    lakhs = rf"[1-9]\d?[{separator}](?:\d\d[{separator}])+\d{{3}}"
    digits = rf"(?:\d+|{grouped}|{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"(?P<number>[+-]?(?:{digits})(?:[eEdD][+-]?\d+)?)(?P<percent> ?%)?", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}


def decimal_marks(cell: str) -> list[str]:
    """The decimal marks with which the cell is a number: none, one or both."""
    text = cell.strip().translate(TIDY)
    return [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(text)]


class Numbers:
    """One table has one decimal mark: the one it states, or that of its first unmistakable number."""

    def __init__(self, table: Table, cells: Iterable[str]) -> None:
        self.table, self.mark = table, table.settings.get("decimal", "")
        self.reason = f"the table says decimal={self.mark}"
        for cell in () if self.mark else cells:
            if not isinstance(cell, Stored) and len(marks := decimal_marks(cell)) == 1:
                self.mark, self.reason = marks[0], f"the table also has {cell.strip()}"
                break

    def _doubtful(self, row: TableRow, message: str, hint: str) -> Doubtful:
        return Doubtful(self.table.fault(row, message).message, hint=hint)

    def read(self, cell: str, row: TableRow, what: str) -> float:
        stored, text = isinstance(cell, Stored), cell.strip().translate(TIDY)
        mark = "." if stored else self.mark or "."
        if not (found := PATTERNS[mark].fullmatch(text)):
            if decimal_marks(text):
                message = f"{text} in {what} does not have the decimal mark '{mark}', but {self.reason}"
                raise self.table.fault(row, message, "Use one decimal mark throughout.")
            hint = "Write a plain number, such as -1234.5, with no unit."
            message = f"{text[:60]!r} in {what} is not a number"
            if decimal_marks(unmarked(text)):
                raise self._doubtful(row, message, f"{hint} {BORNE_OUT}")
            raise self.table.fault(row, message, hint)
        doubtful = "," in text or ("." in text and not self.table.point_is_decimal)
        if doubtful and not stored and not self.mark:
            sign = "comma" if "," in text else "point"
            message = (
                f"{text} in {what} is ambiguous: its {sign} may be a decimal mark or a thousands separator"
            )
            raise self._doubtful(row, message, "Put a line `decimal=,` or `decimal=.` above the table.")
        value = float(found["number"].translate(TO_PYTHON[mark]))
        if not math.isfinite(value):
            raise self.table.fault(row, f"{text[:60]} in {what} is too large")
        if not found["percent"]:
            return value
        if "percent" not in self.table.settings:
            message = (
                f"the percent sign makes {text} in {what} ambiguous: it may be {value:g} or {value / 100:g}"
            )
            hint = "Put a line `percent=points` (10% is 10, as for shocks) or `percent=fraction` (0.1) above the table."
            raise self.table.fault(row, message, hint)
        return value if self.table.settings["percent"] == "points" else value / 100
