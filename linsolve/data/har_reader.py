"""Read GEMPACK's header array (HAR) files: little-endian, first index fastest, counted from 1."""

import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from linsolve.data.har_order import from_har
from linsolve.data.har_records import (
    LABEL_WIDTH,
    LABELLED_TYPES,
    LAHEY_START,
    LONG_NAME_WIDTH,
    NAME_WIDTH,
    PADDING,
    REAL_RANK,
    REAL_TYPES,
    STANDARD_START,
    CorruptError,
    RecordReader,
    cell_type,
    frame,
    split_records,
)
from linsolve.data.header import DOUBLE_TYPES, HAR_TYPES, Axis, Header, Headers, Unreadable, check_size
from linsolve.errors import InputError
from linsolve.text import WINDOWS_1252, read_bytes

MAX_EMPTY_WIDTH = 100_000
CODE_POINTS = np.array([ord(" "), *map(ord, WINDOWS_1252[1:])], np.uint32)
Records = deque[RecordReader]
Shape = tuple[int, ...]


def read_har(path: Path) -> Headers:
    raw = read_bytes(path)
    if not raw:
        raise InputError(f"cannot read {path}: the file is empty")
    if not raw.startswith((STANDARD_START, LAHEY_START)):
        hint = "A data file is read as HAR unless its extension names another format, such as .yaml."
        raise InputError(f"cannot read {path}: it is not a header array (HAR) file", hint=hint)
    headers: Headers = {}
    name, cells = "", 0
    try:
        # The whole file's framing is checked before any array is made.
        groups = []
        for name, records in _groups(raw):
            if records is not None:
                groups.append((name, records))
        for name, records in groups:
            if name.upper() in headers:
                raise CorruptError("an earlier header has the same name")
            headers[name.upper()] = header = _item(path, name, records, cells)
            cells += 0 if isinstance(header, Unreadable) else header.values.size
    except CorruptError as error:
        where = f" at header {name!r}" if name else ""
        hint = "Copy the file again, in binary mode, or make it again."
        raise InputError(f"{path} is cut off or corrupt{where}: {error}", hint=hint) from None
    except InputError as error:
        raise InputError(f"cannot read header {name!r} of {path}: {error.message}", hint=error.hint) from None
    except MemoryError:
        raise InputError(f"cannot read header {name!r} of {path}: it does not fit in memory") from None
    return from_har(headers)


def _groups(raw: bytes) -> Iterator[tuple[str, Records | None]]:
    """Each name comes twice: alone, so that a fault in its records can name it, then with them."""
    name, records = "", Records()
    for payload in split_records(raw):
        if name and payload[: len(PADDING)] == PADDING:
            records.append(RecordReader(payload))
            continue
        if len(payload) != NAME_WIDTH or not _text(payload):
            raise CorruptError("a record is neither a header's name nor part of a header")
        if name:
            yield name, records
        name, records = _text(payload), Records()
        yield name, None
    if not name:
        raise CorruptError("it has no records")
    yield name, records


def _item(path: Path, name: str, records: Records, cells_before: int) -> Header:
    """A strange type leaves the other headers sound. Damage to a known one puts them in doubt."""
    payloads, first = [record.rest for record in records], _next(Records(records)).rest
    kind, storage = _text(first[:2]), _text(first[2:6])
    problem = f"its type {kind + ' ' + storage!r} is not supported"
    if kind in HAR_TYPES and (storage == "FULL" or (storage == "SPSE" and kind in REAL_TYPES)):
        try:
            return _header(name, records, cells_before)
        except CorruptError as error:
            if kind not in DOUBLE_TYPES:
                raise
            # No description of these types is published, so another layout need not be damage.
            problem += f" in this layout: {error}"
    hint = f"The types are {', '.join(HAR_TYPES)}. Save it again as ordinary reals, integers or strings."
    raw = b"".join(frame(PADDING + payload) for payload in payloads)
    return Unreadable(name, InputError(f"cannot read header {name!r} of {path}: {problem}", hint=hint), raw)


