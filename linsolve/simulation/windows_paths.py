"""Find the files that a command file names, though it was written on another machine."""

import os
import re
from pathlib import Path

from linsolve.errors import InputError
from tablo.source import Span

# A drive, a network share or the root of the current drive.
WINDOWS_ROOT = re.compile(r"[A-Za-z]:|\\")


def entry(folder: Path, name: str, span: Span | None = None) -> Path:
    """The entry of a folder that Windows would take this name for; the name itself if there is none."""
    if os.path.exists(folder / name):
        return folder / name
    try:
        matches = sorted(other for other in os.listdir(folder) if other.casefold() == name.casefold())
    except OSError:
        matches = []
    if len(matches) > 1:
        message = f"{name} could be {' or '.join(matches)} in {folder}"
        raise InputError(message, span, "Spell it as one of them, or remove the others.")
    return folder / (matches[0] if matches else name)


class Finder:
    """`moved` has each path that was taken from another folder than the one typed, and what was typed for it. `rivals` has
    each that was preferred to a file in the current folder, where GEMPACK looks, and that file."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.moved: dict[Path, str] = {}
        self.rivals: dict[Path, Path] = {}

    def output(self, typed: str, span: Span | None) -> Path:
        """A relative path starts beside the command file or, if its folder is not there, in the current one."""
        found = self._from(self.folder, typed, span) or self._from(Path.cwd(), typed, span)
        return self._preferred(found or self._beside(typed, span), typed, span)

    def input(self, typed: str, span: Span | None) -> Path:
        path = self.output(typed, span)
        return (
            path
            if os.path.exists(path)
            else self.rivals.get(path) or self.fallback(path, typed, span) or path
        )

    def fallback(self, path: Path, typed: str, span: Span | None) -> Path | None:
        """What to read if `path` is missing."""
        if os.path.exists(path):
            return None
        if os.path.isfile(entry(self.folder, path.name, span)):
            return self._preferred(self._beside(typed, span), typed, span)
        return self.rivals.get(path) or self._nearby(path.name, typed, span)

    def _nearby(self, name: str, typed: str, span: Span | None) -> Path | None:
        """RunGTAP saves command files, with full paths, in a folder below that of the model and the data."""
        above = [Path(os.path.abspath(self.folder)).parent] if WINDOWS_ROOT.match(typed) else []
        for folder in (Path(), *above):
            if os.path.isfile(path := entry(folder, name, span)):
                self.moved[path] = typed
                return path
        return None

    def _preferred(self, path: Path, typed: str, span: Span | None) -> Path:
        here = self._from(Path.cwd(), typed, span)
        if here and os.path.exists(here) and os.path.realpath(here) != os.path.realpath(path):
            self.rivals[path] = here
        return path

    def _from(self, folder: Path, typed: str, span: Span | None) -> Path | None:
        if os.path.exists(folder / typed):
            return folder / typed
        if os.name != "nt" and WINDOWS_ROOT.match(typed):
            return None
        turned, path = Path(typed.replace("\\", "/")), folder
        for part in turned.parts:
            path = entry(path, part, span)
        return path if os.path.isdir(path.parent) else None

    def _beside(self, typed: str, span: Span | None) -> Path:
        name = re.split(r"[\\/:]", typed)[-1]
        if not name.strip("."):
            raise InputError(f"{typed} is not the name of a file", span)
        path = entry(self.folder, name, span)
        self.moved[path] = typed
        return path
