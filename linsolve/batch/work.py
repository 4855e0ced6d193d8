"""One run, as a worker does it."""

import gc
import hashlib
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from linsolve.atomic import blaming, require_writable, together
from linsolve.batch.chosen import Choice, choose
from linsolve.batch.runs import RunOutcome, failure, solution_file
from linsolve.errors import LinsolveError
from linsolve.memo import Memo
from linsolve.running.economy import Economy
from linsolve.simulation.move import with_paths
from linsolve.simulation.shipped import parsed
from linsolve.simulation.simulation import Simulation
from linsolve.solution.solution import Solution
from tablo.source import Source
from tablo.tree.model import Model

# A worker keeps its economy loaded from one run to the next.
_memo = Memo()
_LARGE = 20_000  # results, from which a run's arrays are worth a collection of garbage


@dataclass(frozen=True)
class Job:
    """The paths of `outputs` are relative to the folder that the job is done in; those of `inputs` are not."""

    name: str
    simulation: Simulation
    inputs: tuple[Path, ...]
    outputs: tuple[Path, ...]
    model: Source
    choices: tuple[Choice, ...]

    def perform(self, folder: Path, threads: int, copies: Mapping[Path, Path]) -> RunOutcome:
        moved = replace(self, simulation=with_paths(self.simulation, lambda path: copies.get(path, path)))
        outcome = perform(parsed(self.model), moved, folder, threads)

        def as_ours(text: str) -> str:
            for path, copy in copies.items():
                text = text.replace(str(copy), str(path))
            return text

        warnings, notices = (list(map(as_ours, said)) for said in (outcome.warnings, outcome.notices))
        return replace(outcome, message=as_ours(outcome.message), warnings=warnings, notices=notices)


def perform(model: Model, job: Job, folder: Path, threads: int) -> RunOutcome:
    """Whatever goes wrong is this run's outcome, and no other's."""
    started = time.perf_counter()
    try:
        for path in job.outputs:
            with blaming(folder / path):
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
        require_writable(folder / solution_file(job.name))
        simulation = with_paths(job.simulation, lambda path: folder / path if path in job.outputs else path)
        with together():
            solution = Economy(model, simulation, _memo).solve(threads=threads)
            solution.write(folder / solution_file(job.name))
        if sum(result.values.size for result in solution.results.values()) >= _LARGE:
            # The solver's parts refer to one another, and Python counts objects, not bytes, before it looks for such.
            gc.collect()
        solution.accuracy.require_figures()
        return solved(solution, job.choices, time.perf_counter() - started)
    except (LinsolveError, OSError) as error:
        return failure(error, time.perf_counter() - started)
    except Exception as error:
        message = f"internal error: {type(error).__name__}: {error}\n  This is a fault in linsolve."
        return RunOutcome("not solved", message, seconds=time.perf_counter() - started)


def solved(solution: Solution, choices: tuple[Choice, ...], seconds: float | None) -> RunOutcome:
    results, unknown = choose(solution, choices)
    error, warnings = float(solution.accuracy.worst_error), list(solution.warnings)
    poor = ["POOR accuracy."] * solution.accuracy.poor
    return RunOutcome(
        "solved",
        "\n".join(poor + warnings),
        None if math.isnan(error) else error,
        seconds,
        results,
        unknown,
        warnings,
        list(solution.notices),
        _numbers(solution),
    )


def _numbers(solution: Solution) -> str:
    found = hashlib.sha256()
    for result in solution.results.values():
        for values in (result.values, result.final, result.subtotals):
            found.update(b"" if values is None else values.tobytes())
    return found.hexdigest()
