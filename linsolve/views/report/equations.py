"""Pack each run's equations, and the values of their terms, as far as the page has room."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field

from linsolve.errors import LinsolveError
from linsolve.solution.record import Record
from linsolve.solution.short_names import listed
from linsolve.views.columns import declared
from linsolve.views.report.arrays import Store
from linsolve.views.report.sheets import key_of
from linsolve.views.report.workings import TermValues, WorkedStatement, Workings

BUDGET = 1_500_000
"""Numbers that terms may add to a page."""


def reason(error: LinsolveError) -> str:
    return f"{error.message}. {error.hint or ''}".strip()


@dataclass
class Library:
    """A book has the equations of one run. `listing` has those of all, for the search."""

    store: Store
    wanted: Callable[[list[WorkedStatement]], list[WorkedStatement]]
    listing: dict[str, dict[str, str]] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    _room: int = 0

    def books(self, runs: Mapping[str, tuple[Record, Workings]]) -> dict[str, dict[str, object]]:
        """Every run's starting data come before any run's updated data."""
        self._room = BUDGET
        books: dict[str, dict[str, object]] = {}
        whole, lacking = {}, {}
        for label, (solution, workings) in runs.items():
            try:
                statements = self.wanted(list(workings.statements()))
            except LinsolveError as error:
                books[label] = {"missing": f"The page has no equations, because {reason(error)}"}
                continue
            try:
                workings.require_values()
                values = self._values(statements, False)
            except LinsolveError as error:
                text = f"The terms have no values, because {reason(error)}"
                values = {one.name: {"missing": text} for one in statements}
            else:
                if skipped := [one.name for one in statements if one.name not in values]:
                    lacking[label] = skipped
                elif any(one.linear for one in statements) and (
                    solution.updated_coefficients or solution.ends
                ):
                    whole[label] = statements, values
            books[label] = {"starting": self._book(solution, statements, values)}
        for label, (statements, values) in whole.items():
            linear = [one for one in statements if one.linear]
            if self._room > max(BUDGET // 4, *(one.cost for one in linear)):
                books[label]["updated"] = self._book(
                    runs[label][0], statements, values | self._values(linear, True)
                )
        if lacking:
            names = list(dict.fromkeys(name for some in lacking.values() for name in some))
            where = f" in {listed(list(lacking))}" if len(runs) > 1 else ""
            self.left_out.append(
                f"To keep the page small, it lacks the values of the terms of {listed(names)}{where}. "
                "linsolve explain gives them."
            )
        return books

    def _values(self, statements: list[WorkedStatement], updated: bool) -> dict[str, dict[str, object]]:
        found: dict[str, dict[str, object]] = {}
        for one in sorted(statements, key=lambda one: one.cost):
            if one.cost > self._room:
                break
            before = self.store.numbers
            try:
                found[one.name] = self._packed(one.evaluate(updated))
            except LinsolveError as error:
                found[one.name] = {"missing": f"The terms have no values, because {reason(error)}"}
            self._room -= self.store.numbers - before
        return found

    def _packed(self, values: TermValues) -> dict[str, object]:
        array = self.store.array
        rows = [
            {
                "text": row.text,
                "role": row.role,
                "over": row.over,
                "values": [None if one is None else array(one) for one in row.values],
                "named": [(text, list(map(array, some))) for text, some in row.named.items()],
            }
            for row in values.rows
        ]
        return {
            "columns": values.columns,
            "rows": rows,
            "note": values.note,
            "holds": None if values.holds is None else array(values.holds),
            "weight": values.weight and (*values.weight[:2], array(values.weight[2])),
        }

    def _book(
        self, solution: Record, statements: list[WorkedStatement], values: dict[str, dict[str, object]]
    ) -> int:
        too_large = {
            "missing": "To keep the page small, it lacks the values of these terms. linsolve explain gives them."
        }
        equations = []
        for one in statements:
            heading = {
                "key": key_of(one.name, "equation"),
                "name": one.name,
                "title": declared(one.name, [name for _, name in one.indices]),
                "label": one.label,
                "kind": "equation",
            }
            self.listing.setdefault(one.name, heading)
            mentions = [
                asdict(mention) | {"key": key_of(mention.name, mention.kind)} for mention in one.mentions
            ]
            text = {key: getattr(one, key) for key in ("place", "text", "linear", "indices")}
            equations.append(heading | text | {"mentions": mentions} | values.get(one.name, too_large))
        deviation = solution.ends and solution.ends.kind == "deviation"
        sides = ("baseline", "policy") if deviation else ("starting data", "updated data")
        return self.store.json({"sets": list(solution.sets.items()), "sides": sides, "equations": equations})
