"""Expressions and conditions. One grammar reads both, because a bracket may open either."""

from collections.abc import Callable
from typing import Any, TypeVar

from tablo.read.lexer import CLOSING, NAME, NUMBER, STRING
from tablo.read.scope import NameReader
from tablo.source import Span, suggest
from tablo.tree.build import literal
from tablo.tree.expressions import (
    Aggregate,
    Argument,
    Binary,
    Call,
    Comparator,
    Compare,
    CompareElements,
    Condition,
    Element,
    Expression,
    If,
    Index,
    Logic,
    Mapped,
    Member,
    Negate,
    Node,
    Not,
    Number,
    Position,
    Quantifier,
    Reference,
    children,
)
from tablo.tree.statements import Array, Coefficient, LevelsVariable, Mapping, Set, Variable

MAX_DEPTH = 150
LONG_CHAIN = 32

# The least and most arguments of each function.
FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("ABS", "SQRT", "EXP", "LOGE", "LOG10", "ID01", "ROUND", "TRUNC0", "TRUNCB"), (1, 1)),
    **dict.fromkeys(("NORMAL", "CUMNORMAL", "LOGNORMAL", "CUMLOGNORMAL", "GPERF", "GPERFC", "GIVEN"), (1, 1)),
    **dict.fromkeys(("ID0V", "RANDOM"), (2, 2)),
    **dict.fromkeys(("MAX", "MIN"), (2, None)),
}
AGGREGATES = ("SUM", "PROD", "MAXS", "MINS")
COMPARATORS: dict[str, Comparator] = {
    **{"=": "=", "<>": "<>", "<": "<", "<=": "<=", ">": ">", ">=": ">="},
    **{"eq": "=", "ne": "<>", "lt": "<", "le": "<=", "gt": ">", "ge": ">="},
}
_BUILT_IN = {name.lower() for name in (*FUNCTIONS, *AGGREGATES, "IF", "$POS")}
_NOT_NUMERIC = {Index, Element, Mapped, Compare, CompareElements, Member, Logic, Not}

Term = Expression | Condition | Argument
T = TypeVar("T")
Link = tuple[Any, Span | None, T]  # an operator, its place, and the operand after it


def chain(links: list[Link[T]], build: Callable[..., T]) -> T:
    """Join operands left to right, or as a shallow tree if there are many. The first operator is unused."""
    if len(links) > LONG_CHAIN:
        return _balance(links, build)
    joined = links[0][2]
    for operator, span, operand in links[1:]:
        joined = build(operator, joined, operand, span=span)
    return joined


