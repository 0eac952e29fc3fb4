"""The text of a table's cells, kept compressed so that it costs less memory than its numbers."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

CHUNK = 2**15  # cells that are unpacked or converted at a time


def row_blocks(rows: int, columns: int) -> list[slice]:
    """Cut a matrix into runs of rows that are small enough to copy."""
    step = max(1, CHUNK // max(columns, 1))
    return [slice(start, start + step) for start in range(0, rows, step)]


class Packed:
    """Bytes, compressed."""

    def __init__(self, data: bytes) -> None:
        self._size, self._data = len(data), pa.compress(data, "zstd", asbytes=True)

    def unpack(self) -> bytes:
        return pa.decompress(self._data, self._size, "zstd", asbytes=True)


class Cells:
    """One long array of text, in chunks. The chunk that was used last stays unpacked."""

    def __init__(self, chunks: Iterable[pa.Array]) -> None:
        self._chunks, sizes = [], []
        for chunk in chunks:
            _, offsets, text = chunk.buffers()
            ends = np.frombuffer(offsets, np.int64, len(chunk) + 1)
            lengths = np.diff(ends, prepend=0).astype(np.int32)
            self._chunks.append((Packed(lengths.tobytes()), Packed(text.to_pybytes())))
            sizes.append(len(chunk))
        self._firsts = np.cumsum([0, *sizes])
        self._open = -1, pa.array([], pa.large_string())

    def _chunk(self, k: int) -> pa.Array:
        if self._open[0] != k:
            lengths, text = (part.unpack() for part in self._chunks[k])
            ends = np.cumsum(np.frombuffer(lengths, np.int32), dtype=np.int64)
            buffers = pa.py_buffer(ends), pa.py_buffer(text)
            self._open = k, pa.LargeStringArray.from_buffers(len(ends) - 1, *buffers)
        return self._open[1]

    def whole(self) -> pa.Array:
        return self.take(np.arange(self._firsts[-1]))

    def run(self, start: int, count: int) -> pa.Array:
        """Return neighbouring cells of one chunk, as those of a row are."""
        k = int(self._firsts.searchsorted(start, "right")) - 1
        return self._chunk(k).slice(start - self._firsts[k], count)

    def take(self, index: np.ndarray) -> pa.Array:
        """Return the cells at `index`, where -1 is an empty one."""
        order = np.argsort(index, kind="stable")
        cuts = index[order].searchsorted(self._firsts)
        parts = [pa.repeat(pa.scalar("", pa.large_string()), cuts[0])]
        for k in np.flatnonzero(np.diff(cuts)).tolist():
            parts.append(self._chunk(k).take(index[order[cuts[k] : cuts[k + 1]]] - self._firsts[k]))
        return pa.concat_arrays(parts).take(np.argsort(order, kind="stable"))
