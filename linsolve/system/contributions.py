"""The effect of every shocked component on a few results, by solves with the transposed matrix."""

from collections.abc import Callable

import numpy as np

from linsolve.errors import InputError
from linsolve.memory import require_memory
from linsolve.simulation.simulation import Slice
from linsolve.system.select import Selector

# For each explained component: copies of a vector over the equations, and of one over the shocks.
_BY_EQUATION, _BY_SHOCK = 8, 14


def explained_components(
    selector: Selector, parts: tuple[Slice, ...], shocks: np.ndarray, exogenous: np.ndarray
) -> np.ndarray:
    """In the order given, each once, with a variable's last index varying fastest."""
    if not parts:
        return np.zeros(0, int)
    chosen = []
    for part in parts:
        if not (positions := selector.select(part).positions.ravel()).size:
            raise InputError(f"{part} has no components, so it has no contributions", part.span)
        chosen.append(positions)
    every = np.concatenate(chosen)
    explained, count = every[np.sort(np.unique(every, return_index=True)[1])], np.count_nonzero(shocks)
    stored = sum(block.stop - block.start for block in selector.layout if shocks[block.span].any())
    needed = (
        8 * explained.size * (_BY_EQUATION * np.count_nonzero(~exogenous) + _BY_SHOCK * count + 2 * stored)
    )
    require_memory(
        int(needed), f"finding the contributions of {count:,} shocks to {explained.size:,} results"
    )
    return explained


class Explainer:
    """`places` are the positions, among all variables, of those that a system keeps."""

    def __init__(
        self, explained: np.ndarray, places: np.ndarray, exogenous: np.ndarray, shocks: np.ndarray
    ) -> None:
        self._kept = np.isin(explained, places) if explained.size else np.zeros(0, bool)
        self._positions = np.searchsorted(places, explained[self._kept])
        self._solved = ~exogenous[explained]
        self._unknown = np.searchsorted(places, explained[self._solved])
        self._own = explained[:, None] == np.flatnonzero(shocks) if explained.size else np.zeros((0, 0), bool)

    def of(self, values: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
        """The entries for the explained results, from those for a system's variables."""
        found = np.full(self._kept.size, otherwise)
        found[self._kept] = values[self._positions]
        return found

    def slopes(self, solve: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Of each explained result by each shocked component. `solve` gives those of the endogenous ones."""
        slopes = self._own.astype(float)
        if self._unknown.size and slopes.size:
            slopes[self._solved] = solve(self._unknown)
        return slopes
