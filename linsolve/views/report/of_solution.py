"""The report of one solution."""

import math
from collections.abc import Iterator

import numpy as np

from linsolve.simulation.simulation import Slice
from linsolve.solution.constraint import STATES, Constraint
from linsolve.solution.facts import summary_facts
from linsolve.solution.record import Result, is_stored
from linsolve.solution.shocks import caveat, shocks_of
from linsolve.solution.solution import Solution
from linsolve.views.columns import declared, number
from linsolve.views.headline import headline_slices
from linsolve.views.plot.chart import Chart
from linsolve.views.plot.grid import Options
from linsolve.views.plot.of_solution import solution_chart
from linsolve.views.report.markup import Markup, bullets, facts, folded, note, opener, table, tag
from linsolve.views.report.of_contributions import contributions
from linsolve.views.report.of_headline import component_link, headline
from linsolve.views.report.of_scenarios import scenarios
from linsolve.views.report.page import Page
from linsolve.views.report.sheets import key_of
from linsolve.views.report.svg import gallery
from linsolve.views.report.viewer import Request, ViewedRun, Viewer
from linsolve.views.summary import UNITS, largest_results
from tablo.tree.roles import role_in_name

CHARTS = 6
_BARS = 12
_CHANGES = 50


def solution_page(solution: Solution, name: str, request: Request) -> Page:
    rows = dict(summary_facts(solution))
    page = Page(solution.description, name, warnings_of(solution), caveat=caveat(solution))
    targets = leading(solution, request)
    notices = (
        [folded(f"Notices ({len(solution.notices)})", bullets(solution.notices))] if solution.notices else []
    )
    page.add("Headline results", *headline({"value": solution}))
    page.add("Summary", facts(rows.items()), *notices, *([] if request.names else _largest(solution)))
    page.add("Scenarios", *scenarios(solution))
    page.add("Shocks", *shocks(solution))
    page.add("Closure", *closure(solution))
    page.add("Charts", *gallery([_chart(solution, target) for target in targets]))
    page.add("Subtotals", *_subtotals(solution, targets))
    page.add("Contributions", *contributions(solution))
    page.add("Constraints", *_constraints(solution))
    page.add("Accuracy", *_accuracy(solution, rows["Accuracy"]))
    Viewer([ViewedRun(name, solution)], request).fill(page)
    page.add("Inputs", *inputs(solution))
    return page


def warnings_of(solution: Solution) -> list[str]:
    poor = [f"Accuracy is {dict(summary_facts(solution))['Accuracy']}"] if solution.accuracy.poor else []
    return [*poor, *solution.warnings]


def leading(solution: Solution, request: Request) -> list[Slice]:
    """What to chart: the variables that the user named, or else the headline results, or else those that move most."""
    named = [target for target in request.names if target.name in solution]
    targets = named if request.names else headline_slices(solution)
    if not targets and not request.names:
        targets = [Slice(result.name) for result in notable(solution)]
    results = [(target, solution[target.name]) for target in targets]
    return [target for target, result in results if result.values.size and is_stored(result)][: 2 * CHARTS]


def _own(solution: Solution) -> list[Result]:
    return [result for result in solution.results.values() if not role_in_name(result.name)]


def notable(solution: Solution) -> list[Result]:
    """The variables that move most. Those with few components say more, and a twin of another says nothing."""
    moved = [
        (result, abs(result.values.flat[i])) for result, i in largest_results(solution, len(solution.results))
    ]
    ranked = [result for result, size in moved if size > 1e-6] or [result for result, _ in moved]
    ranked.sort(key=lambda result: (len(result.sets) != 1, len(result.sets) > 2))
    chosen: list[Result] = []
    for result in ranked:
        if len(chosen) < CHARTS and not any(_twins(result, other) for other in chosen):
            chosen.append(result)
    return chosen


def _twins(one: Result, other: Result) -> bool:
    if one.sets != other.sets or not one.sets:
        return False
    return bool(np.linalg.norm(one.values - other.values) < 0.2 * np.linalg.norm(one.values))


def _largest(solution: Solution) -> list[Markup]:
    rows = [
        (component_link(solution, r, i), number(r.values.flat[i]), UNITS[r.kind], r.label)
        for r, i in largest_results(solution)
    ]
    return [table(["largest results", "value", "unit", "label"], rows, numeric=[1])] if rows else []


def _chart(solution: Solution, target: Slice) -> Chart:
    chart = solution_chart(solution, target, Options())
    if chart.panels[0].kind == "lines" or solution.uncertainty:
        return chart
    return solution_chart(solution, target, Options("bars", top=_BARS))


def _link(owner: Result | Constraint) -> Markup:
    kind = "constraint" if isinstance(owner, Constraint) else "variable"
    return opener(declared(owner.name, owner.sets), key_of(owner.name, kind))


