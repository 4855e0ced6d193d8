"""Baselines, reruns and named policies."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.batches import batch, index, rows, solution, stamps, statuses
from support.growth import BASELINE, GDP, LABOUR, levels, output_gap, sequence, write_growth

import linsolve

quick = settings(
    max_examples=6, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
METHODS = st.sampled_from(
    ["method: johansen", "method: euler, steps: 2", "method: gragg, steps: [2, 4]", "method: rk4"]
)
GROWTH = st.lists(st.integers(-5, 20), min_size=3, max_size=3)


@pytest.fixture(autouse=True)
def growth_model(in_scratch_folder):
    write_growth()


def gap(name, variable="y", year=2033):
    return float(solution(f"derived/deviation-{name}-{year}")[variable].values)


def forecast(gdp, labour):
    Path("forecasts.csv").write_text(f",1,2,3\ny,{','.join(map(str, gdp))}\nl,{','.join(map(str, labour))}")
    shutil.rmtree("out", ignore_errors=True)
    return "years: 1-3, forecasts: forecasts.csv, baseline: {all: {swap: [a = y]}}"


@quick
@given(GROWTH, GROWTH, METHODS)
def test_a_policy_that_changes_nothing_has_no_effect_by_any_method(gdp, labour, method):
    policies = "{none: {}, zero: {2-: {shocks: {a: 0}}}, swapped: {2: {swap: [l = y], shocks: {y: 0}}}}"
    text = f"set: {{accuracy: null, {method}}}\nsequence: {{{forecast(gdp, labour)}, policies: {policies}}}"
    assert batch(text).status == 0
    for name in ("none", "zero", "swapped"):
        assert not any(
            result.values.any() for result in solution(f"derived/deviation-{name}-3").results.values()
        )


@quick
@given(GROWTH, GROWTH, METHODS, st.integers(1, 3), st.integers(-9, 9))
def test_a_policy_gives_what_a_chain_of_separate_runs_gives(gdp, labour, method, start, size):
    policy = f"{{p: {{{start}-: {{shocks: {{a: {size}, s: 10}}}}}}}}"
    assert (
        batch(
            f"set: {{accuracy: null, {method}}}\nsequence: {{{forecast(gdp, labour)}, policies: {policy}}}"
        ).status
        == 0
    )

    def chain(swap, shocks):
        data = "data.yaml"
        for k, own in enumerate(shocks):
            Path("one.yaml").write_text(
                f"{{files: {{DATA: {data}}}, updated: {{DATA: data-{k}.h5}}, {method}, "
                f"closure: {{exogenous: [a, l, s, unity], swap: {swap}}}, shocks: {own | {'unity': 1, 'l': labour[k]}}}}"
            )
            yield linsolve.solve("model.tab", "one.yaml")
            data = f"data-{k}.h5"

    found = [float(year["a"].values) for year in chain("[a = y]", [{"y": value} for value in gdp])]
    shocked = [
        {"a": (100 + a) * (1 + size / 100) - 100, "s": 10} if k >= start else {"a": a}
        for k, a in enumerate(found, 1)
    ]
    rerun, policy = (list(chain("[]", shocks)) for shocks in ([{"a": a} for a in found], shocked))
    for name in "yk":
        ratio = np.prod(
            [(100 + p[name].values) / (100 + r[name].values) for p, r in zip(policy, rerun, strict=True)]
        )
        assert gap("p", name, 3) == pytest.approx(100 * (ratio - 1), abs=1e-9)


def test_policies_share_a_rerun_and_match_the_recursion():
    done = sequence("policies: {thrift: {2031: {shocks: {s: 10}}}, late: {2032-: {shocks: {a: 2}}}}")
    assert (done.status, "warning" in done.err) == (0, False)
    assert solution("derived/cumulative-baseline-2033")["k"].values == pytest.approx(
        levels()[0][-1][1] / 3 - 100
    )
    assert gap("thrift") == pytest.approx(output_gap(s=(0, 10, 0, 0)))
    assert gap("late") == pytest.approx(output_gap(a=(0, 0, 2, 2)))
    assert [name for name in rows() if "rerun" in name] == [f"rerun-{year}" for year in range(2030, 2034)]
    copied = [name for name, row in rows().items() if float(row["seconds"]) == 0]
    assert copied == ["thrift-2030", "late-2030", "late-2031"]


def test_there_is_no_rerun_where_the_closure_is_the_baselines():
    assert batch("sequence: {years: [2030, 2035], policies: {p: {2035: {shocks: {a: 1}}}}}").status == 0
    assert index()["paths"]["p"]["rerun"] == ["baseline-2030.h5", "baseline-2035.h5"]
    assert gap("p", year=2035) == pytest.approx(1)


def test_adding_or_renaming_a_policy_solves_nothing_else():
    fixed = "{2031-: {swap: [l = y], shocks: {y: 1}}}"
    sequence(f"policies: {{old: {fixed}}}")
    before, derived = stamps(), Path("out/derived/deviation-old-2033.h5").stat().st_mtime_ns
    done = sequence(
        f"policies: {{new: {{2031-: {{swap: [l = y]}}, 2033: {{shocks: {{y: 2}}}}}}, old: {fixed}}}"
    )
    fresh = [name for name, row in rows().items() if name not in before and float(row["seconds"])]
    assert (done.status, fresh) == (0, ["new-2033"])
    assert all(before[name] == stamp for name, stamp in stamps().items() if name in before)
    assert Path("out/derived/deviation-old-2033.h5").stat().st_mtime_ns == derived
    sequence(f"policies: {{renamed: {fixed}}}")
    assert not any(float(row["seconds"]) for name, row in rows().items() if "renamed" in name)
    assert (gap("renamed"), list(Path("out").rglob("*old*"))) == (pytest.approx(100 * (1.01**3 - 1)), [])


@pytest.mark.parametrize(
    ("policy", "shocks"),
    [
        ("{all: {shocks: {a: 1}}, 2031: {shocks: {s: 5}}}", {"a": (1, 1, 1, 1), "s": (0, 5, 0, 0)}),
        ("{2031-: {shocks: {a: 1}}, 2032: {shocks.a: 3}}", {"a": (0, 1, 3, 1)}),
        ("{-2031: {shocks: {a: 1}}, 2030: {shocks.a: null}}", {"a": (0, 1, 0, 0)}),
        ("{y2032: {shocks: {a: 2}, adjust_shocks: {a: {scale: 2}}}}", {"a": (0, 0, 4, 0)}),
        ("{2032: {data: {DATA: {D: 0.1}}}}", {"policy_wear": (0.05, 0.05, 0.1, 0.1)}),
    ],
)
def test_every_key_that_matches_applies_in_order(policy, shocks):
    assert sequence(f"policies: {{p: {policy}}}").status == 0
    assert gap("p") == pytest.approx(output_gap(**shocks))


def test_replace_gives_the_whole_move():
    assert sequence("policies: {p: {2033: {shocks: {l: {value: 3, mode: replace}}}}}").status == 0
    assert gap("p", "l") == pytest.approx(100 * (103 / (100 + LABOUR[-1]) - 1))


def test_the_baselines_shocks_and_data_reach_the_policies_but_not_its_other_settings():
    baseline = "{all: {swap: [a = y], subtotals: {gdp: y}}, 2032: {data.DATA.D: 0.1}}"
    text = f"years: 2030-2033, forecasts: forecasts.csv, baseline: {baseline}, "
    text += "policies: {p: {2030: {shocks: {a: 5}}}}"
    assert batch(f"sequence: {{{text}}}").status == 0
    assert gap("p") == pytest.approx(output_gap(a=(5, 0, 0, 0), wear=(0.05, 0.05, 0.1, 0.1)))
    assert (solution("baseline-2031").subtotal_names, solution("p-2031").subtotal_names) == (("gdp",), ())


def test_the_baselines_shocks_add_to_the_bases():
    assert batch("sequence: {years: 1-2, baseline: {2: {shocks: {a: 3}}}}").status == 0
    assert [float(solution("baseline-2")[name].values) for name in ("unity", "a")] == pytest.approx([1, 3])


@pytest.mark.parametrize(
    ("shock", "level"),
    [
        ("{P: 10}", 13.2),
        ("{P: {change: 1}}", 13),
        ("{P: {final_level: 15}}", 15),
        ("{D: 1}", 13),
        ("{D: {percent_change: 10}}", 13.2),
    ],
)
def test_each_kind_of_shock_comes_on_top_in_its_own_unit(shock, level):
    Path("model.tab").write_text(
        "Variable (levels) P; (levels, change) D; (levels) T; Formula (initial) P = 10; (initial) D = 10;"
        "Formula & Equation E T = P + D;"
    )
    Path("shocks.yaml").write_text("closure: {exogenous: [P, D]}\nshocks: {P: 20, D: 2}")
    assert batch(f"sequence: {{years: [1], policies: {{p: {{1: {{shocks: {shock}}}}}}}}}").status == 0
    assert solution("p-1")["T"].final == pytest.approx(12 + level)


def test_subtotals_of_a_deviation_add_up_and_credit_only_the_policy():
    subtotals = "set: {subtotals: {reform: a, rest: l s unity}}\n"
    text = "sequence: {years: 1-3, baseline: {all: {shocks: {l: 10}}}, policies: {p: {2: {shocks: {a: 5}}}}}"
    Path("shocks.yaml").write_text(Path("shocks.yaml").read_text().replace("unity: 1", "unity: 0"))
    assert batch(subtotals + text).status == 0
    now, later = (solution(f"derived/deviation-p-{year}")["y"] for year in (2, 3))
    assert (now.subtotals.sum(), later.values) == pytest.approx((5, 5))
    np.testing.assert_allclose(later.subtotals, now.subtotals, atol=1e-9)


def test_a_closure_that_lapses_is_warned_of_unless_a_range_ends_it():
    assert (
        "In 2032 policy p no longer" in sequence("policies: {p: {2031: {swap: [l = y], shocks: {y: 1}}}}").err
    )
    assert "warning" not in sequence("policies: {p: {2031-2032: {swap: [l = y], shocks: {y: 1}}}}").err


def test_a_rerun_that_is_far_from_the_baseline_is_warned_of_once():
    Path("forecasts.csv").write_text(",1,2,3\ny,30,40,50\nl,60,50,70")
    text = "years: 1-3, forecasts: forecasts.csv, baseline: {all: {swap: [a = y], method: johansen, accuracy: null}}"
    err = batch(f"sequence: {{{text}, policies: {{p: {{}}}}}}").err
    assert err.count("The rerun is far from the baseline: y moves by") == 1


def test_a_policy_without_a_name_drops_the_baselines_shock_to_what_it_frees():
    years = "{1: {swap: [a = y], shocks: {y: 3, unity: 1}}}"
    assert (
        batch(f"sequence: {{years: {years}, policy: {{1: {{swap: [y = a], shocks: {{l: 10}}}}}}}}").status
        == 0
    )
    assert solution("derived/deviation-1")["y"].values == pytest.approx(100 * (1.1**0.6 - 1))


def test_a_failed_policy_leaves_the_others_whole():
    assert sequence("policies: {bad: {2032: {shocks: {q: 1}}}, good: {2032: {shocks: {a: 1}}}}").status == 1
    assert [statuses()[f"bad-{year}"] for year in (2031, 2032, 2033)] == ["solved", "bad input", "skipped"]
    assert (len(index()["paths"]["bad"]["deviation"]), gap("good")) == (
        2,
        pytest.approx(output_gap(a=(0, 0, 1, 0))),
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (",2030,2031\ny,1,1\nq,,2", ["C3", "no variable q"]),
        (",2030,2041\ny,1,2", ["C", "2041"]),
        (",2030,2031\ny,1,1\na,,2", ["C3", "endogenous"]),
    ],
)
def test_a_bad_forecast_names_its_cell_before_anything_is_solved(table, words):
    Path("forecasts.csv").write_text(table)
    done = sequence()
    assert (done.status, [word for word in words if word not in done.err], Path("out").exists()) == (
        2,
        [],
        False,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("years: 2033-2030", "not a range"),
        ("years: [2030, 2030]", "comes after"),
        ("years: 2030-2033, policies: {p: {2040-: {}}}", "names none of the years"),
        ("years: 2030-2033, policies: {p: {shocks: {a: 1}}}", "names none of the years"),
        ("years: 2030-2033, policies: {Baseline: {}}", "cannot name a policy"),
        ("years: 2030-2033, policies: {p: {}}, policy: {2030: {}}", "both policy and policies"),
        ("years: 2030-2033, policies: {p: {all: {shocks.unity: null}}}", "only its own shocks"),
        ("years: 2030-2033, policies: {p: {all: {data.DATA.D: null}}}", "no data.DATA.D to remove"),
        ("years: 2030-2033, policies: {p: {all: {params.p1: 1}}}", "cannot fill"),
        ("years: 2030-2033, policies: {p: {all: {swap: a = y}, 2031: {swap: a = y}}}", "would undo it"),
        ("years: 2030-2033, policies: {p: {}}, sweep: {policies.q.all.shocks.a: [1]}", "names none of"),
        ("years: 2030-2033, sensitivity: {vary: {shocks.s: {percent: 5}}}", "no shock to s in any year"),
    ],
)
def test_a_bad_sequence_is_refused(text, words):
    done = batch(f"sequence: {{{text}}}")
    assert (done.status, words in done.err) == (2, True), done.err


def test_a_forecast_is_not_replaced_unawares():
    text = BASELINE.replace("{swap: [a = y]}", "{swap: [a = y]}, 2031: {shocks: {y: %s}}")
    assert "shocked twice" in batch(f"sequence: {{{text % 9}}}").err
    assert batch(f"sequence: {{{text % '{value: 9, mode: replace}'}}}").status == 0
    assert solution("baseline-2031")["y"].values == pytest.approx(9)


def test_a_sweep_repeats_the_whole_sequence_and_shares_what_it_can():
    sweep = "{policies.p.2032-.shocks.a: [1, 2], data.DATA.D: [0.05, 0.1]}"
    assert sequence(f"policies: {{p: {{2032-: {{shocks: {{a: 9}}}}}}}}, sweep: {sweep}").status == 0
    found = index()
    for path, case in found["cases"].items():
        size, wear = found["case_settings"][case["run"]].values()
        if case["policy"] == "p":
            assert gap(path) == pytest.approx(output_gap(a=(0, 0, size, size), wear=(wear,) * 4))
    solved = [row["path"] for row in rows().values() if float(row["seconds"])]
    assert [solved.count(path) for path in ("baseline", "rerun", "p")] == [2 * 4, 2 * 4, 4 * 2]


def test_a_sensitivity_analysis_of_a_sequence_gives_the_moments_of_its_deviations():
    vary = "{policies.p.shocks.a: {percent: 50}}"
    assert (
        sequence(f"policies: {{p: {{2033: {{shocks: {{a: 2}}}}}}}}, sensitivity: {{vary: {vary}}}").status
        == 0
    )
    # In the last year the deviation is the shock, which is uniform from 1 to 3.
    assert (gap("p_mean"), gap("p_sd")) == pytest.approx((2, 1 / np.sqrt(3)))


def test_a_sensitivity_analysis_varies_the_forecasts_of_every_year():
    assert sequence("sensitivity: {vary: {shocks.y: {percent: 30}}}").status == 0
    ends = [100 * np.prod(1 + np.array(GDP) * (1 + 0.3 * sign / np.sqrt(3)) / 100) - 100 for sign in (-1, 1)]
    found = [
        float(solution(f"derived/cumulative-baseline_{name}-2033")["y"].values) for name in ("mean", "sd")
    ]
    assert found == pytest.approx([np.mean(ends), np.std(ends)])


def test_two_jobs_give_the_same():
    assert (
        sequence("policies: {p: {2031: {shocks: {a: 1}}}, q: {2031: {shocks: {s: 9}}}}", "--jobs", "2").status
        == 0
    )
    assert (gap("p"), gap("q")) == pytest.approx((output_gap(a=(0, 1, 0, 0)), output_gap(s=(0, 9, 0, 0))))
