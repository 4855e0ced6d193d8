"""Mistakes of economics get a warning or a cure, and their innocent look-alikes do not."""

from pathlib import Path

import pytest
from support.command_line import linsolve
from support.models import LEVELS, data_file, solve

from linsolve import InputError, SolveError

CHANGES = LEVELS + "Variable (default=change);"
SALES = LEVELS + "Variable SOLD; MADE; Formula SOLD = {}; MADE = 100; Equation E MADE = SOLD;"
DUTIES = (
    LEVELS
    + """Set S (a, b); Variable (all,s,S) DUTY(s); (all,s,S) PRICE(s); Formula (all,s,S) DUTY(s) = $pos(s) - 1;
Formula & Equation E (all,s,S) PRICE(s) = 1 + DUTY(s);"""
)
BASKET = """File F; Set S (a, b); Coefficient {} (all,s,S) V(s); Read V from file F header "V";
Coefficient (all,s,S) SHARE(s); Formula (all,s,S) SHARE(s) = V(s)/sum(t,S, V(t));
Variable (all,s,S) x(s); y; {};"""
ADDED = "Equation E y = sum(s,S, SHARE(s)*x(s))"
GRID = """Set A (rice, rate); Set B (n, s); Variable (all,a,A)(all,b,B) x(a,b); (all,a,A)(all,b,B) y(a,b);
Equation E (all,a,A)(all,b,B) y(a,b) = x(a,b);"""


def warned(solution):
    return "\n".join(solution.warnings)


def test_an_imbalance_is_a_warning_unless_it_is_rounding_or_meant():
    assert "Left minus right: E -10." in warned(solve(SALES.format(110), "SOLD", {"SOLD": 1}))
    assert not solve(SALES.format(100.001), "SOLD", {"SOLD": 1}).warnings
    assert not solve(SALES.format(110), "SOLD").warnings
    for start, change in (("guess", 11.1), ("equilibrium", 1)):
        solution = solve(SALES.format(110), "SOLD", {"SOLD": 1}, start=start)
        assert not solution.warnings
        assert solution["MADE"].values == pytest.approx(change)


@pytest.mark.parametrize("settings", [{}, {"method": "interior-point"}])
def test_a_start_that_breaks_a_complementarity(settings):
    text = (
        CHANGES + "Variable X; A; Formula X = 1; A = 3; Complementarity (variable=X, lower_bound=0) C X - A;"
    )
    assert "breaks 1 complementarity condition: C" in warned(solve(text, "A", {"A": 1}, **settings))


def test_a_percent_shock_to_a_zero_level():
    assert 'DUTY("a") is zero' in warned(solve(DUTIES, "DUTY", {"DUTY": {"a": 10, "b": 10}}))
    assert len(solve(DUTIES, "DUTY", {'DUTY("a")': 10}).warnings) == 1
    wide = solve(DUTIES, "DUTY", {"DUTY": 10})
    assert not wide.warnings
    assert 'DUTY("a") is zero' in wide.notices[0]


def test_a_shock_whose_columns_are_zero_throughout():
    text = "Coefficient (parameter) W; Formula W = 0; Variable x; y; z; unused; Equation E y = W*x + z;"
    said = warned(solve(text, "x z unused", {"x": 1, "z": 1, "unused": 1}))
    assert "to x moves nothing" in said and "to unused moves nothing" in said and "to z" not in said
    product = CHANGES + "Variable X; Y; Formula X = 0; Formula & Equation E Y = X*X;"
    assert not solve(product, "X", {"X": 2}).warnings


@pytest.mark.parametrize(
    ("qualifier", "equation", "values", "settings", "frozen"),
    [
        ("", ADDED, [30, 70], {}, True),
        ("", 'Equation E V("a")*[x("a") - y] + V("b")*[x("b") - y] = 0', [30, 70], {}, True),
        ("", ADDED, [30, 70], {"method": "johansen"}, False),
        ("(parameter)", ADDED, [30, 70], {}, False),
        ("", ADDED + "; Update (all,s,S) V(s) = x(s)", [30, 70], {}, False),
        ("", 'Equation E y = V("a")*[x("a") - x("b")]', [2, 3], {}, False),
        ("", "Equation E y = sum(s,S, V(s)*x(s))", [-0.5, 0.3], {}, False),
    ],
)
def test_weights_that_are_never_updated(tmp_path, qualifier, equation, values, settings, frozen):
    files = {"F": data_file(tmp_path, V=values)}
    solution = solve(BASKET.format(qualifier, equation), "x", {'x("a")': 10}, files=files, **settings)
    assert ("weighted by V," in warned(solution)) == frozen


