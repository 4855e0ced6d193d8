"""A large matrix in strips of rows, so that its residuals can be found side by side."""

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.entries import magnitudes, strip
from linsolve.algebra.residual import TINY, Floor, result_sizes
from linsolve.algebra.room import side_by_side

# Rows; a strip's vectors should stay in the cache between operations.
HEIGHT = 65_536


class Strips:
    def __init__(self, matrix: csr_array) -> None:
        size = matrix.shape[0]
        spans = [slice(first, min(first + HEIGHT, size)) for first in range(0, size, HEIGHT)]
        self.strips = [(rows, strip(matrix, rows)) for rows in spans]

    def scale(self, rhs: np.ndarray, x: np.ndarray, floor: Floor) -> np.ndarray:
        """|A||x| + |b|, which small corrections leave as it is."""
        scale, sizes = np.abs(rhs) + TINY, result_sizes(x[:, None], floor)[:, 0]

        def add(one: tuple[slice, csr_array]) -> None:
            scale[one[0]] += magnitudes(one[1]) @ sizes

        side_by_side(add, self.strips)
        return scale

    def residual(self, rhs: np.ndarray, x: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, float]:
        """b - Ax, and its largest entry against `scale`."""
        remainder = np.empty_like(x)

        def worst(one: tuple[slice, csr_array]) -> float:
            rows, part = one
            return (np.abs(np.subtract(rhs[rows], part @ x, out=remainder[rows])) / scale[rows]).max()

        error = float(np.max(side_by_side(worst, self.strips)))
        return remainder, np.inf if np.isnan(error) else error
