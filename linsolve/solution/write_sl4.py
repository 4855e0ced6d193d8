"""Write a solution in GEMPACK's SL4 layout: a HAR file in which the first index runs fastest."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from linsolve.data import Header, Headers, write_headers
from linsolve.errors import InputError
from linsolve.solution.layout import SL4_EXTRAS
from linsolve.solution.record import Record, Result, is_stored
from linsolve.solution.short_names import listed, plain_text, shorten, warn, warn_of_short_names
from linsolve.version import __version__

_VARIABLE_WIDTH = 15
_SET_WIDTH = 12
_LABEL_WIDTH = 80
_SUBTOTAL_WIDTH = 77
_LONGEST_LINE = 1000
_MOST_SUBTOTALS = 999
Arrays = Sequence[np.ndarray]


class _Sl4Writer:
    def __init__(self) -> None:
        self.headers: Headers = {}

    def texts(self, name: str, about: str, texts: Iterable[str], width: int = 1) -> None:
        values = np.array(list(texts), dtype=str)
        values = values.astype(f"U{max(width, values.itemsize // 4)}")
        self.headers[name] = Header(name, values, long_name=about, stored_as="1C")

    def lines(self, name: str, about: str, text: str, longest: int = _LONGEST_LINE) -> None:
        lines = text.encode("cp1252", "replace").decode("cp1252").splitlines() or [""]
        pieces = (line[at : at + longest] for line in lines for at in range(0, len(line) or 1, longest))
        self.texts(name, about, pieces)

    def integers(self, name: str, about: str, values: ArrayLike) -> None:
        self.headers[name] = Header(name, np.array(values, dtype=np.int64).reshape(-1, 1), long_name=about)

    def reals(self, name: str, about: str, parts: Arrays) -> None:
        values = np.concatenate([np.zeros(0), *parts]).reshape(-1, 1)
        self.headers[name] = Header(name, values, long_name=about, stored_as="2R")

    def components(self, counts: str, positions: str, about: str, masks: Arrays) -> int:
        """A count for each variable, and the components of those that are only partly included."""
        partial = [np.flatnonzero(mask) + 1 for mask in masks if not mask.all()]
        self.integers(counts, f"{about}: how many of each variable", [mask.sum() for mask in masks])
        self.integers(positions, f"{about}: which ones", np.concatenate([np.zeros(0), *partial]))
        return sum(map(len, partial))

    def starts(self, name: str, about: str, counts: Sequence[int]) -> None:
        """Where each variable's values begin, counting from 1; 0 if it has none."""
        self.integers(name, about, np.where(counts, np.cumsum(counts) - counts + 1, 0))


def _flat(values: np.ndarray) -> np.ndarray:
    return np.ravel(values, order="F")


def write_sl4(solution: Record, path: Path) -> None:
    if len(solution.subtotal_names) > _MOST_SUBTOTALS:
        raise InputError(
            f"cannot write {path}: an SL4 file holds at most {_MOST_SUBTOTALS} subtotals",
            hint="Write an .h5 file instead.",
        )
    names = {
        "variables": shorten(solution.results, _VARIABLE_WIDTH),
        "sets": shorten(solution.sets, _SET_WIDTH),
        "elements": shorten((e for elements in solution.sets.values() for e in elements), _SET_WIDTH),
        "subtotals": shorten(solution.subtotal_names, _SUBTOTAL_WIDTH),
    }
    stored = [result for result in solution.results.values() if is_stored(result)]
    file = _Sl4Writer()
    _write_origin(file, solution)
    _write_sets(file, solution, names["sets"], names["elements"])
    _write_variables(file, solution, stored, names["variables"])
    _write_results(file, stored, list(map(names["subtotals"].__getitem__, solution.subtotal_names)))
    _write_levels(file, stored)
    _write_extras(file, solution, names)
    write_headers(path, file.headers)
    warn_of_short_names(path, names.values(), "linsolve reads the full names back; other programs do not.")
    if split := [result.name for result in stored if _splits_a_shock(result)]:
        warn(f"{path} gives a subtotal the whole of a shock or none, but {listed(split)} had part of one.")


