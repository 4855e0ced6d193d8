"""Start the process of a local worker, by a fork or as a new Python.

`multiprocessing` is not used: its new Pythons run the user's script again, and on Windows it can watch only 63 of them.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from linsolve.workers.serve import serve

_BLAS_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Its arguments are the folders from which it imports.
_PROGRAM = """import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[1:]
from linsolve.workers.serve import serve_standard_streams
serve_standard_streams()"""


@dataclass(frozen=True)
class Process:
    """`kill` also waits for it to end."""

    tasks: IO[bytes]
    results: IO[bytes]
    kill: Callable[[], None]

    def close_pipes(self) -> None:
        for pipe in (self.tasks, self.results):
            with suppress(OSError):
                pipe.close()


def can_fork() -> bool:
    """A fork saves the imports and the parsing, but is unsafe beside other threads and on macOS."""
    return sys.platform == "linux" and threading.active_count() == 1


def start_process(threads: int, others: Iterable[Process]) -> Process:
    # These limit the libraries that the process loads. Those that it inherits are limited by `solve`.
    limits = dict.fromkeys(_BLAS_LIMITS, str(threads))
    return _fork(limits, others) if can_fork() else _new_python(limits)


def _fork(limits: dict[str, str], others: Iterable[Process]) -> Process:
    assert sys.platform == "linux"
    (their_tasks, our_tasks), (our_results, their_results) = os.pipe(), os.pipe()
    if not (pid := os.fork()):
        try:
            # A worker can notice that its parent is gone only if no other process holds the parent's ends.
            os.close(our_tasks)
            os.close(our_results)
            for other in others:
                other.close_pipes()
            os.environ.update(limits)
            serve(their_tasks, their_results)
        finally:
            os._exit(1)
    os.close(their_tasks)
    os.close(their_results)

    def kill() -> None:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)

    return Process(os.fdopen(our_tasks, "wb"), os.fdopen(our_results, "rb"), kill)


def _new_python(limits: dict[str, str]) -> Process:
    folders, home = [os.path.abspath(folder) for folder in sys.path], str(Path(__file__).parents[2])
    # The user may have imported linsolve from the working folder, and then left that folder.
    if home not in folders:
        folders.insert(0, home)
    # -P keeps the user's files from being imported in place of Python's own.
    options = ["-P", f"-Xutf8={sys.flags.utf8_mode}", *["-E"] * sys.flags.ignore_environment]
    process = subprocess.Popen(
        [sys.executable, *options, "-c", _PROGRAM, *folders],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | limits,
        # On Windows this keeps Ctrl-C from the worker, where a Fortran library might act on it.
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )

    def kill() -> None:
        process.kill()
        process.wait()

    assert process.stdin and process.stdout
    return Process(process.stdin, process.stdout, kill)
