"""What passes from year to year, and RunDynam's files."""

from pathlib import Path

import pytest
from support.batches import batch, solution

STOCK = """
File DATA;
Coefficient STOCK; OPENING; INDEX; (parameter) ADDED;
Read STOCK from file DATA header "STOK";
Formula (initial) OPENING = STOCK; (initial) ADDED = 0.1*STOCK; (initial) INDEX = 1;
Variable k; p; (change) unity; (change) d_index;
Update STOCK = p*k; OPENING = k; INDEX = p;
Equation E_k 0.01*OPENING*k = ADDED*unity; E_index d_index = 0.01*INDEX*p;
"""
CLOSURE, SHOCKS = "exogenous p unity; rest endogenous;", "shock p = 10; shock unity = 1;"


def write(**files):
    for name, text in files.items():
        Path(".".join(name.rsplit("_", 1))).write_text(text)


def values(name, *runs):
    return [float(solution(run)[name].values) for run in runs]


@pytest.mark.parametrize(
    ("base", "text", "index"),
    [
        (
            "shocks.yaml",
            "files: {DATA: data.yaml}\nclosure: {exogenous: [p, unity]}\nshocks: {p: 10, unity: 1}",
            0.121,
        ),
        ("shocks.yaml", "files: {DATA: data.yaml}\ninclude: [base.cls, base.bsh]", 0.1),
        ("base.cmf", f"file DATA = data.yaml; method = gragg; steps = 2 4 6; {CLOSURE} {SHOCKS}", 0.1),
    ],
)
def test_a_start_of_year_value_is_computed_afresh_and_rundynam_passes_only_files(base, text, index):
    write(model_tab=STOCK, data_yaml="STOK: 100", base_cls=CLOSURE, base_bsh=SHOCKS)
    Path(base).write_text(text)
    assert batch("sequence: {years: 1-3}", base=base).status == 0
    assert values("k", "baseline-3") + values("d_index", "baseline-3") == pytest.approx([10, index])


def test_a_value_that_only_rescales_itself_is_carried():
    text = """File DATA; Coefficient V; Read V from file DATA header "V"; Formula (initial) V = 1000*V;
    Variable x; (change) d; Update V = x; Equation E d = 0.01*V*x;"""
    write(
        model_tab=text,
        data_yaml="V: 1",
        shocks_yaml="files: {DATA: data.yaml}\nclosure: {exogenous: x}\nshocks: {x: 10}",
    )
    assert batch("sequence: {years: 1-2}").status == 0
    assert values("d", "baseline-2") == pytest.approx([110])


LAGS = """
File NOW; OLD; OLDER;
Coefficient K; (parameter) K1; (parameter) K2;
Read K from file NOW header "K"; K1 from file OLD header "K"; K2 from file OLDER header "K";
Variable x; (change) one; (change) last; (change) before;
Update K = x;
Equation E_last last = K1*one; E_before before = K2*one;
"""


@pytest.mark.parametrize("older", ["older.yaml", "{K: 25}"])
def test_lagged_files_follow_a_year_behind_on_every_path(older):
    base = f"files: {{NOW: now.yaml, OLD: old.yaml, OLDER: {older}}}\n"
    base += "closure: {exogenous: x one}\nshocks: {x: 100, one: 1}"
    din = "File OLD lagof NOW role lagged-input; File OLDER key OL2 lagof OLD;"
    write(
        model_tab=LAGS,
        model_din=din,
        shocks_yaml=base,
        now_yaml="K: 100",
        old_yaml="K: 50",
        older_yaml="K: 25",
    )
    assert batch("sequence: {years: 1-5, policies: {p: {2: {shocks: {x: 50}}}}}").status == 0
    assert values("before", *(f"baseline-{k}" for k in range(1, 6))) == pytest.approx([25, 50, 100, 200, 400])
    assert values("last", *(f"p-{k}" for k in range(1, 6))) == pytest.approx([50, 100, 200, 600, 1200])


def test_a_role_that_the_model_contradicts_is_refused():
    base = (
        "files: {NOW: now.yaml, OLD: now.yaml, OLDER: now.yaml}\nclosure: {exogenous: x one}\nshocks: {x: 1}"
    )
    write(model_tab=LAGS, model_din="File NOW role constant-input;", shocks_yaml=base, now_yaml="K: 100")
    assert "nothing in file NOW is updated" in batch("sequence: {years: 1-2}").err


@pytest.fixture
def rundynam():
    write(
        model_tab="Variable gdp; tfp; t; (change) d; Equation E gdp = tfp + t;",
        policy_cls="exogenous tfp t d; rest endogenous;",
        base_cls="exogenous gdp t d; rest endogenous;",
        base_bsh="shock gdp = 5; shock t = 10; shock d = 2;",
        shocks_yaml="include: [base.cls, base.bsh]",
    )


@pytest.mark.parametrize("form", ["policy: {2: %s}", "policies: {policy: {2: %s}}"])
@pytest.mark.parametrize("files", ["policy.cls, tax.psh", "policy.cls, ./base.bsh, tax.psh"])
@pytest.mark.parametrize(("statement", "t", "d"), [("shock", 21, 3), ("ashock", 20, 3), ("tshock", 10, 1)])
def test_a_policy_files_shocks_come_on_top_of_the_baselines(rundynam, form, files, statement, t, d):
    write(tax_psh=f"{statement} t = 10; {statement} d = 1;")
    assert batch(f"sequence: {{years: 1-2, {form % f'{{include: [{files}]}}'}}}").status == 0
    assert values("t", "policy-2") + values("d", "policy-2") == pytest.approx([t, d])
    assert values("tfp", "policy-2") == pytest.approx(values("tfp", "baseline-2"))


def test_a_policy_with_no_closure_keeps_that_of_its_year_before(rundynam):
    write(tax_psh="shock t = 10;", shocks_yaml="description: no closure")
    baseline = "{all: {include: [base.cls, base.bsh]}}"
    policy = "{2: {include: [policy.cls, tax.psh]}, 3: {include: [tax.psh]}}"
    assert batch(f"sequence: {{years: 1-4, baseline: {baseline}, policies: {{p: {policy}}}}}").status == 0
    assert [bool(solution(f"p-{k}")["gdp"].exogenous) for k in range(1, 5)] == [True, False, False, False]
    assert values("gdp", "derived/deviation-p-4") == pytest.approx([21])


def test_a_homotopy_variable_that_the_baseline_shocks_moves_in_the_policy_too():
    text = """File DATA; Variable (levels) K; (levels) G; Coefficient (parameter) K0; Read K from file DATA header "K";
    Formula (initial) K0 = K; (initial) G = 1; Equation (levels, add_homotopy=U) E K = 1.5*K0*G;"""
    base = "files: {DATA: data.yaml}\nclosure: {exogenous: G U}\nshocks: {U: 1}"
    write(model_tab=text, data_yaml="K: 2", shocks_yaml=base)
    assert batch("sequence: {years: 1-2, restart: all, policies: {p: {2: {shocks: {G: 10}}}}}").status == 0
    assert solution("p-2")["K"].final == pytest.approx(2 * 1.5**2 * 1.1)


def test_a_file_that_a_later_key_drops_is_warned_of(rundynam):
    write(one_psh="shock t = 1;", two_psh="shock d = 1;")
    policy = "{all: {include: [policy.cls, one.psh]}, 2: {include: [base.cls, two.psh]}}"
    assert (
        "policy p does not have one.psh." in batch(f"sequence: {{years: 1-2, policies: {{p: {policy}}}}}").err
    )
