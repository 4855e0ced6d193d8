"""The answers of an outside program, a line each, on the disk before they are used."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from linsolve.atomic import move
from linsolve.errors import InputError


class Log:
    """Unless it is resumed, an earlier log is kept under another name once there is a new answer."""

    def __init__(self, path: Path | None, command: tuple[str, ...], resume: bool) -> None:
        self.path, self.command, self._fresh = path, list(command), not resume
        self._earlier: dict[str, Any] = {}
        if resume and path and path.exists():
            for line in path.read_bytes().splitlines():
                # A killed run may have left half a line.
                with suppress(ValueError, KeyError, TypeError):
                    if (entry := json.loads(line))["command"] == self.command:
                        self._earlier[_key(entry["asked"])] = entry["answer"]

    @property
    def empty(self) -> bool:
        return not self._earlier

    def recall(self, asked: dict[str, Any]) -> Any:
        return self._earlier.get(_key(asked))

    def forget(self) -> None:
        self._earlier, self._fresh = {}, True

    def add(self, asked: dict[str, Any], answer: Any) -> None:
        if (path := self.path) is None:
            return
        try:
            path.parent.mkdir(exist_ok=True)
            if self._fresh and path.exists():
                move(path, path.with_suffix(".previous.jsonl"))
            self._fresh = False
            with path.open("a+b") as file:
                file.seek(max(0, file.tell() - 1))
                start = b"" if file.read(1) in (b"", b"\n") else b"\n"
                file.write(
                    start
                    + json.dumps({"command": self.command, "asked": asked, "answer": answer}).encode()
                    + b"\n"
                )
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def _key(asked: dict[str, Any]) -> str:
    return json.dumps(asked, sort_keys=True)
