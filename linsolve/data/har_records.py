"""The Fortran records of which a HAR file is made."""

import struct
from collections.abc import Iterator

import numpy as np

from linsolve.data.header import DOUBLE_TYPES

NAME_WIDTH = 4
LABEL_WIDTH = 12
LONG_NAME_WIDTH = 70
REAL_RANK = 7
REAL_TYPES = ("RE", "RL", *DOUBLE_TYPES)
LABELLED_TYPES = ("RE", "DE")
PADDING = b"    "
STANDARD_START = struct.pack("<i", NAME_WIDTH)
LAHEY_START = b"\xfd"


class CorruptError(Exception):
    """The bytes break the layout. The reader adds the file and the header."""


def cell_type(kind: str) -> np.dtype:
    return np.dtype("<i4" if kind == "2I" else "<f8" if kind in DOUBLE_TYPES else "<f4")


def frame(payload: bytes) -> bytes:
    length = struct.pack("<i", len(payload))
    return length + payload + length


def split_records(raw: bytes) -> Iterator[memoryview]:
    view, lahey = memoryview(raw), raw.startswith(LAHEY_START)
    at = 1 if lahey else 0
    while at < len(raw):
        if lahey:
            start = at + 1 + (raw[at] & 3)
            end = start + (int.from_bytes(raw[at:start], "little") >> 2)
            trailer = _lahey_length(end - at)[::-1]
        else:
            start = at + 4
            trailer = raw[at:start]
            end = start + int.from_bytes(trailer, "little")
        if end + len(trailer) > len(raw):
            raise CorruptError(f"the record at byte {at} runs past the end of the file")
        if not raw.startswith(trailer, end):
            raise CorruptError(f"the two lengths of the record at byte {at} differ")
        yield view[start:end]
        at = end + len(trailer)


def _lahey_length(length: int) -> bytes:
    """The low two bits count the extra bytes."""
    extra = (length.bit_length() + 1) // 8
    return (length << 2 | extra).to_bytes(extra + 1, "little")


class RecordReader:
    """Reads the fields of one record in turn, and never past its end."""

    def __init__(self, payload: memoryview) -> None:
        self.rest = payload[len(PADDING) :]

    def take(self, size: int) -> memoryview:
        if not 0 <= size <= len(self.rest):
            raise CorruptError("a record is shorter than its contents")
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def integers(self, count: int) -> tuple[int, ...]:
        taken = self.take(4 * count)
        return struct.unpack(f"<{count}i", taken)
