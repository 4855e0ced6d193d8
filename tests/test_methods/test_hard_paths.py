"""Automatic accuracy at switches and near poles, and what fixed steps say of a pole."""

import numpy as np
import pytest
from support.hard_paths import HEAD, hard_runs
from support.models import solve

import linsolve
import tablo
from linsolve import SolveError

RUNS = hard_runs(seed=1)


def run(slope, **settings):
    return solve(HEAD.format(slope), "t", {"t": 1}, **settings)


@pytest.mark.parametrize("kind", [kind for kind, (_, exact) in RUNS.items() if exact is not None])
def test_a_hard_path_gets_its_figures(kind):
    text, exact = RUNS[kind]
    solution = solve(text, "t", {"t": 1}, accuracy=5)
    assert solution["y"].values == pytest.approx(exact, rel=1e-5, abs=1e-5)
    assert not solution.warnings


@pytest.mark.parametrize("method", ["euler", "midpoint", "rk2", "rk4", "bosha32", "dopri54", "dop853"])
@pytest.mark.parametrize("kind", ["band", "late jump"])
def test_every_method_finds_what_lies_between_its_passes(method, kind):
    text, exact = RUNS[kind]
    found = solve(text, "t", {"t": 1}, method=method, accuracy=4)["y"].values
    assert found == pytest.approx(exact, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("method", ["bosha32", "dop853"])
def test_an_embedded_pair_does_not_step_over_a_steep_rise(method):
    share = "[1/(1 + EXP(-400*(DONE - 0.47)))]"
    found = run(f"400*{share}*(1 - {share})", method=method, accuracy=3)["y"].values
    assert found == pytest.approx(1, rel=1e-3)


def test_a_switch_costs_few_passes():
    solution = run("IF(DONE > 0.37, 5)")
    assert solution["y"].values == pytest.approx(5 * 0.63, rel=1e-8)
    assert solution.passes < 120


def test_the_largest_of_a_set_may_change_hands_briefly():
    text = "Set S (a, b, c);" + HEAD.format("MAXS(i,S, ($POS(i) - 2)*(DONE - 0.41) + IF($POS(i) = 2, 0.01))")
    exact = (0.41**2 + 0.59**2) / 2 + 0.01**2
    assert solve(text, "t", {"t": 1})["y"].values == pytest.approx(exact, abs=1e-7)


def test_switches_too_many_to_locate_get_a_notice():
    text = "Set S (s1-s4000);" + HEAD.format("1 + SUM(i,S, IF(DONE > 0.5 + $POS(i)/400000, 1e-9))")
    solution = solve(text, "t", {"t": 1}, accuracy=4)
    assert solution["y"].values == pytest.approx(1, abs=1e-4)
    assert any("switch too often" in notice for notice in solution.notices)


def test_three_crude_runs_that_narrowly_agree_are_checked():
    found = run("-0.8973/(2 + 2*SOFAR)", accuracy=4)["y"].values
    assert found == pytest.approx(np.sqrt(1 - 0.8973) - 1, abs=1e-4)


def test_early_errors_that_grow_towards_a_pole_are_counted():
    assert run("0.999*(1 + SOFAR)^2")["y"].values == pytest.approx(999, rel=1e-6)


@pytest.mark.parametrize("settings", [{"steps": [2, 4, 6]}, {"method": "euler", "steps": [1, 2, 4]}])
def test_fixed_steps_warn_of_a_divisor_that_changes_sign(settings):
    (warning,) = run("1 + 1e-7/(DONE - 0.41)", **settings).warnings
    assert "divisor has changed sign, 50% of the way" in warning and "pole" in warning


def test_fixed_steps_warn_of_a_matrix_that_turns_singular():
    text = HEAD.format(1).replace("E y =", "E (DONE - 0.49)*y =")
    assert any("slope of" in w and "pole" in w for w in solve(text, "t", {"t": 1}, steps=[2, 4, 6]).warnings)


@pytest.mark.parametrize("slope", ["1/(DONE - 9)", "1 + IF(DONE > 2, 1/(DONE - 0.41))"])
def test_a_divisor_that_keeps_its_sign_or_is_not_used_is_no_pole(slope):
    assert not run(slope, steps=[2, 4, 6]).warnings


def test_a_command_file_that_loses_one_result_at_a_pole_fails(tmp_path):
    text = (
        HEAD.format("1/(DONE - 0.49)")
        + "Set S (s1-s9); Variable (all,i,S) z(i); Equation F (all,i,S) z(i) = t;"
    )
    (path := tmp_path / "run.cmf").write_text("exogenous t; rest endogenous; shock t = 1; steps = 2 4 6;")
    solution = linsolve.solve(tablo.parse(text), linsolve.load_simulation(path))
    with pytest.raises(SolveError, match="accuracy is too low"):
        solution.accuracy.require_figures()


def test_dop853_keeps_subtotals_within_six_figures():
    text = """Variable (change) a; (change) b; (change) y; Coefficient A0; B0;
    Formula (initial) A0 = 0; (initial) B0 = 0; Update (change) A0 = a; (change) B0 = b;
    Equation E y = EXP(B0)*a + EXP(A0)*b;"""
    groups = {"a": ["a"], "b": ["b"]}
    result = solve(text, "a b", {"a": 2, "b": 3}, subtotals=groups, method="dop853")["y"]
    assert result.subtotals == pytest.approx([2 / 3 * np.expm1(3), 3 / 2 * np.expm1(2)], rel=1e-6)
