"""A closed economy with two goods and two factors, sound and then with one fault at a time."""

import re

import pytest
from support.command_line import ROOT, linsolve

MODEL = """
Set GOOD (food, cloth, none);
Set MADE (food, cloth); Subset MADE is subset of GOOD;
Set FAC (labour, land);
Coefficient (all,f,FAC)(all,g,GOOD) VF(f,g); (all,g,GOOD) VC(g); TAX;
Formula (default=initial);
Formula (all,f,FAC)(all,g,GOOD) VF(f,g) = 0; (all,g,GOOD) VC(g) = 0;
Formula VF("labour","food") = 20; VF("land","food") = 30;
Formula VF("labour","cloth") = 40; VF("land","cloth") = 10;
Formula VC("food") = 55; VC("cloth") = 55; TAX = 10;
Coefficient (all,g,GOOD) COST(g); SPENT;
Formula (default=always);
Formula (all,g,GOOD) COST(g) = sum(f,FAC, VF(f,g)); SPENT = sum(g,GOOD, VC(g));
Variable (all,f,FAC) w(f); (all,f,FAC) supply(f); (all,f,FAC)(all,g,GOOD) x(f,g);
  (all,g,GOOD) p(g); (all,g,GOOD) q(g); (all,g,GOOD) t(g); cpi; y; u; walras; (change) d_tax;
Update (all,f,FAC)(all,g,GOOD) VF(f,g) = w(f)*x(f,g);
Update (all,g,GOOD) VC(g) = p(g)*t(g)*q(g);
Update (change) TAX = d_tax;
Equation
  E_x (all,f,FAC)(all,g,GOOD) x(f,g) = q(g) - 0.7*[w(f) - p(g)];
  E_p (all,g,GOOD) ID01(COST(g))*p(g) = sum(f,FAC, VF(f,g)*w(f));
  E_w (all,f,FAC) sum(g,GOOD, VF(f,g)*[x(f,g) - supply(f)]) = 0;
  E_q (all,g,GOOD) q(g) = u - 1.6*[p(g) + t(g) - cpi];
  E_cpi SPENT*cpi = sum(g,GOOD, VC(g)*[p(g) + t(g)]);
  E_u u = y - cpi;
  E_tax 100*d_tax = sum(g,MADE, VC(g)*[p(g) + t(g) + q(g)] - COST(g)*[p(g) + q(g)]);
  E_y SPENT*[y - walras] = sum(f,FAC, sum(g,GOOD, VF(f,g)*[w(f) + x(f,g)])) + 100*d_tax;
"""
SIMULATION = 'closure:\n  exogenous: [supply, t, cpi]\nshocks:\n  supply("land"): 20\n  t("food"): 10\n'
LEVELS = """
Variable (default=levels); Equation (default=levels); Formula (default=initial);
Variable W; PRICE; INCOME; DEMAND; (change) CAP; (change) RENT;
Formula W = 1; PRICE = 2; INCOME = 20; DEMAND = 10; CAP = 12; RENT = 0;
Equation E_PRICE PRICE = 2*W + RENT; E_DEMAND DEMAND = INCOME/PRICE;
Complementarity (variable=RENT, lower_bound=0) LIMIT CAP - DEMAND;
"""
RATIONED = "closure:\n  exogenous: [W, INCOME, CAP]\nshocks:\n  CAP: -4\n"
TAXED = """
Variable (default=levels); Equation (default=levels); Formula (default=initial);
Variable W; R; LAND; LABOUR; P; Q; Y; T; (change) TAX; (change) WALRAS;
Formula W = 1; R = 1; LAND = 40; LABOUR = 60; P = 1; Q = 100; Y = 100; T = 1; TAX = 0; WALRAS = 0;
Equation E_P P = W^0.6*R^0.4; E_LAND R*LAND = 0.4*P*Q; E_Q T*P*Q = Y; E_TAX TAX = (T - 1)*P*Q;
  E_Y Y = W*LABOUR + R*LAND + TAX; E_WALRAS WALRAS = LABOUR - 0.6*P*Q/W;
"""
TAXING = "closure:\n  exogenous: [W, LAND, LABOUR, T]\nshocks:\n  T: 20\n"
TAXED_NAMES = ("--numeraire", "W", "--real", "LAND", "LABOUR", "--zero", "WALRAS")
ALL = ("--numeraire", "cpi", "--real", "supply", "--zero", "walras")


