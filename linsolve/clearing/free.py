"""When to try a price of zero, which steps in logs and centres never reach."""

import numpy as np

from linsolve.clearing.auction import AnsweredRound
from linsolve.clearing.world import World

_CHEAP = 1e-3


class FreeGoods:
    """Zero is tried when a linear model asks for it twice running, or when a good in surplus is very cheap.
    Where it has failed, only a much lower price earns another try."""

    def __init__(self, world: World) -> None:
        self._cheap = _CHEAP * np.asarray(world.start, dtype=float) / world.start[world.numeraire]
        self._asked, self._failed = np.zeros((2, self._cheap.size), dtype=bool)
        self.rule_out(world.numeraire)

    def rule_out(self, good: int) -> None:
        self._cheap[good], self._failed[good] = 0, True

    def cheap(self, now: AnsweredRound) -> np.ndarray:
        return np.asarray((now.prices > 0) & (now.prices < self._cheap) & (now.surplus > 0))

    def worth_trying(self, now: AnsweredRound, asked: np.ndarray) -> np.ndarray:
        twice, self._asked = asked & self._asked & ~self._failed, asked
        return np.asarray((twice & (now.prices > 0)) | self.cheap(now))

    def failed(self, goods: np.ndarray, prices: np.ndarray) -> None:
        self._failed |= goods
        self._cheap = np.where(goods, np.minimum(self._cheap, prices / 30), self._cheap)
