"""Equations and complementarities in plain unknowns, and their linear approximation.

Each condition is judged against its own terms, so nothing here depends on units.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from linsolve.algebra.entries import scatter
from linsolve.algebra.regularised import SMALL, Regularised, scaled
from linsolve.errors import SolveError


@dataclass(frozen=True)
class Region:
    """Where the unknowns must stay. They may touch a bound that is `closed`, and only approach the others.

    The first factor of pair k is zero where unknown `columns[k]` is at `limits[k]`; -1 if it is not so simple.
    """

    lower: np.ndarray
    upper: np.ndarray
    closed: np.ndarray
    columns: np.ndarray
    limits: np.ndarray

    def nudged(self, z: np.ndarray) -> np.ndarray:
        """Just off zero and the bounds, where a root or a power may have no derivative."""
        way = np.where(z >= self.upper, -1, (z <= self.lower) | (z == 0)) * (self.lower < self.upper)
        return np.asarray(z + way * np.maximum(1e-30, 2e-16 * np.abs(z)))


class Conditions(Protocol):
    """The rows are the equations, each pair's first factor, then each pair's second. The equations must be zero, and
    the factors at least zero, with one of each pair zero. Any method may raise SolveError."""

    equations: int
    pairs: int

    @property
    def region(self) -> Region: ...

    def values(self, z: np.ndarray) -> np.ndarray: ...

    def terms(self, z: np.ndarray) -> np.ndarray:
        """What each row would come to if none of its terms cancelled."""

    def jacobian(self, z: np.ndarray) -> sparse.csr_array: ...


class Jacobian:
    """The derivatives at a point. `terms` also counts what rounding the unknowns would do to each row."""

    def __init__(self, conditions: Conditions, z: np.ndarray, values: np.ndarray) -> None:
        self.conditions, self.z, self.values = conditions, z, values
        try:
            matrix = conditions.jacobian(z)
        except SolveError:
            matrix = conditions.jacobian(conditions.region.nudged(z))
        self.matrix = matrix.toarray() if z.size <= SMALL else matrix.copy()
        self.magnitudes = abs(self.matrix)
        self.terms = conditions.terms(z) + self.magnitudes @ np.abs(z)
        self._faces: dict[bytes, Face] = {}

    @cached_property
    def sizes(self) -> np.ndarray:
        """Each unknown's level or, if that is next to nothing, the least that would count in one of its rows."""
        z, sizes = np.abs(self.z), np.zeros(self.z.size)
        # A row that is only a multiple of one unknown, such as its bound of zero, says nothing of its size.
        lone = (self.magnitudes > 0).sum(axis=1) == 1
        lone &= np.abs(self.values - self.matrix @ self.z) <= 1e-9 * np.abs(self.values)
        terms = np.where(lone, 0.0, self.terms)
        for _ in range(4):
            weights = np.divide(1, terms, out=np.zeros(terms.size), where=terms > 1e-290)
            pull = scaled(self.magnitudes, weights, np.ones(z.size)).max(axis=0)
            pull = pull.toarray().ravel() if sparse.issparse(pull) else pull
            natural = np.divide(1, pull, out=np.zeros(z.size), where=pull > 1e-290)
            sizes = np.where(sizes > 0, sizes, np.where(z > 1e-3 * natural, z, natural))
            if sizes.all():
                break
            terms = np.where(terms > 1e-290, terms, self.magnitudes @ sizes)
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def reach(self) -> np.ndarray:
        """The size of each row, even of one whose terms are all zero here."""
        reach = self.terms + self.magnitudes @ self.sizes
        return np.asarray(np.where(reach > 1e-300, reach, 1.0))

    def face(self, held: np.ndarray) -> "Face":
        if (key := held.tobytes()) not in self._faces:
            self._faces = {key: Face(self, held)}
        return self._faces[key]


class Face:
    """The square system in which one factor of each pair is zero: the first where `held`, and else the second."""

    def __init__(self, jacobian: Jacobian, held: np.ndarray) -> None:
        count, pairs = jacobian.conditions.equations, jacobian.conditions.pairs
        self.jacobian, first = jacobian, count + np.arange(pairs)
        self.rows = np.concatenate([np.arange(count), first + pairs * ~held])
        self.others = first + pairs * held

    @cached_property
    def factors(self) -> Regularised:
        return Regularised(self.jacobian.matrix[self.rows], self.jacobian.sizes)

    @cached_property
    def sensitivity(self) -> np.ndarray:
        """How far each unknown would move if every term were wrong by its own size. Rounding leaves a share of it."""
        terms = (self.jacobian.terms + 1e-10 * self.jacobian.reach)[self.rows]
        signs = np.sign(scatter(2 * terms.size)).reshape(2, -1)
        return np.max([np.abs(self.factors.solve(terms * one)) for one in (1, *signs)], axis=0)
