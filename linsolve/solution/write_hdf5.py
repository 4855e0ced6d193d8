"""Write an HDF5 solution file."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, fields
from functools import cache
from pathlib import Path

import h5py
import numpy as np
from h5py import h5a, h5d, h5p, h5r, h5s, h5t

from linsolve.data.hdf5_file import new_hdf5
from linsolve.data.header import DOUBLE_TYPES, Header, Headers
from linsolve.progress import Attempt
from linsolve.solution.constraint import STATES, Constraint
from linsolve.solution.contributions import Contributions
from linsolve.solution.layout import (
    CONSTRAINT_ARRAYS,
    FORMAT,
    FORMAT_VERSION,
    TEXT,
    UNCERTAINTY_TEXTS,
    link_name,
    stored_text,
    stored_texts,
)
from linsolve.solution.packed_ends import write_ends
from linsolve.solution.record import Record
from linsolve.solution.scenarios import Uncertainty

# No set can have this name.
_SCENARIO = "/scenario"
_REFERENCES = h5py.vlen_dtype(h5py.ref_dtype)
_BACK_REFERENCE = np.dtype([("dataset", h5py.ref_dtype), ("dimension", np.uint32)], align=True)


def write_hdf5(solution: Record, path: Path) -> None:
    with new_hdf5(path, libver=("v108", "v108")) as file:
        _write_facts(file, solution)
        _write_results(file, solution)
        _write_files(file.create_group("data", track_order=True), solution.data)
        _write_files(file.create_group("updated", track_order=True), solution.updated)
        _write_values(
            file.create_group("updated_coefficients", track_order=True), solution.updated_coefficients
        )
        _write_values(file.create_group("carried", track_order=True), solution.carried)
        _write_values(file.create_group("first_equilibrium", track_order=True), solution.first_equilibrium)
        _write_attempts(file.create_group("attempts", track_order=True), solution.attempts)
        if solution.ends:
            write_ends(file.create_group("ends", track_order=True), solution.ends)


class _Arrays:
    """Creates datasets and attributes by h5py's low-level calls, which cost far less than the usual ones."""

    def __init__(self) -> None:
        self.properties = h5p.create(h5p.DATASET_CREATE)
        self.properties.set_obj_track_times(False)
        self.space = cache(lambda shape: h5s.create_simple(shape) if shape else h5s.create(h5s.SCALAR))
        self.types: dict[tuple[str, str], tuple[h5t.TypeID, h5t.TypeID]] = {}

    def _types(self, role: str, dtype: np.dtype) -> tuple[h5t.TypeID, h5t.TypeID]:
        """In the file and in memory. Object dtypes all compare equal, so their role tells them apart."""
        key = (role, dtype.str)
        if key not in self.types:
            self.types[key] = h5t.py_create(dtype, logical=True), h5t.py_create(dtype)
        return self.types[key]

    def dataset(self, group: h5py.Group, name: str, values: np.ndarray) -> h5d.DatasetID:
        stored, held = self._types("", values.dtype)
        dataset = h5d.create(
            group.id, link_name(name).encode(), stored, self.space(values.shape), self.properties
        )
        dataset.write(h5s.ALL, h5s.ALL, values, held)
        return dataset

    def attribute(self, dataset: h5d.DatasetID, name: str, values: np.ndarray) -> None:
        stored, held = self._types(name, values.dtype)
        h5a.create(dataset, name.encode(), stored, self.space(values.shape)).write(values, held)


def _write_facts(file: h5py.File, solution: Record) -> None:
    file.attrs.update(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        program_version=solution.program_version,
        description=stored_text(solution.description),
        method=solution.method,
        equations=solution.equations,
        passes=solution.passes,
        timings=np.array(list(solution.timings.values()), dtype=float),
        timing_names=stored_texts(solution.timings),
    )
    accuracy = file.create_group("accuracy", track_order=True)
    for name, value in asdict(solution.accuracy).items():
        accuracy.attrs[name] = stored_text(value) if isinstance(value, str) else value
    run = file.create_group("run", track_order=True)
    run["model"] = stored_text(solution.model_text)
    run["simulation"] = stored_text(solution.simulation_text)
    run["extra_statements"] = stored_text(solution.extra_text)
    run["files"] = stored_texts(solution.checksums)
    run["checksums"] = stored_texts(solution.checksums.values())
    run["warnings"] = stored_texts(solution.warnings)
    run["notices"] = stored_texts(solution.notices)
    run["headline"] = stored_texts(solution.headline)


