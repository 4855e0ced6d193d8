"""Textbook problems of trade whose answers jump, as TABLO regions, with their equilibria by algebra."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import brentq, linprog

import linsolve

_OPENING = """Variable (default=levels); Variable (default=change); Equation (default=levels);
Coefficient (default=parameter); Formula (default=initial);
"""
_CONSUMER = """File DATA; Set G (g1-g{goods}); Coefficient (all,g,G) LIKE(g); Read LIKE from file DATA header "LIKE";
Variable (all,g,G) P(g); (all,g,G) EAT(g); (all,g,G) NET(g); AID; Formula (all,g,G) P(g) = 1; AID = 0;
{declarations}
Agent HOME maximise sum(g,G, LIKE(g)*LOGE(EAT(g))) choosing (all,g,G) EAT(g) >= 0, (all,g,G) NET(g){choices}
  subject to USE: (all,g,G) EAT(g) + NET(g) = {output}, {limits} BUDGET: 0 = AID + sum(g,G, P(g)*NET(g));
"""
_FACTORS = """Set F (f1-f{factors}); Coefficient (all,f,F)(all,g,G) NEED(f,g); (all,f,F) HAVE(f);
Read NEED from file DATA header "NEED"; HAVE from file DATA header "HAVE";"""
_PERMITS = """Set G (g1-g2); Variable (all,g,G) P(g); (all,g,G) NET(g); AID; EAT; COAL; WIND; SINK;
Formula (all,g,G) P(g) = 1; AID = 0; EAT = 30;
Agent HOME maximise LOGE(EAT) choosing EAT, COAL >= 0, WIND >= 0, SINK >= 0, (all,g,G) NET(g) subject to
  GOODS: EAT + NET("g1") + {wind}*WIND + {sink}*SINK = 10 + 7*[COAL + WIND] - [COAL + WIND]^2/2,
  CARBON: COAL - SINK + NET("g2") {relation} {quota}, BUDGET: 0 = AID + sum(g,G, P(g)*NET(g));
"""


@dataclass
class Problem:
    """A region is its model and its data. Where `exports` are NaN, the equilibrium leaves them open."""

    regions: list
    prices: list
    exports: list
    gains: list | None = None

    def link(self, **keys):
        self.write(**keys)
        return linsolve.link("link.yaml")

    def write(self, **keys):
        for k, (text, data) in enumerate(self.regions):
            Path(f"r{k}.tab").write_text(_OPENING + text)
            files = {"files": {"DATA": {key: np.array(one, float).tolist() for key, one in data.items()}}}
            simulation = {"model": f"r{k}.tab", "closure": {"exogenous": ["P", "AID"]}} | (
                files if data else {}
            )
            Path(f"r{k}.yaml").write_text(json.dumps(simulation))
        names = {"welfare": "HOME", "transfer": "AID", "marginal_utility": "MU_BUDGET"}
        link = {
            "markets": {"good": [f"g{i + 1}" for i in range(len(self.prices))]},
            "numeraire": 'good("g1")',
            "each": {"prices": {"good": "P"}, "exports": {"good": "NET"}} | names,
            "regions": {f"r{k}": {"simulation": f"r{k}.yaml"} for k in range(len(self.regions))},
            "no_trade": "no",
        }
        Path("link.yaml").write_text(json.dumps(link | keys))

    def check(self, linked):
        """Each region's own solution must hold the trade that is reported, at the prices that are."""
        exports, wanted = linked.exports["good"], np.array(self.exports, float)
        near = {"rtol": 2e-5, "atol": 2e-5}
        np.testing.assert_allclose(linked.prices["good"], self.prices, **near)
        np.testing.assert_allclose(exports[~np.isnan(wanted)], wanted[~np.isnan(wanted)], **near)
        for own, solution in zip(exports, linked.solutions.values(), strict=True):
            np.testing.assert_allclose(solution.results["c_NET"].final, own, **near)
            np.testing.assert_allclose(solution.results["c_P"].final, self.prices, **near)
        assert (exports.sum(axis=0) > -1e-5 * np.maximum(1, np.abs(exports).sum(axis=0))).all()
        if self.gains and linked.closed:
            np.testing.assert_allclose(linked.welfare["gain"], self.gains, **near)
        assert not linked.warnings


def leontief(needs, factors, likes):
    """`needs[f][g]` of each factor make a unit of good g."""
    text = _CONSUMER.format(
        goods=len(likes),
        declarations=_FACTORS.format(factors=len(factors)) + " Variable (all,g,G) MAKE(g);",
        choices=", (all,g,G) MAKE(g) >= 0",
        output="MAKE(g)",
        limits="WORK: (all,f,F) sum(g,G, NEED(f,g)*MAKE(g)) <= HAVE(f),",
    )
    return text, {"LIKE": likes, "NEED": needs, "HAVE": factors}


def ricardo(hours, labour, likes=None):
    return leontief([hours], [labour], np.full(len(hours), 1 / len(hours)) if likes is None else likes)


def specific_factors(labour, skills):
    """Output is skill times the root of hours, since each sector's land is fixed."""
    text = _CONSUMER.format(
        goods=2,
        declarations='Coefficient (all,g,G) SKILL(g); Read SKILL from file DATA header "SKIL"; Variable (all,g,G) L(g);',
        choices=", (all,g,G) L(g) >= 0",
        output="SKILL(g)*L(g)^0.5",
        limits=f"WORK: sum(g,G, L(g)) <= {labour},",
    )
    return text, {"LIKE": [0.5, 0.5], "SKIL": skills}


