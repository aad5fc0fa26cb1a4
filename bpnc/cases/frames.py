"""Cases from a data frame or from a list of mappings, read a column at a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from bpnc.base import arguments
from bpnc.base.names import nfc
from bpnc.base.spelling import Spellings
from bpnc.cases.codes import UNKNOWN, Codes
from bpnc.cases.csvtext import as_text
from bpnc.cases.libraries import categories_of, column_of, wrapped
from bpnc.cases.reader import ROWS_ON_TRIAL, Block, CaseReader
from bpnc.cases.titles import no_variables
from bpnc.cases.values import Distinct, Repeated, code_of, distinct, fault_of
from bpnc.errors import UsageError
from bpnc.network import States

_ROWS_AT_ONCE = 2**16
"""Each call into a library costs as much as many rows do, so far more rows are read than a block has."""


def is_frame(data: object) -> bool:
    library = type(data).__module__.partition(".")[0]
    return hasattr(type(data), "columns") and not arguments.is_mapping(data) and library != "builtins"


def _title(key: object) -> str:
    # str() of a member of an enumeration may give the member's name, and not its text.
    return nfc(str.__str__(key) if isinstance(key, str) else str(key))


def by_title(row: object) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, value in arguments.pairs(row, "a row", 'a mapping such as {"Wet": "yes"}'):
        title = _title(key)
        values[title] = Repeated([values[title], value]) if title in values else value
    return values


def _rows_of(data: object) -> tuple[list[Any], list[str]]:
    """The rows as dicts by title, and all their titles."""
    wanted = "a path, a data frame, or a list of mappings"
    if arguments.is_mapping(data):
        raise arguments.wrong("the data", wanted, data)
    rows = arguments.items(data, "the data", wanted)
    # Most lists are in this form already, and then no row needs to be copied.
    if all(type(row) is dict for row in rows):
        keys = list(dict.fromkeys(chain.from_iterable(rows)))
        if all(type(key) is str and key == nfc(key) for key in keys):
            return rows, keys
    rows = [by_title(row) for row in rows]
    return rows, list(dict.fromkeys(chain.from_iterable(rows)))


class Held:
    """A frame, or a list of mappings, as `length` rows under some `keys`."""

    def __init__(self, data: object) -> None:
        self.frame: Any = None
        """The frame as narwhals holds it, or None for a list."""
        self._rows: list[dict[str, object]] = []
        if is_frame(data):
            self.frame, keys = wrapped(data)
            self.keys = [_title(key) for key in keys]
            self.length = len(self.frame)
        else:
            self._rows, self.keys = _rows_of(data)
            self.length = len(self._rows)

    def column(self, column: int, rows: slice) -> Distinct:
        if self.frame is not None:
            return column_of(self.frame, column, rows)
        key = self.keys[column]
        return distinct([row.get(key) for row in self._rows[rows]])

    def categories(self, column: int) -> list[str] | None:
        return None if self.frame is None else categories_of(self.frame, column)


class Columns(CaseReader):
    """A frame, or a list of mappings. Rows are named by their position, from 0.

    With `is_part`, more rows follow, and so it is no fault if these name no variable.
    """

    def __init__(
        self, data: object, states: States, spellings: Callable[[str], Spellings], *, is_part: bool = False
    ) -> None:
        self._held = held = Held(data)
        self.frame, self.length = held.frame, held.length
        self._index_titles = list(getattr(getattr(data, "index", None), "names", ()))
        # A key that is a variable's own name stands for it, so it gets the form that it would have in a file.
        titles = [as_text(key) if key in states else key for key in held.keys]
        variables = Spellings(states)
        super().__init__("the data", titles, variables, spellings)
        if titles and not self.columns and not is_part:
            raise UsageError(no_variables(self.name, titles, variables))

    def where(self, line: int) -> str:
        return f"row {line}"

    def _where_to_find(self, title: str) -> str:
        if title.casefold() in (str(key).casefold() for key in self._index_titles):
            return "it is in the frame's index, so pass frame.reset_index()"
        return super()._where_to_find(title)

    def values(self, block: Block, column: int) -> list[object]:
        return self._held.column(column, slice(block.first - 1, block.first - 1 + block.cases.size)).each()

    def _starts_with_findings(self, column: int, codes: Codes) -> bool:
        if not self.length:
            return True
        values = self._held.column(column, slice(ROWS_ON_TRIAL)).values
        # To read an iterator here would use it up.
        return all(isinstance(value, Iterator) or code_of(value, codes) != UNKNOWN for value in values)

    def _read(self, start: int, end: int) -> Block:
        faults: dict[int, str] = {}
        table = np.empty((len(self.columns), end - start), dtype=np.intp)
        for coded, (variable, column) in zip(table, self.columns.items()):
            codes = self.codes[variable]
            values, positions = self._held.column(column, slice(start, end))
            by_value = np.array([code_of(value, codes) for value in values], dtype=np.intp)
            self._excuse_near_column(column, by_value)
            coded[:] = by_value[positions]
            unknown = np.flatnonzero(by_value == UNKNOWN).tolist()
            reasons = {position: fault_of(values[position], variable, codes) for position in unknown}
            rows = np.flatnonzero(coded == UNKNOWN)
            for row, position in zip(rows.tolist(), positions[rows].tolist()):
                faults.setdefault(row, reasons[position])
        weights = None
        if self.weight is not None:
            weights = self.weights(self._held.column(self.weight, slice(start, end)).each(), faults)
        return Block(start + 1, list(range(start, end)), [], self.cases(table), faults, weights)

    def blocks(self, size: int) -> Iterator[Block]:
        for start in range(0, self.length, _ROWS_AT_ONCE):
            yield from _pieces(self._read(start, min(start + _ROWS_AT_ONCE, self.length)), size)


def _pieces(block: Block, size: int) -> Iterator[Block]:
    """A long block as blocks of at most `size` rows."""
    faults: dict[int, dict[int, str]] = defaultdict(dict)
    for row, fault in block.faults.items():
        piece, row_in_piece = divmod(row, size)
        faults[piece][row_in_piece] = fault
    for piece, start in enumerate(range(0, block.cases.size, size)):
        rows = slice(start, start + size)
        weights = None if block.weights is None else block.weights[rows]
        yield Block(block.first + start, block.line_numbers[rows], [], block.cases.part(rows), faults[piece], weights)
