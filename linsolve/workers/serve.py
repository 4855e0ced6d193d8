"""What a local worker does: read tasks from one pipe, and write their results to another."""

import os
import pickle
import queue
import signal
import threading
from contextlib import suppress
from typing import IO, NoReturn

from linsolve.workers.tasks import Lost

# A worker's first line of its own. Python's start-up files may have printed others.
READY = b"linsolve worker ready\n"
_SIZE_BYTES = 8


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_SIZE_BYTES))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    return _read(pipe, int.from_bytes(_read(pipe, _SIZE_BYTES)))


def _read(pipe: IO[bytes], size: int) -> bytes:
    if len(found := pipe.read(size)) < size:
        raise EOFError
    return found


def serve_standard_streams() -> None:
    """The pipes move to other descriptors, so that nothing a library prints can be taken for a result.

    On Windows, a library that is loading would also hang while a thread reads the standard input.
    """
    tasks, results = os.dup(0), os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    serve(tasks, results)


def serve(tasks: int, results: int) -> None:
    # Ctrl-C reaches the parent too, which then stops its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks, waiting), daemon=True).start()
    with suppress(OSError), open(results, "wb") as pipe:
        pipe.write(READY)
        pipe.flush()
        while True:
            send(pipe, _result(waiting.get()))


def _listen(tasks: int, waiting: queue.SimpleQueue[bytes]) -> NoReturn:
    """The pipe closes when the parent ends, however it ends. The worker then ends too, even in a task."""
    try:
        with open(tasks, "rb") as pipe:
            while True:
                waiting.put(receive(pipe))
    finally:
        os._exit(0)


def _result(message: bytes) -> bytes:
    try:
        task, folder, threads = pickle.loads(message)  # noqa: S301 (only our parent can write to the pipe)
        return pickle.dumps(task.perform(folder, threads, {}))
    except Exception as error:
        return pickle.dumps(Lost(f"its worker failed: {type(error).__name__}: {error}"))
