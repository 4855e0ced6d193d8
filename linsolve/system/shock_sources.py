"""Lay an array of shocks, from a file, a coefficient or a list, over the components that it is for."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from linsolve.data import read_headers
from linsolve.data.formats import FORMATS, HAR, format_of
from linsolve.data.header import Axis, Header, name_lone_table
from linsolve.data.text_format import read_text_arrays
from linsolve.database.fit import Fitter, has_shape
from linsolve.database.program import Program
from linsolve.database.sets import ElementSet, listing, shape_of, size_of
from linsolve.errors import InputError
from linsolve.simulation.cmf_shocks import ONE_FOR_ALL
from linsolve.simulation.periods import date_of, identity, require_dated
from linsolve.simulation.simulation import FromCoefficient, FromFile, LabelledArray, ListedValues, Shock
from linsolve.system.select import Components, Selector
from linsolve.text import read_bytes
from tablo.source import suggest

# The length of the first record, in either byte order, or Lahey's mark.
_HAR_OPENINGS = (b"\x04\0\0\0", b"\0\0\0\x04", b"\xfd")
_PART = "Give a value for every component, or shock a smaller slice."
Source = ListedValues | LabelledArray | FromFile | FromCoefficient


class ShockSources:
    def __init__(self, program: Program, selector: Selector) -> None:
        self.program, self.selector, self.layout = program, selector, selector.layout

    def values(self, shock: Shock, source: Source, selection: Components, chosen: np.ndarray) -> np.ndarray:
        """A number for each of the selection's components that is `chosen`."""
        header, origin = self._array(shock, source)
        strictness = self.program.simulation.check_elements
        fitter = Fitter(origin, str(shock.target), shock.span, strictness, self.program.messages)
        block, positions = self.layout[selection.variable.name], selection.flat[chosen]
        fits_slice = chosen.all() and not shock.target.components and has_shape(header, selection.sets)
        # Whether the array covers more than is shocked. A list must say so itself.
        whole = shock.select or (
            not isinstance(source, ListedValues)
            and chosen.all()
            and not fits_slice
            and has_shape(header, block.sets)
        )
        sets = block.sets if whole else selection.sets
        count = size_of(sets) if whole else positions.size
        is_vector = not header.is_text and sum(size != 1 for size in header.values.shape) <= 1
        if not whole and not chosen.all() and header.values.size == chosen.size:
            raise self.endogenous(shock, selection.flat[~chosen])
        by_number = not whole and (shock.target.components or not chosen.all())
        unlabelled = not any(axis.elements for axis in header.axes)
        if is_vector and ((by_number and not header.by_name) or (unlabelled and not has_shape(header, sets))):
            cells = self._in_order(shock, source, header, origin, count, sets)
        elif by_number and header.by_name and not shock.target.components:
            cells = self._for_chosen(fitter, header, selection, chosen)
        elif by_number:
            message = f"{origin} is not a plain list of the {count:,} numbers that {shock.target} needs"
            raise InputError(
                message, shock.span, "To take them from an array of the whole variable, select from it."
            )
        else:
            try:
                cells = fitter.cells(header, sets).ravel("F")
            except InputError as error:
                short = header.by_name and header.values.size < count
                raise InputError(
                    error.message, error.span, f"{error.hint}\n{_PART * short}".strip()
                ) from None
        cells = cells[positions - block.start] if whole else cells
        values = np.asarray(header.values.ravel("F")[cells], dtype=float)
        if (bad := positions[~np.isfinite(values)]).size:
            raise InputError(f"{origin} holds no finite number for {self.layout.names(bad)}", shock.span)
        return values

    @staticmethod
    def _for_chosen(fitter: Fitter, header: Header, selection: Components, chosen: np.ndarray) -> np.ndarray:
        """A table with labels, for a variable that is partly exogenous, covers just the exogenous block."""
        grid = chosen.reshape(shape_of(selection.sets), order="F")
        kept = [np.unique(along) for along in np.nonzero(grid)]
        if not grid[np.ix_(*kept)].all():
            message = (
                f"the exogenous components of {fitter.name} are no block that {fitter.origin} could cover"
            )
            raise InputError(message, fitter.span, "Shock each exogenous slice by itself.")
        sets = [
            ElementSet(f"the exogenous part of {one.name}", [one.elements[k] for k in places])
            if len(places) < len(one)
            else one
            for one, places in zip(selection.sets, kept, strict=True)
        ]
        return fitter.cells(header, sets).ravel("F")

    def endogenous(self, shock: Shock, positions: np.ndarray) -> InputError:
        return InputError(
            f"cannot shock {self.layout.names(positions)}: endogenous in this closure",
            shock.span,
            "Only exogenous components can be shocked. Swap them in, or shock a smaller slice.",
        )

    def _in_order(
        self,
        shock: Shock,
        source: Source,
        header: Header,
        origin: str,
        count: int,
        sets: Sequence[ElementSet],
    ) -> np.ndarray:
        if (size := header.values.size) != count:
            wanted = f"selecting from all of {shock.target.name}" if shock.select else str(shock.target)
            message = f"{wanted} needs {count:,} number{'s' * (count != 1)}, but {origin} has {size:,}"
            raise InputError(message, shock.span, _one_for_all(shock, source) if size == 1 else "")
        if isinstance(source, FromFile) and sum(n > 1 for n in shape_of(sets)) > 1:
            self.program.messages.warn(
                f"{origin} is a plain list. It was laid over {shock.target} with the first index varying fastest."
            )
        return np.arange(count)

    def _array(self, shock: Shock, source: Source) -> tuple[Header, str]:
        if isinstance(source, ListedValues):
            return Header("", np.array(source.values)), "the list"
        if isinstance(source, LabelledArray):
            return source.header, f"the table of shocks to {shock.target}"
        if isinstance(source, FromCoefficient):
            sets, values = self.selector.coefficient(source.part)
            axes = tuple(Axis(one.name, one.elements) for one in sets)
            return Header("", values, axes), f"coefficient {source.part}"
        require_dated(source)
        try:
            header, origin = self._from_file(source)
            return _sliced(header, origin, source.element), origin
        except InputError as error:
            raise InputError(error.message, error.span or shock.span, error.hint) from None

    def _from_file(self, source: FromFile) -> tuple[Header, str]:
        self.program.inputs.others.append(source.path)
        if _is_text(source.path):
            arrays = read_text_arrays(source.path)
            if source.header is None:
                if len(arrays) != 1:
                    raise InputError(f"{source.path} holds {len(arrays)} arrays, where a shock needs one")
                return arrays[0], str(source.path)
            headers = {array.name.strip().upper(): array for array in arrays if array.name}
        else:
            headers = name_lone_table(read_headers(source.path), self._asked(source))
        key = (source.header or "").upper() or (next(iter(headers)) if len(headers) == 1 else "")
        if key not in headers:
            problem = f'has no header "{source.header}"' if key else "needs a header to be named"
            hint = f"{suggest(key, headers)} It holds {listing(list(headers), most=20) or 'nothing'}.".strip()
            if key and len(headers) == 1 and next(iter(headers.values())).lone:
                hint += " Its one table cannot stand for several headers."
            raise InputError(f"{source.path} {problem}", hint=hint)
        return headers[key], f'header "{key}" of {source.path}'

    def _asked(self, source: FromFile) -> list[str]:
        """The headers that the shocks, the closure and the model ask of this source's file."""
        inputs, arrays = self.program.inputs, (source, *self.program.simulation.arrays)
        askers = {(array.path, array.header or "") for array in arrays}
        askers |= {
            (one.path, name) for file, one in inputs.bindings.items() for name in inputs.used.get(file, ())
        }
        return [name for path, name in askers if os.path.realpath(path) == os.path.realpath(source.path)]


