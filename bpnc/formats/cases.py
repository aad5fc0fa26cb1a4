"""Files of cases, read as spreadsheets and other programs save them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, TextIO

import numpy as np

from bpnc.base import limits
from bpnc.base.names import counted, listing, quoted, suggestion
from bpnc.base.spelling import Spellings
from bpnc.errors import Error
from bpnc.formats.csvtext import Rows, as_text, from_text
from bpnc.network import Floats, Ints

UNOBSERVED = -1
_UNKNOWN = -2
_MISSING = ("", "NA", "?")
_ALSO_MISSING = ("nan", "*", "n/a", "#n/a", "<na>", "null")
"""These mark a missing value only where no state is spelt like them in any case."""
_DELIMITERS = ",;\t|"
_HEADER_LINES = 50
_SPELLINGS_KEPT = 10_000
_CHARACTERS_IN_A_BLOCK = 2**24


class _Codes(dict[str, int]):
    """The index of the state that each spelling in a column stands for, learnt as spellings are met."""

    def __init__(self, states: Spellings) -> None:
        super().__init__()
        self.states = states
        self.sets: dict[tuple[int, ...], int] = {}
        self.tidy = True
        """Whether every cell so far can be written back as it was read."""

    def _text(self, cell: str) -> str:
        """The cell without stray spaces, unless they belong to a state's name."""
        return from_text(cell if from_text(cell) in self.states.exact else cell.strip())

    def _left_by(self, text: str) -> int | None:
        """The code for a cell such as `!=LOW`, which may rule out several states."""
        denied = [self.states.state(part.strip(), any_case=True) for part in text.split("!=")[1:]]
        if not text.startswith("!=") or None in denied:
            return None
        left = tuple(index for index in range(len(self.states.names)) if index not in denied)
        return left[0] if len(left) == 1 else len(self.states.names) + self.sets.setdefault(left, len(self.sets))

    def __missing__(self, cell: str) -> int:
        text = self._text(cell)
        code = self.states.name(text) if text in _MISSING else self.states.state(text, any_case=True)
        if code is None and (code := self._left_by(text)) is None:
            code = UNOBSERVED if text in _MISSING or text.casefold() in _ALSO_MISSING else _UNKNOWN
        self.tidy &= self.echo(cell) == cell
        if len(self) < _SPELLINGS_KEPT + len(self.states.names):
            self[cell] = code
        return code

    def echo(self, cell: str) -> str:
        return as_text(self._text(cell))


def _named(cell: str, variables: Spellings) -> str | None:
    index = variables.name(from_text(cell))
    index = variables.name(from_text(cell.strip()), any_case=True) if index is None else index
    return None if index is None else variables.names[index]


def _find_header(head: list[str], name: str, variables: Spellings, codes: Callable[[str], _Codes]) -> tuple[int, str]:
    """The header's line and delimiter. A title may name a variable too, so look on until a row of data."""

    def split(start: int, delimiter: str) -> list[str]:
        try:
            return next((cells for _, _, cells in Rows(iter(head[start:]), delimiter, name)), [])
        except Error:  # an open quote is reported once the header is known
            return head[start].replace('"', "").split(delimiter)

    header: list[str | None] = []
    best, merit = (0, ","), (0, True)
    for start in range(len(head)):
        found = [codes(v)[cell] for v, cell in zip(header, split(start, best[1])) if v is not None and cell.strip()]
        if found and _UNKNOWN not in found:
            break
        for delimiter in _DELIMITERS:
            cells = split(start, delimiter)
            named = [_named(cell, variables) for cell in cells]
            if (own := (len(set(named) - {None}), sum(bool(cell.strip()) for cell in cells) > 1)) > merit:
                header, best, merit = named, (start, delimiter), own
    if not header:
        near = next(filter(None, (suggestion(cell, variables.names) for cell in split(0, ",")[:20])), "")
        hint = near or f"the header must name some of {listing(variables.names)}"
        raise Error(f"{name}: no column is a variable of the model: {hint}")
    return best


class Cases(NamedTuple):
    """Findings as an array with a row for each column of the data, and a column for each case.

    A code is the index of a state, or negative if the variable is unobserved. Codes past the last state count
    through that column's `sets`, each of which lists the states that the variable may have.
    """

    codes: Ints
    sets: Sequence[Sequence[tuple[int, ...]]]

    def allowed(self, column: int, states: Ints, size: int) -> Floats:
        """For each of `states` and each case, 1 if the case allows that state. `size` counts all the states."""
        codes = self.codes[column]
        allowed = (codes == states[:, None]) | (codes < 0)
        for code, own in enumerate(self.sets[column], size):
            allowed |= np.isin(states, own)[:, None] & (codes == code)
        return np.asarray(allowed, dtype=float)

    def finding(self, column: int, case: int, states: Sequence[str]) -> str | tuple[str, ...] | None:
        code = int(self.codes[column, case])
        if code < len(states):
            return states[code] if code >= 0 else None
        return tuple(states[index] for index in self.sets[column][code - len(states)])

    def part(self, chosen: slice | Ints) -> Cases:
        return Cases(self.codes[:, chosen], self.sets)


