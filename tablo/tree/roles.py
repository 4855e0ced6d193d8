"""The parts that generated arrays and complementarities play.

A pass records the role on each statement that it adds. Text has only names, so the reader gives a statement the role
that its name shows: a model that `expand` printed then works as the original did.
"""

import re
from typing import Literal

Role = Literal["shift", "homotopy", "root", "multiplier", "kink", "product", "residual", "bound"]
"""A `shift` perturbs a factor of a complementarity, and a `root` is that factor's square root. A `homotopy` goes from
-1 to 0, and takes away a starting `product` or `residual`. A `multiplier` is that of an upper bound, and a `kink` is
the gap in a MAX, MIN or ABS. A `bound` holds an expression that limits a choice."""

_ENDINGS: dict[Role, str] = {
    "shift": "[ew]",
    "homotopy": "q",
    "root": "[ZV]",
    "multiplier": "M",
    "kink": r"(?:max|min|abs)\d+",
    "product": "c",
    "residual": "r+",
    "bound": "lower|upper",
}
_ENDING = re.compile("@(?:" + "|".join(f"(?P<{role}>{ending})" for role, ending in _ENDINGS.items()) + ")$")


def role_in_name(name: str) -> Role | None:
    """For text and stored solutions. Where there is a model, use its `roles`. Other names with an @ are the user's."""
    found = _ENDING.search(name)
    return next(role for role in _ENDINGS if found[role]) if found else None
