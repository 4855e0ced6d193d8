"""Trees whose answers follow by algebra."""

import numpy as np
import pytest
from support.example_runs import solved
from support.models import data_file, solve
from support.trees import (
    CROP,
    HEAD,
    SELLERS,
    SOLVERS,
    STORE,
    assert_same_views,
    assert_view,
    branch,
    hedge,
    low_or_high,
    store,
)

from linsolve.errors import SolveError

both = pytest.mark.parametrize("solver", SOLVERS)


@both
def test_the_equilibrium_and_its_comparisons(solver):
    """With a cost of X^3/30, X^2/10 = E[P] = (E[A] - X)/2, whose root is 10 at E[A] = 30."""
    solution = hedge(CROP.replace("X^2/2", "X^3/30"), branches=low_or_high(-15, 5), solver=solver)
    assert not solution.warnings
    assert_view(solution, X=10, P=[2.5, 12.5], A=[15, 35])
    assert_view(solution, "foresight", X=(np.sqrt(25 + 20 * np.array([15, 35])) - 5) / 2)
    assert_view(solution, "mean_value", X=10, P=10)
    assert_view(solution, "mean_plan", X=10, P=[2.5, 12.5])
    tree = solution.uncertainty
    assert (tree.scenarios, tree.solver) == (("low", "high"), solver)
    assert [tree.stage[name] for name in "XYPA"] == [1, 2, 2, 2]
    assert solution["SHIP"].final == pytest.approx((0.25 * 2.5**2 + 0.75 * 12.5**2) / 2)


@both
def test_three_stages_of_uneven_depth(solver):
    """The price is a martingale, and the stock runs out: 3*P("t1") = the sum of E[A] - 30 = 66."""
    up = branch(0.5, {'A("t2")': 12}, up=branch("1/3", {'A("t3")': 8}), down=branch("2/3", {'A("t3")': -4}))
    solution = store({"flat": branch(0.5), "up": up}, solver=solver)
    assert solution.uncertainty.scenarios == ("flat", "up.up", "up.down")
    assert solution.uncertainty.probability == pytest.approx([1 / 2, 1 / 6, 1 / 3])
    assert_view(solution, P=[[22, 19, 19], [22, 25, 33], [22, 25, 21]])
    assert list(solution.uncertainty.stage["S"]) == [1, 1, 2, 3]


@both
@pytest.mark.parametrize("equation", ["P = TREES", "TREES = P"])
def test_a_named_plain_equation_holds_in_expectation(solver, equation):
    text = f"""{HEAD} Variable TREES; P; A; Formula TREES = 10; P = 10; A = 30;
    Equation ENTRY {equation}; DEMAND P = A - 2*TREES;"""
    assert_view(hedge(text, [{"TREES": "ENTRY"}], solver=solver), TREES=12, P=[-6, 18])


@both
def test_a_named_equation_over_a_set(solver):
    text = f"""{HEAD} Set S (s1-s2); Variable (all,i,S) TREES(i); P; A;
    Formula (all,i,S) TREES(i) = 1; P = 10; A = 30;
    Equation ENTRY (all,i,S) $pos(i)*P = TREES(i); DEMAND P = A - sum(i,S, TREES(i));"""
    assert_view(hedge(text, [{"TREES": "ENTRY"}], solver=solver), TREES=[[9, 18]] * 2, P=[-9, 15])


@both
def test_a_market_cleared_by_a_plain_equation(solver):
    assert_view(hedge(f"{SELLERS} Equation CLEAR X + Y = A - P;", solver=solver), X=12, P=[3, 15], Y=[3, 15])


@both
@pytest.mark.parametrize(
    ("early", "late", "x", "y"),
    [
        ("0 <= X <= 11", "Y", 11, [3.5, 15.5]),
        ("14 <= X <= 20", "Y", 14, [2, 14]),
        ("0 <= X <= 99", "6 <= Y <= 10", 13.5, [6, 10]),
    ],
)
def test_two_sided_bounds(solver, early, late, x, y):
    """With Y at its bounds, X = E[A] - X - E[Y] = 27 - X."""
    text = CROP.replace("choosing X", f"choosing {early}").replace("choosing Y", f"choosing {late}")
    assert_view(hedge(text, solver=solver), X=x, Y=y)


