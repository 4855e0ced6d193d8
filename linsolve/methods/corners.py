"""Conditions at a corner where some unknowns are zero and a root, a logarithm or a ratio of them has no value.

A sector with output K^a * L^(1-a) has marginal products that depend on K/L, which is 0/0 once it shuts. So the
conditions F are taken along a ray: at s*d, for a direction d > 0 and a tiny s, and extrapolated to s = 0 by

    F(0) = 2 F(s*d) - F(2*s*d).

That is exact for terms of degree 0 or 1 in those unknowns. The gradient of a concave function on any ray bounds the
function everywhere. So if no input earns more than its price on one ray, no mix of inputs makes a profit (Rockafellar,
Convex Analysis, section 25). A solution keeps s*d in place of its zeros, so that it can be checked again.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from linsolve.errors import SolveError
from linsolve.methods.conditions import Conditions, Jacobian

SHUT = 1e-20  # a level up to this may stand for zero on a ray
# Values of s, best first. A low power needs a small one, and a CES with a low elasticity overflows there.
_DEPTHS = (1e-60, 1e-30, SHUT)
_GROWTH = 1e-6  # a derivative that gains this share when s is halved has no limit
_VANISHING = 1e-15  # terms below this that shrink with s are zero at the corner


class Corner:
    """The unknowns `shut` are at `ray` within the nonlinear terms, and enter linearly where their slopes are finite."""

    def __init__(self, conditions: Conditions, shut: np.ndarray, ray: np.ndarray) -> None:
        self.conditions, self.shut, self.ray = conditions, shut, ray
        self.equations, self.pairs, self.region = conditions.equations, conditions.pairs, conditions.region

    def on_ray(self, z: np.ndarray, multiple: float = 1.0) -> np.ndarray:
        return np.where(self.shut, multiple * self.ray, z)

    def values(self, z: np.ndarray) -> np.ndarray:
        far, near = (self.conditions.values(self.on_ray(z, multiple)) for multiple in (2, 1))
        opened = np.where(self.shut & (z != self.ray), z, 0.0)
        limits = np.where(self.terms(z) > 0, 2 * near - far, 0.0)
        return np.asarray(limits + self.jacobian(z) @ opened if opened.any() else limits)

    def terms(self, z: np.ndarray) -> np.ndarray:
        """Zero for a row whose terms all vanish with s."""
        far, near = (self.conditions.terms(self.on_ray(z, multiple)) for multiple in (2, 1))
        return np.where((far > (1 + _GROWTH) * near) & (near < _VANISHING), 0.0, near)

    def jacobian(self, z: np.ndarray) -> sparse.csr_array:
        matrix, infinite = self._slopes(z)
        return sparse.csr_array(matrix - infinite)

    def steep(self, z: np.ndarray) -> np.ndarray:
        """Which of the shut unknowns have an infinite derivative."""
        return np.asarray(abs(self._slopes(z)[1]).sum(axis=0) > 0)

    def _slopes(self, z: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The Jacobian on the ray, and those of its entries in the shut columns that grow without limit."""
        far, near = (self.conditions.jacobian(self.on_ray(z, multiple)).copy() for multiple in (2, 1))
        growing = abs(near) > (1 + _GROWTH) * abs(far)
        return near, sparse.csr_array(near.multiply(growing) @ sparse.diags_array(1.0 * self.shut))


def corner_near(conditions: Conditions, z: np.ndarray, held: np.ndarray) -> Corner | None:
    """The corner on the ray through z, if the conditions have no value once the held unknowns are zero."""
    if isinstance(conditions, Corner):
        return conditions
    region, falling = conditions.region, np.zeros(z.size, bool)
    falling[region.columns[held & (region.columns >= 0) & (region.limits == 0)]] = True
    if not (falling := falling & (z > 0)).any():
        return None
    with suppress(SolveError):
        conditions.values(np.where(falling, 0.0, z))
        return None
    for depth in _DEPTHS:
        with suppress(SolveError):
            shut = Corner(conditions, falling, _ray(z, falling, depth)).steep(z)
            return Corner(conditions, shut, _ray(z, shut, depth)) if shut.any() else None
    return None


def reopened(conditions: Conditions, z: np.ndarray) -> np.ndarray | None:
    """If z is at a corner, a start at which its shut unknowns are as large as their constraints suggest."""
    columns = conditions.region.columns
    with suppress(SolveError):
        if corner := corner_near(conditions, z, z[columns] <= SHUT):
            sizes = Jacobian(corner, z * ~corner.shut, corner.values(z)).sizes
            # A row that holds only shut unknowns, as a firm's profit does, suggests no more than the ray.
            return np.where(corner.shut, np.where(sizes > _VANISHING, sizes, 1.0), z)
    return None


def _ray(z: np.ndarray, shut: np.ndarray, depth: float) -> np.ndarray:
    """Levels that are on a ray already keep their proportions, and so do those that join them."""
    ray = np.zeros(z.size)
    for group in (shut & (z <= SHUT), shut & (z > SHUT)):
        ray[group] = z[group] / z[group].max(initial=0) * depth
    return ray
