"""Each rung and named start solves a problem that those before it do not, and the run records that."""

import pytest
from support import economies
from support.models import LEVELS, solve
from support.published import PROBLEMS

import linsolve
from linsolve import SolveError
from linsolve.cli.program import execute
from linsolve.strategies.plan import RUNGS

HEAD = f"{LEVELS} Variable (default=change);"
LINEAR = "Variable (linear, change) z; Equation (linear) E_z z = c_X;"
CAPPED = "Variable X; A; Formula A = 0; Formula & Equation E X = MIN(A, 1);"
FLOOR = "Variable X; A; Formula A = 1; X = 1; Complementarity (variable=X, lower_bound=0) C X - A;"
TRANSPORT = """Variable X; B; C; D; A; Formula A = 0;
Agent H minimise X + 4*B + 3*C + 2*D choosing X >= 0, B >= 0, C >= 0, D >= 0
subject to N: X + B = 6 + A, S: C + D = 4, E: X + C = 5, W: B + D = 5 + A;"""
PLAIN = {"complementarity": {"method": "plain"}, "steps": [8, 16, 32]}
MANY = """Set K size 101; Variable (all,k,K) Q(k); X; Formula X = 0; (all,k,K) Q(k) = 0;
Complementarity (variable=Q, lower_bound=0) C (all,k,K) Q(k) - X + $POS(k)/10 - 11;"""

# The rung and its start, the model, the shock to A, the value of X, and any settings.
WINS = [
    ("automatic accuracy round each MAX, MIN and ABS", "", CAPPED + LINEAR, 3, 1),
    (
        "Newton's method from the starting values",
        "",
        "Variable X; Formula X = 2; Agent B minimise (X - 2)^2 choosing X;",
        0,
        2,
    ),
    ("plain steps along the perturbed path", "", FLOOR, 1, 2, PLAIN),
    ("steps along the path", "", "Variable X; A; Formula A = 1; X = 1; Equation E X = A^2;", 1, 4),
    ("path tracking", "the usual perturbation", CAPPED, 3, 1),
    (
        "path tracking",
        "a slight perturbation",
        "Variable X; A; Formula A = 1; Agent B minimise (X - A)^2 choosing X >= 0;",
        -2,
        0,
    ),
    ("path tracking", "the usual perturbation", FLOOR + LINEAR, -2, 0),
    (
        "path tracking",
        "a path that may fold",
        "Variable X; A; Formula X = 0; A = -1; Complementarity (variable=X, lower_bound=0, upper_bound=1) C -2*X - A;"
        + LINEAR,
        3,
        1,
    ),
    ("brief path tracking", "the usual perturbation", MANY + "Equation E X = 3;", 0, 3),
    ("the interior-point method", "", "Variable X; Formula X = 0; Equation E X^3 = 8;", 0, 2),
    ("least squares within the bounds", "", "Variable X; Formula X = 1; Equation E X^3 - 3*X = 18;", 0, 3),
    (
        "a restart from a refused point",
        "a step downhill",
        "Variable X; Formula X = 0; Agent B maximise X^5 choosing 0 <= X <= 3;",
        0,
        3,
    ),
    (
        "a restart from a refused point",
        "a step back",
        "Variable X; Formula X = 1; Agent B minimise -(X - 1)^2 - 0.9*(X - 1)^3 choosing X;",
        0,
        1 - 2 / 2.7,
    ),
    ("Newton's method on the shocks in parts", "", TRANSPORT, -3, 3),
    (
        "a search with no path",
        "",
        "Variable X; A; Formula X = 0; A = 0; Agent B minimise X^4 - A*X choosing X;",
        4,
        1,
    ),
]


def last(solution):
    attempt = solution.attempts[-1]
    return attempt.rung, attempt.start, attempt.outcome


