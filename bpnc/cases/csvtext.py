"""The lines of a CSV file as cells, and cells as lines in which names stay text."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence

from bpnc.base import limits
from bpnc.base.spelling import NUMBER
from bpnc.errors import Error, LimitError

_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')
_OPENS = re.compile(' *+"')
_CSV_MODULES_LIMIT = 2**17

Row = tuple[int, str, list[str]]
"""The number of a row's first line, that line, and the row's cells."""


def as_text(name: str) -> str:
    """A name with an apostrophe before it, if a spreadsheet would otherwise run it as a formula."""
    return "'" + name if _FORMULA.match(name) and not NUMBER.fullmatch(name) else name


def from_text(cell: str) -> str:
    """The name for which `as_text` gives this cell."""
    return cell[1:] if cell[:1] == "'" and as_text(cell[1:]) == cell else cell


def field(cell: str) -> str:
    """A cell as it stands in a line of CSV."""
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def name_field(name: str) -> str:
    """A name as it stands in a line of CSV. An empty one is quoted, so that its line is not blank."""
    return field(as_text(name)) or '""'


def lines_of(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of one length as lines of CSV, without their ends."""
    if not rows:
        return []
    # Few cells need quotes, and one look at the whole text is far quicker than one at each cell.
    lines = list(map(",".join, rows))
    text = "".join(lines)
    has_inner_commas = text.count(",") != len(rows) * (len(rows[0]) - 1)
    if has_inner_commas or any(character in text for character in '";\t\r\n'):
        return [",".join(map(field, row)) for row in rows]
    return lines


def too_long(name: str, line: int) -> LimitError:
    return LimitError(
        f"{name}:{line}: this row is over the limit of {limits.ROW_CHARACTERS:,} characters. "
        "Is a quote opened and never closed?"
    )


class Rows:
    """Splits lines into cells, which keep their spaces. A quoted cell may follow spaces and span lines.

    The `csv` module either drops every leading space or misreads such a cell, and its limit on a cell's length
    is global. So it gets only the lines on which it makes no difference.
    """

    def __init__(self, lines: Iterator[str], delimiter: str, name: str, skipped: int = 0) -> None:
        self._lines = lines
        self._delimiter = delimiter
        self._name = name
        self._last_line = skipped
        self._first_line = skipped
        """Where the present row starts."""
        self._length = 0
        """The characters of the present row so far."""

    def __iter__(self) -> Iterator[Row]:
        delimiter, longest = self._delimiter, limits.ROW_CHARACTERS
        for line in self._lines:
            self._last_line = number = self._last_line + 1
            if len(line) > longest:
                raise too_long(self._name, number)
            if '"' in line:
                yield number, line, self._cells_with_quotes(line)
            else:
                yield number, line, line.rstrip("\r\n").split(delimiter)

    def _cells_with_quotes(self, line: str) -> list[str]:
        if ' "' not in line and len(line) < _CSV_MODULES_LIMIT:
            try:
                return next(csv.reader((line,), delimiter=self._delimiter, strict=True))
            except csv.Error:
                pass  # a cell goes on in the next line, or after its closing quote
        self._first_line, self._length = self._last_line, len(line)
        cells, at = [], 0
        while True:
            within_quotes = ""
            if opening := _OPENS.match(line, at):
                within_quotes, line, at = self._to_closing_quote(line, opening.end())
            end = line.find(self._delimiter, at)
            if end < 0:
                cells.append(within_quotes + line[at:].rstrip("\r\n"))
                return cells
            cells.append(within_quotes + line[at:end])
            at = end + 1

    def _to_closing_quote(self, line: str, at: int) -> tuple[str, str, int]:
        """The text from `at` up to the closing quote, the line that has that quote, and the position after it."""
        parts = []
        while True:
            end = line.find('"', at)
            if end < 0:
                parts.append(line[at:])
                line, at = self._further_line(), 0
            elif line.startswith('""', end):
                parts.append(line[at:end] + '"')
                at = end + 2
            else:
                parts.append(line[at:end])
                return "".join(parts), line, end + 1

    def _further_line(self) -> str:
        line = next(self._lines, "")
        if not line:
            raise Error(f"{self._name}:{self._first_line}: a quote is opened and never closed")
        self._last_line += 1
        self._length += len(line)
        if self._length > limits.ROW_CHARACTERS:
            raise too_long(self._name, self._first_line)
        return line
