"""Find the stage of every component from the few decisions that the user names."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from linsolve.database.sets import listing
from linsolve.errors import InputError
from linsolve.preparing.prepare import Prepared
from linsolve.scenarios.match import Matching, stirred
from linsolve.scenarios.tree import Tree
from linsolve.simulation.simulation import ScenarioTree, Slice
from linsolve.system.levels_problem import LevelsProblem
from linsolve.system.select import Selector
from tablo.source import suggest

_STIR = 1e-6  # of each level: enough to show a dependence, and too little to leave the model's domain


@dataclass(frozen=True)
class Stages:
    """`of_levels` count from 1. `decided` marks the levels whose stage is given, and `averaged` the conditions that
    hold something later than their own unknown. `late_bounds` marks the pairs whose bound is such a thing."""

    matching: Matching
    of_levels: np.ndarray
    decided: np.ndarray
    averaged: np.ndarray
    late_bounds: np.ndarray

    @property
    def of_unknowns(self) -> np.ndarray:
        return np.asarray(self.of_levels[self.matching.problem.free])


def find_stages(given: ScenarioTree, tree: Tree, prepared: Prepared, problem: LevelsProblem) -> Stages:
    known = tree.known()
    matching = Matching(prepared, problem, known > 1)
    listed = _Listed(prepared, matching, tree.last)
    listed.periods(given)
    for k, stage in enumerate(given.stages, 1):
        for part, equation in stage.decide:
            listed.decide(part, equation, k)
    pooled = np.concatenate([np.zeros(0, int), *map(listed.pool, given.pooled)])
    matching.complete()
    fixed, owners, holds = listed.stages, problem.free[matching.unknown], matching.of_conditions
    pushes, pushed = matching.pushes
    while True:
        # Every other variable takes the latest stage in its condition.
        fixed[pushes] = fixed[pushed]
        decided = fixed <= tree.last
        stages, before = np.where(problem.column < 0, known, np.where(decided, fixed, 1)), None
        while before is None or (stages != before).any():
            before = stages.copy()
            stages[owners] = np.where(
                decided[owners], stages[owners], np.maximum(stages[owners], _latest(holds, stages))
            )
        if not _join_the_rest(matching, stages, fixed, ~np.isin(owners, pooled)):
            break
    averaged = _latest(matching.holds[matching.row], stages) > stages[owners]
    late_bounds = (_latest(matching.holds[: matching.size], stages) > stages[owners])[problem.equations :]
    found = Stages(matching, stages, decided, averaged, late_bounds)
    _refuse_unabsorbed(found, holds)
    _refuse_pooled_numeraire(found, np.flatnonzero(np.isin(owners, pooled)))
    return found


def _latest(holds: sparse.csr_array, stages: np.ndarray) -> np.ndarray:
    latest = np.ones(holds.shape[0], int)
    np.maximum.at(latest, np.repeat(np.arange(latest.size), np.diff(holds.indptr)), stages[holds.indices])
    return latest


def _join_the_rest(matching: Matching, stages: np.ndarray, fixed: np.ndarray, unpooled: np.ndarray) -> bool:
    """A choice that is later than all else in its agent's equality, as a stock is, is known when they are."""
    joined = False
    for conditions, own in matching.equalities:
        for row in conditions[unpooled[conditions]]:
            held = matching.holds.indices[matching.holds.indptr[row] : matching.holds.indptr[row + 1]]
            *rest, last = held[np.argsort(stages[held])] if held.size else [0]
            stage = stages[rest].max(initial=1)
            if held.size and own[last] and matching.problem.column[last] >= 0 and stage < stages[last]:
                fixed[last], joined = min(fixed[last], stage), True
    return joined


