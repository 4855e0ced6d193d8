"""Prove that a model has no solution, where its linear conditions alone contradict each other."""

from contextlib import suppress

import numpy as np
from scipy import sparse

from linsolve.algebra.entries import scatter
from linsolve.algebra.regularised import scaled
from linsolve.errors import SolveError
from linsolve.methods.conditions import Jacobian
from linsolve.strategies.search import Placing, Search
from linsolve.verify.determinacy import Flaw
from linsolve.verify.exactness import NamedRows

# Of a row's size: a miss that is no rounding, and a term that the linear program would take for zero.
_MISS, _LOST = 1e-6, 1e-8


def contradiction(problem: NamedRows, search: Search) -> Flaw | None:
    """The least total miss of the linear rows is a linear program, whose prices mark the rows that conflict."""
    from scipy.optimize import linprog

    with suppress(SolveError):
        z = search.inside(problem.start)
        jacobian = Jacobian(problem, z, problem.values(z))
        matrix = sparse.csr_array(jacobian.matrix)
        other = search.inside(z + jacobian.sizes * (1 + np.abs(scatter(z.size))), Placing(0.37))
        linear = (abs(problem.jacobian(other) - matrix).sum(axis=1) == 0) & (abs(matrix) @ (other == z) == 0)
        matrix = scaled(matrix, 1 / jacobian.reach, jacobian.sizes)
        linear &= _has_no_lost_term(matrix)
        if not (rows := np.flatnonzero(linear)).size or problem.stuck.any():
            return None
        # An equation is two inequalities.
        signs = np.concatenate([np.ones(rows.size), -np.ones(np.count_nonzero(rows < problem.equations))])
        rows = np.concatenate([rows, rows[rows < problem.equations]])
        left = sparse.hstack([-scaled(matrix[rows], signs, np.ones(z.size)), -sparse.eye_array(rows.size)])
        found = linprog(
            np.repeat([0, 1], [z.size, rows.size]),
            A_ub=left,
            b_ub=signs * (jacobian.values / jacobian.reach)[rows],
            bounds=[(None, None)] * z.size + [(0, None)] * rows.size,
        )
        if found.success and found.fun > _MISS:
            prices = np.abs(found.ineqlin.marginals)
            order = np.argsort(-prices, kind="stable")[: np.count_nonzero(prices > _LOST)]
            lines = [
                "These are impossible to meet together:",
                *(f"  {n}" for n in problem.row_names(rows[order])),
            ]
            return Flaw("no solution was found: some conditions contradict each other", hint="\n".join(lines))
    return None


def _has_no_lost_term(matrix: sparse.csr_array) -> np.ndarray:
    entries = matrix.tocoo()
    lost = (entries.data != 0) & (np.abs(entries.data) < _LOST)
    return np.bincount(entries.row, lost, matrix.shape[0]) == 0
