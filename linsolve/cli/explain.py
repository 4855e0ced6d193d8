"""linsolve explain"""

from pathlib import Path

import click

import linsolve
from linsolve.cli.names import variable_slices
from linsolve.cli.options import PATH, refuse_link
from linsolve.cli.terminal import say, tell_all


@click.command()
@click.argument("file", type=PATH, metavar="SOLUTION")
@click.argument("equation")
@click.option("--by-element", is_flag=True, help="Break each SUM down by element, the largest first.")
@click.option(
    "--updated", is_flag=True, help="Take coefficients from the updated data, not the starting data."
)
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help="Show at most N components, and N elements of each SUM. Default: 5 and 10.",
)
def explain(file: Path, equation: str, by_element: bool, updated: bool, top: int | None) -> None:
    """Print the value of each term of an equation, and of the coefficients in them.

    EQUATION is an equation, a complementarity or a slice of one, such as "E_pds(food,eu)". A variable
    stands for the equation E_ + its name; if there is none, the equations that hold it are listed.
    SOLUTION is an .h5 file. The model and data files are not needed.
    """
    from linsolve.explain.explanation import explain as explanation

    if len(targets := variable_slices((equation,))) != 1:
        raise click.UsageError("Give one EQUATION.")
    if file.suffix.lower() == ".sl4":
        raise linsolve.InputError(
            f"{file} is an SL4 file, which does not hold the data that give the coefficients",
            hint="Run the simulation with linsolve run, and explain the .h5 file that it writes.",
        )
    if file.is_dir():
        raise linsolve.InputError(
            f"{file} is a folder", hint="For a batch, name the .h5 file of one of its runs or years."
        )
    refuse_link(file, "explain")
    solution = linsolve.read_solution(file)
    say(explanation(solution, targets[0], updated, by_element, top))
    tell_all((), solution.warnings)
