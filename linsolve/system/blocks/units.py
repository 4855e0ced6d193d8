"""What the whole matrix would say of the variables' natural units, and of shocks that move nothing."""

import numpy as np

from linsolve.system.blocks.plan import BlockPlan
from linsolve.system.blocks.terms import BlockEquation, BlockTerm
from linsolve.system.units import ROUNDS


def natural_units(equations: list[BlockEquation], known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """As `system.units.natural_units`, for the components that are marked as `wanted`."""
    sizes, wanted = known.copy(), wanted.copy()
    for _ in range(ROUNDS):
        blocks = {term.block.name: term.block for equation in equations for term in equation.terms}.values()
        open_names = {block.name for block in blocks if wanted[block.span].any()}
        equations = [one for one in equations if any(term.block.name in open_names for term in one.terms)]
        found = np.full(sizes.size, np.inf)
        for equation in equations:
            terms = [
                term for term in equation.terms if term.block.name in open_names and term.take(wanted).any()
            ]
            if terms:
                _match(equation, terms, sizes, found)
        if not (ready := np.isfinite(found) & wanted).any():
            break
        sizes[ready], wanted[ready] = found[ready], False
    return sizes


def _match(equation: BlockEquation, terms: list[BlockTerm], sizes: np.ndarray, found: np.ndarray) -> None:
    """Lower `found` to the size at which each component of the terms would match the largest known term of its row."""
    largest = np.zeros(())
    for term in equation.terms:
        own = term.take(sizes)
        weights = np.abs(term.inner.value) * own if term.inner else own
        own = term.to_rows(weights, np.maximum)
        largest = np.maximum(largest, own * np.abs(term.outer.value) if term.outer else own)
    for term in terms:
        ratio = term.from_rows(largest) / np.abs(term.coefficient())
        term.to_cells(found, np.where(ratio > 0, ratio, np.inf), np.minimum)


def used_components(plan: BlockPlan, size: int, names: set[str]) -> np.ndarray:
    """Marks the components of these variables that some equation has with a coefficient other than zero."""
    used = np.zeros(size, bool)
    for term in (term for equation in plan.live for term in equation.terms if term.block.name in names):
        term.to_cells(used, (term.coefficient() * term.from_rows(np.ones(()))) != 0, np.maximum)
    return used
