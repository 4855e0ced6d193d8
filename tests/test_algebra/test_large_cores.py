"""Cores that are too large to make dense: iteration, bands, and the memory forecast."""

import numpy as np
import pytest
from scipy import sparse
from support import matrices

from linsolve import memory, threads
from linsolve.algebra import SingularMatrix, Solver, TooLarge, condense, factorise, iterated
from linsolve.algebra.band import band_width
from linsolve.algebra.core import DenseCore, SparseCore
from linsolve.algebra.iterated import IteratedCore, thinned
from linsolve.algebra.matching import match_rows


@pytest.fixture
def eager(monkeypatch):
    """Iteration is chosen at sizes that dense algebra can check."""
    monkeypatch.setattr(condense, "SMALLEST_ITERATED", 300)
    monkeypatch.setattr(condense, "WIDE_BAND", 50)
    monkeypatch.setattr(condense, "SOLVES_TO_BEAT", 1)


def prices(rng, passed_on=0.6, side=24):
    """Each price depends on those of its good in all regions, which depend on those of all goods in theirs."""
    size, ones, unit = side**2, np.ones((side, side)), sparse.eye_array(side)
    blocks = []
    for pattern in sparse.kron(ones, unit, "csr"), sparse.kron(unit, ones, "csr"):
        pattern.eliminate_zeros()
        pattern.data = rng.uniform(0.5, 1.5, pattern.nnz)
        blocks.append(sparse.diags_array(-passed_on / pattern.sum(axis=1)) @ pattern)
    own = sparse.eye_array(size)
    return matrices.tidy(sparse.block_array([[own, blocks[0]], [blocks[1], own]]))


def shuffled(matrix, rng):
    return matrices.tidy(matrix[rng.permutation(matrix.shape[0])][:, rng.permutation(matrix.shape[0])])


@pytest.mark.parametrize("seed", range(3))
def test_an_iterated_core_agrees_with_dense_algebra(eager, seed):
    rng = np.random.default_rng(seed)
    matrix = shuffled(prices(rng), rng)
    x = rng.normal(size=(matrix.shape[0], 3)) * [1, 0, 1e-200]
    found = factorise(matrix)
    assert isinstance(found.lu.core, IteratedCore)
    for solved in found.solve(matrix @ x), found.lu.solve(matrix.T @ x, transpose=True):
        assert (abs(solved - x) <= 1e-11 * abs(x).max(axis=0)).all()
    assert "exact" not in vars(found.lu.core)
    assert found.sign == np.linalg.slogdet(matrix.toarray()).sign


@pytest.mark.parametrize("decades", [1, 3, 8])
def test_bad_scaling_does_not_spoil_iteration(eager, decades):
    rng = np.random.default_rng(4)
    plain = prices(rng)
    size = plain.shape[0]
    x, rows, columns = (
        rng.normal(size=size),
        matrices.units(size, rng, 12),
        matrices.units(size, rng, decades),
    )
    found = factorise(matrices.rescaled(plain, rows, columns))
    np.testing.assert_allclose(found.solve(rows * (plain @ x)) * columns, x, atol=1e-10)


@pytest.mark.parametrize("gap", [0, 1e-12, 1e-9])
def test_a_free_price_level_is_refused_without_a_dense_core(eager, gap, monkeypatch):
    monkeypatch.setattr(IteratedCore, "exact", property(lambda _: pytest.fail("the core was factored")))
    matrix = prices(np.random.default_rng(5), 1 - gap)
    with pytest.raises(SingularMatrix) as caught:
        factorise(matrix)
    assert len(caught.value.columns) == matrix.shape[0]


def test_a_nearly_free_price_level_is_solved(eager):
    matrix = prices(np.random.default_rng(5), 1 - 1e-5)
    found = factorise(matrix)
    assert isinstance(found.lu.core, IteratedCore)
    np.testing.assert_allclose(found.solve(np.full(matrix.shape[0], 1e-5)), 1, rtol=1e-8)


def test_a_core_that_does_not_converge_is_factored(eager):
    rng = np.random.default_rng(6)
    matrix = prices(rng)
    matrix.data = np.where(matrix.data == 1, 1, rng.uniform(-1, 1, matrix.nnz))
    x = rng.normal(size=matrix.shape[0])
    found = factorise(matrix)
    assert isinstance(found.lu.core, DenseCore)
    np.testing.assert_allclose(found.solve(matrix @ x), x, atol=1e-8)


