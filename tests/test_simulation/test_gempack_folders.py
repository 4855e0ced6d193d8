"""Folders as GEMPACK, RunGTAP and RunDynam leave them. In the model y = V*x, with V = (0, 2, -3)."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support.command_line import linsolve as command

import linsolve
from linsolve.data import read_headers, write_headers
from linsolve.data.header import Axis, Header

MODEL = """File gtapDATA; File gtapSETS; File gtapPARM; Set C (a, b, c); Coefficient (all,i,C) V(i);
Read V from file gtapDATA header "V"; Variable (change) (all,i,C) x(i); (change) (all,i,C) y(i);
Equation E (all,i,C) y(i) = V(i)*x(i);"""
START = "aux files = model; file gtapDATA = basedata.har; method = johansen;"
CLOSED = START + "exogenous x; rest endogenous;"
AXIS = Axis("C", ("a", "b", "c"))


def data(path, *values):
    years = Header("SHK", np.outer([1.0, 1, 1], [10, 20]), (AXIS, Axis("T", ("Y2030", "Y2031"))))
    write_headers(path, {"V": Header("V", np.array(values, float), (AXIS,), "Flows"), "SHK": years})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.tab").write_text(MODEL)
    data("basedata.har", 0, 2, -3)


def run(text, name="sim.cmf", status=0):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    outcome = command("run", name)
    assert outcome.status == status, outcome.err
    return outcome


def result(name="y", file="sim.h5"):
    return linsolve.read_solution(file)[name]


def test_a_closure_from_data():
    tests = """exogenous x = zero value on file basedata.har header "V";
    exogenous y = nonzero value on file basedata.har header "V";"""
    run(START + tests + "rest endogenous; shock y = uniform 6;")
    assert result("x").values.tolist() == [0, 3, -2]
    assert command("export", "sim.cmf", "-o", "again.yaml").status == 0
    assert linsolve.solve("model.tab", "again.yaml")["x"].values.tolist() == [0, 3, -2]


def test_a_saved_closure_is_used_and_modified():
    run(CLOSED + 'swap x("b") = y("b"); save environment file base; simulation = no;', "first.cmf")
    assert not list(Path().glob("first.[hs]*"))
    run(START + 'modify closure from environment file base; swap x("c") = y("c"); shock y = uniform 6;')
    assert result("x").values.tolist() == [0, 3, -2]


def test_the_log_and_the_sl4_stand_beside_the_command_file():
    run(CLOSED + "log file = yes; shock x = uniform 1;")
    assert "Johansen" in Path("sim.log").read_text()
    assert result(file="sim.sl4").values.tolist() == [0, 2, -3]


def test_a_shock_to_an_endogenous_variable_is_allowed_only_on_request():
    run(CLOSED + "shock y = uniform 1;", status=2)
    run(CLOSED + "statements to shock variable with none exogenous are ok = yes; shock y = uniform 1;")
    assert not result().values.any()


def test_paths_are_also_sought_in_the_working_folder():
    run(CLOSED + "shock x = uniform 1;", "sims/sim.cmf")
    assert result().values.tolist() == [0, 2, -3]
    data("sims/basedata.har", 1, 1, 1)
    warning = run(CLOSED + "shock x = uniform 1;", "sims/sim.cmf").err
    assert result().values.tolist() == [1, 1, 1]
    assert "WARNING" in warning
    assert str(Path("sims/basedata.har")) in warning


@pytest.mark.parametrize("recorded", [False, True])
def test_an_experiment_runs_with_its_cmfstart(recorded):
    start = "xset BC (b, c);\nxsubset BC is subset of C;\n"
    record = "!@ contents of CMFStart\n!@ a record\n!@ only\n" + "".join(
        f"!@ {line}\n" for line in start.splitlines()
    )
    if not recorded:
        Path("CMFSTART").write_text(start)
    Path("version.ini").write_text("[GTAP]\nModelName=MODEL\n")
    run("exogenous x; rest endogenous; shock x(BC) = uniform 2;\n" + record * recorded, "sim.exp")
    assert result().values.tolist() == [0, 4, -6]
    assert "V" in read_headers("sim.upd")


def test_closure_and_shock_files_by_year():
    Path("base.cls").write_text("exogenous x; rest endogenous;")
    Path("base.bsh").write_text('shock x = file basedata.har header "SHK" <year>;')
    Path("policy.psh").write_text('ashock x("b") = 1;')
    Path("base.yaml").write_text(
        "files: {gtapDATA: basedata.har}\ninclude: [base.cls, base.bsh]\nperiod: 2030"
    )
    Path("years.yaml").write_text(
        "base: base.yaml\nsequence:\n  years: {2030: {}, 2031: {}}\n  policy:\n    2031: {include: [base.cls, policy.psh]}"
    )
    outcome = command("batch", "model.tab", "years.yaml", "-o", "years")
    assert outcome.status == 0, outcome.err
    assert result(file="years/derived/cumulative-baseline-2031.h5").values == pytest.approx([0, 60, -90])
    assert result(file="years/derived/deviation-2031.h5").values == pytest.approx([0, 2, 0])


def test_labelled_text_files_and_long_names():
    extra = """xfile (new, text, sse) S; xwrite V to file S; file S = s.csv; xfile (new, gams) G; xwrite V to file G;
    file G = g.gms; xfile (new) H; xwrite V to file H header "OUT"; file H = h.har;"""
    run(CLOSED + extra)
    assert list(csv.reader(Path("s.csv").read_text().splitlines()))[1:] == [
        ["a", "0.0"],
        ["b", "2.0"],
        ["c", "-3.0"],
    ]
    assert '"c" -3.0' in Path("g.gms").read_text()
    assert read_headers("h.har")["OUT"].long_name == "Flows"


STEEP = """Coefficient V; Variable (change) x; (change) y; Formula (initial) V = 1; Update (change) V = y;
Equation E y = V*x;"""


def test_an_extrapolation_with_no_right_figure_is_saved_and_fails():
    Path("steep.tab").write_text(STEEP)
    text = "aux files = steep; exogenous x; rest endogenous; method = euler; steps = 1 2 3; shock x = %s;"
    run(text % 0.01)
    run(text % 30, status=1)
    assert linsolve.read_solution("sim.h5").accuracy.poor


def test_automatic_accuracy_gives_the_figures_asked():
    Path("steep.tab").write_text(STEEP)
    run(
        "aux files = steep; exogenous x; rest endogenous; shock x = 6; automatic accuracy = yes; accuracy figures = 5;"
    )
    assert result().values == pytest.approx(np.exp(6) - 1, rel=1e-4)


@pytest.mark.parametrize(("method", "factor"), [("rk2", 1 + 1 + 1 / 2), ("bosha32", 1 + 1 + 1 / 2 + 1 / 6)])
def test_one_runge_kutta_step_gives_the_series_of_exp(method, factor):
    Path("steep.tab").write_text(STEEP)
    run(f"aux files = steep; exogenous x; rest endogenous; shock x = 1; method = {method}; steps = 1;")
    assert result().values == pytest.approx(factor - 1)


def test_gempack_marks_an_unsplit_variable_in_its_sl4():
    Path("unsplit.tab").write_text("Variable (no_split) x; y; Equation E y = 2*x;")
    run("aux files = unsplit; exogenous x; rest endogenous; shock x = 1; method = johansen;")
    headers = read_headers("sim.sl4")
    for name in {"VCTP", "VCT0"} & headers.keys():
        headers[name].values[0] = "n"
    write_headers("theirs.har", headers)
    assert result("x", Path("theirs.har").rename("theirs.sl4")).kind == "percent"


def test_a_plain_shock_in_a_policy_file_adds_to_the_baselines():
    Path("base.cls").write_text("exogenous x; rest endogenous; shock x = uniform 5;")
    Path("policy.psh").write_text('exogenous x; rest endogenous; shock x("b") = 1;')
    Path("base.yaml").write_text("files: {gtapDATA: basedata.har}\ninclude: [base.cls]")
    Path("years.yaml").write_text(
        "base: base.yaml\nsequence: {years: {1: {}}, policy: {1: {include: [policy.psh]}}}"
    )
    assert command("batch", "model.tab", "years.yaml", "-o", "years").status == 0
    assert result("x", file="years/policy-1.h5").values == pytest.approx([5, 6, 5])


def test_the_log_holds_the_error_of_a_failed_run():
    run(CLOSED + "log file = yes; shock x = uniform 1;")
    run(CLOSED + 'log file = yes; shock x("d") = 1;', status=2)
    assert Path("sim.log").read_text().startswith("error")


def test_short_forms_of_the_closure_statements():
    tests = """exogenous x = nonpos val on file basedata.har head "V";
    exogenous y = pos val on file basedata.har head "V"; rest endogenous;"""
    run(START + tests + "save environment file base; simulation = no;", "first.cmf")
    run(START + "modify closure from file base; harwell parameter = 0.4; shock y = uniform 6;")
    assert result("x").values.tolist() == [0, 3, 0]


def test_the_stem_is_filled_in_wherever_it_stands():
    run(CLOSED + 'shock x = file basedata.har header "SHK" slice "<CMF>";', "y2031.cmf")
    assert result(file="y2031.h5").values.tolist() == [0, 40, -60]


def test_a_template_names_its_unfilled_placeholder():
    assert "<folder> has no value" in run(CLOSED + "file gtapSETS = <folder>/sets.har;", status=2).err


@pytest.mark.parametrize(
    "typed", ["run sim.cmf -p1=5", "run -cmf sim.cmf -P1 5", "-cmf sim.cmf -p1=5", "run sim.cmf --p1=5"]
)
def test_gempacks_flags_are_translated(typed):
    outcome = command(*typed.split())
    assert outcome.status == 2
    assert "write: linsolve run sim.cmf --param p1=5\n" in outcome.err
