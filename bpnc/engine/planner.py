"""From evidence and what is wanted to a job: specialize the net, then prune, rebracket and simplify where that pays.

A job never depends on which questions came before it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from bpnc.base import progress
from bpnc.base.dag import ancestors, children_of, severed, sort_or_cycle
from bpnc.base.names import listing
from bpnc.base.units import as_float
from bpnc.drafts import factors
from bpnc.engine.job import Job
from bpnc.engine.plancache import PlanCache, Plans, Shape, plan_cache
from bpnc.engine.tuning import USUAL, Tuning
from bpnc.engine.vocabulary import Vocabulary
from bpnc.engine.wanted import Wanted
from bpnc.errors import Error, UsageError, printable
from bpnc.evidence import Evidence
from bpnc.net.graph import Net
from bpnc.network import Decision, Internal, Network, NoisyMax, Rule, Table, Valuation
from bpnc.passes.lower import canonical
from bpnc.passes.specialize import Lacking, Specialized, probe, specialize
from bpnc.runtime.budget import Budget

_TABLES_PER_WANTED_ATOM = 8  # a wanted atom is never summed out, so it takes away the gain of so many tables
_ROUNDS_OF_SIMPLIFYING = 20  # simplifying goes over each cell about so many times as often as pruning does


def utility_box(name: str) -> str:
    """The atom of the box that gathers the parents of a utility."""
    return Internal(name, "utility")


class Engine:
    """Plans questions on a normal Bayesian net with no positive conclusion."""

    def __init__(
        self,
        net: Net,
        network: Network,
        valuation: Valuation,
        stored_order: Sequence[str] | None = None,
        tuning: Tuning = USUAL,
        plans: PlanCache | None = None,
        orders_one_question: bool = False,
        is_numbered: bool = False,
    ) -> None:
        self.net = net
        self.network = network
        self.states = network.states
        """Those of the variables. The valuation has the links of gates as well."""
        self.valuation = valuation
        self.vocabulary = Vocabulary(network.states, network.scales, is_numbered)
        self.inputs = net.interface("-")
        """The atoms that have no box, such as decisions."""
        self.stored_order = None if stored_order is None else tuple(stored_order)
        self.orders_one_question = orders_one_question
        """Whether the stored order is that of a net which answers a question, and so may not suit the whole model."""
        self.tuning = tuning
        self.plans = plans or plan_cache()
        self.factors = [atom for atom in factors.atoms_of(network) if atom in valuation.tables]
        """The boxes of a Markov network that weigh its variables, whatever is asked."""
        self._log_scale = factors.log_scale(network, valuation.tables)

    def __reduce__(self) -> tuple[object, ...]:
        """For a worker of a cluster, which makes its own plans. A read-only mapping cannot be pickled."""
        network = Network._make(dict(field) if isinstance(field, Mapping) else field for field in self.network)
        return Engine, (
            self.net,
            network,
            self.valuation,
            self.stored_order,
            self.tuning,
            None,
            self.orders_one_question,
        )

    def with_boxes(self, boxes: Mapping[str, Table], order: Sequence[str] | None = None) -> Engine:
        """The engine of a net in which these boxes are new or replaced. The values of a new atom are numbered."""
        states = dict(self.valuation.states)
        for atom, table in boxes.items():
            if atom not in states:
                states[atom] = tuple(map(str, range(table.values.shape[-1])))
        valuation = Valuation(states, {**self.valuation.tables, **boxes})
        families = {**self.net.families(), **{atom: table.parents for atom, table in boxes.items()}}
        net = canonical(families, (), [atom for atom in self.inputs if atom not in families])
        is_numbered = self.vocabulary.is_numbered
        return Engine(net, self.network, valuation, order, self.tuning, self.plans, is_numbered=is_numbered)

    def utility_boxes(self) -> dict[str, Table]:
        """For each utility, a box that gathers its parents and changes no probability."""
        utilities = self.network.utilities.items()
        return {utility_box(name): Table(parents, np.ones((*values.shape, 1))) for name, (parents, values) in utilities}

    def variables(self, evidence: Evidence) -> list[str]:
        """What "every variable" means: all but the decisions and other inputs that have been given no state."""
        undecided = self.undecided(evidence)
        return [name for name in self.states if name not in undecided]

    def undecided(self, evidence: Evidence) -> set[str]:
        return set(self.inputs).difference(evidence.fixed()) if self.inputs else set()

    def settled(self, evidence: Evidence) -> Evidence:
        """The evidence with the inputs of an open net, which have no box, set to their given values."""
        if evidence.do and self.factors:
            raise UsageError("a Markov network has no causes to set, so it takes no --do\n  help: observe with --given")
        findings = evidence.also(evidence.do).given if evidence.do else evidence.given
        if () in findings.values():
            raise evidence.impossible()
        if not self.inputs:
            return evidence
        fixed = evidence.fixed()
        return evidence._replace(do={**evidence.do, **{atom: fixed[atom] for atom in self.inputs if atom in fixed}})

    def without_posterior(self, evidence: Evidence) -> set[str]:
        """The atoms that depend on an open decision, or on a table that has no numbers."""
        do = self.settled(evidence).do
        lacking = [atom for atom in self.valuation.states if atom not in self.valuation.tables and atom not in do]
        return ancestors(children_of(severed(self.net.families(), do)), lacking) if lacking else set()

    def lacks(self, atoms: Collection[str]) -> Error:
        """Why a question that depends on these atoms has no answer."""
        inputs = [atom for atom in self.inputs if atom in atoms]
        if not inputs:
            names = listing(atom for atom in self.valuation.states if atom in atoms)
            return Error(
                f"this needs numbers: the answer depends on {names}, and there is no table for that yet\n"
                "  help: write the table, or fit it to data with `bpnc fit`"
            )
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

    def specialized(self, evidence: Evidence, wanted: Wanted) -> Specialized:
        """The first pass of a job. It involves no search."""
        needed = (*wanted.marginals, *wanted.best, *(wanted.stages or ()), *wanted.boxes, *wanted.varied, *self.factors)
        try:
            specialized = specialize(
                self.net, self.valuation, self.settled(evidence), needed, shown=wanted.shown, probed=wanted.probed
            )
        except Lacking as lacking:
            raise self.lacks(lacking.atoms) from None
        return specialized._replace(log_scale=specialized.log_scale + self._log_scale)

    def job(self, evidence: Evidence, wanted: Wanted, budget: Budget) -> Job:
        progress.begin("planning")
        specialized = self.specialized(evidence, wanted)
        passes = {"specialize": specialized}
        order = self.stored_order
        plans = self._plans_of(specialized, order, wanted, budget)

        if not wanted.keeps_zeros and self._pays_to_prune(plans, specialized.valuation):
            from bpnc.passes.support import drop_impossible_values

            pruned = drop_impossible_values(specialized)
            if pruned is None:
                raise evidence.impossible()
            specialized = passes["drop impossible values"] = pruned
            plans = self._plans_of(specialized, order, wanted, budget)

        if chains := self._worth_rebracketing(plans, specialized.valuation, evidence, wanted):
            from bpnc.passes.rebracket import rebracket

            rebracketed = rebracket(specialized, self.network, chains, (*wanted.marginals, *wanted.best), budget.effort)
            new_plans = self._plans_of(rebracketed, None, wanted, budget)
            if as_float(new_plans.first_cost) * self.tuning.gain_of_rebracketing < as_float(plans.first_cost):
                specialized = passes["rebracket"] = rebracketed
                plans, order = new_plans, None

        # A stored order names the atoms of the net as it is, so that net is not simplified.
        if wanted.may_simplify and order is None and self._pays_to_simplify(plans, specialized, wanted):
            from bpnc.passes.simplify import simplify

            simpler = simplify(specialized, (*wanted.marginals, *wanted.boxes))
            if simpler is None:
                raise evidence.impossible()
            specialized = passes["simplify"] = simpler
            plans = self._plans_of(specialized, order, wanted, budget)

        return Job(
            evidence, wanted, budget, self.valuation, bool(self.factors), passes, specialized, plans, self.inputs
        )

    @cached_property
    def _chains(self) -> dict[str, list[str]]:
        """The boxes of each gate and formula, unless this engine has others in their place."""
        chains, tables = {}, self.valuation.tables
        for name in self.network.those(Rule, NoisyMax):
            boxes = self.network.definitions[name].boxes(name, self.states)
            if all(atom in tables and _is_same(tables[atom], box) for atom, box in boxes.items()):
                chains[name] = list(boxes)
        return chains

    def _worth_rebracketing(
        self, plans: Plans, valuation: Valuation, evidence: Evidence, wanted: Wanted
    ) -> dict[str, list[str]]:
        """Those `_chains` of a specialized net that its question does not need as they are, if the net is costly."""
        price = self.tuning.rebracketing_per_table * len(valuation.tables)
        if not wanted.may_rebracket or wanted.runs * plans.first_cost <= price:
            return {}
        kept = wanted.named_boxes.union(evidence.do)
        if wanted.any_numbers:  # a noisy gate may get new ones, which a formula cannot
            kept.update(self.network.those(NoisyMax))
        return {
            name: atoms for name, atoms in self._chains.items() if name in valuation.tables and kept.isdisjoint(atoms)
        }

    def _plans_of(
        self, specialized: Specialized, order: tuple[str, ...] | None, wanted: Wanted, budget: Budget
    ) -> Plans:
        shape = Shape(
            specialized.net,
            tuple(specialized.valuation.sizes().items()),
            order,
            maximized=self._maximized(specialized.valuation, wanted),
            stages=tuple((wanted.stages or {}).items()),
            per_row=frozenset((*(probe(atom, "case") for atom in wanted.probed), *wanted.varied)),
            carries_conclusions=wanted.beside is not None,
            effort=budget.effort,
        )
        return self.plans(shape)

    def _maximized(self, valuation: Valuation, wanted: Wanted) -> frozenset[str]:
        """The atoms to maximize. The links of a noisy gate are summed out."""
        if wanted.stages or not wanted.best:
            return frozenset(wanted.best)
        maximized = set(wanted.best)
        settled = {atom for atom, states in valuation.states.items() if len(states) == 1}
        # A function of maximized atoms has one possible value, so its maximum is its sum, and costs less.
        summed = {atom: table.parents for atom, table in valuation.tables.items() if atom not in maximized}
        for atom in sort_or_cycle(summed)[0]:
            has_no_summed_parent = all(parent in maximized or parent in settled for parent in summed[atom])
            if has_no_summed_parent and atom not in settled and _is_a_function(valuation.tables[atom]):
                maximized.add(atom)
        # With nothing left to sum, the order is free.
        if maximized | settled >= valuation.states.keys():
            return frozenset(valuation.states)
        return frozenset(maximized)

    def _pays_to_prune(self, plans: Plans, valuation: Valuation) -> bool:
        spare = plans.first_cost - self.tuning.pruning_per_table * len(valuation.tables)
        return spare > 0 and spare > self.tuning.pruning_per_cell * _cells(valuation)

    def _pays_to_simplify(self, plans: Plans, specialized: Specialized, wanted: Wanted) -> bool:
        valuation = specialized.valuation
        tables = len(valuation.tables) + _TABLES_PER_WANTED_ATOM * (len(wanted.marginals) + len(wanted.boxes))
        if plans.first_cost <= self.tuning.simplifying_per_table * tables:
            return False
        return plans.first_cost > _ROUNDS_OF_SIMPLIFYING * self.tuning.pruning_per_cell * _cells(valuation)


def _is_a_function(table: Table) -> bool:
    return bool((np.count_nonzero(table.values, axis=-1) <= 1).all())


def _is_same(one: Table, other: Table) -> bool:
    return one.parents == other.parents and np.array_equal(one.values, other.values)


def _cells(valuation: Valuation) -> int:
    return sum(table.values.size for table in valuation.tables.values())