def _write_attempts(group: h5py.Group, attempts: Sequence[Attempt]) -> None:
    for field in fields(Attempt):
        column = [getattr(attempt, field.name) for attempt in attempts]
        group[field.name] = np.array(column, dtype=np.int64) if field.type is int else stored_texts(column)


class _Scales:
    """Sets as dimension scales.

    HDF5's own call rewrites a scale's list of users at every attachment, which is quadratic in the
    number of variables. This writes the same two attributes, once each.
    """

    def __init__(self, group: h5py.Group, sets: dict[str, tuple[str, ...]], arrays: _Arrays) -> None:
        self.arrays = arrays
        self.scales: dict[str, h5py.Dataset] = {}
        self.references: dict[str, np.ndarray] = {}
        self.users: dict[str, list[tuple[h5py.Reference, int]]] = defaultdict(list)
        for name, elements in sets.items():
            self.add(name, group, name, elements)

    def add(self, key: str, group: h5py.Group, name: str, elements: Sequence[str]) -> None:
        scale = self.scales[key] = group.create_dataset(link_name(name), data=stored_texts(elements))
        scale.make_scale(name)
        self.references[key] = np.array([scale.ref], dtype=h5py.ref_dtype)

    def attach(self, dataset: h5d.DatasetID, sets: Sequence[str], first_axis: int) -> None:
        if not sets:
            return
        axes = np.empty(first_axis + len(sets), dtype=_REFERENCES)
        for axis in range(first_axis):
            axes[axis] = np.empty(0, dtype=h5py.ref_dtype)
        reference = h5r.create(dataset, b".", h5r.OBJECT)
        for axis, name in enumerate(sets, first_axis):
            axes[axis] = self.references[name]
            self.users[name].append((reference, axis))
        self.arrays.attribute(dataset, "DIMENSION_LIST", axes)

    def finish(self) -> None:
        for name, users in self.users.items():
            self.scales[name].attrs["REFERENCE_LIST"] = np.array(users, dtype=_BACK_REFERENCE)


def _write_results(file: h5py.File, solution: Record) -> None:
    names = ("sets", "results", "exogenous", "errors", "initial", "final", "subtotals", "equilibria")
    groups = {name: file.create_group(name, track_order=True) for name in names}
    groups["subtotals"].attrs["names"] = stored_texts(solution.subtotal_names)
    arrays = _Arrays()
    scales = _Scales(groups["sets"], solution.sets, arrays)

    def put(group: str, name: str, values: np.ndarray, sets: tuple[str, ...]) -> h5d.DatasetID:
        array = np.asarray(values, dtype=bool if group == "exogenous" else np.float64, order="C")
        dataset = arrays.dataset(groups[group], name, array)
        scales.attach(dataset, sets, first_axis=int(group in ("subtotals", "equilibria")))
        return dataset

    for result in solution.results.values():
        dataset = put("results", result.name, result.values, result.sets)
        arrays.attribute(dataset, "sets", stored_texts(result.sets))
        for name, text in (("kind", result.kind), ("label", result.label), ("level", result.level)):
            if text is not None:
                arrays.attribute(dataset, name, np.array(stored_text(text), dtype=TEXT))
        put("exogenous", result.name, result.exogenous, result.sets)
        put("errors", result.name, result.error, result.sets)
        if result.subtotals is not None:
            put("subtotals", result.name, result.subtotals, result.sets)
        if result.level is not None:
            for group, level in (("initial", result.initial), ("final", result.final)):
                if level is not None:
                    put(group, result.level, level, result.sets)
    for name, levels in solution.equilibria.items():
        put("equilibria", name, levels, solution[name].sets)
    _write_constraints(file.create_group("constraints", track_order=True), solution.constraints, scales)
    if solution.contributions:
        _write_contributions(file, solution, solution.contributions, scales)
    if solution.uncertainty:
        _write_uncertainty(
            file.create_group("uncertainty", track_order=True), solution, solution.uncertainty, scales
        )
    scales.finish()


