"""Every command, through the installed entry point. In the model Y = 2*X^2 + Z(a) + 2*Z(b) + 3*Z(c), from zero."""

import csv
from pathlib import Path

import click
import pytest
from support.batches import rows, use_example, write_model
from support.command_line import linsolve as in_process

import linsolve
from linsolve.cli import program

MODEL, SHOCKS, SOLUTION = '"mon modèle/model.tab"', '"mon modèle/shocks.yaml"', '"résultat 1.h5"'


@pytest.fixture(autouse=True)
def model(in_awkward_folder):
    write_model(Path("mon modèle"))


@pytest.fixture
def solved(model):
    """X is 3 and each Z is 1, so Y is 24."""
    assert in_process("run", *(path.strip('"') for path in (MODEL, SHOCKS, "-o", SOLUTION))).status == 0


def final(path, name="Y"):
    return linsolve.read_solution(path)[name].final


def test_no_command_lacks_a_test():
    (group,) = {one for one in vars(program).values() if isinstance(one, click.Group)}
    commands = group.list_commands(click.Context(group))
    assert "run" in commands
    assert [name for name in commands if f"test_{name}" not in globals()] == []


def test_run(shell):
    shell(
        f'linsolve run {MODEL} {SHOCKS} --set "shocks.X=5" --set "updated.data=après coup.har" -o {SOLUTION}'
    )
    assert final("résultat 1.h5") == pytest.approx(56)
    assert Path("après coup.har").stat().st_size


def test_check(shell):
    shell(f"linsolve check {MODEL} {SHOCKS}")
    assert "nothing" in shell(f"linsolve check {MODEL} {SHOCKS} --set shocks.nothing=1", status=2)


def test_example(shell):
    shell('linsolve example stylized-johansen "mon économie"')
    assert "Equation" in Path("mon économie/model.tab").read_text(encoding="utf-8")


def test_show(shell, solved):
    assert "24" in shell(f'linsolve show {SOLUTION} Y "Z(b)"').split()


def test_explain(shell, solved):
    assert "E_Y" in shell(f"linsolve explain {SOLUTION} E_Y")


def test_diff(shell, solved):
    assert in_process("export", "résultat 1.h5", "-o", "résultat 2.sl4").status == 0
    shell(f'linsolve diff {SOLUTION} "résultat 2.sl4"')
    in_process("run", MODEL.strip('"'), SHOCKS.strip('"'), "--set", "shocks.X=4", "-o", "autre.h5")
    assert "c_Y" in shell(f"linsolve diff {SOLUTION} autre.h5", status=1)


def test_export(shell, solved):
    shell(f'linsolve export {SOLUTION} Y -o "résultat 1.csv"')
    with Path("résultat 1.csv").open(newline="", encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert float(row["final"]) == pytest.approx(24)


def test_plot(shell, solved):
    shell(f'linsolve plot {SOLUTION} Z -o "schéma 1.png"')
    assert Path("schéma 1.png").read_bytes().startswith(b"\x89PNG")


def test_report(shell, solved):
    shell(f'linsolve report {SOLUTION} -o "résumé 1.html"')
    assert "résultat 1" in Path("résumé 1.html").read_text(encoding="utf-8")


def test_expand(shell):
    shell(f'linsolve expand {MODEL} > "développé 1.tab"')
    assert linsolve.solve("développé 1.tab", "mon modèle/shocks.yaml")["Y"].final == pytest.approx(24)


def test_audit(shell):
    use_example("carbon-path")
    shell("linsolve audit model.tab shocks.yaml --numeraire cpi --zero walras")
    # Labour is no price, so this cannot pass.
    shell("linsolve audit model.tab shocks.yaml --numeraire labour", status=1)


def test_batch(shell):
    Path("mon modèle/lot.yaml").write_text("base: shocks.yaml\nsweep: {shocks.X: [1, 2, 3]}")
    line = f'linsolve batch {MODEL} "mon modèle/lot.yaml" -o "mes résultats" --jobs 2'
    shell(line)
    files = [Path("mes résultats", f"{name}.h5") for name in rows("mes résultats")]
    assert [float(final(file)) for file in files] == pytest.approx([8, 14, 24])
    written = [file.stat().st_mtime_ns for file in files]
    shell(line)
    assert [file.stat().st_mtime_ns for file in files] == written


def test_link(shell):
    """Two models and an outside program, whose exports must sum to zero wherever permits are not free."""
    use_example("permit-trade")
    shell('linsolve link link.yaml --jobs 2 -o "marché mondial.h5"')
    linked = linsolve.read_linked("marché mondial.h5")
    exports, priced = linked.exports["permit"], linked.prices["permit"] > 0
    assert priced.sum() == 4
    assert abs(exports.sum(axis=0)[priced]).max() < 1e-4 * abs(exports).max()
