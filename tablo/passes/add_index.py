"""Give every levels variable and equation one more index, so that one model stands for many copies of itself."""

from dataclasses import replace
from typing import TypeVar

from tablo.passes.derive_conditions import FirstOrder
from tablo.passes.find_pairs import Pair
from tablo.tree.expressions import Index, Node, Quantifier, Reference, map_children, once_a_node
from tablo.tree.model import Model
from tablo.tree.statements import Equation, LevelsVariable

COPIES = "@SCENARIOS"
_OVER = Quantifier("scenario@", COPIES)
N = TypeVar("N", bound=Node)


def add_index(
    model: Model, pairs: tuple[Pair, ...], conditions: tuple[FirstOrder, ...]
) -> tuple[Model, list[Pair], tuple[FirstOrder, ...]]:
    """The new index is the last, over the set COPIES. Only levels variables and equations are kept."""

    @once_a_node
    def indexed(node: N) -> N:
        if isinstance(node, Reference) and node.name in model.levels:
            return replace(node, arguments=(*node.arguments, Index(_OVER.index)))
        return map_children(node, indexed)

    statements = tuple(
        replace(indexed(s) if isinstance(s, Equation) else s, quantifiers=(*s.quantifiers, _OVER))
        for s in model.statements
        if isinstance(s, Equation | LevelsVariable)
    )
    copied = [
        replace(
            pair,
            first=replace(pair.first, expression=indexed(pair.first.expression)),
            second=replace(pair.second, expression=indexed(pair.second.expression)),
        )
        for pair in pairs
    ]
    slopes = tuple(
        replace(
            c,
            quantifiers=(*c.quantifiers, _OVER),
            variable=indexed(c.variable),
            derivative=indexed(c.derivative),
        )
        for c in conditions
    )
    return Model(model.source, statements), copied, slopes
