"""GEMPACK's text data files: arrays one after another, each opened by a line such as `3 2 real row_order;`."""

import re
from collections.abc import Iterable
from math import prod
from pathlib import Path

import numpy as np

from linsolve.atomic import replacing
from linsolve.data.header import Header
from linsolve.errors import InputError
from linsolve.text import gempack_encoding, read_source
from tablo.source import Source, Span

_MOST_VALUES = 500_000_000
_COMMENT = re.compile(r'"[^"\n]*"|(![^\n]*)')
_OPENING = re.compile(r'[\s,]*(\d+(?:[\s,]+\d+)*)((?:"[^"\n]*"|[^;"])*);')
# SEEHAR writes a line such as `coefficient V(REG)` before an array that has labels.
_ORIGIN = re.compile(r"\s*coefficient[ \t]+[^\s(;]+\s*(\([^();]*\))?\s*;?", re.IGNORECASE)
_WORD = re.compile(r'"[^"\n]*"|\([^()"]*\)|[^\s,"(]+|\(')
_VALUE = re.compile(r"[^\s,]+")
_LINE = re.compile(r"[^\n]+")
_NUMBER = re.compile(r"(?:(\d+)\*)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?)")
_FLAGS = ("real", "integer", "strings", "row_order", "col_order", "spreadsheet")
_VALUED = ("header", "longname", "coefficient", "length", "separator")


def read_text_arrays(path: Path) -> list[Header]:
    """In file order, and named 1, 2, ... where they have no header. Bare numbers make one flat array."""
    reader = _TextReader(read_source(path))
    if ";" not in reader.text:
        return [Header("1", reader.numbers(None))]
    arrays: list[Header] = []
    while _VALUE.search(reader.text, reader.at):
        arrays.append(reader.array(str(len(arrays) + 1)))
    return arrays


class _TextReader:
    def __init__(self, source: Source) -> None:
        self.source, self.at, self._value = source, 0, _VALUE
        self.text = _COMMENT.sub(lambda match: " " * len(match[0]) if match[1] else match[0], source.text)

    def array(self, name: str) -> Header:
        if origin := _ORIGIN.match(self.text, self.at):
            self.at = origin.end()
        opening = _OPENING.match(self.text, self.at)
        if opening is None:
            raise self._error("expected the sizes of the next array", _VALUE.search(self.text, self.at))
        options, where = self._options(opening), Span(self.source, opening.start(1), opening.end())
        sizes = re.findall(r"\d+", opening[1])
        if len(sizes) > 7 or any(len(size) > 9 for size in sizes) or prod(map(int, sizes)) > _MOST_VALUES:
            raise InputError(f"an array may have at most 7 dimensions and {_MOST_VALUES:,} values", where)
        shape, self.at = tuple(map(int, sizes)), opening.end()
        self._value = re.compile(rf"[^\s,{re.escape(options.get('separator', ''))}]+")
        if "strings" in options:
            values = self._strings(shape[0], where)
        else:
            values = self.numbers(prod(shape), where)
            self._check_lines(shape, options, opening.end(), where)
            values = values.reshape(shape, order="F") if "col_order" in options else _from_rows(values, shape)
        kind = "2I" if "integer" in options else ""
        return Header(
            options.get("header", name), values, long_name=options.get("longname", ""), stored_as=kind
        )

    def numbers(self, count: int | None, where: Span | None = None) -> np.ndarray:
        values: list[float] = []
        repeats: list[int] = []
        total = 0
        for word in self._value.finditer(self.text, self.at) if count != 0 else ():
            if (number := _NUMBER.fullmatch(word[0])) is None or len(number[1] or "") > 9:
                raise self._error(
                    "expected a number",
                    word,
                    f"The array at line {where.line} needs {count}." if where else "",
                )
            values.append(float(number[2].lower().replace("d", "e")))
            repeats.append(int(number[1] or 1))
            total, self.at = total + repeats[-1], word.end()
            if total >= (_MOST_VALUES if count is None else count):
                break
        if count is not None and total != count:
            raise InputError(f"this array needs {count:,} numbers, but has {total:,}", where)
        # Each array ends its line. More on it means that the sizes, or a decimal comma, were misread.
        rest = self.text.find("\n", self.at)
        if extra := self._value.search(self.text, self.at, len(self.text) if rest < 0 else rest):
            raise self._error(
                f"more than the {total:,} numbers of this array", extra, "Commas separate numbers here."
            )
        return np.repeat(values, repeats)

    def _check_lines(self, shape: tuple[int, ...], options: dict[str, str], start: int, where: Span) -> None:
        """A matrix that was pasted the other way round has the right count of numbers, in the wrong places."""
        if len(shape) < 2 or min(shape[:2]) < 2:
            return
        part, (other, length) = ("column", shape[1::-1]) if "col_order" in options else ("row", shape[:2])
        lines = [
            (line, count)
            for line in _LINE.finditer(self.text, start, self.at)
            if (count := self._count(line))
        ]
        if len(lines) < 2:
            return
        if "spreadsheet" in options:
            wrong = [(line, count) for line, count in lines if count != length]
        else:
            # In the other orders a row may go on over several lines.
            wrong = lines if length % other and all(count == other for _, count in lines) else []
        if wrong:
            line, count = wrong[0]
            message = f"this line has {count:,} numbers, but a {part} of the array at line {where.line} has {length:,}"
            raise self._error(
                message, line, f"Give each {part} a line of its own. The array may be transposed."
            )

    def _count(self, line: re.Match[str]) -> int:
        return sum(int(word.rpartition("*")[0] or 1) for word in self._value.findall(line[0]))

    def _strings(self, count: int, where: Span) -> np.ndarray:
        strings: list[str] = []
        for line in re.compile(r"[^\n]*\S[^\n]*").finditer(self.text, self.at):
            if len(strings) == count:
                break
            strings.append(line[0].strip())
            self.at = line.end()
        if len(strings) < count:
            raise InputError(
                f"this array needs {count:,} strings, one a line, but has {len(strings):,}", where
            )
        return np.array(strings, dtype=str)

    def _options(self, opening: re.Match[str]) -> dict[str, str]:
        options = {}
        words = _WORD.finditer(self.text, opening.start(2), opening.end(2))
        for word in words:
            key = _spelt_out(word[0].lower())
            if key in _VALUED and (value := next(words, None)):
                options[key] = value[0].strip('"')
            elif key in _FLAGS:
                options[key] = ""
            elif not key.startswith("(") or "coefficient" not in options:
                raise self._error("expected real, integer, strings, an order, a header or a semicolon", word)
        return options

    def _error(self, message: str, word: re.Match[str] | None, hint: str = "") -> InputError:
        start, end = word.span() if word else (self.at, self.at)
        return InputError(message, Span(self.source, start, end), hint)


