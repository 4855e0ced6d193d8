"""The README's commands, as typed."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from support.command_line import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(?!python)\w*\n(.*?)^```$", README, re.MULTILINE | re.DOTALL)
LINES = [line for block in BLOCKS for line in block.splitlines()]


def test_the_first_run(shell):
    printed = [shell(line) for line in LINES if line.startswith("linsolve ")]
    assert any("welfare" in text for text in printed)
    assert Path("policy.html").stat().st_size


@pytest.mark.skipif("LINSOLVE_WHEELS" not in os.environ, reason="needs LINSOLVE_WHEELS, a folder of wheels")
def test_setting_up_a_fresh_clone(shell):
    scripts = ".venv\\Scripts\\" if sys.platform == "win32" else ".venv/bin/"
    block = next(block for block in BLOCKS if scripts in block and "pip install" in block)
    for name in ("linsolve", "tablo", "examples"):
        shutil.copytree(ROOT / name, name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, name)
    # Compiling all of SciPy would double the time.
    offline = {
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": Path(os.environ["LINSOLVE_WHEELS"]).as_uri(),
        "PIP_COMPILE": "0",
    }
    lines = [line for line in block.splitlines() if "test" not in line]
    # This is the published result for household expenditure in Stylized Johansen.
    assert "5.885" in "".join(shell(line, **offline) for line in lines)
