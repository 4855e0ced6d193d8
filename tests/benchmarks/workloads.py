"""Each function writes the input of one benchmark into a folder, and says how to run it and check the result."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import yaml
from support import quotas

from linsolve.data import read_headers, write_headers
from linsolve.data.header import Axis, Header

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
JOHANSEN = {"method": "johansen"}


class Unavailable(Exception):
    """This machine lacks something that the case needs."""


@dataclass(frozen=True)
class Job:
    """Arguments for Python, run in the case's folder. `check` raises if the output there is wrong."""

    arguments: list[str]
    check: Callable[[], None] = lambda: None


def run_job(model, simulation, check=lambda: None):
    command = ["-m", "linsolve", "run", str(model), str(simulation), "-o", "solution.h5", "--json", "--quiet"]
    return Job(command, check)


def batch_job(model, jobs, check):
    # A batch would resume from an earlier one. The harness takes stdout for JSON, so the summary goes to stderr.
    program = "import shutil, sys; shutil.rmtree('runs', True); sys.stdout = sys.stderr"
    program += "; from linsolve.cli import main; main()"
    return Job(["-c", program, "batch", str(model), "batch.yaml", "-o", "runs", "--jobs", str(jobs)], check)


def save_simulation(folder, simulation):
    (folder / "shocks.yaml").write_text(yaml.safe_dump(simulation, sort_keys=False))
    return folder / "shocks.yaml"


def save_data(folder, table):
    write_headers(folder / "data.h5", {name: Header(name, np.asarray(v), axes) for name, v, axes in table})
    return {"data": "data.h5"}


def read(folder, group, *names):
    with h5py.File(folder / "solution.h5") as file:
        return [file[group][name][()] for name in names]


def imports(folder):
    return Job(["-c", "import numpy, scipy.sparse.linalg, h5py"])


def stylized_johansen(folder):
    def check():
        # Income is Cobb-Douglas in the factors, and labour earns 0.6 of it.
        np.testing.assert_allclose(read(folder, "results", "p_Y"), 100 * (1.1**0.6 - 1), rtol=1e-6)

    example = EXAMPLES / "stylized-johansen"
    return run_job(example / "model.tab", example / "shocks.yaml", check)


def gtap_folder(name="gtap7-20x41"):
    source = Path(os.environ.get("LINSOLVE_CORPUS", "")).absolute() / name
    if not source.is_dir():
        raise Unavailable(f"LINSOLVE_CORPUS must name a folder that holds {name}")
    return source


def gtap(folder, subtotals=0, explained=0, automatic=False, uneven=False):
    source = gtap_folder()
    simulation = yaml.safe_load((source / "shocks.yaml").read_text())
    simulation["files"] = {name: str(source / path) for name, path in simulation["files"].items()}
    if automatic:
        del simulation["method"], simulation["steps"]
    if uneven:
        sets = read_headers(source / "sets.har")
        goods, regions = sets["COMM"].values, sets["REG"].values
        # Most tariffs rise a little, and a few double.
        rises = 100 * np.random.default_rng(0).random((len(goods), len(regions))) ** 3
        simulation["shocks"] = {
            f'tm("{goods[c]}","{regions[r]}")': round(float(rise), 2)
            for (c, r), rise in np.ndenumerate(rises)
        }
    if explained:
        regions = read_headers(source / "sets.har")["REG"].values[:explained]
        simulation["contributions"] = [f'EV("{region}")' for region in regions]
    if subtotals:
        groups = np.array_split(read_headers(source / "sets.har")["COMM"].values, subtotals)
        simulation["subtotals"] = {
            f"group {k}": [f'tm("{good}",REG)' for good in group] for k, group in enumerate(groups, 1)
        }

    def check():
        np.testing.assert_allclose(read(folder, "results", "walraslack"), 0, atol=1e-3)
        if subtotals:
            (parts,), (total,) = read(folder, "subtotals", "qo"), read(folder, "results", "qo")
            np.testing.assert_allclose(parts.sum(axis=0), total, atol=1e-5)
        if explained:
            (parts,), (total,) = read(folder, "contributions", "tm"), read(folder, "results", "EV")
            np.testing.assert_allclose(parts.sum(axis=(1, 2)), total[:explained], rtol=1e-6)

    return run_job(source / "model.tab", save_simulation(folder, simulation), check)


