"""A grid as lines of text."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from linsolve.views.columns import Column, lay_out, numbers
from linsolve.views.grids.arrange import TOTAL, Arranged, GridBlock

_UNKNOWN = "n/a"
_LONGEST_RUN = 20


def grid_lines(grid: Arranged, width: int | None = None) -> list[str]:
    """Columns that pass `width` characters continue below, with the labels of the rows again."""
    array = grid.part.array
    lines = [f"{grid.part.title}  {' '.join(array.label.split())}".rstrip(), grid.subtitle]
    if (runs := grid.across) and runs.is_layer and max(map(len, runs.elements)) > _LONGEST_RUN:
        numbered = replace(runs, elements=[f"({k + 1})" for k in range(len(runs.elements))])
        lines += [f"{number} {name}" for number, name in zip(numbered.elements, runs.elements, strict=True)]
        axes = [numbered if axis is runs else axis for axis in grid.part.axes]
        grid = replace(grid, part=replace(grid.part, axes=axes))
    for block in grid.blocks():
        lines += ["", block.where] if block.where else []
        lines += _block_lines(grid, block, width)
    return [*lines, *array.notes]


def _block_lines(grid: Arranged, block: GridBlock, width: int | None) -> Iterator[str]:
    labels, values = block.labels, block.values
    if block.total is not None:
        labels = [*labels, (TOTAL, *[""] * (len(grid.rows) - 1))]
        values = np.vstack([values, block.total])
    left = [Column(axis.title, [label[k] for label in labels]) for k, axis in enumerate(grid.row_axes)]
    figures = grid.part.array.figures
    columns = [_numbers(title, own, figures) for title, own in zip(grid.titles, values.T, strict=True)]
    for k, panel in enumerate(
        _panels(columns, math.inf if width is None else width - sum(map(_width, left)))
    ):
        yield from [""] * bool(k)
        yield from lay_out([*left, *panel], indent="  ")
    if block.more:
        yield f"  and {block.more:,} more" + ", which the total includes" * (block.total is not None)


def _numbers(title: str, values: np.ndarray, figures: int) -> Column:
    column = numbers(title, values.tolist(), figures)
    return Column(title, [cell.replace("nan", _UNKNOWN) for cell in column.cells], numeric=True)


def _width(column: Column) -> int:
    return 2 + max(map(len, (column.title, *column.cells)))


def _panels(columns: list[Column], room: float) -> list[list[Column]]:
    panels: list[list[Column]] = [[]]
    used = 0
    for column in columns:
        if panels[-1] and used + _width(column) > room:
            panels.append([])
            used = 0
        panels[-1].append(column)
        used += _width(column)
    return panels
