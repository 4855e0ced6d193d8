"""Real processes, stopped in the middle of a batch. A gate holds one run, so nothing depends on who is quicker."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
from support.batches import batch, rows, solution, stamps, statuses, write_batch
from support.processes import (
    CTRL_C,
    KILLED,
    OWN_GROUP,
    descendants,
    has_ended,
    kill_all,
    press_ctrl_c,
    run_in_workers,
    wait_for,
)

SWEEP = "sweep: {shocks.X: [0, 1, 2, 3]}\nresults: Y\n"
HELD, OTHERS = "X=3", {"X=0", "X=1", "X=2"}
PATIENCE = 150

# The first worker to do the held run writes its files, leaves its process id at the gate, and waits to be killed.
# A cluster picks its own order, so a worker can instead be held at its Nth run.
GATE = f"""
import os, sys, threading, time
from pathlib import Path
from linsolve.batch import work
gate, perform, done = Path(os.environ["GATE"]), work.perform, []
def held(model, job, *rest, **more):
    outcome = perform(model, job, *rest, **more)
    done.append(job.name)
    nth = int(os.environ.get("NTH", 0))
    if (len(done) == nth if nth else job.name == {HELD!r}) and not os.listdir(gate):
        (gate / str(os.getpid())).touch()
        threading.Event().wait()
    return outcome
work.perform = held
"""
# Workers that are not forked need the gate too. The file IMPATIENT ends its patience with a silent scheduler.
BATCH = f"""{GATE}{CTRL_C}
from linsolve import cli
from linsolve.workers import cluster, process
process._PROGRAM = {GATE!r} + process._PROGRAM
if "NO_FORK" in os.environ:
    process.can_fork = lambda: False
if "IMPATIENT" in os.environ:
    def lose_patience():
        while not os.path.exists(os.environ["IMPATIENT"]):
            time.sleep(0.02)
        vars(cluster).update(ANSWER_TIME=0.1, CONNECT_TIME=0.1)
    threading.Thread(target=lose_patience, daemon=True).start()
cluster.CONNECT_TIME = float(os.environ.get("CONNECT_TIME", {PATIENCE}))
cli.main()
"""
SCHEDULER = """
import asyncio, distributed
private = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")
async def main():
    async with distributed.Scheduler(port=0, **private) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(main())
"""
# It dies rather than open a file of the batch's folder: there is no shared file system.
WORKER = f"""{GATE}
import asyncio, distributed
sys.addaudithook(lambda event, args: event == "open" and str(args[0]).startswith(sys.argv[1]) and os._exit(3))
import linsolve.workers.cluster
private = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")
async def main():
    async with distributed.Worker(input(), nthreads=1, **private) as worker:
        print("ready", flush=True)
        await worker.finished()
asyncio.run(main())
"""


class Processes:
    def __init__(self, stack, gate, elsewhere):
        self.stack, self.gate, self.elsewhere = stack, gate, elsewhere

    def start(self, code, *arguments, environment=(), **options):
        process = subprocess.Popen(
            [sys.executable, "-c", code, *arguments],
            env=os.environ | {"GATE": str(self.gate), "TMPDIR": str(self.elsewhere), **dict(environment)},
            **OWN_GROUP,
            text=True,
            **options,
        )
        self.stack.enter_context(process)
        self.stack.callback(kill_all, process)
        return process

    def batch(self, text, *options, **environment):
        return self.start(
            BATCH, *write_batch(text), *options, environment=environment, stderr=subprocess.PIPE
        )

    def cluster(self, count, **environment):
        """The scheduler, its address, and the workers."""
        pytest.importorskip("distributed")
        options = {"cwd": self.elsewhere, "stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        scheduler = self.start(SCHEDULER, **options)
        workers = [
            self.start(WORKER, f"{Path.cwd()}{os.sep}", environment=environment, **options)
            for _ in range(count)
        ]
        address = scheduler.stdout.readline().strip()
        for worker in workers:
            print(address, file=worker.stdin, flush=True)
        assert [worker.stdout.readline() for worker in workers] == ["ready\n"] * count
        return scheduler, address, workers

    def holder(self, process, finished=3):
        """The id of the worker at the gate, once it is there and so many runs are in the folder."""
        deadline = time.monotonic() + PATIENCE
        while not (os.listdir(self.gate) and len(stamps()) >= finished):
            assert process.poll() is None, process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return int(os.listdir(self.gate)[0])


def ended(process):
    err = process.communicate(timeout=PATIENCE)[1]
    return process.returncode, err


@pytest.fixture
def processes(tmp_path_factory):
    with ExitStack() as stack:
        yield Processes(stack, tmp_path_factory.mktemp("gate"), tmp_path_factory.mktemp("elsewhere"))


def assert_whole(names):
    assert {name for name in stamps() if name.startswith("X=")} == names
    for name in names:
        assert solution(name)["Y"].values == pytest.approx(2 * int(name[2:]) ** 2 + 6)


def assert_resumes():
    before = stamps()
    assert batch(SWEEP).status == 0
    assert stamps().items() >= before.items()
    assert_whole({HELD, *OTHERS})
    assert not [path for path in Path("out").rglob("*") if "scratch" in path.name or path.suffix == ".part"]


def test_a_batch_keeps_its_folder_to_itself_and_outlives_a_worker(processes):
    process = processes.batch(SWEEP, "--jobs", "2")
    worker = processes.holder(process)
    assert "another batch is running" in batch(SWEEP).err
    psutil.Process(worker).kill()
    assert ended(process)[0] == 0
    assert_whole({HELD, *OTHERS})


def test_a_run_that_kills_its_workers_fails_alone(monkeypatch):
    dying = """
