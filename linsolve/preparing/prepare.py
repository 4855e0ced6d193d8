"""From a model and a simulation to everything that solving needs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator
from linsolve.database.program import Program
from linsolve.errors import InputError
from linsolve.memo import Memo
from linsolve.preparing.agents import find_owners, refuse_defined_controls, require_owners
from linsolve.preparing.reformulate import (
    UNBALANCED_START,
    balance,
    closing_pairs,
    linear_form,
    start_corners_on_a_ray,
)
from linsolve.progress import Messages
from linsolve.simulation.simulation import Simulation
from linsolve.system.closure import find_exogenous
from linsolve.system.contributions import explained_components
from linsolve.system.equations import number_equations
from linsolve.system.levels import Level, starting_levels
from linsolve.system.levels_problem import LevelsProblem
from linsolve.system.residuals import evaluate
from linsolve.system.select import Selector
from linsolve.system.shock_sources import ShockSources
from linsolve.system.shocks import ShockReader, subtotal_members
from linsolve.system.state import Experiment
from linsolve.system.system import System
from linsolve.system.tally import require_square
from tablo.passes.add_homotopy import IMBALANCE, add_homotopy
from tablo.passes.derive_conditions import FirstOrder, derive_conditions
from tablo.passes.find_pairs import Pair, square_roots
from tablo.passes.lift_kinks import lift_kinks
from tablo.passes.linearise import LinearForm
from tablo.passes.perturb import perturb, side_names
from tablo.tree.agents import Agent, Constraint
from tablo.tree.expressions import Expression
from tablo.tree.model import Model
from tablo.tree.statements import (
    Coefficient,
    Complementarity,
    Equation,
    LevelsVariable,
    Omit,
    Substitute,
    Update,
    Variable,
)

PERTURBATION_LINE, IMBALANCE_LINE = "perturbation", "initial imbalance"
BROKEN_START, _UNSHOCKED = "broken start", "unshocked"
# Messages that do not apply where results are measured from a first equilibrium.
START_TOPICS = (UNBALANCED_START, BROKEN_START, _UNSHOCKED)
_SHOCKED_TO_ZERO = ("shift", "homotopy")


@dataclass(frozen=True)
class Prepared:
    """`model` is what results are reported for; the program's own holds the squares of the pairs' roots.

    `automatic` are the levels variables that linsolve itself shocks to zero, and the program has the starting data.
    Those are a first equilibrium's if it is `restarted`. `declared` are the arrays that no pass but the agents' added.
    `written` is the model before any pass, and `unperturbed` the one whose complementarities still stand.
    """

    program: Program
    model: Model
    linear: LinearForm
    experiment: Experiment
    levels: dict[str, Level]
    pairs: list[Pair]
    complementarities: list[Complementarity]
    automatic: list[str]
    written: Model
    unperturbed: Model
    conditions: tuple[FirstOrder, ...]
    declared: frozenset[str]
    restart: dict[str, np.ndarray] | None

    @property
    def restarted(self) -> bool:
        return bool(self.restart)

    @property
    def simulation(self) -> Simulation:
        return self.program.simulation

    @property
    def values(self) -> dict[str, np.ndarray]:
        return self.program.database.values

    @property
    def own_names(self) -> frozenset[str]:
        """The arrays that belong to the economy, and not to a perturbation or homotopy."""
        return self.declared.difference(self.automatic, self.roots)

    @property
    def multipliers(self) -> set[str]:
        """Of the agents' constraints, and of upper bounds."""
        own = {r.multiplier.name for c in self.conditions for r in c.agent.restrictions}
        own |= {c.control.definition.multiplier.name for c in self.conditions if c.control.definition}
        return own | {name for name, level in self.model.levels.items() if level.role == "multiplier"}

    @property
    def imbalances(self) -> list[str]:
        return _imbalances(self.model, self.automatic)

    @property
    def in_levels(self) -> bool:
        """Whether every equation has a residual, so that Newton's method can finish the solve."""
        return bool(self.linear.residuals) and len(self.linear.residuals) == len(self.linear.equations)

    @property
    def roots(self) -> list[str]:
        """The levels variables that hold the pairs' first factors, then those of the second."""
        return [pair.first.root for pair in self.pairs] + [pair.second.root for pair in self.pairs]

    def system(self) -> System:
        return System(self.program, self.linear, self.experiment, self.roots)

    def as_levels(self, database: Database) -> LevelsProblem:
        """For a model that is wholly in levels. The database has the exogenous levels, and a start for the others."""
        exogenous = {block.name: self.experiment.exogenous[block.span] for block in self.experiment.variables}
        problem = LevelsProblem(database, self.model, self.pairs, exogenous, self.simulation.bounds == "yes")
        problem.keep_signs_of(self.program.database)
        return problem

    def evaluate(self, expression: Expression, statement: Complementarity) -> np.ndarray:
        """At the start, over a complementarity's sets."""
        where = f"complementarity {statement.name}"
        return evaluate(
            Evaluator(self.program.database), expression, statement.quantifiers, where, statement.span
        )

    def parts(self, joined_by: str = "or") -> str:
        """What messages call the parts of a result: whichever the user asked for."""
        asked = [key for key in ("subtotals", "contributions") if getattr(self.simulation, key)]
        return f" {joined_by} ".join(asked)

    def without_subtotals(self) -> "Prepared":
        return replace(self, experiment=replace(self.experiment, subtotals={}, explained=np.zeros(0, int)))

    def perturbed(self, shifts: dict[str, np.ndarray]) -> "Prepared":
        """With other starting values for some of the automatic variables."""
        program, shocks = self.program.fork(), self.experiment.shocks.copy()
        program.overrule(shifts)
        for name, start in shifts.items():
            self.experiment.variables[self.model.levels[name].linear].view(shocks)[...] = -start
        experiment = replace(self.experiment, shocks=shocks)
        return replace(self, program=program, experiment=experiment, levels=starting_levels(program))


