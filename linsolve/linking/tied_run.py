"""Run a simulation that has several tied solutions, and end it at a chosen one."""

import time
from collections.abc import Callable
from dataclasses import replace

from linsolve.memo import Memo
from linsolve.preparing.solved import Solved
from linsolve.progress import Messages
from linsolve.running.conclude import conclude
from linsolve.running.stages import RunStages
from linsolve.simulation.simulation import Simulation
from linsolve.solution.solution import Solution
from linsolve.strategies.polish import polish
from linsolve.verify.gate import verify
from tablo.tree.model import Model


def run_to(model: Model, simulation: Simulation, memo: Memo, choose: Callable[[Solved], Solved]) -> Solution:
    """`choose` gives the solution that is wanted, from the one that was found. It goes through the gate like any other."""
    messages, started = Messages(list(simulation.warnings), list(simulation.notices)), time.perf_counter()
    stages = RunStages(model, simulation, messages, memo)
    first = stages.search()
    case = stages.shocked(first.values if first else None)
    # What is said of the other solution need not hold of this one.
    with messages.apart():
        found = stages.solve(case)
    solution = conclude(verify(polish(choose(found.solved))), first, None)
    return replace(solution, timings={"total": time.perf_counter() - started})
