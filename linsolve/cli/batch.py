"""linsolve batch"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import click

from linsolve.cli.options import PATH, set_option
from linsolve.cli.progress_bar import progress_bar
from linsolve.cli.terminal import say, tell
from linsolve.progress import Progress
from linsolve.repeats import gist

if TYPE_CHECKING:
    from linsolve.batch.run import BatchResult

_MOST_MESSAGES = 10


@click.command()
@click.argument("model", type=PATH)
@click.argument("file", type=PATH, metavar="BATCH")
@click.option("-o", "--output", type=PATH, metavar="DIR", required=True, help="The folder for the results.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Solve N runs at a time. Default: 1.")
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster with this scheduler.")
@set_option
@click.option("--quiet", is_flag=True, help="No progress and no notices. Warnings still appear.")
def batch(
    model: Path,
    file: Path,
    output: Path,
    jobs: int | None,
    scheduler: str | None,
    overrides: dict[str, str],
    quiet: bool,
) -> None:
    """Solve a sweep, a sensitivity analysis or a sequence of years.

    BATCH is a YAML file. Running it again redoes only the runs that are missing or whose inputs changed.
    """
    if scheduler is not None and (jobs or not scheduler.strip()):
        raise click.UsageError(
            "--scheduler takes an address, and no --jobs: the cluster's workers do the runs."
        )

    from linsolve.batch.run import run_batch

    with ExitStack() as stack:
        # The bar has a thread, so it waits for the first report: by then the workers are forked.
        bar = cache(lambda: stack.enter_context(progress_bar(wanted=not quiet)))

        def progress(stage: Progress) -> None:
            if show := bar():
                show(stage)

        result = run_batch(model, file, output, jobs or 1, scheduler, overrides, progress)
    outcomes = result.outcomes.items()
    failures = [(name, one.message) for name, one in outcomes if one.status not in ("solved", "skipped")]
    unknown = [(name, text) for name, one in outcomes for text in one.unknown]
    try:
        say(_summary(result, output))
    finally:
        if not quiet:
            _tell(((name, text) for name, one in outcomes for text in one.notices), "notice")
            for notice in result.notices:
                tell(notice, "notice")
        _tell(((name, text) for name, one in outcomes for text in one.warnings), "warning")
        _tell((("", text) for text in result.warnings), "warning")
        _tell(failures + unknown, "error")
        for refusal in result.refusals:
            tell(refusal, "error")
    if failures or result.refusals or unknown:
        raise click.exceptions.Exit(1 if failures or result.refusals else 2)


def _summary(result: "BatchResult", folder: Path) -> Iterator[str]:
    from linsolve.views.columns import pairs

    counts = Counter(one.status for one in result.outcomes.values())
    runs = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    rows = [("Runs", runs + (f"; {result.kept:,} kept from before" if result.kept else ""))]
    if result.copied:
        rows.append(("Shared", f"{result.copied:,} of them were the same as another run, and were copied"))
    if errors := [one.error for one in result.outcomes.values() if one.error is not None]:
        poor = sum(one.message.startswith("POOR") for one in result.outcomes.values())
        rows.append(
            ("Accuracy", f"largest estimated error {max(errors):.1e}" + f"; POOR in {poor:,}" * bool(poor))
        )
    rows.append(("Summary", str(folder / "summary.csv")))
    if files := [str(folder / file) for file in result.derived.values()]:
        rows.append(
            ("Derived", ", ".join(files) if len(files) < 3 else f"{len(files)} files in {folder / 'derived'}")
        )
    yield from pairs(rows)


def _tell(messages: Iterable[tuple[str, str]], kind: str) -> None:
    """Each message once, with the runs that gave it. Warnings and notices that differ only in figures count as one."""
    runs = defaultdict(list)
    for name, text in messages:
        runs[text if kind == "error" else gist(text)].append((name, text))
    for (name, text), *others in list(runs.values())[:_MOST_MESSAGES]:
        more = f" and {len(others):,} more" if others else ""
        if any(other != text for _, other in others):
            text += (
                f"\n  The same holds {len(others):,} more time{'s' * (len(others) > 1)}, with other figures."
            )
        tell(f"run {name}{more}: {text}" if name else text, kind)
    if len(runs) > _MOST_MESSAGES:
        where = "the solution files" if kind == "notice" else "summary.csv"
        tell(f"{len(runs) - _MOST_MESSAGES:,} more are in {where}.", kind)
