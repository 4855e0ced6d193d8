"""How to read an equation's table: the titles of its columns, and the notes that go with it."""

from collections.abc import Iterator

from linsolve.database.sets import listing
from linsolve.explain.between import SIDES, Between, is_deviation
from linsolve.explain.find import Relation
from linsolve.explain.rebuild import Rebuilt
from linsolve.solution.record import Record

RERUN = "The baseline here is the rerun, which has the policy's closure but not its shocks."


def level_titles(solution: Record) -> tuple[str, str]:
    return SIDES["deviation" if is_deviation(solution) else "cumulative"].titles


def coefficient_titles(solution: Record) -> tuple[str, str]:
    return SIDES["deviation"].titles if is_deviation(solution) else ("before", "after")


def reading_notes(
    rebuilt: Rebuilt | Between, relation: Relation, linear: bool, updated: bool, option: str = ""
) -> Iterator[str]:
    """`option` is how the reader can ask for the other side's coefficients."""
    solution, apart = rebuilt.solution, rebuilt.set_apart(relation) if isinstance(rebuilt, Between) else []
    kind = solution.ends.kind if solution.ends else "run"
    if linear:
        first, second, other = _COEFFICIENTS[kind]
        hint = f" ({option} uses {other})" if option and not updated else ""
        yield f"Terms are {second if updated else first}{hint}."
    else:
        yield f"Terms are in levels, {_LEVELS[kind]}."
    if kind == "deviation":
        yield RERUN
    if linear:
        yield from _LEFT_OVER[kind]
    elif solution.subtotal_names:
        yield "Subtotals share out the change, for the terms that are linear in the levels."
    if apart:
        one = len(apart) == 1
        fixed = (
            f"{listing(apart)} {'is' if one else 'are'} fixed within a year, but {'differs' if one else 'differ'} "
            f"between {' and '.join(SIDES[kind].names)}."
        )
        if linear:
            yield f"{fixed} No term shows the effect of that."
        else:
            yield f"{fixed} Each side uses its own{', and no subtotal has that part' * bool(solution.subtotal_names)}."


_LEVELS = {
    "run": "before and after the simulation",
    "deviation": "in the baseline and in the policy, both at the end of the year",
    "cumulative": "at the start of the first year and at the end of this year",
}
_COEFFICIENTS = {
    "run": (
        "the results times the coefficients of the starting data",
        "the results times the coefficients of the updated data",
        "the final data",
    ),
    "deviation": (
        "the deviations times the baseline's coefficients at the end of the year",
        "the deviations times the policy's coefficients at the end of the year",
        "the policy's",
    ),
    "cumulative": (
        "the cumulative results times the coefficients at the start of the first year",
        "the cumulative results times the coefficients at the end of this year",
        "this year's",
    ),
}
_LEFT_OVER = {
    "run": [
        "Over several steps coefficients move and percent changes compound, so something may be left over."
    ],
    "deviation": [
        "The equation holds for each step of each path, but need not hold for deviations, which build up over the years.",
        "What is left over comes from coefficients that differ by path and by year, and from compounding. It is no error.",
    ],
    "cumulative": [
        "The equation holds for each step of each year, but need not hold for results that build up over the years.",
        "What is left over comes from coefficients that differ by year, and from compounding. It is no error.",
    ],
}
