"""Stationary points that are no optimum, redundant constraints, and conditions with very small terms."""

import numpy as np
import pytest
from support.models import LEVELS, solve

from linsolve import SolveError

HEAD = f"{LEVELS} Variable (default=change);"
both_methods = pytest.mark.parametrize(
    "settings", [{}, {"method": "interior-point"}], ids=["default", "interior"]
)


@both_methods
@pytest.mark.parametrize(
    ("text", "best"),
    [
        (
            "Variable X; Y; Z; Agent A maximise X*Y*Z choosing X >= 0, Y >= 0, Z >= 0 subject to C: X + 2*Y + 3*Z <= 18;",
            6,
        ),
        ("Variable X; Formula X = 0; Agent A maximise X^5 choosing 0 <= X <= 3;", 3),
        ("Variable X; Formula X = 2; Agent A minimise (X - 2)^3 choosing -1 <= X <= 9;", -1),
        (
            "Variable X; Y; Formula X = -3; Y = -4; Agent A maximise 3*X + 4*Y choosing X, Y subject to C: X^2 + Y^2 = 25;",
            3,
        ),
        (
            "Variable X; Y; Formula X = 0; Y = 0; Agent A maximise X*Y choosing "
            "X, Y subject to C: X >= 0, D: Y >= 0, E: X + Y <= 4;",
            2,
        ),
        (
            "Variable X; Y; Z; Agent A minimise X + 2*Y + 1e18*Z choosing 0 <= X "
            "<= 3, 0 <= Y <= 9, Z >= 0 subject to C: X + Y + Z >= 5;",
            3,
        ),
        (
            "Variable X; Y; Agent A maximise [SQRT(X) + 0*LOGE(1 + Y) + IF(1 > 0, 1 - "
            "1)*Y^0.3]^2 choosing X >= 0, Y >= 0 subject to C: X + Y <= 7;",
            7,
        ),
    ],
)
def test_the_optimum_is_reached(text, best, settings):
    solution = solve(HEAD + text, "", **settings)
    assert (solution["X"].final, solution.warnings) == (pytest.approx(best), ())


@both_methods
def test_late_years_are_judged_by_their_own_terms(settings):
    """Each year's use is where 1/USE = 1/8, however little the year counts."""
    text = (
        "Set T size 500; Variable (all,t,T) U(t); Agent A maximise sum(t,T, [LOGE(U(t)) "
        "- U(t)/8]/1.2^$POS(t)) choosing (all,t,T) 1 <= U(t) <= 22;"
    )
    np.testing.assert_allclose(solve(HEAD + text, "", **settings)["U"].final, 8, rtol=1e-9)


def test_one_wrong_direction_among_many_is_found():
    """Along the budget, moving weight between the first two choices lowers the cost without limit."""
    text = """Set I size 420; Variable (all,i,I) X(i); Formula (all,i,I) X(i) = 0;
    Agent A minimise sum(i,I, X(i)^2) + 2.1*X("1")*X("2") choosing (all,i,I) X(i) subject to C: sum(i,I, X(i)) = 0;"""
    text = text.replace('X("1")*X("2")', "sum(i,I: $POS(i) = 1, X(i))*sum(j,I: $POS(j) = 2, X(j))")
    with pytest.raises(SolveError, match="NOT AN OPTIMUM: A is not at a local minimum"):
        solve(HEAD + text, "")


def test_what_is_given_stays_fixed_in_the_test():
    text = HEAD + "Variable X; Agent A maximise [{0}]*X^2 + X - [{0}]*3*GIVEN(X)*X choosing X;"
    solution = solve(text.format(-1), "")
    assert (solution["X"].final, solution.accuracy.poor) == (pytest.approx(-1), False)
    with pytest.raises(SolveError, match="NOT AN OPTIMUM"):
        solve(text.format(1), "")


@both_methods
@pytest.mark.parametrize("objective", ["1 - EXP(-X)"])
def test_a_limit_is_no_maximum(objective, settings):
    with pytest.raises(SolveError, match="A_X"):
        solve(f"{HEAD} Variable X; Agent A maximise {objective} choosing X >= 0;", "", **settings)


@both_methods
@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("Agent C minimise 1e6*X + 1000000.001*Y choosing X >= 0, Y >= 0 subject to B: X + Y >= 10;", 10),
        (
            "Agent C minimise X + 2*Y + 1e9*Z choosing X >= 0, Y >= 0, Z >= 0 subject to B: X + Y + Z >= 9, D: X + Y <= 8;",
            8,
        ),
        ("Agent C maximise LOGE(X) + 1e-10*LOGE(Y) choosing X >= 0, Y >= 0 subject to B: X + 99*Y <= 3;", 3),
    ],
)
def test_small_differences_beside_large_terms_count(text, best, settings):
    declared = "Variable X; Y;" + " Z;" * ("Z" in text)
    assert solve(HEAD + declared + text, "", **settings)["X"].final == pytest.approx(best)


def test_a_numeraire_is_missed_where_prices_and_multipliers_balance():
    text = """Variable P; Q; X; Y; Formula P = 1; Q = 1;
    Agent A maximise LOGE(X*Y) choosing X >= 0, Y >= 0 subject to B: P*X + Q*Y <= P + 2*Q;
    Market MP 1 - X paired with P >= 0; Market MQ 2 - Y paired with Q >= 0;"""
    with pytest.raises(SolveError, match="numeraire"):
        solve(HEAD + text, "")


TRANSPORT = """Variable A; B; C; D; MORE; Formula MORE = 0;
Agent H minimise A + 4*B + 3*C + 2*D choosing A >= 0, B >= 0, C >= 0, D >= 0
subject to N: A + B = 6 + MORE, S: C + D = 4, E: A + C = 5, W: B + D = 5 + MORE;"""


@both_methods
@pytest.mark.parametrize(("more", "flows"), [(0, [5, 1, 0, 4]), (2, [5, 3, 0, 4]), (-3, [3, 0, 2, 2])])
def test_redundant_constraints_leave_only_multipliers_free(more, flows, settings):
    solution = solve(HEAD + TRANSPORT, "MORE", {"MORE": more} if more else {}, **settings)
    assert [solution[name].final for name in "ABCD"] == pytest.approx(flows)
    assert any("redundant" in notice for notice in solution.notices)
    assert not solution.warnings


EXCHANGE = """Variable P; Q; M; A; Formula P = 1; Q = 1; A = 1; Formula & Equation E M = P*A + Q;
Complementarity (variable=P, lower_bound=0) CP A - M/P/2; Complementarity (variable=Q, lower_bound=0) CQ 1 - M/Q/2;"""
INDEX = "Variable (linear, change) v; Equation (linear) E_v v = c_M;"


@pytest.mark.parametrize(
    ("more", "settings"),
    [
        ("", {}),
        ("", {"method": "newton"}),
        ("", {"method": "interior-point"}),
        ("", {"start": "equilibrium"}),
        ("", {"starts": 3}),
        ("", {"subtotals": {"all": ["A"]}}),
        (
            "",
            {
                "complementarity": {"method": "plain", "tolerance": 0.01},
                "steps": [8, 16, 32],
                "method": "euler",
            },
        ),
        (INDEX, {}),
        (INDEX, {"steps": [2, 4, 6]}),
    ],
)
def test_a_missing_numeraire_is_refused_on_every_route(more, settings):
    with pytest.raises(SolveError, match="numeraire"):
        solve(HEAD + EXCHANGE + more, "A", {"A": 0.5}, **settings)
