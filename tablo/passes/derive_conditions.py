"""Turn agents and markets into levels equations and complementarities: their first-order conditions.

An agent that minimises f has the Lagrangian f + sum of multiplier * excess, and one that maximises has -f there.
A shared variable's definition is one more equality for each agent that owns it, with a multiplier of that agent's
own, but it is stated only once. This is the switching form of Kim and Ferris.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NoReturn

from tablo.passes.generate import Additions
from tablo.passes.partial import depends_on, moving_references, partial, without_given
from tablo.passes.pin_sets import pin_sets, settle_comparisons
from tablo.source import Diagnostic, Span, TabloError
from tablo.tree import build
from tablo.tree.agents import CHOICE_FIRST, Agent, Constraint, Control, Restriction
from tablo.tree.expressions import (
    Argument,
    CompareElements,
    Condition,
    Element,
    Expression,
    Index,
    Mapped,
    Member,
    Not,
    Number,
    Quantifier,
    Reference,
    references,
)
from tablo.tree.model import Model
from tablo.tree.sharing import merge_repeats
from tablo.tree.statements import (
    Complementarity,
    Equation,
    Formula,
    Listed,
    Selection,
    Set,
    Statement,
    Subset,
)
from tablo.tree.symbols import Symbols


@dataclass(frozen=True)
class FirstOrder:
    """The derivative of an agent's Lagrangian for one of its controls, over `quantifiers` and where `condition` holds.

    `owner` gives the agent's own indices in terms of those. `name` is that of the equation or complementarity.
    What the agent takes as given stays in GIVEN here, but not there.
    """

    name: str
    agent: Agent
    control: Control
    quantifiers: tuple[Quantifier, ...]
    variable: Reference
    owner: tuple[Argument, ...]
    derivative: Expression
    condition: Condition | None = None


@dataclass(frozen=True)
class Derived:
    model: Model
    conditions: tuple[FirstOrder, ...] = ()


def derive_conditions(model: Model) -> Derived:
    agents, shared = model.all(Agent), model.all(Constraint)
    if not agents and not shared:
        return Derived(model)
    deriver = _Deriver(model)
    deriver.start(agents)
    for constraint in shared:
        deriver.share(constraint, agents)
    conditions = tuple(condition for agent in agents for condition in deriver.derive(agent))
    derived = deriver.additions.applied([*agents, *shared])
    plain = tuple(replace(s, defines=None) if isinstance(s, Equation) else s for s in derived.statements)
    return Derived(replace(derived, statements=plain), conditions)


def _fail(message: str, span: Span | None, hint: str = "") -> NoReturn:
    raise TabloError(Diagnostic(message, span, hint))


class _Deriver:
    def __init__(self, model: Model) -> None:
        self.model, self.additions, self.symbols = model, Additions(model), Symbols.of(model)
        self._singles: set[str] = set()
        self._names = {
            name for name, s in self.symbols.equations.items() if not isinstance(s, Agent | Constraint)
        }

    def start(self, agents: list[Agent]) -> None:
        """A choice with no starting value starts at 1, where logarithms and ratios are defined."""
        unstarted = self.model.levels.keys() - self.symbols.started
        for agent, control in ((a, c) for a in agents for c in a.controls if c.variable.name in unstarted):
            used, scope = build.indices_in(control.variable), agent.quantifiers + control.quantifiers
            tests = [c for c in build.conjuncts(_condition_of(scope)) if build.indices_in(c) <= used]
            over = [quantifier for quantifier in build.unconditional(scope) if quantifier.index in used]
            over[-1:] = [replace(last, condition=build.both(*tests)) for last in over[-1:]]
            self._add(Formula(tuple(over), control.variable, build.ONE, initial=True, span=control.span))

    def share(self, constraint: Constraint, agents: list[Agent]) -> None:
        used = (r for agent in agents for r in agent.restrictions)
        if not any(r.shared == constraint.name for r in used):
            _fail(
                f"no agent is subject to constraint {constraint.name}",
                constraint.span,
                "Name it after `subject to`.",
            )
        if constraint.multiplier:
            multiplier = build.indexed(constraint.multiplier, constraint.quantifiers)
            restriction = Restriction(
                constraint.name, (), constraint.excess, constraint.equality, multiplier, span=constraint.span
            )
            self._impose(restriction, constraint.quantifiers, constraint.label)

    def derive(self, agent: Agent) -> Iterator[FirstOrder]:
        self._require_dependence(agent)
        if agent.sense != "market":
            value, objective = (
                build.indexed(self.symbols[agent.name].name, agent.quantifiers),
                without_given(agent.expression),
            )
            self._add(Formula(agent.quantifiers, value, objective, initial=True, span=agent.span))
            self._add(
                Equation(
                    self._name(agent.name),
                    agent.quantifiers,
                    value,
                    objective,
                    True,
                    label=agent.label,
                    span=agent.span,
                )
            )
        for restriction in agent.restrictions:
            if restriction.name:
                self._impose(restriction, agent.quantifiers, f"Constraint on {agent.name}")
        lagrangian = merge_repeats(pin_sets(_lagrangian(agent), agent.quantifiers, self.symbols))
        for control in agent.controls:
            yield self._condition(agent, control, lagrangian)

    def _require_dependence(self, agent: Agent) -> None:
        names = list(dict.fromkeys(control.variable.name for control in agent.controls))
        if agent.sense != "market" and not any(depends_on(agent.expression, name) for name in names):
            hint = (
                "A variable that it does not own is taken as given. To own one that an equation gives, write "
            )
            message = f"the objective of {agent.name} does not depend on {', '.join(names)}, which it chooses"
            hint = f"{hint}Equation (defines=NAME), and list it after `choosing`."
            _fail(message, agent.span, self._hint_on_sides(agent.controls) or hint)
        for restriction in agent.restrictions:
            if not any(depends_on(restriction.excess, name) for name in names):
                _fail(f"this constraint holds none of the variables of {agent.name}", restriction.span)
            if agent.sense == "market" and not restriction.shared:
                _require_own_component(agent, restriction)
        for control in agent.controls:
            others = [name for name in names if name != control.variable.name]
            if control.definition and not any(depends_on(control.definition.excess, name) for name in others):
                message = f"{agent.name} cannot move {control.variable.name}: its definition holds nothing else that it owns"
                _fail(message, control.span, "It must also own the shared variables that stand between them.")

    def _hint_on_sides(self, controls: Iterable[Control]) -> str:
        bounds = (control.lone_bound for control in controls)
        return CHOICE_FIRST if any(bound and bound.name in self.model.levels for bound in bounds) else ""

    def _impose(self, restriction: Restriction, outer: tuple[Quantifier, ...], label: str) -> None:
        assert restriction.name
        name, span, multiplier = self._name(restriction.name), restriction.span, restriction.multiplier
        quantifiers, condition = (
            build.unconditional(outer + restriction.quantifiers),
            _condition_of(restriction.quantifiers),
        )
        excess = build.unshadowed(
            without_given(restriction.excess), [quantifier.index for quantifier in quantifiers]
        )
        if restriction.equality:
            self._add(
                Equation(
                    name,
                    quantifiers,
                    _either(condition, excess, multiplier),
                    build.ZERO,
                    True,
                    label=label,
                    span=span,
                )
            )
        else:
            room = _either(condition, _opposite(excess), build.ONE)
            self._add(
                Complementarity(name, quantifiers, multiplier, build.ZERO, None, room, label=label, span=span)
            )

    def _condition(self, agent: Agent, control: Control, lagrangian: Expression) -> FirstOrder:
        name = self._name(agent.name if agent.sense == "market" else f"{agent.name}_{control.variable.name}")
        label = (
            agent.label
            if agent.sense == "market"
            else f"First-order condition of {agent.name} for {control.variable.name}"
        )
        control = pin_sets(control, agent.quantifiers + control.quantifiers, self.symbols)
        scope, variable = self._without_elements(
            name, agent.quantifiers + control.quantifiers, control.variable
        )
        derivative = partial(self.model, lagrangian, variable, scope, self.symbols)
        if agent.sense == "market":
            derivative = build.add(agent.expression, derivative)
        elif build.is_zero(derivative):
            _fail(
                f"{variable.name} is in neither the objective nor a constraint of {agent.name}",
                control.span,
                self._hint_on_sides([control]),
            )
        owner = tuple(Index(quantifier.index) for quantifier in agent.quantifiers)
        found = FirstOrder(name, agent, control, scope, variable, owner, derivative)
        if control.definition:
            condition = build.both(_condition_of(scope), control.condition)
            found = replace(found, quantifiers=build.unconditional(scope), condition=condition)
            left = _either(
                condition, self._tidy(without_given(derivative), scope), control.definition.multiplier
            )
            quantifiers = self._needed(found.quantifiers, left)
            self._add(Equation(name, quantifiers, left, build.ZERO, True, label=label, span=control.span))
            return found
        found, bounds = self._by_component(found)
        derivative = without_given(found.derivative)
        if bounds == [None, None]:
            self._add(
                Equation(
                    name,
                    self._needed(found.quantifiers, derivative),
                    derivative,
                    build.ZERO,
                    True,
                    label=label,
                    span=control.span,
                )
            )
        else:
            lower, upper = (
                None if bound is None else self._bound(found, bound, side)
                for bound, side in zip(bounds, ("lower", "upper"), strict=True)
            )
            self._add(
                Complementarity(
                    name,
                    found.quantifiers,
                    found.variable,
                    lower,
                    upper,
                    derivative,
                    label=label,
                    span=control.span,
                )
            )
        return found

    def _without_elements(
        self, name: str, scope: tuple[Quantifier, ...], variable: Reference
    ) -> tuple[tuple[Quantifier, ...], Reference]:
        """Put an index over a set of one element in place of each quoted element."""
        arguments = list(variable.arguments)
        for k, (argument, declared) in enumerate(
            zip(arguments, self.model.levels[variable.name].sets, strict=True)
        ):
            if isinstance(argument, Element):
                index, single = (
                    build.fresh_index("e", (quantifier.index for quantifier in scope)),
                    f"{name}@{k + 1}",
                )
                self._add(
                    Set(single, Listed((argument.name,)), span=argument.span),
                    Subset(single, declared, span=argument.span),
                )
                self._singles.add(single)
                scope, arguments[k] = (*scope, Quantifier(index, single)), Index(index)
        return scope, replace(variable, arguments=tuple(arguments))

    def _tidy(self, node: Expression, scope: Iterable[Quantifier]) -> Expression:
        return _with_one_number(settle_comparisons(node, scope, self.symbols))

    def _needed(self, quantifiers: tuple[Quantifier, ...], side: Expression) -> tuple[Quantifier, ...]:
        """TABLO refuses an equation that does not use an index, as may happen to one that stands for an element."""
        used = build.indices_in(side)
        return tuple(q for q in quantifiers if q.index in used or q.set not in self._singles)

    def _by_component(self, found: FirstOrder) -> tuple[FirstOrder, list[Expression | None]]:
        """Index a condition by its variable alone. An owner that is not among those indices must follow from them."""
        own = [argument.name for argument in found.variable.arguments if isinstance(argument, Index)]
        scope = {quantifier.index: replace(quantifier, condition=None) for quantifier in found.quantifiers}
        conditions = build.conjuncts(_condition_of(found.quantifiers))
        owners: dict[Quantifier, Argument] = {}
        for index in scope.keys() - own:
            if (mapped := next(filter(None, (_mapped_to(index, c, own) for c in conditions)), None)) is None:
                hint = f"Index it by {index}, or give the owners by a mapping, as in (all,k,K: OWNER(k) = {index})."
                message = f"{found.variable.name} would have an owner for each element of {scope[index].set}"
                _fail(
                    message,
                    found.control.span,
                    f"{hint}\nAgents can share only a variable that an equation defines.",
                )
            owners[scope[index]] = mapped
            if not self.symbols.is_subset(self.model.mappings[mapped.mapping].codomain, scope[index].set):
                conditions.insert(0, Member(Index(index), scope[index].set))

        def placed(node: Expression) -> Expression:
            return self._tidy(build.unshadowed(build.rebind(node, owners), own), scope.values())

        for condition in (build.rebind(condition, owners) for condition in conditions):
            if not _is_truism(condition):
                self._narrow(found, scope, condition)
        bounds = [bound and placed(bound) for bound in (found.control.lower, found.control.upper)]
        owner = tuple(build.rebind(index, owners) for index in found.owner)
        return replace(
            found,
            quantifiers=tuple(scope[index] for index in own),
            owner=owner,
            derivative=placed(found.derivative),
        ), bounds

    def _narrow(self, found: FirstOrder, scope: dict[str, Quantifier], condition: Condition) -> None:
        if len(indices := build.indices_in(condition) or set(list(scope)[-1:])) != 1:
            hint = "Own them all, and give those that are not wanted an upper bound equal to the lower."
            _fail(
                f"a condition on the components of {found.variable.name} may test only one index",
                found.control.span,
                hint,
            )
        index = indices.pop()
        name = build.fresh_index(f"{found.name}@{index}", self.symbols.names)
        self._add(Set(name, Selection(replace(scope[index], condition=condition)), span=found.control.span))
        scope[index] = replace(scope[index], set=name)

    def _bound(self, found: FirstOrder, bound: Expression, side: str) -> Number | Reference:
        """A Complementarity statement takes only a number, or a name with the variable's own indices."""
        if (
            any(depends_on(bound, control.variable.name) for control in found.agent.controls)
            and found.agent.sense != "market"
        ):
            message = f"the {side} bound of {found.variable.name} depends on a variable that {found.agent.name} owns"
            _fail(
                message,
                found.control.span,
                "Write it as a constraint. If it means the others' components, put it in GIVEN().",
            )
        bound = without_given(bound)
        if (value := build.literal(bound)) is not None:
            return Number(value)
        if isinstance(bound, Reference) and bound.arguments in ((), found.variable.arguments):
            return bound
        name, label, span = (
            f"{found.name}@{side}",
            f"{side.title()} bound of {found.variable.name}",
            found.control.span,
        )
        if not any(reference.name in self.model.levels for reference in references(bound)):
            return self.additions.parameter(name, "bound", found.quantifiers, bound, label, span)
        level = self.additions.variable(name, "bound", found.quantifiers, bound, label, span)
        self._add(Equation(name, found.quantifiers, level, bound, True, span=span))
        return level

    def _name(self, wanted: str) -> str:
        name = build.fresh_index(wanted, self._names)
        self._names.add(name.lower())
        return name

    def _add(self, *statements: Statement) -> None:
        self.additions.statements += statements
        for statement in statements:
            self.symbols.record(statement)


