"""An economy that stays loaded, to be solved many times."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

import tablo
from linsolve import threads as cores
from linsolve.atomic import KeptError, together
from linsolve.errors import InputError, SolveError
from linsolve.memo import Memo
from linsolve.memory import ADVICE
from linsolve.preparing.prepare import prepare
from linsolve.progress import Messages, Reporter
from linsolve.running.run import run
from linsolve.simulation.adapt import adapt
from linsolve.simulation.simulation import Simulation
from linsolve.solution.solution import Solution
from linsolve.workers.start import Cores
from tablo.source import Source
from tablo.tree.model import Model


class Economy:
    """A model with a simulation. Every solve starts afresh from the data, and reuses only compiled code."""

    def __init__(self, model: Model, simulation: Simulation, memo: Memo | None = None) -> None:
        self._model, self._simulation, self._memo = model, simulation, memo or Memo()
        self._home = Path.cwd()

    def solve(
        self,
        overrides: Mapping[str, object] | None = None,
        *,
        progress: Reporter | None = None,
        threads: int | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> Solution:
        """Run the simulation, and write the data files that it asks for.

        `overrides` maps dotted keys, such as `shocks.tm`, to new values for this solve alone.
        """
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}")
        if any(key.strip().lower() == "model" for key in overrides or ()):
            raise InputError("an economy keeps its model", hint="Call linsolve.prepare for the other one.")
        model, simulation, memo = self._model, self._simulation, self._memo
        home = Path() if Path.cwd() == self._home else self._home
        if (overrides or home != Path()) and simulation.recipe:
            simulation = simulation.recipe(list((overrides or {}).items()), home)
        elif overrides:
            raise InputError(
                "this simulation was not read from a file or a mapping, so it has no keys to set"
            )
        if home != Path():
            model = memo.call(_seen_from_elsewhere, model, str(home))
        memo.age()
        try:
            with working(threads), together():
                report, where = progress or (lambda _: None), Cores(jobs, scheduler)
                solution = run(*adapt(model, simulation, memo), memo, report, where)
        except KeptError as error:
            # The caller gets no solution to write, so it is kept with the data.
            names = (error.folder / f"solution{'_' * count}.h5" for count in itertools.count())
            solution.write(path := next(name for name in names if not name.exists()))
            raise KeptError(error.message, hint=f"{error.hint}\nThe solution is in {path}.") from error
        return solution


def compiled(model: Model, simulation: Simulation) -> Economy:
    """A fault in the input shows now. One in the solve waits, since other shocks or data may not have it."""
    memo = Memo()
    with working(), suppress(SolveError):
        prepare(*adapt(model, simulation, memo), Messages(), memo).system()
    return Economy(model, simulation, memo)


def _seen_from_elsewhere(model: Model, home: str) -> Model:
    return replace(model, source=Source(str(Path(home, model.source.name)), model.source.text))


@contextmanager
def working(threads: int | None = None) -> Iterator[None]:
    """Undefined arithmetic gives NaN, which the system reports itself where it matters."""
    with model_faults(), np.errstate(all="ignore"), cores.using(threads):
        yield


@contextmanager
def model_faults() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise SolveError(str(error) or "out of memory", hint=ADVICE) from None
    except tablo.TabloError as error:
        count = len(error.diagnostics)
        raise InputError(f"{error}\n{count} errors in the model." if count > 1 else str(error)) from None
