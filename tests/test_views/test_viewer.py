"""The report as its reader uses it, in the system's Chromium."""

import itertools
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.batches import batch
from support.command_line import linsolve
from support.models import LEVELS, johansen, solve
from support.sample_batches import (
    HOSTILE,
    SAMPLED,
    hostile_solution,
    result,
    scaled,
    solution_of,
    write_batch,
    write_policies,
    write_sensitivity,
    write_sequence,
)
from support.sample_scenarios import scenario_solution

from linsolve.solution.derived import SPREAD

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")

SETTLED = """async () => {
  do await new Promise((done) => setTimeout(done, 5));
  while (document.querySelector("[aria-busy=true]"));
}"""
CELLS = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
SETS = {"A": ("a1", "a2"), "B": ("b1", "b2", "b3"), "C": ("c1", "c2")}
FLOWS = [[[100 * a + 10 * b + c for c in (1, 2)] for b in (1, 2, 3)] for a in (1, 2)]


class Reader:
    def __init__(self, page, folder):
        self.page, self.folder, self.count = page, folder, itertools.count()

    def open(self, *sources, at=""):
        """Solutions are saved as a.h5 and b.h5."""
        files = [self.folder / f"{name}.h5" for name in "ab"][: len(sources)]
        for k, source in enumerate(sources):
            if hasattr(source, "results"):
                source.write(files[k])
            else:
                files[k] = source
        html = self.folder / f"{next(self.count)}.html"
        outcome = linsolve("report", *files, "-o", html)
        assert outcome.status == 0, outcome.err
        self.page.goto(html.as_uri() + (at and f"#show={at}"))
        self.settle()

    def settle(self):
        self.page.evaluate(SETTLED)

    def click(self, selector):
        self.page.dispatch_event(f"{selector} >> nth=0", "click")
        self.settle()

    def follow(self, selector):
        title = self.text("#title")
        self.click(selector)
        self.page.locator("#title").filter(has_not_text=title).wait_for()
        self.settle()

    def choose(self, **labels):
        for key, label in labels.items():
            self.page.select_option(f"#{key.replace('_', '-')}", label=label, force=True)
            self.settle()

    def rows(self, table="#grid"):
        return self.page.eval_on_selector_all(f"{table} tr", CELLS)

    def lines(self, table="#grid"):
        return [" ".join(row).strip() for row in self.rows(table)]

    def terms(self, column):
        titles, *rows = self.rows("#terms")
        return [(row[0], float(row[titles.index(column)])) for row in rows]

    def text(self, selector):
        return self.page.text_content(selector)

    def copied(self, button="#copy"):
        self.page.evaluate('addEventListener("copy", (e) => (window.text = e.clipboardData.getData("text")))')
        self.page.click(button)
        return [line.split("\t") for line in self.page.evaluate("window.text").splitlines()]


@pytest.fixture(scope="module")
def tab():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        yield browser.new_context(offline=True).new_page()
        browser.close()


