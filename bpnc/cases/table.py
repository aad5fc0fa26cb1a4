"""A whole table that has no model yet, from a file, a frame or a list."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, dropwhile, islice
from typing import NamedTuple

import numpy as np

from bpnc.base import progress
from bpnc.base.collector import paused_collector
from bpnc.base.files import FilePath, display_name, extension
from bpnc.base.names import counted, listing, nfc, quoted
from bpnc.base.streams import Text, peekable, text_of
from bpnc.cases import netica
from bpnc.cases.column import Column, GrowingColumn
from bpnc.cases.csvtext import Rows, from_text
from bpnc.cases.frames import Held
from bpnc.cases.grid import Grid, NumberedRow
from bpnc.cases.grids import grids_in, refuse_sheet, the_grid
from bpnc.cases.lines import Lines
from bpnc.cases.remarks import HEADING, remarks_among
from bpnc.cases.shape import HEAD_ROWS, Head, delimiter_of
from bpnc.cases.titles import ID_TITLE
from bpnc.cases.values import Distinct, numbered
from bpnc.errors import Error, UsageError, warn
from bpnc.network import Ints

_CELLS_AT_ONCE = 2**19
_OTHERWISE = ". --header ROW names another"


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

    def __init__(self, stream: Text, name: str, header: int | None) -> None:
        self.name = name
        self._lines_above = 0 if header is None else header - 1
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
            delimiter = delimiter_of(list(islice(self._lines, self._lines_above, self._lines_above + HEAD_ROWS)))
        rows = Rows(iter(self._lines), delimiter, self.name)
        # A table that was copied from Markdown has a fence around it.
        return ((number, cells) for number, line, cells in rows if not line.startswith("```"))


def _is_blank(cells: Sequence[str]) -> bool:
    return not any(map(str.strip, cells))


class _Start(NamedTuple):
    """The titles, the rows after them, and whether a row that equals the titles is no case."""

    titles: list[str]
    rows: Iterator[NumberedRow]
    skips_repeats: bool = False


def _start(grid: Grid, header: int | None) -> _Start:
    """`header` is the number of its row, if the user has given that."""
    if grid.titles is not None:
        _refuse_header(grid.name, header)
        return _Start(grid.titles, grid.rows())
    rows = dropwhile(lambda row: row[0] < (header or 0), grid.rows())
    first_rows = list(islice(rows, HEAD_ROWS))
    filled = [number for number, cells in first_rows if not _is_blank(cells)]
    if header is not None and header not in filled:
        raise UsageError(f"{grid.where(header)}: there is no header in this row")
    if not filled:
        raise Error(f"{grid.name} is empty: it needs a header, and rows of data under it")
    head = Head([cells for _, cells in first_rows])
    position = head.header() if header is None else 0
    if position is None:
        raise Error(
            f"{grid.where(filled[0])}: the table seems to have no header, as its first rows all look like data\n"
            "  help: put a row above them that gives each column a title. If it has one, give its number with --header"
        )
    number, titles = first_rows[position]
    if number != filled[0]:
        warn(f"{grid.where(number)}: this is taken as the header, and what stands above it is left out{_OTHERWISE}")
    return _Start(titles, chain(first_rows[position + 1 :], rows), head.is_like_no_case(position))


def _refuse_header(name: str, header: int | None) -> None:
    if header is not None:
        raise UsageError(f"{name} keeps its titles apart from its rows: leave out --header")


def _cases(grid: Grid, start: _Start) -> Iterator[NumberedRow]:
    """The rows that are cases, each as long as the header."""
    width, blank, repeats = len(start.titles), 0, []
    for number, cells in start.rows:
        if grid.titles is None and _is_blank(cells):
            blank += len(cells) > 1 or width == 1
        elif start.skips_repeats and cells == start.titles:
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


def _from_grid(grid: Grid, header: int | None) -> Table:
    start = _start(grid, header)
    titles = start.titles
    for doubt in grid.doubts():
        warn(doubt)
    cases, growing = _cases(grid, start), [GrowingColumn() for _ in titles]
    lines: list[int] = []
    while block := list(islice(cases, 1 + _CELLS_AT_ONCE // max(1, len(titles)))):
        lines += (number for number, _ in block)
        # In one flat list a column is a slice, which costs no loop in Python.
        cells = list(chain.from_iterable(cells for _, cells in block))
        for position, column in enumerate(growing):
            column.add(Distinct(*numbered(cells[position :: len(titles)])))
    columns = [column.finished(_title(titles[at]), grid.categories(at)) for at, column in enumerate(growing)]
    table = Table(grid.name, columns, np.array(lines, np.intp), grid.where)
    return table if grid.titles is not None else _without_remarks(table)


def _without_remarks(table: Table) -> Table:
    remarks = remarks_among(table.columns) if len(table.lines) else {}
    for row, what in sorted(remarks.items()):
        hint = ". If it is the header, give its number with --header" if what == HEADING else ""
        warn(f"{table.where(int(table.lines[row]))}: this row seems to hold {what}, and is left out{hint}")
    return table.part(np.delete(np.arange(len(table.lines)), list(remarks))) if remarks else table


def _has_a_table(grid: Grid) -> bool:
    """A sheet of notes has one column."""
    return sum(sum(map(bool, cells)) > 1 for _, cells in islice(grid.rows(), HEAD_ROWS)) > 1


def _from_file(path: FilePath, sheet: str | None, header: int | None) -> Table:
    name = display_name(path)
    with peekable(path) as raw, grids_in(raw, name, sheet) as grids:
        if grids:
            chosen = the_grid(grids, name, _has_a_table)
            if len(grids) > 1:
                warn(f"{name}: only the sheet {quoted(chosen.sheet)} is read. --sheet names another")
            return _from_grid(chosen, header)
        with text_of(raw, name) as stream:
            grid = _TextGrid(stream, name, header)
            return _from_grid(grid, header)._replace(is_from_netica=grid.is_from_netica)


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


def read_table(data: object, sheet: str | None, header: int | None) -> Table:
    """From a path, a data frame, or a list of mappings."""
    progress.begin("reading the data")
    with paused_collector():
        if isinstance(data, Table):
            table = data
        elif isinstance(data, (str, os.PathLike)):
            table = _from_file(data, sheet, header)
        else:
            refuse_sheet("the data", sheet)
            _refuse_header("the data", header)
            table = _from_memory(data)
    if not len(table.lines):
        raise Error(f"{table.name} has no rows to work with")
    has_ids = any(column.title.casefold() == ID_TITLE for column in table.columns)
    return table._replace(is_from_netica=table.is_from_netica or has_ids)
