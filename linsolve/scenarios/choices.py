"""The agents' own problems on a tree, where each optimises the expectation of its objective."""

from contextlib import AbstractContextManager

import numpy as np
from scipy import sparse

from linsolve.preparing.choices import AgentMinimisers, Choices
from linsolve.scenarios.stack import spread
from linsolve.scenarios.whole import WholeTree


class TreeChoices:
    """As `Choices`, for agents that optimise the expectation over the tree. `columns` are their places among its
    unknowns. What is exogenous or frozen has a place beyond those, and nobody owns it."""

    def __init__(self, whole: WholeTree, z: np.ndarray) -> None:
        stack = whole.stack
        stack.problem.at(whole.stacked(z))
        self._own = own = Choices(stack.prepared, stack.problem)
        self._nodes = np.arange(stack.levels.size) + z.size
        self._nodes[stack.levels[:, whole.single.free][whole.places >= 0]] = whole.places[whole.places >= 0]
        keys = own.members * (self._nodes.max() + 1) + self._nodes[own.positions]
        _, first, self._entries = np.unique(keys, return_index=True, return_inverse=True)
        self.members, self.positions, self.owned, self.curved = (
            one[first] for one in (own.members, own.positions, own.owned, own.curved)
        )
        self.columns = self._nodes[self.positions]
        self.owned &= self.columns < z.size
        chance = spread(stack.levels, np.broadcast_to(whole.tree.probability[:, None], stack.levels.shape))
        self._sum = sparse.csr_array(
            (chance[own.positions], (self._entries, np.arange(keys.size))), (first.size, keys.size)
        )
        self.count, self.member, self.point = own.count, own.member, own.point

    def slopes(self) -> tuple[np.ndarray, np.ndarray]:
        slopes, terms = self._own.slopes()
        return self._sum @ slopes, self._sum @ terms

    def hessian(self) -> sparse.csr_array:
        return self._sum @ self._own.hessian() @ (self._sum > 0).T

    def normals(self) -> tuple[sparse.csr_array, np.ndarray]:
        normals, positions = self._own.normals()
        entries = (self._sum @ normals).tocoo()
        keys = self.members[entries.row] * (self._nodes.max() + 1) + self._nodes[positions[entries.col]]
        _, first, columns = np.unique(keys, return_index=True, return_inverse=True)
        shape = (self.members.size, first.size)
        return sparse.csr_array((entries.data, (entries.row, columns)), shape), positions[entries.col[first]]

    def moved(self, move: np.ndarray) -> AbstractContextManager[None]:
        return self._own.moved(move[self._entries])


class TreeMinimisers:
    """As `Minimisers`. Each node's curvature is conditional on reaching it, as its rows are."""

    def __init__(self, whole: WholeTree) -> None:
        stack, self._whole = whole.stack, whole
        self._own = own = AgentMinimisers(stack.prepared, stack.problem)
        rows, columns = (
            spread(stack.rows, whole.row_places)[own.rows],
            spread(stack.unknowns, whole.places)[own.columns],
        )
        kept = np.flatnonzero((rows >= 0) & (columns >= 0))
        keys = (own.members * whole.start.size + columns)[kept]
        _, first, entries = np.unique(keys, return_index=True, return_inverse=True)
        self.rows, self.signs, self.columns, self.members = (
            one[kept[first]] for one in (rows, own.signs, columns, own.members)
        )
        chance = np.broadcast_to(whole.tree.probability[:, None], stack.unknowns.shape)
        chance = spread(stack.unknowns, chance)[own.columns[kept]]
        weights = np.sqrt(chance / np.bincount(entries, chance)[entries])
        self._sum = sparse.csr_array((weights, (entries, kept)), (first.size, rows.size))

    def curvature(self, z: np.ndarray) -> sparse.csr_array:
        return self._sum @ self._own.curvature(self._whole.stacked(z)) @ self._sum.T
