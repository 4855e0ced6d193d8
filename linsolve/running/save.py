"""Save a run's new files, updated files and displays."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from linsolve.atomic import replacing, together
from linsolve.data import write_headers
from linsolve.data.formats import HAR, format_of, writable
from linsolve.data.har_records import LABEL_WIDTH
from linsolve.data.header import Axis, Header, Headers
from linsolve.data.labelled_text import write_gams, write_labelled
from linsolve.data.text_format import write_text_arrays
from linsolve.database.fit import har_labels
from linsolve.database.inputs import bind
from linsolve.database.program import Program
from linsolve.database.sets import ElementSet, component_name, listing
from linsolve.progress import Messages
from linsolve.system.closure import closure_text
from linsolve.system.state import Experiment
from linsolve.text import gempack_encoding
from tablo.tree.statements import File


@together()
def save_files(program: Program, updated: dict[str, Headers], experiment: Experiment) -> None:
    model, simulation, inputs, writes = program.model, program.simulation, program.inputs, program.writes
    for name, binding in bind(model, simulation.updated).items():
        before = {} if model.files[name].for_updates else inputs.headers(name, binding.span)
        if before and not updated.get(name):
            program.messages.warn(
                f"Nothing that the model reads from file {name} is updated, so {binding.path.name} holds the "
                "starting data. Only what is read into a levels variable, or a coefficient with an Update, changes."
            )
        _save(model.files[name], binding.path, before | updated.get(name, {}), program.messages)
    for name, headers in writes.finished().items():
        _save(model.files[name], inputs.bindings[name].path, headers, program.messages)
    if simulation.save_closure:
        closure = closure_text(experiment.variables, experiment.exogenous)
        with replacing(simulation.save_closure) as temporary:
            temporary.write_text(closure, encoding=gempack_encoding(closure))
    for header in writes.terminal:
        program.messages.notice(listing(list(_described(header))[1:], most=20))
    if writes.shown and simulation.display:
        with replacing(simulation.display) as temporary:
            blocks = ("\n".join(_described(header)) for header in writes.shown)
            temporary.write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
    elif writes.shown:
        program.messages.notice("Display statements were skipped: the simulation names no display file.")


def _save(file: File, path: Path, headers: Headers, messages: Messages) -> None:
    headers = writable(path, headers, messages.warn)
    if not headers:
        messages.notice(f"Nothing was written to file {file.name}.")
    elif file.order == "sse":
        write_labelled(path, headers.values(), file.separator)
    elif file.order == "gams":
        write_gams(path, headers.values())
    elif file.text:
        write_text_arrays(path, headers.values(), file.order, file.separator)
    elif format_of(path) is HAR:
        write_headers(path, {key: _shortened(header, path, messages) for key, header in headers.items()})
    else:
        write_headers(path, headers)


def _shortened(header: Header, path: Path, messages: Messages) -> Header:
    """A long label, as in a product of sets, is no reason to lose a run."""
    if (axes := tuple(_short_axis(axis) for axis in header.axes)) == header.axes:
        return header
    changed = next(old.set for old, new in zip(header.axes, axes, strict=True) if old != new)
    text = f"HAR files hold labels of {LABEL_WIDTH} characters, so some of set {changed} were cut in {path.name}."
    messages.notice(text, topic=(path, "labels"))
    return replace(header, axes=axes)


def _short_axis(axis: Axis) -> Axis:
    return replace(axis, set=axis.set[:LABEL_WIDTH], elements=axis.elements and har_labels(axis.elements))


def _described(header: Header) -> Iterator[str]:
    yield f"{header.coefficient}  {header.long_name}".rstrip()
    numbered = [ElementSet("", map(str, range(1, size + 1))) for size in header.values.shape]
    sets = [ElementSet(axis.set, axis.elements or ()) for axis in header.axes] or numbered
    for flat, value in enumerate(np.ravel(header.values, "F").tolist()):
        yield f"{component_name(header.coefficient, sets, flat)} = {value if header.is_text else format(value, '.8g')}"
