"""Lay out the rows of one component. The terms' text comes last, as it may be long."""

import math
from collections.abc import Iterable, Mapping, Sequence

from linsolve.explain.rows import LEFT_OVER, Row
from linsolve.explain.term_coefficients import Used
from linsolve.views.columns import Column, lay_out, numbers


def _column(title: str, values: Iterable[float | None]) -> Column:
    """None is an empty cell."""
    cells = list(values)
    filled = iter(numbers(title, (value for value in cells if value is not None)).cells)
    return Column(title, ["" if value is None else next(filled) for value in cells], numeric=True)


def _lines(columns: list[Column], rows: list[Row]) -> list[str]:
    kept = [column for column in columns if any(column.cells)]
    return list(lay_out([*kept, Column("term", [row.text for row in rows])], indent="  "))


def linear_table(rows: list[Row], subtotals: Sequence[str], unit: tuple[str, float] | None) -> list[str]:
    """`unit` is a variable and its weight, which then divides the subtotals too."""
    columns, weight = [_column("value", (row.values[0] for row in rows))], 1.0
    if unit:
        name, weight = unit
        columns.append(_column(f"as {name}", (row.values[0] / weight for row in rows)))
    for k, subtotal in enumerate(subtotals, 1):
        columns.append(_column(f"[{subtotal}]", (row.values[k] / weight for row in rows)))
    # Under a false condition a variable may point outside its set.
    results = (None if row.result is None or math.isnan(row.result) else row.result for row in rows)
    return _lines([*columns, _column("variable", results)], rows)


def levels_table(rows: list[Row], subtotals: Sequence[str], titles: tuple[str, str]) -> list[str]:
    initial, final = ([float(row.values[k]) for row in rows] for k in (0, 1))
    pairs = list(zip(initial, final, strict=True))
    # A percent change from zero, or from its rounding error, would be noise.
    floor = 1e-12 * max(map(abs, initial))
    percents = (
        100 * (after / before - 1) if abs(before) > floor and row.text != LEFT_OVER else None
        for row, (before, after) in zip(rows, pairs, strict=True)
    )
    columns = [
        _column(titles[0], initial),
        _column(titles[1], final),
        _column("change", (after - before for before, after in pairs)),
        _column("% change", percents),
    ]
    for k, subtotal in enumerate(subtotals, 2):
        changes = (
            row.values[k] - row.values[0] if row.affine and not math.isnan(row.values[k]) else None
            for row in rows
        )
        columns.append(_column(f"[{subtotal}]", changes))
    return _lines(columns, rows)


def coefficient_table(used: list[Used], labels: Mapping[str, str], titles: tuple[str, str]) -> list[str]:
    columns = [
        _column(title, (one.values[k] if len(one.values) > k else None for one in used))
        for k, title in enumerate(titles)
    ]
    columns.append(Column("coefficient", [one.text for one in used]))
    columns.append(Column("label", [" ".join(labels.get(one.name, "").split()) for one in used]))
    return list(lay_out([column for column in columns if any(column.cells)], indent="  "))
