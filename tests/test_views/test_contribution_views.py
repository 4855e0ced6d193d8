"""Contributions in files, tables, charts and frames. The model is linear, so each is a weight times a shock."""

import csv
import re
from dataclasses import replace

import h5py
import numpy as np
import pytest
from support.command_line import linsolve
from support.models import LEVELS, solve

from linsolve import InputError, read_solution
from linsolve.batch.combine import cumulate, plain
from linsolve.solution.contributions import Contributions
from linsolve.solution.short_names import OutputWarning
from linsolve.views.contributions import rank
from linsolve.views.plot.of_contributions import waterfall
from linsolve.views.tables import Order

MODEL = """
Set REG (eu, us);
Variable (change) a; (change)(all,r,REG) pop(r); (change)(all,s,REG)(all,d,REG) t(s,d); (change)(all,r,REG) ev(r);
Equation E (all,r,REG) ev(r) = $pos(r)*[a + sum(s,REG, pop(s) + sum(d,REG, t(s,d)))];
"""
SHOCKS = {"a": -3, "pop": [100, 0], 't("eu",REG)': [1, 2], 't("us",REG)': [10, 20]}


def run(shocks=SHOCKS, explained=("ev",)):
    return solve(MODEL, "a pop t", shocks, contributions=list(explained), method="johansen")


@pytest.fixture(scope="module")
def solution():
    """With a line that is no variable, as an unbalanced start adds."""
    found = run()
    shocks = found.contributions.shocks | {"initial imbalance": np.zeros(2)}
    return replace(found, contributions=replace(found.contributions, shocks=shocks))


@pytest.fixture
def file(solution, tmp_path):
    solution.write(tmp_path / "s.h5")
    return tmp_path / "s.h5"


def test_the_file_gives_them_back(solution, file):
    one, other = solution.contributions, read_solution(file).contributions
    assert (other.names, other.variables, other.positions) == (('ev("eu")', 'ev("us")'), ("ev", "ev"), (0, 1))
    np.testing.assert_equal(other.shocks, one.shocks)
    with h5py.File(file) as stored:
        assert [list(axis.keys()) for axis in stored["contributions/t"].dims] == [[], ["REG"], ["REG"]]


def test_the_file_holds_more_names_than_a_small_attribute_does(solution, file):
    many = Contributions(("a",) * 9000, ("a",) * 9000, (0,) * 9000, {"a": np.ones(9000)})
    replace(solution, contributions=many).write(file)
    assert read_solution(file).contributions.names == many.names


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        ("--contributions --top 2", {'pop("eu")': 200, 't("us","us")': 40, "4 others": 20}),
        ("--by variable --sort ascending", {"a": -6, "t(REG,REG)": 66, "pop(REG)": 200}),
        ("--by reg", {"eu": 206, "us": 60, "a": -6}),
        ("--by REG_2", {"pop(REG)": 200, "us": 44, "eu": 22, "a": -6}),
        ("--by REG_2 --by variable", {"pop(REG)": 200, 't(REG,"us")': 44, 't(REG,"eu")': 22, "a": -6}),
        ("--by REG_2 --by REG --top 3", {'pop("eu")': 200, "us, us": 40, "eu, us": 20, "3 others": 0}),
    ],
)
def test_show_ranks_and_sums(file, flags, rows):
    out = linsolve("show", file, "ev(us)", *flags.split()).out
    found = [(label, float(value)) for label, value in re.findall(r"^  (\S.*?)  +(-?\d+)$", out, re.M)]
    assert found == [*rows.items(), ("total", 260)]
    assert ("t(REG,REG_2)" in out) == ("reg" in flags.lower())


@pytest.mark.parametrize(
    ("arguments", "said"),
    [("a --contributions", 'It has those to ev("eu"), ev("us")'), ("--by REGS", "REG, REG_2, variable")],
)
def test_show_says_what_there_is(file, arguments, said):
    status, _, err = linsolve("show", file, *arguments.split())
    assert status == 2 and said in err
    assert "--contributions" in linsolve("show", file).out


