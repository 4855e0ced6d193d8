"""Formulas, and the cells that a formula, read or update assigns."""

from collections.abc import Callable, Iterable
from itertools import product
from math import isfinite, prod

import numpy as np

from linsolve.database import diagnose, functions
from linsolve.database.database import Database
from linsolve.database.evaluate import Evaluator, plain_view
from linsolve.database.scope import Scope
from linsolve.errors import InputError, SolveError
from linsolve.memory import require_memory
from tablo.source import Span
from tablo.tree import build
from tablo.tree.expressions import Binary, Expression, Index, Quantifier, Reference, references
from tablo.tree.statements import Formula


class Assignment:
    """`target = value` at every point of a scope where the quantifiers' conditions hold; with `adding`, `+=`."""

    def __init__(
        self,
        evaluator: Evaluator,
        quantifiers: tuple[Quantifier, ...],
        target: Reference,
        value: Expression,
        scope: Scope,
        where: str,
        span: Span | None,
        adding: bool = False,
    ) -> None:
        self.adding = adding
        self.evaluator, self.scope, self.target, self.where, self.span = evaluator, scope, target, where, span
        self.guarded = build.when(build.both(*(quantifier.condition for quantifier in quantifiers)), value)
        require_memory(16 * prod(scope.shape), where)
        self.value, self.guard = evaluator.compile(value, scope), evaluator.guard(quantifiers, scope)
        used = build.indices_in(target)
        whole = all(quantifier.index in used for quantifier in quantifiers)
        self.view = plain_view(evaluator.database, target, scope) if whole and not adding else None
        self.cells = (
            None if self.view else np.broadcast_to(evaluator.database.cells(target, scope), scope.shape)
        )
        arguments = [
            one.name if isinstance(one, Index) and not one.offset else None for one in target.arguments
        ]
        self.is_fresh = isinstance(value, Binary)
        self.is_whole = (
            self.view is not None
            and self.guard is None
            and arguments == [one.index for one in scope.ranges]
            and scope.shape[::-1] == evaluator.database.values[target.name].shape
            and all(
                one.set is axis
                for one, axis in zip(scope.ranges, evaluator.database.axes[target.name], strict=True)
            )
        )

    def whole(self, data: Database) -> np.ndarray | None:
        """The new array itself, which saves a copy. None if it is not all assigned in its own order, or is undefined."""
        if not self.is_whole:
            return None
        values = self.value(data)
        # Only arithmetic is sure to make an array of its own.
        if not (
            values.shape == self.scope.shape and values.ndim and values.flags.c_contiguous and self.is_fresh
        ):
            values = np.array(np.broadcast_to(values, self.scope.shape), float, order="C")
        return values.T if isfinite(np.vdot(values, values)) else None

    def store(self, data: Database, array: np.ndarray) -> None:
        if 0 in self.scope.shape:
            return
        values = self.value(data)
        mask = None if self.guard is None else self.guard(data)
        if not isfinite(values.sum()) or (mask is not None and mask.dtype != bool):
            needed = values if mask is None else functions.select(mask, values, 0.0)
            if (bad := self.scope.where(~np.isfinite(needed))).size:
                raise diagnose.undefined(
                    self.evaluator.on(data), self.guarded, self.scope, bad, self.where, self.span
                )
            mask = None if mask is None else mask == 1
        if self.view:
            np.copyto(self.view(array), values, where=True if mask is None else mask)
            return
        assert self.cells is not None
        chosen = np.broadcast_to(True if mask is None else mask, self.scope.shape)
        if (bad := self.scope.where(chosen & (self.cells < 0))).size:
            what, hint = diagnose.outside(self.target)
            raise InputError(
                f"{what} in {self.where}{diagnose.at(self.scope.at(int(bad[0])))}", self.span, hint
            )
        # Transposed, the first quantifier varies slowest, so the last assignment to a cell wins.
        chosen = chosen.T
        flat, cells = array.reshape(-1, order="F"), self.cells.T[chosen]
        values = np.broadcast_to(values, self.scope.shape).T[chosen]
        if self.adding:
            np.add.at(flat, cells, values)
        else:
            flat[cells] = values


def assigned_cells(
    evaluator: Evaluator, quantifiers: tuple[Quantifier, ...], target: Reference
) -> np.ndarray:
    database = evaluator.database
    marks = np.full(database.values[target.name].shape, not target.arguments, dtype=float, order="F")
    if target.arguments or quantifiers:
        Assignment(
            evaluator, quantifiers, target, build.ONE, database.scope(quantifiers), target.name, target.span
        ).store(database, marks)
    return marks == 1


