"""Parquet files, which pyarrow reads a few thousand rows at a time."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bpnc.base.names import quoted
from bpnc.cases.grid import Grid, NumberedRow
from bpnc.cases.libraries import explained

_CELLS_AT_ONCE = 2**18
_BUFFER = 2**16  # bytes for each column. With none, a whole group of rows is read at once.
_IDLE_ZEROS = re.compile(r" 00:00:00(?:\.0+)?$|\.0+(?![0-9])")
_BRACKETS = {"right": ("(", "]"), "left": ("[", ")"), "both": ("[", "]"), "neither": ("(", ")")}


def _texts_of_floats(array: Any) -> list[str]:
    """A float32 stands for the number that it prints as. Python's own floats print quicker."""
    numbers = array.to_numpy(zero_copy_only=False)
    if array.type.bit_width == 64:
        numbers = numbers.tolist()
    return ["" if math.isnan(number) else str(number) for number in numbers]


def _text_of_a_list(members: Any) -> str:
    """Which means "one of these", as in a frame."""
    if members is None:
        return ""
    texts = _texts(members)
    return texts[0] if len(texts) == 1 else "{" + ", ".join(texts) + "}"


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")  # so that different bytes stay different
    return "" if value is None else str(value)


def _texts(array: Any) -> list[str]:
    kind = array.type
    if pa.types.is_floating(kind):
        return _texts_of_floats(array)
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind) or pa.types.is_date(kind):
        # Python's own times have no nanoseconds, and no year past 9999.
        return [_IDLE_ZEROS.sub("", text or "") for text in array.cast(pa.string()).to_pylist()]
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return [_text_of_a_list(members.values) for members in array]
    return [*map(_text, array.to_pylist())]


def _pandas() -> Any:
    """The module, or None if it is not installed."""
    try:
        return import_module("pandas")
    except ImportError:
        return None


def _periods(ordinals: Any, frequency: str) -> list[str]:
    """pandas stores the year 2019 as 49. Without pandas, the text is at least no number."""
    if (pandas := _pandas()) is None:
        return ["" if ordinal is None else f"period {ordinal}" for ordinal in ordinals.to_pylist()]
    return ["" if at is None else str(pandas.Period(ordinal=at, freq=frequency)) for at in ordinals.to_pylist()]


def _intervals(ends: Any, closed: str) -> list[str]:
    opening, closing = _BRACKETS[closed]
    lows, highs = map(_texts, ends.flatten())
    return [f"{opening}{low}, {high}{closing}" if low else "" for low, high in zip(lows, highs)]


def _extension(field: Any) -> tuple[str, bytes]:
    """The name and the settings of a type that a library adds. Arrow knows it only once that library is imported."""
    if isinstance(field.type, pa.ExtensionType):
        return field.type.extension_name, field.type.__arrow_ext_serialize__()
    metadata = field.metadata or {}
    return metadata.get(b"ARROW:extension:name", b"").decode(), metadata.get(b"ARROW:extension:metadata", b"")


def _column(array: Any, field: Any) -> list[str]:
    name, settings = _extension(field)
    if name == "pandas.period":
        return _periods(getattr(array, "storage", array), json.loads(settings)["freq"])
    if name == "pandas.interval":
        return _intervals(getattr(array, "storage", array), json.loads(settings)["closed"])
    try:
        coded = array.dictionary_encode()  # so that each distinct value is spelt once
    except pa.ArrowNotImplementedError:
        return _texts(array)
    texts = np.array([*_texts(coded.dictionary), ""], dtype=object)
    positions = coded.indices.cast(pa.int64()).fill_null(-1).to_numpy()
    return list(texts[positions].tolist())


def _named_ranges(schema: Any) -> dict[str, range]:
    """pandas stores an evenly spaced index in no column, but as its ends and its step. One with a name is data."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    ranges = [index for index in indexes if isinstance(index, dict) and index.get("kind") == "range"]
    return {
        str(index["name"]): range(index["start"], index["stop"], index["step"])
        for index in ranges
        if index["name"] is not None and str(index["name"]) not in schema.names
    }


def _categorical_in_pandas(schema: Any) -> set[str]:
    """Categories that are no text are read back as plain values, and only what pandas noted tells of them."""
    columns = (schema.pandas_metadata or {}).get("columns", [])
    return {column.get("field_name") for column in columns if column.get("pandas_type") == "categorical"}


class ParquetGrid(Grid):
    def __init__(self, stream: BinaryIO, name: str) -> None:
        self.name = name
        self._unreadable = f"{name} cannot be read as Parquet"
        with explained(self._unreadable):
            self._file = pq.ParquetFile(stream, pre_buffer=False, buffer_size=_BUFFER)
            self._schema = self._file.schema_arrow  # pyarrow builds it anew each time that it is asked
            self._categorical = _categorical_in_pandas(self._schema)
            ranges = _named_ranges(self._schema)
            # A program that drops or adds rows may pass on what pandas said of the old ones.
            self._ranges = {
                title: index for title, index in ranges.items() if len(index) == self._file.metadata.num_rows
            }
            self._lost_ranges = [title for title in ranges if title not in self._ranges]
            self.titles = [*self._schema.names, *self._ranges]

    def doubts(self) -> Iterator[str]:
        for title in self._lost_ranges:
            yield f"{self.name}: the index {quoted(title)} is left out, as it was saved for another number of rows"
        for field in self._schema:
            if _extension(field)[0] == "pandas.period" and _pandas() is None:
                yield (
                    f"{self.name}: the column {quoted(field.name)} holds periods, which are read by their serial "
                    "numbers, as in 'period 49'. Install pandas to read them as dates"
                )

    def categories(self, column: int) -> list[str] | None:
        if column >= len(self._schema):
            return None
        field = self._schema.field(column)
        if not pa.types.is_dictionary(field.type):
            return [] if field.name in self._categorical else None
        if not field.type.ordered:
            return []
        with explained(self._unreadable):
            first = next(self._file.iter_batches(1, columns=[field.name]), None)
        return [] if first is None else _texts(first.column(0).dictionary)

    def rows(self) -> Iterator[NumberedRow]:
        done, size = 0, max(1, _CELLS_AT_ONCE // max(1, len(self.titles or ())))
        with explained(self._unreadable):
            for batch in self._file.iter_batches(size, use_threads=False):
                columns = [*map(_column, batch.columns, self._schema)]
                columns += ([*map(str, index[done : done + batch.num_rows])] for index in self._ranges.values())
                yield from enumerate(map(list, zip(*columns)), done + 1)
                done += batch.num_rows