def _write_contributions(file: h5py.File, solution: Record, found: Contributions, scales: _Scales) -> None:
    group = file.create_group("contributions", track_order=True)
    group.attrs.update(
        names=stored_texts(found.names), variables=stored_texts(found.variables), positions=found.positions
    )
    for name, values in found.shocks.items():
        dataset = scales.arrays.dataset(group, name, np.asarray(values, dtype=np.float64, order="C"))
        scales.attach(dataset, solution.results[name].sets if values.ndim > 1 else (), first_axis=1)


def _write_uncertainty(group: h5py.Group, solution: Record, tree: Uncertainty, scales: _Scales) -> None:
    group.attrs.update(solver=tree.solver, iterations=tree.iterations, residual=tree.residual)
    scales.add(_SCENARIO, group, "scenario", tree.scenarios)
    for name in UNCERTAINTY_TEXTS:
        group[name] = stored_texts(getattr(tree, name))

    def put(
        parent: h5py.Group, name: str, values: np.ndarray, axes: Sequence[str], dtype: type = float
    ) -> None:
        dataset = scales.arrays.dataset(parent, name, np.asarray(values, dtype=dtype, order="C"))
        scales.attach(dataset, axes, first_axis=0)

    put(group, "probability", tree.probability, [_SCENARIO])
    stages = group.create_group("stage", track_order=True)
    for name, values in tree.stage.items():
        put(stages, name, values, solution[name].sets, np.int64)
    _write_constraints(
        group.create_group("constraints", track_order=True), tree.constraints, scales, [_SCENARIO]
    )
    for title, view in tree.views.items():
        first = [] if title == "mean_value" else [_SCENARIO]
        for part, arrays in (("final", view.final), ("results", view.results)):
            parent = group.create_group(f"{title}/{part}", track_order=True)
            for name, values in arrays.items():
                put(parent, name, values, [*first, *solution[name].sets])


def _write_constraints(
    parent: h5py.Group, constraints: dict[str, Constraint], scales: _Scales, first: Sequence[str] = ()
) -> None:
    parent.attrs["states"] = stored_texts(f"{code}: {state}" for code, state in STATES.items())
    for constraint in constraints.values():
        group = parent.create_group(link_name(constraint.name), track_order=True)
        group.attrs.update(
            label=stored_text(constraint.label),
            variable=stored_text(constraint.variable),
            sets=stored_texts(constraint.sets),
        )
        for name, dtype in CONSTRAINT_ARRAYS.items():
            values = np.asarray(getattr(constraint, name), dtype=dtype, order="C")
            scales.attach(
                scales.arrays.dataset(group, name, values), [*first, *constraint.sets], first_axis=0
            )


def _write_values(group: h5py.Group, coefficients: dict[str, np.ndarray]) -> None:
    arrays = _Arrays()
    for name, values in coefficients.items():
        arrays.dataset(group, name, np.asarray(values, dtype=np.float64, order="C"))


def _write_files(group: h5py.Group, files: dict[str, Headers]) -> None:
    for name, headers in files.items():
        file = group.create_group(link_name(name), track_order=True)
        for key, header in headers.items():
            _write_header(file, link_name(key), header)


def _write_header(group: h5py.Group, link: str, header: Header) -> None:
    values = header.values
    if header.is_text:
        values = stored_texts(values.ravel().tolist()).reshape(values.shape)
    attributes = group.create_dataset(link, data=values).attrs
    attributes.update(
        name=stored_text(header.name),
        long_name=stored_text(header.long_name),
        coefficient=stored_text(header.coefficient),
        by_name=header.by_name,
        sets=stored_texts(axis.set for axis in header.axes),
    )
    if header.stored_as in DOUBLE_TYPES:
        attributes["har_type"] = header.stored_as
    if any(axis.fixed for axis in header.axes):
        attributes["fixed"] = [axis.fixed for axis in header.axes]
    # A set may take its elements from a list of numbers. One string, as an attribute holds only 4,000.
    if header.typed is not None:
        attributes["typed"] = stored_text("\n".join(header.typed))
    for number, axis in enumerate(header.axes):
        if axis.elements is not None:
            attributes[f"elements_{number}"] = stored_texts(axis.elements)
