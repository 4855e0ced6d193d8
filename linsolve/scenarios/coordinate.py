"""The decomposition's next targets, from the plain step and what else the scenarios have said.

With x(v) the early variables and P the mean at each node, the plain step from the targets v is F = (2P - I)x - Pv.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linsolve.methods.anderson import Anderson
from linsolve.scenarios.tree import Tree

_FIRST_DAMPING, _LEAST_DAMPING, _MEMORY = 0.3, 1e-9, 30
_NO_WORSE = 1 + 1e-6  # times the last residual, allowing for the scenarios' own rounding
# Beyond these, the scenarios' responses cost more than the iterations that they save.
_MOST_EARLY, _MOST_RESPONSES = 1000, 10_000_000


def coordinator(tree: Tree, stages: np.ndarray, weights: np.ndarray) -> "Newton | Accelerated":
    scales = np.sqrt(tree.probability[:, None] * np.abs(weights))
    small = stages.size <= _MOST_EARLY and weights.size * stages.size <= _MOST_RESPONSES
    return Newton(tree, stages, scales) if small else Accelerated(scales)


class Accelerated:
    needs_responses = False

    def __init__(self, scales: np.ndarray) -> None:
        self._anderson = Anderson(scales, _MEMORY)

    def next(self, targets: np.ndarray, step: np.ndarray, responses: np.ndarray) -> np.ndarray:
        return self._anderson.next(targets, targets + step)

    def retreat(self) -> np.ndarray | None:
        return self._anderson.retreat() if self._anderson.mixed else None


class Newton:
    """The move d solves (damping - F')d = F. The damping falls while F does, and above 1 the plain step is taken."""

    needs_responses = True

    def __init__(self, tree: Tree, stages: np.ndarray, scales: np.ndarray) -> None:
        self._places = tree.number(stages)
        chance = np.broadcast_to(tree.probability[:, None], self._places.shape)
        self._shares = chance / self._summed(chance)[self._places]
        self._units, self._scales = np.sqrt(chance) / scales, scales
        self._damping, self._length, self._plain = _FIRST_DAMPING, np.inf, True

    def next(self, targets: np.ndarray, step: np.ndarray, responses: np.ndarray) -> np.ndarray:
        """`responses[s, i, j]` is the derivative of x_i by v_j in scenario s."""
        length = float(np.linalg.norm(self._scales * step))
        if self._plain:
            self._damping = min(self._damping, 1.0)
        elif length <= _NO_WORSE * self._length:
            self._damping = max(_LEAST_DAMPING, self._damping * min(0.5, length / self._length))
        else:
            return self._shorter()
        self._targets, self._step, self._length = targets, step, length
        self._responses = responses * self._units[:, None, :] / self._units[:, :, None]
        return self._ahead()

    def retreat(self) -> np.ndarray | None:
        """Targets nearer to the last good ones, if there are any."""
        return None if self._plain else self._shorter()

    def _shorter(self) -> np.ndarray:
        self._damping = max(4 * self._damping, 0.1 * self._damping**0.5)
        return self._ahead()

    def _ahead(self) -> np.ndarray:
        self._plain = True
        with suppress(RuntimeError, np.linalg.LinAlgError):  # a singular matrix
            if self._damping <= 1 and np.isfinite(move := self._newton(self._step / self._units)).all():
                self._plain = False
                return np.asarray(self._targets + self._units * move)
        return np.asarray(self._targets + self._step)

    def _newton(self, step: np.ndarray) -> np.ndarray:
        """Each scenario's own move is eliminated, which leaves one unknown for each variable at each node."""
        places, shares, gain = self._places, self._shares, 1 + 2 * self._damping
        inverses = np.linalg.inv(self._responses + self._damping * np.eye(places.shape[1]))
        reflected = 2 * self._summed(shares * step)[places] - step
        rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None, :])
        coupling = sparse.csc_array(
            ((gain * shares[:, :, None] * inverses).ravel(), (rows.ravel(), columns.ravel()))
        )
        own = np.einsum("sij,sj->si", inverses, reflected)
        means = splu(coupling - sparse.eye_array(coupling.shape[0], format="csc")).solve(
            self._summed(shares * own)
        )
        return np.asarray(gain * np.einsum("sij,sj->si", inverses, means[places]) - own)

    def _summed(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._places.ravel(), values.ravel())
