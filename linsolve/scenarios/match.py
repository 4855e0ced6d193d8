"""Give each unknown its condition: a choice its first-order condition, a multiplier its constraint, and so on."""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from linsolve.algebra.entries import scatter
from linsolve.errors import InputError, SolveError
from linsolve.preparing.agents import cells_of
from linsolve.preparing.prepare import Prepared
from linsolve.system.levels_problem import LevelsProblem
from tablo.passes.perturb import side_names
from tablo.tree.expressions import Quantifier, Reference

# Shares by which the levels are moved: less each time that the move leaves the model's domain.
_STIRS = (1e-2, 1e-7, 1e-13)


class Matching:
    """The conditions are the problem's equations, then its pairs. `unknown[c]` is the one that condition c is for.

    `signs[c]` turns the condition's row into one that rises with its unknown. It is 0 where that way is not known,
    and NaN where the unknown needs no term of its own in a decomposition. `holds` marks, for each row of the
    problem, the levels that it depends on. `equalities` has the conditions of each agent's own, and what it chooses.
    """

    def __init__(self, prepared: Prepared, problem: LevelsProblem, uncertain: np.ndarray) -> None:
        self.prepared, self.problem = prepared, problem
        self.size = problem.equations + problem.pairs
        self.unknown, self.signs = np.full(self.size, -1), np.full(self.size, np.nan)
        self.chosen, self.equalities = (
            np.zeros(problem.levels.size, bool),
            list[tuple[np.ndarray, np.ndarray]](),
        )
        self.row = np.arange(self.size) + problem.pairs * (np.arange(self.size) >= problem.equations)
        self.holds = _dependence(problem, uncertain)
        self._pair_complementarities()
        self._pair_agents()

    def conditions_of(self, name: str) -> np.ndarray:
        first = {pair.name: pair.first.equation for pair in self.prepared.pairs}
        span = self.problem.span_of(first.get(name, name))
        return np.arange(span.start, span.stop)

    @property
    def of_conditions(self) -> sparse.csr_array:
        """As `holds`, with a pair's two rows joined."""
        rows = np.arange(self.holds.shape[0])
        joined = sparse.csr_array(
            (np.ones(rows.size), (rows - self.problem.pairs * (rows >= self.size), rows))
        )
        return joined @ self.holds

    @property
    def pushes(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the upper bounds' multipliers, where there are two bounds, and of their variables."""
        both = [one for one in self.prepared.complementarities if len(side_names(one)) > 1]
        variables = (self.positions(one.variable, one.quantifiers) for one in both)
        return self.problem.levels.positions(f"{one.name}@M" for one in both), np.concatenate(
            [np.zeros(0, int), *variables]
        )

    def pair(self, conditions: np.ndarray, positions: np.ndarray, sign: float) -> None:
        """Where the closure has made a variable exogenous, its condition is left to another."""
        columns = self.problem.column[positions]
        fresh = (columns >= 0) & ~np.isin(columns, self.unknown)
        self.unknown[conditions[fresh]], self.signs[conditions[fresh]] = columns[fresh], sign

    def complete(self) -> None:
        """Match the plain equations. One that does not hold its variable, as a market may not hold its price, finds it
        along the shortest chain of other conditions."""
        paired, costs = (
            np.flatnonzero(self.unknown >= 0),
            (self.of_conditions[:, self.problem.free] > 0) * 3.0,
        )
        own = sparse.csr_array((np.ones(paired.size), (paired, self.unknown[paired])), shape=costs.shape)
        try:
            found = min_weight_full_bipartite_matching((costs - costs * own + own).tocsr())[1]
        except ValueError:
            message = "the equations cannot be matched to the endogenous variables, so these have no stages"
            raise InputError(message, hint="Check that the model solves without uncertainty.") from None
        owner = np.full(self.size, -1)
        owner[self.unknown[paired]] = paired
        for condition in np.flatnonzero(self.unknown < 0):
            column = found[condition]
            while owner[column] >= 0:
                column, self.signs[condition] = found[owner[column]], 0
            self.unknown[condition] = column

    def positions(self, variable: Reference, quantifiers: tuple[Quantifier, ...]) -> np.ndarray:
        return self.problem.levels[variable.name].start + cells_of(
            self.problem.database, variable, quantifiers
        )

    def _pair_complementarities(self) -> None:
        for one in self.prepared.complementarities:
            own, *upper = map(self.conditions_of, side_names(one))
            self.pair(own, self.positions(one.variable, one.quantifiers), -1 if one.lower is None else 1)
            for conditions in upper:
                self.pair(conditions, self.problem.levels.positions([f"{one.name}@M"]), np.nan)

    def _pair_agents(self) -> None:
        levels, bounded = self.problem.levels, {one.name for one in self.prepared.complementarities}
        owned: dict[str, np.ndarray] = {}
        for c in self.prepared.conditions:
            if c.control.definition:
                multiplier = levels.positions([c.control.definition.multiplier.name])
                self.pair(self.conditions_of(c.name), multiplier, np.nan)
                continue
            positions, market = self.positions(c.variable, c.quantifiers), c.agent.sense == "market"
            if c.name not in bounded:
                self.pair(self.conditions_of(c.name), positions, 0 if market else 1)
            owned.setdefault(c.agent.name, np.zeros(levels.size, bool))[positions] = not market
            self.chosen[positions] |= not market
        for agent in {c.agent.name: c.agent for c in self.prepared.conditions}.values():
            for one in (r for r in agent.restrictions if r.equality):
                conditions = self.conditions_of(one.name or str(one.shared))
                self.pair(conditions, levels.positions([one.multiplier.name]), -1)
                self.equalities += [(conditions, owned[agent.name])] * (
                    not one.shared and agent.name in owned
                )


def stirred(problem: LevelsProblem, places: np.ndarray, share: float) -> np.ndarray:
    """The problem's levels, with these moved to no special point: inwards, and off zero."""
    point, region = problem.point.copy(), problem.region
    way = np.where(point < 0, -1.0, 1.0)
    way[problem.free] = np.where(
        point[problem.free] >= region.upper,
        -1,
        np.where(point[problem.free] <= region.lower, 1, way[problem.free]),
    )
    point[places] += (share * way * np.abs(scatter(point.size)) * np.where(point != 0, np.abs(point), 1))[
        places
    ]
    return point


def _dependence(problem: LevelsProblem, uncertain: np.ndarray) -> sparse.csr_array:
    """A derivative that is zero at the solution need not be so in every scenario."""
    places, before = np.union1d(problem.free, np.flatnonzero(uncertain)), problem.point.copy()
    for share in _STIRS:
        problem.point[:] = stirred(problem, places, share)
        try:
            with suppress(SolveError):
                found = problem.assembler(places).matrix()
                shape = (found.shape[0], before.size)
                return sparse.csr_array((np.ones(found.nnz), places[found.indices], found.indptr), shape)
        finally:
            problem.point[:] = before
    raise SolveError("the model's derivatives are undefined near its start, so its variables have no stages")
