"""Arithmetic on long vectors, a piece at a time, so that what is temporary stays in the cache."""

from collections.abc import Callable

import numpy as np

from linsolve import threads

_CHUNK = 32_768  # entries
_WORTH_SHARING = 1_000_000


def sweep(work: Callable[[slice], object], stop: int, start: int = 0) -> None:
    """Do the work on each piece of a range."""

    def through(share: slice) -> None:
        for first in range(start + share.start, start + share.stop, _CHUNK):
            work(slice(first, min(first + _CHUNK, start + share.stop)))

    if stop - start > _CHUNK:
        threads.each(through, threads.shares(stop - start, _WORTH_SHARING))
    elif stop > start:
        work(slice(start, stop))


def add_multiple(total: np.ndarray, weight: float, values: np.ndarray, stop: int, start: int = 0) -> None:
    def add(span: slice) -> None:
        total[span] += weight * values[span]

    if weight:
        sweep(add, stop, start)


def largest_ratio(values: np.ndarray, sizes: np.ndarray) -> float:
    found = [0.0]
    sweep(lambda span: found.append(np.abs(values[span] / sizes[span]).max()), values.size)
    return float(np.max(found))
