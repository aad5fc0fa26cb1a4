"""Data to fit or score with: read once, with equal rows merged, and kept on disk once it is large."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

import numpy as np

from bpnc.base import progress
from bpnc.base.collector import paused_collector
from bpnc.base.names import counted
from bpnc.cases.frames import Columns
from bpnc.cases.opening import opened
from bpnc.cases.reader import Block, CaseReader
from bpnc.cases.remarks import labelled_totals
from bpnc.engine.cases import Cases, Uncertain, distinct_columns
from bpnc.engine.planner import Engine
from bpnc.engine.tuning import Tuning
from bpnc.errors import Error, warn
from bpnc.learning.badrows import BadRows
from bpnc.network import Floats, Ints

_MOST_FOLDS = 10**6


class Source(NamedTuple):
    """Some data, which is a path, a data frame or a list of mappings, and how to take its rows."""

    data: object
    weight: str | None
    """The column that says how many cases each row stands for."""
    skip_bad_rows: bool
    sheet: str | None = None


class Rows(NamedTuple):
    """Distinct rows. For each: its weight, how many rows of the data it is, the line of the first, and its fold."""

    cases: Cases
    weights: Floats
    repeats: Ints
    lines: Ints
    folds: Ints

    def part(self, chosen: slice | Ints) -> Rows:
        return Rows(
            self.cases.part(chosen), self.weights[chosen], self.repeats[chosen], self.lines[chosen], self.folds[chosen]
        )

    def pieces(self, size: int) -> Iterator[Rows]:
        return (self.part(slice(start, start + size)) for start in range(0, len(self.lines), size))


def _merged(parts: list[Rows]) -> Rows:
    """The rows of some parts, with those that are equal and in one fold made one."""
    codes = np.concatenate([part.cases.codes for part in parts], axis=1)
    weights = np.concatenate([part.weights for part in parts])
    repeats = np.concatenate([part.repeats for part in parts])
    lines = np.concatenate([part.lines for part in parts])
    folds = np.concatenate([part.folds for part in parts])
    first, where = distinct_columns(np.vstack([codes, folds]))
    narrowest = np.min_scalar_type(-max(3, int(codes.max(initial=0)) + 1))
    return Rows(
        Cases(codes[:, first].astype(narrowest), parts[-1].cases.uncertain),
        np.bincount(where, weights).astype(float),
        np.bincount(where, repeats).astype(np.intp),
        lines[first],
        folds[first],
    )


class Dealer:
    """Deals rows into folds as cards are dealt: each round gives one to every fold, in a new random order."""

    def __init__(self, folds: int, seed: int) -> None:
        self._folds = min(folds, _MOST_FOLDS)
        self._generator = np.random.default_rng(seed)
        self._rest_of_round = np.zeros(0, dtype=np.intp)

    def deal(self, count: int) -> Ints:
        rounds = self._generator.permuted(np.tile(np.arange(self._folds), (count // self._folds + 1, 1)), axis=1)
        dealt, rest = np.split(np.concatenate([self._rest_of_round, rounds.ravel()]), [count])
        self._rest_of_round = rest[: len(rest) % self._folds]
        return dealt


class Data:
    """`columns` are the variables that have one, and `rows` counts the rows that are not bad."""

    def __init__(self, reader: CaseReader, spool: BinaryIO, skip_bad_rows: bool) -> None:
        self.columns = list(reader.columns)
        self.rows = 0
        self._reader = reader
        self._bad = BadRows(reader, skip_bad_rows)
        self._uncertain: Sequence[Sequence[Uncertain]] = []
        self._held: list[Rows] = []
        self._spool = spool
        self._spooled_parts = 0
        self._set_aside: set[int] = set()
        """The lines of the bad rows that are still among the held or spooled ones."""

    def _cells(self, rows: Rows) -> int:
        return (len(self.columns) + 1) * len(rows.lines)

    def read(self, dealer: Dealer, tuning: Tuning, meter: progress.Meter) -> None:
        held_cells, block = 0, None
        for block in self._reader.blocks(max(1, tuning.cells_at_once // max(1, len(self._reader.header)))):
            count = len(block.line_numbers)
            self.rows += count
            self._uncertain = block.cases.uncertain
            # The progress of a file is in characters, and that of a frame in rows.
            meter.done += (len(",".join(block.cells[0])) + 1) * count if block.cells else count

            weights = np.ones(count) if block.weights is None else block.weights
            rows = Rows(
                block.cases, weights, np.ones(count, dtype=np.intp), np.array(block.line_numbers), dealer.deal(count)
            )
            rows = self.without(rows, block.faults)
            rows = rows.part(np.flatnonzero(rows.weights > 0))
            if len(rows.lines):
                self._held.append(rows)
            held_cells += self._cells(rows)
            if held_cells > tuning.cells_in_memory:
                held_cells = self._make_room(tuning.cells_in_memory // 2)
        if block is not None:
            self._warn_of_totals(block)
        if self._held:
            self._held = [_merged(self._held)]
        self._set_aside.clear()
        self.settle()

    def _warn_of_totals(self, last: Block) -> None:
        """A label in a column that is not used is no fault, and open bins take any sum."""
        unused = sorted(set(range(len(self._reader.header))).difference(self._reader.columns.values()))
        for row in labelled_totals(last.cells, unused):
            if row not in last.faults:
                place = self._reader.where(last.line_numbers[row])
                warn(f"{place}: this row counts as a case, but it seems to hold totals. Remove it if it does")

    def _make_room(self, most_cells: int) -> int:
        """Merge the held rows, and put them on disk if they are still too many. Returns the cells that stay."""
        rows = _merged(self._held)
        if self._cells(rows) <= most_cells:
            self._held = [rows]
            return self._cells(rows)
        for array in (rows.cases.codes, rows.weights, rows.repeats, rows.lines, rows.folds):
            np.save(self._spool, array)
        self._held = []
        self._spooled_parts += 1
        return 0

    def without(self, rows: Rows, faults: Mapping[int, str]) -> Rows:
        """The rows that have no fault. The others are set aside for good, and `settle` reports them."""
        if not faults:
            return rows
        for index, fault in faults.items():
            line, repeats = int(rows.lines[index]), int(rows.repeats[index])
            if line in self._set_aside:
                continue
            self._set_aside.add(line)
            self.rows -= repeats
            if repeats > 1:
                fault += f" (as in {counted(repeats - 1, 'equal row')} after it)"
            self._bad.add(line, fault, repeats)
        return rows.part(np.delete(np.arange(len(rows.lines)), list(faults)))

    def settle(self) -> None:
        """Report the bad rows that have been found."""
        self._bad.report()
        if not self.rows or not (self._held or self._spooled_parts):
            raise Error(f"{self._reader.name} has no rows to work with")

    def _every_part(self) -> Iterator[Rows]:
        self._spool.seek(0)
        for _ in range(self._spooled_parts):
            codes, *rest = (np.load(self._spool) for _ in Rows._fields)
            yield Rows(Cases(codes, self._uncertain), *rest)
        yield from self._held

    def parts(self, *, fold: int | None = None, but: int | None = None) -> Iterator[Rows]:
        """The rows: all, or those of one `fold`, or those of every fold `but` one."""
        for rows in self._every_part():
            keep = ~np.isin(rows.lines, list(self._set_aside))
            if fold is not None:
                keep &= rows.folds == fold
            if but is not None:
                keep &= rows.folds != but
            if keep.all():
                yield rows
            elif keep.any():
                yield rows.part(np.flatnonzero(keep))


@contextmanager
def read_data(source: Source, engine: Engine, folds: int = 1, seed: int = 0) -> Iterator[Data]:
    """With `folds`, the rows are dealt at random into that many."""
    with TemporaryFile() as spool:
        with paused_collector(), opened(source.data, engine.vocabulary, source.sheet) as (reader, length):
            if source.weight is not None:
                reader.weigh_by(source.weight)
            # A frame is expected to have other columns, so only those that look misspelt are worth a word.
            reader.warn_of_other_columns(engine.states, "are not used", only_near=isinstance(reader, Columns))
            data = Data(reader, spool, source.skip_bad_rows)
            data.read(Dealer(folds, seed), engine.tuning, progress.begin("reading the data", length))
        yield data
