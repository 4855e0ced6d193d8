"""The total shock to each component, in its linear variable's own unit."""

import numpy as np

from linsolve.database import diagnose
from linsolve.database.evaluate import Evaluator
from linsolve.database.program import Program
from linsolve.database.sets import shape_of
from linsolve.errors import InputError
from linsolve.simulation.simulation import Computed, NestedValues, Shock, ShockChange, Subtotal, Uniform
from linsolve.system.baseline import BaselineMoves
from linsolve.system.closure import omitted_variables, refuse_omitted
from linsolve.system.levels import Level
from linsolve.system.select import Components, Selector
from linsolve.system.shock_sources import ShockSources
from tablo.read.fragments import parse_expression
from tablo.source import Source, TabloError


class ShockReader:
    def __init__(
        self, program: Program, selector: Selector, exogenous: np.ndarray, levels: dict[str, Level]
    ) -> None:
        self.program, self.selector, self.exogenous, self.levels = program, selector, exogenous, levels
        self.layout, self.sources = selector.layout, ShockSources(program, selector)
        self.baseline = BaselineMoves(program, selector.layout)

    def read(self, shocks: tuple[Shock, ...], inherited: np.ndarray | None = None) -> np.ndarray:
        """A branch of a scenario tree replaces, or adds to, the shocks that it has `inherited`.

        So does a policy's year with the baseline's moves. A total is what is inherited and kept, and the own shock.
        """
        own, given_by = np.zeros(self.layout.size), np.full(self.layout.size, -1, dtype=np.int32)
        kept = self.baseline.inherited(self.exogenous) if inherited is None else inherited.copy()
        omitted, compounds = omitted_variables(self.selector), np.zeros(self.layout.size, dtype=bool)
        first = kept.copy() if any(shock.role == "on top" for shock in shocks) else kept
        # Shocks that add to or replace others come after them, wherever they stand.
        for k, shock in sorted(
            enumerate(shocks), key=lambda entry: (entry[1].rank, entry[1].mode != "first")
        ):
            refuse_omitted(self.selector, shock.target, omitted, "shocked")
            selection = self.selector.shocked(shock)
            whole = self.exogenous[self.layout[selection.variable.name].span]
            if (
                self.program.simulation.skip_endogenous_shocks
                and not whole.any()
                and shock.role != "forecast"
            ):
                self.program.messages.notice(
                    f"The shock to {shock.target} was skipped: none of it is exogenous."
                )
                continue
            positions, values = self._components(shock, selection)
            on_top = shock.role == "on top" and shock.mode == "first" and not _is_a_level(shock)
            values = self._in_own_unit(shock, selection, positions, self._for_tax(shock, positions, values))
            if shock.mode == "add":
                self._warn_of_adding(shock, selection, (kept[positions] + own[positions]) * values)
                values = own[positions] + values
            else:
                self._require_once(shock, positions, shocks, given_by)
                kept[positions] = first[positions] if on_top else 0
                compounds[positions] = on_top and not selection.variable.change and shock.kind != "change"
            if on_top and selection.variable.change and shock.kind == "percent_change":
                level = self._level(shock, selection, positions)
                values = values * (1 + kept[positions] / np.where(level == 0, np.inf, level))
            own[positions], given_by[positions] = values, k
            if not selection.variable.change:
                self._require_sign(shock, positions, _total(kept[positions], values, compounds[positions]))
        self.baseline.report_followed(self.exogenous & (given_by < 0))
        for change in self.program.simulation.adjust_shocks if inherited is None else ():
            self._adjust(change, own, given_by >= 0)
        return _total(kept, own, compounds) if kept.any() else own

    def _require_once(
        self, shock: Shock, positions: np.ndarray, shocks: tuple[Shock, ...], given_by: np.ndarray
    ) -> None:
        """A forecast is never replaced unawares: the user may be editing the sheet and expect it to count."""
        for k in np.unique(given_by[positions]) if shock.mode == "first" else ():
            if k >= 0 and ((earlier := shocks[k]).rank == shock.rank or earlier.role == "forecast"):
                where = f", at {earlier.span}." if earlier.span else "."
                message = f"{self.layout.names(positions[given_by[positions] == k])} shocked twice"
                raise InputError(message, shock.span, f"The other shock is to {earlier.target}{where}")

    def _require_sign(self, shock: Shock, positions: np.ndarray, totals: np.ndarray) -> None:
        if (low := np.flatnonzero(totals < -100)).size:
            raise InputError(
                f"a shock of {totals[low[0]]:g}% to {self.layout.names(positions[low])} is below -100%",
                shock.span,
                "A percent-change variable cannot change sign.",
            )

    def _adjust(self, change: ShockChange, totals: np.ndarray, given: np.ndarray) -> None:
        selection = self.selector.select(change.target)
        if not (positions := selection.flat[given[selection.flat]]).size and not change.path:
            hint = "A policy adjusts only its own shocks, not the baseline's. " * self.baseline.follows
            raise InputError(
                f"{change.target} has no shock to adjust", change.span, f"{hint}Give it one under shocks."
            )
        totals[positions] = change.adjustment.apply(totals[positions])
        if not selection.variable.change and (low := positions[totals[positions] < -100]).size:
            raise InputError(f"the adjusted shock to {self.layout.names(low)} is below -100%", change.span)

    def _components(self, shock: Shock, selection: Components) -> tuple[np.ndarray, np.ndarray]:
        """Those that are shocked, and the number given for each."""
        positions, source = selection.flat, shock.source
        lapsing = shock.role == "baseline's" and self.baseline.exists
        chosen = (self.baseline.exogenous if lapsing else self.exogenous)[positions]
        partly = shock.target.bare and chosen.any() and not isinstance(source, NestedValues | Computed)
        if not chosen.all() and (not partly or shock.role == "forecast"):
            error = self.sources.endogenous(shock, positions[~chosen])
            if shock.role == "forecast":
                hint = f"Swap it in under the sequence's baseline, as in all: {{swap: [OTHER = {shock.target}]}}."
                error = InputError(error.message, error.span, hint)
            raise error
        if not chosen.all():
            self.program.messages.notice(
                f"{shock.target} is partly exogenous: its shock applies to {chosen.sum():,} of {chosen.size:,} "
                f"components, and not to {self.layout.names(positions[~chosen], 3)}."
            )
        positions, values = positions[chosen], self._values(shock, selection, chosen)
        return positions[self.exogenous[positions]], values[self.exogenous[positions]]

    def _for_tax(self, shock: Shock, positions: np.ndarray, removal: np.ndarray) -> np.ndarray:
        if shock.tax is None:
            return removal
        if (bad := positions[removal <= -100]).size:
            raise InputError(
                f"a shock of -100% or less cannot remove the tax {self.layout.names(bad)}", shock.span
            )
        share = shock.tax.percent / 100
        return -share * removal if shock.tax.kind == "rate" else (100 + removal) * (1 + share) - 100

    def _warn_of_adding(self, shock: Shock, selection: Components, cross_term: np.ndarray) -> None:
        if not selection.variable.change and cross_term.any():
            self.program.messages.warn(
                f"The additional shock to {shock.target} was added to the earlier percent change, not compounded "
                "with it. This rule has not been compared with GEMPACK: give one total shock to be sure."
            )

    def _values(self, shock: Shock, selection: Components, chosen: np.ndarray) -> np.ndarray:
        shape = shape_of(selection.sets)
        if shock.select and isinstance(shock.source, NestedValues | Computed):
            raise InputError("select needs a file, a coefficient or a list of components", shock.span)
        match shock.source:
            case Uniform(value):
                return np.full(chosen.sum(), value)
            case NestedValues(values, given):
                if [n for n in given if n != 1] != [n for n in shape if n != 1]:
                    sizes = " x ".join(f"{len(one)} ({one.name})" for one in selection.sets) or "1"
                    message = f"{shock.target} needs {sizes} numbers, but has {' x '.join(map(str, given))}"
                    raise InputError(
                        message, shock.span, "Nest the lists in the order of the variable's indices."
                    )
                return np.reshape(values, shape).ravel("F")
            case Computed(text):
                return self._computed(shock, text, selection).ravel("F")
            case _:
                return self.sources.values(shock, shock.source, selection, chosen)

    def _computed(self, shock: Shock, text: str, selection: Components) -> np.ndarray:
        scope = selection.scope
        indices = {one.index: one.set.name for one in scope.ranges}
        if len(indices) < len(scope.ranges):
            raise InputError(f"{shock.target} uses an index twice", shock.span)
        try:
            expression = parse_expression(self.program.model, Source("expression", text), indices)
        except TabloError as error:
            known = f"Its indices are {', '.join(indices)}." if indices else ""
            message = f"the shock to {shock.target} is neither a number nor a valid expression"
            raise InputError(message, shock.span, f"{error}\n{known}".strip()) from None
        declared = {one.index.lower() for one in selection.variable.quantifiers}
        for one in scope.ranges:
            if one.index in one.set and one.index.lower() not in declared:
                self.program.messages.warn(
                    f"The shock to {shock.target} goes to all of {one.set.name}, because its expression uses "
                    f'{one.index} as an index. For the element alone, write "{one.index}" in both places.'
                )
        evaluator = Evaluator(self.program.database)
        values = evaluator.value(expression, scope)
        if (bad := scope.where(~np.isfinite(values))).size:
            error_at = diagnose.undefined(
                evaluator, expression, scope, bad, f"the shock to {shock.target}", None
            )
            raise InputError(error_at.message, shock.span, error_at.hint)
        return np.broadcast_to(values, scope.shape).T

    def _in_own_unit(
        self, shock: Shock, selection: Components, positions: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        variable = selection.variable
        if shock.kind not in ("own", "change" if variable.change else "percent_change"):
            if variable.name not in self.levels:
                unit = "an ordinary change" if variable.change else "a percent change"
                raise InputError(
                    f"{shock.kind} needs the starting level of {variable.name}, which the model does not give",
                    shock.span,
                    f"Give the shock as {unit}, or declare the variable with ORIG_LEVEL.",
                )
            level = self._level(shock, selection, positions)
            values = {
                "change": values,
                "percent_change": level * values / 100,
                "final_level": values - level,
            }[shock.kind]
            if not variable.change:
                if (stuck := positions[(level == 0) & (values != 0)]).size:
                    message = f"no percent change can move {self.layout.names(stuck)} from a level of zero"
                    raise InputError(message, shock.span, "Declare it as a change variable.")
                values = 100 * (values / np.where(level == 0, 1, level))
                values[np.abs(values + 100) < 1e-10] = -100
        return values

    def _level(self, shock: Shock, selection: Components, positions: np.ndarray) -> np.ndarray:
        name = selection.variable.name
        named = (level for level in self.program.model.levels if level.lower() == shock.target.name.lower())
        start = self.program.database.values.get(next(named, ""), self.levels[name].initial)
        return np.asarray(start.ravel("F")[positions - self.layout[name].start])


def _is_a_level(shock: Shock) -> bool:
    """Whether it says where to end, and not how far to move."""
    return shock.kind == "final_level" or (shock.tax is not None and shock.tax.kind == "target")


def _total(kept: np.ndarray, own: np.ndarray, compounds: np.ndarray) -> np.ndarray:
    """Written so that an own shock of zero leaves the inherited move exactly as it was."""
    total = kept + own + compounds * kept * own / 100
    return np.where(compounds & (own == -100), -100, total)


def subtotal_members(
    selector: Selector, subtotals: tuple[Subtotal, ...], exogenous: np.ndarray, yearly: bool = False
) -> dict[str, np.ndarray]:
    """The components whose shocks make up each subtotal.

    The years of a sequence share their subtotals but not their closure, so there a member may be endogenous.
    """
    members = {}
    for subtotal in subtotals:
        chosen = [np.zeros(0, dtype=np.intp)]
        for part in subtotal.members:
            positions = selector.select(part).flat
            if positions.size and not exogenous[positions].any() and not yearly:
                message = f"subtotal '{subtotal.name}' names {part}, which is endogenous"
                raise InputError(
                    message, part.span, "A subtotal is a group of shocks, so it lists exogenous components."
                )
            chosen.append(positions)
        if subtotal.name in members:
            raise InputError(f"there are two subtotals named '{subtotal.name}'", subtotal.span)
        members[subtotal.name] = np.concatenate(chosen)
    return members
