"""Solve scenarios apart from one another, a part of them at a time, here or on workers."""

import threading
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import sparse

from linsolve import threads
from linsolve.errors import LinsolveError, SolveError
from linsolve.methods.active_set import Converged
from linsolve.methods.conditions import Region
from linsolve.preparing.choices import AgentMinimisers
from linsolve.preparing.prepare import Prepared, prepare
from linsolve.progress import Messages
from linsolve.scenarios.stack import Stack, solve_near, spread
from linsolve.simulation.shipped import Shipped, shipped
from linsolve.system.system import System
from linsolve.workers.tasks import Workers, each_result

# The parts do not depend on the number of workers, so the results do not either.
_FEWEST_PARTS, _MOST_UNKNOWNS = 8, 8000
_loaded = threading.local()


@dataclass(frozen=True)
class Ties:
    """In each scenario, `weights * (x - targets)` is added to these rows, where x are these unknowns.

    If `respond`, a solve also gives the derivatives of x by the targets.
    """

    rows: np.ndarray
    unknowns: np.ndarray
    weights: np.ndarray
    targets: np.ndarray
    respond: bool


@dataclass(frozen=True)
class Apart:
    """For each scenario, its levels and which pairs have their first factor at zero.

    After a solve, also the sizes of its unknowns and of its rows' terms, and whether it failed.
    """

    levels: np.ndarray
    held: np.ndarray
    sizes: np.ndarray
    terms: np.ndarray
    failed: np.ndarray
    responses: np.ndarray


class _Tied:
    def __init__(self, stack: Stack, ties: Ties) -> None:
        self.problem, self.equations, self.pairs = stack.problem, stack.problem.equations, stack.problem.pairs
        self.rows, self.unknowns = stack.rows[:, ties.rows].ravel(), stack.unknowns[:, ties.unknowns].ravel()
        self.weights, self.targets = ties.weights.ravel(), ties.targets.ravel()
        shape = (stack.rows.size, stack.unknowns.size)
        self.slopes = sparse.csr_array((self.weights, (self.rows, self.unknowns)), shape)

    @property
    def region(self) -> Region:
        return self.problem.region

    def values(self, z: np.ndarray) -> np.ndarray:
        values = self.problem.values(z)
        values[self.rows] += self.weights * (z[self.unknowns] - self.targets)
        return values

    def terms(self, z: np.ndarray) -> np.ndarray:
        terms = self.problem.terms(z)
        terms[self.rows] += np.abs(self.weights * self.targets)
        return terms

    def jacobian(self, z: np.ndarray) -> sparse.csr_array:
        return self.problem.jacobian(z) + self.slopes

    def responses(self, found: Converged, count: int, width: int) -> np.ndarray:
        """The scenarios do not touch, so one solve moves a target in them all."""
        responses, face = np.empty((count, width, width)), found.face
        for k in range(width):
            push = np.zeros(found.values.size)
            push[self.rows[k::width]] = self.weights[k::width]
            responses[..., k] = face.factors.solve(push[face.rows])[self.unknowns].reshape(count, width)
        return responses


