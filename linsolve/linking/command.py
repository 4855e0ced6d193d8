"""Turn a region's command into what this system can start, with each of its words kept as it was written."""

import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from linsolve.errors import InputError
from linsolve.linking.link_file import ProgramEntry

_WINDOWS = sys.platform == "win32"
# What Windows can start, in the order in which it looks.
_BATCH_FILES = (".bat", ".cmd")
_PROGRAMS = (".com", ".exe", *_BATCH_FILES)
_PYTHONS = ("python", "python3", "python.exe", "python3.exe")
# cmd.exe expands %NAME% even in quotes, but only once. So a % in a batch file's path goes as a variable.
_PERCENT = "LINSOLVE_PERCENT"


@dataclass(frozen=True)
class Command:
    """`words` is a whole command line where cmd.exe has to read it. `variables` are added to the environment."""

    words: list[str] | str
    variables: dict[str, str] = field(default_factory=dict)


def command_of(entry: ProgramEntry, folder: Path) -> Command:
    name, *arguments = entry.command
    program = _python(name) if name.lower() in _PYTHONS else next(_found(name, folder), None)
    if program is None:
        hint = (
            f"It must be on the PATH, or be an executable file given as in ./{Path(name).name}. "
            "For a script, first name the program that runs it, as in [Rscript, grid.R]."
        )
        raise InputError(f"region {entry.name}: cannot find the program {name}", entry.span, hint)
    if _is_python_script(program) and not _starts_itself(program):
        program, arguments = _python("python"), [str(program), *arguments]
    if _WINDOWS and program.suffix.lower() in _BATCH_FILES:
        return _through_cmd(entry, program, arguments)
    return Command([str(program), *arguments])


def _found(name: str, folder: Path) -> Iterator[Path]:
    """Not `shutil.which`, whose rules on Windows differ between versions of Python, and take in the working folder."""
    for place in [folder] if os.path.dirname(name) else map(Path, os.get_exec_path()):
        for suffix in ("", *_PROGRAMS) if _WINDOWS else ("",):
            path = (place / f"{name}{suffix}").absolute()
            if os.path.isfile(path) and (_is_python_script(path) or _is_executable(path)):
                yield path


def _python(name: str) -> Path:
    """Windows puts a python.exe in WindowsApps, on the PATH, that only advertises the Microsoft Store."""
    real = (path for path in _found(name, Path()) if path.parent.name.lower() != "windowsapps")
    return next(real, Path(sys.executable))


def _is_python_script(path: Path) -> bool:
    return path.suffix.lower() == ".py"


def _is_executable(path: Path) -> bool:
    return path.suffix.lower() in _PROGRAMS if _WINDOWS else os.access(path, os.X_OK)


def _starts_itself(script: Path) -> bool:
    """It needs a #! line, and not one with the line ending of Windows."""
    if not _is_executable(script):
        return False
    with script.open("rb") as file:
        return (line := file.readline()).startswith(b"#!") and b"\r" not in line


def _through_cmd(entry: ProgramEntry, program: Path, arguments: list[str]) -> Command:
    for word in arguments:
        if re.search(r'["%\r\n]', word):
            raise InputError(
                f"region {entry.name}: cannot pass {word!r} to {program.name}",
                entry.span,
                "Windows may change a double quote, a percent sign or a line break on its way to a batch file. "
                "Put the text in a file, or name the program that the batch file starts.",
            )
    shell = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "cmd.exe")
    line = " ".join(map(_quoted, [str(program), *arguments])).replace("%", f"%{_PERCENT}%")
    # No start-up commands, no expansion of !NAME!, and only the outer pair of quotes is removed.
    return Command(f'"{shell}" /d /v:off /s /c "{line}"', {_PERCENT: "%"})


def _quoted(word: str) -> str:
    """A plain word stays bare, so that a test such as `if %1==fast` works."""
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # A program to which the word is passed on would take \" for a quote within it.
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", word) + '"'
