"""How each component moved in the baseline's year, for a policy or a rerun of the same year."""

import numpy as np

from linsolve.database.carry import read_state
from linsolve.database.layout import Layout
from linsolve.database.program import Program
from linsolve.database.sets import listing
from linsolve.errors import InputError

# A rerun is far from the baseline if it misses a year's target by this share of it, and by this much in its own unit.
_FAR_SHARE, _FAR_AMOUNT = 0.02, 0.02


class BaselineMoves:
    """Outside a policy or a rerun there are none. `known` marks the components that the baseline has."""

    def __init__(self, program: Program, layout: Layout) -> None:
        year, self.layout, self.messages = program.simulation.year, layout, program.messages
        self.exists, self.follows = bool(year and year.baseline), bool(year and year.follows)
        self.moves, (self.known, self.exogenous) = np.zeros(layout.size), np.zeros((2, layout.size), bool)
        for (kind, name), values in read_state(year.baseline if year else None, "move", "exogenous").items():
            if name not in layout:
                continue
            span = layout[name].span
            if values.size != span.stop - span.start:
                raise InputError(f"{name} has another size in the policy than in the baseline")
            (self.moves if kind == "move" else self.exogenous)[span] = values
            self.known[span] = True

    def inherited(self, exogenous: np.ndarray) -> np.ndarray:
        """The moves that this closure's exogenous components start from."""
        if not self.exists:
            return np.zeros(self.layout.size)
        return np.where(exogenous & (self.follows | ~self.exogenous), self.moves, 0)

    def report_followed(self, unshocked: np.ndarray) -> None:
        if self.exists and not self.follows and (followed := unshocked & self.known & ~self.exogenous).any():
            names = listing([block.name for block in self.layout if followed[block.span].any()])
            self.messages.notice(
                f"Where the policy makes {names} exogenous and does not shock it, it follows the baseline."
            )

    def report_gap(self, results: dict[str, np.ndarray], exogenous: np.ndarray) -> None:
        """A rerun should reach by itself the targets that the baseline was made to meet."""
        found = np.concatenate([np.zeros(0), *(results[block.name].ravel("F") for block in self.layout)])
        gaps = np.abs(found - self.moves) * (self.exogenous & ~exogenous)
        excess = gaps / np.maximum(_FAR_SHARE * np.abs(self.moves), _FAR_AMOUNT)
        if excess.size and excess[worst := int(excess.argmax())] > 1:
            self.messages.warn(
                f"The rerun is far from the baseline: {self.layout.name(worst)} moves by {found[worst]:.4g} in it, and "
                f"by {self.moves[worst]:.4g} in the baseline. Deviations are measured from the rerun. Use a more "
                "accurate method or shorter periods, and check that the policy's closure can reproduce the baseline."
            )
