"""Where a matrix has entries, and which places of a buffer of coefficients fill them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from linsolve import threads

_GATHER = 65_536  # entries; NumPy makes a 64-bit copy of the positions that it is given


@dataclass(frozen=True)
class Pattern:
    """Entry k is `sources[k]` of the buffer. Where terms meet, `repeat_sources` are added at `repeats`.

    `seen` marks the places of the buffer that it covers.
    """

    seen: np.ndarray
    indptr: np.ndarray
    indices: np.ndarray
    sources: np.ndarray
    repeats: np.ndarray
    repeat_sources: np.ndarray

    def fill(self, buffer: np.ndarray, data: np.ndarray) -> bool:
        """Write the entries to `data`, and say whether they are all finite."""

        def gather(part: slice) -> float:
            sources, values = self.sources[part], data[part]
            runs = (slice(first, first + _GATHER) for first in range(0, values.size, _GATHER))
            return sum(buffer.take(sources[run], out=values[run], mode="wrap").sum() for run in runs)

        repeated = buffer.take(self.repeat_sources)
        if finite := np.isfinite(sum(threads.each(gather, threads.shares(data.size))) + repeated.sum()):
            np.add.at(data, self.repeats, repeated)
        return bool(finite)

    def matrix(self, data: np.ndarray, width: int) -> sparse.csr_array:
        matrix = sparse.csr_array((len(self.indptr) - 1, width))
        matrix.data, matrix.indices, matrix.indptr = data, self.indices, self.indptr
        return matrix


def index_type(largest: int) -> type[np.signedinteger]:
    return np.int32 if largest < 2**31 - 1 else np.int64


def merged_rows(
    before: Pattern, rows: slice, width: int, keys: np.ndarray, sources: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Some rows of a pattern with new entries, each keyed as its row * width + its column.

    Gives their lengths, indices and sources, their repeats counted from their first entry, and those repeats' sources.
    """
    first, stop = before.indptr[rows.start], before.indptr[rows.stop]
    lengths, own = np.diff(before.indptr[rows.start : rows.stop + 1]), slice(first, stop)
    repeated = (before.repeats >= first) & (before.repeats < stop)
    repeats, repeat_sources = before.repeats[repeated] - first, before.repeat_sources[repeated]
    if not keys.size:
        return lengths, before.indices[own], before.sources[own], repeats, repeat_sources
    order = np.argsort(keys, kind="stable")
    keys, sources = keys[order], sources[order]
    del order
    starts = np.arange(rows.start, rows.stop + 1, dtype=np.int64) * width
    old = np.repeat(starts[:-1], lengths) + before.indices[own]
    leads = np.ones(keys.size, dtype=bool)
    leads[1:] = keys[1:] != keys[:-1]
    if old.size:
        places = np.searchsorted(old, keys)
        leads &= old[np.minimum(places, old.size - 1)] != keys
        merged = np.insert(old, places[leads], keys[leads])
        leading = np.insert(before.sources[own], places[leads], sources[leads])
    else:
        merged, leading = keys[leads], sources[leads]
    lengths = np.diff(np.searchsorted(merged, starts))
    repeats = np.searchsorted(merged, np.concatenate([old[repeats], keys[~leads]]))
    merged -= np.repeat(starts[:-1], lengths)
    repeat_sources = np.concatenate([repeat_sources, sources[~leads]])
    return lengths, merged.astype(index_type(width)), leading, repeats, repeat_sources
