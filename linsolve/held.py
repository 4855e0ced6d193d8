"""Files that another program holds. Windows will not replace or remove a file that is open.

A virus scanner lets go in a moment, so we try again. A spreadsheet does not, so the user is told.
"""

import errno
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from linsolve.errors import InputError

T = TypeVar("T")
# Seconds between tries.
PAUSES: tuple[float, ...] = (0.01, 0.04, 0.15, 0.3, 0.5, 1.0)


class HeldError(InputError):
    """Another program has a file open."""


def held_error(path: Path, verb: str) -> HeldError:
    return HeldError(
        f"cannot {verb} {path}: another program has it open, or it is protected",
        hint="Close it there, and try again.",
    )


def in_use(error: OSError) -> bool:
    """Linux and macOS say EBUSY of an open file on a Windows server."""
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def patiently(action: Callable[..., T], *paths: Path) -> T:
    """Do something to files, and try again for a moment if they are in use."""
    for pause in PAUSES:
        try:
            return action(*paths)
        except OSError as error:
            if not in_use(error):
                raise
        time.sleep(pause)
    return action(*paths)


def is_held(path: Path, wait: bool = True) -> bool:
    """Giving a file its own name changes nothing, and fails if the file is open."""
    try:
        if os.path.isfile(path):
            patiently(os.rename, path, path) if wait else os.rename(path, path)
    except OSError as error:
        return in_use(error)
    return False


def require_closed(path: Path, verb: str = "replace") -> None:
    if is_held(path):
        raise held_error(path, verb)
