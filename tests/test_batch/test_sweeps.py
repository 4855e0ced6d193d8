import os
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.batches import (
    BASE,
    DATA,
    MODEL,
    batch,
    index,
    rows,
    solution,
    stamps,
    statuses,
    use_example,
    write_model,
)
from support.command_line import activated_environment, linsolve

import linsolve as api
from linsolve.batch import work

SWEEP = "sweep: {shocks.X: [1, 2]}\n"


def test_a_hundred_runs_of_world_trade_equal_the_single_runs():
    use_example("world-trade")
    keys = ['shocks.d_carbon("north")', 'shocks.tariff(SECT,"south","north")']
    lists = "".join(f"  {key}: {list(range(1, 11))}\n" for key in keys)
    assert batch(f"set: {{method: johansen, subtotals: null}}\nsweep:\n{lists}", "--jobs", 2).status == 0
    assert len(rows()) == len(stamps()) == 100
    model, table = api.load_model("model.tab"), list(rows().values())

    def single(*values):
        overrides = dict(zip(keys, values, strict=True)) | {"method": "johansen", "subtotals": None}
        return api.solve(model, api.load_simulation("shocks.yaml", overrides))

    # A Johansen solution is linear in the shocks, so two single runs give all the others.
    units = [np.concatenate([one[key].values.ravel() for key in one]) for one in (single(1, 0), single(0, 1))]
    names = list(single(0, 0))
    for k, row in enumerate(table):
        values = [int(row[key]) for key in keys]
        with h5py.File(f"out/{row['run']}.h5") as file:
            results = file["results"]
            found = np.concatenate([np.ravel(results[name][()]) for name in names])
        np.testing.assert_allclose(found, np.dot(values, units), rtol=1e-9, atol=1e-9, err_msg=row["run"])
        if k % 33 == 0:
            alone = single(*values)
            assert np.array_equal(found, np.concatenate([alone[name].values.ravel() for name in names]))


def test_the_summary_has_settings_and_chosen_results():
    text = """
    sweep: {shocks.X: [-1, 2], data.data.1A: [1, 10]}
    runs: {"=base": , other: {shocks: {Z: 2}, description: "=1+1"}}
    results: [Y, final: Z("b")]
    """
    assert batch(text).status == 0
    table = list(rows().values())
    assert list(table[0]) == [
        *("run", "shocks.X", "data.data.1A", "shocks", "description"),
        *("status", "error", "seconds", "message", "c_Y", 'final Z("b")'),
    ]
    assert [float(row["c_Y"]) for row in table] == pytest.approx([7, 16, 10, 46, 24, 12])
    assert (table[0]["shocks.X"], table[4]["run"], table[5]["description"]) == ("-1", "'=base", "'=1+1")
    assert {run["file"] for run in index()["runs"]} == {path.name for path in Path("out").glob("*.h5")}


def test_failures_do_not_stop_the_others():
    status, _, err = batch("runs: {low: {shocks.X: -5}, typo: {shoks.X: 1}, wrong: {shocks.Q: 1}, good: {}}")
    assert status == 1
    assert statuses() == {"low": "not solved", "typo": "bad input", "wrong": "bad input", "good": "solved"}
    assert list(stamps()) == ["good"]
    assert "run typo: batch.yaml:2" in err


def test_only_what_is_missing_damaged_or_new_is_redone():
    batch("sweep: {shocks.X: [1, 2, 3]}")
    before = stamps()
    os.remove("out/X=2.h5")
    Path("out/X=3.h5").write_bytes(b"cut short")
    assert "1 kept" in batch("sweep: {shocks.X: [0, 1, 2, 3]}\nresults: Y").out
    assert stamps()["X=1"] == before["X=1"]
    assert [float(row["c_Y"]) for row in rows().values()] == pytest.approx([6, 8, 14, 24])
    assert solution("X=3")["Y"].values == pytest.approx(24)


@pytest.mark.parametrize(
    ("file", "text", "expected"),
    [
        ("model.tab", MODEL.replace("A*X^2", "2*A*X^2"), 10),
        ("data.yaml", DATA.replace("2}", "5}"), 11),
        ("z.yaml", "Z: {values: [2, 2, 2]}", 14),
        ("shocks.yaml", BASE.replace("Z: 1", "Z: 0"), 2),
        ("model.sti", "\nmodel\nc\ne\n", 8),
    ],
    ids=range(5),
)
def test_a_changed_input_redoes_the_run(file, text, expected):
    Path("z.yaml").write_text("Z: {values: [1, 1, 1]}")
    Path("shocks.yaml").write_text(BASE.replace("Z: 1", "Z: {file: z.yaml}"))
    assert batch(SWEEP).status == 0
    Path(file).write_text(text)
    assert "kept" not in batch(SWEEP).out
    assert solution("X=1")["Y"].values == pytest.approx(expected)


@pytest.mark.parametrize(
    ("statement", "option", "expected"),
    [("shock X = 2;", "params.p1=1", 14), ("shock X = 1;", "params.p1=2", 14), ("", "params.p1=1", 6)],
)
def test_a_changed_command_file_or_option_redoes_the_run(statement, option, expected):
    text = "file data = data.yaml; exogenous X Z; rest endogenous; shock Z = uniform <p1>; steps = 2 4 6; %s"
    for last, setting in (("shock X = 1;", "params.p1=1"), (statement, option)):
        Path("sim.cmf").write_text(text % last)
        assert batch("runs: {a: }", "--set", setting, base="sim.cmf").status == 0
    assert solution("a")["Y"].values == pytest.approx(expected)


