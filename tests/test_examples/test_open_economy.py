import csv

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import fsolve
from support.example_runs import EXAMPLES, files, solved

import linsolve
from linsolve.data import read_headers

HOME = EXAMPLES / "open-economy"


def equilibrium(tariffs, instrument):
    """From unit cost and revenue functions. It imposes the balance of payments, which the model leaves out, and
    leaves out the balance of saving and investment. The exchange rate is the numeraire until the last line."""
    rows = list(csv.reader((HOME / "sam.csv").read_text(encoding="utf-8").splitlines()))[4:15]
    sam = np.array([[0 if cell == "-" else float(cell) for cell in row[1:12]] for row in rows])
    kl, arm, cet = np.loadtxt(HOME / "elasticities.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3)).T
    use, pay, tax, duty, foreign = sam[:3, :3], sam[3:5, :3], sam[7, :3], sam[8, :3], sam[10, :3]
    c0, g0, i0, e0 = sam[:3, [5, 6, 9, 10]].T
    z0, m0 = use.sum(0) + pay.sum(0) + tax, foreign + duty
    q0, world = z0 - e0 + m0, foreign / m0

    def state(x):
        w, pd, z, u, lever = x[:2], x[2:5], x[5:8] * z0, x[8], x[9]
        pm = world * (1 + np.array(tariffs))
        tz = tax / z0 + lever * np.array([0, 0, instrument == "TZ"])
        ty = sam[6, 5] / pay.sum() + lever * (instrument == "TY")
        pv = (pay / pay.sum(0) * w[:, None] ** (1 - kl)).sum(0) ** (1 / (1 - kl))
        pq = (m0 / q0 * pm ** (1 - arm) + (1 - m0 / q0) * pd ** (1 - arm)) ** (1 / (1 - arm))
        pz = (e0 / z0 + (1 - e0 / z0) * pd ** (1 + cet)) ** (1 / (1 + cet))
        cpi = np.prod(pq ** (c0 / c0.sum()))
        q = use @ (z / z0) + c0 * u * cpi / pq + g0 + i0
        m, e = m0 * q / q0 * (pq / pm) ** arm, e0 * z / z0 / pz**cet
        revenue = ty * w @ pay.sum(1) + tz @ (pz * z) + (pm - world) @ m
        gaps = [
            *((pay * z / z0 * (pv / w[:, None]) ** kl).sum(1) - pay.sum(1)),
            *((1 - tz) * pz * z0 - pq @ use - pv * pay.sum(0)),
            *(z / z0 * (pd / pz) ** cet - q / q0 * (pq / pd) ** arm),
            revenue - pq @ g0 - cpi * sam[9, 6],
            e.sum() + sam[9, 10] - world @ m,
        ]
        levels = {"U": u * c0.sum(), "Z": z, "M": m, "E": e, "TY": ty, "TZ": tz}
        return gaps, levels | {"W": w / cpi, "PQ": pq / cpi, "ER": 1 / cpi}

    gaps, levels = state(fsolve(lambda x: state(x)[0], [*np.ones(9), 0], xtol=1e-13))
    assert np.abs(gaps).max() < 1e-9
    return levels | {"WALRAS": 0}


def agrees(solution, expected):
    for name, levels in expected.items():
        assert solution[name].final == pytest.approx(levels, rel=1e-8, abs=1e-9), name


def test_free_trade_paid_for_by_income_tax():
    agrees(solved("open-economy/shocks"), equilibrium([0, 0, 0], "TY"))


def test_a_uniform_tariff_with_a_tax_on_services():
    model, simulation = files("open-economy/shocks")
    changes = {"shocks.TM.final_level": 0.05, "closure.swap": ['TZ("srv") = TY']}
    agrees(
        linsolve.solve(model, linsolve.load_simulation(simulation, changes)), equilibrium([0.05] * 3, "TZ")
    )


def test_a_stored_solution_gives_back_the_sam_and_its_shares(tmp_path):
    solved("open-economy/shocks").write(tmp_path / "a.h5")
    found = linsolve.Coefficients(linsolve.read_solution(tmp_path / "a.h5"))
    assert found["PAY"].before.tolist() == [[47.6, 48.3, 118.9], [32.5, 25.8, 67]]
    assert found["CSHARE"].before == pytest.approx(np.array([46.5, 98.4, 112.8]) / 257.7)


def test_the_tutorial_balances_a_sam_whose_mean_totals_cannot_be_met(tmp_path):
    """The households get all the factors' income and nothing else, but their mean totals add up to more."""
    page = (HOME.parents[1] / "docs" / "tutorial-sam.md").read_text(encoding="utf-8")
    (tmp_path / "balance.tab").write_text(page.split('title="balance.tab"')[1].split("```")[0])
    old = np.zeros((6, 6))
    old[[0, 0, 1, 2, 3, 3, 4, 4], [3, 4, 0, 0, 1, 2, 1, 2]] = 61, 41, 70, 30, 50, 10, 20, 20
    names = ["good", "lab", "cap", "rural", "urban", "empty"]
    files = {"OLD": pd.DataFrame(old, names, names), "NEW": tmp_path / "new.csv"}
    linsolve.solve(tmp_path / "balance.tab", {"files": files})
    new = read_headers(tmp_path / "new.csv")["SAM"].values
    assert new.sum(0) == pytest.approx(new.sum(1), rel=1e-9)
    assert new == pytest.approx(old, rel=0.02)
