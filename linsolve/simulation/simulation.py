"""What to solve and how. Names are as the user typed them; the system matches them with the model's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from linsolve.data.header import Header, Headers
from tablo.source import Source, Span
from tablo.tree.expressions import Element

Method = Literal[
    "johansen",
    "euler",
    "midpoint",
    "gragg",
    "rk2",
    "rk4",
    "bosha32",
    "dopri54",
    "dop853",
    "newton",
    "interior-point",
]
ShockKind = Literal["own", "change", "percent_change", "final_level"]
ShockMode = Literal["first", "add", "replace"]
ShockRole = Literal["plain", "forecast", "on top", "baseline's"]
Status = Literal["exogenous", "endogenous"]
Strictness = Literal["yes", "warn", "no"]
# The signs that each test of a closure's data lets through.
SIGNS = {
    "zero": (0,),
    "nonzero": (-1, 1),
    "positive": (1,),
    "negative": (-1,),
    "nonpositive": (-1, 0),
    "nonnegative": (0, 1),
}


@dataclass(frozen=True)
class Located:
    span: Span | None = field(default=None, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True)
class FromFile(Located):
    """`element` picks one element of the header's last dimension."""

    path: Path
    header: str | None = None
    element: str | None = None


@dataclass(frozen=True)
class DataTest:
    """Picks the components whose number in a file has this `sign`. Within `tolerance` of zero is zero."""

    sign: str
    source: FromFile
    tolerance: float = 0.0


@dataclass(frozen=True)
class Slice(Located):
    """A whole variable, or part of it. A plain argument names a set or, in a shock expression, an index.

    `components` are ranges of component numbers, from 1 and inclusive, given in place of arguments.
    """

    name: str
    arguments: tuple[str | Element, ...] | None = None
    components: tuple[tuple[int, int], ...] = ()
    where: DataTest | None = None

    @property
    def bare(self) -> bool:
        return self.arguments is None and not self.components

    def __str__(self) -> str:
        if self.arguments is None:
            return " ".join([self.name, *(str(a) if a == b else f"{a}-{b}" for a, b in self.components)])
        arguments = (a if isinstance(a, str) else f'"{a.name}"' for a in self.arguments)
        return f"{self.name}({','.join(arguments)})"


@dataclass(frozen=True)
class Swap(Located):
    left: Slice
    right: Slice


@dataclass(frozen=True)
class Switch:
    """Like a swap, it changes a closure that is already complete, but it has one side."""

    part: Slice
    status: Status


@dataclass(frozen=True)
class Uniform:
    value: float


@dataclass(frozen=True)
class NestedValues:
    """Nested lists: `values` with the last index varying fastest, and the length at each depth."""

    values: tuple[float, ...]
    shape: tuple[int, ...]


@dataclass(frozen=True)
class ListedValues:
    """One number a component, with the first index varying fastest."""

    values: tuple[float, ...]


@dataclass(frozen=True)
class FromCoefficient:
    part: Slice


@dataclass(frozen=True)
class Computed(Located):
    """A TABLO expression over the slice's indices and the model's starting coefficients."""

    text: str


@dataclass(frozen=True)
class LabelledArray:
    """An array that stands in the simulation, with its labels."""

    header: Header


ShockSource = Uniform | NestedValues | LabelledArray | ListedValues | FromFile | FromCoefficient | Computed


@dataclass(frozen=True)
class TaxChange:
    """The source holds the shocks that would remove a tax. Its `rate` changes by, or its `target` is, `percent`."""

    kind: Literal["rate", "target"]
    percent: float


@dataclass(frozen=True)
class Shock(Located):
    """`own` is the linear variable's own unit. With `select`, the source covers the whole variable.

    In a sequence, a shock replaces those of a lower `rank` for the components that it names. A policy's shock comes
    "on top" of the baseline's move, and one that is the "baseline's" lapses where the policy's closure frees it.
    """

    target: Slice
    source: ShockSource
    kind: ShockKind = "own"
    select: bool = False
    mode: ShockMode = "first"
    tax: TaxChange | None = None
    role: ShockRole = "plain"
    rank: int = 0


