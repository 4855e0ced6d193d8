"""Dispatch to a command, and turn whatever goes wrong into a message and an exit status."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from linsolve.cli.allocator import collect_seldom, keep_freed_memory
from linsolve.cli.audit import audit
from linsolve.cli.batch import batch
from linsolve.cli.check import check
from linsolve.cli.diff import diff
from linsolve.cli.example import example
from linsolve.cli.expand import expand
from linsolve.cli.explain import explain
from linsolve.cli.export import export
from linsolve.cli.gempack_flags import in_place_of_gempack_flags
from linsolve.cli.link import link
from linsolve.cli.plot import plot
from linsolve.cli.report import report
from linsolve.cli.run import run
from linsolve.cli.shell import as_meant
from linsolve.cli.show import show
from linsolve.cli.terminal import require_open_pipe, tell, write_files_in_utf8
from linsolve.errors import LinsolveError
from linsolve.solution.short_names import OutputWarning
from linsolve.version import __version__

_debug = click.option("--debug", is_flag=True, expose_value=False, help="Show a traceback with an error.")


@click.group(
    commands=[
        _debug(command)
        for command in (
            run,
            batch,
            link,
            check,
            audit,
            show,
            explain,
            export,
            diff,
            plot,
            report,
            expand,
            example,
        )
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, message="linsolve %(version)s")
@_debug
def program() -> None:
    """Solve general equilibrium models written in the TABLO language.

    Exit status: 0 solved; 1 valid input that did not solve; 2 bad input.
    """


def _explain(error: BaseException) -> tuple[str, int]:
    if isinstance(error, LinsolveError):
        return str(error), error.exit_status
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", 128 + signal.SIGINT
    if isinstance(error, MemoryError):
        return f"out of memory. {error}".strip(), 1
    if isinstance(error, OSError) and error.strerror:
        return (f"{error.filename}: {error.strerror}" if error.filename else error.strerror), 2
    return (
        f"internal error: {type(error).__name__}: {error}\n"
        "  This is a fault in linsolve. Run again with --debug for a traceback to report."
    ), 1


@contextmanager
def _telling_output_warnings() -> Iterator[None]:
    usual = warnings.showwarning

    def show_warning(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if category is OutputWarning:
            tell(str(message), "warning")
        else:
            usual(message, category, *rest)

    with warnings.catch_warnings():
        warnings.simplefilter("always", OutputWarning)
        warnings.showwarning = show_warning  # type: ignore[assignment]
        yield


def execute(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    arguments = as_meant(arguments, program)
    try:
        with _telling_output_warnings(), program.make_context("linsolve", list(arguments)) as context:
            program.invoke(context)
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        if isinstance(error, click.NoSuchOption) and (advice := in_place_of_gempack_flags(arguments)):
            click.echo(advice, err=True)
        return error.exit_code
    except BrokenPipeError:
        raise
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, OSError):
            # Click prints its help itself, and may have met a closed pipe.
            require_open_pipe()
        if "--debug" in arguments:
            import traceback

            traceback.print_exc()
        message, status = _explain(error)
        tell(message, "error")
        return status
    return 0


class Stopped(SystemExit):
    """A signal unwinds the stack, rather than killing us, so that temporary files are removed."""

    def __init__(self, number: int) -> None:
        super().__init__(128 + number)
        self.number = number


def _stop(number: int, _frame: object) -> NoReturn:
    raise Stopped(number)


def _send_later(number: int, thread: int) -> None:
    """Wait until `thread` has left _stop_again, where the signal would be lost for good."""
    from traceback import walk_stack

    while True:
        time.sleep(0.005)
        stack = walk_stack(sys._current_frames().get(thread))
        if all(frame.f_code is not _stop_again.__code__ for frame, _ in stack):
            return signal.raise_signal(number)


def _stop_again(lost: "sys.UnraisableHookArgs") -> None:
    """Python discards an exception raised in a finaliser, and h5py runs many: send the signal again."""
    error = lost.exc_value
    if isinstance(error, KeyboardInterrupt | Stopped):
        number = error.number if isinstance(error, Stopped) else signal.SIGINT
        threading.Thread(target=_send_later, args=[number, threading.get_ident()], daemon=True).start()
    else:
        sys.__unraisablehook__(lost)


def main() -> NoReturn:
    for name in ("SIGTERM", "SIGHUP"):
        # A signal that the caller ignores, as nohup does, stays ignored.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is signal.SIG_DFL:
            signal.signal(getattr(signal, name), _stop)
    sys.unraisablehook = _stop_again
    collect_seldom()
    keep_freed_memory()
    write_files_in_utf8()
    try:
        sys.exit(execute(sys.argv[1:]))
    except BrokenPipeError:
        # Python flushes both streams again at exit, and would complain.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        sys.exit(141)
