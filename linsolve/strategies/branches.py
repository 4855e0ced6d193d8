"""In a mixed model whose only kinks are MAX, MIN and ABS, follow the true path round them.

Linear equations need that path, and a perturbed one would not do.
"""

from linsolve.errors import SolveError
from linsolve.preparing.prepare import prepare
from linsolve.preparing.solved import Solved
from linsolve.strategies.case import Case
from linsolve.strategies.integrate import integrate
from linsolve.strategies.trial import GaveWay, Trial
from tablo.tree.statements import Complementarity

_MOST_SUBINTERVALS = 200  # with more kinks on the path, tracking is quicker


def suits(case: Case) -> bool:
    prepared, simulation = case.prepared, case.prepared.simulation
    mixed = any(not equation.levels for equation in prepared.written.equations.values())
    kinked = any(one.role == "kink" for one in prepared.complementarities)
    only_kinks = kinked and not prepared.written.all(Complementarity)
    levels_only = simulation.method in ("newton", "interior-point") or simulation.starts
    return bool(
        mixed and only_kinks and simulation.target and not simulation.complementarity and not levels_only
    )


def solve(case: Case, trial: Trial) -> Solved:
    lifted, messages = case.prepared, case.prepared.program.messages
    memo = lifted.program.database.memo
    try:
        prepared = prepare(
            lifted.written, lifted.simulation, messages, memo, lifted.restart, by_branches=True
        )
        if prepared.pairs:
            raise SolveError("the model also holds perturbed products")
        system = prepared.system()
        return Solved(prepared, system, integrate(system, trial.advance, most_parts=_MOST_SUBINTERVALS))
    except SolveError as error:
        raise GaveWay(error.message) from None