def gtap_quotas(folder, goods, regions):
    """A tariff cut at automatic accuracy. The first goods and regions get quotas 2% above their imports."""
    source = gtap_folder("gtap7-15x10")
    standard, sets = yaml.safe_load((source / "shocks.yaml").read_text()), read_headers(source / "sets.har")
    simulation = {
        "files": {name: str(source / path) for name, path in standard["files"].items()},
        "closure": standard["closure"],
        "shocks": quotas.TARIFF_CUT,
    }
    if goods:
        simulation["tablo"] = quotas.statements(
            "power", sets["COMM"].values[:goods], sets["REG"].values[:regions]
        )
        simulation["closure"] = {
            "exogenous": [*standard["closure"]["exogenous"], "CEILING"],
            "swap": [quotas.SWAP],
        }

    def check():
        imports = read(folder, "results", "qms")[0]
        np.testing.assert_allclose(read(folder, "results", "walraslack"), 0, atol=1e-3)
        if goods:
            np.testing.assert_allclose(imports[:goods, :regions].max(), 2, atol=1e-5)

    return run_job(source / "model.tab", save_simulation(folder, simulation), check)


def gtap_e(folder):
    """A cut in the use of coal, with GEMPACK's own results."""
    source = gtap_folder("gtape-qcoal1")

    def check():
        from linsolve import read_solution

        ours, theirs = read_solution(folder / "solution.h5"), read_solution(source / "expected/solution.sl4")
        for name in ("qo", "pm", "qxs", "u"):
            np.testing.assert_allclose(ours[name].values, theirs[name].values, rtol=1e-5, atol=1e-3)

    return command_file_job(folder, source, "model.tab", "sim.cmf", check)


def national(folder, name, model, commands, income, spending):
    """ORANI-G or TERM. No equation says that GDP is the same from both sides."""

    def check():
        earned, spent = read(folder, "results", income, spending)
        assert np.abs(spent).max() > 0.1, "GDP does not move"
        np.testing.assert_allclose(earned, spent, atol=1e-3)

    return command_file_job(folder, gtap_folder(name), model, commands, check)


def command_file_job(folder, source, model, commands, check):
    """In a copy, because a command file writes its outputs beside itself."""
    shutil.copytree(source, folder, dirs_exist_ok=True)
    return run_job(folder / model, folder / commands, check)


def gtap_yardstick(folder):
    from importlib.util import find_spec

    if not find_spec("kvxopt"):
        raise Unavailable("the yardstick needs kvxopt, from the benchmark extra")
    source = gtap_folder()
    return Job([str(HERE / "yardstick.py"), str(source / "model.tab"), str(source / "shocks.yaml")])


def world_trade(folder, regions, sectors, stepping=JOHANSEN, subtotals=False):
    example = EXAMPLES / "world-trade"
    sizes = ["--regions", str(regions), "--sectors", str(sectors)]
    command = [sys.executable, example / "generate.py", *sizes, "-o", folder / "data.har"]
    subprocess.run(command, check=True, capture_output=True)
    simulation = yaml.safe_load((example / "shocks.yaml").read_text())
    simulation |= {"files": {"data": "data.har"}, **stepping}
    if not subtotals:
        del simulation["subtotals"]

    def check():
        walras, welfare = read(folder, "results", "walras", "welfare")
        assert abs(walras) < 1e-6 * np.abs(welfare).max(), "Walras' law fails"
        if subtotals:
            parts = read(folder, "subtotals", "welfare")[0]
            np.testing.assert_allclose(parts.sum(axis=0), welfare, atol=1e-6 * np.abs(welfare).max())

    return run_job(example / "model.tab", save_simulation(folder, simulation), check)


