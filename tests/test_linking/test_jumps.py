"""TABLO regions whose exports jump, through constant costs or a slack cap."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.linked_regions import PERMITS, close, link, model
from support.trade_theory import TEXTBOOK, Problem, assert_equilibrium, random_linear

import linsolve
from linsolve.errors import SolveError
from linsolve.linking.call import Anchor, RegionCall
from linsolve.linking.model_region import ModelRegion
from linsolve.linking.read import read_link


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_problems(name):
    problem = TEXTBOOK[name]
    problem.check(problem.link(no_trade="yes" if problem.gains else "no"))


@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("secant", "Ricardo, three goods"),
        ("negishi", "Ricardo, large"),
        ("negishi", "slack cap"),
        ("cutting-plane", "backstop"),
        ("cutting-plane", "exchange, a missing good"),
    ],
)
def test_the_other_methods(method, name):
    TEXTBOOK[name].check(TEXTBOOK[name].link(method=method))


@pytest.mark.parametrize(("goods", "regions", "factors"), [(2, 3, 1), (3, 2, 1), (3, 3, 2)])
def test_random_linear_technologies(goods, regions, factors):
    drawn = random_linear(0, goods, regions, factors)
    assert_equilibrium(drawn, Problem(drawn, [1] * goods, []).link())


def test_the_solution_of_a_tied_region_holds_its_mix():
    linked = TEXTBOOK["backstop"].link()
    results = linked.solutions["r0"].results
    close([results["c_COAL"].final, results["c_WIND"].final], [2, 3])
    assert ["r0 is indifferent" in text for text in linked.notices] == [True]


def test_an_anchored_regions_slopes_agree_with_differences():
    TEXTBOOK["Ricardo"].link()
    given = read_link(Path("link.yaml"))
    region, prices = ModelRegion(given.regions[0], given), np.array([1, 2.1])
    anchor = Anchor(np.array([0, -1.0]), np.array([0, 0.1]), 0)
    trade = region.answer(RegionCall(prices, True, anchor=anchor))
    # Its own price is its cost of 2, so it sells 0.1 / 0.1 more than its anchor.
    close([*trade.prices, trade.exports[1], prices @ trade.exports], [1, 2, 0, 0], 1e-10)
    ahead = [region.answer(RegionCall(prices + step, anchor=anchor)).exports for step in 1e-7 * np.eye(2)]
    close(trade.slopes, (np.array(ahead) - trade.exports).T / 1e-7, 1e-4)


def test_two_distinct_solutions_are_no_tie():
    """Its sales X solve X^3 - 3X = price - 3, a curve that folds back. Its data are on the lowest branch."""
    text = """Variable (default=levels); Variable (default=change); Equation (default=levels); Formula (default=initial);
    Variable PGOOD; PPERMIT; XGOOD; XPERMIT; NATION; SPARE;
    Formula PGOOD = 1; PPERMIT = 1; XPERMIT = -2; XGOOD = 2; NATION = 0; SPARE = 0;
    Equation E1 XPERMIT^3 - 3*XPERMIT = PPERMIT/PGOOD - 3; E2 XGOOD*PGOOD = -XPERMIT*PPERMIT; E3 NATION = SPARE;
    Complementarity (variable=SPARE, lower_bound=0) IDLE SPARE + 1;"""
    buyer = text.replace("XPERMIT^3 - 3*XPERMIT = PPERMIT/PGOOD - 3", "XPERMIT = -2 + [PPERMIT/PGOOD - 1]/10")
    closure = {"exogenous": ["PGOOD", "PPERMIT"]}
    regions = {"fold": model("fold", text, closure=closure), "town": model("town", buyer, closure=closure)}
    with pytest.raises(SolveError, match="region fold has more than one solution"):
        link(regions, **PERMITS, start={"permit": 8})


def test_a_tied_region_with_extra_statements():
    problem = TEXTBOOK["Ricardo, large"]
    problem.write()
    simulation = json.loads(Path("r0.yaml").read_text())
    Path("r0.yaml").write_text(json.dumps(simulation | {"tablo": ["Set MINE (one, two);"]}))
    problem.check(linked := linsolve.link("link.yaml"))
    assert linked.solutions["r0"].sets["MINE"] == ("one", "two")
