"""Results go to stdout and messages to stderr. Users' text cannot send codes to the terminal."""

import errno
import io
import os
import re
import sys
from collections.abc import Iterable

import click

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_COLOURS = {"error": "red", "warning": "yellow", "notice": "cyan"}


def printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def write_files_in_utf8() -> None:
    """Redirected output may be read back, and Windows' own code page lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def _write(text: str, err: bool = False) -> None:
    try:
        click.echo(text, nl=False, err=err)
    except OSError as error:
        # Windows calls a closed pipe an invalid argument.
        if error.errno == errno.EINVAL:
            raise BrokenPipeError from None
        raise


def require_open_pipe() -> None:
    """Raise BrokenPipeError if text is waiting for a reader that has gone."""
    try:
        _write("")
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            raise


def say(lines: Iterable[str]) -> None:
    _write(printable("\n".join(lines)) + "\n")


def tell(message: str, kind: str) -> None:
    label = f"{kind.upper() if kind == 'warning' else kind}:"
    if not os.environ.get("NO_COLOR"):
        label = click.style(label, fg=_COLOURS[kind], bold=True)
    _write(f"{label} {printable(message)}\n", err=True)


def tell_all(notices: Iterable[str], warnings: Iterable[str]) -> None:
    for notice in notices:
        tell(notice, "notice")
    for warning in warnings:
        tell(warning, "warning")
