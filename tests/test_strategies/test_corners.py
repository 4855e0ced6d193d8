"""Corners at zero, where a power below 1, a ratio or a logarithm has no derivative."""

import pytest
from support.models import LEVELS, solve

from linsolve import SolveError

CHANGES = LEVELS + "Variable (default=change);"


def final(solution, *names):
    return pytest.approx([float(solution[name].final) for name in names], rel=1e-9, abs=1e-12)


def move(text, name, level):
    return solve(text, name, {name: {"final_level": level}})


def nation(capital, steel="KS^[2/3]*LS^[1/3]", cloth="KC^[1/3]*LC^[2/3]", head=CHANGES):
    return f"""{head} Variable KS; LS; KC; LC; K; Formula K = {capital};
    Agent NATION maximise {steel} + {cloth} choosing KS >= 0, LS >= 0, KC >= 0, LC >= 0
      subject to CAPITAL: KS + KC <= K, LABOUR: LS + LC <= 1;"""


def home(utility, income):
    return f"""{CHANGES} Variable F; G; INCOME; Formula INCOME = {income};
    Agent HOME maximise {utility} choosing F >= 0, G >= 0 subject to BUDGET: F + 2*G <= INCOME;"""


# Steel uses 2 of capital a worker and cloth 1/2, so both are made only while K is between those.
@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (1, 8, [8, 0, 0]),
        (8, 1, [2 / 3, 1 / 3, 2 / 3]),
        (8, 27, [27, 0, 0]),
        (8, 0.25, [0, 0.25, 1]),
        (8, 1.99, [5.96 / 3, 0.01 / 3, 0.02 / 3]),
    ],
    ids=["shuts", "opens", "stays shut", "the other shuts", "barely opens"],
)
def test_a_cobb_douglas_sector(before, after, expected):
    assert final(move(nation(before), "K", after), "KS", "KC", "LC") == expected


def firms(start):
    return f"""{CHANGES} Variable P; W; R; LA; KA; LB; KB; Formula {start};
    Agent A maximise P*LA^0.3*KA^0.7 - W*LA - R*KA choosing LA >= 0, KA >= 0;
    Agent B maximise LB^0.7*KB^0.3 - W*LB - R*KB choosing LB >= 0, KB >= 0;
    Market LABOUR 100 - LA - LB paired with W >= 0; Market CAPITAL 100 - KA - KB paired with R >= 0;"""


def test_a_firm_shuts_when_markets_set_the_prices_of_its_factors():
    # With all the factors in B they earn its shares, and A's unit cost is 0.71.
    assert final(move(firms("P = 1"), "P", 0.5), "W", "R", "LA", "KB") == [0.7, 0.3, 0, 100]


def test_a_firm_opens_from_zeros_in_the_data():
    text = firms("P = 0.5; W = 0.7; R = 0.3; LA = 0; KA = 0; LB = 100; KB = 100")
    assert final(move(text, "P", 1), "W", "LA", "KA") == [0.3**0.3 * 0.7**0.7, 30, 70]


def test_a_sector_in_percent_changes_falls_by_all_it_had():
    solution = move(nation(1, head=LEVELS), "K", 8)
    assert float(solution["p_KC"].values) == pytest.approx(-100)
    assert final(solution, "NATION", "MU_CAPITAL", "MU_LABOUR") == [4, 1 / 3, 4 / 3]


def test_a_ces_sector_shuts():
    text = nation(8, "[0.8/KS + 0.2/LS]^[-1]", "[0.2/KC + 0.8/LC]^[-1]")
    assert final(solve(text, "K"), "NATION", "KC", "LC") == [1 / 0.3, 0, 0]


def test_a_sector_with_decreasing_returns_never_shuts():
    """The marginal product 0.5/SQRT(X) meets the cost at X = 1/(4*COST^2), however high that is."""
    text = f"{CHANGES} Variable X; COST; Formula COST = 1; Agent A maximise SQRT(X) - COST*X choosing X >= 0;"
    assert float(move(text, "COST", 1e6)["X"].final) == pytest.approx(0.25e-12, rel=1e-9, abs=0)


