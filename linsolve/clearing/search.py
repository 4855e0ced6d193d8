"""Newton's steps or producers' plans, with centres to fall back on."""

from typing import NoReturn

import numpy as np

from linsolve.clearing.auction import AnsweredRound, Auction
from linsolve.clearing.cuts import cut
from linsolve.clearing.free import FreeGoods
from linsolve.clearing.newton import newton
from linsolve.clearing.plans import follow_plans
from linsolve.clearing.slopes import Slopes


def search(auction: Auction, now: AnsweredRound, slopes: Slopes, free: FreeGoods) -> NoReturn:
    """Ends in Balanced or SolveError. Cuts never veto a step, since they may have removed the equilibrium."""
    world, enough = auction.world, np.inf
    smooth = np.zeros(len(world.regions), dtype=bool)
    while True:
        now = follow_plans(auction, now, slopes, free, smooth)
        if not (world.producers & ~smooth).any():
            now = newton(auction, now, slopes, free)
        auction.stalled()
        # The mark only falls, so the two cannot undo each other's work for ever.
        enough = min(enough, now.residual) / 2
        now = cut(auction, free, enough)
        slopes.renew()
