"""Parquet files, which pyarrow reads a few thousand rows at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import count
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bpnc.cases.grid import Grid, NumberedRow
from bpnc.cases.libraries import explained

_CELLS_AT_ONCE = 2**18
_BUFFER = 2**16  # bytes for each column. With none, a whole group of rows is read at once.
_IDLE_ZEROS = re.compile(r"(?: 00:00:00(?:\.0+)?|\.0+)$")


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, list):  # which means "one of these", as in a frame
        return "{" + ", ".join(map(_text, value)) + "}"
    return str(value)


def _texts(array: Any) -> list[str]:
    kind = array.type
    if pa.types.is_floating(kind):
        # A float32 stands for the number that it prints as. Python's own floats print quicker.
        numbers = array.to_numpy(zero_copy_only=False)
        return [
            "" if number != number else str(number)
            for number in (numbers.tolist() if kind.bit_width == 64 else numbers)
        ]
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind):  # Python's own times have no nanoseconds
        return [_IDLE_ZEROS.sub("", text or "") for text in array.cast(pa.string()).to_pylist()]
    return [*map(_text, array.to_pylist())]


def _column(array: Any) -> list[str]:
    """Each distinct value is spelt once."""
    try:
        coded = array.dictionary_encode()
    except pa.ArrowNotImplementedError:
        return _texts(array)
    texts = np.array([*_texts(coded.dictionary), ""], dtype=object)
    positions = coded.indices.cast(pa.int64()).fill_null(-1).to_numpy()
    return list(texts[positions].tolist())


class ParquetGrid(Grid):
    def __init__(self, stream: BinaryIO, name: str) -> None:
        self.name = name
        self._unreadable = f"{name} cannot be read as Parquet"
        with explained(self._unreadable):
            self._file = pq.ParquetFile(stream, pre_buffer=False, buffer_size=_BUFFER)
            self.titles = self._file.schema_arrow.names

    def rows(self) -> Iterator[NumberedRow]:
        numbers, size = count(1), max(1, _CELLS_AT_ONCE // max(1, len(self.titles or ())))
        with explained(self._unreadable):
            for batch in self._file.iter_batches(size, use_threads=False):
                for cells in zip(*map(_column, batch.columns)):
                    yield next(numbers), list(cells)
