from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.batches import batch
from support.models import LEVELS, johansen, solve
from support.trees import CROP, hedge

import linsolve
from linsolve import Coefficients, InputError

MODEL = """
File data; more;
Set IN read elements from file data header "IN";
Coefficient (all,i,IN) V(i) # Cost of input #; COST; (all,i,IN) SHARE(i); (all,i,IN) SHARE0(i); INDEX; RENT;
  (parameter) SIGMA; (integer) N; UNUSED; (all,i,IN) TWICE(i);
Read V from file data header "V"; SIGMA from file data header "SIG"; RENT from file data header "RENT";
Formula COST = sum(i,IN, V(i)); (all,i,IN) SHARE(i) = V(i)/COST; N = sum(i,IN, 1);
  (initial) (all,i,IN) SHARE0(i) = SHARE(i); (initial) INDEX = 2;
  (all,i,IN) TWICE(i) = V(i); (all,i,IN) TWICE(i) = 2*TWICE(i);
Variable (all,i,IN) w(i); p;
Update (all,i,IN) V(i) = w(i); INDEX = p;
Equation E_p p = sum(i,IN, SHARE(i)*w(i));
PostSim (begin);
Set DEAR = (all,i,IN: w(i) > 0);
Coefficient (all,i,DEAR) GAIN(i); BROKEN; EXTRA;
Formula (all,i,DEAR) GAIN(i) = w(i)*V(i); BROKEN = 1/(COST - COST);
Read EXTRA from file more header "MORE";
PostSim (end);
"""
DATA = "IN: [labour, land]\nV: {labour: 30, land: 70}\nSIG: 0.5\nRENT: 7\n"
COMMANDS = """file data = data.yaml; exogenous w; rest endogenous; shock w("labour") = 100;
method = gragg; steps = 8 12 16; verbal description = wage;"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.tab").write_text(MODEL)
    Path("data.yaml").write_text(DATA)


def stored(simulation=None, **more):
    """The wage doubles, so costs go from 30 + 70 to 60 + 70."""
    given = {"files": {"data": "data.yaml"}, "closure": {"exogenous": ["w"]}, "shocks": {'w("labour")': 100}}
    linsolve.solve("model.tab", simulation or given | more).write("s.h5")
    Path("data.yaml").unlink()
    return Coefficients(linsolve.read_solution("s.h5"))


def check(found, kind, before, after):
    assert found.kind == kind
    for values, wanted in ((found.before, before), (found.after, after)):
        assert values is None if wanted is None else values == pytest.approx(np.array(wanted), rel=1e-5)


@pytest.mark.parametrize("commands", [False, True])
def test_each_kind_before_and_after(commands):
    Path("s.cmf").write_text(COMMANDS)
    found = stored("s.cmf" if commands else None)
    check(found["v"], "data", [30, 70], [60, 70])
    check(found["SHARE"], "computed", [0.3, 0.7], [6 / 13, 7 / 13])
    check(found["SHARE0"], "initial", [0.3, 0.7], [0.3, 0.7])
    check(found["INDEX"], "initial", 2, 2.6)
    check(found["SIGMA"], "parameter", 0.5, 0.5)
    check(found["RENT"], "data", 7, 7)
    check(found["TWICE"], "computed", [60, 140], [120, 140])
    check(found["GAIN"], "PostSim", None, [6000])
    # Asking for one leaves the others as they were.
    check(found["COST"], "computed", 100, 130)
    assert found["GAIN"].elements == (("labour",),) and found["N"].before.dtype.kind == "i"
    assert "no Update moves" in found["SHARE0"].notes[0] and "No Update" in found["RENT"].notes[0]
    assert "share" in found and "w" not in found and list(found)[:2] == ["V", "COST"]


def test_what_cannot_be_given_is_refused_with_its_reason():
    found = stored()
    for name, reason in {
        "SHAER": "Did you mean SHARE",
        "w": "a variable",
        "UNUSED": "no read or formula",
        "BROKEN": "division by zero",
        "EXTRA": "skipped PostSim",
    }.items():
        with pytest.raises(InputError, match=reason):
            found[name]
    lacking = Coefficients(replace(found.solution, updated_coefficients={}))
    check(lacking["COST"], "computed", 100, None)
    assert "does not hold the updated values" in lacking["COST"].notes[0]
    found.solution.write("s.sl4")
    with pytest.raises(InputError, match="does not hold"):
        Coefficients(linsolve.read_solution("s.sl4"))["COST"]


def test_changed_data_and_extra_statements():
    found = stored(data={"data": {'V("land")': 170}}, tablo="Coefficient HALF; Formula HALF = COST/2;")
    check(found["HALF"], "computed", 100, 115)


def test_nothing_solved():
    check(stored(solve=False)["COST"], "computed", 100, None)


def test_a_later_year_starts_where_the_last_ended():
    Path("shocks.yaml").write_text(
        "files: {data: data.yaml}\nclosure: {exogenous: [w]}\nshocks: {w: [100, 0]}\n"
    )
    assert batch("sequence: {years: {1: , 2: }}").status == 0
    found = Coefficients(linsolve.read_solution("out/baseline-2.h5"))
    check(found["INDEX"], "initial", 2.6, 3.8)
    check(found["SHARE0"], "initial", [6 / 13, 7 / 13], [6 / 13, 7 / 13])
    both = Coefficients(linsolve.read_solution("out/derived/cumulative-baseline-2.h5"))["INDEX"]
    assert (both.before, both.after) == pytest.approx((2, 3.8), rel=1e-5)


def test_levels_from_a_first_equilibrium():
    text = (
        LEVELS
        + """Variable X; Y; Coefficient GUESS; (non_parameter) SUM2;
    Formula X = 3; Y = 1; GUESS = Y; Formula (always) SUM2 = X + Y; Equation E_Y Y = X^2;"""
    )
    found = Coefficients(solve(text, "X", {"X": 100}, start="equilibrium"))
    check(found["SUM2"], "computed", 12, 42)
    check(found["GUESS"], "parameter", 1, 1)
    check(found["Y"], "level", 9, 36)


def test_postsim_data_that_the_run_read():
    Path("more.yaml").write_text("MORE: 9")
    Path("model.tab").write_text(MODEL.replace("BROKEN = 1/(COST - COST);", "Assertion COST > 0;"))
    check(stored(files={"data": "data.yaml", "more": "more.yaml"})["EXTRA"], "PostSim", None, 9)


def test_a_scenario_tree_has_no_one_final_value():
    found = Coefficients(hedge(CROP + "Coefficient (non_parameter) TWO; Formula (always) TWO = 2*A;"))["TWO"]
    assert found.before == 2 * hedge()["A"].initial and found.after is None
    assert "differs by scenario" in found.notes[-1]


def test_as_tables():
    found = Coefficients(johansen())
    table = found["VC"].to_pandas()
    assert table.index.names == ["SECT", "SECT_2"] and table.loc[("s2", "s2"), "before"] == 6
    # With Cobb-Douglas shares and p_PC("s1") fixed, every flow grows as good 1's output: by 1.1^0.6.
    assert found["VF"].to_xarray()["after"].sel(FAC="labor", SECT="s2") == pytest.approx(3 * 1.1**0.6)
    assert list(stored()["COST"].to_pandas().loc["COST"]) == pytest.approx([100, 130])


def test_a_formula_that_fails_at_the_end_has_only_its_starting_value():
    found = stored(tablo="Coefficient ROOT; Formula ROOT = SQRT(109 - COST);")["ROOT"]
    check(found, "computed", 3, None)
    assert "SQRT of a negative number" in found.notes[0]


def test_random_draws_are_those_of_the_run_or_are_withheld():
    draw = "Coefficient (parameter) {0}; Formula (initial) {0} = RANDOM(1, 2); Variable v{0}; Equation E_{0} v{0} = {0}*p;"
    Path("model.tab").write_text(MODEL + draw.format("R"))
    found = stored(tablo=draw.format("X"), method="johansen")
    assert found["R"].before == pytest.approx(found.solution["vR"].values / 30)
    check(found["COST"], "computed", 100, 130)
    Path("data.yaml").write_text(DATA)
    Path("s.cmf").write_text(COMMANDS + "xCoefficient (parameter) X; xFormula (initial) X = RANDOM(1, 2);")
    with pytest.raises(InputError, match="RANDOM"):
        stored("s.cmf")["X"]


def test_a_formula_follows_an_updated_index_that_a_fresh_run_would_reset():
    real = "Coefficient REAL; Formula REAL = COST/INDEX;"
    Path("model.tab").write_text(MODEL.replace("Variable (all", f"{real}\nVariable (all"))
    # Cost and its price index both rise by 30%. A fresh run would put INDEX back to 2, and give 65.
    check(stored()["REAL"], "computed", 100 / 2, 130 / 2.6)
