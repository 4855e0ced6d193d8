"""The results of one simulation, as plain data. The file formats and `Solution` build on this."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from linsolve.data.header import Headers
from linsolve.errors import InputError, SolveError
from linsolve.progress import Attempt
from linsolve.simulation.simulation import Slice
from linsolve.simulation.slices import parse_slice
from linsolve.solution.constraint import Constraint
from linsolve.solution.contributions import Contributions
from linsolve.solution.scenarios import Uncertainty
from linsolve.solution.slicing import slice_positions
from linsolve.version import __version__
from tablo.source import suggest


@dataclass(frozen=True, eq=False)
class Result:
    """One linear variable. Arrays have their axes in declared order; `subtotals` has one more in front.

    `error` estimates the absolute error of `values`, and is NaN where there is no estimate. `level` names
    `initial` and `final`: the levels variable or, with ORIG_LEVEL, the variable itself. A result that
    an SL4 file did not store is NaN.
    """

    name: str
    label: str
    kind: Literal["percent", "change"]
    sets: tuple[str, ...]
    values: np.ndarray
    exogenous: np.ndarray
    error: np.ndarray
    subtotals: np.ndarray | None = None
    level: str | None = None
    initial: np.ndarray | None = None
    final: np.ndarray | None = None

    def mapped(self, sets: tuple[str, ...], take: Callable[[np.ndarray], np.ndarray]) -> "Result":
        """Over other sets, with `take` applied to each array."""
        arrays = {key: take(one) for key, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, sets=sets, **arrays)  # type: ignore[arg-type]


def is_stored(result: Result) -> bool:
    """An SL4 file names its omitted and substituted variables, but has no results for them."""
    return not (result.values.size and np.isnan(result.values).all())


@dataclass(frozen=True)
class Accuracy:
    """Errors are estimates, relative to max(1, |result|); NaN where the method gives none.

    `figures[k]` counts the endogenous results that reach k figures (the last entry: that many or more).
    `failed` marks a run that was required to have right figures, as a command file's three runs are, and has none.
    """

    worst_error: float
    worst_component: str
    figures: tuple[int, ...]
    worst_data_error: float
    residual: float
    poor: bool
    failed: bool = False

    def require_figures(self) -> None:
        if self.failed:
            raise SolveError(
                "the accuracy is too low: results may have no right figure",
                hint="They were saved to be looked at, not used. Take more steps, or write automatic accuracy = yes;",
            )


@dataclass(frozen=True, eq=False)
class Ends:
    """The two years that a derived solution lies between, each with only what rebuilds its coefficients.

    A deviation has the same year of the rerun and of the policy. A cumulative solution has the first year and its own.
    """

    kind: Literal["deviation", "cumulative"]
    before: "Record"
    after: "Record"


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """`data` holds the headers that the model read and `updated` their values after the simulation.

    Both are keyed by logical file, as is `checksums`. `timings` are seconds by phase, with a `total`.
    `extra_text` is the TABLO that the simulation added to the model. `updated_coefficients` has the final values
    of the coefficients that Update statements move, whether or not they came from a file. `carried` has the
    starting values that a year of a sequence took from the year before, in place of its initial formulas.
    `first_equilibrium` has the levels and updated coefficients that results are measured from, if a search found them.
    `equilibria` has the endogenous levels at each equilibrium that several starts found, along a first axis.
    With `uncertainty`, the results are expectations over its scenarios.
    `headline` has the variables and slices that the simulation named as its main results.
    `ends` has the years that a deviation or a cumulative solution takes its coefficients from.
    `attempts` has what the run tried, in order.
    """

    description: str
    method: str
    sets: dict[str, tuple[str, ...]]
    results: dict[str, Result]
    accuracy: Accuracy
    equations: int
    passes: int
    subtotal_names: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    timings: dict[str, float] = field(default_factory=dict)
    model_text: str = ""
    simulation_text: str = ""
    checksums: dict[str, str] = field(default_factory=dict)
    data: dict[str, Headers] = field(default_factory=dict)
    updated: dict[str, Headers] = field(default_factory=dict)
    constraints: dict[str, Constraint] = field(default_factory=dict)
    program_version: str = __version__
    extra_text: str = ""
    updated_coefficients: dict[str, np.ndarray] = field(default_factory=dict)
    carried: dict[str, np.ndarray] = field(default_factory=dict)
    first_equilibrium: dict[str, np.ndarray] = field(default_factory=dict)
    equilibria: dict[str, np.ndarray] = field(default_factory=dict)
    uncertainty: Uncertainty | None = None
    contributions: Contributions | None = None
    headline: tuple[str, ...] = ()
    ends: Ends | None = None
    attempts: tuple[Attempt, ...] = ()

    @cached_property
    def _by_name(self) -> dict[str, Result]:
        levels = {r.level.lower(): r for r in self.results.values() if r.level}
        return levels | {name.lower(): r for name, r in self.results.items()}

    def __getitem__(self, name: str) -> Result:
        """The result of a variable, by its linear or its levels name, in any letter case.

        A slice, such as `x(COM,"eu")`, gives that part of it, without the axes of the elements named.
        """
        if isinstance(name, str) and name.lower() in self._by_name:
            return self._by_name[name.lower()]
        if isinstance(name, str) and "(" in name:
            return self._sliced(parse_slice(name))
        names = [*self.results, *(r.level for r in self.results.values() if r.level)]
        hint = suggest(str(name), [*names, *self.constraints])
        if known := next((key for key in self.constraints if key.lower() == str(name).lower()), None):
            hint = f'It is a constraint: use solution.constraints["{known}"].'
        if self.uncertainty and str(name).lower() in map(str.lower, self.uncertainty.constraints):
            hint = "It is a constraint: use linsolve show, or solution.uncertainty.constraints."
        raise InputError(f"the solution has no variable {name}", hint=hint)

    def __contains__(self, name: object) -> bool:
        if isinstance(name, str) and "(" in name:
            with suppress(InputError):
                return self[name] is not None
        return isinstance(name, str) and name.lower() in self._by_name

    def _sliced(self, target: Slice) -> Result:
        result = self[target.name]
        if target.bare:
            return result
        chosen = slice_positions(target, [(name, self.sets[name]) for name in result.sets], self.sets)
        spelled = {name.lower(): name for name in self.sets}
        named = (spelled.get(one.lower()) if isinstance(one, str) else None for one in target.arguments or ())
        sets = tuple(filter(None, named))
        shape = tuple(len(self.sets[name]) for name in sets)
        index: tuple[Any, ...] = (..., *np.ix_(*chosen))
        return result.mapped(sets, lambda a: a[index].reshape(a.shape[: -len(chosen)] + shape))

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __repr__(self) -> str:
        return f"<Solution {self.description!r}: {len(self.results)} variables, {self.method}>"

    def component(self, owner: Result | Constraint, position: int) -> str:
        """The name, in TABLO's notation, of the component at a flat `position` in the owner's arrays."""
        if not owner.sets:
            return owner.name
        index = np.unravel_index(position, [len(self.sets[name]) for name in owner.sets])
        elements = (f'"{self.sets[name][i]}"' for name, i in zip(owner.sets, index, strict=True))
        return f"{owner.name}({','.join(elements)})"
