"""CSV files of cases, read as spreadsheets save them and written so that names stay text."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, TextIO

import numpy as np

from bpnc.base.names import counted, listing, match, quoted, suggestion
from bpnc.errors import Error
from bpnc.network import Ints

UNOBSERVED = -1
_UNKNOWN = -2
_MISSING = ("", "NA", "?")
_DELIMITERS = ",;\t|"
_HEADER_LINES = 50
_LONGEST_LINE = 2**26
_SPELLINGS_KEPT = 10_000
_END = "\uffffend"
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')


def as_text(name: str) -> str:
    """A name with an apostrophe before it, if a spreadsheet would otherwise run it as a formula."""
    return "'" + name if _FORMULA.match(name) and not _NUMBER.fullmatch(name) else name


def from_text(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and as_text(cell[1:]) == cell else cell


def field(cell: str) -> str:
    """A cell as it stands in a line of CSV."""
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def name_field(name: str) -> str:
    return field(as_text(name)) or '""'


def lines_of(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of one length as lines of CSV, without their ends."""
    lines = list(map(",".join, rows))
    text = "".join(lines)
    if not rows or (text.count(",") == len(rows) * (len(rows[0]) - 1) and not any(c in text for c in '";\t\r\n')):
        return lines
    return [",".join(map(field, row)) for row in rows]


def _named(cell: str, known: Mapping[str, object]) -> str | None:
    return (
        match(from_text(cell), known)
        if from_text(cell) in known
        else match(from_text(cell.strip()), known, any_case=True)
    )


class _Codes(dict[str, int]):
    """The index of the state that each spelling in a column stands for, learnt as spellings are met."""

    def __init__(self, states: Sequence[str]) -> None:
        super().__init__()
        self.index = {state: index for index, state in enumerate(states)}
        self.tidy = True
        """Whether every cell so far can be written back as it was read."""

    def _text(self, cell: str) -> str:
        """The cell without stray spaces, unless they belong to a state's name."""
        return from_text(cell if from_text(cell) in self.index else cell.strip())

    def __missing__(self, cell: str) -> int:
        text = self._text(cell)
        state = match(text, self.index, any_case=text not in _MISSING)
        if state is None and _NUMBER.fullmatch(text):  # a spreadsheet may save 1 as 1.0, or 01 as 1
            equal = [other for other in self.index if _NUMBER.fullmatch(other) and float(other) == float(text)]
            state = equal[0] if len(equal) == 1 else None
        code = self.index[state] if state is not None else UNOBSERVED if text in _MISSING else _UNKNOWN
        self.tidy &= self.echo(cell) == cell
        if len(self) < _SPELLINGS_KEPT:
            self[cell] = code
        return code

    def echo(self, cell: str) -> str:
        return as_text(self._text(cell))


