import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.optimize import fsolve
from support.command_line import linsolve as command
from support.example_runs import EXAMPLES, files

import linsolve

HOME = EXAMPLES / "carbon-path"
DATA = {
    name: np.array(header["values"])
    for name, header in yaml.safe_load((HOME / "data.yaml").read_text(encoding="utf-8")).items()
}
FORECASTS = pd.read_csv(HOME / "forecasts.csv", index_col=0).fillna(0).rename(columns=int)
YEARS = list(FORECASTS)
COSTS = np.array([DATA["VLAB"], DATA["VCAP"], DATA["VEN"]])
GDP = DATA["VGOO"].sum()


def ces(shares, prices, sigma):
    return (shares * prices ** (1 - sigma)).sum(0) ** (1 / (1 - sigma))


def markets(x, year):
    """The economy in levels, calibrated once to 2025. Prices and outputs are 1 then, and the final good is the
    numeraire. It clears the market for that good, which the model leaves to Walras' law, and needs no income."""
    rental, output, (wage, penergy, gdp, labprod) = np.exp(x[:12]).reshape(3, 4)
    permit = 100 * x[12]
    prices = np.array([np.full(4, wage / labprod), rental, np.full(4, penergy)])
    unit_cost = ces(COSTS / COSTS.sum(0), prices, DATA["SIN"])
    labour, capital, energy = COSTS * output / year["tfp"] * (unit_cost / prices) ** DATA["SIN"]
    price = unit_cost / year["tfp"]
    pfuel = price[:2] + (year["tax"] + permit) * np.array([DATA["CO2"] / 1000, 0]) / DATA["VFUE"]
    employment = labour.sum() / labprod / DATA["VLAB"].sum()
    co2 = DATA["CO2"] * output[0]
    gaps = [
        *(capital / DATA["VCAP"] - year["stock"] / DATA["STOK"]),
        *(output[:2] - energy.sum() / DATA["VEN"].sum() * (penergy / pfuel) ** DATA["SFUE"]),
        *(output[2:] * price[2:] - gdp),
        penergy - ces(DATA["VFUE"] / DATA["VFUE"].sum(), pfuel, DATA["SFUE"]),
        np.prod(price[2:] ** (DATA["VGOO"] / GDP)) - 1,
        wage - year["wage"] * np.exp(DATA["WTRE"] / 100) * (employment / year["labour"]) ** DATA["WELA"],
        gdp - year["gdp"] if "gdp" in year else labprod - year["labprod"],
        co2 / year["cap"] - 1 if year["binds"] else x[12],
    ]
    levels = {"gdp": gdp, "labprod": labprod, "realwage": wage, "employment": employment, "qout": output}
    return gaps, levels | {"rental": rental, "CO2": co2, "PERMIT": permit}


def equilibrium(year):
    for binds in (False, True):
        given = year | {"binds": binds}
        x = fsolve(lambda x, given: markets(x, given)[0], np.full(13, 0.1), args=(given,), xtol=1e-12)
        gaps, levels = markets(x, given)
        assert np.abs(gaps).max() < 1e-10
        if levels["CO2"] <= year["cap"]:
            break
    return levels


def path(baseline=None, tax=lambda year: 0, cap=lambda year: 500):
    """Each year's levels. A policy takes the baseline's productivity, and the baseline takes the GDP forecast."""
    indices = (1 + FORECASTS / 100).cumprod(axis=1)
    stock, invest, wage, found = DATA["STOK"], DATA["INV"], 1, {}
    for year in YEARS:
        stock = (1 - DATA["DEPR"]) * stock + invest
        gdp, labour, clean = indices[year]
        given = {"stock": stock, "wage": wage, "labour": labour, "tfp": np.array([1, clean, 1, 1])}
        given |= {"labprod": baseline[year]["labprod"]} if baseline else {"gdp": gdp}
        levels = equilibrium(given | {"tax": tax(year), "cap": cap(year)})
        wanted = DATA["INV"] * stock / DATA["STOK"] * levels["rental"] ** DATA["IELA"]
        invest, wage = wanted / wanted.sum() * DATA["INV"].sum() * levels["gdp"], levels["realwage"]
        found[year] = levels | {"capital": stock / DATA["STOK"], "qinv": invest / DATA["INV"]}
    return found


