"""The closure statements of a command file."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from linsolve.errors import InputError
from linsolve.simulation.cmf_shocks import FileFinder, read_data_test
from linsolve.simulation.cmf_statements import SEMICOLON, CmfStatement, blank, trimmed
from linsolve.simulation.simulation import Slice, Status, Swap, Switch
from linsolve.simulation.slices import parse_slice, parse_slices
from tablo.source import Span

# GEMPACK adds these to a model with complementarities or Newton terms. linsolve needs neither.
CORRECTIONS = re.compile(r"\$del_(?:newton|comp)\b", re.IGNORECASE)
SAVED_SUFFIX = ".en4.cls"


@dataclass
class Closure:
    """The lists before `rest` make the closure. Whatever comes after it changes that closure in order."""

    listed: dict[Status, list[Slice]] = field(default_factory=lambda: {"exogenous": [], "endogenous": []})
    rest: Status | None = None
    changes: list[Swap | Switch] = field(default_factory=list)

    def read(self, statement: CmfStatement, find: FileFinder) -> None:
        subject, value = statement.subject, statement.value
        status: Status = "exogenous" if statement.keyword.endswith("exogenous") else "endogenous"
        if statement.keyword == "swap":
            sides = parse_slice(subject.text, subject), parse_slice(value.text, value)
            self.changes.append(Swap(*sides, span=statement.span))
        elif statement.keyword.startswith("rest"):
            if subject.text:
                raise InputError(f"nothing may follow '{statement.keyword}'", subject, SEMICOLON)
            if self.rest not in (None, status):
                raise InputError(f"the rest is already {self.rest}", statement.span)
            self.rest = status
        elif self.rest:
            self.changes += [Switch(part, status) for part in self._parts(subject, value, find)]
        else:
            self.listed[status] += self._parts(subject, value, find)

    def _parts(self, subject: Span, value: Span, find: FileFinder) -> list[Slice]:
        named = trimmed(subject.source, subject.start, subject.start + len(subject.text.partition("=")[0]))
        parts = parse_slices(CORRECTIONS.sub(lambda found: blank(found[0]), named.text), named)
        for part in parts:
            if part.name.lower() in self.listed:
                raise InputError(f"'{part.name}' stands inside a list of variables", part.span, SEMICOLON)
        if named == subject:
            return parts
        test = read_data_test(value, find)
        if len(parts) != 1 or parts[0].components:
            raise InputError("a closure from data names one variable or slice", named, SEMICOLON)
        return [replace(parts[0], where=test)]

    def fields(self) -> dict[str, Any]:
        lists: dict[str, Any] = {status: tuple(parts) for status, parts in self.listed.items()}
        return {**lists, "rest": self.rest or "endogenous", "swaps": tuple(self.changes)}


def require_saved(path: Path, span: Span) -> None:
    """GEMPACK's own Environment file has a layout that is not published."""
    if not path.is_file():
        hint = "GEMPACK's .en4 files cannot be read. Run the command file that saves this closure first, or write it out."
        raise InputError(f"cannot find the saved closure {path}", span, hint)
    if (theirs := path.with_suffix("")).is_file() and theirs.stat().st_mtime > path.stat().st_mtime:
        hint = "Run the command file that saves this closure again."
        raise InputError(f"{theirs} is newer than {path}, and may hold another closure", span, hint)
