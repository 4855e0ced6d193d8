"""Outside programs that fail, are stopped, and are resumed."""

import json
import signal
import subprocess
import sys
from pathlib import Path
from textwrap import indent
from types import SimpleNamespace

import pytest
from support.command_line import COMMAND
from support.linked_regions import (
    OWNED,
    PERMITS,
    SHARES,
    abater,
    calls,
    close,
    consumer,
    program,
    write_link,
)
from support.processes import CTRL_C, OWN_GROUP, has_ended, kill_all, press_ctrl_c, wait_for

import linsolve
from linsolve.linking import program_region

LOG = Path("out-regions/coast.jsonl")
HANG = """import subprocess, time
child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(100)"], start_new_session=True)
with open(f"{os.getpid()}.part", "w") as file:
    print(os.getpid(), child.pid, file=file)
os.rename(file.name, f"{os.getpid()}.pids")
time.sleep(100)"""
LINSOLVE = [sys.executable, "-c", f"{CTRL_C}\nfrom linsolve import cli\ncli.main()"]
no_sigterm = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no request to end, like SIGTERM")


def hung():
    return [int(pid) for path in Path().glob("*.pids") for pid in path.read_text().split()]


def alone(before="", after="", owned=None, **keys):
    return write_link({"coast": consumer("coast", before, after, owned, **keys)})


def assert_alone(linked, owned=OWNED["coast"]):
    worth = SHARES["coast"] / owned
    close(linked.prices["wares"], worth / worth[0])


@pytest.mark.parametrize(
    ("after", "words"),
    [
        ('sys.exit("out of licences")', "(?s)status 1.*out of licences"),
        ('print("Welcome")', "Welcome.*not one JSON object"),
        ('del answer["exports"]["wares"]["cloth"]', r'no exports of wares\("cloth"\)'),
        ('answer["exports"]["wares"]["tools"] = math.nan', r'wares\("tools"\).*not a finite number'),
        ('answer["exports"]["oil"] = 1', "unknown key 'oil'"),
        ("answer = [1]", "not an object"),
    ],
)
def test_a_second_fault_stops_the_link(after, words):
    with pytest.raises(linsolve.SolveError, match=words) as caught:
        linsolve.link(alone(after=after))
    assert "region coast" in caught.value.message
    assert len(calls("coast")) == 2


def test_one_fault_is_forgiven():
    linked = linsolve.link(alone("assert call != 2"))
    assert_alone(linked)
    assert calls("coast")[1] == calls("coast")[2]
    assert any("coast was called again" in text for text in linked.notices)


def test_no_answer_moves_halfway_back():
    assert_alone(linsolve.link(alone(after='if call == 4: answer = dict(no_answer="infeasible")')))
    first, _, _, refused, back = (list(one["prices"]["wares"].values()) for one in calls("coast")[:5])
    close(back, [(a + b) / 2 for a, b in zip(first, refused, strict=True)], 1e-12)


def test_no_answer_at_the_start_gives_its_reason_and_may_be_resumed():
    with pytest.raises(linsolve.SolveError, match=r"(?s)region coast.*starting prices.*infeasible"):
        linsolve.link(alone(after='answer = dict(no_answer="infeasible")'), output="out.h5")
    assert_alone(linsolve.link(alone(), output="out.h5", resume=True))


def test_a_mended_budget_may_be_resumed():
    with pytest.raises(linsolve.InputError, match="budget"):
        linsolve.link(alone(after='answer["exports"]["wares"]["grain"] += 1'), output="out.h5")
    assert_alone(linsolve.link(alone(), output="out.h5", resume=True))


def test_a_timeout_ends_the_programs_children(monkeypatch):
    def clock():
        """An hour passes whenever a call has started its child."""
        return 3600 * len(hung())

    monkeypatch.setattr(program_region, "time", SimpleNamespace(monotonic=clock))
    with pytest.raises(linsolve.SolveError, match=r"region coast.*timeout"):
        linsolve.link(alone(HANG, timeout=60))
    assert hung()
    wait_for(lambda: all(map(has_ended, hung())))


@pytest.mark.parametrize(
    ("stop", "number", "jobs"),
    [
        pytest.param(subprocess.Popen.terminate, signal.SIGTERM, 2, marks=no_sigterm),
        (press_ctrl_c, signal.SIGINT, 1),
        (press_ctrl_c, signal.SIGINT, 2),
    ],
)
def test_a_signal_leaves_no_program_running(stop, number, jobs):
    path = write_link({name: consumer(name, HANG) for name in OWNED})
    command = [*LINSOLVE, "link", path, "--jobs", str(jobs)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, **OWN_GROUP) as process:
        try:
            wait_for(lambda: len(hung()) == 2 * jobs)
            stop(process)
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            kill_all(process)
    assert process.returncode == 128 + number
    wait_for(lambda: all(map(has_ended, hung())))
    assert len(hung()) == 2 * jobs
    assert not Path("link.h5").exists()


def test_resuming_after_a_kill_and_a_torn_line():
    path = alone("if call == 5:\n" + indent(HANG, "    "))
    with subprocess.Popen([*COMMAND, "link", path, "-o", "out.h5"]) as process:
        try:
            wait_for(hung)
        finally:
            kill_all(process)
    assert [json.loads(line)["asked"] for line in LOG.read_text().splitlines()] == calls("coast")[:4]
    assert not Path("out.h5").exists()
    LOG.write_bytes(LOG.read_bytes()[:-30])
    linked = linsolve.link(path, output="out.h5", resume=True)
    assert_alone(linked)
    assert calls("coast")[5:7] == calls("coast")[3:5]
    assert len(calls("coast")) == 5 + len(linked.history["step"]) - 3

    before = calls("coast")
    assert_alone(linsolve.link(path, output="out.h5", resume=True))
    assert calls("coast") == [*before, before[-1]]


def test_only_resume_uses_the_log():
    linsolve.link(alone(), output="out.h5")
    before, log = calls("coast"), LOG.read_text()
    linsolve.link("link.yaml", output="out.h5")
    assert calls("coast") == 2 * before
    assert LOG.read_text() == LOG.with_suffix(".previous.jsonl").read_text() == log


def test_resuming_a_program_that_has_changed():
    linsolve.link(alone(), output="out.h5")
    linked = linsolve.link(alone(owned=[1, 2, 3]), output="out.h5", resume=True)
    assert_alone(linked, [1, 2, 3])
    assert ["no longer answers as its log says" in text for text in linked.warnings] == [True]


@pytest.mark.parametrize("torn", [False, True])
def test_a_changed_producers_old_plans_are_not_blended(torn):
    def resume(most):
        body = f'x = {most} * (p["permit"] > 2.5)\nanswer = dict(exports=dict(good=-2.5 * x, permit=x))'
        regions = {"coast": abater("coast", 4), "sink": program("sink", body, producer="yes")}
        return linsolve.link(write_link(regions, **PERMITS), output="out.h5", resume=True)

    close(resume(5).prices["permit"], 2.5)
    log = Path("out-regions/sink.jsonl")
    lines = log.read_text().splitlines(keepends=True)
    log.write_text("".join(lines[:-1] if torn else lines))
    linked = resume(1)
    close([linked.prices["permit"], linked.exports["permit"][1]], [5, 1])
