"""Coefficients and terms of deviations and cumulative solutions."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.batches import batch, solution
from support.command_line import linsolve as command

import linsolve
from linsolve import Coefficients, InputError
from linsolve.solution.ends import between

GROWTH = """
File DATA;
Coefficient KAP; GDP; SAVE; RATIO; (parameter) ADDED;
Read KAP from file DATA header "K"; GDP from file DATA header "Y"; SAVE from file DATA header "S";
Formula (initial) ADDED = SAVE*GDP - 0.05*KAP; (always) RATIO = KAP/GDP;
Variable y; k; s; (change) unity;
Update KAP = k; GDP = y; SAVE = s;
Equation E_y y = 0.4*k; E_k 0.01*KAP*k = ADDED*unity;
PostSim (begin); Coefficient GROWTH; Formula GROWTH = y; PostSim (end);
"""
LEVELS = """
File DATA; Set S read elements from file DATA header "S";
Coefficient (parameter)(all,i,S) A(i); Read A from file DATA header "A";
Variable (levels) X; (levels)(all,i,S) Y(i); (levels, change) RENT;
Formula (initial) X = 2; (initial) RENT = 0;
Formula & Equation E_Y (all,i,S) Y(i) = A(i)*X;
Complementarity (variable=RENT, lower_bound=0) ROOM 5 - X + RENT;
"""
BASE = {"files": {"DATA": "data.yaml"}, "closure": {"exogenous": ["X"]}, "subtotals": {"all": ["X"]}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def path(saving):
    """The growth model's recursion in levels, with the saving rate at the start of each year."""
    capital, years = 300.0, []
    for rate in saving:
        output = 100 * (capital / 300) ** 0.4
        added = rate * output - 0.05 * capital
        capital += added
        later = 100 * (capital / 300) ** 0.4
        years.append(
            {"ADDED": added, "KAP": capital, "RATIO": capital / later, "GROWTH": 100 * (later / output - 1)}
        )
    return years


BASELINE, POLICY = path([0.2, 0.2, 0.2]), path([0.2, 0.22, 0.22])


@pytest.fixture
def growth():
    Path("model.tab").write_text(GROWTH)
    Path("data.yaml").write_text("{K: 300, Y: 100, S: 0.2}")
    Path("shocks.yaml").write_text(
        "files: {DATA: data.yaml}\nclosure: {exogenous: [s, unity]}\nshocks: {unity: 1}"
    )
    assert batch("sequence: {years: {1: , 2: , 3: }, policy: {1: {shocks: {s: 10}}}}").status == 0
    last = solution("policy-3")
    between(solution("derived/deviation-3"), solution("baseline-3"), last, "deviation").write("deviation.h5")
    total = between(solution("derived/cumulative-policy-3"), solution("policy-1"), last, "cumulative")
    total.write("cumulative.h5")


def levels(before=None, after=None):
    """A deviation of one year, in which the baseline stays still and the policy triples X."""
    Path("model.tab").write_text(LEVELS)
    Path("data.yaml").write_text("S: [a, b]\nA: {a: 3, b: 4}")
    rerun = linsolve.solve("model.tab", BASE | {"shocks": {"X": 0}} | (before or {}))
    policy = linsolve.solve("model.tab", BASE | {"shocks": {"X": 200}} | (after or {}))
    derived = replace(policy, model_text="", extra_text="", data={}, updated={}, timings={})
    between(derived, rerun, policy, "deviation").write("deviation.h5")
    return Coefficients(linsolve.read_solution("deviation.h5"))


def explained(*arguments):
    result = command("explain", *arguments)
    assert result.status == 0, result.err
    return result.out


def row(text, ending):
    [line] = [line for line in text.splitlines() if line.endswith(f"  {ending}")]
    return [float(cell) for cell in line.removesuffix(ending).split()]


