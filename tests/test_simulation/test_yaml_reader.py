import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.command_line import ROOT

from linsolve.errors import InputError
from linsolve.simulation import build_simulation, read_simulation
from linsolve.simulation.simulation import AccuracyTarget, Computed, FromFile, NestedValues, Uniform
from linsolve.simulation.yaml_reader import KEYS

# On Windows, a path from the root is on the drive of the file that names it.
SHOCKS = Path(Path(tempfile.gettempdir()).anchor, "s.har")
WHOLE = """\
description: no
files: {iodata: data.har}
updated:
  iodata: out/after.har
closure:
  exogenous: [qo(ENDW,REG), pop on, tms("a","b",REG), txs(REG,"007")]  # a comment (with, brackets)
  swap:
    - p("labor") = x("labor")
shocks:
  tm: 1e-3
  to("food","a.b","eu"): 007
subtotals:
  1990: tm to
  taxes: [to("food",COMM,REG)]
method: Gragg
steps: [2, 4, 6]
subintervals: 2
accuracy: {figures: 5, percent: 90, criterion: data, minimum_length: 1e-4}
assertions: warn
bounds: no
check_elements: false
"""
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.fixture
def read(tmp_path):
    def read(text, overrides=None):
        (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
        return read_simulation(tmp_path / "s.yaml", overrides)

    return read


def test_the_whole_file(read, tmp_path):
    found = read(WHOLE)
    assert (found.description, found.text) == ("no", WHOLE)
    assert [f.path for f in found.files + found.updated] == [
        tmp_path / "data.har",
        tmp_path / "out/after.har",
    ]
    slices = ["qo(ENDW,REG)", "pop", "on", 'tms("a","b",REG)', 'txs(REG,"007")']
    assert [str(s) for s in found.exogenous] == [s.span.text for s in found.exogenous] == slices
    assert [(str(s.left), str(s.right), s.span.line) for s in found.swaps] == [
        ('p("labor")', 'x("labor")', 8)
    ]
    assert [(s.source, s.span.line) for s in found.shocks] == [(Uniform(0.001), 10), (Uniform(7), 11)]
    assert [(s.name, len(s.members)) for s in found.subtotals] == [("1990", 2), ("taxes", 1)]
    assert (found.method, found.steps, found.subintervals) == ("gragg", (2, 4, 6), 2)
    assert found.accuracy == AccuracyTarget(5, 90, "data", 1e-4)
    assert (found.assertions, found.bounds, found.check_elements) == ("warn", "no", "no")


def test_nothing_is_assumed(read):
    found = read("shocks:\t{x: 1}\t\n")
    assert (found.method, found.steps, found.accuracy) == (None, None, None)


@pytest.mark.parametrize(
    ("text", "kind", "source"),
    [
        ("-.5", "own", Uniform(-0.5)),
        ("[[1, 2, 3], [4, 5, 6]]", "own", NestedValues((1, 2, 3, 4, 5, 6), (2, 3))),
        ("{final_level: [0.5]}", "final_level", NestedValues((0.5,), (1,))),
        ("0.1*$pos(t)", "own", Computed("0.1*$pos(t)")),
        ('{change: max(A(i,"x"), [1 + B])}', "change", Computed('max(A(i,"x"), [1 + B])')),
        ("{expression: inf}", "own", Computed("inf")),
        ("{file: /s.har, header: 0001}", "own", FromFile(SHOCKS, "0001")),
        ("{change: {file: /s.har, header: A}}", "change", FromFile(SHOCKS, "A")),
        ("{percent_change: yes, file: /s.har, header: A}", "percent_change", FromFile(SHOCKS, "A")),
    ],
)
@pytest.mark.parametrize("layout", ['shocks:\n  x(A,"b"): %s', 'shocks: {x(A,"b"): %s}'])
def test_shock_forms(read, layout, text, kind, source):
    (shock,) = read(layout % text).shocks
    assert (str(shock.target), shock.kind, shock.source) == ('x(A,"b")', kind, source)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing", "is empty"),
        ("method: euler\nshock: {}", r"(?s)s.yaml:2:1: unknown key 'shock'.*Did you mean shocks\?"),
        ("closure: {endogenous: x}", "the rest is endogenous"),
        ("shocks:\n  x(A,B): 1\n  X(a, b): 2", r"(?s):3:3: X\(a, b\) is repeated.*line 2"),
        ("shocks:\n  x:", "has no value"),
        ("shocks:\n  x:1", "blank after the colon"),
        ("shocks:\n  x: 1,5", "must be a number"),
        ("shocks:\n  x: 10%", "must be a number"),
        ("shocks: {x: .nan}", "finite"),
        ("shocks: {x: [1, -inf]}", "finite"),
        ("shocks: {x: 1e400}", "finite"),
        ("shocks: {x: [[1], [2, 3]]}", "length 2, but the first has 1"),
        ("shocks: {x y: 1}", "only one variable"),
        ("shocks: {x: {change: 1, final_level: 2}}", "both change and final_level"),
        ("shocks: {x: {change: 1, file: a}}", "both a value"),
        ("shocks: {x: {change: {change: 1}}}", "unknown key"),
        ("shocks: {x: {header: A}}", "needs either a file"),
        ("closure: {swap: a b}", "expected '='"),
        ("closure: {exogenous: [qo(A,B, pop]}", "expected"),
        ("subtotals: {a: []}", "names no variables"),
        ("updated: {a: x.har, b: ./x.har}", "both be written"),
        ('files: {a: "data\\new.har"}', "backslash"),
        ("method: grag", "Did you mean gragg"),
        ("method: johansen\nsteps: 2", "takes no steps"),
        ("steps: [2, 3]", "all even or all odd"),
        ("method: euler\nsteps: [2, 2]", "must increase"),
        ("steps: [2, 4, 6, 8]", "1 to 3 step counts"),
        ("steps: 2.5", "whole number"),
        ("subintervals: 0", "whole number"),
        ("accuracy: 1e-6", "whole number"),
        ("accuracy: {percent: 0}", "above 0"),
        ("bounds: maybe", "one of yes, warn, no"),
        ("shocks:\n\tx: 1", ":2:1: YAML cannot be indented with tabs"),
        ("steps: [2, 4\nmethod: euler", ":1:8: not valid YAML"),
        ("steps: 2\n---\nsteps: 4", "second YAML document"),
        ("shocks: &a {x: *a}", "no complete anchor"),
        ("shocks: " + "[" * 100, "nested more than"),
        (BOMB, "aliases repeat more than"),
    ],
)
def test_errors(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_overrides_are_applied_and_recorded(read, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    overrides = {
        "shocks.TM": "5",
        'shocks.to("food", "a.b", "EU")': "null",
        'shocks.tms("a.b",REG)': np.array([1, 2]),
        "shocks.y": "{change: {file: s.har, header: A}}",
        "steps": "[2,4]",
        "files.IODATA": "x.har",
        "accuracy": None,
    }
    found = read(WHOLE, overrides)
    assert [(str(s.target), s.source) for s in found.shocks] == [
        ("tm", Uniform(5)),
        ('tms("a.b",REG)', NestedValues((1, 2), (2,))),
        ("y", FromFile(tmp_path / "here/s.har", "A")),
    ]
    assert (found.steps, found.accuracy) == ((2, 4), None)
    assert found.files[0].path == tmp_path / "here/x.har"
    assert found.updated[0].path == tmp_path / "out/after.har"
    assert replace(read(found.text), text="") == replace(found, text="")


def test_an_override_leaves_other_uses_of_an_alias_alone(read):
    found = read("shocks: {x: &a {change: 1}, y: *a}", {"shocks.x.change": 2})
    assert [shock.source for shock in found.shocks] == [Uniform(2), Uniform(1)]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("shock.tm", "1", "Did you mean shocks"),
        ("shocks.tn", "null", "cannot remove tn"),
        ("shocks.tm", "", "has no value"),
        ("shocks..tm", "1", "not a dotted key"),
        ("steps.first", "1", "not a mapping"),
        ("steps", "[2,", "^override steps:1:.*not valid YAML"),
    ],
)
def test_bad_overrides(read, key, value, message):
    with pytest.raises(InputError, match=message):
        read(WHOLE, {key: value})


def test_from_python(read, tmp_path):
    mapping = {
        "description": "Tariffs: up #1\nand 'more'",
        "files": {"iodata": Path("d.har")},
        "closure": {"exogenous": ('x(A,"b")', "y")},
        "shocks": {"x": np.array([[0.1, 1e-7]]), "y": {"change": np.float32(2)}},
        "steps": np.int64(4),
        "bounds": False,
    }
    found = build_simulation(mapping, tmp_path)
    assert [shock.source for shock in found.shocks] == [NestedValues((0.1, 1e-7), (1, 2)), Uniform(2)]
    assert (found.files[0].path, found.steps, found.bounds) == (tmp_path / "d.har", (4,), "no")
    assert replace(read(found.text), path=None) == found


@pytest.mark.parametrize("value", [np.array([1, np.nan]), float("inf"), True, {1, 2}, None])
def test_bad_python_shocks(value):
    with pytest.raises(InputError):
        build_simulation({"shocks": {"x": value}})


def test_the_manual_has_every_key():
    page = (ROOT / "docs" / "simulation-file.md").read_text(encoding="utf-8")
    assert [key for key in KEYS if f"`{key}`" not in page.partition("## Every key")[2]] == []
