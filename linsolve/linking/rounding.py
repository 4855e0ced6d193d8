"""Tell a program that prints too few digits from one that breaks its budget."""

from decimal import Decimal

import numpy as np

# Of the gross value of a trade. Short numbers, such as 2 and -1.5, that miss by more are taken to be meant as they are.
_MOST = 0.01


def rounding(prices: np.ndarray, exports: np.ndarray) -> str:
    """Such as "4 decimals", if rounding to the digits that were printed could explain the exports' value."""
    if (value := abs(prices @ exports)) >= _MOST * prices @ np.abs(exports):
        return ""
    given = exports != 0
    printed = [Decimal(repr(number)).normalize() for number in exports[given].tolist()]
    leading = np.array([number.adjusted() for number in printed])
    figures = np.array([len(number.as_tuple().digits) for number in printed])
    decimals = max(0, int((figures - leading - 1).max()))
    if value <= 0.5 * 10.0**-decimals * prices.sum():
        return f"{decimals} decimal{'s' * (decimals != 1)}"
    if value <= prices[given] @ (0.5 * 10.0 ** (leading + 1 - figures.max())):
        return f"{figures.max()} figures"
    return ""
