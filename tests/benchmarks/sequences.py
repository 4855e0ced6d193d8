"""Sequences of years on GTAP, checked against a chain of separate runs on the updated files."""

import csv
from pathlib import Path

import numpy as np
import yaml
from benchmarks.workloads import batch_job, gtap_folder, run_job, save_simulation

import linsolve
from linsolve.data import read_headers

FIRST, TARGET_GDP = 2025, "afereg = qgdp"


class Study:
    """A baseline that meets forecasts of GDP, population and capital, and three policies and an empty one."""

    def __init__(self, count):
        self.source, self.years = gtap_folder("gtap7-15x10"), range(FIRST, FIRST + count)
        standard, sets = (
            yaml.safe_load((self.source / "shocks.yaml").read_text()),
            read_headers(self.source / "sets.har"),
        )
        self.files = {name: str(self.source / path) for name, path in standard["files"].items()}
        self.closure, self.regions = standard["closure"], [str(name) for name in sets["REG"].values]
        a, b, c = self.regions[:3]
        cuts = {f'tms(COMM,"{a}","{b}")': -1, f'tms(COMM,"{b}","{a}")': -1}
        # For each policy: its first year, its last, its shocks and its swaps.
        self.policies = {
            "agreement": (2027, 2031, cuts, []),
            "reform": (2030, 2030, {f'afereg("{c}")': 1}, []),
            "output": (2028, None, {f'qgdp("{a}")': 0.2}, [f'afereg("{a}") = qgdp("{a}")']),
        }

    def forecast(self, year):
        """Growth that differs by region and year, and comes to the same however long the sequence is."""
        shocks, pace = {}, 15 / len(self.years)
        for k, region in enumerate(self.regions):
            growth = pace * (1.5 + 0.3 * k + 0.5 * np.sin(year + k))
            for name, share in (
                (f'qgdp("{region}")', 1),
                (f'qe("Capital","{region}")', 0.9),
                (f'pop("{region}")', 0.3),
            ):
                shocks[name] = round(float(share * growth), 4)
        return shocks

    def write(self, folder, policies):
        save_simulation(folder, {"files": self.files, "closure": self.closure})
        forecasts = [self.forecast(year) for year in self.years]
        with (folder / "forecasts.csv").open("w", newline="") as file:
            rows = ([name, *(year[name] for year in forecasts)] for name in forecasts[0])
            csv.writer(file).writerows([["", *self.years], *rows])
        sequence = {"years": f"{FIRST}-{self.years[-1]}", "forecasts": "forecasts.csv"}
        sequence["baseline"] = {"all": {"swap": [TARGET_GDP]}}
        if policies:
            sequence["policies"] = {"none": {}} | {
                name: {f"{first}-{last or ''}": {"shocks": shocks, "swap": swaps}}
                for name, (first, last, shocks, swaps) in self.policies.items()
            }
        (folder / "batch.yaml").write_text(yaml.safe_dump({"base": "shocks.yaml", "sequence": sequence}))

    def year(self, data, updated, swaps, shocks):
        files, closure = self.files | {"GTAPDATA": str(data)}, self.closure | {"swap": swaps}
        return {"files": files, "updated": {"GTAPDATA": str(updated)}, "closure": closure, "shocks": shocks}

    def chain(self, folder, simulation, years=None):
        """The separate runs, each from the file that the one before wrote."""
        model, data = linsolve.load_model(self.source / "model.tab"), self.files["GTAPDATA"]
        for year in years or self.years:
            updated = folder / f"data-{year}.h5"
            yield linsolve.solve(model, self.year(data, updated, *simulation(year)))
            data = updated

    def baseline(self, year):
        return [TARGET_GDP], self.forecast(year)

    def policy(self, name, found, shocked, year):
        """The baseline's productivity and forecasts are given as shocks, with the policy's compounded in."""
        first, last, own, swaps = self.policies[name]
        applies = first <= year <= (last or year)
        moves = self.forecast(year) | {
            f'afereg("{region}")': float(value)
            for region, value in zip(self.regions, found[year], strict=True)
        }
        swaps = swaps if applies else []
        freed, fixed = ({side.split(" = ")[k] for side in swaps} for k in (0, 1))
        shocks = {
            key: v for key, v in moves.items() if key in fixed or not (key.startswith("qgdp") or key in freed)
        }
        for key, value in own.items() if shocked and applies else ():
            shocks[key] = 100 * ((1 + shocks.get(key, 0) / 100) * (1 + value / 100) - 1)
        return swaps, shocks


def totals(solutions):
    growth, welfare = 1, 0
    for solution in solutions:
        growth, welfare = growth * (1 + solution["qo"].values / 100), welfare + solution["EV"].values
    return growth, welfare


def sequence(folder, years, policies=False, jobs=1):
    study = Study(years)
    study.write(folder, policies)

    def derived(name):
        return linsolve.read_solution(folder / f"runs/derived/{name}-{study.years[-1]}.h5")

    def check():
        gdp = np.prod(
            [[1 + study.forecast(y)[f'qgdp("{r}")'] / 100 for r in study.regions] for y in study.years], 0
        )
        np.testing.assert_allclose(derived("cumulative-baseline")["qgdp"].values, 100 * (gdp - 1), rtol=1e-10)
        if not policies:
            return
        assert not any(result.values.any() for result in derived("deviation-none").results.values())
        if jobs == 1:
            return
        runs = zip(study.years, study.chain(folder, study.baseline), strict=True)
        found = {year: solution["afereg"].values for year, solution in runs}
        for name in study.policies:
            (before, was), (after, now) = (
                totals(study.chain(folder, lambda year, n=name, s=shocked: study.policy(n, found, s, year)))
                for shocked in (False, True)
            )
            apart = derived(f"deviation-{name}")
            np.testing.assert_allclose(apart["qo"].values, 100 * (after / before - 1), atol=1e-8)
            np.testing.assert_allclose(apart["EV"].values, now - was, atol=1e-4)

    return batch_job(study.source / "model.tab", jobs, check)


def fresh_year(folder):
    """The baseline's second year as a run of its own, on the first year's updated file."""
    study = Study(15)
    list(study.chain(folder, study.baseline, [FIRST]))
    simulation = study.year(folder / f"data-{FIRST}.h5", Path("updated.h5"), *study.baseline(FIRST + 1))
    return run_job(study.source / "model.tab", save_simulation(folder, simulation))
