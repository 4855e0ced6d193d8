"""Data files that Windows and GEMPACK's programs can use."""

import os
from pathlib import Path

import numpy as np
import pytest

from linsolve.data import read_headers, write_headers
from linsolve.data.formats import overlap
from linsolve.data.header import Header
from linsolve.data.text_format import read_text_arrays, write_text_arrays
from linsolve.file_names import file_stem

NAMES = ["CON", "nul", "Aux", "PRN", "COM1", "LPT9", "CONS", "CON_", "CON-file", "A:B", "A?", "A*", "B."]


@pytest.mark.parametrize("target", ["", "book.xlsx"])
def test_headers_with_names_that_windows_forbids_read_back(tmp_path, target):
    headers = {name.upper(): Header(name, np.array([k, 0.5])) for k, name in enumerate(NAMES)}
    write_headers(tmp_path / target, headers)
    found = {header.name: header.values[0] for header in read_headers(tmp_path / target).values()}
    assert found == {name: k for k, name in enumerate(NAMES)}
    stems = {name.split(".")[0].upper() for name in os.listdir(tmp_path)}
    assert stems.isdisjoint(name.upper() for name in NAMES[:6])


def test_only_forbidden_names_change():
    names = ["grid-2", "console", "aux.old", "a|b"]
    assert list(map(file_stem, names)) == ["grid-2", "console", "aux-file.old", "a%7Cb"]


@pytest.mark.parametrize(
    ("other", "same"),
    [
        ("DATA/É.CSV", True),
        ("data./é.csv ", True),
        ("data/e\u0301.csv", True),
        ("Data", True),
        ("data/e.csv", False),
    ],
)
def test_spellings_of_one_file(other, same):
    assert overlap(Path("data/é.csv"), Path(other)) == same


def test_the_coefficient_lines_of_seehar(tmp_path):
    (path := tmp_path / "data.row").write_text(
        ' ! From\n coefficient V(REG)\n\n 2 real header "V" longname\n "v" ;\n 2 6\n'
        " COEFFICIENT S\n 1 real;\n 7\n coefficient W(REG:\n COM)\n 1 2 real;\n 3 4\n"
    )
    assert [array.values.tolist() for array in read_text_arrays(path)] == [[2, 6], [7], [[3, 4]]]


# The last would be taken for UTF-8 if it were in Windows-1252.
@pytest.mark.parametrize(
    ("name", "size"), [("côte_divoire", 12), ("województwo_łódź", 20), ("cÃ\u00b4te_divoire", 15)]
)
def test_a_string_has_the_length_in_bytes_that_is_declared(tmp_path, name, size):
    write_text_arrays(path := tmp_path / "list.txt", [Header("REG", np.array([name]))])
    opening, string = path.read_bytes().splitlines()
    assert (opening.decode(), len(string)) == (f"1 strings length {size};", size)
    assert read_text_arrays(path)[0].values.tolist() == [name]
