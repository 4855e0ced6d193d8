"""linsolve report"""

from pathlib import Path

import click

import linsolve
from linsolve.cli.grids import case_option, policy_option
from linsolve.cli.names import files_and_names, names_argument, variable_slices
from linsolve.cli.options import PATH
from linsolve.cli.terminal import say, tell_all
from linsolve.errors import InputError


@click.command()
@click.argument("file", type=PATH, metavar="FILE...")
@names_argument
@click.option("-o", "--output", type=PATH, metavar="OUT", required=True, help="An .html file.")
@policy_option
@case_option
def report(
    file: Path, names: tuple[str, ...], output: Path, policies: tuple[str, ...], cases: tuple[str, ...]
) -> None:
    """Write one self-contained HTML page in which to browse results.

    FILE is a solution (.h5 or .sl4), a link's results or a batch folder. Several solutions are set side by side.
    With NAMEs, the page has grids for only those variables, constraints, coefficients or slices of them.
    """
    from linsolve.batch_results.coefficients import with_coefficients
    from linsolve.explain.workings import RunWorkings
    from linsolve.solution.formats import is_link
    from linsolve.solution.linked import read_linked
    from linsolve.views.line_up import run_labels
    from linsolve.views.plot.folder import read_folder
    from linsolve.views.report.of_batch import batch_page
    from linsolve.views.report.of_link import link_page
    from linsolve.views.report.of_runs import runs_page
    from linsolve.views.report.of_solution import solution_page
    from linsolve.views.report.viewer import Request

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write a report as {output}", hint="Its name must end in .html.")
    others, names = files_and_names(names)
    request = Request(variable_slices(names), RunWorkings)
    if (policies or cases) and (others or not file.is_dir()):
        raise click.UsageError("--policy and --case are for the folder of a sequence of years.")
    if others:
        files = [file, *others]
        if odd := next((one for one in files if one.is_dir() or is_link(one)), None):
            raise InputError(
                f"{odd} is a {'folder' if odd.is_dir() else 'link'}, and only solutions can be set side by side",
                hint="Give it a report of its own.",
            )
        page = runs_page(
            dict(zip(run_labels(files), map(linsolve.read_solution, files), strict=True)), request
        )
    elif file.is_dir():
        folder = read_folder(file).choose(policies, cases)
        page = batch_page(folder, request, with_coefficients(folder, [one.name for one in request.names]))
    elif is_link(file):
        if names:
            raise InputError(f"{file} holds the results of a link, whose report takes no NAME")
        page = link_page(read_linked(file), file.name)
    else:
        page = solution_page(linsolve.read_solution(file), file.name, request)
    page.write(output)
    tell_all(page.left_out, page.warnings)
    say([f"Wrote {output}"])
