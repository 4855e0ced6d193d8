"""A data program has nothing to solve."""

import numpy as np

from linsolve.methods.problem import Outcome
from linsolve.preparing.solved import Solved
from linsolve.strategies.case import Case
from linsolve.strategies.trial import Trial


def suits(case: Case) -> bool:
    return not case.prepared.experiment.variables.size


def solve(case: Case, trial: Trial) -> Solved:
    system = case.prepared.system()
    return Solved(case.prepared, system, Outcome(system.start, np.zeros(0), "data program"))
