"""The sheets of a workbook, which calamine reads: .xlsx, .xlsm, .xlsb, .xls and .ods."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, BinaryIO

import python_calamine as calamine

from bpnc.base.names import counted, listing, match, quoted, suggestion
from bpnc.base.scale import spell_number
from bpnc.cases.grid import Grid, NumberedRow
from bpnc.cases.libraries import explained
from bpnc.cases.xlsx import OddCells, odd_cells, row_and_column
from bpnc.errors import Error, UsageError

Place = tuple[int, int]
"""A row and a column, both from 0."""
_UNREADABLE = "cannot be read as an Excel workbook"


def _text(value: object) -> str:
    """A sheet keeps every number as a float, and shows a whole one with no point."""
    return spell_number(value) if isinstance(value, float) else str(value)


def _fill_merged(rows: list[list[Any]], merged: Iterable[tuple[Place, Place]], corner: Place) -> None:
    """A cell that is merged with those below it stands for each of their rows. The `rows` start at the `corner`."""
    # A row that has nothing of its own only makes the one above it taller, as in a header.
    is_blank = [all(value == "" for value in row) for row in rows] if merged else []
    for (first, column), (last, _) in merged:
        first, last, column = first - corner[0], last - corner[0], column - corner[1]
        if 0 <= first < len(rows) and 0 <= column < len(rows[0]):
            for row in range(first + 1, min(last + 1, len(rows))):
                if not is_blank[row]:
                    rows[row][column] = rows[first][column]


class Sheet(Grid):
    def __init__(self, stream: BinaryIO, book: calamine.CalamineWorkbook, file: str, sheet: str) -> None:
        self._stream, self._book = stream, book
        self.sheet = sheet
        self.name = f"{file}[{sheet}]" if len(book.sheet_names) > 1 else file

    @cached_property
    def _odd_cells(self) -> OddCells:
        return odd_cells(self._stream, self.sheet)

    @cached_property
    def _values(self) -> tuple[int, list[list[Any]]]:
        """The number of the first row that has anything, and the rows from there on."""
        with explained(f"{self.name} {_UNREADABLE}"):
            sheet = self._book.get_sheet_by_name(self.sheet)
            top, left = sheet.start or (0, 0)
            rows = sheet.to_python()
            for row, column in map(row_and_column, self._odd_cells.without_a_value):
                if 0 <= row - top < len(rows) and 0 <= column - left < len(rows[0]):
                    rows[row - top][column - left] = ""
            _fill_merged(rows, sheet.merged_cell_ranges or (), (top, left))
        return top + 1, rows

    def rows(self) -> Iterator[NumberedRow]:
        first, rows = self._values
        return ((number, [*map(_text, row)]) for number, row in enumerate(rows, first))

    def doubts(self) -> Iterator[str]:
        if places := self._odd_cells.without_a_value:
            yield (
                f"{self.name}: an error, or a formula that was never worked out, counts as missing in "
                f"{counted(len(places), 'cell')}: {listing(places, 5)}"
            )
        if places := self._odd_cells.doubtful_zeros:
            yield (
                f"{self.name}: a formula that may never have been worked out is read as 0 in "
                f"{counted(len(places), 'cell')}: {listing(places, 5)}. To be sure, recalculate the workbook in a "
                "spreadsheet program and save it"
            )


def _named(sheet: str, names: list[str], file: str) -> str:
    if (name := match(sheet, names, any_case=True)) is not None:
        return name
    if sheet in names:
        return sheet
    if re.fullmatch("[0-9]{1,6}", sheet) and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    hint = f"{suggestion(sheet, names)} Its sheets are {listing(names, 20)}".strip()
    raise UsageError(f"{file} has no sheet {quoted(sheet)}: {hint}")


def sheets_of(stream: BinaryIO, file: str, sheet: str | None) -> list[Grid]:
    """The one that is named, or else all that a person sees."""
    with explained(f"{file} {_UNREADABLE}"):
        book = calamine.CalamineWorkbook.from_filelike(stream)
    sheets = [own for own in book.sheets_metadata if own.typ == calamine.SheetTypeEnum.WorkSheet]
    if not sheets:
        raise Error(f"{file} has no sheet of cells")
    if sheet is not None:
        return [Sheet(stream, book, file, _named(sheet, [own.name for own in sheets], file))]
    seen = [own for own in sheets if own.visible == calamine.SheetVisibleEnum.Visible]
    return [Sheet(stream, book, file, own.name) for own in seen or sheets]
