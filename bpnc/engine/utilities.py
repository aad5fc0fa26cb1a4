"""Evaluating a net whose utilities are boxes, with enough digits to tell its options apart.

Floats serve a large model whose utilities are of like size. Any other gets decimals, with 50 digits more than lie
between its largest utility and its smallest difference.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from bpnc.engine.planner import utility_box
from bpnc.engine.question import Question
from bpnc.engine.wanted import Wanted
from bpnc.network import Table, Utility
from bpnc.runtime.evaluate import Outcome, evaluate_factors
from bpnc.runtime.schedule import Schedule
from bpnc.semantics.plan import Plan
from bpnc.tensors import precise
from bpnc.tensors.expected import Chooser, Expected
from bpnc.tensors.factor import Factor
from bpnc.tensors.wide import WideFactor

_FLOAT_TOLERANCE = 1e-13  # the rounding error of a long sum, as a share of its terms
_DIGITS_THAT_FLOATS_SPARE = 6  # with utilities this many powers of ten apart, seven digits of the smallest are left
_MORE_DIGITS = 50
GUARD_DIGITS = 8  # the last of the decimals, which rounding may have spoilt
_MOST_PRECISE_PRODUCTS = 10**8  # about a minute
_FLOAT_COPIES = 8  # three tables with exponents, and their products, against one plain table
_DECIMAL_COPIES = 100  # a decimal takes the room of 14 floats


def _digits_apart(utilities: Mapping[str, Utility]) -> int:
    """How many powers of ten lie between the largest utility and the least step between two, or from zero."""
    largest, least = 0.0, math.inf
    for utility in utilities.values():
        values = np.unique(np.append(utility.values, 0.0)) / 2  # halved, so that no step overflows
        steps = np.diff(values)
        largest = max(largest, float(np.abs(values).max()))
        least = min(least, float(np.min(steps, where=steps > 0, initial=math.inf)))
    return math.ceil(math.log10(largest) - math.log10(least)) if largest else 0


@contextmanager
def enough_digits(question: Question) -> Iterator[None]:
    """The context in which an `Evaluation` is made and read."""
    digits = _MORE_DIGITS + max(0, _digits_apart(question.engine.network.utilities))
    context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
    with decimal.localcontext(context), np.errstate(under="ignore"):
        yield


class Evaluation:
    """One run of the model's net, with a box for each utility and the `policies` as the boxes of the decisions.

    `total` is the result of the whole net.
    """

    def __init__(self, question: Question, policies: Mapping[str, Table], wanted: Wanted) -> None:
        engine, evidence, budget = question
        self._utilities = {utility_box(name): utility for name, utility in engine.network.utilities.items()}
        wanted = wanted._replace(boxes=[*self._utilities, *policies], any_numbers=True)
        closed = engine.with_boxes({**policies, **engine.utility_boxes()})
        self._job = closed.job(engine.settled(evidence), wanted, budget)
        self.axes = self._job.axes()
        labels = self.axes.labels
        schedules = self._job.schedules()
        needs_digits = _digits_apart(engine.network.utilities) > _DIGITS_THAT_FLOATS_SPARE
        self._is_precise = self._takes_digits(question, schedules, needs_digits)
        self.has_enough_digits = self._is_precise or not needs_digits
        copies = _DECIMAL_COPIES if self._is_precise else _FLOAT_COPIES
        budget.require_memory(copies * self._job.cost(schedules).peak_bytes, "finding the best policy")

        times = {labels[name]: time for time, name in enumerate(policies) if name in labels}
        if self._is_precise:
            tolerance = decimal.Decimal(10) ** (GUARD_DIGITS - decimal.getcontext().prec)
            self.chooser = Chooser(precise.PreciseFactor, tolerance, times)
        else:
            self.chooser = Chooser(WideFactor, _FLOAT_TOLERANCE, times)
        meter = budget.admit(schedules)
        self._plans = [schedule.workload.plan for schedule in schedules]
        self._outcomes: list[Outcome] = []
        for schedule, plan in zip(schedules, self._plans):
            factors: dict[int, Factor] = {slot: self._factor(plan, slot) for slot in range(len(plan.tables))}
            self._outcomes.append(evaluate_factors(schedule, factors, meter))
        self._before = self._running_products(self._outcomes)
        self.total = self._before[-1]
        if self.total.is_zero():
            raise evidence.impossible()

    def _takes_digits(self, question: Question, schedules: Sequence[Schedule], needs_digits: bool) -> bool:
        tuning, budget, cost = question.engine.tuning, question.budget, self._job.cost(schedules)
        if _DECIMAL_COPIES * cost.peak_bytes > budget.memory:
            return False
        if needs_digits:
            return cost.operations <= _MOST_PRECISE_PRODUCTS or budget.force
        steps = sum(len(schedule.workload.plan.steps) for schedule in schedules)
        return cost.operations <= tuning.precise_products + tuning.precise_products_per_step * steps

    def _factor(self, plan: Plan, slot: int) -> Expected:
        box, labels, kind = plan.tables[slot], plan.axes[slot], self.chooser.kind
        shape = [plan.sizes[label] for label in labels]
        table = self._job.specialized.valuation.tables[box].values
        chance = kind.of((precise.probabilities(table) if self._is_precise else table).reshape(shape), labels)
        if box not in self._utilities:
            return Expected(self.chooser, chance)
        parents, values = self._utilities[box]
        values = np.reshape(values[np.ix_(*map(self.axes.kept, parents))], shape)
        gain = kind.of(np.maximum(values, 0), labels) if (values > 0).any() else None
        loss = kind.of(np.maximum(-values, 0), labels) if (values < 0).any() else None
        return Expected(self.chooser, chance, gain, loss)

    def _running_products(self, outcomes: Sequence[Outcome]) -> list[Expected]:
        """The product of no results, of the first, of the first two, and so on."""
        products = [Expected(self.chooser, self.chooser.kind.of(np.ones(()), ()))]
        for outcome in outcomes:
            assert isinstance(outcome.result, Expected)
            products.append(products[-1].times(outcome.result, ()))
        return products

    def adjoints(self) -> Iterator[tuple[Plan, int, Expected]]:
        """Each plan and slot whose adjoint was wanted, with the rest of the whole net as seen from there."""
        after = self._running_products(self._outcomes[::-1])[::-1]
        for index, (plan, outcome) in enumerate(zip(self._plans, self._outcomes)):
            other_trees = self._before[index].times(after[index + 1], ())
            for slot, adjoint in outcome.boxes.items():
                assert isinstance(adjoint, Expected)
                yield plan, slot, adjoint.times(other_trees, adjoint.labels)

    def rounded(self, utility: Any, size: Any) -> Any:
        """Utilities as floats. What is within the rounding error of zero is zero."""
        return np.where(abs(utility) > size * self.chooser.tolerance, utility, 0).astype(float)
