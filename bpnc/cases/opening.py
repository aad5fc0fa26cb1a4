"""Which reader serves some data."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from bpnc.base.files import FilePath, display_name, size_of
from bpnc.base.streams import peekable, text_of
from bpnc.cases.casefile import CaseFile
from bpnc.cases.coded import Coded, CodedReader
from bpnc.cases.filereader import FileReader
from bpnc.cases.frames import Columns
from bpnc.cases.grids import grids_in, refuse_sheet
from bpnc.cases.reader import CaseReader
from bpnc.engine.vocabulary import Vocabulary


class OpenFile(NamedTuple):
    """A reader, and for a file of text its `size` in bytes and a way to tell how many have been `read`."""

    reader: FileReader
    size: int = 0
    read: Callable[[], int] = int


@contextmanager
def opened_file(
    path: FilePath,
    vocabulary: Vocabulary,
    sheet: str | None,
    *,
    keep_blank_rows: bool = False,
    as_it_arrives: bool = False,
) -> Iterator[OpenFile]:
    name, states, spellings = display_name(path), vocabulary.states, vocabulary.spellings
    with peekable(path) as raw, grids_in(raw, name, sheet) as grids:
        if grids:
            from bpnc.cases.gridfile import reader_of

            yield OpenFile(reader_of(grids, name, vocabulary, keep_blank_rows))
            return
        with text_of(raw, name, as_it_arrives) as stream:
            yield OpenFile(CaseFile(stream, name, states, spellings, keep_blank_rows), size_of(path), raw.tell)


@contextmanager
def opened(data: object, vocabulary: Vocabulary, sheet: str | None) -> Iterator[tuple[CaseReader, int]]:
    """The rows of a path, a data frame, or a list of mappings, with its length in bytes or in rows if that is known."""
    if isinstance(data, (str, os.PathLike)):
        with opened_file(data, vocabulary, sheet) as (reader, size, _):
            try:
                yield reader, size
            finally:
                reader.warn_of_blank_rows(option=False)
        return
    refuse_sheet("the data", sheet)
    if isinstance(data, Coded):
        yield CodedReader(data, vocabulary), data.codes.shape[1]
    else:
        columns = Columns(data, vocabulary.states, vocabulary.spellings)
        yield columns, columns.length
