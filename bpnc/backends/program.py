"""The whole model as one program, which serves any evidence.

Nothing is specialized away. Evidence is a weight for each state of each variable. A decision gets a box that gives its
options alike, and so does a variable whose table has no numbers yet.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bpnc.backends.weighed import Weighed, weighed
from bpnc.engine.planner import Engine
from bpnc.engine.wanted import Wanted
from bpnc.evidence import NO_EVIDENCE, Evidence
from bpnc.net.graph import Net
from bpnc.network import NOTHING, Rule, Table, owner_of
from bpnc.runtime.budget import Budget
from bpnc.semantics.plan import Program
from bpnc.tensors.factor import TRUSTED

_RUNS = 1000  # of a whole program, roughly


class Weights(NamedTuple):
    """Evidence as a number from 0 to 1 for each state, and the logarithm of what they were divided by."""

    values: list[float]
    log_scale: float


def _even_boxes(engine: Engine) -> dict[str, Table]:
    """A box for each atom that has none, or that has no numbers."""
    states, tables = engine.valuation
    if len(states) == len(tables):
        return {}
    families, boxes = engine.net.families(), {}
    for atom in states:
        if atom not in tables:
            parents = families.get(atom, ())
            shape = [len(states[member]) for member in (*parents, atom)]
            boxes[atom] = Table(parents, np.broadcast_to(1 / shape[-1], shape))
    return boxes


def _wanted(engine: Engine, may_rebracket: bool) -> Wanted:
    atoms = engine.valuation.states
    if not may_rebracket:
        return Wanted(boxes=list(atoms), any_numbers=True)
    formulas = set(engine.network.those(Rule))
    boxes = [atom for atom in atoms if owner_of(atom) not in formulas]
    return Wanted(marginals=list(engine.states), boxes=boxes, any_numbers=True, runs=_RUNS)


def can_weigh(evidence: Evidence, inputs: Collection[str]) -> bool:
    """Whether a whole program can take the likelihoods of some evidence.

    It cannot take one on a decision, nor one whose weights are so far apart that scaling them could lose the least.
    """
    for variable, likelihood in evidence.likelihood.items():
        least_trusted = max(likelihood) * TRUSTED
        if variable in inputs or any(0 < weight < least_trusted for weight in likelihood):
            return False
    return True


class WholeProgram:
    """The plans of a model's factorized net, the `tables` of its boxes, and the `places` of each variable's states.

    The net denotes the product of the plans' results, times exp(`log_scale`). It has any further `boxes` as well.
    With `may_rebracket`, the boxes of formulas need not be those of the model, and so none of them may be replaced.
    """

    def __init__(
        self,
        engine: Engine,
        effort: float = 1,
        boxes: Mapping[str, Table] = NOTHING,
        order: Sequence[str] | None = None,
        may_rebracket: bool = False,
    ) -> None:
        self.inputs = [atom for atom in engine.inputs if atom not in boxes]
        boxes = {**_even_boxes(engine), **boxes}
        if order is None and not engine.orders_one_question:
            order = engine.stored_order
        if boxes or order != engine.stored_order:
            engine = engine.with_boxes(boxes, order)
        self.variables = engine.states
        self._job = engine.job(NO_EVIDENCE, _wanted(engine, may_rebracket), Budget(effort=effort, force=True))
        self.states = (self._job.specialized if "rebracket" in self._job.passes else engine).valuation.states
        """Those of every atom, also of the links of gates."""
        self.shape = self._job.plans.shape
        self.tables = self._job.tables()
        self.log_scale = self._job.specialized.log_scale
        self.rough_cost = self._job.rough_cost
        """The predicted multiplications, which are known before the plans are made."""
        *starts, self.size = accumulate(map(len, self.variables.values()), initial=0)
        self.places = {
            name: slice(start, start + len(states)) for (name, states), start in zip(self.variables.items(), starts)
        }

    def best_cost(self) -> int:
        """The predicted multiplications after the search for an order."""
        return self._job.plans.best_cost()

    @property
    def as_read(self) -> Program:
        """A plan for each tree of the net."""
        return self._job.program()

    @cached_property
    def weighed(self) -> Weighed:
        """One plan for the whole net, with a box for the weights of each variable."""
        return weighed(self.as_read, self.variables)

    def net(self) -> Net:
        """The factorized net that the plans are read off."""
        return self._job.plans.factorized()

    def weights(self, evidence: Evidence) -> Weights:
        """The state of an intervention is weighed like a finding. Its box is left for the caller to replace."""
        values, log_scale = [1.0] * self.size, 0.0
        findings = evidence.also(evidence.do).given if evidence.do else evidence.given
        for variable, finding in findings.items():
            states, place = self.variables[variable], self.places[variable]
            if isinstance(finding, str):
                values[place] = [0.0] * len(states)
                values[place.start + states.index(finding)] = 1.0
            else:
                allowed = set(finding)
                values[place] = [float(state in allowed) for state in states]
        for variable, likelihood in evidence.likelihood.items():
            largest = max(likelihood) or 1.0
            log_scale += math.log(largest)
            for position, weight in enumerate(likelihood, self.places[variable].start):
                values[position] *= weight / largest
        return Weights(values, log_scale)
