"""Each form of the agent statements, on problems that can be solved by hand."""

import numpy as np
import pytest
from support.models import LEVELS, solve

import tablo
from linsolve import InputError, SolveError
from tablo.passes.derive_conditions import derive_conditions
from tablo.tree.agents import Agent
from tablo.tree.print_model import print_model

HEAD = f"""{LEVELS} Variable (default=change); Set S (s1-s3); Coefficient (all,i,S) A(i); Formula (all,i,S) A(i) = $pos(i);
Variable (all,i,S) X(i); Formula (all,i,S) X(i) = 1;"""


def both_ways(text, exogenous="", shocks=None):
    """The solution, having checked that the printed conditions read back and give it too."""
    solution = solve(text, exogenous, shocks)
    again = solve(print_model(derive_conditions(tablo.parse(text)).model), exogenous, shocks)
    for name in ("X",):
        assert again[name].final == pytest.approx(solution[name].final, abs=1e-9)
    assert not solution.warnings
    return solution


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        ("minimise sum(i,S, [X(i) - A(i)]^2) choosing (all,i,S) X(i)", [1, 2, 3]),
        ("maximize sum(j,S, A(j)*X(j) - X(j)^2) choosing (all,i,S) 0.6 <= X(i) <= 1.2", [0.6, 1, 1.2]),
        ("maximise sum(i,S, -[X(i) - A(i)]^2) choosing (all,i,S) X(i)", [1, 2, 3]),
        ("minimise sum(i,S, [X(i) - 2]^2) choosing (all,i,S) X(i) >= 2*A(i) - 3", [2, 2, 3]),
        ("minimise sum(i,S, [X(i) - 2]^2) choosing (all,i,S) A(i) >= X(i)", [1, 2, 2]),
        ('minimise sum(i,S, [X(i) - $pos(i)]^2) choosing X("s1") >= 5, (all,i,S: i <> "s1") X(i)', [5, 2, 3]),
        (
            "minimise sum(i,S, X(i)^2) choosing (all,i,S) X(i) subject to PLANE: sum(i,S, A(i)*X(i)) = 28",
            [2, 4, 6],
        ),
        (
            "maximise sum(i,S, A(i)*X(i)) choosing (all,i,S) X(i) subject to BALL: sum(i,S, X(i)^2) <= 56",
            [2, 4, 6],
        ),
        (
            "minimise sum(i,S, X(i)^2) choosing (all,i,S) X(i) subject to LEAST: (all,i,S: A(i) > 1) X(i) >= A(i)",
            [0, 2, 3],
        ),
        (
            "maximise prod(i,S, X(i)^[A(i)/6]) choosing (all,i,S) X(i) subject to COST: sum(i,S, X(i)) <= 12",
            [2, 4, 6],
        ),
    ],
)
def test_one_agent_is_plain_optimisation(problem, expected):
    assert both_ways(f"{HEAD} Agent PLANNER {problem};")["X"].final == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("problem", "multiplier"),
    [
        ("minimise sum(i,S, X(i)^2) choosing (all,i,S) X(i) subject to C: sum(i,S, X(i)) >= 6", 4),
        ("minimise sum(i,S, X(i)^2) choosing (all,i,S) X(i) subject to C: sum(i,S, X(i)) = 6", -4),
        ("minimise sum(i,S, X(i)^2) choosing (all,i,S) X(i) subject to C: 6 = sum(i,S, X(i))", 4),
        ("maximise sum(i,S, LOGE(X(i))) choosing (all,i,S) X(i) subject to C: sum(i,S, X(i)) <= 6", 0.5),
        ("maximise sum(i,S, LOGE(X(i))) choosing (all,i,S) X(i) subject to C: sum(i,S, X(i)) = 6", 0.5),
    ],
)
def test_the_sign_of_a_multiplier(problem, multiplier):
    solution = both_ways(f"{HEAD} Agent PLANNER {problem};")
    assert solution["MU_C"].final == pytest.approx(multiplier)
    assert solution["PLANNER"].final == pytest.approx(12 if "minimise" in problem else 3 * np.log(2))


