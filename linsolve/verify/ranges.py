"""Test declared bounds and assertions at the end, and find where along the shocks a bound is first broken."""

from contextlib import suppress

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.problem import along, located
from linsolve.preparing.solved import Solved
from linsolve.preparing.warm_start import WarmStart

_SAMPLES, _HALVINGS = 32, 22  # together, they place a breach within 1e-8 of the path


def require_bounds_and_assertions(solved: Solved) -> None:
    """No pass is made at the final data, so they are tested here."""
    system, state = solved.system, solved.outcome.state
    if breach := system.broken_bound(state):
        system.program.enforce(_placed(solved, breach), system.program.simulation.bounds)
    with located(1.0):
        system.check_final(state)


def _placed(solved: Solved, breach: SolveError) -> SolveError:
    """A perturbed path is not the economy's, so no bound was tested along it."""
    if solved.prepared.pairs:
        with suppress(SolveError):
            if solved.prepared.in_levels and (first := _first_breach(solved, breach)):
                return first
        breach.hint += " Only the end was tested, so it may be broken sooner."
    return along(breach, 1.0)


def _first_breach(solved: Solved, breach: SolveError) -> SolveError | None:
    """Walk back from the end, so as to stay on the solution's own branch. None if it is broken with no shocks."""
    prepared, system, near = solved.prepared, solved.system, WarmStart(*solved.as_levels())
    layout, state = near.problem.levels, solved.outcome.state.copy()
    own = [block.name for block in layout if block.name not in prepared.automatic]
    places, cells = layout.positions(own), system.data.positions(own)
    shocked = (near.problem.column[places] < 0) & (system.start[cells] != state[cells])
    start, end = system.start[cells[shocked]], state[cells[shocked]]

    def broken(share: float) -> SolveError | None:
        state[cells] = near.move(places[shocked], start + share * (end - start))[places]
        return system.broken_bound(state)

    high = 1.0
    for share in np.arange(_SAMPLES)[::-1] / _SAMPLES:
        if found := broken(share):
            high, breach = share, found
    if high == 0:
        return None
    low = high - 1 / _SAMPLES
    for _ in range(_HALVINGS):
        if found := broken(middle := (low + high) / 2):
            high, breach = middle, found
        else:
            low = middle
    return along(breach, high)
