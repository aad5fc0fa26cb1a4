"""A seeded forward simulation of a network in the making, which shows what values a continuous node takes.

It runs on the binned model itself, as that is what the node's table will be made from.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bpnc.base.dag import ancestors, sort_or_cycle
from bpnc.base.names import quoted
from bpnc.binning import edges
from bpnc.binning.edges import Sample
from bpnc.binning.expression import Expression, Input, Rows, all_rows
from bpnc.binning.program import Fault
from bpnc.binning.tables import NoTable, failure
from bpnc.binning.tabulate import samples
from bpnc.definitions.formula import operands_of
from bpnc.document import Name
from bpnc.drafts.draft import Draft
from bpnc.drafts.values import DISTRIBUTIONS
from bpnc.errors import Span
from bpnc.network import Floats, Ints, Table, Term

_CASES = 2**14
_CASES_OF_A_STATE = 2**9
_MOST_STATES_FOLLOWED = 400  # the rarest come first
_RARE = 1e-3  # a state that is rarer than this has too few of the cases to speak for itself
_FURTHEST_TAIL = 1e-11  # even so little matters, if it lands in a bin that reaches to far larger values
_SHARE_IN_THE_TAILS = 0.3


class _Cases(NamedTuple):
    """The state of a variable in each case, and about how likely each state is, however rare it may be."""

    states: Ints
    chances: Floats


def _constant(terms: Sequence[Term], at: int) -> float | None:
    """The value of a term that has no parents and no draws."""
    if any(terms[place][0] in ("variable", "state", *DISTRIBUTIONS) for place in ancestors(operands_of(terms), [at])):
        return None
    try:
        return float(samples(Expression(terms, at, []), {}, 1, 1)[0, 0])
    except Fault:
        return None


def _thresholds(formulas: Iterable[tuple[Sequence[str], Sequence[Term]]]) -> dict[str, list[float]]:
    """For each variable, the numbers that it is compared with in some formulas, each of which has its parents."""
    thresholds: dict[str, list[float]] = {}
    for parents, terms in formulas:
        for sides in (operands for operation, operands, _ in terms if operation in ("<", "<=", ">", ">=", "==", "!=")):
            for one, other in (sides, sides[::-1]):
                if terms[one][0] == "variable" and (number := _constant(terms, other)) is not None:
                    thresholds.setdefault(parents[terms[one][1][0]], []).append(number)
    return thresholds


class Simulation:
    """`formulas` are all those of the network, each with its parents."""

    def __init__(self, draft: Draft, formulas: Iterable[tuple[Sequence[str], Sequence[Term]]]) -> None:
        self._draft = draft
        self._thresholds = _thresholds(formulas)
        self._random = np.random.default_rng(0)
        self._cases: dict[str, _Cases] = {}
        self._parents = {parent for parents in draft.families.values() for parent in parents}

    def _of_box(self, box: Table) -> _Cases:
        parents = [self._cases[parent] for parent in box.parents]
        rows = np.cumsum(box.values[tuple(parent.states for parent in parents)], axis=-1)
        size = box.values.shape[-1]
        states = np.minimum((self._random.random((_CASES, 1)) >= rows).sum(axis=1), size - 1)
        # Taking the parents as independent is rough, but reaches states that no case has. The cases keep it in check.
        chances = box.values
        for parent in parents:
            chances = np.tensordot(parent.chances, chances, 1)
        return _Cases(states, np.minimum(chances, (np.bincount(states, minlength=size) + 1) / _CASES))

    def _simulate(self, variables: Sequence[str]) -> None:
        """Every option of a decision is as likely as any other."""
        draft = self._draft
        waiting = {name: parents for name, parents in draft.families.items() if name not in self._cases}
        needed = ancestors(waiting, variables)
        for name in sort_or_cycle({name: parents for name, parents in waiting.items() if name in needed})[0]:
            size = len(draft.states[name])
            boxes = draft.definitions[name].boxes(name, draft.states) or {name: Table((), np.full(size, 1 / size))}
            for atom, box in boxes.items():
                self._cases[atom] = self._of_box(box)

    def _points(self, sources: int, count: int) -> tuple[Floats, Floats]:
        """Points between 0 and 1, of which many lie far out in a tail, and the weights that make up for that."""
        random, shape = self._random, (sources, count)
        share = _SHARE_IN_THE_TAILS / math.sqrt(max(sources, 1))
        # Each source has one point in each of `count` equal stretches, which steadies a small sample.
        even = (random.permuted(np.broadcast_to(np.arange(count), shape), axis=1) + random.random(shape)) / count
        orders = math.log(0.5 / _FURTHEST_TAIL)
        tails = np.where(even < share, 0.5 * np.exp(-orders * even / share), 0.5 * (even - share) / (1 - share))
        tails = np.maximum(tails, _FURTHEST_TAIL)
        density = 1 - share + share / (2 * orders * tails)
        return np.where(random.random(shape) < 0.5, tails, 1 - tails), 1 / density.prod(axis=0)

    def _results(self, expression: Expression, scenarios: Sequence[tuple[Rows, int]]) -> list[Sample]:
        """A sample for each scenario, which has the states of the parents in each of so many cases."""
        rows = {parent: np.concatenate([some[parent] for some, _ in scenarios]) for parent in expression.parents}
        counts = [count for _, count in scenarios]
        values, weights = np.empty(sum(counts)), np.empty(sum(counts))
        try:
            for members, program in expression.programs(rows, len(values)):
                points, weights[members] = self._points(len(program.chances), len(members))
                at_points = dict(zip(program.chances, points[:, :, None]))
                values[members] = program.results(np.arange(len(members)), at_points, 1)[:, 0]
                if not np.isfinite(values[members]).all():
                    program.require_defined()
        except Fault as fault:
            raise failure(fault, expression, rows) from None
        starts = np.cumsum(counts)[:-1]
        return [
            Sample(some, weight / len(some))
            for some, weight in zip(np.split(values, starts), np.split(weights, starts))
        ]

    def _any_rows(self, expression: Expression) -> tuple[Rows, int]:
        """Rows of the table, however unlikely. If they are too many, the parents often go to their ends together."""
        sizes = {parent: len(expression.inputs[parent].lows) for parent in expression.parents}
        if math.prod(sizes.values()) <= _CASES:
            rows, count = all_rows(expression.inputs, expression.parents)
            repeats = _CASES // count
            return {parent: np.tile(states, repeats) for parent, states in rows.items()}, repeats * count
        leanings = self._random.random(_CASES)
        rows = {}
        for parent, size in sizes.items():
            rows[parent] = self._random.binomial(size - 1, leanings)
            rows[parent][::2] = self._random.integers(size, size=_CASES // 2)
        return rows, _CASES

    def _samples(self, expression: Expression, parents: Sequence[str]) -> tuple[Sample, list[Sample]]:
        """The node's own distribution, and others: over all rows alike, and given each state of each parent."""
        cases = {parent: self._cases[parents[parent]] for parent in expression.parents}
        usual = {parent: cases[parent].states for parent in cases}
        states = [(chance, parent, state) for parent in cases for state, chance in enumerate(cases[parent].chances)]
        followed = sorted(states)[:_MOST_STATES_FOLLOWED]
        scenarios = [(usual, _CASES), self._any_rows(expression)]
        for _, parent, state in followed:
            rows = {other: some[:_CASES_OF_A_STATE] for other, some in usual.items()}
            scenarios.append(({**rows, parent: np.full(_CASES_OF_A_STATE, state)}, _CASES_OF_A_STATE))
        common, of_any_rows, *given_states = self._results(expression, scenarios)

        # A rare state can carry much of the mean, so its own sample stands in for the few cases that have it.
        parts = [common]
        for (chance, parent, state), given in zip(followed, given_states):
            if chance < _RARE:
                common.weights[usual[parent] == state] = 0
                parts.append(Sample(given.values, chance * given.weights))
        prior = Sample(*(np.concatenate(arrays) for arrays in zip(*parts)))
        return prior, [of_any_rows, *given_states]

    def states_for(
        self, child: Name, parents: Sequence[str], terms: Sequence[Term], span: Span
    ) -> tuple[str, ...] | None:
        """States for `child ~ terms`, whose names spell their numbers. None means a fault, which is reported."""
        draft = self._draft
        assert draft.options.bins is not None
        self._simulate(parents)
        inputs = [Input.of_variable(parent, draft.states[parent], draft.scales.get(parent)) for parent in parents]
        subject = f"the expression of {quoted(child.text)}"
        with np.errstate(all="ignore"):
            try:
                prior, others = self._samples(Expression(terms, len(terms) - 1, inputs), parents)
            except NoTable as fault:
                draft.report(f"{subject} {fault}", span, fault.hint)
                return None
            has_children, thresholds = child.text in self._parents, self._thresholds.get(child.text, [])
            states = edges.states_for(prior, others, draft.options.bins, has_children, thresholds)
        if states is None:
            draft.report(f"{subject} gives numbers that are too large to be put in bins", span)
        return states
