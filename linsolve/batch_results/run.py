"""Run a batch from Python."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from linsolve.batch import run as batch_run
from linsolve.batch_results.results import BatchResults
from linsolve.errors import InputError, SolveError
from linsolve.progress import Reporter
from linsolve.solution.short_names import listed
from linsolve.text import read_source
from linsolve.views.plot.folder import read_folder
from linsolve.workers.start import Cores
from tablo.tree.model import Model

PathLike = str | os.PathLike[str]


def run_batch(
    model: Model | PathLike,
    batch: PathLike,
    folder: PathLike,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    overrides: Mapping[str, object] | None = None,
    progress: Reporter | None = None,
) -> BatchResults:
    """Solve the runs of a batch file that `folder` does not yet hold. `overrides` are settings for every run.

    If any run fails, the others are still solved and saved, and then a SolveError names those that failed.
    """
    cores, path = Cores(jobs, scheduler), Path(folder)
    # A command file's parameter is text.
    settings: dict[str, Any] = {
        key: str(value) if key.lower().startswith("params.") else value
        for key, value in (overrides or {}).items()
    }
    done = batch_run.run_batch(
        _file(model), Path(batch), path, cores.jobs, cores.scheduler, settings, progress
    )
    rest = f"linsolve.read_batch({path.as_posix()!r}) opens the rest, and its summary() has every message."
    failed = {name: one for name, one in done.outcomes.items() if one.status not in ("solved", "skipped")}
    if failed or done.refusals:
        reasons = [f"{name}: {one.message}" for name, one in failed.items()][:1]
        if failed:
            skipped = sum(one.status == "skipped" for one in done.outcomes.values())
            count = f"{len(failed):,} of {len(done.outcomes):,} runs failed"
            after = f", and {skipped:,} that need them were skipped" * bool(skipped)
            reasons.insert(0, f"{count}{after}: {listed(list(failed), 10)}")
        raise SolveError("\n".join([*reasons, *done.refusals]), hint=rest)
    for name, one in done.outcomes.items():
        if one.unknown:
            raise InputError(f"run {name}: {one.unknown[0]}", hint=rest)
    return BatchResults(read_folder(path.absolute()), done.warnings)


def _file(model: Model | PathLike) -> Path:
    """A batch reads the model for itself, so a loaded one must still be what its file holds."""
    if not isinstance(model, Model):
        return Path(model)
    path = Path(model.source.name)
    if not path.is_file() or read_source(path).text != model.source.text:
        raise InputError(f"{path} no longer holds the model that was loaded", hint="Give the model's path.")
    return path