@dataclass(frozen=True)
class Adjustment:
    """Numbers are set to, multiplied by or raised by `amount`."""

    operation: Literal["value", "scale", "add"]
    amount: float

    def apply(self, values: Any) -> Any:
        if self.operation == "value":
            return self.amount
        return values * self.amount if self.operation == "scale" else values + self.amount


@dataclass(frozen=True)
class ShockChange(Located):
    """In a sequence it applies to one `path`, the baseline or a policy, in the years that have such a shock."""

    target: Slice
    adjustment: Adjustment
    path: str = ""


@dataclass(frozen=True)
class DataChange(Located):
    """`part` is a header of a logical file, or a slice of one. A `table` has an amount for each element."""

    file: str
    part: Slice
    adjustment: Adjustment
    table: Header | None = None


@dataclass(frozen=True)
class Passing:
    """What passes from one year to the next. `restart` names what does not.

    `as_rundynam` passes only the data files, if the model updates any. `lags` pairs each lagged file with the file
    that it lags, and nothing read from an `unmoved` file may be updated.
    """

    restart: tuple[str, ...] | Literal["all"] = ()
    as_rundynam: bool = False
    lags: tuple[tuple[str, str], ...] = ()
    unmoved: tuple[str, ...] = ()


@dataclass(frozen=True)
class Year:
    """A run's place in a sequence: the files of state that it starts from and that it leaves.

    A policy's year also has the state that its `baseline` year left. If it `follows`, every exogenous component first
    moves as it did there; otherwise only those that were endogenous do. A `rerun` should end where the baseline did.
    """

    before: Path | None
    after: Path
    baseline: Path | None = None
    passing: Passing = Passing()
    follows: bool = False
    rerun: bool = False


@dataclass(frozen=True)
class Subtotal(Located):
    name: str
    members: tuple[Slice, ...]


@dataclass(frozen=True)
class FileBinding(Located):
    """A logical file of the model, and its path, already joined to the simulation's folder.

    `fallback` is read in place of a missing `path`, should the file prove to be an input.
    """

    name: str
    path: Path
    fallback: Path | None = None


@dataclass(frozen=True)
class InlineFile(Located):
    """A logical file whose headers stand in the simulation."""

    name: str
    headers: Headers


@dataclass(frozen=True)
class AccuracyTarget:
    """`percent` of the results (or of the updated data, or both) must reach `figures`."""

    figures: int = 6
    percent: float = 100.0
    criterion: Literal["solution", "data", "both"] = "both"
    minimum_length: float = 1e-6
    at_minimum: Literal["stop", "continue"] = "stop"


@dataclass(frozen=True)
class ComplementarityOptions(Located):
    """`plain` takes the simulation's steps along the perturbed path. None leaves a value to linsolve."""

    method: Literal["track", "plain"] = "track"
    perturbation: float | None = None
    tolerance: float | None = None


@dataclass(frozen=True)
class Starts:
    """`count` includes the model's own starting values. Results are for the equilibrium numbered `use`."""

    count: int
    seed: int = 0
    use: int = 1


@dataclass(frozen=True)
class Branch(Located):
    """`probability` is conditional on the parent."""

    name: str
    probability: float
    shocks: tuple[Shock, ...] = ()
    branches: tuple["Branch", ...] = ()


@dataclass(frozen=True)
class Stage(Located):
    """What is decided before a branching. A variable of a plain equation comes with that equation's name."""

    periods: tuple[Element, ...] = ()
    decide: tuple[tuple[Slice, str | None], ...] = ()


@dataclass(frozen=True)
class ScenarioTree(Located):
    stages: tuple[Stage, ...]
    branches: tuple[Branch, ...]
    pooled: tuple[Slice, ...] = ()
    solver: Literal["tree", "decomposition"] = "tree"
    iterations: int = 500
    weight: float = 1.0

    def all_branches(self) -> list[Branch]:
        found = list(self.branches)
        for branch in found:
            found += branch.branches
        return found


