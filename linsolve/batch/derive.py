"""Write the solutions that a study makes from its runs, in the folder `derived`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from linsolve.batch.combine import cumulate, deviation, moments, plain, with_subtotals
from linsolve.database.sets import listing
from linsolve.errors import LinsolveError
from linsolve.solution.derived import DEVIATION, SPREAD
from linsolve.solution.ends import between
from linsolve.solution.solution import Solution, read_solution

Files = Iterator[tuple[str, Solution]]


@dataclass(frozen=True)
class DerivedFiles:
    """What came of a derivation: the warnings of its files, or why it has none."""

    warnings: list[str] = field(default_factory=list)
    refusal: str = ""


@dataclass(frozen=True)
class Derivation:
    """A task that reads solutions in the batch's `folder`, one at a time, and writes `files`."""

    name: str
    folder: Path
    files: tuple[str, ...]

    @property
    def inputs(self) -> tuple[Path, ...]:
        """None are sent, because only this machine's workers derive."""
        return ()

    @property
    def outputs(self) -> tuple[Path, ...]:
        return tuple(map(Path, self.files))

    @property
    def recipe(self) -> object:
        """What its files depend on, beside the solutions that it reads."""
        return None

    def solutions(self) -> Files:
        raise NotImplementedError

    def perform(self, stage: Path, threads: int, copies: Mapping[Path, Path]) -> DerivedFiles:
        warnings = dict[str, None]()
        try:
            (stage / "derived").mkdir(parents=True, exist_ok=True)
            for file, solution in self.solutions():
                solution.write(stage / file)
                warnings |= dict.fromkeys(solution.warnings)
        except (LinsolveError, OSError) as error:
            return DerivedFiles(refusal=str(error))
        return DerivedFiles(list(warnings))


@dataclass(frozen=True)
class Moments(Derivation):
    """Each of `groups` has words for its title, and the files of its runs. It gives two of `files`."""

    groups: tuple[tuple[str, tuple[str, ...]], ...]

    def solutions(self) -> Files:
        for (what, sources), files in zip(
            self.groups, zip(self.files[::2], self.files[1::2], strict=True), strict=True
        ):
            mean, spread = moments(plain(read_solution(self.folder / file)) for file in sources)
            yield files[0], _titled(mean, f"Mean of {len(sources)} runs{what}")
            yield files[1], _titled(spread, f"{SPREAD} {len(sources)} runs{what}")


@dataclass(frozen=True)
class YearFile:
    """`jumps` if the year's settings change the data. `lapses` if its policy stops setting a closure."""

    label: str
    file: str
    jumps: bool
    lapses: bool = False


@dataclass(frozen=True)
class PathResults(Derivation):
    """The cumulative results of a path, and then a policy's deviations for as many years as it has `reruns`."""

    policy: str
    years: tuple[YearFile, ...]
    reruns: tuple[YearFile, ...]

    @property
    def recipe(self) -> object:
        return [(year.jumps, year.lapses) for year in self.years + self.reruns]

    def solutions(self) -> Files:
        own, rerun, apart = _Total(self.folder, self.policy), _Total(self.folder, self.policy), None
        title = {"baseline": "Baseline", "policy": "Policy"}.get(self.policy, f"Policy {self.policy}")
        for k, year in enumerate(self.years):
            whole, total = own.add(year)
            cumulative = _titled(total, f"{title}, cumulative to {year.label}")
            yield self.files[k], between(cumulative, own.first or whole, whole, "cumulative")
            if k < len(self.reruns):
                other, reference = rerun.add(self.reruns[k])
                apart = with_subtotals(deviation(reference, total), apart, other, whole)
                named = f"{DEVIATION} in {year.label}" + f", under policy {self.policy}" * (
                    self.policy != "policy"
                )
                yield (
                    self.files[len(self.years) + k],
                    between(_titled(apart, named), other, whole, "deviation"),
                )


class _Total:
    """The cumulative results of the years so far."""

    def __init__(self, folder: Path, policy: str) -> None:
        self.folder, self.policy = folder, policy
        self.first: Solution | None = None
        self.last: Solution | None = None
        self.total: Solution | None = None

    def add(self, year: YearFile) -> tuple[Solution, Solution]:
        """The year's own solution, and the total with it."""
        whole = read_solution(self.folder / year.file)
        jumps = [*_data_jump(year), *_moved_start(whole, year.label)]
        lapses = list(_lapse(self.last, whole, self.policy, year.label)) if year.lapses and self.last else []
        own = replace(plain(whole), warnings=(*whole.warnings, *jumps, *lapses))
        self.total = cumulate(self.total, own, bool(jumps)) if self.total else own
        self.first, self.last = self.first or whole, own
        return whole, self.total


def _titled(solution: Solution, title: str) -> Solution:
    method = solution.method.rpartition("; each run by ")[2]
    return replace(solution, description=title, method=f"{title}; each run by {method}")


def _data_jump(year: YearFile) -> Iterator[str]:
    if year.jumps:
        yield (
            f"Year {year.label} changes the data. If that moves a starting value, such as a stock or a flow, "
            "the jump is in no cumulative change and no deviation. To count it, shock a variable instead."
        )


def _moved_start(year: Solution, label: str) -> Iterator[str]:
    """A warning, if the search for a first equilibrium left the levels that the year took from the year before."""
    moved = [
        str(result.level)
        for result in year.results.values()
        if result.initial is not None
        and (carried := year.carried.get(result.level or "")) is not None
        and not np.allclose(result.initial, carried, rtol=1e-5, atol=1e-6)
    ]
    if moved:
        yield (
            f"Year {label} starts from another equilibrium than the year before ended at, in {listing(moved)}. The "
            "jump is in no cumulative change and no deviation. To count it, set start to data in that year."
        )


def _lapse(before: Solution, year: Solution, policy: str, label: str) -> Iterator[str]:
    fixed = [
        name
        for name, result in year.results.items()
        if name in before.results and (result.exogenous & ~before.results[name].exogenous).any()
    ]
    if fixed:
        whose = "the policy" if policy == "policy" else f"policy {policy}"
        yield (
            f"In {label} {whose} no longer has its closure: {listing(fixed)} is exogenous again, and moves as in the "
            "baseline, which can cancel the policy's effect. To keep the closure, give it in every later year. Under "
            f"policies, the key {label}- does that."
        )
