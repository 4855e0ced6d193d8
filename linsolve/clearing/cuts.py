"""Bueler's cutting planes (his Algorithm 2), on the simplex of prices over their starting values.

If summed exports e obey the weak axiom of revealed preference, an answer at p leaves every equilibrium q on the side
e(p) @ q <= 0.
"""

import numpy as np

from linsolve.clearing.auction import AnsweredRound, Auction
from linsolve.clearing.centre import analytic_centre
from linsolve.clearing.free import FreeGoods
from linsolve.clearing.plans import follow_plans
from linsolve.clearing.slopes import Slopes


def cut(auction: Auction, free: FreeGoods, enough: float = 0.0) -> AnsweredRound:
    """Ask at centres, with a cut from every answer so far, until the markets clear or the residual is `enough`."""
    simplex, count = _Simplex(auction, free), 0
    while True:
        centre, answer, count = simplex.centre(), None, count + 1
        if count % (len(auction.world.goods) + 1) == 0 and (mean := simplex.mean(centre)) is not None:
            answer = auction.ask(simplex.prices(mean), "mean")
        if (answer := answer or simplex.ask(centre)).residual <= enough:
            return answer


class _Simplex:
    """The search keeps to the face on which the `zeros` are free, for as long as they stay in surplus there.
    `fences` are cuts that keep it from prices without an answer."""

    def __init__(self, auction: Auction, free: FreeGoods) -> None:
        self.auction, self.free, self.start = auction, free, np.asarray(auction.world.start, dtype=float)
        self.zeros = np.zeros(self.start.size, dtype=bool)
        self.near = np.ones(self.start.size)
        self.points, self.values, self.fences = np.zeros((3, 0, self.start.size))

    def prices(self, point: np.ndarray) -> np.ndarray:
        prices = point * self.start
        return np.asarray(prices / prices[self.auction.world.numeraire])

    def point(self, answer: AnsweredRound) -> np.ndarray:
        return np.asarray(answer.prices / self.start / (answer.prices / self.start).sum())

    def cuts(self) -> np.ndarray:
        """One for each answer. It is made to pass through its prices, from which noise in a budget would move it far."""
        if new := self.auction.answers[len(self.points) :]:
            self.points = np.vstack([self.points, *map(self.point, new)])
            self.values = np.vstack([self.values, *(answer.surplus * self.start for answer in new)])
        return np.asarray(self.values - (self.values * self.points).sum(axis=1, keepdims=True))

    def centre(self) -> np.ndarray:
        last = self.auction.answers[-1]
        self._release(self.zeros & (last.prices == 0) & (last.surplus < 0))
        self.zeros |= self.free.cheap(last)
        while True:
            cuts = np.vstack([self.cuts(), self.fences])[:, ~self.zeros]
            if (~self.zeros).sum() == 1:
                found = np.ones(1) if self.zeros.any() and last.prices[self.zeros].any() else None
            else:
                found = analytic_centre(cuts[cuts.any(axis=1)], self.near[~self.zeros])
            if found is not None:
                self.near[~self.zeros] = found
                return np.where(self.zeros, 0, self.near)
            if not self.zeros.any():
                self.auction.stalled()
                # A program's own tolerance can cross the last cuts. By now its plans are known, and they land on the tie.
                follow_plans(self.auction, last, Slopes(), self.free, np.zeros(len(last.trades), dtype=bool))
                raise self.auction.failure(
                    "the cuts closed on no prices that clear the markets",
                    "There may be none. Cuts also miss them when income effects are strong, where `method: newton` "
                    "from another `start` may not.",
                )
            self._release(self.zeros)

    def ask(self, centre: np.ndarray) -> AnsweredRound:
        auction, good, prices = self.auction, self.auction.answers[-1], self.prices(centre)
        if answer := auction.ask(prices, "centre"):
            return answer
        untried = self.zeros & (good.prices > 0)
        self._release(untried)
        answer = auction.approach((prices + good.prices) / 2, "back", good)
        if not untried.any() and self.cuts()[-1] @ centre < 0:
            # The answer's own cut leaves this centre in, and it would be asked again.
            way = centre - self.point(answer)
            self.fences = np.vstack([self.fences, way - way @ centre])
        return answer

    def mean(self, centre: np.ndarray) -> np.ndarray | None:
        """Past prices, weighted by their cuts' inverse slacks. The same mean of their surpluses is nearly zero."""
        slacks = -self.cuts() @ centre
        if (kept := slacks > 0).sum() < 2 or (~self.zeros).sum() == 1:
            return None
        return np.where(self.zeros, 0, (slacks[kept].min() / slacks[kept]) @ self.points[kept])

    def _release(self, goods: np.ndarray) -> None:
        if goods.any():
            positive = np.array([answer.prices for answer in self.auction.answers])
            self.free.failed(goods, np.where(positive > 0, positive, np.inf).min(axis=0))
            self.zeros = self.zeros & ~goods
