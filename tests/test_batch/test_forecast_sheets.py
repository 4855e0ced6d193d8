"""Sheets of forecasts, as people type and save them."""

import copy
from pathlib import Path

import openpyxl
import pytest

from linsolve.batch.forecasts import read_forecasts
from linsolve.errors import InputError

YEARS = ["2030", "2031", "2032"]
EXPECTED = {"2030": {"y": 1.5}, "2031": {"y": -2, 'qe("Capital",REG)': 0}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def csv(text):
    Path("f.csv").write_text(text, encoding="utf-8")
    return Path("f.csv")


def workbook(change=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book.worksheets[0])
    book.save("f.xlsx")
    return Path("f.xlsx")


def numbers(path, labels=YEARS):
    found = read_forecasts(path, labels)
    return {year: {str(one.target): one.source.value for one in shocks} for year, shocks in found.items()}


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_forecasts(path, YEARS)
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        ',2030,2031\ny,1.5,-2\n"qe(""Capital"",REG)",,0\n',
        ',2030.0,Y2031,2040\ny,1.5,-2,\nqe("Capital",REG),,0\n',
        "variable;2030;2031\ny;1,5;\u22122\nqe(\u201cCapital\u201d; REG);;0\n",
        '\t2030\t2031\ny\t1.5\t-2\nqe("Capital",REG)\t\t0\n',
        'Outlook\nBase year,2024\n\n,,2030,2031\n,,%,%\nMacro\ny,Real income,1.5,-2\nqe("Capital",REG),Stock,,0\n'
        "\nSource: IMF, 2024\n",
        'Description,Variable,Unit,2031,2030\nIncome,y,%,-2,1.5\nStock,"qe(""Capital"",REG)",%,0,\n',
        '2031,2030,variable,#2029\n-2,1.5,y,7\n0,,"qe(""Capital"",REG)"\n',
        'percent=points\n,2030,2031\ny,1.5%,-2%\n,2030,2031\nqe("Capital",REG),,0\n',
    ],
)
def test_layouts_and_spellings(text):
    assert numbers(csv(text)) == EXPECTED


def test_bare_words_stay_plain_and_quoted_ones_are_elements():
    (shock,) = read_forecasts(csv(',y2030\nqxs(c-rice,"usa",2020),4\n'), YEARS)["2030"]
    first, second, third = shock.target.arguments
    assert (first, second.name, third, shock.source.value) == ("c-rice", "usa", "2020", 4)


def test_other_labels():
    assert numbers(csv(",Early,2030Q1\ny,1,2\n"), ["early", "2030q1"]) == {
        "early": {"y": 1},
        "2030q1": {"y": 2},
    }
    assert numbers(csv(",1,2\ny,2,1\n"), ["1", "2"]) == {"1": {"y": 2}, "2": {"y": 1}}


@pytest.mark.parametrize(
    ("text", "cell", "says"),
    [
        (",2030,2040\ny,1,2", "C2", "no year 2040"),
        (",2040\ny,1", "B2", "no year 2040"),
        (",2030,2O31\ny,1,2", "C2", "no year 2O31"),
        (",2030,Y2030\ny,1,2", "C1", "two columns"),
        (',2030,2031\nq(usa),1\nQ("USA"),,2', "A3", "two rows"),
        (",2030\ny,n/a", "B2", "not a number"),
        (",2030\ny,#REF!", "B2", "not a number"),
        (",2030\ny,2.5%", "B2", "percent=points"),
        (";2030;2031\ny;1,234;2", "B2", "ambiguous"),
        (",2030\ny,1\n,2", "B3", "names no variable"),
        (",2030\ny,1,2", "C2", "no year above it"),
        (",2030,Notes\ny,1,5", "C2", "Has a comma split"),
        ("year,y,pop\n2030,1,2\n2031,3,4", "A2", "transpose"),
        ("variable,year,value\ny,2030,3", "C2", "row of years"),
        (",2030\nReal GDP,1", "A2", "not a variable"),
        (',2030,2031\n"qe(a","b)",1', "A2", "comma has split"),
        (",,2030,2031\nqe(a,b),,2", "A2", "unclear which years"),
        (",,2030\nqgdp,usa,1", "B2", "element of qgdp"),
        (",2030,region\nqgdp,1,United States", "C2", "element of qgdp"),
        (",2030,,2031\ny,1,pop,2", "C2", "between the columns"),
        (",Y2030\ny,1\n,Y2031\npop,2", "B3", "second row of years"),
        ("pop,1\n,2030\ny,1", "B1", "above the years"),
        ("pop,2000", "B1", "under no year"),
    ],
)
def test_a_refusal_names_the_cell(text, cell, says):
    message = refusal(csv(text))
    assert message.startswith(f"f.csv, cell {cell}: ")
    assert says in message


def test_every_sheet_is_read():
    path = workbook(
        About=[["Our outlook"]],
        Macro=[[None, 2030, 2031.0], ["y", 1.5, -2]],
        Stocks=[[], [None, None, "Y2031"], [None, 'qe("Capital",REG)', 0]],
        **{"#work": [[1, 2]]},
    )
    assert numbers(path) == EXPECTED
    shock = copy.deepcopy(read_forecasts(path, YEARS)["2031"][1])
    for span in (shock.span, shock.target.span, shock.target.arguments[0].span):
        assert (str(span), span.source.text) == ("f.xlsx, sheet Stocks, cell C3", 'qe("Capital",REG) in 2031')


def test_other_sheets_are_not_passed_over():
    table = [[None, 2030], ["y", 1]]
    assert "sheet Work, cell B1" in refusal(workbook(Macro=table, Work=[["pop", 3]]))
    assert "sheet Again, cell B2: y has two forecasts" in refusal(workbook(Macro=table, Again=table))


@pytest.mark.parametrize(
    ("value", "change", "says"),
    [
        (0.025, lambda sheet: setattr(sheet["B2"], "number_format", "0.0%"), "2.5%"),
        ("=1+1", lambda sheet: None, "no calculated value"),
        ("#DIV/0!", lambda sheet: None, "#DIV/0!"),
        (True, lambda sheet: None, "not a number"),
        (2, lambda sheet: sheet.merge_cells("B2:C2"), "merged"),
    ],
)
def test_cells_that_do_not_hold_what_they_show(value, change, says):
    message = refusal(workbook(change, Macro=[[None, 2030, 2031], ["y", value]]))
    assert message.startswith("f.xlsx, sheet Macro, cell B2: ")
    assert says in message