def intertemporal(folder, periods, sectors=20):
    """With 20 sectors, a period has 583 equations. A rise in productivity is foreseen from the start."""
    uniform, rate, depreciation = np.random.default_rng(0).uniform, 0.04, 0.06
    inputs = uniform(0.2, 1, (sectors, sectors))
    inputs *= uniform(0.4, 0.6, sectors) / inputs.sum(axis=0)
    wages = (1 - inputs.sum(axis=0)) * uniform(0.5, 0.7, sectors)
    rentals = 1 - inputs.sum(axis=0) - wages
    consumed, invested = (v / v.sum() for v in uniform(0.5, 1.5, (2, sectors)))
    exports, replacement = uniform(50, 150, sectors), rentals * depreciation / (rate + depreciation)
    induced = inputs + np.outer(consumed, wages) + np.outer(invested, replacement)
    output = np.linalg.solve(np.eye(sectors) - induced, exports)
    sect = Axis("SECT", tuple(f"s{k + 1}" for k in range(sectors)))
    table = [
        ("SECT", sect.elements, ()),
        ("NPER", periods, ()),
        ("RATE", rate, ()),
        ("DEPR", depreciation, ()),
        ("VINT", inputs * output, (sect, sect)),
        ("VLAB", wages * output, (sect,)),
        ("VCAP", rentals * output, (sect,)),
        ("VCON", consumed * (wages @ output), (sect,)),
        ("VINV", invested * (replacement @ output), (sect,)),
        ("VEXP", exports, (sect,)),
    ]
    simulation = {
        "files": save_data(folder, table),
        "closure": {"exogenous": ["A", "LABOUR", "K(SECT,FIRST)"]},
        "shocks": {"A": {"percent_change": "IF($pos(t) > 5, 5 + 5*$pos(s)/" + f"{sectors})"}},
        "method": "gragg",
        "steps": [2, 4, 6],
    }

    def check():
        p, e, r, k, q, i, cost = read(folder, "final", "P", "E", "R", "K", "Q", "I", "PINV")
        # Walras' law: the model has no equation that says so.
        surplus = (rate + depreciation) * (r * k).sum(axis=0) - cost * i.sum(axis=0)
        np.testing.assert_allclose((p * e).sum(axis=0), surplus, rtol=1e-4)
        # The first price of capital is the present value of all later rentals.
        weights = ((1 - depreciation) / (1 + rate)) ** np.arange(periods)
        value = (rate + depreciation) / (1 + rate) * r[:, 1:] @ weights[:-1] + weights[-1] * cost[-1]
        np.testing.assert_allclose(q[:, 0], value, rtol=1e-5)
        assert np.abs(k[:, 4] / k[:, 0] - 1).max() > 1e-3, "capital does not move before the shock"

    return run_job(HERE / "intertemporal.tab", save_simulation(folder, simulation), check)


