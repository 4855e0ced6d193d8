"""A primal-dual interior-point method for equations and complementarities.

With slacks s, t > 0, it takes Newton steps on F(z) = 0, a(z) = s, b(z) = t and s*t = mu*w, where w are the products at
the start and mu falls to zero. See Wright, Primal-Dual Interior-Point Methods (1997), chapters 6, 8 and 10.
Nothing depends on units: slacks start at the size of their own terms, and a step is as long as the linear
approximation stays true to each row's terms.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from linsolve.algebra.entries import Matrix
from linsolve.algebra.regularised import SMALL, Regularised, scaled
from linsolve.errors import SolveError
from linsolve.methods.conditions import Conditions, Jacobian
from linsolve.methods.path import room

_MOST_ITERATIONS = 250
_PATIENCE, _PROGRESS = 20, 0.7  # within so many iterations, the residual or the gap must fall to this share
_SOLVED = 1e-12  # a residual that is only rounding
_NO_GAP = 1e-40  # a smaller gap separates no more pairs, even in heavily discounted years
_REACH = 0.99  # of the way to a bound
_TRUST = 0.25  # of a row's size, by which it may miss its linear approximation


class Minimisers(Protocol):
    """Row `rows[k]`, times `signs[k]`, is the slope of what member `members[k]` minimises, along unknown `columns[k]`."""

    rows: np.ndarray
    signs: np.ndarray
    columns: np.ndarray
    members: np.ndarray

    def curvature(self, z: np.ndarray) -> sparse.csr_array:
        """The derivatives of those slopes by each member's own unknowns."""


@dataclass(frozen=True)
class Iterate:
    """`misses` are the rows' residuals over their sizes, and `gap` is the mean product over its first value.

    `held` marks the pairs whose first factor is falling faster, and `stride` is the relative length of Newton's step.
    """

    z: np.ndarray
    misses: np.ndarray
    gap: float
    held: np.ndarray
    stride: float

    @property
    def residual(self) -> float:
        return float(np.abs(self.misses).max(initial=0))


@dataclass(frozen=True)
class _Step:
    z: np.ndarray
    slacks: np.ndarray
    longest: float


class _Newton:
    """The linear system at one iterate. `stiffness` is added to the derivatives."""

    def __init__(
        self, jacobian: Jacobian, values: np.ndarray, slacks: np.ndarray, stiffness: Matrix | None
    ) -> None:
        count, pairs = jacobian.conditions.equations, jacobian.conditions.pairs
        self.jacobian, self.slacks, self.count = jacobian, slacks, count
        self.residuals = values - np.concatenate([np.zeros(count), slacks])
        self.matrix = jacobian.matrix if stiffness is None else jacobian.matrix + stiffness
        weighted = scaled(self.matrix, np.concatenate([np.ones(count), 1 / slacks]), np.ones(jacobian.z.size))
        parts = [weighted[:count], weighted[count : count + pairs] + weighted[count + pairs :]]
        square = np.vstack(parts) if isinstance(weighted, np.ndarray) else sparse.vstack(parts, format="csr")
        self.factors = Regularised(square, jacobian.sizes, check_condition=jacobian.z.size <= SMALL)

    def step(self, ratios: np.ndarray) -> _Step:
        """That which would take each product to this multiple of itself."""
        count, region, z = self.count, self.jacobian.conditions.region, self.jacobian.z
        lacking = (self.residuals[count:] / self.slacks).reshape(2, -1).sum(axis=0)
        change = self.factors.solve(np.concatenate([-self.residuals[:count], ratios - 1 - lacking]))
        slacks = (self.residuals + self.matrix @ change)[count:]
        gaps = np.where(change < 0, z - region.lower, region.upper - z)
        inside = gaps > 0
        return _Step(
            change, slacks, min(room(self.slacks, slacks), room(gaps[inside], -np.abs(change[inside])))
        )