@both
def test_a_shared_variable(solver):
    """Cournot: Y = P = (A - X)/2, and X = E[P] for the firm that must commit."""
    text = f"""{HEAD} Variable X; Y; P; A; Formula X = 1; Y = 1; A = 30;
    Formula & Equation (defines=P) DEMAND P = A - X - Y;
    Agent EARLY maximise P*X choosing X >= 0, P; Agent LATE maximise P*Y choosing Y >= 0, P;"""
    assert_view(hedge(text, solver=solver), X=12, Y=[3, 15], P=[3, 15])


@both
def test_percent_change_variables(solver):
    text = CROP.replace(
        "Variable X; Y; P; A;",
        "Variable (percent_change) X; Variable Y; Variable (percent_change) P; Variable (percent_change) A;",
    )
    solution = hedge(text, branches=low_or_high(-40, 40), solver=solver)
    assert_view(solution, X=12, P=[3, 15], A=[18, 42])
    assert solution.uncertainty.views["hedged"].results["p_P"] == pytest.approx([-70, 50])
    assert solution["p_X"].values == solution["p_P"].values == pytest.approx(20)


@both
def test_a_pooled_budget_gives_full_insurance(solver):
    text = f"""{HEAD} Variable C; A; Formula C = 30; A = 30;
    Agent HOME maximise LOGE(C) choosing C subject to BUDGET: C <= A;"""
    assert_view(hedge(text, [], solver=solver), C=[18, 42])
    pooled = hedge(text, [], pooled=["BUDGET"], solver=solver)
    assert_view(pooled, C=36, MU_BUDGET=1 / 36)
    assert "mean_plan" not in pooled.uncertainty.views


def test_shocks_replace_or_add_to_those_above():
    more = {"A": {"value": 3, "mode": "add"}}
    branches = {
        "kept": branch(0.25),
        "replaced": branch(0.25, {"A": 3}),
        "added": branch(0.5, more, again=branch(0.5, more), level=branch(0.5, {"A": {"final_level": 48}})),
    }
    solution = hedge(stages=[{"decide": ["X"]}, {}], branches=branches, top={"shocks": {"A": 6}})
    assert_view(solution, A=[36, 33, 42, 48], X=159 / 12)


def test_a_shock_replaces_only_the_components_that_it_names():
    branches = {"a": branch(0.5, {'A("t3")': 1}), "b": branch(0.5)}
    assert_view(store(branches, 1, top={"shocks": {"A": 3}}), A=[[33, 33, 31], [33, 33, 33]])


def test_shocks_from_files(tmp_path):
    path = data_file(tmp_path, LOW={"values": -12.0}, HIGH={"values": 12.0})
    solution = hedge(branches=low_or_high({"file": path, "header": "LOW"}, {"file": path, "header": "HIGH"}))
    assert_view(solution, A=[18, 42], X=12)
    assert any("data.yaml" in name for name in solution.checksums)


@pytest.mark.parametrize(
    "text",
    [
        CROP.replace("Variable X;", "Variable (ge 8) X; Variable"),
        f"{CROP} Assertion (always) # X is large # X > 8;",
    ],
    ids=["bound", "assertion"],
)
def test_a_comparison_that_breaks_a_test_is_left_out(text):
    """X is 12 when hedged, but 6 with foresight of low demand."""
    solution = hedge(text)
    assert list(solution.uncertainty.views) == ["hedged", "mean_value", "mean_plan"]
    (warning,) = solution.warnings
    assert "foresight" in warning and "X" in warning


def test_a_minimum_is_not_an_optimum():
    with pytest.raises(SolveError, match="NOT AN OPTIMUM: FARM"):
        hedge(CROP.replace("maximise P*X - X^2/2", "maximise X^2/2 - P*X"))


