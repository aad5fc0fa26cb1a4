"""Finding the delimiter and the header of a table by its shape, where no model says which titles to look for.

To take a case for the header loses rows and names. So the header is the first row that is wide enough, unless a later
one shows clear signs of being it. Where the shape leaves it open, the caller is told, and can warn.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from bpnc.cases.codes import marks_missing
from bpnc.cases.csvtext import Rows
from bpnc.cases.header import HEADER_LINES
from bpnc.cases.looks import is_date, number_in
from bpnc.errors import Error

HEAD_ROWS = 4 * HEADER_LINES
"""So many first rows show what the data looks like."""
DELIMITERS = "\t;,|"  # of two that fit equally well, the earlier is less likely to be part of the cells
NO_DELIMITER = "\x1f"
_YEARS = range(1800, 2200)
_FEWEST_CELLS_BELOW = 3  # that show what a column holds
_ROWS_FOR_EACH_HEADER = 3  # at least, in files that were joined
_CELLS_FOR_EACH_VALUE = 2  # in a column of few values
_LONGEST_RUN_BY_CHANCE = 3  # of numbers that count up along a case


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    rows = []
    with suppress(Error):  # the last of these lines may end inside quotes
        for _, _, cells in Rows(iter(lines), delimiter, ""):
            rows.append(cells)
    return rows


def delimiters_of(lines: Sequence[str]) -> list[str]:
    """Those that give the most lines the same number of cells, with the likeliest first."""
    lines = [line for line in lines if line.strip()]

    def merit(delimiter: str) -> tuple[int, int] | None:
        rows = _split(lines, delimiter)
        lengths = Counter(len(row) for row in rows if len(row) > 1)
        if not lengths:
            return None
        # A first line of one cell is a title, or else the header of one column whose cells hold that character.
        if len(rows[0]) == 1 and (2 * lengths.total() < len(rows) or Head(rows).header() is None):
            return None
        # A wrong delimiter cuts quoted cells apart, and so leaves their quotes in them.
        quotes_left = sum(cell.count('"') for row in rows for cell in row)
        return max(lengths.values()), -quotes_left

    merits = {delimiter: fit for delimiter in DELIMITERS if (fit := merit(delimiter))}
    best = [delimiter for delimiter, fit in merits.items() if fit == max(merits.values())]
    if "\t" in best:  # hardly any cell holds one
        return ["\t"]
    return best or [NO_DELIMITER]


def _is_number(cell: str) -> bool:
    return not math.isnan(number_in(cell))


def _is_a_value(cell: str) -> bool:
    return _is_number(cell) or is_date(cell)


def _titles_in(row: Sequence[str]) -> int:
    """The first column may lack its title, as the index of a frame does."""
    titles = len(set(row) - {""})
    return titles + 1 if titles and not row[0] and all(row[1:]) else titles


def _are_years(numbers: Sequence[float]) -> bool:
    return all(number.is_integer() and int(number) in _YEARS for number in numbers)


def _count_up(numbers: Sequence[float]) -> bool:
    return len(numbers) > 1 and numbers[0].is_integer() and all(b == a + 1 for a, b in pairwise(numbers))


def _numbers_among(cells: Sequence[str]) -> list[float]:
    return [number_in(cell) for cell in cells if _is_number(cell)]


def _may_be_titles(numbers: Sequence[float]) -> bool:
    """Such as 0, 1, 2, or years."""
    return len(set(numbers)) == len(numbers) and (_are_years(numbers) or _count_up(numbers))


def _blends_in(whole_number: float, others: Sequence[float]) -> bool:
    """Whether it could well be one more of them."""
    if not any(other.is_integer() for other in others):
        return False
    spread = max(others) - min(others)
    return min(others) - spread <= whole_number <= max(others) + spread or _are_years([whole_number, *others])


def _is_a_word_above_values(cell: str, below: Sequence[str]) -> bool:
    is_a_word = not (_is_a_value(cell) or marks_missing(cell))
    return is_a_word and len(below) >= _FEWEST_CELLS_BELOW and all(map(_is_a_value, below))


def _is_a_clear_title(cell: str, below: Sequence[str]) -> bool:
    """Whether a word stands above numbers or dates, or above a few values of which it is none."""
    if len(below) < _FEWEST_CELLS_BELOW or _is_a_value(cell) or marks_missing(cell) or cell in below:
        return False
    return _is_a_word_above_values(cell, below) or len(below) >= _CELLS_FOR_EACH_VALUE * len(set(below))


def _is_like_data(cell: str, below: Sequence[str]) -> bool:
    """Whether it is a number or a date above others, or comes again further down."""
    if _is_number(cell):
        return any(map(_is_number, below))
    return cell in below or (is_date(cell) and any(map(is_date, below)))


class _Signs(NamedTuple):
    """How many cells of a row are clearly titles, and how many look like those under them."""

    titles: int
    data: int


class Head:
    """The first rows of a table, of which some must not be blank."""

    def __init__(self, rows: Sequence[Sequence[str]]) -> None:
        self._rows = [[cell.strip() for cell in row] for row in rows]
        # A sentence has a space after each comma.
        self._is_spaced = [len(row) > 1 and all(cell.startswith(" ") for cell in row[1:]) for row in rows]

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

    def _has_numbers_as_titles(self, position: int) -> bool:
        """Whether they are years or count up, in a way that the numbers under them do not explain."""
        columns = [(cell, below) for cell, below in self._columns_below(position) if _is_number(cell)]
        numbers = [number_in(cell) for cell, _ in columns]
        if not numbers or not _may_be_titles(numbers):
            return False
        others = [_numbers_among(below) for _, below in columns]
        are_the_only_years = _are_years(numbers) and not any(map(_are_years, others))
        if _count_up(numbers) and (len(numbers) > _LONGEST_RUN_BY_CHANCE or are_the_only_years):
            return True
        return not all(map(_blends_in, numbers, others))

    def _signs(self, position: int) -> _Signs:
        numbers_are_titles = self._has_numbers_as_titles(position)
        titles = data = 0
        for cell, below in self._columns_below(position):
            if _is_a_clear_title(cell, below) or (numbers_are_titles and _is_number(cell)):
                titles += 1
            elif _is_like_data(cell, below):
                data += 1
        return _Signs(titles, data)

    def _is_data(self, position: int) -> bool:
        columns = self._columns_below(position)
        if 2 * sum(_is_like_data(cell, below) for cell, below in columns) <= len(columns):
            return False
        numbers = _numbers_among(self._rows[position])
        has_a_word_again = any(cell in below for cell, below in columns if not _is_number(cell))
        return has_a_word_again or len(numbers) < 2 or not _may_be_titles(numbers)

    def may_be_a_case(self, position: int) -> bool:
        """Whether a header has as many signs of that as of being one. A word above numbers settles it."""
        signs = self._signs(position)
        if not signs.data or signs.data < signs.titles:
            return False
        return not any(_is_a_word_above_values(cell, below) for cell, below in self._columns_below(position))

    def rival_of(self, header: int) -> int | None:
        """The next row that is not blank, if that looks like a header too."""
        position = next((later for later in range(header + 1, len(self._rows)) if any(self._rows[later])), None)
        if position is None:
            return None
        signs = self._signs(position)
        # One clear title may be a case with a rare value.
        return position if signs.titles > 1 and not signs.data else None

    def is_like_no_case(self, position: int) -> bool:
        """Whether a row that equals this header must be the header again. One of ticked boxes need not be."""
        header = self._rows[position]
        others = [row for row in self._rows[position + 1 :] if row != header]
        words = [(column, cell) for column, cell in enumerate(header) if cell and not _is_a_value(cell)]
        is_only_a_title = (all(row[column : column + 1] != [cell] for row in others) for column, cell in words)
        return sum(map(bool, header)) > 1 and any(is_only_a_title)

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
            follows_a_sentence = self._is_spaced[best] and not self._is_spaced[position]
            if seems_better or (follows_a_sentence and _titles_in(self._rows[position]) >= usual):
                signs = self._signs(position)
                if signs.titles and not signs.data:
                    best = position
        is_doubtful = self._is_data(best) and usual > 1
        return None if is_doubtful and not self._has_a_title_among_words(best) else best

    def _has_a_title_among_words(self, position: int) -> bool:
        """As `Smoker,Drinker,Sex` has, though its first two cells come again."""
        return not any(map(_is_a_value, self._rows[position])) and self._signs(position).titles > 0