def compile_formula(
    evaluator: Evaluator, formula: Formula, outer: Scope, integer: bool
) -> tuple[Callable[[Database], None], str]:
    """What runs a formula, and a notice about it if it needs one. `outer` holds the indices of the loops around it."""
    database, name = evaluator.database, formula.target.name
    scope = database.scope(formula.quantifiers, outer)
    where, loops = f"the formula for {name}", _recursive_depths(database, formula, scope)
    notice = ""
    if added := increment(formula) if loops else None:
        loops = []
    elif loops and not all(
        _looks_back(formula.target, read) for read in _overlapping(database, formula, scope)
    ):
        notice = (
            f"{formula.span}: this formula reads components of {name} that it also assigns. It runs from "
            "the first element to the last, so it sees new values of earlier elements and old values of later ones."
        )
    value, target = added or formula.value, formula.target
    parts = [
        Assignment(evaluator, formula.quantifiers, target, value, part, where, formula.span, bool(added))
        for part in _held(scope, loops)
    ]

    def run(data: Database) -> None:
        if not integer and len(parts) == 1 and (whole := parts[0].whole(data)) is not None:
            data.values[name] = whole
            return
        array = data.writable(name)
        for part in parts:
            part.store(data, array)
        if integer:
            _make_whole(array, formula)

    return run, notice


def increment(formula: Formula) -> Expression | None:
    """What a formula such as `T(M(g)) = T(M(g)) + W(g)` adds to its target, if that does not depend on the target."""
    terms = build.signed_terms(formula.value)
    if (1, formula.target) not in terms:
        return None
    terms.remove((1, formula.target))
    added = build.total(term if sign > 0 else build.negate(term) for sign, term in terms)
    used = (reference.name for part in (added, *formula.quantifiers) for reference in references(part))
    return None if formula.target.name in used else added


def _make_whole(array: np.ndarray, formula: Formula) -> None:
    whole = np.rint(array)
    if (off := np.abs(array - whole) > 1e-6).any():
        raise SolveError(
            f"the formula gives integer coefficient {formula.target.name} the value {array[off].flat[0]:.6g}",
            formula.span,
            "Say how to round it, with ROUND, TRUNC0 or TRUNCB.",
        )
    array[...] = whole


def _held(scope: Scope, depths: list[int]) -> Iterable[Scope]:
    for positions in product(*(range(len(scope.ranges[depth])) for depth in depths)):
        part = scope
        for depth, position in zip(depths, positions, strict=True):
            part = part.holding(depth, position)
        yield part


def _recursive_depths(database: Database, formula: Formula, scope: Scope) -> list[int]:
    """The indices along which a formula reads cells that it also assigns: only these need a loop."""
    reads = _overlapping(database, formula, scope)
    return [
        depth
        for depth, one in enumerate(scope.ranges)
        if one.held is None and any(not _keeps(one.index, formula.target, read) for read in reads)
    ]


def _overlapping(database: Database, formula: Formula, scope: Scope) -> list[Reference]:
    return [
        reference
        for part in (formula.value, *formula.quantifiers)
        for reference in references(part)
        if reference.name == formula.target.name and _may_overlap(database, reference, formula, scope)
    ]


def _looks_back(target: Reference, read: Reference) -> bool:
    """Whether a read is of the same cell or of an earlier period, where the order is plainly the one meant."""
    pairs = zip(target.arguments, read.arguments, strict=True)
    return all(
        mine == theirs
        or (isinstance(mine, Index) and isinstance(theirs, Index) and theirs.offset < mine.offset)
        for mine, theirs in pairs
    )


def _keeps(index: str, target: Reference, read: Reference) -> bool:
    """Whether each value of the index reads only cells that no other value of it assigns."""
    pairs = zip(target.arguments, read.arguments, strict=True)
    return any(isinstance(mine, Index) and mine.name == index and mine == theirs for mine, theirs in pairs)


def _may_overlap(database: Database, read: Reference, formula: Formula, scope: Scope) -> bool:
    known = {one.index for one in scope.ranges}
    for mine, theirs, axis in zip(
        formula.target.arguments, read.arguments, database.axes[read.name], strict=True
    ):
        if build.indices_in(theirs) <= known:
            assigned, wanted = (database.positions(argument, scope, axis) for argument in (mine, theirs))
            if not np.isin(wanted, assigned).any():
                return False
    return True
