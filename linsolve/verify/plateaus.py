"""Tell a true tie from a slope that rounding has lost, as that of X/(1 + X) is where X is huge."""

import numpy as np

from linsolve.errors import SolveError
from linsolve.methods.active_set import Converged

# What the free unknowns shrink to, and the miss that is then rounding. The first try only asks if they are tied.
_FIRST = (0.99, 1e-11)
_LATER = [(share, 1e-8) for share in (0.5, 0.1, 1e-3, 1e-6, 1e-9, 1e-12, 1e-15)]
_BROKEN = 1e-9  # of its terms: a constraint that is broken by more ends the line


def is_plateau(found: Converged, free: np.ndarray) -> bool:
    """Conditions that hold along part of a straight line hold along all of it, until a bound or a constraint is met.
    So if they hold as the `free` unknowns begin to shrink, and fail later, they held only within rounding."""
    conditions, face = found.jacobian.conditions, found.face
    for later, (share, rounding) in enumerate((_FIRST, *_LATER)):
        z = np.where(free, share * found.z, found.z)
        try:
            values, terms = conditions.values(z), conditions.terms(z)
        except SolveError:
            return False
        if (values < -_BROKEN * terms)[face.others].any():
            return False
        misses = np.abs(values[face.rows]) / (np.maximum(terms, found.jacobian.terms)[face.rows] + 1e-300)
        if misses.max() > rounding:
            return bool(later)
    return False