def test_iteration_that_fails_later_gives_way_to_exact_factors(eager, monkeypatch):
    rng = np.random.default_rng(7)
    matrix = prices(rng)
    x, found = rng.normal(size=matrix.shape[0]), factorise(matrix)
    monkeypatch.setattr(iterated, "MOST_ITERATIONS", 2)
    np.testing.assert_allclose(found.lu.solve((matrix @ x)[:, None])[:, 0], x, atol=1e-10)
    assert "exact" in vars(found.lu.core)


def test_an_iterated_core_serves_later_matrices(eager):
    rng, solver = np.random.default_rng(8), Solver()
    first = prices(rng)
    for matrix in first, matrices.drifted(first, rng, 0.01):
        x = rng.normal(size=first.shape[0])
        np.testing.assert_allclose(solver.solve(matrix, matrix @ x), x, atol=1e-8)
    assert solver.factorisations == 1


@pytest.mark.parametrize("seed", range(10))
def test_a_matching_is_as_large_as_the_rank_of_random_values(seed):
    rng = np.random.default_rng(seed)
    dense = rng.normal(size=(60, 60)) * (rng.random((60, 60)) < 0.01 * seed)
    partners = match_rows(matrices.tidy(dense))
    rows = np.flatnonzero(partners >= 0)
    assert dense[rows, partners[rows]].all()
    assert len(rows) == len(set(partners[rows])) == np.linalg.matrix_rank(dense)


def test_thinning_leaves_a_pattern_that_can_be_factored():
    matrix = matrices.tidy([[1, 1e-3, 0], [1, 0, 1e-3], [0, 1, 1]])
    thin = thinned(matrix, 0.05)
    assert thin.nnz == 5
    assert abs(np.linalg.det(thin.toarray())) == pytest.approx(1, abs=0.01)


def test_a_shuffled_band_is_found_and_not_condensed_for_long():
    rng = np.random.default_rng(9)
    size, offsets = 5000, range(-8, 9)
    diagonals = [rng.uniform(-1, 1, size - abs(k)) + 17 * (k == 0) for k in offsets]
    matrix = shuffled(matrices.tidy(sparse.diags_array(diagonals, offsets=offsets)), rng)
    assert 4 <= band_width(matrix) <= 24
    found, x = factorise(matrix), rng.normal(size=size)
    assert isinstance(found.lu.core, SparseCore)
    assert len(found.lu.upper) <= 1
    np.testing.assert_allclose(found.solve(matrix @ x), x, atol=1e-12)


def test_a_band_that_is_singular_by_its_pattern_names_its_rows():
    rng, size, offsets = np.random.default_rng(12), 2000, range(-8, 9)
    diagonals = [rng.uniform(-1, 1, size - abs(k)) + 17 * (k == 0) for k in offsets]
    matrix = sparse.diags_array(diagonals, offsets=offsets, format="lil")
    matrix[1000:1009] = 0
    matrix[1000:1009, 1000:1008] = rng.uniform(1, 2, (9, 8))
    with pytest.raises(SingularMatrix) as caught:
        factorise(matrices.tidy(matrix))
    assert caught.value.structural
    assert sorted(caught.value.rows) == list(range(1000, 1009))


def test_threads_do_not_change_the_condensation():
    rng = np.random.default_rng(10)
    matrix = matrices.intertemporal(1000, 80, 5, rng)
    x, orders = rng.normal(size=matrix.shape[0]), []
    for count in 1, 3:
        with threads.using(count):
            found = factorise(matrix)
        orders.append(found.lu.columns)
        np.testing.assert_allclose(found.solve(matrix @ x), x, atol=1e-9)
    np.testing.assert_array_equal(*orders)


@pytest.mark.parametrize(
    ("free", "message"),
    [(4e5, "factoring 1,152 equations needs about 1 MB"), (2e6, r"condens.* but only 2 MB is available")],
)
def test_factors_that_will_not_fit_are_refused_beforehand(monkeypatch, free, message):
    monkeypatch.setattr(memory, "NOT_WORTH_ASKING", 0)
    monkeypatch.setattr(memory, "available", lambda: free)
    with pytest.raises(TooLarge, match=message):
        factorise(prices(np.random.default_rng(11)))
