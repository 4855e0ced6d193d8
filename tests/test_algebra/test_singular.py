import pickle

import numpy as np
import pytest
from scipy import sparse
from support import matrices

from linsolve.algebra import SingularMatrix, Solver, factorise

both_paths = pytest.mark.parametrize("size", [12, 800])


def fault(matrix, **options):
    with pytest.raises(SingularMatrix) as caught:
        factorise(matrices.tidy(matrix), **options)
    return caught.value


def embedded(block, size):
    """`block` in the top corner. The other equations use its variables, but it does not use theirs."""
    rng, width = np.random.default_rng(0), np.shape(block)[0]
    uses = sparse.csr_array(rng.normal(size=(size - width, width)))
    whole = [[sparse.csr_array(block), None], [uses, matrices.sound(size - width, rng)]]
    return matrices.tidy(sparse.block_array(whole))


@both_paths
@pytest.mark.parametrize("rounding", [0, 1e-7])
@pytest.mark.parametrize("decades", [0, 6])
@pytest.mark.parametrize("seed", range(3))
def test_free_price_level_is_refused_even_with_a_consistent_shock(size, rounding, decades, seed):
    rng = np.random.default_rng(seed)
    matrix = matrices.drifted(matrices.homogeneous(size, rng), rng, rounding)
    matrix = matrices.rescaled(matrix, matrices.units(size, rng, decades), matrices.units(size, rng, decades))
    for rhs in np.zeros((size, 1)), matrix @ rng.normal(size=(size, 1)):
        with pytest.raises(SingularMatrix) as caught:
            Solver().solve(matrix, rhs)
        assert not caught.value.structural
        assert len(caught.value.columns) > 0.9 * size


@both_paths
@pytest.mark.parametrize("gap", [0, 1e-15, 1e-8])
def test_dependent_rows_are_named(size, gap):
    error = fault(embedded([[1, 2, 0], [3, 6 + gap, 0], [1, 1, 1]], size))
    assert not error.structural
    assert sorted(error.rows) == [0, 1]
    assert sorted(error.columns[:2]) == [0, 1]


@both_paths
@pytest.mark.parametrize("gap", [1e-3, 1e-5])
def test_condition_measures_the_distance_to_singular(size, gap):
    found = factorise(embedded([[1, 1], [1, 1 + gap]], size))
    # Moving each of the four entries by gap/4, a change of length gap/2, closes the gap.
    assert found.condition == pytest.approx(2 / gap, rel=0.02)
    assert sorted(found.weakest()[0][:2]) == [0, 1]


@both_paths
def test_regularised_solver_refuses_only_what_it_cannot_solve(size):
    matrix = embedded([[1, 1], [1, 1 + 2.0**-33]], size)
    solver = Solver(strict=False)
    np.testing.assert_allclose(solver.solve(matrix, matrix @ np.ones((size, 1))), 1, atol=1e-3)
    assert solver.condition > 1e9
    assert not fault(embedded([[1, 1], [1, 1]], size), strict=False).structural


@both_paths
@pytest.mark.parametrize("strict", [True, False])
def test_three_equations_in_two_variables_are_a_structural_fault(size, strict):
    block = [[0.3, 0.7, 0, 0], [0.9, 0.11, 0, 0], [1.3, -1.7, 0, 0], [3.1, 2.3, 0.1, 0.7]]
    error = fault(embedded(block, size), strict=strict)
    assert error.structural
    assert sorted(error.rows) == [0, 1, 2]
    assert {2, 3} <= set(error.columns)
    assert not {0, 1} & set(error.columns)


@pytest.mark.parametrize("seed", range(10))
def test_rounding_does_not_hide_a_structural_fault(seed):
    rng = np.random.default_rng(seed)
    dense = rng.normal(size=(30, 30))
    dense[:11, 10:] = 0
    error = fault(dense[:, ::-1] if seed % 2 else dense.T)
    assert error.structural
    assert sorted(error.rows if seed % 2 else error.columns) == list(range(11))


@both_paths
def test_empty_rows_and_columns_come_first(size):
    matrix = matrices.sound(size, np.random.default_rng(4))
    matrix.data[matrix.indptr[5] : matrix.indptr[6]] = 0
    matrix.data[matrix.indices == 9] = 0
    error = fault(matrix)
    assert (error.structural, error.rows[0], error.columns[0]) == (True, 5, 9)


def test_error_survives_pickling():
    error = pickle.loads(pickle.dumps(fault(np.ones((2, 2)))))  # noqa: S301
    assert str(error) == "the matrix is numerically singular: rows 0, 1; columns 0, 1"
