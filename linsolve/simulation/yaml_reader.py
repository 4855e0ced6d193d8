"""Read a simulation from a YAML file, or from a Python mapping of the same form."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from linsolve.errors import InputError
from linsolve.simulation.include import with_included
from linsolve.simulation.inline import python_node, read_tables
from linsolve.simulation.overrides import Overrides, override, pairs_of
from linsolve.simulation.periods import in_period
from linsolve.simulation.simulation import (
    AccuracyTarget,
    ComplementarityOptions,
    FileBinding,
    InlineFile,
    Simulation,
    Slice,
    Starts,
    Subtotal,
)
from linsolve.simulation.stepping import MAX_FIGURES, MAX_STEPS, METHODS, check_steps
from linsolve.simulation.yaml_changes import read_data_changes, read_shock_changes
from linsolve.simulation.yaml_closure import listed, read_closure, read_slices
from linsolve.simulation.yaml_shocks import read_shocks
from linsolve.simulation.yaml_uncertainty import read_uncertainty
from linsolve.yamltree import nodes
from linsolve.yamltree.dump import dump
from linsolve.yamltree.nodes import Items, Node, Pairs, Scalar
from linsolve.yamltree.parse import parse
from tablo.source import Source

STEP_KEYS = ("steps", "subintervals", "accuracy")
CHECK_KEYS = ("assertions", "bounds", "initial_bounds", "check_elements")
SWITCH_KEYS = ("homotopy", "require_figures", "solve", "postsim", "writes", "skip_endogenous_shocks")
PATH_KEYS = ("model", "sti", "solution", "display", "log", "save_closure")
KEYS = (
    "description",
    *PATH_KEYS,
    "tablo",
    "include",
    "period",
    "files",
    "data",
    "updated",
    "closure",
    "shocks",
    "adjust_shocks",
    "subtotals",
    "contributions",
    "headline",
    "method",
    *STEP_KEYS,
    "complementarity",
    "start",
    "starts",
    "uncertainty",
    *SWITCH_KEYS,
    *CHECK_KEYS,
)
TRUTH = {"true": "yes", "false": "no"}


def read_yaml(path: Path, source: Source, overrides: Overrides | None, origin: Path = Path()) -> Simulation:
    """Paths in `overrides` start from the current folder or, in nodes of another file, from `origin`."""
    root = parse(source, slices=True)
    if nodes.is_null(root):
        raise InputError(f"{path} is empty", hint="A simulation needs at least a closure and shocks.")
    root, overriding = _overridden(root, overrides, origin)
    simulation = _Reader(path.parent, overriding).simulation(root)
    if not overrides:
        return replace(simulation, path=path, text=source.text + simulation.text)
    changes = "".join(f"# with --set {' '.join(key.split())}\n" for key, _ in pairs_of(overrides))
    return replace(simulation, path=path, text=changes + dump(root) + simulation.text)


def build_simulation(mapping: Mapping[str, object], folder: Path | str = ".") -> Simulation:
    """Relative paths start from `folder`. Data and shocks may be NumPy, pandas and xarray objects."""
    return _build(python_node(mapping), Path(folder), (), Path())


def _build(root: Node, folder: Path, overrides: Overrides, home: Path) -> Simulation:
    root, overriding = _overridden(root, overrides, Path())
    simulation = _Reader(home / folder, overriding).simulation(root)
    return replace(simulation, text=dump(root) + simulation.text, recipe=partial(_build, root, folder))


def _overridden(
    root: Node, overrides: Overrides | None, origin: Path
) -> tuple[Node, dict[int, tuple[Node, Path]]]:
    """The changed tree and, for each new node that could be a path, the folder that it starts from."""
    overriding: dict[int, tuple[Node, Path]] = {}
    for key, value in pairs_of(overrides):
        root, node = override(root, key, value)
        overriding |= {id(leaf): (leaf, origin if node is value else Path()) for leaf in _leaves(node)}
    return root, overriding


def _leaves(node: Node) -> list[Node]:
    """The nodes that could be paths."""
    if isinstance(node, Pairs):
        return [leaf for _, value in node.pairs for leaf in _leaves(value)]
    if isinstance(node, Items):
        return [leaf for item in node.items if not isinstance(item, Items) for leaf in _leaves(item)]
    return [node]


class _Reader:
    def __init__(self, folder: Path, overriding: dict[int, tuple[Node, Path]]) -> None:
        self.folder, self.overriding = folder, overriding

    def simulation(self, root: Node) -> Simulation:
        if isinstance(root, Pairs) and {"markets", "regions"} <= {key.text for key, _ in root.pairs}:
            raise InputError("this is a link file, not a simulation", root.span, "Run it with linsolve link.")
        given = nodes.fields(root, "the simulation", KEYS)
        empty = Scalar("")
        checks: dict[str, Any] = {key: _strictness(given[key], key) for key in CHECK_KEYS if key in given}
        checks |= {key: _yes(given[key], key) for key in SWITCH_KEYS if key in given}
        simulation = Simulation(
            description=nodes.optional_text(given.get("description"), "description").strip(),
            **self.inputs(given.get("files", empty)),
            updated=_distinct(self.files(given.get("updated", empty), "updated")),
            **read_closure(given.get("closure", empty), self.path),
            shocks=read_shocks(given.get("shocks", empty), self.path),
            adjust_shocks=read_shock_changes(given.get("adjust_shocks", empty)),
            data=read_data_changes(given.get("data", empty)),
            subtotals=_subtotals(given.get("subtotals", empty)),
            contributions=read_slices(given.get("contributions", empty), "contributions"),
            headline=_headline(given.get("headline", empty)),
            **_stepping(given),
            complementarity=_complementarity(given["complementarity"], given)
            if "complementarity" in given
            else None,
            **_starting(given),
            uncertainty=read_uncertainty(given.get("uncertainty", empty), self.path),
            **self.places(given),
            tablo=_tablo(given.get("tablo", empty)),
            **checks,
        )
        if paths := [self.path(item, "an included file") for item in listed(given.get("include", empty))]:
            simulation = with_included(simulation, paths)
        return in_period(simulation, nodes.optional_text(given.get("period"), "period").strip())

    def places(self, given: dict[str, Node]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key in PATH_KEYS:
            if (node := given.get(key)) is not None:
                off = key == "sti" and isinstance(node, Scalar) and node.text.lower() in ("no", "false")
                found[key] = "no" if off else self.path(node, key)
        return found

    def inputs(self, node: Node) -> dict[str, Any]:
        pairs = nodes.entries(node, "files")
        inline = tuple(
            InlineFile(key.text.strip(), read_tables(value, key.text.strip()), span=key.span)
            for key, value in pairs
            if isinstance(value, Pairs)
        )
        paths = Pairs([pair for pair in pairs if not isinstance(pair[1], Pairs)])
        return {"files": self.files(paths, "files"), "inline": inline}

    def files(self, node: Node, what: str) -> tuple[FileBinding, ...]:
        return tuple(
            FileBinding(key.text.strip(), self.path(value, f"file {key.text}"), span=key.span)
            for key, value in nodes.entries(node, what)
        )

    def path(self, node: Node, what: str) -> Path:
        if not isinstance(node, Scalar) or nodes.is_null(node):
            raise nodes.mismatch(node, what, "a path")
        typed = nodes.text(node, what, "a path")
        if any(character < " " for character in typed):
            raise nodes.mismatch(
                node, what, "a path", "In double quotes a backslash starts an escape: use /."
            )
        path = Path(os.path.expanduser(typed))
        if id(node) not in self.overriding:
            return self.folder / path
        # The recorded text must find the file from the simulation's folder too.
        path = (self.overriding[id(node)][1] / path).absolute()
        node.text = str(path)
        return path


def _distinct(updated: tuple[FileBinding, ...]) -> tuple[FileBinding, ...]:
    writers: dict[str, FileBinding] = {}
    for binding in updated:
        first = writers.setdefault(os.path.realpath(binding.path), binding)
        if first is not binding:
            message = f"updated files {first.name} and {binding.name} would both be written to {binding.path}"
            raise InputError(message, binding.span)
    return updated


def _tablo(node: Node) -> Source | None:
    lines = [nodes.text(item, "tablo", "TABLO statements") for item in listed(node)]
    return Source("tablo", "\n".join(lines)) if lines else None


def _subtotals(node: Node) -> tuple[Subtotal, ...]:
    subtotals = []
    for key, value in nodes.entries(node, "subtotals"):
        members = read_slices(value, f"subtotal {key.text}")
        if not members:
            raise InputError(f"subtotal {key.text} names no variables", key.span)
        subtotals.append(Subtotal(key.text.strip(), members, span=key.span))
    return tuple(subtotals)


def _headline(node: Node) -> tuple[Slice, ...]:
    parts = read_slices(node, "headline")
    for part in parts:
        if part.components:
            hint = f'Name sets or elements, as in {part.name}("a").'
            raise InputError(f"headline {part} gives component numbers", part.span, hint)
    return parts


def _stepping(given: dict[str, Node]) -> dict[str, Any]:
    method = nodes.choice(given["method"], "method", METHODS) if "method" in given else None
    found: dict[str, Any] = {"method": method}
    if "subintervals" in given:
        found["subintervals"] = nodes.whole_number(given["subintervals"], "subintervals", 1, MAX_STEPS)
    if method and not METHODS[method].counts:
        for key in STEP_KEYS:
            if key in given and found.get(key) != 1:
                typed = (span := given["method"].span) and span.source.name.startswith("--set")
                hint = f"Remove {key}{f' (--set {key}=null)' if typed else ''}, or choose another method."
                reason = "is one linear solve" if method == "johansen" else "chooses its own steps"
                raise InputError(f"method {method} {reason} and takes no {key}", given[key].span, hint)
    if "steps" in given:
        counts = listed(given["steps"])
        found["steps"] = tuple(nodes.whole_number(count, "a step count", 1, MAX_STEPS) for count in counts)
        check_steps(method, found["steps"], given["steps"].span)
    if "accuracy" in given:
        found["accuracy"] = _accuracy(given["accuracy"])
    return found


def _accuracy(node: Node) -> AccuracyTarget:
    keys = ("figures", "percent", "criterion", "minimum_length", "at_minimum")
    given = nodes.fields(node, "accuracy", keys) if isinstance(node, Pairs) else {"figures": node}
    found: dict[str, Any] = {}
    if "figures" in given:
        found["figures"] = nodes.whole_number(given["figures"], "accuracy figures", 1, MAX_FIGURES)
    if "criterion" in given:
        found["criterion"] = nodes.choice(given["criterion"], "criterion", ("solution", "data", "both"))
    if "at_minimum" in given:
        found["at_minimum"] = nodes.choice(given["at_minimum"], "at_minimum", ("stop", "continue"))
    for key, most in (("percent", 100), ("minimum_length", 1)):
        if key in given:
            found[key] = nodes.number(given[key], f"accuracy {key}")
            if not 0 < found[key] <= most:
                raise nodes.mismatch(given[key], f"accuracy {key}", f"above 0 and at most {most}")
    return AccuracyTarget(**found)


def _complementarity(node: Node, simulation: dict[str, Node]) -> ComplementarityOptions:
    given = nodes.fields(node, "complementarity", ("method", "perturbation", "tolerance"))
    found: dict[str, Any] = {}
    for key in given.keys() - {"method"}:
        found[key] = nodes.number(given[key], f"complementarity {key}")
        if found[key] <= 0:
            raise nodes.mismatch(given[key], f"complementarity {key}", "above 0")
    if "method" in given:
        found["method"] = nodes.choice(given["method"], "complementarity method", ("track", "plain"))
        if found["method"] == "plain" and ("steps" not in simulation or "accuracy" in simulation):
            raise InputError(
                "the plain method takes fixed steps", given["method"].span, "Give steps, and no accuracy."
            )
    return ComplementarityOptions(**found, span=node.span)


def _starting(given: dict[str, Node]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "start" in given:
        found["start"] = nodes.choice(given["start"], "start", ("data", "equilibrium", "guess"))
    if (node := given.get("starts")) is not None:
        limits = {"count": (1, MAX_STEPS), "seed": (0, 2**32 - 1), "use": (1, MAX_STEPS)}
        fields = nodes.fields(node, "starts", tuple(limits)) if isinstance(node, Pairs) else {"count": node}
        if "count" not in fields:
            raise InputError("starts needs a count", node.span, "For example: {count: 20, seed: 1}.")
        found["starts"] = Starts(
            **{key: nodes.whole_number(one, f"starts {key}", *limits[key]) for key, one in fields.items()}
        )
    if (
        (found.get("start") == "equilibrium" or "starts" in found)
        and "homotopy" in given
        and not _yes(given["homotopy"], "homotopy")
    ):
        message = "homotopy: no keeps the imbalance that the search for an equilibrium removes"
        raise InputError(message, given["homotopy"].span, "Leave out one or the other.")
    return found


def _yes(node: Node, what: str) -> bool:
    return TRUTH.get(word := nodes.choice(node, what, ("yes", "no", *TRUTH)), word) == "yes"


def _strictness(node: Node, what: str) -> str:
    if isinstance(node, Scalar) and node.text.lower() in TRUTH:
        return TRUTH[node.text.lower()]
    return nodes.choice(node, what, ("yes", "warn", "no"))
