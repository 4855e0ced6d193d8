"""The matrix of the core, with the definitions substituted in: the Schur complement of the whole matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import sparse

from linsolve.database.layout import Block
from linsolve.memory import require_memory
from linsolve.system.blocks.forms import BIG
from linsolve.system.blocks.sweep import Sweep
from linsolve.system.blocks.terms import BlockEquation, BlockTerm, contraction
from linsolve.system.pattern import index_type
from tablo.tree.expressions import Index

_AT_ONCE = 2_000_000  # entries; the rows are gathered in strips of about this many
_BYTES_AN_ENTRY = 40


@dataclass(frozen=True)
class _Share:
    """Part of a variable or a term: `weights` times the core's variables at `columns`, where those are not -1.

    Each array has length 1 on the axes along which it does not vary.
    """

    weights: np.ndarray
    columns: np.ndarray
    defined: bool = True


def core_matrix(sweep: Sweep) -> sparse.csr_array:
    return _Substitution(sweep).matrix()


class _Substitution:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.plan, self.index = sweep, sweep.plan, index_type(sweep.size)
        self.shares: dict[str, list[_Share]] = {}
        for equation in self.plan.definitions:
            self._define(equation)

    def _of(self, block: Block) -> list[_Share]:
        if block.name not in self.shares:
            first, stop = np.searchsorted(self.plan.columns, [block.start, block.stop])
            self.shares[block.name] = []
            if first < stop:
                columns = np.full(block.stop - block.start, -1, self.index)
                columns[self.plan.columns[first:stop] - block.start] = np.arange(first, stop)
                columns = columns.reshape(block.shape, order="F")
                self.shares[block.name].append(_Share(np.ones((1,) * columns.ndim), columns, defined=False))
        return self.shares[block.name]

    def _within(self, term: BlockTerm, defined_only: bool = False) -> Iterator[_Share]:
        """The shares of a term's variable, over the term's scope."""
        positions = term.form.place.positions

        def at(values: np.ndarray) -> np.ndarray:
            return np.asarray(
                values[tuple(p if n > 1 else 0 for p, n in zip(positions, values.shape, strict=True))]
            )

        for share in self._of(term.block):
            if (share.defined or not defined_only) and (columns := at(share.columns)).max() >= 0:
                yield _Share(at(share.weights), columns)

    def _define(self, equation: BlockEquation) -> None:
        pivot = equation.solved_for
        merged, depth = dict[object, _Share](), len(equation.shape)
        for term in equation.others:
            coefficient, sums = term.coefficient() / -pivot.coefficient(), term.form.sums
            for share in self._within(term):
                weights = coefficient * share.weights
                for point in np.ndindex(term.form.scope.shape[:sums]):
                    _merge(merged, *(_at(one, point, depth) for one in (weights, share.columns)))
        own = self._of(pivot.block)
        own += [
            _Share(_placed(pivot, one.weights, 0.0), _placed(pivot, one.columns, -1))
            for one in merged.values()
        ]

    def matrix(self) -> sparse.csr_array:
        sweep, strips, first = self.sweep, [], 0
        entries: list[list[np.ndarray]] = []
        for equation, span in zip(self.plan.core, sweep.rows, strict=True):
            entries += self._entries(equation, span.start - first)
            if sum(one[0].size for one in entries) > _AT_ONCE or span.stop == sweep.size:
                empty = [np.zeros(0), np.zeros(0, self.index), np.zeros(0, self.index)]
                values, rows, columns = map(np.concatenate, zip(empty, *entries, strict=True))
                entries.clear()
                strips.append(sparse.csr_array((values, (rows, columns)), (span.stop - first, sweep.size)))
                first = span.stop
                del values, rows, columns
        # The small terms have their entries for the core's own variables already.
        places = np.minimum(np.searchsorted(self.plan.columns, sweep.small.used), sweep.size - 1)
        small = sweep.small.matrix.tocoo()
        own = (self.plan.columns[places] == sweep.small.used)[small.col]
        place = small.row[own].astype(self.index), places[small.col[own]].astype(self.index)
        direct = sparse.csr_array((small.data[own], place), (sweep.size,) * 2)
        whole = strips[0] if len(strips) == 1 else sparse.vstack(strips, format="csr")
        del strips
        return sparse.csr_array(whole + direct)

    def _entries(self, equation: BlockEquation, first: int) -> Iterator[list[np.ndarray]]:
        merged, irregular = dict[object, _Share](), []
        for term in equation.terms:
            for share in self._within(term, defined_only=term.points < BIG):
                if term.form.rows is not None:
                    weights = np.where(term.form.rows < equation.count, term.coefficient() * share.weights, 0)
                    irregular.append(
                        (
                            term.form.rows,
                            _Share(np.broadcast_to(weights, term.form.scope.shape), share.columns),
                        )
                    )
                else:
                    _merge(merged, _summed(term, share), share.columns)
        rows = np.arange(equation.count).reshape(equation.shape)
        for own, share in [*((rows, one) for one in merged.values()), *irregular]:
            shape = np.broadcast_shapes(own.shape, share.weights.shape, share.columns.shape)
            require_memory(_BYTES_AN_ENTRY * prod(shape), f"equation {equation.name}")
            parts = [
                np.broadcast_to(one, shape)
                for one in (share.weights, (own + first).astype(self.index), share.columns)
            ]
            kept = (share.weights != 0) & (share.columns >= 0)
            yield [part.ravel() if kept.all() else part[np.broadcast_to(kept, shape)] for part in parts]


def _summed(term: BlockTerm, share: _Share) -> np.ndarray:
    """A term's weights, summed over the indices along which the core's column stays the same."""
    form, depth = term.form, len(term.form.scope.shape)
    weights, outer = share.weights, form.sign * (term.outer.value if term.outer else np.ones(()))
    if not form.sums:
        return np.asarray(outer * weights)
    columns = ((1,) * depth + share.columns.shape)[share.columns.ndim :]
    arrays = [weights, *([term.inner.value] if term.inner else [])]
    joint = np.broadcast_shapes(*(one.shape for one in arrays), (1,) * depth)
    # Along a summed axis that nothing varies over, every point adds the same.
    repeats = prod(form.scope.shape[k] for k in range(form.sums) if joint[k] == columns[k] == 1)
    total = contraction([one.shape for one in arrays], columns[: form.sums] + term.shape)(*arrays)
    return np.asarray(outer * repeats * total)


def _merge(merged: dict[object, _Share], weights: np.ndarray, columns: np.ndarray) -> None:
    """Shares with the same columns become one."""
    columns = columns.reshape(
        columns.shape[next((k for k, n in enumerate(columns.shape) if n > 1), columns.ndim) :]
    )
    if (earlier := merged.get(key := (columns.shape, columns.tobytes()))) is not None:
        weights = earlier.weights + weights
    merged[key] = _Share(weights, columns)


def _at(values: np.ndarray, point: tuple[int, ...], depth: int) -> np.ndarray:
    """One point of the summed axes, with all the `depth` axes of the equation."""
    values = values.reshape((1,) * (len(point) + depth - values.ndim) + values.shape)
    return np.asarray(values[tuple(k if n > 1 else 0 for k, n in zip(point, values.shape, strict=False))])


def _placed(pivot: BlockTerm, values: np.ndarray, elsewhere: float) -> np.ndarray:
    """From the axes of a definition to those of its variable, of which it may define only a part."""
    form, depth = pivot.form, len(pivot.shape)
    values = values.reshape((1,) * (depth - values.ndim) + values.shape)
    axes = [
        depth - 1 - form.scope.depth(one.name) if isinstance(one, Index) else None
        for one in form.variable.arguments
    ]
    order = [axis for axis in axes if axis is not None]
    shape = [1 if axis is None else values.shape[axis] for axis in axes]
    values = values.transpose(order + [axis for axis in range(depth) if axis not in order]).reshape(shape)
    for axis, (positions, length) in enumerate(zip(form.place.positions, pivot.block.shape, strict=True)):
        if not np.array_equal(positions.ravel(), np.arange(length)):
            wider = np.full(
                (*values.shape[:axis], length, *values.shape[axis + 1 :]), elsewhere, values.dtype
            )
            wider[(slice(None),) * axis + (positions.ravel(),)] = values
            values = wider
    return values
