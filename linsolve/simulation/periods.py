"""The labels of periods: 2030, y2030, 2030q4 or 2030m12. Any other text is a label too, but no date."""

import re
from typing import NamedTuple

DATE = re.compile(r"([yqmp]?)([0-9]{1,9})(?:([qm])([0-9]{1,2}))?", re.IGNORECASE)
PER_YEAR = {"": 1, "q": 4, "m": 12}
MAX_PERIODS = 10_000


class Date(NamedTuple):
    """`unit` is q or m as it was typed, or empty for a year. `part` is the quarter or month."""

    prefix: str
    year: str
    unit: str
    part: str

    @property
    def per_year(self) -> int:
        return PER_YEAR[self.unit.lower()]

    @property
    def count(self) -> int:
        """The periods since the start of year 0."""
        return int(self.year) * self.per_year + int(self.part or 1) - 1

    def spell(self, count: int) -> str:
        year, part = divmod(count, self.per_year)
        within = _padded(part + 1, self.part) if self.unit else ""
        return f"{self.prefix}{_padded(year, self.year)}{self.unit}{within}"


def _padded(number: int, like: str) -> str:
    return str(number).zfill(len(like) if like.startswith("0") else 0)


def date_of(label: str) -> Date | None:
    if not (found := DATE.fullmatch(label.strip())):
        return None
    date = Date(*found.groups(""))
    fits = date.prefix.lower() in ("", "y", "p", date.unit.lower())
    return date if fits and 1 <= int(date.part or 1) <= date.per_year else None


def order(label: str) -> tuple[int, int] | None:
    """The year, and the quarter or month or 0."""
    return (int(date.year), int(date.part or 0)) if (date := date_of(label)) else None


def identity(label: str) -> str:
    """The same text for every spelling of one period. Unlike `order`, it tells 2030q1 from 2030m1."""
    if date := date_of(label):
        return f"{int(date.year)}{date.unit.lower()}{date.part.lstrip('0')}"
    return label.strip().casefold()


def shifted(label: str, offset: int) -> str | None:
    """The period that is `offset` years, quarters or months later, in the same spelling."""
    if not offset:
        return label
    date = date_of(label)
    return date.spell(date.count + offset) if date and date.count + offset >= 0 else None


def between(first: str, last: str) -> list[str] | None:
    """Both ends are included. None if they are no range, or run backwards."""
    start, end = date_of(first), date_of(last)
    if not start or not end or start.per_year != end.per_year:
        return None
    if not 0 <= end.count - start.count < MAX_PERIODS:
        return None
    # 2030m12 does not show whether January is m1 or m01, but the other end may.
    spelling = start._replace(part=end.part) if len(start.part) == 2 and start.part[0] != "0" else start
    return [spelling.spell(count) for count in range(start.count, end.count + 1)]
