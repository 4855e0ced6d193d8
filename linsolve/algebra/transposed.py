"""Some rows of the inverses of a sequence of related matrices, by solves with their transposes."""

import numpy as np
from scipy.sparse import csr_array

from linsolve.algebra.entries import with_data
from linsolve.algebra.flipped import FlippedFactors
from linsolve.algebra.solver import Solver


class TransposedSolver:
    """The rows are those for the unknowns `wanted`. It works to the tolerance of the `forward` solver."""

    def __init__(self, wanted: np.ndarray, forward: Solver) -> None:
        self.wanted, self.forward, self.solver = wanted, forward, Solver(strict=False, kind=FlippedFactors)
        self._indices: np.ndarray | None = None

    def products(self, matrix: csr_array, right: csr_array) -> np.ndarray:
        """Those rows of the inverse, times `right`."""
        if matrix.indices is not self._indices:
            self._indices, self._sources = matrix.indices, with_data(matrix, np.arange(matrix.nnz)).T.tocsr()
            self._units = np.zeros((matrix.shape[0], self.wanted.size), order="F")
            self._units[self.wanted, np.arange(self.wanted.size)] = 1
        transposed = with_data(self._sources, matrix.data.take(self._sources.data))
        found = self.solver.solve(transposed, self._units, tolerance=self.forward.tolerance)
        return np.asarray((right.T @ found).T)
