"""Read a simulation file of either kind."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from linsolve.errors import InputError
from linsolve.simulation.cmf_reader import read_cmf
from linsolve.simulation.cmf_statements import fill_parameters
from linsolve.simulation.experiment import read_experiment
from linsolve.simulation.include import refuse_details
from linsolve.simulation.overrides import Overrides, pairs_of
from linsolve.simulation.simulation import Simulation, is_command_file
from linsolve.simulation.write_yaml import simulation_to_yaml
from linsolve.simulation.yaml_reader import read_yaml
from linsolve.text import read_source
from tablo.source import Source

_ORDER = "The model comes first, as in: model.tab shocks.yaml"


def read_simulation(
    path: Path | str,
    overrides: Overrides | None = None,
    params: Mapping[str, object] | None = None,
    origin: Path = Path(),
) -> Simulation:
    """`overrides` maps dotted keys to values. A string is parsed as YAML, and None removes the key.
    `origin` is the folder of the file that any nodes among them came from."""
    refuse_model(Path(path), "a simulation")
    return _read(Path(path), read_source(path), pairs_of(overrides), params, origin, (), Path())


def refuse_model(path: Path, wanted: str) -> None:
    refuse_details(path)
    if path.suffix.lower() == ".tab":
        raise InputError(f"{path} is a model, where {wanted} is wanted", hint=_ORDER)


def refuse_simulation(path: Path) -> None:
    refuse_details(path)
    if is_command_file(path) or path.suffix.lower() in (".yaml", ".yml"):
        raise InputError(f"{path} is not a TABLO file, and a model is wanted here", hint=_ORDER)


def _read(
    path: Path,
    source: Source,
    overrides: Sequence[tuple[str, object]],
    params: Mapping[str, object] | None,
    origin: Path,
    more: Sequence[tuple[str, object]],
    home: Path,
) -> Simulation:
    found = _parse(home / path, source, [*overrides, *more], params, home / origin)
    return replace(found, recipe=partial(_read, path, source, [*overrides, *more], params, origin))


def _parse(
    path: Path, source: Source, overrides: Overrides, params: Mapping[str, object] | None, origin: Path
) -> Simulation:
    if not is_command_file(path):
        if params:
            hint = "Change its keys instead: with --set in a command, or with overrides in Python."
            raise InputError(f"{path} is not a command file, so it takes no parameters", hint=hint)
        return read_yaml(path, source, overrides, origin)
    if path.suffix.lower() == ".exp":
        given = read_experiment(path, fill_parameters(source, params or {}))
    else:
        given = read_cmf(path, source, params or {})
    if not overrides:
        return given
    changed = read_yaml(
        path, Source(f"{path} (as YAML)", simulation_to_yaml(given, path.parent)), overrides, origin
    )
    fallbacks = {binding.path: binding.fallback for binding in given.files}
    return replace(
        changed,
        files=tuple(
            replace(binding, fallback=fallbacks.get(binding.path, binding.fallback))
            for binding in changed.files
        ),
        moved=given.moved + changed.moved,
        rivals=given.rivals + changed.rivals,
        included=given.included + changed.included,
        notices=given.notices + changed.notices,
        warnings=given.warnings + changed.warnings,
    )
