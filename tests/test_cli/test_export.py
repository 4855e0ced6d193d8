import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support.command_line import linsolve
from support.sample_solution import sample_solution

from linsolve.data import read_headers


@pytest.fixture
def solved(folder):
    assert linsolve("run", "model.tab", "shocks.yaml").status == 0


@pytest.fixture
def sample(folder):
    solution = sample_solution()
    results = solution.results | {"p_Y": replace(solution["Y"], label="=1+1")}
    replace(solution, results=results).write("a.h5")


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_has_a_row_for_each_component_and_constraint(sample):
    outcome = linsolve("export", "a.h5", "-o", "a.csv")
    assert (outcome.status, "a warning" in outcome.err) == (0, True)
    table = rows("a.csv")
    assert len(table) == 1 + 9 + 2 + 3 + 1
    wanted = {
        "name": "p_Y",
        "value": "5.0",
        "initial": "6.0",
        "final": "6.3",
        "error": "1e-08",
        "label": "'=1+1",
    }
    assert wanted.items() <= table[0].items()
    wanted = {"element_1": "EU", "element_2": "007", "value": "5.0", "subtotal: tariffs / quotas": "1.25"}
    assert wanted.items() <= table[6].items()
    wanted = {"name": "Quota", "element_1": "007", "state": "slack (upper)", "slack": "-7.0", "value": ""}
    assert wanted.items() <= table[14].items()


def test_xlsx_keeps_text_as_text(sample):
    assert linsolve("export", "a.h5", "-o", "a.xlsx").status == 0
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames == ["Results", "Constraints", "About"]
    label = book["Results"][2][-1]
    assert (label.value, label.data_type) == ("=1+1", "s")
    assert list(book["Results"].values)[7][:6] == ("trade", "percent", "REG,REG", "EU", "007", 5)
    assert ("Warning", "a warning") in book["About"].values


def test_too_many_rows_for_xlsx(folder):
    solution = sample_solution()
    big = replace(solution["trade"], values=np.zeros((1024, 1024)))
    with pytest.raises(Exception, match="1,048,576 results, and a sheet holds 1,048,575"):
        replace(solution, results={"trade": big}).write("a.xlsx")
    assert not Path("a.xlsx").exists()


def test_har_has_a_labelled_header_for_each_variable(sample):
    outcome = linsolve("export", "a.h5", "-o", "a.har")
    assert "does not hold subtotals" in outcome.err
    trade = read_headers("a.har")["0002"]
    assert (trade.coefficient, trade.axes[1].elements) == ("trade", ("usa", "EU", "007"))
    np.testing.assert_array_equal(trade.values, np.arange(9).reshape(3, 3))


def test_what_sl4_cannot_hold_is_told(sample):
    assert "WARNING: a.sl4 gives a subtotal" in linsolve("export", "a.h5", "-o", "a.sl4").err


def test_sl4_and_back(solved):
    assert linsolve("export", "shocks.h5", "-o", "a.sl4").status == 0
    assert linsolve("export", "a.sl4", "-o", "b.h5").status == 0
    assert linsolve("diff", "shocks.h5", "b.h5").status == 0
    assert linsolve("show", "a.sl4", "XFAC").out == linsolve("show", "shocks.h5", "XFAC").out


@pytest.mark.parametrize("first", ["har", "csv", "xlsx", "h5"])
@pytest.mark.parametrize("second", ["har", "yaml", "csv", "xlsx", "h5"])
def test_data_survives_any_pair_of_formats(folder, first, second):
    assert linsolve("export", "data.yaml", "-o", f"a.{first}").status == 0
    assert linsolve("export", f"a.{first}", "-o", f"b.{second}").status == 0
    assert linsolve("diff", "data.yaml", f"b.{second}").status == 0


def test_updated_data(solved):
    assert linsolve("export", "shocks.h5", "--updated", "IODATA", "-o", "after.har").status == 0
    # Cobb-Douglas: every value grows as income does, and labour's share of income is 0.6.
    np.testing.assert_allclose(
        read_headers("after.har")["HCON"].values, read_headers("data.yaml")["HCON"].values * 1.1**0.6, 1e-6
    )


def test_a_command_file_becomes_a_simulation_file(solved):
    Path("sim.cmf").write_text(
        "auxiliary files = model; file iodata = data.yaml; exogenous p_XFAC; rest endogenous;\n"
        'shock p_XFAC("labor") = 10; method = gragg; steps = 4 8 12;\n'
    )
    Path("out").mkdir()
    assert linsolve("export", "sim.cmf", "-o", "out/sim.yaml").status == 0
    assert linsolve("run", "model.tab", "out/sim.yaml").status == 0
    assert linsolve("diff", "sim.h5", "shocks.h5").status == 0
    assert "is an input" in linsolve("export", "sim.cmf", "-o", "data.yaml").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("shocks.h5 -o ./shocks.h5", "is an input"),
        ("shocks.h5 -o .", "a folder"),
        ("shocks.h5 -o nowhere/a.csv", "cannot write nowhere/a.csv"),
        ("shocks.h5 -o a.pdf", "cannot write a solution as .pdf"),
        ("shocks.h5 --updated base -o a.har", "It has: iodata"),
        ("data.yaml --updated iodata -o a.har", "needs a solution"),
        ("data.yaml -o a.sl4", "cannot write data as .sl4"),
        ("absent.sl4 -o a.h5", "absent.sl4"),
        ("sim.cmf -o a.har", "only to .yaml"),
    ],
)
def test_bad_input_writes_nothing(solved, arguments, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = linsolve("export", *arguments.split())
    assert (outcome.status, message in outcome.err.replace("\\", "/")) == (2, True), outcome.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
