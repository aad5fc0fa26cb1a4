"""Posteriors as further columns of a data frame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bpnc.base.names import counted
from bpnc.base.tabular import narwhals
from bpnc.cases.coded import Coded, CodedReader
from bpnc.cases.frames import Columns
from bpnc.cases.route import Route, titles_of
from bpnc.engine.question import Question
from bpnc.errors import UsageError, warn
from bpnc.network import Floats

_NAMED_ROWS = 5


def _with_columns(frame: Any, columns: Mapping[str, Floats]) -> Any:
    """A frame of the caller's own library, with columns added or replaced."""
    library = narwhals()
    added = library.from_dict(columns, backend=frame.implementation).to_native()
    kept = frame.drop([title for title in columns if title in frame.columns]).to_native()
    if frame.implementation.is_pandas_like():  # an index may repeat itself, so nothing is aligned by it
        added.index = kept.index
        return frame.implementation.to_native_namespace().concat([kept, added], axis=1)
    return library.from_native(kept).with_columns(*library.from_native(added).iter_columns()).to_native()


def predict(question: Question, data: object, variables: Sequence[str] | None) -> Any:
    """The frame with the posteriors as further columns, or for rows that are no frame, those columns as mappings."""
    reader = Columns(data, question.states, question.engine.vocabulary.spellings)
    if variables is None:
        variables = [name for name in question.variables() if name not in reader.columns]
    if not variables:
        raise UsageError("every variable has a column in the data, so name those that are to be predicted")
    reader.warn_of_other_columns(question.states, "pass through", only_near=True)
    reader.ignore(variables)

    route = Route(question, reader.columns, variables)
    titles = titles_of(route.asked)
    table = np.empty((len(titles), reader.length))
    faults: dict[int, str] = {}
    with question.budget.pool() as pool:
        for block, posteriors in route.answers(reader.blocks(route.rows), pool):
            rows = slice(block.first - 1, block.first - 1 + block.cases.size)
            table[:-1, rows], table[-1, rows] = posteriors.probabilities.T, posteriors.log_evidence
            for index, reason in (route.reasons(block.cases, posteriors) | block.faults).items():
                faults[block.line_numbers[index]] = reason
    if faults:
        table[:, list(faults)] = np.nan
        reasons = "; ".join(f"{reader.where(row)}: {faults[row]}" for row in sorted(faults)[:_NAMED_ROWS])
        warn(f"there is no answer for {counted(len(faults), 'row')}, which get NaN. {reasons}")
    if reader.frame is None:
        return [dict(zip(titles, row)) for row in table.T.tolist()]
    return _with_columns(reader.frame, dict(zip(titles, table)))


def posteriors_of(question: Question, data: Coded, variable: str) -> Floats:
    """A row for each case. One that has no answer is all zeros."""
    route = Route(question, data.variables, [variable])
    parts = []
    for block, posteriors in route.answers(CodedReader(data, question.engine.vocabulary).blocks(route.rows), None):
        posteriors.probabilities[[*route.reasons(block.cases, posteriors)]] = 0
        parts.append(posteriors.probabilities)
    return np.concatenate(parts)
