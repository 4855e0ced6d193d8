"""Outputs appear whole or not at all, and those of one run appear together.

Temporary files end in `.TOKEN.part`. Their owner holds a lock on `.TOKEN.part` in the same folder, which the
system releases however the owner dies. A process number could not tell that: it is reused, and means nothing
in another container.
"""

import itertools
import os
import platform
import re
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from linsolve.errors import InputError
from linsolve.file_names import length_advice, require_valid_name
from linsolve.held import HeldError, held_error, in_use, patiently, require_closed

HOST = f"{zlib.crc32(platform.node().encode(errors='replace')):08x}"
TEMPORARY = re.compile(r"(?:\..*)?\.(linsolve-([0-9a-f]{8})-[0-9a-f]{12})\.part", re.DOTALL)
# A shared disk may keep each machine's locks to itself, so there a free lock proves nothing.
FOREIGN_SECONDS = 24 * 3600
CROWDED = 1000
LISTED = 6
_crowded: set[Path] = set()
_current: ContextVar["_Outputs | None"] = ContextVar("outputs", default=None)


class KeptError(HeldError):
    """The new files are in `folder`, and in its namesakes if they belong in several folders."""

    folder: Path


@contextmanager
def together() -> Iterator[None]:
    """Nothing written in the block is renamed until the whole block has succeeded. An outer block decides.

    If another program then holds one of the files, all are kept in a new folder, and the error names it.
    """
    with _outputs(keep=True):
        yield


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, renamed to it if the block succeeds."""
    with _outputs(keep=False) as outputs, blaming(path):
        require_valid_name(path)
        require_unprotected(path)
        temporary = outputs.temporary(path)
        yield temporary
        outputs.written.append((temporary, path))


def require_writable(path: Path) -> None:
    """Refuse now what `replacing` would refuse later.

    This does not use tempfile, which on Windows tries names without end in a folder that may not be written.
    """
    require_valid_name(path)
    require_unprotected(path)
    with ExitStack() as cleanup, blaming(path):
        _Outputs(cleanup).temporary(path, length=len(path.name)).touch()
    require_closed(path)


def can_write_in(folder: Path) -> bool:
    """On Windows, os.access says yes of every folder."""
    with suppress(OSError), ExitStack() as cleanup:
        _Outputs(cleanup).temporary(folder / "trial")
        return True
    return False


def move(source: Path, path: Path) -> None:
    """Rename a file. If it is the source that another program holds, a copy will do for a new file."""
    with blaming(path):
        try:
            patiently(os.replace, source, path)
        except OSError as error:
            if not in_use(error) or os.path.isdir(path):
                raise
            if os.path.lexists(path):
                raise held_error(path, "replace") from error
            with ExitStack() as undo:
                undo.callback(_remove, path)
                shutil.copyfile(source, path)
                undo.pop_all()


def require_unprotected(path: Path) -> None:
    """Renaming would replace a read-only file without a word."""
    with suppress(OSError):
        if path.is_file() and not path.stat().st_mode & 0o222:
            raise InputError(
                f"cannot replace {path}: it is read-only", hint="Choose another name, or make it writable."
            )


@contextmanager
def _outputs(keep: bool) -> Iterator["_Outputs"]:
    if outer := _current.get():
        yield outer
        return
    with ExitStack() as cleanup:
        outputs = _Outputs(cleanup)
        cleanup.callback(_current.reset, _current.set(outputs))
        yield outputs
        try:
            outputs.rename()
        except HeldError as error:
            if keep:
                raise outputs.keep(error) from error
            raise


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Report a failure of the system as one to write `path`."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        tried = [error.filename] if isinstance(error.filename, str | Path) else []
        raise InputError(f"cannot write {path}: {reason}", hint=length_advice(path, *tried)) from error


class _Outputs:
    def __init__(self, cleanup: ExitStack) -> None:
        self.cleanup, self.count = cleanup, 0
        self.tokens: dict[Path, str] = {}
        self.written: list[tuple[Path, Path]] = []

    def temporary(self, path: Path, length: int = 0) -> Path:
        """The name leaves out the output's own, as Windows limits the length of a path."""
        if (folder := path.parent) not in self.tokens:
            _clear(folder, path.name)
            self.tokens[folder] = self._claim(folder)
        self.count += 1
        temporary = folder / ("." + f"{self.count}.{self.tokens[folder]}.part".zfill(length - 1))
        self.cleanup.callback(_remove, temporary)
        return temporary

    def _claim(self, folder: Path) -> str:
        while True:
            token = f"linsolve-{HOST}-{os.urandom(6).hex()}"
            self.cleanup.callback(_remove, claim := folder / f".{token}.part")
            descriptor = os.open(claim, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            self.cleanup.callback(os.close, descriptor)
            # Where there are no locks, no other run can take this one, so none will clear these files.
            with suppress(OSError):
                _lock(descriptor, wait=True)
            # Another run may have cleared it just before it was locked.
            if claim.exists():
                return token

    def rename(self) -> None:
        """If a renaming fails or is interrupted, the earlier ones are undone."""
        # Windows could not remove a second link to a file that is open, so look before making one.
        for _, path in self.written:
            require_closed(path)
        with ExitStack() as undo:
            for temporary, path in self.written:
                if len(self.written) > 1:
                    self._remember(temporary, path, undo)
                move(temporary, path)
            undo.pop_all()

    def _remember(self, temporary: Path, path: Path, undo: ExitStack) -> None:
        if not os.path.lexists(path):
            undo.callback(_take_back, temporary, path, None)
            return
        # A second link costs no room on the disk, but not every disk has links.
        with suppress(OSError, NotImplementedError):
            os.link(path, earlier := self.temporary(path))
            undo.callback(_take_back, temporary, path, earlier)

    def keep(self, error: HeldError) -> "KeptError":
        """Move the new files to a new folder within each of their folders.

        There they keep their names, and a folder of CSV files does not gain a header.
        """
        names = (f"kept-{count}" for count in itertools.count(1))
        name = next(name for name in names if not any(os.path.lexists(one / name) for one in self.tokens))
        kept, replaced = [], []
        for temporary, path in self.written:
            if not temporary.exists():
                replaced.append(f"{path} was already replaced.")
                continue
            kept.append(path.parent / name / path.name)
            with blaming(kept[-1]):
                kept[-1].parent.mkdir(exist_ok=True)
            move(temporary, kept[-1])
        places = kept if len(kept) <= LISTED else dict.fromkeys(path.parent for path in kept)
        lines = [
            f"The new results are kept in {', '.join(map(str, places))}.",
            *replaced,
            "Close the file in the other program, and move what was kept up one folder.",
        ]
        failure = KeptError(error.message, hint="\n".join(lines))
        failure.folder = kept[0].parent
        return failure


def _take_back(temporary: Path, path: Path, earlier: Path | None) -> None:
    with suppress(OSError, InputError):
        if not temporary.exists():
            move(path, temporary)
    if earlier is None:
        _remove(path)
        return
    with suppress(OSError):
        if not (path.exists() and path.samefile(earlier)):
            patiently(os.replace, earlier, path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        # A disk that may not be written refuses even to remove what is not there.
        if os.path.lexists(path):
            patiently(os.unlink, path)


def _lock(descriptor: int, wait: bool) -> None:
    """Windows needs no lock, as it will not delete a file that is open."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))


def _clear(folder: Path, output: str) -> None:
    """Remove what killed runs left. A crowded folder is searched only once, as a batch writes to it for each run."""
    if folder.absolute() in _crowded:
        return
    try:
        names = os.listdir(folder)
    except OSError:
        return
    if len(names) > CROWDED:
        _crowded.add(folder.absolute())
    for name in (name for name in names if name.endswith(".part")):
        if found := TEMPORARY.fullmatch(name):
            ended = _release(folder / f".{found[1]}.part", local=found[2] == HOST)
        else:
            # Earlier versions put their process number in the name.
            found = re.fullmatch(rf"\.{re.escape(output)}\.([0-9]{{1,9}})\.part", name)
            ended = found is not None and _has_ended(int(found[1]))
        if ended:
            with suppress(OSError):
                (folder / name).unlink()


def _release(claim: Path, local: bool) -> bool:
    """Remove a claim if its owner is dead, and say whether it is gone."""
    try:
        if not local and time.time() - claim.stat().st_mtime < FOREIGN_SECONDS:
            return False
        with ExitStack() as held:
            if sys.platform != "win32":
                _lock(held.enter_context(claim.open("r+b")).fileno(), wait=False)
            claim.unlink()
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return True


def _has_ended(process: int) -> bool:
    try:
        if sys.platform != "win32":
            os.kill(process, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