def test_each_side_of_a_deviation_has_its_own_year(growth):
    found = Coefficients(linsolve.read_solution("deviation.h5"))
    for name in ("ADDED", "KAP", "RATIO", "GROWTH"):
        assert [found[name].before, found[name].after] == pytest.approx(
            [BASELINE[2][name], POLICY[2][name]], 1e-5
        )
        assert "baseline" in found[name].notes[0]
    assert "not from the deviations" in found["GROWTH"].notes[0]


def test_a_cumulative_solution_runs_from_the_first_start_to_the_last_end(growth):
    found = Coefficients(linsolve.read_solution("cumulative.h5"))
    for name, start in (("ADDED", 5), ("KAP", 300), ("RATIO", 3)):
        assert [found[name].before, found[name].after] == pytest.approx([start, POLICY[2][name]], 1e-5)
    assert found["GROWTH"].before is None and found["GROWTH"].after == pytest.approx(
        POLICY[2]["GROWTH"], 1e-5
    )
    assert "not from the cumulative" in found["GROWTH"].notes[0]
    text = explained("cumulative.h5", "E_k")
    assert row(text, "left side")[0] == pytest.approx(POLICY[2]["KAP"] - 300, 1e-5)
    assert row(text, "right side")[0] == pytest.approx(3 * 5)


def test_a_linear_equation_need_not_hold_in_deviations_and_says_why(growth):
    gap = POLICY[2]["KAP"] - BASELINE[2]["KAP"]
    text = explained("deviation.h5", "E_k")
    assert row(text, "left over (left minus right)")[0] == pytest.approx(gap, 1e-4)
    assert "ADDED is fixed within a year, but differs between the baseline and the policy" in text
    assert "simulation" not in text and "baseline" in text.split("left minus right")[1]
    updated = row(explained("deviation.h5", "E_k", "--updated"), "left side")[0]
    assert updated == pytest.approx(gap * POLICY[2]["KAP"] / BASELINE[2]["KAP"], 1e-4)


def test_levels_equations_hold_on_each_side_with_its_own_parameters():
    found = levels(after={"data": {"DATA": {'A("a")': 5}}})
    assert found["A"].before.tolist() == [3, 4] and found["A"].after.tolist() == [5, 4]
    text = explained("deviation.h5", "E_Y(a)")
    assert row(text, "left side")[:2] == row(text, "right side")[:2] == pytest.approx([6, 30])
    assert "Each side uses its own" in text
    assert row(explained("deviation.h5", "E_Y(b)"), "left side")[:5] == pytest.approx([8, 24, 16, 200, 16])
    assert "in the baseline, binding in the policy" in explained("deviation.h5", "ROOM")


def test_sides_with_different_extra_statements():
    found = levels(
        before={"tablo": "Coefficient OLD; BOTH; Formula OLD = 7; BOTH = 1;"},
        after={
            "tablo": "Coefficient BOTH; Formula BOTH = 2; Variable (linear) z; Equation (linear) E_z z = p_X;"
        },
    )
    assert (found["BOTH"].before, found["BOTH"].after) == (1, 2)
    assert (found["OLD"].before, found["OLD"].after) == (7, None)
    assert "OLD has no value in the policy" in found["OLD"].notes[-1]
    assert "do not have the same E_z" in command("explain", "deviation.h5", "E_z").err


def test_the_file_stores_once_what_both_sides_have():
    levels()
    with h5py.File("deviation.h5") as file:
        assert file["ends/index"].asstr()[()].count("Complementarity") == 1
        assert np.count_nonzero(file["ends/numbers"][...] == 4) == 1


def test_a_derived_file_without_its_years_opens_and_has_no_coefficients(growth):
    with h5py.File("deviation.h5", "r+") as file:
        del file["ends"]
    old = linsolve.read_solution("deviation.h5")
    assert old["k"].values == pytest.approx(100 * (POLICY[2]["KAP"] / BASELINE[2]["KAP"] - 1), 1e-4)
    with pytest.raises(InputError, match="does not hold the text of its model"):
        Coefficients(old)["KAP"]