def owner(owned, likes):
    declarations = 'Coefficient (all,g,G) OWN(g); Read OWN from file DATA header "OWN";'
    text = _CONSUMER.format(
        goods=len(owned), declarations=declarations, choices="", output="OWN(g)", limits=""
    )
    return text, {"LIKE": likes, "OWN": owned}


def emitter(quota, wind=20, sink=20, relation="="):
    """It uses 7 units of energy less their price. Coal needs permits, the second good, which a sink makes."""
    return _PERMITS.format(quota=quota, wind=wind, sink=sink, relation=relation), {}


def _halves(outputs, prices):
    """The exports of regions that spend alike on every good."""
    outputs, prices = np.array(outputs, float), np.array(prices, float)
    return (outputs - (outputs @ prices)[:, None] / prices / prices.size).tolist()


def _specific():
    def outputs(price):
        values = np.array([[2, 1], [1, 3]]) * [1, price]
        return [[2, 1], [1, 3]] * np.sqrt([[4], [9]] * values**2 / (values**2).sum(axis=1, keepdims=True))

    price = brentq(lambda price: outputs(price).sum(axis=0) @ [1, -price], 0.1, 10, xtol=1e-14)
    regions = [specific_factors(4, [2, 1]), specific_factors(9, [1, 3])]
    return Problem(regions, [1, price], _halves(outputs(price), [1, price]))


_NEEDS, _HALF, _OPEN = [[2, 1], [1, 2]], [0.5, 0.5], np.nan
TEXTBOOK = {
    # Each makes one good, and the two goods have the same value.
    "Ricardo": Problem(
        [ricardo([1, 2], 12), ricardo([6, 3], 24)],
        [1, 1.5],
        [[6, -4], [-6, 4]],
        [np.log(4 / 3) / 2, np.log(3) / 2],
    ),
    # The large region makes both, so its costs are the prices and it gains nothing.
    "Ricardo, large": Problem(
        [ricardo([1, 2], 100), ricardo([6, 3], 12)], [1, 2], [[4, -2], [-4, 2]], [0, np.log(2)]
    ),
    # Both make the middle good, so the wages are equal. World income is 21, and 7 is spent on each good.
    "Ricardo, three goods": Problem(
        [ricardo([1, 2, 6], 12), ricardo([4, 2, 3], 9)],
        [1, 2, 3],
        _halves([[7, 2.5, 0], [0, 1, 7 / 3]], [1, 2, 3]),
    ),
    # Both employ all their factors, and make 5 and 2, and 1 and 4.
    "Heckscher-Ohlin": Problem(
        [leontief(_NEEDS, [12, 9], _HALF), leontief(_NEEDS, [6, 9], _HALF)],
        [1, 1],
        _halves([[5, 2], [1, 4]], [1, 1]),
    ),
    # The first can use only its second factor, on good 1. The other makes 2 and 3 with both of its own.
    "Heckscher-Ohlin, specialised": Problem(
        [leontief(_NEEDS, [20, 2], _HALF), leontief(_NEEDS, [7, 8], _HALF)],
        [1, 4 / 3],
        _halves([[2, 0], [2, 3]], [1, 4 / 3]),
    ),
    # The large region has a factor to spare, so the other factor's needs are the prices.
    "Heckscher-Ohlin, a free factor": Problem(
        [leontief(_NEEDS, [200, 40], _HALF), leontief(_NEEDS, [2, 9], _HALF)], [1, 2], [[2, -1], [-2, 1]]
    ),
    "specific factors": _specific(),
    "exchange, a missing good": Problem(
        [owner([1, 0], [0.3, 0.7]), owner([0, 1], [0.6, 0.4])], [1, 7 / 6], [[0.7, -0.6], [-0.7, 0.6]]
    ),
    # At 2 each uses 5 units of energy. The second burns them all, and buys 2 permits.
    "backstop": Problem([emitter(4, wind=2), emitter(3, wind=3)], [1, 2], [[-4, 2], [4, -2]]),
    # Above 2 the first would sell permits without limit.
    "unlimited backstop": Problem([emitter(4, sink=2), emitter(3)], [1, 2], [[-4, 2], [4, -2]]),
    # Each burns 7 of the 15 permits.
    "slack cap": Problem(
        [emitter(9, relation="<="), emitter(6, relation="<=")], [1, 0], [[0, _OPEN], [0, _OPEN]]
    ),
}


def random_linear(seed, goods, regions, factors):
    """Regions of very different sizes, so that the large ones make several goods and set their prices."""
    draw = np.random.default_rng([seed, goods, regions, factors])
    return [
        leontief(
            draw.uniform(0.5, 4, (factors, goods)),
            10 ** draw.uniform(0, 2) * draw.uniform(1, 2, factors),
            draw.dirichlet(np.full(goods, 3)),
        )
        for _ in range(regions)
    ]


def assert_equilibrium(regions, linked):
    """HiGHS gives each region's greatest income at these prices. Its trade must leave it the bundle that this buys."""
    prices, exports = linked.prices["good"], linked.exports["good"]
    for (_, data), own, solution in zip(regions, exports, linked.solutions.values(), strict=True):
        income = -linprog(-prices, A_ub=data["NEED"], b_ub=data["HAVE"]).fun
        made = own + data["LIKE"] * income / prices
        assert (made * prices > -1e-5 * income).all()
        assert (data["NEED"] @ made < data["HAVE"] * (1 + 1e-5)).all()
        np.testing.assert_allclose(made @ prices, income, rtol=1e-5)
        np.testing.assert_allclose(
            solution.results["c_MAKE"].final * prices, made * prices, atol=1e-5 * income
        )
    assert (np.abs(exports.sum(axis=0)) < 2e-6 * np.maximum(1, np.abs(exports).sum(axis=0))).all()
    assert not linked.warnings
