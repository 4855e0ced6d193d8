"""What only large models reach: leaves solved after the trunk."""

import threading

import numpy as np
import pytest

import linsolve
import tablo
from linsolve import SolveError
from linsolve.algebra.leaves import TrunkSolver
from linsolve.system import system

GOODS = 300
# A CES household. Nothing depends on its spending, which is reported in two layers.
HOUSEHOLD = f"""
Set COM (c1-c{GOODS});
Coefficient (all,i,COM) V(i); TOTAL; (all,i,COM) MOVED(i); (all,i,COM) (parameter) V0(i);
Formula (initial) (all,i,COM) V(i) = $pos(i); (initial) (all,i,COM) V0(i) = V(i);
  TOTAL = sum(i,COM, V(i)); (all,i,COM) MOVED(i) = V(i) - V0(i);
Variable y; cpi; (all,i,COM) p(i); (all,i,COM) x(i); (all,i,COM) w(i);
  (change) (all,i,COM) d_v(i); (change) (all,i,COM) d_square(i);
Update (all,i,COM) V(i) = p(i)*x(i);
Equation E_x (all,i,COM) x(i) = y - cpi - 3*[p(i) - cpi];
  E_cpi TOTAL*cpi = sum(i,COM, V(i)*p(i));
  E_w (all,i,COM) w(i) = p(i) + x(i);
  E_d_v (all,i,COM) 100*d_v(i) = V(i)*w(i);
  E_d_square (all,i,COM) d_square(i) = 2*MOVED(i)*d_v(i);
"""
RISES = np.linspace(-10, 30, GOODS)


@pytest.fixture(autouse=True)
def used(monkeypatch):
    """Treat the model as large, and note which threads solve its trunk."""
    monkeypatch.setattr(system, "LARGE", 10)
    found, solve = set(), TrunkSolver.solve
    monkeypatch.setattr(
        TrunkSolver, "solve", lambda *given: found.add(threading.get_ident()) or solve(*given)
    )
    return found


def run(threads, more="", progress=None, **settings):
    simulation = {"closure": {"exogenous": ["y p"]}, "shocks": {"y": 5, "p": RISES.tolist()}, **settings}
    return linsolve.solve(tablo.parse(HOUSEHOLD + more), simulation, threads=threads, progress=progress)


def spending_change():
    before = np.arange(1.0, GOODS + 1)
    weights = before * (1 + RISES / 100) ** -2
    return 1.05 * before.sum() * weights / weights.sum() - before


FIXED = {"method": "gragg", "steps": [4, 8, 16]}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "settings",
    [
        FIXED,
        FIXED | {"subintervals": 2},
        {},
        {"subtotals": {"y": ["y"], "p": ["p"]}},
        {"contributions": ["cpi"]},
    ],
)
def test_leaves_give_the_closed_form(threads, settings, used):
    solution = run(threads, **settings)
    np.testing.assert_allclose(solution["d_v"].values, spending_change(), rtol=1e-5, atol=1e-6)
    # This coefficient starts at zero, so the pattern of the matrix grows on the way.
    np.testing.assert_allclose(solution["d_square"].values, spending_change() ** 2, rtol=1e-4, atol=1e-4)
    assert used


LIMIT = 'Assertion # little moved # MOVED("c300") > -30;'


def test_the_error_is_that_of_the_first_run_to_fail():
    messages = []
    for threads in (1, 2):
        with pytest.raises(SolveError, match="of the 4-step run") as caught:
            run(threads, LIMIT, **FIXED)
        messages.append(caught.value.message)
    assert messages[0] == messages[1]


def test_a_leaf_that_loses_its_own_result_is_singular():
    with pytest.raises(SolveError, match="singular") as caught:
        run(2, 'Variable z; Equation E_z IF[MOVED("c300") > -30, z] = cpi;', **FIXED)
    assert "E_z" in str(caught.value)
