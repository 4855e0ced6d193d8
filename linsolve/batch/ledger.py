"""What a batch has put in its folder, so that it can resume, and so that it removes nothing but its own files."""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from linsolve.atomic import replacing, require_unprotected
from linsolve.batch.runs import digest, file_digest
from linsolve.errors import InputError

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
        del self.entries[name]
        for file, checksum in entry.files.items():
            path = self.folder / file
            if path.is_file() and (even_changed or file_digest(path) == checksum):
                path.unlink()
            with suppress(OSError):
                for parent in Path(file).parents[:-1]:
                    (self.folder / parent).rmdir()
        self._path(name).unlink(missing_ok=True)

    def require_free(self, files: Iterable[Path | str]) -> None:
        for path in (self.folder / file for file in files):
            if os.path.lexists(path):
                raise InputError(f"{path} is in the way, and this batch did not make it", hint="Move it.")

    def stage(self, name: str) -> Path:
        return self.scratch / digest(name)[:20]

    def commit(self, name: str, fingerprint: str, files: Iterable[Path | str], facts: dict[str, Any]) -> None:
        """Move in those of the staged files that exist, the first of them last."""
        stage = self.stage(name)
        made = {
            Path(file).as_posix(): file_digest(stage / file) for file in files if (stage / file).is_file()
        }
        self.require_free(made)
        self.record(Entry(name, fingerprint, made, facts))
        for file in reversed(made):
            (self.folder / file).parent.mkdir(parents=True, exist_ok=True)
            (stage / file).replace(self.folder / file)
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
    try:
        home.mkdir(parents=True, exist_ok=True)
        lock = (home / "lock").open("w")
    except OSError as error:
        raise InputError(f"cannot use {folder} as the batch's folder: {error.strerror}") from None
    with lock:
        _lock(lock.fileno(), folder)
        for left in home.glob("scratch-*"):
            shutil.rmtree(left, ignore_errors=True)
        for pattern in (f"{HOME}/.*.part", *(f".{name}.*.part" for name in INDEXES)):
            for left in folder.glob(pattern):
                left.unlink(missing_ok=True)
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=home, ignore_cleanup_errors=True) as scratch:
            yield Ledger(folder, Path(scratch))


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