def test_curvature_is_judged_in_expectation():
    """The objective is convex in the low scenario. Its expectation is concave if E[A] > 0."""
    text = f"{HEAD} Variable X; A; Formula X = 1; A = 30; Agent ONE maximise 30*X - A*X^2/2 choosing X;"
    with pytest.raises(SolveError, match="NOT AN OPTIMUM: ONE"):
        hedge(text, branches=low_or_high(-160, 0))
    solution = hedge(text, branches=low_or_high(-40, 0))
    assert_view(solution, X=30 / (30 - 40 / 4))
    assert not solution.accuracy.poor
    assert "The comparison foresight is left out: ONE is not at an optimum there." in solution.warnings
    assert "mean_value" in solution.uncertainty.views


@both
def test_a_tree_in_which_nothing_waits_for_the_news(solver):
    assert_view(hedge(branches={"sure": branch(1, {"A": 3})}, solver=solver), "mean_plan", X=11)
    assert_view(hedge(decide=["X", "P"], solver=solver), "mean_plan", X=12, P=12, A=[18, 42])


def test_a_period_that_the_stages_pass_over_is_warned_of():
    branches = {"a": branch(0.5, {'A("t3")': 6}), "b": branch(0.5)}
    solution = hedge(STORE, exogenous='A S("t1")', stages=[{"periods": ["t2"]}], branches=branches)
    assert "The stages leave t1 to be decided after" in solution.warnings[0]


def random_branches(random, period, shock):
    """The first branch goes to the full depth, and the others may end early."""
    weights = random.integers(1, 9, random.integers(2, 4))
    return {
        f"b{n}": branch(
            f"{weight}/{weights.sum()}",
            {f'A("t{period}")': shock(period)},
            **(
                random_branches(random, 3, shock) if period == 2 and (n == 0 or random.random() < 0.4) else {}
            ),
        )
        for n, weight in enumerate(weights)
    }


@pytest.mark.parametrize("seed", range(2))
def test_the_solvers_agree_on_random_trees(seed):
    random = np.random.default_rng(seed)
    branches = random_branches(random, 2, lambda _: random.uniform(-20, 30))
    # An empty store has a range of shadow prices.
    assert_same_views(*(store(branches, solver=solver) for solver in SOLVERS), but=["MU_STOCK"])


@both
def test_branches_that_are_alike_give_the_deterministic_answer(solver):
    random = np.random.default_rng(1)
    shocks = {'A("t2")': random.uniform(-20, 30), 'A("t3")': random.uniform(-20, 30)}
    branches = random_branches(random, 2, lambda period: shocks[f'A("t{period}")'])
    tree = store(branches, solver=solver, top={"shocks": {'A("t3")': shocks['A("t3")']}})
    certain = solve(STORE, 'A S("t1")', shocks)
    for name in ("Q", "P", "S", "OWNER"):
        assert tree[name].final == pytest.approx(certain[name].final, abs=1e-7)
        assert np.ptp(tree.uncertainty.views["hedged"].final[name], axis=0) == pytest.approx(0, abs=1e-7)


def test_the_capacity_example():
    """A peak plant earns its 6 in the cold alone: 0.2*(70 - 40). A base plant earns 0.5*24 + 0.2*60 = 24."""
    solution = solved("capacity-choice/shocks")
    assert_view(solution, CAP=[[73, 17]] * 3, P=[10, 34, 70])
    assert_view(solution, "foresight", CAP=[[43, 0], [73, 0], [118, 0]], P=34)
    assert_view(solution, "mean_plan", CAP=[[73, 0]] * 3, P=[10, 34, 104])


def test_the_energy_example_obeys_walras_and_hotelling():
    solution = solved("energy-economy/shocks")
    assert not solution.warnings
    probability, final = solution.uncertainty.probability, solution.uncertainty.views["hedged"].final
    assert final["NX"].sum(axis=1) == pytest.approx(0, abs=1e-8)
    assert final["FOSSIL"].sum(axis=(1, 2)) == pytest.approx(28)
    # In t1 the north's marginal product of energy is the cost of fuel plus the expected price of a permit.
    energy = final["FOSSIL"][0, 0, 0] + final["CLEAN"][0, 0, 0]
    assert 0.1 * 6 * 4**0.3 * energy**-0.9 == pytest.approx(0.2 + probability @ final["PERMIT"])
