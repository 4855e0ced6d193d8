"""Recognise perturbed complementarities, whether `perturb` wrote them or the modeller did.

Z and V appear only in their own equations, and their columns vanish at the solution. So the solver works with
their squares, which are the two factors of the perturbed product.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

from tablo.tree import build
from tablo.tree.expressions import Binary, Expression, Index, Quantifier, Reference
from tablo.tree.model import Model
from tablo.tree.sharing import merger
from tablo.tree.statements import Assertion, Equation, Formula, Statement, Update

_Merger = Callable[[Expression], Expression]


@dataclass(frozen=True)
class Factor:
    """`expression` equals the square of the variable `root`, by the equation so named."""

    root: str
    equation: str
    quantifiers: tuple[Quantifier, ...]
    expression: Expression


@dataclass(frozen=True)
class Pair:
    """The equation `name` says that first * second + rest = 0."""

    name: str
    quantifiers: tuple[Quantifier, ...]
    first: Factor
    second: Factor
    rest: Expression


def find_pairs(model: Model) -> list[Pair]:
    equations = [
        e for e in model.equations.values() if e.levels and not any(q.condition for q in e.quantifiers)
    ]
    factors = [factor for equation in equations if (factor := _factor(model, equation))]
    if not factors:
        return []
    users = [s for s in model.statements if isinstance(s, Equation | Update | Assertion | Formula)]
    uses = Counter(name for s in users if not getattr(s, "initial", False) for name in s.referenced)
    factors = [f for f in factors if uses[f.root] == 1 and not uses[model.levels[f.root].linear]]
    pairs, merged = [], merger()
    for equation in equations:
        if pair := _pair(equation, factors, merged):
            pairs.append(pair)
            factors = [factor for factor in factors if factor is not pair.first and factor is not pair.second]
    return pairs


def square_roots(model: Model, pairs: list[Pair]) -> Model:
    """The model in which each root variable holds its square, as a change variable."""
    equations: dict[str, Equation] = {}
    added: list[Statement] = []
    for pair in pairs:
        for factor in (pair.first, pair.second):
            square = build.indexed(factor.root, factor.quantifiers)
            old = model.equations[factor.equation]
            equations[old.name] = replace(old, left=factor.expression, right=square)
            added.append(Formula(factor.quantifiers, square, factor.expression, initial=True, span=old.span))
        first, second = (build.indexed(factor.root, pair.quantifiers) for factor in (pair.first, pair.second))
        left = build.add(build.multiply(first, second), pair.rest)
        equations[pair.name] = replace(model.equations[pair.name], left=left, right=build.ZERO)
    roots = [model.levels[factor.root] for pair in pairs for factor in (pair.first, pair.second)]
    changed: dict[int, Statement] = {id(root): replace(root, change=True, bounds=()) for root in roots}
    changed |= {id(model.equations[name]): equation for name, equation in equations.items()}
    return replace(model, statements=(*(changed.get(id(s), s) for s in model.statements), *added))


def _root(node: Expression) -> Reference | None:
    """Z, if the node is Z^2 or Z*Z."""
    if isinstance(node, Binary) and isinstance(root := node.left, Reference):
        squared = (node.operator, build.literal(node.right)) == ("^", 2) or node == Binary("*", root, root)
        return root if squared else None
    return None


def _split(
    equation: Equation, wanted: Callable[[Expression], object]
) -> Iterator[tuple[Expression, Expression]]:
    """Each wanted term of an equation, with what the rest of the equation makes it equal."""
    terms = build.signed_terms(Binary("-", equation.left, equation.right))
    for k, (sign, term) in enumerate(terms):
        if wanted(term):
            yield (
                term,
                build.total(build.negate(t) if s == sign else t for s, t in terms[:k] + terms[k + 1 :]),
            )


def _factor(model: Model, equation: Equation) -> Factor | None:
    for square, expression in reversed(list(_split(equation, _root))):
        if (
            (root := _root(square))
            and (declared := model.levels.get(root.name))
            and not declared.shared
            and declared.sets == tuple(quantifier.set for quantifier in equation.quantifiers)
            and root == build.indexed(root.name, equation.quantifiers)
            and root.name not in expression.referenced
        ):
            return Factor(root.name, equation.name, equation.quantifiers, expression)
    return None


def _pair(equation: Equation, factors: list[Factor], merged: _Merger) -> Pair | None:
    def matched(term: Expression) -> tuple[Factor, Factor, bool] | None:
        term = term.left if isinstance(term, Binary) and term.operator == "/" else term
        if isinstance(term, Binary) and term.operator == "*":
            # Either factor may be written negated.
            for flip, other_flip in product((1, -1), repeat=2):
                if first := _matching(term.left, flip, equation, factors, merged):
                    others = [factor for factor in factors if factor is not first]
                    if second := _matching(term.right, other_flip, equation, others, merged):
                        return first, second, flip == other_flip
        return None

    for term, value in _split(equation, matched):
        if found := matched(term):
            first, second, same_sign = found
            if isinstance(term, Binary) and term.operator == "/":
                value = build.multiply(term.right, value)
            return Pair(
                equation.name,
                equation.quantifiers,
                first,
                second,
                build.negate(value) if same_sign else value,
            )
    return None


def _matching(
    side: Expression, sign: int, equation: Equation, factors: list[Factor], merged: _Merger
) -> Factor | None:
    """The factor with the same terms as `side`, in any order."""
    sets = [q.set for q in equation.quantifiers]
    for factor in factors:
        if factor.expression.referenced == side.referenced and [q.set for q in factor.quantifiers] == sets:
            pairs = zip(factor.quantifiers, equation.quantifiers, strict=True)
            renamed = build.substitute(factor.expression, {old.index: Index(new.index) for old, new in pairs})
            if _terms(merged(renamed)) == _terms(merged(side), sign):
                return factor
    return None


def _terms(node: Expression, sign: int = 1) -> tuple[Counter[tuple[int, int]], str]:
    """Of a merged expression. The numbers are added up, as they may have been in one copy and not in the other."""
    terms = build.signed_terms(node, sign)
    constant = sum(s * (build.literal(term) or 0.0) for s, term in terms) + 0.0
    return Counter((s, id(term)) for s, term in terms if build.literal(term) is None), f"{constant:.12g}"
