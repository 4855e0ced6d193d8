"""What each test found, in words."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from linsolve.audit.blame import TOLERANCE, Judge, Verdict
from linsolve.audit.point import Response
from linsolve.database.actions import names_in
from linsolve.database.sets import listing
from linsolve.system.equations import LinearEquation, locate_rows
from tablo.source import Span
from tablo.tree.statements import Update

_MOST = 10
_ROUNDING = 1e-10
UNBALANCED = "Some income or spending is left out or counted twice, or the data do not balance."


@dataclass(frozen=True)
class Finding:
    """`blamed` are the names of the equations at fault."""

    title: str
    passed: bool
    details: tuple[str, ...] = ()
    blamed: frozenset[str] = frozenset()

    def lines(self) -> list[str]:
        return [f"{'ok  ' if self.passed else 'FAIL'}  {self.title}", *(f"      {d}" for d in self.details)]


def homogeneity(
    title: str, response: Response, zeros: np.ndarray, gaps: np.ndarray, before: Finding | None
) -> Finding:
    """`gaps` are those of the `zeros` that are not zero at these data. `before` is the same test at the starting
    data, if this one is at the updated data."""
    system, moves, judge = response.system, response.solve(), Judge(response, zeros)
    known = before.blamed if before else frozenset()
    verdict = judge.verdict(moves)
    faulty, heirs = _missing(system.equations, verdict.misses), []
    if faulty and gaps.size:
        names = [equation.name in known for equation in system.equations]
        judge.excuse(gaps, np.array(names)[judge.equation])
        heirs = _missing(system.equations, verdict.misses * judge.excused)
        verdict = judge.verdict(moves)
        faulty = _missing(system.equations, verdict.misses)
    details = []
    if faulty:
        faulty.sort(key=lambda equation: -_own(equation, verdict.misses).max())
        details.append(f"{_symptom(response, moves, verdict)} At fault:")
        for equation in faulty[:_MOST]:
            details.append(_blame(equation, system.equations, verdict.misses))
            if equation.name not in known and (still := _unraised(response, equation)):
                details.append(f"    Exogenous in it, and not raised: {listing(still)}.")
        if rest := faulty[_MOST:]:
            details.append(f"  and {listing([equation.name for equation in rest])}")
        if before and (fresh := [equation for equation in faulty if equation.name not in known]):
            details.append(f"{listing([equation.name for equation in fresh])} held at the start.")
            details += _updates(response, fresh) or [
                "Look for a term that was zero there, or an inequality that has changed its state."
            ]
    elif heirs:
        details += [
            f"{system.variables.names(gaps, 3)} is not zero at these data, so this test cannot hold.",
            f"Only the equations that compute that gap miss, and they may be sound: {listing([e.name for e in heirs])}.",
            UNBALANCED,
            *(_updates(response, heirs) if before else ()),
        ]
    if verdict.empty:
        details.append(f"Equation components left out because their flows are zero: {verdict.empty:,}.")
    blamed = frozenset(equation.name for equation in faulty)
    return Finding(title, not (faulty or heirs), tuple(details), blamed)


def _missing(equations: list[LinearEquation], misses: np.ndarray) -> list[LinearEquation]:
    return [equation for equation in equations if _own(equation, misses).any()]


def _symptom(response: Response, moves: np.ndarray, verdict: Verdict) -> str:
    """A wrong result, from the worst equation if it has one, with the decimals that show its gap."""
    off = np.abs(moves - verdict.ideal)
    near = response.matrix[[int(verdict.misses.argmax())]].indices
    graded = off * response.graded
    worst = int(near[graded[near].argmax()] if graded[near].max() > TOLERANCE else graded.argmax())
    name = response.system.variables.name
    if graded[worst] > _ROUNDING:
        decimals = max(6, 1 - math.floor(math.log10(graded[worst])))
        return f"{name(worst)} moves by {moves[worst]:z.{decimals}f}%, not {verdict.ideal[worst]:z.0f}%."
    change, ideal = (float((one * response.units)[off.argmax()]) for one in (moves, verdict.ideal))
    if off.max() > _ROUNDING and f"{change:z.6g}" != f"{ideal:z.6g}":
        return f"{name(int(off.argmax()))} changes by {change:z.6g}, not {ideal:z.6g}."
    return "The results are not those of a homogeneous model."


def _unraised(response: Response, equation: LinearEquation) -> list[str]:
    experiment = response.system.experiment
    still = experiment.exogenous & (experiment.shocks == 0)
    names = dict.fromkeys(term.variable.name for term in equation.terms)
    return [
        n
        for n in names
        if still[experiment.variables[n].span].all() and n not in response.system.program.model.roles
    ]


def _own(equation: LinearEquation, misses: np.ndarray) -> np.ndarray:
    return misses[equation.first : equation.first + equation.count]


def _place(span: Span | None) -> str:
    return f"{span}: " if span else ""


def _blame(equation: LinearEquation, equations: list[LinearEquation], misses: np.ndarray) -> str:
    own = _own(equation, misses)
    layout, worst = locate_rows(equations, np.array([equation.first + own.argmax()]))
    count = f" ({np.count_nonzero(own):,} of {own.size:,} components fail)" if own.size > 1 else ""
    return f"  {_place(equation.span)}{layout.name(worst[0])} misses by {100 * own.max():.3g}% of its terms{count}"


def _updates(response: Response, equations: list[LinearEquation]) -> list[str]:
    """The data behind equations that held at the start. Those behind most of them come first."""
    program = response.system.program
    updates = {update.target.name: update for update in response.point.prepared.linear.updates}
    redone = {name for action in program.actions if action.always for name in action.targets}
    counts = Counter[str]()
    for equation in equations:
        names = set(names_in(*(term.coefficient for term in equation.terms)))
        while more := {n for a in program.actions if a.targets & names for n in a.reads} - names:
            names |= more
        counts.update(sorted(names))
    ranked = [name for name, _ in counts.most_common() if name in program.declared]
    # A levels variable's Update is linsolve's own, and cannot be wrong.
    written = {update.target.name for update in response.point.prepared.written.all(Update)}
    moved = [name for name in ranked if name in written]
    still = [
        n
        for n in ranked
        if n not in redone | updates.keys() and not getattr(program.declared[n], "parameter", 0)
    ]
    lines = []
    if moved:
        lines.append(f"Check the Updates of {listing(moved, most=_MOST)}.")
    if still:
        lines.append(f"Never updated: {listing(still, most=_MOST)}.")
    return lines
