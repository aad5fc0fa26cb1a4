"""Many cases at once: the rows are one more axis of a plan that is made once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bpnc.base import arguments, progress
from bpnc.base.collector import paused_collector
from bpnc.base.dag import ancestors, severed
from bpnc.base.names import quoted
from bpnc.engine.jobs import Engine, Job
from bpnc.engine.parts import COST_PER_ATOM
from bpnc.engine.question import impossible, variable_of
from bpnc.errors import Error, ImpossibleEvidence, UsageError
from bpnc.formats.cases import Cases
from bpnc.network import Floats, States
from bpnc.passes.specialize import Question, probe
from bpnc.queries.marginal import Marginals, marginals
from bpnc.runtime.budget import Options, budget_of, pool_of
from bpnc.runtime.cluster import Pool
from bpnc.runtime.run import run
from bpnc.semantics.plan import ROW

_MOST_ROWS = 4096
_FEW_ROWS = 32  # with fewer, the time goes in Python, so they may take more room
_CELLS_OF_TEXT = 2**18
_COMFORTABLE_BYTES = 2**25  # more rows at once would only push the tables out of the cache


class Posteriors(NamedTuple):
    """For each row: the probability of each state of each variable, and `log_evidence`, -inf if impossible."""

    probabilities: Floats
    log_evidence: Floats


class Batch(ABC):
    """A way to answer blocks of at most `rows` cases. It holds only what a worker needs."""

    rows: int

    def __init__(self, engine: Engine, columns: Sequence[str], variables: Sequence[str], question: Question) -> None:
        settled, families = engine.settled(question), engine.net.families()
        undecided = set(engine.inputs).difference(settled.do)
        asked = (*variables, *question.given, *question.likelihood, *(c for c in columns if c not in undecided))
        above = ancestors(severed(families, settled.do), asked)
        needed = undecided.intersection(above)
        self._needed = [(at, name, len(engine.states[name])) for at, name in enumerate(columns) if name in needed]

    def undecided(self, cases: Cases) -> dict[int, str]:
        """The cases that lack the state of a decision on which their answer depends, each with that reason."""
        return {
            case: f"the answer depends on {quoted(name)}, which has no probabilities, so the case must give its state"
            for column, name, size in self._needed
            for case in np.flatnonzero((cases.codes[column] < 0) | (cases.codes[column] >= size)).tolist()
        }

    @abstractmethod
    def answer(self, cases: Cases) -> Posteriors: ...

    def answers(self, blocks: Iterable[Cases], pool: Pool | None) -> Iterator[Posteriors]:
        """The answer to each block, in order. On a cluster the blocks are read a little ahead."""
        return map(self.answer, blocks) if pool is None else pool.map(type(self).answer, self, blocks)


class _RowByRow(Batch):
    """For a very wide network, where what each row observes cuts the net by far more than sharing a plan saves."""

    rows = 4

    def __init__(self, engine: Engine, columns: Sequence[str], variables: Sequence[str], job: Job) -> None:
        super().__init__(engine, columns, variables, job.question)
        self._engine = engine
        self._columns = columns
        self._variables = variables
        self._question = job.question
        self._options = Options(max_memory=job.budget.memory, effort=job.budget.effort, force=job.budget.force)

    def answer(self, cases: Cases) -> Posteriors:
        states, count = self._engine.states, cases.codes.shape[1]
        found = Posteriors(np.zeros((count, sum(len(states[v]) for v in self._variables))), np.full(count, -np.inf))
        for row in sorted(set(range(count)).difference(self.undecided(cases))):
            seen = ((name, cases.finding(column, row, states[name])) for column, name in enumerate(self._columns))
            question = self._question.also({name: finding for name, finding in seen if finding is not None})
            with suppress(ImpossibleEvidence), progress.unwatched():
                own = marginals(self._engine, self._variables, question, self._options)
                found.probabilities[row] = [p for posterior in own.values() for p in posterior.values()]
                found.log_evidence[row] = own.log_evidence
        return found


class _OnePlan(Batch):
    """Each column weighs its variable through one more box, whose table has the axis of the rows."""

    def __init__(self, engine: Engine, columns: Sequence[str], variables: Sequence[str], job: Job) -> None:
        super().__init__(engine, columns, variables, job.question)
        states, question = engine.states, job.question
        self.width = sum(len(states[variable]) for variable in variables)
        self.rows = max(1, min(_MOST_ROWS, _CELLS_OF_TEXT // (self.width + len(columns) + 1)))
        while self.rows > 1:
            room = min(job.budget.memory, _COMFORTABLE_BYTES * (1 if self.rows > _FEW_ROWS else 8))
            if job.cost(job.schedules(variables, rows=self.rows)).peak_bytes <= room:
                break
            self.rows //= 2
        schedules = job.fit(job.schedules(variables, rows=self.rows))
        job.budget.require(schedules)
        self._budget = job.budget
        self._per_row = [(s, job.tables(s)) for s in schedules if s.demand.has_rows]

        undecided = set(engine.inputs).difference(question.fixed())
        self._probes = {
            probe(name, "case"): (column, np.array(job.kept(name)), len(states[name]), name in undecided)
            for column, name in enumerate(columns)
        }
        labels = job.program().labels
        self._places: dict[int, list[int]] = {}
        self._constant = np.zeros(self.width)
        start = 0
        for variable in variables:
            places = [start + index for index in job.kept(variable)]
            if variable in labels:
                self._places[labels[variable]] = places
            else:
                self._constant[places] = 1.0
            start += len(states[variable])
        self._log = job.log_scale
        self._at_most = np.inf if question.likelihood else 0.0
        self._has_evidence = bool(question.given or question.likelihood)
        for outcome in job.outcomes([s for s in schedules if not s.demand.has_rows], None):
            self._log += float(outcome.result.logs(()))
            for label, factor in outcome.marginals.items():
                self._constant[self._places[label]] = factor.normalized([label])[0]

    def answer(self, cases: Cases) -> Posteriors:
        count = cases.codes.shape[1]
        probabilities = np.tile(self._constant, (count, 1))
        logs = np.full(count, self._log)
        for schedule, tables in self._per_row:
            tables = list(tables)
            for slot, box in enumerate(schedule.demand.plan.tables):
                if box in self._probes:
                    column, kept, size, is_input = self._probes[box]
                    tables[slot] = cases.allowed(column, kept, size)
                    if is_input:  # leaving a decision open is no evidence
                        tables[slot] /= np.maximum(tables[slot].sum(axis=0), 1)
            outcome = run(schedule, tables, self._budget, progress.Meter())
            logs += outcome.result.logs([ROW])
            for label, factor in outcome.marginals.items():
                probabilities[:, self._places[label]] = factor.normalized([ROW, label], lead=1)[0]
        if not self._has_evidence:
            logs[(cases.codes < 0).all(axis=0)] = 0.0
        return Posteriors(probabilities, np.minimum(logs, self._at_most))


@paused_collector()
def plan_batch(
    engine: Engine, columns: Sequence[str], variables: Sequence[str], question: Question, options: Options
) -> Batch:
    """The batch for the posteriors of `variables`, where each row may observe any of the `columns`."""
    job = engine.job(question, variables, budget_of(options), probed=columns)
    # Rows that observe the same variables share a plan even one by one, so they pay only a part of the compiling.
    is_wide = 4 * job.rough_cost > COST_PER_ATOM * (len(job.valuation.states) - len(columns))
    return (_RowByRow if is_wide else _OnePlan)(engine, columns, variables, job)


def as_mapping(row: Sequence[float], variables: Sequence[str], states: States) -> dict[str, dict[str, float]]:
    numbers = iter(row)
    return {variable: dict(zip(states[variable], numbers)) for variable in variables}


def answer_cases(
    engine: Engine,
    cases: Sequence[object],
    variables: Sequence[str],
    question: Question,
    options: Options,
) -> list[Marginals | Error]:
    states = engine.states
    rows_given = [arguments.pairs(case, "a case", 'a mapping such as {"Wet": "yes"}') for case in cases]
    names = {name: variable_of(name, states) for name in dict.fromkeys(name for case in rows_given for name, _ in case)}
    columns = {variable: column for column, variable in enumerate(dict.fromkeys(names.values()))}
    codes = np.full((len(columns), len(cases)), -1, dtype=np.intp)
    sets: list[dict[tuple[int, ...], int]] = [{} for _ in columns]
    asked: list[Question | Error] = []
    for row, case in enumerate(rows_given):
        try:
            seen = engine.vocabulary.findings(case)
        except UsageError as error:
            asked.append(error)
            continue
        asked.append(question.also(seen))
        for variable, finding in seen.items():
            index, own = engine.vocabulary.spellings(variable).exact, sets[columns[variable]]
            if isinstance(finding, str):
                codes[columns[variable], row] = index[finding]
            else:
                codes[columns[variable], row] = len(index) + own.setdefault(
                    tuple(map(index.__getitem__, finding)), len(own)
                )
    every = Cases(codes, [[*own] for own in sets])
    batch = plan_batch(engine, list(columns), variables, question, options)
    blocks = (every.part(slice(start, start + batch.rows)) for start in range(0, len(cases), batch.rows))
    for row, reason in batch.undecided(every).items():
        asked[row] = asked[row] if isinstance(asked[row], Error) else Error(reason)
    with pool_of(options) as pool:
        rows = [row for found in batch.answers(blocks, pool) for row in zip(*(part.tolist() for part in found))]
    return [
        own
        if isinstance(own, Error)
        else (impossible(own) if log == -np.inf else Marginals(as_mapping(row, variables, states), own, log))
        for own, (row, log) in zip(asked, rows)
    ]
