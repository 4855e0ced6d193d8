"""Workers on a Dask cluster. They share no files with us: inputs go out as bytes, and outputs come back as bytes."""

import logging
import math
import queue
import tempfile
import threading
import time
import uuid
from asyncio import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

from linsolve.data.csv_format import files_in
from linsolve.errors import InputError, SolveError
from linsolve.version import exact_version
from linsolve.workers.tasks import Lost, Task

# Seconds to wait: to reach the scheduler, for an answer from it, and for a cluster that has no workers.
CONNECT_TIME, ANSWER_TIME, WORKER_TIME = 10, 120, 120
# A file's bytes, those of each file in a folder, or None for what cannot be read.
Content = bytes | dict[str, bytes] | None
Returned = tuple[Any, list[Content]]


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            hint = "Install linsolve with its dask extra, or run `pip install distributed`."
            raise InputError(
                "--scheduler needs Dask distributed, which is not installed", hint=hint
            ) from None
        # Dask, Tornado and asyncio log tracebacks of what we report ourselves, until the process ends.
        logging.disable(logging.CRITICAL)
        try:
            self.client = distributed.Client(address, timeout=CONNECT_TIME, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.address = address
        self.shipped: dict[Path, Any] = {}
        self.running: dict[str, tuple[Any, Task, Path]] = {}
        self.ended: queue.SimpleQueue[tuple[str, Returned | BaseException]] = queue.SimpleQueue()
        self.threads, self.counted, self.staffed = 0, -math.inf, time.monotonic()
        self.lost = False

    def room(self) -> int:
        """Enough to keep every thread busy, and so few that finished results do not pile up out there."""
        if (now := time.monotonic()) > self.counted + 2 and not self.lost:
            try:
                answer = self.client.nthreads(callback_timeout=ANSWER_TIME)
                self.threads, self.counted = sum(answer.values()), now
            except (Exception, CancelledError):
                self.lost = True
        if self.lost:
            if self.ended.empty():
                raise self._lost("has stopped answering")
            # First save what has arrived.
            return 0
        if self.threads:
            self.staffed = now
        elif now > self.staffed + WORKER_TIME:
            raise self._lost(f"has had no workers for {WORKER_TIME} seconds")
        return 2 * self.threads + 1 - len(self.running)

    def submit(self, task: Task, folder: Path) -> None:
        key = f"linsolve-{uuid.uuid4().hex}"
        try:
            contents = [self._ship(path) for path in task.inputs]
            future = self.client.submit(remote_run, exact_version(), task, *contents, key=key)
        except (Exception, CancelledError) as error:
            self.running[task.name] = None, task, folder
            self.ended.put((task.name, error))
            return
        self.running[task.name] = future, task, folder
        # In a thread that we can leave behind, since a fetch from a silent scheduler never ends.
        future.add_done_callback(
            lambda done: threading.Thread(target=self._fetch, args=(task.name, done), daemon=True).start()
        )

    def _fetch(self, name: str, future: Any) -> None:
        try:
            self.ended.put((name, future.result()))
        except (Exception, CancelledError) as error:
            self.ended.put((name, error))

    def finished(self, timeout: float) -> list[tuple[str, Any]]:
        try:
            name, returned = self.ended.get(timeout=timeout)
        except queue.Empty:
            return []
        _, task, folder = self.running.pop(name)
        if isinstance(returned, BaseException):
            if self.client.status != "running":
                self.lost = True
                return []
            message = f"the cluster could not run it: {type(returned).__name__}: {returned}"
            return [(name, Lost(message))]
        outcome, files = returned
        for path, content in zip(task.outputs, files, strict=False):
            _write(folder / path, content)
        return [(name, outcome)]

    def close(self) -> None:
        with suppress(OSError, TimeoutError):
            self.client.close(timeout=CONNECT_TIME)

    def _ship(self, path: Path) -> Any:
        """Once, and as a task: the scheduler can repeat that if the worker that holds the bytes is lost."""
        if path not in self.shipped:
            self.shipped[path] = self.client.submit(
                _held, (_read(path),), key=f"linsolve-file-{uuid.uuid4().hex}"
            )
        return self.shipped[path]

    def _lost(self, how: str) -> SolveError:
        hint = "Run the command again once the cluster is back. A batch keeps its finished runs."
        return SolveError(f"the cluster at {self.address} {how}", hint=hint)


def _held(packed: tuple[Content]) -> Content:
    return packed[0]


def _read(path: Path) -> Content:
    try:
        return {one.name: one.read_bytes() for one in files_in(path)} if path.is_dir() else path.read_bytes()
    except (OSError, InputError):
        return None


def _write(path: Path, content: Content) -> None:
    if content is not None:
        path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, bytes):
        path.write_bytes(content)
    elif content is not None:
        for name, part in content.items():
            _write(path / name, part)


def remote_run(version: str, task: Task, *contents: Content) -> Returned:
    """Each of a worker's threads does one task at a time, on one core."""
    if version != exact_version():
        return Lost(f"a worker has linsolve {exact_version()}, and this is {version}"), []
    with tempfile.TemporaryDirectory(prefix="linsolve-") as scratch:
        copies = {path: Path(scratch, f"in-{k}", path.name) for k, path in enumerate(task.inputs)}
        for place, content in zip(copies.values(), contents, strict=True):
            _write(place, content)
        result = task.perform(Path(scratch, "out"), 1, copies)
        return result, [_read(Path(scratch, "out", path)) for path in task.outputs]
