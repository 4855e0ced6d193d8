"""Build a sparse matrix from the equations' terms, and refill its values at each pass.

Each term's coefficient is one array, no larger than the indices it depends on. All of them lie in one buffer,
and the matrix's values are a single gather from that. The pattern holds what has been nonzero so far.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from math import prod

import numpy as np
from scipy import sparse

from linsolve.database import diagnose
from linsolve.database.actions import names_in
from linsolve.database.common_parts import one_pass
from linsolve.database.evaluate import Evaluator, Value
from linsolve.database.layout import Layout
from linsolve.database.scope import Scope
from linsolve.errors import InputError, SolveError
from linsolve.memo import digest
from linsolve.memory import require_memory
from linsolve.system.equations import LinearEquation
from linsolve.system.pattern import Pattern, index_type, merged_rows
from tablo.passes.collect_terms import Term

# Entries are sorted a block of equations at a time, so only the largest block needs the room for that.
_BYTES_A_POINT, _BYTES_AN_ENTRY, _BYTES_TO_SORT = 2, 16, 64
_BLOCK = 100_000  # points; smaller equations are sorted together
# Beyond this many rows, keeping each pattern for the next solve would cost more memory than it saves time.
_MOST_ROWS_KEPT = 100_000
_NOTHING = np.zeros(0, np.int32)


@dataclass(frozen=True)
class _Compiled:
    equation: LinearEquation
    term: Term
    scope: Scope
    rows: Callable[[], np.ndarray]
    value: Value
    reads: frozenset[str]


@dataclass(frozen=True)
class _Piece(_Compiled):
    """A term, and its part of the buffer."""

    moves: bool
    span: slice
    shape: tuple[int, ...]

    def within(self, buffer: np.ndarray) -> np.ndarray:
        return buffer[self.span].reshape(self.shape)


def _compile(evaluator: Evaluator, equation: LinearEquation, wanted: frozenset[str]) -> list[_Compiled]:
    found = []
    evaluator = evaluator.sharing(*(term.factor for term in equation.terms if term.variable.name in wanted))
    for written in equation.terms if equation.count else ():
        if written.variable.name in wanted:
            term, scope, rows = equation.place(evaluator.database, written)
            if 0 not in scope.shape:
                require_memory(_BYTES_A_POINT * prod(scope.shape), f"equation {equation.name}")
                value = evaluator.compile(term.coefficient, scope)
                found.append(_Compiled(equation, term, scope, rows, value, names_in(term.coefficient)))
    return found


class Assembler:
    """The columns are the components `chosen` of the `variables`; no other is ever evaluated."""

    def __init__(
        self,
        evaluator: Evaluator,
        equations: list[LinearEquation],
        variables: Layout,
        chosen: np.ndarray,
        moving: set[str],
    ) -> None:
        self.evaluator, self.variables = evaluator, variables
        self.shape = (sum(equation.count for equation in equations), len(chosen))
        self._column = np.full(variables.size + 1, -1, dtype=index_type(len(chosen)))
        self._column[chosen] = np.arange(len(chosen))
        columns = {block.name: self._column[block.span] for block in variables}
        columns = {name: own for name, own in columns.items() if own.max(initial=-1) >= 0}
        self._pieces: list[_Piece] = []
        parts, size, compiled = [np.zeros(0)], 0, []
        for equation in equations:
            wanted = frozenset(t.variable.name for t in equation.terms if t.variable.name in columns)
            compiled.append(evaluator.once(_compile, equation, wanted) if wanted else None)
            with one_pass():
                values = [(one, one.value(evaluator.database)) for one in compiled[-1] or ()]
            for one, first in values:
                moves = not one.reads.isdisjoint(moving)
                span = slice(size, size := size + first.size)
                self._pieces.append(_Piece(**vars(one), moves=moves, span=span, shape=first.shape))
                parts.append(first.ravel())
        self._buffer = np.concatenate(parts)
        del parts
        self._pattern = Pattern(np.zeros(size, bool), np.zeros(self.shape[0] + 1, np.int32), *[_NOTHING] * 4)
        numbering = np.concatenate([np.array(self.shape), *columns.values()])
        places = tuple((piece.shape, piece.moves) for piece in self._pieces)
        self._widen((*compiled, *columns, digest(numbering), frozenset([places])))

    @property
    def entries(self) -> int:
        return self._data.size

    def matrix(self) -> sparse.csr_array:
        """At the database's current values. The next call overwrites its values."""
        self._evaluate()
        if not self._pattern.fill(self._buffer, self._data):
            raise self._failure()
        matrix = self._pattern.matrix(self._data, self.shape[1])
        matrix.has_canonical_format = True
        return matrix

    def _evaluate(self) -> None:
        database, wider = self.evaluator.database, False
        with one_pass():
            for value, place, seen in self._moving:
                place[...] = value(database)
                wider = wider or (seen is not None and bool(((place != 0) > seen).any()))
        if wider:
            self._widen(self._pattern)

    def _widen(self, origin: object) -> None:
        """Take in the entries that are nonzero for the first time. `origin` stands for the pattern so far."""
        widened = partial(self._widened, fresh := (self._buffer != 0) & ~self._pattern.seen)
        kept, memo = self.shape[0] <= _MOST_ROWS_KEPT, self.evaluator.database.memo
        self._data = np.zeros(0)
        self._pattern = memo.get((Pattern, origin, digest(fresh)), widened) if kept else widened()
        self._data = np.empty(self._pattern.sources.size)
        self._watch()

    def _watch(self) -> None:
        """Each moving term, its place in the buffer, and where it has been zero so far, if anywhere."""
        moving = [(piece, piece.within(self._pattern.seen)) for piece in self._pieces if piece.moves]
        self._moving = [(p.value, p.within(self._buffer), None if seen.all() else seen) for p, seen in moving]

    def _widened(self, fresh: np.ndarray) -> Pattern:
        before, width = self._pattern, max(self.shape[1], 1)
        seen, blocks = before.seen | fresh, self._blocks(fresh)
        counts = [
            sum(int(np.count_nonzero(fresh[p.span])) * (prod(p.scope.shape) // prod(p.shape)) for p in pieces)
            for _, pieces in blocks
        ]
        require_memory(
            _BYTES_AN_ENTRY * sum(counts) + _BYTES_TO_SORT * max(counts),
            f"a matrix of {self.shape[0]:,} equations and up to {sum(counts):,} entries",
        )
        parts = [
            merged_rows(before, rows, width, *self._entries(pieces, fresh, width)) for rows, pieces in blocks
        ]
        lengths, indices, sources, repeats, repeat_sources = zip(*parts, strict=True)
        offsets = np.cumsum([0, *map(len, indices)])
        index = index_type(max(offsets[-1], width))
        indptr = np.zeros(self.shape[0] + 1, index)
        np.cumsum(np.concatenate(lengths), out=indptr[1:])
        return Pattern(
            seen,
            indptr,
            np.concatenate(indices, dtype=index),
            np.concatenate(sources),
            np.concatenate(
                [own + offset for own, offset in zip(repeats, offsets, strict=False)], dtype=np.intp
            ),
            np.concatenate(repeat_sources, dtype=np.intp),
        )

    def _blocks(self, fresh: np.ndarray) -> list[tuple[slice, list[_Piece]]]:
        """All the rows in runs of whole equations, each with those of its terms that have new entries."""
        blocks, first, points = [], 0, 0
        pieces: list[_Piece] = []
        for start, terms in groupby(self._pieces, lambda piece: piece.equation.first):
            if points > _BLOCK:
                blocks.append((slice(first, start), pieces))
                first, points, pieces = start, 0, []
            for piece in terms:
                points += prod(piece.scope.shape)
                if fresh[piece.span].any():
                    pieces.append(piece)
        return [*blocks, (slice(first, self.shape[0]), pieces)]

    def _entries(self, pieces: list[_Piece], fresh: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        """The key and the buffer position of each entry that the terms give where `fresh` is true."""
        keys, sources = [_NOTHING], [_NOTHING]
        for piece in pieces:
            rows, columns = self._places(piece, present := piece.within(fresh))
            keep = np.broadcast_to(present & (columns >= 0) & (rows >= 0), piece.scope.shape)
            source = np.arange(piece.span.start, piece.span.stop, dtype=index_type(fresh.size))
            rows, columns, source = (
                np.broadcast_to(part, keep.shape)[keep]
                for part in (rows, columns, source.reshape(piece.shape))
            )
            keys.append(rows * np.int64(width) + columns)
            sources.append(source)
        return np.concatenate(keys), np.concatenate(sources)

    def _places(self, piece: _Piece, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        variable = piece.term.variable
        cells = self.evaluator.database.cells(variable, piece.scope)
        if (cells < 0).any() and (bad := piece.scope.where(present & (cells < 0))).size:
            what, hint = diagnose.outside(variable)
            where = f"in equation {piece.equation.name}{diagnose.at(piece.scope.at(int(bad[0])))}"
            raise InputError(f"{what} {where}", variable.span or piece.equation.span, hint)
        return piece.rows(), self._column[
            np.where(cells < 0, -1, cells + self.variables[variable.name].start)
        ]

    def _failure(self) -> SolveError:
        for piece in self._pieces:
            broken = ~np.isfinite(piece.within(self._buffer))
            if broken.any():
                rows, columns = self._places(piece, broken)
                if (bad := piece.scope.where(broken & (columns >= 0) & (rows >= 0))).size:
                    where, span = f"equation {piece.equation.name}", piece.equation.span
                    return diagnose.undefined(
                        self.evaluator, piece.term.coefficient, piece.scope, bad, where, span
                    )
        return SolveError("the coefficients of the equations overflow")