class Block(NamedTuple):
    """Some rows: the number of the first, their lines in the file, their cells, their states, and their faults."""

    first: int
    line_numbers: list[int]
    cells: list[list[str]]
    cases: Cases
    faults: dict[int, str]


class CaseFile:
    """A stream of cases under a header. `spellings` finds the states of each variable."""

    def __init__(
        self,
        stream: TextIO,
        name: str,
        states: Mapping[str, tuple[str, ...]],
        spellings: Callable[[str], Spellings],
        keep_blank_rows: bool = False,
    ) -> None:
        self.name = name
        self.blank_rows = 0
        self._keep_blank_rows = keep_blank_rows
        lines = iter(partial(stream.readline, limits.ROW_CHARACTERS + 1), "")
        head, variables = list(islice(lines, _HEADER_LINES)), Spellings(states)
        skipped, self._delimiter = _find_header(head, name, variables, lambda variable: _Codes(spellings(variable)))
        self._rows = iter(Rows(chain(head[skipped:], lines), self._delimiter, name, skipped))
        _, _, cells = next(self._rows)
        if all(line.rstrip("\r\n").endswith(self._delimiter) for line in head[skipped:] if line.strip()):
            cells = cells if cells[-1] else cells[:-1]  # every line ends in a delimiter, which is no column
        named = [_named(cell, variables) for cell in cells]
        self.header = [from_text(cell) if variable is None else variable for cell, variable in zip(cells, named)]
        self.columns = {variable: column for column, variable in enumerate(named) if variable is not None}
        self.others = [name for name, variable in zip(self.header, named) if variable is None]
        if len(self.columns) + len(self.others) < len(named):
            twice = next(v for column, v in enumerate(named) if v is not None and self.columns[v] != column)
            raise Error(f"{name}:{skipped + 1}: two columns stand for the variable {quoted(twice)}")
        self._codes = {variable: _Codes(spellings(variable)) for variable in self.columns}

    def _is_a_case(self, line: str, cells: list[str]) -> bool:
        """Whether a row with nothing in its cells is a case that observes nothing, and not a blank row."""
        if len(cells) == 1 and '"' in line:  # which is how pandas writes a missing value in a single column
            return True
        if len(cells) == 1 and len(self.header) > 1:
            return False
        if self._keep_blank_rows or (len(cells) > 1 and any("" in c.states.exact for c in self._codes.values())):
            return True
        self.blank_rows += 1
        return False

    def _some_rows(self, size: int) -> tuple[list[int], list[list[str]]]:
        numbers, rows, length = [], [], 0
        blank = f' \r\n"{self._delimiter}'
        for number, line, cells in self._rows:
            if line.lstrip(blank) or any(cell.strip(" ") for cell in cells) or self._is_a_case(line, cells):
                numbers.append(number)
                rows.append(cells)
                length += sum(map(len, cells)) if '"' in line else len(line)
                if len(rows) == size or length > _CHARACTERS_IN_A_BLOCK:
                    break
        return numbers, rows

    def _square(self, rows: list[list[str]], faults: dict[int, str]) -> None:
        """Give every row the header's length."""
        width = len(self.header)
        for index, row in enumerate(rows if set(map(len, rows)) != {width} else ()):
            if any(cell.strip() for cell in row[width:]):
                faults[index] = f"it has {counted(len(row), 'cell')}, but the header has {width}"
            row[:] = row[:width] + [""] * (width - len(row))

    def blocks(self, size: int) -> Iterator[Block]:
        first = 1
        while True:
            numbers, rows = self._some_rows(size)
            if not rows:
                return
            faults: dict[int, str] = {}
            self._square(rows, faults)
            cells, width = list(chain.from_iterable(rows)), len(self.header)
            codes = np.empty((len(self.columns), len(rows)), dtype=np.int32)
            for line, (variable, column) in zip(codes, self.columns.items()):
                spellings = self._codes[variable]
                line[:] = np.fromiter(map(spellings.__getitem__, cells[column::width]), np.int32, len(rows))
                for index in np.flatnonzero(line == _UNKNOWN).tolist():
                    state, states = quoted(rows[index][column].strip()), listing(spellings.states.names)
                    faults.setdefault(index, f"{quoted(variable)} has no state {state}: its states are {states}")
                for row in () if spellings.tidy else rows:
                    row[column] = spellings.echo(row[column])
            sets = [[*spellings.sets] for spellings in self._codes.values()]
            yield Block(first, numbers, rows, Cases(codes, sets), faults)  # type: ignore[arg-type]
            first += len(rows)