def _header(name: str, records: Records, cells_before: int) -> Header:
    descriptor = _next(records)
    kind, storage = _text(descriptor.take(2)), _text(descriptor.take(4))
    long_name = _text(descriptor.take(LONG_NAME_WIDTH))
    shape = descriptor.integers(*descriptor.integers(1))
    real, dtype = kind in REAL_TYPES, cell_type(kind)
    if min(shape, default=0) < 0 or (len(shape) > REAL_RANK if real else len(shape) != 2):
        raise CorruptError(f"type {kind} cannot have the dimensions {shape[: REAL_RANK + 1]}")
    check_size(shape, "this array", cells_before)
    coefficient, axes = "", tuple[Axis, ...]()
    if kind == "1C":
        values = _strings(records, *shape)
    elif not real:
        values = _matrix(records, shape, dtype)
    else:
        shape += (1,) * (REAL_RANK - len(shape))
        rank = max((at + 1 for at, size in enumerate(shape) if size != 1), default=0)
        if kind in LABELLED_TYPES:
            coefficient, axes, rank = _labels(records, shape, rank)
        read = _full if storage == "FULL" else _sparse
        values = read(records, shape, dtype).reshape(shape[:rank], order="F")
    if records and values.size:
        raise CorruptError("it has more records than its dimensions need")
    return Header(name, values, axes, long_name, coefficient, stored_as=kind)


def _next(records: Records) -> RecordReader:
    if not records:
        raise CorruptError("some of its records are missing")
    return records.popleft()


def _countdown(records: Records) -> list[RecordReader]:
    """A run of records, each of which begins with the number left in the run."""
    run = [_next(records)]
    (left,) = run[0].integers(1)
    for expected in range(left - 1, 0, -1):
        run.append(_next(records))
        if run[-1].integers(1) != (expected,):
            raise CorruptError("its records are out of order")
    return run


def _text(raw: memoryview) -> str:
    return str(raw, "latin-1").translate(WINDOWS_1252).replace("\0", " ").strip()


def _strings(records: Records, count: int, width: int) -> np.ndarray:
    pieces = []
    for record in _countdown(records) if count or records else []:
        _, here = record.integers(2)
        pieces.append(record.take(here * width))
    raw = b"".join(pieces)
    if len(raw) != count * width:
        raise CorruptError(f"it should have {count} strings, but has {len(raw) // width}")
    if not raw:
        if max(count, width) > MAX_EMPTY_WIDTH:
            raise CorruptError(f"it claims {count} strings of width {width}")
        return np.zeros(count, f"U{max(width, 1)}")
    # The array's item size keeps the width, for the writer.
    return np.strings.rstrip(CODE_POINTS[np.frombuffer(raw, np.uint8)].view(f"U{width}"), " ")


def _labels(records: Records, shape: Shape, least_rank: int) -> tuple[str, tuple[Axis, ...], int]:
    """The coefficient's name, the axes and the number of dimensions in use."""
    record = _next(records)
    list_count, _, rank = record.integers(3)
    coefficient = _text(record.take(LABEL_WIDTH))
    (known,) = record.integers(1)
    if not 0 <= rank <= REAL_RANK or (known and 0 < rank < least_rank):
        raise CorruptError(f"{rank} sets cannot label the dimensions {shape}")
    if not known or not rank:
        return coefficient, (), max(rank, least_rank)
    names = [_text(record.take(LABEL_WIDTH)) for _ in range(rank)]
    statuses = str(record.take(rank), "latin-1")
    record.integers(rank + 1)
    listed = [name for name, status in zip(names, statuses, strict=True) if status == "k"]
    spelling = str if len(set(listed)) == list_count else str.upper
    if len(set(map(spelling, listed))) != list_count or set(statuses) - set("kue"):
        raise CorruptError("its record of sets does not agree with its lists of elements")
    lists: dict[str, tuple[str, ...]] = {}
    axes = []
    for name, status, size in zip(names, statuses, shape, strict=False):
        elements: tuple[str, ...] | None = None
        if status == "e":
            elements = (_text(record.take(LABEL_WIDTH)),)
        elif status == "k":
            if spelling(name) not in lists:
                lists[spelling(name)] = tuple(_strings(records, size, LABEL_WIDTH).tolist())
            elements = lists[spelling(name)]
        if elements is not None and len(elements) != size:
            raise CorruptError(f"set {name!r} has {len(elements)} labels for a dimension of size {size}")
        axes.append(Axis(name, elements, fixed=status == "e"))
    return coefficient, tuple(axes), rank


