"""Linking the regions of permit-trade gives the equilibrium of one model that holds them all."""

from pathlib import Path

import numpy as np
import pytest
from support.example_runs import EXAMPLES

import linsolve

FOLDER = EXAMPLES / "permit-trade"
WORLD = Path(__file__).with_name("permit_world.tab")
EAST = """
Variable (all,t,TIME) COAL(t); (all,t,TIME) GAS(t); (all,t,TIME) WIND(t); (all,t,TIME) FARMS(t);
  (all,t,TIME) EGOOD(t); (all,t,TIME) EPERMIT(t);
Agent EAST maximise sum(t,TIME, PGOOD(t)*EGOOD(t) + PPERMIT(t)*EPERMIT(t))
  choosing (all,t,TIME) COAL(t) >= 0, (all,t,TIME) GAS(t) >= 0, (all,t,TIME) WIND(t) >= 0,
    (all,t,TIME) FARMS(t) >= 0, (all,t,TIME) EGOOD(t), (all,t,TIME) EPERMIT(t)
  subject to
    NEED: (all,t,TIME) COAL(t) + GAS(t) + WIND(t) = 5 + $pos(t),
    PIPES: (all,t,TIME) GAS(t) <= 4,
    CRANES: (all,t,TIME) FARMS(t) <= 3,
    BUILT: (all,t,TIME) WIND(t) <= sum(s,TIME: $pos(s) < $pos(t), FARMS(s)),
    SPEND: (all,t,TIME) EGOOD(t) + 0.15*COAL(t) + 0.24*GAS(t) + 0.02*WIND(t) + 0.33*FARMS(t) = 1.6 + 0.4*$pos(t),
    SMOKE: (all,t,TIME) EPERMIT(t) + COAL(t) + GAS(t)/2 = 8 - $pos(t);
"""


def solved(model):
    files = {region: str(FOLDER / f"data-{region}.yaml") for region in ("north", "south")}
    return linsolve.solve(model, {"files": files, "closure": {"exogenous": ['K(REG,"t1")', 'PGOOD("t1")']}})


def assert_agree(linked, world):
    pairs = {
        "PGOOD": linked.prices["good"],
        "PPERMIT": linked.prices["permit"],
        "XGOOD": linked.exports["good"][:2],
        "XPERMIT": linked.exports["permit"][:2],
        "WELFARE": linked.welfare["linked"][:2],
    }
    for name, found in pairs.items():
        np.testing.assert_allclose(found, world[name].final, rtol=0, atol=1e-6, err_msg=name)
    # Both sides of the permits' complementarity are tested.
    assert world["PPERMIT"].final.min() < 1e-9 < 0.01 < world["PPERMIT"].final.max()


@pytest.mark.parametrize("method", ["newton", "negishi"])
def test_two_models_agree_with_the_world_as_one_model(method):
    settings = {"no_trade": "no", "tolerance": 1e-8, "method": method}
    assert_agree(linsolve.link(FOLDER / "two-regions.yaml", settings), solved(WORLD))


def test_the_linear_program_agrees_with_an_agent(tmp_path):
    regions, _, markets = WORLD.read_text(encoding="utf-8").partition("Market")
    for name in ("GOOD", "PERMIT"):
        markets = markets.replace(f"X{name}(r,t))", f"X{name}(r,t)) + E{name}(t)")
    (tmp_path / "world.tab").write_text(f"{regions}{EAST}Market{markets}")
    world = solved(tmp_path / "world.tab")
    linked = linsolve.link(FOLDER / "link.yaml", {"no_trade": "no", "tolerance": 1e-8})
    assert_agree(linked, world)
    assert linked.exports["permit"][2] == pytest.approx(world["EPERMIT"].final, abs=1e-6)
    assert linked.welfare["linked"][2] == pytest.approx(world["EAST"].final, abs=1e-6)
