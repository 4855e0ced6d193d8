"""The results of a batch, for Python users."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from linsolve.batch_results.frames import Cells, array_axes, stacked, whole_numbers
from linsolve.errors import InputError
from linsolve.solution.constraint import STATES
from linsolve.solution.frames import library
from linsolve.solution.solution import Solution
from linsolve.views.plot.folder import BASELINE, MOMENTS, PATH_UNITS, Folder, Track, read_folder

if TYPE_CHECKING:
    import pandas
    import xarray

Names = str | Sequence[str] | None


class BatchResults:
    """The folder that a batch wrote. Solutions stay on disk, and are read one at a time when they are asked for.

    `runs` names the runs of a sweep or sample, or the cases of a sequence. `failed` has the status of each run with
    no solution.
    """

    def __init__(self, folder: Folder, warnings: Sequence[str] = ()) -> None:
        self._folder, self._warnings = folder, warnings
        self.folder: Path = folder.path
        self.years: tuple[str | int, ...] = tuple(whole_numbers(folder.years))
        self.policies = tuple(folder.policies)
        cases = (case for case in folder.cases if case not in MOMENTS)
        self.runs = tuple(cases if folder.paths else (run.name for run in folder.runs))
        self.failed = {
            run.name: "file missing" if run.status == "solved" else run.status
            for run in folder.runs
            if not run.file
        }

    def __repr__(self) -> str:
        counts = {"policies": self.policies, "years": self.years, "runs": self.runs, "failed": self.failed}
        facts = ", ".join(f"{what}: {len(some):,}" for what, some in counts.items() if some)
        return f"<BatchResults {str(self.folder)!r}; {facts}>"

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Those of the batch as a whole, and each run's own after its name."""
        own, _ = self._folder.survey()
        return tuple(dict.fromkeys([*self._folder.remarks(), *self._warnings, *own]))

    def to_xarray(
        self, name: str, part: str | None = None, *, path: str | None = None, run: Names = None
    ) -> xarray.DataArray | xarray.Dataset:
        """A variable, constraint or coefficient, or a slice of one, in every run. A run that failed gives NaN.

        A sequence has the dimensions `policy` and `year`, and its `path` is "cumulative" (the default), "yearly" or
        "deviation". Other batches have the dimension `run`, and so do a sequence's cases. `run` picks some of them,
        or the "mean" and "sd" of a sample. `part` is as for `Solution.to_xarray`.
        """
        found = stacked(self._folder, self._cells(path, run), name, part)
        return found.isel(run=0) if isinstance(run, str) else found

    def to_pandas(
        self, name: str, part: str | None = None, *, path: str | None = None, run: Names = None
    ) -> pandas.DataFrame:
        """As `to_xarray`, with a row for each number. The columns are any settings of the runs, and `value`."""
        library("pandas")
        found = stacked(self._folder, self._cells(path, run), name, part)
        if not hasattr(found, "data_vars"):
            return found.to_dataframe("value")
        table = found.to_dataframe(array_axes(found))
        return table.assign(**{key: table[key].map(STATES) for key in ("initial_state", "state")})

    def solution(
        self,
        run: str | None = None,
        *,
        policy: str | None = None,
        year: int | str | None = None,
        path: str | None = None,
    ) -> Solution:
        """That of one run, or the "mean" or "sd". In a sequence, that of a `policy` or the baseline in a `year`."""
        folder = self._folder
        if policy is None and year is None and path is None:
            (file,) = self._runs([run]).files if run else self._refuse_vague()
        elif not folder.paths:
            raise InputError(
                f"policy, year and path are for a sequence of years, and {self.folder} is not one"
            )
        elif policy is None or year is None or (folder.cases and run is None):
            self._refuse_vague()
        else:
            policy = folder.find(policy, [BASELINE, *self.policies], "policy")
            track = Track(policy, folder.find(run, folder.cases, "case") if run else "")
            k = folder.years.index(folder.find(str(year), folder.years, "year"))
            file = self._files(track, self._form(path))[k]
        if file is None:
            asked = " ".join(str(word) for word in (path, policy, run, year) if word is not None)
            raise InputError(f"{self.folder} has no solution for {asked}")
        return folder.load(file)

    def summary(self) -> pandas.DataFrame:
        """The table of summary.csv, with a row for each run."""
        pd, file = library("pandas"), self.folder / "summary.csv"
        try:
            # A run or a policy may be called NA or None.
            table = pd.read_csv(file, dtype={"run": str}, keep_default_na=False, na_values=[""])
            return table.set_index("run")
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"cannot read {file}: {error}", hint="Run the batch again.") from error

    def _refuse_vague(self) -> NoReturn:
        case = f", and a run such as {self.runs[0]}" if self._folder.cases else ""
        hint = f"Give a policy (or {BASELINE}) and a year{case}." if self.years else "Give the name of a run."
        raise InputError(f"{self.folder} has many solutions", hint=hint)

    def _form(self, path: str | None) -> str:
        if (form := path or "cumulative") not in PATH_UNITS:
            raise InputError(f"there is no path {path!r}", hint=f"Use one of {', '.join(PATH_UNITS)}.")
        return form

    def _files(self, track: Track, form: str) -> Sequence[str | None]:
        return self._folder.paths.get(track, {}).get(form) or [None] * len(self.years)

    def _runs(self, names: Sequence[str] | None) -> Cells:
        folder = self._folder
        files = folder.derived | {run.name: run.file for run in folder.runs}
        settings = {run.name: run.settings for run in folder.runs}
        chosen = [folder.find(name, list(files), "run") for name in names] if names else list(settings)
        return Cells(
            {"run": chosen}, [files[one] for one in chosen], [settings.get(one, {}) for one in chosen]
        )

    def _cells(self, path: str | None, run: Names) -> Cells:
        folder, names = self._folder, [run] if isinstance(run, str) else None if run is None else list(run)
        if not folder.paths and path:
            raise InputError(f"path is for a sequence of years, and {self.folder} is not one")
        if not folder.paths or (names and not path and not folder.cases):
            return self._runs(names)
        form = self._form(path)
        policies = [*[BASELINE] * (form != "deviation"), *self.policies]
        if not policies:
            hint = "A deviation needs a policy as well as a baseline."
            raise InputError(f"{self.folder} has no deviation results", hint=hint)
        cases = [folder.find(name, folder.cases, "case") for name in names or self.runs]
        lists = [[self._files(Track(policy, case), form) for case in cases or [""]] for policy in policies]
        files = [own[k] for some in lists for k in range(len(self.years)) for own in some]
        axes = {"policy": policies, "year": whole_numbers(folder.years)} | ({"run": cases} if cases else {})
        return Cells(axes, files, [folder.case_settings.get(case, {}) for case in cases])


def read_batch(folder: str | os.PathLike[str]) -> BatchResults:
    """Open the folder that a batch wrote, even if some of its runs failed."""
    return BatchResults(read_folder(Path(folder).absolute()))
