"""From a run to a job: where its files go, and a fingerprint of all that it depends on."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy
import scipy

import tablo
from linsolve.batch.read import Batch
from linsolve.batch.runs import Run, digest, solution_file, state_file
from linsolve.batch.work import Job
from linsolve.data.csv_format import files_in
from linsolve.data.formats import checksum
from linsolve.errors import InputError
from linsolve.simulation.adapt import default_sti, extended, use_fallbacks
from linsolve.simulation.move import with_paths
from linsolve.simulation.simulation import FileBinding, Simulation, Year, is_command_file
from linsolve.simulation.write_yaml import simulation_to_yaml
from linsolve.version import exact_version
from tablo.tree.model import Model


class Jobs:
    def __init__(self, model: Model, batch: Batch, folder: Path) -> None:
        self.model, self.batch, self.folder = model, batch, folder
        self.fingerprints: dict[str, str] = {}
        self.program = (
            f"linsolve {exact_version()} with NumPy {numpy.__version__} and SciPy {scipy.__version__}"
        )
        self.sti = default_sti(Path(model.source.name))
        self._text, self._checksum = digest(model.source.text), cache(self._first_checksum)
        self._stamps: dict[Path, object] = {}
        self._extended = cache(self._extend)

    def make(self, run: Run) -> Job:
        """The runs that this one needs must have been made first."""
        simulation = replace(self.batch.simulation(run), model=Path(self.model.source.name))
        model = self._extended(simulation.tablo.text) if simulation.tablo else self.model
        simulation = use_fallbacks(model, simulation)
        if step := run.step:
            simulation = _lagged(simulation, dict(step.passing.lags), step.index)
        new = {name.lower() for name, file in model.files.items() if file.new}
        sti = self.sti if simulation.sti is None else None
        inputs = [one.path for one in simulation.files if one.name.lower() not in new]
        inputs += [array.path for array in simulation.arrays]
        inputs += [path for path in (simulation.sti, sti) if isinstance(path, Path)]
        self.fingerprints[run.name] = digest(
            self.program,
            self._text,
            simulation.text,
            # A command file's text leaves out its parameters and the files that it includes.
            is_command_file(simulation.path) and simulation_to_yaml(simulation, self.batch.base.parent),
            [self._checksum(path) for path in inputs],
            [self.fingerprints.get(name) for name in run.needs],
            step
            and (step.passing, step.follows, step.rerun, [(one.role, one.rank) for one in simulation.shocks]),
        )
        outputs, year = [Path(solution_file(run.name))], None
        if step:
            before, baseline = (
                self.folder / state_file(n) if n else None for n in (step.before, step.baseline)
            )
            outputs.append(Path(state_file(run.name)))
            year = Year(before, outputs[1], baseline, step.passing, step.follows, step.rerun)
            inputs += [path for path in (before, baseline) if path]

        def output(path: Path) -> Path:
            """In the run's own folder, under a name that no other output has."""
            name, taken = path.name, {one.name.casefold() for one in outputs[1:]}
            while name.casefold() in taken:
                name = f"{len(outputs)}-{name}"
            outputs.append(Path("files", run.name, name))
            return outputs[-1]

        def moved(binding: FileBinding) -> FileBinding:
            return replace(binding, path=output(binding.path))

        # Absolute, an input cannot be taken for an output.
        simulation = replace(simulation, sti=simulation.sti or (None if sti else "no"), sti_beside=sti)
        simulation = with_paths(simulation, Path.absolute)
        simulation = replace(
            simulation,
            updated=tuple(map(moved, simulation.updated)),
            files=tuple(moved(one) if one.name.lower() in new else one for one in simulation.files),
            display=simulation.display and output(simulation.display),
            log=None,
            save_closure=simulation.save_closure and output(simulation.save_closure),
            year=year,
            moved=tuple((path.absolute(), typed) for path, typed in simulation.moved),
            rivals=tuple((path.absolute(), other) for path, other in simulation.rivals),
        )
        needed = tuple(dict.fromkeys(path.absolute() for path in inputs))
        return Job(run.name, simulation, needed, tuple(outputs), self.model.source, self.batch.choices)

    def require_unchanged(self, job: Job) -> None:
        """Or a result of the new contents would be kept under the fingerprint of the old."""
        for path in job.inputs:
            if path in self._stamps and _stamp(path) != self._stamps[path]:
                raise InputError(f"{path} changed while the batch was running", hint="Run the batch again.")

    def outdated(self, programs: Iterable[str | None]) -> list[str]:
        """Notices of why runs are solved again, from the programs that solved them. Old folders name none."""
        others = Counter(program for program in programs if program != self.program)
        return [
            f"the program has changed, so {count} {'run was' if count == 1 else 'runs were'} not kept: the folder's "
            f"results came from {program or 'a linsolve before 0.3.0'}, and this is {self.program}"
            for program, count in others.items()
        ]

    def _first_checksum(self, path: Path) -> str:
        self._stamps.setdefault(path.absolute(), _stamp(path))
        return _checksum(path)

    def _extend(self, text: str) -> Model:
        try:
            return extended(self.model, "tablo", text)
        except tablo.TabloError as error:
            raise InputError(str(error)) from None


def _lagged(simulation: Simulation, lags: dict[str, str], years: int) -> Simulation:
    """After so many years a lagged file has the labels and text of the file that it lags. The state has its numbers."""
    files, inline = list(simulation.files), list(simulation.inline)
    for name in lags:
        source = name
        for _ in range(min(years, len(lags))):
            source = lags.get(source, source)
        if source != name:
            files = [one for one in files if one.name.lower() != name.lower()]
            inline = [one for one in inline if one.name.lower() != name.lower()]
            files += [
                replace(one, name=name) for one in simulation.files if one.name.lower() == source.lower()
            ]
            inline += [
                replace(one, name=name) for one in simulation.inline if one.name.lower() == source.lower()
            ]
    return replace(simulation, files=tuple(files), inline=tuple(inline))


def _stamp(path: Path) -> object:
    """Unlike a checksum, it also tells of a change that was undone."""
    try:
        found = [(one.name, one.stat()) for one in (files_in(path) if path.is_dir() else [path])]
    except (OSError, InputError):
        return None
    return [(name, status.st_size, status.st_mtime_ns) for name, status in found]


def _checksum(path: Path) -> str:
    """The run itself reports a file that it needs and cannot read."""
    try:
        return checksum(path)
    except InputError:
        return ""