def _find_header(head: list[str], name: str, states: Mapping[str, tuple[str, ...]]) -> tuple[int, str]:
    """The header's line and delimiter. A title may name a variable too, so look on until a row of data."""
    folded = {variable.casefold() for variable in states}

    def split(start: int, delimiter: str) -> list[str]:
        try:
            return next(csv.reader(head[start:], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            return []

    def merit(cells: list[str]) -> tuple[int, bool]:
        named = {c for c in cells if from_text(c) in states or match(from_text(c.strip()).casefold(), folded)}
        return len(named), sum(map(bool, cells)) > 1

    header: list[str] = []
    best = 0, ","
    for start in range(len(head)):
        pairs = ((_named(title, states), cell) for title, cell in zip(header, split(start, best[1])))
        codes = [_Codes(states[variable])[cell] for variable, cell in pairs if variable is not None and cell]
        if codes and _UNKNOWN not in codes:
            break
        for delimiter in _DELIMITERS:
            cells = split(start, delimiter)
            if merit(cells) > max(merit(header), (0, True)):
                header, best = cells, (start, delimiter)
    if not header:
        near = next(filter(None, (suggestion(cell, states) for cell in split(0, ",")[:20])), "")
        hint = near or f"the header must name some of {listing(states)}"
        raise Error(f"{name}: no column is a variable of the model: {hint}")
    return best


class Block(NamedTuple):
    """Some rows: the number of the first, their lines in the file, their cells, their states, and their faults."""

    first: int
    line_numbers: list[int]
    cells: list[list[str]]
    codes: Ints
    faults: dict[int, str]


class CaseFile:
    """A stream of cases under a header."""

    def __init__(self, stream: TextIO, name: str, states: Mapping[str, tuple[str, ...]]) -> None:
        self.name = name
        self._states = states
        self.blank_rows = 0
        lines = iter(partial(stream.readline, _LONGEST_LINE), "")
        head = list(islice(lines, _HEADER_LINES))
        self._skipped, delimiter = _find_header(head, name, states)
        # A last line of our own shows whether a quote was left open, which would swallow every later row.
        rest = chain(head[self._skipped :], lines, ["\n", _END])
        self._reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
        cells = next(self._reader)
        if all(line.rstrip("\r\n").endswith(delimiter) for line in head[self._skipped :] if line.strip()):
            cells = cells if cells[-1] else cells[:-1]  # every line ends in a delimiter, which is no column
        named = [_named(cell, states) for cell in cells]
        self.header = [variable or from_text(cell.strip()) for cell, variable in zip(cells, named)]
        self.columns = {variable: column for column, variable in enumerate(named) if variable is not None}
        self.others = [name for name, variable in zip(self.header, named) if variable is None]
        if len(self.columns) + len(self.others) < len(named):
            twice = next(v for column, v in enumerate(named) if v is not None and self.columns[v] != column)
            raise Error(f"{name}:{self._skipped + 1}: two columns stand for the variable {quoted(twice)}")
        self._codes = {variable: _Codes(states[variable]) for variable in self.columns}

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        reader = self._reader
        empty_is_a_state = any("" in self._states[variable] for variable in self.columns)
        line = reader.line_num
        try:
            for row in reader:
                if any(row) or (row and empty_is_a_state):
                    if row[-1].endswith(_END):
                        if row == [_END]:
                            return
                        break
                    yield self._skipped + line + 1, row
                else:
                    self.blank_rows += len(row) > 1
                line = reader.line_num
        except csv.Error as error:
            raise Error(f"{self.name}:{self._skipped + line + 1}: this is not CSV: {error}") from None
        raise Error(f"{self.name}:{self._skipped + line + 1}: a quote is opened and never closed")

    def _square(self, rows: list[list[str]], faults: dict[int, str]) -> None:
        """Give every row the header's length."""
        width = len(self.header)
        for index, row in enumerate(rows if set(map(len, rows)) != {width} else ()):
            if any(cell.strip() for cell in row[width:]):
                faults[index] = f"it has {counted(len(row), 'cell')}, but the header has {width}"
            row[:] = row[:width] + [""] * (width - len(row))

    def blocks(self, size: int) -> Iterator[Block]:
        first, stream = 1, self._rows()
        while numbered := list(islice(stream, size)):
            rows = [row for _, row in numbered]
            faults: dict[int, str] = {}
            self._square(rows, faults)
            cells, width = list(chain.from_iterable(rows)), len(self.header)
            codes = np.empty((len(self.columns), len(rows)), dtype=np.int32)
            for line, (variable, column) in zip(codes, self.columns.items()):
                spellings = self._codes[variable]
                line[:] = np.fromiter(map(spellings.__getitem__, cells[column::width]), np.int32, len(rows))
                for index in np.flatnonzero(line == _UNKNOWN).tolist():
                    state, states = quoted(rows[index][column].strip()), listing(self._states[variable])
                    faults.setdefault(index, f"{quoted(variable)} has no state {state}: its states are {states}")
                for row in () if spellings.tidy else rows:
                    row[column] = spellings.echo(row[column])
            yield Block(first, [line for line, _ in numbered], rows, codes, faults)  # type: ignore[arg-type]
            first += len(rows)
