"""Statement nodes. Default statements are already applied, so each node says all about itself."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from tablo.tree.expressions import Argument, Condition, Expression, Node, Number, Quantifier, Reference
from tablo.tree.roles import Role


@dataclass(frozen=True)
class Statement(Node):
    label: str = field(default="", kw_only=True)
    role: Role | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Listed(Node):
    """Elements, with ranges such as `s1-s4` spelt out."""

    elements: tuple[str, ...]


@dataclass(frozen=True)
class Periods(Node):
    """`(p[first] - p[last])`: elements `p[0]`, `p[1]`, ..."""

    stem: str
    first: Expression
    last: Expression


@dataclass(frozen=True)
class ReadElements(Node):
    file: str
    header: str | None


@dataclass(frozen=True)
class Numbered(Node):
    """A set given only by its size: its elements are 1, 2, ..."""


@dataclass(frozen=True)
class SetName(Node):
    name: str


@dataclass(frozen=True)
class SetOperation(Node):
    """`+` needs disjoint sets and `-` a subset; `union` and backslash do not. `x` is the product."""

    operator: Literal["+", "-", "\\", "union", "intersect", "x"]
    left: SetDefinition
    right: SetDefinition


@dataclass(frozen=True)
class Selection(Node):
    """`(all,i,SET: condition)`"""

    over: Quantifier


@dataclass(frozen=True)
class Ranked(Node):
    """`SET ranked up by C`: the set's elements in the order of an array's values. `by` has no arguments."""

    set: str
    by: Reference
    descending: bool = False


SetDefinition = Listed | Periods | ReadElements | Numbered | SetName | SetOperation | Selection | Ranked


@dataclass(frozen=True)
class Set(Statement):
    name: str
    definition: SetDefinition
    intertemporal: bool = False
    size: Expression | None = None
    maximum_size: int | None = None


@dataclass(frozen=True)
class Subset(Statement):
    name: str
    superset: str


@dataclass(frozen=True)
class Mapping(Statement):
    name: str
    domain: str
    codomain: str
    onto: bool = False
    project: bool = False


@dataclass(frozen=True)
class File(Statement):
    """`path` serves where the simulation gives none."""

    name: str
    new: bool = False
    text: bool = False
    order: Literal["row_order", "col_order", "spreadsheet", "sse", "gams"] = "row_order"
    separator: str = ","
    for_updates: bool = False
    path: str | None = None


@dataclass(frozen=True)
class Bound(Node):
    """A range qualifier such as `(ge 0)`."""

    operator: Literal["<", "<=", ">", ">="]
    value: float


@dataclass(frozen=True)
class Array(Statement):
    """A declaration with one quantifier for each argument, in the order of the arguments."""

    name: str
    quantifiers: tuple[Quantifier, ...] = ()

    @property
    def sets(self) -> tuple[str, ...]:
        return tuple(quantifier.set for quantifier in self.quantifiers)


@dataclass(frozen=True)
class Coefficient(Array):
    integer: bool = False
    parameter: bool = False
    bounds: tuple[Bound, ...] = ()


@dataclass(frozen=True)
class Variable(Array):
    """A linear variable. `orig_level` is a number, or a reference with no arguments to a coefficient."""

    change: bool = False
    orig_level: Number | Reference | None = None
    no_split: bool = False


@dataclass(frozen=True)
class LevelsVariable(Array):
    """A level, and the name of the linear variable that moves it.

    `linear` is `p_X`, `c_X` or a LINEAR_NAME; with `shared` it is an earlier variable, named by LINEAR_VAR.
    """

    linear: str = ""
    shared: bool = False
    change: bool = False
    bounds: tuple[Bound, ...] = ()
    no_split: bool = False


@dataclass(frozen=True)
class Read(Statement):
    """The target is a coefficient, levels variable or mapping; without arguments it is read whole.

    `file` is None for the terminal, and `header` for a text file.
    """

    quantifiers: tuple[Quantifier, ...]
    target: Reference
    file: str | None
    header: str | None
    if_header_exists: bool = False
    by_elements: bool = False


@dataclass(frozen=True)
class Formula(Statement):
    """The target is a coefficient, a levels variable, or a mapping that is given positions.

    The `updated_` fields hold `(write updated value to file F header "H" longname "L")`.
    """

    quantifiers: tuple[Quantifier, ...]
    target: Reference
    value: Expression
    initial: bool = False
    updated_file: str | None = None
    updated_header: str | None = None
    updated_long_name: str | None = None


@dataclass(frozen=True)
class MappingFormula(Statement):
    """A mapping given elements: `Formula (by_elements) (all,i,A) MAP(i) = i`, or `MAP("a") = "b"`."""

    quantifiers: tuple[Quantifier, ...]
    target: Reference
    value: Argument


@dataclass(frozen=True)
class Ras(Statement):
    """`Formula target = RAS_MATRIX(...)`. No reference has arguments.

    `given` are the matrix and its row and column targets; `found` the scaled matrix and its two multipliers.
    """

    target: Reference
    given: tuple[Reference, ...]
    found: tuple[Reference, ...]
    scalings: Expression
    initial: bool = False


@dataclass(frozen=True)
class Loop(Statement):
    """The body runs once for each element of the set. A loop that is given no name has its index's."""

    over: Quantifier
    name: str
    body: tuple[Statement, ...] = ()


