"""Grids and runs side by side, as show, export and plot give them."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from support.command_line import linsolve
from support.sample_batches import (
    cap,
    result,
    scaled,
    solution_of,
    write_sensitivity,
    write_sequence,
    write_sweep,
)

from linsolve import read_solution
from linsolve.cli.gather import gather
from linsolve.cli.grids import GridFlags
from linsolve.data import Axis, Header, read_headers, write_headers
from linsolve.examples import copy_example
from linsolve.simulation.simulation import Slice
from linsolve.solution.derived import DEVIATION, SPREAD
from linsolve.views.grids.chart import runs_chart
from linsolve.views.plot.grid import Options
from linsolve.views.plot.of_solution import solution_chart

SETS = {"COM": ("a", "b"), "REG": ("n", "s", "e"), "RICH": ("e", "n")}
FLOWS = np.arange(18).reshape(2, 3, 3)
USE = [[1, 2, 3], [40, -50, 60]]


def economy(**rest):
    return solution_of(
        SETS,
        result("q", ("COM", "REG"), USE),
        result("d", ("COM", "REG"), USE, "change"),
        result("flow", ("COM", "REG", "REG"), FLOWS, "change"),
        result("ev", ("REG",), [1, 2, 3], "change"),
        result("gdp", (), 7),
        **rest,
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    economy().write("a.h5")
    return tmp_path


def rows(command):
    """The indented lines, with single blanks."""
    status, out, err = linsolve("show", *command.split())
    assert status == 0, err
    return [" ".join(line.split()) for line in out.splitlines() if line.startswith("  ")]


def sheets(path):
    book = pytest.importorskip("openpyxl").load_workbook(path)
    return {one.title: [[v for v in row if v is not None] for row in one.values] for one in book}


def csv_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("q --columns reg", ["COM n s e", "a 1 2 3", "b 40 -50 60"]),
        ("d --columns REG", ["COM n s e Total", "a 1 2 3 6", "b 40 -50 60 50", "Total 41 -48 63 56"]),
        ("q --rows REG", ["REG a b", "n 1 40", "s 2 -50", "e 3 60"]),
        ("d(b,RICH) --columns RICH", ["e n Total", "60 40 100"]),
        ("d --sum REG", ["COM value", "a 6", "b 50", "Total 56"]),
        ("flow --sum REG_1 --sum COM --columns REG", ["n s e Total", "45 51 57 153"]),
        ("flow(b,RICH,REG) --columns RICH --top 1", ["REG_2 e n Total", "e 17 11 28", "Total 48 30 78"]),
        (
            "flow(a,REG,RICH) --columns REG_1",
            ["RICH n s e Total", "e 2 5 8 15", "n 0 3 6 9", "Total 2 8 14 24"],
        ),
        ("flow(a,RICH,RICH) --sum REG_2", ["REG_1 value", "e 14", "n 2", "Total 16"]),
        ("q --columns COM --sort ascending", ["REG a b", "s 2 -50", "n 1 40", "e 3 60"]),
        ("q --columns REG --width 16", ["COM n s", "a 1 2", "b 40 -50", "COM e", "a 3", "b 60"]),
        ("ev gdp --columns REG", ["n s e Total", "1 2 3 6", "value", "7"]),
    ],
)
def test_grids(command, expected):
    assert [row for row in rows(f"a.h5 {command}") if not row.startswith("and ")] == expected


def test_a_third_set_gives_blocks_and_the_last_use_of_a_set_goes_across():
    out = linsolve("show", "a.h5", "flow", "--columns", "REG").out
    assert "columns are REG_2" in out and out.index("COM = a") < out.index("COM = b")
    assert rows("a.h5 flow --columns REG")[5:7] == ["REG_1 n s e Total", "n 9 10 11 30"]


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("q --sum REG", "percent changes do not add up"),
        ("flow --sum REG", "--sum REG_1 or --sum REG_2"),
        ("q --columns SECT", "Use one of: COM, REG"),
        ("q(a,REG) --columns COM", "Use one of: REG"),
        ("q --columns REG --rows REG", "cannot both be"),
        ("q --levels", "has no levels"),
        ("q --path yearly", "sequence of years"),
        ("--columns REG", "needs a NAME"),
        ("a.h5 q", "named twice"),
        ("q --columns REG --view foresight", "not for a grid"),
    ],
)
def test_refusals(command, said):
    status, _, err = linsolve("show", "a.h5", *command.split())
    assert status == 2 and said in err


def test_no_total_is_made_of_spreads_or_gaps_or_of_other_totals():
    economy(method=f"{SPREAD} 4 runs").write("sd.h5")
    assert rows("sd.h5 ev --columns REG") == ["n s e", "1 2 3"]
    solution_of(SETS, result("ev", ("REG",), [1, np.nan, 3], "change")).write("gap.h5")
    assert rows("gap.h5 ev --columns REG")[1] == "1 n/a 3 n/a"
    axes = (Axis("ROW", ("x", "y", "TOTAL")), Axis("COL", ("u", "v")))
    write_headers("sam.har", {"SAM": Header("SAM", np.array([[1.0, 2], [3, 4], [4, 6]]), axes)})
    assert rows("sam.har SAM --columns COL") == ["ROW u v Total", "x 1 2 3", "y 3 4 7", "TOTAL 4 6 10"]


def test_runs_are_matched_by_the_names_of_elements():
    solution_of({"reg": ("E", "w", "n")}, result("EV", ("reg",), [30, 5, 10], "change")).write("b.h5")
    expected = ["REG a b b - a", "n 1 10 9", "s 2 n/a n/a", "e 3 30 27", "w n/a 5 n/a", "Total n/a n/a n/a"]
    assert rows("a.h5 b.h5 ev") == expected
    out = linsolve("show", "a.h5", "b.h5", "ev", "gdp").out
    assert "In b, REG lacks s." in out and "There is no gdp in b." in out
    assert rows("a.h5 b.h5 ev(w)") == ["a b b - a", "n/a 5 n/a"]


@pytest.mark.parametrize("command", [("show",), ("plot", "-o", "x.svg"), ("export", "-o", "x.csv")])
@pytest.mark.parametrize(
    ("other", "said"),
    [
        (result("ev", ("REG",), [1, 2, 3]), "an ordinary change in a and a percent change in b"),
        (result("ev", ("COM",), [1, 2], "change"), "ev(REG) in a is ev(COM) in b"),
    ],
)
def test_unlike_runs_are_refused(command, other, said):
    solution_of(SETS, other).write("b.h5")
    status, _, err = linsolve(*command, "a.h5", "b.h5", "ev")
    assert status == 2 and said in err


def test_batches(folder):
    write_sweep(folder / "sweep")
    assert rows("sweep gdp(n)") == ["r10-1 r10-2 r1-1 r1-2 r5-1 r5-2", "10 n/a 1 2 5 10"]
    assert rows("sweep gdp --rows run")[:2] == ["run n s", "r10-1 10 -20"]
    assert rows("sweep CAP")[1:] == ["slack 0 n/a 1 0 0 0", "shadow price 8 n/a 0 0 3 8"]
    status, out, err = linsolve("show", "sweep")
    assert status == 0 and "r10-2 not solved 10 2" in " ".join(out.split()) and "1 of 6 runs have no" in err
    write_sequence(folder / "years")
    assert rows("years gdp(n)") == ["path 2030 2031 2032", "baseline 1 2 3", "policy 1 4 5.5"]
    assert rows("years gdp(n) --path yearly")[2] == "policy 1 3 1.5"
    assert rows("years gdp --path deviation")[1:] == ["n 0 2 2.5", "s 0 -4 -5"]
    assert rows("years Y(s) --levels")[1] == "baseline 98 96 94"
    write_sensitivity(folder / "spread")
    assert rows("spread gdp") == ["REG mean sd", "n 3 1", "s -6 2"]
    assert rows("spread gdp(n) --columns run") == ["p2 p4", "2 4"]
    assert linsolve("export", "years", "gdp", "-o", "y.csv").status == 0
    found = {(row["element_1"], row["element_2"]): row["2032"] for row in csv_rows("y.csv")}
    assert found["policy", "s"] == "-11.0" and len(found) == 4


@pytest.mark.parametrize(
    "command",
    [
        "show b.h5 ev --columns REG",
        "show a.h5 b.h5 ev",
        "show a.h5 b.h5",
        "export b.h5 ev -o x.csv",
        "export b.h5 ev -o x.har",
        "export b.h5 ev -o x.xlsx",
        "export a.h5 b.h5 -o x.xlsx",
        "plot b.h5 ev -o x.svg",
        "plot a.h5 b.h5 ev -o x.svg",
    ],
)
def test_warnings_reach_every_view(folder, command):
    economy(warnings=("The data do not balance.",)).write("b.h5")
    status, _, err = linsolve(*command.split())
    assert status == 0 and ("b: " * ("a.h5" in command)) + "The data do not balance." in err
    if command.endswith(".xlsx"):
        assert all("do not balance" in str(sheet) for sheet in sheets("x.xlsx").values())
    if command.endswith(".svg"):
        assert "do not balance" in (folder / "x.svg").read_text(encoding="utf-8")


def test_a_workbook_has_a_sheet_for_each_name_and_its_text_is_no_formula():
    replace(economy(), sets=SETS | {"COM": ("=1+1", "007")}).write("b.h5")
    assert linsolve("export", "b.h5", "d", "q", "q(COM,n)", "-o", "x.xlsx").status == 0
    found = sheets("x.xlsx")
    assert list(found) == ["d", "q", "q (2)", "About"]
    assert found["d"][4:] == [["=1+1", 1, 2, 3, 6], ["007", 40, -50, 60, 50], ["Total", 41, -48, 63, 56]]
    assert found["q"][3:] == [["COM", "n", "s", "e"], ["=1+1", 1, 2, 3], ["007", 40, -50, 60]]
    assert pytest.importorskip("openpyxl").load_workbook("x.xlsx")["d"]["A5"].data_type == "s"
    assert linsolve("export", "b.h5", "q", "--columns", "COM", "-o", "x.csv").status == 0
    assert [row["'=1+1"] for row in csv_rows("x.csv")] == ["1.0", "2.0", "3.0"]


def test_names_choose_the_rows_of_the_usual_table():
    economy(constraints={"CAP": cap(("REG",), [1, -1, 2])}).write("b.h5")
    linsolve("export", "b.h5", "-o", "all.csv")
    assert linsolve("export", "b.h5", "flow(b,RICH,s)", "gdp", "CAP(e)", "-o", "x.csv").status == 0
    chosen = csv_rows("x.csv")
    assert [row["value"] or row["shadow_price"] for row in chosen] == ["10.0", "16.0", "7.0", "2.0"]
    assert all(row in csv_rows("all.csv") for row in chosen)
    assert linsolve("export", "b.h5", "q(COM,s)", "-o", "x.har").status == 0
    assert [one.values.tolist() for one in read_headers("x.har").values()] == [[2, -50]]
    assert linsolve("export", "b.h5", "q", "-o", "x.h5").status == 2


def test_coefficients_before_and_after(folder):
    """With Cobb-Douglas everywhere, every flow grows as income does, by 1.1 ** 0.6."""
    copy_example("stylized-johansen", folder)
    model = folder / "model.tab"
    more = "\nCoefficient (non_parameter) (all,j,SECT) TWICE(j);\nFormula (always) (all,j,SECT) TWICE(j) = 2*VH(j);\n"
    model.write_text(model.read_text() + more)
    status, _, err = linsolve("run", "model.tab", "shocks.yaml")
    assert status == 0, err
    heading, *table = rows("shocks.h5 twice")
    growth = 1.1**0.6
    assert heading == "SECT before after change % change"
    expected = [[size, size * growth, size * (growth - 1), 100 * (growth - 1)] for size in (4, 8, 12)]
    assert np.array([row.split()[1:] for row in table], float) == pytest.approx(np.array(expected), rel=1e-5)
    assert linsolve("export", "shocks.h5", "TWICE(s2)", "-o", "x.csv").status == 0
    (row,) = csv_rows("x.csv")
    assert (row["kind"], float(row["initial"]), float(row["final"])) == (
        "coefficient",
        8,
        pytest.approx(8 * growth),
    )
    assert "is a coefficient" in linsolve("plot", "shocks.h5", "TWICE", "-o", "x.svg").err
    assert "reads into VH" in linsolve("show", "shocks.h5", "HCON").err
    assert linsolve("export", "data.yaml", "HCON", "-o", "part.yaml").status == 0
    assert list(read_headers("part.yaml")) == ["HCON"]
    assert "The model comes first" in linsolve("run", "shocks.yaml", "model.tab").err


def test_a_chart_of_runs_has_a_colour_for_each(folder):
    scaled(1).write("one.h5")
    replace(scaled(3), sets={"REG": ("s", "n")}).write("three.h5")
    found = gather([folder / "one.h5", folder / "three.h5"], ("gdp", "CAP"), GridFlags())
    gdp, limit = (runs_chart(part, read_solution("one.h5"), Options()) for part in found.parts)
    assert {one.name: one.values.tolist() for one in gdp.panels[0].series} == {
        "one": [1, -2],
        "three": [-6, 3],
    }
    sides = {panel.unit: panel.series[0].values.tolist() for panel in limit.panels}
    assert sides == {"slack": [1, 0], "shadow price": [0, 1]}


@pytest.mark.parametrize(("shock", "drawn"), [(10, 0), (1e-12, -1.3e-14)])
def test_rounding_noise_is_not_drawn_but_the_effect_of_a_tiny_shock_is(folder, shock, drawn):
    walras = result("walras", (), -1.3e-14, subtotals=np.array([-1e-14, -0.3e-14]))
    moved = replace(result("s", (), shock, subtotals=np.zeros(2)), exogenous=np.array(True))
    solution_of({}, walras, moved, subtotal_names=("x", "y")).write("b.h5")
    chart = solution_chart(read_solution("b.h5"), Slice("walras"), Options(kind="bars"))
    assert chart.panels[0].series[0].values.tolist() == [drawn]
    assert ("rounding noise" in "".join(chart.notes)) == (drawn == 0)


@pytest.mark.parametrize(
    ("method", "said"),
    [
        (f"{SPREAD} 2 runs", "are standard deviations"),
        (f"{DEVIATION} in 2030", "deviations from the baseline"),
    ],
)
@pytest.mark.parametrize(
    "command",
    [
        "show d.h5 ev",
        "show d.h5 ev --columns REG",
        "show a.h5 d.h5 ev",
        "export d.h5 -o x.csv",
        "export d.h5 ev -o x.csv",
    ],
)
def test_a_derived_file_says_what_its_numbers_are(method, said, command):
    replace(economy(), method=method).write("d.h5")
    _, out, err = linsolve(*command.split())
    assert (out + err).count(said) == 1


def test_a_folder_where_it_cannot_stand(folder):
    write_sweep(folder / "runs")
    assert "runs is a folder" in linsolve("show", "a.h5", "runs", "gdp").err
    assert "one of its runs" in linsolve("explain", "runs", "gdp").err


def test_several_sums_are_named_together():
    out = linsolve("show", "a.h5", "flow", "--sum", "COM", "--sum", "REG_1").out
    assert "summed over COM and REG_1" in out