def _balance(links: list[Link[T]], build: Callable[..., T]) -> T:
    # Short runs keep the left edge under LONG_CHAIN, so the printed tree reads back unchanged.
    if len(links) <= LONG_CHAIN // 2:
        return chain(links, build)
    left, right = links[: len(links) // 2], links[len(links) // 2 :]
    operator, span, _ = right[0]
    if operator == "-":
        right = [("+" if sign == "-" else "-", place, operand) for sign, place, operand in right]
    return build(operator, _balance(left, build), _balance(right, build), span=span)


class ExpressionParser(NameReader):
    in_extension = False  # outside GEMPACK's statements, -a^b is -[a^b]
    _power_end = -1  # the token after the latest power; a closing bracket moves the parser past it

    def expression(self) -> Expression:
        start = self.at
        return self._numeric(self.shallow(self._sum(), start))

    def condition(self) -> Condition:
        start = self.at
        return self._logical(self.shallow(self._either(), start))

    def number_or_element(self) -> Expression | Argument:
        start = self.at
        term = self.shallow(self._sum(), start)
        return term if isinstance(term, Argument) else self._numeric(term)

    def shallow(self, tree: T, start: int) -> T:
        """Refuse a tree too deep for the passes that recurse over it."""
        if self.nesting == 0 and self.at - start > MAX_DEPTH and isinstance(tree, Node):
            level: list[Node] = [tree]
            for _ in range(MAX_DEPTH):
                level = [child for node in level for child in children(node)]
            if level:
                message = f"operations are nested more than {MAX_DEPTH} deep"
                self.fail(message, self.since(start), "Split the statement.")
        return tree

    def quantifier(self, start: int) -> Quantifier:
        """Take `index, SET[: condition]`. The index stays in scope."""
        index, over = self.activate()
        condition = None
        if self.accept(":"):
            condition = self.condition()
            self.narrow(condition)
        return Quantifier(index, over, condition, span=self.since(start))

    def at_quantifier(self) -> bool:
        keys, at = self.keys, self.at
        return keys[at + 1] == "all" and keys[at] in CLOSING and keys[at + 2] == ","

    def quantifiers(self) -> tuple[Quantifier, ...]:
        found = []
        while self.at_quantifier():
            closing = self.open()
            self.at += 2
            found.append(self.quantifier(self.at))
            self.expect(closing)
        return tuple(found)

    def constant(self, *kinds: type[Coefficient | LevelsVariable]) -> Number | Reference:
        """A number, or the bare name of an array."""
        start = self.at
        if self.kinds[start] == NAME:
            return Reference(self.declared(*kinds).name, span=self.last())
        return Number(self.signed_number(), span=self.since(start))

    def _numeric(self, term: Any) -> Expression:
        if type(term) in _NOT_NUMERIC:
            if isinstance(term, Argument):
                hint = "For an element's position, write $POS(index)."
                self.fail("a set element stands where a number is needed", term.span, hint)
            self.fail("a condition stands where a number is needed", term.span, "Write IF(condition, value).")
        return term

    def _logical(self, term: Term) -> Condition:
        if not isinstance(term, Condition):
            self.expected("a comparison such as '>' or '='")
        return term

    def _either(self) -> Term:
        return self._logic("or", self._both)

    def _both(self) -> Term:
        return self._logic("and", self._comparison)

    def _logic(self, word: str, operand: Callable[[], Term]) -> Term:
        first = operand()
        if self.keys[self.at] != word:
            return first
        links: list[Link[Condition]] = [(word, None, self._logical(first))]
        while self.accept(word):
            links.append((word, self.last(), self._logical(operand())))
        return chain(links, Logic)

    def _comparison(self) -> Term:
        start = self.at
        if self.accept("not"):
            self.descend()
            operand = self._logical(self._comparison())
            self.nesting -= 1
            return Not(operand, span=self.since(start))
        left = self._sum()
        if self.accept("in"):
            argument = self.as_argument(left)
            if argument is None:
                self.fail("'in' needs an index on its left", left.span)
            return Member(argument, self.declared(Set).name, span=self.since(start))
        operator = COMPARATORS.get(self.keys[self.at])
        if operator is None:
            return left
        span = self.here()
        self.at += 1
        right = self._sum()
        first, second = self.as_argument(left), self.as_argument(right)
        if first and second:
            return self._compare_elements(operator, first, second, span)
        return Compare(operator, self._numeric(left), self._numeric(right), span=span)

    def as_argument(self, term: Term) -> Argument | None:
        """The term as an element, if it can be one: an index may share its name with a scalar."""
        if isinstance(term, Reference) and not term.arguments and term.name.lower() in self.indices:
            return Index(self.indices[term.name.lower()].name, span=term.span)
        return term if isinstance(term, Argument) else None

    def _compare_elements(self, operator: Comparator, left: Argument, right: Argument, span: Span) -> Term:
        if isinstance(left, Element):
            if isinstance(right, Element):
                self.fail("two quoted elements cannot be compared", span, "One side must be an index.")
            left = self.fit(left, self.sets_of(right)[0], "")
        elif isinstance(right, Element):
            right = self.fit(right, self.sets_of(left)[0], "")
        else:
            firsts, seconds, within = self.sets_of(left), self.sets_of(right), self.symbols.may_index
            if not any(within(a, b) or within(b, a) for a in firsts for b in seconds):
                message = f"elements of {firsts[0]} and {seconds[0]} cannot be compared"
                self.report(message, span, "One set must be declared a subset of the other.")
        return CompareElements(operator, left, right, span=span)

    def _sum(self) -> Term:
        first, keys = self._product(), self.keys
        if keys[self.at] not in ("+", "-"):
            return first
        links: list[Link[Expression]] = [("+", None, self._numeric(first))]
        while (operator := keys[self.at]) in ("+", "-"):
            span = self.here()
            self.at += 1
            links.append((operator, span, self._numeric(self._product())))
        return chain(links, Binary)

    def _product(self) -> Term:
        left = self._factor()
        while (operator := self.keys[self.at]) in ("*", "/"):
            span = self.here()
            self.at += 1
            right = self._numeric(self._factor())
            left = Binary("*" if operator == "*" else "/", self._numeric(left), right, span=span)
        return left

    def _factor(self) -> Term:
        return self._signed(self._power) if self.in_extension else self._power()

    def _signed(self, operand: Callable[[], Term]) -> Term:
        start = self.at
        while self.keys[self.at] in ("+", "-"):
            self.at += 1
        if self.at == start:
            return operand()
        minuses = self.keys[start : self.at].count("-")
        value = self._numeric(operand())
        return Negate(value, span=self.since(start)) if minuses % 2 else value

    def _power(self) -> Term:
        start = self.at
        left = self._signed(self._primary)
        negated = isinstance(left, Negate) and self.keys[start] in ("+", "-")
        while self.accept("^"):
            span = self.last()
            if self._power_end == self.at - 1:
                hint = "GEMPACK may read it as a^[b^c]. Add brackets to say which is meant."
                self.warn("a power of a power, a^b^c, is read as [a^b]^c", span, hint)
            exponent = self._numeric(self._signed(self._primary))
            # An odd power keeps the sign, so both readings agree.
            if negated and (literal(exponent) or 0) % 2 != 1:
                hint = "In algebra it means -[a^b]. Add brackets to say which is meant."
                self.warn(
                    "a sign binds before a power, as in GEMPACK: -a^b is [-a]^b", self.since(start), hint
                )
                negated = False
            left = Binary("^", self._numeric(left), exponent, span=span)
            self._power_end = self.at
        return left

    def _primary(self) -> Term:
        start = self.at
        kind, key = self.kinds[start], self.keys[start]
        if kind == NAME:
            return self._named(key)
        if kind == NUMBER:
            return Number(self.number(), span=self.last())
        if kind == STRING:
            return self.argument()
        if key not in CLOSING:
            power = key == "*" == self.keys[start - 1]
            self.expected("a number, a name or a bracket", "A power is written with ^." if power else "")
        self.descend()
        closing = self.open()
        inner = self._either()
        self.expect(closing)
        self.nesting -= 1
        return inner

    def _named(self, key: str) -> Term:
        start = self.at
        declaration, applied = self.symbols.names.get(key), self.keys[start + 1] in CLOSING
        rank = len(declaration.quantifiers) if isinstance(declaration, Array) else None
        if applied:
            if key in _BUILT_IN and not rank:
                return self._built_in(key.upper())
            if isinstance(declaration, Mapping):
                return self.argument()
            if declaration is None and key not in self.symbols.doubtful:
                self._refuse_unknown_function(key)
        elif key in self.indices and rank != 0:
            return self.argument()
        self.at += 1
        found = self.find(start, Coefficient, Variable, LevelsVariable, what="coefficient or variable")
        arguments = self.arguments()
        span = self.since(start)
        if not isinstance(found, Array):
            return Reference(self.text(start), tuple(arguments), span=span)
        return Reference(found.name, self.fit_all(found.name, arguments, found.sets, span), span=span)

    def _refuse_unknown_function(self, key: str) -> None:
        """An undeclared name applied to something other than indices was meant as a function."""
        if key == "ras_matrix":
            hint = "Write Formula ERROR = RAS_MATRIX(...); with a scalar on the left and no quantifier."
            self.fail("RAS_MATRIX must be the whole right side of a formula", hint=hint)
        first = self.peek(2)
        indexed = first in self.indices or self.kinds[self.at + 2] == STRING
        if key.startswith("$") or not (indexed or isinstance(self.symbols.names.get(first), Mapping)):
            name = self.text(self.at)
            known = [*FUNCTIONS, *AGGREGATES, "IF", "$POS", *(s.name for s in self.symbols.names.values())]
            hint = suggest("loge" if key == "ln" else name, known)
            self.fail(f"{name} is not a declared name or a supported function", hint=hint)

    def _built_in(self, name: Any) -> Expression:
        start, outer = self.at, self.indices
        self.at += 1
        self.indices = dict(outer)
        self.descend()
        closing = self.open()
        build: Callable[..., Expression]
        parts: tuple[Any, ...]
        if name in AGGREGATES:
            over = self.quantifier(self.at)
            self.expect(",")
            build, parts = Aggregate, (name, over, self.expression())
        elif name == "IF":
            condition = self.condition()
            self.narrow(condition)
            self.expect(",")
            build, parts = If, (condition, self.expression())
        elif name == "$POS":
            build, parts = Position, self._position()
        else:
            build, parts = Call, (name, self._call_arguments(name, start))
        self.expect(closing)
        self.nesting -= 1
        self.indices = outer
        return build(*parts, span=self.since(start))

    def _position(self) -> tuple[Argument, str | None]:
        argument = self.argument()
        if self.accept(","):
            within = self.declared(Set).name
            return self.fit(argument, within, "the argument of $POS"), within
        if isinstance(argument, Element):
            self.report("$POS of an element needs its set", argument.span, 'Write $POS("element",SET).')
        return argument, None

    def _call_arguments(self, name: str, start: int) -> tuple[Expression, ...]:
        found = [self.expression()]
        while self.accept(","):
            found.append(self.expression())
        least, most = FUNCTIONS[name]
        if not least <= len(found) <= (most or len(found)):
            wanted = f"{'' if most else 'at least '}{least} argument{'s' * (least > 1)}"
            self.report(f"{name} takes {wanted}, not {len(found)}", self.since(start))
        return tuple(found)
