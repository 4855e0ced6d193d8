"""Read an HDF5 solution file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import h5py
import numpy as np
from h5py import h5d, h5s
from numpy.typing import DTypeLike

from linsolve.data.hdf5_file import open_hdf5
from linsolve.data.header import Axis, Header, Headers
from linsolve.errors import InputError
from linsolve.progress import Attempt
from linsolve.solution.constraint import STATES, Constraint
from linsolve.solution.contributions import Contributions
from linsolve.solution.layout import (
    CONSTRAINT_ARRAYS,
    FORMAT,
    FORMAT_VERSIONS,
    LINK_FORMAT,
    UNCERTAINTY_TEXTS,
    link_name,
)
from linsolve.solution.packed_ends import with_ends
from linsolve.solution.record import Accuracy, Record, Result
from linsolve.solution.scenarios import VIEWS, Uncertainty, View

_KINDS = {FORMAT: "a linsolve solution", LINK_FORMAT: "the results of a link"}
_OTHER_KIND = {
    FORMAT: "Read it with linsolve.read_solution.",
    LINK_FORMAT: "linsolve show, export, plot and report open it, and so does linsolve.read_linked. Each TABLO "
    "region's own solution is in the folder {stem}-regions.",
}


def read_hdf5(path: Path) -> Record:
    with reading(path, FORMAT) as file:
        solution = _read(file)
        return with_ends(solution, file["ends"]) if "ends" in file else solution


@contextmanager
def reading(path: Path, wanted: str) -> Iterator[h5py.File]:
    """Open a file of the `wanted` format. What the block cannot find in it is called damage."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if not h5py.is_hdf5(path):
        raise InputError(f"{path} is not {_KINDS[wanted]}: it is not an HDF5 file")
    try:
        with open_hdf5(path) as file:
            _check_format(file, path, wanted)
            yield file
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged or incomplete: {error}", hint="Copy it again, or run the simulation again."
        ) from error


def _check_format(file: h5py.File, path: Path, wanted: str) -> None:
    if (found := str(file.attrs.get("format"))) not in _KINDS:
        raise InputError(f"{path} is an HDF5 file, but not {_KINDS[wanted]}")
    if found != wanted:
        raise InputError(
            f"{path} holds {_KINDS[found]}, not {_KINDS[wanted]}",
            hint=_OTHER_KIND[found].format(stem=path.stem),
        )
    version, newest = int(file.attrs["format_version"]), FORMAT_VERSIONS[wanted]
    if version > newest:
        writer = file.attrs.get("program_version", "a later version")
        raise InputError(
            f"{path} has format version {version}, and this linsolve reads up to version {newest}",
            hint=f"Upgrade linsolve to the version that wrote it ({writer}).",
        )


def read_texts(dataset: h5py.Dataset) -> tuple[str, ...]:
    return tuple(dataset.asstr()[...].tolist())


def _read(file: h5py.File) -> Record:
    facts, run = file.attrs, file["run"]
    sets = {unquote(name): read_texts(dataset) for name, dataset in file["sets"].items()}
    groups = {
        name: file[name] for name in ("results", "exogenous", "errors", "subtotals", "initial", "final")
    }
    results = [_read_result(link, dataset, groups, sets) for link, dataset in file["results"].items()]
    return Record(
        description=facts["description"],
        method=facts["method"],
        sets=sets,
        results={result.name: result for result in results},
        accuracy=_read_accuracy(file["accuracy"].attrs),
        equations=int(facts["equations"]),
        passes=int(facts["passes"]),
        subtotal_names=tuple(file["subtotals"].attrs["names"]),
        warnings=read_texts(run["warnings"]),
        notices=read_texts(run["notices"]),
        timings=dict(zip(facts["timing_names"], facts["timings"].tolist(), strict=True)),
        model_text=run["model"].asstr()[()],
        simulation_text=run["simulation"].asstr()[()],
        checksums=dict(zip(read_texts(run["files"]), read_texts(run["checksums"]), strict=True)),
        data=_read_files(file["data"]),
        updated=_read_files(file["updated"]),
        constraints={
            unquote(link): _read_constraint(link, group, sets)
            for link, group in file.get("constraints", {}).items()
        },
        program_version=facts["program_version"],
        extra_text=run["extra_statements"].asstr()[()] if "extra_statements" in run else "",
        updated_coefficients=_read_values(file, "updated_coefficients"),
        carried=_read_values(file, "carried"),
        first_equilibrium=_read_values(file, "first_equilibrium"),
        equilibria=_read_values(file, "equilibria"),
        uncertainty=_read_uncertainty(file["uncertainty"], results, sets) if "uncertainty" in file else None,
        contributions=_read_contributions(file["contributions"], results)
        if "contributions" in file
        else None,
        headline=read_texts(run["headline"]) if "headline" in run else (),
        attempts=_read_attempts(file["attempts"]) if "attempts" in file else (),
    )


def _read_attempts(group: h5py.Group) -> tuple[Attempt, ...]:
    columns = (
        group[field.name][...].tolist() if field.type is int else read_texts(group[field.name])
        for field in fields(Attempt)
    )
    return tuple(Attempt(*row) for row in zip(*columns, strict=True))


