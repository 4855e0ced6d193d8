"""Models on which a careless solver gives a plausible wrong answer."""

import numpy as np
import pytest
from support.models import LEVELS, compute, solve

from linsolve import InputError, SolveError

RISING = "Variable (change) x; (change) y; Coefficient A; Formula (initial) A = 0; Update (change) A = x;"
# A linear equation keeps Newton's method from hiding the integration's errors.
MIXED = LEVELS + "Variable (linear) spare; Equation (linear) E_spare spare = 0;"


@pytest.mark.parametrize("head", [LEVELS, MIXED])
@pytest.mark.parametrize("start", [3, 1])
def test_a_logarithm_may_pass_through_zero(head, start):
    text = f"{head} Variable X; Y; Formula X = {start}; Y = X^2; Equation E LOGE(Y) = 2*LOGE(X);"
    assert solve(text, "X", {"X": -80})["Y"].values == pytest.approx(-96, rel=1e-6)


def test_a_margin_may_pass_through_zero():
    text = MIXED + "Variable R; Q; P; C; Formula P = 2; C = 1; Q = 1; Formula & Equation E R = Q*(P - C);"
    assert solve(text, "P C Q", {"P": -70, "Q": 10})["R"].values == pytest.approx(-144, rel=1e-6)


def test_a_zero_flow_keeps_its_percent_change():
    text = LEVELS + "Variable V; Q; T; Formula T = 1; Q = 0; Formula & Equation E V = Q*(1 + T);"
    assert solve(text, "Q T", {"T": 100})["V"].values == pytest.approx(50, rel=1e-6)


def test_a_bump_that_the_steps_miss_shows_in_the_residuals():
    text = "Variable (change) X; (change) Y; Formula X = -62; Formula & Equation E Y = 1 + CUMNORMAL(X);"
    assert "levels equation E ends off" in solve(MIXED + text, "X", {"X": 150}, steps=[2, 4, 6]).warnings[0]
    assert solve(MIXED + text, "X", {"X": 150})["Y"].final == pytest.approx(2)
    assert solve(LEVELS + text, "X", {"X": 150})["Y"].final == pytest.approx(2)


def test_zeros_in_powers_and_products_have_derivatives():
    text = f"""{LEVELS} Set S (a, b); Coefficient K; Variable (change) Y; (change)(all,i,S) X(i);
    Formula K = 0; (all,i,S) X(i) = $pos(i) - 1; Formula & Equation E Y = K^X("b") + prod(i,S, X(i));"""
    assert solve(text, "X", {"X": 1})["Y"].final == pytest.approx(2)


def test_an_initial_formula_freezes_only_its_own_cells():
    text = f"""{RISING} Set S (a, b); Coefficient (all,i,S) B(i);
    Formula B("a") = 1 + A; Formula (initial) B("b") = 5; Equation E y = [B("a") + B("b")]*x;"""
    assert solve(text, "x", {"x": 1})["y"].values == pytest.approx(6.5)


def test_a_formula_that_alters_updated_data_is_flagged():
    text = "Variable x; y; Coefficient A; Formula (initial) A = 1; Formula A = A/1000; Update A = x; Equation E y = A*x;"
    solution = solve(text, "x", {"x": 1}, method="johansen")
    assert solution["y"].values == pytest.approx(1e-3)
    assert "give A other values when they are redone" in solution.warnings[0]


def test_a_shock_uses_the_level_that_it_names():
    text = """Variable p; Variable (levels, linear_var=p) P1; (levels, linear_var=p) P2; Variable y;
    Formula (initial) P1 = 1; (initial) P2 = 10; Equation E y = p;"""
    assert solve(text, "p", {"P1": {"final_level": 2}})["y"].values == pytest.approx(100)


def test_equations_cannot_come_and_go():
    text = RISING + "Set S (a); Variable (all,i,S) z(i); Equation E y = x; F (all,i,S: A < 0.4) z(i) = x;"
    with pytest.raises(InputError, match="condition on equation F uses A"):
        solve(text, "x", {"x": 1})


def test_subtotals_are_accurate_where_their_total_is_zero():
    solution = solve(
        "Variable x; y; z; Equation E y = 8*x - 8*z;",
        "x z",
        {"x": 900, "z": 900},
        subtotals={"x": "x", "z": "z"},
    )
    assert solution["y"].subtotals == pytest.approx(800 * np.log(10) * np.array([1, -1]), rel=1e-6)


def test_accuracy_does_not_depend_on_the_units():
    text = MIXED + "Variable X; (change) Y; Formula X = 1; Formula & Equation E Y = 1e-9*EXP(X);"
    assert solve(text, "X", {"X": 300})["Y"].final == pytest.approx(1e-9 * np.exp(4), rel=1e-6, abs=0)
    assert solve(text, "X", {"X": 300}, method="johansen").accuracy.poor


@pytest.mark.parametrize("corner", [0.11, 0.37, 0.5, 0.83])
@pytest.mark.parametrize(
    ("term", "integral"),
    [("MAX(A, {})*x", lambda c: c * c + (1 - c * c) / 2), ("IF(A > {}, x)", lambda c: 1 - c)],
)
def test_six_figures_across_a_kink_or_a_jump(term, integral, corner):
    solution = solve(f"{RISING} Equation E y = {term.format(corner)};", "x", {"x": 1})
    assert solution["y"].values == pytest.approx(integral(corner), abs=1e-6)


def test_a_bound_on_a_formula_holds_along_the_path():
    with pytest.raises(SolveError, match=r"B breaks its bound >= 0, 25(\.0\d*)?% of the way"):
        solve(RISING + "Coefficient (ge 0) B; Formula B = 0.5 - A; Equation E y = x;", "x", {"x": 2})


def test_explicit_updates_need_euler():
    text = (
        RISING
        + "Coefficient B; Formula (initial) B = 0; Update (explicit) B = (A + x)^2; Equation E y = B*x;"
    )
    assert solve(text, "x", {"x": 1})["y"].values == pytest.approx(1 / 3, abs=1e-6)
    with pytest.raises(InputError, match="gragg cannot use an explicit update"):
        solve(text, "x", {"x": 1}, method="gragg")


def test_what_counts_steps_needs_them_to_be_given():
    text = RISING + "Coefficient N; Formula (initial) N = 0; Update (change) N = 1; Equation E y = N*x;"
    assert solve(text, "x", {"x": 4}, method="euler", steps=[4])["y"].values == pytest.approx(6)
    with pytest.raises(InputError, match="depend on the number of steps"):
        solve(text, "x", {"x": 4})


@pytest.mark.parametrize("start", ["0.1 + 0.2", "0.7 - 0.4"])
def test_a_cobb_douglas_input_may_be_shocked_to_zero(start):
    text = f"{MIXED} Variable X; Y; Formula X = {start}; Formula & Equation E Y = X^0.6;"
    assert solve(text, "X", {"X": {"change": -0.3}})["Y"].values == pytest.approx(-100, rel=1e-6)


def test_assertions_allow_only_for_32_bit_rounding():
    assert compute("Coefficient A; Formula A = 1.0000001; Assertion A = 1 and not (1 >= A);")["A"] > 1
    with pytest.raises(SolveError, match="assertion fails"):
        compute("Coefficient A; Formula A = 2000001; Assertion A = 2000000;")
