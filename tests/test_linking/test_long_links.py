"""What keeps a long link safe: its early result, the comparison's budget, its progress and its lock."""

import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support import command_line
from support.linked_regions import PERMITS, abater, close, consumer, link, program, write_link
from support.trade_theory import TEXTBOOK

import linsolve
from linsolve.linking.lock import locked
from linsolve.linking.rounding import rounding


def abaters(**keys):
    """They abate 1 and 3 on their own, and 2 each when linked."""
    return write_link({"hill": abater("hill", 9), "coast": abater("coast", 7)}, **PERMITS, **keys)


def test_the_result_is_written_before_the_comparison():
    def interrupt(progress):
        if progress.stage.startswith("Without trade"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        linsolve.link(abaters(no_trade="yes"), output="out.h5", progress=interrupt)
    stored = linsolve.read_linked("out.h5")
    close(stored.prices["permit"], 2)
    assert np.isnan(stored.welfare["gain"]).all()
    assert ["had not ended" in text for text in stored.warnings] == [True]

    linsolve.link("link.yaml", output="out.h5")
    stored = linsolve.read_linked("out.h5")
    close(stored.no_trade_prices["permit"], [1, 3])
    assert not stored.warnings


def test_the_comparison_says_when_its_budget_ran_out():
    linked = linsolve.link(abaters(no_trade="yes", no_trade_rounds=2))
    close(linked.prices["permit"], 2)
    assert ["budget ran out after 2 rounds" in text for text in linked.warnings] == [True, True]


def test_regions_that_cannot_do_without_trade():
    told, problem = [], TEXTBOOK["exchange, a missing good"]
    problem.write(no_trade="yes")
    linked = linsolve.link("link.yaml", progress=told.append)
    close(linked.prices["good"], problem.prices)
    assert np.isnan(linked.welfare["gain"]).all()
    assert sum(one.stage.startswith("Without trade") for one in told) <= 200


@pytest.mark.parametrize("quiet", [False, True])
def test_progress_without_a_terminal(monkeypatch, quiet):
    monkeypatch.setattr("linsolve.cli.link._SECONDS_A_LINE", 0)
    outcome = command_line.linsolve("link", abaters(), "-o", "out.h5", *["--quiet"] * quiet)
    assert outcome.status == 0
    assert (" s: Round 1: " in outcome.err) != quiet


def test_a_second_link_with_the_same_output_is_refused():
    path = abaters()
    with locked(Path("out.h5")):
        with pytest.raises(linsolve.InputError, match="another link is running"):
            linsolve.link(path, output="out.h5")
        other = subprocess.run(
            [sys.executable, "-c", f"import linsolve; linsolve.link({path!r}, output='out.h5')"],
            capture_output=True,
            text=True,
            check=False,
        )
        assert "another link is running" in other.stderr
        assert not Path("out-regions").exists()
    close(linsolve.link(path, output="out.h5").prices["permit"], 2)
    assert not list(Path().glob(".*"))


def test_a_flood_of_output_is_not_read():
    noisy = program("noisy", 'sys.stdout.write("iteration 1\\n" * 2_000_000); answer = {}')
    link({"hill": abater("hill", 9)}, **PERMITS)
    tracemalloc.start()
    try:
        with pytest.raises(linsolve.SolveError, match=r"printed 2\d MB, starting 'iteration 1"):
            link({"noisy": noisy}, **PERMITS)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_rounded_exports_are_no_broken_budget():
    after = 'answer["exports"]["wares"] = {w: round(x, 2) for w, x in sold.items()}'
    with pytest.raises(linsolve.InputError, match=r"(?s)seems to round its exports.*all their digits"):
        link({"hill": consumer("hill", after=after), "coast": consumer("coast")})


@pytest.mark.parametrize(
    ("exports", "said"),
    [
        ([-1.0002, 0.6667], "4 decimals"),
        ([-1234, 822.5], "4 figures"),
        ([-1.0102, 0.6667], ""),
        ([-2, 1], ""),
    ],
)
def test_what_rounding_can_explain(exports, said):
    assert rounding(np.array([1, 1.5001]), np.array(exports, float)) == said
