"""Batches from Python, and their coefficients over the years."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import command_line
from support.sample_batches import (
    SAMPLED,
    SWEPT,
    cap,
    result,
    scaled,
    solution_of,
    write_batch,
    write_policies,
    write_sensitivity,
    write_sweep,
)

import linsolve

pd = pytest.importorskip("pandas")
pytest.importorskip("xarray")

# The stock moves with x, and y is `SLOPE` times x.
MODEL = """File DATA; Coefficient STOCK; DOUBLE; (parameter) SLOPE;
Read STOCK from file DATA header "K"; SLOPE from file DATA header "B"; Formula DOUBLE = 2*STOCK;
Variable x; (change) y; Update STOCK = x; Equation E_y y = SLOPE*STOCK*x/100;"""
SEQUENCE = "sequence: {years: {2030: , 2031: }, policy: {2031: {shocks: {x: 50}}}}"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.tab").write_text(MODEL)
    Path("data.yaml").write_text("{K: 100, B: 3}")
    Path("base.yaml").write_text("files: {DATA: data.yaml}\nclosure: {exogenous: [x]}\nshocks: {x: 10}\n")


def run(text, model="model.tab", **options):
    Path("batch.yaml").write_text(f"base: base.yaml\n{text}\n")
    return linsolve.run_batch(model, "batch.yaml", "out", **options)


def close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_sweep_has_its_settings_as_coordinates():
    stages = []
    done = run(
        "sweep: {shocks.x: [5, 20]}\nresults: [y]", linsolve.load_model("model.tab"), progress=stages.append
    )
    assert isinstance(done, linsolve.BatchResults) and stages and done.warnings == () and not done.failed
    y = done.to_xarray("y")
    assert y.dims == ("run",) and y["shocks.x"].values.tolist() == [5, 20]
    close(y, [15, 60])
    close(done.to_xarray("double"), [210, 240])
    close(done.to_pandas("DOUBLE", "before")["value"], [200, 200])
    close(done.summary()["y"], [15, 60])
    close(done.solution(done.runs[1])["y"].values, 60)


def test_overrides_hold_python_values_and_a_new_value_is_solved_again():
    for slope in (1, np.float64(2.5), np.array(4.0)):
        close(run("runs: {one: {}}", overrides={"data.DATA.B": slope}).to_xarray("y"), [10 * slope])


def test_a_table_in_overrides_is_an_input_like_any_other():
    Path("model.tab").write_text(
        "Set S (a, b); Variable (all,s,S) x(s); (all,s,S) y(s); Equation E (all,s,S) y(s) = x(s);"
    )
    Path("base.yaml").write_text("closure: {exogenous: [x]}")
    for b in (2, 7):
        done = run("runs: {one: {}}", overrides={"shocks.x": pd.Series({"b": b, "a": 1})})
        close(done.to_xarray("y", run="one"), [1, b])


def test_failed_runs_are_raised_after_the_rest_are_saved():
    with pytest.raises(
        linsolve.SolveError, match=r"(?s)1 of 2 runs failed: bad.*read_batch\('out'\) opens the rest"
    ):
        run("runs: {bad: {shocks.z: 1}, good: {}}")
    done = linsolve.read_batch("out")
    close(done.to_xarray("y"), [np.nan, 30])
    assert done.failed == {"bad": "bad input"} and "1 of 2 runs have no solution" in done.warnings[0]
    with pytest.raises(linsolve.InputError, match="no solution for bad"):
        done.solution("bad")


def test_the_warnings_of_a_batch_are_on_its_result():
    assert any("changes no result" in text for text in run("sweep: {description: [a, b]}").warnings)


def test_a_loaded_model_must_be_what_its_file_holds():
    model = linsolve.load_model("model.tab")
    Path("model.tab").write_text(MODEL.replace("2*", "3*"))
    with pytest.raises(linsolve.InputError, match="no longer holds"):
        run("runs: {one: {}}", model)


def test_coefficients_over_the_years():
    done = run(SEQUENCE)
    for path in ("cumulative", "yearly"):
        close(done.to_xarray("DOUBLE", path=path), [[220, 242], [220, 330]])
    close(done.to_xarray("DOUBLE", "before").sel(policy="policy"), [200, 200])
    close(done.to_xarray("DOUBLE", "before", path="yearly").sel(policy="policy"), [200, 220])
    close(done.to_xarray("DOUBLE", path="deviation"), [[0, 88]])
    out = command_line.linsolve("show", "out", "DOUBLE", "--path", "deviation").out
    assert "policy less its rerun" in out and out.split()[-2:] == ["0", "88"]
    assert command_line.linsolve("report", "out", "DOUBLE", "-o", "x.html").status == 0
    assert "policy less its rerun" in Path("x.html").read_text(encoding="utf-8")


def test_a_coefficient_deviates_from_the_rerun_and_not_from_the_baseline():
    run(SEQUENCE)
    index = json.loads(Path("out/batch.json").read_text())
    linsolve.solve("model.tab", linsolve.load_simulation("base.yaml", {"shocks.x": 60})).write("out/other.h5")
    index["paths"]["policy"]["rerun"] = ["baseline-2030.h5", "other.h5"]
    Path("out/batch.json").write_text(json.dumps(index))
    close(linsolve.read_batch("out").to_xarray("DOUBLE", path="deviation"), [[0, 330 - 320]])


def test_a_sampled_sequence_has_coefficients_only_in_its_samples():
    vary = "sensitivity: {vary: {data.DATA.K: {percent: 30}}}"
    done = run(f"sequence: {{years: [2030], policies: {{up: {{2030: {{shocks: {{x: 50}}}}}}}}, {vary}}}")
    samples = done.to_xarray("DOUBLE", path="deviation").sel(policy="up", year=2030)
    close([samples.mean(), samples.std()], [110, 110 * 0.3 / np.sqrt(3)])
    for command in ("show out DOUBLE", "report out DOUBLE -o x.html"):
        status, _, err = command_line.linsolve(*command.split())
        assert status == 2 and "no mean or standard deviation" in err and "--case" in err


def test_policies_and_years():
    done = linsolve.read_batch(write_policies(Path("out")))
    assert (done.policies, done.years, done.runs) == (("tax", "cap"), (2030, 2031, 2032), ())
    gdp = done.to_xarray("gdp")
    assert gdp.dims == ("policy", "year", "REG") and list(gdp.policy) == ["baseline", "tax", "cap"]
    close(gdp.sel(year=2032, REG="n"), [3, 103, np.nan])
    close(done.to_xarray("gdp(s)", path="deviation"), [[-20, -40, -60], [2, 4, np.nan]])
    close(
        done.to_xarray("gdp(n)", "subtotals", path="deviation").sel(policy="tax", subtotal="up"), [30, 60, 90]
    )
    close(done.to_xarray("Y(n)", "final").sel(policy="baseline"), [101, 102, 103])
    assert done.to_pandas("gdp", path="deviation").loc[("tax", 2031, "n"), "value"] == 20
    states = done.to_pandas("CAP", path="yearly")["state"]
    assert states["tax", 2030] == "binding" and pd.isna(states["cap", 2032])
    assert done.solution(policy="tax", year=2031, path="deviation")["gdp"].values[0] == 20


def test_cases_and_moments():
    swept = linsolve.read_batch(write_policies(Path("swept"), SWEPT)).to_xarray("gdp", path="deviation")
    assert swept.dims == ("policy", "year", "run", "REG") and swept["sigma"].values.tolist() == [1, 2]
    close(swept.sel(policy="tax", year=2031, REG="n"), [20, 40])
    sampled = linsolve.read_batch(write_policies(Path("sampled"), SAMPLED))
    samples = sampled.to_xarray("gdp(n)", path="deviation")
    close(sampled.to_xarray("gdp(n)", path="deviation", run="mean"), samples.mean("run"))
    close(sampled.to_xarray("gdp(n)", path="deviation", run="sd"), samples.std("run"))
    spread = linsolve.read_batch(write_sensitivity(Path("spread")))
    close(spread.to_xarray("gdp(n)"), [2, 4])
    close(spread.to_pandas("gdp", run=["mean", "sd"])["value"], [3, -6, 1, 2])


def test_runs_are_matched_by_their_elements_and_keep_the_order_of_the_model():
    def over(*elements):
        sets = {"run": elements}
        values = [{"z": 1, "a": 2, "m": 3}[one] for one in elements]
        return solution_of(sets, result("x", ("run",), values), constraints={"CAP": cap(("run",), values)})

    done = linsolve.read_batch(
        write_batch(Path("out"), {"p": ({}, over("z", "a")), "q": ({}, over("m", "z"))})
    )
    x = done.to_xarray("x")
    assert x.dims == ("run", "run_") and list(x["run_"]) == ["z", "a", "m"]
    close(x, [[1, 2, np.nan], [1, np.nan, 3]])
    close(done.to_xarray('CAP("a")', "shadow_price"), [2, np.nan])


def test_units_that_differ_are_refused():
    other = replace(scaled(1), results={"gdp": result("gdp", ("REG",), [1, 2], "change")})
    done = linsolve.read_batch(write_batch(Path("out"), {"p": ({}, scaled(1)), "q": ({}, other)}))
    with pytest.raises(linsolve.InputError, match="another unit"):
        done.to_xarray("gdp")


@pytest.mark.parametrize(
    ("write", "ask", "said"),
    [
        (write_sweep, lambda done: done.to_xarray("gdp", path="deviation"), "is not one"),
        (write_sweep, lambda done: done.to_xarray("gpd"), "no variable gpd"),
        (write_sweep, lambda done: done.to_xarray("gdp", run="mean"), "has no run mean"),
        (write_policies, lambda done: done.to_xarray("gdp", path="tax"), "Use one of cumulative"),
        (write_policies, lambda done: done.solution(policy="tax"), "and a year"),
        (write_policies, lambda done: done.solution(policy="tax", year=2040), "no year 2040"),
    ],
)
def test_refusals(write, ask, said):
    with pytest.raises(linsolve.InputError, match=said):
        ask(linsolve.read_batch(write(Path("out"))))


def test_a_folder_of_release_1():
    done = linsolve.read_batch(Path(__file__).parents[1] / "fixtures" / "batch-1" / "runs")
    assert done.years == (1, 2) and list(done.summary().index) == ["baseline-1", "baseline-2"]
    first, second = done.to_xarray("x", path="yearly").values[0]
    close([second, done.to_xarray("x").values[0, 1]], [20, 1.2 * first + 20])