def _require_own_component(market: Agent, restriction: Restriction) -> None:
    """Each component of a market has its own multiplier, so one that ties several would give no variational inequality."""
    own = market.controls[0].variable
    if any(r.name == own.name and r != own for r in moving_references(restriction.excess)):
        hint = "To bind them together, state it as a Constraint (common). To take them as given, put them in GIVEN()."
        _fail(f"constraint {restriction.name} holds other components of {own.name}", restriction.span, hint)


def _lagrangian(agent: Agent) -> Expression:
    terms = {"minimise": [agent.expression], "maximise": [build.negate(agent.expression)], "market": []}[
        agent.sense
    ]
    definitions = [
        (control.definition, control.condition) for control in agent.controls if control.definition
    ]
    for restriction, condition in [*((r, None) for r in agent.restrictions), *definitions]:
        term = build.when(condition, build.multiply(restriction.multiplier, restriction.excess))
        for over in reversed(restriction.quantifiers):
            term = build.summed(over, term)
        terms.append(term)
    return build.total(terms)


def _opposite(node: Expression) -> Expression:
    """Minus an expression, written with its positive terms first."""
    terms = sorted(build.signed_terms(node), key=lambda pair: pair[0])
    return build.total(term if sign < 0 else build.negate(term) for sign, term in terms)


