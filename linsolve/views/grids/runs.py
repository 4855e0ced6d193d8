"""Which files stand side by side: those named, or the runs or years of a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from linsolve.errors import InputError
from linsolve.solution.short_names import listed
from linsolve.solution.slicing import Dimension
from linsolve.views.columns import Column, lay_out
from linsolve.views.line_up import run_labels
from linsolve.views.plot.folder import Folder, Track


@dataclass(frozen=True)
class Runs:
    """`cells` has a key of `files`, or None for a run with no solution, for each cell of the `layers`.

    `form` is cumulative, yearly or deviation if they are the years of a sequence.
    """

    layers: list[Dimension]
    cells: Sequence[str | None]
    files: dict[str, Path]
    form: str | None = None
    remarks: Sequence[str] = ()


def named_runs(paths: Sequence[Path]) -> Runs:
    labels = run_labels(paths)
    return Runs([("run", labels)], labels, dict(zip(labels, paths, strict=True)))


def batch_runs(folder: Folder, path: str | None, *, each_run: bool, levels: bool) -> Runs:
    """A sequence gives its years, and a sensitivity analysis its moments, unless `each_run` is wanted."""
    if not folder.solved:
        raise InputError(f"no run in {folder.path} has a solution", hint="Its summary.csv says why.")
    if path and (folder.kind != "sequence" or each_run):
        raise InputError(f"--path is for the years of a sequence, and these are the runs of {folder.path}")
    layers: list[Dimension]
    if folder.kind == "sequence" and not each_run:
        if levels and path == "deviation":
            raise InputError("levels have no deviation path", hint="Leave out --levels or --path.")
        path = path or "cumulative"
        tracks, nothing = folder.tracks(path), [None] * len(folder.years)
        policies, cases = (list(dict.fromkeys(names)) for names in zip(*tracks, strict=True))
        layers = [("year", folder.years)]
        layers += [("path", policies)] * (len(policies) > 1 or len(folder.policies) > 1)
        layers += [("case", cases)] * bool(folder.cases)
        every = [tracks.get(Track(policy, case), nothing) for policy in policies for case in cases]
        files = [own[k] for k in range(len(folder.years)) for own in every]
    elif folder.kind == "sensitivity" and not each_run and {"mean", "sd"} <= folder.derived.keys():
        layers, files = [("moment", ["mean", "sd"])], [folder.derived["mean"], folder.derived["sd"]]
    else:
        layers, files = [("run", [run.name for run in folder.runs])], [run.file for run in folder.runs]
    cells = [file and Path(file).stem for file in files]
    found = {cell: folder.path / file for cell, file in zip(cells, files, strict=True) if cell and file}
    return Runs(layers, cells, found, path, folder.remarks())


def run_list(folder: Folder) -> list[str]:
    swept = dict.fromkeys(key for settings in folder.case_settings.values() for key in settings)
    keys = ["path", "year", *(key for key in folder.varied() if key in (*swept, "case"))]
    settings = [
        Column(key, [" ".join(run.settings.get(key, "").split()) for run in folder.runs])
        for key in (keys if folder.kind == "sequence" else folder.varied())
    ]
    states = [run.status if run.file or run.status != "solved" else "file missing" for run in folder.runs]
    columns = [Column("run", [run.name for run in folder.runs]), Column("status", states), *settings]
    cases = ["", f"Cases: {listed(folder.cases, 12)}"] * bool(folder.cases)
    return [*([folder.description.strip(), ""] if folder.description else []), *lay_out(columns), *cases]