import os
from linsolve.batch import work
perform = work.perform
work.perform = lambda model, job, *rest: os._exit(9) if job.name == "b" else perform(model, job, *rest)
"""
    run_in_workers(monkeypatch, dying)
    assert batch("runs: {a: , b: , c: }", "--jobs", 2).status == 1
    assert statuses() == {"a": "solved", "b": "not solved", "c": "solved"}


def test_workers_that_cannot_be_forked_do_the_same(monkeypatch):
    run_in_workers(monkeypatch, "")
    assert batch("sweep: {shocks.X: [1, 2]}", "--jobs", 2).status == 0
    assert_whole({"X=1", "X=2"})


@pytest.mark.parametrize("how", [{}, {"NO_FORK": "1"}][: 1 + (sys.platform == "linux")], ids=str)
@pytest.mark.parametrize(("stop", "status"), [(press_ctrl_c, 130), (subprocess.Popen.kill, KILLED)])
def test_a_stopped_batch_leaves_no_worker_and_resumes(processes, stop, status, how):
    process = processes.batch(SWEEP, **how)
    worker = processes.holder(process)
    stop(process)
    found, err = ended(process)
    assert (found, "Traceback" in err) == (status, False)
    wait_for(lambda: has_ended(worker))
    assert_whole(OTHERS)
    assert statuses()[HELD] == "skipped"
    Path("out/.summary.csv.1.part").write_text("as a kill in the middle of writing it leaves")
    assert_resumes()


def test_a_cluster_finishes_after_one_of_two_workers_is_killed(processes):
    Path("model.sti").write_text("\nmodel\nc\ne\n")
    more = """
runs: {missing: {files.data: absent.yaml}, saved: {updated.data: after.yaml}}
sequence: {years: {1: , 2: }}
"""
    _, address, workers = processes.cluster(2)
    process = processes.batch(SWEEP + more, "--scheduler", address)
    psutil.Process(processes.holder(process, 0)).kill()
    assert ended(process)[0] == 1
    assert [worker.poll() for worker in workers].count(None) == 1
    assert [name for name, status in statuses().items() if status != "solved"] == ["missing"]
    assert f"cannot read {Path.cwd() / 'absent.yaml'}" in rows()["missing"]["message"]
    assert_whole({HELD, *OTHERS})
    assert solution("baseline-2")["Y"].final == pytest.approx(84)
    assert Path("out/files/saved/after.yaml").is_file()
    assert "7 kept" in batch(SWEEP + more).out


@pytest.mark.parametrize("stop", [psutil.Process.kill, psutil.Process.suspend], ids=["killed", "silent"])
def test_losing_the_scheduler_is_a_clear_error_that_keeps_what_is_finished(processes, stop):
    assert batch("sweep: {shocks.X: [0, 1]}").status == 0
    scheduler, address, _ = processes.cluster(1, NTH="2")
    process = processes.batch(SWEEP, "--scheduler", address, IMPATIENT="impatient")
    processes.holder(process)
    Path("impatient").touch()
    for one in [*descendants(scheduler), psutil.Process(scheduler.pid)]:
        with suppress(psutil.NoSuchProcess):
            stop(one)
    status, err = ended(process)
    assert (status, err.splitlines()[0]) == (1, f"error: the cluster at {address} has stopped answering")
    assert "Traceback" not in err
    solved = {name for name, status in statuses().items() if status == "solved"}
    assert len(solved) == 3
    assert_whole(solved)
    assert_resumes()


def test_a_scheduler_that_is_not_there_is_bad_input(processes):
    pytest.importorskip("distributed")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        status, err = ended(processes.batch(SWEEP, "--scheduler", address, CONNECT_TIME="0.1"))
    assert (status, "cannot reach a Dask scheduler" in err) == (2, True)
