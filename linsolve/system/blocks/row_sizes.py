"""Judge the core's residual, each row against the sizes of its own terms."""

import numpy as np

from linsolve.algebra.correct import Operator, largest_weighted
from linsolve.algebra.entries import scatter
from linsolve.algebra.iterate import FLOOR
from linsolve.algebra.residual import LEAST_FLOOR, REACH, TINY
from linsolve.system.blocks.sweep import Sweep


class RowSizes:
    """Measuring the rows costs a sweep, so earlier sizes serve for as long as the error falls.

    A point is accepted only by its own sizes, since a poor guess can make the definitions huge. `sizes` are those of
    the core's variables at the last total. `solve` is by the core's factors.
    """

    def __init__(self, sweep: Sweep, shocked: np.ndarray, solve: Operator) -> None:
        self._sweep, self._shocked, self._solve = sweep, shocked, solve
        self.sizes = self._weights = self._limits = np.zeros(0)
        self._before = np.inf

    def forget(self) -> None:
        self._limits = np.zeros(0)

    def error(self, tolerance: float, core: np.ndarray, residual: np.ndarray) -> float:
        error = largest_weighted(self._weights, residual) if self._weights.size else 0.0
        if not tolerance < error < self._before:
            self.sizes, self._weights = np.abs(core) + _floor(core), self._measure(core)
            error = largest_weighted(self._weights, residual)
            if error <= tolerance and not self._limits.size and self._sweep.x[self._shocked].any():
                self._find_limits(core)
                self._weights = self._measure(core)
                error = largest_weighted(self._weights, residual)
        self._before = error if error > tolerance else np.inf
        return error

    def part_error(self, tolerance: float, core: np.ndarray, residual: np.ndarray) -> float:
        """A part of a total needs no more decimals than the total, or than its own size allows."""
        error = largest_weighted(self._weights, residual)
        if error > tolerance and (error >= self._before or (np.abs(core) > 100 * self.sizes).any()):
            error = largest_weighted(np.minimum(self._weights, self._measure(core)), residual)
        self._before = error if error > tolerance else np.inf
        return error

    def _measure(self, core: np.ndarray) -> np.ndarray:
        sweep = self._sweep
        sizes = sweep.scale(sweep.x, _floor(core))
        if self._limits.size:
            limits = np.maximum(self._limits * np.abs(sweep.x[self._shocked]).max(), LEAST_FLOOR * sizes)
            if (sizes > limits).any():
                sizes = np.minimum(sizes, limits + sweep.scale(sweep.x, 0.0))
        return np.asarray(1 / (sizes + TINY))

    def _find_limits(self, core: np.ndarray) -> None:
        """The most that the floor may add to each row, for a unit of shock: see `algebra/residual.py`."""
        sweep, shocked = self._sweep, self._shocked
        disturbed = self._solve(sweep.uncancelled(core, shocked) * scatter(core.size)) if core.size else core
        reach = sweep.uncancelled(np.abs(core) + np.abs(disturbed), shocked)
        self._limits = REACH * FLOOR * reach / np.abs(sweep.x[shocked]).max()


def _floor(core: np.ndarray) -> float:
    return FLOOR * min(float(np.abs(core).max(initial=0)), 1.0)
