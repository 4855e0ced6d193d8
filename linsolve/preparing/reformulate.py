"""The rewriting of a model that needs its data or its closure."""

from dataclasses import replace

import numpy as np

from linsolve.database.actions import names_in
from linsolve.database.evaluate import Evaluator
from linsolve.database.program import Program
from linsolve.database.sets import component_name, listing
from linsolve.errors import InputError
from linsolve.methods.corners import SHUT
from linsolve.preparing.agents import cells_of
from linsolve.system.residuals import evaluate, imbalance, rounding
from linsolve.system.state import Experiment
from tablo.passes.add_homotopy import add_homotopy
from tablo.passes.find_pairs import Pair, find_pairs
from tablo.passes.linearise import LinearForm, divisors, linearise
from tablo.tree.build import ONE, ZERO
from tablo.tree.expressions import Compare, Expression, If
from tablo.tree.statements import Complementarity, Equation

# Data files hold 32-bit numbers, so an equation that holds to this share of its terms is taken to hold.
_HOLDS = 1e-6
# A start that misses by less than this share was only rounded, and moves results by about 0.01% at most.
_ROUNDED = 1e-4
UNBALANCED_START = "unbalanced start"


def report_bad_start(program: Program, text: str, share: float, topic: str) -> None:
    """A warning, where the move to a solution would be taken for an effect of the shocks."""
    simulation = program.simulation
    if share > _ROUNDED and simulation.shocks and simulation.start != "guess":
        program.messages.warn(
            f"{text} Check the data. To measure the shocks from a solution, set start to equilibrium; if only the "
            "final levels matter, set it to guess.",
            topic,
        )
    else:
        program.messages.notice(text, topic)


def start_corners_on_a_ray(program: Program, complementarities: list[Complementarity]) -> None:
    """A sector that is shut in the data has marginal products of 0/0. Its zeros become tiny, as in a solution."""
    database, tiny = program.database, dict[str, np.ndarray]()
    for statement in complementarities:
        if statement.lower is None or not program.model.levels[name := statement.variable.name].change:
            continue
        scope, evaluator = database.scope(statement.quantifiers), Evaluator(database)
        shut = (evaluator.value(statement.variable, scope) == 0) & (
            evaluator.value(statement.lower, scope) == 0
        )
        if np.any(shut):
            shut = shut & ~np.isfinite(evaluator.value(statement.expression, scope))
        if (shut := np.broadcast_to(shut, scope.shape).ravel()).any():
            values = tiny.setdefault(name, np.array(database.values[name], order="F"))
            values.ravel("F")[cells_of(database, statement.variable, statement.quantifiers)[shut]] = SHUT
    database.values.update(tiny)


def balance(program: Program) -> set[str]:
    """Give the homotopy term to the levels equations that do not hold. Return those that are left without a
    residual: the ones that name something with no value and, if the simulation wants no homotopy, those."""
    model, messages, memo = program.model, program.messages, program.database.memo
    roots = {factor.equation for pair in memo.call(find_pairs, model) for factor in (pair.first, pair.second)}
    blank, valueless = set(), _valueless(program)
    failures: list[tuple[float, str]] = []
    unbalanced, count, worst, noise = set(), 0, 0.0, rounding(program.database, model.levels)
    for equation in model.equations.values():
        if not equation.levels or equation.name in roots:
            continue
        if missing := sorted(memo.call(names_in, equation) & valueless):
            blank.add(equation.name)
            messages.notice(
                f"Equation {equation.name} is taken to hold at the start: {listing(missing)} has no value."
            )
        elif found := _failures(program, equation, noise):
            unbalanced.add(equation.name)
            count, worst, failures = count + found[0], max(worst, found[1]), failures + found[2]
    if unbalanced:
        largest = listing([text for _, text in sorted(failures, reverse=True)], count, most=4)
        said = f"The start is not a solution of {count:,} levels equation{'s' * (count > 1)}. Left minus right: {largest}."
        if not program.simulation.homotopy:
            messages.warn(f"{said} This imbalance stays, because the simulation turns the homotopy off.")
            return blank | unbalanced
        said += " The solve removes this imbalance, so the results include its effect."
        report_bad_start(program, said, worst, UNBALANCED_START)
        program.extend(memo.call(add_homotopy, model, frozenset(unbalanced)))
    return blank


