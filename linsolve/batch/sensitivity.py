"""The runs of a sensitivity analysis: shocks and parameters that vary about the base's values."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from linsolve.batch.points import DEVIATIONS, sobol, stroud
from linsolve.batch.runs import Cell, Run
from linsolve.batch.settings import dotted
from linsolve.database.change_data import chosen_positions, labelled_axes
from linsolve.database.inputs import bind
from linsolve.errors import InputError
from linsolve.preparing.prepare import Prepared, prepare
from linsolve.progress import Messages
from linsolve.simulation.adapt import adapt
from linsolve.simulation.simulation import Adjustment, DataChange, ShockChange, Simulation, Slice
from linsolve.simulation.slices import parse_slice
from linsolve.simulation.yaml_changes import parse_header_slice
from linsolve.system.select import Selector
from linsolve.yamltree import nodes
from linsolve.yamltree.nodes import Node, Scalar
from tablo.tree.expressions import Element
from tablo.tree.model import Model

MOST_SOURCES, MOST_SAMPLES = 1000, 65_536


@dataclass(frozen=True)
class Varied:
    """A shock or, with `file`, a header. `width` is a half-range or, for a normal, a standard deviation:
    a fraction of the base's value if `relative`. In a sequence, a shock is one of a `path`."""

    file: str | None
    part: Slice
    distribution: str
    width: float
    relative: bool
    independent: bool
    path: str = ""

    def change(self, deviation: float) -> tuple[str, ShockChange | DataChange]:
        """The column of the summary, and the change, at this many widths from the base."""
        amount = self.width * deviation
        by = Adjustment("scale", 1 + amount) if self.relative else Adjustment("add", amount)
        if self.file is None:
            whose = f"policies.{self.path}." * (self.path not in ("", "baseline"))
            shock = ShockChange(self.part, by, self.path, span=self.part.span)
            return f"{whose}adjust_shocks.{self.part}.{by.operation}", shock
        change = DataChange(self.file, self.part, by, span=self.part.span)
        return f"data.{self.file}.{self.part}.{by.operation}", change


@dataclass(frozen=True)
class Sensitivity:
    method: str
    varied: tuple[Varied, ...]
    samples: int = 64
    seed: int = 0


def read_sensitivity(node: Node, policies: Collection[str] | None = None) -> Sensitivity:
    """A sequence's own analysis is given the names of its `policies`."""
    given = nodes.fields(node, "sensitivity", ("method", "samples", "seed", "vary"))
    method = nodes.choice(given.get("method", Scalar("stroud")), "method", ("stroud", "sobol"))
    counts = {}
    for key, least, most in (("samples", 2, MOST_SAMPLES), ("seed", 0, 2**32 - 1)):
        if key in given and method == "stroud":
            hint = "It makes two runs for each thing that varies. Remove this, or choose method: sobol."
            raise InputError(f"Stroud's quadrature takes no {key}", given[key].span, hint)
        if key in given:
            counts[key] = nodes.whole_number(given[key], key, least, most)
    if counts.get("samples", 2).bit_count() > 1:
        raise nodes.mismatch(
            given["samples"], "samples", "a power of 2", "Sobol points are balanced only then."
        )
    if not (entries := nodes.entries(given.get("vary", Scalar("")), "vary")):
        raise InputError(
            "the sensitivity analysis varies nothing", node.span, "Add vary: {shocks.tm: {percent: 50}}."
        )
    return Sensitivity(method, tuple(_varied(*entry, policies) for entry in entries), **counts)


def _varied(key: Scalar, node: Node, policies: Collection[str] | None) -> Varied:
    (first, *rest), path = dotted(key), "" if policies is None else "baseline"
    if policies is not None and nodes.fold(first.text) == "policies":
        names = {nodes.fold(name): name for name in policies}
        if len(rest) != 3 or nodes.fold(rest[0].text) not in names or nodes.fold(rest[1].text) != "shocks":
            hint = f"Write policies.NAME.shocks.VARIABLE. The policies are {', '.join(policies) or 'none'}."
            raise InputError(f"cannot vary {key.text}", key.span, hint)
        path, (first, *rest) = names[nodes.fold(rest[0].text)], rest[1:]
    if (nodes.fold(first.text), len(rest)) == ("shocks", 1):
        file, part = None, parse_slice(rest[0].text, key.span)
    elif (nodes.fold(first.text), len(rest)) == ("data", 2):
        file, part = rest[0].text, parse_header_slice(rest[1])
    else:
        raise InputError(f"cannot vary {key.text}", key.span, "Write shocks.VARIABLE or data.FILE.HEADER.")
    given = nodes.fields(node, key.text, ("distribution", "percent", "amount", "components"))
    if len(widths := [name for name in ("percent", "amount") if name in given]) != 1:
        raise InputError(f"{key.text} needs either percent or amount, to say how far it varies", key.span)
    if (width := nodes.number(given[widths[0]], widths[0])) <= 0:
        raise nodes.mismatch(given[widths[0]], widths[0], "above 0")
    distribution = nodes.choice(given.get("distribution", Scalar("uniform")), "distribution", DEVIATIONS)
    how = nodes.choice(given.get("components", Scalar("together")), "components", ("together", "independent"))
    relative = "percent" in given
    return Varied(
        file, part, distribution, width / 100 if relative else width, relative, how == "independent", path
    )


