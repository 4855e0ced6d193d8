"""Many scenarios of one model, evaluated together as one problem whose parts do not touch."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from linsolve.database.sets import ElementSet
from linsolve.methods.active_set import Converged, NotConverged, active_set_newton
from linsolve.methods.conditions import Conditions
from linsolve.methods.interior_point import Minimisers
from linsolve.methods.shifted import recover_small_terms
from linsolve.preparing.prepare import Prepared
from linsolve.strategies.search import CLOSE, DEEP, LARGE_MULTIPLIERS, USUAL, Search
from linsolve.system.levels_problem import LevelsProblem
from tablo.passes.add_index import COPIES, add_index

_NEWTON_STEPS = 15  # a start that needs more is not near
_PLACINGS = (CLOSE, USUAL, LARGE_MULTIPLIERS, DEEP)  # a close one first, for a start that is nearly right


class Stack:
    """`levels`, `unknowns` and `rows` say, for each scenario, where those of the single problem are in `problem`."""

    def __init__(self, prepared: Prepared, single: LevelsProblem, count: int) -> None:
        database, start = prepared.program.database.fork(), prepared.values
        copies = database.memo.call(add_index, prepared.model, tuple(prepared.pairs), prepared.conditions)
        self.prepared = replace(prepared, model=copies[0], pairs=copies[1], conditions=copies[2])
        database.define(COPIES, ElementSet(COPIES, map(str, range(1, count + 1))))
        exogenous = {}
        for name, level in copies[0].levels.items():
            database.declare(name, level.sets, level.span)
            database.declare(level.linear, level.sets, level.span)
            database.values[name] = np.broadcast_to(start[name][..., None], (*start[name].shape, count))
            fixed = prepared.experiment.exogenous[prepared.experiment.variables[level.linear].span]
            exogenous[level.linear] = np.tile(fixed, count)
        self.problem = LevelsProblem(
            database, copies[0], copies[1], exogenous, prepared.simulation.bounds == "yes"
        )
        self.levels = _places((block.stop - block.start for block in single.levels), count)
        self.rows = _places((one.count for one in single.rows), count)
        self.unknowns = self.problem.column[self.levels[:, single.free]]
        self.pairs = self.rows[:, single.equations :][:, : single.pairs] - self.problem.equations
        self.duals = self.problem.marks(prepared.multipliers) & ~self.problem.percent
        self.problem.keep_signs_of(database)
        self._exogenous = np.flatnonzero(single.column < 0)

    def load(self, levels: np.ndarray) -> np.ndarray:
        """Take each scenario's exogenous levels from its row, and give the unknowns that the rows hold."""
        self.problem.move(self.levels[:, self._exogenous], levels[:, self._exogenous])
        return spread(self.levels, levels)[self.problem.free]

    def read(self, z: np.ndarray) -> np.ndarray:
        self.problem.at(z)
        return np.asarray(self.problem.point[self.levels])


def _places(sizes: Iterable[int], count: int) -> np.ndarray:
    """Each block holds its scenarios one after another."""
    lengths = np.array(list(sizes), dtype=int)
    starts, widths = np.repeat(np.cumsum(lengths) - lengths, lengths), np.repeat(lengths, lengths)
    return np.asarray(np.arange(starts.size) + starts * (count - 1) + np.arange(count)[:, None] * widths)


def spread(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The inverse of `vector[places]`."""
    vector = np.empty(places.size, values.dtype)
    vector[places] = values
    return vector


def solve_near(
    conditions: Conditions,
    z: np.ndarray,
    held: np.ndarray,
    duals: np.ndarray,
    minimisers: Minimisers | None = None,
    switches: int = 3,
) -> Converged | None:
    """By Newton's method if the start is near enough, and else by the interior-point method."""
    with suppress(NotConverged):
        found = active_set_newton(conditions, z, held, most=_NEWTON_STEPS, switches=switches)
        if not (found.unresolved & ~duals).any():
            return polished(found, duals)
    for found in Search(conditions, minimisers, duals, lambda *_: None).solutions(z, _PLACINGS):
        with suppress(NotConverged):
            return polished(found, duals)
    return None


def polished(found: Converged, duals: np.ndarray) -> Converged:
    return recover_small_terms(found, duals) if duals.any() else found
