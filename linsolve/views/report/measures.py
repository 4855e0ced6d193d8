"""The arrays that one run has for a variable or a constraint."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from linsolve.solution.by_scenario import expectation
from linsolve.solution.constraint import STATES, Constraint
from linsolve.solution.record import Record, Result
from linsolve.solution.scenarios import Uncertainty
from linsolve.views.plot.grid import unit_of
from linsolve.views.report.sheets import Measure
from linsolve.views.report.workings import WorkedCoefficient

Layers = Iterator[tuple[Measure, np.ndarray]]
EXPECTED = "(expected)"
_CONTRIBUTIONS = 50
# By default a result is right to its sixth figure, or to the sixth decimal if it is below 1.
_NOISE = 1e-6


def _change(result: Result) -> Measure:
    return Measure(unit_of(result, False), "result", "shown" if result.kind == "change" else None, _NOISE)


def _level(title: str) -> Measure:
    """Only the user knows whether it is a quantity, which has a total, or a price."""
    return Measure(title, "level", "offered")


def result_layers(solution: Record, result: Result) -> Layers:
    change = _change(result)
    yield change, result.values
    if result.subtotals is not None:
        for name, part in zip(solution.subtotal_names, result.subtotals, strict=True):
            yield replace(change, title=f"[{name}]"), part
    for when, values in (("initial", result.initial), ("final", result.final)):
        if values is not None:
            yield _level(f"{when} {result.level}"), values
    for k, levels in enumerate(solution.equilibria.get(result.level or "", ()), 1):
        yield _level(f"equilibrium {k}"), levels
    if (found := solution.contributions) and result.name in found.shocks:
        for name, part in zip(found.names[:_CONTRIBUTIONS], found.shocks[result.name], strict=False):
            yield Measure(contribution_title(name), name, "shown", optional=1), part
    if not np.isnan(result.error).all() and not result.exogenous.all():
        yield Measure("estimated error", optional=2, figures=2), result.error
    yield Measure("closure", words={0: "endogenous", 1: "exogenous"}), result.exogenous


def contribution_title(name: str) -> str:
    return f"contribution to {name}"


def scenario_layers(solution: Record, tree: Uncertainty, result: Result) -> Layers:
    """With a first axis, of the expectation and then each scenario."""
    shape, level = (1 + len(tree.scenarios), *result.values.shape), result.level or ""

    def widened(view: str, values: np.ndarray) -> np.ndarray:
        if view == "mean_value":
            return np.broadcast_to(values, shape)
        return np.concatenate([expectation(tree, view, values)[None], values])

    for view in sorted(tree.views, key=lambda view: view != "hedged"):
        results, final = tree.views[view].results, tree.views[view].final
        layers = [(_change(result), widened(view, results[result.name]))] if result.name in results else []
        if view == "hedged" and result.initial is not None:
            layers.append((_level(f"initial {level}"), np.broadcast_to(result.initial, shape)))
        if level in final:
            layers.append((_level(f"final {level}"), widened(view, final[level])))
        for measure, values in layers:
            other = replace(measure, title=f"{measure.title}, {view}", optional=1)
            yield measure if view == "hedged" else other, values
    if level in tree.stage:
        yield Measure("stage"), np.broadcast_to(tree.stage[level], shape)
    for measure, values in result_layers(solution, result):
        if measure.words:
            yield measure, np.broadcast_to(values, shape)


def constraint_layers(c: Constraint) -> Layers:
    yield Measure(f"final {c.variable}", "price"), c.shadow_price
    yield Measure(f"initial {c.variable}", "price"), c.initial_shadow_price
    yield Measure("final slack", "slack"), c.slack
    yield Measure("initial slack", "slack"), c.initial_slack
    yield Measure("final state", words=STATES), c.state
    yield Measure("initial state", words=STATES), c.initial_state
    for title, bound in (("lower bound", c.lower), ("upper bound", c.upper)):
        if np.isfinite(bound).any():
            yield Measure(title), bound


def coefficient_layers(one: WorkedCoefficient) -> Layers:
    measure = Measure("", "value", "shown" if one.data else "offered")
    for title, values in (("before", one.before), ("after", one.after)):
        if values is not None:
            yield replace(measure, title=title), values