class Loaded:
    """An economy, compiled for each size of part that it is asked for."""

    def __init__(self, prepared: Prepared) -> None:
        self.prepared, self.single = prepared, prepared.as_levels(prepared.program.database)
        self._stacks: dict[int, Stack] = {}

    def stack(self, count: int) -> Stack:
        if count not in self._stacks:
            self._stacks[count] = Stack(self.prepared, self.single, count)
        return self._stacks[count]

    def shocked_to(self, levels: np.ndarray) -> Prepared:
        """The simulation whose shocks take the exogenous variables to these levels."""
        prepared, experiment = self.prepared, self.prepared.experiment
        shocks = experiment.shocks.copy()
        for block in self.single.levels:
            declared, start = prepared.model.levels[block.name], prepared.values[block.name].ravel("F")
            span = experiment.variables[declared.linear].span
            shocks[span] = experiment.exogenous[span] * moved(declared.change, start, levels[block.span])
        return replace(prepared, experiment=replace(experiment, shocks=shocks))

    def broken_bound(self, levels: np.ndarray, names: Sequence[str]) -> SolveError | None:
        """In the first scenario that breaks a declared bound. The error gives its name, if there are `names`."""
        for k, own in enumerate(
            levels if any(one.bounds for one in self.prepared.program.declared.values()) else ()
        ):
            if breach := self._system.broken_bound(self._state(own)):
                return _within(breach, names[k]) if names else breach
        return None

    def failed_assertion(self, levels: np.ndarray, names: Sequence[str]) -> SolveError | None:
        for k, own in enumerate(
            levels if any(action.checks for action in self.prepared.program.actions) else ()
        ):
            try:
                self._system.check_final(self._state(own))
            except SolveError as error:
                return _within(error, names[k]) if names else error
        return None

    @cached_property
    def _system(self) -> System:
        return self.prepared.system()

    def _state(self, levels: np.ndarray) -> np.ndarray:
        state = self._system.start.copy()
        state[self._system.data.positions(self.single.levels.blocks)] = levels
        return state

    def solve(self, levels: np.ndarray, held: np.ndarray, ties: Ties | None) -> Apart:
        stack, count = self.stack(len(levels)), len(levels)
        z, problem = stack.load(levels), _Tied(stack, ties) if ties else stack.problem
        own = (
            AgentMinimisers(stack.prepared, stack.problem) if self.prepared.conditions and not ties else None
        )
        width = ties.rows.size if ties and ties.respond else 0
        responses = np.zeros((count, width, width))
        if found := solve_near(problem, z, spread(stack.pairs, held), stack.duals, own):
            terms = problem.terms(found.z)
            sizes, terms = (
                found.jacobian.sizes[stack.unknowns],
                np.where(terms > 0, terms, found.jacobian.reach)[stack.rows],
            )
            if isinstance(problem, _Tied):
                responses = problem.responses(found, count, width)
            return Apart(
                stack.read(found.z), found.held[stack.pairs], sizes, terms, np.zeros(count, bool), responses
            )
        if count == 1:
            return Apart(
                levels,
                held,
                np.ones(stack.unknowns.shape),
                np.ones(stack.rows.shape),
                np.ones(1, bool),
                responses,
            )
        # One hard scenario must not take the others with it.
        halves = np.array_split(np.arange(count), 2)
        return _joined([self.solve(levels[part], held[part], _cut(ties, part)) for part in halves])


def moved(change: bool, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return np.asarray(end - start if change else np.where(start != 0, 100 * (end / start - 1), 0.0))


def _within(error: SolveError, scenario: str) -> SolveError:
    return SolveError(f"{error.message}, in scenario {scenario}", error.span, error.hint)


def _cut(ties: Ties | None, part: np.ndarray) -> Ties | None:
    return ties and replace(ties, weights=ties.weights[part], targets=ties.targets[part])


def _joined(parts: list[Apart]) -> Apart:
    return Apart(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))


@dataclass(frozen=True)
class _ScenarioTask:
    """It holds all that it needs, so a lost worker loses nothing. `run` tells a worker that it has this economy loaded."""

    name: str
    run: str
    economy: Shipped
    restart: dict[str, np.ndarray] | None
    levels: np.ndarray
    held: np.ndarray
    ties: Ties | None
    outputs: tuple[Path, ...] = ()

    @property
    def inputs(self) -> tuple[Path, ...]:
        return self.economy.inputs

    def perform(self, folder: Path, most_threads: int, copies: Mapping[Path, Path]) -> Apart | str:
        try:
            with np.errstate(all="ignore"), threads.using(most_threads):
                if getattr(_loaded, "run", "") != self.run:
                    _loaded.economy = Loaded(
                        prepare(*self.economy.opened(copies), Messages(), restart=self.restart)
                    )
                    _loaded.run = self.run
                found: Apart = _loaded.economy.solve(self.levels, self.held, self.ties)
                return found
        except (LinsolveError, MemoryError) as error:
            return str(error) or "out of memory"


class Scenarios:
    def __init__(self, loaded: Loaded, workers: Workers | None) -> None:
        self.loaded, self.workers, self._run = loaded, workers, uuid.uuid4().hex

    def solve(self, levels: np.ndarray, held: np.ndarray, ties: Ties | None = None) -> Apart:
        """Each from its row of `levels`."""
        count, unknowns = len(levels), self.loaded.single.free.size
        parts = np.array_split(
            np.arange(count), min(count, max(_FEWEST_PARTS, count * unknowns // _MOST_UNKNOWNS))
        )
        given = [(levels[part], held[part], _cut(ties, part)) for part in parts]
        if self.workers is None:
            return _joined([self.loaded.solve(*one) for one in given])
        restart = self.loaded.prepared.restart
        found = each_result(
            self.workers,
            [_ScenarioTask(str(k), self._run, self._economy, restart, *one) for k, one in enumerate(given)],
        )
        if failure := next((one for one in found if isinstance(one, str)), None):
            raise SolveError(f"a worker could not solve its scenarios: {failure}")
        return _joined(found)

    @cached_property
    def _economy(self) -> Shipped:
        prepared = self.loaded.prepared
        return shipped(prepared.written, replace(prepared.simulation, uncertainty=None, text=""))
