"""Answering with moved tables. Each value that is tried for a number is one row of a batch."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from bpnc.base import progress
from bpnc.definitions.table import Parameters
from bpnc.engine.cases import Cases
from bpnc.engine.question import Question
from bpnc.engine.rows import plan_rows
from bpnc.engine.wanted import Wanted
from bpnc.network import Floats, Ints
from bpnc.queries.moving.curves import FlipCurve, RangeCurve
from bpnc.queries.moving.entries import Entries, probability_at

_CELLS_AT_ONCE = 2**23
_SECONDS_PER_CELL = 5e-9  # of making a box's table for a row
_SECONDS_PER_POINT = 2e-5  # of choosing it
_MOST_ROUNDS = 100  # each round cuts a gap to a third or less, so only rounding could keep a curve going for so long


def _moved_rows(rows: Floats, states: Ints, points: Floats) -> Floats:
    """Each row with one state at the log-odds of its point. The rest makes way in proportion, or else evenly."""
    is_moved = states[:, None] == np.arange(rows.shape[-1])
    others = np.where(is_moved, 0, rows)
    others = np.where(others.any(axis=1, keepdims=True), others, ~is_moved)
    others /= others.sum(axis=1, keepdims=True)
    return np.where(is_moved, probability_at(points)[:, None], probability_at(-points)[:, None] * others)


def _put(tables: Floats, cases: Ints, parameters: Parameters, offsets: Ints, points: Floats) -> None:
    """Move one entry in each of some `cases` of a box, whose `tables` have a first axis for all cases."""
    size = parameters.values.shape[-1]
    rows, states = np.divmod(offsets, size)
    moved = _moved_rows(parameters.values[rows], states, points)
    if parameters.winners is None:
        tables.reshape(len(tables), -1, size)[cases, rows] = moved
        return
    # The box of a gate's cause has the axes (state before, parent, state after), and passes on the stronger state.
    passes_on = parameters.winners[..., None] == np.arange(size)
    tables[cases, :, np.array(parameters.row_numbers)[rows]] = np.einsum("cs,bsa->cba", moved, passes_on)


class Trials:
    """One plan for the posterior of a variable, in which any of the entries `among` may move in each row.

    Only the boxes that are `bearing` on the answer move.
    """

    def __init__(
        self, question: Question, variable: str, entries: Entries, among: Ints, bearing: Collection[str]
    ) -> None:
        self._variable = variable
        self._entries = entries
        owners = np.unique(entries.places(among)[0]).tolist()
        self._boxes = {owner: [box for box in entries.blocks[owner].boxes if box in bearing] for owner in owners}
        tables = question.engine.valuation.tables
        self._tables = {owner: tables[boxes[0]].values for owner, boxes in self._boxes.items()}
        varied = [box for boxes in self._boxes.values() for box in boxes]
        self._plan = plan_rows(question, Wanted(marginals=[variable], varied=varied, any_numbers=True))

        cells = sum(tables[box].values.size for box in varied)
        cells_at_once = min(_CELLS_AT_ONCE, question.budget.memory // 32)  # at 8 bytes each, a quarter of the memory
        self._at_once = max(1, min(self._plan.rows, cells_at_once // cells))
        self.seconds_per_point = self._plan.seconds_per_row + _SECONDS_PER_CELL * cells + _SECONDS_PER_POINT

    def _posteriors(self, entries: Ints, points: Floats) -> Floats:
        """A row for each entry at its point. It is NaN where the evidence is impossible."""
        owners, offsets = self._entries.places(entries)
        tables = {}
        for owner, boxes in self._boxes.items():
            table = self._tables[owner]
            by_case = np.broadcast_to(table, (len(entries), *table.shape))
            cases = np.flatnonzero(owners == owner)
            if len(cases):
                by_case = by_case.copy()
                _put(by_case, cases, self._entries.blocks[owner].parameters, offsets[cases], points[cases])
            tables.update(dict.fromkeys(boxes, by_case))
        answers = self._plan.answer(Cases(np.empty((0, len(entries)), dtype=np.intp), []), tables=tables)
        return np.where(answers.log_evidence[:, None] > -np.inf, answers.marginals[self._variable], np.nan)

    def follow(self, curves: Sequence[RangeCurve | FlipCurve]) -> None:
        """Try the points that the curves want, those of all curves together, until they want no more."""
        for _ in range(_MOST_ROUNDS):
            wishes = [(curve, points) for curve in curves if (points := curve.wanted())]
            if not wishes:
                return
            curves = [curve for curve, _ in wishes]
            counts = [len(points) for _, points in wishes]
            entries = np.repeat([curve.entry for curve in curves], counts)
            every_point = np.concatenate([points for _, points in wishes])

            meter = progress.begin("moving numbers", len(entries))
            batches = []
            for start in range(0, len(entries), self._at_once):
                batch = slice(start, start + self._at_once)
                with np.errstate(under="ignore"):
                    batches.append(self._posteriors(entries[batch], every_point[batch]))
                meter.done += len(batches[-1])
            for (curve, points), posteriors in zip(wishes, np.split(np.concatenate(batches), np.cumsum(counts))):
                curve.add(points, posteriors)
