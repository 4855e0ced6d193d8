"""TABLO's arithmetic on arrays. Whatever is undefined becomes NaN, to be reported only if it is needed."""

from collections.abc import Callable
from functools import reduce
from itertools import accumulate

import numpy as np

from linsolve.readings import Kind

Array = np.ndarray


def _special(name: str) -> Callable[[Array], Array]:
    def function(x: Array) -> Array:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return function


def _defined(x: Array) -> Array:
    """An infinity could vanish again, as in 1/LOGE(0); NaN cannot."""
    return np.where(np.isinf(x), np.nan, x)


def _normal(x: Array) -> Array:
    return np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi)


def _loge(x: Array) -> Array:
    return _defined(np.log(x))


FUNCTIONS: dict[str, Callable[..., Array]] = {
    "ABS": np.abs,
    "MAX": lambda *x: reduce(np.maximum, x),
    "MIN": lambda *x: reduce(np.minimum, x),
    "SQRT": np.sqrt,
    "EXP": np.exp,
    "LOGE": _loge,
    "LOG10": lambda x: _defined(np.log10(x)),
    "ID01": lambda x: np.where(x == 0, 1.0, x),
    "ID0V": lambda x, v: select(x == 0, v, x),
    "ROUND": lambda x: np.copysign(np.floor(np.abs(x) + 0.5), x),
    "TRUNC0": np.trunc,
    "TRUNCB": np.floor,
    "NORMAL": _normal,
    "CUMNORMAL": _special("ndtr"),
    "LOGNORMAL": lambda x: np.where(x <= 0, 0.0, _normal(np.log(x)) / x),
    "CUMLOGNORMAL": lambda x: np.where(x <= 0, 0.0, _special("ndtr")(np.log(x))),
    "GPERF": _special("erf"),
    "GPERFC": _special("erfc"),
}


def _leads(choose: np.ufunc) -> Callable[..., Array]:
    """By how much each argument passes the best of those before it."""
    return lambda *x: np.stack(
        np.broadcast_arrays(*(one - best for one, best in zip(x[1:], accumulate(x, choose), strict=False)))
    )


# For the functions with kinks or steep rises: what tells, from the arguments, how near those are.
READINGS: dict[str, tuple[Kind, Callable[..., Array]]] = {
    "ABS": (">=", np.copy),
    "MAX": (">", _leads(np.maximum)),
    "MIN": (">=", _leads(np.minimum)),
    "ROUND": ("stairs", lambda x: x + 0.5),
    **dict.fromkeys(("TRUNC0", "TRUNCB"), ("stairs", np.copy)),
    "SQRT": ("base", np.copy),
    "EXP": ("exponent", np.copy),
    **dict.fromkeys(("NORMAL", "CUMNORMAL", "GPERF", "GPERFC"), ("exponent", lambda x: 4 * x)),
}
# Each comparison, or its opposite, as a test of the left side less the right.
MARGINS: dict[str, Kind] = {"=": "=", "<>": "=", "<": ">=", "<=": ">", ">": ">", ">=": ">="}

COMPARISONS: dict[str, np.ufunc] = {
    "=": np.equal,
    "<>": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}

_HUGE = float(np.finfo(np.float32).max)
# How each aggregate combines its terms, and what it gives for none.
AGGREGATES: dict[str, tuple[np.ufunc, float]] = {
    "SUM": (np.add, 0.0),
    "PROD": (np.multiply, 1.0),
    "MAXS": (np.maximum, -_HUGE),
    "MINS": (np.minimum, _HUGE),
}


def divide(top: Array, bottom: Array, zero_by_zero: float, nonzero_by_zero: float) -> Array:
    """A default of NaN makes that kind of division an error."""
    result = top / bottom
    if bottom.all():
        return result
    default = np.where(top == 0, zero_by_zero, np.where(np.isnan(top), np.nan, nonzero_by_zero))
    return np.where(bottom == 0, default, result)


def power(base: Array, exponent: Array) -> Array:
    # Adding zero times the operands keeps a NaN that x^0 or 1^x would drop.
    return _defined(base**exponent) + 0.0 * (base + exponent)


def compare(operator: str, left: Array, right: Array, slack: float = 0.0) -> Array:
    """Booleans; or, if an operand is undefined anywhere, ones, zeros and NaN."""
    result = COMPARISONS[operator](left, right)
    if slack and operator in ("=", "<=", ">="):
        near = np.abs(left - right) <= slack * np.maximum(np.abs(left), np.abs(right))
        result = result | (near & ((left % 1 != 0) | (right % 1 != 0)))
    if np.isnan(left).any() or np.isnan(right).any():
        return np.where(np.isnan(left) | np.isnan(right), np.nan, result)
    return result


def logic(operator: str, left: Array, right: Array) -> Array:
    """An undefined side does not matter where the other one settles the answer."""
    if left.dtype == bool and right.dtype == bool:
        return left & right if operator == "and" else left | right
    settles = 0.0 if operator == "and" else 1.0
    return np.where((left == settles) | (right == settles), settles, np.minimum(left, right))


def select(condition: Array, value: Array, otherwise: Array | float) -> Array:
    if condition.dtype == bool:
        return np.where(condition, value, otherwise)
    return np.where(np.isnan(condition), np.nan, np.where(condition == 1, value, otherwise))