Recipe = Callable[[Sequence[tuple[str, object]], Path], "Simulation"]
"""Reads the same text again with more overrides. Relative paths that it was given start from the folder."""


@dataclass(frozen=True)
class Simulation:
    """`method`, `steps` and `accuracy` are None where the user gave none. `text` repeats the run.

    `tablo` holds statements to add to the model. `solution` lacks its extension. `sti` is None for the one beside
    the model, which `sti_beside` names if the model has been moved. `moved` has, for each path that is not where
    a command file said, what it said. `rivals` has, for
    each path that could have meant another file, that file.
    """

    path: Path | None = None
    text: str = ""
    description: str = ""
    files: tuple[FileBinding, ...] = ()
    inline: tuple[InlineFile, ...] = ()
    updated: tuple[FileBinding, ...] = ()
    exogenous: tuple[Slice, ...] = ()
    endogenous: tuple[Slice, ...] = ()
    rest: Status = "endogenous"
    swaps: tuple[Swap | Switch, ...] = ()
    shocks: tuple[Shock, ...] = ()
    skip_endogenous_shocks: bool = False
    adjust_shocks: tuple[ShockChange, ...] = ()
    data: tuple[DataChange, ...] = ()
    year: Year | None = None
    subtotals: tuple[Subtotal, ...] = ()
    method: Method | None = None
    steps: tuple[int, ...] | None = None
    subintervals: int = 1
    accuracy: AccuracyTarget | None = None
    complementarity: ComplementarityOptions | None = None
    start: Literal["data", "equilibrium", "guess"] | None = None
    starts: Starts | None = None
    uncertainty: ScenarioTree | None = None
    homotopy: bool = True
    assertions: Strictness = "yes"
    bounds: Strictness = "yes"
    initial_bounds: Strictness | None = None
    check_elements: Strictness = "yes"
    require_figures: bool = False
    solve: bool = True
    postsim: bool = True
    writes: bool = True
    display: Path | None = None
    log: Path | None = None
    save_closure: Path | None = None
    model: Path | None = None
    sti: Path | Literal["no"] | None = None
    sti_beside: Path | None = None
    solution: Path | None = None
    tablo: Source | None = None
    moved: tuple[tuple[Path, str], ...] = ()
    rivals: tuple[tuple[Path, Path], ...] = ()
    included: tuple[Path, ...] = ()
    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    recipe: Recipe | None = field(default=None, compare=False, repr=False)
    contributions: tuple[Slice, ...] = ()
    headline: tuple[Slice, ...] = ()

    @property
    def target(self) -> AccuracyTarget | None:
        """What automatic accuracy aims at. None where the simulation fixes its steps."""
        if self.accuracy is None and (self.steps or self.method == "johansen"):
            return None
        return self.accuracy or AccuracyTarget()

    @property
    def bindings(self) -> tuple[FileBinding, ...]:
        """`files`, and for each inline file some words that stand for its path in messages."""
        inline = (FileBinding(f.name, Path(f"the data given as {f.name}"), span=f.span) for f in self.inline)
        return (*self.files, *inline)

    @property
    def arrays(self) -> list[FromFile]:
        """The files that the closure and the shocks take numbers from."""
        switched = (change.part for change in self.swaps if isinstance(change, Switch))
        tests = [part.where.source for part in (*self.exogenous, *self.endogenous, *switched) if part.where]
        branches = self.uncertainty.all_branches() if self.uncertainty else []
        shocks = [*self.shocks, *(shock for branch in branches for shock in branch.shocks)]
        return tests + [shock.source for shock in shocks if isinstance(shock.source, FromFile)]

    @property
    def automatic_advice(self) -> str:
        """How to ask for automatic accuracy, in the words of this kind of file."""
        if not is_command_file(self.path):
            return "leave out the method and steps to get automatic accuracy."
        fit = self.method != "johansen" and len(self.steps or ()) > 1
        return f"write {'' if fit else 'method = gragg; steps = 2 4 6; '}automatic accuracy = yes;"


def is_command_file(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in (".cmf", ".exp")
