"""One link, from its file to its results."""

import time
from contextlib import ExitStack, suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np

from linsolve.atomic import require_writable, together
from linsolve.errors import InputError
from linsolve.file_names import file_stem, folded
from linsolve.linking.comparison import compare, unknown
from linsolve.linking.confirm import cleared_and_confirmed
from linsolve.linking.exchange import Exchange, Region
from linsolve.linking.link_file import Link, ModelEntry
from linsolve.linking.lock import locked
from linsolve.linking.model_region import ModelRegion
from linsolve.linking.program_region import ProgramRegion
from linsolve.linking.record import record
from linsolve.linking.worlds import Trading
from linsolve.progress import Messages, Progress, Reporter
from linsolve.running.outputs import check_outputs
from linsolve.solution.linked import Linked
from linsolve.workers.start import Cores

_UNFINISHED = "The comparison without trade had not ended when this was written, so the gains are NaN."


def run_link(link: Link, output: Path | None, resume: bool, cores: Cores, report: Reporter) -> Linked:
    started, messages = time.perf_counter(), Messages()
    folder = output and output.with_name(f"{output.stem}-regions")
    if resume and not output:
        raise InputError("a link can be resumed only if it has an output, beside which its log is kept")
    report(Progress("Loading the regions"))
    regions: list[Region] = [
        ModelRegion(entry, link)
        if isinstance(entry, ModelEntry)
        else ProgramRegion(entry, link, folder, resume)
        for entry in link.regions
    ]
    models = [region for region in regions if isinstance(region, ModelRegion)]
    _check_outputs(models, output, folder)
    for region in regions:
        if resume and isinstance(region, ProgramRegion) and region.log.empty:
            messages.notice(
                f"Region {region.entry.name} began afresh, since {region.log.path} has no answers of its command."
            )
    with ExitStack() as stack:
        if output:
            stack.enter_context(locked(output))
        workers = stack.enter_context(cores.workers()) if models else None
        stack.enter_context(np.errstate(all="ignore"))
        exchange = Exchange(link, regions, workers, cores.jobs)
        exchange.require_traders()
        world = Trading(exchange, list(range(len(regions))), None, link.start)
        # The result is stored before the comparison, which may be slow or be stopped.
        with together():
            cleared = cleared_and_confirmed(world, link.method, messages, report)
            said = deepcopy(messages)
            if link.closed:
                said.warn(_UNFINISHED)
            linked = record(world, cleared, unknown(exchange) if link.closed else None, said)
            linked = replace(linked, seconds=time.perf_counter() - started)
            if output and folder:
                _write(linked, output, folder)
        if link.closed:
            linked = record(world, cleared, compare(exchange, cleared, messages, report), messages)
            linked = replace(linked, seconds=time.perf_counter() - started)
            if output:
                with together():
                    linked.write(output)
    return linked


def _write(linked: Linked, output: Path, folder: Path) -> None:
    for name, solution in linked.solutions.items():
        # If it cannot be made, the writing says why.
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
        solution.write(folder / f"{file_stem(name)}.h5")
    linked.write(output)


def _check_outputs(models: list[ModelRegion], output: Path | None, folder: Path | None) -> None:
    if output and (
        output.suffix.lower() not in (".h5", ".hdf5") or output.is_dir() or not output.parent.is_dir()
    ):
        raise InputError(
            f"cannot write {output}", hint="The result of a link is an .h5 file, in a folder that exists."
        )
    if folder and folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write the regions' files in {folder}, which is not a folder")
    if output and folder:
        require_writable(output)
        for region in models if folder.is_dir() else ():
            require_writable(folder / f"{file_stem(region.entry.name)}.h5")
    writers: dict[Path, str] = {}
    for region in models:
        with region.blamed():
            check_outputs(region.model, region.simulation, [output] if output else [])
        for path in (one.path.resolve() for one in region.simulation.updated):
            if (other := writers.setdefault(folded(path), region.entry.name)) != region.entry.name:
                raise InputError(
                    f"regions {other} and {region.entry.name} both write {path.name}",
                    hint="Give each its own file.",
                )