@pytest.fixture
def reader(tab, tmp_path):
    """No test may see an error, a breach of the page's policy or a request for anything but the page."""
    seen = []
    listeners = {
        "pageerror": lambda error: seen.append(error),
        "console": lambda message: seen.append(message.text),
        "request": lambda request: request.url.startswith(tmp_path.as_uri()) or seen.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield Reader(tab, tmp_path)
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert seen == []


def flows(kind):
    return solution_of(SETS, result("x", ("A", "B", "C"), FLOWS, kind))


def test_rows_columns_slices_sums_and_totals(reader):
    reader.open(flows("change"), at="x&decimals=0")
    assert reader.lines() == [
        "B c1 c2 Total",
        "b1 211 212 423",
        "b2 221 222 443",
        "b3 231 232 463",
        "Total 663 666 1329",
    ]
    assert 'A = "a2"' in reader.text("#caption")
    reader.choose(axis_1="↓ rows", axis_2="b2")
    assert reader.lines()[1:] == ["a1 121 122 243", "a2 221 222 443", "Total 342 344 686"]
    reader.choose(axis_2="Σ sum")
    reader.click("#transpose")
    assert reader.lines() == ["C a1 a2 Total", "c1 363 663 1026", "c2 366 666 1032", "Total 729 1329 2058"]
    reader.choose(**{"as": "% of the row"})
    assert reader.lines()[1] == "c1 35 65 100"
    reader.page.reload()
    reader.settle()
    assert reader.lines()[1] == "c1 35 65 100"


def test_percent_changes_are_never_added(reader):
    reader.open(flows("percent"), at="x&totals=yes&as=row")
    assert reader.lines()[:2] == ["B c1 c2", "b1 211.0 212.0"]
    assert "Total" not in reader.text("#sheet") and "Σ" not in reader.text("#axes")
    reader.open(flows("percent"), at="x&rows=1&columns=3&sums=2")
    assert reader.lines()[1:] == ["a1", "a2"]
    reader.open(scaled(3), at="gdp&totals=yes&decimals=0")
    assert reader.rows()[-1][:6] == ["Total", "", "", "", "200", "197"]


def test_colour_follows_sign_and_size(reader):
    reader.open(solution_of(SETS, result("x", ("A", "C"), [[8, 2], [-8, 1e-13]])), at="x")
    colours = reader.page.eval_on_selector_all(
        "#grid td",
        "(cells) => cells.map((cell) => cell.style.backgroundColor.match(/[\\d.]+/g)?.map(Number))",
    )
    large, small, negative, noise = colours
    assert large[:3] == small[:3] != negative[:3] and large[3] == negative[3] > small[3] and noise is None


def test_subtotals_levels_and_runs(reader):
    reader.open(scaled(3), replace(scaled(5), warnings=("Beware",)), at="gdp&decimals=0")
    assert reader.lines() == ["REG a b", "n 3 5", "s -6 -10"]
    assert reader.page.is_visible("#warnings >> text=b: Beware")
    reader.choose(axis_measure="[down]")
    assert reader.lines()[1:] == ["n -6 -10", "s 12 20"] and "subtotal [down]" in reader.text("#caption")
    reader.choose(axis_measure="final Y")
    assert reader.lines()[1:] == ["n 103 105", "s 94 90"]
    reader.choose(**{"as": "less a"})
    assert reader.lines()[1:] == ["n 0 2", "s 0 -4"]


def test_long_grids_page_sort_filter_and_copy_whole(reader):
    sets = {"S": tuple(f"s{i}" for i in range(250)), "C": SETS["C"]}
    values = np.arange(500).reshape(250, 2) - 300.123456
    reader.open(solution_of(sets, result("x", ("S", "C"), values)), at="x")
    reader.click("#next-rows")
    assert reader.lines()[1] == "s100 -100.1 -99.1"
    copied = reader.copied()
    assert len(copied) == 252 and copied[1:3] == [["S", "c1", "c2"], ["s0", "-300.123", "-299.123"]]
    reader.click("#sort-0")
    assert reader.rows()[1][0] == "s249"
    reader.page.fill("#filter", '"s24"')
    assert [row[0] for row in reader.rows()] == ["S", "s24"]


def test_search_puts_the_exact_name_first(reader):
    names = {"level": "", "y": "The ev of a region", "EV_ALT": "", "EV": "Equivalent variation"}
    reader.open(solution_of(SETS, *(result(n, ("B",), [1, 2, 3], label=text) for n, text in names.items())))
    reader.page.keyboard.type("/ev")
    assert reader.page.locator("#found b").all_text_contents() == ["EV", "EV_ALT", "y", "level"]
    reader.page.keyboard.type('("b1")\n')
    reader.page.wait_for_selector('#panel >> text=EV("b1") = 1')
    reader.page.keyboard.press("ArrowDown")
    reader.page.wait_for_selector('#panel >> text=EV("b2") = 2')


def test_from_a_variable_to_its_terms_and_on_to_their_variables(reader):
    """With 10% more labour, the manual's Johansen results: wages fall by 4, rentals rise by 6, and s2 is 1 cheaper."""
    reader.open(johansen(method="johansen"), at="p_PC&1=s2")
    assert reader.page.input_value("#equation") == "E_p_PC"
    terms = dict(reader.terms("value"))
    assert terms["+ COST(j) * p_PC(j)"] == terms["right side"] == -12
    assert [terms[key] for key in ('i="s2"', 'f="labor"', 'f="capital"')] == [-6, -12, 6]
    assert dict(reader.terms("as p_PC"))['f="capital"'] == 0.5
    assert "VF = 3 p_PF = -4" in reader.text('#terms tr:has-text("labor")')
    reader.follow('#terms tr:has-text("labor") a:text("p_PF")')
    assert 'p_PF("labor") = -4' in reader.text("#panel h3")
    reader.page.go_back()
    reader.page.wait_for_selector('#panel >> text=p_PC("s2") = -1')
    reader.follow('#terms tr:has-text("labor") a:text("VF")')
    assert 'VF("labor","s2") = 3' in reader.text("#panel h3")


def test_terms_at_the_updated_data_and_at_every_component(reader):
    """Every flow is a fixed share of income, which grows by a factor of 1.1^0.6."""
    reader.open(johansen(), at="equation+E_p_PC&1=s2")
    price = 100 * (1.1**-0.1 - 1)
    assert dict(reader.terms("value"))["left side"] == pytest.approx(12 * price, rel=1e-5)
    reader.choose(data="updated data")
    assert dict(reader.terms("value"))["left side"] == pytest.approx(12 * 1.1**0.6 * price, rel=1e-5)
    assert float(reader.rows()[2][1]) == pytest.approx(12 * 1.1**0.6 * price, abs=0.006)


def test_levels_terms_follow_mappings_and_conditions(reader):
    text = """Set S (a, b, c); Set G (g, h); Mapping M from S to G;
    Formula (all,s,S) M(s) = 1; M("b") = 2;
    Variable (all,g,G) P(g); (all,s,S) X(s);
    Formula (all,g,G) P(g) = 5 * $pos(g); (all,s,S) X(s) = 2 * P(M(s));
    Equation E_X (all,s,S: $pos(s) < 3) X(s) = 2 * P(M(s)); Last X("c") = 10;
    Set N size 0; Variable (all,n,N) Z(n); Equation E_Z (all,n,N) Z(n) = 1;"""
    reader.open(solve(LEVELS + text, "P", {'P("h")': 50}), at="p_X")
    assert reader.lines("#terms")[3] == "+ 2 * P(M(s)) 20 30 10 50 P = 10 → 15"
    reader.click('#grid td[data-row="2"]')
    assert reader.page.input_value("#equation") == "Last"
    reader.click('#grid td[data-row="1"]')
    reader.follow('#terms a:text("P(M(s))")')
    assert 'p_P("h") = 50' in reader.text("#panel h3") and 's = "b"' in reader.text("#panel")
    reader.follow('#found a[data-key="equation E_Z"]')
    assert reader.text("#panel").startswith("It has no components")


def test_users_text_stays_text(reader, tmp_path):
    runs = {"a": ({"k": 1}, hostile_solution()), "b": ({"k": 2}, None)}
    reader.open(write_batch(tmp_path / "batch", runs), at="x")
    assert reader.rows()[1][0] == HOSTILE and HOSTILE in reader.text("#run-table")
    assert reader.page.locator("img, main b").count() == 0
    assert reader.page.is_visible("#warnings >> text=1 of 2 runs have no solution")
    labels = ("=1+1", "+1", " @x", '"=1', "a\t=b\n=c", "007", "mar1", "2030", "oil")
    reader.open(solution_of({"=S": labels}, result("x", ("=S",), -np.ones(9))), at="x")
    _, *rows = reader.copied()
    assert [row[0] for row in rows] == [
        *("'=S", "'=1+1", "'+1", "' @x", "'\"=1", "a =b =c", "'007", "'mar1", "2030", "oil")
    ]
    assert {row[1] for row in rows[1:]} == {"-1"}


def test_less_baseline_is_not_called_a_deviation_and_takes_no_spreads(reader, tmp_path):
    reader.open(write_policies(tmp_path / "years", SAMPLED), at="gdp&path=tax&decimals=1")
    assert reader.lines()[1] == "n 12.5 25.0 37.5"
    reader.choose(axis_form="cumulative", **{"as": "less baseline"})
    assert reader.lines()[1] == "n 125.0 125.0 125.0" and "is not the deviation" in reader.text("#caption")
    reader.choose(axis_case="sd")
    assert reader.lines()[1] == "n"


def test_years_scenarios_and_spreads(reader, tmp_path):
    reader.open(write_sequence(tmp_path / "years"), at="gdp&decimals=1")
    assert reader.lines()[:2] == ["REG 2030 2031 2032", "n 0 2.0 2.5"] and "deviation" in reader.text(
        "#caption"
    )
    reader.choose(axis_form="cumulative")
    assert reader.lines()[1] == "n 1.0 4.0 5.5"
    reader.open(solution := scenario_solution(), at=f"{solution['FLOW'].name}&measure=final+FLOW&decimals=0")
    assert [row[1] for row in reader.rows()] == ["(expected)", "20", "28", "34"]
    folder = write_sensitivity(tmp_path / "spread")
    changes = solution_of({"REG": ("n", "s")}, result("dv", ("REG",), [3, 4], "change"))
    for name, method in (("mean", "Mean of 2 runs"), ("sd", f"{SPREAD} 2 runs")):
        replace(changes, method=method).write(folder / f"{name}.h5")
    reader.open(folder, at="dv&decimals=0")
    assert reader.rows()[0][:3] == ["REG", "mean", "sd"] and reader.rows()[-1][:3] == ["Total", "7", ""]
    reader.open(folder / "sd.h5", at="dv&decimals=0")
    assert "7" not in reader.text("#grid") and "standard deviations" in reader.text("#sheet")


def test_a_set_with_its_own_total_is_not_added_again(reader):
    sets = {"ACC": ("x", "y", "Total"), "REG": ("n", "s")}
    solution = solution_of(sets, result("d", ("ACC", "REG"), [[1, 2], [10, 20], [11, 22]], "change"))
    reader.open(solution, at="d&decimals=0")
    assert reader.lines() == ["ACC n s Total", "x 1 2 3", "y 10 20 30", "Total 11 22 33"]
    assert "ACC has a total" in reader.text("#foot") and "Σ" not in reader.text("#axis-1")
    reader.open(solution, at="d&rows=2&columns=&sums=1")
    assert reader.lines()[1:3] == ["n", "s"]


def test_a_repeated_set_is_numbered_as_in_show_and_a_filtered_total_says_so(reader):
    solution = solution_of(SETS, result("x", ("B", "A", "A"), np.arange(12).reshape(3, 2, 2), "change"))
    reader.open(solution, at="x&1=b1&filter=a2")
    assert reader.copied()[1:] == [
        ["A_1", "a1", "a2", "Total"],
        ["a2", "2", "3", "5"],
        ["Total of these", "2", "3", "5"],
    ]
    assert "A_2 across" in reader.text("#caption")


def test_a_click_brings_the_equation_into_sight(reader):
    reader.open(replace(flows("change"), warnings=tuple(map(str, range(30)))), flows("change"), at="x")
    reader.page.set_viewport_size({"width": 900, "height": 500})
    reader.click("td[data-row]")
    top = reader.page.locator("#panel").bounding_box()["y"]
    reader.page.set_viewport_size({"width": 1280, "height": 720})
    assert 0 < top < 400


def test_a_deviation_has_no_levels_and_a_sequence_opens_where_there_are_values(reader, monkeypatch):
    monkeypatch.chdir(reader.folder)
    Path("model.tab").write_text(f"""{LEVELS} Variable Y; (change) RENT; Formula Y = 10; RENT = 0;
        Coefficient (non_parameter) DOUBLE; Formula (always) DOUBLE = 2*Y;
        Complementarity (variable=RENT, lower_bound=0) ROOM 50 - Y + RENT;""")
    Path("shocks.yaml").write_text("closure: {exogenous: [Y]}\nshocks: {Y: 100}\n")
    assert batch("sequence: {years: {1: , 2: }, policy: {2: {shocks.Y: 200}}}").status == 0

    def go(name):
        reader.follow(f'#found a[href="#show={name}"]')
        return reader.text("#caption"), [float(cell) for cell in reader.rows()[-1][1:3]]

    reader.open(Path("out"), at="p_Y&rows=year&columns=&measure=final+Y&form=deviation")
    assert reader.lines()[1:] == ["1", "2"] and "under cumulative" in reader.text("#foot")
    assert go("coefficient+DOUBLE") == ("policy; deviation", [80, 120])
    assert go("constraint+ROOM") == ("policy; cumulative", [10, 0])
    reader.follow('#found a[href="#show=p_Y"]')
    assert reader.text("#caption") == "policy; deviation" and float(reader.rows()[-1][1]) == 50
