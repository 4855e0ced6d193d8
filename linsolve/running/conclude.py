"""From a verified answer to a solution, and to the files that the simulation asks for."""

from dataclasses import replace

import numpy as np

from linsolve.running.contributions import collect_contributions
from linsolve.running.hand_over import hand_over
from linsolve.running.postsim import run_postsim, updated_data
from linsolve.running.results import collect_results, unmoved, warn_of_sign_changes
from linsolve.running.save import save_files
from linsolve.solution.solution import Solution
from linsolve.strategies.first_equilibrium import FirstEquilibrium
from linsolve.system.state import Experiment
from linsolve.verify.gate import Answer


def conclude(answer: Answer, first: FirstEquilibrium | None, closure: Experiment | None) -> Solution:
    """`closure` is the one to save, if it is not the answer's."""
    solved, constraints = answer.solved, dict(answer.constraints)
    prepared, simulation = solved.prepared, solved.prepared.simulation
    stages = [first.answer, answer] if first and first.answer is not answer else [answer]
    end = prepared.program.fork(solved.at_end().database)
    results, updated = collect_results(solved), updated_data(solved, end)
    if first and first.answer is answer:
        unmoved(solved, end, results, constraints)
    else:
        warn_of_sign_changes(solved)
    contributions = collect_contributions(solved, results)
    hand_over(solved, end, results, updated)
    run_postsim(solved, end, results)
    checksums = end.inputs.checksums()
    save_files(end, updated, closure or prepared.experiment)
    return Solution(
        description=simulation.description,
        method="first equilibrium by " * bool(first)
        + "; then ".join(s.solved.outcome.method for s in stages),
        sets={name: one.elements for name, one in end.database.sets.items()},
        results=results,
        accuracy=replace(answer.accuracy, poor=any(stage.accuracy.poor for stage in stages)),
        equations=int((~prepared.experiment.exogenous).sum()),
        passes=end.messages.passes,
        attempts=tuple(end.messages.attempts),
        subtotal_names=tuple(solved.system.experiment.subtotals) if simulation.subtotals else (),
        contributions=contributions,
        headline=tuple(dict.fromkeys(map(str, simulation.headline))),
        constraints=constraints,
        warnings=tuple(end.messages.warnings),
        notices=tuple(end.messages.notices),
        model_text=prepared.written.source.text,
        simulation_text=simulation.text,
        checksums=checksums,
        data=end.inputs.copies(),
        updated=updated,
        first_equilibrium=first.values if first else {},
        equilibria=stages[0].equilibria,
        carried=end.inputs.carried.values,
        extra_text=simulation.tablo.text if simulation.tablo else "",
        updated_coefficients={
            block.name: np.array(block.view(solved.outcome.state), order="C")
            for block in solved.system.data
            if block.name not in end.model.levels
        },
    )
