"""The simulation of one year of the baseline, of a policy, or of a policy's rerun."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from linsolve.batch.layers import Joined, join, path_reader
from linsolve.batch.overlaps import folded
from linsolve.batch.read import Batch, with_additions
from linsolve.batch.runs import Run, Setting
from linsolve.batch.years import Years
from linsolve.errors import LinsolveError
from linsolve.simulation.periods import dated
from linsolve.simulation.simulation import DataChange, Shock, ShockChange, Simulation, Swap, Switch
from linsolve.simulation.yaml_closure import read_swaps
from linsolve.simulation.yaml_shocks import read_shocks
from linsolve.yamltree import nodes
from linsolve.yamltree.nodes import Pairs, Scalar

# The keys that a policy has and its rerun lacks.
MOVES = ("shocks", "adjust_shocks", "data", "params")
_NOTHING = Pairs([])
_FOLLOWS = "# Every exogenous component first moves as it did in the baseline. Any shocks come on top.\n"
Attempt = Simulation | LinsolveError


def attempt(make: Callable[[], Simulation]) -> Attempt:
    """A fault in one year fails that year, and those that need it."""
    try:
        return make()
    except LinsolveError as error:
        return error


def without_swaps(settings: Iterable[Setting]) -> list[Setting]:
    return [setting for setting in settings if folded(setting[0]) != ("swap",)]


class YearInputs:
    """`case` is the run of a sweep or sensitivity analysis that the whole sequence is solved for."""

    def __init__(
        self, batch: Batch, years: Years, case: Run, forecasts: dict[str, tuple[Shock, ...]]
    ) -> None:
        self.batch, self.years, self.case, self.forecasts = batch, years, case, forecasts
        self.folder = batch.path.parent
        self.joined = {label: join(years.baseline, label, self.folder) for label in years.labels}
        self.baseline = {label: attempt(partial(self._baseline, label)) for label in years.labels}

    def base(self, label: str, overrides: Iterable[Setting] = ()) -> Simulation:
        # The base's changes to the data are in what the first year leaves.
        later = (("data", _NOTHING),) * (label != self.years.labels[0])
        own = without_swaps(self.years.own[label])
        return self.batch.read((*self.case.overrides, *later, ("period", Scalar(label)), *own, *overrides))

    def _baseline(self, label: str, overrides: Iterable[Setting] = ()) -> Simulation:
        joined = self.joined[label]
        return with_additions(
            self.base(label, (*joined.overrides, *overrides)),
            (*self._swaps(self.years.own[label]), *joined.swaps),
            (*self.forecasts.get(label, ()), *joined.shocks),
            (*joined.adjustments, *self._changes(label, "baseline")),
        )

    def named(self, name: str, so_far: Sequence[tuple[str, Joined]], shocked: bool) -> Simulation:
        """The last of a policy's years `so_far`: the base without its shocks, which are in the baseline's moves."""
        label, joined = so_far[-1]
        given = self._unshocked(label, joined)
        if not _has_closure(given):
            other = self._inherited_closure(so_far)
            given = replace(
                given,
                exogenous=other.exogenous,
                endogenous=other.endogenous,
                rest=other.rest,
                swaps=other.swaps + given.swaps,
                tablo=given.tablo or other.tablo,
            )
        shocks, changes = list[Shock](), self._changes(label, name if shocked else "")
        if shocked:
            shocks = [replace(one, role="on top") for one in (*self._included(given, label), *joined.shocks)]
            changes += [*joined.data, *joined.adjustments]
        made = with_additions(replace(given, shocks=()), joined.swaps, shocks, changes, rewritten=True)
        return replace(made, text=_FOLLOWS + made.text)

    def _unshocked(self, label: str, joined: Joined) -> Simulation:
        return self.base(label, (("shocks", _NOTHING), ("adjust_shocks", _NOTHING), *joined.overrides))

    def _inherited_closure(self, so_far: Sequence[tuple[str, Joined]]) -> Simulation:
        """The last that the policy had, or the base's, or the baseline's."""
        label = so_far[-1][0]
        earlier = (self._unshocked(*year) for year in reversed(so_far[:-1]))
        return next(filter(_has_closure, earlier), None) or next(
            filter(_has_closure, (self.base(label), self._baseline(label))), self.base(label)
        )

    def unnamed(self, label: str, settings: Sequence[Setting], shocked: bool) -> Simulation:
        """The baseline's year with more settings. Its files take the place of the baseline's, as in RunDynam."""
        overrides = [
            (key, value)
            for key, value in without_swaps(settings)
            if folded(key) != ("shocks",) and (shocked or folded(key)[0] not in MOVES)
        ]
        given, keys = self._baseline(label, overrides), [folded(key) for key, _ in overrides]
        own = {nodes.unquoted(key[1]) for key in keys if key[0] == "shocks"}
        included = {str(path) for path in given.included if ("include",) in keys}
        shocks = [
            shock if nodes.unquoted(str(shock.target)) in own else replace(shock, role="baseline's")
            for shock in given.shocks
            if _file_of(shock) not in included
        ]
        if shocked and included:
            shocks += [replace(shock, role="on top") for shock in self._included(given, label)]
        last = 1 + max((shock.rank for shock in shocks), default=0)
        for node in (value for key, value in settings if shocked and folded(key) == ("shocks",)):
            shocks += [
                replace(shock, mode="replace" if shock.mode == "first" else shock.mode, rank=last)
                for shock in dated(read_shocks(node, path_reader(self.folder)), label)
            ]
        return with_additions(replace(given, shocks=()), self._swaps(settings), shocks, (), rewritten=True)

    def _included(self, given: Simulation, label: str) -> list[Shock]:
        """The shocks of the files that only the policy includes."""
        baseline = self.baseline[label]
        theirs = {
            *self.base(label).included,
            *(baseline.included if isinstance(baseline, Simulation) else ()),
        }
        own = {str(path) for path in given.included if not any(map(Path(path).samefile, theirs))}
        return [shock for shock in given.shocks if _file_of(shock) in own]

    def _changes(self, label: str, path: str) -> list[ShockChange | DataChange]:
        """The baseline's changes to the data, which every path has, and this path's from a sensitivity analysis."""
        first, changes = label == self.years.labels[0], self.case.changes
        sampled = (one for one in changes if (first if isinstance(one, DataChange) else one.path == path))
        return [*self.joined[label].data, *sampled]

    def _swaps(self, settings: Iterable[Setting]) -> list[Swap | Switch]:
        given = (value for key, value in settings if folded(key) == ("swap",))
        return [swap for node in given for swap in read_swaps(node, path_reader(self.folder))]


def _has_closure(simulation: Simulation) -> bool:
    return bool(simulation.exogenous or simulation.endogenous)


def _file_of(shock: Shock) -> str:
    return shock.span.source.name if shock.span else ""
