"""A deviation or a cumulative solution, rebuilt from the two years that it lies between."""

from dataclasses import dataclass

import numpy as np

from linsolve.database.actions import names_in
from linsolve.database.sets import listing
from linsolve.errors import InputError
from linsolve.explain.find import Relation, relations
from linsolve.explain.postsim import mentioned
from linsolve.explain.rebuild import Rebuilt, Values
from linsolve.solution.record import Record
from tablo.tree.print_model import print_statement

_SINGLE = "Explain the solution of a single year instead."


@dataclass(frozen=True)
class Sides:
    """What to call the two sides: as the `titles` of columns, and as `names` in a sentence."""

    titles: tuple[str, str]
    names: tuple[str, str]


SIDES = {
    "deviation": Sides(("baseline", "policy"), ("the baseline", "the policy")),
    "cumulative": Sides(("initial", "final"), ("the first year", "this year")),
}


def is_deviation(solution: Record) -> bool:
    return solution.ends is not None and solution.ends.kind == "deviation"


class Between:
    """Stands in for a `Rebuilt` run. The results are those of `solution`, and the coefficients those of each year."""

    def __init__(self, solution: Record, before: Rebuilt, after: Rebuilt) -> None:
        assert solution.ends
        self.solution, self.years, self.sides = solution, (before, after), SIDES[solution.ends.kind]
        self.model, self.database = after.model, after.database

    def beginning(self, wanted: frozenset[str]) -> Values:
        before = self.years[0]
        return before.end(wanted) if is_deviation(self.solution) else before.start

    def end(self, wanted: frozenset[str]) -> Values:
        return self.years[1].end(wanted)

    def results(self, subtotal: int | None = None) -> Values:
        """NaN for a generated variable, which starts afresh each year and so is not in the solution."""
        found = {}
        for name in self.model.variables:
            result = self.solution.results.get(name)
            if result and subtotal is None:
                found[name] = result.values
            elif result and result.subtotals is not None:
                found[name] = result.subtotals[subtotal, ...]
            else:
                found[name] = np.full(self.years[1].start[name].shape, np.nan)
        return found

    def levels(self, subtotal: int) -> Values:
        """The first side's levels, moved by one subtotal.

        NaN where the results do not lead from one side's level to the other's, as when it starts afresh each year.
        """
        before, after = self.years
        starts = before.levels() if is_deviation(self.solution) else before.start
        ends, totals, parts, found = after.levels(), self.results(), self.results(subtotal), {}
        for name, level in self.model.levels.items():
            if name in starts and (start := starts[name]).shape == ends[name].shape:
                unit = 1.0 if level.change else start / 100
                gap = np.abs(start + unit * totals[level.linear] - ends[name])
                leads = gap <= 1e-5 * (np.abs(start) + np.abs(ends[name])) + 1e-9
                found[name] = np.where(leads, start + unit * parts[level.linear], np.nan)
        return found

    def require_alike(self, relation: Relation) -> None:
        """One table can hold both sides only if they have the same equation, over the same sets."""
        before, after = self.years
        names, words = names_in(relation), sorted(mentioned(relation))
        if before.solution.extra_text != after.solution.extra_text:
            texts = [
                (found := relations(year.model).get(relation.name.lower()))
                and print_statement(found, year.model)
                for year in self.years
            ]
            if texts[0] != texts[1]:
                raise self._unlike([relation.name])
        if odd := sorted(name for name in names if any(name not in year.start for year in self.years)):
            raise self._unlike(odd)
        if odd := sorted(names & self.model.variables.keys() - self.solution.results.keys()):
            raise InputError(f"not every year has results for {listing(odd)}", hint=_SINGLE)
        one, other = before.database, after.database
        sets = {
            *(word for word in words if word in other.sets),
            *(a.name for n in names for a in other.axes[n]),
        }
        odd = [
            name for name in sorted(sets) if before.solution.sets.get(name) != after.solution.sets.get(name)
        ]
        odd += [
            word
            for word in words
            if word in other.mappings
            and not np.array_equal(one.mappings[word].targets, other.mappings[word].targets)
        ]
        if odd:
            raise self._unlike(odd)

    def _unlike(self, names: list[str]) -> InputError:
        return InputError(
            f"{' and '.join(self.sides.names)} do not have the same {listing(names)}", hint=_SINGLE
        )

    def set_apart(self, relation: Relation) -> list[str]:
        """The equation's coefficients that differ between the sides, though no variable of a year moves them."""
        before, after = self.years
        return [
            name
            for name in sorted(names_in(relation) & self.model.coefficients.keys() - after.moving)
            if not np.allclose(before.start[name], after.start[name], rtol=1e-9, atol=0, equal_nan=True)
        ]
