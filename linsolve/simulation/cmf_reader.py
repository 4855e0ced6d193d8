"""Read a simulation from a GEMPACK command file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from linsolve.errors import InputError
from linsolve.simulation import cmf_keywords as keywords
from linsolve.simulation.cmf_closure import CORRECTIONS, SAVED_SUFFIX, Closure, require_saved
from linsolve.simulation.cmf_settings import Settings
from linsolve.simulation.cmf_shocks import read_shock
from linsolve.simulation.cmf_statements import (
    SEMICOLON,
    CmfStatement,
    blank,
    fill_parameters,
    statements,
    trimmed,
)
from linsolve.simulation.simulation import FileBinding, Shock, Simulation, Subtotal
from linsolve.simulation.slices import NAME, parse_slices
from linsolve.simulation.windows_paths import Finder, entry
from linsolve.text import read_source
from tablo.source import Source, Span

# A statement that a missing semicolon has made part of the text before it.
SWALLOWED = re.compile(
    rf"\n[ \t]*((?:{'|'.join((*keywords.NAMED, *keywords.HONOURED))})\b[^=\n]*=|(?:exogenous|endogenous|rest endogenous)\b)",
    re.IGNORECASE,
)
PLAIN_STEM = re.compile(r"[\w.+-]+")
PLACEHOLDER = re.compile(r"<\w+>")


def read_cmf(path: Path, source: Source, params: Mapping[str, object]) -> Simulation:
    reader = CommandReader(path)
    if not reader.read_all(fill_parameters(source, params)):
        raise InputError(f"{path} holds no statements")
    return reader.simulation()


class CommandReader:
    """Takes in the statements of one or more texts, as if they stood in the command file at `path`."""

    def __init__(self, path: Path) -> None:
        self.path, self.finder, self.settings = path, Finder(path.parent), Settings()
        self.files: dict[str, FileBinding] = {}
        self.updated: dict[str, FileBinding] = {}
        self.closure = Closure()
        self.shocks: list[Shock] = []
        self.subtotals: dict[str, Subtotal] = {}
        self.extra: dict[str, list[Span]] = {}
        self.texts: list[str] = []
        self.included: list[Path] = []
        self.description: list[str] = []
        self.unused: list[str] = []
        self.notices: list[str] = []
        self.warnings: list[str] = []

    def read_all(self, source: Source) -> list[CmfStatement]:
        self.texts.append(source.text)
        if "![[!" in source.text:
            self.warnings.append(
                f"In {source.name}, ![[! hides only the rest of its line: the lines after it were read."
            )
        # A stem with marks in it could change how the text splits, so it is put only in names and descriptions.
        if PLAIN_STEM.fullmatch(self.path.stem):
            source = Source(source.name, self.with_stem(source.text))
        found = list(statements(source))
        for statement in found:
            self.read(statement)
        return found

    def read(self, statement: CmfStatement) -> None:
        keyword, subject, value = statement.keyword, statement.subject, statement.value
        if keyword in keywords.UNSUPPORTED:
            raise InputError(f"'{keyword}' is not supported", statement.span, keywords.UNSUPPORTED[keyword])
        if keyword in keywords.TABLO:
            self.extra.setdefault(statement.span.source.name, []).append(statement.span)
        elif keyword in keywords.SHOCKS:
            if CORRECTIONS.match(subject.text):
                hint = "Remove it. To take out the errors of levels equations, write method = newton."
                raise InputError(f"a shock to {subject.text} is not supported", statement.span, hint)
            self.shocks.append(read_shock(statement, self.input))
        elif keyword in keywords.SAVED_CLOSURE:
            self.saved_closure(subject)
        elif keyword in keywords.CLOSURE:
            self.closure.read(statement, self.input)
        elif keyword == "save environment file":
            self.settings.add(replace(statement, value=subject))
        elif keyword == "subtotal":
            self.subtotal(statement)
        elif keyword in ("file", "updated file"):
            self.file(statement)
        elif keyword == "verbal description":
            self.description.append(self.prose(value))
        elif keyword in keywords.HONOURED:
            self.settings.add(statement)
        else:
            listing = keyword in keywords.TUNING_LISTS
            if SWALLOWED.search((subject if listing else value).text) or not (
                listing or re.fullmatch(r"[^=\n]*", value.text)
            ):
                raise InputError(f"'{keyword}' runs on into another statement", statement.span, SEMICOLON)
            self.unused.append(keyword)

    def input(self, span: Span) -> Path:
        return self.finder.input(self.name(span), span)

    def saved_closure(self, span: Span) -> None:
        if self.closure != Closure():
            raise InputError("a saved closure must come before every other closure statement", span)
        path = self.finder.input(self.closure_name(span), span)
        require_saved(path, span)
        self.included.append(path)
        for statement in statements(read_source(path)):
            if statement.keyword not in keywords.CLOSURE or statement.keyword in keywords.SAVED_CLOSURE:
                raise InputError(f"a saved closure cannot hold '{statement.keyword}'", statement.span)
            self.read(statement)

    def closure_name(self, span: Span) -> str:
        return (
            _stem(self.name(trimmed(span.source, span.start + span.text.startswith("="), span.end)), ".en4")
            + SAVED_SUFFIX
        )

    def subtotal(self, statement: CmfStatement) -> None:
        members = tuple(parse_slices(statement.subject.text, statement.subject))
        name = typed = " ".join((self.prose(statement.value) or statement.subject.text).split())
        # GEMPACK tells subtotals apart by their order, so descriptions may repeat.
        count = 1
        while (key := name.lower().replace(" ", "").replace("'", '"')) in self.subtotals:
            count += 1
            name = f"{typed} ({count})"
        self.subtotals[key] = Subtotal(name, members, span=statement.span)

    def file(self, statement: CmfStatement) -> None:
        name, value, updated = statement.subject.text, statement.value, statement.keyword != "file"
        if not NAME.fullmatch(name):
            raise InputError("expected the logical name of one file", statement.subject)
        path = self.finder.output(typed := self.name(value), value)
        fallback = None if updated else self.finder.fallback(path, typed, value)
        binding = FileBinding(name, path, fallback, span=statement.span)
        first = (self.updated if updated else self.files).setdefault(name.lower(), binding)
        if first.path != path:
            hint = f"It is first given at {first.span}. Keep one."
            raise InputError(f"{statement.keyword} {name} is given twice", statement.span, hint)

    def prose(self, span: Span) -> str:
        if found := SWALLOWED.search(span.text):
            place = Span(span.source, span.start + found.start(1), span.end)
            self.warnings.append(f"{place}: '{found[1]}' was read as part of a description. {SEMICOLON}")
        return "\n".join(filter(None, map(str.strip, self.with_stem(span.text).splitlines())))

    def with_stem(self, text: str) -> str:
        return re.sub("<cmf>", lambda _: self.path.stem, text, flags=re.IGNORECASE)

    def name(self, span: Span) -> str:
        typed = self.with_stem(span.text.removeprefix('"').removesuffix('"').strip())
        if found := PLACEHOLDER.search(typed):
            hint = "Only <cmf> and <p1>, <p2>, ... are filled in. Write the name out, or use <p1> and --param p1=VALUE."
            raise InputError(f"{found[0]} has no value", span, hint)
        if not typed or re.search(r'[\x00-\x1f"<>]', typed) or re.search(r"\s=|=\s", typed):
            raise InputError("expected the name of one file", span, SEMICOLON if typed else "")
        return typed

    def places(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if span := self.settings.take("auxiliary files"):
            found["model"] = self.finder.input(_stem(self.name(span), ".tab") + ".tab", span)
        if span := self.settings.take("solution file"):
            found["solution"] = self.finder.output(_stem(self.name(span), ".sl4") + ".sl4", span).with_suffix(
                ""
            )
        if (span := self.settings.take("log file")) and span.text.lower() != "no":
            found["log"] = self.finder.output(
                f"{self.path.stem}.log" if span.text.lower() == "yes" else self.name(span), span
            )
        if span := self.settings.take("save environment file"):
            found["save_closure"] = self.finder.output(self.closure_name(span), span)
        if self.settings.on("displays", "nds"):
            span = self.settings.take("display file")
            default = entry(self.path.parent, f"{self.path.stem}.dis")
            found["display"] = self.finder.output(self.name(span), span) if span else default
        return found

    def tablo(self) -> Source | None:
        """The extra statements without their x, each at its own line and column."""
        pieces = []
        for spans in self.extra.values():
            at = 0
            for span in spans:
                pieces += [blank(span.source.text[at : span.start + 1]), span.text[1:]]
                at = span.source.text.index(";", span.end) + 1
                pieces.append(span.source.text[span.end : at])
        return Source(" + ".join(self.extra), "".join(pieces)) if pieces else None

    def simulation(self) -> Simulation:
        settings, notices = self.settings, self.notices
        found = settings.stepping() | self.places() | self.closure.fields()
        found |= settings.checks("accuracy" in found) | settings.actions()
        found["updated"] = () if settings.yes("nud") else tuple(self.updated.values())
        if unused := dict.fromkeys([*self.unused, *settings.given]):
            notices.append(f"These statements have no effect here: {', '.join(unused)}.")
        return Simulation(
            path=self.path,
            text="\n".join(self.texts),
            description="\n".join(self.description).strip(),
            files=tuple(self.files.values()),
            shocks=tuple(self.shocks),
            subtotals=tuple(self.subtotals.values()),
            tablo=self.tablo(),
            moved=tuple(self.finder.moved.items()),
            rivals=tuple(self.finder.rivals.items()),
            included=tuple(self.included),
            notices=tuple(notices),
            warnings=tuple(self.warnings),
            **found,
        )


def _stem(name: str, suffix: str) -> str:
    return name[: -len(suffix)] if name.lower().endswith(suffix) else name
