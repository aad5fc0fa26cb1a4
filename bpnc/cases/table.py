"""A whole table that has no model yet, from a file, a frame or a list."""

from __future__ import annotations

import os
import re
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
from bpnc.cases.shape import HEAD_ROWS, NO_DELIMITER, Head, delimiters_of
from bpnc.cases.titles import ID_TITLE
from bpnc.cases.values import Distinct, numbered
from bpnc.errors import Error, UsageError, warn
from bpnc.network import Ints

_CELLS_AT_ONCE = 2**19
_OTHERWISE = ". --header ROW names another"
_FENCE = re.compile(r"```[\w-]*\s*")


class Layout(NamedTuple):
    """What the user says of a file. `header` is the number of its row, and with `keep_rows` none is a remark."""

    sheet: str | None = None
    header: int | None = None
    delimiter: str | None = None
    keep_rows: bool = False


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

    def __init__(self, stream: Text, name: str, layout: Layout) -> None:
        self.name = name
        self._delimiter = layout.delimiter
        self._lines_above = 0 if layout.header is None else layout.header - 1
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

    def _text_lines(self) -> Iterator[str]:
        """Each of several files that were joined may start with a byte order mark."""
        return (line.lstrip("\ufeff") for line in self._lines)

    def _likeliest_delimiter(self, head: list[str]) -> str:
        best, *others = delimiters_of(head)
        if others:
            warn(
                f"{self.name}: the cells are split at {quoted(best)}, but {quoted(others[0])} fits just as well. "
                "--delimiter says which it is"
            )
        return best

    def rows(self) -> Iterator[NumberedRow]:
        if self.is_from_netica:
            _refuse_delimiter(self.name, self._delimiter)
            return self._netica_rows()
        with self._lines.looking_ahead():
            head = list(islice(self._text_lines(), self._lines_above + HEAD_ROWS))
        delimiter = self._delimiter or self._likeliest_delimiter(head[self._lines_above :])
        rows = Rows(self._text_lines(), delimiter, self.name)
        # A table that was copied from Markdown has a fence around it. In a single column, a cell may look like one.
        may_have_a_fence = delimiter != NO_DELIMITER or any(map(_FENCE.fullmatch, head[:1]))
        return ((number, cells) for number, line, cells in rows if not (may_have_a_fence and _FENCE.fullmatch(line)))


def _is_blank(cells: Sequence[str]) -> bool:
    return not any(map(str.strip, cells))


class _Start(NamedTuple):
    """The titles, the rows after them, and whether a row that equals the titles is no case.

    `rival` is the number of a later row that may be the header instead.
    """

    titles: list[str]
    rows: Iterator[NumberedRow]
    skips_repeats: bool = False
    rival: int | None = None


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
    start = _Start(titles, chain(first_rows[position + 1 :], rows), head.is_like_no_case(position))
    if header is not None:
        return start
    if head.may_be_a_case(position):
        warn(
            f"{grid.where(number)}: this is taken as the header, but it looks much like a case. If it is one, put a "
            f"row of titles above it, and if not, pass --header {number}"
        )
    rival = head.rival_of(position)
    return start if rival is None else start._replace(rival=first_rows[rival][0])


def _refuse_header(name: str, header: int | None) -> None:
    if header is not None:
        raise UsageError(f"{name} keeps its titles apart from its rows: leave out --header")


def _refuse_delimiter(name: str, delimiter: str | None) -> None:
    if delimiter is not None:
        raise UsageError(f"{name} is not a CSV file: leave out --delimiter")


