"""Split a command file into statements, and tell each by its keyword."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from linsolve.errors import InputError
from linsolve.simulation.cmf_keywords import LISTS, NAMED, SETTINGS, TABLO
from linsolve.simulation.periods import MARKER
from linsolve.text import CONTROL
from tablo.source import Source, Span

SHORTEST_ABBREVIATION = 3
SEMICOLON = "Is a semicolon missing?"
PARAMETER = re.compile(r"<(p[0-9]+)>|![^\n]*", re.IGNORECASE)
GAP = re.compile(r"(?:\s|![^\n]*)*")
# Quotes and labels hide `!` and `;`, but in a description they are ordinary characters.
IN_PROSE = re.compile(r";|![^\n]*")
IN_STATEMENT = re.compile(r';|![^\n]*|"[^"\n]*"')
IN_TABLO = re.compile(r';|![^\n]*|"[^"\n]*"|#[^#\n]*#')
WORD = re.compile(r"[\s_-]*([A-Za-z][A-Za-z0-9%/]*)")
MARKED = re.compile(rf"[A-Za-z\s_-]+{MARKER.pattern}", re.IGNORECASE)
EQUALS = re.compile("=")
EQUALS_OR_FROM = re.compile(r"=|\bfrom(?=\s+file?\b)", re.IGNORECASE)


@dataclass(frozen=True)
class CmfStatement:
    """`subject` stands between the keyword and `=`, and `value` after it. Comments are blanked in all three spans."""

    keyword: str
    span: Span
    subject: Span
    value: Span


def fill_parameters(source: Source, params: Mapping[str, object]) -> Source:
    values, used = {name.lower(): str(value) for name, value in params.items()}, set()

    def fill(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        if (name := found[1].lower()) not in values:
            hint = f"Give it with --param {name}=VALUE."
            raise InputError(f"parameter <{name}> has no value", Span(source, *found.span()), hint)
        used.add(name)
        return values[name]

    text = PARAMETER.sub(fill, source.text)
    if unused := sorted(values.keys() - used):
        raise InputError(
            f"{source.name} has no parameter <{unused[0]}>", hint="Parameters are named p1, p2, ..."
        )
    return Source(source.name, text)


def statements(source: Source) -> Iterator[CmfStatement]:
    blanked, ranges = _split(Source(source.name, CONTROL.sub(" ", source.text)))
    for start, end in ranges:
        if (span := trimmed(blanked, start, end)).text:
            yield _classify(span)


def trimmed(source: Source, start: int, end: int) -> Span:
    text = source.text[start:end]
    start += len(text) - len(text.lstrip())
    return Span(source, start, start + len(text.strip()))


def blank(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)


def _split(source: Source) -> tuple[Source, list[tuple[int, int]]]:
    text, at, pieces, ranges = source.text, 0, [], list[tuple[int, int]]()
    while True:
        start = gap.end() if (gap := GAP.match(text, at)) else at
        pieces.append(blank(text[at:start]))
        if start == len(text):
            return Source(source.name, "".join(pieces)), ranges
        opening, at = text[start : start + 3].lower(), start
        marks = IN_PROSE if opening in ("ver", "sub") else IN_TABLO if opening[0] == "x" else IN_STATEMENT
        for mark in marks.finditer(text, start):
            pieces += [text[at : mark.start()], blank(mark[0]) if mark[0][0] == "!" else mark[0]]
            at = mark.end()
            if mark[0] == ";":
                ranges.append((start, mark.start()))
                break
        else:
            raise InputError("this statement does not end with a semicolon", Span(source, start, len(text)))


def _classify(span: Span) -> CmfStatement:
    text, source = span.text, span.source
    equals, after = (span.start + at for at in _divide(text))
    words = list(_words(source.text, span.start, equals))
    typed = [word[1].lower() for word in words]
    value = trimmed(source, after, span.end)
    if typed and typed[0] in TABLO:
        return CmfStatement(typed[0], span, span, value)
    found = []
    for keyword in (*SETTINGS, *NAMED, *LISTS):
        parts = re.split(r"[ _-]", keyword)
        if not _abbreviates(typed, parts):
            continue
        end = words[len(parts) - 1].end()
        subject = trimmed(source, end, span.end if keyword in LISTS else equals)
        if source.text[end] == "_" or (keyword in SETTINGS and subject.text):
            continue
        if keyword in LISTS or (equals < span.end and (keyword in SETTINGS or subject.text)):
            found.append(
                ((len(parts), typed[: len(parts)] == parts), CmfStatement(keyword, span, subject, value))
            )
    best = [statement for rank, statement in found if rank == max(rank for rank, _ in found)]
    if len(best) == 1:
        return best[0]
    if best:
        raise InputError(
            f"this could be {' or '.join(repr(one.keyword) for one in best)}", span, "Spell it out."
        )
    raise InputError(
        f"unknown statement {' '.join(text.partition('=')[0].split())[:60]!r}", span, _nearest(typed)
    )


def _divide(text: str) -> tuple[int, int]:
    """Where the left side ends and the right side starts."""
    # A marker may hold an = of its own, and after one RunDynam takes `from file` for `= file`.
    marked = MARKED.match(text)
    if found := (EQUALS_OR_FROM if marked else EQUALS).search(text, marked.end() if marked else 0):
        return found.span()
    return len(text), len(text)


def _words(text: str, at: int, end: int) -> Iterator[re.Match[str]]:
    """No keyword has more than nine."""
    for _ in range(9):
        if not (word := WORD.match(text, at, end)):
            return
        yield word
        at = word.end()


def _abbreviates(typed: list[str], parts: list[str]) -> bool:
    return len(typed) >= len(parts) and all(
        word == part or (len(word) >= SHORTEST_ABBREVIATION and part.startswith(word))
        for word, part in zip(typed, parts, strict=False)
    )


def _nearest(typed: list[str]) -> str:
    keywords: Iterable[str] = (*NAMED, *LISTS, *SETTINGS, *TABLO)
    for cutoff in (0.8, 0.6):
        for count in range(len(typed), 0, -1):
            opening = " ".join(typed[:count])
            for keyword in get_close_matches(opening, keywords, n=1, cutoff=cutoff):
                if keyword != opening:
                    return f"Did you mean '{keyword}'?"
                form = f"{keyword} NAME = ..." if keyword in NAMED else f"{keyword} = ..."
                return f"Its form is '{form};'. Is a semicolon missing?"
    return "Comments start with ! and run to the end of the line."
