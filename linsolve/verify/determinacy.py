"""Whether an exact solution is the only one near it and, if not, what is left free."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Protocol

import numpy as np

from linsolve.algebra.entries import scatter
from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged, NotConverged, active_set_newton
from linsolve.methods.conditions import Conditions
from linsolve.preparing.prepare import Prepared
from linsolve.verify.plateaus import is_plateau

_ADVICE = "Check that the closure has a numeraire and leaves out one equation by Walras' law."
_STEP = 1e-3  # of the unknowns' sizes


class Flaw(SolveError):
    """What is wrong at a solution, such as a missing numeraire. It says more than a lost path does."""


class Named(Conditions, Protocol):
    stuck: np.ndarray

    def marks(self, names: Iterable[str]) -> np.ndarray: ...

    def names(self, unknowns: np.ndarray) -> str: ...


def check_determinacy(prepared: Prepared, problem: Named, found: Converged, doubt: str = "") -> None:
    """With a `doubt`, a tie is warned of in those words."""
    messages, own = (
        prepared.program.messages,
        problem.marks(prepared.model.levels.keys() - prepared.model.roles),
    )
    if not (free := _free(found) & own & ~problem.stuck).any():
        return
    names = problem.names(np.flatnonzero(free))
    if not (free & ~problem.marks(prepared.multipliers)).any():
        messages.notice(
            f"Some constraints are redundant, so the multipliers {names} are not unique. These are one choice, and "
            "the other results do not depend on it.",
            "redundant",
        )
    elif is_plateau(found, free):
        raise Flaw(
            f"no solution was found: the conditions seem to hold only because rounding hides the effect of {names}",
            hint="An objective may rise for ever towards a limit. Give the choice a cost, or a nearer bound.",
        )
    elif _can_be_rescaled(found, own & ~problem.marks(prepared.multipliers)):
        raise Flaw(
            f"the matrix is singular at the solution: any multiple of {names} would solve it too",
            hint=_ADVICE,
        )
    elif doubt:
        messages.warn(f"The solution is not unique: it leaves {names} free. {doubt}")
    elif prepared.pairs or prepared.conditions:
        messages.notice(
            f"The solution is not unique: a tie leaves {names} free. These are one choice.", "ties"
        )
    else:
        raise Flaw(
            f"the matrix is singular at the solution, which is not unique: it leaves {names} free",
            hint=_ADVICE,
        )


def _free(found: Converged) -> np.ndarray:
    """The unknowns that differ in a neighbouring solution. A singular matrix alone proves nothing: X^3 = 0 has one."""
    problem, sizes, free = found.jacobian.conditions, found.jacobian.sizes, np.zeros(found.z.size, bool)
    # At the end of a tie's range both factors of a pair are zero, and the one that is held may be the free one.
    edge = found.on_edge
    for held in {one.tobytes(): one for one in (found.held, found.held | edge, found.held & ~edge)}.values():
        if not (factors := found.jacobian.face(held).factors).singular:
            continue
        move = factors.free_part(sizes * scatter(sizes.size))
        if (longest := np.abs(move / sizes).max()) > 1e-6:
            for way in (_STEP, -_STEP):
                with suppress(NotConverged):
                    apart = (
                        np.abs(active_set_newton(problem, found.z + way * move / longest, held).z - found.z)
                        / sizes
                    )
                    if apart.max() > _STEP / 20:
                        free |= apart > 1e-6 * _STEP
                        break
    return free


def _can_be_rescaled(found: Converged, own: np.ndarray) -> bool:
    """With no numeraire, all prices and values can grow at one rate without limit, and multipliers fall at it."""
    problem, z, real = found.jacobian.conditions, found.z, np.abs(found.z) > 1e-9 * found.jacobian.sizes
    # The rent of a limit that reads 0 >= 0 is free by itself, and no part of a price level.
    own = own & (found.jacobian.magnitudes[found.face.rows].sum(axis=0) > 0)
    factors = found.jacobian.face(found.held & ~found.on_edge).factors
    factors = factors if factors.singular else found.face.factors
    rates = np.where(real, factors.free_part(z * own * np.abs(scatter(z.size))) / np.where(real, z, 1), 0)
    if (moving := np.abs(rates[own & (np.abs(rates) > 1e-6)])).size < 2:
        return False
    rates /= np.quantile(moving, 0.5, method="higher")
    whole = np.where(np.abs(rates) < 4.5, np.round(rates), 0)
    for factor in (30.0, 1 / 30):
        try:
            other = active_set_newton(
                problem, z * factor ** np.where(np.abs(rates - whole) < 0.3, whole, 0), found.held
            ).z
        except NotConverged:
            return False
        if np.count_nonzero(own & real & (np.abs(np.log(np.abs(other / z)) / np.log(factor) - 1) < 0.3)) < 2:
            return False
    return True
