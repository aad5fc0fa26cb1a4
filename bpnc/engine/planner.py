"""From a question to plans: specialize, order, factorize, and read the plans off the wirings.

What depends only on the shape of a question is kept for the next one. An answer never depends on which
questions came before it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from threading import Lock

import numpy as np

from bpnc.base import progress
from bpnc.base.names import listing
from bpnc.base.units import as_float, format_bytes, format_count, format_seconds
from bpnc.engine.question import Vocabulary, impossible
from bpnc.errors import Error, printable
from bpnc.net.graph import Net
from bpnc.network import NOTHING, Decision, Floats, Internal, Network, Rule, States, Valuation
from bpnc.passes.factorize import factorize
from bpnc.passes.order import search_for
from bpnc.passes.specialize import Lacking, Question, Specialized, probe, specialize
from bpnc.runtime.budget import PATIENCE, Budget, Cost, total_cost
from bpnc.runtime.cluster import Pool
from bpnc.runtime.demand import Demand, Goal
from bpnc.runtime.evaluate import Outcome
from bpnc.runtime.run import run
from bpnc.runtime.schedule import Schedule
from bpnc.semantics.plan import ROW, Program, read_program
from bpnc.tensors.factor import Factor

_SHAPES_KEPT = 32
_GOALS_KEPT = 8
# Looking for impossible values costs about this much for a table and for a cell, in the units of an order's cost.
_PRUNING_PER_TABLE = 100_000
_PRUNING_PER_CELL = 20
_BEST_RATE = 1e10  # operations a second, for a refusal that no plan could prove wrong


class _Shape:
    """A specialized net with the sizes of its atoms, and all that follows from those alone."""

    def __init__(
        self,
        net: Net,
        sizes: tuple[tuple[str, int], ...],
        stored_order: tuple[str, ...] | None,
        maximized: frozenset[str],
        stages: tuple[tuple[str, int], ...],
        per_row: frozenset[str],
        effort: float,
    ) -> None:
        self.net = net
        self.sizes = dict(sizes)
        self.maximized = maximized
        self.per_row = per_row
        self.effort = effort
        self.stages = dict(stages) or (dict.fromkeys(maximized, 1) if len(maximized) < len(sizes) else {})
        prefix = () if stored_order is None else (*(a for a, size in sizes if size == 1), *stored_order)
        self.search = search_for(net, self.sizes, dict.fromkeys(prefix), self.stages)
        self.first_cost = self.search.cost
        self._searching = Lock()
        self._order: list[str] = []
        self._schedules: dict[Goal, list[Schedule]] = {}

    @property
    def order(self) -> list[str]:
        with self._searching:  # two threads must not rework one tree, nor a second go on from the first
            self._order = self._order or self.search.improve(self.effort).order()
        return self._order

    def best_cost(self) -> int:
        return self.search.cost if self.order else 0

    @cached_property
    def program(self) -> Program:
        order = self.order
        progress.begin("factorizing")
        factorized = factorize(self.net, order, self.stages)
        return read_program(factorized, self.sizes, maximized=self.maximized, per_row=self.per_row)

    def schedules(self, goal: Goal) -> list[Schedule]:
        found = self._schedules.get(goal)
        if found is None:
            if len(self._schedules) >= _GOALS_KEPT:
                self._schedules.clear()
            found = self._schedules[goal] = [Schedule(Demand(plan, goal)) for plan in self.program.plans]
        return found


Shapes = Callable[..., _Shape]
"""Makes a shape, or finds it among those that were made."""


class Job:
    """One question, specialized and ready to be planned."""

    def __init__(
        self, question: Question, states: States, specialized: Specialized, shape: _Shape, budget: Budget
    ) -> None:
        self.question = question
        self.valuation = specialized.valuation
        self.log_scale = specialized.log_scale
        self.budget = budget
        self.rough_cost = shape.first_cost
        self._states = states
        self._shape = shape

    def kept(self, variable: str) -> list[int]:
        """The index in the model of each state that the variable still has here."""
        possible = set(self.valuation.states[variable])
        return [index for index, state in enumerate(self._states[variable]) if state in possible]

    def program(self) -> Program:
        """The plans. A hopeless question is refused before its net is factorized."""
        cost = self._shape.best_cost()
        if cost > 100 * _BEST_RATE * PATIENCE and not self.budget.force:
            raise self.budget.refuse(
                f"this question needs over {format_bytes(cost)} of memory in one piece. It would take more than "
                f"{format_seconds(as_float(cost) / _BEST_RATE)} ({format_count(cost)} operations)",
                "--force tries it anyway",
            )
        return self._shape.program

    def schedules(
        self,
        targets: Iterable[str] = (),
        *,
        sample: bool = False,
        rows: int = 1,
        boxes: Iterable[str] = (),
        rows_add_up: bool = False,
    ) -> list[Schedule]:
        """The schedule of each plan, in one piece."""
        labels = self.program().labels
        wanted = frozenset(labels[atom] for atom in targets if atom in labels)
        return self._shape.schedules(Goal(wanted, sample, rows, frozenset(boxes), rows_add_up))

    def fit(self, schedules: Sequence[Schedule]) -> list[Schedule]:
        progress.begin("planning")
        return [self.budget.fit(schedule) for schedule in schedules]

    def cost(self, schedules: Sequence[Schedule]) -> Cost:
        return total_cost(schedules, self.program().width)

    def tables(self, schedule: Schedule) -> list[Floats]:
        tables = self.valuation.tables
        return [tables[box].values for box in schedule.demand.plan.tables]

    def in_model(self, factor: Factor, atoms: Sequence[str], rows: int = 0) -> Floats:
        """A factor as an array over all the model's states of `atoms`. The states that are gone here get zeros.

        With `rows`, it has a first axis for so many rows.
        """
        labels, states = self.program().labels, self.valuation.states
        lead = [rows] * bool(rows)
        axes = [ROW] * bool(rows) + [labels.get(atom, -1) for atom in atoms]
        here, there = (lead + [len(own[atom]) for atom in atoms] for own in (states, self._states))
        values = np.asarray(factor.absolute()).transpose([factor.labels.index(a) for a in axes if a in factor.labels])
        values = values.reshape([size if label in factor.labels else 1 for size, label in zip(here, axes)])
        if here == there:
            return np.broadcast_to(values, there)
        whole = np.zeros(there)
        if all(size == full or size == 1 for size, full in zip(here, there)):  # as observing leaves it
            spans = (slice(None) if len(states[a]) > 1 else slice(at := self.kept(a)[0], at + 1) for a in atoms)
            whole[(..., *spans)] = values
        else:
            whole[np.ix_(*map(range, lead), *map(self.kept, atoms))] = values
        return whole

    def outcomes(
        self, schedules: Sequence[Schedule], pool: Pool | None, meter: progress.Meter | None = None
    ) -> Iterator[Outcome]:
        """Evaluate each plan. The evidence must be possible. With no `meter`, the plans are not yet admitted."""
        meter = meter or self.budget.admit(schedules)
        for schedule in schedules:
            outcome = run(schedule, self.tables(schedule), self.budget, meter, pool)
            if outcome.result.is_zero():
                raise impossible(self.question)
            yield outcome

    def log_evidence(self, logs: Iterable[float]) -> float:
        """The logarithm of the evidence's probability, from that of each plan's result."""
        if not self.question.given and not self.question.likelihood:
            return 0.0
        total = math.fsum([*logs, self.log_scale])
        return total if self.question.likelihood else min(total, 0.0)


class Engine:
    """Answers questions on a normal Bayesian net with no positive conclusion."""

    def __init__(
        self,
        net: Net,
        network: Network,
        valuation: Valuation,
        stored_order: Sequence[str] | None,
        shapes: Shapes | None = None,
    ) -> None:
        self.net = net
        self.network = network
        self.states = network.states
        """Those of the variables. The valuation has the links of gates as well."""
        self.valuation = valuation
        self.vocabulary = Vocabulary(network.states, network.scales)
        self.inputs = net.interface("-")
        self._stored_order = None if stored_order is None else tuple(stored_order)
        self.has_stored_order = stored_order is not None
        self.shapes: Shapes = shapes or lru_cache(_SHAPES_KEPT)(_Shape)

    def __reduce__(self) -> tuple[object, ...]:
        network = Network._make(dict(own) if isinstance(own, Mapping) else own for own in self.network)
        return Engine, (self.net, network, self.valuation, self._stored_order)

    def variables(self, question: Question) -> list[str]:
        """What "every variable" means: all but the decisions and other inputs that have been given no state."""
        undecided = set(self.inputs).difference(question.fixed())
        return [name for name in self.states if name not in undecided]

    def settled(self, question: Question) -> Question:
        """The question with the inputs of an open net, which have no box, set to their given values."""
        findings = question.also(question.do).given if question.do else question.given
        if () in findings.values():
            raise impossible(question)
        fixed = question.fixed() if self.inputs else {}
        return question._replace(do={**question.do, **{atom: fixed[atom] for atom in self.inputs if atom in fixed}})

    def lacks(self, atoms: Collection[str]) -> Error:
        """Why a question that depends on these atoms has no answer."""
        if inputs := [atom for atom in self.inputs if atom in atoms]:
            if all(isinstance(self.network.definitions.get(atom), Decision) for atom in inputs):
                return Error(
                    f"the answer depends on the {'decision' if len(inputs) == 1 else 'decisions'} {listing(inputs)}\n"
                    f"  help: choose with --given {printable(inputs[0])}={printable(self.states[inputs[0]][0])}, "
                    "or ask only about variables that come before it"
                )
            return Error(
                f"the net is open in {listing(inputs)}, so it denotes a conditional table and no distribution\n"
                "  help: give each of these a state with --given, or see the table with `bpnc eval`"
            )
        names = listing(atom for atom in self.valuation.states if atom in atoms)
        return Error(
            f"this needs numbers: the answer depends on {names}, and there is no table for that yet\n"
            "  help: write the table, or fit it to data with `bpnc fit`"
        )

    def _maximal(self, valuation: Valuation, maximized: Collection[str]) -> frozenset[str]:
        """The atoms to maximize. The links of a noisy gate are summed out.

        A link of a formula over maximized atoms has one possible value, so its maximum is its sum, and costs less.
        """
        found = set(maximized)
        settled = {atom for atom, states in valuation.states.items() if len(states) == 1}
        for atom, table in valuation.tables.items() if found else ():
            is_determined = isinstance(atom, Internal) and isinstance(self.network.definitions.get(atom.owner), Rule)
            if is_determined and all(parent in found or parent in settled for parent in table.parents):
                found.add(atom)
        return frozenset(valuation.states if found and found | settled >= valuation.states.keys() else found)

    def job(
        self,
        question: Question,
        wanted: Iterable[str],
        budget: Budget,
        *,
        shown: Sequence[str] = (),
        maximized: Collection[str] = (),
        stages: Mapping[str, int] = NOTHING,
        probed: Sequence[str] = (),
        keep_zeros: bool = False,
    ) -> Job:
        """The job for a question on the `wanted` atoms. With `keep_zeros`, a zero may become anything.

        The `maximized` atoms are closed last, unless `stages` says when each atom is.
        """
        progress.begin("planning")
        try:
            specialized = specialize(
                self.net, self.valuation, self.settled(question), wanted, shown=shown, probed=probed
            )
        except Lacking as lacking:
            raise self.lacks(lacking.atoms) from None
        per_row = frozenset(probe(atom, "case") for atom in probed)

        def shape_of(special: Specialized) -> _Shape:
            sizes = tuple(special.valuation.sizes().items())
            maximal = frozenset(maximized) if stages else self._maximal(special.valuation, maximized)
            return self.shapes(
                special.net, sizes, self._stored_order, maximal, (*stages.items(),), per_row, budget.effort
            )

        shape = shape_of(specialized)
        tables = specialized.valuation.tables.values()
        pruning = math.inf if keep_zeros else _PRUNING_PER_TABLE * len(tables)
        if shape.first_cost > pruning and shape.first_cost > pruning + _PRUNING_PER_CELL * sum(
            table.values.size for table in tables
        ):
            from bpnc.passes.support import drop_impossible_values

            pruned = drop_impossible_values(specialized)
            if pruned is None:
                raise impossible(question)
            specialized, shape = pruned, shape_of(pruned)
        return Job(question, self.valuation.states, specialized, shape, budget)
