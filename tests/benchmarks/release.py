"""The last release, taken from the repository's history, to run a case beside today's code."""

import compileall
import io
import subprocess
import tarfile
from pathlib import Path

from benchmarks.workloads import Unavailable

RELEASE = "e6b64f7"


def unpack_release(folder):
    """With this folder on PYTHONPATH, Python finds the release before the installed linsolve."""
    command = ["git", "archive", RELEASE, "linsolve", "tablo"]
    try:
        found = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise Unavailable(f"git cannot find commit {RELEASE} here") from None
    with tarfile.open(fileobj=io.BytesIO(found.stdout)) as archive:
        archive.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return folder
