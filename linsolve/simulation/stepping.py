"""The solution methods that a simulation may name, and the step counts that suit each."""

from dataclasses import dataclass
from itertools import pairwise

from linsolve.errors import InputError
from tablo.source import Span

MAX_FIGURES = 12
MAX_STEPS = 1_000_000


@dataclass(frozen=True)
class StepRule:
    """`counts` is how many step counts the method can take."""

    counts: int
    same_parity: bool = False
    adaptive: bool = False


METHODS = {
    "johansen": StepRule(counts=0),
    "euler": StepRule(counts=3),
    "midpoint": StepRule(counts=3, same_parity=True),
    "gragg": StepRule(counts=3, same_parity=True),
    "rk2": StepRule(counts=1),
    "rk4": StepRule(counts=1),
    "bosha32": StepRule(counts=1, adaptive=True),
    "dopri54": StepRule(counts=1, adaptive=True),
    "dop853": StepRule(counts=1, adaptive=True),
    "newton": StepRule(counts=0),
    "interior-point": StepRule(counts=0),
}
DEFAULT_METHOD = "gragg"


def check_steps(method: str | None, steps: tuple[int, ...], span: Span | None) -> None:
    method = method or DEFAULT_METHOD
    rule = METHODS[method]
    if not 1 <= len(steps) <= rule.counts:
        wanted = "one step count" if rule.counts == 1 else f"1 to {rule.counts} step counts"
        raise InputError(f"method {method} takes {wanted}, not {len(steps)}", span)
    if any(later <= earlier for earlier, later in pairwise(steps)):
        raise InputError("step counts must increase", span, "For example: [2, 4, 6].")
    if rule.same_parity and len({count % 2 for count in steps}) > 1:
        hint = "Odd and even counts have different errors, which extrapolation cannot cancel. Try [2, 4, 6]."
        raise InputError(f"step counts for method {method} must be all even or all odd", span, hint)
