"""One specialized net on its way to an answer: its plans, what they cost, and running them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from bpnc.base import progress
from bpnc.base.units import as_float, format_bytes, format_count, format_seconds
from bpnc.engine.axes import Axes
from bpnc.engine.plancache import Plans
from bpnc.engine.wanted import Wanted
from bpnc.evidence import Evidence
from bpnc.network import NOTHING, Floats, Valuation
from bpnc.passes.specialize import Specialized, probe
from bpnc.runtime.budget import Budget, Cost, total_cost
from bpnc.runtime.cluster import Pool
from bpnc.runtime.evaluate import Outcome
from bpnc.runtime.run import run_all
from bpnc.runtime.schedule import Schedule
from bpnc.runtime.workload import Goal
from bpnc.semantics.plan import Plan, Program

_BEST_RATE = 1e10  # operations a second, more than any plan of ours reaches
_SLACK_OF_AN_ESTIMATE = 100  # the plans may cost so many times less than their order predicts


class Job(NamedTuple):
    """A net that is specialized to some `evidence` and to what is `wanted`."""

    evidence: Evidence
    wanted: Wanted
    budget: Budget
    model: Valuation
    """That of the whole model, whose states the answers are given in."""
    is_markov: bool
    passes: dict[str, Specialized]
    """What each pass that has run left, in order."""
    specialized: Specialized
    """What the last of them left."""
    plans: Plans
    inputs: Collection[str]
    """The atoms that have no box. A state for one of them is a choice, and no observation."""

    @property
    def rough_cost(self) -> int:
        """The predicted multiplications, before any search for an order."""
        return self.plans.first_cost

    @property
    def atoms(self) -> int:
        return len(self.specialized.valuation.states)

    def program(self) -> Program:
        """The plans. A hopeless question is refused before its net is factorized."""
        cost = self.plans.best_cost()
        if cost > _SLACK_OF_AN_ESTIMATE * _BEST_RATE * self.budget.patience and not self.budget.force:
            raise self.budget.refuse(
                f"this question needs over {format_bytes(cost)} of memory in one piece. It would take more than "
                f"{format_seconds(as_float(cost) / _BEST_RATE)} ({format_count(cost)} operations)",
                "--force tries it anyway",
            )
        return self.plans.program

    def schedules(self, rows: int = 1) -> list[Schedule]:
        """The schedule of each plan, in one piece, for so many rows of data."""
        wanted, labels = self.wanted, self.program().labels
        likelihoods = (probe(name, "likelihood") for name in wanted.left_out)
        goal = Goal(
            targets=frozenset(labels[name] for name in wanted.marginals if name in labels),
            boxes=frozenset((*wanted.counts, *wanted.adjoints, *wanted.families, *likelihoods)),
            sample=wanted.samples or wanted.runners_up,
            choices=bool(wanted.stages),
            rows=rows if wanted.split is None else wanted.split.size,
            rows_add_up=wanted.split is not None,
        )
        return self.plans.schedules(goal)

    def sliced(self, rows: int = 1) -> list[Schedule]:
        """The schedules, sliced as far as the limit on memory calls for."""
        whole = self.schedules(rows)
        progress.begin("planning")
        return [self.budget.fit(schedule) for schedule in whole]

    def cost(self, schedules: Sequence[Schedule]) -> Cost:
        return total_cost(schedules, self.program().width)

    def tables(self) -> dict[str, Floats]:
        """The numbers of each box."""
        return {box: table.values for box, table in self.specialized.valuation.tables.items()}

    def outcomes(
        self,
        schedules: Sequence[Schedule],
        meter: progress.Meter,
        pool: Pool | None = None,
        changed: Mapping[str, Floats] = NOTHING,
    ) -> Iterator[Outcome]:
        """Evaluate each plan, with the tables of some boxes `changed`. The evidence must be possible."""
        for outcome in run_all(schedules, {**self.tables(), **changed}, self.budget, meter, pool):
            if outcome.result.is_zero():
                raise self.evidence.impossible()
            yield outcome

    def whole_runs(self, purpose: str) -> list[tuple[Plan, Outcome]]:
        """Each plan with its outcome, for a `purpose` that reads the tables afterwards, so that nothing is sliced."""
        schedules = self.schedules()
        self.budget.require_memory(sum(schedule.peak_bytes for schedule in schedules), purpose)
        outcomes = self.outcomes(schedules, self.budget.admit(schedules))
        return [(schedule.workload.plan, outcome) for schedule, outcome in zip(schedules, outcomes)]

    def axes(self) -> Axes:
        return Axes(self.program().labels, self.specialized.valuation.states, self.model)
