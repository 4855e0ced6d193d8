"""The shock statements of a command file."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from linsolve.errors import InputError
from linsolve.simulation.cmf_keywords import SHOCKS
from linsolve.simulation.cmf_statements import SHORTEST_ABBREVIATION, CmfStatement, trimmed
from linsolve.simulation.periods import MARKER
from linsolve.simulation.simulation import (
    SIGNS,
    DataTest,
    FromCoefficient,
    FromFile,
    ListedValues,
    Shock,
    ShockSource,
    TaxChange,
    Uniform,
)
from linsolve.simulation.slices import parse_slice
from tablo.source import Span

MAX_VALUES = 10_000_000
NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
REPEATED = re.compile(r"([0-9]{1,12})\*(.+)")
SELECT = re.compile(r"sel(?:e|ec|ect)?\s+from\b", re.IGNORECASE)
TAX = re.compile(r"(rate|target)\s*%\s*(\S+)\s+from\b", re.IGNORECASE)
FILE = re.compile(
    r"""("[^"\n]+"|[^"\n]*?[^"\s])(?:\s+hea(?:d|de|der)?\s*("[^"]*"|[^"\s]+))?(?:\s+slice\s*"([^"]+)")?""",
    re.IGNORECASE,
)
LAST_MARKER = re.compile(rf"{MARKER.pattern}\Z", re.IGNORECASE)
DATA_TEST = re.compile(
    r"([a-z-]+)\s+val\w*\s+(?:on|in)\s+file?\s+(.+?)(?:\s+tol\w*\s*=?\s*(\S+))?", re.IGNORECASE | re.DOTALL
)
FORMS = 'A shock is a list of numbers, uniform N, file F, file F header "H" or coefficient C.'
ONE_FOR_ALL = (
    "Type the number in the shock, or give one for each component. "
    "In YAML, {expression: C} gives every component the value of a scalar coefficient C."
)
FileFinder = Callable[[Span], Path]


def read_shock(statement: CmfStatement, find: FileFinder) -> Shock:
    subject, value, marker = statement.subject, statement.value, None
    if found := MARKER.match(subject.text):
        marker, subject = _group(subject, found, 0), _after(subject, found.end())
    target = parse_slice(subject.text, subject)
    kind, mode = SHOCKS[statement.keyword]
    tax = None
    if opening := TAX.match(value.text):
        if kind != "own":
            raise InputError(f"{opening[1]}% belongs in a shock statement", value)
        tax = TaxChange(
            "rate" if opening[1].lower() == "rate" else "target", number(_group(value, opening, 2))
        )
    if opening := opening or SELECT.match(value.text):
        value = _after(value, opening.end())
    source = _source(value, find)
    return Shock(
        target,
        _marked(source, marker) if marker else source,
        kind,
        bool(opening),
        mode,
        tax,
        span=target.span,
    )


def _marked(source: ShockSource, marker: Span) -> FromFile:
    if not isinstance(source, FromFile):
        hint = (
            'Remove it, or take the shock from a header that has a dimension for periods: file F header "H".'
        )
        raise InputError(
            f"{marker.text} picks a slice of a header, but this shock reads no file", marker, hint
        )
    if source.element is not None:
        raise InputError(f"this names two slices, {marker.text} and {source.element}", marker, "Keep one.")
    return replace(source, element=marker.text, span=marker)


def number(span: Span) -> float:
    if not NUMBER.fullmatch(span.text) or not math.isfinite(
        value := float(span.text.lower().replace("d", "e"))
    ):
        hint = "Is a semicolon missing?" if "\n" in span.text else ""
        raise InputError(f"expected a number, but found {' '.join(span.text.split())[:40]!r}", span, hint)
    return value


def _after(span: Span, count: int) -> Span:
    return trimmed(span.source, span.start + count, span.end)


def _group(span: Span, found: re.Match[str], group: int) -> Span:
    return Span(span.source, span.start + found.start(group), span.start + found.end(group))


def _source(value: Span, find: FileFinder) -> ShockSource:
    word = found[0].lower() if (found := re.match(r"[A-Za-z]{3,}", value.text)) else ""
    rest = _after(value, len(word))
    if not word:
        return _listed(value)
    if "uniform".startswith(word):
        if re.match(r"fil|coe", rest.text, re.IGNORECASE):
            raise InputError("uniform takes a typed number, not a file or a coefficient", value, ONE_FOR_ALL)
        return Uniform(number(rest))
    if "coefficient".startswith(word):
        return FromCoefficient(parse_slice(rest.text, rest))
    if "file".startswith(word) and (array := _file(rest, find)):
        return array
    raise InputError("cannot read this shock", value, FORMS)


def read_data_test(value: Span, find: FileFinder) -> DataTest:
    """The right side of `exogenous x = zero value on file F header "H"`."""
    found = DATA_TEST.fullmatch(value.text)
    word = found[1].lower().replace("-", "") if found else ""
    signs = [sign for sign in SIGNS if len(word) >= SHORTEST_ABBREVIATION and sign.startswith(word)]
    if not found or len(signs) != 1 or not (array := _file(_group(value, found, 2), find)):
        hint = f'Its form is x = zero value on file F header "H". The tests are {", ".join(SIGNS)}. Is a semicolon missing?'
        raise InputError("cannot read this part of the closure", value, hint)
    return DataTest(signs[0], array, abs(number(_group(value, found, 3))) if found[3] else 0.0)


def _file(rest: Span, find: FileFinder) -> FromFile | None:
    if last := LAST_MARKER.search(rest.text):
        array = _file(trimmed(rest.source, rest.start, rest.start + last.start()), find)
        return array and _marked(array, _group(rest, last, 0))
    if not (found := FILE.fullmatch(rest.text)):
        return None
    return FromFile(
        find(_group(rest, found, 1)), found[2] and found[2].strip('"').strip(), found[3], span=rest
    )


def _listed(value: Span) -> ListedValues:
    values: list[float] = []
    if not value.text or re.search(r"(^|,)\s*,", value.text):
        raise InputError("a number is missing from this shock", value, FORMS)
    for found in re.finditer(r"[^\s,]+", value.text):
        item, count = _group(value, found, 0), 1
        if repeated := REPEATED.fullmatch(item.text):
            item, count = replace(item, start=item.start + repeated.start(2)), int(repeated[1])
        if len(values) + count > MAX_VALUES:
            raise InputError(
                f"a shock may list at most {MAX_VALUES:,} numbers", item, "Use uniform, or a file."
            )
        values += [number(item)] * count
    if (
        re.search(r"[0-9],[0-9]", value.text)
        and re.search(r"[0-9]\s+[-+0-9]", value.text)
        and "." not in value.text
    ):
        hint = "Write decimals with a point, and separate all the numbers in the same way."
        raise InputError("the commas in this list could be decimal commas", value, hint)
    return ListedValues(tuple(values))
