"""Derivatives share their common parts: they grow as the written model does, and have the right values."""

import numpy as np
import pytest

import linsolve
from linsolve.database.evaluate import Evaluator
from tablo import parse
from tablo.passes.collect_terms import collect_terms
from tablo.passes.derive_conditions import derive_conditions
from tablo.passes.expand import expand
from tablo.passes.linearise import linearise
from tablo.tree.expressions import children
from tablo.tree.print_model import print_model

LEVELS = """Variable (default=levels); Variable (default=change); Formula (default=initial);
Equation (default=levels); Coefficient (default=parameter);"""


def declared(count, start=1):
    names = [f"X{k}" for k in range(count)]
    return names, LEVELS + "".join(f"Variable {x}; Formula {x} = {start};\n" for x in names)


def mixture(count):
    """Each term repeats the sum of all the choices. The shares are in proportion to EXP(-k/4)."""
    names, text = declared(count, 0.1)
    total = " + ".join(names)
    terms = " +\n".join(f"{x}*[{k / 4} + LOGE({x}/[{total}])]" for k, x in enumerate(names))
    bounded = ", ".join(f"{x} >= 1e-6" for x in names)
    return f"{text} Agent MIX minimise {terms} choosing {bounded} subject to ONE: {total} = 1;"


def defining(text, formula):
    return f"{text} Variable Y; Formula Y = {formula}; Equation E_Y Y = {formula};"


def product(count):
    names, text = declared(count)
    return defining(text, "*".join(f"[0.5 + {x}/2]" for x in names))


def nest(names):
    if len(names) == 1:
        return names[0]
    return f"[0.5*{nest(names[::2])}^RHO + 0.5*{nest(names[1::2])}^RHO]^[1/RHO]"


def nested_ces(count):
    names, text = declared(count)
    return defining(f"{text} Coefficient RHO; Formula RHO = 0.5;", nest(names))


def distinct(nodes):
    pending, seen = list(nodes), set()
    while pending:
        if id(node := pending.pop()) not in seen:
            seen.add(id(node))
            pending += children(node)
    return len(seen)


def jacobian_nodes(text):
    model = expand(parse(text))
    terms = [term for e in linearise(model).equations for term in collect_terms(e, model.variables)]
    return distinct(term.factor for term in terms)


@pytest.mark.parametrize(
    ("model", "small", "large"), [(mixture, 7, 22), (product, 14, 140), (nested_ces, 16, 160)]
)
def test_ten_times_the_written_terms_give_about_ten_times_the_nodes(model, small, large):
    assert jacobian_nodes(model(large)) < 11 * jacobian_nodes(model(small))


def simulation(exogenous, shocks):
    return {"closure": {"exogenous": exogenous}, "shocks": shocks}


def solved(tmp_path, text, exogenous=(), **shocks):
    (tmp_path / "model.tab").write_text(text)
    return linsolve.solve(tmp_path / "model.tab", simulation(list(exogenous), shocks))


def change_in_y(tmp_path, step):
    return float(linsolve.solve(tmp_path / "model.tab", step)["c_Y"].values)


def test_a_solve_compiles_each_shared_part_once(tmp_path, monkeypatch):
    compiled, original = [], Evaluator._compile
    monkeypatch.setattr(Evaluator, "_compile", lambda *given: compiled.append(1) or original(*given))
    counts = []
    for count in (8, 16):
        compiled.clear()
        solution, weights = solved(tmp_path, mixture(count)), np.exp(-np.arange(count) / 4)
        assert [solution[f"X{k}"].final for k in range(count)] == pytest.approx(weights / weights.sum())
        counts.append(len(compiled))
    # Twice the choices are four times the written terms.
    assert counts[1] < 4.4 * counts[0]


@pytest.mark.parametrize(
    ("model", "count", "slope"), [(product, 140, 1 / 2), (nested_ces, 32, 1 / 32)], ids=["product", "nested"]
)
def test_gathered_terms_have_the_right_slopes(tmp_path, model, count, slope):
    (tmp_path / "model.tab").write_text(model(count))
    step = simulation([f"X{k}" for k in range(count)], {"X0": 1, "X7": 2}) | {"method": "johansen"}
    assert change_in_y(tmp_path, step) == pytest.approx(3 * slope)


def test_gathered_terms_keep_their_sums_and_conditions(tmp_path):
    names, text = declared(30)
    text += """Set S (a, b, c); Coefficient (all,i,S) W(i); Formula (all,i,S) W(i) = $POS(i) - 1;
    Variable (all,i,S) Q(i); Formula (all,i,S) Q(i) = 1; Coefficient OFF; Formula OFF = 0;"""
    inner = "sum(i,S: W(i) > 0, Q(i)*X0/W(i))"
    formula = f"{'*'.join(names)}*{inner} + {inner}^2 + IF(OFF > 0, {inner}/OFF)"
    (tmp_path / "model.tab").write_text(defining(text, formula))
    step = simulation([*names, "Q"], {"X0": 1, "Q": 10}) | {"method": "johansen"}
    # The inner sum is 1.5, and changes by 1.5 * 11. The product changes by 1.
    expected = 1.5 + 16.5 + 2 * 1.5 * 16.5
    assert change_in_y(tmp_path, step) == pytest.approx(expected)


def test_a_model_with_shared_parts_is_printed_as_one_that_solves(tmp_path):
    text = print_model(derive_conditions(parse(mixture(7))).model)
    assert solved(tmp_path, text)["X0"].final == pytest.approx(1 / np.exp(-np.arange(7) / 4).sum())
    assert parse(print_model(expand(parse(mixture(7))))).equations.keys() >= {"MIX_X0", "ONE"}


def test_the_deepest_brackets_have_second_derivatives(tmp_path):
    formula, depth = "X0", 45
    for _ in range(depth):
        formula = f"SQRT(2*{formula} - 1)"
    text = f"{declared(1)[1]} Agent A maximise {formula} - X0 choosing X0;"
    assert solved(tmp_path, text)["X0"].final == pytest.approx(1)


def test_an_objective_may_have_very_many_written_terms(tmp_path):
    terms = " + ".join(f"[X0 - {k}]^2" for k in range(1, 400))
    text = f"{declared(1)[1]} Agent A minimise {terms} choosing X0;"
    assert solved(tmp_path, text)["X0"].final == pytest.approx(200)
