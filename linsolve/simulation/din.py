"""RunDynam's dynamic information (DIN) file, which says which data files are lags of others."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from linsolve.errors import InputError
from linsolve.simulation.windows_paths import entry
from linsolve.text import read_source
from tablo.source import Source, Span, suggest
from tablo.tree.model import Model

TOKEN = re.compile(r"![^\n]*|;|[^\s;!]+")
WORDS = ("key", "lagof", "role")
ROLES = ("lagged-input", "constant-input")
FORM = "The one statement that is read is: File NAME [key ABC] [lagof OTHER] [role lagged-input or constant-input];"


@dataclass(frozen=True)
class Din:
    """`lags` has, for each lagged file, the file that it lags. `unmoved` has the files whose role says that
    nothing read from them is updated, and where it says so. Names are spelt as in the model."""

    path: Path
    lags: dict[str, str]
    unmoved: dict[str, Span]


def read_din(model: Model) -> Din | None:
    """The DIN file beside the model, if there is one."""
    tab = Path(model.source.name)
    if not (path := entry(tab.parent, f"{tab.stem}.din")).is_file():
        return None
    din, seen = Din(path, {}, {}), dict[str, Span]()
    for keyword, *words in _statements(read_source(path)):
        if keyword.text.lower() != "file":
            raise InputError(f"the DIN statement '{keyword.text}' is not supported", keyword, FORM)
        if not words:
            raise InputError("this statement names no file", keyword, FORM)
        given = _options(words[1:])
        # A key only shortens the names of RunDynam's own files, so an output file may have one too.
        name = _file(model, words[0], is_input=bool(given.keys() - {"key"}))
        if name in seen:
            hint = f"It is first given at {seen[name]}. Join the two statements."
            raise InputError(f"file {name} is given twice", words[0], hint)
        seen[name] = words[0]
        if role := given.get("role"):
            _check_role(name, role, "lagof" in given)
            din.unmoved[name] = role
        if other := given.get("lagof"):
            din.lags[name] = _file(model, other)
            _refuse_circle(din.lags, name, other)
    return din


def _statements(source: Source) -> Iterator[list[Span]]:
    words: list[Span] = []
    for found in TOKEN.finditer(source.text):
        if found[0] == ";":
            if words:
                yield words
            words = []
        elif found[0][0] != "!":
            words.append(Span(source, *found.span()))
    if words:
        raise InputError(f"this '{words[0].text}' statement does not end with a semicolon", words[0], FORM)


def _options(words: list[Span]) -> dict[str, Span]:
    given: dict[str, Span] = {}
    rest = iter(words)
    for word in rest:
        if (key := word.text.lower()) not in WORDS:
            hint = "Is a semicolon missing?" if key == "file" else f"{suggest(key, WORDS)} {FORM}".strip()
            raise InputError(f"the word '{word.text}' is not supported in a DIN statement", word, hint)
        if key in given:
            raise InputError(f"this statement has {key} twice", word, "Keep one.")
        value = next(rest, None)
        if value is None or (key == "key" and value.text.lower() in WORDS[1:]):
            raise InputError(f"{key} has no value", word, FORM)
        given[key] = value
    return given


def _file(model: Model, word: Span, is_input: bool = True) -> str:
    file = next((one for name, one in model.files.items() if name.lower() == word.text.lower()), None)
    if file is None:
        hint = suggest(word.text, model.files) or f"Its files are: {', '.join(model.files) or 'none'}."
        raise InputError(f"the model has no file {word.text}", word, hint)
    if file.new and is_input:
        hint = "Only files that the model reads pass from one period to the next. Remove the statement."
        raise InputError(f"{file.name} is an output file of the model", word, hint)
    return file.name


def _check_role(name: str, role: Span, lagged: bool) -> None:
    if (text := role.text.lower()) not in ROLES:
        raise InputError(f"the role '{role.text}' is not supported", role, f"Write {' or '.join(ROLES)}.")
    if text == "lagged-input" and not lagged:
        hint = "Add lagof and the name of the file that it lags."
        raise InputError(f"file {name} has the role lagged-input, but no lagof", role, hint)
    if text == "constant-input" and lagged:
        hint = "Write role lagged-input, or remove lagof."
        raise InputError(f"file {name} cannot be both a lag and constant-input", role, hint)


def _refuse_circle(lags: dict[str, str], name: str, span: Span) -> None:
    """The lags had no circle before this one was added, so any circle passes through `name`."""
    chain = [name, lags[name]]
    while chain[-1] != name and chain[-1] in lags:
        chain.append(lags[chain[-1]])
    if chain[-1] == name:
        hint = "A chain of lags must end at a file that is no lag."
        raise InputError(f"the lags form a circle: {' lagof '.join(chain)}", span, hint)
