"""The one road from a question to its answer.

>>> lawn = bpnc.example("lawn")
>>> with lawn._ask({"Wet": "yes"}) as question:
...     question.answer(Wanted(marginals=["Rain"])).marginals["Rain"].round(2)
array([0.48, 0.52])
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from bpnc.base.collector import paused_collector
from bpnc.engine.job import Job
from bpnc.engine.parts import compiling_cost, divide
from bpnc.engine.planner import Engine
from bpnc.engine.reading import answers_of
from bpnc.engine.wanted import Answers, Wanted
from bpnc.evidence import Evidence
from bpnc.network import Floats, States
from bpnc.runtime.budget import Budget, Cost, total_cost
from bpnc.runtime.schedule import Schedule


class Planned:
    """The jobs that answer a question, of which there is nearly always one. Nothing has been evaluated yet."""

    def __init__(self, jobs: Sequence[Job], compiling: int) -> None:
        self.jobs = jobs
        self._budget = jobs[0].budget
        self._sliced: list[list[Schedule]] = []
        self.rough_cost = sum(job.rough_cost for job in jobs)
        """The predicted multiplications, before any search for an order."""
        self.atoms = sum(job.atoms for job in jobs)
        self.compiling_cost = compiling
        """What planning takes, in the same units."""

    def _schedules(self) -> list[Schedule]:
        if not self._sliced:
            self._sliced = [job.sliced() for job in self.jobs]
        return [schedule for schedules in self._sliced for schedule in schedules]

    def cost(self) -> Cost:
        return total_cost(self._schedules(), max(job.program().width for job in self.jobs))

    def require(self) -> None:
        """Refuse what is over the limits of memory or time."""
        self._budget.require(self._schedules())

    def answer(self) -> Answers:
        self.require()
        with self._budget.pool() as pool:
            meter = self._budget.admit(self._schedules())
            parts = [answers_of(job, schedules, meter, pool) for job, schedules in zip(self.jobs, self._sliced)]
        if len(parts) == 1:
            return parts[0]
        marginals: dict[str, Floats] = {}
        for part in parts:
            marginals.update(part.marginals)
        return parts[-1]._replace(marginals=marginals)


class Question(NamedTuple):
    """A model's engine, all that is known, and what an answer may cost. Every query starts from one of these."""

    engine: Engine
    evidence: Evidence
    budget: Budget

    @property
    def states(self) -> States:
        return self.engine.states

    def variables(self) -> list[str]:
        """What "every variable" means: all but the decisions and other inputs that have been given no state."""
        return self.engine.variables(self.evidence)

    def under(self, evidence: Evidence) -> Question:
        """The same question under other evidence."""
        return Question(self.engine, evidence, self.budget)

    def job(self, wanted: Wanted) -> Job:
        return self.engine.job(self.evidence, wanted, self.budget)

    def plan(self, wanted: Wanted) -> Planned:
        jobs = divide(self.engine, self.job(wanted))
        return Planned(jobs, sum(compiling_cost(job, self.engine.tuning) for job in jobs))

    @paused_collector()
    def answer(self, wanted: Wanted) -> Answers:
        """Raises `ImpossibleEvidence` if the evidence has probability zero."""
        return self.plan(wanted).answer()
