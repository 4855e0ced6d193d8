"""Let only one link at a time use an output, since its regions' logs and solutions are kept beside it."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from linsolve.atomic import blaming
from linsolve.errors import InputError

# A process is not stopped by its own lock, and would end it by closing the file a second time.
_held: set[Path] = set()
_holding = threading.Lock()


@contextmanager
def locked(output: Path) -> Iterator[None]:
    """The lock ends with the process, however that ends, and workers do not inherit it."""
    path = output.with_name(f".{output.stem}.lock").resolve()
    busy = InputError(
        f"another link is running with the output {output}",
        hint="Wait for it to end, or give this one another output.",
    )
    with ExitStack() as cleanup:
        with _holding:
            if path in _held:
                raise busy
            _held.add(path)
        cleanup.callback(_held.discard, path)
        while True:
            with blaming(output):
                file = cleanup.enter_context(path.open("ab"))
            if not _lock(file.fileno()):
                raise busy
            # A link that ended just now may have removed the file that was opened.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    break
        try:
            yield
        finally:
            # Windows cannot remove an open file. Elsewhere it must go while it is still locked.
            if sys.platform == "win32":
                file.close()
            with suppress(OSError):
                path.unlink()


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some network file systems have no locks.
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
