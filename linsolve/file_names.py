"""Windows' rules for the names of files. Results move between systems, so linsolve's own names follow them everywhere."""

import os
import re
import sys
import unicodedata
from pathlib import Path

from linsolve.errors import InputError

WINDOWS = sys.platform == "win32"
LONGEST_PATH = 259
# A folder's path must leave room for a short name inside it.
_FOLDER_MARGIN = 12
# These are devices whatever extension follows.
_DEVICE = re.compile(r"\A(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[0-9¹²³])(?= *(\.|\Z))", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[\\/:*?"<>|\x00-\x1f]')


def file_stem(name: str) -> str:
    """A name from a model or a link, changed only if Windows would refuse it: CON becomes CON-file, and a:b a%3Ab."""
    return _DEVICE.sub(r"\1-file", _FORBIDDEN.sub(lambda found: f"%{ord(found[0]):02X}", name))


def folded(path: Path) -> Path:
    """The same for all spellings that Windows or macOS take for one file."""
    parts = Path(unicodedata.normalize("NFC", os.path.realpath(path)).lower()).parts
    return Path(*(part.rstrip(". ") or part for part in parts))


def require_valid_name(path: Path) -> None:
    """The user's own names need suit only this system."""
    if WINDOWS and file_stem(path.name) != path.name:
        raise InputError(
            f"cannot write {path}: Windows does not allow that name",
            hint='Use none of :*?"<>|, and no name of a device, such as CON, AUX, NUL or COM1.',
        )


def length_advice(*paths: Path | str) -> str:
    """Windows says of a path that is too long only that it does not exist."""
    length = max(len(os.path.abspath(path)) for path in paths)
    if not WINDOWS or length <= LONGEST_PATH - _FOLDER_MARGIN:
        return ""
    return (
        f"This needs a path of {length} characters. Unless long paths are turned on, Windows allows "
        f"{LONGEST_PATH} for a file and {LONGEST_PATH - _FOLDER_MARGIN} for a folder. Use a folder with a shorter path."
    )