def _cases(grid: Grid, start: _Start, keep_rows: bool) -> Iterator[NumberedRow]:
    """The rows that are cases, each as long as the header."""
    width, blank, repeats = len(start.titles), 0, []
    titles = [title.strip() for title in start.titles]
    may_repeat = grid.titles is None and not keep_rows
    for number, cells in start.rows:
        # The first cell settles nearly every row, and is quick to look at.
        is_a_repeat = may_repeat and cells[0].strip() == titles[0] and [*map(str.strip, cells)] == titles
        if is_a_repeat:
            repeats.append(str(number))
        if grid.titles is None and _is_blank(cells):
            blank += len(cells) > 1 or width == 1
        elif is_a_repeat and start.skips_repeats:
            continue
        elif len(cells) == width:
            yield number, cells
        elif _is_blank(cells[width:]):
            yield number, cells[:width] + [""] * (width - len(cells))
        else:
            raise Error(f"{grid.where(number)}: this row has {counted(len(cells), 'cell')}, but the header has {width}")
    if blank:
        warn(f"{grid.name}: skipped {counted(blank, 'blank row')}")
    if repeats:
        rows = f"{counted(len(repeats), 'row')} with the header again: {listing(repeats)}"
        if start.skips_repeats:
            warn(f"{grid.name}: skipped {rows}. --keep-rows keeps every row")
        else:
            warn(f"{grid.name}: the cases include {rows}. Remove any that is no case, or else pass --keep-rows")


def _title(text: str) -> str:
    return nfc(from_text(text.strip()))


def _from_grid(grid: Grid, layout: Layout) -> Table:
    start = _start(grid, layout.header)
    titles = start.titles
    for doubt in grid.doubts():
        warn(doubt)
    cases, growing = _cases(grid, start, layout.keep_rows), [GrowingColumn() for _ in titles]
    lines: list[int] = []
    while block := list(islice(cases, 1 + _CELLS_AT_ONCE // max(1, len(titles)))):
        lines += (number for number, _ in block)
        # In one flat list a column is a slice, which costs no loop in Python.
        cells = list(chain.from_iterable(cells for _, cells in block))
        for position, column in enumerate(growing):
            column.add(Distinct(*numbered(cells[position :: len(titles)])))
    columns = [column.finished(_title(titles[at]), grid.categories(at)) for at, column in enumerate(growing)]
    table = Table(grid.name, columns, np.array(lines, np.intp), grid.where)
    if grid.titles is not None or layout.keep_rows or not lines:
        return table
    table = _without_remarks(table, is_header_known=layout.header is not None)
    if start.rival is not None and start.rival in table.lines:
        warn(
            f"{grid.where(start.rival)}: this row is taken as a case, but it looks like a header. If it is, pass "
            f"--header {start.rival}, and if not, --keep-rows"
        )
    return table


def _without_remarks(table: Table, is_header_known: bool) -> Table:
    remarks = remarks_among(table.columns, table.lines)
    for row, what in sorted(remarks.items()):
        hint = "--keep-rows keeps every row"
        if what == HEADING and not is_header_known:
            hint = f"If it is the header, give its number with --header. {hint}"
        warn(f"{table.where(int(table.lines[row]))}: this row seems to hold {what}, and is left out. {hint}")
    return table.part(np.delete(np.arange(len(table.lines)), list(remarks))) if remarks else table


def _has_a_table(grid: Grid) -> bool:
    """A sheet of notes has one column."""
    return sum(sum(map(bool, cells)) > 1 for _, cells in islice(grid.rows(), HEAD_ROWS)) > 1


def _from_file(path: FilePath, layout: Layout) -> Table:
    name = display_name(path)
    with peekable(path) as raw, grids_in(raw, name, layout.sheet) as grids:
        if grids:
            _refuse_delimiter(name, layout.delimiter)
            chosen = the_grid(grids, name, _has_a_table)
            if len(grids) > 1:
                warn(f"{name}: only the sheet {quoted(chosen.sheet)} is read. --sheet names another")
            return _from_grid(chosen, layout)
        with text_of(raw, name) as stream:
            grid = _TextGrid(stream, name, layout)
            return _from_grid(grid, layout)._replace(is_from_netica=grid.is_from_netica)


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


def read_table(data: object, layout: Layout) -> Table:
    """From a path, a data frame, or a list of mappings."""
    progress.begin("reading the data")
    with paused_collector():
        if isinstance(data, Table):
            table = data
        elif isinstance(data, (str, os.PathLike)):
            table = _from_file(data, layout)
        else:
            refuse_sheet("the data", layout.sheet)
            _refuse_header("the data", layout.header)
            _refuse_delimiter("the data", layout.delimiter)
            table = _from_memory(data)
    if not len(table.lines):
        raise Error(f"{table.name} has no rows to work with")
    has_ids = any(column.title.casefold() == ID_TITLE for column in table.columns)
    return table._replace(is_from_netica=table.is_from_netica or has_ids)