def leads(folder, periods):
    text = (HERE / "leads.tab").read_text().replace("PERIODS = 100", f"PERIODS = {periods}")
    (folder / "model.tab").write_text(text)

    def check():
        # Mid-way the stock is steady, so its marginal return, 2 - K, is the 0.01*K that its upkeep costs.
        np.testing.assert_allclose(read(folder, "final", "STOCK")[0][periods // 2], 2 / 1.01, rtol=1e-8)

    simulation = {"closure": {"exogenous": ['STOCK("t[0]")']}}
    return run_job(folder / "model.tab", save_simulation(folder, simulation), check)


def plants(folder, count):
    uniform = np.random.default_rng(0).uniform
    capacity, slope, base = uniform(0, 10, count), uniform(0.4, 0.8, count), uniform(30, 60, count)
    plant = Axis("PLANT", tuple(f"k{k + 1}" for k in range(count)))
    table = [("PLNT", plant.elements, ())]
    table += [(name, v, (plant,)) for name, v in [("CAPY", capacity), ("SLOP", slope), ("BASE", base)]]
    # Demand falls until plants are found in all three states.
    simulation = {
        "files": save_data(folder, table),
        "closure": {"exogenous": ["CHOKE"]},
        "shocks": {"CHOKE": {"final_level": 80}},
    }

    def supply(price):
        return np.clip((price - base) / slope, 0, capacity)

    def check():
        from scipy.optimize import bisect

        price = bisect(lambda p: p - 80 * (1 - (supply(p).sum() / (1.2 * capacity.sum())) ** 2), 0, 80)
        found, output = read(folder, "final", "PRICE", "Q")
        np.testing.assert_allclose(found, price, rtol=1e-7)
        np.testing.assert_allclose(output, supply(price), atol=1e-5)

    return run_job(HERE / "plants.tab", save_simulation(folder, simulation), check)


def oligopoly(folder, count, firms=5):
    uniform, shape = np.random.default_rng(0).uniform, (firms, count // firms)
    capacity, slope, base = uniform(0, 10, shape), uniform(0.4, 0.8, shape), uniform(30, 60, shape)
    firm = Axis("FIRMS", tuple(f"f{k + 1}" for k in range(shape[0])))
    plant = Axis("PLANT", tuple(f"k{k + 1}" for k in range(shape[1])))
    table = [("FIRM", firm.elements, ()), ("PLNT", plant.elements, ())]
    table += [(name, v, (firm, plant)) for name, v in [("CAPY", capacity), ("SLOP", slope), ("BASE", base)]]
    simulation = {"files": save_data(folder, table), "closure": {"exogenous": []}}
    need = 0.8 * capacity.sum()
    curve = 120 / (1.5 * need) ** 2

    def supply(reward):
        """With all demand met, a firm's marginal cost is the price plus the reward, less its effect on the price."""
        low, high = np.zeros((firms, 1)), np.full((firms, 1), 240.0)
        for _ in range(60):
            cost = (low + high) / 2
            output = np.clip((cost - base) / slope, 0, capacity)
            over = cost > 120 + reward - curve * need * (need + 2 * output.sum(axis=1, keepdims=True))
            low, high = np.where(over, low, cost), np.where(over, cost, high)
        return output

    def check():
        from scipy.optimize import brentq

        # Any reward below the penalty confirms that the operator leaves no demand unmet.
        reward = brentq(lambda r: supply(r).sum() - need, -120, 120)
        found, unmet, output = read(folder, "final", "MU_DEMAND", "UNMET", "Q")
        np.testing.assert_allclose([found, unmet], [reward, 0], atol=1e-8)
        np.testing.assert_allclose(output, supply(reward), atol=1e-8)

    return run_job(HERE / "oligopoly.tab", save_simulation(folder, simulation), check)


def sweep(folder, jobs):
    """100 runs of world-trade."""
    example, values = EXAMPLES / "world-trade", range(1, 11)
    price, tariff = 'shocks.d_carbon("north")', 'shocks.tariff(SECT,"south","north")'
    lists = {price: [5 * k for k in values], tariff: list(values)}
    (folder / "batch.yaml").write_text(yaml.safe_dump({"base": str(example / "shocks.yaml"), "sweep": lists}))

    def check():
        import linsolve

        model, runs = (
            linsolve.load_model(example / "model.tab"),
            json.loads((folder / "runs/batch.json").read_text()),
        )
        assert len(runs["runs"]) == 100
        for run in runs["runs"]:
            single = linsolve.solve(model, linsolve.load_simulation(example / "shocks.yaml", run["settings"]))
            with h5py.File(folder / "runs" / run["file"]) as file:
                for name in single:
                    np.testing.assert_allclose(file["results"][name], single[name].values, atol=1e-10)

    return batch_job(example / "model.tab", jobs, check)


def again(folder, kind, name, key):
    source = gtap_folder(name) if name.startswith("gtap") else EXAMPLES / name
    return Job([str(HERE / "again.py"), kind, str(source), key])


def capacity(folder, count, solver="tree", jobs=1):
    """Five plants choose capacity, then serve four blocks of load. `by hand` writes the tree as one model."""
    draws = np.arange(1, count + 1)
    load, fuel = 0.7 + 0.6 * (draws - 0.5) / count, 0.6 + 0.8 * (0.618034 * draws % 1)
    text, simulation = (HERE / "capacity.tab").read_text(), {"closure": {"exogenous": ["LOAD", "FUEL"]}}
    if solver == "by hand":
        text = (HERE / "capacity_by_hand.tab").read_text()
        simulation["files"] = save_data(folder, [("N", count, ()), ("LOAD", load, ()), ("FUEL", fuel, ())])
    else:
        shocks = ({"LOAD": a - 1, "FUEL": b - 1} for a, b in zip(load.tolist(), fuel.tolist(), strict=True))
        branches = {f"s{k}": {"probability": 1 / count, "shocks": one} for k, one in enumerate(shocks)}
        simulation["uncertainty"] = {"stages": [{"decide": ["CAP"]}], "branches": branches, "solver": solver}
    (folder / "model.tab").write_text(text)

    def check():
        """By merit order at the capacities found, each plant's expected rent is its marginal cost of building, or
        less if it is not built."""
        (built,), rank = read(folder, "final", "CAP"), np.arange(5)
        costs, demand = np.outer(fuel, 10 * rank)[:, None], np.outer(load, 50 * np.arange(1, 5))[..., None]
        before, after = np.cumsum(built) - built, np.cumsum(built)
        price = np.maximum(np.minimum(costs, demand - before).max(axis=2), demand[..., 0] - after[-1])
        rents = np.maximum(price[..., None] - costs, 0).sum(axis=1).mean(axis=0)
        costs = 90 / (rank + 1) + built / 5
        np.testing.assert_allclose(np.where(built > 1e-9, rents, np.maximum(rents, costs)), costs, rtol=1e-8)
        if solver == "decomposition" and count == 1000:
            with h5py.File(folder / "solution.h5") as file:
                iterations = file["uncertainty"].attrs["iterations"]
            assert iterations <= 60, f"{iterations} iterations"

    job = run_job(folder / "model.tab", save_simulation(folder, simulation), check)
    return Job([*job.arguments, "--jobs", str(jobs), "--threads", "1"], check)
