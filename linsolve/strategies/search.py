"""Search for a solution of a levels model with its shocks applied, following no path of the economy's."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from linsolve.algebra import SingularMatrix
from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged, NotConverged, active_set_newton, at_corner
from linsolve.methods.conditions import Conditions, Jacobian
from linsolve.methods.corners import corner_near, reopened
from linsolve.methods.interior_point import Iterate, Minimisers, iterates
from linsolve.methods.problem import Advance, Outcome
from linsolve.preparing import choices
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.solved import Solved, at_levels

_FAR = 1e35  # times the start, where an objective is taken to have no bound
LARGE = 3000  # unknowns, from which fewer starts are tried
_LAST_CORNER = 1e-14  # the gap by which a corner has shown itself, if there is one
_NEAR = 1e-3  # the residual and the gap from which Newton's method is tried


@dataclass(frozen=True)
class Placing:
    """How a start is made. `margin` says how far inside its bounds it is put.

    A multiplier matches the least or the greatest term that it meets, or is as large as if the penalties were paid.
    """

    margin: float
    multipliers: Literal["least", "greatest", "paid"] = "least"


USUAL, CLOSE = Placing(1.0), Placing(0.1)
LARGE_MULTIPLIERS, DEEP, PENALTIES_PAID = (
    Placing(2.0, "greatest"),
    Placing(100.0, "greatest"),
    Placing(3.0, "paid"),
)
PLACINGS = (USUAL, LARGE_MULTIPLIERS, DEEP, PENALTIES_PAID)


class Search:
    """`duals` marks the unknowns whose starting values say nothing of their size. `last` is where it gave up."""

    def __init__(
        self, conditions: Conditions, minimisers: Minimisers | None, duals: np.ndarray, advance: Advance
    ) -> None:
        self.conditions, self.minimisers, self.duals, self.advance = (
            conditions,
            minimisers,
            duals,
            advance,
        )
        self.last: Iterate | None = None
        self.diverged = False
        # The unknowns that may be infinite at a corner.
        self.unlimited = duals
        # The rows that show whether a start is of the right size.
        self.telling = np.repeat(
            [True, False, True], [conditions.equations, conditions.pairs, conditions.pairs]
        )

    def solutions(self, z: np.ndarray, placings: tuple[Placing, ...] = PLACINGS) -> Iterator[Converged]:
        """One from each start that leads to one. A start that stalls begins once more from where it got to."""
        if (opened := reopened(self.conditions, z)) is not None:
            yield from self.solutions(opened, placings)
        idle = () if self.duals.any() else (LARGE_MULTIPLIERS, PENALTIES_PAID)
        starts = [(z, placing) for placing in placings if placing not in idle]
        if DEEP in placings and abs(decades := self._decades_off(z)) > 1:
            starts.insert(int(abs(decades) < 4), (z * 10.0**decades, USUAL))
        for start, placing in starts:
            with suppress(SolveError, SingularMatrix, np.linalg.LinAlgError):
                found = self._from(self.inside(start, placing), placing.margin)
                for _ in range(2 if z.size < LARGE else 0):
                    if found is None and self.last and not self.diverged:
                        found = self._from(self.inside(self.last.z, CLOSE), USUAL.margin)
                if found:
                    yield found

    def _decades_off(self, z: np.ndarray) -> int:
        """The power of ten that brings the positive and the negative terms of the rows nearest to balance."""
        region, lopsided = self.conditions.region, {}
        for decades in sorted(range(-18, 19, 2), key=abs):
            with suppress(SolveError):
                trial = np.clip(np.where(self.duals, 0, z * 10.0**decades), region.lower, region.upper)
                values, terms = self.conditions.values(trial), self.conditions.terms(trial)
                shares = np.abs(values[self.telling]) / (terms[self.telling] + 1e-300)
                lopsided[decades] = round(float(-np.log(np.maximum(1 - shares, 1e-15)).sum()), 1)
        return min(lopsided, key=lopsided.__getitem__, default=0)

    def inside(self, z: np.ndarray, placing: Placing = USUAL) -> np.ndarray:
        """A start that is off its bounds, and off zero, by a share of each unknown's size."""
        region = self.conditions.region
        lower, upper, margin = region.lower, region.upper, placing.margin
        z = np.clip(np.where(self.duals, 0.0, z), lower, upper)
        for _ in range(2):
            try:
                jacobian = Jacobian(self.conditions, z, self.conditions.values(z))
                sizes = jacobian.sizes
                if placing.multipliers == "greatest":
                    sizes = np.where(self.duals, self._greatest(jacobian), sizes)
                elif placing.multipliers == "paid":
                    sizes = self._widest(jacobian)
            except SolveError:
                sizes = np.where(z != 0, np.abs(z), 1.0)
            room = np.minimum(0.1 * margin * sizes, min(0.5, 0.1 * margin) * (upper - lower))
            z = np.where(self.duals, z, np.clip(np.where(z == 0, room, z), lower + room, upper - room))
        way = np.where(lower > -np.inf, 1, np.where(upper < np.inf, -1, 1))
        return np.where(
            self.duals, np.clip(way * min(margin, 1.0) * sizes / 2, lower + room, upper - room), z
        )

    def _widest(self, jacobian: Jacobian) -> np.ndarray:
        """As if the penalties were paid: an unused slack is as large as its constraint, whatever that would cost,
        and multipliers match one another."""
        unused = np.abs(jacobian.z) < 1e-3 * (greatest := self._greatest(jacobian, 4, self.telling))
        return np.where(
            self.duals | (unused & (np.abs(jacobian.z) < jacobian.sizes)), greatest, jacobian.sizes
        )

    def _greatest(self, jacobian: Jacobian, rounds: int = 1, counted: np.ndarray | float = 1.0) -> np.ndarray:
        entries, sizes = sparse.coo_array(jacobian.magnitudes), jacobian.sizes.copy()
        rows, columns, data = (part[entries.data > 0] for part in (entries.row, entries.col, entries.data))
        terms = jacobian.terms * counted
        for _ in range(rounds):
            np.maximum.at(sizes, columns, terms[rows] / data)
            np.maximum.at(terms, rows, data * (sizes * self.duals)[columns])
            terms *= counted
        return sizes

    def _from(self, z: np.ndarray, margin: float) -> Converged | None:
        threshold, corner_gap, limit = _NEAR, _NEAR, _FAR * np.abs(z).max(initial=1)
        for point in iterates(self.conditions, z, self.minimisers, margin):
            self.last, distance = point, max(min(point.residual, point.stride), point.gap)
            self.diverged = bool(np.abs(point.z[~self.duals]).max(initial=0) > limit)
            if self.diverged:
                return None
            self.advance(float(np.clip(np.log(distance + 1e-300) / np.log(1e-8), 0, 1)))
            if distance < threshold and point.stride < 0.1:
                with suppress(NotConverged):
                    found = active_set_newton(
                        self.conditions, point.z, point.held, most=8 if distance > 1e-9 else 80
                    )
                    return None if (found.unresolved & ~self.duals).any() else found
                threshold = distance / 100
            elif point.gap < corner_gap and corner_gap > _LAST_CORNER:
                # On the way to a corner, the rows shrink with their residuals, which so never look small.
                corner_gap = point.gap / 10
                if corner := corner_near(self.conditions, point.z, point.held):
                    with suppress(NotConverged):
                        found = at_corner(corner, point.z, point.held)
                        if not (found.infinite & ~self.unlimited).any():
                            return found
        return None


class LevelsSearch(Search):
    def __init__(self, prepared: Prepared, advance: Advance) -> None:
        self.prepared = prepared = prepared.without_subtotals()
        self.system = prepared.system()
        self.system.land(state := self.system.start.copy())
        self._blank = Solved(prepared, self.system, Outcome(state, np.zeros(state.size), ""))
        self.problem = problem = prepared.as_levels(self._blank.at_end().database)
        minimisers = choices.AgentMinimisers(prepared, problem) if prepared.conditions else None
        super().__init__(problem, minimisers, problem.marks(prepared.multipliers) & ~problem.percent, advance)
        self.unlimited = problem.marks([*prepared.multipliers, *(c.agent.name for c in prepared.conditions)])
        # An objective's value only follows the choices.
        for rows in problem.rows:
            if any(c.agent.name == rows.name and c.agent.sense != "market" for c in prepared.conditions):
                self.telling[rows.first : rows.first + rows.count] = False

    def solved(self, found: Converged, method: str = "interior point and Newton") -> Solved:
        solved = at_levels(self._blank, self.problem, found)
        return replace(solved, outcome=replace(solved.outcome, method=method))