def _write_origin(file: _Sl4Writer, solution: Record) -> None:
    file.texts("XXCR", "Creation information", [f"<linsolve {__version__}>", "<SL4 layout>"], 70)
    file.texts("XXWT", "How the file is written", ["ha"])
    file.integers("XXNB", "Blanks before each record", [4])
    file.integers("XXVN", "Version of the solution file's layout", [1])
    file.lines("TBFL", "The model", solution.model_text)
    file.lines("CMDF", "The simulation", solution.simulation_text)
    file.texts("MODL", "Model name, version and identifier", ["", "1", ""], 60)
    file.lines("VDSC", "Description", f"{solution.description}\n[Solution method is {solution.method}.]", 79)


def _write_sets(file: _Sl4Writer, solution: Record, names: dict[str, str], elements: dict[str, str]) -> None:
    sizes = [len(members) for members in solution.sets.values()]
    members = [elements[element] for members in solution.sets.values() for element in members]
    file.texts("STNM", "Sets", names.values(), _SET_WIDTH)
    file.integers("SSZ", "Sizes of the sets", sizes)
    file.texts("STLB", "Labels of the sets", [""] * len(sizes), _LABEL_WIDTH)
    file.integers("SIST", "First positions of intertemporal sets", [0] * len(sizes))
    file.texts("STIM", "Stems of intertemporal sets", [""] * len(sizes), 6)
    file.texts("ELST", "k where a set's elements are known", "k" * len(sizes))
    file.texts("STEL", "Elements of all sets", members, _SET_WIDTH)
    file.integers("ELAD", "Where each set starts in STEL", np.cumsum(sizes) - sizes + 1)
    file.texts("STTP", "n where a set is not intertemporal", "n" * len(sizes))
    for name in ("SSLS", "SSBS", "SSIO", "SSMS", "SSMP"):
        file.integers(name, "Subsets (not recorded)", [])


def _write_variables(file: _Sl4Writer, solution: Record, stored: list[Result], names: dict[str, str]) -> None:
    number = {name: i for i, name in enumerate(solution.sets, 1)}
    declared, kept = list(solution.results.values()), set(stored)

    def status(result: Result) -> str:
        return "c" if result in kept else "o" if result.exogenous.all() else "s"

    for results, which, (name, rank, sets, state, kind, label) in (
        (declared, "all variables", ("VCNM", "VCNI", "VCSN", "VCS0", "VCT0", "VCL0")),
        (stored, "variables with results", ("VARS", "VCNA", "VCAR", "VCST", "VCTP", "VCLB")),
    ):
        labels = [f" {plain_text(r.label)}"[:_LABEL_WIDTH] for r in results]
        file.texts(name, f"Names of {which}", [names[r.name] for r in results], _VARIABLE_WIDTH)
        file.integers(rank, f"Numbers of arguments of {which}", [len(r.sets) for r in results])
        file.integers(sets, f"Set numbers of {which}", [number[s] for r in results for s in r.sets])
        file.texts(state, f"Status of {which}: c kept, o omitted, s substituted", map(status, results))
        file.texts(kind, f"Kinds of {which}: p percent, c change", [r.kind[0] for r in results])
        file.texts(label, f"Labels of {which}", labels, _LABEL_WIDTH)
    ranks = [len(result.sets) for result in declared]
    file.integers("VCSP", "Where each variable starts in VCSN", np.cumsum(ranks) - ranks + 1)
    file.integers("VNCP", "Components of each variable in VARS", [r.values.size for r in stored])

    def link(result: Result) -> str:
        name = names[result.name].ljust(_VARIABLE_WIDTH)
        if result.level is None:
            return f" ln {name}"
        return f" ol {name}" if result.level == result.name else f" lv {name} {plain_text(result.level)}"

    file.texts("VCLE", "Levels: lv a levels variable, ol ORIG_LEVEL, ln none", map(link, declared))


