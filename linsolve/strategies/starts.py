"""Solve from several seeded starts, and tell the distinct equilibria apart."""

from dataclasses import replace

import numpy as np

from linsolve.errors import InputError, SolveError
from linsolve.preparing.prepare import Prepared
from linsolve.preparing.solved import Solved
from linsolve.progress import Messages, Progress, Reporter
from linsolve.simulation.simulation import Simulation, Starts
from linsolve.strategies.case import NO_SUBTOTALS, Case
from linsolve.strategies.driver import attempt, climb, reach
from linsolve.strategies.least_squares import LeastSquares
from linsolve.strategies.plan import refuse_unsuited
from linsolve.strategies.trial import Failure, Trial
from linsolve.verify.gate import Answer

_MOST_BRIDGES = 4  # from each new equilibrium to earlier ones
# Random starts spread wider by this factor while they keep finding what is known, up to this limit.
_BOLDER, _BOLDEST = 1.15, 2.0
_Found = tuple[Answer, Messages]


def from_every_start(case: Case, report: Reporter) -> Answer:
    """The solution that the simulation asks for, with the levels of all that were found."""
    prepared = case.prepared
    if (starts := prepared.simulation.starts) is None:
        return reach(case, report)
    require_exact(prepared.program.simulation)
    refuse_unsuited(case)
    solver, random = LeastSquares(prepared, lambda _: None), np.random.default_rng(starts.seed)

    def from_another_start(case: Case, trial: Trial) -> Solved:
        # Every other start stays random, however many equilibria there are.
        if bridges and k % 2:
            trial.begin("between two solutions")
            start = solver.guesses.between(*bridges.pop(0))
        else:
            trial.begin("a random point")
            start = solver.guesses.random(random, [point for point, _ in points], boldness)
        solver.advance = trial.iterate
        if solved := solver.solve_from(start):
            return solved
        raise solver.failure()

    def overall(progress: Progress) -> None:
        report(replace(progress, fraction=(k + (progress.fraction or 0)) / starts.count))

    kept: list[_Found] = []
    failures: list[tuple[Failure, Messages]] = []
    # Each distinct point where the conditions hold, optimal or not, and how near another must be to count as the same.
    points: list[tuple[np.ndarray, np.ndarray]] = []
    bridges: list[tuple[np.ndarray, np.ndarray]] = []
    boldness, converged = 1.0, 0
    for k in range(starts.count):
        # What is said of one solution is kept apart, until it is chosen.
        with prepared.program.messages.apart() as said:
            result = (
                attempt(case, "another start", from_another_start, overall) if k else climb(case, overall)
            )
        state = result.solved.outcome.state if isinstance(result, Answer) else result.state
        if isinstance(result, Failure):
            failures.append((result, said))
        known = False
        if state is not None:
            converged, point = converged + 1, solver.equations.unknowns(state)
            if not (known := any((np.abs(point - one) <= near).all() for one, near in points)):
                bridges += [(point, other) for other, _ in points[:_MOST_BRIDGES]]
                points.append((point, _margins(solver, point)))
                kept += [(result, said)] if isinstance(result, Answer) else []
        boldness = min(_BOLDEST, _BOLDER * boldness) if known else 1.0
    if not kept:
        failure, said = next((one for one in failures if one[0].outcome == "not an optimum"), failures[0])
        prepared.program.messages.absorb(said)
        raise failure.error
    return _chosen(prepared, starts, kept, converged, len(points) - len(kept))


def _own_levels(prepared: Prepared) -> list[str]:
    """The model's own levels variables that have some endogenous component."""
    experiment = prepared.experiment
    return [
        name
        for name, level in prepared.model.levels.items()
        if name in prepared.own_names
        and not experiment.exogenous[experiment.variables[level.linear].span].all()
    ]


def _margins(solver: LeastSquares, point: np.ndarray) -> np.ndarray:
    """Within these of a solution, another is the same. Only the model's own variables count."""
    own = np.concatenate([np.zeros(0, int), *map(solver.equations.columns, _own_levels(solver.prepared))])
    return np.where(np.isin(np.arange(point.size), own), solver.resolution(point), np.inf)


def require_exact(simulation: Simulation) -> None:
    """The rough end of a path would count as one more equilibrium."""
    options = simulation.complementarity
    if simulation.starts and (simulation.target is None or (options and options.method == "plain")):
        raise InputError(
            "several starts compare exact solutions, which fixed steps do not give",
            hint="Leave out the method and steps, or set start to equilibrium to take them for the shocks alone.",
        )


def _chosen(prepared: Prepared, starts: Starts, kept: list[_Found], converged: int, dropped: int) -> Answer:
    messages = prepared.program.messages
    number = f"{len(kept)} {'equilibrium' if len(kept) == 1 else 'distinct equilibria'}"
    said = f"{converged} of {starts.count} starts converged, to {number}"
    if dropped:
        said += f" and {dropped} other point{'s' * (dropped > 1)} where an agent is at no optimum"
    if starts.use > len(kept):
        raise SolveError(f"there is no equilibrium number {starts.use}: {said}", hint="Try more starts.")
    answer, own = kept[starts.use - 1]
    messages.absorb(own)
    if prepared.experiment.subtotals and not answer.solved.prepared.experiment.subtotals:
        messages.warn(NO_SUBTOTALS.format(prepared.parts()), NO_SUBTOTALS)
    if len(kept) == 1:
        messages.notice(f"{said}. That does not prove that there is no other.")
    else:
        messages.warn(f"{said}. The results are for number {starts.use}; starts.use picks another.")
    ends = [(one.solved.system.data, one.solved.outcome.state) for one, _ in kept]
    equilibria = {
        name: np.array([data[name].view(state) for data, state in ends], order="C")
        for name in _own_levels(prepared)
    }
    return replace(answer, equilibria=equilibria)
