import numpy as np
import pytest
from support.models import LEVELS, data_file, johansen, solve

from linsolve import InputError, SolveError

GRID = (
    LEVELS
    + """Set A (a1-a2); Set B (b1-b3); Set ENDS (b3, b1); Subset ENDS is subset of B;
Variable (all,i,A)(all,j,B) X(i,j); (change)(all,i,A)(all,j,B) Y(i,j);
Formula (all,i,A)(all,j,B) X(i,j) = 10*$pos(i) + $pos(j);
Formula & Equation E_Y (all,i,A)(all,j,B) Y(i,j) = 2*X(i,j);"""
)
START = np.array([[11.0, 12, 13], [21, 22, 23]])


@pytest.mark.parametrize(
    ("shocks", "final"),
    [
        ({"X": 10}, START * 1.1),
        ({"p_x": [[1, 2, 3], [4, 5, 6]]}, START * [[1.01, 1.02, 1.03], [1.04, 1.05, 1.06]]),
        ({'X("A2",ENDS)': [50, 100]}, [[11, 12, 13], [42, 22, 34.5]]),
        ({'X(A,"b2")': {"change": [1, -2]}}, [[11, 13, 13], [21, 20, 23]]),
        ({"X": {"final_level": 5}}, np.full((2, 3), 5)),
        ({"X": {"percent_change": -50}}, START / 2),
        ({"X": {"final_level": "X(i,j) + $pos(j)"}}, START + np.array([1, 2, 3])),
        ({'X(k,"b1")': "100*$pos(k)"}, [[22, 12, 13], [63, 22, 23]]),
    ],
)
def test_shock_forms(shocks, final):
    solution = solve(GRID, "X", shocks)
    assert solution["X"].final == pytest.approx(np.array(final))
    assert solution["c_Y"].values == pytest.approx(2 * (final - START))


def test_a_change_variable_takes_a_percent_change():
    assert solve(GRID, "Y", {"Y": {"percent_change": 10}})["p_X"].values == pytest.approx(np.full((2, 3), 10))


def test_shocks_from_a_file_go_by_name_and_may_cover_more_than_the_slice(tmp_path):
    table = {"a2": {"b3": 6, "b2": 5, "b1": 4}, "a1": {"b3": 3, "b2": 2, "b1": 1}}
    source = {"file": data_file(tmp_path, SHK=table), "header": "SHK"}
    assert solve(GRID, "X", {"X(A,ENDS)": source})["X"].values.tolist() == [[1, 0, 3], [4, 0, 6]]


def test_swaps_apply_in_order():
    swaps = ['X("a1",B) = Y("a1",B)', 'X("a1","b1") = Y("a1","b1")']
    assert solve(GRID, "X", swap=swaps)["X"].exogenous.tolist() == [[True, False, False], [True] * 3]


def test_a_swap_there_and_back():
    there = johansen()
    wage = float(there["p_PF"].values[0])
    back = johansen({'p_PF("labor")': wage}, swap=['p_XFAC("labor") = p_PF("labor")'])
    for name, result in there.results.items():
        assert back[name].values == pytest.approx(result.values, abs=1e-6)


def test_a_bare_variable_is_shocked_where_it_is_exogenous():
    solution = solve(GRID, 'X("a1",B) Y("a2",B)', {"X": 10})
    assert solution["X"].values.tolist() == [[10] * 3, [0] * 3]
    assert "3 of 6" in solution.notices[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shocks": {"Y": 1}}, r'cannot shock c_Y\("a1","b1"\).*endogenous'),
        ({"shocks": {"X": 1, 'p_X("a2","b3")': 2}}, r'p_X\("a2","b3"\) shocked twice'),
        ({"shocks": {"X": -101}}, "below -100%"),
        ({"shocks": {"X": {"final_level": -1}}}, "below -100%"),
        ({"shocks": {"p_XX": 1}}, "no variable p_XX(.|\n)*Did you mean p_X"),
        ({"shocks": {'X("a3",B)': 1}}, '"a3" is not an element of A'),
        ({"shocks": {"X(a11,B)": 1}}, "Did you mean a1?"),
        ({"shocks": {"X(B,B)": 1}}, "B is not a subset of A"),
        ({"shocks": {"X(A)": 1}}, "1 arguments, but needs 2"),
        ({"shocks": {"X": [1, 2, 3, 4, 5, 6]}}, r"needs 2 \(A\) x 3 \(B\) numbers, but has 6"),
        ({"shocks": {"X": [[1, 2], [3, 4], [5, 6]]}}, "but has 3 x 2"),
        ({"shocks": {"X": "ten"}}, "neither a number nor a valid expression"),
        ({"swap": ['X = Y("a1",B)']}, "differ in size"),
        ({"swap": ['X("a1",B) = X("a2",B)']}, "both exogenous"),
        ({"swap": ['X("a1",B) = Y("a1",B)', 'X(A,"b1") = Y(A,"b2")']}, "partly exogenous"),
        ({"subtotals": {"wrong": ["Y"]}}, "names Y, which is endogenous"),
    ],
)
def test_bad_closures_and_shocks(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(GRID, "X", **arguments)


def test_a_wrong_count_is_tallied_by_dimension():
    with pytest.raises(InputError, match="1 too few exogenous component:") as caught:
        johansen(exogenous='p_XFAC("labor")')
    assert ["FAC", "3", "2", "p_XFAC", "(1)", "-"] in [
        line.split() for line in str(caught.value).splitlines()
    ]
    with pytest.raises(InputError, match=r"2 too many(.|\n)*E_p_XH \(2\)"):
        johansen(exogenous="p_XFAC p_XH")


def test_a_level_is_needed_to_convert_a_shock():
    with pytest.raises(InputError, match="needs the starting level of p_XFAC"):
        johansen({"p_XFAC": {"final_level": 3}})


def test_omitted_variables_are_exogenous_and_unshocked():
    text = "Variable x; y; z; Equation E y = x + z; Omit z;"
    assert solve(text, "x", {"x": 1})["y"].values == pytest.approx(1)
    with pytest.raises(InputError, match="z is omitted"):
        solve(text, "x z", {"z": 1})


def test_structural_singularity_names_both_sides():
    text = "Variable x; y; z; w; Equation E_one y = x; E_two y = 2*x; E_three z = w;"
    with pytest.raises(SolveError, match="structurally singular") as caught:
        solve(text, "x", {"x": 1})
    equations, variables = str(caught.value).split("Variables that")
    assert all(name in equations for name in ("E_one", "E_two")) and "E_three" not in equations
    assert {"z", "w"} <= set(variables.split()) and "y" not in variables.split()


def test_a_zero_flow_names_its_element():
    text = """Set S (rice, oil); Variable (all,i,S) x(i); (all,i,S) y(i); Coefficient (all,i,S) V(i);
    Formula (all,i,S) V(i) = $pos(i) - 1; Equation E_y (all,i,S) V(i)*y(i) = V(i)*x(i);"""
    with pytest.raises(SolveError, match=r'E_y\("rice"\)(.|\n)* y\("rice"\)'):
        solve(text, "x", {"x": 1})


def test_numerical_singularity_is_caught_even_with_a_consistent_shock():
    text = "Variable x; y; z; Equation E_one 0.1*y + 0.3*z = 0.1*x; E_two 0.7*y + 2.1*z = 0.7*x;"
    with pytest.raises(SolveError, match=r"numerically singular(.|\n)*E_(one|two)"):
        solve(text, "x", {"x": 1})
