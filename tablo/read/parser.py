"""Text to a checked model, one statement at a time, going on after each fault."""

from dataclasses import replace
from difflib import get_close_matches

from tablo.read.check_model import Checker
from tablo.read.foreign import foreign_syntax
from tablo.read.grammar import KINDS, Kind
from tablo.read.lexer import CLOSING, END, NAME, STRING, Abandon
from tablo.read.parse_arrays import resolve_orig_level, skip_type_rule
from tablo.read.qualifiers import StatementParser, flags
from tablo.read.scope import Active
from tablo.source import Diagnostic, Source, Span, TabloError
from tablo.tree.agents import Constraint
from tablo.tree.model import Model
from tablo.tree.roles import role_in_name
from tablo.tree.statements import Coefficient, Complementarity, Equation, LevelsVariable, Statement, Variable
from tablo.tree.symbols import Symbols

MAX_FAULTS = 50

_POSTSIM = flags("postsim")
_WITH_ROLES = (Coefficient, Variable, LevelsVariable, Complementarity)


def parse(text: str, name: str = "model.tab") -> Model:
    """Parse and check a model. A TabloError holds all the faults found; `name` is the file it cites."""
    source = Source(name, text)
    return ModelParser(Span(source, 0, len(text)), Model(source, ())).model()


