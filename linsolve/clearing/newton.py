"""Newton's method on the balances of all the markets, by least squares in log prices.

Walras' law makes one balance redundant at the solution only. Far from it, the numeraire's keeps the other prices
from running away together.
"""

import numpy as np
from scipy.optimize import lsq_linear

from linsolve.clearing.auction import AnsweredRound, Auction
from linsolve.clearing.balance import imbalance, volume
from linsolve.clearing.free import FreeGoods
from linsolve.clearing.slopes import Slopes, units
from linsolve.clearing.world import World

_FURTHEST = np.log(10)
_HALVINGS = 4
# So many steps must halve the imbalance between them.
_PATIENCE = 8
# Each gain has its own scale, so steps can gain all the way round a circle. So many must lower the least residual.
_CIRCLING = 25


def newton(auction: Auction, now: AnsweredRound, slopes: Slopes, free: FreeGoods) -> AnsweredRound:
    """Step until the markets clear. If the steps stop helping, return where they stopped."""
    world, gains = auction.world, list[float]()
    least, waited = now.residual, 0
    while waited < _CIRCLING and (len(gains) < _PATIENCE or np.prod(gains[-_PATIENCE:]) < 0.5):
        matrix = slopes.at(auction, now, np.ones(len(world.regions), dtype=bool))
        step = _step(world, now, matrix, np.zeros(now.prices.size, dtype=bool))
        found = None
        if (zeros := free.worth_trying(now, (step <= -1) & (now.surplus > 0))).any():
            prices = np.where(zeros, 0, _moved(world, now, _step(world, now, matrix, zeros)))
            found = auction.ask(prices, "zero")
            if not found or _gain(world, now, found) >= 1:
                free.failed(zeros, now.prices)
                found = None
        if found := found or _search(auction, now, step, slopes.fresh):
            gains.append(_gain(world, now, found))
            slopes.update(world, now, found)
            now = found
            least, waited = (now.residual, 0) if now.residual < 0.99 * least else (least, waited + 1)
            if len(gains) > 2 and np.prod(gains[-3:]) > 0.7:
                slopes.renew()
        elif slopes.fresh:
            break
        else:
            slopes.renew()
    return now


def _step(world: World, now: AnsweredRound, slopes: np.ndarray, zeros: np.ndarray) -> np.ndarray:
    """The changes in log prices, if the `zeros` become free. From zero, a price moves in units of its start."""
    scale, unit = volume(world, now.exports), units(world, now.prices)
    surplus = now.surplus - slopes @ (now.prices * zeros)
    rows = ~zeros & ((now.prices > 0) | (surplus < 0))
    columns = rows & (np.arange(rows.size) != world.numeraire)
    matrix, wanted = (slopes * unit / scale[:, None])[np.ix_(rows, columns)], -(surplus / scale)[rows]
    step, lowest = np.zeros(rows.size), np.where(now.prices > 0, -_FURTHEST, 0)
    if columns.any():
        step[columns] = np.linalg.lstsq(matrix, wanted, rcond=1e-12)[0]
    if (step < lowest).any() or (step > _FURTHEST).any():
        # Shortening the whole step would let one good that hardly responds hold up all the others.
        step[columns] = lsq_linear(matrix, wanted, (lowest[columns], _FURTHEST), method="bvls").x
    return np.clip(step, lowest, _FURTHEST)


def _moved(world: World, now: AnsweredRound, step: np.ndarray) -> np.ndarray:
    return np.asarray(units(world, now.prices) * np.where(now.prices > 0, np.exp(step), step))


def _gain(world: World, old: AnsweredRound, new: AnsweredRound) -> float:
    """The new imbalance over the old. Both have the same scale, since gross trade grows with an imbalance."""
    scale = volume(world, old.exports)
    before, after = (np.linalg.norm(imbalance(one.prices, one.surplus) / scale) for one in (old, new))
    return float(after / before)


def _search(auction: Auction, now: AnsweredRound, step: np.ndarray, fresh: bool) -> AnsweredRound | None:
    """The first of the step's halves that helps. Updated slopes get fewer tries, since they may be to blame."""
    world, name = auction.world, "newton" if auction.slopes else "secant"
    for _ in range(1 + (_HALVINGS if fresh else 2)):
        if np.abs(step).max() < 1e-15:
            break
        found = auction.approach(_moved(world, now, step), name, now)
        if _gain(world, now, found) < 1 - 1e-4:
            return found
        both, unit = (now.prices > 0) & (found.prices > 0), units(world, now.prices)
        step = np.where(both, np.log(np.where(both, found.prices / unit, 1)), found.prices / unit) / 2
        name = "halved"
    return None
