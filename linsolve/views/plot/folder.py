"""Read the folder that `linsolve batch` wrote."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from linsolve.data.hdf5_file import open_hdf5
from linsolve.errors import InputError
from linsolve.repeats import once_each
from linsolve.solution.short_names import listed
from linsolve.solution.solution import Solution, read_solution

PATH_UNITS = {"cumulative": "cumulative {}", "yearly": "{} in the year", "deviation": "{} from the baseline"}
BASELINE = "baseline"
MOMENTS = ("mean", "sd")
_KEPT_COMPONENTS = 4_000_000


def coefficient_unit(form: str | None) -> str:
    """What a coefficient's values are in one form of a sequence or, with None, in single runs."""
    if form == "deviation":
        return "policy less its rerun, at the year's end"
    return "level at the year's end" if form else "value after the run"


class Track(NamedTuple):
    """One path through the years. `case` is empty unless the whole sequence is swept or sampled."""

    policy: str
    case: str = ""


@dataclass(frozen=True)
class PlottedRun:
    """`file` is None if the run did not solve."""

    name: str
    settings: dict[str, str]
    status: str
    file: str | None


@dataclass
class Folder:
    """`paths[track]["yearly"]` has a file, or None, for each of `years`. Views take only the tracks `shown`.

    `extend` adds to each solution as it is read. `poor` and `warnings` are of the solutions read so far.
    """

    path: Path
    kind: str
    description: str
    runs: list[PlottedRun]
    derived: dict[str, str]
    years: list[str]
    paths: dict[Track, dict[str, list[str | None]]]
    case_settings: dict[str, dict[str, str]] = field(default_factory=dict)
    shown: Sequence[Track] = ()
    extend: Callable[[str, Solution], Solution] | None = None
    poor: set[str] = field(default_factory=set)
    warnings: dict[str, None] = field(default_factory=dict)
    _kept: dict[str, Solution] = field(default_factory=dict)
    _room: int = _KEPT_COMPONENTS

    def load(self, file: str) -> Solution:
        solution = read_solution(self.path / file)
        return self.extend(file, solution) if self.extend else solution

    def extended(self, extend: Callable[[str, Solution], Solution]) -> "Folder":
        return replace(self, extend=extend, _kept={}, _room=_KEPT_COMPONENTS)

    def read(self, file: str) -> Solution:
        """Several charts want the same solutions, so the first that are read stay in memory."""
        if file in self._kept:
            return self._kept[file]
        solution = self.load(file)
        if solution.accuracy.poor:
            self.poor.add(file)
        self.warnings = dict.fromkeys(once_each((*self.warnings, *solution.warnings)))
        if self._room > 0:
            self._kept[file] = solution
            self._room -= sum(result.values.size + 100 for result in solution.results.values())
        return solution

    @property
    def solved(self) -> list[str]:
        return [run.file for run in self.runs if run.file]

    @property
    def policies(self) -> list[str]:
        return list(dict.fromkeys(track.policy for track in self.paths if track.policy != BASELINE))

    @property
    def cases(self) -> list[str]:
        return list(dict.fromkeys(track.case for track in self.paths if track.case))

    def choose(self, policies: Sequence[str] = (), cases: Sequence[str] = ()) -> "Folder":
        """The baseline stays beside any policy. Unless cases are named, a sample gives only its moments."""
        if (policies or cases) and not self.paths:
            raise InputError(f"policies and cases are for a sequence of years, and {self.path} is not one")
        known = [BASELINE, *self.policies]
        policies = [BASELINE, *(self.find(name, known, "policy") for name in policies)] if policies else known
        cases = [self.find(name, self.cases, "case") for name in cases]
        cases = cases or (MOMENTS if set(MOMENTS) <= set(self.cases) else self.cases or [""])
        tracks = dict.fromkeys(Track(policy, case) for policy in policies for case in cases)
        return replace(self, shown=[track for track in tracks if track in self.paths])

    def find(self, name: str, known: Sequence[str], what: str) -> str:
        """The folder's own spelling of a name."""
        for one in [name] if name in known else (one for one in known if one.lower() == name.lower()):
            return one
        hint = f"It has {listed(list(known), 12)}." if known else "Its sequence is neither swept nor sampled."
        raise InputError(f"{self.path} has no {what} {name}", hint=hint)

    def tracks(self, form: str) -> dict[Track, list[str | None]]:
        """The files of each track that is shown and can have this form, even if none of its years solved."""
        nothing: list[str | None] = [None] * len(self.years)
        found = {
            track: self.paths[track].get(form, nothing)
            for track in self.shown
            if (track.policy, form) != (BASELINE, "deviation")
        }
        if any(map(any, found.values())):
            return found
        hint = "Its summary.csv says why." if found else "A deviation needs a policy as well as a baseline."
        if found and all(track.case in MOMENTS for track in found):
            hint = (
                "Means and standard deviations are cumulative or deviations, and need every run to solve. "
                f"For one sample, add --case {self.cases[0]}."
            )
        raise InputError(f"{self.path} has no {form} results", hint=hint)

    def varied(self) -> list[str]:
        """The settings that differ between runs."""
        keys = dict.fromkeys(key for run in self.runs for key in run.settings)
        return [key for key in keys if len({run.settings.get(key) for run in self.runs}) > 1]

    def remarks(self) -> list[str]:
        """What a reader of the results so far read must be told."""
        failed = [run.name for run in self.runs if not run.file]
        poor = [Path(file).stem for file in sorted(self.poor)]
        remarks = (
            [f"{len(failed):,} of {len(self.runs):,} runs have no solution: {_some(failed)}"]
            if failed
            else []
        )
        return remarks + [f"Accuracy is poor in {_some(poor)}"] * bool(poor)

    def survey(self) -> tuple[list[str], dict[str, float]]:
        """Every run's warnings and error estimate, without the cost of reading its results."""
        runs_by_warning, errors = defaultdict(list), {}
        for run in (run for run in self.runs if run.file):
            try:
                with open_hdf5(self.path / str(run.file)) as file:
                    accuracy, texts = dict(file["accuracy"].attrs), file["run/warnings"].asstr()[...].tolist()
            except (OSError, KeyError) as error:
                raise InputError(
                    f"{self.path / str(run.file)} is damaged: {error}", hint="Run the batch again."
                ) from error
            if accuracy["poor"]:
                self.poor.add(str(run.file))
            if np.isfinite(accuracy["worst_error"]):
                errors[run.name] = float(accuracy["worst_error"])
            for text in texts:
                runs_by_warning[text].append(run.name)
        warnings = [
            f"{names[0]}{f' and {len(names) - 1:,} more' if names[1:] else ''}: {text}"
            for text, names in runs_by_warning.items()
        ]
        # The last year of a path has the warnings of them all, and those about combining them.
        lists = (self.paths[t].get(form, ()) for t in self.shown for form in ("cumulative", "deviation"))
        last = [file for files in lists for file in [*filter(None, files)][-1:]]
        combined = (text for file in last for text in self.load(file).warnings if text not in runs_by_warning)
        return [*warnings, *dict.fromkeys(combined)], errors


