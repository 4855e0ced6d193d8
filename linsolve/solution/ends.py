"""Give a deviation or a cumulative solution the two years that its coefficients come from."""

from dataclasses import replace
from typing import Literal

import numpy as np

from linsolve.solution.record import Ends, Record, Result
from linsolve.solution.solution import Solution


def between(
    derived: Solution, before: Solution, after: Solution, kind: Literal["deviation", "cumulative"]
) -> Solution:
    """`derived`, made to stand alone. `before` and `after` are the whole solutions of single years.

    For a deviation they are the rerun's year and the policy's, and for a cumulative solution the first and the last.
    """
    if before.uncertainty or after.uncertainty:
        # The values at the end of such a year differ by scenario.
        return derived
    ends = Ends(kind, _needed(before, with_end=kind == "deviation"), _needed(after, with_end=True))
    return replace(derived, ends=ends)


def _needed(year: Solution, with_end: bool) -> Record:
    """What gives the year's coefficients at its start and, if wanted, at its end. Other results are NaN."""
    postsim = "postsim" in (year.model_text + year.extra_text).lower()

    def needed(result: Result) -> Result:
        # With ORIG_LEVEL a variable is its own level, which no formula can use.
        level = result.level not in (None, result.name)
        moves = with_end and (postsim or result.level is not None)
        return replace(
            result,
            values=result.values if moves else np.broadcast_to(np.nan, result.values.shape),
            subtotals=None,
            initial=result.initial if level else None,
            final=result.final if level and with_end else None,
        )

    return Record(
        year.description,
        year.method,
        year.sets,
        {name: needed(result) for name, result in year.results.items()},
        year.accuracy,
        year.equations,
        year.passes,
        notices=year.notices,
        timings=year.timings,
        model_text=year.model_text,
        extra_text=year.extra_text,
        data=year.data,
        updated_coefficients=year.updated_coefficients if with_end else {},
        carried=year.carried,
        first_equilibrium=year.first_equilibrium,
    )