def _one_for_all(shock: Shock, source: Source) -> str:
    """How to spread one number over the components. A closure's test of data comes here too, and is no shock."""
    if shock.target.where:
        return "The test needs a number for each component."
    if not isinstance(source, ListedValues):
        return ONE_FOR_ALL
    if shock.span and Path(shock.span.source.name).suffix.lower() in (".yaml", ".yml"):
        return "To give each component the same shock, write the number alone."
    return "To give each component the same shock, write uniform before it."


def _is_text(path: Path) -> bool:
    unknown = path.suffix.lower() not in FORMATS and format_of(path) is HAR
    return unknown and not read_bytes(path).startswith(_HAR_OPENINGS)


def _sliced(header: Header, origin: str, element: str | None) -> Header:
    if element is None:
        return header
    labels = (header.axes[-1].elements if header.axes else None) or ()
    found = [k for k, label in enumerate(labels) if label.lower() == element.lower()]
    found = found or [k for k, label in enumerate(labels) if _same_period(label, element)]
    if not found:
        hint = f"Its elements are {listing(labels)}." if labels else "It has no labels."
        raise InputError(f'the last dimension of {origin} has no element "{element}"', hint=hint)
    if len({labels[k].lower() for k in found}) > 1:
        raise InputError(f'in {origin}, "{element}" could be {" or ".join(labels[k] for k in found)}')
    return replace(header, values=header.values[..., found[0]], axes=header.axes[:-1])


def _same_period(label: str, element: str) -> bool:
    """Y2030 finds 2030, and M2030m1 finds M2030m01. Two different letters may mean different series."""
    one, other = date_of(label), date_of(element)
    if not one or not other or len({one.prefix.lower(), other.prefix.lower()} - {""}) > 1:
        return False
    return identity(label) == identity(element)
