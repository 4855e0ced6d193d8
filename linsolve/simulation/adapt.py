"""Bring a model and a simulation together: extra statements, the stored-input file, and files found elsewhere."""

import filecmp
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from linsolve.errors import InputError
from linsolve.memo import Memo
from linsolve.simulation.simulation import FileBinding, Simulation, Slice, is_command_file
from linsolve.simulation.stored_input import StoredCondensation, StoredSubstitute, read_condensation
from linsolve.simulation.windows_paths import Finder, entry
from linsolve.text import read_source
from tablo.read.fragments import extend
from tablo.source import Source, Span, suggest
from tablo.tree.model import Model
from tablo.tree.statements import Omit, Statement, Substitute


def adapt(model: Model, simulation: Simulation, memo: Memo | None = None) -> tuple[Model, Simulation]:
    memo = memo or Memo()
    if simulation.tablo:
        model = memo.call(extended, model, simulation.tablo.name, simulation.tablo.text)
    return _condensed(model, _with_moves(model, use_fallbacks(model, simulation)), memo)


def extended(model: Model, name: str, text: str) -> Model:
    return extend(model, Span(Source(name, text), 0, len(text)))


def find_model(simulation: Simulation) -> Path:
    """The model that a simulation names or, for a command file that names none, the one beside it."""
    if simulation.model and os.path.exists(simulation.model):
        return simulation.model
    path = simulation.path or Path()
    beside = _models_in(path.parent) or _models_in(Path())
    if not simulation.model and is_command_file(path):
        namesakes = [one for one in beside if one.stem.lower() == path.stem.lower()]
        if len(candidates := namesakes or beside) == 1:
            return candidates[0]
    problem = (
        f"cannot find {simulation.model}, the model of {path}"
        if simulation.model
        else f"{path} names no model"
    )
    example = beside[0] if len(beside) == 1 else "MODEL.tab"
    raise InputError(problem, hint=f"Give the model before the simulation: {example} {path}")


def _models_in(folder: Path) -> list[Path]:
    return sorted(one for one in folder.glob("*") if one.suffix.lower() == ".tab")


def use_fallbacks(model: Model, simulation: Simulation) -> Simulation:
    """Settle the path of each file, now that the model says which are inputs and gives some paths itself."""
    new, finder = _new_files(model), Finder(Path(model.source.name).parent)
    files = [
        replace(one, path=one.path if one.name.lower() in new else one.fallback or one.path, fallback=None)
        for one in simulation.files
    ]
    given = {one.name.lower() for one in simulation.bindings}
    for name, file in model.files.items():
        if file.path and name.lower() not in given:
            path = (finder.output if file.new else finder.input)(file.path, file.span)
            files.append(FileBinding(name, path, span=file.span))
    return replace(
        simulation,
        files=tuple(files),
        moved=(*simulation.moved, *finder.moved.items()),
        rivals=(*simulation.rivals, *finder.rivals.items()),
    )


def _new_files(model: Model) -> set[str]:
    return {name.lower() for name, file in model.files.items() if file.new}


def _with_moves(model: Model, simulation: Simulation) -> Simulation:
    new = _new_files(model)
    written = {one.path for one in simulation.updated} | {
        one.path for one in simulation.files if one.name.lower() in new
    }
    read = {Path(model.source.name), *simulation.included, *(array.path for array in simulation.arrays)}
    read |= {one.path for one in simulation.files if one.name.lower() not in new}
    used = read | written | {simulation.display}
    moves = tuple(f"Used {path} in place of {typed}." for path, typed in simulation.moved if path in used)
    if is_command_file(simulation.path) and not simulation.model:
        moves = (f"The command file names no model; used {model.source.name}.", *moves)
    doubts = []
    for path, other in simulation.rivals:
        if path in written:
            doubts.append(
                f"{path} is written, and {other} is left as it was. GEMPACK would replace the second."
            )
        elif path in read and not (
            other.is_file() and path.is_file() and filecmp.cmp(path, other, shallow=False)
        ):
            doubts.append(
                f"{path} was read, but {other} differs from it, and GEMPACK would read that. Remove one."
            )
    return replace(simulation, notices=moves + simulation.notices, warnings=(*doubts, *simulation.warnings))


def _condensed(model: Model, simulation: Simulation, memo: Memo) -> tuple[Model, Simulation]:
    path = simulation.sti or simulation.sti_beside or default_sti(Path(model.source.name))
    if not isinstance(path, Path):
        return model, simulation
    binding = simulation.sti is not None or is_command_file(simulation.path)
    source = read_source(path)
    condensation, simulation = read_condensation(source), replace(simulation, sti=path)
    if "acd" in condensation.options:
        warning = f"Option ACD of {path} is not supported. Results of few steps may differ from GEMPACK's."
        simulation = replace(simulation, warnings=(*simulation.warnings, warning))
    if not binding:
        return model, _listing_omissions(model, simulation, condensation)
    model = memo.get(
        (StoredCondensation, model, source.text), partial(_with_condensation, model, condensation)
    )
    return model, _noting(simulation, len(condensation.omitted))


def _with_condensation(model: Model, condensation: StoredCondensation) -> Model:
    kept = model.statements
    if "ict" in condensation.options:
        kept = tuple(statement for statement in kept if not isinstance(statement, Omit | Substitute))
    return replace(model, statements=kept + _statements(model, condensation))


def default_sti(model: Path) -> Path | None:
    path = entry(model.parent, f"{model.stem}.sti")
    return path if os.path.isfile(model) and os.path.isfile(path) else None


def _listing_omissions(model: Model, simulation: Simulation, condensation: StoredCondensation) -> Simulation:
    """A YAML file that does not ask for the condensation may leave its omissions out, and is not bound by it."""
    linear = _linear_names(model)
    named = {linear.get(part.name.lower()) for part in simulation.exogenous + simulation.endogenous} | {None}
    more = tuple(
        Slice(s.text, span=s) for s in condensation.omitted if linear.get(s.text.lower()) not in named
    )
    return _noting(replace(simulation, exogenous=simulation.exogenous + more), len(more))


def _noting(simulation: Simulation, count: int) -> Simulation:
    notice = f"{simulation.sti} omits {count} variable{'s' * (count > 1)}, taken as exogenous."
    return replace(simulation, notices=(*simulation.notices, notice)) if count else simulation


def _linear_names(model: Model) -> dict[str, str]:
    names = {name.lower(): name for name in model.variables}
    return names | {name.lower(): level.linear for name, level in model.levels.items()}


def _statements(model: Model, condensation: StoredCondensation) -> tuple[Statement, ...]:
    known = {"variable": _linear_names(model), "equation": {name.lower(): name for name in model.equations}}
    gone: set[tuple[str, str]] = set()

    def take(kind: str, answer: Span) -> str:
        if (name := known[kind].get(answer.text.lower())) is None:
            hint = f"{suggest(answer.text, known[kind].values())} To leave this file unread, give --sti no."
            raise InputError(f"the model has no {kind} {answer.text}", answer, hint.strip())
        if (kind, name) in gone:
            raise InputError(f"{kind} {name} is condensed out twice", answer)
        gone.add((kind, name))
        return name

    omissions = (Omit((take("variable", answer),), span=answer) for answer in condensation.omitted)
    substitutions = (
        StoredSubstitute(take("variable", variable), take("equation", equation), span=variable)
        for variable, equation in condensation.substituted
    )
    return (*omissions, *substitutions)
