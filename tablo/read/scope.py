"""Reading names: each is resolved as it is met, since TABLO declares everything before use."""

from typing import NamedTuple, TypeVar

from tablo.read.lexer import CLOSING, NAME, NUMBER, STRING, Abandon, Tokens
from tablo.source import Span, suggest
from tablo.tree.expressions import Argument, Condition, Element, Index, Logic, Mapped, Member
from tablo.tree.statements import Mapping, Set
from tablo.tree.symbols import NOUNS, Declaration, Symbols

MAX_NESTING = 60

D = TypeVar("D", bound=Declaration)


class Active(NamedTuple):
    """An index in use: the set it ranges over, then any that `index in SET` has narrowed it to."""

    name: str
    sets: tuple[str, ...]


class NameReader(Tokens):
    def __init__(self, span: Span, symbols: Symbols) -> None:
        super().__init__(span)
        self.symbols = symbols
        self.indices: dict[str, Active] = {}
        self.in_postsim = False
        self.nesting = 0
        self.faulty: set[str] = set()  # the equations and constraints in which a fault was found

    def descend(self) -> None:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            self.fail(f"brackets are nested more than {MAX_NESTING} deep", hint="Split the statement.")

    def find(self, token: int, *kinds: type[D], what: str = "") -> D | None:
        """The declaration that a token names; None, with the fault reported, if there is none that fits."""
        key = self.keys[token]
        found = self.symbols.names.get(key)
        if isinstance(found, kinds) and (self.in_postsim or key not in self.symbols.postsim):
            return found
        if key in self.symbols.doubtful and found is None:
            raise Abandon
        name, span = self.text(token), Span(self.source, self.starts[token], self.ends[token])
        what = what or " or ".join(NOUNS[kind] for kind in kinds)
        if found is None:
            known = (s.name for s in self.symbols.names.values() if isinstance(s, kinds))
            hint = suggest(name, known) or "Declare it before this statement."
            self.report(f"{what} {name} is not declared", span, hint)
            self.symbols.doubtful.add(key)  # once is enough
        elif isinstance(found, kinds):
            self.report(f"{found.name} is declared in a PostSim section and cannot be used outside one", span)
        else:
            self.report(f"{found.name} is a {NOUNS[type(found)]}, but a {what} is needed here", span)
        return None

    def declared(self, *kinds: type[D]) -> D:
        """Take a name that must be declared as one of these kinds."""
        if self.kinds[self.at] != NAME:
            self.expected(f"the name of a {NOUNS[kinds[0]]}")
        self.at += 1
        found = self.find(self.at - 1, *kinds)
        if found is None:
            raise Abandon
        return found

    def new_name(self, what: str) -> str:
        name = self.take(NAME, f"a name for the {what}")
        self.check_unused(name, self.last())
        return name

    def check_unused(self, name: str, span: Span, hint: str = "") -> None:
        earlier = self.symbols.names.get(name.lower())
        if earlier is not None:
            place = f" at line {earlier.span.line}" if earlier.span else ""
            if earlier.name != name:
                hint = f"Names ignore case: {name} is the same as {earlier.name}. {hint}".strip()
            self.report(f"{name} is already declared, as a {NOUNS[type(earlier)]}{place}", span, hint)

    def activate(self) -> tuple[str, str]:
        """Take `index, SET` and bring the index into scope."""
        name = self.take(NAME, "an index")
        if name.lower() in self.indices:
            self.fail(f"index {name} is already in use here", self.last(), "Choose another name.")
        self.expect(",")
        over = self.declared(Set).name
        self.indices[name.lower()] = Active(name, (over,))
        return name, over

    def narrow(self, condition: Condition) -> None:
        """Let indices stand in the sets that the condition puts them in."""
        match condition:
            case Member(Index(name), over) if name.lower() in self.indices:
                self.indices[name.lower()] = Active(name, (*self.indices[name.lower()].sets, over))
            case Logic("and", left, right):
                self.narrow(left)
                self.narrow(right)

    def argument(self) -> Argument:
        start = self.at
        kind, key = self.kinds[start], self.keys[start]
        if kind == STRING:
            return Element(self.string("an element"), span=self.last())
        if kind != NAME:
            self.expected("an index or an element in double quotes")
        self.at += 1
        if self.keys[self.at] in CLOSING:
            return self._mapped(start)
        active = self.indices.get(key)
        if active is None:
            name = self.text(start)
            hint = f'Add a quantifier (all,{name},SET), or write "{name}" if it is an element.'
            self.fail(f"index {name} is not in any quantifier or sum here", self.last(), hint)
        offset = 0 if self.keys[self.at] in (",", ")") else self._offset(active.sets)
        return Index(active.name, offset, span=self.since(start))

    def _mapped(self, start: int) -> Mapped:
        mapping = self.find(start, Mapping)
        if mapping is None:
            raise Abandon
        self.descend()
        closing = self.open()
        inner = self.fit(self.argument(), mapping.domain, f"the argument of {mapping.name}")
        self.expect(closing)
        self.nesting -= 1
        return Mapped(mapping.name, inner, self._offset((mapping.codomain,)), span=self.since(start))

    def _offset(self, sets: tuple[str, ...]) -> int:
        sign, start = self.keys[self.at], self.at
        if sign not in ("+", "-"):
            return 0
        self.at += 1
        if self.kinds[self.at] != NUMBER:
            self.expected("a whole number as the offset", "For an element's position, write $POS(index).")
        offset = self.whole_number()
        if not any(map(self.symbols.is_intertemporal, sets)):
            message = f"an offset needs an intertemporal set, and {sets[0]} is not one"
            self.report(message, self.since(start), f"Declare it as Set (intertemporal) {sets[0]}.")
        return offset if sign == "+" else -offset

    def sets_of(self, argument: Index | Mapped) -> tuple[str, ...]:
        if isinstance(argument, Index):
            return self.indices[argument.name.lower()].sets
        mapping = self.symbols[argument.mapping]
        assert isinstance(mapping, Mapping)
        return (mapping.codomain,)

    def fit(self, argument: Argument, wanted: str, role: str) -> Argument:
        """Check that the argument lies in the wanted set, and spell an element as the set does."""
        if isinstance(argument, Element):
            elements = self.symbols.elements.get(wanted)
            if elements is None:
                return argument
            if argument.name.lower() in elements:
                return Element(elements[argument.name.lower()], span=argument.span)
            hint = suggest(argument.name, elements.values())
            self.report(f'"{argument.name}" is not an element of {wanted}', argument.span, hint)
            return argument
        sets = self.sets_of(argument)
        if wanted not in sets and not any(self.symbols.may_index(over, wanted) for over in sets):
            if {sets[0].lower(), wanted.lower()} <= self.symbols.doubtful:
                raise Abandon
            name = f"index {argument.name}" if isinstance(argument, Index) else f"mapping {argument.mapping}"
            hint = f"Check the order of the arguments, or declare: Subset {sets[0]} is subset of {wanted};"
            if isinstance(argument, Index) and self.symbols.is_subset(wanted, sets[0]):
                hint = f"{wanted} is only part of {sets[0]}. Write IF({argument.name} in {wanted}, ...)."
            self.report(f"{name} ranges over {sets[0]}, but {role} must be in {wanted}", argument.span, hint)
        return argument

    def arguments(self) -> list[Argument]:
        """The bracketed arguments that follow, if any."""
        closing = CLOSING.get(self.keys[self.at])
        if closing is None:
            return []
        self.at += 1
        found = [self.argument()]
        while self.accept(","):
            found.append(self.argument())
        self.expect(closing)
        return found

    def fit_all(
        self, name: str, arguments: list[Argument], sets: tuple[str, ...], span: Span
    ) -> tuple[Argument, ...]:
        if len(arguments) != len(sets):
            wanted = f"{len(sets) or 'no'} argument{'s' * (len(sets) != 1)}"
            hint = f"It is declared over {', '.join(sets)}." if sets else "It is declared as a scalar."
            self.report(f"{name} takes {wanted}, not {len(arguments)}", span, hint)
            return tuple(arguments)
        for place, argument in enumerate(arguments):
            # Nearly every argument is an index over just the declared set.
            if type(argument) is not Index or self.indices[argument.name.lower()].sets[0] != sets[place]:
                arguments[place] = self.fit(argument, sets[place], f"argument {place + 1} of {name}")
        return tuple(arguments)
