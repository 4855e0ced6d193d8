"""Fill a page with all that its viewer shows, for one run or several."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from linsolve.errors import InputError, LinsolveError
from linsolve.simulation.simulation import Slice
from linsolve.solution.by_scenario import has_scenarios
from linsolve.solution.derived import is_spread, meaning
from linsolve.solution.record import is_stored
from linsolve.solution.short_names import listed
from linsolve.solution.slicing import Dimension, slice_positions
from linsolve.solution.solution import Solution
from linsolve.views.line_up import line_up
from linsolve.views.report import measures
from linsolve.views.report.arrays import Store
from linsolve.views.report.equations import Library, reason
from linsolve.views.report.page import Page
from linsolve.views.report.sheets import Measure, Sheet, fit, record
from linsolve.views.report.workings import WorkedStatement, Workings
from linsolve.views.summary import UNITS
from tablo.source import suggest
from tablo.tree.roles import role_in_name

COEFFICIENTS = 500_000
"""Numbers that coefficients may add to a page."""
_REBUILT, _FEW = 24, 6


@dataclass(frozen=True)
class Request:
    """The names that the user asked for, if any, and the way to a solution's equations."""

    names: Sequence[Slice] = ()
    workings: Callable[[Solution], Workings] | None = None


@dataclass(frozen=True)
class ViewedRun:
    """`at` has its element on each axis of runs. A `derived` one was not solved."""

    label: str
    solution: Solution
    at: tuple[str, ...] = ()
    derived: bool = False

    @property
    def changes_only(self) -> bool:
        """Under the form `deviation`, the levels that the file holds would be taken for differences."""
        return "deviation" in self.at[1:2]


@dataclass(frozen=True)
class _Part:
    """One run's share of a sheet."""

    heading: Sheet
    layers: list[tuple[Measure, np.ndarray]]


