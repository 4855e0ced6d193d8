"""Tell the messages that many runs repeat with other figures."""

import re
from collections.abc import Iterable

# Numbers, but for those in names and in the places of a file; the elements of a component; the worst result's name.
_FIGURES = re.compile(r"""(?<![\w:])[-+]?\d[\d.,]*(e[-+]?\d+)?|(?<=\w)\("[^()]*"\)|The worst, .*""")


def gist(message: str) -> str:
    return _FIGURES.sub("", message)


def once_each(messages: Iterable[str]) -> tuple[str, ...]:
    """The first of each kind."""
    first: dict[str, str] = {}
    for message in messages:
        first.setdefault(gist(message), message)
    return tuple(first.values())
