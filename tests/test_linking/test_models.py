"""TABLO regions, linearised and in levels."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.linked_regions import (
    LEVELS,
    LINEAR,
    NAMES,
    NEGISHI,
    OWNED,
    PERMITS,
    SHARES,
    abater,
    abating_model,
    assert_exchange,
    calls,
    close,
    consumer,
    equilibrium,
    exports,
    link,
    model,
    write_link,
)

from linsolve.linking.call import RegionCall
from linsolve.linking.model_region import ModelRegion
from linsolve.linking.read import read_link

IN_PERCENT = """Variable (orig_level=X)(all,w,WARES) rise(w);
Equation E_rise (all,w,WARES) X(w)*rise(w) = 100*sold(w);"""
CHANGE_PRICES = (
    LINEAR.replace("price(w)", "[100*price(w)/P(w)]")
    .replace("(orig_level=P)(all,w,WARES) [100*price(w)/P(w)]", "(change,orig_level=P)(all,w,WARES) price(w)")
    .replace("(all,w,WARES) P(w) = [100*price(w)/P(w)]", "(change)(all,w,WARES) P(w) = price(w)")
)
MIXED = LEVELS + "Variable (linear) twice; Equation (linear) E_twice twice = 2*p_INCOME;"


@pytest.mark.parametrize(
    ("text", "sold"),
    [
        (LINEAR, "sold"),
        (LINEAR + IN_PERCENT, "rise"),
        (CHANGE_PRICES, "sold"),
        (LINEAR + "Backsolve sold using E_sold; Substitute eaten using E_eaten;", "sold"),
        (LEVELS, "SOLD"),
        (LEVELS, "c_SOLD"),
        (MIXED, "SOLD"),
    ],
    ids=["change", "percent", "change prices", "condensed", "levels", "linear name", "mixed"],
)
def test_exact_derivatives(text, sold):
    given = read_link(Path(write_link({"hill": model("hill", text) | {"exports": {"wares": sold}}})))
    prices, shares, owned = np.array([1, 1.3, 0.8]), SHARES["hill"], OWNED["hill"]
    trade = ModelRegion(given.regions[0], given).answer(RegionCall(prices, slopes=True))
    close(trade.exports, exports("hill", prices), 1e-7)
    close(
        trade.slopes, np.diag(shares * (owned @ prices) / prices**2) - np.outer(shares / prices, owned), 1e-7
    )


@pytest.mark.parametrize("text", [LINEAR, LEVELS], ids=["linear", "levels"])
def test_newton_squares_the_error(text):
    linked = link({name: model(name, text) for name in OWNED})
    assert_exchange(linked)
    errors = linked.history["residual"]
    assert len(errors) <= 5
    assert (errors[2:] < np.maximum(5 * errors[1:-1] ** 2, 1e-7)).all()


@pytest.mark.parametrize(
    ("hill", "coast"), [(LINEAR, LEVELS), (LEVELS, None)], ids=["two models", "a program"]
)
def test_negishi_weights_are_shares_of_income(hill, coast):
    regions = {"hill": model("hill", hill), "coast": model("coast", coast) if coast else consumer("coast")}
    linked = link(regions, method="negishi", each=NAMES | NEGISHI)
    assert_exchange(linked)
    incomes = np.array([own @ equilibrium() for own in OWNED.values()])
    close(linked.weights, incomes / incomes.sum())
    assert coast or any("marginal_utility" in asked for asked in calls("coast"))


def test_a_command_file():
    model("hill", LINEAR)
    Path("hill.cmf").write_text(
        "auxiliary files = hill; file FACTS = hill-data.yaml; exogenous price aid; rest endogenous;\n"
        "method = gragg; steps = 2 4 6; automatic accuracy = yes; verbal description = hill;"
    )
    assert_exchange(link({"hill": {"simulation": "hill.cmf"}, "coast": model("coast")}))


def test_exact_derivatives_beside_secant_updates():
    linked = link({"hill": model("hill"), "coast": consumer("coast")})
    assert_exchange(linked)
    assert list(linked.history["step"][:4]) == ["start", "difference", "difference", "newton"]
    assert len(calls("coast")) <= 12


def test_elements_match_by_name_and_imports_change_sign():
    text = (
        LEVELS.replace("(grain, cloth, tools)", "(TOOLS, Grain, cloth)")
        + """
    Set BASIS (fob, cif); Variable (change)(all,b,BASIS)(all,w,WARES) BOUGHT(b,w);
    Formula & Equation E_BOUGHT (all,b,BASIS)(all,w,WARES) BOUGHT(b,w) = -SOLD(w)*[3 - $pos(b)];"""
    )
    hill = model("hill", text) | {"imports": {"WARES": 'bought("CIF",wares)'}}
    Path("hill-data.yaml").write_text("SHAR: [0.25, 0.5, 0.25]\nOWND: [1.0, 8.0, 1.0]")
    assert_exchange(link({"hill": hill, "coast": model("coast")}))


def test_markets_may_be_slices_of_one_variable():
    text = LEVELS + "Set MADE (tools, cloth); Subset MADE is subset of WARES;"
    each = {
        key: {"grain": f'{name}("grain")', "made": f"{name}(MADE)"}
        for key, name in (("prices", "PRICE"), ("exports", "SOLD"))
    }
    markets = {"made": ["cloth", "tools"], "grain": None}
    linked = link({name: model(name, text) for name in OWNED}, markets=markets, numeraire="grain", each=each)
    close(linked.prices["made"], equilibrium()[1:])


@pytest.mark.parametrize("text", [LINEAR, LEVELS], ids=["linear", "levels"])
def test_a_region_keeps_its_own_shocks(text):
    text = text.replace("(parameter)(all,w,WARES) OWNED(w);", "(all,w,WARES) OWNED(w);")
    if "orig_level" in text:
        text = text.replace(
            "Update ", "Variable (all,w,WARES) more(w); Update (all,w,WARES) OWNED(w) = more(w); "
        )
        text, name = text.replace("OWNED(w)*price(w)", "OWNED(w)*[price(w) + more(w)]"), "more"
        text = text.replace("= -C(w)*eaten(w)", "= OWNED(w)*more(w) - C(w)*eaten(w)")
    else:
        text, name = (
            text.replace("(all,w,WARES) OWNED(w);", "Variable (levels)(all,w,WARES) OWNED(w);"),
            "OWNED",
        )
    hill = model("hill", text, closure={"exogenous": ["PRICE", "AID", name]}, shocks={f'{name}("grain")': 25})
    linked = link({"hill": hill, "coast": model("coast")})
    close(linked.prices["wares"], equilibrium(OWNED | {"hill": np.array([10, 1, 1])}))


def test_abatement_is_shared_equally():
    regions = {"hill": abating_model("hill", 8), "coast": abater("coast", 6)}
    linked = link(regions, **PERMITS, no_trade=["permit"])
    close(linked.prices["permit"], 3)
    close(linked.exports["permit"], [1, -1])
    close(linked.no_trade_prices["permit"], [2, 4])
    close(linked.welfare["gain"], np.log([48.5 / 48, 42.5 / 42]))
    assert not linked.warnings


LINEAR_ABATER = """
Coefficient Q; A; X; G; ONE; Formula (initial) Q = 1; (initial) ONE = 1; A = Q/ONE; X = 3 + A; G = -A*X;
Variable (orig_level=ONE) pgood; (orig_level=Q) ppermit; (change,orig_level=X) xpermit; (change,orig_level=G) xgood;
Update Q = ppermit; ONE = pgood;
Equation E_x 100*xpermit = A*(ppermit - pgood); E_g xgood = -(X + A)*xpermit;
"""


@pytest.mark.parametrize("linear", [False, True])
def test_a_price_in_percentage_changes_goes_to_zero(linear):
    hill = abating_model("hill", 13)
    if linear:
        hill = model("hill", LINEAR_ABATER, closure={"exogenous": ["pgood", "ppermit"]}) | {"welfare": None}
    linked = link({"hill": hill, "coast": abater("coast", 9)}, **PERMITS)
    assert linked.prices["permit"] == 0
    close(linked.exports["permit"], [3, -1])
    close(linked.surplus["permit"], 2)


def test_a_model_may_be_a_producer():
    text = """Variable (default=levels); Equation (default=levels); Formula (default=initial);
    Variable PGOOD; PPERMIT; (change) XGOOD; (change) XPERMIT; Formula PGOOD = 1; PPERMIT = 1;
    Formula & Equation E_X XPERMIT = PPERMIT/PGOOD; Formula & Equation E_G XGOOD = -(XPERMIT^2)/2;"""
    sink = model("sink", text, closure={"exogenous": ["PGOOD", "PPERMIT"]}) | {
        "producer": "yes",
        "welfare": None,
    }
    linked = link({"coast": abater("coast", 6), "sink": sink}, **PERMITS, no_trade="yes")
    close(linked.prices["permit"], 2)
    close(linked.exports["good"], [4, -4])
    close([linked.welfare["linked"][1], linked.welfare["no_trade"][1]], [2, 0])
    assert not linked.warnings


def test_poor_accuracy_is_a_warning(monkeypatch):
    from linsolve.verify import gate

    assess = gate.assess
    monkeypatch.setattr(gate, "assess", lambda *given: replace(assess(*given), poor=True))
    linked = link({name: model(name) for name in OWNED})
    assert [text.partition(":")[0] for text in linked.warnings] == ["Region hill", "Region coast"]
    assert all("POOR" in text for text in linked.warnings)
