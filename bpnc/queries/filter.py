"""For each row of a sequence, the posterior of its step or of a later one, given the rows so far."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import chain
from typing import NamedTuple

import numpy as np

from bpnc.base.files import FilePath
from bpnc.base.names import listing, quoted
from bpnc.cases.codes import UNOBSERVED
from bpnc.cases.frames import Columns, by_title, is_frame
from bpnc.cases.grids import refuse_sheet
from bpnc.cases.long import Long, Placer, Places, places_of, titles_in, warn_of_numbers_like_dates
from bpnc.cases.opening import OpenFile, opened_file
from bpnc.cases.reader import CaseReader
from bpnc.cases.route import Posteriors, by_variable
from bpnc.engine.cases import Cases, Uncertain
from bpnc.engine.question import Question
from bpnc.engine.vocabulary import Vocabulary
from bpnc.errors import Error, ImpossibleEvidence, UsageError, warn
from bpnc.queries.marginal import Marginals
from bpnc.queries.rowtext import Answered, Output, write_answers
from bpnc.sequences.filtering import IMPOSSIBLE, Filter
from bpnc.sequences.process import Process
from bpnc.sequences.steps import Needs, first_step

_ROWS_AT_ONCE = 4096


class Following(NamedTuple):
    """What is asked of a process: some `variables` by title, or with None all those of the loop."""

    process: Process
    question: Question
    variables: Sequence[str] | None
    long: Long
    ahead: int
    sheet: str | None


def _asked(following: Following, first: int) -> list[str]:
    process, ahead = following.process, following.ahead
    series = process.shape.series
    if following.variables is None:
        return [title for title in process.chance_titles() if series[title].first <= first + ahead]
    for title in following.variables:
        if title in series and series[title].first > first + ahead:
            raise UsageError(
                f"the data begins at step {first}, and {quoted(title)} only at step {series[title].first}\n"
                f"  help: give the data an empty column {quoted(title)}, so that it begins there too"
            )
    return list(following.variables)


class _Follower:
    """A filter for these `columns`, of which those that are `begun_with` say where a sequence begins."""

    def __init__(self, following: Following, columns: Sequence[str], begun_with: Collection[str]) -> None:
        process, self._question = following.process, following.question
        first = first_step(process, begun_with)
        asked = _asked(following, first)
        self.columns = columns
        self._states = process.states()
        self._vocabulary = process.vocabulary()
        self.asked = {title: self._states[title] for title in asked}
        self.filter = Filter(process, Needs(columns, first, asked), following.ahead, self._question)

    def results(self, cases: Cases, posteriors: Posteriors, faults: dict[int, str]) -> Iterator[Marginals | Error]:
        for row, (shares, log) in enumerate(zip(posteriors.probabilities.tolist(), posteriors.log_evidence.tolist())):
            if row in faults:
                yield ImpossibleEvidence(faults[row]) if faults[row] == IMPOSSIBLE else UsageError(faults[row])
            else:
                evidence = cases.evidence(row, self.columns, self._states, self._question.evidence)
                yield Marginals(by_variable(self.asked, shares), evidence, log, self._vocabulary)


def _without_endings(reader: CaseReader, process: Process) -> None:
    if endings := [title for title in reader.columns if title in process.shape.endings]:
        warn(f"{reader.name}: {listing(endings)} can be known only once a sequence has ended, and is not used")
        reader.ignore(endings)


def _answered(reader: CaseReader, following: Following, fate: str) -> tuple[_Follower, Iterator[Answered]]:
    placer = Placer(reader, following.long)
    reader.warn_of_other_columns(following.process.states(), fate, only_near=isinstance(reader, Columns))
    _without_endings(reader, following.process)
    follower = _Follower(following, list(reader.columns), reader.columns)
    answered = (
        Answered(block, *follower.filter.answer(block.cases, placer.places(block), block.faults))
        for block in reader.blocks(_ROWS_AT_ONCE)
    )
    return follower, answered


def _opened(path: FilePath, following: Following) -> AbstractContextManager[OpenFile]:
    # With no ids or times, a row of empty cells is a step, and to skip it would shift all later ones.
    keeps_blank_rows = not following.long.is_used
    vocabulary = following.process.vocabulary()
    return opened_file(path, vocabulary, following.sheet, keep_blank_rows=keeps_blank_rows, as_it_arrives=True)


def filter_file(following: Following, path: FilePath, output: Output) -> int:
    """Write the answers, and return the number of rows that have none."""
    with _opened(path, following) as file:
        follower, answered = _answered(file.reader, following, "pass through")
        failures = write_answers(file, follower.asked, answered, output)
    file.reader.warn_of_blank_rows(option=False)
    return failures


def _results(reader: CaseReader, following: Following) -> Iterator[Marginals | Error]:
    follower, answered = _answered(reader, following, "are not used")
    for block, posteriors, faults in answered:
        yield from follower.results(block.cases, posteriors, dict(faults))


class _OneRow:
    """One mapping of an iterator, as a reader and as its place in its sequence."""

    def __init__(self, row: object, long: Long, vocabulary: Vocabulary) -> None:
        values = by_title(row)
        titles = titles_in(values, long)
        ids, times = ([None if title is None else values[title]] for title in titles)
        self.places: Places = places_of(long, ids, times)
        findings = {key: value for key, value in values.items() if key not in titles or key in vocabulary.states}
        self.reader = Columns([findings], vocabulary.states, vocabulary.spellings, is_part=True)
        self.reader.warn_of_other_columns(vocabulary.states, "are not used", only_near=True)

    def cases(self, columns: Sequence[str]) -> tuple[Cases, dict[int, str]]:
        """The row under these columns, and its fault if it has one."""
        [block] = self.reader.blocks(1)
        codes = np.full((len(columns), 1), UNOBSERVED)
        uncertain: list[Sequence[Uncertain]] = [()] * len(columns)
        faults = block.faults
        for title, [code], findings in zip(self.reader.columns, block.cases.codes, block.cases.uncertain):
            if title in columns:
                codes[columns.index(title)], uncertain[columns.index(title)] = code, findings
            elif code != UNOBSERVED:
                faults = {0: f"{quoted(title)} can be observed only if the first row has it too, if only as None"}
        return Cases(codes, uncertain), faults


def _one_by_one(rows: Iterator[object], following: Following) -> Iterator[Marginals | Error]:
    """The next row is asked for only once the last is answered, since its sender may be waiting for that."""
    process, vocabulary = following.process, following.process.vocabulary()
    read = (_OneRow(row, following.long, vocabulary) for row in rows)
    if (first := next(read, None)) is None:
        return
    _without_endings(first.reader, process)
    if first.places.times:
        warn_of_numbers_like_dates(first.reader.name, following.long, first.places.times[0])
    series = process.shape.series
    begun_with = [title for title in first.reader.columns if title in series] or list(series)
    begun_with += [title for title in first.reader.columns if title not in series]
    start = first_step(process, begun_with)
    # Any variable of the loop may turn up in a later row.
    others = [title for title in process.chance_titles() if series[title].first <= start]
    follower = _Follower(following, list(dict.fromkeys([*first.reader.columns, *others])), begun_with)
    for row in chain([first], read):
        row.reader.ignore(process.shape.endings)
        cases, unread = row.cases(follower.columns)
        yield from follower.results(cases, *follower.filter.answer(cases, row.places, unread))


def filter_rows(following: Following, data: object) -> Iterator[Marginals | Error]:
    """For each row of a file, a frame or an iterable, its posteriors or the error that says why it has none."""
    vocabulary = following.process.vocabulary()
    if isinstance(data, (str, os.PathLike)):
        with _opened(data, following) as file:
            yield from _results(file.reader, following)
        return
    refuse_sheet("the data", following.sheet)
    if is_frame(data) or isinstance(data, (list, tuple)) or not isinstance(data, Iterable):
        reader = Columns(data, vocabulary.states, vocabulary.spellings)
        if reader.columns:
            yield from _results(reader, following)
        elif not is_frame(data):  # every row is empty
            yield from _one_by_one(iter(data), following)  # type: ignore[call-overload]
    else:
        yield from _one_by_one(iter(data), following)
