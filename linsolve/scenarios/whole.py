"""The whole tree as one problem: a variable has one value at each node of its stage, where its condition holds in
conditional expectation."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from linsolve.database.sets import listing
from linsolve.methods.conditions import Region
from linsolve.scenarios.stack import Stack, spread
from linsolve.scenarios.stages import Stages
from linsolve.scenarios.tree import Tree


class WholeTree:
    """`levels` gives each scenario's exogenous levels, and the unknowns that are `frozen`, whose conditions are dropped.

    `places`, `pair_places` and `row_places` say, for each scenario, where the single problem's are among the tree's.
    """

    def __init__(
        self, stack: Stack, tree: Tree, stages: Stages, levels: np.ndarray, frozen: np.ndarray
    ) -> None:
        self.stack, self.tree, self.stages, self.single = (
            stack,
            tree,
            stages,
            (single := stages.matching.problem),
        )
        self._given, of_unknowns, owners = stack.load(levels), stages.of_unknowns, stages.matching.unknown
        self.places = tree.number(of_unknowns, frozen)
        plain, paired = owners[: single.equations], owners[single.equations :]
        equations, self.pair_places = (tree.number(of_unknowns[own], frozen[own]) for own in (plain, paired))
        self.equations, self.pairs = (int(one.max(initial=-1)) + 1 for one in (equations, self.pair_places))
        sides = (
            np.where(self.pair_places < 0, -1, self.pair_places + self.equations + k) for k in (0, self.pairs)
        )
        self.row_places = np.hstack([equations, *sides])
        self._rows = self._averaging(self.row_places, stack.rows)
        self._late = single.equations + np.flatnonzero(stages.late_bounds & ~frozen[paired])
        self._unknowns = self._averaging(self.places, stack.unknowns)
        self._index = spread(stack.unknowns, self.places)
        self._expand = (self._unknowns > 0).T.tocsr().astype(float)
        self.start, self.duals = self._unknowns @ self._given, self._unknowns @ stack.duals > 0
        self.stuck = self._unknowns @ stack.problem.stuck > 0

    def _averaging(self, places: np.ndarray, stacked: np.ndarray) -> sparse.csr_array:
        kept, chance = places >= 0, np.broadcast_to(self.tree.probability[:, None], places.shape)
        weights = chance[kept] / np.bincount(places[kept], chance[kept])[places[kept]]
        shape = (places.max(initial=-1) + 1, stacked.size)
        return sparse.csr_array((weights, (places[kept], stacked[kept])), shape=shape)

    def stacked(self, z: np.ndarray) -> np.ndarray:
        return np.where(self._index < 0, self._given, np.append(z, 0)[self._index])

    def held(self, by_scenario: np.ndarray) -> np.ndarray:
        """From which factor is zero in each scenario, the likelier one. A late bound holds if it does in any."""
        chance = self._averaging(self.pair_places, self.stack.pairs) @ spread(self.stack.pairs, by_scenario)
        late = np.isin(np.arange(self.pairs) + self.equations, self.row_places[:, self._late])
        return np.asarray(chance > np.where(late, 0, 0.5))

    def values(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self._rows_at(z) @ self.stack.problem.values(self.stacked(z)))

    def terms(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self._rows_at(z) @ self.stack.problem.terms(self.stacked(z)))

    def jacobian(self, z: np.ndarray) -> sparse.csr_array:
        return self._rows_at(z) @ self.stack.problem.jacobian(self.stacked(z)) @ self._expand

    def _rows_at(self, z: np.ndarray) -> sparse.csr_array:
        """A bound that is known only later must hold whatever the news, so its row is the tightest and not the mean."""
        if not self._late.size:
            return self._rows
        places, rows = self.row_places[:, self._late].ravel(), self.stack.rows[:, self._late].ravel()
        tightest = _least(places, self.stack.problem.values(self.stacked(z))[rows])
        chosen = sparse.csr_array(
            (np.ones(tightest.size), (places[tightest], rows[tightest])), self._rows.shape
        )
        return self._rows * ~np.isin(np.arange(self._rows.shape[0]), places)[:, None] + chosen

    @cached_property
    def region(self) -> Region:
        whole, kept, size = self.stack.problem.region, self._index >= 0, self.start.size
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        np.maximum.at(lower, self._index[kept], whole.lower[kept])
        np.minimum.at(upper, self._index[kept], whole.upper[kept])
        places, pairs = (one[self.pair_places >= 0] for one in (self.pair_places, self.stack.pairs))
        columns, limits = np.append(self._index, -1)[whole.columns[pairs]], whole.limits[pairs]
        tightest = _least(places, np.abs(limits - np.append(np.clip(0, lower, upper), 0)[columns]))
        return Region(lower, upper, self._unknowns @ whole.closed > 0, columns[tightest], limits[tightest])

    def marks(self, names: Iterable[str]) -> np.ndarray:
        return np.asarray(self._unknowns @ self.stack.problem.marks(names) > 0)

    def names(self, unknowns: np.ndarray, most: int = 4) -> str:
        own = np.flatnonzero(np.isin(self.places, unknowns).any(axis=0))
        return listing([self.single.levels.name(k) for k in self.single.free[own[:most]]], own.size, most)

    def row_names(self, rows: np.ndarray) -> list[str]:
        """Each condition, and the scenarios in which it has some of these rows unless it does in all."""
        lines, chosen = [], np.isin(self.row_places, rows)
        for scenarios in np.unique(chosen[:, chosen.any(axis=0)], axis=1).T:
            own = np.flatnonzero((chosen == scenarios[:, None]).all(axis=0))
            names = listing([self.tree.names[k] for k in np.flatnonzero(scenarios)])
            lines += [
                line + f", in scenario {names}" * (not scenarios.all()) for line in self.single.row_names(own)
            ]
        return lines


def _least(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each group in turn, where its least value is."""
    order = np.lexsort((values, groups))
    return order[np.unique(groups[order], return_index=True)[1]]
