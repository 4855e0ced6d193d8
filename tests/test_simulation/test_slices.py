import pytest

from linsolve.errors import InputError
from linsolve.simulation.slices import parse_slices
from tablo.source import Source, Span


def test_slices_and_their_places():
    text = """pop, qo (ENDW, 'eu') tms["a,b",REG]"""
    slices = parse_slices(text, Span(Source("f", "- " + text), 2, 2 + len(text)))
    assert [str(found) for found in slices] == ["pop", 'qo(ENDW,"eu")', 'tms("a,b",REG)']
    assert [found.span.text for found in slices] == ["pop", "qo (ENDW, 'eu')", 'tms["a,b",REG]']


@pytest.mark.parametrize(
    "text", ["x(", "x()", "x(A]", "x(A B)", 'x("a)', 'x("")', "x(19 90)", "x;", "3", "x(A,)"]
)
def test_malformed(text):
    with pytest.raises(InputError, match="expected"):
        parse_slices(text)
