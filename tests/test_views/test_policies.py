"""Several policies, and the cases of a sequence, in tables, charts and reports."""

import csv
import json
import re

import numpy as np
import pytest
from support.command_line import linsolve
from support.sample_batches import SAMPLED, SWEPT, write_policies, write_sweep

from linsolve.simulation.simulation import Slice
from linsolve.simulation.slices import parse_slice
from linsolve.views.plot.folder import read_folder
from linsolve.views.plot.grid import Options
from linsolve.views.plot.of_batch import batch_chart, batch_charts
from linsolve.views.report import of_batch


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("policies")
    for name, cases in (("plain", ()), ("swept", SWEPT), ("sampled", SAMPLED)):
        write_policies(folder / name, cases)
    write_sweep(folder / "sweep")
    return folder


@pytest.fixture(autouse=True)
def inside(folders, monkeypatch):
    monkeypatch.chdir(folders)


def rows(command):
    status, out, err = linsolve("show", *command.split())
    assert status == 0, err
    return [" ".join(line.split()) for line in out.splitlines()[3:]]


def page_data(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text(encoding="utf-8"), re.DOTALL)[1])


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("plain gdp(n)", ["baseline 1 2 3", "tax 101 102 103", "cap 101 102 n/a"]),
        ("plain gdp(n) --policy TAX", ["baseline 1 2 3", "tax 101 102 103"]),
        ("plain gdp(n) --path deviation", ["tax 10 20 30", "cap -1 -2 n/a"]),
        ("plain gdp(n) --path deviation --policy cap --policy tax", ["cap -1 -2 n/a", "tax 10 20 30"]),
        ("plain gdp(n) --path deviation --columns policy", ["2030 10 -1", "2031 20 -2", "2032 30 n/a"]),
        (
            "plain gdp(n) --path deviation --policy tax --subtotals",
            ["tax total 10 20 30", "tax [up] 30 60 90", "tax [down] -20 -40 -60"],
        ),
        ("swept gdp(n) --path deviation --policy tax", ["tax sigma=1 10 20 30", "tax sigma=2 20 40 60"]),
        ("swept gdp(n) --path yearly --policy baseline --case sigma=2", ["baseline sigma=2 2 2 2"]),
        ("sampled gdp(n) --path deviation --policy tax", ["tax mean 12.5 25 37.5", "tax sd 2.5 5 7.5"]),
        ("sampled gdp(n) --path deviation --policy tax --case stroud-0002", ["tax stroud-0002 15 30 45"]),
        ("sweep/r5-1.h5 gdp --subtotals", ["n 5 15 -10", "s -10 -30 20"]),
    ],
)
def test_tables(command, expected):
    assert rows(command) == expected


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("show plain gdp --policy tux", "has no policy tux\n  It has baseline, tax"),
        ("show plain gdp --case mean", "neither swept nor sampled"),
        ("show plain gdp --policy baseline --path deviation", "needs a policy"),
        ("show plain gdp --policy tax --columns run", "not for its single runs"),
        ("show plain CAP --subtotals", "only a variable's change"),
        ("show plain gdp --subtotals --levels", "do not go with --levels"),
        ("show sampled gdp --path yearly", "--case stroud-0001"),
        ("show sampled Y --levels --sum REG", "standard deviations do not add up"),
        ("show sweep gdp --policy tax", "is not one"),
        ("show sweep/r5-1.h5 gdp --policy tax", "--policy is for"),
        ("plot sweep/r5-1.h5 gdp --case a -o x.svg", "--case are for"),
        ("report sweep/r5-1.h5 --policy tax -o x.html", "--case are for"),
    ],
)
def test_refusals(command, said):
    status, _, err = linsolve(*command.split())
    assert status == 2 and said in err


def test_export_names_the_policy_and_the_case(tmp_path):
    assert (
        linsolve("export", "swept", "gdp", "--path", "deviation", "-o", str(tmp_path / "x.csv")).status == 0
    )
    with (tmp_path / "x.csv").open(encoding="utf-8-sig") as file:
        found = {tuple(row[f"element_{k}"] for k in "123"): row["2031"] for row in csv.DictReader(file)}
    assert len(found) == 8 and float(found["tax", "sigma=2", "s"]) == -80


def test_a_policy_has_one_line_and_one_colour_in_every_chart(folders):
    folder, target = read_folder(folders / "plain"), parse_slice("gdp(n)")
    tax, cap = batch_chart(folder, target, Options(path="deviation")).panels[0].series
    np.testing.assert_equal([tax.values, cap.values], [[10, 20, 30], [-1, -2, np.nan]])
    drawn = {
        one.name: (one.colour, one.muted) for one in batch_chart(folder, target, Options()).panels[0].series
    }
    assert drawn == {"baseline": (2, True), "tax": (tax.colour, False), "cap": (cap.colour, False)}
    charts = batch_charts(folder, target, Options("subtotals", path="deviation"))
    assert [chart.title for chart in charts] == ["gdp(n) (tax)", "gdp(n) (cap)"]
    assert charts[0].panels[0].series[0].values.tolist() == [30, 60, 90]


def test_a_sample_is_drawn_as_its_mean_within_a_band(folders):
    folder = read_folder(folders / "sampled").choose(["tax"])
    (panel,) = batch_chart(folder, parse_slice("gdp(n)"), Options(path="deviation")).panels
    assert [one.name for one in panel.series] == ["tax, mean ± sd"]
    assert [panel.bands[0].low.tolist(), panel.bands[0].high.tolist()] == [[10, 20, 30], [15, 30, 45]]


def test_each_case_has_its_baseline_dashed_in_its_colour(folders):
    folder = read_folder(folders / "swept").choose(["tax"])
    series = batch_chart(folder, Slice("gdp"), Options(top=1)).panels[0].series
    assert [(one.colour, one.muted) for one in series] == [(0, True), (1, True), (0, False), (1, False)]


def test_a_chart_says_when_it_runs_out_of_colours(folders, monkeypatch):
    monkeypatch.setattr("linsolve.views.plot.of_batch.COLOURS", "abc")
    chart = batch_chart(read_folder(folders / "swept"), parse_slice("gdp(n)"), Options(path="deviation"))
    assert len(chart.panels[0].series) == 3 and "Only 3 of 4 paths" in chart.notes[0]


def test_a_report_too_small_for_all_keeps_the_last_deviations(tmp_path, monkeypatch):
    assert linsolve("report", "sampled", "-o", str(tmp_path / "x.html")).status == 0
    data = page_data(tmp_path / "x.html")
    assert data["axes"] == ["path", "form", "case", "year"] and data["start"][1:3] == ["deviation", "mean"]
    assert {run["at"][2] for run in data["runs"]} == {"mean", "sd"}
    monkeypatch.setattr(of_batch, "_COLUMNS", 2)
    status, _, err = linsolve("report", "plain", "--policy", "tax", "-o", str(tmp_path / "x.html"))
    assert status == 0 and "hold 2 of 15 solutions" in err
    kept = [run["label"] for run in page_data(tmp_path / "x.html")["runs"]]
    assert kept == ["tax 2031 (deviation)", "tax 2032 (deviation)"]
