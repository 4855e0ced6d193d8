"""Run a batch: keep what is current, do the rest, and derive the studies' results."""

import time
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import tablo
from linsolve.batch.derive import DerivedFiles
from linsolve.batch.foresee import require_exogenous, require_known
from linsolve.batch.jobs import Jobs
from linsolve.batch.ledger import Entry, Ledger, opened
from linsolve.batch.overlaps import idle_keys, replaced_settings, require_effective
from linsolve.batch.plan import Plan, plan_batch
from linsolve.batch.read import read_batch
from linsolve.batch.runs import Run, RunOutcome, digest, failure, solution_file
from linsolve.batch.studies import DERIVED, Studies, Study
from linsolve.batch.summary import write_indexes
from linsolve.batch.work import Job, solved
from linsolve.errors import InputError, LinsolveError
from linsolve.progress import Progress, Reporter
from linsolve.simulation.shipped import parsed
from linsolve.solution.solution import read_solution
from linsolve.text import read_source
from linsolve.workers.start import start_workers
from linsolve.workers.tasks import Lost, Workers

# A batch of at most so many runs writes its indexes as each run ends, so that a kill leaves them true.
_FEW = 200


@dataclass
class BatchResult:
    """`kept` counts the runs that were current, and `copied` those that were the same as another.
    `refusals` say why a study has no results, or an index is out of date.

    `warnings` and `notices` are about the batch as a whole.
    """

    outcomes: dict[str, RunOutcome] = field(default_factory=dict)
    kept: int = 0
    derived: dict[str, str] = field(default_factory=dict)
    refusals: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    copied: int = 0


def run_batch(
    model_path: Path,
    path: Path,
    folder: Path,
    jobs: int = 1,
    scheduler: str | None = None,
    overrides: Mapping[str, str] | None = None,
    report: Reporter | None = None,
) -> BatchResult:
    batch = replace(read_batch(path), overrides=tuple((overrides or {}).items()))
    require_effective((key, None) for key, _ in batch.overrides)
    try:
        model = parsed(read_source(model_path))
        plan = plan_batch(batch, model)
    except tablo.TabloError as error:
        raise InputError(str(error)) from None
    runs, report = plan.runs, report or (lambda _: None)
    # A rerun has the settings of its policy.
    own = [run for run in runs if run.overrides or not (run.step and run.step.rerun)]
    warnings = [*plan.warnings, *replaced_settings(batch.common, overrides or (), own)]
    with closing(start_workers(min(jobs, len(runs)), scheduler)) as workers:
        report(Progress("Checking the runs"))
        maker = Jobs(model, batch, folder.absolute())
        made = {run.name: _job_or_failure(maker, run) for run in runs}
        simulations = [job.simulation for job in made.values() if isinstance(job, Job)]
        require_known(batch.choices, model, simulations)
        require_exogenous(model, (one for one in simulations if one.year and not one.year.baseline))
        with opened(folder.absolute()) as ledger:
            running = _Running(maker, plan, ledger, report)
            try:
                running.take_stock(made)
                running.solve(workers)
                running.derive(None if scheduler else workers)
            finally:
                running.write_indexes(last=True)
    outcomes = {run.name: running.outcomes[run.name] for run in runs}
    warnings += idle_keys(batch.sweep, {name: outcome.numbers for name, outcome in outcomes.items()})
    warnings += idle_keys(batch.years.sweep if batch.years else (), _numbers_by_case(plan, outcomes))
    warnings += running.derived_warnings()
    notices = [*running.result.notices, *plan.notices]
    return replace(running.result, outcomes=outcomes, warnings=warnings, notices=notices)


def _numbers_by_case(plan: Plan, outcomes: Mapping[str, RunOutcome]) -> dict[str, str]:
    numbers: dict[str, list[str]] = {}
    for path in plan.paths:
        numbers.setdefault(path.case, []).extend(outcomes[run.name].numbers for run in path.runs)
    return {case: digest(own) if all(own) else "" for case, own in numbers.items()}


def _job_or_failure(jobs: Jobs, run: Run) -> Job | RunOutcome:
    try:
        return jobs.make(run)
    except LinsolveError as error:
        return failure(error)


