"""A run's outputs appear together, and what a killed run left is cleared."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from support.command_line import linsolve
from support.held_files import holding

import linsolve as api
from linsolve import InputError, atomic, file_names
from linsolve.atomic import replacing, together
from linsolve.data import read_headers

MODEL = """
File facts; File (new) extra;
Coefficient STOCK; Read STOCK from file facts header "STOK";
Write STOCK to file extra header "COPY"; Display STOCK;
Variable growth; driver;
Update STOCK = growth;
Equation E_growth growth = driver;
"""
COMMANDS = """
auxiliary files = model; file facts = facts.yaml; file extra = extra.har; updated file facts = {updated};
display file = shown.dis; solution file = out; exogenous driver; rest endogenous; shock driver = {shock};
"""
WRITER = """
import sys
from pathlib import Path
from linsolve.atomic import replacing, together
with together():
    with replacing(Path("theirs.txt")) as temporary:
        temporary.write_text("theirs")
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(shock, updated="after.yaml", facts="STOK: 100"):
    Path("model.tab").write_text(MODEL)
    Path("facts.yaml").write_text(facts)
    Path("sim.cmf").write_text(COMMANDS.format(shock=shock, updated=updated))
    return linsolve("run", "sim.cmf")


def write(name, text="new"):
    with replacing(Path(name)) as temporary:
        temporary.write_text(text)


def outputs():
    inputs = ("model.tab", "facts.yaml", "sim.cmf")
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.name not in inputs}


def test_a_failure_in_the_last_output_leaves_all_the_earlier_ones(monkeypatch):
    assert run(10).status == 0
    before = outputs()
    assert sorted(before) == ["after.yaml", "extra.har", "out.h5", "out.sl4", "shown.dis"]

    def refuse(*_):
        raise InputError("cannot write out.sl4")

    monkeypatch.setattr("linsolve.solution.write_sl4.write_sl4", refuse)
    assert run(50, facts="STOK: 7").status == 2
    assert outputs() == before


def test_a_failed_renaming_undoes_the_others():
    write("old", "old")
    Path("blocked/inside").mkdir(parents=True)
    with pytest.raises(InputError, match="cannot write blocked"), together():
        for name in ("old", "fresh", "blocked"):
            write(name)
    assert sorted(os.listdir()) == ["blocked", "old"]
    assert Path("old").read_text() == "old"


def test_the_updated_data_may_be_a_folder():
    Path("after").mkdir()
    assert run(10, "after").status == 0
    assert os.listdir("after") == ["STOK.csv"]
    assert read_headers("after")["STOK"].values == pytest.approx(110)


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(api, "solve", lambda *_, **__: pytest.fail("the run should not have begun"))


@pytest.mark.parametrize("name", ["out.h5", "after.yaml", "extra.har", "after/STOK.csv"])
def test_an_output_that_is_open_is_noticed_before_the_solve(name, no_solving):
    Path("after").mkdir()
    Path(name).write_text("old")
    with holding(name):
        status, _, err = run(10, "after" if "/" in name else "after.yaml")
    assert status == 2 and f"{Path(name)}: another program has it open" in err


@pytest.mark.parametrize("name", ["out.h5", "after.yaml", "after/STOK.csv"])
def test_an_output_that_is_opened_during_the_solve_does_not_cost_it(name, monkeypatch):
    Path("after").mkdir()
    updated, solve = "after" if "/" in name else "after.yaml", api.solve
    assert run(10, updated).status == 0
    with ExitStack() as spreadsheet:

        def open_and_solve(*arguments, **options):
            solution = solve(*arguments, **options)
            spreadsheet.enter_context(holding(name))
            return solution

        monkeypatch.setattr(api, "solve", open_and_solve)
        status, _, err = run(50, updated)
    assert status == 2 and str(Path("kept-1/out.h5")) in err
    kept = "after/kept-1" if "/" in name else "kept-1/after.yaml"
    for solution, data, shock in (("out.h5", updated, 10), ("kept-1/out.h5", kept, 50)):
        assert api.read_solution(solution).results["growth"].values == pytest.approx(shock)
        assert read_headers(data)["STOK"].values == pytest.approx(100 + shock)
    assert not list(Path().rglob("*.part"))


def test_a_file_that_is_opened_during_the_renaming_loses_neither_old_nor_new(monkeypatch):
    monkeypatch.setattr(atomic, "require_closed", lambda _: None)
    write("first", "old")
    write("last", "old")
    Path("kept-1").mkdir()
    with holding("last"), pytest.raises(InputError, match="kept-2"), together():
        for name in ("first", "fresh", "last"):
            write(name)
    assert [Path(name).read_text() for name in ("first", "last")] == ["old", "old"]
    assert not Path("fresh").exists()
    assert [Path("kept-2", name).read_text() for name in ("first", "fresh", "last")] == ["new"] * 3


