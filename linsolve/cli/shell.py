"""Do for a command line what a Unix shell does and cmd.exe does not: remove single quotes, and expand `*.h5`."""

import glob
import os
import re
from collections.abc import Iterator, Sequence

import click

_SEVERAL_FILES = ("show", "plot", "report", "export", "diff")
_QUOTED = re.compile(r"(--[\w-]+=)?'([^']*)'")


def as_meant(arguments: Sequence[str], program: click.Group) -> list[str]:
    words = list(_without_quotes(arguments))
    name = next((word for word in words if not word.startswith("-")), "")
    if name not in _SEVERAL_FILES:
        return words
    options = (one for one in program.commands[name].params if isinstance(one, click.Option))
    with_value = {spelling for one in options if not one.is_flag for spelling in one.opts}
    return [
        found
        for before, word in zip(["", *words], words, strict=False)
        for found in ([word] if before in with_value or word.startswith("-") else _files(word))
    ]


def _without_quotes(words: Sequence[str]) -> Iterator[str]:
    """cmd.exe passes single quotes on, and splits what is between them at its blanks."""
    at = 0
    while at < len(words):
        word, end = words[at], at + 1
        if word.count("'") == 1:
            end = next((k + 1 for k in range(end, len(words)) if "'" in words[k]), end)
        if (found := _QUOTED.fullmatch(" ".join(words[at:end]))) and not os.path.exists(word):
            word, at = (found[1] or "") + found[2], end
        else:
            at += 1
        yield word


def _files(word: str) -> list[str]:
    """A word with no dot or slash is a NAME. Only * and ? are wild, since Windows allows brackets in a file's name."""
    if not (re.search(r"[*?]", word) and re.search(r"[./\\]", word)) or os.path.exists(word):
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]