@pytest.fixture
def audit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, edits=(), model=MODEL, simulation=SIMULATION):
        for old, new in edits:
            assert model.count(old) == 1
            model = model.replace(old, new)
        (tmp_path / "model.tab").write_text(model)
        (tmp_path / "sim.yaml").write_text(simulation)
        outcome = linsolve("audit", "model.tab", "sim.yaml", *(arguments or ALL))
        assert sorted(path.name for path in tmp_path.iterdir()) == ["model.tab", "sim.yaml"]
        return outcome

    return run


def blamed(outcome):
    return set(re.findall(r"model\.tab:\d+:\d+: (\w+)", outcome.out))


def marks(outcome):
    return re.findall(r"^(ok|FAIL)", outcome.out, re.MULTILINE)


def test_a_sound_model_passes_despite_a_good_with_no_flows(audit):
    outcome = audit()
    assert (outcome.status, marks(outcome)) == (0, ["ok"] * 5)
    assert "flows are zero: 1." in outcome.out


def test_rounding_in_the_data_passes(audit):
    assert audit(edits=[('VC("food") = 55', 'VC("food") = 55.00001')]).status == 0


@pytest.mark.parametrize(
    ("edits", "equations"),
    [
        ([("[w(f) - p(g)]", "[w(f) - 1.01*p(g)]")], {"E_x"}),
        ([("[w(f) - p(g)]", "w(f)")], {"E_x"}),
        ([("+ t(g) - cpi]", "+ t(g)]")], {"E_q"}),
        ([("VF(f,g)*w(f));", "0.99*VF(f,g)*w(f));")], {"E_p"}),
        ([("SPENT*cpi", "1.01*SPENT*cpi")], {"E_cpi"}),
        ([("100*d_tax = ", "101*d_tax = ")], {"E_tax"}),
        ([("+ 100*d_tax;", "+ 101*d_tax;")], {"E_y"}),
        ([("q(g) = u", "q(g) = 1.01*u")], {"E_q"}),
        ([("[w(f) - p(g)]", "[w(f) - 1.01*p(g)]"), ("y - cpi", "y - 0.99*cpi")], {"E_x", "E_u"}),
    ],
)
def test_only_the_equations_at_fault_are_named(audit, edits, equations):
    outcome = audit(edits=edits)
    assert (outcome.status, blamed(outcome)) == (1, equations)


def test_a_missing_price_is_found_though_its_heirs_move_by_whole_numbers(audit):
    model = """Variable (default=levels); Equation (default=levels); Formula (default=initial);
    Variable W; R; L; K; LS; KS; P; X; Y; (change) GAP;
    Formula W = 1; R = 1; L = 40; K = 60; LS = 40; KS = 60; P = 1; X = 100; Y = 100; GAP = 0;
    Equation E_P P = W^0.4*R^0.6; E_L W*L = 0.4*P*X; E_K R*K = 0.6*P*X; E_X P*X = Y;
      E_Y Y = LS + R*KS; E_R K = KS; E_GAP GAP = L - LS;"""
    simulation = "closure: {exogenous: [W, LS, KS]}\nshocks: {KS: 20}\n"
    assert blamed(audit("--numeraire", "W", "--zero", "GAP", model=model, simulation=simulation)) == {"E_Y"}


def test_unbalanced_data_fail_at_the_start(audit):
    outcome = audit(edits=[("SPENT = sum(g,GOOD, VC(g))", "SPENT = sum(g,GOOD, VC(g)) + 1")])
    assert (marks(outcome)[0], blamed(outcome)) == ("FAIL", {"E_cpi", "E_y"})