@pytest.fixture(scope="module")
def expected():
    baseline = path()
    return {
        "baseline": baseline,
        "tax": path(baseline, tax=lambda year: 25 * np.clip(year - 2027, 0, 2)),
        "cap": path(baseline, cap=lambda year: 500 * 0.95 ** max(year - 2027, 0)),
    }


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """The shipped batch, with one more policy that does nothing."""
    folder = shutil.copytree(HOME, tmp_path_factory.mktemp("years") / "example")
    batch = yaml.safe_load((folder / "years.yaml").read_text(encoding="utf-8"))
    batch["sequence"]["policies"]["none"] = {}
    (folder / "years.yaml").write_text(yaml.safe_dump(batch, sort_keys=False))
    linsolve.run_batch(folder / "model.tab", folder / "years.yaml", folder / "out")
    return lambda name: linsolve.read_solution(folder / "out" / f"{name}.h5")


GROWING = ["gdp", "labprod", "realwage", "employment", "qout", "rental", "capital", "qinv"]


def test_the_baseline_is_the_economy_in_levels(result, expected):
    for year in YEARS:
        found = result(f"derived/cumulative-baseline-{year}")
        for name in GROWING:
            assert found[name].values == pytest.approx(100 * (expected["baseline"][year][name] - 1), abs=1e-5)


@pytest.mark.parametrize("policy", ["tax", "cap"])
def test_deviations_are_those_of_the_economy_in_levels(result, expected, policy):
    for year in YEARS:
        found, after, before = (
            result(f"derived/deviation-{policy}-{year}"),
            expected[policy][year],
            expected["baseline"][year],
        )
        for name in [*GROWING, "CO2"]:
            assert found[name].values == pytest.approx(100 * (after[name] / before[name] - 1), abs=1e-5), (
                name,
                year,
            )
        assert found["PERMIT"].values == pytest.approx(after["PERMIT"], abs=1e-5)
        assert found["walras"].values == pytest.approx(0, abs=1e-6)
        assert not found.warnings


def test_the_forecast_is_met(result):
    growth = [float(result(f"baseline-{year}")["gdp"].values) for year in YEARS]
    assert growth == pytest.approx(FORECASTS.loc["gdp"].tolist(), abs=1e-9)


def test_the_cap_is_slack_until_it_falls_below_the_baseline(result, expected):
    caps = {year: 500 * 0.95 ** (year - 2027) for year in YEARS[2:]}
    assert [year for year, cap in caps.items() if cap < expected["baseline"][year]["CO2"]] == YEARS[5:]
    for year, cap in caps.items():
        found = result(f"cap-{year}")
        assert found["CO2"].final == pytest.approx(min(cap, expected["baseline"][year]["CO2"]), rel=1e-7)
        assert (abs(found["PERMIT"].final) > 1e-9) == (year >= 2031)


def test_an_empty_policy_has_no_effect_at_all(result):
    for year in YEARS:
        found = result(f"derived/deviation-none-{year}")
        assert [name for name in [*GROWING, "CO2", "PERMIT"] if np.any(found[name].values)] == []


def test_a_chain_of_separate_runs_needs_only_the_updated_data(expected, tmp_path):
    model, simulation = files("carbon-path/shocks")
    data = HOME / "data.yaml"
    for year in YEARS[:3]:
        updated = tmp_path / f"{year}.yaml"
        changes = {"files.data": str(data), "updated.data": str(updated), "closure.swap": ["labprod = gdp"]}
        changes["shocks"] = {"d_year": 1, **FORECASTS[year].to_dict()}
        found = linsolve.solve(model, linsolve.load_simulation(simulation, changes))
        assert found["CO2"].final == pytest.approx(expected["baseline"][year]["CO2"], rel=1e-7)
        data = updated


def test_the_model_passes_its_audit_with_a_tax_and_a_binding_cap():
    shocks = ["--set", "shocks.CTAX=25", "--set", "shocks.CO2CAP=-25"]
    parts = ["--numeraire", "cpi", "--real", "labour", "f_capital", "CO2CAP", "--zero", "walras"]
    assert (
        "Passed every test" in command("audit", *map(str, files("carbon-path/shocks")), *shocks, *parts).out
    )
