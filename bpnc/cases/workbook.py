"""The sheets of a workbook, which calamine reads: .xlsx, .xlsm, .xlsb, .xls and .ods."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, BinaryIO
from xml.etree import ElementTree

import python_calamine as calamine

from bpnc.base.names import counted, listing, match, quoted, suggestion
from bpnc.base.scale import spell_number
from bpnc.cases.grid import Grid, NumberedRow
from bpnc.cases.libraries import explained
from bpnc.errors import Error, UsageError

_UNREADABLE = "cannot be read as an Excel workbook"
_BLOCK = 2**22  # bytes
_END_OF_A_ROW = re.compile(rb".*</(?:\w+:)?row>", re.DOTALL)
_WITHOUT_A_VALUE = re.compile(
    rb"""<(?:\w+:)?c\ (?=[^>]*?\br="(\w+)")(?:
        [^>]*?\bt="e"                                           # an error, such as #DIV/0!
      | (?![^>]*?\bt="str")[^>]*+><(?:\w+:)?f\b[^>]*+>(?:[^<]*+</(?:\w+:)?f>)?   # a formula with no result
        (?:<(?:\w+:)?v\ ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>
    )""",
    re.VERBOSE,
)


def _text(value: object) -> str:
    """A sheet keeps every number as a float, and shows a whole one with no point."""
    return spell_number(value) if isinstance(value, float) else str(value)


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    """The file within an .xlsx that holds a sheet."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    [link] = (value for own in sheets if own.get("name") == sheet for key, value in own.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    [target] = (own.attrib["Target"] for own in links if own.get("Id") == link)
    return posixpath.join("/xl", target).lstrip("/")


def _cells_without_a_value(stream: BinaryIO, sheet: str) -> list[str]:
    """The library gives these as empty cells, and only the file itself shows that they are not."""
    places: list[bytes] = []
    # The other formats have no such parts, and are taken as they are read.
    with suppress(zipfile.BadZipFile, KeyError, ValueError, ElementTree.ParseError), zipfile.ZipFile(stream) as archive:
        part, text = archive.open(_part_of(archive, sheet)), b""
        while block := part.read(_BLOCK):
            text += block
            if whole_rows := _END_OF_A_ROW.match(text):
                if b't="e"' in text or b"f>" in text:
                    places += _WITHOUT_A_VALUE.findall(whole_rows[0])
                text = text[whole_rows.end() :]
    return [place.decode() for place in places]


class Sheet(Grid):
    def __init__(self, stream: BinaryIO, book: calamine.CalamineWorkbook, file: str, sheet: str) -> None:
        self._stream, self._book = stream, book
        self.sheet = sheet
        self.name = f"{file}[{sheet}]" if len(book.sheet_names) > 1 else file

    @cached_property
    def _values(self) -> tuple[int, list[list[Any]]]:
        """The number of the first row that has anything, and the rows from there on."""
        with explained(f"{self.name} {_UNREADABLE}"):
            sheet = self._book.get_sheet_by_name(self.sheet)
            top, left = sheet.start or (0, 0)
            rows = sheet.to_python()
            merged = sheet.merged_cell_ranges or ()
        # A cell that is merged with those below it stands for each of their rows.
        for (first, column), (last, _) in merged:
            if first >= top and (stretch := rows[first - top : last - top + 1]) and 0 <= column - left < len(rows[0]):
                for row in stretch:
                    row[column - left] = stretch[0][column - left]
        return top + 1, rows

    def rows(self) -> Iterator[NumberedRow]:
        first, rows = self._values
        return ((number, [*map(_text, row)]) for number, row in enumerate(rows, first))

    def doubts(self) -> Iterator[str]:
        if places := _cells_without_a_value(self._stream, self.sheet):
            yield (
                f"{self.name}: an error, or a formula that was never worked out, counts as missing in "
                f"{counted(len(places), 'cell')}: {listing(places, 5)}"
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
