"""What a link writes and prints, wherever its regions are solved."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import command_line
from support.linked_regions import (
    LINEAR,
    OWNED,
    assert_exchange,
    close,
    consumer,
    equilibrium,
    model,
    program,
    write_link,
)

import linsolve
from linsolve.data.formats import read_headers

CLUSTER = """
import asyncio, distributed
private = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")
async def main():
    async with distributed.Scheduler(port=0, **private) as scheduler:
        async with distributed.Worker(scheduler.address, nthreads=2, **private):
            print(scheduler.address, flush=True)
            await scheduler.finished()
asyncio.run(main())
"""
UPDATING = LINEAR.replace("(initial)(all,w,WARES) P(w) = 1;", "").replace(
    "\nFormula", '\nRead P from file FACTS header "PRIC"; Formula'
)


def three_kinds():
    idle = program("idle", 'answer = dict(exports=dict(wares=dict.fromkeys(p["wares"], 0)))')
    return write_link({"hill": model("hill", LINEAR), "coast": model("coast"), "idle": idle})


def assert_same(one, other):
    np.testing.assert_array_equal(one.history["prices"], other.history["prices"])
    np.testing.assert_array_equal(one.exports["wares"], other.exports["wares"])
    close(one.prices["wares"], equilibrium())


def test_two_jobs():
    assert_same(linsolve.link(three_kinds(), jobs=2), linsolve.link("link.yaml"))


def test_a_cluster(tmp_path):
    pytest.importorskip("distributed")
    path, elsewhere = three_kinds(), tmp_path / "elsewhere"
    elsewhere.mkdir()
    options = {"cwd": elsewhere, "env": os.environ | {"TMPDIR": str(elsewhere)}, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], text=True, **options) as cluster:
        try:
            address = cluster.stdout.readline().strip()
            assert address.startswith("tcp://127.0.0.1:")
            linked = linsolve.link(path, scheduler=address)
        finally:
            cluster.kill()
    assert_same(linked, linsolve.link(path))


def updating():
    hill = model("hill", UPDATING, updated={"FACTS": "after.har"})
    facts = json.loads((data := Path("hill-data.yaml")).read_text())
    data.write_text(json.dumps(facts | {"PRIC": [1.0, 1.0, 1.0]}))
    return hill


def test_updated_data_is_written_once_at_the_linked_prices(monkeypatch):
    renamed, replace = [], os.replace
    monkeypatch.setattr(os, "replace", lambda path, to: renamed.append(Path(to).name) or replace(path, to))
    linsolve.link(write_link({"hill": updating(), "coast": model("coast")}, no_trade="yes"), output="out.h5")
    # The result itself is written before the comparison, and again after it.
    assert sorted(renamed) == ["after.har", "coast.h5", "hill.h5", "out.h5", "out.h5"]
    close(read_headers("after.har")["PRIC"].values, equilibrium())


def test_a_late_failure_writes_nothing():
    Path("out-regions/coast.h5").mkdir(parents=True)
    coast = model("coast")
    with pytest.raises(linsolve.InputError, match=r"coast\.h5"):
        linsolve.link(write_link({"hill": updating(), "coast": coast}), output="out.h5")
    assert not any(Path(name).exists() for name in ("after.har", "out.h5", "out-regions/hill.h5"))


def test_json_and_the_regions_solutions():
    path = write_link({"hill": model("hill", LINEAR), "coast": model("coast")})
    outcome = command_line.linsolve("link", path, "-o", "out.h5", "--json")
    summary, prices = json.loads(outcome.out), equilibrium()
    assert (outcome.status, summary["status"]) == (0, "solved")
    close(list(summary["prices"]["wares"].values()), prices)
    assert_exchange(linsolve.read_linked("out.h5"))
    for name in OWNED:
        shown = command_line.linsolve("show", f"out-regions/{name}.h5", "PRICE")
        assert shown.status == 0
        assert f"{100 * (prices[1] - 1):.3f}"[:-1] in shown.out
        explained = command_line.linsolve("explain", f"out-regions/{name}.h5", "E_INCOME")
        assert explained.status == 0, explained.err
        # A linearised equation shows 100 times the change in income, and one in levels its final value.
        income = OWNED[name] @ (100 * (prices - 1) if name == "hill" else prices)
        assert f"{income:.4f}"[:-1] in explained.out


@pytest.mark.parametrize(("setting", "status"), [("rounds=1", "not solved"), ("rounds=x", "bad input")])
def test_json_tells_of_failure(setting, status):
    outcome = command_line.linsolve(
        "link", write_link({"hill": consumer("hill")}), "--json", "--set", setting
    )
    assert json.loads(outcome.out)["status"] == status


def test_python_from_another_folder(tmp_path, monkeypatch):
    write_link({"hill": model("hill"), "coast": consumer("coast")})
    (tmp_path / "away").mkdir()
    monkeypatch.chdir(tmp_path / "away")
    told = []
    linked = linsolve.link("../link.yaml", {"method": "secant", "tolerance": 1e-9}, progress=told.append)
    assert_exchange(linked)
    assert (linked.method, linked.regions, list(linked.solutions)) == ("secant", ("hill", "coast"), ["hill"])
    assert linked.residual <= 1e-9
    assert len(told) > len(linked.history["step"])
    assert not os.listdir()
    with pytest.raises(linsolve.InputError, match="output"):
        linsolve.link("../link.yaml", resume=True)
