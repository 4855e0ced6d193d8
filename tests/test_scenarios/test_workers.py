"""Scenarios solved in other processes give the same numbers."""

import os
import subprocess
import sys

import pytest
from support.models import data_file
from support.processes import run_in_workers
from support.trees import CROP, assert_same_views, assert_view, hedge

from linsolve.errors import SolveError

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
# It takes its demand from a file, which has to reach the workers.
FROM_FILE = CROP.replace("A = 30;", 'File data; Read A from file data header "A";')


@pytest.fixture
def run(tmp_path):
    top = {"files": {"data": data_file(tmp_path, A={"values": 30.0})}}
    return lambda **cores: hedge(FROM_FILE, solver="decomposition", top=top, **cores)


# A worker dies in an iteration, and not in the solves that come before. With a mark, only the first one does.
DYING = """
import os, pathlib
from linsolve.scenarios.parts import Loaded
solve, mark = Loaded.solve, {mark!r}
def dying(self, levels, held, ties):
    try:
        if ties:
            mark and pathlib.Path(mark).touch(exist_ok=False)
            os._exit(9)
    except FileExistsError:
        pass
    return solve(self, levels, held, ties)
Loaded.solve = dying
"""


def test_two_jobs_give_the_same_numbers_as_one(run):
    assert_same_views(run(), run(jobs=2), tolerance=0)


def test_a_killed_worker_loses_nothing(run, monkeypatch, tmp_path):
    run_in_workers(monkeypatch, DYING.format(mark=str(tmp_path / "killed")))
    assert_same_views(run(), run(jobs=2), tolerance=0)
    assert (tmp_path / "killed").exists()


def test_a_scenario_that_kills_every_worker_is_a_clear_error(run, monkeypatch):
    run_in_workers(monkeypatch, DYING.format(mark=None))
    with pytest.raises(SolveError, match="killed twice"):
        run(jobs=2)


def test_a_cluster(run, tmp_path):
    pytest.importorskip("distributed")
    options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path)}, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], text=True, **options) as cluster:
        try:
            address = cluster.stdout.readline().strip()
            assert address.startswith("tcp://127.0.0.1:")
            solution = run(scheduler=address)
        finally:
            cluster.kill()
    assert_view(solution, X=12, P=[3, 15])
