"""Newton's method on the unperturbed equations, from near the end of the path.

Each product's equation is replaced by one that holds its faster falling factor at zero, which is Tapia's indicator of
the active set (El-Bakry, Tapia and Zhang, 1994). A step is d = -H'(x)^-1 H(x) + u * tangent, with u of the path left.
"""

from dataclasses import dataclass

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.path import Path, distance, has_many_pairs
from linsolve.methods.track import Point

_MOST_ITERATIONS = 60
_CONVERGED = 1e-11  # of the sizes: the step after one so short would be only rounding
_EXACT, _TIED = 1e-15, 1e-12  # residuals that end the steps: at once, or when they stop shrinking
# A factor may end this far below zero, for its size.
_SIGN = 1e-10
# After a step this short, the matrix has hardly changed.
_SHORT = 1e-3
_MOST_SWITCHES = 6


@dataclass(frozen=True)
class Root:
    """`error` is the size of the last Newton step, and `zero` marks the factors that are held at zero.

    `sign` is the determinant's there.
    """

    state: np.ndarray
    error: np.ndarray
    zero: np.ndarray
    sign: int
    iterations: int = 0


def newton(path: Path, state: np.ndarray, u: float, zero: np.ndarray, switches: int = 0) -> Root | None:
    """Go the last u of the way and converge, or give up once the steps stop shrinking.

    Up to `switches` times, the pairs that a step leaves with wrong signs take the other state at once.
    """
    best, patience, at_start, fresh = np.inf, 3, path.weights(path.start), True
    for count in range(_MOST_ITERATIONS):
        moving = u > _CONVERGED
        try:
            found = path.directions(state, zero, moving, fresh)
        except SolveError:
            return None
        change = found.correction + u * found.tangent
        size = distance(change, np.minimum(path.weights(state), at_start))
        # Where ties leave the solution free, rounding keeps the steps from vanishing; the residual tells.
        if not moving and (
            size < _CONVERGED or found.residual < _EXACT or (found.residual < _TIED and size > best / 4)
        ):
            return Root(
                state + change if size < _CONVERGED else state, np.abs(change), zero, found.sign, count
            )
        patience -= size > 0.9 * best
        if patience < 0 or not np.isfinite(size):
            return None
        share = path.safe_share(state, change)
        state, u, best = state + share * change, (1 - share) * u, min(best, size)
        fresh = size > _SHORT or not has_many_pairs(path)
        if switches and (wrong := (_negative(path, state) & ~zero).any(axis=0)).any():
            zero, switches, best, fresh = zero ^ wrong, switches - 1, np.inf, True
    return None


def _negative(path: Path, state: np.ndarray) -> np.ndarray:
    return np.asarray(state[path.factors] < -_SIGN * path.factor_sizes)


def settle_states(path: Path, state: np.ndarray, u: float, zero: np.ndarray) -> Root | None:
    """Newton's method, again with the other state for any pair whose signs come out wrong."""
    for _ in range(4):
        if (root := newton(path, state, u, zero)) is None:
            return None
        if not (wrong := _negative(path, root.state).any(axis=0)).any():
            return root
        zero = zero ^ wrong
    return None


def finish(path: Path, point: Point) -> Root | None:
    """The solution at the end of the path, if the states read at this point lead to one that is near it."""
    zero = point.vanishing(path)
    # Among many pairs some are always misread, and converging with those states would be wasted.
    root = newton(path, point.state, point.u, zero, _MOST_SWITCHES) if has_many_pairs(path) else None
    if root is None or _negative(path, root.state).any() or not _continues(path, point, root):
        root = settle_states(path, point.state, point.u, zero)
    return root if root and _continues(path, point, root) else None


def _continues(path: Path, point: Point, root: Root) -> bool:
    weights = path.weights(point.state)
    near = distance(root.state - point.state, weights) < 4 * point.u * distance(point.tangent, weights) + 1e-6
    # A neighbouring solution, such as the saddle beside an optimum, has the other sign. Only a tie can change
    # the sign this late.
    return near and (root.sign == point.sign or point.u < 1e-6)
