"""The lines of a Netica case file as cells. It has comments, and commas or white space between its cells."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from bpnc.base import limits
from bpnc.cases.csvtext import Row, too_long
from bpnc.cases.lines import Lines
from bpnc.errors import Error

_MARK = re.compile(r"\s*// *~->\[CASE")
_LINES_BEFORE_THE_MARK = 3

_QUOTED = r'"(?>(?:[^"]++|"")*)"'
_SET = r"~?\{[^{}]*+\}"
_INTERVAL = r"[\[(][^\[\](),]*+,[^\[\](),]*+[\])](?![^\s,/])"
_WORD = r"(?>(?:[^\s,/]++|/(?![/*]))+)"
_TOKEN = re.compile(rf"//.*|/\*|[\t,]|{_QUOTED}|{_SET}|{_INTERVAL}|{_WORD}")
_NEEDS_TOKENS = re.compile(r'[/,"{\[(]')


class Line(NamedTuple):
    """A row of the file: the number of the line that it starts on, and its text without comments."""

    number: int
    text: str


def has_mark(lines: Lines) -> bool:
    """Whether a file starts as Netica starts its case files."""
    with lines.looking_ahead():
        first = next((line for line in islice(lines, _LINES_BEFORE_THE_MARK) if line.strip()), "")
    return bool(_MARK.match(first))


def without_comments(lines: Iterator[str], name: str, skipped: int = 0) -> Iterator[Line]:
    """The rows, of which some may be empty. A comment counts as a space, even if it spans lines."""
    numbered = _numbered(lines, name, skipped)
    for first, text in numbered:
        if "/" in text:
            first, text = _drop_comments(Line(first, text), numbered, name)
        yield Line(first, text.rstrip("\r\n") if text.strip() else "")


def _numbered(lines: Iterator[str], name: str, skipped: int) -> Iterator[Line]:
    for number, text in enumerate(lines, skipped + 1):
        if len(text) > limits.ROW_CHARACTERS:
            raise too_long(name, number)
        yield Line(number, text)


def _drop_comments(line: Line, rest: Iterator[Line], name: str) -> Line:
    """One row, which takes further lines from `rest` while a comment is open."""
    number, text = line
    kept: list[str] = []
    first, start, at, length = None, 0, 0, 0
    while (token := _TOKEN.search(text, at)) and not token[0].startswith("//"):
        at = token.end()
        if token[0] != "/*":
            if first is None and token[0] != "\t":
                first = number
            continue
        kept.append(text[start : token.start()])
        length += token.start() - start + 1
        if length > limits.ROW_CHARACTERS:
            raise too_long(name, line.number)
        opened = number
        while (end := text.find("*/", at)) < 0:
            following = next(rest, None)
            if following is None:
                raise Error(f"{name}:{opened}: a comment is opened and never closed")
            (number, text), at = following, 0
        start = at = end + len("*/")
    kept.append(text[start : token.start() if token else len(text)])
    return Line(first or line.number, " ".join(kept))


def _cells_and_stops(text: str) -> tuple[list[str], list[int]]:
    """The cells of a row, and the place that each would have if every tab ended a cell, as every comma does."""
    cells: list[str] = []
    stops: list[int] = []
    tabs, awaits_cell = 0, True

    def add(cell: str) -> None:
        if not stops:
            stops.append(tabs)
        elif awaits_cell:  # tabs beside a comma only line things up
            stops.append(stops[-1] + 1)
        else:
            stops.append(stops[-1] + max(tabs, 1))
        cells.append(cell)

    for token in _TOKEN.findall(text):
        if token == "\t":
            tabs += 1
            continue
        if token != ",":
            add(_unquoted(token))
        elif awaits_cell:
            add("")
        tabs, awaits_cell = 0, token == ","
    return cells, stops


def _unquoted(token: str) -> str:
    if token[0] == '"' and re.fullmatch(_QUOTED, token):
        return token[1:-1].replace('""', '"')
    return token


def cells_of(text: str) -> list[str]:
    return _cells_and_stops(text)[0] if _NEEDS_TOKENS.search(text) else text.split()


def could_be_csv(header: str) -> bool:
    """Whether a header has only commas between its titles, as in the files that bpnc writes."""
    return _TOKEN.findall(header).count(",") >= len(cells_of(header)) - 1


class NeticaRows:
    """Splits the rows under a header into cells. `faults` has the lines whose cells cannot be given columns."""

    def __init__(self, header: str) -> None:
        self._column_at = {stop: column for column, stop in enumerate(_cells_and_stops(header)[1])}
        self.faults: dict[int, str] = {}

    def split(self, lines: Iterator[Line]) -> Iterator[Row]:
        for number, text in lines:
            cells = cells_of(text) if text else [""]
            # Several tabs may only line the columns up. They stand for empty cells where the row is short of some.
            if len(cells) < len(self._column_at) and "\t" in text:
                cells = self._placed(number, text)
            yield number, text, cells

    def _placed(self, number: int, text: str) -> list[str]:
        cells, stops = _cells_and_stops(text)
        if not all(stop in self._column_at for stop in stops):
            self.faults[number] = "it lacks a cell, and its tabs do not show which: write * for a missing value"
            return cells
        placed = [""] * len(self._column_at)
        for cell, stop in zip(cells, stops):
            placed[self._column_at[stop]] = cell
        return placed
