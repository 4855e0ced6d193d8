"""Which files a batch derives from the runs that have solved, and how its index lists them."""

from collections.abc import Callable, Container, Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from linsolve.batch.derive import Derivation, Moments, PathResults, YearFile
from linsolve.batch.paths import TimePath, within
from linsolve.batch.plan import Plan
from linsolve.batch.runs import Run, solution_file

# The names of derivations begin so. No run's name holds a slash.
DERIVED = "derived/"
_STATISTICS, _FORMS = ("mean", "sd"), ("cumulative", "deviation")
Study = tuple[Derivation, list[Run]]


def _file(form: str, name: str, label: str) -> str:
    # The deviations of the one policy without a name are known by their year alone.
    return f"derived/{form}-{name}-{label}.h5" if name else f"derived/{form}-{label}.h5"


class Studies:
    """`unnamed` if the sequence's policy is given under `policy`."""

    def __init__(self, plan: Plan, folder: Path, solved: Callable[[str], bool], unnamed: bool) -> None:
        self.plan, self.folder, self.solved, self.unnamed = plan, folder, solved, unnamed
        sampled = {case.name for case in plan.sampled}
        self.samples: dict[str, list[TimePath]] = {}
        for path in plan.paths:
            if path.case in sampled:
                self.samples.setdefault(path.policy, []).append(path)

    def of_runs(self) -> Iterator[Study]:
        """Each derivation with the runs that it rests on. A path has files up to its first year that is missing."""
        if self.plan.samples and self._all_solved(self.plan.samples):
            files = tuple(f"derived/{statistic}.h5" for statistic in _STATISTICS)
            sources = tuple(solution_file(run.name) for run in self.plan.samples)
            yield Moments(f"{DERIVED}moments", self.folder, files, (("", sources),)), self.plan.samples
        for path in self.plan.paths:
            runs = self._early(path.runs)
            if runs:
                reruns = self._early(path.reruns[: len(runs)])
                files = (
                    *self._files(path, "cumulative")[: len(runs)],
                    *self._files(path, "deviation")[: len(reruns)],
                )
                years, others = self._years(runs, path.lapses), self._years(reruns, ())
                task = PathResults(
                    f"{DERIVED}path/{path.name}", self.folder, files, path.policy, years, others
                )
                yield task, runs + reruns

    def of_paths(self) -> Iterator[Study]:
        """The means and standard deviations of a whole sequence, which rest on the files of `of_runs`."""
        for policy, paths in self.samples.items():
            if self._all_solved(runs := [run for path in paths for run in path.runs + path.reruns]):
                files, groups = list[str](), []
                for form in _FORMS[: 1 + bool(paths[0].reruns)]:
                    sources = zip(*(self._files(path, form) for path in paths), strict=True)
                    for label, own in zip(self.plan.labels, sources, strict=True):
                        files += [_file(form, within(policy, statistic), label) for statistic in _STATISTICS]
                        groups.append((f" of the {form} results of {policy} in {label}", own))
                yield Moments(f"{DERIVED}moments/{policy}", self.folder, tuple(files), tuple(groups)), runs

    def refusals(self) -> Iterator[str]:
        groups = {"": self.plan.samples} | {
            f" for {policy}": list(
                {run.name: run for path in paths for run in path.runs + path.reruns}.values()
            )
            for policy, paths in self.samples.items()
        }
        for what, runs in groups.items():
            if missing := sum(not self.solved(run.name) for run in runs):
                yield (
                    f"there are no means or standard deviations{what}: {missing} of their {len(runs)} runs did not "
                    "solve, and the others alone would be biased"
                )

    def index(self, made: Container[str]) -> dict[str, Any]:
        """The keys of batch.json that describe a sequence. `made` are the derived files that exist."""
        paths: dict[str, dict[str, list[str]]] = {}
        cases = {path.name: {"policy": path.policy, "run": path.case} for path in self.plan.paths}
        for path in self.plan.paths:
            paths[path.name] = {"yearly": [solution_file(run.name) for run in self._early(path.runs)]}
            for form in _FORMS[: 1 + bool(path.reruns)]:
                paths[path.name][form] = [file for file in self._files(path, form) if file in made]
            if path.reruns:
                paths[path.name]["rerun"] = [solution_file(run.name) for run in self._early(path.reruns)]
        for policy, own in self.samples.items():
            for statistic in _STATISTICS:
                cases[name := within(policy, statistic)] = {"policy": policy, "run": statistic}
                paths[name] = {"yearly": []}
                for form in _FORMS[: 1 + bool(own[0].reruns)]:
                    files = (_file(form, name, label) for label in self.plan.labels)
                    paths[name][form] = [file for file in files if file in made]
        index: dict[str, Any] = {"years": self.plan.labels, "paths": paths}
        if self.plan.cases:
            index |= {"cases": cases, "case_settings": {case.name: case.settings for case in self.plan.cases}}
        return index

    def _files(self, path: TimePath, form: str) -> list[str]:
        name = "" if self.unnamed and form == "deviation" and not path.case else path.name
        return [_file(form, name, label) for label in self.plan.labels]

    def _years(self, runs: Sequence[Run], lapses: Container[str]) -> tuple[YearFile, ...]:
        return tuple(
            YearFile(label, solution_file(run.name), bool(run.step and run.step.jumps), label in lapses)
            for label, run in zip(self.plan.labels, runs, strict=False)
        )

    def _early(self, runs: Sequence[Run]) -> list[Run]:
        return list(takewhile(lambda run: self.solved(run.name), runs))

    def _all_solved(self, runs: Sequence[Run]) -> bool:
        return all(self.solved(run.name) for run in runs)
