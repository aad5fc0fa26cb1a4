"""Text of any length, as it is read from a file or as it arrives through a pipe."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from bpnc.base.files import GZIP, MARKS, FilePath, doubt_windows, marked_encoding, opened
from bpnc.errors import Error

_HEAD = 2**16


class Text(Protocol):
    def read(self, size: int, /) -> str:
        """Some more text, or nothing at the end."""


def _decoding(head: bytes, name: str) -> tuple[str, str]:
    """The encoding of a stream that starts so, and what to do with bytes that do not fit it."""
    if encoding := marked_encoding(head[:400]):
        return encoding, "strict"
    doubt_windows(head[: head.rfind(b"\n") + 1], name)
    return "utf-8", "bpnc-windows"


class Arriving:
    """Text from a pipe or a terminal. A read gives what has arrived, and waits only if that is nothing."""

    def __init__(self, raw: io.BufferedReader, name: str) -> None:
        self._raw = raw
        encoding, errors = _decoding(raw.peek(), name)
        self._decoder = codecs.getincrementaldecoder(encoding)(errors)
        self._has_peeked = True

    def read(self, size: int, /) -> str:
        self._has_peeked = False
        while True:
            data = self._raw.read1(size)
            text = self._decoder.decode(data, final=not data)
            if text or not data:  # or else only a part of a character has come
                return text

    def has_more(self, seconds: float) -> bool:
        """Whether more text, or the end, arrives within some time."""
        import select

        try:
            return self._has_peeked or bool(select.select([self._raw], [], [], seconds)[0])
        except (OSError, ValueError):  # Windows cannot tell
            return False


def _is_arriving(raw: io.BufferedReader) -> bool:
    """Whether a stream is no file, and its first bytes show that it is plain text."""
    try:
        if stat.S_ISREG(os.fstat(raw.fileno()).st_mode):
            return False
    except OSError:
        return False
    head = raw.peek()
    is_unfinished_mark = any(mark.startswith(head) for mark in (GZIP, *(mark for mark, _ in MARKS)))
    return not is_unfinished_mark and not head.startswith(GZIP)


@contextmanager
def peekable(path: FilePath) -> Iterator[io.BufferedReader]:
    """A file whose first bytes can be looked at before it is read."""
    with opened(path) as raw:
        yield raw if isinstance(raw, io.BufferedReader) else io.BufferedReader(raw)  # type: ignore[arg-type]


@contextmanager
def text_of(raw: io.BufferedReader, name: str, as_it_arrives: bool = False) -> Iterator[Text]:
    """The text of a stream, gzipped or not."""
    try:
        if as_it_arrives and _is_arriving(raw):
            yield Arriving(raw, name)
            return
        buffered = io.BufferedReader(raw, _HEAD)
        stream = gzip.GzipFile(fileobj=buffered) if buffered.peek(2).startswith(GZIP) else buffered
        yield io.TextIOWrapper(stream, *_decoding(stream.peek(_HEAD), name), newline="")
    except (UnicodeDecodeError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise Error(f"{name} is damaged: {error}") from None