class _Running:
    def __init__(self, jobs: Jobs, plan: Plan, ledger: Ledger, report: Reporter) -> None:
        self.jobs, self.runs, self.ledger, self.report = jobs, plan.runs, ledger, report
        self.folder, self.batch, self.result = ledger.folder, jobs.batch, BatchResult()
        self.outcomes, self.choices = self.result.outcomes, digest(self.batch.choices)
        self.studies = Studies(
            plan, self.folder, self._is_solved, bool(self.batch.years and self.batch.years.policy)
        )
        self.todo: dict[str, Job] = {}
        # For each year that is the same as another, the name of the one that is solved.
        self.twins: dict[str, str] = {}
        self.next_index, self.indexed = 0.0, -1

    def take_stock(self, made: Mapping[str, Job | RunOutcome]) -> None:
        """Whatever is out of date goes before anything is solved, so that it never looks current."""
        for name, job in made.items():
            if isinstance(job, RunOutcome):
                self.outcomes[name] = job
            elif entry := self.ledger.current(name, self.jobs.fingerprints[name]):
                self.outcomes[name] = self._outcome(entry, job)
                if entry.facts["choices"] != self.choices:
                    self.ledger.record(replace(entry, facts=self._facts(self.outcomes[name])))
            else:
                self.todo[name] = job
        self.result.kept = sum(map(self._is_solved, made))
        earlier = (entry for name, entry in self.ledger.entries.items() if name in self.todo)
        self.result.notices += self.jobs.outdated(entry.facts.get("program") for entry in earlier)
        renamed, jobs = self._find_twins(), [job for job in made.values() if isinstance(job, Job)]
        stale = [
            name for name in self.ledger.entries if not (name.startswith(DERIVED) or self._is_solved(name))
        ]
        self._require_inputs_stay(stale, {path.resolve() for path in {p for job in jobs for p in job.inputs}})
        for name in stale:
            self.ledger.remove(name, even_changed=name in made)
        for name, outcome in renamed.items():
            self.outcomes[name] = self._commit(self.todo.pop(name), outcome)
        current = {task.name for task, runs in self._all_studies() if self._is_current((task, runs))}
        for name in [
            name for name in self.ledger.entries if name.startswith(DERIVED) and name not in current
        ]:
            self.ledger.remove(name)

    def _find_twins(self) -> dict[str, RunOutcome]:
        """Years with one fingerprint are solved once. Those that the folder has under another name are staged now."""
        known = {entry.fingerprint: name for name, entry in self.ledger.entries.items()}
        first, renamed = dict[str, str](), {}
        for name, job in self.todo.items():
            fingerprint = self.jobs.fingerprints[name]
            if not job.simulation.year:
                continue
            if entry := self.ledger.current(known.get(fingerprint, ""), fingerprint):
                renamed[name] = self._copy(entry, job)
            elif first.setdefault(fingerprint, name) != name:
                self.twins[name] = first[fingerprint]
        return renamed

    def _copy(self, entry: Entry, job: Job) -> RunOutcome:
        try:
            self.ledger.stage_copy(entry, job.name, job.outputs)
        except OSError as error:
            return failure(error)
        self.result.copied += 1
        return replace(self._outcome(entry, job), seconds=0.0)

    def _outcome(self, entry: Entry, job: Job) -> RunOutcome:
        outcome = RunOutcome(**entry.facts["outcome"])
        if entry.facts["choices"] == self.choices:
            return outcome
        return solved(read_solution(self.folder / solution_file(entry.name)), job.choices, outcome.seconds)

    def _require_inputs_stay(self, stale: list[str], inputs: set[Path]) -> None:
        for name in stale:
            for path in (self.folder / file for file in self.ledger.entries[name].files):
                if path.suffix != ".npz" and path.resolve() in inputs:
                    message = f"{path} is an input of this batch, and an out-of-date output of run {name}"
                    raise InputError(
                        message, hint="Copy it out of the folder, or give this batch another folder."
                    )

    def solve(self, workers: Workers) -> None:
        ready, waiting = deque[Run](), [run for run in self.runs if run.name in self.todo]
        active = 0
        while waiting or ready or active:
            waiting = [run for run in waiting if not self._release(run, ready)]
            for _ in range(min(workers.room(), len(ready))):
                active += self._submit(self.todo[ready.popleft().name], workers)
            due = len(self.runs) <= _FEW or time.monotonic() > self.next_index
            if due and self.indexed != len(self.outcomes):
                self.write_indexes()
            self.report(Progress("Solving the runs", len(self.outcomes) / len(self.runs)))
            for name, outcome in workers.finished(0.25) if active else ():
                active -= 1
                outcome = RunOutcome("not solved", outcome.reason) if isinstance(outcome, Lost) else outcome
                self.outcomes[name] = self._commit(self.todo.pop(name), outcome)

    def _release(self, run: Run, ready: deque[Run]) -> bool:
        """Queue a run, or settle it, unless it must wait for another."""
        twin = self.twins.get(run.name)
        needs = [*run.needs, *filter(None, [twin])]
        if any(name not in self.outcomes for name in needs):
            return False
        if failed := [name for name in needs if not self._is_solved(name)]:
            self.outcomes[run.name] = RunOutcome("skipped", f"it needs {failed[0]}, which is not solved")
        elif twin:
            job = self.todo.pop(run.name)
            self.outcomes[run.name] = self._commit(job, self._copy(self.ledger.entries[twin], job))
        else:
            ready.append(run)
        return True

    def _submit(self, job: Job, workers: Workers) -> bool:
        try:
            self.ledger.require_free(job.outputs)
            self.jobs.require_unchanged(job)
        except InputError as error:
            self.outcomes[job.name] = failure(error)
            return False
        workers.submit(job, self.ledger.stage(job.name))
        return True

    def _commit(self, job: Job, outcome: RunOutcome) -> RunOutcome:
        if outcome.status == "solved":
            try:
                self.jobs.require_unchanged(job)
                self.ledger.commit(
                    job.name, self.jobs.fingerprints[job.name], job.outputs, self._facts(outcome)
                )
            except (InputError, OSError) as error:
                return failure(error, outcome.seconds)
        return outcome

    def derive(self, workers: Workers | None) -> None:
        """Side by side, unless there are no `workers` that can read the folder."""
        self.report(Progress("Combining the results"))
        self.result.refusals += self.studies.refusals()
        for studies in (self.studies.of_runs, self.studies.of_paths):
            waiting = deque(study for study in studies() if study[0].name not in self.ledger.entries)
            active: dict[str, Study] = {}
            while waiting or active:
                if workers is None:
                    task = (study := waiting.popleft())[0]
                    self._keep_derived(study, task.perform(self.ledger.stage(task.name), 1, {}))
                    continue
                for _ in range(min(workers.room(), len(waiting))):
                    task = (study := waiting.popleft())[0]
                    active[task.name] = study
                    workers.submit(task, self.ledger.stage(task.name))
                for name, derived in workers.finished(0.25):
                    self._keep_derived(active.pop(name), derived)

    def _keep_derived(self, study: Study, derived: DerivedFiles | Lost) -> None:
        try:
            if refusal := derived.reason if isinstance(derived, Lost) else derived.refusal:
                raise LinsolveError(refusal)
            assert isinstance(derived, DerivedFiles)
            facts = {"warnings": derived.warnings}
            self.ledger.commit(study[0].name, self._fingerprint(study), study[0].files, facts)
        except (LinsolveError, OSError) as error:
            self.result.refusals += [str(error)] * (str(error) not in self.result.refusals)

    def derived_warnings(self) -> list[str]:
        """Those that come of combining the years, and that no run gave."""
        told = {text for outcome in self.outcomes.values() for text in outcome.warnings}
        entries = (entry for name, entry in self.ledger.entries.items() if name.startswith(f"{DERIVED}path/"))
        return list(
            dict.fromkeys(text for entry in entries for text in entry.facts["warnings"] if text not in told)
        )

    def write_indexes(self, last: bool = False) -> None:
        """As runs finish, but so seldom that a batch of thousands spends little time on it."""
        started, plan = time.monotonic(), self.studies.plan
        entries = (entry for name, entry in sorted(self.ledger.entries.items()) if name.startswith(DERIVED))
        derived = {Path(file).stem: file for entry in entries for file in entry.files}
        kind = "sequence" if plan.paths else "sensitivity" if plan.samples else "runs"
        study: dict[str, object] = {"kind": kind, "description": self.batch.description, "derived": derived}
        if plan.paths:
            study |= self.studies.index(set(derived.values()))
        self.result.refusals += write_indexes(self.folder, self.runs, self.outcomes, study, last)
        self.result.derived, self.indexed = derived, len(self.outcomes)
        self.next_index = time.monotonic() + 50 * (time.monotonic() - started)

    def _all_studies(self) -> Iterable[Study]:
        return [*self.studies.of_runs(), *self.studies.of_paths()]

    def _is_current(self, study: Study) -> bool:
        return self.ledger.current(study[0].name, self._fingerprint(study)) is not None

    def _fingerprint(self, study: Study) -> str:
        """The names of the runs do not count: a rerun's depends on the order of the policies."""
        task, runs = study
        return digest(task.files, task.recipe, [self.jobs.fingerprints[run.name] for run in runs])

    def _facts(self, outcome: RunOutcome) -> dict[str, object]:
        return {"outcome": asdict(outcome), "choices": self.choices, "program": self.jobs.program}

    def _is_solved(self, name: str) -> bool:
        return name in self.outcomes and self.outcomes[name].status == "solved"
