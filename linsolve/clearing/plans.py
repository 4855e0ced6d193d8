"""Steps for a world with producers, whose answers jump from plan to plan.

Every past plan stays feasible. So a step clears a model of the world in which the other regions are linear, and each
producer blends the most profitable of its known plans.
"""

import numpy as np

from linsolve.clearing.auction import AnsweredRound, Auction
from linsolve.clearing.balance import imbalance, same, volume
from linsolve.clearing.free import FreeGoods
from linsolve.clearing.lemke import lemke
from linsolve.clearing.slopes import Slopes, units

_FURTHEST = np.log(2)
# Keeps a price where it is if the model does not care.
_INERTIA = 1e-9
# Steps without a new plan or a halved error. It lets a price grow a millionfold.
_PATIENCE = 25


def follow_plans(
    auction: Auction, now: AnsweredRound, slopes: Slopes, free: FreeGoods, smooth: np.ndarray
) -> AnsweredRound:
    """Step until the markets clear. Return if that stalls, or once every producer is marked as `smooth`."""
    world, count = auction.world, now.prices.size
    reach, way = np.full(count, _FURTHEST), np.zeros(count)
    best, before, waited, novel = np.inf, np.inf, 0, np.zeros(smooth.size, dtype=int)
    while (planners := world.producers & ~smooth).any() and waited < _PATIENCE:
        matrix, unit = slopes.at(auction, now, ~planners), units(world, now.prices)
        zeros = free.worth_trying(now, way < 0)
        lower = np.where(zeros, 0, now.prices * np.exp(-reach))
        upper = unit * np.where(now.prices > 0, np.exp(reach), reach / _FURTHEST)
        if (model := _step(auction, now, matrix, planners, lower, upper)) is None:
            break
        prices, planned = model
        known = np.array([len(auction.plans.get(region, ())) for region in range(smooth.size)])
        if not (found := auction.ask(prices, "plans")):
            free.failed((prices == 0) & (now.prices > 0), now.prices)
            found = auction.approach((prices + now.prices) / 2, "back", now)
        new = planners & (known < [len(auction.plans.get(region, ())) for region in range(smooth.size)])

        # A price that swings from one limit to the other gets less room.
        last, way = (
            way,
            1.0 * (prices >= upper * (1 - 1e-12)) - ((prices <= lower * (1 + 1e-12)) & (prices > 0)),
        )
        swings = (way * last < 0) & ~new.any()
        reach = np.where(
            swings, reach / 2, np.where(way * last > 0, np.minimum(1.5 * reach, _FURTHEST), reach)
        )

        misses = imbalance(found.prices, found.exports[~planners].sum(axis=0) + planned)
        error = np.delete(np.abs(misses) / volume(world, found.exports), world.numeraire).max()
        slopes.update(world, now, found)
        if error > 0.7 * before and not (new.any() or way.any()):
            slopes.renew()
        best, waited = (error, 0) if new.any() or error < best / 2 else (best, waited + 1)
        now, before, novel = found, error, (novel + 1) * new
        if (restless := novel > count + 5).any():
            smooth[restless], novel[restless] = _is_smooth(auction, now, restless), -count
    return now


def _is_smooth(auction: Auction, now: AnsweredRound, producers: np.ndarray) -> np.ndarray:
    """Plans serve badly for a producer with no end of them. A linear program keeps its plan between two close prices."""
    way = np.sin(1 + np.arange(now.prices.size) ** 2) * (
        np.arange(now.prices.size) != auction.world.numeraire
    )
    first, second = (
        auction.probe(now.prices * (1 + far * way), producers, "probe") for far in (1e-3, 1.01e-3)
    )
    if first is None or second is None:
        return np.zeros(producers.sum(), dtype=bool)
    first, second = (np.delete(exports, auction.world.numeraire, axis=1) for exports in (first, second))
    return np.array([not same(one, other) for one, other in zip(first, second, strict=True)])


def _step(
    auction: Auction,
    now: AnsweredRound,
    slopes: np.ndarray,
    planners: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> tuple[np.ndarray, np.ndarray] | None:
    """The prices within the limits that clear the model, and the planners' summed exports there.

    The unknowns are each price's rise from its lower limit, each plan's share, the multipliers of the upper limits,
    and each planner's gain in profit over its fresh plan. That plan takes the share that the others leave.
    """
    world = auction.world
    goods = np.flatnonzero(np.arange(lower.size) != world.numeraire)
    if not goods.size:
        return None
    fresh = {int(region): now.trades[region].exports for region in np.flatnonzero(planners)}
    others = [auction.plans[r][~same(auction.plans[r], plan)] - plan for r, plan in fresh.items()]
    changes = np.vstack(others)
    owned = 1.0 * (
        np.repeat(np.arange(len(others)), [len(own) for own in others]) == np.arange(len(others))[:, None]
    )
    unit, scale = units(world, now.prices), volume(world, now.exports)
    lower = np.where(np.arange(lower.size) == world.numeraire, 1, lower)
    worth = float((np.abs(changes) @ unit).max(initial=1e-300))
    # Each row is a market over its volume, or a plan's loss over the largest value that a change of plan moves.
    linear = (slopes * unit / scale[:, None] + _INERTIA * np.eye(lower.size))[np.ix_(goods, goods)]
    n, k, m = goods.size, len(changes), len(others)
    matrix = np.block(
        [
            [linear, (changes / scale).T[goods], np.eye(n), np.zeros((n, m))],
            [-(changes * unit)[:, goods] / worth, np.zeros((k, k + n)), owned.T],
            [-np.eye(n), np.zeros((n, k + n + m))],
            [np.zeros((m, n)), -owned, np.zeros((m, n + m))],
        ]
    )
    markets = (now.surplus / scale)[goods] + linear @ ((lower - now.prices) / unit)[goods]
    constant = np.concatenate(
        [markets, -changes @ lower / worth, ((upper - lower) / unit)[goods], np.ones(m)]
    )
    if (z := lemke(matrix, constant, np.arange(constant.size) < n + k)) is None:
        return None
    prices = lower.copy()
    prices[goods] = np.minimum(lower[goods] + unit[goods] * z[:n], upper[goods])
    return prices, sum(fresh.values()) + z[n : n + k] @ changes
