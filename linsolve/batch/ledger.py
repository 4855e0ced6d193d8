"""What a batch has put in its folder, so that it can resume, and so that it removes nothing but its own files."""

import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from linsolve.atomic import blaming, move, replacing, require_unprotected
from linsolve.batch.runs import digest, file_digest
from linsolve.errors import InputError
from linsolve.file_names import length_advice
from linsolve.held import held_error, in_use, is_held, patiently, require_closed

HOME, INDEXES = ".linsolve-batch", ("summary.csv", "batch.json")


@dataclass(frozen=True)
class Entry:
    """`files` maps paths within the folder to their checksums."""

    name: str
    fingerprint: str
    files: dict[str, str]
    facts: dict[str, Any] = field(default_factory=dict)


class Ledger:
    """An entry is written before its files are moved in, so a file of ours is never unaccounted for."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder, self.scratch = folder, scratch
        self._stages: dict[str, Path] = {}
        found = map(_read_entry, sorted((folder / HOME).glob("*.json")))
        self.entries = {entry.name: entry for entry in found if entry}

    def current(self, name: str, fingerprint: str) -> Entry | None:
        entry = self.entries.get(name)
        if entry is None or entry.fingerprint != fingerprint:
            return None
        whole = all(file_digest(self.folder / file) == checksum for file, checksum in entry.files.items())
        return entry if whole else None

    def remove(self, name: str, even_changed: bool = True) -> None:
        if (entry := self.entries.get(name)) is None:
            return
        for file in entry.files:
            require_unprotected(self.folder / file)
            require_closed(self.folder / file, "remove the out-of-date")
        del self.entries[name]
        for file, checksum in entry.files.items():
            path = self.folder / file
            if path.is_file() and (even_changed or file_digest(path) == checksum):
                _remove(path)
            with suppress(OSError):
                for parent in Path(file).parents[:-1]:
                    (self.folder / parent).rmdir()
        _remove(self._path(name))

    def require_free(self, files: Iterable[Path | str]) -> None:
        for path in (self.folder / file for file in files):
            if os.path.lexists(path):
                raise InputError(f"{path} is in the way, and this batch did not make it", hint="Move it.")

    def stage(self, name: str) -> Path:
        """A short name, as Windows limits the length of a path."""
        return self._stages.setdefault(name, self.scratch / str(len(self._stages)))

    def commit(self, name: str, fingerprint: str, files: Iterable[Path | str], facts: dict[str, Any]) -> None:
        """Move in those of the staged files that exist, the first of them last."""
        stage = self.stage(name)
        staged = [file for file in files if (stage / file).is_file()]
        for file in staged:
            # Give a virus scanner time to let go, or the file could not be read for its checksum.
            is_held(stage / file)
        made = {Path(file).as_posix(): file_digest(stage / file) for file in staged}
        self.require_free(made)
        self.record(Entry(name, fingerprint, made, facts))
        for file in reversed(made):
            with blaming(self.folder / file):
                (self.folder / file).parent.mkdir(parents=True, exist_ok=True)
            move(stage / file, self.folder / file)
        shutil.rmtree(stage, ignore_errors=True)

    def stage_copy(self, entry: Entry, name: str, files: Sequence[Path]) -> None:
        """Stage a run's files as those of another run, whose `files` are its solution and then its own folder's."""
        for file in files:
            source = f"{entry.name}.h5" if file == files[0] else f"files/{entry.name}/{file.name}"
            if source in entry.files:
                (self.stage(name) / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.folder / source, self.stage(name) / file)

    def record(self, entry: Entry) -> None:
        with replacing(self._path(entry.name)) as temporary:
            temporary.write_text(json.dumps(asdict(entry)), encoding="utf-8")
        self.entries[entry.name] = entry

    def _path(self, name: str) -> Path:
        return self.folder / HOME / f"{digest(name)[:20]}.json"


def _remove(path: Path) -> None:
    try:
        patiently(os.unlink, path)
    except FileNotFoundError:
        return
    except OSError as error:
        if in_use(error):
            raise held_error(path, "remove the out-of-date") from None
        raise


def _read_entry(path: Path) -> Entry | None:
    try:
        entry = Entry(**json.loads(path.read_text(encoding="utf-8")))
        inside = not any(Path(file).anchor or ".." in Path(file).parts for file in entry.files)
    except (OSError, ValueError, TypeError):
        return None
    return entry if inside else None


@contextmanager
def opened(folder: Path) -> Iterator[Ledger]:
    """Only one batch at a time may use a folder."""
    home = folder / HOME
    if not home.is_dir():
        Ledger(folder, home).require_free(INDEXES)
    with ExitStack() as cleanup:
        try:
            home.mkdir(parents=True, exist_ok=True)
            _lock(cleanup.enter_context((home / "lock").open("a")).fileno(), folder)
            _clear(folder)
            # Not tempfile, which on Windows tries names without end in a folder that may not be written.
            (scratch := home / f"scratch-{os.urandom(3).hex()}").mkdir()
        except OSError as error:
            message = f"cannot use {folder} as the batch's folder: {error.strerror}"
            raise InputError(message, hint=length_advice(error.filename or home)) from None
        cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
        yield Ledger(folder, scratch)


def _clear(folder: Path) -> None:
    """Remove what a killed batch left."""
    for left in (folder / HOME).glob("scratch-*"):
        shutil.rmtree(left, ignore_errors=True)
    for pattern in (f"{HOME}/.*.part", *(f".{name}.*.part" for name in INDEXES)):
        for left in folder.glob(pattern):
            with suppress(OSError):
                left.unlink()


def _lock(descriptor: int, folder: Path) -> None:
    """The lock ends with the process, and workers do not inherit it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"another batch is running in {folder}") from None
    except OSError:
        # Some network file systems have no locks.
        return
