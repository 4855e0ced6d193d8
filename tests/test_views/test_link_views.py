"""Expected values are those typed into the sample."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support.command_line import linsolve
from support.sample_link import NAN, bare_link, long_link, sample_link

from linsolve.views.link_summary import link_lines, link_record
from linsolve.views.plot.of_link import left_out, link_charts
from linsolve.views.report.of_link import link_page


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample_link().write("out.h5")


def rows(*arguments):
    status, out, err = linsolve(*arguments)
    assert status == 0, err
    return [" ".join(line.split()) for line in out.splitlines()]


def drawn(chart):
    return {series.name: series.values.tolist() for series in chart.panels[0].series}


def test_the_summary_has_every_part():
    assert {
        "Method newton; 5 rounds",
        "Residual 2.0e-09",
        'permit("2040") 1 1e-09',
        "oil -7 9 -2",
        "coast 21.25 20 1.25 0.625",
        "grid-2 2 0.75, 0.25",
        "WARNING: hill may have its signs reversed",
    } <= set(rows("show", "out.h5"))


def test_a_long_summary_is_cut_and_says_so():
    lines = [line.strip() for line in link_lines(long_link())]
    assert len(lines) < 50
    assert {"and 32 more", "4 more regions are left out"} <= set(lines)
    assert any(line.startswith('permit("t39")') for line in lines)


def test_the_record_is_strict_json():
    record = json.loads(json.dumps(link_record(sample_link(), Path("out.h5")), allow_nan=False))
    assert (record["file"], record["rounds"], record["prices"]["oil"]) == ("out.h5", 5, 1)
    assert record["exports"]["permit"]["coast"] == {"2030": -6, "2040": -2, "2050": -2}
    assert record["welfare"]["gain"] == {"hill": 0.5, "coast": 1.25, "grid-2": None}


@pytest.mark.parametrize(
    ("arguments", "there", "absent"),
    [
        ("prices", 'permit("2040") 0.6 1.6 1.1', "oil -7 9 -2"),
        ("exports", "oil -7 9 -2", "World prices"),
        ("history", "2 centre 2.5e-01 0.7 1 1.5 1", "World prices"),
        ("PERMIT", 'permit("2030") 4 -6 2', "oil -7 9 -2"),
        ("oil", "oil -7 9 -2", "Prices with no trade"),
        ("welfare --top 1", "coast 21.25 20 1.25 0.625", "hill 10.5 10 0.5 0.25"),
    ],
)
def test_show_by_name(arguments, there, absent):
    lines = rows("show", "out.h5", *arguments.split())
    assert there in lines
    assert absent not in lines


def test_a_region_without_the_numeraire_is_named():
    alone = sample_link().no_trade_prices | {"oil": np.array([1, NAN, 1])}
    sample_link(no_trade_prices=alone).write("out.h5")
    assert "With no trade, prices are in the region's own first good for coast." in rows(
        "show", "out.h5", "permit"
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("show out.h5 permits", "no market or table permits"),
        ("show out.h5 coast", "It is a region"),
        ("show out.h5 oil --view hedged", "--view does not apply"),
        ("show out.h5 --scenario wet", "--scenario does not apply"),
        ("export out.h5 -o x.csv --updated data", "--updated does not apply"),
        ("export out.h5 -o x.csv --skip-unreadable", "--skip-unreadable does not apply"),
        ("export out.h5 -o x.sl4", "cannot write the results of a link as .sl4"),
        ("plot out.h5 -o x.png --levels", "--levels does not apply"),
        ("plot out.h5 -o x.png --kind bars", "--kind does not apply"),
        ("plot out.h5 -o x.png --x t", "--x does not apply"),
        ("plot out.h5 -o x.png --path yearly", "--path does not apply"),
        ("plot out.h5 history -o x.png --top 2", "the chart of history has none"),
        ("plot bare.h5 welfare -o x.png", "no welfare to draw"),
        ("diff out.h5 bare.h5", "linsolve diff does not take"),
        ("explain out.h5 E_p", "linsolve explain does not take"),
    ],
)
def test_refusals(command, message):
    bare_link().write("bare.h5")
    status, _, err = linsolve(*command.split())
    assert (status, list(Path().glob("x.*"))) == (2, [])
    assert message in err


def test_csv_has_a_row_for_each_number():
    rows("export", "out.h5", "-o", "out.csv")
    table = list(csv.reader(Path("out.csv").read_text(encoding="utf-8").splitlines()))
    assert table[0] == ["name", "region", "market", "element", "value", "answer", "round", "step"]
    assert len(table) == 1 + 4 + 4 + 12 + 9 + 9 + 3 + 2 * 5 + 5 * 5
    assert {
        "exports,coast,permit,2030,-6.0,,,",
        "prices,,oil,,1.0,,,",
        "welfare/gain,grid-2,,,,,,",
        "blends/answers,grid-2,oil,,-0.5,2,,",
        "history/prices,,permit,2050,1.5,,2,centre",
    } <= set(map(",".join, table))


def test_a_workbook_keeps_text_as_text():
    sample_link(markets={"permit": ("=1+1", "b", "c"), "oil": ()}).write("out.h5")
    rows("export", "out.h5", "-o", "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["Results", "Blends", "Rounds", "About"]
    assert [cell.value for cell in book["Results"][2]] == ["prices", None, "permit", "=1+1", 0.5]
    assert book["Results"]["D2"].data_type == "s"


def test_the_charts_hold_the_results():
    prices, permits, oil, gains, history = link_charts(sample_link(), ())
    assert (drawn(prices)["world"], drawn(prices)["coast, no trade"]) == ([0.5, 1, 2], [0.9, 1.6, 3])
    assert (drawn(permits)["hill"], drawn(oil)[""], drawn(gains)[""]) == ([4, 3, 1], [-7, 9, -2], [0.5, 1.25])
    assert "Not known for grid-2." in gains.notes
    np.testing.assert_equal(drawn(history)["newton"], [NAN, NAN, NAN, 1e-3, 2e-9])
    assert history.panels[0].log


def test_only_dates_are_joined_by_lines():
    goods = sample_link(markets={"permit": ("rice", "wheat", "maize"), "oil": ()})
    kinds = [link_charts(one, ("permit",))[0].panels[0].kind for one in (sample_link(), goods)]
    assert kinds == ["lines", "bars"]


def test_regions_that_are_left_out_still_balance_the_market():
    (chart,) = link_charts(long_link(), ("exports",), top=3)
    assert len(drawn(chart)) == 4
    np.testing.assert_allclose(np.sum(list(drawn(chart).values()), axis=0), 0, atol=1e-12)


def test_the_no_trade_prices_drawn_are_the_farthest_on_either_side():
    alone = {"permit": np.array([[0.1, 0.1, 0.1], [0.6, 1.1, 2.1], [1, 2, 3]])}
    (chart,) = link_charts(sample_link(no_trade_prices=alone), ("prices",), top=2)
    assert list(drawn(chart)) == ["hill, no trade", "grid-2, no trade", "world"]


def test_markets_that_are_left_out_are_named():
    many = sample_link(markets={f"m{i}": () for i in range(10)})
    assert "m8, m9" in left_out(many)[0]
    assert left_out(many, ("history",)) == []


def test_plot_draws_all_four_without_a_name():
    rows("plot", "out.h5", "-o", "all.svg")
    picture = Path("all.svg").read_text(encoding="utf-8")
    for text in ("Price of permit", "Who buys and sells permit", "Gains from trade", "Convergence", "1e-9"):
        assert f">{text}<" in picture


def test_residuals_are_spaced_by_their_logarithms_and_zero_is_kept():
    history = {
        "residual": np.array([1, 1e-2, 1e-4, 0]),
        "prices": np.ones((4, 4)),
        "step": np.array(["cut"] * 4),
    }
    page = link_page(sample_link(history=history), "out.h5").html()
    heights = [float(y) for y in re.findall(r'cy="([\d.]+)" r="2.6"><title>\d, cut', page)]
    assert heights[1] - heights[0] == pytest.approx(heights[2] - heights[1], abs=0.2)
    assert heights[0] < heights[2] < heights[3]
    assert "A residual of zero is drawn at" in page


def test_the_report_keeps_text_as_text():
    text = "<img src=x>"
    markets = {"permit": (text, "b", "c"), "oil": ()}
    sample_link(markets=markets, description=text, link_text=text, warnings=(text,), notices=(text,)).write(
        "out.h5"
    )
    rows("report", "out.h5", "-o", "out.html")
    page = Path("out.html").read_text(encoding="utf-8")
    assert "<img" not in page
    assert "&lt;img src=x&gt;" in page
    assert re.findall("<h2>(.*?)</h2>", page) == [
        "Warnings",
        "Summary",
        "Prices",
        "Trade",
        "Welfare",
        "Convergence",
        "Inputs",
    ]


def test_a_report_leaves_out_what_the_link_lacks():
    assert list(link_page(bare_link(), "out.h5").sections) == [
        "Summary",
        "Prices",
        "Trade",
        "Convergence",
        "Inputs",
    ]
