"""Large models are solved by blocks of equations. Here small ones are, and must give what their whole matrix gives."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.random_blocks import random_model

import linsolve
import tablo
from linsolve import InputError, SolveError
from linsolve.system import system
from linsolve.system.blocks import core_matrix, forms, plan, solver, sweep

GOODS = 300
# A CES household. Nothing depends on its spending, which is reported in two layers.
HOUSEHOLD = f"""
Set COM (c1-c{GOODS});
Coefficient (all,i,COM) V(i); TOTAL; (all,i,COM) MOVED(i); (all,i,COM) (parameter) V0(i);
Formula (initial) (all,i,COM) V(i) = $pos(i); (initial) (all,i,COM) V0(i) = V(i);
  TOTAL = sum(i,COM, V(i)); (all,i,COM) MOVED(i) = V(i) - V0(i);
Variable y; cpi; (all,i,COM) p(i); (all,i,COM) x(i); (all,i,COM) w(i);
  (change) (all,i,COM) d_v(i); (change) (all,i,COM) d_square(i);
Update (all,i,COM) V(i) = p(i)*x(i);
Equation E_x (all,i,COM) x(i) = y - cpi - 3*[p(i) - cpi];
  E_cpi TOTAL*cpi = sum(i,COM, V(i)*p(i));
  E_w (all,i,COM) w(i) = p(i) + x(i);
  E_d_v (all,i,COM) 100*d_v(i) = V(i)*w(i);
  E_d_square (all,i,COM) d_square(i) = 2*MOVED(i)*d_v(i);