def prepare(
    model: Model,
    simulation: Simulation,
    messages: Messages,
    memo: Memo | None = None,
    restart: dict[str, np.ndarray] | None = None,
    by_branches: bool = False,
) -> Prepared:
    """`restart` replaces the model's starting values. With `by_branches`, MAX, MIN and ABS stay, and are
    differentiated on whichever side they are."""
    for warning in model.warnings:
        messages.warn(str(warning))
    memo = memo or Memo()
    derived = memo.call(derive_conditions, model)
    lifted = derived.model if by_branches else memo.call(lift_kinks, derived.model)
    unperturbed = memo.call(add_homotopy, lifted)
    perturbed = memo.call(perturb, unperturbed)
    program = Program(derived.model, simulation, messages, memo=memo)
    declared = frozenset(program.declared)
    if restart:
        program.restart(restart)
    start_corners_on_a_ray(program, derived.model.all(Complementarity))
    program.extend(perturbed)
    owned = find_owners(model, derived, program)
    blank = balance(program)
    selector = Selector(program.model, program.database, lifted.all(Complementarity))
    automatic = _automatic_variables(model, selector, simulation)
    exogenous = find_exogenous(ShockSources(program, selector), simulation, model.variables)
    for name in (*automatic, *_generated(program.model)):
        exogenous[selector.layout[program.model.levels[name].linear].span] = True
    linear = linear_form(program, blank)
    equations = number_equations(program.model, linear.equations, Evaluator(program.database))
    if (surplus := sum(equation.count for equation in equations) - (~exogenous).sum()) < 0:
        require_owners(model, derived, owned, selector.layout, exogenous)
    elif surplus:
        refuse_defined_controls(model, owned)
    require_square(
        equations, selector.layout, exogenous, simulation.exogenous[0].span if simulation.exogenous else None
    )
    experiment = _experiment(program, selector, exogenous, automatic)
    reported, pairs = program.model, closing_pairs(program, experiment)
    if pairs:
        program.extend(memo.call(square_roots, reported, tuple(pairs)))
        linear = linear_form(program, blank)
    elif simulation.complementarity:
        messages.notice("The model has no complementarities, so the settings for them have no effect.")
    complementarities = lifted.all(Complementarity)
    _require_pairs(complementarities, pairs)
    _require_movable(program, complementarities)
    return Prepared(
        program,
        reported,
        linear,
        experiment,
        starting_levels(program),
        pairs,
        complementarities,
        automatic,
        model,
        unperturbed,
        derived.conditions,
        declared,
        restart,
    )


def _generated(model: Model) -> list[str]:
    return [n for n, level in model.levels.items() if level.change and level.role in _SHOCKED_TO_ZERO]


def _imbalances(model: Model, automatic: list[str]) -> list[str]:
    return [
        name for name in automatic if name == IMBALANCE or model.levels[name].role not in _SHOCKED_TO_ZERO
    ]


def _automatic_variables(model: Model, selector: Selector, simulation: Simulation) -> list[str]:
    """The homotopy variables that the simulation leaves alone. It may list the generated ones as exogenous."""
    levels = selector.model.levels
    shocked = {selector.variable(shock.target).name for shock in simulation.shocks}
    listed = {selector.variable(part).name for part in simulation.exogenous}
    generated = _generated(selector.model)
    declared = [
        e.homotopy for e in model.equations.values() if e.homotopy and levels[e.homotopy].linear not in listed
    ]
    return [name for name in dict.fromkeys(generated + declared) if levels[name].linear not in shocked]


