"""Solutions made from other solutions: moments, cumulative results and deviations."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from linsolve.errors import SolveError
from linsolve.repeats import once_each
from linsolve.solution.constraint import Constraint
from linsolve.solution.derived import unsummed
from linsolve.solution.record import Accuracy, Result
from linsolve.solution.solution import Solution
from tablo.tree.roles import role_in_name

_ARRAYS = ("values", "initial", "final", "subtotals")
_MOST_WARNINGS, _MORE_WARNINGS = 5, "The runs have more warnings: see the batch's summary.csv."
_NO_CONTRIBUTIONS = "Contributions are not combined over runs or years. Each run's own solution has them."


def plain(solution: Solution) -> Solution:
    """Without the generated variables, which start afresh in each run, and without what describes one run only."""
    text = solution.model_text.lower()
    results = {
        name: result
        for name, result in solution.results.items()
        if not role_in_name(name) or (result.level or name).lower() in text
    }
    kept = ("description", "method", "sets", "accuracy", "equations", "passes", "subtotal_names", "warnings")
    return Solution(
        results=results,
        constraints=solution.constraints,
        headline=solution.headline,
        notices=(*unsummed(solution), *[_NO_CONTRIBUTIONS] * bool(solution.contributions)),
        **{key: getattr(solution, key) for key in kept},
    )


def _pairs(one: Solution, other: Solution) -> list[tuple[Result, Result]]:
    pairs = [(result, other.results[name]) for name, result in one.results.items() if name in other.results]
    for name in {name for result, _ in pairs for name in result.sets}:
        if one.sets[name] != other.sets[name]:
            raise SolveError(f"the runs cannot be combined, because set {name} differs between them")
    return pairs


def _joined(one: Solution, other: Solution, results: Iterable[Result]) -> Solution:
    """The accuracy is that of the worse run."""
    worse: Accuracy = max(
        (one.accuracy, other.accuracy), key=lambda a: (a.poor, np.nan_to_num(a.worst_error, nan=np.inf))
    )
    return replace(
        other,
        results={result.name: result for result in results},
        accuracy=worse,
        notices=once_each(one.notices + other.notices),
        contributions=None,
        passes=one.passes + other.passes,
        warnings=once_each(one.warnings + other.warnings),
    )


def _reassessed(total: Solution) -> Solution:
    """Errors add up, and a small difference of large results keeps the errors of both."""
    accuracy = total.accuracy
    for result in total.results.values():
        errors = np.nan_to_num(np.ravel(result.error / np.maximum(1, np.abs(result.values))))
        if errors.size and errors.max() > accuracy.worst_error:
            where = total.component(result, int(errors.argmax()))
            accuracy = replace(accuracy, worst_error=float(errors.max()), worst_component=where)
    return replace(total, accuracy=accuracy)


def _constraints(start: Solution, when: str, end: Solution) -> dict[str, Constraint]:
    """The final states of `end`, beside the initial or the final ones of `start`."""
    fields = ("state", "slack", "shadow_price")
    return {
        name: replace(one, **{f"initial_{f}": getattr(start.constraints[name], when + f) for f in fields})
        for name, one in end.constraints.items()
        if name in start.constraints
    }


def _continued(past: Result, year: Result, jumped: bool) -> np.ndarray | None:
    """A level that starts afresh each year, as ORIG_LEVEL=1 does, must still end where the changes take it."""
    if past.final is None or year.initial is None or year.final is None:
        return None
    moved = past.final * (1 + year.values / 100) if year.kind == "percent" else past.final + year.values
    own = year.initial == past.final
    if jumped and year.level != year.name:
        own = own | (year.initial != past.initial)
    return np.where(own, year.final, moved)


def _spread(own: tuple[str, ...], result: Result, names: tuple[str, ...]) -> np.ndarray:
    """A result's `own` subtotals among all the `names`."""
    parts = np.zeros((len(names), *result.values.shape))
    parts[[names.index(name) for name in own]] = result.subtotals
    return parts


def cumulate(past: Solution, year: Solution, jumped: bool = False) -> Solution:
    """Percent changes compound and ordinary changes add. So do subtotals, if every year has some.

    If the year's data `jumped`, a levels variable that they moved ends where the year left it.
    """
    both = past.subtotal_names and year.subtotal_names
    names = tuple(dict.fromkeys(past.subtotal_names + year.subtotal_names)) if both else ()

    def joined(a: Result, b: Result) -> Result:
        growth, later = (1 + a.values / 100, 1 + b.values / 100) if a.kind == "percent" else (1.0, 1.0)
        return replace(
            b,
            values=np.asarray(a.values + growth * b.values),
            error=np.asarray(a.error * np.abs(later) + b.error * np.abs(growth)),
            exogenous=np.asarray(a.exogenous & b.exogenous),
            subtotals=_spread(past.subtotal_names, a, names) + growth * _spread(year.subtotal_names, b, names)
            if names
            else None,
            initial=a.initial,
            final=_continued(a, b, jumped),
        )

    total = _reassessed(_joined(past, year, (joined(*pair) for pair in _pairs(past, year))))
    return replace(total, subtotal_names=names, constraints=_constraints(past, "initial_", year))


