"""Read a sequence: its years, and the settings that each has in the baseline and in each policy."""

import os
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

from linsolve.batch.overlaps import folded
from linsolve.batch.runs import Run, Setting, safe_name
from linsolve.batch.sensitivity import Sensitivity, read_sensitivity
from linsolve.batch.settings import dotted, read_settings
from linsolve.batch.sweeps import read_named, read_sweep
from linsolve.errors import InputError
from linsolve.simulation.overrides import override
from linsolve.simulation.periods import between, order
from linsolve.yamltree import nodes
from linsolve.yamltree.nodes import Items, Node, Pairs, Scalar
from tablo.source import suggest

KEYS = ("years", "forecasts", "baseline", "policies", "policy", "restart", "sweep", "runs", "sensitivity")
# The keys of a sweep that change the sequence itself, and not its base.
OWN_KEYS = ("forecasts", "baseline", "policies", "policy")
_DASH = re.compile(r"\s*[-\N{EN DASH}]\s*")


@dataclass(frozen=True)
class Layer:
    """The settings under one key for years, and the `years` that it matches."""

    key: Scalar
    years: tuple[str, ...]
    settings: tuple[Setting, ...]


@dataclass(frozen=True)
class Years:
    """`own` has the settings that stand under each year. `policy` has those of the one policy without a name.

    The whole sequence is repeated for each run of `sweep`, `named` and `sensitivity`.
    """

    node: Node
    labels: list[str]
    own: dict[str, tuple[Setting, ...]]
    forecasts: Path | None
    baseline: tuple[Layer, ...]
    policies: dict[str, tuple[Layer, ...]]
    policy: dict[str, tuple[Setting, ...]]
    restart: tuple[str, ...] | Literal["all"]
    sweep: list[Run]
    named: list[Run]
    sensitivity: Sensitivity | None
    warnings: tuple[str, ...]


def read_years(node: Node, folder: Path) -> Years:
    given, empty = nodes.fields(node, "sequence", KEYS), Scalar("")
    own = _years(given.get("years", empty), node)
    labels, warnings = list(own), list[str]()
    if "policy" in given and "policies" in given:
        hint = "Give that policy a name, and put it under policies."
        raise InputError("a sequence cannot have both policy and policies", given["policy"].span, hint)
    for name in ("sweep", "runs", "sensitivity", "policies"):
        if name in given and not nodes.entries(given[name], name):
            raise InputError(f"{name} is empty", given[name].span)
    policy = {}
    for key, value in nodes.entries(given.get("policy", empty), "policy"):
        if key.text.strip() not in own:
            hint = (
                f"{suggest(key.text, labels)} Ranges of years, and names of policies, belong under policies."
            )
            raise InputError(f"the policy's {key.text} is not one of the years", key.span, hint.strip())
        policy[key.text.strip()] = _settings(value, key, ("swap", "shocks"))
    policies = {
        _policy_name(key): _policy_layers(value, key, labels, warnings)
        for key, value in nodes.entries(given.get("policies", empty), "policies")
    }
    forecasts = None
    if not nodes.is_null(named := given.get("forecasts", empty)):
        forecasts = folder / os.path.expanduser(nodes.text(named, "forecasts", "a path"))
    return Years(
        node=node,
        labels=labels,
        own=own,
        forecasts=forecasts,
        baseline=_layers(given.get("baseline", empty), "the baseline", labels, warnings),
        policies=policies,
        policy=policy,
        restart=_restart(given.get("restart", empty)),
        sweep=read_sweep(given["sweep"]) if "sweep" in given else [],
        named=read_named(given.get("runs", empty)),
        sensitivity=read_sensitivity(given["sensitivity"], policies) if "sensitivity" in given else None,
        warnings=tuple(warnings),
    )


def varied(years: Years, settings: list[Setting], folder: Path) -> Years:
    """The sequence with some of its own keys changed, as in `policies.tax.2030-.shocks.CTAX`."""
    node = years.node
    for key, value in settings:
        first, *rest = folded(key)
        if first == "policies" and (not rest or rest[0] not in map(nodes.fold, years.policies)):
            hint = f"Begin the key with policies.NAME. {suggest(rest[0] if rest else '', years.policies)}"
            raise InputError(f"{key} names none of the sequence's policies", value.span, hint.strip())
        node, _ = override(node, key, value)
    return read_years(node, folder) if settings else years