def test_leads_and_lags():
    """Eating a cake: with logarithmic utility, consumption falls at the rate of discount."""
    text = f"""{LEVELS} Variable (default=change); Set (intertemporal) T (t0-t3); Set (intertemporal) F (t0-t2);
    Set (intertemporal) L (t1-t3); Subset F is subset of T; Subset L is subset of T;
    Variable (all,t,F) X(t); (all,t,T) K(t); Formula (all,t,F) X(t) = 1; (all,t,T) K(t) = 7;
    Agent EATER maximise sum(t,F, 0.5^$pos(t)*LOGE(X(t))) choosing (all,t,F) X(t), (all,t,L) K(t) >= 0
      subject to CAKE: (all,t,F) K(t+1) = K(t) - X(t);"""
    assert both_ways(text, 'K("t0")')["X"].final == pytest.approx([4, 2, 1])


def test_owners_by_a_mapping():
    """Firm f1 has two plants and f2 one, each with cost X^2/2. The price is 11 less total output."""
    text = f"""{HEAD} Set FIRMS (f1-f2); Mapping OWNER from S to FIRMS; Formula (all,k,S) OWNER(k) = 1 + IF(A(k) > 2, 1);
    Agent FIRM (all,f,FIRMS) maximise sum(k,S: OWNER(k) = f, [11 - sum(j,S, X(j))]*X(k) - X(k)^2/2)
      choosing (all,k,S: OWNER(k) = f) X(k) >= 0;"""
    x1, x3 = np.linalg.solve([[5, 1], [2, 3]], [11, 11])
    assert both_ways(text)["X"].final == pytest.approx([x1, x1, x3])


PRICE = f"""{HEAD} Variable P; TOTAL; Coefficient MAKERS; Formula MAKERS = {{}};
Formula & Equation (defines=TOTAL) E_TOTAL TOTAL = sum(i,S, X(i));
Formula & Equation (defines=P) E_P P = 12 - TOTAL;
Agent FIRM (all,i,S) maximise P*X(i) - X(i)^2/2 choosing X(i) >= 0, """


@pytest.mark.parametrize(
    ("makers", "expected"), [(0, [3, 3, 3]), (1, [12 / 7, 24 / 7, 24 / 7]), (3, [2.4] * 3)]
)
def test_owning_the_price_makes_a_price_maker(makers, expected):
    text = PRICE.format(makers) + "IF($pos(i) <= MAKERS, P), IF($pos(i) <= MAKERS, TOTAL);"
    assert both_ways(text)["X"].final == pytest.approx(expected)


SHARING = (
    HEAD
    + "Constraint ({}) CAP sum(i,S, X(i)) <= 3; Agent USER (all,i,S) minimise [X(i) - A(i)]^2 choosing X(i) subject to CAP;"
)


def test_a_common_multiplier_gives_the_variational_equilibrium():
    solution = both_ways(SHARING.format("common"))
    assert (*solution["X"].final, solution["MU_CAP"].final) == pytest.approx((0, 1, 2, 2), abs=1e-9)


def test_separate_multipliers_give_one_of_many_equilibria():
    solution = solve(SHARING.format("separate"), "")
    x, multipliers = solution["X"].final, solution["MU_CAP_USER"].final
    assert x.sum() == pytest.approx(3) and (multipliers >= 0).all()
    assert multipliers == pytest.approx(2 * ([1, 2, 3] - x))
    assert any("not unique" in notice for notice in solution.notices)


def test_a_variational_inequality_on_a_simplex():
    text = f"""{HEAD} Constraint (common) ALL_TRIPS 1 = sum(i,S, X(i));
    Market ROUTE (all,i,S) A(i) + 2*X(i) paired with X(i) >= 0 subject to ALL_TRIPS;"""
    solution = both_ways(text)
    assert (*solution["X"].final, solution["MU_ALL_TRIPS"].final) == pytest.approx(
        (0.75, 0.25, 0, 2.5), abs=1e-9
    )


def test_given_makes_a_quasi_variational_inequality():
    text = (
        HEAD + "Market M (all,i,S) X(i) - 10 paired with X(i) subject to ROOM: X(i) <= A(i) + GIVEN(X(i))/2;"
    )
    solution = both_ways(text)
    assert solution["X"].final == pytest.approx([2, 4, 6])
    assert solution["MU_ROOM"].final == pytest.approx([8, 6, 4])


