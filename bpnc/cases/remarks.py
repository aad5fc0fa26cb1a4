"""The rows that people put around their data, and that are no cases."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bpnc.cases.column import Column
from bpnc.network import Ints

HEADING = "units or labels"
_NOTE = re.compile(r"(?i)(?:sources?|notes?|remarks?) ?:|\*+ |©")
_TOTAL = re.compile(r"(?i)((?:grand |sub-?)?totals?|sum|summe|gesamt|average|avg\.?|mean|median):?")
_STATISTIC = re.compile(r"(?i)(?:min(?:imum)?|max(?:imum)?|count|variance|s\.?d|std|st(?:d|andard)?\.? ?dev\w*)[.:]?")
"""Some of these are also names of people or of places."""
_LONGEST_HEADING = 3  # rows under the header
_LONGEST_FOOTER = 10
_FEWEST_COLUMNS_ABOVE_A_NOTE = 3
_FEWEST_WORDS_IN_A_SENTENCE = 4
_FEWEST_ROWS_IN_A_SUM = 6  # among fewer, a number may well be the sum of the others by chance
_FEWEST_ROWS_IN_A_BARE_SUM = 3  # in a row that leaves every column of words empty, which a case seldom does
_ROWS_FOR_EACH_VALUE = 4  # in a column where a value that comes only once stands out


class _Cell(NamedTuple):
    column: Column
    position: int

    def lone_word(self) -> str:
        """Its word, if it has one that no other row has."""
        is_lone = not self.is_number() and np.count_nonzero(self.column.positions == self.position) == 1
        return self.column.text(self.position) if is_lone else ""

    def is_number(self) -> bool:
        return self.position < len(self.column.numbers)

    def is_among_few_values(self) -> bool:
        return len(self.column.positions) >= _ROWS_FOR_EACH_VALUE * self.column.size

    def is_among_numbers(self, most_words: int) -> bool:
        """Whether its column has numbers, but for so many words."""
        numbers, counts = len(self.column.numbers), self.column.counts()
        if numbers > most_words:
            return len(self.column.words) <= most_words
        # With so few numbers, a word that is as common as they are is one more state.
        return bool(counts[numbers:].sum() <= most_words < counts[:numbers].sum())

    def is_a_sum(self, fewest_rows: int = _FEWEST_ROWS_IN_A_SUM) -> bool:
        """Whether it is the sum of the other numbers in its column, as far as rounding shows."""
        numbers, counts = self.column.numbers, self.column.counts()
        if not self.is_number() or counts[self.position] > 1 or counts.sum() < fewest_rows:
            return False
        with np.errstate(all="ignore"):
            total = numbers @ counts[: len(numbers)]  # which has this cell too
            return bool(np.isfinite(total) and np.isclose(total / 2, numbers[self.position], rtol=1e-3, atol=0))


def _filled_cells(columns: Sequence[Column], row: int) -> list[_Cell]:
    return [_Cell(column, position) for column in columns if (position := int(column.positions[row])) >= 0]


def _is_a_heading(cells: list[_Cell]) -> bool:
    """Whether a row has nothing but words of its own, also where the other rows have numbers or a few values."""
    if not all(cell.lone_word() for cell in cells):
        return False
    if any(cell.is_among_numbers(_LONGEST_HEADING) for cell in cells):
        return True
    return sum(cell.is_among_few_values() for cell in cells) > 1


def _are_sums(cells: list[_Cell], columns: Sequence[Column]) -> bool:
    """Whether a row has numbers, and each is the sum of its column."""
    numbers = [cell for cell in cells if cell.is_number()]
    is_bare = len(numbers) == len(cells) and any(column.words and not len(column.numbers) for column in columns)
    fewest_rows = _FEWEST_ROWS_IN_A_BARE_SUM if is_bare else _FEWEST_ROWS_IN_A_SUM
    return bool(numbers) and all(cell.is_a_sum(fewest_rows) for cell in numbers)


def _footer(cells: list[_Cell], columns: Sequence[Column], is_set_apart: bool) -> str:
    """What a row at the end seems to hold, or nothing if it is a case.

    Weaker signs will do if it is set apart, by a gap or by another such row above it.
    """
    if not cells or not all(cell.lone_word() or cell.is_number() for cell in cells):
        return ""
    word, width = cells[0].lone_word(), len(columns)
    if _TOTAL.fullmatch(word) or _are_sums(cells, columns) or (_TOTAL.match(word) and any(map(_Cell.is_a_sum, cells))):
        return "totals"
    if not word:
        return ""
    stands_out = cells[0].is_among_few_values() or cells[0].is_among_numbers(_LONGEST_FOOTER)
    if _STATISTIC.fullmatch(word) and (stands_out or is_set_apart):
        return "totals"
    if _NOTE.match(word):
        return "a note"
    if len(cells) == 1:
        is_a_sentence = len(word.split()) >= _FEWEST_WORDS_IN_A_SENTENCE
        # In a single column, a blank row is just a missing cell.
        if width >= _FEWEST_COLUMNS_ABOVE_A_NOTE or (is_set_apart and width > 1) or (is_a_sentence and stands_out):
            return "a note"
    return "totals or a note" if stands_out and is_set_apart and width > 1 else ""


def _footers(columns: Sequence[Column], lines: Ints, first: int) -> dict[int, str]:
    """The rows from `first` on that are no cases, and that no case follows."""
    follows_a_gap = np.diff(lines, prepend=lines[0]) > 1
    gaps_are_rare = 2 * np.count_nonzero(follows_a_gap[:first]) < first
    footers: dict[int, str] = {}
    for row in range(first, len(lines)):
        is_set_apart = bool(footers) or bool(gaps_are_rare and follows_a_gap[row])
        if what := _footer(_filled_cells(columns, row), columns, is_set_apart):
            footers[row] = what
        else:
            footers.clear()
    return footers


def remarks_among(columns: Sequence[Column], lines: Ints) -> dict[int, str]:
    """The position of each such row, and what it seems to hold. `lines` has the number of each row in its file."""
    rows, remarks = len(lines), {}
    for row in range(min(_LONGEST_HEADING, rows - 1)):
        cells = _filled_cells(columns, row)
        if _is_a_heading(cells):
            remarks[row] = HEADING
        elif _are_sums(cells, columns) and _TOTAL.match(cells[0].lone_word()):
            remarks[row] = "totals"
        else:
            break
    return remarks | _footers(columns, lines, max(len(remarks) + 1, rows - _LONGEST_FOOTER))


def labelled_totals(rows: Sequence[Sequence[str]], columns: Sequence[int]) -> list[int]:
    """The positions of the last few rows that have a label such as `Total` of their own, in one of some `columns`."""
    totals = []
    for position in range(len(rows))[-_LONGEST_FOOTER:]:
        cells = rows[position]
        labelled = [column for column in columns if _TOTAL.fullmatch(cells[column].strip())]
        if any(sum(row[column] == cells[column] for row in rows) == 1 for column in labelled):
            totals.append(position)
    return totals
