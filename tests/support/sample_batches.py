"""Invented solutions and batch folders, whose numbers follow simple rules."""

import csv
import json
from dataclasses import replace

import numpy as np
from support.sample_solution import sample_solution

from linsolve.solution.constraint import Constraint
from linsolve.solution.derived import SPREAD
from linsolve.solution.record import Result

HOSTILE = "</script><img src=x onerror=\"document.title='x'\"> & <!-- $\\frac{$ <b>"


def result(name, sets, values, kind="percent", label="", **rest):
    values = np.array(values, dtype=float)
    return Result(
        name, label, kind, sets, values, np.zeros(values.shape, bool), np.zeros(values.shape), **rest
    )


def solution_of(sets, *results, **rest):
    plain = {
        "constraints": {},
        "subtotal_names": (),
        "warnings": (),
        "data": {},
        "updated": {},
        "equilibria": {},
    }
    return replace(sample_solution(), sets=sets, results={r.name: r for r in results}, **plain | rest)


def cap(sets, excess, name="CAP", label=""):
    """Binding, at a price of `excess`, where that is positive; else slack by as much."""
    excess = np.array(excess, dtype=float)
    state, zero = np.where(excess > 0, 2, 1).astype(np.int8), np.zeros(excess.shape)
    final = (state, np.maximum(-excess, 0), np.maximum(excess, 0))
    return Constraint(
        name, label, sets, "RENT", np.ones_like(state), zero + 1, zero, *final, zero, zero + np.inf
    )


def scaled(size):
    """gdp is (size, -2 size) from a level of 100, and the cap binds when size is over 2."""
    values = np.array([size, -2.0 * size])
    levels = {"level": "Y", "initial": np.full(2, 100.0), "final": 100 + values}
    gdp = result("gdp", ("REG",), values, subtotals=np.stack([3 * values, -2 * values]), **levels)
    return solution_of(
        {"REG": ("n", "s")}, gdp, constraints={"CAP": cap((), size - 2)}, subtotal_names=("up", "down")
    )


def hostile_solution():
    name = f"set{HOSTILE}"
    parts = np.array([[1.0, 2.0], [3.0, -5.0]])
    moved = result("x", (name,), [4, -3], label=HOSTILE, subtotals=parts)
    shocked = replace(result("s", (name,), [1, 0], label=HOSTILE), exogenous=np.ones(2, bool))
    return solution_of(
        {name: (HOSTILE, "_plain")},
        moved,
        shocked,
        constraints={"CAP": cap((name,), [1, -1], label=HOSTILE)},
        subtotal_names=(HOSTILE, "_hidden"),
        **dict.fromkeys(("description", "method", "model_text", "simulation_text"), HOSTILE),
        **dict.fromkeys(("warnings", "notices"), (HOSTILE,)),
    )


def write_batch(folder, runs, kind="runs", description="A batch", **index):
    """`runs` maps a name to its settings and its solution, or None if it failed."""
    folder.mkdir(exist_ok=True)
    entries = []
    for name, (settings, solution) in runs.items():
        file = solution and f"{name}.h5"
        if solution:
            solution.write(folder / file)
        entries.append(
            {
                "name": name,
                "settings": settings,
                "status": "solved" if solution else "not solved",
                "file": file,
            }
        )
    (folder / "batch.json").write_text(
        json.dumps({"kind": kind, "description": description, "runs": entries, **index})
    )
    keys = list(entries[0]["settings"])
    with (folder / "summary.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["run", *keys, "status", "error", "seconds", "message"])
        for entry in entries:
            rest = ("1e-9", "0.5", "") if entry["file"] else ("", "0.5", HOSTILE)
            writer.writerow([entry["name"], *entry["settings"].values(), entry["status"], *rest])
    return folder


def write_sweep(folder):
    """size = a * b, in no order. The run with a = 10 and b = 2 failed."""
    points = [(a, b) for a in (10, 1, 5) for b in (1, 2)]
    runs = {
        f"r{a}-{b}": ({"shocks.a": a, "shocks.b": b}, None if (a, b) == (10, 2) else scaled(a * b))
        for a, b in points
    }
    return write_batch(folder, runs)


def write_sequence(folder):
    years, runs, paths = ["2030", "2031", "2032"], {}, {}
    sizes = {
        "baseline": {"yearly": [1, 1, 1], "cumulative": [1, 2, 3]},
        "policy": {"yearly": [1, 3, 1.5], "cumulative": [1, 4, 5.5], "deviation": [0, 2, 2.5]},
    }
    folder.mkdir()
    for path, forms in sizes.items():
        paths[path] = {form: [f"{path}-{form}-{year}.h5" for year in years] for form in forms}
        for form, values in forms.items():
            for file, size in zip(paths[path][form], values, strict=True):
                if form == "yearly":
                    runs[file.removesuffix(".h5")] = ({}, scaled(size))
                else:
                    scaled(size).write(folder / file)
    return write_batch(folder, runs, "sequence", years=years, paths=paths)


def write_policies(folder, cases=()):
    """In year k, the baseline has grown by k. `tax` deviates by 10 k and `cap` by -k, though each is 100 above the
    baseline, and `cap` failed in the last year. `cases` maps a name to a factor on all of these.
    """
    years, runs, paths, index = ["2030", "2031", "2032"], {}, {}, {}
    folder.mkdir()
    for case, factor in dict(cases or {"": 1}).items():
        for policy, step in (("baseline", None), ("tax", 10), ("cap", -1)):
            key = "_".join(filter(None, (policy, case)))
            index[key], paths[key] = {"policy": policy, "run": case}, {"yearly": [], "cumulative": []}
            for k, year in enumerate(years, 1):
                failed, settings = (policy, k) == ("cap", 3), {"path": policy, "year": year}
                if case not in ("mean", "sd"):
                    runs[f"{key}-{year}"] = (settings, None if failed else scaled(factor * (1 + (step or 0))))
                    paths[key]["yearly"] += [f"{key}-{year}.h5"] * (not failed)
                sizes = {"cumulative": k} if step is None else {"cumulative": 100 + k, "deviation": step * k}
                for form, size in () if failed else sizes.items():
                    solution = scaled(factor * (abs(size) if case == "sd" else size))
                    solution = replace(solution, method=f"{SPREAD} 2 runs") if case == "sd" else solution
                    solution.write(folder / f"{form}-{key}-{year}.h5")
                    paths[key].setdefault(form, []).append(f"{form}-{key}-{year}.h5")
    settings = {case: {"sigma": cases[case]} for case in cases if case not in ("mean", "sd")}
    swept = {"cases": index, "case_settings": settings} if cases else {}
    return write_batch(folder, runs, "sequence", years=years, paths=paths, **swept)


SWEPT = {"sigma=1": 1, "sigma=2": 2}
SAMPLED = {"stroud-0001": 1, "stroud-0002": 1.5, "mean": 1.25, "sd": 0.25}


def write_sensitivity(folder):
    runs = {f"p{size}": ({"shocks.a": size}, scaled(size)) for size in (2, 4)}
    write_batch(folder, runs, "sensitivity", derived={"mean": "mean.h5", "sd": "sd.h5"})
    for name, values in (("mean", [3, -6]), ("sd", [1, 2])):
        solution_of({"REG": ("n", "s")}, result("gdp", ("REG",), values)).write(folder / f"{name}.h5")
    return folder
