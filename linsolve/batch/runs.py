"""The runs of a batch, and what comes of each."""

import errno
import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from linsolve.errors import InputError, LinsolveError
from linsolve.simulation.simulation import DataChange, Passing, ShockChange, Simulation
from linsolve.yamltree.nodes import Node, Scalar

Status = Literal["solved", "not solved", "not saved", "bad input", "skipped"]
Cell = str | float
Setting = tuple[str, Node]

_UNSAFE = re.compile(r'[\\/:*?"<>|]|^[.\-\s]|[.\s]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)
_LONGEST_NAME = 120


@dataclass(frozen=True, eq=False)
class YearStep:
    """The year numbered `index`, from 0, of a path. In place of its `simulation` it may have the reason for none.

    It starts from the run `before` it, and outside the baseline it needs the `baseline` run of the same year.
    It `jumps` if its settings change the data. `follows` and `rerun` are as in `Year`.
    """

    simulation: Simulation | LinsolveError
    index: int
    before: str | None
    baseline: str | None
    passing: Passing
    follows: bool = False
    rerun: bool = False
    jumps: bool = False


@dataclass(frozen=True)
class Run:
    """The base with `overrides`, and then with `changes`; or a `step` of a sequence. `settings` are for the summary."""

    name: str
    settings: dict[str, Cell]
    overrides: tuple[Setting, ...] = ()
    changes: tuple[ShockChange | DataChange, ...] = ()
    step: YearStep | None = None

    @property
    def needs(self) -> list[str]:
        return [name for name in (self.step.before, self.step.baseline) if name] if self.step else []


@dataclass(frozen=True)
class RunOutcome:
    """`error` estimates the accuracy. `results` are the chosen ones, by column; `unknown` says why some lack.

    `numbers` is a digest of all the results.
    """

    status: Status
    message: str = ""
    error: float | None = None
    seconds: float | None = None
    results: dict[str, Cell] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    numbers: str = ""


def failure(error: BaseException, seconds: float | None = None) -> RunOutcome:
    status: Status = "bad input" if isinstance(error, InputError | OSError) else "not solved"
    return RunOutcome("not saved" if _lacks_room(error) else status, str(error), seconds=seconds)


def _lacks_room(error: BaseException | None) -> bool:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return True
    return error is not None and _lacks_room(error.__cause__ or error.__context__)


def solution_file(name: str) -> str:
    return f"{name}.h5"


def state_file(name: str) -> str:
    return f"files/{name}/state.npz"


def safe_name(key: Scalar, what: str) -> str:
    name = key.text.strip()
    if _UNSAFE.search(name) or not name.isprintable() or len(name.encode()) > _LONGEST_NAME:
        hint = 'It becomes a file name. Keep it short, begin it with a letter or digit, and use none of \\/:*?"<>|.'
        raise InputError(f"{name!r} cannot name {what}", key.span, hint)
    return name


def sweep_name(settings: dict[str, Cell], marked: bool = False) -> str:
    """From the values, so that a run keeps its name when the lists grow. `marked` tells look-alikes apart."""

    def word(text: object) -> str:
        return re.sub(r"[^A-Za-z0-9.+-]+", "_", str(text)).strip("_.")

    parts = (f"{word(key).removeprefix('shocks.')}={word(value)}" for key, value in settings.items())
    name = "_".join(parts).lstrip("-")
    if marked or len(name) > _LONGEST_NAME or _UNSAFE.search(name):
        return f"run_{name[:80]}_{digest(settings)[:8]}"
    return name


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def file_digest(path: Path) -> str:
    """Empty if the file cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
