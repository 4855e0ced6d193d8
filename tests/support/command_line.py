"""Run the linsolve command, in this process or in one of its own."""

import contextlib
import io
import os
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

from linsolve.cli.program import execute

ROOT = Path(__file__).parents[2]
COMMAND = (sys.executable, "-m", "linsolve")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def linsolve(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = execute([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def activated_environment():
    """As in a shell that has activated this Python's virtual environment."""
    folders = [str(Path(sys.executable).parent), sysconfig.get_path("scripts"), os.environ["PATH"]]
    return os.environ | {"PATH": os.pathsep.join(folders)}