def test_a_missing_update_shows_only_after_the_simulation(audit):
    edits = [("SPENT = sum(g,GOOD, VC(g))", "SPENT = sum(g,GOOD, COST(g)) + TAX")]
    assert audit(edits=edits).status == 0
    outcome = audit(edits=[*edits, ("Update (change) TAX = d_tax;", "")])
    assert marks(outcome)[:4] == ["ok", "ok", "FAIL", "FAIL"]
    assert "Never updated: TAX." in outcome.out


def test_a_wrong_update_is_among_those_to_check(audit):
    edits = [("SPENT = sum(g,GOOD, VC(g))", "SPENT = sum(g,GOOD, COST(g)) + TAX")]
    outcome = audit(edits=[*edits, ("p(g)*t(g)*q(g)", "p(g)*q(g)")])
    assert marks(outcome)[:3] == ["ok", "ok", "FAIL"]
    assert re.search(r"Check the Updates of .*VC", outcome.out)


def test_a_homogeneous_leak_breaks_walras_law(audit):
    outcome = audit(edits=[("[p(g) + t(g) + q(g)]", "[p(g) + q(g)]")])
    assert marks(outcome)[:2] == ["ok", "ok"]
    assert "FAIL  walras is zero" in outcome.out


def test_an_exogenous_change_with_no_level_moves_as_it_must(audit):
    gift = [
        ("(change) d_tax;", "(change) d_tax; (change) d_gift;"),
        ("+ 100*d_tax;", "+ 100*d_gift + TAX*cpi;"),
    ]
    given = {"edits": gift, "simulation": "closure:\n  exogenous: [supply, t, cpi, d_gift]\n"}
    assert blamed(audit(**given)) == {"E_y"}
    assert audit(*ALL, "--real", "d_gift", **given).status == 0


def test_lists_may_be_run_together_or_repeated(audit):
    parts = ('supply("land")', 'supply("labour")')
    together = audit("--real", *parts, "--numeraire=cpi")
    assert together == audit("--numeraire", "cpi", "--real", parts[0], "--real", parts[1])
    assert together.status == 0
    assert audit("--numeraire", "cpi", "--real", parts[0]).status == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--numeraire", "y"), "makes y endogenous"),
        (("--numeraire", "cpj"), "no variable cpj"),
        (("--numeraire", "cpi", "--zero", "t"), "exogenous"),
        (("--numeraire", ""), "needs the name"),
    ],
)
def test_bad_names_are_refused(audit, arguments, words):
    outcome = audit(*arguments)
    assert outcome.status == 2
    assert words in outcome.err


def test_the_equation_that_fixes_a_numeraire_is_named():
    folder = ROOT / "examples/stylized-johansen"
    outcome = linsolve("audit", folder / "model.tab", folder / "shocks.yaml", "--numeraire", 'PC("s1")')
    assert outcome.status == 2
    assert "equation E_numeraire fixes it" in outcome.err


def test_a_complementarity_is_held_in_the_state_that_it_reaches(audit):
    levels = {"model": LEVELS, "simulation": RATIONED}
    assert audit("--numeraire", "W", "INCOME", "--real", "INCOME", "CAP", **levels).status == 0
    # A fault in the limit matters only once it binds.
    outcome = audit("--numeraire", "W", "INCOME", edits=[("CAP - DEMAND", "CAP - DEMAND + W - 1")], **levels)
    assert marks(outcome) == ["ok", "FAIL"]
    assert blamed(outcome) == {"LIMIT"}


def test_too_few_steps_are_not_a_fault_of_the_model(audit):
    model = """
    Variable (default=levels); Equation (default=levels); Formula (default=initial);
    Variable W; R; PRICE; Formula W = 1; R = 1; PRICE = 2;
    Equation E_PRICE PRICE = W + R^2/W;
    """
    simulation = "closure:\n  exogenous: [W, R]\nshocks:\n  R: 50\nmethod: johansen\n"
    outcome = audit("--numeraire", "W", "R", model=model, simulation=simulation)
    assert outcome.status == 0
    assert "too few" in outcome.err


