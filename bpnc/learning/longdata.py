"""Data in long format, as sequences whose steps follow one another."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bpnc.base import progress
from bpnc.base.collector import paused_collector
from bpnc.base.names import quoted
from bpnc.cases.codes import UNOBSERVED
from bpnc.cases.frames import Columns
from bpnc.cases.long import DATES, MIXED_TIMES, Long, Placer
from bpnc.cases.opening import opened
from bpnc.cases.reader import CaseReader
from bpnc.engine.cases import Cases, Uncertain
from bpnc.errors import Error, warn
from bpnc.learning.badrows import BadRows
from bpnc.learning.data import Source
from bpnc.network import Floats, Ints
from bpnc.runtime.budget import Budget
from bpnc.sequences.findings import one_for_each_sequence, second_finding
from bpnc.sequences.process import Process

_ROWS_AT_ONCE = 2**14
_BYTES_PER_CELL = 40  # a code is copied a few times on its way to a step
NO_LINE = -1


class _Read(NamedTuple):
    """The rows that have a place in a sequence. `is_good` is false for one whose cells are not to be used."""

    codes: Ints
    sequences: Ints
    times: Ints
    weights: Floats
    lines: Ints
    is_good: Ints

    def part(self, chosen: Ints) -> _Read:
        return _Read._make(field[..., chosen] for field in self)


class Sequences(NamedTuple):
    """`cases` has the steps of each sequence in turn, and `lines` the line of each, or `NO_LINE` for a gap.

    A variable outside the loop has its finding in every step of its sequence.
    """

    columns: list[str]
    cases: Cases
    lines: Ints
    lengths: Ints
    weights: Floats

    @property
    def starts(self) -> Ints:
        return np.asarray(np.cumsum(self.lengths) - self.lengths)

    @property
    def rows(self) -> int:
        return int((self.lines != NO_LINE).sum())

    def part(self, is_chosen: Sequence[bool] | np.ndarray) -> Sequences:
        steps = np.flatnonzero(np.repeat(is_chosen, self.lengths))
        return Sequences(
            self.columns, self.cases.part(steps), self.lines[steps], self.lengths[is_chosen], self.weights[is_chosen]
        )


def _read(reader: CaseReader, placer: Placer, bad: BadRows) -> tuple[_Read, Sequence[Sequence[Uncertain]]]:
    numbers: dict[Hashable, int] = {}
    parts, uncertain = [], list[Sequence[Uncertain]]()
    for block in reader.blocks(_ROWS_AT_ONCE):
        ids, times, misplaced = placer.places(block)
        count, uncertain = block.cases.size, list(block.cases.uncertain)
        for row, fault in (block.faults | misplaced).items():
            bad.add(block.line_numbers[row], fault)
        part = _Read(
            block.cases.codes,
            np.array([numbers.setdefault(key, len(numbers)) for key in ids]),
            np.arange(count) + block.first if times is None else np.array(times),
            np.ones(count) if block.weights is None else block.weights,
            np.array(block.line_numbers),
            np.isin(np.arange(count), list(block.faults), invert=True).astype(np.intp),
        )
        parts.append(part.part(np.delete(np.arange(count), list(misplaced))))
    if not parts:
        raise Error(f"{reader.name} has no rows to work with")
    return _Read._make(np.concatenate(field, axis=-1) for field in zip(*parts)), uncertain


def _for_each_sequence(rows: _Read, values: np.ndarray, is_stated: np.ndarray, nothing: float) -> np.ndarray:
    """For each row, the first value that is stated in its sequence."""
    stated = np.flatnonzero(is_stated)[::-1]
    firsts = np.full(rows.sequences.max(initial=0) + 1, nothing, dtype=values.dtype)
    firsts[rows.sequences[stated]] = values[stated]
    return np.asarray(firsts[rows.sequences])


def _in_order(rows: _Read, bad: BadRows) -> _Read:
    """By sequence and by time, without the rows whose time gives them no step of their own."""
    is_date = rows.times >= DATES
    is_mixed = is_date != _for_each_sequence(rows, is_date, np.full(len(is_date), True), False)
    for line in rows.lines[is_mixed].tolist():
        bad.add(line, MIXED_TIMES)
    order = np.lexsort((rows.times, rows.sequences))
    rows = rows.part(order[~is_mixed[order]])
    repeats = np.flatnonzero((np.diff(rows.sequences) == 0) & (np.diff(rows.times) == 0)) + 1
    for line in rows.lines[repeats].tolist():
        bad.add(line, "an earlier row of its sequence has the same time")
    return rows.part(np.delete(np.arange(len(rows.lines)), repeats))


def _with_one_finding(rows: _Read, outside: Mapping[int, str], bad: BadRows) -> _Read:
    """The rows with one finding in each sequence for each variable `outside` the loop, which has those by column."""
    columns = list(outside)
    nothing = np.full((len(columns), rows.sequences.max(initial=0) + 1), UNOBSERVED)
    findings = one_for_each_sequence(rows.codes[columns], rows.sequences, nothing)
    for title, differs in zip(outside.values(), findings.differs):
        rows = _without_faulty(rows, differs, second_finding(quoted(title)), bad)
    rows.codes[columns] = findings.held[:, rows.sequences]
    return rows


def _with_one_weight(rows: _Read, bad: BadRows) -> _Read:
    """The rows with the weight of their sequence, which is 0 if it has none, or has no good row."""
    is_stated, is_good = ~np.isnan(rows.weights), rows.is_good.astype(bool)
    weights = _for_each_sequence(rows, rows.weights, is_stated & is_good, np.nan)
    # The only row that has the weight may have a bad cell, which is no reason to lose the others.
    weights = np.where(np.isnan(weights), _for_each_sequence(rows, rows.weights, is_stated, np.nan), weights)
    rows = _without_faulty(rows, is_stated & (weights != rows.weights), second_finding("its weight"), bad)
    rows = _without_faulty(rows, np.isnan(weights), "no row of its sequence has a weight", bad)
    return rows._replace(weights=_for_each_sequence(rows, weights, rows.is_good.astype(bool), 0))


def _without_faulty(rows: _Read, is_faulty: np.ndarray, fault: str, bad: BadRows) -> _Read:
    """Some rows are reported, unless they have been, and are no longer good."""
    for line in rows.lines[is_faulty & rows.is_good.astype(bool)].tolist():
        bad.add(line, fault)
    return rows._replace(is_good=np.where(is_faulty, 0, rows.is_good))


def _observed(rows: _Read, decisions: list[int]) -> Ints:
    """The codes, with nothing observed in the rows that are not good. A decision is no observation, and stays."""
    codes = np.where(rows.is_good, rows.codes, UNOBSERVED)
    codes[decisions] = np.maximum(rows.codes[decisions], UNOBSERVED)
    return codes


def _positions(rows: _Read, long: Long, name: str) -> Ints:
    """The step of each row, counted from the first of its sequence."""
    times = np.arange(len(rows.times)) if long.time is None else rows.times
    positions = times - _for_each_sequence(rows, times, np.full(len(times), True), 0)
    strides = np.diff(positions)[np.diff(rows.sequences) == 0]
    if len(strides) and strides.min() > 1:
        warn(
            f"{name}: the rows of a sequence are at least {strides.min():,} apart in {quoted(long.time or '')}, and "
            "each unit or day between them is a step with nothing observed. If that is not meant, leave out --time"
        )
    return np.asarray(positions)


def read_sequences(source: Source, long: Long, process: Process, budget: Budget) -> tuple[Sequences, BadRows]:
    """A bad row that is skipped is a step with nothing observed, so that the rows after it stay where they are."""
    progress.begin("reading the data")
    with paused_collector(), opened(source.data, process.vocabulary(), source.sheet) as (reader, _):
        if source.weight is not None:
            reader.weigh_by(source.weight)
        placer, bad = Placer(reader, long), BadRows(reader, source.skip_bad_rows)
        reader.warn_of_other_columns(process.states(), "are not used", only_near=isinstance(reader, Columns))
        rows, uncertain = _read(reader, placer, bad)
    rows = _with_one_weight(_in_order(rows, bad), bad)
    decisions = [column for column, title in enumerate(reader.columns) if process.is_decision(title)]
    outside = {column: title for column, title in enumerate(reader.columns) if title not in process.shape.series}
    rows = _with_one_finding(rows._replace(codes=_observed(rows, decisions)), outside, bad)
    bad.report()
    rows = rows.part(np.flatnonzero(rows.weights > 0))
    if not len(rows.lines):
        raise Error(f"{reader.name} has no rows to work with")

    positions = _positions(rows, long, reader.name)
    lasts = np.flatnonzero(np.diff(rows.sequences, append=-1))
    lengths = positions[lasts] + 1
    total = sum(lengths.tolist())
    budget.require_memory(total * (len(rows.codes) + 1) * _BYTES_PER_CELL, f"{reader.name}, with its {total:,} steps,")
    steps = positions + np.repeat(np.cumsum(lengths) - lengths, np.diff(lasts, prepend=-1))
    codes, lines = np.full((len(rows.codes), total), UNOBSERVED), np.full(total, NO_LINE)
    codes[:, steps] = _observed(rows, decisions)
    lines[steps] = np.where(rows.is_good, rows.lines, NO_LINE)
    for column in outside:
        codes[column] = np.repeat(rows.codes[column, lasts], lengths)
    return Sequences(list(reader.columns), Cases(codes, uncertain), lines, lengths, rows.weights[lasts]), bad
