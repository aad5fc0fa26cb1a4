"""A whole table that has no model yet, from a file, a frame or a list."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from bpnc.base import progress
from bpnc.base.collector import paused_collector
from bpnc.base.files import FilePath, display_name, extension
from bpnc.base.names import counted, listing, nfc
from bpnc.base.streams import Text, peekable, text_of
from bpnc.cases import netica
from bpnc.cases.column import Column, GrowingColumn
from bpnc.cases.csvtext import Rows, from_text
from bpnc.cases.frames import Held
from bpnc.cases.grid import Grid, NumberedRow
from bpnc.cases.grids import grids_in, refuse_sheet, the_grid
from bpnc.cases.lines import Lines
from bpnc.cases.looks import number_in
from bpnc.cases.remarks import remarks_among
from bpnc.cases.shape import HEAD_ROWS, delimiter_of, header_among
from bpnc.cases.titles import ID_TITLE
from bpnc.cases.values import Distinct, numbered
from bpnc.errors import Error, warn
from bpnc.network import Ints

_CELLS_AT_ONCE = 2**19


class Table(NamedTuple):
    """`lines` has the number by which a person finds each row, and `where` spells such a place."""

    name: str
    columns: list[Column]
    lines: Ints
    where: Callable[[int], str]
    is_from_netica: bool = False

    def place_of(self, column: Column, position: int) -> str:
        """That of the first row with a value."""
        return self.where(int(self.lines[(column.positions == position).argmax()]))

    def part(self, rows: Ints) -> Table:
        return self._replace(columns=[column.part(rows) for column in self.columns], lines=self.lines[rows])


class _TextGrid(Grid):
    """A file of text. Its rows can be read only once, and may differ in length."""

    def __init__(self, stream: Text, name: str) -> None:
        self.name = name
        self._lines = Lines(stream)
        self.is_from_netica = netica.has_mark(self._lines) or extension(name) == "cas"

    def _netica_rows(self) -> Iterator[NumberedRow]:
        lines = (line for line in netica.without_comments(iter(self._lines), self.name) if line.text)
        for number, header in islice(lines, 1):
            yield number, netica.cells_of(header)
            rows = netica.NeticaRows(header)
            for number, _, cells in rows.split(lines):
                if number in rows.faults:
                    raise Error(f"{self.where(number)}: {rows.faults[number]}")
                yield number, cells

    def rows(self) -> Iterator[NumberedRow]:
        if self.is_from_netica:
            return self._netica_rows()
        with self._lines.looking_ahead():
            delimiter = delimiter_of(list(islice(self._lines, HEAD_ROWS)))
        rows = Rows(iter(self._lines), delimiter, self.name)
        # A table that was copied from Markdown has a fence around it.
        return ((number, cells) for number, line, cells in rows if not line.startswith("```"))


def _is_blank(cells: Sequence[str]) -> bool:
    return not any(map(str.strip, cells))


def _titles_and_rows(grid: Grid) -> tuple[list[str], Iterator[NumberedRow]]:
    rows = grid.rows()
    if grid.titles is not None:
        return grid.titles, rows
    head = list(islice(rows, HEAD_ROWS))
    filled = [number for number, cells in head if not _is_blank(cells)]
    if not filled:
        raise Error(f"{grid.name} is empty: it needs a header, and rows of data under it")
    position = header_among([cells for _, cells in head])
    if position is None:
        raise Error(
            f"{grid.where(filled[0])}: the table seems to have no header, as its first rows all look like data\n"
            "  help: put a row above them that gives each column a title"
        )
    number, titles = head[position]
    if number != filled[0]:
        warn(f"{grid.where(number)}: this is taken as the header, and what stands above it is left out")
    return titles, chain(head[position + 1 :], rows)


def _cases(grid: Grid, titles: list[str], rows: Iterator[NumberedRow]) -> Iterator[NumberedRow]:
    """The rows that are cases, each as long as the header."""
    width, blank, repeats = len(titles), 0, []
    # Under one title, or under titles that are numbers, a case may well look like the header.
    may_repeat = grid.titles is None and width > 1 and any(math.isnan(number_in(title)) for title in titles if title)
    for number, cells in rows:
        if grid.titles is None and _is_blank(cells):
            blank += len(cells) > 1
        elif may_repeat and cells == titles:
            repeats.append(str(number))
        elif len(cells) == width:
            yield number, cells
        elif _is_blank(cells[width:]):
            yield number, cells[:width] + [""] * (width - len(cells))
        else:
            raise Error(f"{grid.where(number)}: this row has {counted(len(cells), 'cell')}, but the header has {width}")
    if blank:
        warn(f"{grid.name}: skipped {counted(blank, 'blank row')}")
    if repeats:
        warn(f"{grid.name}: skipped {counted(len(repeats), 'row')} with the header again: {listing(repeats)}")


def _title(text: str) -> str:
    return nfc(from_text(text.strip()))


def _from_grid(grid: Grid) -> Table:
    titles, rows = _titles_and_rows(grid)
    for doubt in grid.doubts():
        warn(doubt)
    cases, growing = _cases(grid, titles, rows), [GrowingColumn() for _ in titles]
    lines: list[int] = []
    while block := list(islice(cases, 1 + _CELLS_AT_ONCE // max(1, len(titles)))):
        lines += (number for number, _ in block)
        # In one flat list a column is a slice, which costs no loop in Python.
        cells = list(chain.from_iterable(cells for _, cells in block))
        for position, column in enumerate(growing):
            column.add(Distinct(*numbered(cells[position :: len(titles)])))
    columns = [column.finished(_title(title)) for column, title in zip(growing, titles)]
    table = Table(grid.name, columns, np.array(lines, np.intp), grid.where)
    return table if grid.titles is not None else _without_remarks(table)


def _without_remarks(table: Table) -> Table:
    remarks = remarks_among(table.columns) if len(table.lines) else {}
    for row, what in sorted(remarks.items()):
        warn(f"{table.where(int(table.lines[row]))}: this row seems to hold {what}, and is left out")
    return table.part(np.delete(np.arange(len(table.lines)), list(remarks))) if remarks else table


def _has_a_table(grid: Grid) -> bool:
    """A sheet of notes has one column."""
    return sum(sum(map(bool, cells)) > 1 for _, cells in islice(grid.rows(), HEAD_ROWS)) > 1


def _from_file(path: FilePath, sheet: str | None) -> Table:
    name = display_name(path)
    with peekable(path) as raw, grids_in(raw, name, sheet) as grids:
        if grids:
            return _from_grid(the_grid(grids, name, _has_a_table))
        with text_of(raw, name) as stream:
            grid = _TextGrid(stream, name)
            return _from_grid(grid)._replace(is_from_netica=grid.is_from_netica)


def whole_column(title: str, values: Distinct, categories: Sequence[str] | None) -> Column:
    column = GrowingColumn()
    column.add(values)
    return column.finished(title.strip(), categories)


def in_memory(columns: list[Column], rows: int) -> Table:
    """Rows are named by their position, from 0."""
    return Table("the data", columns, np.arange(rows), "row {}".format)


def _from_memory(data: object) -> Table:
    held = Held(data)
    keys = held.keys if held.length else []
    rows = slice(held.length)
    columns = [whole_column(key, held.column(at, rows), held.categories(at)) for at, key in enumerate(keys)]
    return in_memory(columns, held.length)


def read_table(data: object, sheet: str | None) -> Table:
    """From a path, a data frame, or a list of mappings."""
    progress.begin("reading the data")
    with paused_collector():
        if isinstance(data, Table):
            table = data
        elif isinstance(data, (str, os.PathLike)):
            table = _from_file(data, sheet)
        else:
            refuse_sheet("the data", sheet)
            table = _from_memory(data)
    if not len(table.lines):
        raise Error(f"{table.name} has no rows to work with")
    has_ids = any(column.title.casefold() == ID_TITLE for column in table.columns)
    return table._replace(is_from_netica=table.is_from_netica or has_ids)
