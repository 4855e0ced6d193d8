import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest
from support.command_line import COMMAND, linsolve
from support.sample_solution import sample_solution

from linsolve import read_solution

RUN = ("run", "model.tab", "shocks.yaml")
ROUGH = ("--set", "method=euler", "--set", "steps=[1,2,3]", "--set", 'shocks.p_XFAC("labor")=2000')


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_run_writes_the_solution_and_sums_up(folder):
    status, out, err = linsolve(*RUN)
    assert (status, err) == (0, "")
    for expected in ("27 equations", "Accuracy", "Time", "Largest results", "5.88529", "shocks.h5"):
        assert expected in out
    assert read_solution("shocks.h5")["Y"].final == pytest.approx(6 * 1.1**0.6, rel=1e-7)


def test_the_default_output_goes_in_the_current_folder(folder, monkeypatch):
    (folder / "runs").mkdir()
    monkeypatch.chdir("runs")
    assert linsolve("run", "../model.tab", "../shocks.yaml").status == 0
    assert os.listdir() == ["shocks.h5"]


def test_set_overrides_a_shock(folder):
    assert linsolve(*RUN, "--set", 'shocks.p_XFAC("labor")=20', "-o", "more.h5").status == 0
    assert read_solution("more.h5")["p_Y"].values == pytest.approx(100 * (1.2**0.6 - 1), rel=1e-6)


@pytest.mark.parametrize("settings", [["method"], ["=1"], ["method=euler", "Method=gragg"]])
def test_a_malformed_or_repeated_setting_is_refused(folder, settings):
    status, _, err = linsolve(*RUN, *(f"--set={setting}" for setting in settings))
    assert status == 2
    assert "--set" in err


def test_json_is_alone_on_stdout(folder):
    summary = json.loads(linsolve(*RUN, "--json", "--set", "method=johansen").out)
    assert (summary["status"], summary["file"], summary["equations"]) == ("solved", "shocks.h5", 27)
    assert summary["accuracy"]["poor"] is True
    assert summary["largest"][0]["value"] == pytest.approx(10)


def test_json_has_null_for_a_missing_estimate(folder, monkeypatch):
    monkeypatch.setattr("linsolve.api.solve", lambda *_, **__: sample_solution())
    assert json.loads(linsolve(*RUN, "--json").out)["accuracy"]["worst_data_error"] is None


def test_json_reports_a_failure(folder):
    status, out, _ = linsolve(*RUN, "--json", "--set", "shocks.p_Y=1")
    assert (status, json.loads(out)["status"]) == (2, "bad input")


def test_poor_accuracy_is_loud_even_when_quiet(folder):
    status, out, err = linsolve(*RUN, "--quiet", *ROUGH)
    assert status == 0
    assert "WARNING" in err
    assert "POOR" in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "model.tab"], "overwrite model.tab, the model"),
        (["-o", "shocks.yaml"], "the simulation file"),
        (["-o", "./data.yaml"], "the data file iodata"),
        (["--set", "updated.iodata=model.tab"], "model.tab"),
        (["-o", "nowhere/out.h5"], "there is no folder nowhere"),
        (["--set", "updated.iodata=nowhere/new.har"], "nowhere"),
        (["-o", "."], "it is a folder"),
        (["-o", "out.csv"], "solution files are HDF5"),
    ],
)
def test_bad_outputs_are_refused_before_solving(folder, monkeypatch, options, message):
    monkeypatch.setattr("linsolve.api.solve", lambda *_, **__: pytest.fail("solved"))
    before = contents(folder)
    status, _, err = linsolve(*RUN, *options)
    assert status == 2
    assert message in err
    assert contents(folder) == before


def test_an_input_is_recognised_through_a_link(folder):
    with suppress(OSError):
        (folder / "link").symlink_to(folder, target_is_directory=True)
    if not (folder / "link").exists():
        pytest.skip("Windows lets only some users make symbolic links")
    assert "would overwrite" in linsolve(*RUN, "-o", "link/data.yaml").err


def test_a_failed_run_keeps_the_earlier_solution(folder):
    linsolve(*RUN)
    before = contents(folder)
    assert linsolve(*RUN, "--set", "shocks.p_XFAK=1").status == 2
    assert contents(folder) == before


def test_check_with_and_without_a_simulation(folder):
    assert linsolve("check", "model.tab").out.startswith("No errors in model.tab.")
    assert "27" in linsolve("check", "model.tab", "shocks.yaml").out
    assert linsolve("check", "model.tab", "shocks.yaml", "--set", "closure.exogenous=[p_Y]").status == 2
    assert linsolve("check", "model.tab", "--set", "method=euler").status == 2
    assert not list(folder.glob("*.h5"))


def test_a_piped_run_does_not_import_rich(folder):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *RUN], capture_output=True, text=True
    )
    assert run.returncode == 0
    assert " h5py\n" in run.stderr
    assert " rich\n" not in run.stderr


@pytest.mark.parametrize(("options", "drawn"), [([], True), (["--quiet"], False)])
def test_progress_is_drawn_on_a_terminal(folder, monkeypatch, capsys, options, drawn):
    from linsolve.cli.program import execute

    monkeypatch.setattr("linsolve.cli.progress_bar.DELAY_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert execute([*RUN, *options]) == 0
    out, err = capsys.readouterr()
    assert ("0:00:0" in err) == drawn
    assert "\x1b" not in out


def test_the_time_covers_parsing_and_writing(folder):
    timings = json.loads(linsolve(*RUN, "--json").out)["timings"]
    total = timings.pop("total")
    assert timings.keys() == {"load", "prepare", "solve", "collect", "write"}
    assert sum(timings.values()) == pytest.approx(total)
    assert read_solution("shocks.h5").timings["total"] == pytest.approx(total - timings["write"])
