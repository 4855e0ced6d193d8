import os
import signal
import subprocess
import sys

import pytest
from support.command_line import COMMAND, linsolve
from support.example_runs import EXAMPLES
from support.sample_solution import FIXTURE

from linsolve import SolveError, __version__


def test_version():
    assert linsolve("--version") == (0, f"linsolve {__version__}\n", "")


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "-h"], capture_output=True, text=True
    )
    assert "Exit status" in run.stdout
    assert not {"numpy", "h5py", "rich"} & set(run.stderr.split())


def test_a_small_run_imports_neither_trees_nor_workers_nor_sparse_solvers(tmp_path):
    files = [EXAMPLES / "stylized-johansen" / name for name in ("model.tab", "shocks.yaml")]
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "run", *files, "-o", tmp_path / "run.h5"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = set(run.stderr.split())
    assert "linsolve.running.run" in imported
    assert not {"linsolve.scenarios", "multiprocessing", "scipy.sparse.linalg", "scipy.optimize"} & imported


def test_an_unknown_command_is_bad_input():
    status, out, err = linsolve("solve")
    assert (status, out) == (2, "")
    assert "No such command" in err


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (SolveError("singular"), 1, "error: singular\n"),
        (MemoryError(), 1, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (ZeroDivisionError("oops"), 1, "internal error: ZeroDivisionError: oops"),
    ],
)
def test_a_traceback_appears_only_with_debug(monkeypatch, error, status, message):
    def fail():
        raise error

    monkeypatch.setattr("linsolve.examples.list_examples", fail)
    plain = linsolve("example")
    assert plain.status == status
    assert message in plain.err
    assert "Traceback" not in plain.err
    for debugged in (linsolve("--debug", "example"), linsolve("example", "--debug")):
        assert debugged.status == status
        assert "Traceback" in debugged.err


@pytest.mark.parametrize("word", ["example", "--help"])
def test_a_closed_pipe_is_silent(word):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*COMMAND, word], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


SIGNALLED_WHILE_WRITING = """
import signal, time
import linsolve, linsolve.api, linsolve.cli
from linsolve.solution import write_hdf5

class Finaliser:
    def __del__(self):
        signal.raise_signal({number})

def write(*_):
    {send}
    for _ in range(500):
        time.sleep(0.01)

signal.signal(signal.SIGINT, signal.default_int_handler)
linsolve.api.solve = lambda *_, **__: linsolve.read_solution({fixture!r})
write_hdf5._write_files = write
linsolve.cli.main()
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize("send", ["Finaliser.__del__(None)", "Finaliser()"], ids=["plain", "in a finaliser"])
def test_a_signal_while_writing_leaves_nothing_behind(folder, number, send):
    (folder / "shocks.h5").write_text("earlier")
    before = sorted(os.listdir())
    script = SIGNALLED_WHILE_WRITING.format(fixture=str(FIXTURE), number=int(number), send=send)
    run = subprocess.run(
        [sys.executable, "-c", script, "run", "model.tab", "shocks.yaml"], capture_output=True
    )
    assert run.returncode == 128 + number
    assert b"Traceback" not in run.stderr
    assert sorted(os.listdir()) == before
    assert (folder / "shocks.h5").read_text() == "earlier"