def _read_contributions(group: h5py.Group, results: list[Result]) -> Contributions:
    names, variables, positions = (
        tuple(group.attrs[key].tolist()) for key in ("names", "variables", "positions")
    )
    values = {result.name: result.values for result in results}
    for name, variable, position in zip(names, variables, positions, strict=True):
        if not 0 <= position < values[variable].size:
            raise ValueError(f"{group.name} explains {name}, which is not among the results")
    shocks = {
        unquote(link): _read_array(group, link, (len(names), *np.shape(values.get(unquote(link), 0))))
        for link in group
    }
    return Contributions(names, variables, positions, shocks)


def _read_uncertainty(
    group: h5py.Group, results: list[Result], sets: dict[str, tuple[str, ...]]
) -> Uncertainty:
    scenarios = read_texts(group["scenario"])
    shapes = {name: result.values.shape for result in results for name in (result.level, result.name)}

    def arrays(path: str, first: tuple[int, ...] = (), dtype: DTypeLike = float) -> dict[str, np.ndarray]:
        parent = group[path]
        return {
            unquote(link): _read_array(parent, link, first + shapes[unquote(link)], dtype) for link in parent
        }

    def view(name: str) -> View:
        first = () if name == "mean_value" else (len(scenarios),)
        return View(arrays(f"{name}/final", first), arrays(f"{name}/results", first))

    return Uncertainty(
        scenarios=scenarios,
        probability=_read_array(group, "probability", (len(scenarios),)),
        views={name: view(name) for name in VIEWS if name in group},
        stage=arrays("stage", dtype=np.int64),
        solver=group.attrs["solver"],
        iterations=int(group.attrs["iterations"]),
        residual=float(group.attrs["residual"]),
        constraints={
            unquote(link): _read_constraint(link, one, sets, (len(scenarios),))
            for link, one in group.get("constraints", {}).items()
        },
        **{name: read_texts(group[name]) for name in UNCERTAINTY_TEXTS},
    )


def _read_values(file: h5py.File, group: str) -> dict[str, np.ndarray]:
    return {unquote(link): dataset[...] for link, dataset in file.get(group, {}).items()}


def _read_accuracy(attributes: h5py.AttributeManager) -> Accuracy:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return tuple(value.tolist())
        return value.item() if isinstance(value, np.generic) else value

    known = Accuracy.__dataclass_fields__
    return Accuracy(**{name: plain(value) for name, value in attributes.items() if name in known})


def _read_array(group: h5py.Group, link: str, shape: tuple[int, ...], dtype: DTypeLike = float) -> np.ndarray:
    """By h5py's low-level calls: there are several arrays for each of hundreds of variables."""
    dataset = h5d.open(group.id, link.encode())
    if dataset.shape != shape:
        raise ValueError(f"{group.name}/{link} does not have the shape of its sets")
    values: np.ndarray = np.empty(shape, dtype)
    dataset.read(h5s.ALL, h5s.ALL, values)
    return values


def _read_result(
    link: str, dataset: h5py.Dataset, groups: dict[str, h5py.Group], sets: dict[str, tuple[str, ...]]
) -> Result:
    attributes = dataset.attrs
    axes, level = tuple(attributes["sets"]), attributes.get("level")
    shape = tuple(len(sets[name]) for name in axes)
    subtotals = (len(groups["subtotals"].attrs["names"]),) if link in groups["subtotals"] else None

    def levels(group: str) -> np.ndarray | None:
        present = level and link_name(level) in groups[group]
        return _read_array(groups[group], link_name(level), shape) if present else None

    return Result(
        name=unquote(link),
        label=attributes["label"],
        kind=attributes["kind"],
        sets=axes,
        values=_read_array(groups["results"], link, shape),
        exogenous=_read_array(groups["exogenous"], link, shape, bool),
        error=_read_array(groups["errors"], link, shape),
        subtotals=_read_array(groups["subtotals"], link, subtotals + shape) if subtotals else None,
        level=level,
        initial=levels("initial"),
        final=levels("final"),
    )


def _read_constraint(
    link: str, group: h5py.Group, sets: dict[str, tuple[str, ...]], first: tuple[int, ...] = ()
) -> Constraint:
    axes = tuple(group.attrs["sets"])
    shape = first + tuple(len(sets[name]) for name in axes)
    arrays = {name: _read_array(group, name, shape, dtype) for name, dtype in CONSTRAINT_ARRAYS.items()}
    if not np.isin([arrays["initial_state"], arrays["state"]], list(STATES)).all():
        raise ValueError(f"{group.name} has an unknown state")
    return Constraint(unquote(link), group.attrs["label"], axes, group.attrs["variable"], **arrays)


def _read_files(group: h5py.Group) -> dict[str, Headers]:
    return {
        unquote(name): {unquote(key): _read_header(dataset) for key, dataset in file.items()}
        for name, file in group.items()
    }


def _read_header(dataset: h5py.Dataset) -> Header:
    attributes = dict(dataset.attrs)
    is_text = h5py.check_string_dtype(dataset.dtype)
    labels = (attributes.get(f"elements_{number}") for number in range(len(attributes["sets"])))
    fixed = attributes.get("fixed", [False] * len(attributes["sets"]))
    return Header(
        name=attributes["name"],
        values=np.array(dataset.asstr()[...], dtype=str) if is_text else dataset[...],
        axes=tuple(
            Axis(name, None if elements is None else tuple(elements), bool(one))
            for name, elements, one in zip(attributes["sets"], labels, fixed, strict=True)
        ),
        long_name=attributes["long_name"],
        coefficient=attributes["coefficient"],
        by_name=bool(attributes["by_name"]),
        stored_as=attributes.get("har_type", ""),
        typed=tuple(attributes["typed"].splitlines()) if "typed" in attributes else None,
    )
