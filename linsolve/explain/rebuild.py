"""A run's model and coefficients, rebuilt from what its solution holds."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

import tablo
from linsolve.data.header import Headers
from linsolve.database.actions import moving_names
from linsolve.database.inputs import Inputs
from linsolve.database.program import Program
from linsolve.database.sets import listing
from linsolve.errors import InputError
from linsolve.preparing.prepare import as_data_program
from linsolve.progress import Messages
from linsolve.simulation.simulation import FileBinding, Simulation
from linsolve.solution.record import Record
from tablo.passes.derive_conditions import derive_conditions
from tablo.passes.lift_kinks import lift_kinks
from tablo.read.fragments import extend
from tablo.source import Source, Span
from tablo.tree.model import Model
from tablo.tree.statements import Display, Update

Values = dict[str, np.ndarray]
EXTRA = "extra statements"
_AGAIN = "Run the simulation again with linsolve run, and use the .h5 file that it writes."


def stored_model(solution: Record) -> Model:
    """For a deviation that of the policy, and for a cumulative solution that of its last year."""
    solution = solution.ends.after if solution.ends else solution
    if not solution.model_text.strip():
        hint = f"If a batch derived this file, use one of its runs instead.\n{_AGAIN}"
        raise InputError("the solution does not hold the text of its model", hint=hint)
    try:
        model = tablo.parse(solution.model_text, "model")
        if extra := solution.extra_text:
            model = extend(model, Span(Source(EXTRA, extra), 0, len(extra)))
    except tablo.TabloError as error:
        raise InputError(f"cannot read the model that the solution holds:\n{error}", hint=_AGAIN) from None
    return model


def as_solved(model: Model) -> Model:
    """With the agents' first-order conditions, and the complementarities that stand for MAX, MIN and ABS."""
    return lift_kinks(derive_conditions(model).model)


class _StoredInputs(Inputs):
    stored: dict[str, Headers]

    def headers(self, file: str, span: Span | None) -> Headers:
        return self.stored.get(file, {})


def _as_run(solution: Record, model: Model) -> Model:
    if not solution.results:
        return as_data_program(model, Simulation())[0] if model.variables else model
    lifted = as_solved(model)
    # A run that went round each MAX, MIN and ABS made no complementarities of them.
    return lifted if lifted.variables.keys() <= solution.results.keys() else derive_conditions(model).model


class Rebuilt:
    """`start` has every coefficient and level as the shocks began.

    `chosen` are the levels that started elsewhere than the model and the stored data put them.
    """

    def __init__(self, solution: Record, model: Model) -> None:
        # Every run records its timings and an SL4 file none. Even a model that reads no file may have started
        # from values that such a file leaves out.
        if not solution.timings:
            hint = f"An SL4 file never does, nor one that was converted from it. {_AGAIN}"
            raise InputError("the solution does not hold the data that its run started from", hint=hint)
        self.solution, self.model = solution, _as_run(solution, model)
        # The run has made these checks, and has written its files.
        simulation = Simulation(
            files=tuple(FileBinding(name, Path("the solution's data")) for name in model.files),
            assertions="no",
            bounds="no",
            check_elements="no",
            writes=False,
        )
        inputs = _StoredInputs(model, simulation, Messages())
        inputs.stored, inputs.carried.values = solution.data, solution.carried
        statements = tuple(s for s in self.model.statements if not isinstance(s, Display))
        self.program = Program(replace(self.model, statements=statements), simulation, Messages(), inputs)
        self.database = self.program.database
        if solution.first_equilibrium:
            self.program.restart(solution.first_equilibrium)
        self.start = dict(self.database.values)
        self._require_same_run()
        # Where the run chose a starting level itself, the solution knows it and the model does not.
        self.chosen = set()
        for name, level in self.model.levels.items():
            result = solution.results[level.linear]
            if result.level == name and result.initial is not None:
                if not np.allclose(self.start[name], result.initial, rtol=1e-9, atol=0):
                    self.chosen.add(name)
                self.start[name] = np.array(result.initial, order="F")
        for values in self.start.values():
            values.flags.writeable = False

    def _require_same_run(self) -> None:
        solution = self.solution
        odd = [name for name, one in self.database.sets.items() if solution.sets.get(name) != one.elements]
        odd += [
            name
            for name in self.model.variables
            if name not in solution.results or solution.results[name].values.shape != self.start[name].shape
        ]
        if odd:
            raise InputError(
                f"the solution's results do not fit its model and data, in {listing(odd)}", hint=_AGAIN
            )

    def beginning(self, wanted: frozenset[str]) -> Values:
        return self.start

    def results(self, subtotal: int | None = None) -> Values:
        """The linear variables: their totals, or one subtotal."""
        found = {}
        for name in self.model.variables:
            result = self.solution.results[name]
            if subtotal is None:
                found[name] = result.values
            else:
                found[name] = (
                    result.values * np.nan if result.subtotals is None else result.subtotals[subtotal, ...]
                )
        return found

    def levels(self, subtotal: int | None = None) -> Values:
        """The final levels, or the starting ones moved by one subtotal."""
        changes, found = self.results(subtotal), {}
        for name, level in self.model.levels.items():
            result, start, change = (
                self.solution.results[level.linear],
                self.start[name],
                changes[level.linear],
            )
            if subtotal is None and result.level == name and result.final is not None:
                found[name] = result.final
            else:
                found[name] = np.asarray(start + change if level.change else start * (1 + change / 100))
        return found

    @cached_property
    def updated(self) -> set[str]:
        return {update.target.name for update in self.model.all(Update)} | self.model.levels.keys()

    @cached_property
    def moving(self) -> set[str]:
        return moving_names(self.program.actions, self.updated)

    def end(self, wanted: frozenset[str]) -> Values:
        """The wanted coefficients and levels as a pass at the updated data would have them."""
        stored = self.solution.updated_coefficients
        missing = self.updated - stored.keys() - self.model.levels.keys()
        if missing and (lacking := sorted(moving_names(self.program.actions, missing) & wanted)):
            raise InputError(
                f"the solution does not hold the updated values of {listing(lacking)}", hint=_AGAIN
            )
        updated = {name: values.view() for name, values in (stored | self.levels()).items()}
        for values in updated.values():
            values.flags.writeable = False
        database = self.database.fork()
        database.values.update(self.start | updated)
        self.program.compile_pass(set(updated), wanted, asserting=False)(database)
        return database.values
