"""The scenarios of a tree: their names, probabilities, nodes and exogenous levels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from linsolve.preparing.prepare import Prepared
from linsolve.simulation.simulation import Branch, ScenarioTree
from linsolve.system.levels_problem import LevelsProblem
from linsolve.system.select import Selector
from linsolve.system.shocks import ShockReader


@dataclass(frozen=True)
class Tree:
    """`nodes[k, s]` numbers the node that scenario s is at in stage k + 1. `levels[s]` are all its levels: the
    exogenous ones as shocked, and the others as they start."""

    names: tuple[str, ...]
    probability: np.ndarray
    nodes: np.ndarray
    levels: np.ndarray

    @property
    def last(self) -> int:
        return len(self.nodes)

    def known(self) -> np.ndarray:
        """For each level, the first stage in which it has one value at every node."""
        stage = np.full(self.levels.shape[1], self.last)
        for k in reversed(range(self.last)):
            first = np.unique(self.nodes[k], return_index=True)[1]
            stage[(self.levels == self.levels[first[self.nodes[k]]]).all(axis=0)] = k + 1
        return stage

    def number(self, stages: np.ndarray, frozen: np.ndarray | bool = False) -> np.ndarray:
        """For each scenario and each thing, its place in a list with one for each node of its stage; -1 if frozen."""
        counts = np.where(frozen, 0, self.nodes[stages - 1, -1] + 1)
        return np.where(frozen, -1, np.cumsum(counts) - counts + self.nodes[stages - 1].T)

    def expected(self, levels: np.ndarray) -> np.ndarray:
        """Over all the scenarios. What is the same in each keeps its value exactly."""
        return np.where((levels == levels[0]).all(axis=0), levels[0], self.probability @ levels)

    def mean(self, values: np.ndarray, stages: np.ndarray) -> np.ndarray:
        """In each scenario, the expectation of each column at the node of that column's stage."""
        means = np.empty(values.shape)
        for stage in np.unique(stages):
            nodes, chosen = self.nodes[stage - 1], stages == stage
            starts = np.flatnonzero(np.diff(nodes, prepend=-1))
            sums = np.add.reduceat(self.probability[:, None] * values[:, chosen], starts)
            means[:, chosen] = (sums / np.add.reduceat(self.probability, starts)[:, None])[nodes]
        return means


def count_scenarios(given: ScenarioTree) -> int:
    return sum(not branch.branches for branch in given.all_branches())


def grow(given: ScenarioTree, prepared: Prepared, problem: LevelsProblem) -> Tree:
    program, experiment = prepared.program, prepared.experiment
    reader = ShockReader(
        program, Selector(prepared.model, program.database), experiment.exogenous, prepared.levels
    )
    declared = [prepared.model.levels[block.name] for block in problem.levels]
    places = experiment.variables.positions(level.linear for level in declared)
    change = np.repeat(
        [level.change for level in declared], [block.stop - block.start for block in problem.levels]
    )

    def leaves(
        branches: tuple[Branch, ...], path: tuple[str, ...], chance: float, shocks: np.ndarray
    ) -> Iterator[tuple[tuple[str, ...], float, np.ndarray]]:
        if not branches:
            yield (
                path,
                chance,
                np.where(change, problem.point + shocks[places], problem.point * (1 + shocks[places] / 100)),
            )
        total = sum(branch.probability for branch in branches)
        for branch in branches:
            own = reader.read(branch.shocks, shocks) if branch.shocks else shocks
            yield from leaves(branch.branches, (*path, branch.name), chance * branch.probability / total, own)

    paths, chances, levels = zip(*leaves(given.branches, (), 1.0, experiment.shocks), strict=True)
    parts = [
        [a[:k] != b[:k] for a, b in zip(paths, (paths[0], *paths), strict=False)]
        for k in range(len(given.stages) + 1)
    ]
    return Tree(tuple(map(".".join, paths)), np.array(chances), np.cumsum(parts, axis=1), np.array(levels))
