"""linsolve export"""

import os
from pathlib import Path
from typing import Any

import click

import linsolve
from linsolve.cli.grids import GridFlags, grid_options
from linsolve.cli.names import files_and_names, header_slices, names_argument, variable_slices
from linsolve.cli.options import PATH, refuse_for_link
from linsolve.cli.terminal import say, tell_all
from linsolve.errors import InputError

# An unknown extension means HAR, as modellers use .prm and .upd, but these promise something else.
_NOT_DATA = (".sl4", ".tab", ".cmf", ".sti", ".json", ".html", ".pdf", ".gdx", ".txt", ".parquet", ".nc")
_LEFT_OUT = {
    ".sl4": "each result's error estimate, the states of constraints, or the data",
    ".har": "subtotals, levels, error estimates or constraints",
}


@click.command()
@click.argument("file", type=PATH)
@names_argument
@click.option(
    "-o", "--output", type=PATH, metavar="OUT", required=True, help="Its extension picks the format."
)
@click.option(
    "--updated", metavar="NAME", help="Write a solution's updated data for this logical file instead."
)
@click.option(
    "--skip-unreadable", is_flag=True, help="Leave out, with a warning, headers that cannot be read."
)
@click.option("--grids", is_flag=True, help="Give each array a sheet of its own, as NAMEs do for a solution.")
@grid_options
def export(
    file: Path,
    names: tuple[str, ...],
    output: Path,
    updated: str | None,
    skip_unreadable: bool,
    grids: bool,
    **options: Any,
) -> None:
    """Convert a solution, a batch's folder, a link's results, a data file or a command file.

    NAMEs choose what to write, as for show. Name more files before them to set them side by side.

    \b
    A solution (.h5, .sl4)  to .h5, .sl4, .csv, .xlsx or .har
    A batch, or many files  to .csv or .xlsx
    A link's results (.h5)  to .h5, .csv or .xlsx
    A data file             to .har, .yaml, .csv, .xlsx or .h5
    A command file (.cmf)   to .yaml
    """
    from linsolve.solution.formats import is_link, is_solution

    flags, (others, names) = GridFlags(**options), files_and_names(names)
    batch, is_commands = (file / "batch.json").is_file(), file.suffix.lower() in (".cmf", ".exp")
    _check_output(output, [file / "summary.csv"] if batch else [file, *others])
    link, grids = is_link(file) and not others, bool(grids or flags.given or others or batch)
    if (link or is_commands) and (names or grids):
        raise click.UsageError(f"{file} is converted whole, so it takes no NAME and makes no grid.")
    if link:
        refuse_for_link(file, updated=updated, skip_unreadable=skip_unreadable)
        _export_link(file, output)
    elif updated is not None:
        if not is_solution(file):
            raise InputError(f"--updated needs a solution, and {file} is not one")
        if grids:
            raise click.UsageError(
                "--updated makes no grid. Name the coefficient instead, without --updated."
            )
        _export_updated(file, output, updated, names)
    elif grids or (names and output.suffix.lower() == ".xlsx" and is_solution(file)):
        _export_grids([file, *others], names, output, flags)
    elif is_solution(file) and names:
        _export_named(file, names, output)
    elif is_solution(file):
        _export_solution(file, output)
    elif is_commands:
        _export_commands(file, output)
    else:
        _export_data(file, output, skip_unreadable, names)
    say([f"Wrote {output}"])


def _export_grids(files: list[Path], names: tuple[str, ...], output: Path, flags: GridFlags) -> None:
    from linsolve.cli.gather import gather
    from linsolve.views.grids.arrange import Arrangement, arrange
    from linsolve.views.grids.write import write_wide_csv, write_workbook

    if (suffix := output.suffix.lower()) not in (".csv", ".xlsx"):
        raise InputError(f"cannot write grids, or runs side by side, to {output}", hint="Use .xlsx or .csv.")
    found = gather(files, names, flags, whole=True)
    layout = Arrangement(
        flags.columns, flags.rows, flags.sums, matrix=suffix == ".xlsx", difference=len(files) == 2
    )
    grids = arrange(found.parts, layout)
    if suffix == ".csv":
        write_wide_csv(output, grids)
    else:
        about = [row for run, facts in found.about.items() for row in (("From", run), *facts, ())]
        write_workbook(output, grids, about, found.warnings)
    tell_all(dict.fromkeys(note for part in found.parts for note in part.array.notes), found.warnings)


