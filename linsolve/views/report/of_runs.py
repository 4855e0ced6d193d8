"""The report of several solutions, side by side."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from linsolve.errors import InputError
from linsolve.solution.facts import summary_facts
from linsolve.solution.shocks import caveat
from linsolve.solution.short_names import listed
from linsolve.solution.solution import Solution
from linsolve.views.grids.chart import runs_chart
from linsolve.views.grids.labelled import of_solution, part_of
from linsolve.views.grids.stack import stack
from linsolve.views.plot.chart import Chart
from linsolve.views.plot.grid import Options
from linsolve.views.report.markup import Markup, folded, table, tag
from linsolve.views.report.of_headline import headline
from linsolve.views.report.of_solution import closure, inputs, leading, shocks, warnings_of
from linsolve.views.report.page import Page
from linsolve.views.report.svg import gallery
from linsolve.views.report.viewer import Request, ViewedRun, Viewer


def runs_page(runs: Mapping[str, Solution], request: Request) -> Page:
    def each(section: Callable[[Solution], Iterable[Markup]]) -> list[Markup]:
        return [folded(label, *section(solution)) for label, solution in runs.items()]

    warnings = [f"{label}: {text}" for label, solution in runs.items() for text in warnings_of(solution)]
    page = Page(f"{listed(list(runs))}, side by side", f"{len(runs)} runs", warnings)
    facts = [
        {
            "Description": f"{solution.description.strip()} {caveat(solution)}".strip(),
            **dict(summary_facts(solution)),
        }
        for solution in runs.values()
    ]
    titles = dict.fromkeys(title for one in facts for title in one)
    rows = [(title, *(one.get(title, "") for one in facts)) for title in titles]
    page.add("Headline results", *headline(runs))
    page.add("Summary", tag("div", table(["", *runs], rows), class_="wrapped"))
    page.add("Shocks", *(part for label, one in runs.items() for part in (tag("h3", label), *shocks(one))))
    page.add("Charts", *gallery(list(_charts(runs, request, page))))
    page.add("Closure", *each(closure))
    Viewer([ViewedRun(label, solution) for label, solution in runs.items()], request).fill(page)
    page.add("Inputs", *each(inputs))
    return page


def _charts(runs: Mapping[str, Solution], request: Request, page: Page) -> Iterator[Chart]:
    first, labels = next(iter(runs.values())), list(runs)
    for target in leading(first, request):
        try:
            arrays = {run: of_solution(one, target.name) for run, one in runs.items() if target.name in one}
            yield runs_chart(part_of(stack(arrays, [("run", labels)], labels), target), first, Options(top=8))
        except InputError as error:
            page.left_out.append(f"There is no chart of {target}: {error.message}.")
