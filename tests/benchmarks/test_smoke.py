"""The benchmarks still run and give the right results, at tiny sizes."""

import pytest
from benchmarks.cases import CASES, GAINS, TARGETS, Case
from benchmarks.release import RELEASE
from benchmarks.run import judge, measure
from benchmarks.workloads import Job


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.tiny is not None])
def test_a_tiny_case_passes_its_own_check(name, tmp_path):
    assert measure(CASES[name], tmp_path, tiny=True)["equations"] > 0


def test_targets_compare_the_cases_that_ran():
    assert {t.case for t in TARGETS} | {t.against for t in TARGETS if t.against} <= {*CASES, RELEASE}
    assert all(CASES[name].compared for name in GAINS)
    results = {"plants-5000": {"wall": 2, "cpu": 2}, "plants-50000": {"wall": 40, "cpu": 30}}
    assert [(row["value"], row["met"]) for row in judge(results)] == [(40, True), (20, False)]
    results["plants-50000"][RELEASE] = {"wall": 50, "cpu": 50}
    assert [(row["value"], row["met"]) for row in judge(results) if row["against"] == RELEASE] == [
        (0.8, False)
    ]


def test_the_release_takes_turns_with_the_installed_code(tmp_path):
    (tmp_path / "linsolve.py").write_text("OLD = True")
    program = "import linsolve; print(hasattr(linsolve, 'OLD'), file=open('order.txt', 'a'))"
    result = measure(Case(lambda folder: Job(["-c", program])), tmp_path / "case", release=tmp_path)
    assert (tmp_path / "case/order.txt").read_text().split() == ["True", "False", "True", "False"]
    assert result[RELEASE]["wall"] > 0