@pytest.mark.parametrize(("update", "stale"), [("", True), ("; Update (all,s,S) V(s) = x(s)", False)])
def test_an_updated_file_in_which_nothing_is_updated(tmp_path, update, stale):
    paths = {"files": {"F": data_file(tmp_path, V=[3, 7])}, "updated": {"F": str(tmp_path / "after.yaml")}}
    solution = solve(BASKET.format("", ADDED + update), "x", {"x": 10}, **paths)
    assert ("after.yaml holds the starting data" in warned(solution)) == stale


def test_errors_name_their_cure():
    with pytest.raises(InputError, match="numeraire"):
        solve("Variable p; w; q; Equation E q = w - p;", "q")
    text = LEVELS + "Variable (change) T; Variable R; Formula T = 0; R = 0; Equation E R = 50*T;"
    with pytest.raises(SolveError, match=r"level of R is zero.*\(change\)"):
        solve(text, "T", {"T": 1})


def test_shocks_by_element():
    shocks = {"x": {"rice": {"s": 2, "n": 1}}}
    assert solve(GRID, "x", shocks)["y"].values.ravel() == pytest.approx([1, 2, 0, 0])
    shocks = [{"x": 1}, {"x": {"mode": "replace", "value": {"rate": {"s": 5}}}}]
    assert solve(GRID, "x", shocks)["y"].values.ravel() == pytest.approx([1, 1, 1, 5])
    assert solve(DUTIES, "DUTY", {"DUTY": {"final_level": {"b": 3}}})["PRICE"].final == pytest.approx([1, 4])


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        ({"x": {"rice": {"w": 1}}}, "w"),
        ({"x": {"rice": 1}}, "needs 2"),
        ({"x": {"rice": {}}}, "no value"),
        ({"x": {"fnal_level": 1}}, "unknown key"),
        ({"x": {"rice": {"n": 1}, "rate": {"n": 1}}}, "under value"),
        ({'x("rice",B)': {"n": 1}}, "Write x alone"),
    ],
)
def test_bad_shocks_by_element(shocks, message):
    with pytest.raises(InputError, match=message):
        solve(GRID, "x", shocks)


def test_an_exogenous_level_set_from_a_guess():
    text = CHANGES + "Variable X; CAP; A; Formula X = 1; CAP = 0.9*X; A = 2; Equation E X = A + CAP;"
    notices = solve(text, "A CAP", {"A": 1}, start="equilibrium").notices
    assert any(notice.startswith("The exogenous level of CAP was computed") for notice in notices)


@pytest.mark.parametrize(
    ("room", "place"),
    [
        ("6 - X^2 + MAX(0, X - 5)", r"44\.949%"),  # X = sqrt(6)
        ("0.5 - 2*MAX(0, X - 2.5)", "75%"),
        ("MIN(ABS(X - 2.3) - 0.1, 2.9 - X)", "20%"),  # broken, mended and broken again
    ],
)
def test_where_a_bound_is_first_broken_beside_a_kink(room, place):
    text = CHANGES + f"Variable X; (ge 0) ROOM; Formula X = 2; Formula & Equation E ROOM = {room};"
    with pytest.raises(SolveError, match=f"ROOM breaks its bound >= 0, {place} of the way"):
        solve(text, "X", {"X": 1})


def test_a_warning_reaches_every_view(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.tab").write_text(SALES.format(110))
    Path("s.yaml").write_text("closure: {exogenous: [SOLD]}\nshocks: {SOLD: 1}\n")
    Path("plan.yaml").write_text("base: s.yaml\nruns: {only: {shocks.SOLD: 2}}\n")
    assert linsolve("batch", "m.tab", "plan.yaml", "-o", "runs").status == 0
    for text in (
        linsolve("run", "m.tab", "s.yaml", "--quiet").out,
        linsolve("show", "s.h5").out,
        linsolve("show", "s.h5", "MADE").err,
        linsolve("show", "runs", "MADE").err,
        linsolve("report", "s.h5", "-o", "s.html") and Path("s.html").read_text(encoding="utf-8"),
        Path("runs/summary.csv").read_text(encoding="utf-8"),
    ):
        assert "The start is not a solution" in text


def test_a_shock_to_an_empty_flow_is_warned_of_though_an_update_reads_it():
    text = """Coefficient V; W; Formula (initial) V = 0; (initial) W = 5; Variable x; y; z;
    Update V = x; W = y; Equation E (V + W)*z = V*x + W*y;"""
    assert "The shock to x moves nothing else" in solve(text, "x y", {"x": 10}).warnings[0]
