"""The runs of a sequence: a baseline, the policies on top of it, and the reruns that they are measured against."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from linsolve.batch.forecasts import read_forecasts
from linsolve.batch.layers import FORECAST_RANK, Joined, join
from linsolve.batch.overlaps import folded
from linsolve.batch.read import Batch
from linsolve.batch.runs import Cell, Run, Setting, YearStep
from linsolve.batch.settings import shown
from linsolve.batch.year_inputs import MOVES, Attempt, YearInputs, attempt, without_swaps
from linsolve.batch.years import OWN_KEYS, Layer, Years, varied
from linsolve.database.sets import listing
from linsolve.simulation.din import read_din
from linsolve.simulation.simulation import Passing, Shock, Simulation, is_command_file
from linsolve.simulation.write_yaml import simulation_to_yaml
from linsolve.yamltree.nodes import Pairs, Scalar
from tablo.tree.model import Model


@dataclass(frozen=True)
class TimePath:
    """A run for each year of the baseline, or of a policy with its `reruns`. `case` is a run of a sweep, or empty.

    `lapses` are the years in which a policy sets no closure, although it did in the year before.
    """

    policy: str
    case: str
    runs: list[Run]
    reruns: list[Run]
    lapses: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return within(self.policy, self.case)


def within(name: str, case: str) -> str:
    return f"{name}_{case}" if case else name


class Planner:
    """Every simulation is read before anything is solved, so that years that are the same are solved once."""

    def __init__(self, batch: Batch, years: Years, model: Model) -> None:
        self.batch, self.years, self.din = batch, years, read_din(model)
        self.warnings = dict.fromkeys(years.warnings)
        self._forecasts = cache(self._read_forecasts)

    def paths(self, case: Run) -> list[TimePath]:
        """The baseline first."""
        own = [setting for setting in case.overrides if folded(setting[0])[0] in OWN_KEYS]
        common = tuple(setting for setting in case.overrides if folded(setting[0])[0] not in OWN_KEYS)
        years = varied(self.years, own, self.batch.path.parent)
        inputs = YearInputs(
            self.batch, years, replace(case, overrides=common), self._forecasts(years.forecasts)
        )
        chains = _Chains(inputs, self._passing(inputs))
        found = [TimePath("baseline", case.name, chains.baseline, [])]
        unnamed = [Layer(Scalar(label), (label,), settings) for label, settings in years.policy.items()]
        policies: dict[str, Sequence[Layer]] = {"policy": unnamed} if unnamed else {**years.policies}
        for name, layers in policies.items():
            found.append(path := chains.policy(name, layers, named=not unnamed))
            idle = (last := path.runs[-1].step) and last is path.reruns[-1].step
            if (
                last
                and idle
                and isinstance(last.simulation, Simulation)
                and any(one.settings for one in layers)
            ):
                self.warnings[
                    f"Policy {name} has no shock of its own and changes no data, so its deviations are zero. Its "
                    "other settings apply to its rerun too."
                ] = None
        for path_name, label, files in chains.dropped:
            self.warnings[
                f"In {label}, a later key's include replaces an earlier one's, so {path_name} does not have "
                f"{listing(files)}. List them again under the later key, or give keys that do not overlap."
            ] = None
        return found

    def _passing(self, inputs: YearInputs) -> Passing:
        """Only the base and the baseline count, or adding a policy would change the baseline."""
        read = [*inputs.baseline.values(), attempt(partial(inputs.base, self.years.labels[0]))]
        included = any(isinstance(one, Simulation) and one.included for one in read)
        return Passing(
            self.years.restart,
            as_rundynam=bool(self.din or included or is_command_file(self.batch.base)),
            lags=tuple(self.din.lags.items()) if self.din else (),
            unmoved=tuple(self.din.unmoved) if self.din else (),
        )

    def _read_forecasts(self, path: Path | None) -> dict[str, tuple[Shock, ...]]:
        if path is None:
            return {}
        found = read_forecasts(path, self.years.labels)
        if lacking := [label for label in self.years.labels if label not in found]:
            self.warnings[
                f"{path} has no column for {listing(lacking)}, so it gives no shocks then. If that is meant, add "
                "the column and leave it blank."
            ] = None
        return {
            label: tuple(replace(shock, role="forecast", rank=FORECAST_RANK) for shock in shocks)
            for label, shocks in found.items()
        }


class _Chains:
    """Links the years of one case. Two runs that have the same `Step` are the same simulation."""

    def __init__(self, inputs: YearInputs, passing: Passing) -> None:
        self.inputs, self.passing, self.labels, self.case = inputs, passing, inputs.years.labels, inputs.case
        self.baseline, self.steps = list[Run](), list[YearStep]()
        for k, label in enumerate(self.labels):
            own, joined = inputs.years.own[label], inputs.joined[label]
            jumps = k > 0 and (bool(joined.data) or _changes_data(own))
            self.steps.append(
                YearStep(inputs.baseline[label], k, _last(self.baseline), None, passing, jumps=jumps)
            )
            overrides = (*without_swaps(own), *joined.overrides)
            self.baseline.append(self._run("baseline", self.steps[k], overrides, shown(own) | joined.shown))
        self.dropped = [
            ("the baseline", year, one.dropped) for year, one in inputs.joined.items() if one.dropped
        ]
        # By the name of the run before, and the text of the simulation.
        self.reruns: dict[tuple[str | None, str], Run] = {}

    def policy(self, name: str, layers: Sequence[Layer], named: bool) -> TimePath:
        runs, reruns, so_far, closes = list[Run](), list[Run](), list[tuple[str, Joined]](), list[bool]()
        plain = True
        for k, label in enumerate(self.labels):
            settings = [setting for layer in layers if label in layer.years for setting in layer.settings]
            keys = {folded(key)[0] for key, _ in settings}
            if named:
                so_far.append((label, joined := join(layers, label, self.inputs.folder, name)))
                make, overrides = partial(self.inputs.named, name, so_far), joined.overrides
                cells, jumps = joined.shown, bool(joined.data)
                self.dropped += [(f"policy {name}", label, joined.dropped)] * bool(joined.dropped)
            else:
                make, cells = partial(self.inputs.unnamed, label, settings), shown(settings)
                own = (one for one in without_swaps(settings) if folded(one[0]) != ("shocks",))
                overrides, jumps = [*self.baseline[k].overrides, *own], _changes_data(settings)
            step = replace(self.steps[k], baseline=self.baseline[k].name, follows=named or "include" in keys)
            policy = replace(step, simulation=attempt(partial(make, True)), before=_last(runs))
            rerun = replace(step, simulation=attempt(partial(make, False)), before=_last(reruns), rerun=True)
            plain = plain and keys.issubset(MOVES)
            departed = bool(runs) and runs[-1].step is not reruns[-1].step
            reruns.append(self._rerun(rerun, "" if plain else name))
            if departed or _text(policy.simulation) != _text(rerun.simulation):
                runs.append(self._run(name, replace(policy, jumps=step.jumps or jumps), overrides, cells))
            else:
                runs.append(replace(self._run(name, rerun, overrides, cells), step=reruns[-1].step))
            closes.append(bool(keys & {"swap", "closure", "include"}))
        # The end of a range is the user's own word that the closure changes back.
        ends = {layer.years[-1] for layer in layers if len(layer.years) > 1}
        lapses = (
            label
            for k, label in enumerate(self.labels[1:])
            if closes[k] and not closes[k + 1] and self.labels[k] not in ends
        )
        return TimePath(name, self.case.name, runs, reruns, frozenset(lapses))

    def _rerun(self, step: YearStep, policy: str) -> Run:
        """The baseline's own year, if the rerun would only repeat it; or a rerun that is already planned."""
        same = self.steps[step.index]
        if step.before == same.before and self._frame(step.simulation) == self._frame(same.simulation):
            return self.baseline[step.index]
        if (key := (step.before, _text(step.simulation))) not in self.reruns:
            self.reruns[key] = self._run(f"rerun-{policy}" if policy else "rerun", step, (), {})
        return self.reruns[key]

    def _frame(self, simulation: Attempt) -> str:
        """All that a simulation says, but for its shocks."""
        if not isinstance(simulation, Simulation):
            return str(simulation)
        unshocked = replace(simulation, shocks=(), adjust_shocks=(), description="")
        return simulation_to_yaml(unshocked, self.inputs.folder)

    def _run(self, name: str, step: YearStep, overrides: Iterable[Setting], cells: dict[str, Cell]) -> Run:
        label, case = self.labels[step.index], self.case
        place: dict[str, Cell] = {"path": name, "year": label, **({"case": case.name} if case.name else {})}
        return Run(
            f"{within(name, case.name)}-{label}",
            place | case.settings | cells,
            (*case.overrides, *overrides),
            step=step,
        )


def _last(runs: list[Run]) -> str | None:
    return runs[-1].name if runs else None


def _text(simulation: Attempt) -> str:
    return simulation.text if isinstance(simulation, Simulation) else str(simulation)


def _changes_data(settings: Iterable[Setting]) -> bool:
    given = (key for key, value in settings if not (isinstance(value, Pairs) and not value.pairs))
    return any(folded(key)[0] == "data" for key in given)