def _part(solution: Solution, result: Result, chosen: np.ndarray) -> str:
    """Some components of a variable, as a slice where they make one."""
    count = int(np.count_nonzero(chosen))
    if count == chosen.size:
        return f"all {count:,}" if count > 1 else "1"
    used = [np.unique(index) for index in np.nonzero(chosen)]
    arguments = []
    for name, kept in zip(result.sets, used, strict=True):
        elements = tuple(solution.sets[name][i] for i in kept)
        named = [key for key in (name, *solution.sets) if solution.sets[key] == elements]
        arguments += [f'"{elements[0]}"'] if len(elements) == 1 else named[:1]
    whole = len(arguments) == chosen.ndim and math.prod(map(len, used)) == count
    return f"{count:,} of {chosen.size:,}" + (f": {result.name}({','.join(arguments)})" if whole else "")


def closure(solution: Solution) -> list[Markup]:
    results = [result for result in _own(solution) if result.exogenous.any()]
    if not results:
        return [note("No variable is exogenous.")]
    rows = [(_link(r), _part(solution, r, r.exogenous), r.label) for r in results]
    listed = table(["exogenous variable", "components", "label"], rows)
    return [
        folded(f"{len(rows)} variables are exogenous, wholly or in part", listed)
        if len(rows) > 12
        else listed
    ]


def shocks(solution: Solution) -> list[Markup]:
    found = shocks_of(solution)
    if not found:
        return [
            note(
                "This file does not record the shocks."
                if found is None
                else "No variable of the model is shocked."
            )
        ]
    rows = [
        (
            opener(one.target, one.result.name),
            f"{one.count:,}" + " of them" * (not one.whole),
            " to ".join(dict.fromkeys(map(number, (one.low, one.high)))),
            UNITS[one.result.kind],
            one.result.label,
        )
        for one in found
    ]
    over = [note("A range covers all scenarios.")] if solution.uncertainty else []
    return [table(["variable", "components", "shock", "unit", "label"], rows, numeric=[1, 2]), *over]


def _subtotals(solution: Solution, targets: list[Slice]) -> list[Markup]:
    if not solution.subtotal_names:
        return []
    options = Options("subtotals", top=_BARS)
    split = [target for target in targets if solution[target.name].subtotals is not None]
    charts = [solution_chart(solution, target, options) for target in split[:4]]
    return [note('In any grid, the menu "Show" has each subtotal.'), *gallery(charts)]


def _constraints(solution: Solution) -> Iterator[Markup]:
    constraints = list(solution.constraints.values())
    if not constraints:
        return
    changes = [(c, int(i)) for c in constraints for i in np.flatnonzero(c.state != c.initial_state)]
    counts = [
        (
            _link(c),
            c.variable,
            *(f"{np.count_nonzero(c.state == code):,}" for code in STATES),
            f"{np.count_nonzero(c.state != c.initial_state):,}",
            c.label,
        )
        for c in constraints
    ]
    yield table(["constraint", "variable", *STATES.values(), "changed", "label"], counts, numeric=range(2, 6))
    if changes:
        rows = [
            (
                solution.component(c, i),
                *(STATES[state.flat[i]] for state in (c.initial_state, c.state)),
                *(number(values.flat[i]) for values in (c.slack, c.shadow_price)),
            )
            for c, i in changes[:_CHANGES]
        ]
        listed = table(["component", "before", "after", "slack", "shadow price"], rows, numeric=[3, 4])
        more = (
            f" (the first {_CHANGES}; each constraint's grid has the rest)" if len(changes) > _CHANGES else ""
        )
        yield folded(f"{len(changes):,} changes of state{more}", listed) if len(rows) > 8 else listed
    drawn = [c for c in constraints if c.state.size]
    drawn.sort(key=lambda c: not (c.state != c.initial_state).any())
    yield from gallery(
        [solution_chart(solution, Slice(c.name), Options("constraint")) for c in drawn[:CHARTS]]
    )


def _accuracy(solution: Solution, summary: str) -> Iterator[Markup]:
    accuracy = solution.accuracy
    rows = [("Results", summary)]
    if math.isfinite(accuracy.residual):
        rows.append(("Residual", f"{accuracy.residual:.1e}"))
    yield facts(rows)
    if any(counts := accuracy.figures):
        labels = [*map(str, range(len(counts) - 1)), f"{len(counts) - 1} or more"]
        first = next(i for i, count in enumerate(counts) if count)
        row = ["endogenous results", *(f"{count:,}" for count in counts[first:])]
        yield table(["accurate figures", *labels[first:]], [row], numeric=range(1, len(row)))


def inputs(solution: Solution) -> Iterator[Markup]:
    for title, text in (("Simulation", solution.simulation_text), ("Model", solution.model_text)):
        if text.strip():
            yield folded(title, tag("pre", text))
    if solution.checksums:
        yield folded("Data files", table(["logical file", "checksum"], solution.checksums.items()))
