"""Time whole processes, check their results, and print each figure beside its target."""

import argparse
import compileall
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

import psutil

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parents[1])

from benchmarks.cases import CASES, TARGETS
from benchmarks.release import RELEASE, unpack_release
from benchmarks.workloads import Unavailable

from linsolve.threads import cores

UNITS = {"wall": "s", "memory": "GB"}


def waited(process):
    """Its processor time and its peak of memory, in bytes."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def watched(process):
    """The same on Windows, which tells only of processes that are running. A venv's Python starts another."""
    seconds, memory = {0: 1e-3}, 0
    while process.poll() is None:
        with suppress(psutil.Error):
            for one in [own := psutil.Process(process.pid), *own.children(recursive=True)]:
                seconds[one.pid], memory = sum(one.cpu_times()[:2]), max(memory, one.memory_info().peak_wset)
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
    return sum(seconds.values()), memory


def time_process(job, folder, source=None):
    environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *job.arguments], cwd=folder, env=environment, stdout=out, stderr=err
        )
        cpu, memory = (waited if hasattr(os, "wait4") else watched)(process)
        wall = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise AssertionError(f"exit status {process.returncode}\n{err.read().decode(errors='replace')}")
        summary = json.loads(out.read() or "{}")
    figures = {"wall": wall, "cpu": cpu, "memory": memory / 1e9}
    facts = {key: summary[key] for key in ("equations", "passes", "timings") if key in summary}
    # A yardstick times one part of its process.
    return figures | facts | summary.get("timed", {})


def measure(case, folder, tiny=False, release=None):
    """The fastest run. Given the `release`'s folder, the two take turns, and its fastest run is under RELEASE."""
    folder.mkdir(parents=True, exist_ok=True)
    job = case.make(folder, **(case.tiny if tiny else case.size))
    runs, released = [], []
    for _ in range(1 if tiny else case.repeats):
        if release and case.compared:
            released.append(time_process(job, folder, release))
            # The check must never see the release's results.
            (folder / "solution.h5").unlink(missing_ok=True)
        runs.append(time_process(job, folder))
    job.check()
    return fastest(runs) | ({RELEASE: fastest(released)} if released else {})


def fastest(runs):
    return min(runs, key=lambda run: run["wall"])


def describe(result):
    phases = ", ".join(f"{name} {t:.2f}" for name, t in result.get("timings", {}).items() if name != "total")
    equations = f"{result['equations']:,}" if "equations" in result else ""
    return f"{equations:>10}{result['wall']:9.2f}{result['cpu']:9.2f}{result['memory']:7.2f}  {phases}"


def judge(results):
    """A row for each target whose cases were run."""
    for target in TARGETS:
        result = results.get(target.case, {})
        other = (result if target.against == RELEASE else results).get(target.against)
        if result and (other or not target.against):
            row = vars(target) | {"value": result[target.measure]}
            if other:
                row["value"] /= other[target.measure]
                row["cpu_ratio"] = result["cpu"] / other["cpu"]
            yield row | {"met": row["value"] <= target.limit}


def describe_target(row):
    name = f"{row['case']} / {row['against']}" if row["against"] else row["case"]
    unit = "times" if row["against"] else UNITS[row["measure"]]
    cpu = f"  (by CPU time {row['cpu_ratio']:.2f})" if row["against"] else ""
    verdict = "met" if row["met"] else "MISSED"
    return f"{name:42}{row['value']:8.2f} {unit:6} at most {row['limit']:<5g}{verdict}{cpu}"


def measure_all(names, keep, release):
    results, failures = {}, {}
    print(f"{'case':24}{'equations':>10}{'wall s':>9}{'CPU s':>9}{'GB':>7}  phases, s")
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                results[name] = measure(
                    CASES[name], (keep or Path(scratch)).absolute() / name, release=release
                )
                line = describe(results[name])
                if RELEASE in results[name]:
                    line += f"\n{'  by ' + RELEASE:24}{describe(results[name][RELEASE])}"
            except Unavailable as reason:
                line = f"skipped: {reason}"
            except AssertionError as error:
                failures[name], line = str(error), f"FAILED: {error}"
        print(f"{name:24}{line}", flush=True)
    return results, failures


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Cases: {', '.join(CASES)}.")
    parser.add_argument("cases", nargs="*", metavar="CASE", help="a name, or a pattern such as 'plants*'")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures here")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave each case's input and output here")
    parser.add_argument("--alone", action="store_true", help=f"do not run the release, {RELEASE}, as well")
    options = parser.parse_args()
    patterns = options.cases or ["*"]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in CASES):
            parser.error(f"no case matches '{pattern}'; choose from {', '.join(CASES)}")
    # As pip does when it installs. An editable install with PYTHONDONTWRITEBYTECODE would compile at every start.
    for package in ("linsolve", "tablo"):
        compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)
    names = [name for name in CASES if any(fnmatchcase(name, pattern) for pattern in patterns)]
    with tempfile.TemporaryDirectory() as scratch:
        release = None
        try:
            release = None if options.alone else unpack_release(Path(scratch))
        except Unavailable as reason:
            print(f"The release is not compared: {reason}.")
        results, failures = measure_all(names, options.keep, release)
    targets = list(judge(results))
    print("", *map(describe_target, targets), sep="\n")
    if options.json:
        machine = {"platform": platform.platform(), "python": platform.python_version(), "cores": cores()}
        report = {"machine": machine, "cases": results, "failures": failures, "targets": targets}
        options.json.write_text(json.dumps(report, indent=2) + "\n")
    return int(bool(failures) or not all(row["met"] for row in targets))


if __name__ == "__main__":
    sys.exit(main())
