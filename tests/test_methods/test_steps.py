import numpy as np
import pytest
from support.models import LEVELS, johansen, solve

from linsolve import InputError, SolveError
from linsolve.methods.extrapolate import weights

# Labour's share of income is 0.6 in the price of good 1, so Y grows by the factor 1.1^0.6.
EXACT = 100 * (1.1**0.6 - 1)

# GEMPACK manual, section 3.12.3.
MANUAL = [
    ("johansen", None, "6.00000"),
    ("euler", [1], "6.00000"),
    ("euler", [2], "5.94286"),
    ("euler", [4], "5.91412"),
    ("euler", [6], "5.90452"),
    ("euler", [100], "5.88644"),
    ("gragg", [1], "5.89091"),
    ("gragg", [2], "5.88675"),
    ("gragg", [4], "5.88565"),
    ("gragg", [6], "5.88545"),
    ("gragg", [100], "5.88529"),
    ("euler", [1, 2], "5.88571"),
    ("euler", [1, 2, 4], "5.88527"),
    ("gragg", [2, 4, 6], "5.88529"),
]


def p_y(**settings):
    return float(johansen(**settings)["p_Y"].values)


@pytest.mark.parametrize(("method", "steps", "printed"), MANUAL)
def test_the_manuals_step_table(method, steps, printed):
    assert f"{p_y(method=method, **({'steps': steps} if steps else {})):.5f}" == printed


def test_extrapolation_weights():
    assert weights([4, 8, 16], 1) == pytest.approx([1 / 3, -2, 8 / 3])
    assert weights([10, 20, 30], 1) == pytest.approx([0.5, -4, 4.5])


@pytest.mark.parametrize(
    ("method", "steps", "order"),
    [
        ("euler", [2], 1),
        ("euler", [1, 2], 2),
        ("euler", [1, 2, 4], 3),
        ("midpoint", [2], 2),
        ("midpoint", [2, 4], 4),
        ("gragg", [2], 2),
        ("gragg", [2, 4], 4),
        ("gragg", [2, 4, 6], 6),
        ("rk4", [1], 4),
    ],
)
def test_observed_order(method, steps, order):
    def error(subintervals):
        settings = {"method": method, "steps": steps, "subintervals": subintervals}
        return abs(p_y(shocks={'p_XFAC("labor")': 100}, **settings) - 100 * (2**0.6 - 1))

    assert np.log2(error(6) / error(12)) == pytest.approx(order, abs=0.25)


def test_observed_order_of_dopri54():
    """Its leading error term is so small that it takes exponential growth to show it."""
    text = """Variable (change) x; (change) y; Coefficient LEVEL; Formula (initial) LEVEL = 1;
    Update (change) LEVEL = y; Equation E y = LEVEL*x;"""
    errors = [
        abs(solve(text, "x", {"x": 2}, method="dopri54", steps=n)["y"].values - np.expm1(2)) for n in (24, 48)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(5, abs=0.25)


def test_observed_order_of_dop853():
    text = """Variable (change) x; (change) y; Coefficient LEVEL; Formula (initial) LEVEL = 1;
    Update (change) LEVEL = y; Equation E y = LEVEL*x;"""
    errors = [
        abs(solve(text, "x", {"x": 4}, method="dop853", steps=n)["y"].values - np.expm1(4)) for n in (10, 20)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(8, abs=0.25)


@pytest.mark.parametrize(("method", "steps"), [(method, steps) for method, steps, _ in MANUAL if steps])
def test_every_run_estimates_its_error(method, steps):
    result = johansen(method=method, steps=steps)["p_Y"]
    assert result.error > 0.9 * abs(result.values - EXACT)
    if len(steps) == 1:
        assert result.error == pytest.approx(abs(result.values - EXACT), rel=0.1)


def test_a_poor_run_says_so():
    solution = johansen(method="johansen")
    assert solution.accuracy.poor
    assert "POOR ACCURACY" in solution.warnings[0]
    assert not johansen(steps=[2, 4, 6]).warnings


@pytest.mark.parametrize("shock", [10, 900, -95])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"method": "euler"},
        {"method": "rk4"},
        {"method": "dopri54"},
        {"method": "dop853"},
        {"steps": [2, 4, 6], "accuracy": 6},
    ],
)
def test_automatic_accuracy_reaches_six_figures(shock, settings):
    solution = johansen({'p_XFAC("labor")': shock}, **settings)
    assert solution["p_Y"].values == pytest.approx(100 * ((1 + shock / 100) ** 0.6 - 1), rel=1e-6)
    assert solution.accuracy.worst_error <= 1e-6


def test_automatic_accuracy_needs_runs_to_compare():
    with pytest.raises(InputError, match="two or three"):
        johansen(steps=[4], accuracy=5)


