"""RunDynam's DIN file."""

import pytest

import tablo
from linsolve.errors import InputError
from linsolve.simulation.din import read_din


def read(folder, text, name="model.din"):
    (folder / name).write_text(text)
    model = "File Now; File Old; File Older; File Par; File (new) Out;"
    return read_din(tablo.parse(model, str(folder / "model.tab")))


def test_lags_and_roles_in_the_models_spelling(tmp_path):
    text = """! a comment; with a semicolon
    file NOW key N01;;
    File OLDER lagof old;
    FILE old role Lagged-Input ! the order is free
      LagOf now key OLD ;
    File par role constant-input;"""
    din = read(tmp_path, text, "MODEL.DIN")
    assert din.lags == {"Older": "Old", "Old": "Now"}
    assert {name: span.line for name, span in din.unmoved.items()} == {"Old": 4, "Par": 6}


def test_another_models_file_is_not_read(tmp_path):
    assert read(tmp_path, "File Old lagof Now;", "other.din") is None


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Iterate 3;", "statement 'Iterate' is not supported"),
        ("File Old usage policy;", "word 'usage' is not supported"),
        ("File Old role updated-input;", "role 'updated-input' is not supported"),
        ("File Olde;", "no file Olde"),
        ("File Old lagof Nw;", "no file Nw"),
        ("File Old lagof Out;", "Out is an output file"),
        ("File Old; File OLD;", "file Old is given twice"),
        ("File Old lagof Now lagof Par;", "lagof twice"),
        ("File Old lagof Old;", "Old lagof Old"),
        ("File Old lagof Now; File Now lagof Old;", "Now lagof Old lagof Now"),
        ("File Old role lagged-input;", "but no lagof"),
        ("File Old lagof Now role constant-input;", "both a lag and constant-input"),
        ("File Old lagof;", "lagof has no value"),
        ("File Old lagof Now", "does not end with a semicolon"),
        ("File Now File Old;", "Is a semicolon missing"),
        ("File;", "names no file"),
    ],
)
def test_refusals_give_the_line(tmp_path, text, says):
    with pytest.raises(InputError, match=says) as refusal:
        read(tmp_path, "! lags\n" + text)
    assert refusal.value.span.line == 2
