"""Run the commands and programs in the documentation.

Each page gets an empty folder; an example's README gets a copy of its example. A block with title="NAME" is
saved as NAME. Each line of an `sh` block runs in a new shell, which on Windows is cmd.exe, and must succeed, unless
the block gives its last line another, as in status=2. An `sh` block that a `bat` block follows is for Unix alone, and
the `bat` block is for Windows. A page's `python` blocks share their variables.
A block marked `text output` quotes what the block before it printed, with "..." for whatever is left out.
"""

import io
import re
import runpy
import shutil
import textwrap
from contextlib import redirect_stderr, redirect_stdout

import pytest
from support.command_line import ROOT
from support.shells import SHARED, WINDOWS, run_in_shell, words

from linsolve.cli.program import execute

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]
FENCE = re.compile(r"^( *)(`{3,})([^\n]*)\n(.*?)^\1\2$", re.MULTILINE | re.DOTALL)
SET_UP = re.compile(r"\b(pipx?|uv tool) install")


def name(page):
    return page.relative_to(ROOT).as_posix()


def language_of(info):
    return "output" if info.split() == ["text", "output"] else info.partition(" ")[0]


def steady(line):
    """Without what differs between machines: times, memory, rounding noise and the widths that follow them."""
    line = re.sub(r"[\d.,]+ (s|ms|MB|GB)\b", r"T \1", line)
    return " ".join(re.sub(r"-?[\d.]+e-(0[7-9]|[1-9]\d+)", "0", line).split())


def unprinted(quoted, printed):
    """The first quoted line that was not printed, in its order."""
    lines = map(steady, printed.splitlines())
    for line in filter(str.strip, quoted.splitlines()):
        pattern = ".*".join(re.escape(part.strip()) for part in steady(line).split("..."))
        if line.strip() != "..." and not any(re.fullmatch(pattern, one) for one in lines):
            return line
    return None


def blocks(page):
    """The line, language, marks and code of each. Commands are for `unix`, for `windows`, or `shared`."""
    text = page.read_text(encoding="utf-8")
    fences = list(FENCE.finditer(text))
    languages = [language_of(found[3]) for found in fences]
    for found, language, following in zip(fences, languages, [*languages[1:], ""], strict=False):
        if language in ("sh", "bat"):
            language = "windows" if language == "bat" else "unix" if following == "bat" else "shared"
        marks = {key: value.strip('"') for key, value in re.findall(r'(\w+)=("[^"]+"|\d+)', found[3])}
        yield text.count("\n", 0, found.start()) + 1, language, marks, textwrap.dedent(found[4])


def run_command(line, folder):
    """Plain linsolve commands run in this process, since starting Python would take most of their time."""
    plain = SHARED.fullmatch(line)
    if not plain or plain["redirected"] or not line.startswith("linsolve"):
        return run_in_shell(line, folder)
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(out):
        return execute(words(line)[1:]), out.getvalue()


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_blocks_run(page, tmp_path, tmp_path_factory, monkeypatch, capsys):
    if page.parent.parent.name == "examples":
        shutil.copytree(page.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    variables, printed = {"__name__": "__main__"}, ""
    for line, language, marks, code in blocks(page):
        if title := marks.get("title"):
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(code, encoding="utf-8")
        if language in ("shared", "windows" if WINDOWS else "unix") and not SET_UP.search(code):
            outcomes = [run_command(one, tmp_path_factory.getbasetemp()) for one in code.splitlines()]
            printed = "".join(text for _, text in outcomes)
            expected = [0] * (len(outcomes) - 1) + [int(marks.get("status", 0))]
            assert [status for status, _ in outcomes] == expected, f"{name(page)}:{line}\n{code}\n{printed}"
        elif language == "python":
            script = tmp_path / f"_line_{line}.py"
            script.write_text(code, encoding="utf-8")
            variables = runpy.run_path(str(script), variables, run_name="__main__")
            printed = capsys.readouterr().out
        elif language == "output":
            assert unprinted(code, printed) is None, f"{name(page)}:{line} does not quote this:\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_commands_suit_every_shell(page):
    shared = [code for _, language, _, code in blocks(page) if language == "shared"]
    assert [line for code in shared for line in code.splitlines() if not SHARED.fullmatch(line)] == []
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    assert re.findall(r"`(?:linsolve|pip|--)[^`\n]* '[^`\n]*`", prose) == []


@pytest.mark.parametrize(
    "line",
    [
        "linsolve show a.h5 'y(north)'",
        "linsolve show a.h5 y(north)",
        'linsolve show a.h5 "y(\\"north\\")"',
        'linsolve show "$FILE"',
        'linsolve show "%FILE%"',
        "linsolve show a.h5 x,y",
        "linsolve run a.tab \\",
        "linsolve check a.tab || true",
        "linsolve check a.tab > /dev/null",
        "linsolve check a.tab # A comment",
        "cd a && linsolve check a.tab",
        "cat a.tab",
    ],
)
def test_what_the_shells_take_differently_is_not_shared(line):
    assert not SHARED.fullmatch(line)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [name(page) for page in ROOT.glob("docs/*.md") if f"({name(page)})" not in readme] == []
