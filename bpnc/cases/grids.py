"""Files that are no text, and hold their cells in a grid: Parquet, and the sheets of a workbook."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import BinaryIO

from bpnc.base.names import listing
from bpnc.cases.grid import Grid
from bpnc.errors import Error, UsageError

_PARQUET = b"PAR1\x15"  # the first field after the format's own mark tells it from a CSV file with such a title
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def refuse_sheet(name: str, sheet: str | None) -> None:
    if sheet is not None:
        raise UsageError(f"{name} is not a workbook, so it has no sheets to choose from: leave out --sheet")


def _require(module: str, name: str, what: str, extra: str) -> None:
    try:
        import_module(module)
    except ImportError:
        raise UsageError(
            f"{name} is {what}, and to read that needs the extra `{extra}`\n"
            f"  help: install bpnc with it, as in pip install '.[{extra}]'"
        ) from None


def _seekable(raw: io.BufferedReader, stack: ExitStack) -> BinaryIO:
    """Both formats have their contents listed at the end, so a pipe is first copied to a file."""
    if raw.seekable():
        return raw
    from shutil import copyfileobj
    from tempfile import TemporaryFile

    copy = stack.enter_context(TemporaryFile())  # noqa: SIM115
    copyfileobj(raw, copy)
    copy.seek(0)
    return copy


@contextmanager
def grids_in(raw: io.BufferedReader, name: str, sheet: str | None) -> Iterator[list[Grid]]:
    """The grids that may be meant, or none for a file of text. The content decides that, and not the name."""
    head = raw.peek()
    if not head.startswith(_WORKBOOKS):
        refuse_sheet(name, sheet)
    with ExitStack() as stack:
        if head.startswith(_PARQUET):
            _require("pyarrow.parquet", name, "a Parquet file", "parquet")
            from bpnc.cases.parquet import ParquetGrid

            yield [ParquetGrid(_seekable(raw, stack), name)]
        elif head.startswith(_WORKBOOKS):
            _require("python_calamine", name, "an Excel workbook", "excel")
            from bpnc.cases.workbook import sheets_of

            yield sheets_of(_seekable(raw, stack), name, sheet)
        else:
            yield []


def the_grid(grids: Sequence[Grid], name: str, holds_the_data: Callable[[Grid], bool]) -> Grid:
    """The one that holds the data, as notes and the like do not. If none does, the first, whose reader says why."""
    if len(grids) == 1:
        return grids[0]
    fitting = [grid for grid in grids if holds_the_data(grid)]
    if len(fitting) > 1:
        sheets = listing((grid.sheet for grid in fitting), 20)
        raise Error(f"{name} has data in several sheets: {sheets}\n  help: choose one with --sheet")
    return fitting[0] if fitting else grids[0]