def test_a_model_of_agents_is_tested_by_its_levels(audit):
    folder = ROOT / "examples/scarf-production"
    assert linsolve("audit", folder / "model.tab", folder / "shocks.yaml", "--numeraire", "W").status == 0


def test_change_variables_alone_are_tested_by_their_levels(audit):
    model = """
    Variable (levels, change) W; Variable (levels, change) P; Formula (initial) W = 3;
    Formula (initial) P = 7;
    Equation (levels) E_P P = 2*W + 1;
    """
    outcome = audit("--numeraire", "W", model=model, simulation="closure:\n  exogenous: [W]\n")
    assert (outcome.status, blamed(outcome)) == (1, {"E_P"})
    assert "only the starting data were tested" in outcome.err


def test_updates_are_not_tested_without_a_shock(audit):
    assert "Updates were not tested" in audit(simulation=SIMULATION.partition("shocks")[0]).err


@pytest.mark.parametrize(
    ("income", "equations"),
    [("", set()), ("+ TAX + 0.05*Y", set()), ("+ TAX + 5", {"E_Y"}), ("+ TAX + 5*W", {"E_Y"})],
)
def test_equations_that_inherit_a_slack_are_not_blamed(audit, income, equations):
    outcome = audit(*TAXED_NAMES, edits=[("+ TAX;", f"{income};")], model=TAXED, simulation=TAXING)
    assert (outcome.status, blamed(outcome)) == (1, equations)
    assert "FAIL  WALRAS is zero" in outcome.out
    assert "Updates" not in outcome.out


def test_a_linearised_equation_that_inherits_a_slack_is_not_blamed(audit):
    budget = [
        ("y; u; walras;", "y; u; walras; earned;"),
        ("E_y SPENT*[y - walras]", "E_walras walras = y - earned;\n  E_y SPENT*earned"),
    ]
    assert audit(edits=budget).status == 0
    leak = ("[p(g) + t(g) + q(g)] - COST(g)*[p(g) + q(g)])", "t(g)/2) + TAX*y")
    outcome = audit(edits=[*budget, leak])
    assert (outcome.status, blamed(outcome)) == (1, set())
    assert "they may be sound: E_y." in outcome.out


def test_a_fault_in_the_slacks_own_equation_is_blamed(audit):
    edits = [("0.6*P*Q/W", "0.6*P*Q")]
    assert blamed(audit(*TAXED_NAMES, edits=edits, model=TAXED, simulation=TAXING)) == {"E_WALRAS"}


def test_a_model_without_updates_is_not_told_to_check_them(audit):
    edits = [("R*LAND + TAX;", "R*LAND + TAX/W;")]
    outcome = audit(*TAXED_NAMES[:2], edits=edits, model=TAXED, simulation=TAXING)
    assert marks(outcome) == ["ok", "FAIL"]
    assert "term that was zero there" in outcome.out
    assert "Updates" not in outcome.out


def test_a_small_gap_has_the_decimals_that_show_it(audit):
    """The fault is a ten-thousandth of the slack's equation, and moves P by 1 + 0.0001/1000."""
    model = "Variable W; P; (change) GAP; Equation E_P 1000*(P - W) = GAP; E_GAP GAP + W = 1.0001*W;"
    outcome = audit(
        "--numeraire", "W", "--zero", "GAP", model=model, simulation="closure:\n  exogenous: [W]\n"
    )
    assert "P moves by 1.00000010%, not 1%." in outcome.out


def test_a_tree_is_said_to_be_untested_and_not_unshocked(audit):
    model = """Variable (default=levels); Formula (default=initial);
    Variable P; W; L; Formula P = 1; W = 1; L = 1; Equation (levels) E_W W = P/L;"""
    tree = """closure: {exogenous: [P, L]}
uncertainty: {stages: [{}], branches: {low: {probability: 1, shocks: {L: -10}}}}"""
    outcome = audit("--numeraire", "P", model=model, simulation=tree)
    assert (outcome.status, marks(outcome)) == (0, ["ok"])
    assert "does not take scenario trees" in outcome.err and "Give it a shock" not in outcome.err
