"""How probable an event is under each state of some two-state roots, and the difference that the state makes.

The adjoint of a root's box is the net with that root set, so one reverse pass gives both probabilities for every root.
Their difference may be far smaller than they are. Where that has cost digits, the pass is run again in decimals.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from bpnc.engine.job import Job
from bpnc.engine.question import Question
from bpnc.engine.reading import tables_by_parts
from bpnc.engine.wanted import Split, Wanted
from bpnc.runtime.evaluate import evaluate
from bpnc.semantics.plan import ROW
from bpnc.tensors import precise

_FLOAT_DIGITS = 15
_GOOD_DIGITS = 11  # a difference with fewer is worked out again, if that is quick
FAIR_DIGITS = 7  # and one with fewer than this, even if that is slow
_DECIMAL_DIGITS = (60, 360)  # what the second cannot tell from 0, no float can hold
_GUARD_DIGITS = 5
_DECIMAL_COPIES = 30  # the room that a decimal takes, against a float


class Contrast(NamedTuple):
    """For each state of a root, the `weights` that the evidence gives it and the event's `chances` under it.

    The `difference` is the first of those less the second, and has about so many right `digits`.
    """

    weights: tuple[float, float]
    chances: tuple[float, float]
    difference: float
    digits: float


def _contrast(adjoint: Any, digits: int) -> Contrast | None:
    """From floats or decimals with so many digits, by part and state. None if the evidence rules a state out."""
    weights = adjoint.sum(axis=0)
    if not (weights > 0).all():
        return None
    (hit_first, hit_second), (miss_first, miss_second) = (adjoint / weights).tolist()
    # This is hit_first - hit_second, in a form that loses nothing where both are close to 1.
    gain, loss = hit_first * miss_second, hit_second * miss_first
    left = float(digits)
    if gain and loss:
        share = decimal.Decimal(abs(gain - loss) / (gain + loss))
        left += float(share.log10())
    difference = float(gain - loss) if left > 0 else 0.0
    return Contrast((float(weights[0]), float(weights[1])), (float(hit_first), float(hit_second)), difference, left)


class _Rerun:
    """The one plan that has the event, run in decimals."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._schedule = next(schedule for schedule in job.schedules() if schedule.workload.has_rows)

    def is_within(self, products: float) -> bool:
        fits = _DECIMAL_COPIES * self._schedule.peak_bytes <= self._job.budget.memory
        return fits and self._schedule.operations <= products

    def contrasts(self, roots: Collection[str], digits: int) -> dict[str, Contrast | None]:
        plan, labels = self._schedule.workload.plan, self._job.axes().labels
        floats = {**self._job.tables(), **tables_by_parts(self._job)}
        with decimal.localcontext(decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)):
            tables = [precise.probabilities(floats[box]) for box in plan.tables]
            outcome = evaluate(self._schedule, tables, precise.PreciseFactor, self._job.budget.admit([self._schedule]))
            adjoints = {plan.tables[slot]: adjoint for slot, adjoint in outcome.boxes.items()}
            return {root: _contrast(adjoints[root].view([ROW, labels[root]]), digits - _GUARD_DIGITS) for root in roots}


def _with_fewer(digits: float, contrasts: Mapping[str, Contrast]) -> list[str]:
    return [root for root, contrast in contrasts.items() if contrast.digits < digits]


def _sharpen(question: Question, job: Job, contrasts: dict[str, Contrast]) -> None:
    tuning, rerun = question.engine.tuning, _Rerun(job)
    patience = math.inf if question.budget.force else tuning.slow_decimals
    for digits in _DECIMAL_DIGITS:
        doubtful = _with_fewer(_GOOD_DIGITS, contrasts)
        allowed = patience if _with_fewer(FAIR_DIGITS, contrasts) else tuning.quick_decimals
        if not doubtful or not rerun.is_within(allowed):
            return
        for root, sharper in rerun.contrasts(doubtful, digits).items():
            assert sharper is not None
            contrasts[root] = sharper._replace(weights=contrasts[root].weights)
    for root in _with_fewer(_GOOD_DIGITS, contrasts):
        contrasts[root] = contrasts[root]._replace(difference=0.0, digits=math.inf)


def contrasts_of(question: Question, split: Split, roots: Collection[str]) -> tuple[float, dict[str, Contrast | None]]:
    """The probability of the first part of a split, and the contrast of each root that is joined to it in the net.

    A root has None if the evidence rules out one of its states.
    """
    planned = question.plan(Wanted(split=split, adjoints=roots))
    answers = planned.answer()
    every = {root: _contrast(adjoint, _FLOAT_DIGITS) for root, adjoint in answers.adjoints.items()}
    contrasts = {root: contrast for root, contrast in every.items() if contrast is not None}
    if _with_fewer(_GOOD_DIGITS, contrasts):
        _sharpen(question, planned.jobs[0], contrasts)
    return float(answers.together()[0]), {**every, **contrasts}
