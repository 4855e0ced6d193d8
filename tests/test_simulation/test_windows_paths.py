import pytest
from support.command_line import linsolve as command

import linsolve
from linsolve.data import read_headers

MODEL = """
File IN; File (new) OUT; Coefficient V; Read V from file IN header "V"; Write V to file OUT header "V";
Variable x; y; Update V = x; Equation E_y y = V*x;
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The command file is not in the current folder. V is 2 beside it, and 3 in Data."""
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "pc"
    (folder / "Data").mkdir(parents=True)
    (folder / "Empty").mkdir()
    (folder / "Model.TAB").write_text(MODEL)
    (folder / "base.yaml").write_text("V: 2")
    (folder / "Data" / "Base.yaml").write_text("V: 3")
    return folder


def run(folder, statements, *options):
    common = "aux files = model; method = johansen; exogenous x; rest endogenous; shock x = 10;"
    (folder / "Sim.CMF").write_text(common + statements)
    return command("run", "pc/Sim.CMF", *options)


@pytest.mark.parametrize("options", [(), ("--set", "description=changed")])
@pytest.mark.parametrize(
    ("typed", "expected", "moved"),
    [
        ("BASE.yaml", 20, False),
        ("data\\BASE.YAML", 30, False),
        ('".\\empty\\..\\DATA/base.yaml"', 30, False),
        ("C:\\My Documents\\Data\\base.yaml", 20, True),
        ("\\\\server\\share\\base.yaml", 20, True),
        ("empty\\base.yaml", 20, True),
    ],
)
def test_inputs(folder, typed, expected, moved, options):
    status, _, err = run(folder, f"file in = {typed};", *options)
    assert status == 0
    assert (f"in place of {typed}" in err) == moved
    assert linsolve.read_solution("Sim.h5").results["y"].values == pytest.approx(expected)


def test_an_output_goes_to_its_folder_if_that_exists(folder):
    (folder / "out.har").write_text("another file")
    status, _, err = run(
        folder, "file in = base.yaml; file out = empty\\out.har; updated file in = D:\\w\\<cmf>.upd;"
    )
    assert status == 0
    assert "in place of D:\\w\\Sim.upd" in err
    assert read_headers(folder / "Sim.upd")["V"].values == pytest.approx(2.2)
    assert read_headers(folder / "Empty" / "out.har")["V"].values == 2
    assert (folder / "out.har").read_text() == "another file"


@pytest.mark.parametrize(
    "statement",
    ["updated file in = C:\\new\\base.yaml;", "file out = BASE.YAML;", "file out = gone\\model.tab;"],
)
def test_an_input_is_not_overwritten(folder, statement):
    assert "would overwrite" in run(folder, f"file in = base.yaml; {statement}").err
    with pytest.raises(linsolve.InputError, match="would overwrite"):
        linsolve.solve(folder / "Model.TAB", folder / "Sim.CMF")
    assert ((folder / "base.yaml").read_text(), (folder / "Model.TAB").read_text()) == ("V: 2", MODEL)


def test_names_that_differ_only_in_case_are_not_guessed_between(folder):
    if (folder / "BASE.yaml").exists():
        pytest.skip("this file system ignores case")
    (folder / "BASE.yaml").write_text("V: 4")
    assert "could be BASE.yaml or base.yaml" in run(folder, "file in = Base.yaml;").err


@pytest.mark.parametrize(("start", "expected"), [("pc", 20), ("pc/Empty", 20), (".", 20), ("pc/Data", 30)])
def test_a_command_file_that_was_saved_in_a_subfolder(folder, monkeypatch, start, expected):
    (saved := folder / "Empty" / "saved.cmf").write_text(
        "aux files = C:\\gone\\MODEL; file in = C:\\gone\\base.yaml; method = johansen;"
        "exogenous x; rest endogenous; shock x = 10;"
    )
    monkeypatch.chdir(start)
    status, _, err = command("run", saved)
    assert status == 0 and "in place of C:\\gone\\base.yaml" in err
    assert linsolve.read_solution("saved.h5").results["y"].values == pytest.approx(expected)