@dataclass
class Viewer:
    """`axes` tell the runs apart, and `start` is the run that is shown first."""

    runs: list[ViewedRun]
    request: Request
    axes: tuple[str, ...] = ("run",)
    start: int = 0
    left_out: list[str] = field(default_factory=list)
    _room: int = COEFFICIENTS

    def fill(self, page: Page) -> None:
        self._require_names()
        store, sets = Store(), dict[tuple[str, ...], int]()
        sheets = self._joined(self._results)
        sheets.sort(key=lambda sheet: (sheet.kind != "variable", bool(role_in_name(sheet.name))))
        kept, left_out = fit(sheets)
        sheets += self._joined(self._coefficients)
        records = [record(sheet, store, sets, kept.get(sheet)) for sheet in sheets]
        library = Library(store, self._wanted_statements)
        solutions = {run.label: run.solution for run in self.runs}
        books = library.books({label: (solutions[label], one) for label, one in self._workings.items()})
        if self.request.workings and (solved := sum(not run.derived for run in self.runs)) > _REBUILT:
            left_out.append(
                f"Only the first {_REBUILT} of {solved:,} runs have their equations and coefficients."
            )
        page.left_out += [*left_out, *dict.fromkeys(self.left_out), *library.left_out]
        page.add_viewer(
            sheets=records,
            sets=list(sets),
            equations=list(library.listing.values()),
            axes=self.axes if len(self.runs) > 1 else (),
            start=self.runs[self.start].at or (self.runs[self.start].label,),
            runs=[
                {"label": run.label, "at": run.at or (run.label,), "spread": is_spread(run.solution)}
                | books.get(run.label, {"missing": _no_book(run)})
                for run in self.runs
            ],
            blobs=store.blobs,
        )

    @cached_property
    def _workings(self) -> dict[str, Workings]:
        solved = [run for run in self.runs if not run.derived][:_REBUILT]
        # A deviation takes two rebuildings, and the last years matter most.
        apart = [run for run in self.runs[::-1] if run.derived and run.changes_only and run.solution.ends]
        years = list(dict.fromkeys(run.at[-1] for run in apart))
        chosen = sorted(apart, key=lambda run: years.index(run.at[-1]))[: _REBUILT // 2] + solved
        return {run.label: make(run.solution) for run in chosen} if (make := self.request.workings) else {}

    def _targets(self, *names: str | None) -> list[Slice]:
        """Empty if the user named other things."""
        if not self.request.names:
            return [Slice(names[0] or "")]
        known = {name.lower() for name in names if name}
        return [target for target in self.request.names if target.name.lower() in known]

    def _require_names(self) -> None:
        results = [result for run in self.runs for result in run.solution.results.values()]
        names = [name for result in results for name in (result.name, result.level) if name]
        names += [name for run in self.runs for name in run.solution.constraints]
        for target in self.request.names:
            for workings in self._workings.values():
                if target.name.lower() not in map(str.lower, names):
                    names += _model_names(workings)
            if target.name.lower() not in map(str.lower, names):
                raise InputError(
                    f"there is no variable, constraint, coefficient or equation {target.name}",
                    hint=suggest(target.name, names),
                )

    def _wanted_statements(self, statements: list[WorkedStatement]) -> list[WorkedStatement]:
        """A named variable brings its own equation or, if it has none, all those that it is in."""
        if not self.request.names:
            return statements
        known, wanted = {one.name.lower() for one in statements}, set()
        for target in self.request.names:
            results = [run.solution[target.name] for run in self.runs if target.name in run.solution]
            names = {target.name.lower(), *(n.lower() for r in results for n in (r.name, r.level) if n)}
            own = known & {prefix + name for name in names for prefix in ("", "e_")}
            wanted |= own or {
                s.name.lower() for s in statements if any(m.name.lower() in names for m in s.mentions)
            }
        return [one for one in statements if one.name.lower() in wanted]

    def _results(self, run: ViewedRun) -> Iterator[_Part]:
        solution, tree = run.solution, run.solution.uncertainty
        # In a batch's page, the menus say what each solution is.
        named = f"{run.label}: " * (len(self.runs) > 1)
        notes = [] if run.derived else [named + text for text in meaning(solution)]
        for result in solution.results.values():
            if not self._targets(result.name, result.level):
                continue
            dimensions: list[Dimension] = [(name, solution.sets[name]) for name in result.sets]
            sheet = Sheet(
                result.name,
                "variable",
                result.label,
                UNITS[result.kind],
                dimensions,
                level=result.level or "",
            )
            levelless = replace(result, initial=None, final=None)
            layers = measures.result_layers(solution, levelless if run.changes_only else result)
            sheet.notes += notes
            if not is_stored(result):
                sheet.notes.append(f"The results of {result.name} are not stored in {run.label}.")
            if tree and len(self.runs) == 1 and has_scenarios(solution, result.name):
                sheet.scenarios, layers = True, measures.scenario_layers(solution, tree, result)
                dimensions.insert(0, ("scenario", (measures.EXPECTED, *tree.scenarios)))
            elif tree and len(self.runs) > 1:
                sheet.notes.append(f"The results of {run.label} are expectations over its scenarios.")
            yield _Part(sheet, list(layers))
        for c in solution.constraints.values():
            if self._targets(c.name) and not run.changes_only:
                dimensions = [(name, solution.sets[name]) for name in c.sets]
                sheet = Sheet(c.name, "constraint", c.label, "constraint", dimensions, notes=[*notes])
                yield _Part(sheet, list(measures.constraint_layers(c)))

    def _coefficients(self, run: ViewedRun) -> Iterator[_Part]:
        if (workings := self._workings.get(run.label)) is None:
            return
        sizes = {name: size for name, size in workings.coefficient_sizes().items() if self._targets(name)}
        found, large = {}, []
        for name in sorted(sizes, key=sizes.__getitem__):
            if 2 * sizes[name] > self._room:
                large.append(name)
                continue
            try:
                found[name] = workings.coefficient(name)
                self._room -= 2 * sizes[name]
            except LinsolveError as error:
                if self.request.names:
                    self.left_out.append(f"In {run.label}, linsolve {reason(error)}")
        if large:
            self.left_out.append(
                f"To keep the page small, it lacks the coefficients {listed(large)}"
                f"{' in some runs' * (len(self.runs) > 1)}. Name those that you want, or use linsolve show."
            )
        for one in (found[name] for name in sizes if name in found):
            sheet = Sheet(one.name, "coefficient", one.label, one.kind, one.dimensions, source=one.source)
            sheet.notes += one.notes
            yield _Part(sheet, list(measures.coefficient_layers(one)))

    def _joined(self, parts_of: Callable[[ViewedRun], Iterator[_Part]]) -> list[Sheet]:
        groups: dict[tuple[str, str], dict[int, _Part]] = {}
        for k, run in enumerate(self.runs):
            for part in parts_of(run):
                groups.setdefault((part.heading.kind, part.heading.name.lower()), {})[k] = part
        return [self._sliced(self._join(parts)) for parts in groups.values()]

    def _join(self, parts: dict[int, _Part]) -> Sheet:
        sheet, labels = next(iter(parts.values())).heading, [run.label for run in self.runs]
        dimensions = {labels[k]: part.heading.dimensions for k, part in parts.items()}
        alike = all(one == sheet.dimensions for one in dimensions.values())
        leader = next(iter(dimensions))
        for label in () if alike else list(dimensions):
            try:
                line_up(sheet.name, {leader: sheet.dimensions, label: dimensions[label]})
            except InputError as error:
                del dimensions[label]
                sheet.notes.append(f"{label} is left out, because {error.message}.")
                self.left_out.append(sheet.notes[-1])
        common = None if alike else line_up(sheet.name, dimensions)
        if common:
            sheet.dimensions = common.dimensions
            sheet.notes += common.notes
        if lacking := [run.label for k, run in enumerate(self.runs) if k not in parts and not run.derived]:
            sheet.notes.append(f"The page has no {sheet.name} for {listed(lacking)}.")
        if len({part.heading.unit for part in parts.values()}) > 1 and sheet.kind == "variable":
            sheet.notes.append(
                f"{sheet.name} is a percent change in some runs and an ordinary change in others."
            )
        for k, part in parts.items():
            if labels[k] not in dimensions:
                continue
            sheet.notes += [] if part.heading is sheet else part.heading.notes
            for place, (measure, values) in enumerate(part.layers):
                # Among many runs, the results themselves matter more than their parts.
                rank = max(measure.optional, bool(place) and len(self.runs) > _FEW)
                sheet.measures.setdefault(measure.title, replace(measure, optional=rank))
                sheet.layers[k, measure.title] = common.place(labels[k], values) if common else values
        return sheet

    def _sliced(self, sheet: Sheet) -> Sheet:
        """With only the elements that the user's slices take."""
        targets, skip = self._targets(sheet.name, sheet.level), sheet.scenarios
        if any(target.bare for target in targets):
            return sheet
        sets = {name: elements for run in reversed(self.runs) for name, elements in run.solution.sets.items()}
        taken = [slice_positions(target, sheet.dimensions[skip:], sets) for target in targets]
        chosen = [list(range(sheet.shape[0]))] * skip + [
            sorted(set().union(*some)) for some in zip(*taken, strict=True)
        ]
        sheet.dimensions = [
            (name, [elements[i] for i in some])
            for (name, elements), some in zip(sheet.dimensions, chosen, strict=True)
        ]
        sheet.layers = {key: values[np.ix_(*chosen)] for key, values in sheet.layers.items()}
        sheet.notes.append(f"The page holds only {', '.join(map(str, targets))}.")
        return sheet


def _model_names(workings: Workings) -> list[str]:
    try:
        return [*workings.coefficient_sizes(), *(one.name for one in workings.statements())]
    except LinsolveError:
        return []


def _no_book(run: ViewedRun) -> str:
    if run.derived and not run.solution.ends:
        cure = "Choose the form yearly" if len(run.at) > 1 else "Choose a run that was solved"
        return f"{run.label} was derived from several runs, so it has no equations. {cure}."
    return f"The page does not hold the equations of {run.label}. linsolve explain gives their terms."
