"""How a region's program is found, and that its arguments arrive as they were written."""

import json
import os
import sys
from pathlib import Path

import pytest
from support.linked_regions import OWNED, SHARES, close, consumer, write_link

import linsolve

WINDOWS = sys.platform == "win32"
batch_files = pytest.mark.skipif(not WINDOWS, reason="only Windows has batch files")
WORDS = [
    "plain",
    "two words",
    "a&b",
    "a|b",
    "<a>",
    "a^b",
    "(a)",
    "!OS!",
    "a=1,b;c",
    "$HOME",
    "é",
    "a b\\",
]


def arguments_given(*command, folder="."):
    """Link one program, which solves at once, and say what arguments it got."""
    before = 'with open("arguments.json", "w") as file: json.dump(sys.argv[1:], file)'
    worth = SHARES["coast"] / OWNED["coast"]
    region = consumer("coast", before) | {"command": command}
    link = write_link({"coast": region})
    for name in (link, "coast.py"):
        Path(name).replace(Path(folder, name))
    close(linsolve.link(Path(folder, link)).prices["wares"], worth / worth[0])
    return json.loads(Path(folder, "arguments.json").read_text())


def write_wrapper(path, body=None):
    path.parent.mkdir(exist_ok=True)
    if WINDOWS:
        path.write_text(body or f'@"{sys.executable}" -S coast.py %*\n', encoding="oem")
    else:
        path.with_suffix("").write_text(f'#!/bin/sh\n{body or "exec"} "{sys.executable}" -S coast.py "$@"\n')
        path.with_suffix("").chmod(0o755)


@pytest.mark.parametrize("mode", [0o644, 0o755])
def test_a_python_script_starts_without_a_first_line_that_says_how(mode):
    Path("coast.py").touch(mode)
    assert arguments_given("./coast.py", *WORDS, 'a"b\n%OS%') == [*WORDS, 'a"b\n%OS%']


@pytest.mark.parametrize(("suffix", "folder"), [(".bat", "plain"), (".cmd", "R&D (100%) é")])
def test_a_wrapper_is_found_without_its_suffix_and_gets_text_as_text(suffix, folder):
    write_wrapper(Path(folder, f"grid{suffix}"))
    assert arguments_given("./grid", *WORDS, folder=folder) == WORDS


@batch_files
@pytest.mark.parametrize("word", ['say "yes"', "two\nlines", "10%"])
def test_text_that_a_batch_file_cannot_be_given_is_refused(word):
    write_wrapper(Path("grid.bat"))
    with pytest.raises(linsolve.InputError, match=r"region coast: cannot pass .* to grid\.bat"):
        arguments_given("./grid", word)


@pytest.mark.parametrize("name", ["python", "python3"])
def test_python_is_never_the_stores_stub(monkeypatch, name):
    write_wrapper(stub := Path("WindowsApps", f"{name}.bat").absolute(), "exit 9009\n")
    monkeypatch.setenv("PATH", str(stub.parent), prepend=os.pathsep)
    assert arguments_given(name, "-S", "coast.py", "a") == ["a"]
