"""Read a solution in GEMPACK's SL4 layout. A result that the file does not store is NaN, never zero."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from linsolve.data.har_reader import read_har
from linsolve.data.header import MAX_CELLS, Headers
from linsolve.errors import InputError
from linsolve.solution.layout import SL4_EXTRAS
from linsolve.solution.record import Accuracy, Record, Result
from linsolve.solution.short_names import listed

_MOST_UNNAMED_ELEMENTS = 1_000_000
# An n marks a percent change whose shock is not split among the steps.
_KINDS: dict[str, Literal["percent", "change"]] = {"p": "percent", "n": "percent", "c": "change"}
Sets = dict[str, tuple[str, ...]]


class _Sl4Reader:
    """Raises ValueError wherever headers disagree: a wrong pointer must not become a wrong result."""

    def __init__(self, headers: Headers) -> None:
        self.headers = headers
        self.extras: dict[str, Any] = dict(json.loads("".join(self.lines(SL4_EXTRAS)) or "{}"))

    def _array(self, name: str, kind: str, length: int | None) -> np.ndarray:
        if name not in self.headers:
            raise ValueError(f"header {name} is missing")
        values = self.headers[name].values.ravel("F")
        if values.dtype.kind != kind or length not in (None, values.size):
            raise ValueError(f"header {name} has the wrong type or size")
        return values

    def lines(self, name: str) -> list[str]:
        return list(self._array(name, "U", None).tolist()) if name in self.headers else []

    def texts(self, name: str, length: int | None = None) -> list[str]:
        return [text.strip() for text in self._array(name, "U", length).tolist()]

    def names(self, name: str, kind: str) -> list[str]:
        full = dict(self.extras.get(kind, {}))
        return [str(full.get(text, text)) for text in self.texts(name)]

    def integers(self, name: str, length: int | None = None) -> list[int]:
        return list(self._array(name, "i", length).tolist())

    def reals(self, name: str, start: int, count: int) -> np.ndarray:
        if not count:
            return np.zeros(0)
        values = self._array(name, "f", None)
        if not 1 <= start <= values.size - count + 1:
            raise ValueError(f"a pointer lies outside header {name}")
        return values[start - 1 : start - 1 + count]

    def components(self, counts: str, positions: str, sizes: list[int]) -> list[np.ndarray]:
        """Flat positions in each variable. They are listed only for one that is partly included."""
        found, at = [], 0
        numbers = np.array(self.integers(positions) if positions in self.headers else [], dtype=int) - 1
        for count, size in zip(self.integers(counts, len(sizes)), sizes, strict=True):
            if count == size:
                found.append(np.arange(size))
                continue
            part, at = numbers[at : at + count], at + count
            if np.unique(part).size != count or ((part < 0) | (part >= size)).any():
                raise ValueError(f"headers {counts} and {positions} disagree")
            found.append(part)
        if at != numbers.size:
            raise ValueError(f"headers {counts} and {positions} disagree")
        return found


def read_sl4(path: Path) -> Record:
    headers = read_har(path)
    if "VARS" not in headers or "VNCP" not in headers:
        raise InputError(f"{path} is a header array file, but not an SL4 solution")
    if "CUMS" not in headers:
        hint = (
            "Files with only individual column results or subtotals, as SAGEM can write, are not supported."
        )
        raise InputError(f"{path} has no cumulative results (header CUMS)", hint=hint)
    try:
        return _read(_Sl4Reader(headers))
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(
            f"{path} is damaged or incomplete: {error}", hint="Copy it again, or run the simulation again."
        ) from error


def _read(file: _Sl4Reader) -> Record:
    sets, warnings = _read_sets(file), []
    subtotals = file.names("STDS", "subtotals") if "STDS" in file.headers else []
    if subtotals and "NS1A" in file.headers and file.integers("NS1A") != [1]:
        warnings.append("The subtotals were not read: the file packs several of them into one header.")
        subtotals = []
    stored = _read_results(file, sets, len(subtotals))
    # Omitted and substituted variables are declared, but have no results.
    declared = _declared(file, sets, "VCNM", "VCNI", "VCSN", "VCT0", "VCL0")
    results = {
        result.name: stored.get(result.name) or _unstored(result, status == "o", len(subtotals))
        for result, status in zip(declared, file.texts("VCS0", len(declared)), strict=True)
    } | stored
    notices = []
    if gaps := [name for name, result in results.items() if np.isnan(result.values).any()]:
        notices.append(f"The SL4 file lacks some or all of the results of {listed(gaps)}.")
    described = file.lines("VDSC")
    method = re.search(r"^\[Solution method is (.*?)\.?\]", "\n".join(described), re.MULTILINE)
    solution = Record(
        description="\n".join(
            line.strip() for line in described if not line.startswith(("[Solution method", "[CMF file"))
        ),
        method=re.sub(r"\. Steps = |,", " ", method[1]) if method else "unknown",
        sets=sets,
        results=results,
        accuracy=Accuracy(math.nan, "", _figures(file), math.nan, math.nan, poor=False),
        equations=sum(int(np.count_nonzero(~result.exogenous)) for result in results.values()),
        passes=0,
        subtotal_names=tuple(_distinct(subtotals)),
        warnings=tuple(warnings),
        notices=tuple(notices),
        model_text="\n".join(file.lines("TBFL")),
        simulation_text="\n".join(file.lines("CMDF")),
        program_version=" ".join(["GEMPACK:", *file.lines("XXCR")]),
    )
    return _with_extras(solution, file.extras) if file.extras else solution


def _distinct(names: list[str]) -> Iterator[str]:
    """GEMPACK lets subtotals share a description."""
    for number, name in enumerate(names, 1):
        yield f"{name} ({number})" if names.count(name) > 1 else name


def _with_extras(solution: Record, extras: dict[str, Any]) -> Record:
    accuracy = extras["accuracy"]
    return replace(
        solution,
        description=str(extras["description"]),
        method=str(extras["method"]),
        equations=int(extras["equations"]),
        passes=int(extras["passes"]),
        warnings=tuple(map(str, extras["warnings"])),
        notices=tuple(dict.fromkeys([*map(str, extras["notices"]), *solution.notices])),
        program_version=str(extras["program_version"]),
        accuracy=Accuracy(
            worst_error=float(accuracy["worst_error"]),
            worst_component=str(accuracy["worst_component"]),
            figures=tuple(map(int, accuracy["figures"])),
            worst_data_error=float(accuracy["worst_data_error"]),
            residual=float(accuracy["residual"]),
            poor=bool(accuracy["poor"]),
        ),
    )


def _figures(file: _Sl4Reader) -> tuple[int, ...]:
    """From the first table of the accuracy summary. The second is about levels."""
    summary = "\n".join(file.lines("ACSV")).partition("Above is for")[0]
    counts = {
        int(k): int(n) for n, k in re.findall(r"(\d+) results? \w+ judged accurate to (\d) fig", summary)
    }
    return tuple(counts.get(k, 0) for k in range(7)) if counts else ()


def _read_sets(file: _Sl4Reader) -> Sets:
    names, elements = file.names("STNM", "sets"), file.names("STEL", "elements")
    sizes, starts = file.integers("SSZ", len(names)), file.integers("ELAD", len(names))
    known = file.texts("ELST", len(names))
    sets = {}
    for i, (name, size, start) in enumerate(zip(names, sizes, starts, strict=True)):
        if known[i] == "k":
            sets[name] = tuple(elements[start - 1 : start - 1 + size] if start > 0 else ())
        elif size > _MOST_UNNAMED_ELEMENTS:
            raise ValueError(f"set {name} claims {size:,} elements")
        elif "STIM" in file.headers and (stem := file.texts("STIM", len(names))[i]):
            first = file.integers("SIST", len(names))[i]
            sets[name] = tuple(f"{stem}[{first + k}]" for k in range(size))
        else:
            sets[name] = tuple(str(k + 1) for k in range(size))
        if len(sets[name]) != size:
            raise ValueError(f"set {name} should have {size} elements")
    if len(sets) < len(names):
        raise ValueError("a set is repeated")
    return sets


def _declared(
    file: _Sl4Reader, sets: Sets, name: str, rank: str, axes: str, kind: str, label: str
) -> list[Result]:
    """Variables with no results yet. The arguments name the headers that describe them."""
    names, set_names = file.names(name, "variables"), list(sets)
    ranks, kinds = file.integers(rank, len(names)), file.texts(kind, len(names))
    numbers, labels = file.integers(axes, sum(ranks)), file.texts(label, len(names))
    if len(set(names)) < len(names) or set(kinds) - _KINDS.keys() or min(ranks, default=0) < 0:
        raise ValueError(f"headers {name}, {rank} and {kind} do not describe variables")
    if not all(1 <= number <= len(sets) for number in numbers):
        raise ValueError(f"header {axes} names a set that does not exist")
    results, at, cells = [], 0, 0
    for i, variable in enumerate(names):
        own, at = tuple(set_names[n - 1] for n in numbers[at : at + ranks[i]]), at + ranks[i]
        shape = [len(sets[axis]) for axis in own]
        if (cells := cells + math.prod(shape)) > MAX_CELLS:
            raise ValueError(f"its variables exceed the limit of {MAX_CELLS:,} components")
        unknown, exogenous = np.broadcast_to(np.nan, shape), np.broadcast_to(False, shape)
        results.append(
            Result(
                variable,
                labels[i],
                _KINDS[kinds[i]],
                own,
                unknown,
                exogenous,
                unknown,
            )
        )
    return results


def _unstored(result: Result, omitted: bool, subtotals: int) -> Result:
    shape = result.values.shape
    parts = np.broadcast_to(np.nan, (subtotals, *shape)) if subtotals else None
    return replace(result, exogenous=np.broadcast_to(omitted, shape), subtotals=parts)


def _shaped(flat: np.ndarray, result: Result) -> np.ndarray:
    return np.array(flat.reshape(result.values.shape, order="F"), order="C")


def _read_results(file: _Sl4Reader, sets: Sets, subtotals: int) -> dict[str, Result]:
    variables = _declared(file, sets, "VARS", "VCNA", "VCAR", "VCTP", "VCLB")
    sizes = [variable.values.size for variable in variables]
    if file.integers("VNCP") != sizes:
        raise ValueError("header VNCP disagrees with the sizes of the sets")
    exogenous = file.components("OREX", "OREL", sizes)
    retained, starts = file.components("CMND", "CMNL", sizes), file.integers("PCUM", len(sizes))
    shocked = file.components("SHCK", "SHCL", sizes)
    shock_starts = file.integers("PSHK", len(sizes)) if any(map(len, shocked)) else [0] * len(sizes)
    groups = [f"{k:03}" for k in range(1, subtotals + 1)]
    members = [shocked, *(file.components(f"{group}C", f"{group}L", sizes) for group in groups)]
    results = {}
    for i, variable in enumerate(variables):
        mask, shocks = np.zeros(sizes[i], bool), np.zeros(sizes[i])
        mask[exogenous[i]] = True
        if mask[retained[i]].any() or not mask[shocked[i]].all():
            raise ValueError(f"the results and shocks of {variable.name} disagree with the closure")
        shocks[shocked[i]] = file.reals("SHOC", shock_starts[i], len(shocked[i]))
        columns = []
        for header, inside in zip(["CUMS", *(f"{group}S" for group in groups)], members, strict=True):
            column = np.where(mask, 0.0, np.nan)
            column[inside[i]] = shocks[inside[i]]
            column[retained[i]] = file.reals(header, starts[i], len(retained[i]))
            columns.append(_shaped(column, variable))
        results[variable.name] = replace(
            variable,
            values=columns[0],
            exogenous=_shaped(mask, variable),
            error=_shaped(np.where(mask, 0.0, np.nan), variable),
            subtotals=np.array(columns[1:]) if subtotals else None,
        )
    return results | {result.name: result for result in _with_levels(file, list(results.values()))}


def _with_levels(file: _Sl4Reader, results: list[Result]) -> Iterator[Result]:
    if "LEVB" not in file.headers:
        return
    # A link is `lv`, the linear name and the levels name. Some releases put no space between them.
    links = zip(file.names("VCNM", "variables"), file.texts("VCNM"), file.texts("VCLE"), strict=True)
    levels = {
        name: link[2:].lstrip()[len(short) :].strip() for name, short, link in links if link.startswith("lv")
    }
    starts = file.integers("PLEV", len(results)) if "PLEV" in file.headers else None
    following = 1
    for i, (result, available) in enumerate(zip(results, file.texts("LVOK", len(results)), strict=True)):
        if available == "y":
            start, size = starts[i] if starts else following, result.values.size
            following = start + size
            initial, final = (_shaped(file.reals(header, start, size), result) for header in ("LEVB", "LEVA"))
            yield replace(result, level=levels.get(result.name) or result.name, initial=initial, final=final)
