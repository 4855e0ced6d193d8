"""The transposed sweep: from weights on results or on the core's rows, to weights on its variables and the shocks."""

from collections.abc import Callable

import numpy as np

from linsolve.system.blocks.sweep import Sweep
from linsolve.system.blocks.terms import BlockCoefficient, BlockEquation, BlockTerm, contraction

Push = Callable[[np.ndarray], None]
_NO_CELLS = np.zeros(0, int)


class Reverse:
    """Each method gives a weight for every variable, in an array that the next call overwrites."""

    def __init__(self, sweep: Sweep) -> None:
        plan, self.sweep, self.weights = sweep.plan, sweep, np.zeros_like(sweep.x)
        self._definitions = [self._back(equation) for equation in reversed(plan.definitions)]
        self._leaves = [self._back(equation) for equation in reversed(plan.leaves)]
        self._core = [
            (span, equation.shape, self._push([term for rows, term in sweep.large if rows is span]))
            for equation, span in zip(plan.core, sweep.rows, strict=True)
            if any(rows is span for rows, _ in sweep.large)
        ]

    def from_result(self, position: int) -> np.ndarray:
        """The derivatives of one component, with the core's variables held."""
        self.weights[:] = 0
        self.weights[position] = 1
        reached = {
            name
            for name, block, _, _ in self._leaves + self._definitions
            if block.start <= position < block.stop
        }
        for name, _, used, back in self._leaves + self._definitions:
            if name in reached:
                back()
                reached |= used
        return self.weights

    def from_rows(self, rows: np.ndarray) -> np.ndarray:
        """The derivatives of a weighted sum of the core's equations."""
        small = self.sweep.small
        self.weights[:] = 0
        self.weights[small.used] = small.matrix.T @ rows
        for span, shape, push in self._core:
            push(rows[span].reshape(shape))
        for *_, back in self._definitions:
            back()
        return self.weights

    def _back(self, equation: BlockEquation) -> tuple[str, slice, set[str], Callable[[], None]]:
        """A definition's variable, its span, the variables that it uses, and what passes its weights on to those."""
        pivot = equation.solved_for
        push, view = self._push(equation.others, -pivot.form.sign), pivot.view(self.weights)
        cells = pivot.cells if view is None else _NO_CELLS

        def back() -> None:
            own = (self.weights.take(cells) if view is None else view).reshape(equation.shape)
            push(own / pivot.outer.value if pivot.outer else own)

        return pivot.block.name, pivot.block.span, {term.block.name for term in equation.others}, back

    def _push(self, terms: list[BlockTerm], sign: int = 1) -> Push:
        groups: dict[BlockCoefficient | None, list[Push]] = {}
        for term in terms:
            groups.setdefault(term.outer, []).append(self._add(term, sign * term.form.sign))

        def push(rows: np.ndarray) -> None:
            for outer, adds in groups.items():
                scaled = rows * outer.value if outer else rows
                for add in adds:
                    add(scaled)

        return push

    def _add(self, term: BlockTerm, sign: int) -> Push:
        form, inner, view, combine = (
            term.form,
            term.inner,
            term.view(self.weights),
            np.add if sign > 0 else np.subtract,
        )
        spread = term.shape if form.rows is None else form.scope.shape
        total = contraction([spread, *([inner.value.shape] if inner else [])], form.place.shape)
        depth, cells = len(form.place.shape), term.cells if view is None else _NO_CELLS

        def add(rows: np.ndarray) -> None:
            if form.rows is not None:
                rows = np.broadcast_to(term.from_rows(rows), spread)
            values = np.asarray(total(rows, inner.value) if inner else total(rows))
            if values.ndim > depth:
                values = values.reshape(values.shape[values.ndim - depth :])
            if view is None:
                combine.at(self.weights, *np.broadcast_arrays(cells, values))
            else:
                combine(view, values, out=view)

        return add