def _export_named(file: Path, names: tuple[str, ...], output: Path) -> None:
    from linsolve.cli.sources import Results
    from linsolve.solution.choose import only, with_coefficient
    from linsolve.solution.write_table import write_table
    from linsolve.views.contributions import left_out_of_export

    if (suffix := output.suffix.lower()) not in (".csv", ".har"):
        raise InputError(
            f"cannot write chosen results to {output}",
            hint="Use .xlsx, .csv or .har. A solution file is always whole, and takes no NAME.",
        )
    results, targets, notices = Results(linsolve.read_solution(file)), variable_slices(names), list[str]()
    solution = results.solution
    for name in dict.fromkeys(target.name for target in targets):
        array = results[name]
        notices += array.notes
        if suffix == ".har" and name not in results.solution:
            raise InputError(
                f"{name} is {array.kind}, and .har takes only variables", hint="Use .xlsx or .csv."
            )
        if not results.is_result(name):
            one = results.coefficients[name]
            solution = with_coefficient(
                solution, one.name, one.label, array.dimensions, one.before, one.after
            )
    if suffix == ".csv":
        write_table(solution, output, targets)
        notices += left_out_of_export(solution, targets)
    else:
        only(solution, targets).write(output)
        notices.append(f"{output} does not hold {_LEFT_OUT[suffix]}.")
    tell_all(dict.fromkeys(notices), results.warnings)


def _check_output(output: Path, inputs: list[Path]) -> None:
    from linsolve.data.formats import overlap

    for path in inputs:
        if os.path.exists(path) and overlap(output, path):
            raise InputError(f"{output} is an input, or holds part of one", hint="Choose another name.")
    if os.path.exists(output) and not (output.is_file() or output.is_dir()):
        raise InputError(f"cannot write {output}: it is not an ordinary file")


def _check_data_format(output: Path) -> None:
    if (suffix := output.suffix.lower()) in _NOT_DATA:
        raise InputError(f"cannot write data as {suffix}", hint="Use one of .har, .yaml, .csv, .xlsx, .h5.")


def _export_data(file: Path, output: Path, skip_unreadable: bool, names: tuple[str, ...]) -> None:
    from linsolve.data import read_headers, write_headers
    from linsolve.data.formats import takes, writable
    from linsolve.data.header import unreadable
    from linsolve.views.tables import chosen_headers

    _check_data_format(output)
    headers, warnings = chosen_headers(read_headers(file), header_slices(names)), list[str]()
    for item in unreadable(headers):
        if not (skip_unreadable or item.aside or takes(output, item)):
            hint = f"{item.error.hint}\nTo export the rest without {item.name}, add --skip-unreadable."
            raise InputError(item.error.message, item.error.span, hint.strip())
    write_headers(output, writable(output, headers, warnings.append))
    tell_all((), warnings)


def _export_solution(file: Path, output: Path) -> None:
    from linsolve.solution.derived import meaning
    from linsolve.solution.formats import SUFFIXES

    suffix = output.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"cannot write a solution as {suffix or 'a folder, or with no extension'}",
            hint=f"Use one of {', '.join(SUFFIXES)}. For the solution's data, add --updated NAME.",
        )
    solution = linsolve.read_solution(file)
    solution.write(output)
    notices = list(solution.notices) if file.suffix.lower() == ".sl4" else []
    if suffix in _LEFT_OUT:
        notices.append(f"{output} does not hold {_LEFT_OUT[suffix]}.")
    tell_all([*meaning(solution), *notices], solution.warnings)


def _export_link(file: Path, output: Path) -> None:
    from linsolve.solution.linked import read_linked

    linked = read_linked(file)
    linked.write(output)
    tell_all((), linked.warnings)


def _export_updated(file: Path, output: Path, name: str, names: tuple[str, ...]) -> None:
    from linsolve.data import write_headers
    from linsolve.views.tables import chosen_headers

    _check_data_format(output)
    solution = linsolve.read_solution(file)
    files = {key.lower(): key for key in solution.data | solution.updated}
    if not files:
        raise InputError(
            f"{file} holds no data", hint="An SL4 file never does. Name an updated file in the run."
        )
    if name.lower() not in files:
        raise InputError(f"{file} has no logical file {name}", hint=f"It has: {', '.join(files.values())}.")
    key = files[name.lower()]
    headers = solution.data.get(key, {}) | solution.updated.get(key, {})
    write_headers(output, chosen_headers(headers, header_slices(names)))
    tell_all([] if names else [f"{output} holds only the headers that the model read."], solution.warnings)


def _export_commands(file: Path, output: Path) -> None:
    from linsolve.atomic import replacing
    from linsolve.simulation.write_yaml import simulation_to_yaml

    if output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError("a command file converts only to .yaml", hint=f"Name it {output.stem}.yaml.")
    simulation = linsolve.load_simulation(file)
    sources = [array.path for array in simulation.arrays]
    _check_output(output, [*sources, *(data.path for data in simulation.files)])
    text = simulation_to_yaml(simulation, output.parent)
    with replacing(output) as temporary:
        temporary.write_text(text, encoding="utf-8")
    tell_all(simulation.notices, simulation.warnings)