"""
RISES = np.linspace(-10, 30, GOODS)


class Route:
    """Chooses how models are solved, and notes the systems that were."""

    def __init__(self, monkeypatch):
        self.monkeypatch, self.systems, self.solvers = monkeypatch, [], []
        for kind, made in ((system.System, self.systems), (solver.BlockSolver, self.solvers)):
            self._note(kind, made)
        self.by_blocks()

    def _note(self, kind, made):
        real = kind.__init__
        self.monkeypatch.setattr(kind, "__init__", lambda one, *given: real(one, *given) or made.append(one))

    def by_blocks(self, big=1):
        self.monkeypatch.setattr(system, "LARGE", 1)
        for module in (forms, plan, sweep, core_matrix):
            self.monkeypatch.setattr(module, "BIG", big)

    def by_matrix(self):
        self.monkeypatch.setattr(system, "LARGE", 10**9)

    @property
    def built_a_matrix(self):
        return "matrix" in vars(self.systems[-1])

    def both(self, solve, big=1):
        self.by_matrix()
        expected = solve()
        self.by_blocks(big)
        return expected, solve()

    def refusals(self, solve):
        def message():
            with pytest.raises((SolveError, InputError)) as caught:
                solve()
            return str(caught.value)

        return self.both(message)


@pytest.fixture(autouse=True)
def route(monkeypatch):
    return Route(monkeypatch)


def run(more="", **settings):
    simulation = {"closure": {"exogenous": ["y p"]}, "shocks": {"y": 5, "p": RISES.tolist()}, **settings}
    return linsolve.solve(tablo.parse(HOUSEHOLD + more), simulation)


def spending_change():
    before = np.arange(1.0, GOODS + 1)
    weights = before * (1 + RISES / 100) ** -2
    return 1.05 * before.sum() * weights / weights.sum() - before


FIXED = {"method": "gragg", "steps": [4, 8, 16]}


@pytest.mark.parametrize(
    "settings",
    [
        FIXED,
        FIXED | {"subintervals": 2},
        {},
        {"subtotals": {"y": ["y"], "p": ["p"]}},
        {"contributions": ["cpi"]},
    ],
)
def test_a_household_gives_the_closed_form(settings, route):
    solution = run(**settings)
    np.testing.assert_allclose(solution["d_v"].values, spending_change(), rtol=1e-5, atol=1e-6)
    # This coefficient starts at zero.
    np.testing.assert_allclose(solution["d_square"].values, spending_change() ** 2, rtol=1e-4, atol=1e-4)
    assert not route.built_a_matrix


@settings(
    max_examples=60, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
@given(st.integers(0, 10**6), st.sampled_from([1, 1, 4, 13]))
def test_random_models_give_what_their_whole_matrix_gives(route, seed, big):
    text, simulation, variables = random_model(seed)
    shocked = list(simulation["shocks"])
    simulation |= {"method": "euler", "steps": 3, "subtotals": {"one": shocked[::2], "two": shocked[1::2]}}
    model, simulation["contributions"] = tablo.parse(text), ["v0", list(variables)[-1]]
    expected, found = route.both(lambda: linsolve.solve(model, simulation), big)
    assert not route.built_a_matrix
    for name in expected:
        np.testing.assert_allclose(found[name].values, expected[name].values, atol=1e-7, err_msg=name)
        np.testing.assert_allclose(found[name].subtotals, expected[name].subtotals, atol=1e-7, err_msg=name)
    for name, parts in expected.contributions.shocks.items():
        np.testing.assert_allclose(found.contributions.shocks[name], parts, atol=1e-5, err_msg=name)
    # A wrong matrix of the core would only slow the iteration, so it is tested by itself.
    own = route.solvers[-1].sweep
    if own.size:
        own.x[:], core = 0, np.random.default_rng(0).normal(size=own.size)
        np.testing.assert_allclose(core_matrix.core_matrix(own) @ core, own.residual(core), atol=1e-12)
    whole, blocks = route.systems[-2:]
    # Where two terms have the same component, the matrix sees only their sum.
    ratios = blocks.scale(blocks.start) / whole.scale(whole.start)
    assert 0.2 < ratios.min() <= ratios.max() < 5


def test_the_error_is_that_of_the_shortest_run_to_fail():
    with pytest.raises(SolveError, match="of the 4-step run"):
        run('Assertion # little moved # MOVED("c300") > -30;', **FIXED)


LATE = 'MOVED("c300") > -30'


@pytest.mark.parametrize(
    "more",
    [
        # From the start: shares that add up to 1, a twin equation, and the same among equations that no shock reaches.
        "Variable z; (all,i,COM) q(i); Equation E_q (all,i,COM) q(i) = z + y; E_z TOTAL*z = sum(i,COM, V(i)*q(i));",
        "Variable z; (all,i,COM) q(i); Equation E_q (all,i,COM) q(i) = z; E_z TOTAL*z = sum(i,COM, V(i)*q(i));",
        "Variable z; u; Equation E_z z + u = cpi; E_u 2*z + 2*u = 2*cpi;",
        "Variable z; (all,i,COM) q(i); (all,i,COM) r(i); (all,i,COM) s(i); Equation E_q (all,i,COM) q(i) = 0.3*z;"
        " E_r (all,i,COM) r(i) = 0.1*z; E_s (all,i,COM) s(i) = q(i) - 3*r(i); E_z sum(i,COM, s(i)) = 0;",
        "Variable (all,i,COM) z(i); Equation E_z (all,i,COM) IF[$pos(i) > 1, z(i)] = 0;",
        # Along the way: a leaf, an idle variable, a definition, and a core that no shock reaches.
        f"Variable z; Equation E_z IF[{LATE}, z] = cpi;",
        f"Variable z; Equation E_z IF[{LATE}, z] = 0;",
        f"Variable z; u; Equation E_z IF[{LATE}, z] = 0.5*u; E_u u = IF[{LATE}, 0.5*z];",
        f"Variable z; u; Equation E_z z = [1 + IF[{LATE}, 1]]*u; E_u u = z;",
        # Undefined coefficients, and a reference outside its set.
        'Variable z; Equation E_z z = cpi/MOVED("c1");',
        'Variable z; u; Equation E_z z = 0; E_u u = z/MOVED("c1");',
        'Variable z; Equation E_z z = LOGE(30 + MOVED("c300"))*cpi;',
        "Set (intertemporal) T (t1-t3); Variable (all,t,T) z(t); Equation E_z (all,t,T) z(t) = 0.5*z(t+1) + cpi;",
    ],
)
def test_a_model_is_refused_as_its_whole_matrix_refuses_it(more, route):
    expected, found = route.refusals(lambda: run(more, **FIXED))
    assert found == expected


def test_large_changes_bring_new_factors(route):
    text = """Set C (c1-c1200); Coefficient (all,i,C) S(i); Formula (initial) (all,i,C) S(i) = 1;
    Variable (all,i,C) g(i); (change) (all,i,C) x(i); (change) z; Update (all,i,C) S(i) = g(i);
    Equation E_x (all,i,C) S(i)*x(i) + 1e-4*sum(j,C: $pos(j) = $pos(i), x(j)) = z;"""
    growth = np.random.default_rng(0).uniform(-99, 9000, 1200)
    simulation = {
        "closure": {"exogenous": "g z"},
        "shocks": {"z": 1, "g": growth},
        "method": "euler",
        "steps": 2,
    }
    solution = linsolve.solve(tablo.parse(text), simulation)
    np.testing.assert_allclose(solution["x"].values, 0.5 / 1.0001 + 0.5 / (1.0001 + growth / 200), rtol=1e-8)
    assert (route.solvers[-1].factorisations > 1, route.built_a_matrix) == (True, False)


@pytest.mark.parametrize("size", [1e-12, 1e9])
def test_the_size_of_the_shocks_does_not_matter(size, route):
    text, simulation, _ = random_model(7)
    simulation["method"], simulation["shocks"] = "johansen", dict.fromkeys(simulation["shocks"], size)
    expected, found = route.both(lambda: linsolve.solve(tablo.parse(text), simulation))
    for name in expected:
        np.testing.assert_allclose(found[name].values, expected[name].values, rtol=1e-7, atol=1e-8 * size)


def test_a_shock_that_is_in_no_equation_is_warned_of():
    simulation = {"closure": {"exogenous": "y p z"}, "shocks": {"y": 1, "z": 1}}
    more = "Coefficient (parameter) NIL; Formula NIL = 0; Variable z; u; Equation E_u u = cpi + NIL*z;"
    (warning,) = linsolve.solve(tablo.parse(HOUSEHOLD + more), simulation).warnings
    assert "The shock to z moves nothing else" in warning


TINY_PART = """
Set I (i1-i8000);
Variable (change) s; (change) total; (change) mean; (change) reported;
  (change) (all,i,I) x(i); (change) (all,i,I) y(i); (change) (all,i,I) u(i); (change) (all,i,I) v(i);
Coefficient L; Formula (initial) L = 1; Update (change) L = s;
Equation E_x (all,i,I) x(i) = s + 0.5*total; E_y (all,i,I) y(i) = 0.5*x(i); E_total total = sum(i,I, y(i))/8000;
  E_u (all,i,I) u(i) = 0.9/L*mean + UNIT*s; E_v (all,i,I) v(i) = u(i); E_mean mean = sum(i,I, v(i))/8000;
  E_reported UNIT*reported = mean;
"""


@pytest.mark.parametrize("unit", ["1e-9", "1e-14"])
@pytest.mark.parametrize("large", [1, 10**9], ids=["blocks", "matrix"])
def test_a_part_in_tiny_units_is_solved_as_well_as_the_rest(route, unit, large):
    route.by_blocks(1000)
    route.monkeypatch.setattr(system, "LARGE", large)
    model = tablo.parse(TINY_PART.replace("UNIT", unit))
    solution = linsolve.solve(model, {"closure": {"exogenous": ["s"]}, "shocks": {"s": 1}})
    # The integral of L/(L - 0.9) from 1 to 2.
    assert solution["reported"].values == pytest.approx(1 + 0.9 * np.log(11), abs=1e-5)
    assert route.built_a_matrix == (large > 1)
