"""The agents' problems as each agent sees its own: slopes, curvature and constraints along what it chooses."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from linsolve.database.evaluate import Evaluator
from linsolve.database.sets import component_name
from linsolve.preparing.agents import cells_of, members_of
from linsolve.preparing.prepare import Prepared
from linsolve.system.assemble import Assembler
from linsolve.system.equations import number_equations
from linsolve.system.levels_problem import LevelsProblem
from linsolve.system.residuals import Residuals, magnitude
from tablo.passes.derive_conditions import FirstOrder
from tablo.passes.differentiate import Differentiator
from tablo.passes.partial import depends_on, moving_references
from tablo.passes.perturb import side_names
from tablo.tree import build
from tablo.tree.agents import Agent
from tablo.tree.expressions import Node
from tablo.tree.model import Model
from tablo.tree.statements import Equation


class _OwnView(Differentiator):
    def varies(self, node: Node) -> bool:
        return super().varies(node) and any(r.name in self.levels for r in moving_references(node))


def _differentials(model: Model, conditions: tuple[FirstOrder, ...]) -> tuple[Equation, ...]:
    view = _OwnView({name: replace(level, change=True) for name, level in model.levels.items()})
    slopes = [build.when(c.condition, c.derivative) for c in conditions]
    return tuple(
        Equation(c.name, c.quantifiers, view.change(slope), build.ZERO, span=c.control.span)
        for c, slope in zip(conditions, slopes, strict=True)
    )


class Choices:
    """One entry for each component that a member of an Agent statement owns, at `positions` among the problem's levels.

    Every slope is that of a Lagrangian to be minimised. All is evaluated at the problem's present point.
    """

    def __init__(self, prepared: Prepared, problem: LevelsProblem) -> None:
        self.problem, self._prepared, database = problem, prepared, problem.database
        self.conditions = tuple(c for c in prepared.conditions if c.agent.sense != "market")
        self._differentials = database.memo.call(_differentials, prepared.model, self.conditions)
        self._agents: dict[str, tuple[Agent, int]] = {}
        parts, count = [np.zeros((4, 0), int)], 0
        for c in self.conditions:
            if c.agent.name not in self._agents:
                self._agents[c.agent.name] = c.agent, count
                count += int(np.prod(database.scope(c.agent.quantifiers).shape))
            scope, evaluator = database.scope(c.quantifiers), Evaluator(database)
            owned = True if c.condition is None else evaluator.value(c.condition, scope) == 1
            members = self._agents[c.agent.name][1] + members_of(database, c.agent, c.owner, scope)
            cells = problem.levels[c.variable.name].start + cells_of(database, c.variable, c.quantifiers)
            curved = any(depends_on(c.derivative, control.variable.name) for control in c.agent.controls)
            parts.append(
                np.array(
                    [
                        members.ravel(),
                        cells,
                        *(np.broadcast_to(v, scope.shape).ravel() for v in (owned, curved)),
                    ]
                )
            )
        self.members, self.positions, owned, curved = np.concatenate(parts, axis=1)
        self.owned, self.curved, self.count, self.point = owned == 1, curved == 1, count, problem.point

    def member(self, number: int) -> tuple[Agent, str]:
        agent, first = max((one for one in self._agents.values() if one[1] <= number), key=lambda one: one[1])
        sets = [self.problem.database.sets[quantifier.set] for quantifier in agent.quantifiers]
        return agent, component_name(agent.name, sets, number - first)

    @contextmanager
    def moved(self, move: np.ndarray) -> Iterator[None]:
        """What is GIVEN stays where it was."""
        problem = self.problem
        before, given = problem.point.copy(), problem.database.fork()
        given.values.update({block.name: block.view(before) for block in problem.levels})
        problem.database.given = given
        problem.point[self.positions[move != 0]] += move[move != 0]
        try:
            yield
        finally:
            problem.point[:], problem.database.given = before, None

    def slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """And the sizes of their terms."""
        return self._slopes[0].values(), self._slopes[1].values()

    @cached_property
    def _slopes(self) -> list[Residuals]:
        evaluator = Evaluator(self.problem.database)
        rows = number_equations(self.problem.model, self._differentials, evaluator)
        slopes = {c.name: build.when(c.condition, c.derivative) for c in self.conditions}
        return [
            Residuals(evaluator, rows, one) for one in (slopes, {n: magnitude(s) for n, s in slopes.items()})
        ]

    def hessian(self) -> sparse.csr_array:
        """Of each member's Lagrangian, by what it owns itself."""
        assembler, places = self._by_choices
        entries, size = assembler.matrix().tocoo(), self.members.size
        keys = self.members * entries.shape[1] + places
        order, wanted = np.argsort(keys), self.members[entries.row] * entries.shape[1] + entries.col
        found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), size - 1)]
        own = (keys[found] == wanted) & self.owned[found]
        return sparse.csr_array((entries.data[own], (entries.row[own], found[own])), shape=(size, size))

    @cached_property
    def _by_choices(self) -> tuple[Assembler, np.ndarray]:
        used, places = np.unique(self.positions, return_inverse=True)
        return self.problem.assembler(used, self._differentials), places

    def normals(self) -> tuple[sparse.csr_array, np.ndarray]:
        """A column for each constraint of each member, with its gradient, and the position of each one's multiplier."""
        levels = self.problem.levels
        positions = levels.positions(
            n
            for n in levels.blocks
            if n in self._prepared.multipliers and n not in self._prepared.model.roles
        )
        entries = self.problem.assembler(positions, self._differentials).matrix().tocoo()
        agents = np.array([first for _, first in self._agents.values()])
        # An agent may face another's multiplier as a price. That is no constraint of its own.
        own = np.zeros((agents.size, positions.size), bool)
        for k, (agent, _) in enumerate(self._agents.values()):
            restrictions = [*agent.restrictions, *(c.definition for c in agent.controls if c.definition)]
            own[k] = np.isin(positions, levels.positions(r.multiplier.name for r in restrictions))
        kept = own[np.searchsorted(agents, self.members[entries.row], side="right") - 1, entries.col]
        rows, width = entries.row[kept], max(positions.size, 1)
        keys, columns = np.unique(self.members[rows] * width + entries.col[kept], return_inverse=True)
        matrix = sparse.csr_array((entries.data[kept], (rows, columns)), shape=(self.members.size, keys.size))
        return matrix, positions[keys % width]


class AgentMinimisers:
    """The choices that are unknowns of the problem, and its rows that hold their slopes."""

    def __init__(self, prepared: Prepared, problem: LevelsProblem) -> None:
        self._choices = choices = Choices(prepared, problem)
        bounded = {c.name: c for c in prepared.complementarities}
        second = {pair.name: pair.second.equation for pair in prepared.pairs}
        rows, signs = [np.zeros(0, int)], [np.zeros(0)]
        for c in choices.conditions:
            span = problem.span_of(second[side_names(bounded[c.name])[0]] if c.name in bounded else c.name)
            rows.append(np.arange(span.start, span.stop))
            signs.append(
                np.full(rows[-1].size, -1.0 if c.name in bounded and bounded[c.name].lower is None else 1.0)
            )
        self._kept = kept = np.flatnonzero(choices.owned & (problem.column[choices.positions] >= 0))
        self.rows, self.signs = np.concatenate(rows)[kept], np.concatenate(signs)[kept]
        self.columns, self.members = problem.column[choices.positions[kept]], choices.members[kept]

    def curvature(self, z: np.ndarray) -> sparse.csr_array:
        self._choices.problem.at(z)
        return self._choices.hessian()[self._kept][:, self._kept]
