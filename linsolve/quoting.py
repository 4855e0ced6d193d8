"""Write a command for the user to type in cmd.exe, PowerShell or a Unix shell."""

import os
import re
import shlex
from pathlib import PurePath

_PLAIN = re.compile(r"[\w./:=+-]+")
# At least one of the shells acts on these even inside double quotes.
_ACTIVE = re.compile(r'["$`%!]|\\\\|\\$')


def command_line(*words: str | PurePath) -> str:
    return " ".join(_quoted(word.as_posix() if isinstance(word, PurePath) else word) for word in words)


def _quoted(word: str) -> str:
    """No one form of an active character suits every shell, so it gets that of this system's usual shell."""
    if _PLAIN.fullmatch(word):
        return word
    if os.name == "nt":
        # Windows halves the backslashes before a quote.
        return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
    return shlex.quote(word) if _ACTIVE.search(word) else f'"{word}"'
