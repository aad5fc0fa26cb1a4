"""Finding the delimiter and the header of a table by its shape, where no model says which titles to look for."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from bpnc.cases.csvtext import DELIMITERS, Rows
from bpnc.cases.header import HEADER_LINES
from bpnc.cases.looks import is_date, number_in
from bpnc.errors import Error

HEAD_ROWS = 4 * HEADER_LINES
"""So many first rows show what the data looks like."""


def delimiter_of(lines: Sequence[str]) -> str:
    """The one that gives the most lines the same number of cells."""

    def merit(delimiter: str) -> tuple[int, int]:
        lengths: Counter[int] = Counter()
        with suppress(Error):  # the last of these lines may end inside quotes
            for _, line, cells in Rows(iter(lines), delimiter, ""):
                lengths[len(cells)] += bool(line.strip())
        # A file of one column has no delimiter, whatever a few of its cells hold.
        if 2 * lengths.pop(1, 0) > sum(1 for line in lines if line.strip()):
            return 0, 0
        return max(((count, length) for length, count in lengths.items()), default=(0, 0))

    return max(DELIMITERS, key=merit)


def _looks_like_data(row: Sequence[str], later: Sequence[Sequence[str]]) -> bool:
    """Whether most of its cells are numbers or dates, or come again further down their columns."""
    filled = {column: cell for column, cell in enumerate(row) if cell}
    numbers = [number for number in map(number_in, filled.values()) if not math.isnan(number)]
    if len(numbers) > 1 and all(first % 1 == 0 and second == first + 1 for first, second in pairwise(numbers)):
        return False  # titles such as 0, 1, 2, or years
    others = [other for other in later if other != row]  # files that were joined repeat their header
    like_data = sum(
        not math.isnan(number_in(cell))
        or is_date(cell)
        or any(other[column : column + 1] == [cell] for other in others)
        for column, cell in filled.items()
    )
    return 2 * like_data > len(filled)


def _titles_in(row: Sequence[str]) -> int:
    """The first column may lack its title, as the index of a frame does."""
    titles = len(set(row) - {""})
    return titles + 1 if titles and not row[0] and all(row[1:]) else titles


def header_among(head: Sequence[Sequence[str]]) -> int | None:
    """The position of the fullest row before the data, if there is such a row. Some row must not be blank."""
    rows = [[cell.strip() for cell in row] for row in head]
    filled = sorted(count for row in rows if (count := sum(map(bool, row))))
    usual = filled[len(filled) // 2]
    best: int | None = None
    most = 0
    for position, row in enumerate(rows[:HEADER_LINES]):
        if 2 * max(sum(map(bool, row)), _titles_in(row)) <= usual:  # a title, or a few details of the export
            continue
        if _looks_like_data(row, rows[position + 1 :]):
            if best is not None or 2 * _titles_in(row) > max(filled):
                break
            continue
        follows_a_gap = position > 0 and not any(rows[position - 1])
        if _titles_in(row) + follows_a_gap > most:
            best, most = position, _titles_in(row)
    return best
