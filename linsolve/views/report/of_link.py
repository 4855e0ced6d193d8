"""The report of a link."""

from collections.abc import Iterator

import numpy as np

from linsolve.solution.facts import link_facts
from linsolve.solution.link_record import LinkRecord
from linsolve.views.link_tables import LinkTable, blend_table, has_welfare, topic_tables
from linsolve.views.plot.of_link import left_out, topic_charts
from linsolve.views.report.markup import Markup, bullets, facts, folded, note, table, tag
from linsolve.views.report.page import Page
from linsolve.views.report.svg import gallery

_OPEN_ROWS, _CELLS = 20, 20_000


def link_page(linked: LinkRecord, name: str) -> Page:
    page = Page(linked.description, name, list(linked.warnings), left_out(linked))

    def section(topic: str) -> Iterator[Markup]:
        yield from gallery(topic_charts(linked, topic))
        for one in topic_tables(linked, topic):
            rows = max(1, _CELLS // len(one.columns))
            if rows < len(one.key):
                page.left_out.append(
                    f'To keep the page small, "{one.title}" stops after {rows:,} rows. '
                    "linsolve show and linsolve export give them all."
                )
            yield from _table(one.only(np.arange(len(one.key))[:rows]))

    notices = [folded(f"Notices ({len(linked.notices)})", bullets(linked.notices))] if linked.notices else []
    page.add("Summary", facts(link_facts(linked)), *notices)
    page.add("Prices", *section("prices"))
    page.add("Trade", *section("exports"), *(_table(blend_table(linked)) if linked.blends else ()))
    if has_welfare(linked):
        page.add("Welfare", *section("welfare"))
    page.add("Convergence", *section("history"))
    if linked.link_text.strip():
        page.add("Inputs", folded("Link file", tag("pre", linked.link_text)))
    page.sections["Summary"] += [tag("p", text, class_="left-out") for text in page.left_out]
    return page


def _table(one: LinkTable) -> list[Markup]:
    cells = zip(*([cell.strip() for cell in column.cells] for column in one.columns), strict=True)
    numeric = [i for i, column in enumerate(one.columns) if column.numeric]
    parts = [table([column.title for column in one.columns], cells, numeric), *map(note, one.notes)]
    return [folded(one.title, *parts)] if len(one.key) > _OPEN_ROWS else [tag("h3", one.title), *parts]
