"""The natural size of each variable, which gives errors and perturbations a scale."""

import numpy as np
from scipy import sparse

from linsolve.algebra.entries import magnitudes
from linsolve.database.layout import Layout
from tablo.tree.model import Model

# Rounding leaves a change variable uncertain by a share of its natural unit, however small its own result.
_NOISE = 1e-2
# A unit under this may itself be rounding, as where a tax is the difference of two equal flows.
_LEAST_UNIT = 1e-3
# A size is passed on through at most this many equations.
ROUNDS = 6


def open_rows(matrices: tuple[sparse.csr_array, sparse.csr_array], known: np.ndarray) -> sparse.csr_array:
    """Those rows of two matrices, side by side, that have a column whose size is wanted. No other tells anything."""
    (left, right), wanted = matrices, (known == 0).astype(float)
    weights = magnitudes(left) @ wanted[: left.shape[1]] + magnitudes(right) @ wanted[left.shape[1] :]
    rows = np.flatnonzero(weights)
    return sparse.hstack([left[rows], right[rows]], format="csr")


def natural_units(matrix: sparse.csr_array, known: np.ndarray) -> np.ndarray:
    """Complete the sizes of the columns: `known` is zero where a size is wanted, and stays so if none is found.

    A wanted size is the least at which the column would match the largest known term of an equation it is in.
    """
    sizes = known.copy()
    entries = matrix.tocoo()
    nonzero = entries.data != 0
    rows, columns, values = entries.row[nonzero], entries.col[nonzero], np.abs(entries.data[nonzero])
    for _ in range(ROUNDS):
        wanted = sizes[columns] == 0
        open_rows = np.zeros(matrix.shape[0], dtype=bool)
        open_rows[rows[wanted]] = True
        live = open_rows[rows]
        rows, columns, values, wanted = rows[live], columns[live], values[live], wanted[live]
        largest = np.zeros(matrix.shape[0])
        np.maximum.at(largest, rows, values * sizes[columns])
        ready = wanted & (largest[rows] > 0)
        if not ready.any():
            break
        found = np.full(sizes.size, np.inf)
        np.minimum.at(found, columns[ready], largest[rows[ready]] / values[ready])
        sizes = np.where(np.isfinite(found), found, sizes)
    return sizes


def error_floor(
    model: Model, data: Layout, variables: Layout, start: np.ndarray, units: np.ndarray
) -> np.ndarray:
    """For the data and then the results, the size under which errors count absolutely: 1, in ordinary units."""
    results = np.ones(variables.size)
    levels = {level.linear: name for name, level in model.levels.items()}
    for block in variables:
        if model.variables[block.name].change:
            level = np.abs(start[data[levels[block.name]].span]).max(initial=0) if block.name in levels else 0
            unit = units[block.span].max(initial=0)
            usual = level / 100 if level > 1e-13 else max(unit, _LEAST_UNIT) if unit else 1.0
            results[block.span] = np.maximum(min(usual, 1.0), _NOISE * units[block.span])
    floor = np.abs(start[: data.size])
    for block in data:
        cells, declared = floor[block.span], model.levels.get(block.name)
        if declared and declared.change and declared.linear in variables:
            np.maximum(cells, results[variables[declared.linear].span], out=cells)
        else:
            largest = cells.max(initial=0)
            cells[:] = np.where(cells == 0, max(largest, 1), np.maximum(cells, min(largest, 1)))
    return np.concatenate([floor, results])
