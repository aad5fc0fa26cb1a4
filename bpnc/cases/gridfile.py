"""Cases from a Parquet file or a sheet of a workbook."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from bpnc.base.spelling import Spellings
from bpnc.cases.codes import UNKNOWN, Codes
from bpnc.cases.filereader import FileReader
from bpnc.cases.grid import Grid
from bpnc.cases.grids import the_grid
from bpnc.cases.header import HEADER_LINES, find_header
from bpnc.cases.reader import ROWS_ON_TRIAL, Block
from bpnc.cases.titles import no_variables
from bpnc.engine.vocabulary import Vocabulary
from bpnc.errors import Error, warn


def _header(grid: Grid, vocabulary: Vocabulary) -> tuple[int, list[str]]:
    """How many rows come before the data, and the titles."""
    if grid.titles is not None:
        return 0, grid.titles
    head = [cells for _, cells in islice(grid.rows(), HEADER_LINES)]
    header = find_header(
        grid.name,
        has_line=lambda line, _: line < len(head),
        delimiters=[""],
        split=lambda line, _: head[line],
        variables=Spellings(vocabulary.states),
        spellings=vocabulary.spellings,
    )
    return header.line + 1, head[header.line]


class GridFile(FileReader):
    def __init__(self, grid: Grid, vocabulary: Vocabulary, keep_blank_rows: bool) -> None:
        self._grid = grid
        self._misplaced = {}
        # A program wrote each row of a Parquet file as a case, where a person may have left one empty in a sheet.
        self._keep_blank_rows = keep_blank_rows or grid.titles is not None
        skipped, titles = _header(grid, vocabulary)
        rows = islice(grid.rows(), skipped, None)
        self._trial = list(islice(rows, ROWS_ON_TRIAL))
        self._rows = chain(self._trial, rows)
        variables = Spellings(vocabulary.states)
        super().__init__(grid.name, titles, variables, vocabulary.spellings)
        if not self.columns:
            raise Error(no_variables(grid.name, titles, variables))
        for doubt in grid.doubts():
            warn(doubt)

    def where(self, line: int) -> str:
        return self._grid.where(line)

    def _starts_with_findings(self, column: int, codes: Codes) -> bool:
        return all(codes[cells[column]] != UNKNOWN for _, cells in self._trial)

    def _is_a_case(self, cells: list[str]) -> bool:
        if self._keep_blank_rows or any(map(str.strip, cells)):
            return True
        self.blank_rows += 1
        return False

    def blocks(self, size: int) -> Iterator[Block]:
        cases, first = (row for row in self._rows if self._is_a_case(row[1])), 1
        while some := list(islice(cases, size)):
            yield self._block(first, [number for number, _ in some], [cells for _, cells in some])
            first += len(some)


def reader_of(grids: Sequence[Grid], name: str, vocabulary: Vocabulary, keep_blank_rows: bool) -> GridFile:
    def names_variables(grid: Grid) -> bool:
        try:
            _header(grid, vocabulary)
        except Error:
            return False
        return True

    return GridFile(the_grid(grids, name, names_variables), vocabulary, keep_blank_rows)
