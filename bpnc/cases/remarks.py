"""The rows that people put around their data, and that are no cases."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bpnc.cases.column import Column

HEADING = "units or labels"
_NOTE = re.compile(r"(?i)(?:sources?|notes?|remarks?) ?:|\*+ |©")
_TOTAL = re.compile(r"(?i)((?:grand |sub-?)?totals?|sum|summe|gesamt|average|mean):?")
_LONGEST_HEADING = 3  # rows under the header
_LONGEST_FOOTER = 10
_FEWEST_COLUMNS_ABOVE_A_NOTE = 3
_FEWEST_ROWS_IN_A_SUM = 6  # among fewer, a number may well be the sum of the others by chance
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

    def is_a_sum(self) -> bool:
        """Whether it is the sum of the other numbers in its column, as far as rounding shows."""
        numbers, counts = self.column.numbers, self.column.counts()
        if not self.is_number() or counts[self.position] > 1 or counts.sum() < _FEWEST_ROWS_IN_A_SUM:
            return False
        with np.errstate(all="ignore"):
            return bool(np.isclose(numbers @ counts[: len(numbers)], 2 * numbers[self.position], rtol=1e-3, atol=0))


def _filled_cells(columns: Sequence[Column], row: int) -> list[_Cell]:
    return [_Cell(column, position) for column in columns if (position := int(column.positions[row])) >= 0]


def _is_a_heading(cells: list[_Cell]) -> bool:
    """Whether a row has nothing but words of its own, also where the other rows have numbers or a few values."""
    if not all(cell.lone_word() for cell in cells):
        return False
    if any(len(column.words) <= _LONGEST_HEADING < len(column.numbers) for column, _ in cells):
        return True
    return sum(cell.is_among_few_values() for cell in cells) > 1


def _footer(cells: list[_Cell], width: int) -> str:
    """What a row at the end seems to hold, or nothing if it is a case."""
    if not cells or not all(cell.lone_word() or cell.is_number() for cell in cells):
        return ""
    word, numbers = cells[0].lone_word(), [cell for cell in cells if cell.is_number()]
    are_sums = bool(numbers) and all(cell.is_a_sum() for cell in numbers)
    if _TOTAL.fullmatch(word) or are_sums or (_TOTAL.match(word) and any(cell.is_a_sum() for cell in numbers)):
        return "totals"
    stands_alone = len(cells) == 1 and width >= _FEWEST_COLUMNS_ABOVE_A_NOTE
    return "a note" if word and (stands_alone or _NOTE.match(word)) else ""


def remarks_among(columns: Sequence[Column]) -> dict[int, str]:
    """The position of each such row, and what it seems to hold."""
    rows, remarks = len(columns[0].positions), {}
    for row in range(min(_LONGEST_HEADING, rows - 1)):
        if not _is_a_heading(_filled_cells(columns, row)):
            break
        remarks[row] = HEADING
    for row in range(rows - 1, max(len(remarks), rows - 1 - _LONGEST_FOOTER), -1):
        if not (what := _footer(_filled_cells(columns, row), len(columns))):
            break
        remarks[row] = what
    return remarks
