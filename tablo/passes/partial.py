"""The partial derivative of a levels expression with respect to one component of an indexed variable."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from tablo.passes.collect_terms import Term, gather_terms
from tablo.passes.differentiate import ChainRule
from tablo.passes.pin_sets import position
from tablo.source import Diagnostic, TabloError
from tablo.tree import build
from tablo.tree.expressions import (
    Argument,
    Call,
    Compare,
    CompareElements,
    Condition,
    Element,
    Expression,
    Index,
    Mapped,
    Member,
    Node,
    Quantifier,
    Reference,
    children,
    map_children,
    once_a_node,
)
from tablo.tree.model import Model
from tablo.tree.symbols import Symbols

_CHANGE = "@d"


def moving_references(node: Node) -> Iterator[Reference]:
    """Those that stand outside GIVEN."""
    pending, seen = [node], set()
    while pending:
        if isinstance(node := pending.pop(), Reference):
            yield node
        elif id(node) not in seen and not _is_given(node):
            seen.add(id(node))
            pending.extend(reversed(list(children(node))))


def _is_given(node: Node) -> bool:
    return isinstance(node, Call) and node.function == "GIVEN"


def depends_on(node: Node, name: str) -> bool:
    return name in node.referenced and any(reference.name == name for reference in moving_references(node))


def without_given(node: Expression) -> Expression:
    @once_a_node
    def visit(item: Expression) -> Expression:
        return (
            visit(item.arguments[0])
            if isinstance(item, Call) and _is_given(item)
            else map_children(item, visit)
        )

    return visit(node)


class _Partial(ChainRule):
    def __init__(self, model: Model, name: str) -> None:
        super().__init__()
        self.model, self.name = model, name
        self._varies = once_a_node(self._holds_variable)

    def varies(self, node: Node) -> bool:
        return self.name in node.referenced and self._varies(node)

    def _holds_variable(self, node: Node) -> bool:
        return isinstance(node, Reference) or (not _is_given(node) and any(map(self.varies, children(node))))

    def of_reference(self, node: Reference) -> Expression:
        return Reference(_CHANGE, node.arguments)

    def rule(self, node: Expression) -> Expression:
        if (
            isinstance(node, Call)
            and node.function in ("MAX", "MIN", "ABS", "ID01", "ID0V")
            and self.varies(node)
        ):
            hint = "Give the value a variable of its own, and constrain that."
            raise TabloError(
                Diagnostic(
                    f"{node.function} has a kink in {self.name}, which its agent chooses", node.span, hint
                )
            )
        return super().rule(node)

    def unless_zero(self, test: Expression, value: Expression) -> Expression:
        # A levels equation cannot test a variable.
        moves = not self.model.levels.keys().isdisjoint(test.referenced)
        return value if moves else super().unless_zero(test, value)


@dataclass(frozen=True)
class _Place:
    """An argument of the variable. It ranges over `home`, and if `whole`, over all of the `declared` set."""

    wanted: Index | Mapped
    home: str
    declared: str
    whole: bool


def partial(
    model: Model, node: Expression, variable: Reference, scope: tuple[Quantifier, ...], symbols: Symbols
) -> Expression:
    """The arguments of `variable` are indices of `scope`, or mappings of them. GIVEN stays in the result."""
    sets = {quantifier.index: quantifier.set for quantifier in scope}
    tested = {index for q in scope if q.condition for index in build.indices_in(q.condition)}
    places = []
    for wanted, declared in zip(variable.arguments, model.levels[variable.name].sets, strict=True):
        assert not isinstance(wanted, Element)
        home = model.mappings[wanted.mapping].codomain if isinstance(wanted, Mapped) else sets[wanted.name]
        places.append(
            _Place(wanted, home, declared, home == declared and not build.indices_in(wanted) & tested)
        )
    change = _Partial(model, variable.name).change(build.unshadowed(node, sets))
    terms = (_at(term, places, model, symbols) for term in gather_terms(change, {_CHANGE}))
    return build.unshadowed(build.total(terms), sets)


def _at(term: Term, places: list[_Place], model: Model, symbols: Symbols) -> Expression:
    """The part of a term that falls on one component. A sum over an index of the variable shrinks to one element."""
    sums = {over.index: over for over in term.sums}
    fixed: dict[Quantifier, Argument] = {}
    inside: list[Condition] = []
    equal: list[Condition] = []
    for mine, place in zip(term.variable.arguments, places, strict=True):
        over = sums.get(mine.name) if isinstance(mine, Index) else None
        offset = 0 if isinstance(mine, Element) else mine.offset
        # An offset steps through its index's own set, so it can be undone only where that skips no period.
        if over and (not offset or (place.whole and model.sets[over.set].intertemporal)):
            fixed[sums.pop(over.index)] = replace(place.wanted, offset=-offset)
            if offset or not symbols.is_subset(place.home, over.set):
                inside.append(Member(fixed[over], over.set))
        elif offset:
            equal.append(Compare("=", position(mine, place.declared), position(place.wanted, place.declared)))
        elif mine != place.wanted:
            equal.append(CompareElements("=", mine, place.wanted))
    condition = build.both(*equal, term.condition)
    value, condition = build.rebind(term.factor, fixed), condition and build.rebind(condition, fixed)
    for over in reversed(sums.values()):
        value, condition = build.summed(replace(over, condition=condition), value), None
    # Only within the IF may an index be used as one of the smaller set.
    return build.when(build.both(*inside), build.when(condition, value))
