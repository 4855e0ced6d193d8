"""How much memory a run can still use, so that it can refuse a model before the system kills it."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from linsolve.errors import SolveError

NOT_WORTH_ASKING = 32e6  # bytes
ADVICE = "Use fewer regions, sectors, periods or subtotals, or a machine with more memory."
# For each version of control groups: the folder, the files of the limit and the use, and the cache that can be dropped.
GROUP_FILES = {
    1: ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    2: ("sys/fs/cgroup", "memory.max", "memory.current", ""),
}


def available() -> float:
    """Bytes that this process can still take."""
    return max(0.0, _under_linux_limits(Path("/")) if sys.platform == "linux" else _with_paging())


def address_space() -> float:
    """Bytes that the process may still map, used or not. It is quick where there is no limit."""
    if sys.platform == "linux":
        import resource

        kinds = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        if any(resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in kinds):
            return min(_address_space(Path("/")), default=float("inf"))
    return float("inf")


def shortage(needed: float, what: str) -> str:
    """Why `what` will not fit, or nothing if it will."""
    if needed < NOT_WORTH_ASKING or needed <= (free := available()):
        return ""
    return f"{what} needs about {_amount(needed)} of memory, but only {_amount(free)} is available"


def require_memory(needed: float, what: str) -> None:
    """`needed` is in bytes, beyond what the process already holds."""
    if message := shortage(needed, what):
        raise SolveError(message, hint=ADVICE)


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _number(text: str, label: str = "") -> int | None:
    found = re.search(rf"^{label}\s*(\d+)", text, re.MULTILINE)
    return int(found[1]) if found else None


def _with_paging() -> float:
    """Windows and macOS enlarge their swap files to make room, so what other programs hold can be had too."""
    import psutil

    try:
        machine, held = psutil.virtual_memory(), psutil.Process().memory_info().rss
    except (psutil.Error, OSError):
        return float("inf")
    swap = 0
    # Windows cannot tell if its performance counters are turned off.
    with suppress(OSError, RuntimeError):
        swap = psutil.swap_memory().free
    return float(max(machine.available + swap, machine.total - held))


def _under_linux_limits(root: Path) -> float:
    return min([*_machine(root), *_groups(root), *_address_space(root)], default=float("inf"))


def _machine(root: Path) -> Iterator[float]:
    text = _text(root / "proc/meminfo")
    if (free := _number(text, "MemAvailable:")) is not None:
        yield 1024 * (free + (_number(text, "SwapFree:") or 0))


def _address_space(root: Path) -> Iterator[float]:
    """Under `ulimit -v` and `ulimit -d`."""
    limits = _text(root / "proc/self/limits")
    for kind, use in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
        if (limit := _number(limits, kind)) is not None:
            yield limit - 1024 * (_number(_text(root / "proc/self/status"), use) or 0)


def _groups(root: Path) -> Iterator[float]:
    """A limit on any group above this one binds too. In a container, only the top folder may exist."""
    for controllers, path in re.findall(r"^\d+:(.*?):/(.*)", _text(root / "proc/self/cgroup"), re.MULTILINE):
        if controllers and "memory" not in controllers.split(","):
            continue
        top, limit_file, use_file, prefix = GROUP_FILES[1 if controllers else 2]
        for folder in (root / top / group for group in (Path(path), *Path(path).parents)):
            if (limit := _number(_text(folder / limit_file))) is not None:
                facts = _text(folder / "memory.stat")
                cache = sum(_number(facts, f"{prefix}{kind}_file") or 0 for kind in ("active", "inactive"))
                yield limit - (_number(_text(folder / use_file)) or 0) + cache
