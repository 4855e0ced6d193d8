"""Guess each solution from the earlier ones.

Along a path the solutions stay close to a space of a few dozen dimensions. The guess is the point of that space
with the least residual on a sample of the rows, so it needs to know nothing of the path or of the method.
"""

import numpy as np
from scipy.sparse import csr_array

from linsolve import memory
from linsolve.algebra.entries import magnitudes
from linsolve.algebra.residual import TINY
from linsolve.algebra.room import side_by_side

MOST_VECTORS = 40
FEWEST_VECTORS = 6
BYTES = 1 << 31
SAMPLE_ROWS = 2500
# What is left out of the least-squares fit, as too small to tell from rounding.
CUTOFF = 1e-13


class Sample:
    """Some of the rows, always with a few that have a right-hand side, and the columns that they use."""

    def __init__(self, matrix: csr_array, rhs: np.ndarray) -> None:
        random, size = np.random.default_rng(0), matrix.shape[0]
        loaded = [np.flatnonzero(column) for column in rhs.T]
        picks = [
            random.choice(rows, min(len(rows), 1 + SAMPLE_ROWS // 5 // len(loaded)), replace=False)
            for rows in loaded
        ]
        self.rows = np.unique(np.concatenate([random.integers(0, size, min(SAMPLE_ROWS, size // 4)), *picks]))

    def of(self, matrix: csr_array) -> tuple[csr_array, np.ndarray]:
        part = matrix[self.rows]
        columns, places = np.unique(part.indices, return_inverse=True)
        return csr_array((part.data, places, part.indptr), shape=(len(self.rows), len(columns))), columns


class Basis:
    """For one right-hand side. Each vector is what a guess lacked, so that they are far from parallel."""

    def __init__(self, size: int, capacity: int) -> None:
        self.vectors, self.capacity, self.count = np.empty((capacity, size)), capacity, 0
        self._columns, self._sampled = np.zeros(0, int), np.empty((capacity, 0))
        # Each earlier solution in terms of the vectors.
        self._solutions: list[np.ndarray] = []

    def guess(self, part: csr_array, columns: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        if not np.array_equal(columns, self._columns):
            self._columns, self._sampled = columns, np.empty((self.capacity, len(columns)))
            self._sampled[: self.count] = self.vectors[: self.count, columns]
        self._weights = np.zeros(self.capacity)
        if not self.count:
            return np.zeros(self.vectors.shape[1])
        sampled = self._sampled[: self.count]
        last = np.abs(self._solutions[-1][: self.count] @ sampled)
        rows = 1 / (magnitudes(part) @ (last + 0.01 * min(last.max(initial=0), 1)) + np.abs(rhs) + TINY)
        images = (part @ sampled.T) * rows[:, None]
        norms = np.linalg.norm(images, axis=0) + TINY
        weights = self._weights[: self.count]
        if np.isfinite(norms).all():
            weights[:] = np.linalg.lstsq(images / norms, rhs * rows, rcond=CUTOFF)[0] / norms
        return np.asarray(weights @ self.vectors[: self.count])

    def learn(self, lacking: np.ndarray | None) -> None:
        """The solution was the last guess plus `lacking`, if that is worth keeping."""
        self._solutions.append(self._weights)
        if lacking is None:
            return
        self.vectors[self.count], self._sampled[self.count] = lacking, lacking[self._columns]
        self._weights[self.count] = 1
        self.count += 1
        if self.count == self.capacity:
            self._shrink()

    def _shrink(self) -> None:
        """Keep the directions that the recent solutions need most."""
        sizes = np.linalg.norm(self._sampled, axis=1) + TINY
        recent = np.array(self._solutions[-2 * self.count :]) * sizes
        fading = 0.5 ** np.arange(len(recent))[::-1, None]
        kept = np.linalg.svd(recent * fading, full_matrices=False)[2][: 2 * self.count // 3]
        mixing = kept / sizes
        for first in range(0, self.vectors.shape[1], 2048):
            span = slice(first, first + 2048)
            self.vectors[: len(kept), span] = mixing @ self.vectors[:, span]
        self.count = len(kept)
        self._sampled[: self.count] = mixing @ self._sampled
        self._solutions = list(np.pad(recent @ kept.T, ((0, 0), (0, len(sizes) - self.count))))


class History:
    def __init__(self, matrix: csr_array, rhs: np.ndarray) -> None:
        self.shape, self.sample = rhs.shape, Sample(matrix, rhs)
        full = max(FEWEST_VECTORS, min(MOST_VECTORS, int(min(BYTES, memory.available() / 4)) // rhs.nbytes))
        self.bases = [Basis(len(rhs), full) for _ in rhs.T]

    def guess(self, matrix: csr_array, rhs: np.ndarray) -> list[np.ndarray]:
        part, columns = self.sample.of(matrix)
        return side_by_side(
            lambda k: self.bases[k].guess(part, columns, rhs[self.sample.rows, k]), range(len(self.bases))
        )