class ModelParser(StatementParser):
    """Reads the statements of a span as if they followed those of `base`."""

    def __init__(self, span: Span, base: Model) -> None:
        super().__init__(span, Symbols.of(base))
        self.base = base
        self.checker = Checker(self.symbols, self.diagnostics)
        self.keyword = ""
        self.section: Span | None = None  # where the open PostSim section began
        self.ordinary: list[Statement] = []
        self.postsim: list[Statement] = []
        self.sound: list[tuple[Statement, bool]] = []  # those with no fault so far, and whether PostSim

    def model(self) -> Model:
        while self.kinds[self.at] != END and len(self.diagnostics) <= MAX_FAULTS:
            if self.accept(";"):
                continue
            start, faults = self.at, len(self.diagnostics)
            try:
                self._statement()
            except Abandon as fault:
                self._recover(start, faults, fault.diagnostic)
        # An unclosed comment or the cap on faults leaves part of the model unread.
        if self.kinds[self.at] == END and not self.peek(-1).startswith("!"):
            if self.section:
                self.report("this PostSim section has no end", self.section, "Add PostSim (end);")
            for loop in self.loops:
                self.report("this loop has no end", loop.span, "Add Loop (end);")
            self.in_postsim = False
            self.ordinary = [resolve_orig_level(self, statement) for statement in self.ordinary]
            self.checker.whole(self.base, self.sound)
        if self.diagnostics:
            found = sorted(dict.fromkeys(self.diagnostics), key=lambda d: d.span.start if d.span else 0)
            if len(self.diagnostics) > MAX_FAULTS:
                found[MAX_FAULTS:] = [Diagnostic(f"stopped after {MAX_FAULTS} faults")]
            raise TabloError(*found)
        base = self.base
        return replace(
            base,
            statements=(*base.statements, *self.ordinary),
            postsim=(*base.postsim, *self.postsim),
            warnings=(*base.warnings, *self.warnings, *self.checker.warnings),
        )

    def _statement(self) -> None:
        start, faults = self.at, len(self.diagnostics)
        self.indices = {
            o.index.lower(): Active(o.index, (o.set,)) for o in (loop.over for loop in self.loops)
        }
        self.given, self.leading, self.nesting = {}, (), 0
        if self.accept("postsim"):
            self._section(start)
            return
        kind = self._keyword()
        if self.peek() in CLOSING and self.peek(1) == "default":
            self._default(kind)
            return
        if self.keyword == "variable" and skip_type_rule(self):
            self._semicolon()
            return
        known = kind.qualifiers | _POSTSIM if kind.postsim else kind.qualifiers
        title, self.in_extension = self.keyword.title(), kind.extension
        if self.section and not kind.postsim:
            self.fail(f"a PostSim section cannot hold {title} statements", self.since(start))
        if self.loops and not kind.looped:
            self.fail(f"a loop cannot hold {title} statements", self.since(start), "Move it before the loop.")
        self.in_postsim = self.section is not None
        self.qualifiers(title, known, kind.opens_with_expression)
        if "postsim" in self.given and not self.section and (self.loops or self.keyword == "loop"):
            self.fail(
                "a loop cannot hold the qualifier postsim", self.since(start), "Put it in a PostSim section."
            )
        self.in_postsim |= "postsim" in self.given
        while kind.quantified and self.at_quantifier():
            self.leading += self.quantifiers()
            self.qualifiers(title, known, kind.opens_with_expression)
        statements = list(kind.read(self))
        self._semicolon()
        self._keep(statements, start, sound=len(self.diagnostics) == faults)

    def _keyword(self) -> Kind:
        """A statement without a keyword repeats the last one."""
        word = self.peek()
        # An array may be called, say, transfer.
        is_name = self.peek(1) in ("=", ";") or (
            self.peek(1) in CLOSING and self.kinds[self.at + 2] == STRING
        )
        if word in KINDS and (not self.keyword or (not is_name and KINDS[word].reserved(self))):
            self.at += 1
            self.keyword = word
            if word == "formula":
                self._join_equation()
        elif not self.keyword:
            self.expected("a keyword such as Set, Coefficient or Variable")
        return KINDS[self.keyword]

    def _join_equation(self) -> None:
        if self.peek(1) == "initial" and self.peek(3) == "&":
            self.at += 3
        if self.accept("&"):
            self.keyword = "formula & equation"
            self.expect("equation")

    def _semicolon(self) -> None:
        if not self.accept(";"):
            ended = self.peek() in KINDS or self.kinds[self.at] == END
            self.expected("';'", "Every statement ends with a semicolon." if ended else "")

    def _default(self, kind: Kind) -> None:
        closing = self.open()
        self.expect("default", "=")
        self.qualifier(f"{self.keyword.title()} (default)", kind.defaults)
        self.expect(closing)
        self._semicolon()
        self.defaults.setdefault(self.keyword, {}).update(self.given)

    def _section(self, start: int) -> None:
        self.keyword = ""
        closing = self.open()
        begin = self.accept("begin")
        if not begin and not self.accept("end"):
            self.expected("'begin' or 'end'")
        self.expect(closing)
        if begin == (self.section is not None):
            self.report(f"{'a' if begin else 'no'} PostSim section is open here", self.since(start))
        if self.loops:
            self.report("a PostSim section cannot begin or end inside a loop", self.since(start))
        self.section = self.since(start) if begin else None
        self._semicolon()

    def _keep(self, statements: list[Statement], start: int, sound: bool) -> None:
        span = self.since(start)
        label = next((self.labels[t] for t in range(self.at - 1, start - 1, -1) if t in self.labels), "")
        for statement in statements:
            # Those before the last are implied by it, and the label is not theirs.
            statement = replace(
                statement, label=label if statement is statements[-1] else statement.label, span=span
            )
            if isinstance(statement, _WITH_ROLES) and (role := role_in_name(statement.name)):
                statement = replace(statement, role=role)
            if sound:
                faults = len(self.diagnostics)
                self.checker.statement(statement, self.in_postsim)
                sound = len(self.diagnostics) == faults
            if sound:
                self.sound.append((statement, self.in_postsim))
            elif isinstance(statement, Constraint | Equation):
                self.faulty.add(statement.name)
            self.symbols.record(statement, self.in_postsim)
            if self.loops:
                self.loops[-1] = replace(self.loops[-1], body=(*self.loops[-1].body, statement))
            else:
                (self.postsim if self.in_postsim else self.ordinary).append(statement)

    def _recover(self, start: int, earlier_faults: int, diagnostic: Diagnostic | None) -> None:
        """Report a statement that cannot be read, and skip to the next."""
        meant = self._misspelt_keyword(start)
        if meant:
            del self.diagnostics[earlier_faults:]
            span = Span(self.source, self.starts[start], self.ends[start])
            diagnostic = Diagnostic(f"{span.text} is not a keyword", span, f"Did you mean {meant.title()}?")
            self.keyword = meant if meant in KINDS else ""
        elif diagnostic and (better := foreign_syntax(self, start, diagnostic)):
            # The e of =e= was taken for a name.
            if better.span != diagnostic.span or better.message != diagnostic.message:
                del self.diagnostics[earlier_faults:]
            diagnostic = better
        if diagnostic:
            self.diagnostics.append(diagnostic)
        # The next keyword may have been taken for a name, if the semicolon before it is missing.
        self.at = max(self.at - 1, start + 1)
        while self.peek(-1) != ";" and self.kinds[self.at] != END and not self._at_keyword():
            self.at += 1
        self._excuse(start)

    def _misspelt_keyword(self, start: int) -> str:
        word, keywords = self.keys[start], [*KINDS, "postsim"]
        if self.kinds[start] != NAME or word in keywords or word in self.symbols.names or self.at > start + 3:
            return ""
        return "".join(get_close_matches(word, keywords, n=1, cutoff=0.7))

    def _at_keyword(self) -> bool:
        """Keywords also occur inside statements, as in `from file` and `Write (set)`."""
        return (
            self.peek() in KINDS
            and KINDS[self.peek()].reserved(self)
            and self.peek(-1) not in ("&", "from", "to", "is", ",", *CLOSING)
        )

    def _excuse(self, start: int) -> None:
        """Assume that the lost statement declared, or gave values to, whatever it names."""
        symbols = self.symbols
        declares = not self.keyword or KINDS[self.keyword].declares
        for token in range(start, self.at):
            key = self.keys[token]
            if self.kinds[token] != NAME:
                continue
            if key in symbols.names and not declares:
                symbols.valued.add(symbols[key].name)
                symbols.started.add(symbols[key].name)
            if self.keyword == "subset" or (key not in symbols.names and declares):
                symbols.doubtful |= {key, f"p_{key}", f"c_{key}"}
            elif "equation" in self.keyword:
                symbols.doubtful_equations.add(key)
