"""Least squares within bounds, by a primal-dual interior-point Gauss-Newton method (Esteban-Bravo, appendix A).

It minimises |H(z)|^2 / 2 - mu * sum(log(distance to each bound)) while mu falls to zero.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from linsolve.errors import SolveError
from linsolve.methods.path import room

Solve = Callable[[sparse.csr_array, np.ndarray], np.ndarray]

_MOST_ITERATIONS = 300
_PATIENCE = 30  # iterations in which the residual must fall by a tenth
_REACH = 0.8  # of the way to a bound
# Each step aims the products at this share of their mean, and not at zero, to keep them in step with one another.
_CENTRING = 0.1
# Of the mean squared residual. The paper's rule, a share of the mean of gap * multiplier, stalls more often.
_BARRIER = 1e-4
# The merit may rise this much in a step. Insisting on a fall makes the steps creep along curved valleys.
_RISE = 2.0


class Equations(Protocol):
    """As many as there are unknowns. Bounds may be infinite. Either method may raise SolveError.

    `products` are the rows that multiply two positive unknowns.
    """

    lower: np.ndarray
    upper: np.ndarray
    products: np.ndarray

    def residuals(self, z: np.ndarray) -> np.ndarray: ...

    def jacobian(self, z: np.ndarray) -> sparse.csr_array: ...


@dataclass(frozen=True)
class LeastSquaresIterate:
    """Each of the `residuals` is relative to the terms that its equation has at these `sizes`."""

    z: np.ndarray
    sizes: np.ndarray
    residuals: np.ndarray

    @property
    def residual(self) -> float:
        return float(np.abs(self.residuals).max(initial=0))


class _Barrier:
    """The finite bounds, each with its multiplier w."""

    def __init__(self, equations: Equations) -> None:
        low, high = (np.flatnonzero(np.isfinite(one)) for one in (equations.lower, equations.upper))
        self.columns, self.size = np.concatenate([low, high]), equations.lower.size
        self.limits = np.concatenate([equations.lower[low], equations.upper[high]])
        self.signs = np.concatenate([np.ones(low.size), -np.ones(high.size)])

    def gaps(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self.signs * (z[self.columns] - self.limits))

    def gather(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.columns, values, self.size).astype(float)


@dataclass(frozen=True)
class _Merit:
    """The barrier function of one iteration, less its logarithms at that iteration's `gaps`."""

    barrier: _Barrier
    weights: np.ndarray
    target: np.ndarray
    gaps: np.ndarray
    mu: float

    def __call__(self, z: np.ndarray, values: np.ndarray) -> float:
        h = self.weights * (values - self.target)
        return float(h @ h / 2 - self.mu * np.log(self.barrier.gaps(z) / self.gaps).sum())


def iterates(equations: Equations, z: np.ndarray, solve: Solve) -> Iterator[LeastSquaresIterate]:
    """From a start that is inside the bounds and has no zeros, until there is no more progress."""
    barrier, jacobian, values = _Barrier(equations), equations.jacobian(z), equations.residuals(z)
    units, products, target = np.abs(z), values[equations.products], np.zeros(z.size)
    w, damping, best, waited = np.full(barrier.columns.size, np.inf), 1e-2, np.inf, 0
    for _ in range(_MOST_ITERATIONS):
        # Sizes grow with the iterate, because a flat start says little about them.
        sizes = np.maximum(np.abs(z), units)
        terms = abs(jacobian) @ sizes
        weights = 1 / np.where(terms > 0, terms, 1)
        yield LeastSquaresIterate(z, sizes, weights * values)
        norm = float(np.linalg.norm(weights * values))
        best, waited = (norm, 0) if norm < 0.9 * best else (best, waited + 1)
        if waited > _PATIENCE or norm < 1e-15:
            return
        if products.size:
            now = values[equations.products]
            target[equations.products] = np.minimum(_CENTRING * np.mean(now / products) * products, now)
            # The proportions that the products started in are slowly forgotten.
            products = products**0.9 * now**0.1
        h, gaps = weights * (values - target), barrier.gaps(z)
        square = float(np.mean(h**2))
        mu = _BARRIER * square
        merit, w = _Merit(barrier, weights, target, gaps, mu), np.clip(w, mu / gaps / 10, 10 * mu / gaps)
        scaled = sparse.diags_array(weights) @ jacobian @ sparse.diags_array(sizes)
        pull, stiffness = (
            mu * sizes * barrier.gather(barrier.signs / gaps),
            sizes**2 * barrier.gather(w / gaps),
        )
        # Levenberg and Marquardt's damping lets it leave a point where the matrix is singular.
        for _ in range(8):
            with suppress(SolveError):
                step = sizes * _gauss_newton(scaled, h, stiffness + max(damping * square, 1e-14), pull, solve)
                moves = barrier.signs * step[barrier.columns]
                longest = min(1.0, _REACH * room(gaps, moves))
                if found := _search(equations, z, longest * step, merit, _RISE * merit(z, values)):
                    break
            damping = max(100 * damping, 1.0, 1e-12 / square)
        else:
            return
        share, z, values, jacobian = found
        damping = max(1e-6, damping * (0.1 if share == 1 else 1 if share == 0.5 else 4))
        change = (mu - w * moves) / gaps - w
        w = w + min(1.0, _REACH * room(w, change)) * change


def _gauss_newton(
    jacobian: sparse.csr_array, h: np.ndarray, diagonal: np.ndarray, pull: np.ndarray, solve: Solve
) -> np.ndarray:
    """Solve (J'J + D) x = pull - J'h without forming J'J, which one long row would fill."""
    balance = np.sqrt(np.median(diagonal))
    blocks = [
        [sparse.diags_array(np.full(h.size, -balance)), jacobian],
        [jacobian.T, sparse.diags_array(diagonal / balance)],
    ]
    return solve(sparse.block_array(blocks, format="csr"), np.concatenate([-h, pull / balance]))[h.size :]


def _search(
    equations: Equations, z: np.ndarray, step: np.ndarray, merit: _Merit, limit: float
) -> tuple[float, np.ndarray, np.ndarray, sparse.csr_array] | None:
    """Halve the step until the equations are defined at its end, and the merit is within the limit."""
    for share in 0.5 ** np.arange(12):
        trial = z + share * step
        with suppress(SolveError):
            values = equations.residuals(trial)
            if merit(trial, values) <= limit:
                return share, trial, values, equations.jacobian(trial)
    return None
