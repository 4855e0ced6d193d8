"""What a batch leaves when its files cannot be written, or it is killed."""

import errno
import json
import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from support.batches import batch, rows, solution, stamps, statuses, write_batch
from support.held_files import holding

from linsolve.batch.run import run_batch
from linsolve.solution import formats

SWEEP = "sweep: {shocks.X: [1, 2, 3]}"


def test_a_batch_keeps_a_read_only_run_that_is_out_of_date():
    batch("runs: {a: }")
    os.chmod("out/a.h5", 0o444)
    before = stamps()
    status, _, err = batch("runs: {a: {shocks.X: 1}}")
    assert status == 2 and "read-only" in err and stamps() == before


@pytest.mark.parametrize("name", ["summary.csv", "batch.json"])
def test_an_index_that_is_open_does_not_stop_a_batch(name):
    batch("runs: {a: }")
    with holding(f"out/{name}"):
        status, _, err = batch(SWEEP)
    assert status == 1 and str(Path("out/kept-1", name)) in err and len(stamps()) == 3
    folders = {"summary.csv": "out", "batch.json": "out", name: "out/kept-1"}
    assert [row["status"] for row in rows(folders["summary.csv"]).values()] == ["solved"] * 3
    assert len(json.loads(Path(folders["batch.json"], "batch.json").read_text())["runs"]) == 3
    assert "3 kept" in batch(SWEEP).out and len(rows()) == 3


def test_a_summary_that_is_closed_in_time_leaves_no_trace():
    batch("runs: {a: }")
    write_batch(SWEEP)
    with ExitStack() as spreadsheet:
        spreadsheet.enter_context(holding("out/summary.csv"))
        result = run_batch(
            Path("model.tab"),
            Path("batch.yaml"),
            Path("out"),
            report=lambda progress: progress.stage == "Combining the results" and spreadsheet.close(),
        )
    assert not result.refusals and len(rows()) == 3 and not Path("out/kept-1").exists()


def test_a_run_that_is_open_and_out_of_date_is_named():
    batch("runs: {a: }")
    with holding("out/a.h5"):
        status, _, err = batch("runs: {a: {shocks.X: 1}}")
    assert status == 2 and "a.h5: another program has it open" in err
    assert batch("runs: {a: {shocks.X: 1}}").status == 0
    assert solution("a").results["c_Y"].values == pytest.approx(2 * 1**2 + 1 + 2 + 3)


def test_a_full_disk_is_not_bad_input(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(formats, "write_solution", full)
    assert batch("runs: {a: }").status == 1
    assert statuses() == {"a": "not saved"} and "No space" in rows()["a"]["message"]


def test_a_batch_that_is_killed_leaves_a_true_index():
    seen = []

    def look(progress):
        if progress.stage == "Solving the runs":
            listed = json.loads(Path("out/batch.json").read_text())["runs"]
            seen.append((sum(run["status"] == "solved" for run in listed), len(stamps())))

    write_batch(SWEEP)
    run_batch(Path("model.tab"), Path("batch.yaml"), Path("out"), report=look)
    assert set(seen) == {(0, 0), (1, 1), (2, 2)}
