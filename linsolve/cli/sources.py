"""What a NAME can stand for in a solution or in a data file."""

import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from linsolve.data.header import Headers, readable, unreadable
from linsolve.errors import InputError
from linsolve.simulation.simulation import Slice
from linsolve.solution.derived import meaning
from linsolve.solution.facts import summary_facts
from linsolve.solution.record import is_stored
from linsolve.solution.shocks import caveat
from linsolve.solution.short_names import listed
from linsolve.solution.solution import Solution
from linsolve.views.grids.labelled import Labelled, of_header, of_solution
from linsolve.views.headline import headline_slices
from linsolve.views.tables import find_header
from tablo.source import suggest
from tablo.tree.roles import role_in_name
from tablo.tree.statements import Read, flattened

if TYPE_CHECKING:
    from linsolve.explain.coefficients import Coefficients

POOR = "The accuracy of this solution is poor."


class Results:
    """The variables, constraints and coefficients of one solution. A batch's own headings say what its files are."""

    def __init__(self, solution: Solution, levels: bool = False, in_batch: bool = False) -> None:
        self.solution, self.levels = solution, levels
        self.notes = () if in_batch else meaning(solution)
        self.warnings = list(solution.warnings) or [POOR] * solution.accuracy.poor
        description = f"{solution.description.strip()} {caveat(solution)}".strip()
        self.about = [("Description", description), *summary_facts(solution)]

    @cached_property
    def coefficients(self) -> "Coefficients":
        from linsolve.explain.coefficients import Coefficients

        return Coefficients(self.solution)

    def is_result(self, name: str) -> bool:
        return name in self.solution or name.lower() in map(str.lower, self.solution.constraints)

    def __contains__(self, name: str) -> bool:
        return self.is_result(name) or name in self.coefficients

    def require(self, name: str) -> None:
        if name in self:
            return
        solution = self.solution
        levels = (result.level for result in solution.results.values() if result.level)
        hint = suggest(name, [*solution.results, *levels, *solution.constraints, *self.coefficients])
        statements = flattened(self.coefficients.model.statements) if self.coefficients.declared else ()
        reads = (
            one for one in statements if isinstance(one, Read) and (one.header or "").upper() == name.upper()
        )
        if readers := list(dict.fromkeys(one.target.name for one in reads)):
            hint = f"It is a header, which the model reads into {listed(readers)}. Use that name."
        if not (solution.model_text or solution.ends):
            hint += "\nThis file holds no coefficients. With a batch's folder, --columns run gives each run's own."
        if os.path.isdir(name):
            hint = f"{name} is a folder. A batch cannot stand beside other files, so name it alone."
        raise InputError(f"the solution has no variable {name}", hint=hint.strip())

    def __getitem__(self, name: str) -> Labelled:
        self.require(name)
        if self.is_result(name):
            array = of_solution(self.solution, name, self.levels)
            return replace(array, notes=(*array.notes, *self.notes))
        found = self.coefficients[name]
        known = {
            when: one for when, one in (("before", found.before), ("after", found.after)) if one is not None
        }
        return Labelled(
            found.name,
            found.label,
            "a coefficient",
            "coefficient",
            list(zip(found.sets, found.elements, strict=True)),
            np.array(list(known.values()), dtype=float),
            self.solution.sets,
            [("when", list(known))],
            figures=7,
            notes=found.notes,
        )

    def everything(self) -> list[Slice]:
        results = (one for one in self.solution.results.values() if is_stored(one))
        names = [one.name for one in results if one.final is not None or not self.levels]
        names += [name for name in self.solution.constraints if name not in self.solution]
        return [Slice(name) for name in names if not role_in_name(name)]

    def headline(self) -> list[Slice]:
        return headline_slices(self.solution)


class Data:
    """The headers of one data file."""

    def __init__(self, headers: Headers) -> None:
        self.headers, self.warnings, self.about = headers, list[str](), list[tuple[str, str]]()

    def __contains__(self, name: str) -> bool:
        return name.upper() in self.headers or any(
            h.coefficient.lower() == name.lower() for h in self.headers.values()
        )

    def require(self, name: str) -> None:
        find_header(self.headers, name)

    def __getitem__(self, name: str) -> Labelled:
        return of_header(self.headers, name)

    def everything(self) -> list[Slice]:
        self.warnings = [str(item.error) for item in unreadable(self.headers)]
        return [Slice(header.name) for header in readable(self.headers).values() if not header.is_text]

    def headline(self) -> list[Slice]:
        return []


Source = Results | Data
