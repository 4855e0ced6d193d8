"""These tests type commands as a user does: into cmd.exe on Windows, and into bash elsewhere."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def in_awkward_folder(tmp_path, monkeypatch):
    """Its name has spaces, accents, and a letter that Windows' western code page lacks."""
    folder = tmp_path / "Études de Łódź"
    folder.mkdir()
    monkeypatch.chdir(folder)


@pytest.fixture
def shell():
    """Type a line where this Python's environment is active. Require its exit status, and return what it printed."""

    def run(line, status=0, **variables):
        path = os.pathsep.join(
            [sysconfig.get_path("scripts"), str(Path(sys.executable).parent), os.environ["PATH"]]
        )
        done = subprocess.run(
            line,
            shell=True,
            executable=None if sys.platform == "win32" else "bash",
            env=os.environ | {"PATH": path} | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=600,
        )
        printed = done.stdout.decode(errors="replace")
        assert done.returncode == status, f"{line}\n{printed}"
        return printed

    return run