def track_names(tracks: Iterable[Track], folder: Folder) -> list[str]:
    """For a legend. The policy goes unsaid only where there can be no doubt of it."""
    tracks = list(tracks)
    named = len(folder.policies) > 1 or len({track.policy for track in tracks}) > 1
    return [", ".join(filter(None, (track.policy * named, track.case))) for track in tracks]


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def read_folder(path: Path) -> Folder:
    index = path / "batch.json"
    if not index.is_file():
        raise InputError(
            f"{path} has no batch.json", hint="Name a solution, or a folder that linsolve batch wrote."
        )
    try:
        return _folder(path, json.loads(index.read_text(encoding="utf-8-sig")))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{index} is damaged: {error!r}", hint="Run the batch again.") from error


def _folder(path: Path, index: dict[str, Any]) -> Folder:
    def present(file: str | None) -> str | None:
        return file if file and (path / file).is_file() else None

    def texts(settings: dict[str, Any] | None) -> dict[str, str]:
        return {key: _text(value) for key, value in (settings or {}).items()}

    def track(key: str) -> Track:
        cases = index.get("cases")
        return Track(str(cases[key]["policy"]), str(cases[key]["run"])) if cases else Track(key)

    def run(entry: dict[str, Any]) -> PlottedRun:
        file = present(entry["file"]) if entry["status"] == "solved" else None
        return PlottedRun(str(entry["name"]), texts(entry.get("settings")), str(entry["status"]), file)

    years = [str(year) for year in index.get("years") or ()]
    paths = {
        track(name): {
            form: [*map(present, files), *[None] * len(years)][: len(years)] for form, files in forms.items()
        }
        for name, forms in (index.get("paths") or {}).items()
    }
    derived = {label: file for label, file in (index.get("derived") or {}).items() if present(file)}
    runs = [run(entry) for entry in index["runs"]]
    settings = {case: texts(own) for case, own in (index.get("case_settings") or {}).items()}
    description = str(index.get("description") or "")
    return Folder(path, str(index["kind"]), description, runs, derived, years, paths, settings).choose()