def sensitivity_runs(
    study: Sensitivity, model: Model, bases: Mapping[str, Sequence[Simulation]]
) -> list[Run]:
    """Everything that varies is first tried, so that a misspelt name costs no runs.

    `bases` has the base alone under no name, or else the years of each path.
    """
    sources, tried = list[Varied](), dict[int, Prepared]()
    for varied in study.varied:
        years = bases[varied.path][: None if varied.file is None else 1]
        found: dict[Slice, Varied] = {}
        for base in {
            tuple(str(shock.target) for shock in year.shocks): year for year in reversed(years)
        }.values():
            if id(base) not in tried:
                tried[id(base)] = _trial(
                    model, base, [one for one in study.varied if one.path == varied.path], base is years[0]
                )
            found |= {source.part: source for source in _sources(varied, tried[id(base)])}
        if not found and varied.path and varied.file is None:
            hint = "A policy's own shock is named as in policies.NAME.shocks.VARIABLE."
            raise InputError(
                f"{varied.path} has no shock to {varied.part} in any year", varied.part.span, hint
            )
        if not found:
            message = f"{varied.part} is zero in the base, so it cannot vary by a percentage"
            raise InputError(message, varied.part.span, "Give an amount.")
        sources += found.values()
    if len(sources) > MOST_SOURCES:
        message = f"{len(sources):,} things vary independently, and the limit is {MOST_SOURCES:,}"
        raise InputError(message, hint="Vary smaller slices, or their components together.")
    distributions = [source.distribution for source in sources]
    points = (
        stroud(distributions) if study.method == "stroud" else sobol(distributions, study.samples, study.seed)
    )
    runs = []
    for number, point in enumerate(points.tolist(), 1):
        changes = [source.change(deviation) for source, deviation in zip(sources, point, strict=True)]
        settings: dict[str, Cell] = {}
        for column, change in changes:
            settings[column + "'" * (column in settings)] = change.adjustment.amount
        runs.append(
            Run(f"{study.method}-{number:04}", settings, changes=tuple(change for _, change in changes))
        )
    return runs


@np.errstate(all="ignore")
def _trial(model: Model, base: Simulation, varied: list[Varied], first: bool) -> Prepared:
    """A later year is tried on the first year's data, which is enough to tell its components."""
    model, base = adapt(model, base)
    neutral = [one.change(0.0)[1] for one in varied]
    trial = replace(
        base,
        adjust_shocks=base.adjust_shocks + tuple(c for c in neutral if isinstance(c, ShockChange)),
        data=base.data + tuple(c for c in neutral if isinstance(c, DataChange) and first),
        subtotals=() if varied[0].path else base.subtotals,
    )
    return prepare(model, trial, Messages())


def _sources(varied: Varied, prepared: Prepared) -> list[Varied]:
    """What varies on its own. A zero has no percentage to vary by."""
    components = (
        _shock_components(varied, prepared) if varied.file is None else _data_components(varied, prepared)
    )
    sources = []
    for part in components:
        if not varied.independent:
            return [varied]
        sources.append(replace(varied, part=replace(part, span=varied.part.span)))
    return sources


def _shock_components(varied: Varied, prepared: Prepared) -> Iterator[Slice]:
    program, experiment = prepared.program, prepared.experiment
    selector = Selector(prepared.model, program.database)
    positions = selector.select(varied.part).flat
    if varied.relative and not varied.path:
        positions = positions[experiment.shocks[positions] != 0]
    else:
        shocks = program.simulation.shocks
        named = [selector.shocked(s).flat for s in shocks]
        positions = positions[
            experiment.exogenous[positions] & np.isin(positions, np.concatenate([[], *named]))
        ]
    for position in positions:
        yield parse_slice(experiment.variables.name(position))


def _data_components(varied: Varied, prepared: Prepared) -> Iterator[Slice]:
    inputs, part = prepared.program.inputs, varied.part
    bound = bind(inputs.model, prepared.program.simulation.files)
    headers = inputs.headers(
        next(name for name in bound if name.lower() == str(varied.file).lower()), part.span
    )
    header = headers[part.name.upper()]
    axes = labelled_axes(header)
    for index in product(*chosen_positions(header, part, headers)):
        if header.values[index] or not varied.relative:
            elements = tuple(Element(labels[k]) for (_, labels), k in zip(axes, index, strict=True))
            yield Slice(part.name, elements or None)
