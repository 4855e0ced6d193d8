"""Labels of periods, and the markers that stand for them. The header SHK holds 10 times a column's number."""

from pathlib import Path

import numpy as np
import pytest
from support.command_line import linsolve as command

import linsolve
from linsolve.data import write_headers
from linsolve.data.header import Axis, Header
from linsolve.simulation.periods import between, identity, order, shifted

MODEL = """Set C (a, b); Variable (change) (all,i,C) x(i); (change) (all,i,C) z(i); (change) (all,i,C) y(i);
Equation E (all,i,C) y(i) = x(i) + 100*z(i);"""
CLOSURE = "closure: {exogenous: [x, z]}\nmethod: johansen\n"
COLUMNS = ("Y2030", "Y2031", "T2029", "Q2031q1", "M2029m12", "M2031m01", "P2030q3", "2040", "Yearly")
FILE = 'file path.har header "SHK"'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.tab").write_text(MODEL)
    values = np.outer([1.0, 1], 10 * np.arange(1, len(COLUMNS) + 1))
    write_headers("path.har", {"SHK": Header("SHK", values, (Axis("C", ("a", "b")), Axis("T", COLUMNS)))})


def run(text, *options, name="sim.yaml"):
    Path(name).write_text(text)
    return command("run", "model.tab", name, "-o", "out.h5", *options)


def solved(text, *options, name="sim.yaml"):
    outcome = run(text, *options, name=name)
    assert outcome.status == 0, outcome.err
    return linsolve.read_solution("out.h5")["y"].values.tolist()


def refused(text, *options, name="sim.yaml"):
    outcome = run(text, *options, name=name)
    assert outcome.status == 2
    return outcome.err


def including(statements, period):
    Path("base.bsh").write_text(statements)
    return f"{CLOSURE}include: [base.bsh]\nperiod: {period}"


@pytest.mark.parametrize(
    ("label", "offset", "expected"),
    [
        ("2030", 1, "2031"),
        ("y2030", -31, "y1999"),
        ("2030Q4", 1, "2031Q1"),
        ("2030m01", -1, "2029m12"),
        ("2030m09", 4, "2031m01"),
        ("early", 0, "early"),
        ("early", 1, None),
        ("2030q5", 1, None),
        ("1", -2, None),
    ],
)
def test_a_shift_keeps_the_spelling(label, offset, expected):
    assert shifted(label, offset) == expected


def test_ranges():
    assert between("y2030", "2032") == ["y2030", "y2031", "y2032"]
    assert between("2030q4", "2031q2") == ["2030q4", "2031q1", "2031q2"]
    assert between("2030m12", "2031m02") == ["2030m12", "2031m01", "2031m02"]
    assert between("9", "10") == ["9", "10"]
    for ends in (("2031", "2030"), ("2030", "2031q1"), ("2030q1", "2030m3"), ("a", "b"), ("1", "99999999")):
        assert between(*ends) is None


def test_spellings_of_one_period():
    assert order("y2030") == order("2030") == (2030, 0)
    assert (order("2030q4"), order("2030m12"), order("2030m13"), order("base")) == (
        (2030, 4),
        (2030, 12),
        None,
        None,
    )
    assert identity("M2030m01") == identity("2030m1") != identity("2030q1")


@pytest.mark.parametrize(
    ("statement", "period", "expected"),
    [
        (f"shock <year> x = {FILE};", "2030", 10),
        (f"shock <year> x = {FILE};", "y2030", 10),
        (f"ashock<YEAR + 1>x = {FILE};", "2030", 20),
        (f"tshock <year-1=T> x = {FILE};", "Y2030", 30),
        ("shock <year+1> x from file path.har header SHK;", "2030", 20),
        (f"change <quarter+1> x(C) = select from {FILE};", "2030q4", 40),
        (f"shock x = {FILE} <month-1>;", "2030m1", 50),
        (f"shock x = {FILE}<month+1>;", "2030m12", 60),
        (f"shock x = {FILE} <period-1>;", "2030q4", 70),
        (f"shock x = {FILE} <year-1=T>; ! <year+5>", "2030", 30),
        (f"shock <year> x = {FILE};", "2040", 80),
        (f"shock <year> x = {FILE};", "early", 90),
    ],
)
def test_a_marker_picks_the_periods_slice(statement, period, expected):
    assert solved(including(statement, period)) == [expected, expected]


