"""What a method needs of the thing it solves, and what it gives back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from linsolve.errors import SolveError

Advance = Callable[[float], None]
"""Told the share of the work that is done."""


class Problem(Protocol):
    """A state that moves as t goes from 0 to 1. If `proportional`, `change` is proportional to its share.

    Only the `primary` entries, which come first, affect the path. If it `counts_steps`, a run of more steps
    solves another problem.
    """

    start: np.ndarray
    proportional: bool
    counts_steps: bool
    primary: int

    def change(
        self, state: np.ndarray, share: float, spare: np.ndarray | None = None, parts: bool = True
    ) -> np.ndarray:
        """The change from one linear solve with this share of the shocks, in `spare` or a new array.

        Without `parts`, only the primary entries are wanted, and the rest are undefined. May raise SolveError.
        """

    def breach(self, state: np.ndarray) -> SolveError | None:
        """Why a state is out of range, if it is."""

    def scale(self, state: np.ndarray) -> np.ndarray:
        """The sizes that errors are measured against, in a new array."""


@dataclass(frozen=True)
class Outcome:
    """`error` estimates the absolute error of each entry of `state`, and is NaN where it could not.

    Fixed steps may cross a `pole`, or leave some entries with `unsettled` slopes, which is the sign of one.
    """

    state: np.ndarray
    error: np.ndarray
    method: str
    pole: SolveError | None = None
    unsettled: np.ndarray = field(default_factory=lambda: np.zeros(0, int))


class PathError(SolveError):
    """A failure that already says how far along the path it came."""

    t = 0.0


def along(error: SolveError, t: float, detail: str = "") -> PathError:
    if isinstance(error, PathError):
        return error
    place = "at the start of the path" if t == 0 else f"{100 * t:.6g}% of the way along the path"
    placed = PathError(
        f"{error.message}, {place}{f' ({detail})' if detail and t else ''}", error.span, error.hint
    )
    placed.t = t
    return placed


@contextmanager
def located(t: float, detail: str = "") -> Iterator[None]:
    try:
        yield
    except SolveError as error:
        raise along(error, t, detail) from None
