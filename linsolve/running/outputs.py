"""Find out before a long run, not after it, that its outputs cannot be written."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from linsolve.atomic import require_writable
from linsolve.data.formats import FORMATS, overlap
from linsolve.database.inputs import bind
from linsolve.errors import InputError
from linsolve.file_names import folded, length_advice, require_valid_name
from linsolve.simulation.simulation import Simulation
from tablo.source import Span
from tablo.tree.model import Model
from tablo.tree.statements import Display

_OTHER_FORMATS = {".har", ".csv", ".xlsx", ".yaml", ".yml", ".json", ".html", ".tab", ".cmf", ".sti"}
# The last item says whether the path may be a folder, of CSV files.
Output = tuple[Path, str, Span | None, bool]


def check_outputs(model: Model, simulation: Simulation, solutions: Sequence[Path] = ()) -> None:
    """Refuse before solving what could not, or must not, be written after it."""
    taken = _inputs(model, simulation)
    for path, role, span, holds_headers in [
        *_outputs(model, simulation),
        *((one, "the solution", None, False) for one in solutions),
    ]:
        # First, as Windows cannot compare a device with a file.
        require_valid_name(path)
        for other, other_role in taken:
            if overlap(path, other):
                raise InputError(f"{role} would overwrite {path}, {other_role}", span, _advice(path, other))
        _check_writable(
            path, span, holds_headers and path.suffix.lower() not in FORMATS and os.path.isdir(path)
        )
        taken.append((path, role))
    for path in solutions:
        if path.suffix.lower() in _OTHER_FORMATS:
            raise InputError(
                f"cannot write the solution as {path.suffix}: solution files are HDF5 or SL4",
                hint=f"Name it {path.with_suffix('.h5')}, and convert that with linsolve export.",
            )


def _inputs(model: Model, simulation: Simulation) -> list[tuple[Path, str]]:
    own = [
        (Path(model.source.name), "the model"),
        (simulation.path, "the simulation file"),
        (simulation.sti, "the stored-input file"),
    ]
    taken = [(path, role) for path, role in own if isinstance(path, Path) and os.path.exists(path)]
    for name, binding in bind(model, simulation.files).items():
        if not model.files[name].new:
            taken.append((binding.path, f"the data file {name}"))
    taken += [(path, "an included file") for path in simulation.included if path != simulation.save_closure]
    return taken + [
        (array.path, "a file of shocks, or of data for the closure") for array in simulation.arrays
    ]


def _outputs(model: Model, simulation: Simulation) -> Iterator[Output]:
    files = bind(model, simulation.bindings)
    for name, binding in bind(model, simulation.updated).items():
        if not model.files[name].for_updates and (name not in files or model.files[name].new):
            raise InputError(
                f"{name} is not an input file of this simulation, so it has no updated version", binding.span
            )
        yield binding.path, f"the updated file {name}", binding.span, not model.files[name].text
    for name, binding in files.items():
        if model.files[name].new and simulation.writes:
            yield binding.path, f"the output file {name}", binding.span, not model.files[name].text
    if simulation.display and any(isinstance(s, Display) for s in model.statements + model.postsim):
        yield simulation.display, "the display file", None, False
    for path, role in ((simulation.log, "the log"), (simulation.save_closure, "the saved closure")):
        if path:
            yield path, role, None, False


def _advice(path: Path, other: Path) -> str:
    if path.name != other.name and folded(path) == folded(other):
        return f"On Windows, {path.name!r} and {other.name!r} are one file. Choose another name."
    return "Choose another name."


def _check_writable(path: Path, span: Span | None, folder: bool) -> None:
    try:
        if os.path.exists(path) and not (folder or path.is_file()):
            what = "a folder" if path.is_dir() else "not an ordinary file"
            raise InputError(f"cannot write {path}: it is {what}")
        if not os.path.isdir(path.parent):
            message = f"cannot write {path}: there is no folder {path.parent}"
            raise InputError(message, hint=length_advice(path.parent))
        for file in _csv_files(path) if folder else [path]:
            require_writable(file)
    except InputError as error:
        raise type(error)(error.message, span, error.hint) from error


def _csv_files(folder: Path) -> list[Path]:
    from linsolve.data.csv_format import files_in

    return files_in(folder) or [folder / "HEADER.csv"]