def _write_results(file: _Sl4Writer, stored: list[Result], subtotals: list[str]) -> None:
    values = [_flat(result.values) for result in stored]
    exogenous = [_flat(result.exogenous) for result in stored]
    shocked = [mask & (flat != 0) for mask, flat in zip(exogenous, values, strict=True)]
    retained = [~mask & ~np.isnan(flat) for mask, flat in zip(exogenous, values, strict=True)]

    def chosen(arrays: Arrays, masks: Arrays) -> Arrays:
        return [array[mask] for array, mask in zip(arrays, masks, strict=True)]

    file.components("OREX", "OREL", "Exogenous components", exogenous)
    file.components("ORND", "ORNL", "Endogenous components", [~mask for mask in exogenous])
    file.components("SHCK", "SHCL", "Shocked components", shocked)
    file.starts("PSHK", "Where each variable starts in SHOC", [mask.sum() for mask in shocked])
    file.reals("SHOC", "Shocks", chosen(values, shocked))
    file.texts(
        "CINA", "b with subtotals, y without; n for no individual columns", "bn" if subtotals else "yn"
    )
    file.components("CMND", "CMNL", "Stored endogenous components", retained)
    file.starts("PCUM", "Where each variable starts in CUMS", [mask.sum() for mask in retained])
    file.reals("CUMS", "Endogenous results", chosen(values, retained))
    if not subtotals:
        return
    file.integers("NS1A", "Subtotals in each header", [1])
    file.integers(
        "STLS", "Subtotals, and results in each", [len(subtotals), file.headers["CUMS"].values.size]
    )
    lengths = []
    for k in range(len(subtotals)):
        parts = [
            np.full(r.values.size, np.nan) if r.subtotals is None else _flat(r.subtotals[k]) for r in stored
        ]
        inside = [mask & _holds(p, v) for mask, p, v in zip(shocked, parts, values, strict=True)]
        lengths.append(file.components(f"{k + 1:03}C", f"{k + 1:03}L", f"Shocks of subtotal {k + 1}", inside))
        file.reals(f"{k + 1:03}S", f"Results of subtotal {k + 1}", chosen(parts, retained))
    file.texts("STDS", "Names of the subtotals", subtotals, _SUBTOTAL_WIDTH)
    file.integers("STNL", "Length of each subtotal's list of shocks", lengths)


def _holds(part: np.ndarray, shock: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(part) > np.abs(shock) / 2)


def _splits_a_shock(result: Result) -> bool:
    if result.subtotals is None or not result.exogenous.any():
        return False
    parts, shocks = result.subtotals[:, result.exogenous], result.values[result.exogenous]
    return not np.allclose(parts, np.where(_holds(parts, shocks), shocks, 0), rtol=1e-4, atol=1e-6)


def _write_levels(file: _Sl4Writer, stored: list[Result]) -> None:
    levels = {r: (r.initial, r.final) for r in stored if r.initial is not None and r.final is not None}
    if not levels:
        return
    file.headers["LV61"] = Header("LV61", np.zeros((0, 0), np.int64), long_name="Marks a file with levels")
    file.texts("LVOK", "y where a variable has levels", ["y" if r in levels else "n" for r in stored])
    file.starts("PLEV", "Where each variable starts in LEVB", [r.values.size * (r in levels) for r in stored])
    file.reals("LEVB", "Levels before", [_flat(before) for before, _ in levels.values()])
    file.reals("LEVA", "Levels after", [_flat(after) for _, after in levels.values()])


def _write_extras(file: _Sl4Writer, solution: Record, names: dict[str, dict[str, str]]) -> None:
    """What SL4 has no place for, and a reader of the results should not lose: above all, the warnings."""
    extras = {
        kind: {short: name for name, short in table.items() if short != name} for kind, table in names.items()
    }
    facts = ("description", "method", "equations", "passes", "warnings", "notices", "program_version")
    record = (
        extras | {fact: getattr(solution, fact) for fact in facts} | {"accuracy": asdict(solution.accuracy)}
    )
    text = json.dumps(record, separators=(",", ":"), default=lambda number: number.item())
    # A line of a HAR file loses its last spaces.
    file.lines(SL4_EXTRAS, "linsolve's facts about the run, as JSON", text.replace(" ", r"\u0020"), 78)
