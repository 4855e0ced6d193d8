"""A point where the first-order conditions hold need be no optimum. Look for a move that would do better."""

from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from linsolve.algebra.entries import scatter
from linsolve.algebra.regularised import scaled
from linsolve.database.sets import listing
from linsolve.errors import SolveError
from linsolve.methods.corners import SHUT
from linsolve.methods.curvature import FLAT, NEGATIVE, least_curved
from linsolve.preparing.agents import cells_of
from linsolve.preparing.choices import Choices
from linsolve.preparing.prepare import Prepared
from linsolve.solution.constraint import Constraint
from linsolve.system.levels_problem import LevelsProblem
from tablo.tree import build
from tablo.tree.agents import CHOICE_FIRST, Agent
from tablo.tree.expressions import Quantifier, Reference

# A bound or a constraint presses if its multiplier is this share of the terms of a first-order condition.
_PRESSES = 1e-8
_MIXES = 8  # of shut choices that are tried, and the steps that each drifts
_GAIN = 1e-7  # of the terms of a slope: a smaller gain may be rounding
_MOST_PROBES = 40  # members that are tried alone, along each line
FIRST_ORDER = (
    "The results satisfy the agents' first-order conditions, which suffice only if their problems are convex."
)
UNDEFINED_CURVATURE = (
    "The agents' second derivatives are undefined here, so it is not known if they are at optima."
)
WENT_ON = (
    "The first point that met the agents' conditions was no optimum, so the search went on from there to this one. "
    "There may be others."
)


class OwnProblems(Protocol):
    """What the test needs of `Choices`."""

    members: np.ndarray
    owned: np.ndarray
    curved: np.ndarray
    point: np.ndarray
    positions: np.ndarray
    count: int

    def member(self, number: int) -> tuple[Agent, str]: ...

    def slopes(self) -> tuple[np.ndarray, np.ndarray]: ...

    def hessian(self) -> sparse.csr_array: ...

    def normals(self) -> tuple[sparse.csr_array, np.ndarray]: ...

    def moved(self, move: np.ndarray) -> AbstractContextManager[None]: ...


@dataclass(frozen=True)
class Improvement:
    """The problem's unknowns, and a move of them that some agents would gain by. It is of the order of their sizes."""

    z: np.ndarray
    move: np.ndarray


class NotOptimal(SolveError):
    """The first-order conditions hold, but an agent can do `better`. `state` is that of a single model's run."""

    better: Improvement | None = None
    agents = ""
    state = np.zeros(0)


def check_optimality(
    prepared: Prepared,
    problem: LevelsProblem,
    z: np.ndarray,
    sizes: np.ndarray,
    constraints: dict[str, Constraint],
) -> None:
    """At the unknowns `z`, which have these sizes."""
    _warn_of_reversed_bounds(prepared)
    problem.at(z)
    messages = prepared.program.messages
    choices = Choices(prepared, problem)
    if not choices.conditions:
        return
    messages.notice(FIRST_ORDER)
    if not choices.curved.any():
        return
    every = np.where(problem.point != 0, np.abs(problem.point), 1.0)
    every[problem.free] = sizes
    for point in (z, problem.region.nudged(z)):
        problem.at(point)
        with suppress(SolveError):
            move = better_moves(
                choices, every[choices.positions], _sides(choices, constraints), _slack(problem, constraints)
            )
            break
    else:
        messages.warn(UNDEFINED_CURVATURE)
        return
    better = Improvement(z, np.bincount(choices.positions, move, problem.levels.size)[problem.free])
    require_optimum(choices, move, better)


def require_optimum(choices: OwnProblems, move: np.ndarray, better: Improvement | None = None) -> None:
    """`move` is what `better_moves` found. The error carries `better`, from which a search may restart."""
    if not (failed := np.unique(choices.members[move != 0])).size:
        return
    best = {"maximise": "maximum", "minimise": "minimum"}[choices.member(failed[0])[0].sense]
    names = listing([choices.member(member)[1] for member in failed[:6]], failed.size)
    error = NotOptimal(
        f"NOT AN OPTIMUM: {names} is not at a local {best}: a small move within its constraints would do better",
        hint="No optimum was found from there. Check that the problem is bounded, and that maximise and minimise "
        "are right.",
    )
    error.better, error.agents = better, names
    raise error


