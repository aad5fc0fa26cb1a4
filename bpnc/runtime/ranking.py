"""The best assignments in turn, read back from the tables of one maximizing run.

An assignment makes a choice at each step, from the root up. The tables say exactly what each choice loses against the
best one, so every assignment is an earlier one with one more loss, and the best choices from there on.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush, nsmallest
from itertools import count
from typing import NamedTuple

import numpy as np

from bpnc.runtime.trace import closed_at, log_weights
from bpnc.semantics.plan import Plan
from bpnc.tensors.factor import Factor

Values = dict[int, int]
"""The value of each label."""


class _Choice(NamedTuple):
    loss: float
    values: Values


class _Step:
    """A step that maximizes over some labels. No more than the `most` best of its choices are ever needed."""

    def __init__(self, plan: Plan, operands: list[Factor], closed: list[int], most: int) -> None:
        self._operands = operands
        self._closed = closed
        self._shape = [plan.sizes[label] for label in closed]
        self._kept = sorted({label for operand in operands for label in operand.labels}.difference(closed))
        self._most = most
        self._choices: dict[tuple[int, ...], list[_Choice]] = {}

    def choices(self, values: Values) -> list[_Choice]:
        """The possible ones, after the steps above have chosen these values. The first of equals comes first."""
        case = tuple([values[label] for label in self._kept])
        if case not in self._choices:
            known = {label: np.array([value]) for label, value in zip(self._kept, case)}
            [logs] = log_weights(self._operands, self._closed, known, int(np.prod(self._shape)))
            best = np.argsort(-logs, kind="stable")[: min(self._most, np.count_nonzero(logs > -np.inf))]
            cells = np.transpose(np.unravel_index(best, self._shape)).tolist()
            losses = (logs[best[0]] - logs[best]).tolist()
            self._choices[case] = [_Choice(loss, dict(zip(self._closed, cell))) for loss, cell in zip(losses, cells)]
        return self._choices[case]


class _Candidate(NamedTuple):
    """It follows an `earlier` assignment up to a `step`, and there takes the choice of some `rank`."""

    loss: float
    number: int
    earlier: Values
    earlier_loss: float
    step: int
    rank: int


def _steps(runs: Sequence[tuple[Plan, Mapping[int, Factor]]], most: int) -> list[_Step]:
    steps = []
    for plan, tables in runs:
        first = len(plan.tables)
        for slot in reversed(range(first, len(plan.scopes))):
            operands, closed = closed_at(plan, slot, tables)
            if closed and plan.steps[slot - first].maximize:
                steps.append(_Step(plan, operands, closed, most))
    return steps


def ranked(runs: Sequence[tuple[Plan, Mapping[int, Factor]]], most: int) -> list[tuple[float, Values]]:
    """Up to `most` possible assignments, each after the logarithm of how many times less probable than the best it is.

    `runs` has each plan of a net, with all its tables.
    """
    steps, numbers = _steps(runs, most), count()
    assignments: list[tuple[float, Values]] = []
    queue: list[_Candidate] = []

    def offer(values: Values, loss: float, step: int, rank: int) -> None:
        choices = steps[step].choices(values)
        if rank < len(choices):
            heappush(queue, _Candidate(loss + choices[rank].loss, next(numbers), values, loss, step, rank))

    def complete(values: Values, loss: float, start: int) -> None:
        for step in range(start, len(steps)):
            values.update(steps[step].choices(values)[0].values)
            offer(values, loss, step, 1)
        assignments.append((loss, values))

    complete({}, 0.0, 0)
    while queue and len(assignments) < most:
        loss, _, earlier, earlier_loss, step, rank = heappop(queue)
        offer(earlier, earlier_loss, step, rank + 1)
        complete(earlier | steps[step].choices(earlier)[rank].values, loss, step + 1)
        if len(queue) > 2 * most:
            queue[:] = nsmallest(most, queue)
    return assignments
