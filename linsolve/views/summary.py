"""A solution in a few lines, for people and for scripts."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np

from linsolve.solution.facts import count_components, summary_facts
from linsolve.solution.record import Result
from linsolve.solution.shocks import Shocked, caveat, changed_settings, shocks_of
from linsolve.solution.short_names import listed
from linsolve.solution.solution import Solution
from linsolve.views.columns import Column, finite, lay_out, number, numbers, pairs
from linsolve.views.constraint_summary import constraint_lines, constraint_records
from linsolve.views.equilibria import equilibrium_lines
from linsolve.views.headline import headline_results
from linsolve.views.scenario_summary import scenario_lines, scenario_record
from tablo.tree.roles import role_in_name

UNITS = {"percent": "%", "change": "change"}
_HEADLINE_ROWS, _SHOCK_ROWS = 50, 20


def largest_results(solution: Solution, count: int = 8) -> list[tuple[Result, int]]:
    """The largest endogenous component of each variable, as a flat position; the largest variables first.

    Ordinary changes are in units of their own, so they come after the percentages.
    """
    found = []
    for result in solution.results.values():
        sizes = np.where(result.exogenous | np.isnan(result.values), 0.0, np.abs(result.values))
        if sizes.any() and not role_in_name(result.name):
            position = int(sizes.argmax())
            # Rounded, so that equal results keep their declared order.
            size = float(f"{sizes.flat[position]:.6g}")
            found.append(((result.kind != "percent", -size), result, position))
    found.sort(key=lambda entry: entry[0])
    return [(result, position) for _, result, position in found[:count]]


def _result_lines(solution: Solution, components: list[tuple[Result, int]]) -> Iterator[str]:
    columns = [
        Column("", [solution.component(result, position) for result, position in components]),
        numbers("", [result.values.flat[position] for result, position in components]),
        Column("", [UNITS[result.kind] for result, _ in components]),
        Column("", [" ".join(result.label.split()) for result, _ in components]),
    ]
    return lay_out(columns, indent="  ")


def _headline_lines(solution: Solution, headline: list[tuple[Result, list[int]]]) -> Iterator[str]:
    shown, cut = [], []
    for result, positions in headline:
        kept = np.sort(np.argsort(-np.abs(result.values.flat[positions]), kind="stable")[:_HEADLINE_ROWS])
        shown += [(result, positions[k]) for k in kept]
        if more := len(positions) - len(kept):
            cut.append(f"  and {more:,} smaller of {result.name}")
    yield from (*_result_lines(solution, shown), *cut)


def _shock_lines(shocks: list[Shocked]) -> Iterator[str]:
    shown = shocks[:_SHOCK_ROWS]
    columns = [
        Column("", [one.target if one.whole else f"{one.count:,} of {one.target}" for one in shown]),
        Column("", [" to ".join(dict.fromkeys(map(number, (one.low, one.high)))) for one in shown], True),
        Column("", [UNITS[one.result.kind] for one in shown]),
        Column("", [" ".join(one.result.label.split()) for one in shown]),
    ]
    yield from lay_out(columns, indent="  ") if shown else ["  none"]
    if rest := shocks[_SHOCK_ROWS:]:
        yield f"  and more of {listed(list(dict.fromkeys(one.result.name for one in rest)))}"


def summary_lines(solution: Solution, *paths: Path) -> Iterator[str]:
    if solution.description:
        yield from filter(None, (solution.description.strip(), caveat(solution)))
        yield ""
    yield from pairs([*summary_facts(solution), *(("Solution", str(path)) for path in paths)])
    results = "expected results" if solution.uncertainty else "results"
    if headline := headline_results(solution):
        yield from ("", f"Headline {results}", *_headline_lines(solution, headline))
    if (shocks := shocks_of(solution)) is not None and solution.results:
        yield from ("", "Shocks", *_shock_lines(shocks))
    if largest := largest_results(solution):
        yield from ("", f"Largest {results}", *_result_lines(solution, largest))
    yield from equilibrium_lines(solution)
    yield from scenario_lines(solution)
    yield from constraint_lines(solution)
    if solution.warnings:
        yield from ("", *(f"WARNING: {text}" for text in solution.warnings))


def summary_record(solution: Solution, *paths: Path) -> dict[str, object]:
    """The summary as values for JSON."""

    def plain(value: object) -> object:
        return finite(np.asarray(value).tolist())

    def entry(result: Result, position: int) -> dict[str, object]:
        name = solution.component(result, position)
        return {"component": name, "kind": result.kind, "value": plain(result.values.flat[position])}

    return {
        "status": "not solved" if solution.accuracy.failed else "solved",
        "file": str(paths[0]) if paths else None,
        "description": solution.description,
        "method": solution.method,
        "equations": int(solution.equations),
        "variables": len(solution.results),
        "components": count_components(solution),
        "passes": int(solution.passes),
        "accuracy": {name: plain(value) for name, value in asdict(solution.accuracy).items()},
        "timings": solution.timings,
        "subtotals": solution.subtotal_names,
        "contributions": solution.contributions.names if solution.contributions else (),
        "changed": changed_settings(solution),
        "shocks": [
            {
                "slice": one.target,
                "kind": one.result.kind,
                "count": one.count,
                "low": one.low,
                "high": one.high,
            }
            for one in shocks_of(solution) or ()
        ],
        "headline": [entry(result, i) for result, positions in headline_results(solution) for i in positions],
        "largest": [entry(result, i) for result, i in largest_results(solution)],
        "constraints": constraint_records(solution),
        "equilibria": {name: levels.tolist() for name, levels in solution.equilibria.items()},
        "uncertainty": scenario_record(solution),
        "warnings": solution.warnings,
        "notices": solution.notices,
    }
