"""linsolve run"""

import json
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import linsolve
from linsolve.cli.options import PATH, is_simulation, load_run, param_option, set_option, sti_option
from linsolve.cli.progress_bar import progress_bar
from linsolve.cli.terminal import printable, say, tell_all

if TYPE_CHECKING:
    from linsolve.progress import Progress
    from linsolve.simulation import Simulation


@click.command()
@click.argument("model", type=PATH)
@click.argument("simulation", type=PATH, required=False)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    help="An .h5 or .sl4 file. Default: the simulation's solution file, or else its stem + .h5, here.",
)
@set_option
@param_option
@sti_option
@click.option("--threads", type=click.IntRange(1), metavar="N", help="Use at most N cores. Default: all.")
@click.option(
    "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Solve a tree's scenarios in N processes."
)
@click.option("--scheduler", metavar="ADDRESS", help="Solve them on this Dask cluster, which you must trust.")
@click.option("--quiet", is_flag=True, help="No progress and no notices. Warnings still appear.")
@click.option("--verbose", is_flag=True, help="Print each attempt and its iterations on stderr.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, for scripts.")
def run(
    model: Path,
    simulation: Path | None,
    output: Path | None,
    overrides: dict[str, str],
    params: dict[str, str],
    sti: Path | None,
    threads: int | None,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
    verbose: bool,
    as_json: bool,
) -> None:
    """Solve a simulation and write its solution file.

    SIMULATION is a YAML or command file. One that names its model needs no MODEL: linsolve run sim.cmf
    """
    if not simulation and not is_simulation(model):
        raise click.UsageError("Missing argument 'SIMULATION'.")
    started, loaded = time.perf_counter(), None
    try:
        model, loaded = load_run(model if simulation else None, simulation or model, overrides, params, sti)
        cores = {"threads": threads, "jobs": jobs, "scheduler": scheduler}
        solution, written = _solve(model, loaded, output, cores, quiet, verbose, started)
    except linsolve.LinsolveError as error:
        if as_json:
            status = "bad input" if isinstance(error, linsolve.InputError) else "not solved"
            say([json.dumps({"status": status, "error": str(error)}, indent=2)])
        # Bad input may be that the log would overwrite an input, and no input is called .log.
        if loaded and loaded.log and (error.exit_status == 1 or loaded.log.suffix.lower() == ".log"):
            with suppress(linsolve.InputError):
                _log(loaded, [f"error: {error}"])
        raise

    from linsolve.views.summary import summary_lines, summary_record

    try:
        if as_json:
            say([json.dumps(summary_record(solution, *written), indent=2)])
        else:
            say(summary_lines(solution, *written))
    finally:
        # Last, where they cannot scroll away, and even if nobody is reading stdout.
        # A terminal has just shown the warnings, in the summary.
        shown = not as_json and sys.stdout.isatty() and sys.stderr.isatty()
        tell_all(() if quiet else solution.notices, () if shown else solution.warnings)
    solution.accuracy.require_figures()


def _solve(
    path: Path,
    simulation: "Simulation",
    output: Path | None,
    cores: dict[str, Any],
    quiet: bool,
    verbose: bool,
    started: float,
) -> "tuple[linsolve.Solution, list[Path]]":
    from linsolve.api import check_solution_files
    from linsolve.atomic import together
    from linsolve.views.summary import summary_lines

    model = linsolve.load_model(path)
    outputs = (
        [output] if output else _solution_files(simulation) if model.variables and simulation.solve else []
    )
    check_solution_files(model, simulation, outputs)
    with progress_bar(wanted=not (quiet or verbose)) as bar, together():
        solution = linsolve.solve(model, simulation, progress=_print_detail if verbose else bar, **cores)
        moves = [f"Used {one} in place of {typed}." for one, typed in simulation.moved if one in outputs]
        solution = _timed(replace(solution, notices=(*moves, *solution.notices)), "load", started)
        for one in outputs:
            solution.write(one)
        said = [f"notice: {text}" for text in solution.notices]
        _log(simulation, chain(summary_lines(solution, *outputs), ["", *said]))
    return _timed(solution, "write", started), outputs


def _print_detail(progress: "Progress") -> None:
    if progress.detail:
        click.echo(printable(progress.detail), err=True)


def _log(simulation: "Simulation", lines: Iterable[str]) -> None:
    from linsolve.atomic import replacing

    if simulation.log:
        with replacing(simulation.log) as temporary:
            temporary.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def _solution_files(simulation: "Simulation") -> list[Path]:
    from linsolve.atomic import can_write_in
    from linsolve.simulation.simulation import is_command_file
    from linsolve.simulation.windows_paths import entry

    if (named := simulation.solution) is None:
        path = simulation.path or Path()
        if not is_command_file(path):
            return [Path(f"{path.stem}.h5")]
        folder = path.parent if can_write_in(path.parent) else Path()
        return [Path(f"{path.stem}.h5"), entry(folder, f"{path.stem}.sl4")]
    stem = named.stem if named.suffix.lower() in (".h5", ".sl4") else named.name
    return [entry(named.parent, stem + suffix) for suffix in (".h5", ".sl4")]


def _timed(solution: "linsolve.Solution", phase: str, started: float) -> "linsolve.Solution":
    """Give to `phase` the time since `started` that no other phase has counted."""
    phases, total = dict(solution.timings), time.perf_counter() - started
    counted = phases.pop("total", 0.0)
    return replace(solution, timings=phases | {phase: total - counted, "total": total})
