"""The `keyword = value` statements of a command file, with GEMPACK's defaults."""

import re
from collections.abc import Collection
from typing import Any

from linsolve.errors import InputError
from linsolve.simulation.cmf_shocks import number
from linsolve.simulation.cmf_statements import CmfStatement
from linsolve.simulation.simulation import AccuracyTarget
from linsolve.simulation.stepping import DEFAULT_METHOD, MAX_FIGURES, MAX_STEPS, METHODS, check_steps
from tablo.source import Span, suggest

DEFAULT_STEPS = (2, 4, 6)
DEFAULT_ACCURACY = {"figures": 4, "percent": 80.0, "criterion": "data"}
STRICTNESS = ("yes", "warn", "no")


class Settings:
    """What is never taken has no effect, and is reported as such."""

    def __init__(self) -> None:
        self.given: dict[str, Span] = {}

    def add(self, statement: CmfStatement) -> None:
        first = self.given.setdefault(statement.keyword, statement.value)
        if first.text.lower().split() != statement.value.text.lower().split():
            hint = f"It is first given on line {first.line}. Keep one."
            raise InputError(f"{statement.keyword} is given twice, differently", statement.span, hint)

    def take(self, keyword: str) -> Span | None:
        return self.given.pop(keyword, None)

    def choice(self, keyword: str, allowed: Collection[str], default: str) -> str:
        if (value := self.take(keyword)) is None:
            return default
        word = value.text.lower().replace("-", "")
        matches = [one for one in allowed if word and one.startswith(word)]
        if len(matches) != 1:
            hint = f"{suggest(word, allowed)} The choices are {', '.join(allowed)}."
            raise InputError(f"{keyword} cannot be {value.text[:40]!r}", value, hint.strip())
        return matches[0]

    def yes(self, keyword: str, default: bool = False) -> bool:
        return self.choice(keyword, ("yes", "no"), "yes" if default else "no") == "yes"

    def on(self, keyword: str, negation: str) -> bool:
        return self.yes(keyword, default=True) & (not self.yes(negation))

    def stepping(self) -> dict[str, Any]:
        method = self.choice("method", METHODS, DEFAULT_METHOD)
        method = "newton" if self.yes("nwt") else method
        # GEMPACK leaves an initial imbalance in place, unless Newton's method removes it.
        found: dict[str, Any] = {"method": method, "homotopy": method == "newton" or self.yes("newton shock")}
        if not METHODS[method].counts:
            return found
        if subintervals := self.take("subintervals"):
            found["subintervals"] = _whole(subintervals, "subintervals", MAX_STEPS)
        if METHODS[method].adaptive and self.choice("adaptive", ("yes", "no", "accuracyonly"), "no") != "no":
            return found
        if (adaptive := self.given.get("adaptive")) and self.yes("adaptive"):
            raise InputError(
                f"method {method} cannot take adaptive steps", adaptive, "Use dopri54 or bosha32."
            )
        if steps := self.take("steps"):
            counts = re.finditer(r"[^\s,]+", steps.text)
            spans = (Span(steps.source, steps.start + c.start(), steps.start + c.end()) for c in counts)
            found["steps"] = tuple(_whole(span, "a step count", MAX_STEPS) for span in spans)
            check_steps(method, found["steps"], steps)
            found["require_figures"] = len(found["steps"]) == 3
        elif METHODS[method].counts == len(DEFAULT_STEPS):
            found["steps"] = DEFAULT_STEPS
        if self.yes("automatic accuracy"):
            found["accuracy"] = self._accuracy()
        return found

    def _accuracy(self) -> AccuracyTarget:
        found: dict[str, Any] = dict(DEFAULT_ACCURACY)
        found["criterion"] = self.choice(
            "accuracy criterion", ("data", "solution", "both"), found["criterion"]
        )
        found["at_minimum"] = self.choice("minimum subinterval fails", ("stop", "continue"), "stop")
        if figures := self.take("accuracy figures"):
            found["figures"] = _whole(figures, "accuracy figures", MAX_FIGURES)
        for keyword, key, most in (
            ("accuracy percent", "percent", 100),
            ("minimum subinterval length", "minimum_length", 1),
        ):
            if value := self.take(keyword):
                found[key] = number(value)
                if not 0 < found[key] <= most:
                    raise InputError(f"{keyword} must be above 0 and at most {most}", value)
        return AccuracyTarget(**found)

    def actions(self) -> dict[str, Any]:
        return {
            "solve": self.on("simulation", "nsm") & (not self.yes("neq")),
            "postsim": self.yes("postsim", default=True),
            "writes": self.on("writes", "nwr"),
            "skip_endogenous_shocks": self.yes("statements to shock variable with none exogenous are ok"),
        }

    def checks(self, automatic: bool) -> dict[str, Any]:
        tests, usual = ("updated", "extrapolated", "both"), "yes" if automatic else "warn"
        bounds = self.choice("range test updated values", (*STRICTNESS, *tests), usual)
        bounds, initial = (
            "yes" if bounds in tests else bounds,
            self.choice("range test initial values", STRICTNESS, usual),
        )
        assertions = self.choice("assertions", STRICTNESS, "yes")
        on_read = self.choice("check-on-read all", STRICTNESS, "yes")
        return {
            "bounds": bounds,
            "initial_bounds": None if initial == bounds else initial,
            "assertions": "no" if self.yes("nas") else assertions,
            "check_elements": self.choice("check-on-read elements", STRICTNESS, on_read),
        }


def _whole(span: Span, what: str, most: int) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", span.text) or not 1 <= int(span.text) <= most:
        raise InputError(f"{what} must be a whole number from 1 to {most:,}", span)
    return int(span.text)