def better_moves(choices: OwnProblems, sizes: np.ndarray, sides: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """For each member that can do better, its move. Zero for the others. See `_sides` and `_slack`."""
    if (opening := _opening(choices, sizes, sides)).any():
        return opening
    (slopes, terms), hessian, (normals, multipliers) = choices.slopes(), choices.hessian(), choices.normals()
    members, point = choices.members, choices.point
    slack = slack[multipliers]
    movable = choices.owned & ~np.isnan(sides) & ((sides == 0) | (np.abs(slopes) <= _PRESSES * terms))
    movable &= (np.bincount(members, choices.curved) > 0)[members]
    # Each curvature is measured against its own terms, here and a little way off. So a flat point shows as one.
    bulk = abs(hessian)
    with (
        suppress(SolveError),
        choices.moved(1e-3 * sizes * movable * np.where(sides == 0, scatter(sides.size), sides)),
    ):
        bulk = bulk.maximum(abs(choices.hessian()))
    reach = sizes * (bulk @ (sizes * movable) + 1e-3 * terms)
    typical = np.sqrt(np.bincount(members, reach * movable) / np.maximum(np.bincount(members, movable), 1))
    unit = sizes / np.where(reach > 0, np.sqrt(reach), np.where(typical > 0, typical, 1)[members]) * movable
    hessian = scaled((hessian + hessian.T).tocsr() / 2, unit, unit)
    doubtful = movable & (2 * hessian.diagonal() - abs(hessian).sum(axis=1) < FLAT)
    if not (kept := np.flatnonzero(movable & (np.bincount(members, doubtful) > 0)[members])).size:
        return np.zeros(members.size)

    pressure = scaled(abs(normals), 1 / (terms + 1e-300), np.abs(point[multipliers])).sum(axis=0)
    binding = np.flatnonzero(~(slack > 0))
    edges = np.flatnonzero(sides[kept])
    bounds = sparse.csr_array(
        (-sides[kept][edges], (edges, np.arange(edges.size))), shape=(kept.size, edges.size)
    )
    gradients = scaled(normals[kept][:, binding], unit[kept], np.ones(binding.size))
    gradients = scaled(
        gradients, np.ones(kept.size), 1 / np.sqrt((gradients * gradients).sum(axis=0) + 1e-300)
    )
    one_sided = np.concatenate([((slack == 0) & (pressure <= _PRESSES))[binding], np.ones(edges.size, bool)])
    walls = sparse.hstack([gradients, bounds], format="csr")
    found, bend = least_curved(hessian[kept][:, kept], members[kept], walls, one_sided)

    move = np.zeros(members.size)
    move[kept] = found * unit[kept]
    longest = np.zeros(choices.count)
    np.maximum.at(longest, members, np.abs(move) / sizes)
    move /= np.where(longest > 0, longest, 1)[members]
    ways = np.zeros(choices.count)
    ways[: bend.size] = bend < NEGATIVE
    better, flat = move * ways[members], np.zeros(choices.count, bool)
    flat[: bend.size] = (bend >= NEGATIVE) & (bend < FLAT)
    if not flat.any():
        return np.asarray(better)

    def gains(trial: np.ndarray, member: int) -> bool:
        direction = trial[kept] / unit[kept]
        outward = walls.T @ (direction / np.linalg.norm(direction))
        if (np.where(one_sided, outward, np.abs(outward)) > 1e-6).any():
            return False
        touched = (abs(walls).T @ (members[kept] == member)) > 0
        # Along a straight line, a curved constraint that presses would spoil the test.
        least = 1e-3 if (touched & ~one_sided).any() else 1e-7
        return all(_descends(choices, t * trial, slopes, least) for t in (3e-3, 3e-2))

    inward = np.where(sides == 0, 1.0, np.nan_to_num(sides)) * sizes * np.isin(np.arange(sides.size), kept)
    for line, blindly in ((move, True), (-move, True), (inward, False), (-inward * (sides == 0), False)):
        line = line * flat[members]
        # One move of all the flat members shows which of them, and which of their choices, are worth trying alone.
        falling = _changes(choices, 3e-2 * line, slopes, 1e-7) < 0
        hopeful = np.bincount(members, falling, choices.count) > 0
        order = np.argsort(~hopeful, kind="stable")
        # The others' moves may hide a member's gain.
        for member in order[(flat if blindly else hopeful)[order]][:_MOST_PROBES]:
            own = line * (members == member)
            for trial in (own, own * falling):
                if trial.any() and gains(trial, member):
                    better, flat[member] = better + trial / np.abs(trial / sizes).max(), False
                    break
    return np.asarray(better)


def _opening(choices: OwnProblems, sizes: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """A mix of the choices that are shut on a ray, along which a member would gain.

    One ray speaks for all only if the problem is convex. So other mixes are tried, each drifting towards the choices
    that pay best. The gain at the end of a mix is the mix times the slopes there.
    """
    levels, members = choices.point[choices.positions], choices.members
    shut = choices.owned & (sides == 1) & (levels > 0) & (levels <= SHUT)
    for start in scatter(_MIXES * shut.size).reshape(_MIXES, -1) if shut.any() else ():
        mix = shut * levels * 1e6 * 100.0**start
        for _ in range(_MIXES):
            with suppress(SolveError), choices.moved(mix):
                slopes, terms = choices.slopes()
                gains = np.bincount(members, mix * (slopes + _GAIN * terms), choices.count) < 0
                if (move := mix * gains[members]).any():
                    return np.asarray(move / (move / sizes).max())
                mix = mix * np.exp(-2 * slopes / (terms + 1e-300))
    return np.zeros(members.size)


def _changes(choices: OwnProblems, move: np.ndarray, before: np.ndarray, least: float) -> np.ndarray:
    """Each choice's part in the change of slope along a move, less what rounding could explain."""
    with suppress(SolveError), choices.moved(move):
        slopes, terms = choices.slopes()
        return np.asarray(move * (slopes - before) + least * np.abs(move) * terms)
    # Some member has left its domain, so each must be tried alone.
    return -np.abs(move)


def _descends(choices: OwnProblems, move: np.ndarray, before: np.ndarray, least: float) -> bool:
    with suppress(SolveError), choices.moved(move):
        slopes, terms = choices.slopes()
        return bool(move @ (slopes - before) < -least * (np.abs(move) @ terms))
    return False


def _sides(choices: Choices, constraints: dict[str, Constraint]) -> np.ndarray:
    """The sign that a move of each choice must have: 0 for either, and NaN if its bounds meet."""
    sides = []
    for c in choices.conditions:
        side = np.zeros(choices.problem.database.scope(c.quantifiers).shape)
        if bounded := constraints.get(c.name):
            x, lower, upper = bounded.shadow_price, bounded.lower, bounded.upper
            side = np.where(lower < upper, 1.0 * (x <= lower + SHUT * (x > 0)) - (x >= upper), np.nan).T
        sides.append(np.ravel(side))
    return np.concatenate(sides)


def _slack(problem: LevelsProblem, constraints: dict[str, Constraint]) -> np.ndarray:
    """By the position of its multiplier, 1 for a constraint with room, 0 for one with none, and NaN for an equality."""
    slack = np.full(problem.levels.size, np.nan)
    for one in constraints.values():
        if (block := problem.levels[one.variable]).shape == one.slack.shape:
            block.view(slack)[...] = (one.state != 2) & (one.slack != 0)
    return slack


def _warn_of_reversed_bounds(prepared: Prepared) -> None:
    """`FLOOR <= X` makes FLOOR the choice, and the equations still add up. Only the closure shows the mistake."""
    model, database, experiment = prepared.model, prepared.program.database, prepared.experiment
    accounted = {c.variable.name for c in prepared.conditions} | {
        c.variable.name for c in prepared.complementarities
    }
    given = {
        e.left.name
        for e in model.equations.values()
        if isinstance(e.left, Reference) and not build.is_zero(e.right)
    }

    def is_set_elsewhere(variable: Reference, quantifiers: tuple[Quantifier, ...]) -> bool:
        block = experiment.exogenous[experiment.variables[model.levels[variable.name].linear].span]
        return variable.name in given or bool(block[cells_of(database, variable, quantifiers)].all())

    for c in prepared.conditions:
        bound, scope = c.control.lone_bound, c.agent.quantifiers + c.control.quantifiers
        if (
            bound
            and bound.name in model.levels.keys() - accounted
            and is_set_elsewhere(c.variable, c.quantifiers)
            and not is_set_elsewhere(bound, scope)
        ):
            prepared.program.messages.warn(
                f"{c.agent.name} chooses {c.variable.name}, which is set elsewhere, and nobody chooses its bound "
                f"{bound.name}. {CHOICE_FIRST}"
            )
