"""Local workers, however they are started and from whatever kind of program."""

import subprocess
import sys
from contextlib import closing

import pytest
from support.linked_regions import OWNED, close, equilibrium, model, write_link
from support.processes import has_ended, run_in_workers, wait_for
from support.tasks import Repeat

from linsolve.errors import SolveError
from linsolve.workers.local import LocalWorkers
from linsolve.workers.tasks import each_result

# The second thread rules out a fork, as in a notebook.
UNGUARDED = """
import threading
threading.Thread(target=threading.Event().wait, daemon=True).start()
with open("starts.txt", "a") as file:
    file.write("start")
import linsolve
print(*linsolve.link("link.yaml", jobs=2).prices["wares"])
"""


def results(count, tasks):
    with closing(LocalWorkers(count)) as workers:
        return each_result(workers, tasks)


@pytest.mark.parametrize(
    "how", [["study.py"], ["-m", "study"], ["-"], ["-c", UNGUARDED]], ids=lambda how: how[0]
)
def test_a_script_needs_no_main_guard(tmp_path, monkeypatch, how):
    monkeypatch.chdir(tmp_path)
    write_link({name: model(name) for name in OWNED})
    (tmp_path / "study.py").write_text(UNGUARDED)
    done = subprocess.run(
        [sys.executable, *how], input=UNGUARDED, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stderr) == (0, "")
    close([float(word) for word in done.stdout.split()], equilibrium())
    assert (tmp_path / "starts.txt").read_text() == "start"


def test_more_workers_than_windows_can_wait_for_at_once():
    texts, pids = zip(*results(65, [Repeat(str(k)) for k in range(65)]), strict=True)
    assert texts == tuple(f"{k}{k}" for k in range(65))
    assert len(set(pids)) == 65
    wait_for(lambda: all(map(has_ended, pids)))


def test_every_byte_of_a_long_message_arrives_whatever_else_is_printed(monkeypatch):
    run_in_workers(monkeypatch, "print('Welcome', end='', flush=True)")
    text = "\r\n\x1a\0é\n" * 100_000
    assert results(1, [Repeat(text)])[0][0] == text + text


def test_a_users_file_is_not_imported_in_place_of_pythons(tmp_path, monkeypatch):
    run_in_workers(monkeypatch, "")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [folder for folder in sys.path if folder])
    (tmp_path / "signal.py").write_text("raise SystemExit")
    assert results(1, [Repeat("a")])[0][0] == "aa"


def test_a_worker_that_cannot_start_is_not_blamed_on_memory(monkeypatch):
    run_in_workers(monkeypatch, "raise SystemExit(1)")
    with pytest.raises(SolveError, match="ended as it was starting"):
        results(1, [Repeat("a")])


def test_a_task_that_raises_gives_its_reason():
    with pytest.raises(SolveError, match="its worker failed: TypeError"):
        results(1, [Repeat("a", None)])
