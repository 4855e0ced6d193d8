"""Read the runs of a sweep, and the runs that the user names."""

import math
from collections import Counter
from dataclasses import replace
from itertools import product

from linsolve.batch.runs import Cell, Run, Setting, safe_name, sweep_name
from linsolve.batch.settings import cell, read_settings, shown
from linsolve.errors import InputError
from linsolve.yamltree import nodes
from linsolve.yamltree.nodes import Items, Node

MOST_RUNS = 100_000


def read_named(node: Node) -> list[Run]:
    runs = []
    for key, value in nodes.entries(node, "runs"):
        overrides = read_settings(value, f"run {key.text}")
        runs.append(Run(safe_name(key, "a run"), shown(overrides), overrides))
    return runs


def read_sweep(node: Node) -> list[Run]:
    lists: list[list[tuple[Setting, Cell]]] = []
    for key, values in read_settings(node, "sweep"):
        if not isinstance(values, Items) or not values.items:
            raise nodes.mismatch(values, f"the sweep of {key}", "a list of one or more values")
        cells = [cell(value) for value in values.items]
        if repeated := [value for value, count in Counter(cells).items() if count > 1]:
            raise InputError(f"the sweep of {key} has {repeated[0]} twice", values.span)
        lists.append([((key, value), text) for value, text in zip(values.items, cells, strict=True)])
    if (count := math.prod(map(len, lists))) > MOST_RUNS:
        raise InputError(f"the sweep has {count:,} runs, and the limit is {MOST_RUNS:,}", node.span)
    runs = []
    for point in product(*lists):
        settings = {key: text for (key, _), text in point}
        runs.append(Run(sweep_name(settings), settings, tuple(setting for setting, _ in point)))
    names = Counter(run.name.casefold() for run in runs)
    return [
        replace(run, name=sweep_name(run.settings, marked=True)) if names[run.name.casefold()] > 1 else run
        for run in runs
    ]
