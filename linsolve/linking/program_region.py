"""A region that is an outside program."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from linsolve.clearing.balance import same
from linsolve.clearing.world import Trade
from linsolve.errors import SolveError
from linsolve.file_names import file_stem
from linsolve.linking.call import NoAnswer, RegionCall, Reply
from linsolve.linking.command import command_of
from linsolve.linking.link_file import Link, ProgramEntry
from linsolve.linking.log import Log
from linsolve.linking.protocol import Fault, decode, opening, question, trade_of

_TAIL_BYTES, _TAIL_LINES = 2000, 10
# No answer is longer than this, so a solver's log on standard output is never read into memory.
_LONGEST, _BYTES_A_GOOD = 4_000_000, 1000
# Seconds. Windows lets Ctrl-C through only between waits, so each is short.
SHORT_WAIT = 0.25


class ProgramRegion:
    """Its first answer says which goods it `trades`. `recalls` are the answers that it took from the log."""

    exact = anchorable = False

    def __init__(self, entry: ProgramEntry, link: Link, folder: Path | None, resume: bool) -> None:
        self.entry, self.link, self._command = entry, link, command_of(entry, link.folder)
        self.log = Log(folder and folder / f"{file_stem(entry.name)}.jsonl", entry.command, resume)
        self.trades = np.ones(len(link.markets.goods), bool)
        self.recalls: list[tuple[RegionCall, Reply]] = []
        self._recalled = False
        self.retried: list[str] = []
        self._markets: tuple[str, ...] | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._stopped = threading.Lock(), False

    def answer(self, call: RegionCall, afresh: bool = False) -> Reply:
        asked, faults = question(call, self.link.markets), list[str]()
        if not afresh and (earlier := self.log.recall(asked)) is not None:
            with suppress(Fault):
                self.recalls.append((call, reply := self._reply(earlier)))
                self._recalled = True
                return reply
        self._recalled = False
        while True:
            with TemporaryFile() as errors:
                try:
                    reply = self._reply(answer := decode(self._run(asked, errors)))
                except Fault as fault:
                    faults.append(str(fault))
                    if len(faults) == 2:
                        raise SolveError(
                            f"region {self.entry.name} failed twice: it {fault}", hint=self._hint(errors)
                        ) from None
                    continue
            self.log.add(asked, answer)
            self.retried += faults
            return reply

    def unconfirmed(self, plans: Iterable[np.ndarray]) -> list[tuple[RegionCall, Reply]]:
        """What a result owes to the log: its last answer, and the first answer that gave each blended plan."""
        found = {len(self.recalls) - 1} if self._recalled else set()
        for plan in plans:
            gave = [isinstance(one, Trade) and bool(same(one.exports, plan)) for _, one in self.recalls]
            found |= {gave.index(True)} if any(gave) else set()
        return [self.recalls[k] for k in sorted(found)]

    def forget(self) -> None:
        self.log.forget()
        self.recalls, self._recalled, self._markets = [], False, None

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            if self._process:
                _kill(self._process)

    def _reply(self, answer: Any) -> Reply:
        if isinstance(answer, dict) and answer.get("no_answer") not in (None, False):
            return NoAnswer(str(answer["no_answer"]))
        trade, markets = trade_of(answer, self.link.markets)
        if self._markets not in (None, markets):
            raise Fault(
                f"gave exports of {', '.join(markets)}, though at first of {', '.join(self._markets or ())}"
            )
        self._markets, self.trades = markets, self.link.markets.marks(markets)
        return trade

    def _run(self, asked: dict[str, Any], errors: IO[bytes]) -> bytes:
        """Files, unlike pipes, cannot be held open by something that the program leaves running."""
        with TemporaryFile() as given, TemporaryFile() as printed:
            given.write(json.dumps(asked).encode() + b"\n")
            given.seek(0)
            with self._lock:
                if self._stopped:
                    raise Fault("was stopped")
                try:
                    process = self._process = subprocess.Popen(
                        self._command.words,
                        stdin=given,
                        stdout=printed,
                        stderr=errors,
                        cwd=self.link.folder,
                        env=os.environ | self._command.variables,
                        # Ctrl-C must not reach the program, or it might end before its children are found.
                        start_new_session=True,
                        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                    )
                except (OSError, ValueError) as error:
                    raise Fault(f"could not be started: {error}") from None
            try:
                status = _wait(process, self.entry.timeout)
            finally:
                if process.returncode is None:
                    _kill(process)
                    process.wait()
                self._process = None
            if status:
                raise Fault(
                    f"exited with status {status}" if status > 0 else f"was killed by signal {-status}"
                )
            if (size := printed.seek(0, os.SEEK_END)) > _LONGEST + _BYTES_A_GOOD * len(
                self.link.markets.goods
            ):
                printed.seek(0)
                raise Fault(
                    f"printed {size / 1e6:.0f} MB, starting {opening(printed.read(_TAIL_BYTES))!r}, which is too long "
                    "for an answer; other output belongs on stderr"
                )
            printed.seek(0)
            return printed.read()

    def _hint(self, errors: IO[bytes]) -> str:
        errors.seek(max(0, errors.seek(0, os.SEEK_END) - _TAIL_BYTES))
        lines = errors.read().decode(errors="replace").strip().splitlines()[-_TAIL_LINES:]
        lines = ["Its stderr ends:", *(f"  {line}" for line in lines)] if lines else []
        return "\n".join(
            lines + ["Mend it, and add --resume to keep the answers so far."] * bool(self.log.path)
        )


def _wait(process: "subprocess.Popen[bytes]", timeout: float) -> int:
    deadline = time.monotonic() + timeout
    while (left := deadline - time.monotonic()) > 0:
        with suppress(subprocess.TimeoutExpired):
            return process.wait(min(left, SHORT_WAIT))
    raise Fault(f"ran past its timeout of {timeout:g} seconds")


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """End the program, and the processes that it began."""
    import psutil

    children = []
    with suppress(psutil.Error, OSError):
        children = psutil.Process(process.pid).children(recursive=True)
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            # The group also holds those whose own parent has ended.
            os.killpg(process.pid, signal.SIGKILL)
    for child in children:
        with suppress(psutil.Error, OSError):
            child.kill()
