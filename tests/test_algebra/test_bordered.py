"""Small blocks with a border, against dense LAPACK."""

import numpy as np
import pytest
from benchmarks import workloads
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import linsolve
from linsolve.algebra import factorise
from linsolve.algebra.bordered import BorderedLU, with_blocks
from linsolve.algebra.singular import SingularMatrix
from linsolve.algebra.small_blocks import find_blocks

quick = settings(max_examples=30, deadline=None, derandomize=True, database=None)
generators = st.integers(0, 10**6).map(np.random.default_rng)
block_sizes = st.lists(st.integers(1, 6), min_size=1, max_size=3)


def tied(sizes, border, rng, count=40):
    """Dense. Each block has a pattern of its own, and most of the border's rows and columns touch it."""
    blocks = []
    for size in np.repeat(sizes, count):
        cycle = np.eye(size) + np.roll(np.eye(size), 1, axis=0)
        blocks.append(rng.normal(size=(size, size)) * (cycle + (rng.random((size, size)) < 0.3) > 0))
    matrix = np.pad(sparse.block_diag(blocks).toarray(), (0, border))
    for k in range(len(matrix) - border, len(matrix)):
        matrix[k], matrix[:, k] = rng.normal(size=(2, len(matrix))) * (rng.random((2, len(matrix))) < 0.9)
    return matrix


def shuffled(matrix, rng):
    return matrix[rng.permutation(len(matrix))][:, rng.permutation(len(matrix))]


def with_its_blocks(dense):
    matrix = sparse.csr_array(dense)
    blocks = find_blocks(matrix)
    assert blocks is not None
    return with_blocks(matrix, blocks)


@quick
@given(block_sizes, st.integers(0, 4), generators)
def test_solutions_and_sign_agree_with_dense_algebra(sizes, border, rng):
    dense = shuffled(tied(sizes, border, rng), rng)
    matrix, rhs = with_its_blocks(dense), rng.normal(size=(len(dense), 2))
    assert len(matrix.blocks.rows) == border
    lu = BorderedLU(matrix, matrix.blocks)
    for transpose in (False, True):
        expected = np.linalg.solve(dense.T if transpose else dense, rhs)
        np.testing.assert_allclose(lu.solve(rhs, transpose), expected, atol=1e-8 * abs(expected).max())
    assert lu.sign() == np.linalg.slogdet(dense).sign


@quick
@given(block_sizes, generators)
def test_blocks_serve_other_values_and_any_scale_of_the_rows(sizes, rng):
    matrix = with_its_blocks(shuffled(tied(sizes, 2, rng), rng))
    matrix.data[:] = rng.normal(size=matrix.nnz)
    dense, x = matrix.toarray(), rng.normal(size=(matrix.shape[0], 3))
    matrix.data *= np.repeat(10 ** rng.uniform(-9, 9, len(x)), np.diff(matrix.indptr))
    found = factorise(matrix, strict=False)
    assert isinstance(found.lu, BorderedLU)
    np.testing.assert_allclose(found.solve(matrix @ x), x, atol=1e-7)
    assert found.sign == np.linalg.slogdet(dense).sign


def test_rare_sizes_and_parts_that_are_not_square_join_the_border():
    rng = np.random.default_rng(0)
    dense = sparse.block_diag([tied([3], 0, rng, 80), rng.normal(size=(5, 5)), rng.normal(size=(1, 2))])
    dense = np.vstack([dense.toarray(), rng.normal(size=247)])
    matrix, x = with_its_blocks(dense), rng.normal(size=(247, 1))
    assert matrix.blocks.rows.tolist() == list(range(240, 247))
    np.testing.assert_allclose(BorderedLU(matrix, matrix.blocks).solve(dense @ x), x, atol=1e-9)


@pytest.mark.parametrize("gap", [0, 2e-16, 1e-13, 1e-8])
def test_a_block_that_is_singular_alone_does_no_harm(gap):
    rng = np.random.default_rng(1)
    dense = tied([2], 2, rng, 150)
    dense[:2, :2], dense[:2, -2:], dense[-2:, :2] = [[1, 1], [1, 1 + gap]], np.eye(2), np.eye(2)
    found, x = factorise(with_its_blocks(dense)), rng.normal(size=len(dense))
    np.testing.assert_allclose(found.solve(dense @ x), x, atol=1e-9)
    assert found.sign == np.linalg.slogdet(dense).sign


@pytest.mark.parametrize("gap", [0, 1e-10])
def test_a_singular_border_is_refused_with_its_rows(gap):
    rng = np.random.default_rng(2)
    dense = tied([3], 2, rng, 100)
    dense[-1] = 0.3 * dense[-2] * (1 + gap * rng.normal(size=len(dense)))
    with pytest.raises(SingularMatrix) as caught:
        factorise(with_its_blocks(dense))
    assert sorted(caught.value.rows) == [300, 301]


def test_a_chain_has_no_small_blocks():
    assert find_blocks(sparse.csr_array(sparse.eye_array(900) + sparse.eye_array(900, k=1))) is None


@pytest.mark.parametrize("market", [workloads.plants, workloads.oligopoly])
def test_a_market_of_many_plants_is_tracked_by_its_blocks(market, tmp_path, monkeypatch):
    signs, sign = [], BorderedLU.sign
    monkeypatch.setattr(BorderedLU, "sign", lambda lu: signs.append(sign(lu)) or signs[-1])
    job = market(tmp_path, 400)
    solution = linsolve.solve(workloads.HERE / f"{market.__name__}.tab", tmp_path / "shocks.yaml")
    solution.write(tmp_path / "solution.h5")
    job.check()
    assert len(signs) > 5
