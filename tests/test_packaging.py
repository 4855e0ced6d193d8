"""The wheel works on its own, outside the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest
from support.command_line import ROOT

import linsolve


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built by way of the source distribution, with no network."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_only_the_two_typed_packages(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"linsolve", "tablo"}
    assert {"linsolve/py.typed", "tablo/py.typed"} <= set(names)


def test_the_installed_command_runs_its_examples(wheel, tmp_path):
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    homes = "import tablo, linsolve.examples as e; print(tablo.__file__); print(e._home())"
    assert all(
        line.startswith(str(site)) for line in run(sys.executable, "-c", homes, **outside).splitlines()
    )
    # pip names the folder and the command differently on Windows.
    (command,) = (path for folder in ("bin", "Scripts") for path in site.glob(f"{folder}/linsolve*"))
    for name in ("world-trade", "stylized-johansen"):
        run(command, "example", name, **outside)
        summary = run(command, "run", f"{name}/model.tab", f"{name}/shocks.yaml", **outside)
    assert "5.88529" in summary
    run(command, "report", next(tmp_path.glob("**/shocks.h5")), "-o", "page.html", **outside)


def test_every_public_name_resolves():
    assert all(hasattr(linsolve, name) for name in linsolve.__all__)
    assert not hasattr(linsolve, "no_such_name")