def _with_one_number(node: Expression) -> Expression:
    """Add up the plain numbers among an expression's terms, as differentiation tends to leave several."""
    terms = [term if sign > 0 else build.negate(term) for sign, term in build.signed_terms(node)]
    numbers = [term for term in terms if build.literal(term) is not None]
    return build.total([*numbers, *(t for t in terms if t not in numbers)] if len(numbers) > 1 else terms)


def _condition_of(quantifiers: tuple[Quantifier, ...]) -> Condition | None:
    return build.both(*(quantifier.condition for quantifier in quantifiers))


def _either(condition: Condition | None, value: Expression, otherwise: Expression) -> Expression:
    return (
        value
        if condition is None
        else build.add(build.when(condition, value), build.when(Not(condition), otherwise))
    )


def _mapped_to(index: str, condition: Condition, known: list[str]) -> Mapped | None:
    """MAP(k), if the condition is MAP(k) = index and k is known."""
    if isinstance(condition, CompareElements) and condition.operator == "=":
        for mapped, other in ((condition.left, condition.right), (condition.right, condition.left)):
            if (
                isinstance(mapped, Mapped)
                and other == Index(index)
                and build.indices_in(mapped) <= set(known)
            ):
                return mapped
    return None


def _is_truism(condition: Condition) -> bool:
    return (
        isinstance(condition, CompareElements)
        and condition.operator == "="
        and condition.left == condition.right
    )
