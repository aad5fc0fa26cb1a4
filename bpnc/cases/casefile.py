"""Files of cases: CSV as spreadsheets and other programs save it, and Netica's .cas."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice, repeat
from typing import TypeVar

from bpnc.base.files import extension
from bpnc.base.names import quoted
from bpnc.base.spelling import Spellings
from bpnc.base.streams import Text
from bpnc.cases import netica
from bpnc.cases.codes import UNKNOWN, Codes
from bpnc.cases.csvtext import Row, Rows
from bpnc.cases.filereader import FileReader
from bpnc.cases.header import HEADER_LINES, find_header
from bpnc.cases.lines import Lines
from bpnc.cases.notation import NeticaNotation, Notation
from bpnc.cases.plain import PlainReader, PlainRows
from bpnc.cases.reader import ROWS_ON_TRIAL, Block
from bpnc.cases.titles import no_variables
from bpnc.errors import Error, printable

T = TypeVar("T")

_DELIMITERS = ",;\t|"
_CHARACTERS_IN_A_BLOCK = 2**24
_PATIENCE = 0.05  # seconds for which the lines after a header are awaited, to learn more about it from them
_FEWEST_PLAIN_LINES = 64  # that are worth reading at once


class CaseFile(FileReader):
    """A stream of cases under a header. `spellings` finds the states of each variable."""

    def __init__(
        self,
        stream: Text,
        name: str,
        states: Mapping[str, tuple[str, ...]],
        spellings: Callable[[str], Spellings],
        keep_blank_rows: bool = False,
    ) -> None:
        self.name = name
        self._keep_blank_rows = keep_blank_rows
        self._delimiter = ","
        self._lines = Lines(stream)
        self.is_live = self._lines.is_live
        self._netica: netica.NeticaRows | None = None
        self._trial: list[Row] | None = None
        self._plain: PlainReader | None = None
        self._misplaced = {}

        self._has_mark = netica.has_mark(self._lines)
        self._is_netica = self._has_mark or extension(name) == "cas"
        self._names_first = True
        variables = Spellings(states)
        read_header = self._netica_header if self._is_netica else self._csv_header
        titles = read_header(variables, spellings)
        super().__init__(name, titles, variables, spellings)
        if not self.columns:
            raise Error(no_variables(name, titles, variables))

    def _fill(self, head: list[T], source: Iterator[T], position: int, waits: bool) -> bool:
        """Take from a `source` until `head` has an item at a position, and say whether it has.

        The sender of a live stream may await our header before it sends a row. So unless this `waits`, it soon stops.
        """
        deadline = time.monotonic() + _PATIENCE
        while len(head) <= position and (waits or self._lines.is_ready(max(0, deadline - time.monotonic()))):
            item = next(source, None)
            if item is None:
                break
            head.append(item)
        return position < len(head)

    def _csv_header(self, variables: Spellings, spellings: Callable[[str], Spellings]) -> list[str]:
        """Read up to the first row of data, and give the titles."""
        head: list[str] = []

        def split(line: int, delimiter: str) -> list[str]:
            try:
                _, _, cells = next(iter(Rows(iter(head[line:]), delimiter, self.name)))
            except Error:  # an open quote is reported once the header is known
                return head[line].replace('"', "").split(delimiter)
            return cells

        with self._lines.looking_ahead():
            has_line = partial(self._fill, head, iter(self._lines))
            has_line(HEADER_LINES - 1, False)
            skipped, self._delimiter, _ = find_header(self.name, has_line, _DELIMITERS, split, variables, spellings)
        self._lines.skip(skipped)
        _, _, titles = next(self._rows())
        # Some programs end every line in a delimiter, which starts no column.
        ends = (line.rstrip("\r\n").endswith(self._delimiter) for line in head[skipped:] if line.strip())
        if not titles[-1] and all(ends):
            titles.pop()
        return titles

    def _netica_header(self, variables: Spellings, spellings: Callable[[str], Spellings]) -> list[str]:
        """Read up to the first row of data, and give the titles."""
        head: list[netica.Line] = []

        def filled_lines() -> Iterator[netica.Line]:
            return (line for line in netica.without_comments(iter(self._lines), self.name) if line.text)

        def split(line: int, _: str) -> list[str]:
            return netica.cells_of(head[line].text)

        with self._lines.looking_ahead():
            has_line = partial(self._fill, head, filled_lines())
            skipped = find_header(self.name, has_line, [self._delimiter], split, variables, spellings).line
        *_, (_, header) = islice(filled_lines(), skipped + 1)
        self._netica = netica.NeticaRows(header)
        self._misplaced = self._netica.faults
        self._names_first = not self._has_mark and netica.could_be_csv(header)
        return netica.cells_of(header)

    def _rows(self) -> Iterator[Row]:
        """The rows from here on. It takes no line before it needs it, so it can be dropped after any row."""
        lines, taken = iter(self._lines), self._lines.number
        if self._netica is not None:
            return self._netica.split(netica.without_comments(lines, self.name, taken))
        return iter(Rows(lines, self._delimiter, self.name, taken))

    def _notation(self, variable: str, states: Spellings) -> Notation:
        if self._is_netica:
            return NeticaNotation(states, f"{self.name}, column {quoted(variable)}", names_first=self._names_first)
        return Notation(states)

    def _is_from_netica(self) -> bool:
        return self._is_netica or super()._is_from_netica()

    def _starts_with_findings(self, column: int, codes: Codes) -> bool:
        if self._trial is None:
            self._trial = []
            with self._lines.looking_ahead():
                self._fill(self._trial, self._rows(), ROWS_ON_TRIAL - 1, waits=False)
        return all(codes[cells[column]] != UNKNOWN for _, _, cells in self._trial if column < len(cells))

    def where(self, line: int) -> str:
        return f"{printable(self.name)}:{line}"

    def _is_a_case(self, line: str, cells: list[str]) -> bool:
        """Whether a row that starts with a line of mere punctuation is a case. It is not if it is blank."""
        if line.strip() == "```" and len(self.header) > 1:  # the end of a table that was copied from Markdown
            return False
        if any(cell.strip(" ") for cell in cells):
            return True
        if len(cells) == 1 and '"' in line:  # which is how pandas writes a missing value in a single column
            return True
        if len(cells) == 1 and (len(self.header) > 1 or self._is_netica):  # an empty line, which is no row at all
            return False
        if self._keep_blank_rows:
            return True
        if len(cells) > 1 and any("" in codes.states.exact for codes in self.codes.values()):
            return True
        self.blank_rows += 1
        return False

    def _punctuation(self) -> str:
        """The characters of which a blank row can be made."""
        return f' \r\n"`{self._delimiter}'

    def _next_rows(self, size: int) -> tuple[list[int], list[list[str]]]:
        """The line numbers and the cells of at most `size` cases."""
        numbers, rows, characters = [], [], 0
        punctuation = self._punctuation()
        for number, line, cells in self._rows():
            # The line alone settles nearly every row, and is quicker to look at than the cells.
            if line.lstrip(punctuation) or self._is_a_case(line, cells):
                numbers.append(number)
                rows.append(cells)
                # A row with quotes may go on in further lines.
                characters += sum(map(len, cells)) if '"' in line else len(line)
            if len(rows) == size or characters > _CHARACTERS_IN_A_BLOCK:
                break
            if self.is_live and rows and not self._lines.is_ready():
                break
        return numbers, rows

    def _plain_text(self, lines: list[str]) -> str | None:
        """Some lines, each ending in a line feed. None if they have a quote, or are too long for a block."""
        text = "".join(lines)
        if "\r" in text:
            text = text.replace("\r\n", "\n")
        if '"' in text or "\r" in text or len(text) > _CHARACTERS_IN_A_BLOCK:
            return None
        return text if text.endswith("\n") else text + "\n"

    def _plain_block(self, first: int, size: int) -> Block | None:
        """The next block, if it can be read all at once: every line is a case, with no fault and nothing to tidy."""
        columns = list(self.codes.values())
        if self._is_netica or not columns or not all(codes.tidy for codes in columns):
            return None
        lines = self._lines.peek(size, _CHARACTERS_IN_A_BLOCK)
        if len(lines) < _FEWEST_PLAIN_LINES:
            return None
        if self._plain is None:
            self._plain = PlainReader(self._delimiter, len(self.header), list(self.columns.values()), columns)
        text = self._plain_text(lines) if self._plain.is_worthwhile else None
        if text is None:
            return None
        rows = PlainRows(text[:-1].split("\n"), self._delimiter)
        if not all(map(str.lstrip, rows.lines, repeat(self._punctuation()))):
            return None
        table = self._plain.codes(text, len(lines))
        if table is None or (table == UNKNOWN).any() or not all(codes.tidy for codes in columns):
            return None
        faults: dict[int, str] = {}
        weights = None if self.weight is None else self.weights([row[self.weight] for row in rows], faults)
        numbers = list(range(self._lines.number + 1, self._lines.number + 1 + len(lines)))
        self._lines.skip(len(lines))
        return Block(first, numbers, rows, self.cases(table), faults, weights)

    def blocks(self, size: int) -> Iterator[Block]:
        """From a live stream, a block also ends where the sender pauses."""
        first = 1
        while True:
            block = self._plain_block(first, size)
            if block is None:
                numbers, rows = self._next_rows(size)
                if not rows:
                    return
                block = self._block(first, numbers, rows)
            yield block
            first += len(block.cells)

    def forget_findings(self) -> bool:
        if has_forgotten := super().forget_findings():
            self._plain = None
        return has_forgotten