@dataclass(frozen=True)
class Break(Statement):
    """Leaves the loop named `loop` or, with `cycle`, goes on to its next element."""

    loop: str
    quantifiers: tuple[Quantifier, ...]
    condition: Condition
    every: bool = True
    cycle: bool = False


@dataclass(frozen=True)
class Equation(Statement):
    """`Formula & Equation` gives an initial Formula and then a levels Equation.

    `homotopy` is the variable that ADD_HOMOTOPY names, and `defines` a variable that agents may share.
    """

    name: str
    quantifiers: tuple[Quantifier, ...]
    left: Expression
    right: Expression
    levels: bool = False
    homotopy: str | None = None
    defines: str | None = None


@dataclass(frozen=True)
class Update(Statement):
    quantifiers: tuple[Quantifier, ...]
    target: Reference
    value: Expression
    kind: Literal["product", "change", "explicit"] = "product"


@dataclass(frozen=True)
class Zerodivide(Statement):
    """`value` is None for `off`."""

    kind: Literal["zero_by_zero", "nonzero_by_zero"]
    value: Number | Reference | None


@dataclass(frozen=True)
class Assertion(Statement):
    quantifiers: tuple[Quantifier, ...]
    condition: Condition
    initial: bool = False


@dataclass(frozen=True)
class Write(Statement):
    """`what` tells what the target names; `allsets` has no target. `file` is None for the terminal."""

    quantifiers: tuple[Quantifier, ...]
    target: Reference | None
    file: str | None
    header: str | None
    long_name: str | None = None
    what: Literal["values", "set", "allsets", "by_elements"] = "values"


@dataclass(frozen=True)
class Display(Statement):
    quantifiers: tuple[Quantifier, ...]
    target: Reference


@dataclass(frozen=True)
class Transfer(Statement):
    which: Literal["header", "unread", "unwritten"]
    header: str | None
    origin: str
    destination: str
    if_header_exists: bool = False


@dataclass(frozen=True)
class Omit(Statement):
    """`variables` are linear names."""

    variables: tuple[str, ...]


@dataclass(frozen=True)
class Substitute(Statement):
    variable: str
    equation: str
    backsolve: bool = False


@dataclass(frozen=True)
class Complementarity(Statement):
    """`variable` and the bounds carry the statement's indices as arguments."""

    name: str
    quantifiers: tuple[Quantifier, ...]
    variable: Reference
    lower: Number | Reference | None
    upper: Number | Reference | None
    expression: Expression


def flattened(statements: Iterable[Statement]) -> Iterator[Statement]:
    """In file order, each loop followed by its body."""
    for statement in statements:
        yield statement
        if isinstance(statement, Loop):
            yield from flattened(statement.body)


def assigned_by(statement: Statement) -> tuple[Reference, ...]:
    if isinstance(statement, Ras):
        return (statement.target, *statement.found)
    return (statement.target,) if isinstance(statement, Read | Formula | MappingFormula) else ()
