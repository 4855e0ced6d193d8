import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest
from scipy.sparse import eye_array

from linsolve import memory
from linsolve.algebra import TooLarge
from linsolve.algebra.core import SparseCore
from linsolve.errors import SolveError

MACHINE = {"proc/meminfo": "MemTotal: 9000 kB\nMemAvailable:    6000 kB\nSwapFree:  1000 kB\n"}
NEW, OLD = "sys/fs/cgroup/", "sys/fs/cgroup/memory/"


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, float("inf")),
        (MACHINE, 7000 * 1024),
        (MACHINE | {"proc/self/cgroup": "0::/a\n", NEW + "a/memory.max": "max\n"}, 7000 * 1024),
        (
            MACHINE
            | {
                "proc/self/cgroup": "0::/job/step\n",
                NEW + "job/step/memory.max": "max\n",
                NEW + "job/memory.max": "5000\n",
                NEW + "job/memory.current": "3000\n",
                NEW + "job/memory.stat": "anon 2300\ninactive_file 500\nactive_file 200\n",
            },
            2700,
        ),
        (
            MACHINE
            | {
                "proc/self/cgroup": "5:cpu:/x\n4:memory:/docker/unseen\n",
                OLD + "memory.limit_in_bytes": "5000\n",
                OLD + "memory.usage_in_bytes": "1000\n",
                OLD + "memory.stat": "inactive_file 1\ntotal_inactive_file 100\n",
            },
            4100,
        ),
        (
            MACHINE
            | {
                "proc/self/limits": "Max address space    9000    unlimited    bytes\n",
                "proc/self/status": "VmSize:\t 2 kB\n",
            },
            9000 - 2048,
        ),
    ],
    ids=["unknown", "machine", "no limit", "parent group", "container", "ulimit"],
)
def test_the_tightest_limit_counts(tmp_path, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory._under_linux_limits(tmp_path) == expected


def test_this_machine_refuses_a_petabyte_and_grants_a_little():
    memory.require_memory(1.1 * memory.NOT_WORTH_ASKING, "the results")
    with pytest.raises(SolveError, match="the matrix needs about"):
        memory.require_memory(1e15, "the matrix")


@pytest.mark.parametrize("system", ["win32", "darwin"])
@pytest.mark.parametrize(("swap", "expected"), [(0, 16 - 3), (20, 2 + 20), (None, 16 - 3)])
def test_systems_that_page_offer_all_but_what_we_hold(monkeypatch, system, swap, expected):
    def swap_memory():
        if swap is None:
            raise RuntimeError("the performance counters are turned off")
        return SimpleNamespace(free=swap)

    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=16, available=2))
    monkeypatch.setattr(psutil, "swap_memory", swap_memory)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=3))
    assert memory.available() == expected


def test_a_shortage_is_an_error_with_both_sizes(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 5e8)
    memory.require_memory(4e8, "the results")
    with pytest.raises(SolveError, match=r"the matrix needs about 12\.0 GB of memory, but only 500 MB"):
        memory.require_memory(12e9, "the matrix")


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173"),
        RuntimeError("Malloc fails for work[]"),
        SystemError("gstrf was called with invalid arguments"),
    ],
)
def test_every_way_in_which_superlu_lacks_memory(monkeypatch, error):
    def splu(_):
        raise error

    monkeypatch.setattr("scipy.sparse.linalg.splu", splu)
    with pytest.raises(TooLarge, match="not enough memory for the sparse factors of 3 equations"):
        SparseCore(eye_array(3, format="csr"))


NO_ROOM = """
import resource, sys
import numpy as np
from linsolve.algebra import core, room
if sys.argv[1] == "reserved":
    room.reserve_blas()
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10_000_000,) * 2)
try:
    print(core.DenseCore(2 * np.eye(300)).solve(np.ones((300, 1))).sum())
except MemoryError:
    print("no room")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
@pytest.mark.parametrize(("state", "said"), [("reserved", "150.0"), ("fresh", "no room")])
def test_blas_never_waits_for_address_space(state, said):
    done = subprocess.run([sys.executable, "-c", NO_ROOM, state], capture_output=True, text=True, timeout=120)
    assert done.stdout.strip() == said