def iterates(
    conditions: Conditions, z: np.ndarray, minimisers: Minimisers | None, margin: float = 1.0
) -> Iterator[Iterate]:
    """From a start inside the region, until there is no more progress. A slack starts at least `margin` of its
    row's terms from zero."""
    count, values = conditions.equations, conditions.values(z)
    jacobian = Jacobian(conditions, z, values)
    slacks = np.maximum(values, margin * np.where(jacobian.terms > 0, jacobian.terms / 2, jacobian.reach))[
        count:
    ]
    simple = np.flatnonzero((conditions.region.columns >= 0) & (values[count:][: conditions.pairs] > 0))
    slacks[simple] = values[count + simple]
    weights, units = slacks.reshape(2, -1).prod(axis=0), 1e-3 * jacobian.sizes
    convexifier, best, waited = _Convexifier(minimisers), (np.inf, np.inf), 0
    for _ in range(_MOST_ITERATIONS):
        products = slacks.reshape(2, -1).prod(axis=0) / weights
        gap = float(products.mean()) if products.size else 0.0
        newton, step = convexifier.newton(jacobian, values, slacks, gap / products)
        misses, bold = newton.residuals / jacobian.reach, newton.step(0 * products) if products.size else step
        units, rates = np.maximum(units, np.abs(z)), (bold.slacks / slacks).reshape(2, -1)
        stride = float(np.abs(bold.z / units).max(initial=0))
        yield (point := Iterate(z, misses, gap, rates[0] <= rates[1], stride))
        if point.residual < _PROGRESS * best[0] or gap < _PROGRESS * best[1]:
            best, waited = (min(best[0], point.residual), min(best[1], gap)), 0
        if (waited := waited + 1) > _PATIENCE or (point.residual < _SOLVED and gap < _NO_GAP):
            return
        if products.size:
            step = _centred(newton, bold, gap / products, point.residual)
        if (found := _search(conditions, jacobian, values, step)) is None:
            return
        share, z, values, jacobian = found
        waited += 3 * (share < 1e-3)
        slacks = slacks + share * step.slacks


def _centred(newton: _Newton, bold: _Step, ratios: np.ndarray, residual: float) -> _Step:
    """Mehrotra's predictor and corrector. The products wait for the other rows, or the steps would jam on the bounds."""
    rates = (bold.slacks / newton.slacks).reshape(2, -1)
    left = float(np.mean((1 + min(1.0, bold.longest) * rates).prod(axis=0) / ratios))
    centring = float(np.clip(max(min(left, 1.0) ** 3, np.sqrt(residual)), 0.01, 0.8))
    plain, corrected = (newton.step(centring * ratios - second) for second in (0, rates.prod(axis=0)))
    return corrected if residual < 0.01 and corrected.longest > min(1.0, plain.longest) else plain


def _search(
    conditions: Conditions, jacobian: Jacobian, values: np.ndarray, step: _Step
) -> tuple[float, np.ndarray, np.ndarray, Jacobian] | None:
    share, linear = min(1.0, _REACH * step.longest), jacobian.matrix @ step.z
    for _ in range(40):
        cut = 0.25
        with suppress(SolveError):
            found = conditions.values(z := jacobian.z + share * step.z)
            excess = np.abs(found - values - share * linear) - 1e-12 * share * (
                jacobian.magnitudes @ np.abs(step.z)
            )
            if (error := float((excess / jacobian.reach).max(initial=0))) <= _TRUST:
                return share, z, found, Jacobian(conditions, z, found)
            cut = float(np.clip(0.9 * np.sqrt(_TRUST / error), 0.05, 0.7))
        share *= cut
    return None


class _Convexifier:
    """Newton's step heads for a saddle as readily as for a minimum. So a member whose step has negative curvature is
    tied to where it stands until it has none (Chiang and Zavala's test, which needs no inertia)."""

    def __init__(self, minimisers: Minimisers | None) -> None:
        self.own = minimisers
        self.ties = np.zeros(minimisers.members.max(initial=-1) + 1 if minimisers else 0)

    def newton(
        self, jacobian: Jacobian, values: np.ndarray, slacks: np.ndarray, ratios: np.ndarray
    ) -> tuple[_Newton, _Step]:
        if (own := self.own) is None or not (curvature := own.curvature(jacobian.z)).nnz:
            return (newton := _Newton(jacobian, values, slacks, None)), newton.step(ratios / 2)
        region, (first, second) = jacobian.conditions.region, slacks.reshape(2, -1)
        simple = region.columns >= 0
        barrier = np.bincount(region.columns[simple], (second / first)[simple], jacobian.z.size)[own.columns]
        unit = jacobian.reach[own.rows] / jacobian.sizes[own.columns]
        self.ties = np.where(self.ties > 1e-6, self.ties / 5, 0)
        for _ in range(8):
            tie = self.ties[own.members] * unit
            stiffness = sparse.csr_array(
                (own.signs * tie, (own.rows, own.columns)), shape=jacobian.matrix.shape
            )
            newton = _Newton(jacobian, values, slacks, stiffness if tie.any() else None)
            move = (step := newton.step(ratios / 2)).z[own.columns]
            bend = np.bincount(own.members, move * (curvature @ move) + barrier * move**2)
            length = np.bincount(own.members, unit * move**2)
            if not (wrong := bend + (0.7 * self.ties + 1e-9) * length < 0).any():
                break
            self.ties[wrong] = np.maximum(3 * self.ties, -2 * bend / (length + 1e-300))[wrong]
        return newton, step
