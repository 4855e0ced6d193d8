"""Each nonlinear solver by itself, so that no later rung can hide its failure."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from linsolve.errors import SolveError
from linsolve.methods import interior_point, least_squares
from linsolve.methods.active_set import NotConverged, active_set_newton
from linsolve.methods.conditions import Jacobian, Region
from linsolve.methods.curvature import least_curved
from linsolve.methods.finish import finish
from linsolve.methods.shifted import recover_small_terms
from linsolve.methods.track import Care, Tracker


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


class Orthant:
    """0 <= z, 0 <= f(z), with one of each pair zero. `parts` gives the terms that add up to f, a row for each."""

    equations = 0

    def __init__(self, size, parts):
        self.pairs, self.parts, zeros = size, parts, np.zeros(size)
        self.region = Region(zeros, zeros + np.inf, zeros == 0, np.arange(size), zeros)

    def values(self, z):
        if not np.isfinite(values := np.concatenate([z, np.sum(self.parts(z), axis=0)])).all():
            raise SolveError("undefined")
        return values

    def terms(self, z):
        return np.concatenate([np.abs(z), np.abs(self.parts(z)).sum(axis=0)])

    def jacobian(self, z):
        """By complex steps, which are exact."""
        self.values(z)
        steps = np.diag(1e-12 * np.where(z == 0, 1, z))
        columns = [np.sum(self.parts(z + 1j * step), axis=0).imag / step.sum() for step in steps]
        return sparse.csr_array(np.vstack([np.eye(z.size), np.transpose(columns)]))


# x^2 + y - 4 and x + y - 1 are met by x = 2 and y = 0.
CURVED = Orthant(2, lambda z: [[z[0] ** 2, z[0]], [z[1], z[1]], [-4, -1]])


def test_derivatives_from_where_the_terms_were_huge_excuse_no_residual():
    problem, far = Orthant(1, lambda z: [z**2, [-4]]), np.array([1e10])
    old = Jacobian(problem, far, problem.values(far))
    found = active_set_newton(problem, np.array([3.0]), np.array([False]), old)
    assert found.z == pytest.approx([2], abs=1e-12)


def test_active_set_newton_mends_a_wrong_state_and_converges_quadratically():
    found = active_set_newton(CURVED, np.array([1.5, 0.5]), np.array([False, False]))
    assert found.z == pytest.approx([2, 0], abs=1e-12)
    assert found.held.tolist() == [False, True]
    assert 0 < found.iterations <= 7


def test_active_set_newton_gives_up_without_a_solution():
    with pytest.raises(NotConverged):
        active_set_newton(Orthant(1, lambda z: [-z, [-1]]), np.ones(1), np.array([False]))


def test_the_interior_point_method_reads_the_states_from_far_away():
    points = interior_point.iterates(CURVED, np.array([50.0, 50.0]), None)
    point = next(one for one in points if max(one.residual, one.gap) < 1e-12)
    assert point.z == pytest.approx([2, 0], abs=1e-6)
    assert point.held.tolist() == [False, True]


def cobb_douglas(price):
    """Inputs cost 1 and 4, so a unit of SQRT(K*L) costs 4."""
    return Orthant(2, lambda z: [[1, 4], -price / 2 * np.sqrt(z[::-1] / z)])


@pytest.mark.parametrize("mix", [[4, 1], [1, 1]], ids=["cheapest mix", "another mix"])
def test_a_corner_holds_only_if_no_mix_pays(mix):
    z, held = 1e-6 * np.array(mix), np.array([True, True])
    with pytest.raises(NotConverged):
        active_set_newton(cobb_douglas(4.01), z, held)
    found = active_set_newton(cobb_douglas(1.9 if mix[0] == 1 else 3.99), z, held)
    assert found.shut.all() and not found.infinite.any()
    assert found.z == pytest.approx([0, 0], abs=1e-20)


def test_a_small_cost_is_recovered_beside_a_huge_price():
    """Two routes cost 1e15 and 2.5 or 2.375 more. One unit is wanted, and z[2] is its price."""
    routes = Orthant(3, lambda z: [[1e15 - z[2], 1e15 - z[2], z[0] + z[1]], [2.5, 2.375, -1]])
    routes.terms = lambda z: np.concatenate([z, [2.5 + z[2], 2.375 + z[2], 1 + z[0] + z[1]]])
    dear = active_set_newton(routes, np.array([1, 0, 1e15 + 2.5]), np.array([False, True, False]))
    assert dear.z[:2] == pytest.approx([1, 0])
    assert recover_small_terms(dear, np.array([False, False, True])).z[:2] == pytest.approx([0, 1])


def test_least_squares_finds_the_root_within_the_bounds():
    """The circle of radius 5 meets y = x + 1 at (3, 4) and (-4, -3)."""
    equations = SimpleNamespace(
        lower=np.zeros(2),
        upper=np.full(2, np.inf),
        products=np.zeros(0, int),
        residuals=lambda z: np.array([z @ z - 25, z[1] - z[0] - 1]),
        jacobian=lambda z: sparse.csr_array([2 * z, [-1, 1]]),
    )
    *_, last = least_squares.iterates(equations, np.array([0.1, 0.1]), spsolve)
    assert last.z == pytest.approx([3, 4], rel=1e-9)


class Cubic:
    """x^3 - 3x goes from -18 to 18, so x goes from -3 to 3 and folds at -1 and 1. The state is x and t."""

    start, factors, factor_sizes = np.array([-3.0, 0.0]), np.zeros((2, 0), int), np.ones((2, 0))

    def directions(self, state, zero=None, moving=True, fresh=True):
        x, t = state
        slope, miss = 3 * x**2 - 3, x**3 - 3 * x + 18 - 36 * t
        tangent, correction = moving * np.array([36 / slope, 1]), np.array([-miss / slope, 0])
        return SimpleNamespace(
            tangent=tangent, correction=correction, residual=abs(miss) / 36, sign=np.sign(slope)
        )

    def weights(self, state):
        return np.array([1.0, 0.0])

    def safe_share(self, state, change):
        return 1.0


def test_continuation_goes_round_two_folds_and_newton_finishes():
    tracker = Tracker(path := Cubic(), Care(stride=0.3, tolerance=0.003))
    near = next(point for point in tracker.points(path.directions(path.start)) if point.u < 0.02)
    assert tracker.folded
    root = finish(path, near)
    assert root.state == pytest.approx([3, 1], rel=1e-12)
    assert root.iterations <= 5


@pytest.mark.parametrize(("normal", "bend"), [([1.0, 0.0], -1), ([0.0, 1.0], 2)])
def test_the_least_curvature_keeps_to_the_constraint(normal, bend):
    hessian, normals = sparse.csr_array(np.diag([2.0, -1.0])), sparse.csr_array(np.transpose([normal]))
    move, found = least_curved(hessian, np.zeros(2, int), normals, np.array([False]))
    assert found == pytest.approx([bend])
    assert move @ normal == pytest.approx(0, abs=1e-9)
