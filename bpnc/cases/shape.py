"""Finding the delimiter and the header of a table by its shape, where no model says which titles to look for.

To take a case for the header loses rows and names. So the header is the first row that is wide enough, unless a later
one shows clear signs of being it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from bpnc.cases.codes import marks_missing
from bpnc.cases.csvtext import Rows
from bpnc.cases.header import HEADER_LINES
from bpnc.cases.looks import is_date, number_in
from bpnc.errors import Error

HEAD_ROWS = 4 * HEADER_LINES
"""So many first rows show what the data looks like."""
_DELIMITERS = "\t;,|"  # of two that fit equally well, the earlier is less likely to be part of the cells
_NO_DELIMITER = "\x1f"
_YEARS = range(1800, 2200)
_FEWEST_CELLS_BELOW = 3  # that show what a column holds
_ROWS_FOR_EACH_HEADER = 3  # at least, in files that were joined
_CELLS_FOR_EACH_VALUE = 2  # in a column of few values


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    rows = []
    with suppress(Error):  # the last of these lines may end inside quotes
        for _, _, cells in Rows(iter(lines), delimiter, ""):
            rows.append(cells)
    return rows


def delimiter_of(lines: Sequence[str]) -> str:
    """The one that gives the most lines the same number of cells."""
    lines = [line for line in lines if line.strip()]

    def merit(delimiter: str) -> int:
        rows = _split(lines, delimiter)
        lengths = Counter(len(row) for row in rows if len(row) > 1)
        if not lengths:
            return 0
        # A first line of one cell is a title, or else the header of one column whose cells hold that character.
        if len(rows[0]) == 1 and (2 * lengths.total() < len(rows) or Head(rows).header() is None):
            return 0
        return max(lengths.values())

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    return max(merits, key=merits.__getitem__) if any(merits.values()) else _NO_DELIMITER


def _is_number(cell: str) -> bool:
    return not math.isnan(number_in(cell))


def _is_a_value(cell: str) -> bool:
    return _is_number(cell) or is_date(cell)


def _titles_in(row: Sequence[str]) -> int:
    """The first column may lack its title, as the index of a frame does."""
    titles = len(set(row) - {""})
    return titles + 1 if titles and not row[0] and all(row[1:]) else titles


def _has_numbers_as_titles(row: Sequence[str]) -> bool:
    """Such as 0, 1, 2, or years."""
    numbers = [number_in(cell) for cell in row if _is_number(cell)]
    if len(set(numbers)) < max(2, len(numbers)) or not all(number.is_integer() for number in numbers):
        return False
    return all(int(number) in _YEARS for number in numbers) or all(b == a + 1 for a, b in pairwise(numbers))


class Head:
    """The first rows of a table, of which some must not be blank."""

    def __init__(self, rows: Sequence[Sequence[str]]) -> None:
        self._rows = [[cell.strip() for cell in row] for row in rows]

    def _columns_below(self, position: int) -> list[tuple[str, list[str]]]:
        """Each filled cell of a row, with those under it."""
        row, later = self._rows[position], self._rows[position + 1 :]
        # Files that were joined repeat their header now and then, which does not make it a case.
        if len(row) > 1 and later.count(row) * _ROWS_FOR_EACH_HEADER <= len(later):
            later = [other for other in later if other != row]
        return [
            (cell, [other[column] for other in later if column < len(other) and not marks_missing(other[column])])
            for column, cell in enumerate(row)
            if cell
        ]

    def _has_a_clear_title(self, position: int) -> bool:
        """Whether a word stands above numbers or dates, or above a few values of which it is none."""
        for cell, below in self._columns_below(position):
            if len(below) < _FEWEST_CELLS_BELOW or _is_a_value(cell) or marks_missing(cell) or cell in below:
                continue
            if all(map(_is_a_value, below)) or len(below) >= _CELLS_FOR_EACH_VALUE * len(set(below)):
                return True
        return False

    def _cells_like_data(self, position: int) -> list[bool]:
        """For each filled cell, whether it is a number or a date above others, or comes again further down."""
        return [
            cell in below
            or (_is_number(cell) and any(map(_is_number, below)))
            or (is_date(cell) and any(map(is_date, below)))
            for cell, below in self._columns_below(position)
        ]

    def _is_data(self, position: int) -> bool:
        like_data = self._cells_like_data(position)
        return 2 * sum(like_data) > len(like_data) and not _has_numbers_as_titles(self._rows[position])

    def is_like_no_case(self, position: int) -> bool:
        """Whether a row that equals this header must be the header again. One of ticked boxes need not be."""
        cells = [cell for cell in self._rows[position] if cell]
        like_data = self._cells_like_data(position)
        return len(cells) > 1 and any(not (like or _is_number(cell)) for cell, like in zip(cells, like_data))

    def header(self) -> int | None:
        """Its position. None if the table seems to have none."""
        counts = sorted(count for row in self._rows if (count := sum(map(bool, row))))
        usual = counts[len(counts) // 2]
        wide_enough = [
            position
            for position, row in enumerate(self._rows[:HEADER_LINES])
            if 2 * max(sum(map(bool, row)), _titles_in(row)) > usual
        ]
        if not wide_enough:
            return None
        best = wide_enough[0]
        for position in wide_enough[1:]:
            if self._is_data(position):
                break
            more_titles = _titles_in(self._rows[position]) - _titles_in(self._rows[best])
            follows_a_gap = not any(self._rows[position - 1])
            seems_better = more_titles > 0 or (more_titles == 0 and follows_a_gap) or self._is_data(best)
            if seems_better and not any(self._cells_like_data(position)) and self._has_a_clear_title(position):
                best = position
        is_doubtful = self._is_data(best) and usual > 1
        return None if is_doubtful and not self._has_a_title_among_words(best) else best

    def _has_a_title_among_words(self, position: int) -> bool:
        """As `Smoker,Drinker,Sex` has, though its first two cells come again."""
        return not any(map(_is_a_value, self._rows[position])) and self._has_a_clear_title(position)
