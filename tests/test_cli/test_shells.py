"""Commands as each shell passes them on, and commands that linsolve prints."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.command_line import COMMAND, linsolve
from support.shells import SHARED, run_in_shell, words

from linsolve import read_solution
from linsolve.examples import copy_example
from linsolve.quoting import command_line

MODEL = """
File data;
Set REG (north, "south-east", "2nd", west); Set West (north); Subset West is subset of REG;
Coefficient (parameter) (all,r,REG) V(r); (parameter) A;
Read V from file data header "V"; Formula (initial) A = 3;
Variable (change) (all,r,REG) x(r) # Łódź #; (change) (all,r,REG) y(r);
Equation E_y (all,r,REG) y(r) = V(r)*x(r);
"""
RUN = ("run", "model.tab", "shocks.yaml")


def write_shocks(shocks, more=""):
    Path("shocks.yaml").write_text(
        f"files: {{data: data.csv}}\nclosure: {{exogenous: [x]}}\nshocks: {shocks}\n{more}"
    )


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.tab").write_text(MODEL, encoding="utf-8")
    Path("data.csv").write_text("REG,V\nnorth,2\nsouth-east,2\n2nd,2\nwest,2\n")
    write_shocks('{x("north"): 10, x("south-east"): 1}')


def solved(*options):
    status, _, err = linsolve(*RUN, *options)
    assert status == 0, err
    return read_solution("shocks.h5")["y"].values.tolist()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--set", "shocks.x(north)=5"], [10, 2, 0, 0]),
        (["--set", "shocks.x('north')=5"], [10, 2, 0, 0]),
        (["--set", "'shocks.x(north)=5'"], [10, 2, 0, 0]),
        (["--set='shocks.x(north)=5'"], [10, 2, 0, 0]),
        (["--set", "'shocks.x(north)", "=", "5'"], [10, 2, 0, 0]),
        (["--set", "shocks.x(north)=null"], [0, 2, 0, 0]),
        (["--set", "shocks.x(south-east)=5", "--set", "shocks.x(2nd)=4"], [20, 10, 8, 0]),
        (["--set", "shocks=null", "--set", "shocks.x(north)=2*A"], [12, 0, 0, 0]),
        (["--set", 'shocks={x(north): 2*V("north")}'], [8, 0, 0, 0]),
        (["--set", "shocks={x(k): 2*A}"], [12, 12, 12, 12]),
        (["--set", "data.data.V(north)=7"], [70, 2, 0, 0]),
        (["--set", "data.data.V(south-east)=7"], [20, 7, 0, 0]),
    ],
)
def test_an_element_needs_no_quotes(options, expected):
    assert solved(*options) == pytest.approx(expected)


def test_a_change_to_the_data_replaces_the_files_own():
    write_shocks("{x: 1}", 'data: {data: {V("north"): {scale: 10}}}')
    assert solved("--set", "data.data.V(north).scale=3") == pytest.approx([6, 2, 2, 2])


def test_an_element_used_as_an_index_gets_a_warning():
    assert "goes to all of REG" in linsolve(*RUN, "--set", "shocks={x(north): V(north)}").err


def test_a_set_and_an_element_of_one_name_stay_apart():
    write_shocks('{x(West): 1, x("west"): 2}')
    assert solved("--set", "shocks.x(west)=5") == pytest.approx([10, 0, 0, 4])
    assert solved("--set", "shocks.x('west')=5") == pytest.approx([2, 0, 0, 10])


@pytest.mark.parametrize(("given", "typed"), [("West", "'west'"), ('"west"', "West")])
def test_a_set_never_replaces_an_element_of_its_name(given, typed):
    write_shocks(f"{{x({given}): 1}}")
    status, _, err = linsolve(*RUN, "--set", f"shocks.x({typed})=5")
    assert (status, "names a set, and in quotes an element" in err) == (2, True)


def test_a_setting_that_a_sweep_replaces_is_refused_whatever_its_quotes():
    Path("sweep.yaml").write_text('base: shocks.yaml\nsweep: {shocks.x("north"): [1, 2]}')
    status, _, err = linsolve("batch", "model.tab", "sweep.yaml", "-o", "out", "--set", "shocks.x(north)=5")
    assert (status, "would do nothing" in err) == (2, True)


def test_single_quotes_that_cmd_leaves_are_removed():
    solved()
    assert "north 20" in " ".join(linsolve("show", "'shocks.h5'", "'y(north)'").out.split())
    assert linsolve("explain", "shocks.h5", "'E_y(north)'") == linsolve("explain", "shocks.h5", "E_y(north)")


def test_wildcards_stand_for_input_files_only():
    solved()
    linsolve(*RUN, "-o", "more[1].h5")
    both = linsolve("show", "more[1].h5", "shocks.h5", "y")
    assert (both.status, linsolve("show", "*.h5", "y")) == (0, both)
    assert linsolve("show", "more[1]*.h5", "y").status == 0
    assert linsolve("show", "shocks.h5", "s*").status == 2
    before = Path("data.csv").read_bytes()
    linsolve("export", "shocks.h5", "-o", "d*.csv")
    assert Path("data.csv").read_bytes() == before


def test_redirected_output_is_utf8():
    ansi = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "Łódź".encode() in subprocess.check_output([*COMMAND, "expand", "model.tab"], env=ansi)


@pytest.mark.parametrize("word", ["a b", "x(a,b)", "it's", "a&b", 'x("a")', "$a", "a\\b", "a b\\", "é", ""])
def test_a_quoted_word_comes_back_from_the_shell(word, tmp_path):
    line = command_line("python", "-c", "import sys; print(ascii(sys.argv[1:]))", word)
    assert run_in_shell(line, tmp_path) == (0, f"{[word]!a}\n")


def test_the_command_that_example_prints_suits_every_shell():
    line = linsolve("example", "stylized-johansen", "my (new) model").out.split("Run it with: ")[1].strip()
    assert SHARED.fullmatch(line)
    assert linsolve(*words(line)[1:]).status == 0


def test_the_study_in_python_finds_the_highest_price():
    copy_example("world-trade", Path("trade"))
    with Path("trade/shocks.yaml").open("a") as base:
        base.write("method: johansen\n")
    done = subprocess.run([sys.executable, "trade/study.py"], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "at a price of 100 " in done.stdout
    assert read_solution("study/sensitivity/derived/mean.h5")["d_carbon"].values.tolist() == [100, 0, 0]
