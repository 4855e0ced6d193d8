"""Chains over time whose every period uses the same few variables."""

import numpy as np
import pytest
from scipy import sparse

from linsolve.algebra import factorise
from linsolve.algebra.core import SparseCore

STEPS = {
    "lag": ([[1.0]], [[-0.5]]),
    "lead": ([[-0.5]], [[1.0]]),
    "sum": ([[1.0]], [[-1.0]]),
    "two chains": (np.eye(2), np.diag([-0.5, -0.9])),
    "small blocks": ([[1, 0.2, 0], [0.1, 1, 0.3], [0.2, 0, 1]], np.full((3, 3), -0.2)),
}


def chain(kind, periods, shared, order, summed=False):
    """With `summed`, the equations of the shared variables add up all periods."""
    rng = np.random.default_rng(0)
    now, before = STEPS[kind]
    lag = sparse.eye_array(periods, k=1 if kind == "lead" else -1)
    if kind == "lead":
        now, before = before, now
    band = sparse.kron(sparse.eye_array(periods), now) + sparse.kron(lag, before)
    size = band.shape[0]
    sums = rng.normal(size=(shared, size)) / size * summed
    corner = np.eye(shared) + 1 + np.diag(np.arange(shared))
    matrix = sparse.block_array([[band, rng.uniform(-2, -1, (size, shared))], [sums, corner]], format="csr")
    matrix.eliminate_zeros()
    places = np.arange(size + shared)
    orders = {
        "last": (places, places),
        "first": (np.roll(places, shared),) * 2,
        "reversed": (places[::-1], places),
        "random": (rng.permutation(places), rng.permutation(places)),
    }
    return matrix[orders[order][0]][:, orders[order][1]]


@pytest.mark.parametrize("order", ["last", "first", "reversed", "random"])
@pytest.mark.parametrize(("shared", "summed"), [(1, False), (4, True)])
@pytest.mark.parametrize("kind", STEPS)
def test_factors_stay_in_proportion_to_the_matrix(kind, shared, summed, order):
    matrix = chain(kind, 4000, shared, order, summed)
    x, core = np.random.default_rng(1).normal(size=(matrix.shape[0], 1)), SparseCore(matrix)
    assert core.lu.nnz < 15 * matrix.nnz
    np.testing.assert_allclose(core.solve(matrix @ x), x, atol=1e-7)
    found = factorise(matrix)
    assert found.lu.solve_work < 40 * matrix.nnz
    np.testing.assert_allclose(found.solve(matrix @ x), x, atol=1e-7)


@pytest.mark.parametrize(("kind", "periods"), [("lag", 1100), ("lead", 1101), ("small blocks", 350)])
def test_copies_of_a_variable_change_neither_the_transpose_nor_the_sign(kind, periods):
    matrix = chain(kind, periods, 3, "random", True)
    core, x = SparseCore(matrix), np.random.default_rng(1).normal(size=(matrix.shape[0], 2))
    assert core.lu.shape[0] > matrix.shape[0]
    np.testing.assert_allclose(core.solve(matrix.T @ x, True), x, atol=1e-9)
    assert core.sign() == np.linalg.slogdet(matrix.toarray()).sign
