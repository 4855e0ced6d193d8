"""Sum up how accurate an outcome is, and say so loudly if it is poor."""

import numpy as np

from linsolve.database.evaluate import Evaluator
from linsolve.database.sets import component_name
from linsolve.errors import SolveError
from linsolve.methods.automatic import relative
from linsolve.methods.problem import Outcome
from linsolve.preparing.solved import Solved
from linsolve.simulation.simulation import AccuracyTarget
from linsolve.solution.record import Accuracy
from linsolve.system.residuals import imbalance, rounding
from linsolve.system.system import System
from tablo.source import Diagnostic

_MOST_FIGURES = 8
# A fixed-step run is poor if any result has fewer than three figures.
_POOR, _NO_FIGURE = 1e-3, 0.1
# GEMPACK's logs show a fatal score below about this mean number of figures in the levels.
_FATAL_MEAN = 3.25


def assess(system: System, outcome: Outcome, target: AccuracyTarget | None) -> Accuracy:
    errors = relative(system, outcome.state, outcome.error)
    data, results = errors[: system.data.size], system.results(errors).max(axis=0)[system.endogenous]
    messages, simulation = system.program.messages, system.program.simulation
    if np.isnan(results).any() and system.counts_steps:
        (messages.notice if system.unsplit.all() else messages.warn)(
            "The accuracy was not estimated: a NO_SPLIT shock, or an update with no variable, applies in full at "
            "each step, so the number of steps is part of the problem."
        )
        return Accuracy(np.nan, "", (), np.nan, system.worst_residual, poor=False)
    if np.isnan(results).any():
        messages.warn(
            f"The accuracy of this {outcome.method} run is unknown: a run with other steps, made to check it, failed. "
            f"To be sure, {simulation.automatic_advice}"
        )
        _report_pole(system, outcome, errors)
        return Accuracy(np.nan, "", (), np.nan, system.worst_residual, poor=True)
    worst, worst_data = float(results.max(initial=0)), float(data.max(initial=0))
    component = system.variables.name(system.endogenous[results.argmax()]) if results.size else ""
    figures = _figures(results, _MOST_FIGURES)
    whole = target is not None and target.percent == 100 and target.criterion != "data"
    limit = 10.0**-target.figures if target and whole else _POOR
    if worst > limit:
        advice = f"Use more steps, or {simulation.automatic_advice}" if target is None else ""
        miss = f"may be off by {worst:.2g} of its size" if worst < _NO_FIGURE else "may have no right figure"
        messages.warn(
            f"POOR ACCURACY: {(results > limit).sum():,} of {results.size:,} results of this {outcome.method} run have "
            f"fewer than {round(-np.log10(limit))} figures. The worst, {component}, {miss}. {advice}".strip()
        )
    counts = tuple(map(int, np.bincount(figures, minlength=_MOST_FIGURES + 1)))
    lost = _report_pole(system, outcome, errors) and worst > _NO_FIGURE
    failed = (
        target is None and simulation.require_figures and (lost or _has_no_figure(system, outcome, results))
    )
    return Accuracy(worst, component, counts, worst_data, system.worst_residual, worst > limit, failed)


def _report_pole(system: System, outcome: Outcome, errors: np.ndarray) -> bool:
    """Warn if fixed steps seem to have crossed a point where the equations have no solution."""
    advice = f"Results beyond a pole mean nothing. To find out, {system.program.simulation.automatic_advice}"
    if pole := outcome.pole:
        text = str(Diagnostic(f"{pole.message}, so this run may have crossed a pole", pole.span, advice))
    elif errors[outcome.unsettled].max(initial=0) > _POOR:
        worst = int(outcome.unsettled[errors[outcome.unsettled].argmax()])
        split = system.data.size
        name = system.data.name(worst) if worst < split else system.variables.name(worst - split)
        text = (
            f"The slope of {name} jumps about however many steps are taken, so this run has too few steps or has "
            f"crossed a pole. {advice}"
        )
    else:
        return False
    system.program.messages.warn(text, "pole")
    return True


def _figures(errors: np.ndarray, most: int) -> np.ndarray:
    return np.clip(np.floor(-np.log10(np.maximum(errors, 1e-30))), 0, most).astype(int)


def _has_no_figure(system: System, outcome: Outcome, errors: np.ndarray) -> bool:
    """Whether most results are lost, and GEMPACK would call it fatal too."""
    if not (errors > _NO_FIGURE).any():
        return False
    values, error, scale = (
        system.results(a)[0, system.endogenous]
        for a in (outcome.state, outcome.error, system.scale(outcome.state))
    )
    percent = system.percent[system.endogenous]
    levels = np.maximum(
        np.abs(np.where(percent, 100, system.origin[system.endogenous]) + values), np.where(percent, 1, scale)
    )
    moving = np.abs(values) + error > 1e-9 * scale
    return bool(
        (errors[moving] > _NO_FIGURE).mean() >= 0.5 and _figures(error / levels, 6).mean() < _FATAL_MEAN
    )


def levels_hold(solved: Solved) -> bool:
    """An error estimate can be fooled; the residuals of the levels equations at the final data cannot."""
    prepared, program, worst = solved.prepared, solved.prepared.program, (0.0, "")
    target, evaluator = prepared.simulation.target, solved.at_end()
    noise = rounding(evaluator.database, program.model.levels)
    # The terms of a pair all vanish at the end, so it has a test of its own.
    paired = {name for p in prepared.pairs for name in (p.name, p.first.equation, p.second.equation)}
    for name in sorted(prepared.linear.residuals.keys() - paired):
        equation = program.model.equations[name]
        size_before = imbalance(Evaluator(program.database), equation)[1]
        try:
            residual, size = imbalance(evaluator, equation, noise)
        except SolveError:
            # As where a level has been shocked to zero.
            continue
        size = np.maximum(size, size_before)
        shares = (np.abs(residual) / np.where(size > 0, size, 1)).ravel("F")
        if shares.size and shares.max() > worst[0]:
            sets = [program.database.sets[quantifier.set] for quantifier in equation.quantifiers]
            worst = float(shares.max()), component_name(name, sets, int(shares.argmax()))
    if worst[0] <= (max(1e-5, 10.0**-target.figures) if target else _POOR):
        return True
    program.messages.warn(
        f"POOR ACCURACY: levels equation {worst[1]} ends off by {worst[0]:.2g} of its terms."
    )
    return False
