"""How cmd.exe, PowerShell and a Unix shell read a command."""

import ctypes
import os
import re
import shlex
import subprocess
import sys

from support.command_line import activated_environment

WINDOWS = os.name == "nt"
# Unquoted, a comma or a leading @ means something to PowerShell, which also splits -a.b at the dot.
_BARE = r"(?!-\w[^ ]*[.:])[\w./=:+-]+"
# In double quotes, at least one shell still acts on each of these. Windows PowerShell drops an empty word.
_QUOTED = r'"[^"$`%!\\]+"'
_WORD = f"(?:{_BARE}|{_QUOTED})"
SHARED = re.compile(rf"(?:linsolve|python|pip|pipx|uv|more)(?: +{_WORD})*(?P<redirected> > (?!/){_BARE})?")


def words(line):
    """The arguments that this system's shell gives to a program."""
    if not WINDOWS:
        return shlex.split(line)
    split, count = ctypes.windll.shell32.CommandLineToArgvW, ctypes.c_int()
    split.restype = ctypes.POINTER(ctypes.c_wchar_p)
    found = split(line, ctypes.byref(count))
    return found[: count.value]


def run_in_shell(line, folder):
    """The status and output of a line in cmd.exe or bash. `folder` gets a `linsolve` command for Windows."""
    environment = activated_environment()
    if WINDOWS:
        # A Python that has the checkout on its path, but has not installed it, has no linsolve.exe.
        (folder / "linsolve.bat").write_text(f'@"{sys.executable}" -m linsolve %*\n', encoding="oem")
        environment["PATH"] += f";{folder}"
    done = subprocess.run(
        line if WINDOWS else ["bash", "-c", line],
        shell=WINDOWS,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    return done.returncode, done.stdout
