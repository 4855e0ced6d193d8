"""Parse slices, such as `qo(ENDW,"eu")`, and swaps between them."""

import re
from dataclasses import replace

from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice, Swap
from tablo.source import Span
from tablo.tree.expressions import Element

TOKEN = re.compile(r""""[^"\n]*"|'[^'\n]*'|[\w@]+|\S""")
NAME = re.compile(r"[^\W\d][\w@]*")
# An element such as 1990, p[0] or north-east is no TABLO name, so it can only be an element.
BARE_ELEMENT = re.compile(r"(\d[\w@.-]*|\w+\[\d+\]|\w+[.-][\w@.-]+)(?=\s*[,)\]}])")
COUNT = re.compile(r"[0-9]{1,12}")
BRACKETS = {"(": ")", "[": "]", "{": "}"}
SLICE_HINT = 'Write a slice as in qo(ENDW,"eu"): sets bare, elements in straight quotes.'
SWAP_HINT = 'Write one swap an entry, as in qo("labor",REG) = pm("labor",REG).'


class Respelt(str):
    """A key that an override matched, though only one of the two has quotes around the arguments at `places`."""

    places: tuple[int, ...] = ()


class MatchedElement(Element):
    """An argument of a Respelt key. If a set has its name, the two keys were not the same slice after all."""

    def refusal(self, part: Slice) -> InputError:
        return InputError(
            f"{self.name} names a set, and in quotes an element: {part.name} is given with one and set with the other",
            part.span,
            f"To replace that key, spell it the same way. In a command, write the element as '{self.name}'. "
            "To have both, put both in the simulation file.",
        )


def as_matched(part: Slice, key: str) -> Slice:
    if not (isinstance(key, Respelt) and part.arguments):
        return part
    arguments = (
        MatchedElement(one if isinstance(one, str) else one.name) if k in key.places else one
        for k, one in enumerate(part.arguments)
    )
    return replace(part, arguments=tuple(arguments))


def parse_slices(text: str, span: Span | None = None) -> list[Slice]:
    """Any number of slices, separated by blanks or commas. `span` is where the text stands."""
    parser, slices = _Parser(text, span), []
    while parser.peek():
        slices.append(parser.slice())
        parser.accept(",")
    return slices


def parse_slice(text: str, span: Span | None = None) -> Slice:
    parser = _Parser(text, span)
    found = parser.slice()
    if parser.peek():
        raise parser.error("only one variable or slice", SLICE_HINT)
    return as_matched(found, text)


def parse_swap(text: str, span: Span | None = None) -> Swap:
    parser = _Parser(text, span)
    left = parser.slice()
    if not parser.accept("="):
        raise parser.error("'='", SWAP_HINT)
    right = parser.slice()
    if parser.peek():
        raise parser.error("the end of the swap", SWAP_HINT)
    return Swap(left, right, span=span)


def _locate(tokens: list[str], span: Span | None) -> list[Span | None]:
    """Find each token in the source, where the text may be quoted or folded over lines."""
    if span is None:
        return [None] * len(tokens)
    places: list[Span | None] = []
    at = span.start
    for token in tokens:
        start = span.source.text.find(token, at, span.end)
        if start >= 0:
            at = start + len(token)
        places.append(Span(span.source, start, at) if start >= 0 else span)
    return places


class _Parser:
    def __init__(self, text: str, span: Span | None) -> None:
        self.text, self.at = text, 0
        self.tokens: list[str] = TOKEN.findall(text)
        self.starts = [*(found.start() for found in TOKEN.finditer(text)), len(text)]
        self.spans = [*_locate(self.tokens, span), span]

    def peek(self) -> str:
        return self.tokens[self.at] if self.at < len(self.tokens) else ""

    def take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1]

    def accept(self, token: str) -> bool:
        return self.peek() == token and bool(self.take())

    def error(self, wanted: str, hint: str) -> InputError:
        found = repr(self.peek()) if self.peek() else "nothing more"
        where = "" if self.spans[-1] else f" in {self.text!r}"
        return InputError(f"expected {wanted}, but found {found}{where}", self.spans[self.at], hint)

    def slice(self) -> Slice:
        first = self.spans[self.at]
        if not NAME.fullmatch(self.peek()):
            raise self.error("the name of a variable", SLICE_HINT)
        name = self.take()
        if self.peek() not in BRACKETS:
            return Slice(name, components=self.components(), span=first)
        closing = BRACKETS[self.take()]
        arguments = [self.argument()]
        while self.accept(","):
            arguments.append(self.argument())
        last = self.spans[self.at]
        if not self.accept(closing):
            raise self.error(f"',' or {closing!r}", SLICE_HINT)
        span = Span(first.source, first.start, last.end) if first and last else None
        return Slice(name, tuple(arguments), span=span)

    def components(self) -> tuple[tuple[int, int], ...]:
        ranges = []
        while COUNT.fullmatch(self.peek()):
            span = self.spans[self.at]
            first = last = int(self.take())
            if self.accept("-"):
                if not COUNT.fullmatch(self.peek()):
                    raise self.error("a component number", "Write a range as in x 2-5.")
                last = int(self.take())
            if not 1 <= first <= last:
                raise InputError("component numbers start at 1, and a range runs upwards", span)
            ranges.append((first, last))
            if self.peek() == "," and COUNT.fullmatch("".join(self.tokens[self.at + 1 : self.at + 2])):
                self.take()
        return tuple(ranges)

    def argument(self) -> str | Element:
        token, span = self.peek(), self.spans[self.at]
        if bare := BARE_ELEMENT.match(self.text, self.starts[self.at]):
            self.at += len(TOKEN.findall(bare[0]))
            return Element(bare[0], span=span)
        if NAME.fullmatch(token):
            return self.take()
        if token.startswith(('"', "'")) and token[1:-1].strip():
            return Element(self.take()[1:-1].strip(), span=span)
        raise self.error("a set or a quoted element", SLICE_HINT)
