"""How many cores a run may use, and the sharing of work among them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

# The work is bound by memory traffic, which more threads than this do not speed up.
_MOST_WORKERS = 4

_allowed: ContextVar[int] = ContextVar("threads", default=1)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def allowed() -> int:
    return _allowed.get()


def workers() -> int:
    return min(allowed(), _MOST_WORKERS)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


class _BlasLimit:
    """BLAS has one limit for the whole process, and solves in several threads may begin and end in any order.

    The largest limit that any of them wants holds, and the caller's own comes back when the last has ended.
    """

    def __init__(self) -> None:
        self._lock, self._wanted, self._original = threading.Lock(), list[int](), ExitStack()

    @contextmanager
    def held_at(self, threads: int) -> Iterator[None]:
        with self._changing():
            limit = _controller().limit(limits=max([threads, *self._wanted]), user_api="blas")
            if not self._wanted:
                self._original.callback(limit.restore_original_limits)
            self._wanted.append(threads)
        try:
            yield
        finally:
            with self._changing():
                self._wanted.remove(threads)
                if self._wanted:
                    _controller().limit(limits=max(self._wanted), user_api="blas")
                else:
                    self._original.close()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock:
            yield
            # Once a thread has set a limit, threadpoolctl 3.8 ignores other threads until it leaves a `with`.
            with _controller().limit(limits=None):
                pass


_blas = _BlasLimit()


@contextmanager
def using(threads: int | None) -> Iterator[None]:
    """BLAS is held to one thread meanwhile: small solves are many times slower when its threads compete."""
    token = _allowed.set(threads or cores())
    try:
        with _blas.held_at(1):
            yield
    finally:
        _allowed.reset(token)


@contextmanager
def all_blas() -> Iterator[None]:
    with _blas.held_at(allowed()):
        yield


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(_MOST_WORKERS - 1)


def each(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Do the work on the items side by side. It should be large calls that release the GIL."""
    count = min(workers(), len(items))
    if count < 2:
        return [work(item) for item in items]
    waiting, results = deque(enumerate(items)), {}

    def take_turns() -> None:
        _allowed.set(1)
        with suppress(LookupError):
            while True:
                k, item = waiting.popleft()
                results[k] = _outcome(work, item)

    others = [_pool(os.getpid()).submit(copy_context().run, take_turns) for _ in range(count - 1)]
    try:
        copy_context().run(take_turns)
    finally:
        waiting.clear()
        wait(others)
    return [results[k].result() for k in range(len(items))]


def _outcome(work: Callable[[T], R], item: T) -> Future[R]:
    outcome: Future[R] = Future()
    try:
        outcome.set_result(work(item))
    except Exception as error:
        outcome.set_exception(error)
    return outcome


def shares(size: int, least: int = 100_000) -> list[slice]:
    """Split a range into one part for each worker, none shorter than `least`."""
    count = max(1, min(workers(), size // least))
    return [slice(size * k // count, size * (k + 1) // count) for k in range(count)]
