"""Agent, Market and Constraint statements. Each also declares its multipliers, for later statements to use."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from tablo.passes.pin_sets import pin_sets
from tablo.read.lexer import CLOSING, END, NAME, Abandon
from tablo.read.parse_equations import equation_name
from tablo.read.parse_expressions import COMPARATORS
from tablo.read.qualifiers import StatementParser
from tablo.source import Span, suggest
from tablo.tree import build
from tablo.tree.agents import Agent, Constraint, Control, Restriction
from tablo.tree.expressions import (
    Argument,
    Condition,
    Element,
    Expression,
    Index,
    Quantifier,
    Reference,
    references,
)
from tablo.tree.statements import Equation, Formula, LevelsVariable, Statement

T = TypeVar("T")

_SENSES = {"minimise": "minimise", "minimize": "minimise", "maximise": "maximise", "maximize": "maximise"}
_EXAMPLE = "For example: choosing (all,k,K) 0 <= X(k) <= U(k), Y >= 0, Z"


def marked_by(*words: str) -> Callable[[StatementParser], bool]:
    """Existing models may have a set called AGENT or an equation called Market, so a word is a keyword only in a
    statement that also holds one of these."""

    def is_marked(p: StatementParser) -> bool:
        for at in range(p.at, len(p.keys)):
            if p.keys[at] == ";" or p.kinds[at] == END:
                break
            if p.keys[at] in words and p.keys[at] not in p.symbols.names:
                return True
        return False

    return is_marked


is_agent, is_market = marked_by(*_SENSES, "choosing"), marked_by("paired")


def is_constraint(p: StatementParser) -> bool:
    if p.peek(1) in CLOSING:
        return p.peek(2) in ("common", "separate") and p.kinds[p.at + 4] == NAME
    return p.kinds[p.at + 1] == NAME and p.peek(1) not in p.symbols.names and marked_by("<=", ">=")(p)


def constraint(p: StatementParser) -> Iterator[Statement]:
    name, span = equation_name(p), p.last()
    if "sharing" not in p.given:
        hint = "Write Constraint (common) for one multiplier, or Constraint (separate) for one an agent."
        p.fail(f"constraint {name} does not say how it is shared", span, hint)
    quantifiers = _plain_quantifiers(p, name)
    excess, equality = _relation(p)
    common, declared = p.given["sharing"] == "common", _Declarations(p)
    if equality and not common:
        hint = "Make it (common), or write it as two inequalities."
        p.fail(f"separate multipliers on equality {name} would be undetermined", span, hint)
    multiplier = declared.multiplier(name, quantifiers, span).name if common else None
    yield from declared.statements
    yield Constraint(name, quantifiers, excess, equality, multiplier)


def agent(p: StatementParser) -> Iterator[Statement]:
    reader = _AgentReader(p)
    if (sense := _SENSES.get(p.peek())) is None:
        p.expected("'minimise' or 'maximise'")
    p.at += 1
    objective = p.expression()
    p.expect("choosing")
    controls = reader.listed(reader.control)
    restrictions = reader.restrictions()
    reader.declared.variable(reader.name, reader.quantifiers, f"Objective of {reader.name}", reader.span)
    yield from reader.declared.statements
    yield Agent(reader.name, reader.quantifiers, sense, objective, controls, restrictions)  # type: ignore[arg-type]


def market(p: StatementParser) -> Iterator[Statement]:
    reader = _AgentReader(p)
    expression = p.expression()
    p.expect("paired", "with")
    control = reader.control()
    if control.definition or control.quantifiers:
        hint = "Put its quantifiers after the market's name, and pair it with a variable that no equation defines."
        p.fail(f"market {reader.name} cannot be paired with this", control.span, hint)
    restrictions = reader.restrictions()
    yield from reader.declared.statements
    yield Agent(reader.name, reader.quantifiers, "market", expression, (control,), restrictions)


def _plain_quantifiers(p: StatementParser, name: str) -> tuple[Quantifier, ...]:
    quantifiers = p.leading + p.quantifiers()
    for quantifier in quantifiers:
        if quantifier.condition:
            p.fail(
                f"{name} cannot have a condition here",
                quantifier.span,
                "Define a subset, and range over that.",
            )
    return quantifiers


def _relation(p: StatementParser) -> tuple[Expression, bool]:
    left = p.expression()
    if (operator := COMPARATORS.get(p.peek())) not in ("<=", ">=", "="):
        p.expected("'<=', '>=' or '='")
    p.at += 1
    right = p.expression()
    if p.peek() in COMPARATORS:
        p.fail(
            "a constraint can have only one relation", p.here(), "Write two constraints, each with its name."
        )
    return build.subtract(right, left) if operator == ">=" else build.subtract(left, right), operator == "="


class _Declarations:
    def __init__(self, p: StatementParser) -> None:
        self.p = p
        self.statements: list[Statement] = []

    def multiplier(self, stem: str, quantifiers: tuple[Quantifier, ...], span: Span) -> Reference:
        known = f"mu_{stem}".lower() in self.p.symbols.names
        reference = self.variable(f"MU_{stem}", quantifiers, f"Multiplier of {stem}", span)
        if not known:
            # At zero, a multiplier would take its constraint's curvature out of the first matrix.
            self.statements.append(
                Formula(build.unconditional(quantifiers), reference, build.ONE, initial=True)
            )
        return reference

    def variable(self, name: str, quantifiers: tuple[Quantifier, ...], label: str, span: Span) -> Reference:
        """The modeller may declare it first, so as to use it in an earlier statement."""
        p, sets = self.p, tuple(quantifier.set for quantifier in quantifiers)
        if any(getattr(statement, "name", "").lower() == name.lower() for statement in self.statements):
            p.fail(
                f"{name} would be declared twice by this statement", span, "Name it once, over a larger set."
            )
        found = p.symbols.names.get(name.lower())
        if found is None:
            p.check_unused(f"c_{name}", span)
            self.statements.append(
                LevelsVariable(name, build.unconditional(quantifiers), f"c_{name}", change=True, label=label)
            )
        elif not (isinstance(found, LevelsVariable) and found.change and found.sets == sets):
            hint = f"Rename it, or declare it as a (levels, change) variable over ({','.join(sets)})."
            p.fail(f"the name {name} is needed for the {label[0].lower()}{label[1:]}", span, hint)
        p.symbols.valued.add(found.name if found else name)
        return build.indexed(found.name if found else name, quantifiers)


class _AgentReader:
    def __init__(self, p: StatementParser) -> None:
        self.p, self.declared = p, _Declarations(p)
        self.name, self.span = equation_name(p), p.last()
        self.quantifiers = _plain_quantifiers(p, self.name)

    def listed(self, read: Callable[[], T]) -> tuple[T, ...]:
        """Items between commas, each with indices of its own."""
        items: list[T] = []
        outer = self.p.indices
        while not items or self.p.accept(","):
            self.p.indices = dict(outer)
            items.append(read())
        self.p.indices = outer
        return tuple(items)

    def control(self) -> Control:
        p, start = self.p, self.p.at
        quantifiers = p.quantifiers()
        condition: Condition | None = None
        if p.peek() == "if" and p.peek(1) in CLOSING and not self._is_bound_next():
            p.at += 1
            closing, condition = p.open(), p.condition()
            p.expect(",")
            variable, lower, upper = p.expression(), None, None
            p.expect(closing)
        else:
            variable, lower, upper = self._bounded()
        span = p.since(start)
        if not isinstance(variable, Reference) or not isinstance(
            p.symbols.names.get(variable.name.lower()), LevelsVariable
        ):
            p.fail(f"{self.name} can own only levels variables", span, _EXAMPLE)
        control = Control(quantifiers, variable, lower, upper, condition, span=span)
        equations = (
            e for e in p.symbols.equations.values() if isinstance(e, Equation) and e.defines == variable.name
        )
        if definition := next(equations, None):
            return self._shared(control, definition, span)
        indices = {a.name for a in variable.arguments if isinstance(a, Index) and not a.offset}
        if len(indices) + sum(isinstance(a, Element) for a in variable.arguments) < len(variable.arguments):
            message = f"the arguments of {variable.name} here must be different plain indices, or elements"
            p.fail(message, variable.span, "Range over the components themselves, or over a subset.")
        if condition:
            p.fail(
                f"IF is for shared variables, and no equation defines {variable.name}",
                span,
                "Range over a subset.",
            )
        return control

    def _is_bound_next(self) -> bool:
        """Whether the bracket that opens after this word is followed by more than a comma or the end."""
        p, depth, at = self.p, 0, self.p.at + 1
        while p.kinds[at] != END:
            depth += (p.keys[at] in CLOSING) - (p.keys[at] in CLOSING.values())
            at += 1
            if depth == 0:
                break
        return p.keys[at] not in (",", ";", "subject")

    def _bounded(self) -> tuple[Expression, Expression | None, Expression | None]:
        """X, X >= a, X <= b or a <= X <= b."""
        p, parts, signs = self.p, [self.p.expression()], []
        while p.peek() in COMPARATORS:
            signs.append(COMPARATORS[p.peek()])
            p.at += 1
            parts.append(p.expression())
        match signs:
            case []:
                return parts[0], None, None
            case ["<=", "<="]:
                return parts[1], parts[0], parts[2]
            case [">=", ">="]:
                return parts[1], parts[2], parts[0]
            case [">="] | ["<="]:
                variable, bound = parts if self._is_variable(parts[0]) else parts[::-1]
                is_lower = (signs == [">="]) == (variable is parts[0])
                return (variable, bound, None) if is_lower else (variable, None, bound)
        p.fail("these are not bounds on a variable", p.last(), _EXAMPLE)

    def _is_variable(self, part: Expression) -> bool:
        return isinstance(part, Reference) and isinstance(
            self.p.symbols.names.get(part.name.lower()), LevelsVariable
        )

    def _shared(self, control: Control, equation: Equation, span: Span) -> Control:
        if control.lower or control.upper:
            hint = "Write the bound as a constraint, so that it is clear who shares it."
            self.p.fail(
                f"{control.variable.name} is a shared variable, so it cannot have bounds here", span, hint
            )
        if any(getattr(argument, "offset", 0) for argument in control.variable.arguments):
            hint = "Range over the components themselves, or over a subset."
            self.p.fail(f"{control.variable.name} cannot have a lead or lag here", span, hint)
        self._require_sound(equation)
        excess = self._placed(
            build.subtract(equation.left, equation.right),
            _in_order_of_variable(equation),
            control.variable.arguments,
            span,
        )
        multiplier = self.declared.multiplier(
            f"{equation.name}_{self.name}", self.quantifiers + control.quantifiers, span
        )
        return replace(
            control, definition=Restriction(None, control.quantifiers, excess, True, multiplier, span=span)
        )

    def restrictions(self) -> tuple[Restriction, ...]:
        if not self.p.accept("subject"):
            return ()
        self.p.expect("to")
        return self.listed(self._restriction)

    def _restriction(self) -> Restriction:
        p = self.p
        if p.peek(1) != ":":
            return self._shared_restriction()
        name, span = equation_name(p), p.last()
        p.expect(":")
        quantifiers = p.quantifiers()
        excess, equality = _relation(p)
        multiplier = self.declared.multiplier(name, self.quantifiers + quantifiers, span)
        return Restriction(name, quantifiers, excess, equality, multiplier, span=span)

    def _shared_restriction(self) -> Restriction:
        p = self.p
        quantifiers = p.quantifiers()
        name, span = p.take(NAME, "the name of a constraint"), p.last()
        shared = p.symbols.equations.get(name.lower())
        if not isinstance(shared, Constraint):
            known = (s.name for s in p.symbols.equations.values() if isinstance(s, Constraint))
            hint = (
                suggest(name, known)
                or "An agent's own constraint starts with its name and a colon, as in LIMIT: X <= 5."
            )
            p.fail(f"{name} is not a shared constraint", span, hint)
        self._require_sound(shared)
        arguments: tuple[Argument, ...] = tuple(p.arguments())
        if arguments or quantifiers:
            arguments = p.fit_all(
                shared.name, list(arguments), tuple(q.set for q in shared.quantifiers), span
            )
        else:
            # A bare name stands for all its components.
            for quantifier in shared.quantifiers:
                index = build.fresh_index(quantifier.index, [*p.indices, *(q.index for q in quantifiers)])
                quantifiers, arguments = (
                    (*quantifiers, replace(quantifier, index=index)),
                    (*arguments, Index(index)),
                )
        if len(arguments) != len(shared.quantifiers):
            p.fail(f"{shared.name} takes {len(shared.quantifiers)} arguments", span)
        excess = self._placed(shared.excess, shared.quantifiers, arguments, span)
        if shared.multiplier:
            return Restriction(
                None,
                quantifiers,
                excess,
                shared.equality,
                Reference(shared.multiplier, arguments),
                shared.name,
                span=span,
            )
        own = f"{shared.name}_{self.name}"
        multiplier = self.declared.multiplier(own, self.quantifiers + quantifiers, span)
        return Restriction(own, quantifiers, excess, False, multiplier, shared.name, span=span)

    def _require_sound(self, borrowed: Constraint | Equation) -> None:
        """An agent takes in the text of what it shares. A fault there has been reported, so the agent is skipped."""
        if borrowed.name in self.p.faulty:
            raise Abandon(None)

    def _placed(
        self,
        excess: Expression,
        quantifiers: tuple[Quantifier, ...],
        arguments: tuple[Argument, ...],
        span: Span,
    ) -> Expression:
        excess = pin_sets(excess, quantifiers, self.p.symbols)
        for over, argument in zip(quantifiers, arguments, strict=True):
            # An element cannot take an offset, so the index would be left behind.
            if isinstance(argument, Element) and over.index in build.indices_in(
                build.substitute(excess, {over.index: argument})
            ):
                hint = f'Choose it by a condition: (all,{over.index},{over.set}: {over.index} = "{argument.name}").'
                self.p.fail(
                    f'"{argument.name}" cannot stand for {over.index}, which has a lead or lag', span, hint
                )
        return build.rebind(excess, dict(zip(quantifiers, arguments, strict=True)))


def _in_order_of_variable(definition: Equation) -> tuple[Quantifier, ...]:
    """Where two of its sets are the same, (all,s,R)(all,r,R) may define P(r,s)."""
    plain: dict[Argument, Quantifier] = {Index(q.index): q for q in definition.quantifiers}
    orders = [
        tuple(plain[argument] for argument in reference.arguments)
        for reference in references(definition)
        if reference.name == definition.defines and set(reference.arguments) == set(plain)
    ]
    if isinstance(definition.left, Reference) and definition.left.name == definition.defines and orders:
        return orders[0]
    return definition.quantifiers if definition.quantifiers in orders or not orders else orders[0]
