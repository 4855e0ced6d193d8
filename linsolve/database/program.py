"""Run a model's declarations, reads, formulas and assertions in file order, and again at each pass."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from linsolve.database import assign_mappings
from linsolve.database.actions import Action, compile_pass, moving_names, names_in
from linsolve.database.assignment import assigned_cells, compile_formula
from linsolve.database.conditions import broken_bound, compile_assertion
from linsolve.database.database import Database
from linsolve.database.define_sets import define_mapping, define_set, require_subset
from linsolve.database.evaluate import Evaluator
from linsolve.database.inputs import Inputs, last_reads
from linsolve.database.loops import LoopRunner
from linsolve.database.ras import compile_ras
from linsolve.database.scope import Scope
from linsolve.database.sets import listing
from linsolve.database.writes import Writes
from linsolve.errors import SolveError
from linsolve.memo import Memo
from linsolve.progress import Messages
from linsolve.simulation.simulation import Simulation, Strictness
from tablo.source import Diagnostic
from tablo.tree import build
from tablo.tree import statements as st
from tablo.tree.expressions import Element, children
from tablo.tree.model import Model

_TOP = Scope()


class Program:
    """Its forks have databases of their own, and share what a run gives out: messages and writes."""

    def __init__(
        self,
        model: Model,
        simulation: Simulation,
        messages: Messages,
        inputs: Inputs | None = None,
        memo: Memo | None = None,
    ) -> None:
        self.simulation, self.messages = simulation, messages
        self.database = Database(memo)
        self.inputs = inputs or Inputs(model, simulation, messages, memo)
        self.writes = Writes(self.inputs)
        self.actions: list[Action] = []
        self.declared: dict[str, st.Coefficient | st.LevelsVariable] = {}
        self._definitions: dict[str, st.SetDefinition] = {}
        self._written: list[tuple[int, st.Write | st.Display]] = []  # each after so many actions
        self._onto: list[st.Mapping] = []
        self._redone: set[str] = set()  # what formulas that are always redone assign
        self._done: dict[int, st.Statement] = {}
        self.reset_zerodivide()
        self.extend(model)
        self.inputs.require_changes_read()

    def fork(self, database: Database | None = None) -> "Program":
        other = copy(self)
        other.database = (database or self.database).fork()
        other.evaluator = self.evaluator.on(other.database)
        other.actions, other._written = list(self.actions), list(self._written)
        other.declared, other._redone = dict(self.declared), set(self._redone)
        return other

    def reset_zerodivide(self) -> None:
        self.evaluator = Evaluator(self.database, zero_by_zero=build.ZERO)

    def extend(self, model: Model) -> None:
        """Run the statements of a rewritten model that have not been run."""
        self.model, fresh = model, [s for s in model.statements if id(s) not in self._done]
        self._done = self._done | {id(statement): statement for statement in fresh}
        self.run(fresh)

    def overrule(self, values: dict[str, np.ndarray]) -> None:
        """Give arrays new starting values, and redo the formulas that depend on them."""
        self.database.values.update(values)
        changed = set(values)
        for formula in (s for s in self.model.statements if isinstance(s, st.Formula)):
            if formula.target.name not in values and names_in(formula.value) & changed:
                self._compute(formula)
                changed.add(formula.target.name)

    def restart(self, values: dict[str, np.ndarray]) -> None:
        """Start from the end of another run. Parameters keep their values, but for those that a pass generated."""
        for name, given in values.items():
            self.database.values[name] = np.array(given, order="F")
        self.refresh(set(values))
        for formula in self.model.all(st.Formula):
            name = formula.target.name
            if formula.initial and name not in values and name in self.model.roles:
                self._compute(formula)

    def refresh(self, updated: set[str]) -> None:
        """Take these arrays' present values as the starting ones, in the formulas and in what has been written."""
        actions, moving = list(self.actions), moving_names(self.actions, updated)
        for place, statement in reversed(self._written):
            if statement.target and statement.target.name in moving:
                redo = partial(self.writes.redo, statement, self.model)
                actions.insert(
                    place, Action(frozenset(), names_in(statement.target), redo, False, checks=True)
                )
        # Assertions are left to the run.
        kept = [action for action in actions if action.targets or not action.always]
        compile_pass(kept, updated, self.declared)(self.database)

    def compile_pass(
        self, updated: set[str], wanted: Iterable[str], asserting: bool = True
    ) -> Callable[[Database], None]:
        return compile_pass(self.actions, updated, wanted, asserting)

    def run(self, statements: Iterable[st.Statement]) -> None:
        before, statements = len(self.actions), list(statements)
        last = last_reads(statements)
        for statement in statements:
            self._execute(statement)
            if isinstance(statement, st.Read) and id(statement) in last:
                self.inputs.account_for(statement, self.database)
        while self._onto:
            assign_mappings.require_onto(self._onto.pop(), self.database)
        strictness = self.simulation.initial_bounds or self.simulation.bounds
        for name in dict.fromkeys(
            name for action in self.actions[before:] for name in sorted(action.targets)
        ):
            if strictness != "no":
                self.enforce(broken_bound(self.database, self.declared[name]), strictness)

    @property
    def assigned(self) -> set[str]:
        return {name for action in self.actions for name in action.targets}

    def enforce(self, failure: SolveError | None, strictness: Strictness, when: str = "") -> None:
        if failure is not None and strictness == "yes":
            raise failure
        if failure is not None and strictness == "warn":
            self.messages.warn(
                str(Diagnostic(failure.message + when, failure.span, failure.hint)), failure.span
            )

    def _execute(self, statement: st.Statement) -> None:
        database = self.database
        match statement:
            case st.Set():
                self._definitions[statement.name] = statement.definition
                database.define(statement.name, define_set(self.evaluator, statement, self.inputs.elements))
            case st.Subset():
                require_subset(statement, database.sets[statement.name], database.sets[statement.superset])
            case st.Mapping():
                definition = self._definitions[statement.domain]
                database.mappings[statement.name] = define_mapping(statement, definition, database.sets)
                database.restructure(statement)
                self._onto += [statement] * statement.onto
            case st.Coefficient() | st.LevelsVariable():
                self.declared[statement.name] = statement
                database.declare(statement.name, statement.sets, statement.span)
                self.inputs.carried.resume(statement, statement.name, database, self.messages)
                if isinstance(statement, st.LevelsVariable) and not statement.shared:
                    database.declare(statement.linear, statement.sets, statement.span)
            case st.Variable():
                database.declare(statement.name, statement.sets, statement.span)
            case st.Zerodivide():
                self.evaluator = self.evaluator.after(statement)
            case st.Read() if statement.if_header_exists and self.inputs.lacks(statement):
                pass
            case st.Read() if statement.target.name in database.mappings:
                assign_mappings.read(statement, database, self.inputs)
            case st.Formula() | st.MappingFormula() if statement.target.name in database.mappings:
                assign_mappings.compute(statement, self.evaluator, Scope())
            case st.Read():
                name = statement.target.name
                self._once(statement, partial(self.inputs.read, statement, self._is_integer(name)))
            case st.Formula() | st.Ras():
                self._compute(statement)
            case st.Assertion() if self.simulation.assertions != "no":
                (check := self._compile(statement, self.evaluator, _TOP))(database)
                if not statement.initial:
                    self._always([statement], check, self.evaluator)
            case st.Loop():
                self._loop(statement)
            case st.Write() | st.Display() | st.Transfer():
                if self._write(statement, database) and not isinstance(statement, st.Transfer):
                    self._written.append((len(self.actions), statement))

    def _write(self, statement: st.Write | st.Display | st.Transfer, database: Database) -> bool:
        if wanted := self.simulation.writes or isinstance(statement, st.Display):
            self.writes.execute(statement, self.model, database)
        return wanted

    def _compile(
        self, statement: st.Statement, evaluator: Evaluator, outer: Scope
    ) -> Callable[[Database], Any]:
        """`outer` holds the indices of the loops around the statement."""
        match statement:
            case st.Formula() | st.MappingFormula() if statement.target.name in self.database.mappings:
                return lambda data: assign_mappings.compute(statement, evaluator.on(data), outer)
            case st.Formula():
                integer = self._is_integer(statement.target.name)
                run, notice = evaluator.once(compile_formula, statement, outer, integer)
                if notice:
                    self.messages.notice(notice)
                return run
            case st.Ras():
                return compile_ras(evaluator, statement, outer, self.messages)
            case st.Assertion() if self.simulation.assertions != "no":
                check = evaluator.once(compile_assertion, statement, outer)
                return lambda data: self.enforce(check(data), self.simulation.assertions)
            case st.Write() | st.Display():
                elements = {index: Element(element) for index, element in outer.elements.items()}
                return partial(self._write, build.substitute(statement, elements))
        return lambda _: None

    def _compute(self, formula: st.Formula | st.Ras) -> None:
        run = self._compile(formula, self.evaluator, _TOP)
        if formula.initial:
            self._once(formula, run)
        else:
            run(self.database)
            self._always([formula], run, self.evaluator)

    def _loop(self, loop: st.Loop) -> None:
        """At later passes the loop runs without its initial formulas and writes, as the rest of the model does."""
        before, runner = self.evaluator, LoopRunner(loop, self.evaluator, self._compile)
        self.evaluator, body = runner.evaluator, list(st.flattened(loop.body))
        runner.run(lambda _: True, self.database)
        redone = [
            s for s in body if not getattr(s, "initial", True) and self._targets([s]) <= self.declared.keys()
        ]
        for statement in body:
            for name in (self._targets([statement]) & self.declared.keys()) - self._targets(redone):
                self._keep(statement, name, None)
        if redone:
            steering = [s for s in body if isinstance(s, st.Break | st.Zerodivide)]
            once = (self._targets(body) - self._targets(redone)) & names_in(*steering)
            if once and self.model.variables:
                self.messages.warn(
                    f"{loop.span}: this loop tests {listing(sorted(once))}, which only initial formulas set, as an "
                    "integer's are by default. When the loop is redone at a later pass they do not run, so it may stop "
                    "elsewhere. Write Formula (always) for each of them."
                )
            self._always(
                redone + steering, partial(runner.run, lambda s: not getattr(s, "initial", True)), before
            )

    def _always(
        self, statements: list[st.Statement], run: Callable[[Database], None], evaluator: Evaluator
    ) -> None:
        reads = names_in(evaluator.zero_by_zero, evaluator.nonzero_by_zero)
        reads = reads.union(*(self.database.memo.call(_read_by, s) for s in statements))
        checks = any(isinstance(s, st.Assertion) for s in statements)
        self.actions.append(Action(self._targets(statements), reads, run, always=True, checks=checks))
        self._redone |= self.actions[-1].targets

    def _once(self, statement: st.Read | st.Formula | st.Ras, run: Callable[[Database], None]) -> None:
        cells = None
        if statement.target.name in self._redone and not isinstance(statement, st.Ras):
            cells = assigned_cells(self.evaluator, statement.quantifiers, statement.target)
        run(self.database)
        for target in st.assigned_by(statement):
            self._keep(statement, target.name, cells)

    def _keep(self, statement: st.Statement, name: str, cells: np.ndarray | None) -> None:
        """Later passes put back what a read or an initial formula gave to these cells, or to all."""
        database = self.database
        self.inputs.carried.resume(statement, name, database, self.messages)
        given = database.values[name]
        # Read-only, it is copied by the next statement that assigns it.
        given.flags.writeable = False

        def restore(data: Database) -> None:
            if cells is None:
                data.values[name] = given
            else:
                np.copyto(data.writable(name), given, where=cells)

        self.actions.append(Action(frozenset([name]), frozenset(), restore, always=False))

    @staticmethod
    def _targets(statements: list[st.Statement]) -> frozenset[str]:
        return frozenset(target.name for statement in statements for target in st.assigned_by(statement))

    def _is_integer(self, name: str) -> bool:
        return getattr(self.declared[name], "integer", False)


def _read_by(statement: st.Statement) -> frozenset[str]:
    targets = st.assigned_by(statement)
    return names_in(*(part for part in children(statement) if all(part is not one for one in targets)))
