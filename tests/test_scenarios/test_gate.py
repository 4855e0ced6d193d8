"""The gate's hard cases give the same plainly and as a tree in which nothing is decided early."""

import pytest
from support.models import solve
from support.trees import HEAD, SOLVERS, branch, hedge

from linsolve.errors import SolveError


def haulage(penalty):
    return f"""Variable X; Y; LEFT_X; LEFT_Y; A; Formula A = 15;
    Agent HAUL minimise 2.5*X + 2.4*Y + {penalty}*(LEFT_X + LEFT_Y) choosing X >= 0, Y >= 0, LEFT_X >= 0, LEFT_Y >= 0
      subject to SX: X + LEFT_X = 10, SY: Y + LEFT_Y = 10, D: X + Y = A;"""


GRID = """Variable H; G; X; UNMET; SHORT; A; Formula A = 10;
Agent GRID minimise 2*H + 3*G + 0.5*X + 1e12*UNMET + 1e11*SHORT
  choosing 0 <= H <= 6, G >= 0, X >= 0, UNMET >= 0, SHORT >= 0
  subject to LOAD: H + G + UNMET >= A, RESERVE: X + SHORT >= 2, CAP: G + X <= 7;"""
ONE = "Variable X; Y; A; Formula A = -1;"
AT_ZERO = f"{ONE} Formula X = 0; Y = 0;"

# A model, two shocks to A, and X after each.
SOLVED = {
    "huge penalty": (haulage("1e12"), (-3, -7), (2, 0)),
    "vast penalty": (haulage("1e20"), (-3, -7), (2, 0)),
    "penalty comes into play": (GRID, (2, -1), (1, 2)),
    "saddle": (f"{AT_ZERO} Agent ONE minimise X^4/4 - A*X^2/2 + Y^2 choosing X >= 0, Y;", (5, 0.5), (2, 0)),
    "flat point": (
        f"{AT_ZERO} Agent ONE maximise A*X^3 - 5*Y^4 choosing 0 <= X <= 2, -1 <= Y <= 1;",
        (2, 3),
        (2, 2),
    ),
}
# With a shock of 2 to A, these have no solution.
REFUSED = {
    "NOT AN OPTIMUM": f"{AT_ZERO} Agent ONE maximise A*X^2 - Y^2 choosing X, Y;",
    r"ONE_X|unbounded": f"{ONE} Agent ONE maximise A*[X + Y] choosing X >= 0, Y >= 0 subject to C: X - Y <= 1;",
    "ROOM": f"{ONE} Agent ONE minimise X + 2*Y choosing X >= 0, Y >= 0 subject to ROOM: X + Y <= -A;",
}


def tree(text, shocks, decide=(), **settings):
    branches = {name: branch(0.5, {"A": shock}) for name, shock in zip(("calm", "boom"), shocks, strict=True)}
    return hedge(HEAD + text, decide, branches=branches, **settings)


@pytest.mark.parametrize("case", SOLVED)
def test_a_hard_case_has_the_same_answer(case):
    text, shocks, expected = SOLVED[case]
    plainly = [
        float(solve(HEAD + text, "A", {"A": shock}, method="interior-point")["X"].final) for shock in shocks
    ]
    assert plainly == pytest.approx(expected, abs=1e-6)
    views = tree(text, shocks).uncertainty.views
    for view in ("hedged", "foresight", "mean_plan"):
        assert views[view].final["X"] == pytest.approx(expected, abs=1e-6), view


@pytest.mark.parametrize("reason", REFUSED)
def test_a_hard_case_is_refused_for_the_same_reason(reason):
    with pytest.raises(SolveError, match=reason):
        solve(HEAD + REFUSED[reason].replace("A = -1", "A = 1"), "A")
    with pytest.raises(SolveError, match=reason):
        tree(REFUSED[reason], (0.5, 2))


FIRM = """Variable X; MAKE; A; Formula A = 10;
Agent FIRM minimise 3*X + MAKE choosing X >= 0, MAKE >= 0
  subject to SITE: X <= 20, CAPACITY: MAKE <= X, DELIVER: MAKE >= A"""


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_infeasible_scenario_is_named_with_its_constraints(solver):
    with pytest.raises(SolveError, match="Even alone, scenario boom could not") as caught:
        tree(f"{FIRM};", (0, 20), ["X"], solver=solver)
    assert {"SITE", "CAPACITY", "DELIVER"} <= set(caught.value.hint.replace(",", " ").split())


@pytest.mark.parametrize("solver", SOLVERS)
def test_constraints_that_clash_across_scenarios_are_named(solver):
    """The boom needs a plant of 18, which the calm could not keep busy."""
    with pytest.raises(SolveError, match="no early decision suits them all") as caught:
        tree(f"{FIRM}, BUSY: X - MAKE <= 1, SALES: MAKE <= A + 1;", (0, 8), ["X"], solver=solver)
    lines = {line.strip() for line in caught.value.hint.splitlines()}
    assert {"DELIVER, in scenario boom", "SALES, in scenario calm"} <= lines
