"""The two indexes of a batch's folder: summary.csv for people, and batch.json for programs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from linsolve.atomic import replacing, together
from linsolve.batch.runs import Run, RunOutcome, solution_file
from linsolve.data.spreadsheet import write_csv
from linsolve.held import HeldError, is_held

NOT_RUN = RunOutcome("skipped", "not run yet")
_COLUMNS = ("status", "error", "seconds", "message")


def write_indexes(
    folder: Path,
    runs: Sequence[Run],
    outcomes: Mapping[str, RunOutcome],
    study: dict[str, object],
    last: bool,
) -> list[str]:
    """An index that another program holds is passed over. The `last` time it is kept aside, and the result says so."""
    ended = [(run, outcomes.get(run.name, NOT_RUN)) for run in runs]
    listed = [
        {
            "name": run.name,
            "settings": run.settings,
            "status": outcome.status,
            "file": solution_file(run.name) if outcome.status == "solved" else None,
        }
        for run, outcome in ended
    ]
    writers = {
        folder / "summary.csv": partial(write_csv, rows=_rows(ended)),
        folder / "batch.json": partial(_write_json, content=study | {"runs": listed}),
    }
    failures = []
    for path, write in writers.items():
        try:
            if last or not is_held(path, wait=False):
                with together() if last else nullcontext():
                    write(path)
        except HeldError as error:
            failures.append(str(error))
    return failures if last else []


def _write_json(path: Path, content: dict[str, object]) -> None:
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def _rows(ended: list[tuple[Run, RunOutcome]]) -> Iterator[list[object]]:
    settings = list(dict.fromkeys(key for run, _ in ended for key in run.settings))
    results = list(dict.fromkeys(key for _, outcome in ended for key in outcome.results))
    # A variable may be called error, and a mistyped setting anything.
    taken = {"run", *_COLUMNS}
    first = [f"setting {key}" if key in taken else key for key in settings]
    yield [
        "run",
        *first,
        *_COLUMNS,
        *(f"result {key}" if key in taken or key in first else key for key in results),
    ]
    for run, outcome in ended:
        yield [
            run.name,
            *(run.settings.get(key) for key in settings),
            outcome.status,
            None if outcome.error is None else float(f"{outcome.error:.2g}"),
            None if outcome.seconds is None else round(outcome.seconds, 3),
            # One line a run, for shell scripts.
            " ".join(word for word in outcome.message.split() if word.strip("^")),
            *(outcome.results.get(key) for key in results),
        ]
