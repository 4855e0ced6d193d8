"""Starting points for the interior-point method: strictly inside the bounds, and where the equations are defined."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from linsolve.errors import SolveError
from linsolve.preparing.prepare import Prepared
from linsolve.system.levels_equations import LevelsEquations
from linsolve.system.residuals import evaluate

# Of a variable's size: how far inside its bounds it starts.
_INSIDE = 0.1
_ZERO = 1e-10  # of a typical size: a smaller level is what rounding leaves of a zero
_BOXED = 1e3  # times a variable's size: bounds that are nearer than this give the range of its draws
_MOST_DRAWS = 20  # of a start where the equations are defined


class Guesses:
    def __init__(self, prepared: Prepared, equations: LevelsEquations) -> None:
        self.prepared, self.equations = prepared, equations
        self.sizes = np.abs(equations.start)
        self._is_factor = np.zeros(self.sizes.size, dtype=bool)
        for root in prepared.roots:
            self._is_factor[equations.columns(root)] = True
        for name in prepared.model.levels:
            columns = equations.columns(name)[equations.columns(name) >= 0]
            own = self.sizes[columns]
            typical = _typical(own)
            self.sizes[columns] = np.where(own > _ZERO * typical, own, typical)

    def own(self) -> np.ndarray:
        """The model's starting values."""
        return self._inside(self.equations.start, _INSIDE)

    def roomy(self, natural: np.ndarray) -> np.ndarray:
        """As far inside as these sizes. From a start much smaller than the solution, the bounds keep steps short."""
        lower, upper, z = self.equations.lower, self.equations.upper, self.own()
        margin = np.minimum(np.maximum(natural, self.sizes), (upper - lower) / 2)
        z = np.where(
            np.isfinite(lower) | np.isfinite(upper),
            np.clip(z, lower + margin, upper - margin),
            np.where(np.abs(z) < margin / 10, margin, z),
        )
        z = np.where(z == 0, margin / 2, z)
        return np.asarray(np.maximum(self.with_factors(z, _INSIDE), np.where(self._is_factor, natural, z)))

    def between(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Two stable equilibria usually have an unstable one between them, which few random starts reach."""
        return self._inside((one + other) / 2, _INSIDE / 100)

    def random(
        self, generator: np.random.Generator, solutions: Sequence[np.ndarray] = (), boldness: float = 1.0
    ) -> np.ndarray:
        """Distances from a bound, or from zero, are multiplied by log-normal draws. Between two bounds, uniform.

        Half the draws are around one of the `solutions`, whose sizes a flat start may miss by far.
        """
        lower, upper, own = self.equations.lower, self.equations.upper, self.own()
        if solutions and generator.random() < 0.5:
            with suppress(SolveError):
                own = self._inside(solutions[int(generator.integers(len(solutions)))], _INSIDE)
        low, high = np.isfinite(lower), np.isfinite(upper)
        origin, boxed = np.where(low, lower, np.where(high, upper, 0.0)), upper - lower < _BOXED * self.sizes
        spread, flipping = boldness * generator.uniform(1, 3), generator.random() < 0.5
        for _ in range(_MOST_DRAWS):
            factors = np.exp(spread * generator.standard_normal(own.size))
            if flipping:
                factors[~(low | high) & (generator.random(own.size) < 0.5)] *= -1
            uniform = lower + (upper - lower) * generator.uniform(0.02, 0.98, own.size)
            z = np.where(boxed, uniform, origin + (own - origin) * factors)
            try:
                z = self.with_factors(np.where(z < upper, z, own), _INSIDE)
                self.equations.residuals(z)
                self.equations.jacobian(z)
            except SolveError:
                spread, flipping = spread if flipping else 0.7 * spread, False
            else:
                return z
        return own

    def with_factors(self, z: np.ndarray, margin: float | None = None) -> np.ndarray:
        """Give each pair's factors the values of their expressions. With a margin, keep them well above zero."""
        z, equations = z.copy(), self.equations
        evaluator = equations.system.at(equations.state(z))
        for factor in (factor for pair in self.prepared.pairs for factor in (pair.first, pair.second)):
            where = f"equation {factor.equation}"
            found = evaluate(evaluator, factor.expression, factor.quantifiers, where, None).ravel("F")
            if margin is not None:
                found = np.abs(found)
                found = np.maximum(found, margin * _typical(found))
            z[equations.columns(factor.root)] = found
        return z

    def _inside(self, z: np.ndarray, share: float) -> np.ndarray:
        """A zero is moved too, because derivatives are often zero or infinite there."""
        lower, upper = self.equations.lower, self.equations.upper
        margin = share * np.minimum(self.sizes, upper - lower)
        z = np.clip(np.where(np.abs(z) > _ZERO * self.sizes, z, margin), lower + margin, upper - margin)
        return self.with_factors(np.where(z == 0, margin / 2, z), share)


def _typical(sizes: np.ndarray) -> float:
    """What rounding leaves of a zero is no size."""
    real = sizes[sizes > _ZERO]
    return float(np.median(real)) if real.size else 1.0
