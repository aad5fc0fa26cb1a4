"""One step of a process, as an open net that is run on many rows at once.

Each row has its own table on the inputs, and its own on the outputs. These tables are kept as logarithms, since over
many steps some entries fall further behind others than any float can say, and may yet be the only ones left.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from bpnc.base.dag import ancestors
from bpnc.engine.cases import Cases
from bpnc.engine.question import Question
from bpnc.engine.rows import OnePlan, RowAnswers
from bpnc.engine.wanted import Wanted
from bpnc.network import Floats, Internal, Ints, Table, owner_of

_BEFORE: str = Internal("step", "before")
_AFTER: str = Internal("step", "after")
_BAND = 115  # the logarithm of how far apart two entries of one run may be, which is 1e50


class _Band(NamedTuple):
    """For some `rows`, the entries of a table that are of about one size: exp(`logs`) times the `weights`."""

    rows: Ints
    weights: Floats
    logs: Floats


def _bands(logs: Floats) -> Iterator[_Band]:
    """A table is the sum of its bands, and nearly always has only one."""
    rows = np.arange(len(logs))
    while True:
        top = logs.max(axis=1)
        if not (has_some := top > -np.inf).all():
            rows, logs, top = rows[has_some], logs[has_some], top[has_some]
        if not len(rows):
            return
        below = logs - top[:, None]
        is_near = below > -_BAND
        yield _Band(rows, np.exp(np.where(is_near, below, -np.inf)), top)
        logs = np.where(is_near, -np.inf, logs)


class Ports(NamedTuple):
    """The variables of a step that come from earlier steps, those that go on to later ones, and those in the data.

    `columns` has the position in the data of each of the last.
    """

    before: Sequence[str]
    after: Sequence[str]
    columns: Mapping[str, int]


class Step:
    """The step whose own `variables` have their boxes in the net of `question`. `asked` has a variable by its title.

    `tables` arguments replace the numbers of boxes, and may have those of other steps too.
    """

    def __init__(self, question: Question, ports: Ports, variables: Collection[str], asked: Mapping[str, str]) -> None:
        engine = question.engine
        self.ports = ports
        self.variables = variables
        self.asked = asked
        self.states = engine.states
        self._families = engine.network.families()
        self._boxes = [atom for atom in engine.valuation.tables if owner_of(atom) in variables]
        self._shapes = {
            box: (*(len(engine.states[name]) for name in names), 1)
            for box, names in ((_BEFORE, ports.before), (_AFTER, ports.after))
        }
        self.inputs, self.outputs = math.prod(self._shapes[_BEFORE]), math.prod(self._shapes[_AFTER])
        weighing = {
            _BEFORE: Table(tuple(ports.before), np.broadcast_to(1.0, self._shapes[_BEFORE])),
            _AFTER: Table(tuple(ports.after), np.broadcast_to(1.0, self._shapes[_AFTER])),
        }
        self._question = question._replace(engine=engine.with_boxes(weighing))
        self._plans: dict[Wanted, OnePlan] = {}

    def _plan(self, wanted: Wanted) -> OnePlan:
        if wanted not in self._plans:
            whole = wanted._replace(columns=list(self.ports.columns), varied=(_BEFORE, _AFTER), any_numbers=True)
            self._plans[wanted] = OnePlan(self._question, self._question.job(whole))
        return self._plans[wanted]

    def seconds_per_row(self) -> float:
        return self._plan(Wanted(families=(_AFTER,))).seconds_per_row

    def observed(self, cases: Cases) -> list[frozenset[str]]:
        """For each case, the variables of the net that it says something of."""
        columns = self.ports.columns
        says = [cases.says_something(column, len(self.states[name])).tolist() for name, column in columns.items()]
        return [frozenset(compress(columns, flags)) for flags in zip(*says)] or [frozenset()] * cases.size

    def bearing(self, observed: Collection[str]) -> set[str]:
        """The variables of the net that are among those, or above one of them."""
        return ancestors(self._families, observed)

    def _run(
        self,
        wanted: Wanted,
        cases: Cases,
        before: Floats,
        after: Floats,
        tables: Mapping[str, Floats],
        counted: Mapping[str, Floats],
    ) -> Iterator[tuple[slice, RowAnswers]]:
        plan = self._plan(wanted)
        tables = {box: tables[box] for box in self._boxes if box in tables}
        cases = cases.only_columns(list(self.ports.columns.values()))
        for start in range(0, cases.size, plan.rows):
            rows = slice(start, start + plan.rows)
            for box, weights in ((_BEFORE, before), (_AFTER, after)):
                tables[box] = weights[rows].reshape(-1, *self._shapes[box])
            answers = plan.run(cases.part(rows), {box: shares[rows] for box, shares in counted.items()}, tables)
            # An input has a box that gives its states alike, and that is no part of the process.
            yield rows, answers._replace(log_evidence=answers.log_evidence + math.log(self.inputs))

    def carry(self, cases: Cases, logs: Floats, tables: Mapping[str, Floats], *, backward: bool = False) -> Floats:
        """From the table on the inputs to that on the outputs, or `backward` the other way."""
        box, size = (_BEFORE, self.inputs) if backward else (_AFTER, self.outputs)
        carried = np.full((cases.size, size), -np.inf)
        for band in _bands(logs):
            ones = np.broadcast_to(1.0, (len(band.rows), size))
            before, after = (ones, band.weights) if backward else (band.weights, ones)
            for part, answers in self._run(Wanted(families=(box,)), cases.part(band.rows), before, after, tables, {}):
                with np.errstate(divide="ignore"):
                    shares = np.log(answers.families[box].reshape(-1, size))
                rows = band.rows[part]
                carried[rows] = np.logaddexp(carried[rows], shares + (answers.log_evidence + band.logs[part])[:, None])
        return carried

    @staticmethod
    def _pairs(before: Floats, after: Floats) -> list[tuple[_Band, Floats]]:
        """Each band on the inputs with each on the outputs, for the rows that have both."""
        return [
            (_Band(one.rows[other.rows], one.weights[other.rows], one.logs[other.rows] + other.logs), other.weights)
            for one in _bands(before)
            for other in _bands(after[one.rows])
        ]

    def _mixed(
        self, variables: tuple[str, ...], cases: Cases, before: Floats, after: Floats, tables: Mapping[str, Floats]
    ) -> tuple[dict[str, Floats], list[Floats]]:
        """The posteriors of some variables, and for each pair of bands, its share in each of its rows."""
        pairs = self._pairs(before, after)
        runs = [
            [*self._run(Wanted(marginals=variables), cases.part(band.rows), band.weights, weights, tables, {})]
            for band, weights in pairs
        ]
        logs = [
            band.logs + np.concatenate([part.log_evidence for _, part in run]) for (band, _), run in zip(pairs, runs)
        ]
        total = np.full(cases.size, -np.inf)
        for (band, _), of_pair in zip(pairs, logs):
            total[band.rows] = np.logaddexp(total[band.rows], of_pair)
        total[total == -np.inf] = 0  # so that an impossible row has no share in anything
        shares = [np.exp(of_pair - total[band.rows]) for (band, _), of_pair in zip(pairs, logs)]
        posteriors = {name: np.zeros((cases.size, len(self.states[name]))) for name in variables}
        for (band, _), run, share in zip(pairs, runs, shares):
            for name, posterior in posteriors.items():
                posterior[band.rows] += share[:, None] * np.concatenate([part.marginals[name] for _, part in run])
        return posteriors, shares

    def posteriors(
        self, cases: Cases, before: Floats, after: Floats, tables: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        """Those of the `asked` variables, by title."""
        if not self.asked:
            return {}
        posteriors, _ = self._mixed(tuple(self.asked.values()), cases, before, after, tables)
        return {title: posteriors[name] for title, name in self.asked.items()}

    def counts(
        self, cases: Cases, before: Floats, after: Floats, tables: Mapping[str, Floats], weights: Mapping[str, Floats]
    ) -> Iterator[Mapping[str, Floats]]:
        """Parts of the expected counts of the step's boxes among the `tables`. `weights` has those of each variable."""
        counted = {box: weights[owner_of(box)] for box in self._boxes if box in tables}
        if not counted:
            return
        pairs = self._pairs(before, after)
        shares = self._mixed((), cases, before, after, tables)[1] if len(pairs) > 1 else [np.ones(1)]
        for (band, on_outputs), share in zip(pairs, shares):
            of_band = {box: share * of_rows[band.rows] for box, of_rows in counted.items()}
            wanted = Wanted(counts=tuple(counted))
            for _, answers in self._run(wanted, cases.part(band.rows), band.weights, on_outputs, tables, of_band):
                yield answers.counts
