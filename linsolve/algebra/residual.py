"""The true residual, judged row by row so that small equations count as much as large ones."""

import numpy as np

from linsolve.algebra.entries import Magnitudes, Matrix

TINY = 1e-290
FOLD = 256
# A floor is at most this many times what a result could be if nothing cancelled, so that tiny units are still solved.
REACH = 1e3
# The least share of the usual floor. Rounding in the factors can leave this much in a result that nothing moves.
LEAST_FLOOR = 1e-15

Floor = float | np.ndarray


def result_sizes(x: np.ndarray, floor: Floor) -> np.ndarray:
    """|x| plus a floor: `floor` itself, or that share of the largest result if all are below 1. It may be a column."""
    sizes = np.abs(x)
    sizes += floor * np.minimum(column_maxima(sizes), 1.0) + TINY
    return sizes


def column_maxima(values: np.ndarray) -> np.ndarray:
    """NumPy is slow to reduce many short rows, so fold them into long ones first."""
    rows, width = values.shape
    if rows < 4 * FOLD:
        return values.max(axis=0)
    folded = values[rows % FOLD :].reshape(-1, FOLD * width).max(axis=0).reshape(FOLD, width)
    return np.maximum(folded, values[:FOLD]).max(axis=0)


def residual(
    matrix: Matrix, magnitudes: Matrix | Magnitudes, rhs: np.ndarray, x: np.ndarray, floor: Floor
) -> tuple[np.ndarray, float]:
    """b - Ax, and the largest |b - Ax| / (|A||x| + |b|) of any row and column."""
    remainder = matrix @ x
    np.subtract(rhs, remainder, out=remainder)
    scratch = result_sizes(x, floor)
    scale = magnitudes @ scratch
    scale += np.abs(rhs, out=scratch)
    scale += TINY
    error = float(np.divide(np.abs(remainder, out=scratch), scale, out=scale).max())
    return remainder, np.inf if np.isnan(error) else error
