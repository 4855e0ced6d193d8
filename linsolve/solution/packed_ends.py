"""The group /ends of a derived solution's file: one array of numbers, and an index to it in JSON.

A dataset for each header and coefficient would double the time that a sequence spends on writing.
"""

import json
import math
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from linsolve.data.header import Axis, Header
from linsolve.solution.record import Ends, Record, Result

_TEXTS = ("model_text", "extra_text")
_VALUES = ("updated_coefficients", "carried", "first_equilibrium")
_LEVELS = ("values", "initial", "final")
_HEADER_FACTS = ("name", "long_name", "coefficient", "by_name", "stored_as")


class _Packer:
    """Equal arrays are stored once, and so are equal texts and lists of names."""

    def __init__(self) -> None:
        self.offsets: dict[bytes, int] = {}
        self.size = 0
        self.texts: dict[str | tuple[str, ...], int] = {}

    def text(self, text: str | tuple[str, ...] | None) -> int | None:
        return None if text is None else self.texts.setdefault(text, len(self.texts))

    def array(self, values: np.ndarray | None) -> list[Any] | None:
        """Its type, its shape and where it is. One that is all NaN is nowhere."""
        if values is None:
            return None
        if values.dtype.kind == "U":
            return ["U", values.shape, self.text(tuple(values.ravel().tolist()))]
        if values.size and np.isnan(values).all():
            return [values.dtype.name, values.shape, None]
        key = np.asarray(values, dtype=np.float64).tobytes()
        if key not in self.offsets:
            self.offsets[key] = self.size
            self.size += values.size
        return [values.dtype.name, values.shape, self.offsets[key]]

    def header(self, header: Header) -> dict[str, Any]:
        return {key: getattr(header, key) for key in _HEADER_FACTS} | {
            "values": self.array(header.values),
            "axes": [(axis.set, self.text(axis.elements), axis.fixed) for axis in header.axes],
            "typed": self.text(header.typed),
        }

    def year(self, year: Record) -> dict[str, Any]:
        return {
            **{key: self.text(getattr(year, key)) for key in _TEXTS},
            **{key: {name: self.array(one) for name, one in getattr(year, key).items()} for key in _VALUES},
            "notices": self.text(year.notices),
            "timings": year.timings,
            "sets": {name: self.text(elements) for name, elements in year.sets.items()},
            "results": {
                name: [one.kind, one.sets, one.level, *(self.array(getattr(one, key)) for key in _LEVELS)]
                for name, one in year.results.items()
            },
            "data": {
                file: {key: self.header(header) for key, header in headers.items()}
                for file, headers in year.data.items()
            },
        }


def write_ends(group: h5py.Group, ends: Ends) -> None:
    packer = _Packer()
    index = {"before": packer.year(ends.before), "after": packer.year(ends.after), "texts": [*packer.texts]}
    group.attrs["kind"] = ends.kind
    group["index"] = json.dumps(index, separators=(",", ":"))
    group["numbers"] = np.frombuffer(b"".join(packer.offsets), dtype=np.float64)


class _Unpacker:
    def __init__(self, numbers: np.ndarray, texts: list[Any]) -> None:
        # The two years share these numbers.
        numbers.flags.writeable = False
        self.numbers = numbers
        self.texts: dict[int | None, Any] = {None: None}
        self.texts.update(enumerate(tuple(one) if isinstance(one, list) else one for one in texts))

    def array(self, entry: list[Any]) -> np.ndarray:
        kind, shape, place = entry
        if kind == "U":
            return np.array(self.texts[place], dtype=str).reshape(shape)
        if place is None:
            return np.broadcast_to(np.nan, shape)
        return self.numbers[place : place + math.prod(shape)].reshape(shape).astype(kind, copy=False)

    def header(self, entry: dict[str, Any]) -> Header:
        return Header(
            values=self.array(entry["values"]),
            axes=tuple(Axis(name, self.texts[elements], fixed) for name, elements, fixed in entry["axes"]),
            typed=self.texts[entry["typed"]],
            **{key: entry[key] for key in _HEADER_FACTS},
        )

    def result(self, name: str, entry: list[Any]) -> Result:
        kind, sets, level, stored, *levels = entry
        values = self.array(stored)
        initial, final = (one and self.array(one) for one in levels)
        exogenous, error = (np.broadcast_to(unknown, values.shape) for unknown in (False, np.nan))
        return Result(name, "", kind, tuple(sets), values, exogenous, error, None, level, initial, final)

    def year(self, entry: dict[str, Any], derived: Record) -> Record:
        parts: dict[str, Any] = {key: self.texts[entry[key]] for key in (*_TEXTS, "notices")}
        parts |= {key: {name: self.array(one) for name, one in entry[key].items()} for key in _VALUES}
        return Record(
            derived.description,
            derived.method,
            {name: self.texts[elements] for name, elements in entry["sets"].items()},
            {name: self.result(name, one) for name, one in entry["results"].items()},
            derived.accuracy,
            derived.equations,
            derived.passes,
            timings=entry["timings"],
            data={
                file: {key: self.header(header) for key, header in headers.items()}
                for file, headers in entry["data"].items()
            },
            **parts,
        )


def with_ends(derived: Record, group: h5py.Group) -> Record:
    index = json.loads(group["index"][()])
    unpacker = _Unpacker(group["numbers"][...], index["texts"])
    before, after = (unpacker.year(index[side], derived) for side in ("before", "after"))
    return replace(derived, ends=Ends(group.attrs["kind"], before, after))