@np.errstate(all="ignore")
def deviation(baseline: Solution, policy: Solution) -> Solution:
    """From cumulative results. The initial levels and states are the rerun's, and the final the policy's."""

    def apart(a: Result, b: Result) -> Result:
        growth = 1 + a.values / 100 if a.kind == "percent" else 1.0
        return replace(
            b,
            values=np.asarray(np.where(a.values == b.values, 0, (b.values - a.values) / growth)),
            error=np.asarray((a.error + b.error) / np.abs(growth)),
            subtotals=None,
            initial=a.final,
        )

    total = _reassessed(_joined(baseline, policy, (apart(*pair) for pair in _pairs(baseline, policy))))
    return replace(total, subtotal_names=(), constraints=_constraints(baseline, "", policy))


@np.errstate(all="ignore")
def with_subtotals(apart: Solution, before: Solution | None, rerun: Solution, policy: Solution) -> Solution:
    """A deviation with its subtotals, from those of the year `before` and from this year's two runs.

    Each year's differences are added, in units of the deviation so far. So the baseline's later growth takes no credit
    for a deviation that a policy has already made, and years before a policy departs need no subtotals.
    """
    pairs = {a.name: (a, b) for a, b in _pairs(rerun, policy) if a.name in apart.results}
    both, earlier = rerun.subtotal_names and policy.subtotal_names, before.subtotal_names if before else ()
    unexplained = before and not earlier and any(np.any(result.values) for result in before.results.values())
    if unexplained or not (both or all(np.array_equal(a.values, b.values) for a, b in pairs.values())):
        return apart
    names = tuple(dict.fromkeys(earlier + (rerun.subtotal_names + policy.subtotal_names if both else ())))

    def parted(result: Result) -> Result:
        a, b = pairs[result.name]
        past = before.results[result.name] if before else None
        parts = _spread(earlier, past, names) if past and earlier else np.zeros((len(names), *a.values.shape))
        if both:
            step = _spread(policy.subtotal_names, b, names) - _spread(rerun.subtotal_names, a, names)
            weight = (100 + (past.values if past else 0)) / (100 + a.values) if a.kind == "percent" else 1.0
            parts += np.where(step == 0, 0, weight * step)
        return replace(result, subtotals=parts)

    results = {name: parted(result) for name, result in apart.results.items()} if names else apart.results
    return replace(apart, results=results, subtotal_names=names)


def moments(solutions: Iterable[Solution]) -> tuple[Solution, Solution]:
    """The mean and the standard deviation, with equal weights, holding one run at a time (Welford's method)."""
    runs = iter(solutions)
    mean, count = next(runs), 1
    squares: dict[tuple[str, str], np.ndarray] = {}
    for count, run in enumerate(runs, 2):
        # A generated subtotal may be in some runs only.
        names = mean.subtotal_names if run.subtotal_names == mean.subtotal_names else ()
        results = []
        for old, new in _pairs(mean, run):
            arrays: dict[str, Any] = dict.fromkeys(_ARRAYS)
            for key in _ARRAYS if names else _ARRAYS[:-1]:
                if (before := getattr(old, key)) is not None:
                    step = getattr(new, key) - before
                    arrays[key] = np.asarray(before + step / count)
                    squares[old.name, key] = squares.get((old.name, key), 0) + step**2 * (count - 1) / count
            results.append(replace(old, error=np.asarray(np.maximum(old.error, new.error)), **arrays))
        mean = replace(_joined(mean, run, results), subtotal_names=names, constraints={})
        if len(mean.warnings) > _MOST_WARNINGS:
            mean = replace(mean, warnings=(*mean.warnings[:_MOST_WARNINGS], _MORE_WARNINGS))

    def spread(result: Result) -> Result:
        present = (key for key in _ARRAYS if getattr(result, key) is not None)
        roots: dict[str, Any] = {
            key: np.asarray(np.sqrt(squares[result.name, key] / count)) for key in present
        }
        return replace(result, **roots)

    return mean, replace(mean, results={name: spread(result) for name, result in mean.results.items()})
