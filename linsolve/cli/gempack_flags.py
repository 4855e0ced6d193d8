"""What to type in place of the flags of GEMPACK's programs."""

import re
from collections.abc import Sequence

from linsolve.quoting import command_line

PARAMETER = re.compile(r"-{1,2}(p[0-9]+)(=.*)?", re.IGNORECASE | re.DOTALL)


def in_place_of_gempack_flags(arguments: Sequence[str]) -> str:
    """Advice for a command line with `-cmf`, `-p1=5` or `-sti` in it, and nothing for any other."""
    words: list[str] = []
    rest = iter(arguments)
    for word in rest:
        if found := PARAMETER.fullmatch(word):
            words += ["--param", found[1].lower() + (found[2] or f"={next(rest, 'VALUE')}")]
        elif word.lower() == "-sti":
            words.append("--sti")
        elif word.lower() not in ("-cmf", "--cmf"):
            words.append(word)
    if words == list(arguments):
        return ""
    if arguments[0].startswith("-"):
        words.insert(0, "run")
    return f"In place of GEMPACK's flags, write: {command_line('linsolve', *words)}"
