"""The solutions that a batch derives from its runs, whose numbers are not all ordinary results."""

from linsolve.solution.record import Record

SPREAD = "Standard deviation of"
DEVIATION = "Deviation from the baseline"
"""How the `method` of each kind starts."""


def is_spread(solution: Record) -> bool:
    return solution.method.startswith(SPREAD)


def unsummed(solution: Record) -> tuple[str, ...]:
    """Its notices that some shocks are in no subtotal, or in several."""
    return tuple(text for text in solution.notices if text.startswith("The subtotals do not add up"))


def meaning(solution: Record) -> tuple[str, ...]:
    """What to tell someone who opens such a file by itself."""
    if is_spread(solution):
        return ("These numbers are standard deviations over the runs of a batch.",)
    if solution.method.startswith(DEVIATION):
        return (
            "These are deviations from the baseline, whose levels are shown as initial, and the policy's as final.",
            *(unsummed(solution) if solution.subtotal_names else ()),
        )
    return ()