def test_each_step_of_the_waterfall_starts_where_the_last_ended(solution, file):
    (panel,) = waterfall(rank(solution, 0, ["variable"], Order())).panels
    assert panel.base == pytest.approx([0, 100, 133, 0])
    assert sum(series.values for series in panel.series) == pytest.approx([100, 33, -3, 130])
    assert linsolve("plot", file, "ev(eu)", "--by", "variable", "-o", file.with_suffix(".svg")).status == 0
    assert "t(REG,REG)" in file.with_suffix(".svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("shocks", [SHOCKS, {}])
def test_the_report_has_them(file, shocks):
    run(shocks).write(file)
    assert linsolve("report", file, "-o", file.with_suffix(".html")).status == 0
    text = file.with_suffix(".html").read_text(encoding="utf-8")
    assert "Contributions to ev(&quot;us&quot;)" in text
    assert ('<td>eu</td><td class="number">206</td>' in text) == bool(shocks)


def test_tables_and_frames_carry_them(solution, tmp_path):
    title = 'contribution to: ev("us")'
    solution.write(tmp_path / "s.csv")
    with open(tmp_path / "s.csv", encoding="utf-8-sig") as stream:
        cells = [float(row[title] or "nan") for row in csv.DictReader(stream)]
    expected = pytest.approx([-6, 200, 0, 2, 4, 20, 40, np.nan, np.nan, 0], nan_ok=True)
    assert cells == expected
    assert solution.to_pandas()[title].tolist() == expected
    solution.write(tmp_path / "s.xlsx")
    assert pytest.importorskip("pandas").read_excel(tmp_path / "s.xlsx")[title].tolist() == expected
    assert solution.to_pandas("t")[title]["us", "eu"] == pytest.approx(20)
    assert solution.to_xarray("T", "contributions").sel(result='ev("us")', REG="us", REG_2="eu") == 20
    assert list(solution.to_xarray(part="contributions")) == ["a", "pop", "t", "initial imbalance"]
    with pytest.raises(InputError, match="ev is not shocked"):
        solution.to_xarray("ev", "contributions")
    with pytest.warns(OutputWarning, match="does not hold the contributions"):
        solution.write(tmp_path / "s.sl4")


def test_diff_finds_the_same_total_from_other_shocks(file, tmp_path):
    run(SHOCKS | {"a": 0, "pop": [97, 0]}, ['ev("us")']).write(other := tmp_path / "other.h5")
    status, out, _ = linsolve("diff", file, other, "ev")
    assert status == 1 and 'a [contribution to ev("us")]' in out
    assert 'Contributions only in A (not compared): ev("eu")' in out
    assert linsolve("diff", file, other, "ev(eu)").status == linsolve("diff", file, file).status == 0


def test_a_cumulative_solution_does_not_pass_off_one_year_s(solution):
    for total in (plain(solution), cumulate(plain(solution), plain(run(explained=())))):
        assert total.contributions is None and "not combined" in total.notices[0]


@pytest.mark.parametrize(
    ("flags", "pooled"), [("--by REG", True), ("--by REG_2", False), ("--by REG --by variable", False)]
)
def test_a_sum_over_several_variables_names_them(file, flags, pooled):
    out = linsolve("show", file, "ev(us)", *flags.split()).out
    assert ("The shocks to pop, t are added together" in out) == pooled


def test_a_variable_that_is_only_partly_explained_says_so(file):
    run(explained=['ev("us")']).write(file)
    assert "to 1 of the 2 components of ev." in linsolve("show", file, "ev", "--contributions").out
    assert "components" not in linsolve("show", file, "ev(us)", "--contributions").out


def test_rounding_is_not_ranked_as_a_cause_but_a_small_shock_is(solution):
    shocks = {"a": np.full(2, 130.0), "pop": np.array([[1e-15, 1e-9]] * 2)}
    noisy = replace(solution, contributions=replace(solution.contributions, shocks=shocks))
    assert rank(noisy, 0, [], Order()).labels == ["a", 'pop("us")']


def test_a_constraint_is_refused_with_the_name_of_its_variable(file):
    model = f"""{LEVELS} Variable D; (change) RENT; Formula D = 1; RENT = 0;
    Complementarity (variable=RENT, lower_bound=0) LIMIT 2 - D + RENT;"""
    solve(model, "D", {"D": 10}, contributions=["RENT"]).write(file)
    status, _, err = linsolve("show", file, "limit", "--contributions")
    assert status == 2 and "Its variable is RENT" in err


@pytest.mark.parametrize(("names", "told"), [("ev pop", True), ("ev a pop t", False), ("pop", False)])
def test_an_export_that_leaves_out_the_shocks_says_where_their_contributions_are(file, names, told):
    status, _, err = linsolve("export", file, *names.split(), "-o", file.with_suffix(".csv"))
    assert status == 0 and ("Name a, t too" in err) == told
