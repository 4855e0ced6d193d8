"""Workers on this machine: a process each, so that one that is killed takes only its own task with it."""

import pickle
import queue
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linsolve.errors import SolveError
from linsolve.threads import cores
from linsolve.workers.process import Process, can_fork, start_process
from linsolve.workers.serve import READY, receive, send
from linsolve.workers.tasks import Lost, Task


@dataclass(eq=False)
class _Worker:
    """While it has a task, a `courier` thread sends that and waits for the result."""

    process: Process
    ready: bool = False
    task: tuple[Task, Path] | None = None
    courier: threading.Thread | None = None


class LocalWorkers:
    def __init__(self, count: int) -> None:
        self.count, self.threads = count, max(1, cores() // count)
        self.workers: list[_Worker] = []
        self.retried: set[str] = set()
        self.ended: queue.SimpleQueue[tuple[_Worker, bytes | None]] = queue.SimpleQueue()
        try:
            # Now, before a progress bar starts its thread.
            for _ in range(count if can_fork() else 0):
                self._start()
        except BaseException:
            self.close()
            raise

    def room(self) -> int:
        return self.count - sum(worker.task is not None for worker in self.workers)

    def submit(self, task: Task, folder: Path) -> None:
        message = pickle.dumps((task, folder, self.threads))
        worker = next((one for one in self.workers if one.task is None), None) or self._start()
        courier = threading.Thread(target=self._deliver, args=(worker, message), daemon=True)
        courier.start()
        worker.task, worker.courier = (task, folder), courier

    def finished(self, timeout: float) -> list[tuple[str, Any]]:
        try:
            replies = [self.ended.get(timeout=timeout)]
        except queue.Empty:
            return []
        replies += [self.ended.get() for _ in range(self.ended.qsize())]
        ended = []
        for worker, reply in replies:
            assert worker.task and worker.courier
            worker.courier.join()
            (task, folder), worker.task = worker.task, None
            if reply is not None:
                ended.append((task.name, pickle.loads(reply)))  # noqa: S301 (only our worker can write to the pipe)
                continue
            self._stop(worker)
            if task.name not in self.retried:
                self.retried.add(task.name)
                self.submit(task, folder)
            elif worker.ready:
                message = "its worker was killed twice, perhaps for lack of memory. Try fewer jobs."
                ended.append((task.name, Lost(message)))
            else:
                ended.append((task.name, Lost(f"its worker, {sys.executable}, ended as it was starting.")))
        return ended

    def close(self) -> None:
        for worker in list(self.workers):
            self._stop(worker)

    def _deliver(self, worker: _Worker, message: bytes) -> None:
        reply = None
        try:
            worker.ready = worker.ready or any(line.endswith(READY) for line in worker.process.results)
            send(worker.process.tasks, message)
            reply = receive(worker.process.results)
        except (EOFError, OSError, ValueError):
            pass  # The worker has died, or was stopped.
        finally:
            self.ended.put((worker, reply))

    def _stop(self, worker: _Worker) -> None:
        """A worker writes only to a scratch folder, so it needs no time to tidy up."""
        self.workers.remove(worker)
        worker.process.kill()
        worker.process.close_pipes()
        if worker.courier:
            worker.courier.join()

    def _start(self) -> _Worker:
        try:
            process = start_process(self.threads, [worker.process for worker in self.workers])
        except OSError as error:
            message = f"cannot start worker {len(self.workers) + 1} of {self.count}: {error}"
            raise SolveError(message, hint="Try fewer jobs.") from None
        self.workers.append(_Worker(process))
        return self.workers[-1]
