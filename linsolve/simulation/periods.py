"""The labels of periods, such as 2030, y2030, 2030q4 or 2030m12, and RunDynam's markers for them.

Any other text is a label too, but no date. A marker such as `<year+1>` stands for a period's slice of a header. The readers
keep it as the `element` of a `FromFile` until the period is known.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from linsolve.errors import InputError
from linsolve.simulation.simulation import Branch, FromFile, Shock, Simulation, Slice, Swap

DATE = re.compile(r"([yqmp]?)([0-9]{1,9})(?:([qm])([0-9]{1,2}))?", re.IGNORECASE)
PER_YEAR = {"": 1, "q": 4, "m": 12}
MAX_PERIODS = 10_000
MARKER = re.compile(
    r"<\s*(year|quarter|month|period)\s*([-+]\s*[0-9]{1,4})?\s*(?:=\s*(\w*)\s*)?>", re.IGNORECASE
)
UNITS = {"q": "quarter", "m": "month"}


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
    def serial(self) -> int:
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
    return date.spell(date.serial + offset) if date and date.serial + offset >= 0 else None


def between(first: str, last: str) -> list[str] | None:
    """Both ends are included. None if they are no range, or run backwards."""
    start, end = date_of(first), date_of(last)
    if not start or not end or start.per_year != end.per_year:
        return None
    if not 0 <= end.serial - start.serial < MAX_PERIODS:
        return None
    # 2030m12 does not show whether January is m1 or m01, but the other end may.
    spelling = start._replace(part=end.part) if len(start.part) == 2 and start.part[0] != "0" else start
    return [spelling.spell(count) for count in range(start.serial, end.serial + 1)]


def dated(shocks: tuple[Shock, ...], period: str) -> tuple[Shock, ...]:
    """The shocks, with the period's slice in place of each marker."""
    return tuple(
        replace(shock, source=_file(shock.source, period)) if isinstance(shock.source, FromFile) else shock
        for shock in shocks
    )


def in_period(simulation: Simulation, period: str) -> Simulation:
    """The simulation, with the markers of its shocks, closure and scenarios filled in."""

    def part(one: Slice) -> Slice:
        test = one.where
        return replace(one, where=replace(test, source=_file(test.source, period))) if test else one

    def branches(these: tuple[Branch, ...]) -> tuple[Branch, ...]:
        return tuple(replace(b, shocks=dated(b.shocks, period), branches=branches(b.branches)) for b in these)

    tree = simulation.uncertainty
    return replace(
        simulation,
        shocks=dated(simulation.shocks, period),
        exogenous=tuple(map(part, simulation.exogenous)),
        endogenous=tuple(map(part, simulation.endogenous)),
        swaps=tuple(s if isinstance(s, Swap) else replace(s, part=part(s.part)) for s in simulation.swaps),
        uncertainty=tree and replace(tree, branches=branches(tree.branches)),
    )


def require_dated(source: FromFile) -> None:
    if found := MARKER.fullmatch(source.element or ""):
        hint = "Give the year, as in period: 2030 in a YAML simulation, or with --set period=2030."
        raise InputError(f"{found[0]} needs the simulation's period", source.span, hint)


def _file(source: FromFile, period: str) -> FromFile:
    if not period or not (found := MARKER.fullmatch(source.element or "")):
        return source
    word, offset = found[1].lower(), int("".join((found[2] or "0").split()))
    date = date_of(period)
    unit = UNITS.get(date.unit.lower()) if date else None
    if offset and unit and word not in (unit, "period"):
        hint = f"Write <{unit}{offset:+}>, with the offset in {unit}s."
        raise InputError(f"{found[0]} counts {word}s, but the period {period} is a {unit}", source.span, hint)
    label = shifted(period.removeprefix(date.prefix) if date else period, offset)
    if label is None:
        hint = "An offset needs a period such as 2030, 2030q4 or 2030m12."
        raise InputError(f"cannot count {found[0]} from the period {period}", source.span, hint)
    return replace(source, element=(word[0].upper() if found[3] is None else found[3]) + label)
