"""Statements as later passes see them, and the choice of those that a pass must redo."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from linsolve.database.database import Database
from tablo.tree.expressions import Node


@dataclass(frozen=True)
class Action:
    """Unless it is `always` redone, it only puts back what it gave. With `checks`, it holds an assertion."""

    targets: frozenset[str]
    reads: frozenset[str]
    run: Callable[[Database], None]
    always: bool
    checks: bool = False


def names_in(*nodes: Node | None) -> frozenset[str]:
    return frozenset[str]().union(*(node.referenced for node in nodes if node is not None))


def moving_names(actions: list[Action], updated: Iterable[str]) -> set[str]:
    """The coefficients that do not keep one value for the whole run."""
    moving = set(updated)
    last_write = {name: k for k, action in enumerate(actions) for name in action.targets}
    for k, action in enumerate(actions):
        moving |= {name for name in action.reads - action.targets if last_write.get(name, -1) > k}
    while more := {name for a in actions if not a.reads.isdisjoint(moving) for name in a.targets} - moving:
        moving |= more
    return moving


def compile_pass(
    actions: list[Action],
    updated: set[str],
    wanted: Iterable[str],
    asserting: bool = True,
) -> Callable[[Database], None]:
    """Redo, from the updated coefficients, only the formulas that move and that `wanted` depends on."""
    moving = moving_names(actions, updated)
    needed = set(wanted).union(*(a.reads | a.targets for a in actions if a.checks))
    while True:
        redone = needed & moving
        more = set().union(*(a.reads | a.targets for a in actions if not a.targets.isdisjoint(redone)))
        if more <= needed:
            break
        needed |= more
    chosen = [
        a
        for a in actions
        if (a.targets & redone and (a.always or not a.targets & updated))
        or (a.checks and asserting and a.reads & moving)
    ]
    # A formula that reads its own target, or assigns only under a condition, starts from zeros at every pass.
    first = {name: action for action in reversed(chosen) for name in action.targets}
    cleared = [name for name in redone - updated if name in first and first[name].always]

    zeros: dict[str, np.ndarray] = {}

    def run(data: Database) -> None:
        if not zeros:
            zeros.update({name: np.broadcast_to(0.0, data.values[name].shape) for name in cleared})
        data.values.update(zeros)
        for action in chosen:
            action.run(data)

    return run