def _spelt_out(word: str) -> str:
    """A keyword may be cut to three letters."""
    return next((key for key in (*_FLAGS, *_VALUED) if len(word) > 2 and key.startswith(word)), word)


def _from_rows(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Row order gives one matrix of the first two indices after another, each row by row."""
    if len(shape) < 2:
        return values
    return values.reshape((shape[1], shape[0], *shape[2:]), order="F").swapaxes(0, 1)


def write_text_arrays(
    path: Path, arrays: Iterable[Header], order: str = "row_order", separator: str = ","
) -> None:
    arrays = list(arrays)
    words = (
        word
        for array in arrays
        for word in (array.coefficient, array.long_name, *(array.values.flat if array.is_text else ()))
    )
    encoding = gempack_encoding("\n".join([separator, *words]))
    lines = [line for array in arrays for line in _lines(array, order, separator, encoding)]
    with replacing(path) as temporary:
        temporary.write_text("".join(f"{line}\n" for line in lines), encoding=encoding)


def _lines(array: Header, order: str, separator: str, encoding: str) -> list[str]:
    values, about = np.atleast_1d(array.values), " ".join(f"{array.coefficient} {array.long_name}".split())
    comment = [f"! {about}"] if about else []
    if array.is_text:
        strings = values.tolist()
        # GEMPACK counts bytes.
        length = max([12, *(len(string.encode(encoding)) for string in strings)])
        return [*comment, f"{len(strings)} strings length {length};", *strings]
    whole = values.dtype.kind == "i" or array.stored_as == "2I"
    extra = f' separator "{separator}"' if order == "spreadsheet" and separator != "," else ""
    opening = f"{' '.join(map(str, values.shape))} {'integer' if whole else 'real'} {order}{extra};"
    if order != "col_order" and values.ndim > 1:
        values = values.swapaxes(0, 1)
    rows = values.ravel("F").reshape(-1, values.shape[0]).tolist() if values.size else []
    between = separator if order == "spreadsheet" else " "
    return [
        *comment,
        opening,
        *(between.join(str(round(x)) if whole else repr(float(x)) for x in row) for row in rows),
    ]