def test_a_script_keeps_its_solution_if_the_updated_data_are_opened(monkeypatch):
    assert run(10).status == 0
    monkeypatch.setattr("linsolve.running.run.check_outputs", lambda *_: None)
    with holding("after.yaml"), pytest.raises(InputError, match="The solution is in"):
        api.solve("model.tab", "sim.cmf")
    assert api.read_solution("kept-1/solution.h5").results["growth"].values == pytest.approx(10)


def test_a_scanner_that_lets_go_is_waited_for(monkeypatch):
    write("out", "old")
    with ExitStack() as scanner:
        scanner.enter_context(holding("out"))
        monkeypatch.setattr("time.sleep", lambda _: scanner.close())
        write("out")
    assert outputs() == {"out": b"new"}


def test_a_new_file_that_a_scanner_holds_is_copied():
    with ExitStack() as scanner, replacing(Path("out")) as temporary:
        temporary.write_text("new")
        scanner.enter_context(holding(temporary))
    assert Path("out").read_text() == "new"


def test_a_folder_that_may_not_be_written_is_tried_once(monkeypatch, no_solving):
    tries = []

    def deny(path, *_):
        tries.append(path)
        raise PermissionError(13, "Access denied")

    monkeypatch.setattr(os, "open", deny)
    status, _, err = run(10)
    assert status == 2 and "cannot write after.yaml: Permission denied" in err and len(tries) == 1


@pytest.mark.parametrize("name", ["extra.har.", "Out.H5", "Facts.yaml.", "MODEL.TAB.."])
def test_names_that_are_one_file_on_windows_are_refused_everywhere(name, no_solving):
    status, _, err = run(10, name)
    assert status == 2 and "would overwrite" in err


@pytest.mark.parametrize("name", ["nul.har", "COM1.upd", "what?.har"])
def test_a_name_that_windows_forbids_is_refused_there(name, monkeypatch):
    monkeypatch.setattr(file_names, "WINDOWS", True)
    with pytest.raises(InputError, match="Windows does not allow"):
        atomic.require_writable(Path(name))


def test_a_path_that_is_too_long_for_windows_is_called_so(monkeypatch):
    monkeypatch.setattr(file_names, "WINDOWS", True)
    path = Path("a" * 150, "b" * 150).absolute()
    for attempt in (write, read_headers):
        with pytest.raises(InputError, match=r"a path of \d+ characters.*259"):
            attempt(path)


@pytest.mark.parametrize("killed", [True, False])
def test_only_a_dead_run_loses_its_temporary_files(killed):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER], **pipes) as other:
        other.stdout.readline()
        if killed:
            other.kill()
            other.wait()
        theirs = os.listdir()
        assert theirs
        write("ours.txt")
        assert sorted(os.listdir()) == sorted(["ours.txt", *([] if killed else theirs)])
    assert sorted(os.listdir()) == ["ours.txt", *([] if killed else ["theirs.txt"])]


def test_files_of_other_machines_and_programs_are_left():
    foreign = f".linsolve-{int(atomic.HOST, 16) ^ 1:08x}-{'0' * 12}.part"
    names = [foreign, ".film.123456789.part", f".out.{os.getpid()}.part"]
    # Only Unix can tell that the process of an earlier version has ended.
    for name in names if sys.platform == "win32" else [*names, ".out.123456789.part"]:
        Path(name).touch()
    write("out")
    assert sorted(os.listdir()) == sorted([*names, "out"])
    os.utime(foreign, (0, 0))
    write("out")
    assert not Path(foreign).exists()


FULL_DISK = """
import gc, resource
from linsolve.cli.program import execute
for limit in (100, 3000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    for suffix in ("h5", "xlsx", "har", "csv", "yaml"):
        assert execute(["export", "facts.yaml", "-o", f"out.{suffix}"]) == 2
        gc.collect()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_gives_one_line_in_every_format():
    Path("facts.yaml").write_text(f"STOK: {list(range(2000))}")
    done = subprocess.run([sys.executable, "-B", "-c", FULL_DISK], capture_output=True, text=True)
    assert done.returncode == 0
    assert [line.split(" out.")[0] for line in done.stderr.splitlines()] == ["error: cannot write"] * 10
    assert os.listdir() == ["facts.yaml"]
