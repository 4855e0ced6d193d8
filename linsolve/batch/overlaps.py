"""Settings that would do nothing, because a later one replaces them or because no result depends on them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

from linsolve.batch.runs import Cell, Run, Setting
from linsolve.errors import InputError
from linsolve.simulation.overrides import key_parts
from linsolve.yamltree import nodes
from tablo.source import Span

_IGNORED = {
    "model": "Every run solves the model on the command line. Give each model a batch of its own.",
    "solution": "Each solution is named after its run.",
}


@cache
def folded(key: str) -> tuple[str, ...]:
    return tuple(nodes.fold(part.text) for part in key_parts(key))


def _replaces(later: str, earlier: str) -> bool:
    whole, start = ([nodes.unquoted(part) for part in folded(key)] for key in (earlier, later))
    return whole[: len(start)] == start


def require_effective(settings: Iterable[tuple[str, Span | None]]) -> None:
    """For the keys of one mapping, or of one command line, in order."""
    seen: list[str] = []
    for key, span in settings:
        if hint := _IGNORED.get(folded(key)[0]):
            raise InputError(f"a batch cannot set {key}", span, hint)
        if lost := [earlier for earlier in seen if _replaces(key, earlier)]:
            hint = "Keep one." if folded(key) == folded(lost[0]) else f"Put {key} first."
            raise InputError(f"{key} replaces {lost[0]}, which would then do nothing", span, hint)
        seen.append(key)


def replaced_settings(common: Iterable[Setting], typed: Iterable[str], runs: Sequence[Run]) -> Iterator[str]:
    """Warnings of settings for every run that some runs lose. A --set that all of them lose is refused."""
    for key, is_typed in [*((key, False) for key, _ in common), *((key, True) for key in typed)]:
        # Later years have the changes to the data in what the first year leaves.
        open_runs = [run for run in runs if not (run.step and run.step.index and folded(key)[0] == "data")]
        losses = [
            (run.name, by[0])
            for run in open_runs
            if (by := [later for later, _ in run.overrides if _replaces(later, key)])
        ]
        everywhere = len(losses) == len(open_runs)
        if is_typed and everywhere:
            hint = "A run's own settings come last. Change the batch file instead."
            raise InputError(f"--set {key} would do nothing: every run sets {losses[0][1]}", hint=hint)
        if not (is_typed or everywhere):
            # To give one run its own value is what a default is for.
            losses = [(name, later) for name, later in losses if not _replaces(key, later)]
        if losses:
            (name, later), more = losses[0], f" and {len(losses) - 1:,} more" * (len(losses) > 1)
            setting = f"--set {key}" if is_typed else f"{key}, under set,"
            yield f"{setting} does not apply to run {name}{more}, whose own {later} replaces it."


def idle_keys(sweep: Sequence[Run], numbers: Mapping[str, str]) -> Iterator[str]:
    """Warnings of swept keys whose values all give the same numbers, whatever the other keys' values."""
    solved = [run for run in sweep if numbers[run.name]]
    for key in sweep[0].settings if sweep else ():
        groups: dict[tuple[Cell, ...], list[str]] = defaultdict(list)
        for run in solved:
            others = tuple(value for name, value in run.settings.items() if name != key)
            groups[others].append(numbers[run.name])
        if len(groups) < len(solved) and all(len(set(group)) == 1 for group in groups.values()):
            yield (
                f"The sweep of {key} changes no result. Check that the model uses it, and that no other "
                "setting replaces it."
            )
