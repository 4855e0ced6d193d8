"""linsolve link"""

import json
import sys
import time
from pathlib import Path

import click

import linsolve
from linsolve.cli.options import PATH, overrides_option
from linsolve.cli.progress_bar import progress_bar
from linsolve.cli.terminal import printable, say, tell_all
from linsolve.progress import Progress, Reporter

_SECONDS_A_LINE = 10


def _progress_lines() -> Reporter:
    """For a log file, where no bar can be drawn. A quick link prints none."""
    started = last = time.monotonic()

    def show(progress: Progress) -> None:
        nonlocal last
        if (now := time.monotonic()) - last >= _SECONDS_A_LINE:
            last = now
            click.echo(f"{now - started:.0f} s: {printable(progress.stage)}", err=True)

    return show


@click.command()
@click.argument("file", type=PATH)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    help="An .h5 file. Default: the link file's stem + .h5, here.",
)
@overrides_option(help="Override a dotted key of the link file, as in start.permit=30. May be repeated.")
@click.option("--resume", is_flag=True, help="Reuse the logged answers of outside programs.")
@click.option("--jobs", type=click.IntRange(1), default=1, metavar="N", help="Call N regions at a time.")
@click.option(
    "--scheduler", metavar="ADDRESS", help="Call TABLO regions on this Dask cluster, which you must trust."
)
@click.option("--quiet", is_flag=True, help="No progress and no notices. Warnings still appear.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, for scripts.")
def link(
    file: Path,
    output: Path | None,
    overrides: dict[str, str],
    resume: bool,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
    as_json: bool,
) -> None:
    """Find the world prices at which separate models' trades balance.

    FILE is a link file. It can name programs to run, so trust it as you would a script.
    """
    output = output or Path(f"{file.stem}.h5")
    try:
        with progress_bar(wanted=not quiet) as progress:
            linked = linsolve.link(
                file,
                overrides,
                output=output,
                resume=resume,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress or (None if quiet else _progress_lines()),
            )
    except linsolve.LinsolveError as error:
        if as_json:
            status = "bad input" if isinstance(error, linsolve.InputError) else "not solved"
            say([json.dumps({"status": status, "error": str(error)}, indent=2)])
        raise

    from linsolve.views.link_summary import link_lines, link_record

    try:
        say([json.dumps(link_record(linked, output), indent=2)] if as_json else link_lines(linked, output))
    finally:
        shown = not as_json and sys.stdout.isatty() and sys.stderr.isatty()
        tell_all(() if quiet else linked.notices, () if shown else linked.warnings)