def _failures(
    program: Program, equation: Equation, noise: float
) -> tuple[int, float, list[tuple[float, str]]] | None:
    """How many components fail, the worst share of their terms, and the largest residuals."""
    residual, size = (values.ravel("F") for values in imbalance(Evaluator(program.database), equation, noise))
    share = np.abs(residual) / np.where(size > 0, size, 1)
    if not (count := int((share > _HOLDS).sum())):
        return None
    sets = [program.database.sets[quantifier.set] for quantifier in equation.quantifiers]
    sizes = np.where(share > _HOLDS, np.abs(residual), 0)
    worst = np.argsort(-sizes, kind="stable")[: min(count, 4)]
    largest = [(sizes[k], f"{component_name(equation.name, sets, k)} {residual[k]:.4g}") for k in worst]
    return count, float(np.nanmax(share)), largest


def _valueless(program: Program) -> set[str]:
    """A change variable with no starting value starts at zero; a percent-change one could not leave it."""
    percent = {name for name, level in program.model.levels.items() if not level.change}
    return (percent | program.model.coefficients.keys()) - program.assigned


def linear_form(program: Program, blank: set[str]) -> LinearForm:
    levels = (e for e in program.model.equations.values() if e.levels and e.name not in blank)
    in_changes = frozenset(equation.name for equation in levels if _safer_in_changes(program, equation))
    linear = program.database.memo.call(linearise, program.model, in_changes)
    valueless = _valueless(program)
    for equation in linear.equations:
        if equation.name in blank and (missing := sorted(names_in(equation) & valueless)):
            message = f"equation {equation.name} needs the starting value of {listing(missing)}"
            raise InputError(message, equation.span, "Read it, or give it an initial formula.")
    return replace(
        linear, residuals={name: value for name, value in linear.residuals.items() if name not in blank}
    )


def _safer_in_changes(program: Program, equation: Equation) -> bool:
    """A percent-change form fails as a factor such as P - C passes zero; a change form fails on a zero flow.

    With fixed steps GEMPACK's choice stands, so that the numbers agree, unless it fails at once.
    """

    def has_zero(part: Expression) -> bool:
        where, test = f"equation {equation.name}", program.database.memo.call(_is_zero, part)
        return bool(
            evaluate(Evaluator(program.database), test, equation.quantifiers, where, equation.span).any()
        )

    if not (found := program.database.memo.call(divisors, program.model, equation)):
        return False
    return any(map(has_zero, found)) or (
        program.simulation.target is not None and not has_zero(equation.left)
    )


def _is_zero(part: Expression) -> Expression:
    return If(Compare("=", part, ZERO), ONE)


def closing_pairs(program: Program, experiment: Experiment) -> list[Pair]:
    """The perturbed products that this closure and these shocks take from positive factors to zero."""
    model, variables, evaluator = program.model, experiment.variables, Evaluator(program.database)

    def exogenous(name: str) -> np.ndarray:
        return experiment.exogenous[variables[model.levels[name].linear].span]

    def closes(pair: Pair) -> bool:
        factors, moved = (pair.first, pair.second), names_in(pair.rest) & model.levels.keys()
        if any(exogenous(f.root).any() for f in factors) or not all(exogenous(name).all() for name in moved):
            return False
        if any(
            (evaluate(evaluator, f.expression, f.quantifiers, f.equation, None) <= 0).any() for f in factors
        ):
            return False
        start, end = program.database.values, program.database.fork()
        for name in moved:
            shock = variables[model.levels[name].linear].view(experiment.shocks)
            end.values[name] = start[name] + (
                shock if model.levels[name].change else start[name] * shock / 100
            )
        before, after = (
            evaluate(one, pair.rest, pair.quantifiers, pair.name, None) for one in (evaluator, Evaluator(end))
        )
        return bool((np.abs(after) <= 1e-9 * np.abs(before)).all())

    return [pair for pair in program.database.memo.call(find_pairs, model) if closes(pair)]