def _years(node: Node, sequence: Node) -> dict[str, tuple[Setting, ...]]:
    """A mapping of years to their settings, a range, or a list of years and ranges."""
    if isinstance(node, Pairs):
        pairs = nodes.entries(node, "years")
        found = [(safe_name(key, "a year"), _settings(value, key, ("swap",))) for key, value in pairs]
    else:
        items = node.items if isinstance(node, Items) else [] if nodes.is_null(node) else [node]
        found = [(label, ()) for item in items for label in _range(item)]
    if not found:
        raise InputError("the sequence has no years", sequence.span, "Add years: 2030-2040.")
    labels = [label for label, _ in found]
    for earlier, later in pairwise(labels):
        if (first := order(earlier)) and (second := order(later)) and second <= first:
            hint = "Years are solved in the order written."
            raise InputError(f"year {later} comes after {earlier}", node.span, hint)
    if len({label.casefold() for label in labels}) < len(labels):
        raise InputError("a year is listed twice", node.span)
    return dict(found)


def _range(item: Node) -> list[str]:
    text = nodes.text(item, "years", "a year or a range, such as 2030-2040")
    if len(ends := _DASH.split(text)) == 1 and not re.search(r"[\s,:]|\.\.", text):
        return [safe_name(Scalar(text, item.span), "a year")]
    if not (len(ends) == 2 and (labels := between(*ends))):
        hint = "Write a range as 2030-2040, with the earlier year first, or a list as [2030, 2035, 2040]."
        raise InputError(f"{text} is not a range of years", item.span, hint)
    return labels


def _settings(node: Node, year: Scalar, apart: tuple[str, ...]) -> tuple[Setting, ...]:
    for key, _ in nodes.entries(node, f"year {year.text}"):
        if nodes.fold(dotted(key)[0].text) == "files":
            hint = "Name the first year's files under set, at the top. To alter a year's numbers, use data."
            raise InputError(
                "a year starts from the data of the year before, so it cannot set files", key.span, hint
            )
    return read_settings(node, f"year {year.text}", apart)


def _layers(node: Node, what: str, labels: list[str], warnings: list[str]) -> tuple[Layer, ...]:
    example = "Put the settings under a key for years, as in all: {swap: [a = y]}."
    return tuple(
        Layer(key, _matching(key, what, labels, warnings), _settings(value, key, ("swap",)))
        for key, value in nodes.entries(node, what, example)
    )


def _policy_layers(node: Node, name: Scalar, labels: list[str], warnings: list[str]) -> tuple[Layer, ...]:
    layers = _layers(node, f"policy {name.text}", labels, warnings)
    for key, value in (setting for layer in layers for setting in layer.settings):
        if folded(key)[0] == "params":
            hint = (
                "The base's shocks are the baseline's. Give the policy's own under shocks, or include them."
            )
            raise InputError("a policy cannot fill the base's parameters", value.span, hint)
    return layers


def _policy_name(key: Scalar) -> str:
    name = safe_name(key, "a policy")
    if re.fullmatch(r"baseline|rerun(-.*)?", name.casefold()):
        raise InputError(f"{name} cannot name a policy", key.span, "The sequence uses that name itself.")
    return name


def _matching(key: Scalar, what: str, labels: list[str], warnings: list[str]) -> tuple[str, ...]:
    """The years under `all`, a year, a range or a range that is open at one end."""
    text = key.text.strip()
    if same := [label for label in labels if label.casefold() == text.casefold()]:
        return tuple(same)
    if text.lower() == "all":
        return tuple(labels)
    ends, dates = _DASH.split(text), [order(label) for label in labels]
    chosen: list[str] = []
    if len(ends) <= 2 and any(ends) and all(dates) and all(order(end) for end in ends if end):
        # A year, in a sequence of quarters or months, stands for all of its own.
        first, last = order(ends[0]) or (0, 0), order(ends[-1]) or (10**9, 0)
        last = last if last[1] else (last[0], 12)
        chosen = [label for label, date in zip(labels, dates, strict=True) if date and first <= date <= last]
        start, end = dates[0] or first, dates[-1] or last
        if chosen and ((ends[0] and first[0] < start[0]) or (ends[-1] and last[0] > end[0])):
            warnings.append(
                f"{key.span}: {text}, in {what}, reaches beyond the sequence, which runs from {labels[0]} to "
                f"{labels[-1]}. Its settings apply to those years only."
            )
    elif len(ends) == 2 and any(ends) and all(end in labels for end in ends if end):
        chosen = labels[labels.index(ends[0] or labels[0]) : labels.index(ends[1] or labels[-1]) + 1]
    if not chosen:
        hint = (
            f"The sequence runs from {labels[0]} to {labels[-1]}. A key here is all, a year, a range such as "
            f"{labels[0]}-{labels[-1]}, or an open range such as {labels[0]}-, with the settings under it."
        )
        raise InputError(f"{text}, in {what}, names none of the years", key.span, hint)
    return tuple(chosen)


def _restart(node: Node) -> tuple[str, ...] | Literal["all"]:
    items = node.items if isinstance(node, Items) else [] if nodes.is_null(node) else [node]
    names = tuple(name for item in items for name in nodes.text(item, "restart", "names, or all").split())
    return "all" if [name.lower() for name in names] == ["all"] else names