BOTH = "K = 1; KS = 2/3; LS = 1/3; KC = 1/3; LC = 2/3; R = 2/3*0.5^[1/3]; W = R;"
ONLY_STEEL = "K = 8; KS = 8; LS = 1; KC = 0; LC = 0; R = 1/3; W = 4/3;"


@pytest.mark.parametrize(
    ("data", "capital", "expected"),
    [(BOTH, 8, [0, 0, 1 / 3]), (ONLY_STEEL, 1, [1 / 3, 2 / 3, 2 / 3 * 0.5 ** (1 / 3)])],
    ids=["shuts", "opens"],
)
def test_a_sector_written_as_complementarities(data, capital, expected):
    text = f"""{CHANGES} Variable KS; LS; KC; LC; K; R; W;
    Formula {data}
    Complementarity (variable=KS, lower_bound=0) A R - 2/3*[LS/KS]^[1/3];
    Complementarity (variable=LS, lower_bound=0) B W - 1/3*[KS/LS]^[2/3];
    Complementarity (variable=KC, lower_bound=0) C R - 1/3*[LC/KC]^[2/3];
    Complementarity (variable=LC, lower_bound=0) D W - 2/3*[KC/LC]^[1/3];
    Equation CAPITAL KS + KC = K; LABOUR LS + LC = 1;"""
    assert final(move(text, "K", capital), "KC", "LC", "R") == expected


@pytest.mark.parametrize(("cost", "profit"), [(0.9, 0.1), (1.1, 0)])
def test_a_loss_on_one_mix_does_not_shut_a_sector_that_is_not_concave(cost, profit):
    """Equal amounts earn 0.71 a unit, and either one alone earns 1."""
    text = f"""{CHANGES} Variable X; Y; COST; Formula COST = {cost}; X = 1e-30; Y = 1e-30;
    Agent A maximise SQRT(X^2 + Y^2) - COST*[X + Y] choosing 0 <= X <= 1, 0 <= Y <= 1;"""
    assert final(solve(text, "COST"), "A") == [profit]


@pytest.mark.parametrize(("before", "after"), [(0, 4), (4, 0)])
def test_a_household_with_no_income(before, after):
    solution = move(home("F^0.5*G^0.5", before), "INCOME", after)
    assert final(solution, "F", "G", "HOME") == [after / 2, after / 4, after / 8**0.5]
    assert not any("mean nothing" in warning for warning in solution.warnings)


@pytest.mark.parametrize(
    ("utility", "infinite"),
    [("SQRT(F) + SQRT(G)", "c_MU_BUDGET"), ("LOGE(F) + LOGE(G)", "c_MU_BUDGET, c_HOME")],
)
def test_what_is_infinite_with_no_income_is_named(utility, infinite):
    solution = solve(home(utility, 0), "INCOME")
    assert final(solution, "F", "G") == [0, 0]
    assert any(f"given for {infinite} mean nothing" in warning for warning in solution.warnings)


def test_an_infinite_price_is_no_solution():
    text = f"""{CHANGES} Variable X; P; SUPPLY; Formula X = 1; P = 1; SUPPLY = 0;
    Complementarity (variable=X, lower_bound=0) DEMAND P - 1/X; Equation MARKET X = SUPPLY;"""
    with pytest.raises(SolveError, match="no solution"):
        solve(text, "SUPPLY")


def test_limits_that_read_zero_against_zero_leave_only_their_rents_free():
    text = f"""{CHANGES} Set ROUTE (road, rail, canal, air); Coefficient (all,r,ROUTE) OPEN(r);
    Variable (all,r,ROUTE) SHIP(r); (all,r,ROUTE) RENT(r); WANT;
    Formula (all,r,ROUTE) OPEN(r) = IF($POS(r) <= 2, 1); WANT = 2;
      (all,r,ROUTE) SHIP(r) = OPEN(r)*WANT; (all,r,ROUTE) RENT(r) = 0;
    Equation DEMAND (all,r,ROUTE) SHIP(r) = OPEN(r)*[WANT - RENT(r)];
    Complementarity (variable=RENT, lower_bound=0) LIMIT (all,r,ROUTE) OPEN(r)*3*$POS(r) - SHIP(r);"""
    assert move(text, "WANT", 5)["SHIP"].final == pytest.approx([3, 5, 0, 0])