@pytest.mark.parametrize("win", WINS, ids=lambda win: f"{win[0]}, {win[1]}")
def test_the_rung_wins(win):
    rung, start, text, shock, value, *settings = win
    solution = solve(HEAD + text, "A" if shock else "", {"A": shock} if shock else {}, **dict(*settings))
    assert last(solution) == (rung, start, "solved")
    assert solution["X"].final == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "start"), [("josephy-5", "short steps"), ("kojima-shindo-4", "a large perturbation")]
)
def test_another_perturbation_takes_over(name, start):
    PROBLEMS[name].check(solution := solve(PROBLEMS[name].text, ""))
    assert last(solution) == ("path tracking", start, "solved")
    assert solution.attempts[-2].outcome == "stalled"


def test_a_small_perturbation_takes_over():
    solution = solve(economies.KEHOE_EXCHANGE, "W")
    assert last(solution) == ("path tracking", "a small perturbation", "solved")
    assert any(solution["P"].final == pytest.approx(prices) for prices in economies.KEHOE_EXCHANGE_PRICES)


def test_a_data_program_has_one_attempt():
    assert last(solve("Coefficient A; Formula A = 1;", "")) == ("the formulas alone", "", "solved")


def test_every_rung_has_a_test():
    assert {rung.name for rung in RUNGS} == {"the formulas alone", *(win[0] for win in WINS)}


def test_the_attempts_account_for_every_pass_and_are_stored(tmp_path):
    text = HEAD + "Variable X; A; Formula A = 1; Agent B minimise (X - A)^2 choosing X >= 0;"
    solution = solve(text, "A", {"A": -2}, subtotals={"all": ["A"]})
    assert [(one.stage, one.rung) for one in solution.attempts] == [
        ("first equilibrium", "Newton's method from the starting values"),
        ("simulation", "subtotals along the path"),
        ("simulation", "path tracking"),
    ]
    assert sum(one.passes for one in solution.attempts) == solution.passes
    solution.write(tmp_path / "out.h5")
    assert linsolve.read_solution(tmp_path / "out.h5").attempts == solution.attempts


def test_each_of_several_starts_is_an_attempt():
    solution = solve(HEAD + "Variable X; Formula X = 1; Equation E X^2 = 4;", "", starts=4)
    assert [one.rung for one in solution.attempts[1:]] == ["another start"] * 3


def test_verbose_prints_the_iterations_and_show_the_attempts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.tab").write_text(HEAD + "Variable X; Formula X = 0; Equation E X^3 = 8;")
    (tmp_path / "sim.yaml").write_text("closure: {exogenous: []}")
    assert execute(["run", "model.tab", "sim.yaml", "--verbose"]) == 0
    out, err = capsys.readouterr()
    attempts = linsolve.read_solution("sim.h5").attempts
    assert [one.outcome for one in attempts] == ["lost the path", "solved"]
    assert all(str(one) in err for one in attempts) and "iteration" not in out
    assert err.count("  iteration ") == attempts[-1].iterations > 0
    assert execute(["show", "sim.h5"]) == 0
    assert f"Attempts\n  {attempts[0]}\n  {attempts[1]}\n" in capsys.readouterr().out


def test_a_failed_run_keeps_its_warnings():
    text = """Coefficient RAW; WEIGHT; Formula (initial) RAW = 1e5; Formula WEIGHT = RAW; Formula (initial) RAW = RAW/2;
    Variable x; (change) y; Update RAW = x; Equation E_y y = WEIGHT*x;"""
    with pytest.raises(SolveError, match=r"\nWARNING: (.|\n)*WEIGHT") as failure:
        solve(text, "x", {"x": 10})
    assert "WEIGHT" in failure.value.warnings[0]


def test_a_batch_averages_no_point_that_is_not_an_optimum(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.tab").write_text(
        HEAD + "Variable X; Z; Formula Z = 1; X = 0; Agent A maximise (X - Z)^2 choosing X;"
    )
    (tmp_path / "sim.yaml").write_text("closure: {exogenous: [Z]}\nshocks: {Z: 1}")
    (tmp_path / "batch.yaml").write_text("base: sim.yaml\nsensitivity: {vary: {shocks.Z: {amount: 1}}}")
    assert execute(["batch", "model.tab", "batch.yaml", "-o", "out"]) == 1
    assert "NOT AN OPTIMUM" in capsys.readouterr().err
    assert not list(tmp_path.glob("out/**/*.h5"))