def test_subtotals_match_gempack():
    """GEMPACK's figures, from the solution file SJSUB.sl4 of its HARPY project."""
    groups = {"labour": ['p_XFAC("labor")'], "capital": ['p_XFAC("capital")']}
    result = johansen({"p_XFAC": [10, 20]}, method="euler", steps=[1, 2, 4], subtotals=groups)["p_Y"]
    assert result.values == pytest.approx(13.895816, abs=1e-5)
    assert result.subtotals == pytest.approx([6.1105247, 7.7852945], abs=1e-5)


@pytest.mark.parametrize(
    "settings",
    [{}, {"steps": [3, 5], "subintervals": 3}, {"method": "rk4", "steps": 3}, {"method": "dopri54"}],
)
def test_subtotals_add_up(settings):
    groups = {"labour": ['p_XFAC("labor")'], "capital": ['p_XFAC("capital")']}
    for result in johansen({"p_XFAC": [150, -60]}, subtotals=groups, **settings).results.values():
        assert result.subtotals.sum(axis=0) == pytest.approx(result.values, rel=1e-10, abs=1e-10)


def test_subtotals_are_line_integrals():
    text = (
        LEVELS
        + "Variable (change) A; (change) B; (change) Y; Formula A = 2; B = 3; Formula & Equation E Y = A*B;"
    )
    result = solve(text, "A B", {"A": 1, "B": 4}, subtotals={"a": ["A"], "b": ["B"]})["Y"]
    assert result.subtotals == pytest.approx([1 * (3 + 4 / 2), 4 * (2 + 1 / 2)])


def test_subtotals_that_leave_out_a_shock_say_so():
    solution = johansen({"p_XFAC": [10, 20]}, subtotals={"labour": ['p_XFAC("labor")']})
    assert 'p_XFAC("capital") is in no subtotal' in solution.notices[0]


SUM = LEVELS + "Variable (ge 0) A; B; Y; Formula A = 1; B = 3; Formula & Equation E Y = A + B;"


def test_a_level_can_be_shocked_to_zero():
    solution = solve(SUM, "A B", {"A": -100})
    assert solution["Y"].final == pytest.approx(3)
    assert solution["A"].final == 0


def test_gragg_explains_why_it_cannot_reach_zero():
    with pytest.raises(SolveError, match=r"of A is zero(.|\n)*midpoint or euler"):
        solve(SUM, "A B", {"A": -100}, method="gragg", steps=[2, 4, 6])


OVERSHOOT = """Variable (change) x; (change) y; Coefficient LEVEL; Formula (initial) LEVEL = 0;
Update (change) LEVEL = y; Equation E EXP(LEVEL)*y = x;"""


@pytest.mark.parametrize("method", ["euler", "midpoint", "gragg", "rk4", "dopri54"])
def test_runs_that_agree_by_overshooting_are_not_trusted(method):
    assert solve(OVERSHOOT, "x", {"x": 400}, method=method)["y"].values == pytest.approx(
        np.log(401), rel=1e-6
    )
    assert solve(
        OVERSHOOT, "x", {"x": 400}, method=method, steps=[4] if method[-1] == "4" else [2, 4, 6]
    ).accuracy.poor


@pytest.mark.parametrize("figures", [4, 6, 8])
def test_runs_that_agree_by_chance_are_not_trusted(figures):
    # At this rate of decay, Gragg 2-4-6 and 4-6 give exactly the same answer, and it is 6% out.
    text = """Variable (change) x; (change) y; Coefficient LEVEL; Formula (initial) LEVEL = 1;
    Update (change) LEVEL = y; Equation E y = -LEVEL*x;"""
    found = solve(text, "x", {"x": 3}, accuracy=figures)["y"].values
    assert found == pytest.approx(np.exp(-3) - 1, abs=10.0**-figures)


def test_a_third_run_may_find_what_two_equal_runs_missed():
    text = """Variable (change) x; (change) y; Coefficient LEVEL; Formula (initial) LEVEL = 0;
    Update (change) LEVEL = x; Equation E y = IF(LEVEL > 0.1 and LEVEL < 0.24, x);"""
    found = solve(text, "x", {"x": 128}, subintervals=128, accuracy=6)["y"].values
    assert found == pytest.approx(0.14, abs=1e-6)


def test_a_kink_is_passed():
    text = """Variable (change) x; (change) y; Coefficient LEVEL; Formula (initial) LEVEL = -0.37;
    Update (change) LEVEL = x; Equation E y = MAX(LEVEL, 0)*x;"""
    assert solve(text, "x", {"x": 3})["y"].values == pytest.approx(2.63**2 / 2, rel=1e-6)


def test_a_pole_is_not_crossed():
    text = """Variable (change) x; (change) y; Coefficient LEVEL; Formula (initial) LEVEL = -0.37;
    Update (change) LEVEL = x; Equation E LEVEL^2*y = x;"""
    with pytest.raises(SolveError, match=r"(36\.9|37)\d*% of the way"):
        solve(text, "x", {"x": 1})
