"""The cells of an .xlsx that have no real value. The library gives them as empty or 0, so we look in the file."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple
from xml.etree import ElementTree

_BLOCK = 2**22  # bytes
_UP_TO_THE_LAST_ROW = re.compile(rb".*</(?:\w+:)?row>", re.DOTALL)
_FORMULA_ERROR_OR_ZERO = re.compile(
    rb"""<(?:\w+:)?c(?P<attributes>\ [^>]*+)>
         (?:<(?:\w+:)?f\b(?P<formula>[^>]*+)>(?:[^<]*+</(?:\w+:)?f>)?|(?=<(?:\w+:)?v>(?:\#|0<)))
         (?:<(?:\w+:)?v>(?P<result>[^<]*+))?""",
    re.VERBOSE,
)
_PLACE = re.compile(rb'\br="([A-Z]+[0-9]+)"')
_LAST_PLACE = re.compile(rb'\bref="[A-Z]+[0-9]+:([A-Z]{1,3}[0-9]+)"')


class OddCells(NamedTuple):
    """The places, such as B3, of the cells with no value, and of the zeros that may only stand in for one."""

    without_a_value: list[str]
    doubtful_zeros: list[str]


def _part_of(archive: zipfile.ZipFile, book: ElementTree.Element, sheet: str) -> str:
    """The file within the archive that holds a sheet."""
    [entry] = (entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    [link] = (value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    [target] = (other.attrib["Target"] for other in links if other.get("Id") == link)
    return posixpath.join("/xl", target).lstrip("/")


def _blocks_of_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as stream:
        text = b""
        while block := stream.read(_BLOCK):
            text += block
            if whole_rows := _UP_TO_THE_LAST_ROW.match(text):
                yield whole_rows[0]
                text = text[whole_rows.end() :]


def _formulas_and_errors(blocks: Iterator[bytes]) -> Iterator[tuple[str, bytes | None]]:
    """The place of each, and its saved result if it has one."""
    # An array formula stands only in its first cell, and its other cells look like plain numbers.
    last_row_of_array: dict[int, int] = {}  # by column
    for block in blocks:
        if not (last_row_of_array or b't="e"' in block or b"f>" in block):
            continue
        for cell in _FORMULA_ERROR_OR_ZERO.finditer(block):
            attributes, formula, result = cell["attributes"], cell["formula"], cell["result"]
            if not (reference := _PLACE.search(attributes)):
                continue
            place = reference[1].decode()
            row, column = row_and_column(place)
            if formula and b't="array"' in formula and (last_place := _LAST_PLACE.search(formula)):
                last_row, last_column = row_and_column(last_place[1].decode())
                last_row_of_array.update(dict.fromkeys(range(column, last_column + 1), last_row))
            if b't="e"' in attributes or not (result or b't="str"' in attributes):
                yield place, None
            elif formula is not None or row <= last_row_of_array.get(column, -1):
                yield place, result or b""


def _was_saved_without_calculating(book: ElementTree.Element) -> bool:
    """A program that cannot work formulas out saves 0 for each, and leaves them to whoever opens the file."""
    signs = "[@fullCalcOnLoad='1']", "[@calcMode='manual'][@calcOnSave='0']"
    return any(book.find(".//{*}calcPr" + sign) is not None for sign in signs)


def _letters(place: str) -> str:
    return place.rstrip("0123456789")


def _odd_cells(archive: zipfile.ZipFile, sheet: str) -> OddCells:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    may_make_up_zeros = _was_saved_without_calculating(book)
    suspects: list[tuple[str, bytes | None]] = []
    columns_with_results = set()
    for place, result in _formulas_and_errors(_blocks_of_rows(archive, _part_of(archive, book, sheet))):
        if result is None or (result == b"0" and may_make_up_zeros):
            suspects.append((place, result))
        else:
            columns_with_results.add(_letters(place))
    odd = OddCells([], [])
    for place, result in suspects:
        # Such a program can also be handed the results, and then a zero among them may be real.
        if result is not None and _letters(place) in columns_with_results:
            odd.doubtful_zeros.append(place)
        else:
            odd.without_a_value.append(place)
    return odd


def odd_cells(stream: BinaryIO, sheet: str) -> OddCells:
    """Errors, and formulas that may never have been worked out. For another format, none."""
    try:
        with zipfile.ZipFile(stream) as archive:
            return _odd_cells(archive, sheet)
    except (zipfile.BadZipFile, KeyError, ValueError, ElementTree.ParseError):
        return OddCells([], [])


def row_and_column(place: str) -> tuple[int, int]:
    """Both from 0.

    >>> row_and_column("A1"), row_and_column("AB12")
    ((0, 0), (11, 27))
    """
    letters, column = _letters(place), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(place[len(letters) :]) - 1, column - 1