@pytest.mark.parametrize(
    ("statement", "period", "says"),
    [
        (f"shock <year> x = {FILE};", "null", "base.bsh:1:7: <year> needs the simulation's period"),
        (f"shock <year+1> x = {FILE};", "2030q4", "Write <quarter+1>"),
        (f"shock <year+1> x = {FILE};", "early", "cannot count <year+1>"),
        ("shock <year> x = uniform 1;", "2030", "this shock reads no file"),
        (f'shock <year> x = {FILE} slice "Y2031";', "2030", "two slices"),
        (f"shock <year> x = {FILE} <year+1>;", "2030", "two slices"),
        (f"shock <period> x = {FILE};", "2030", 'no element "P2030"'),
        (f"shock <year> x = {FILE}; shock w = 1;", "2030", "base.bsh:1:52: the model has no variable w"),
    ],
)
def test_a_marker_that_cannot_be_filled_is_refused(statement, period, says):
    assert says in refused(including(statement, period))


def test_markers_in_yaml_and_a_table_of_plain_years():
    Path("t.csv").write_text(",2030,2031\na,1,2\nb,3,4\n")
    shocks = "shocks:\n  x: {file: t.csv, slice: <year+1>}\n  z: {file: t.csv, slice: <year>}\n"
    assert solved(CLOSURE + shocks + "period: y2030") == [102, 304]


def test_a_command_file_takes_its_period_from_an_option():
    text = f"exogenous x z; rest endogenous; method = johansen; shock <year-1=T> x = {FILE};"
    assert solved(text, "--set", "period=2030", name="sim.cmf") == [30, 30]
    assert "--set period=2030" in refused(text, name="sim.cmf")


@pytest.mark.parametrize(("period", "expected"), [(2030, [5, 0]), (2031, [0, 5])])
def test_a_marker_in_a_test_of_data(period, expected):
    Path("t.csv").write_text(",Y2030,Y2031\na,1,0\nb,0,1\n")
    text = """exogenous z; exogenous y = nonzero value on file t.csv <year>;
    exogenous x = zero value on file t.csv <year>; rest endogenous; method = johansen; shock y = uniform 5;"""
    assert solved(text, "--set", f"period={period}", name="sim.cmf") == expected


def test_a_shock_remembers_the_file_that_it_was_included_from():
    Path("sim.yaml").write_text(including(f"shock <year> x = {FILE};", 2030))
    (shock,) = linsolve.load_simulation("sim.yaml").shocks
    assert (shock.span.source.name, shock.source.element) == ("base.bsh", "Y2030")


def test_rundynams_details_are_refused():
    Path("run.DS1").write_text("anything")
    assert "docs/baselines.md" in refused(CLOSURE + "include: [run.DS1]")
    for verb in ("run", "batch"):
        assert "docs/baselines.md" in command(verb, "model.tab", "run.DS1", "-o", "out").err


@pytest.mark.parametrize("name", ["one.csv", "one.xlsx"])
def test_a_lone_table_stands_for_one_header_only(name):
    rows = [["C", "value"], ["a", 1], ["b", 2]]
    if name.endswith(".csv"):
        Path(name).write_text("\n".join(",".join(map(str, row)) for row in rows))
    else:
        book = pytest.importorskip("openpyxl").Workbook()
        for row in rows:
            book.active.append(row)
        book.save(name)
    shocks = f"shocks:\n  x: {{file: {name}, header: GDP}}\n  z: {{file: ./{name}, header: %s}}"
    assert solved(CLOSURE + shocks % "gdp") == [101, 202]
    assert "cannot stand for several headers" in refused(CLOSURE + shocks % "EMP")
    test = f"closure: {{exogenous: [x, {{variable: z, where: positive, file: {name}, header: EMP}}]}}\n"
    assert "cannot stand for several headers" in refused(test + shocks % "GDP")


def test_uniform_is_advised_only_for_a_typed_number():
    Path("one.yaml").write_text("ONE: 2")
    assert "write uniform" in refused(including("shock x = 2;", 2030))
    assert "uniform" not in refused(including('shock x = file one.yaml header "ONE";', 2030))
    assert "takes a typed number" in refused(including("shock x = uniform file one.yaml;", 2030))
