"""One link, from its file to its results."""

import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from linsolve.atomic import require_writable, together
from linsolve.clearing.clear import clear
from linsolve.clearing.world import Blend, Cleared, Round
from linsolve.errors import InputError, LinsolveError, SolveError
from linsolve.file_names import file_stem, folded
from linsolve.linking.exchange import Exchange, Region
from linsolve.linking.link_file import Link, ModelEntry
from linsolve.linking.model_region import ModelRegion
from linsolve.linking.program_region import ProgramRegion
from linsolve.linking.record import Comparison, record
from linsolve.linking.worlds import Trading, groups
from linsolve.progress import Messages, Progress, Reporter
from linsolve.running.outputs import check_outputs
from linsolve.solution.linked import Linked
from linsolve.workers.start import Cores

# Of a good's linked trade. A region on its own that trades no more than this may show only its solver's errors.
_NOISE = 1e-8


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
    with cores.workers() if models else nullcontext() as workers, together(), np.errstate(all="ignore"):
        exchange = Exchange(link, regions, workers, cores.jobs)
        exchange.require_traders()
        world = Trading(exchange, list(range(len(regions))), None, link.start)
        cleared = _confirmed(world, link.method, messages, report, final=True)
        comparison = _compare(exchange, cleared, messages, report) if link.closed else None
        linked = replace(record(world, cleared, comparison, messages), seconds=time.perf_counter() - started)
        if output and folder:
            for name, solution in linked.solutions.items():
                # If it cannot be made, the writing says why.
                with suppress(OSError):
                    folder.mkdir(exist_ok=True)
                solution.write(folder / f"{file_stem(name)}.h5")
            linked.write(output)
    return linked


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


def _confirmed(world: Trading, method: str, messages: Messages, report: Reporter, final: bool) -> Cleared:
    """The search may use shortcuts: a model's last solution, and a program's log. Its end is asked again without them."""
    exchange, link, count = world.exchange, world.exchange.link, 0

    def watch(one: Round) -> None:
        nonlocal count
        count += 1
        state = "" if np.isnan(one.residual) else f": {world.goods[one.worst]} is out by {one.residual:.1e}"
        report(Progress(f"{'Round' if final else 'Without trade, round'} {count}{state}"))

    def any_stale(blends: dict[int, Blend]) -> bool:
        stale = [
            world.regions[member]
            for member, k in enumerate(world.members)
            if exchange.drop_stale_log(
                k, map(partial(world.given, member), blends[member].answers) if member in blends else ()
            )
        ]
        for name in stale:
            messages.warn(f"Region {name} no longer answers as its log says, so the log was put aside.")
        return bool(stale)

    while True:
        try:
            cleared = clear(world, method, link.tolerance, link.rounds, watch, world.noise)
        except LinsolveError as error:
            # The fault may have been mended since it was logged.
            if any_stale({}):
                continue
            if isinstance(error, SolveError):
                error.hint = "\n".join([error.hint, *world.advice(), *exchange.advice()]).strip()
            raise
        if not any_stale(cleared.blends):
            break
    for member, k in enumerate(world.members):
        if isinstance(region := exchange.regions[k], ModelRegion) and (final or region.last):
            report(Progress(f"Confirming region {region.entry.name}"))
            prices = world.seen(member, cleared.prices)
            misses = exchange.differences(k, prices, region.confirm(prices, final), world.answers[k])
            if misses.any():
                raise SolveError(
                    f"region {region.entry.name} has more than one solution at the prices found: "
                    f"solved afresh, its exports of {link.markets.goods[int(misses.argmax())]} "
                    f"differ by {misses.max():.2g} of all trade in it",
                    hint=(
                        "Its demand jumps there, or its model is not convex. If it "
                        "maximises the value of its exports, say producer: yes."
                    ),
                )
    return cleared


def _compare(exchange: Exchange, linked: Cleared, messages: Messages, report: Reporter) -> Comparison:
    link, count = exchange.link, len(exchange.regions)
    closed, start = (
        link.markets.marks(link.closed),
        np.where(linked.prices > 0, linked.prices, link.start / link.start[link.numeraire]),
    )
    found = Comparison(np.full((count, closed.size), np.nan), np.full(count, np.nan))
    exchange.noise = np.maximum(exchange.noise, _NOISE * exchange.gross)
    for members in groups(exchange, closed):
        world = Trading(exchange, members, closed, start)
        try:
            cleared = _confirmed(
                world, "secant" if link.method == "secant" else "newton", messages, report, False
            )
        except LinsolveError as error:
            said = "".join(
                f" Region {name} said: {exchange.silent[name]}"
                for name in world.regions
                if name in exchange.silent
            )
            messages.warn(
                f"The comparison without trade failed for {', '.join(world.regions)}: {error.message}.{said}"
            )
            continue
        for member, k in enumerate(members):
            found.prices[k] = np.where(world.own[member] >= 0, world.seen(member, cleared.prices), np.nan)
            found.welfare[k] = cleared.trades[member].welfare
    return found
