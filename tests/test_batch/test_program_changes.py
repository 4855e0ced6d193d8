"""Results are trusted only by the program that made them."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy
import pytest
import scipy
from support.batches import batch, solution, stamps, write_batch
from support.command_line import COMMAND, ROOT, linsolve

from linsolve import __version__
from linsolve.version import exact_version, source_digest
from linsolve.workers.cluster import remote_run

SWEEP = "sweep: {shocks.X: [1, 2]}"


def copy_source():
    for package in ("linsolve", "tablo"):
        shutil.copytree(ROOT / package, Path("source", package), ignore=shutil.ignore_patterns("__pycache__"))
    return Path("source").absolute()


def append(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        file.write(text)


@pytest.mark.parametrize("file", ["linsolve/methods/__init__.py", "tablo/source.py", "tablo/new.py"])
def test_any_change_of_the_source_changes_its_digest(file):
    source = copy_source()
    before = source_digest(source)
    append(source / file, "\n")
    assert source_digest(source) != before


def test_a_wheel_on_windows_has_the_digest_of_a_clone():
    source = copy_source()
    for path in source.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n"))
    before = source_digest(source)
    for path in source.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    for stray in ("linsolve/shipped_examples/east.py", "tablo/._source.py", "other/module.py"):
        append(source / stray, "x = 1")
    assert source_digest(source.rename("elsewhere")) == before


def test_a_batch_solves_again_after_an_edit_of_the_source_and_says_why():
    source = copy_source()

    def run():
        environment = os.environ | {"PYTHONPATH": str(source)}
        done = subprocess.run(
            [*COMMAND, *write_batch(SWEEP)], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return " ".join(done.stderr.split())

    assert "has changed" not in run()
    before, old = stamps(), source_digest(source)
    append(source / "tablo/source.py", "# A mended fault.\n")
    told = run()
    assert "the program has changed, so 2 runs were not kept" in told
    assert f"came from linsolve {__version__} (source {old[:12]})" in told
    assert all(stamps()[name] != stamp for name, stamp in before.items())


@pytest.mark.parametrize("library", [numpy, scipy], ids=["numpy", "scipy"])
def test_a_batch_solves_again_with_another_library_and_then_keeps_its_runs(library, monkeypatch):
    batch(SWEEP)
    before = stamps()
    monkeypatch.setattr(library, "__version__", f"{library.__version__}.post1")
    told = batch(SWEEP).err
    assert "has changed" in told and library.__version__ in told
    after = stamps()
    assert all(after[name] != stamp for name, stamp in before.items())
    assert sorted(float(solution(name)["Y"].final) for name in after) == pytest.approx([8, 14])
    assert "has changed" not in batch(SWEEP).err
    assert stamps() == after


def test_a_change_of_the_inputs_is_not_blamed_on_the_program():
    batch(SWEEP)
    before = stamps()
    append(Path("model.tab"), "Coefficient UNUSED;")
    assert "has changed" not in batch(SWEEP).err
    assert stamps() != before


def test_a_folder_of_an_earlier_release_is_solved_again():
    shutil.copytree(ROOT / "tests/fixtures/batch-1", ".", dirs_exist_ok=True)
    told = " ".join(linsolve("batch", "model.tab", "batch.yaml", "-o", "runs").err.split())
    assert "2 runs were not kept: the folder's results came from a linsolve before 0.3.0" in told


def test_a_worker_with_the_same_version_and_other_source_refuses():
    other = f"{__version__} (source 000000000000)"
    lost, files = remote_run(other, None)
    assert (lost.reason, files) == (f"a worker has linsolve {exact_version()}, and this is {other}", [])
