"""RunDynam's markers, such as `<year+1>`, which stand for the slice of a header that belongs to a period.

The readers keep a marker as the `element` of a `FromFile`, until the period is known.
"""

import re
from dataclasses import replace

from linsolve.errors import InputError
from linsolve.simulation.periods import date_of, shifted
from linsolve.simulation.simulation import Branch, FromFile, Shock, Simulation, Slice, Swap

MARKER = re.compile(
    r"<\s*(year|quarter|month|period)\s*([-+]\s*[0-9]{1,4})?\s*(?:=\s*(\w*)\s*)?>", re.IGNORECASE
)
UNITS = {"q": "quarter", "m": "month"}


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