def test_shocks_swaps_and_later_equations_see_the_multipliers():
    text = f"""{HEAD} Variable B; RENT; Formula B = 6;
    Agent USER maximise sum(i,S, A(i)*LOGE(X(i))) choosing (all,i,S) X(i) subject to LIMIT: sum(i,S, X(i)) <= B;
    Formula & Equation E_RENT RENT = MU_LIMIT*B;"""
    assert both_ways(text, "B", {"B": 6})["RENT"].final == pytest.approx(6)
    assert solve(text, "B", {"MU_LIMIT": {"final_level": 3}}, swap=["B = MU_LIMIT"])[
        "B"
    ].final == pytest.approx(2)


@pytest.mark.parametrize(
    "problem",
    [
        "Agent WRONG (all,i,S) maximise IF(A(i) = 2, 2*[X(i) - 3]^2) - [X(i) - 3]^2 choosing X(i);",
        "Agent WRONG maximise sum(i,S, X(i)^2) choosing (all,i,S) X(i) subject to C: sum(i,S, X(i)) = 6;",
    ],
)
def test_a_stationary_point_that_is_no_optimum_is_refused(problem):
    with pytest.raises(SolveError) as caught:
        solve(HEAD + problem, "")
    assert caught.value.message.startswith(
        f"""NOT AN OPTIMUM: WRONG{'("s2")' * ("IF" in problem)} is not at a local maximum"""
    )


LEAST = "minimise sum(i,S, X(i)^2) choosing"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f'Agent ONE {LEAST} (all,i,S) X(i); Agent TWO {LEAST} X("s2");',
            r'two owners for X\("s2"\): ONE and TWO',
        ),
        (
            "Set G (a, b); Agent MANY (all,g,G) minimise $pos(g)*sum(i,S, X(i)^2) choosing (all,i,S) X(i);",
            "an owner for each element of G",
        ),
        (f'Agent ONE {LEAST} X("s1"), X("s3");', r'no owner for X\("s2"\)'),
        (
            "Variable Y; Formula Y = 1; Agent ONE minimise Y^2 choosing (all,i,S) X(i);",
            "objective of ONE does not depend on X",
        ),
        (
            f"Variable Y; Agent ONE {LEAST} (all,i,S) X(i), Y;",
            "Y is in neither the objective nor a constraint",
        ),
        (f'Agent ONE {LEAST} (all,i,S) X(i) >= X("s1");', "bound of X depends on a variable that ONE owns"),
        (f"Agent ONE {LEAST} (all,i,S) A(i);", "can own only levels variables"),
        (
            f"Agent ONE {LEAST} (all,i,S) X(i) subject to sum(i,S, X(i)) <= 1;",
            "starts with its name and a colon",
        ),
        ("Agent ONE minimise sum(i,S, ABS(X(i))) choosing (all,i,S) X(i);", "ABS has a kink in X"),
        (f"Agent ONE {LEAST} (all,i,S) X(i); Equation E (all,i,S) X(i) = 2;", r"qualifier \(defines=X\)"),
        ("Constraint CAP sum(i,S, X(i)) <= 1;", "does not say how it is shared"),
        ("Constraint (common) CAP sum(i,S, X(i)) <= 1;", "no agent is subject to constraint CAP"),
        ("Constraint (separate) CAP sum(i,S, X(i)) = 1;", "would be undetermined"),
    ],
)
def test_errors(text, message):
    with pytest.raises((InputError, tablo.TabloError), match=message):
        solve(HEAD + text, "")


def test_a_price_cannot_be_moved_without_what_lies_between():
    with pytest.raises(InputError, match="FIRM cannot move P"):
        solve(PRICE.format(3) + "P;", "")


def test_the_new_keywords_are_still_free_as_names():
    model = tablo.parse("""Set A (a1); Agent (hh, gov); Market (m1); Constraint = Agent + Market;
    Variable x; (all,m,Market) y(m); Equation First x = 0; Market (all,m,Market) y(m) = x; Constraint x = 2*x;""")
    assert (list(model.sets), list(model.equations)) == (
        ["A", "Agent", "Market", "Constraint"],
        ["First", "Market", "Constraint"],
    )
    assert not model.all(Agent)
