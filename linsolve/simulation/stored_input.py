"""The condensation in a stored-input (STI) file: the answers to TABLO's prompts, one a line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from linsolve.errors import InputError
from tablo.source import Source, Span
from tablo.tree.statements import Substitute


@dataclass(frozen=True)
class StoredSubstitute(Substitute):
    """A substitution that comes from a stored-input file."""


@dataclass
class StoredCondensation:
    """`options` are TABLO's, in lower case. A substitution is a variable and an equation."""

    options: set[str] = field(default_factory=set)
    omitted: list[Span] = field(default_factory=list)
    substituted: list[tuple[Span, Span]] = field(default_factory=list)


def read_condensation(source: Source) -> StoredCondensation:
    answers = list(_answers(source))
    words = [answer.text.lower() for answer in answers]
    found = StoredCondensation(set(words[: words.index("")] if "" in words else ()))
    # A model may itself be called c: the last of a run is the answer that starts the condensation.
    start = next((k for k, word in enumerate(words) if word == "c" and words[k + 1 : k + 2] != ["c"]), None)
    if start is None:
        return found
    rest = iter(answers[start + 1 :])
    for answer in rest:
        match answer.text.lower():
            case "" | "d":
                continue
            case "e":
                return found
            case "o":
                found.omitted += _until_blank(rest)
            case "a":
                # Absorbing variables changes only how GEMPACK stores the system.
                list(_until_blank(rest))
            case "s" | "b":
                found.substituted.append(
                    (_name(rest, answer, "a variable"), _name(rest, answer, "an equation"))
                )
            case _:
                hint = "The answers are o (omit), s (substitute), b (backsolve) and e (end)."
                raise InputError(f"{answer.text!r} is not a condensation action", answer, hint)
    raise InputError("this condensation has no end", answers[start], "End it with a line that holds e.")


def _answers(source: Source) -> Iterator[Span]:
    """A comment in the first column is no answer. One after a blank is an empty answer."""
    for line in re.finditer(r"^(?!!)[^\S\n]*([^!\n]*)", source.text, re.MULTILINE):
        yield Span(source, line.start(1), line.start(1) + len(line[1].rstrip()))


def _until_blank(answers: Iterator[Span]) -> Iterator[Span]:
    for answer in answers:
        if not answer.text:
            return
        yield answer


def _name(answers: Iterator[Span], action: Span, what: str) -> Span:
    answer = next(answers, None)
    if answer is None or not answer.text:
        raise InputError(f"this substitution lacks {what}", action, "Give each on a line of its own.")
    return answer