def _matrix(records: Records, shape: Shape, dtype: np.dtype) -> np.ndarray:
    run = _countdown(records) if math.prod(shape) else []
    if any(record.integers(2) != shape for record in run):
        raise CorruptError("its records disagree about its dimensions")
    return _assemble([(record.integers(4), record.rest) for record in run], shape, dtype)


def _full(records: Records, shape: Shape, dtype: np.dtype) -> np.ndarray:
    if not math.prod(shape):
        return np.zeros(shape)
    # Some programs miscount these records. Each block states its place, so the count is not needed.
    if _next(records).integers(2 + REAL_RANK)[2:] != shape:
        raise CorruptError("its records disagree about its dimensions")
    blocks = []
    while records:
        ends, cells = _next(records).integers(1 + 2 * REAL_RANK)[1:], _next(records).rest[4:]
        blocks.append((ends, cells))
    return _assemble(blocks, shape, dtype)


def _assemble(blocks: list[tuple[Shape, memoryview]], shape: Shape, dtype: np.dtype) -> np.ndarray:
    """Each block has the first and last index in every dimension, and its values."""
    stored = sum(len(cells) for _, cells in blocks)
    if stored != dtype.itemsize * math.prod(shape):
        raise CorruptError(f"it should have {math.prod(shape)} values, but has {stored // dtype.itemsize}")
    values = np.empty(shape, np.int64 if dtype.kind == "i" else np.float64, order="F")
    filled = np.zeros(shape, bool, order="F")
    for ends, cells in blocks:
        where = tuple(slice(first - 1, last) for first, last in zip(ends[::2], ends[1::2], strict=True))
        inside = all(0 <= part.start < part.stop <= size for part, size in zip(where, shape, strict=True))
        if not inside or dtype.itemsize * values[where].size != len(cells) or filled[where].any():
            raise CorruptError("a block of values does not fit its place in the array")
        with np.errstate(invalid="ignore"):
            values[where] = np.frombuffer(cells, dtype).reshape(values[where].shape, order="F")
        filled[where] = True
    return values


def _sparse(records: Records, shape: Shape, dtype: np.dtype) -> np.ndarray:
    total, *widths = _next(records).integers(3)
    if widths != [4, dtype.itemsize]:
        raise CorruptError(f"its sparse entries are not 4-byte positions and {dtype.itemsize}-byte values")
    places, cells = [], []
    for record in _countdown(records) if total or records else []:
        _, here = record.integers(2)
        places.append(record.take(4 * here))
        cells.append(record.take(dtype.itemsize * here))
        if dtype.itemsize == 8 and record.rest:
            raise CorruptError("a record is longer than its contents")
    positions = np.frombuffer(b"".join(places), "<i4")
    if len(positions) != total:
        raise CorruptError(f"it should have {total} nonzero values, but has {len(positions)}")
    ordered = np.sort(positions)
    if total and (ordered[0] < 1 or ordered[-1] > math.prod(shape) or not np.diff(ordered).all()):
        raise CorruptError("a position is repeated or lies outside the array")
    values = np.zeros(math.prod(shape))
    with np.errstate(invalid="ignore"):
        values[positions - 1] = np.frombuffer(b"".join(cells), dtype)
    return values
