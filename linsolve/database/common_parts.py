"""The parts that derivatives have in common are compiled once, and evaluated once in each pass."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from linsolve.database.database import Database
from linsolve.database.scope import Scope
from linsolve.readings import reader
from tablo.tree.expressions import Node, Number, Reference
from tablo.tree.sharing import repeats_much, shared_parts

Value = Callable[[Database], np.ndarray]
"""It serves any database with the structure of the one that it was compiled for."""

_known: ContextVar[dict[tuple[Value, int], np.ndarray] | None] = ContextVar("common parts", default=None)


class CommonParts:
    """Those of some expressions. There are none unless the expressions repeat much."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        shared = shared_parts(nodes) if repeats_much(*nodes) else {}
        self.nodes = {key: node for key, node in shared.items() if not isinstance(node, Number)}
        self._compiled: dict[tuple[int, int, float], tuple[Scope, Value]] = {}

    def find(self, node: Node, scope: Scope, slack: float) -> Value | None:
        found = self._compiled.get((id(node), id(scope), slack))
        return found and found[1]

    def keep(self, node: Node, scope: Scope, slack: float, value: Value) -> Value:
        value = value if isinstance(node, Reference) else _once_a_pass(value)
        self._compiled[id(node), id(scope), slack] = scope, value
        return value


@contextmanager
def one_pass() -> Iterator[None]:
    """Within this, the data must not change."""
    # A divisor is read at each of its uses, since they may stand under different conditions.
    token = _known.set(None if (readings := reader()) and readings.of_divisors else {})
    try:
        yield
    finally:
        _known.reset(token)


def in_one_pass(value: Value) -> Value:
    def whole(data: Database) -> np.ndarray:
        with one_pass():
            return value(data)

    return whole


def _once_a_pass(value: Value) -> Value:
    def remembered(data: Database) -> np.ndarray:
        if (known := _known.get()) is None:
            return value(data)
        if (found := known.get(key := (value, id(data)))) is None:
            found = known[key] = value(data)
        return found

    return remembered
