"""Any coefficient of a stored solution, before and after the simulation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from linsolve.database.database import Database
from linsolve.errors import InputError, LinsolveError
from linsolve.explain.between import SIDES, Between, is_deviation
from linsolve.explain.postsim import given_by, mentioned, needed_for, run_again
from linsolve.explain.rebuild import EXTRA, Rebuilt, stored_model
from linsolve.solution.frames import library
from linsolve.solution.record import Record
from tablo.source import suggest
from tablo.tree import statements as st
from tablo.tree.expressions import Call, walk
from tablo.tree.model import Model

if TYPE_CHECKING:
    import pandas
    import xarray

_TREE = "the solution has a scenario tree, and the value differs by scenario"
# By whether the solution is a deviation, and whether the coefficient is PostSim.
_MEANING = {
    (
        True,
        False,
    ): '"before" is the baseline (its rerun) and "after" the policy, both at the end of the year.',
    (
        True,
        True,
    ): '{name} is a PostSim coefficient. "before" is the baseline (its rerun) and "after" the policy. '
    "Each is computed from that one year's results, not from the deviations.",
    (False, False): '"before" is the start of the first year, and "after" the end of this year.',
    (False, True): "{name} is a PostSim coefficient. It is computed from this one year's results, "
    "not from the cumulative ones.",
}


@dataclass(frozen=True, eq=False)
class CoefficientValues:
    """Axes are in declared order. `before` or `after` is None where there is no such value, and a note says why.

    `elements` has the labels of each axis: a PostSim set need not be among the solution's. `kind` is data,
    computed, initial, parameter, level or PostSim.
    """

    name: str
    label: str
    kind: str
    sets: tuple[str, ...]
    elements: tuple[tuple[str, ...], ...]
    before: np.ndarray | None
    after: np.ndarray | None
    notes: tuple[str, ...]

    def to_xarray(self) -> "xarray.Dataset":
        """With the arrays `before` and `after`, or the one of them that there is."""
        axes = self._axes()
        arrays = {part: (tuple(axes), values.copy()) for part, values in self._parts().items()}
        return library("xarray").Dataset(arrays, axes, {"label": self.label})

    def to_pandas(self) -> "pandas.DataFrame":
        """One row a component, and the columns `before` and `after`, or the one of them that there is."""
        pd, axes = library("pandas"), self._axes() or {None: [self.name]}
        index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        columns = {part: values.ravel() for part, values in self._parts().items()}
        return pd.DataFrame(columns, index if len(axes) > 1 else index.get_level_values(0), copy=True)

    def _parts(self) -> dict[str, np.ndarray]:
        return {part: values for part in ("before", "after") if (values := getattr(self, part)) is not None}

    def _axes(self) -> dict[str | None, list[str]]:
        """A set's second use is REG_2, as in a variable's table."""
        axes: dict[str | None, list[str]] = {}
        for position, name in enumerate(self.sets):
            use = self.sets[: position + 1].count(name)
            title = name if use == 1 else f"{name}_{use}"
            while use > 1 and title in self.sets:
                title += "_"
            axes[title] = list(self.elements[position])
        return axes


class Coefficients:
    """The coefficients of a solution, by name in any letter case. Nothing is computed until it is asked for.

    In a deviation, `before` is the baseline's value and `after` the policy's, both at the end of the year.
    In a cumulative solution they are the values at the start of the first year and at the end of the last.
    """

    def __init__(self, solution: Record) -> None:
        self.solution = solution

    @cached_property
    def model(self) -> Model:
        return stored_model(self.solution)

    @cached_property
    def _years(self) -> tuple["Coefficients", ...]:
        """Those of the two years of a derived solution, which share its model unless their texts differ."""
        if not (ends := self.solution.ends):
            return ()
        before, after = Coefficients(ends.before), Coefficients(ends.after)
        after.model = self.model
        if (ends.before.model_text, ends.before.extra_text) == (ends.after.model_text, ends.after.extra_text):
            before.model = self.model
        return before, after

    @cached_property
    def rebuilt(self) -> Rebuilt | Between:
        return Between(self.solution, *(year._run for year in self._years)) if self._years else self._run

    @cached_property
    def _run(self) -> Rebuilt:
        with np.errstate(all="ignore"):
            return Rebuilt(self.solution, self.model)

    @cached_property
    def declared(self) -> dict[str, st.Coefficient]:
        """In declared order; none if the solution holds no model that can be read."""
        try:
            return {
                name: one for year in self._years or (self,) for name, one in year.model.coefficients.items()
            }
        except InputError:
            return {}

    def __iter__(self) -> Iterator[str]:
        return iter(self.declared)

    def __contains__(self, name: str) -> bool:
        return name.lower() in map(str.lower, self.declared)

    @np.errstate(all="ignore")
    def __getitem__(self, name: str) -> CoefficientValues:
        """Levels variables are given too. It is an InputError if neither value can be had."""
        array = self._array(name)
        try:
            if self._years:
                return self._between(array.name)
            return self._postsim(array) if self._is_postsim(array) else self._ordinary(array)
        except LinsolveError as error:
            raise InputError(f"cannot give {array.name}: {error.message}", error.span, error.hint) from None

    def _array(self, name: str) -> st.Array:
        arrays: dict[str, st.Array] = {}
        for year in self._years or (self,):
            arrays |= {**year.model.coefficients, **year.model.levels}
        array = next((one for key, one in arrays.items() if key.lower() == name.lower()), None)
        if array is None:
            hint = "It is a variable." if name in self.solution else suggest(name, arrays)
            raise InputError(f"the model has no coefficient {name}", hint=hint)
        return array

    def _is_postsim(self, array: st.Array) -> bool:
        return any(array is statement for statement in self.model.postsim)

    def _checked(self, array: st.Array) -> tuple[str, list[str]]:
        """Its kind and its first notes, if it has a value that can be rebuilt."""
        name, rebuilt = array.name, self._run
        givers = [s for s in st.flattened(self.model.statements) if _assigns(s, name)]
        self._require_known(name, rebuilt.model.statements)
        changes = isinstance(array, st.LevelsVariable) and name in self.solution
        if name not in rebuilt.program.assigned and not (changes and self.solution[name].level == name):
            raise InputError("no read or formula gave it a value in this run")
        notes = []
        if len(givers) > 1 and any(name in mentioned(s.value) for s in givers if isinstance(s, st.Formula)):
            notes.append(f"Several statements assign {name}. These are its values after the last of them.")
        return _kind(array, givers), notes

    def _ordinary(self, array: st.Array) -> CoefficientValues:
        name, rebuilt, after = array.name, self._run, None
        kind, notes = self._checked(array)
        if self.solution.first_equilibrium and name in rebuilt.moving:
            notes.append(f"{name} starts from the first equilibrium, not from the data.")
        elif name in self.solution.carried:
            notes.append(f"{name} starts from where the year before left it.")
        if not self.solution.results:
            notes.append(f"Nothing was solved, so {name} has no value after a simulation.")
        elif name not in rebuilt.moving:
            after = rebuilt.start[name]
            if kind == "initial":
                notes.append(f"{name} is computed once, from the starting data, and no Update moves it.")
            elif kind == "data":
                notes.append(f"No Update moves {name}.")
        elif self.solution.uncertainty:
            notes.append(f"{name} has no value after the simulation: {_TREE}.")
        else:
            try:
                after = rebuilt.end(frozenset([name]))[name]
            except LinsolveError as error:
                notes.append(f"{name} has no value after the simulation: {error.message}.")
        return _labelled(array, kind, rebuilt.database, rebuilt.start[name], after, notes)

    def _between(self, name: str) -> CoefficientValues:
        """Each side comes from its own year, since parameters and data may differ between them."""
        deviation, found, faults = is_deviation(self.solution), list[CoefficientValues | None](), {}
        titles = SIDES["deviation" if deviation else "cumulative"].names
        for year, title, end in zip(self._years, titles, (deviation, True), strict=True):
            try:
                found.append(year._at(name, end))
            except LinsolveError as error:
                found.append(None)
                faults[title] = error
        first, last = found
        if (known := last or first) is None:
            raise faults[titles[1]]
        notes = [_MEANING[deviation, known.kind == "PostSim"].format(name=name), *known.notes]
        if deviation or known.kind != "PostSim":
            notes += [f"{name} has no value in {title}: {error.message}." for title, error in faults.items()]
        if first and first.elements != known.elements:
            first = None
            notes.append(f"{name} has other elements in {titles[0]}, so those values are left out.")
        before, after = (one.after if one else None for one in (first, last))
        return replace(known, before=before, after=after, notes=tuple(notes))

    def _at(self, name: str, end: bool) -> CoefficientValues:
        """With only `after`, which has the values at the `end` of the run or else at its start."""
        array, rebuilt = self._array(name), self._run
        if self._is_postsim(array):
            if not end:
                raise InputError("it is a PostSim coefficient")
            return replace(self._postsim(array), notes=())
        kind, notes = self._checked(array)
        moved = end and array.name in rebuilt.moving
        values = rebuilt.end(frozenset([array.name])) if moved else rebuilt.start
        return _labelled(array, kind, rebuilt.database, None, values[array.name], notes)

    def _postsim(self, array: st.Array) -> CoefficientValues:
        name, rebuilt = array.name, self._run
        if not rebuilt.model.postsim:
            raise InputError("it is a PostSim coefficient, and the simulation was turned off")
        if self.solution.uncertainty:
            raise InputError(f"it is a PostSim coefficient, but {_TREE}")
        statements = needed_for(name, self.model.postsim)
        self._require_known(name, (*rebuilt.model.statements, *statements))
        program = run_again(rebuilt, statements)
        if name not in program.assigned:
            raise InputError("no read or formula gave it a value in this run")
        note = f"{name} is a PostSim coefficient, so it has a value only after the simulation."
        return _labelled(array, "PostSim", program.database, None, program.database.values[name], [note])

    def _require_known(self, name: str, statements: tuple[st.Statement, ...]) -> None:
        """Refuse what rests on a start that the rebuilding cannot repeat."""
        rebuilt = self._run
        if name in rebuilt.model.levels or not (rebuilt.chosen or self.solution.extra_text):
            return
        for statement in needed_for(name, statements):
            if odd := sorted(given_by(statement) & rebuilt.chosen):
                raise InputError(f"it depends on {odd[0]}, whose starting level the run chose for itself")
            if any(_is_extra_draw(node) for node in walk(statement)):
                raise InputError("it depends on RANDOM in an extra statement, whose draws are not stored")


def _is_extra_draw(node: object) -> bool:
    """A draw is seeded by its place in a file, which for an extra statement is the simulation's."""
    if not isinstance(node, Call) or node.function != "RANDOM":
        return False
    return node.span is not None and node.span.source.name == EXTRA


def _assigns(statement: st.Statement, name: str) -> bool:
    return any(target.name == name for target in st.assigned_by(statement))


def _kind(array: st.Array, givers: list[st.Statement]) -> str:
    if not isinstance(array, st.Coefficient):
        return "level"
    if array.parameter:
        return "parameter"
    if any(not getattr(statement, "initial", True) for statement in givers):
        return "computed"
    return "data" if any(isinstance(statement, st.Read) for statement in givers) else "initial"


def _labelled(
    array: st.Array,
    kind: str,
    database: Database,
    before: np.ndarray | None,
    after: np.ndarray | None,
    notes: list[str],
) -> CoefficientValues:
    number = np.int64 if getattr(array, "integer", False) else float
    before, after = (None if one is None else np.array(one, number, order="C") for one in (before, after))
    elements = tuple(axis.elements for axis in database.axes[array.name])
    return CoefficientValues(array.name, array.label, kind, array.sets, elements, before, after, tuple(notes))