def _experiment(
    program: Program, selector: Selector, exogenous: np.ndarray, automatic: list[str]
) -> Experiment:
    simulation, variables, levels = program.simulation, selector.layout, program.model.levels
    shocks = ShockReader(program, selector, exogenous, starting_levels(program)).read(simulation.shocks)
    if not shocks.any() and not automatic and variables.size:
        program.messages.notice("Nothing is shocked.", topic=_UNSHOCKED)
    for name in automatic:
        variables[levels[name].linear].view(shocks)[...] = -program.database.values[name]
    subtotals = subtotal_members(selector, simulation.subtotals, exogenous, simulation.year is not None)
    for part in simulation.headline:
        # A mistyped name is better found now than after the solve.
        selector.select(part)
    explained = explained_components(selector, simulation.contributions, shocks, exogenous)
    if (
        explained.size
        and not subtotals
        and (automatic or any(e.levels for e in program.model.equations.values()))
    ):
        # Contributions take whatever path subtotals would. This one is not reported.
        own = variables.positions(levels[name].linear for name in automatic)
        subtotals = {"": np.setdiff1d(np.flatnonzero(shocks), own)}
    if subtotals and automatic:
        perturbing = [name for name in automatic if name not in _imbalances(program.model, automatic)]
        lines = {PERTURBATION_LINE: perturbing} if perturbing else {}
        lines[IMBALANCE_LINE] = _imbalances(program.model, automatic)
        for subtotal in simulation.subtotals:
            if subtotal.name in lines:
                raise InputError(
                    f"linsolve adds a subtotal named '{subtotal.name}' itself", subtotal.span, "Rename yours."
                )
        subtotals |= {
            line: variables.positions(levels[name].linear for name in names) for line, names in lines.items()
        }
    experiment = Experiment(variables, exogenous, shocks, subtotals, explained)
    _comment_on_subtotals(experiment, program.messages)
    return experiment


def _comment_on_subtotals(experiment: Experiment, messages: Messages) -> None:
    shocked = np.flatnonzero(experiment.shocks)
    if experiment.subtotals:
        counts = np.sum([np.isin(shocked, members) for members in experiment.subtotals.values()], axis=0)
        for odd, how in (
            (shocked[counts == 0], "no subtotal"),
            (shocked[counts > 1], "more than one subtotal"),
        ):
            if odd.size:
                names = experiment.variables.names(odd, 3)
                messages.notice(
                    f"The subtotals do not add up to the total: the shock to {names} is in {how}."
                )


def _require_pairs(complementarities: list[Complementarity], pairs: list[Pair]) -> None:
    names = {pair.name for pair in pairs}
    for statement in complementarities:
        if not names.issuperset(side_names(statement)):
            raise InputError(
                f"the simulation keeps the perturbation of complementarity {statement.name} from vanishing",
                statement.span,
                "Leave the generated variables, whose names hold an @, out of the closure and the shocks.",
            )


def _require_movable(program: Program, complementarities: list[Complementarity]) -> None:
    evaluator = Evaluator(program.database)
    for statement in complementarities:
        name, where = statement.variable.name, f"complementarity {statement.name}"
        levels = evaluate(evaluator, statement.variable, statement.quantifiers, where, statement.span)
        if not program.model.levels[name].change and not levels.all():
            message = f"{name} starts at zero in {where}, and no percent change can move it from there"
            raise InputError(
                message, program.model.levels[name].span, "Declare it with the qualifier (change)."
            )


def as_data_program(model: Model, simulation: Simulation) -> tuple[Model, Simulation]:
    """What is left to do where the simulation is turned off: the reads, formulas, assertions and writes."""
    solving = Variable | Equation | Update | Complementarity | Omit | Substitute | Agent | Constraint
    statements = tuple(
        Coefficient(s.name, s.quantifiers, bounds=s.bounds, label=s.label, span=s.span)
        if isinstance(s, LevelsVariable)
        else s
        for s in model.statements
        if not isinstance(s, solving)
    )
    unset: dict[str, Any] = dict.fromkeys(
        (
            "exogenous",
            "endogenous",
            "swaps",
            "shocks",
            "adjust_shocks",
            "subtotals",
            "contributions",
            "headline",
            "updated",
        ),
        (),
    )
    return replace(model, statements=statements, postsim=()), replace(
        simulation, start=None, starts=None, **unset
    )
