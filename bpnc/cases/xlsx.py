"""The cells of an .xlsx that have no real value. The library gives them as empty or 0, so we look in the file."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import BinaryIO
from xml.etree import ElementTree

_BLOCK = 2**22  # bytes
_UP_TO_THE_LAST_ROW = re.compile(rb".*</(?:\w+:)?row>", re.DOTALL)
_FORMULA_OR_ERROR = re.compile(
    rb"""<(?:\w+:)?c(?P<attributes>\ [^>]*+)>
         (?:<(?:\w+:)?f\b[^>]*+>(?:[^<]*+</(?:\w+:)?f>)?|(?=<(?:\w+:)?v>\#))
         (?:<(?:\w+:)?v>(?P<result>[^<]*+))?""",
    re.VERBOSE,
)
_PLACE = re.compile(rb'\br="([A-Z]+[0-9]+)"')


def _part_of(archive: zipfile.ZipFile, book: ElementTree.Element, sheet: str) -> str:
    """The file within the archive that holds a sheet."""
    [entry] = (entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    [link] = (value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    [target] = (other.attrib["Target"] for other in links if other.get("Id") == link)
    return posixpath.join("/xl", target).lstrip("/")


def _formulas_and_errors(archive: zipfile.ZipFile, part: str) -> Iterator[re.Match[bytes]]:
    with archive.open(part) as stream:
        text = b""
        while block := stream.read(_BLOCK):
            text += block
            if whole_rows := _UP_TO_THE_LAST_ROW.match(text):
                if b't="e"' in text or b"f>" in text:
                    yield from _FORMULA_OR_ERROR.finditer(whole_rows[0])
                text = text[whole_rows.end() :]


def _without_a_value(archive: zipfile.ZipFile, sheet: str) -> list[str]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    # A program that cannot work formulas out may save 0 for each, and ask for them all to be worked out on opening.
    are_zeros_made_up = book.find(".//{*}calcPr[@fullCalcOnLoad='1']") is not None
    doubtful: list[tuple[str, bool]] = []
    for cell in _formulas_and_errors(archive, _part_of(archive, book, sheet)):
        attributes, result = cell["attributes"], cell["result"]
        has_none = b't="e"' in attributes or not (result or b't="str"' in attributes)
        if not has_none and result != b"0":
            are_zeros_made_up = False
        elif place := _PLACE.search(attributes):
            doubtful.append((place[1].decode(), has_none))
    return [place for place, has_none in doubtful if has_none or are_zeros_made_up]


def cells_without_a_value(stream: BinaryIO, sheet: str) -> list[str]:
    """The places, such as B3, of errors and of formulas that were never worked out. For another format, none."""
    try:
        with zipfile.ZipFile(stream) as archive:
            return _without_a_value(archive, sheet)
    except (zipfile.BadZipFile, KeyError, ValueError, ElementTree.ParseError):
        return []


def row_and_column(place: str) -> tuple[int, int]:
    """Both from 0.

    >>> row_and_column("A1"), row_and_column("AB12")
    ((0, 0), (11, 27))
    """
    letters, column = place.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(place[len(letters) :]) - 1, column - 1