def test_an_input_that_changes_during_the_batch_gives_no_result(monkeypatch):
    perform = work.perform

    def meddling(model, job, *rest):
        if job.name == "X=2":
            Path("data.yaml").write_text(DATA.replace("2}", "50}"))
        return perform(model, job, *rest)

    text = "sweep: {shocks.X: [1, 2, 3]}\nresults: Y"
    with monkeypatch.context() as patch:
        patch.setattr(work, "perform", meddling)
        status, _, err = batch(text)
    assert (status, list(stamps())) == (1, ["X=1"])
    assert "data.yaml changed while the batch was running" in err
    Path("data.yaml").write_text(DATA)
    assert "1 kept" in batch(text).out
    assert [float(row["c_Y"]) for row in rows().values()] == pytest.approx([8, 14, 24])


def test_a_run_is_not_kept_when_the_output_that_it_read_is_to_be_redone():
    text = "runs: {a: {updated.data: after.yaml, data.data.1A: %d}, b: {files.data: out/files/a/after.yaml}}"
    assert [batch(text % 3).status for _ in range(2)] == [1, 0]
    status, _, err = batch(text % 4)
    assert (status, "out-of-date output of run a" in err) == (2, True)


def test_stale_files_go_and_other_files_stay():
    batch("runs: {a: {}, b: {}, c: {}}")
    for name in ("mine", "d"):
        Path(f"out/{name}.h5").write_text("not the batch's")
    assert batch("runs: {a: {}, b: {shocks.X: -5}, d: {}}").status == 1
    assert set(stamps()) == {"a", "mine", "d"}
    assert "did not make it" in rows()["d"]["message"]
    assert Path("out/d.h5").read_text() == "not the batch's"


def test_a_strangers_summary_is_not_overwritten():
    Path("out").mkdir()
    Path("out/summary.csv").write_text("mine")
    assert batch(SWEEP).status == 2
    assert Path("out/summary.csv").read_text() == "mine"


def test_each_run_writes_its_files_to_its_own_folder():
    assert batch(SWEEP + "set: {updated.data: a/same.yaml, files.out: same.yaml}").status == 0
    assert [len(list(Path(f"out/files/X={x}").iterdir())) for x in (1, 2)] == [2, 2]
    assert not Path("same.yaml").exists()


def test_paths_start_from_the_batch_file_or_on_the_command_line_from_here():
    write_model(Path("study"))
    Path("study/other.yaml").write_text(DATA.replace("2}", "5}"))
    Path("here.yaml").write_text(DATA.replace("2}", "7}"))
    Path("study/b.yaml").write_text("base: shocks.yaml\nruns: {a: {files.data: other.yaml}, b: {}}")
    assert (
        linsolve("batch", "model.tab", "study/b.yaml", "-o", "out", "--set", "files.data=here.yaml").status
        == 0
    )
    assert [solution(name)["Y"].values for name in "ab"] == pytest.approx([51, 69])


def test_a_command_file_is_swept_by_its_parameters():
    Path("sim.cmf").write_text(
        "file data = data.yaml; exogenous X Z; rest endogenous; shock X = <p1>; method = gragg; steps = 2 4 6;"
    )
    assert batch("sweep: {params.p1: [1, 2], data.data.1A: [5]}\nresults: Y", base="sim.cmf").status == 0
    assert [float(row["c_Y"]) for row in rows().values()] == pytest.approx([5, 20])


def test_values_that_look_alike_get_distinct_names():
    assert batch("sweep: {description: [a/b, a b, A_B, ../..]}").status == 0
    assert len({name.lower() for name in stamps()}) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no runs"),
        ("swep: {}", "unknown key 'swep'"),
        ("sweep: {shocks.X: 1}", "must be a list"),
        ("sweep: {shocks.X: [1, 1.0]}", "has 1 twice"),
        ("runs: {../up: {}}", "cannot name a run"),
        (SWEEP + "runs: {x=1: {}}", "are named x=1"),
        ("sensitivity: {vary: {steps: {percent: 1}}}", "cannot vary steps"),
        ("sensitivity: {vary: {shocks.X: {}}}", "percent or amount"),
        ("sensitivity: {vary: {data.data.Q: {percent: 1}}}", 'no header "Q"'),
        ("sensitivity: {samples: 8, vary: {shocks.X: {percent: 1}}}", "takes no samples"),
        ("sensitivity: {method: sobol, samples: 10}", "power of 2"),
        ("sequence: {years: {1: }, policy: {2: }}", "not one of the years"),
        ("sequence: {years: {2031: , 2030: }}", "year 2030 comes after 2031"),
        ("sequence: {years: {1: {files.data: x}}}", "cannot set files"),
    ],
)
def test_a_bad_batch_file_is_refused(text, message):
    status, _, err = batch(text)
    assert (status, message in err, Path("out").exists()) == (2, True, False)


@pytest.mark.skipif(not shutil.which("sh"), reason="study.py is the form for Windows, and has its own test")
def test_the_scripted_study_finds_the_highest_price():
    use_example("world-trade")
    with Path("shocks.yaml").open("a") as base:
        base.write("method: johansen\n")
    done = subprocess.run(["sh", "study.sh"], env=activated_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "at a price of 100 " in done.stdout
    assert api.read_solution("study/sensitivity/derived/mean.h5")["d_carbon"].values.tolist() == [100, 0, 0]
