"""What a pass shows of the places where a model's arithmetic is not smooth.

The compiled expressions report to whoever is reading. A `site` is any object that stands for one place in them.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

import numpy as np

from tablo.source import Span

Kind = Literal[">", ">=", "=", "stairs", "largest", "exponent", "base"]
"""A margin whose comparison with zero picks a branch; a value whose whole part does; values whose largest, along the
first axis, does; the logarithm of something that may rise steeply; or the base of a fractional power."""

# A divisor smaller than this may be what rounding leaves of zero, and its sign means nothing.
_LEAST_DIVISOR = 1e-9


class Readings:
    """Those of one pass. `signs` of the divisors are taken only if `of_divisors`."""

    def __init__(self, of_divisors: bool = False) -> None:
        self.of_divisors = of_divisors
        self.values: dict[object, tuple[Kind, np.ndarray]] = {}
        self.signs: dict[object, tuple[Span | None, np.ndarray]] = {}
        self._visits = Counter[object]()

    def note(self, site: object, kind: Kind, values: np.ndarray) -> None:
        """Keeps the array, which nothing may change afterwards."""
        self.values[self._key(site)] = kind, np.asarray(values)

    def note_divisor(self, site: object, span: Span | None, divisor: np.ndarray) -> None:
        if self.of_divisors and divisor.size:
            if divisor.min() > _LEAST_DIVISOR:
                signs = np.ones((), np.int8)
            else:
                signs = np.subtract(divisor > _LEAST_DIVISOR, divisor < -_LEAST_DIVISOR, dtype=np.int8)
            self.signs[self._key(site)] = span, signs

    def guard_divisors(self, first: int, holds: np.ndarray) -> None:
        """The divisors from number `first` on count only where a condition holds."""
        for key, (span, signs) in list(self.signs.items())[first:] if not holds.all() else ():
            # Those inside a sum have more axes, which come first.
            self.signs[key] = span, signs * holds

    def _key(self, site: object) -> object:
        """A loop comes to one site many times."""
        self._visits[site] += 1
        return site, self._visits[site]


_reader: ContextVar[Readings | None] = ContextVar("readings", default=None)
reader = _reader.get


@contextmanager
def reading(readings: Readings | None) -> Iterator[None]:
    token = _reader.set(readings)
    try:
        yield
    finally:
        _reader.reset(token)