class _Listed:
    """`stages` has the earliest stage that each level is listed in, and one beyond the last for the others."""

    def __init__(self, prepared: Prepared, matching: Matching, last: int) -> None:
        self.prepared, self.matching, self.problem, self.never = (
            prepared,
            matching,
            matching.problem,
            last + 1,
        )
        self.selector = Selector(prepared.model, prepared.program.database)
        self.stages = np.full(self.problem.levels.size, self.never)

    def periods(self, given: ScenarioTree) -> None:
        """A choice with two dates, such as a vintage and a year, is made at the later one."""
        model, sets = self.prepared.model, self.problem.database.sets
        dates = [
            element
            for name, one in sets.items()
            if model.sets[name].intertemporal
            for element in one.elements
        ]
        when: dict[str, int] = {}
        for k, period in ((k, period) for k, stage in enumerate(given.stages, 1) for period in stage.periods):
            if period.name.lower() not in map(str.lower, dates):
                message = f"{period.name} is not an element of any intertemporal set"
                raise InputError(message, period.span, suggest(period.name, dates))
            when.setdefault(period.name.lower(), k)
        choices = self.matching.chosen & (self.problem.column >= 0)
        passed_over: dict[str, None] = {}
        for block in self.problem.levels:
            dated = [k for k, one in enumerate(block.sets) if model.sets[one.name].intertemporal]
            latest = np.zeros(block.shape, int) if dated else self.never
            for k in dated:
                axis = [when.get(element.lower(), self.never) for element in block.sets[k].elements]
                used = np.unique(np.nonzero(block.view(choices))[k])
                passed_over |= {
                    block.sets[k].elements[a]: None for a, b in pairwise(used) if axis[a] > axis[b]
                }
                latest = np.maximum(
                    latest, np.reshape(axis, [-1] + [1] * (len(block.sets) - k - 1)).astype(int)
                )
            block.view(self.stages)[...] = latest
        self.stages[~choices] = self.never
        if passed_over:
            self.prepared.program.messages.warn(
                f"The stages leave {listing(list(passed_over))} to be decided after a period that follows. "
                "List every period of a stage, not only its last."
            )
        if when and (self.stages == self.never).all():
            hint = "Name the decisions under decide."
            raise InputError("no agent has a choice that is indexed by these periods", given.span, hint)

    def decide(self, part: Slice, equation: str | None, stage: int) -> None:
        name, positions = self._select(part)
        endogenous = self.problem.column[positions] >= 0
        if not endogenous.any():
            raise InputError(
                f"{part} is exogenous, so it cannot be decided", part.span, "Its shocks say when it is known."
            )
        if name in self.prepared.multipliers:
            hint = "Its stage follows from its constraint. To make that hold only on average, list it under pooled."
            raise InputError(f"{part} is a multiplier, so it cannot be decided", part.span, hint)
        if equation:
            self._name_equation(part, equation, name, positions)
        if not np.isin(self.problem.column[positions[endogenous]], self.matching.unknown).all():
            hint = f"Name the equation that is to hold only on average: decide: [{{{part}: EQUATION}}]."
            raise InputError(f"{part} is no agent's choice, so it needs its equation", part.span, hint)
        self.stages[positions[endogenous]] = np.minimum(self.stages[positions[endogenous]], stage)

    def pool(self, part: Slice) -> np.ndarray:
        restrictions = [r for c in self.prepared.conditions for r in c.agent.restrictions]
        names = {
            r.multiplier.name for r in restrictions if part.name.lower() == (r.shared or str(r.name)).lower()
        }
        if not names:
            known = (r.shared or str(r.name) for r in restrictions)
            raise InputError(
                f"no agent has a constraint {part.name} to pool", part.span, suggest(part.name, known)
            )
        positions = np.concatenate([self._select(replace(part, name=name))[1] for name in sorted(names)])
        self.stages[positions] = 1
        return positions

    def _select(self, part: Slice) -> tuple[str, np.ndarray]:
        chosen = self.selector.select(part)
        name = next(
            name for name, level in self.prepared.model.levels.items() if level.linear == chosen.variable.name
        )
        return name, chosen.flat - self.selector.layout[chosen.variable.name].start + self.problem.levels[
            name
        ].start

    def _name_equation(self, part: Slice, equation: str, name: str, positions: np.ndarray) -> None:
        plain = {
            one.name.lower(): one.name for one in self.problem.rows if one.first < self.problem.equations
        }
        if equation.lower() not in plain:
            raise InputError(
                f"the model has no plain equation {equation}", part.span, suggest(equation, plain.values())
            )
        conditions, block = self.matching.conditions_of(plain[equation.lower()]), self.problem.levels[name]
        if conditions.size == block.stop - block.start:
            conditions = conditions[positions - block.start]
        taken, columns = self.matching.unknown, self.problem.column[positions]
        if conditions.size != positions.size:
            raise InputError(f"equation {equation} does not have a component for each of {part}", part.span)
        if (
            ((taken[conditions] >= 0) | np.isin(columns, taken))
            & (taken[conditions] != columns)
            & (columns >= 0)
        ).any():
            raise InputError(
                f"{part} or equation {equation} already belongs to an agent or a market", part.span
            )
        self.matching.pair(conditions, positions, 0)


def _refuse_unabsorbed(stages: Stages, holds: sparse.csr_array) -> None:
    problem, of_levels = stages.matching.problem, stages.of_levels
    shocks, variables = (
        _latest(holds, np.where(side, of_levels, 1)) for side in (problem.column < 0, problem.column >= 0)
    )
    if (rows := np.flatnonzero(((shocks > variables) & ~stages.averaged)[: problem.equations])).size:
        message = f"{problem.row_names(rows)[0]} holds a shock that is known only after all its variables are decided"
        raise InputError(
            message, hint="It could not hold in every scenario. Decide one of them later, or pool it."
        )


def _refuse_pooled_numeraire(stages: Stages, pooled: np.ndarray) -> None:
    """The market that Walras' law leaves out would then clear only on average."""
    matching, problem = stages.matching, stages.matching.problem
    markets = dict.fromkeys(
        c.variable.name for c in matching.prepared.conditions if c.agent.sense == "market"
    )
    prices = problem.levels.positions(markets)
    if not pooled.size or not (prices := prices[problem.column[prices] < 0]).size:
        return
    assembler, before, found = problem.assembler(prices), problem.point.copy(), []
    for places in (problem.free, np.flatnonzero(stages.of_levels > 1)):
        problem.point[:] = stirred(problem, places, _STIR)
        found.append(assembler.matrix()[matching.row[pooled]].toarray())
    problem.point[:] = before
    rows, columns = np.nonzero(found[0] != found[1])
    if rows.size:
        raise InputError(
            f"in the pooled {problem.row_names(pooled[rows[:1]])[0]}, the fixed price "
            f"{problem.levels.name(prices[columns[0]])} multiplies something that is known only after stage 1",
            hint="Its market would clear only on average. Fix the price of a good that is traded in stage 1.",
        )
