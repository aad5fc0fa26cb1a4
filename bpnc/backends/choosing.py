"""The plans by which the page's script finds the best policy, for whatever evidence is clicked.

They are read off a net that closes its atoms against the order in which they are learnt, as in `engine/policies.py`.
Nothing is specialized away. What the step that closes a decision still has of the net is that decision's situation,
and the whole program gets a box over it, into which the script writes the policy.
"""

from __future__ import annotations

import decimal
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import lcm

import numpy as np

from bpnc.backends.browser import Plain, box_numbers, box_tables, plain_plan
from bpnc.backends.program import WholeProgram
from bpnc.base.dag import ancestors, children_of, severed, sort_or_cycle
from bpnc.engine.planner import utility_box
from bpnc.engine.question import Question
from bpnc.engine.timeline import Timeline
from bpnc.engine.utilities import GUARD_DIGITS, enough_digits
from bpnc.engine.wanted import Wanted
from bpnc.evidence import NO_EVIDENCE
from bpnc.network import Decision, Table
from bpnc.tensors import precise

_MOST_WHOLE_PRODUCTS = 1_000_000  # of short whole numbers, which take a browser about a second
_BITS_THAT_DOUBLE_THE_TIME = 1500


def _whole(numbers: Iterable[decimal.Decimal]) -> tuple[list[str], int]:
    """Some numbers times their common denominator, and that denominator. JSON has long numbers only as text."""
    fractions = [Fraction(number) for number in numbers]
    denominator = lcm(*{fraction.denominator for fraction in fractions})
    return [str(int(fraction * denominator)) for fraction in fractions], denominator


class Choosing:
    """The decisions in their `order` in time. Where the arcs leave that open, it is the model's, and `is_guessed`."""

    def __init__(self, question: Question) -> None:
        self._question = question
        engine = question.engine
        parents, decisions = engine.network.parents(), set(engine.network.those(Decision))
        self.order = [name for name in sort_or_cycle(parents)[0] if name in decisions]
        self.is_guessed = any(earlier not in ancestors(parents, [later]) for earlier, later in pairwise(self.order))

        # A timeline wants a state for any other input of an open net, though the stages do not depend on it.
        other_inputs = {name: engine.states[name][0] for name in engine.inputs if name not in decisions}
        timeline = Timeline(question.under(NO_EVIDENCE.also(other_inputs)), self.order)
        boxes = {name: Table((), np.ones(len(engine.states[name]))) for name in engine.inputs}
        closed = engine.with_boxes({**boxes, **engine.utility_boxes()})
        wanted = Wanted(
            best=self.order, stages=timeline.stages({}), boxes=list(closed.valuation.states), any_numbers=True
        )
        self._job = closed.job(NO_EVIDENCE, wanted, question.budget)

    def runs(self) -> int:
        """A click finds the best policy, and then again for each option, to say what that is worth."""
        return 1 + sum(len(self._question.states[name]) for name in self.order)

    def rough_products(self) -> int:
        """Those of one run, as predicted before any search for an order."""
        return self._job.rough_cost

    def products(self) -> int:
        return sum(plan.products() for plan in self._job.program().plans)

    @cached_property
    def _situations(self) -> dict[str, list[str]]:
        """What each choice may depend on, in the model's order. A decision with one option is no choice."""
        program = self._job.program()
        situations = {}
        for plan in program.plans:
            for slot, step in enumerate(plan.steps, len(plan.tables)):
                closed = plan.touched(slot) - plan.scopes[slot]
                if step.maximize and closed:
                    [decision] = [name for name in self.order if program.labels.get(name) in closed]
                    known = plan.scopes[slot]
                    situations[decision] = [name for name in self._question.states if program.labels.get(name) in known]
        return {name: situations[name] for name in self.order if name in situations}

    def policy_boxes(self) -> dict[str, Table]:
        """A box for each decision, which gives the options alike until the script has chosen."""
        boxes = {}
        for decision, situation in self._situations.items():
            shape = [len(self._question.states[name]) for name in (*situation, decision)]
            boxes[decision] = Table(tuple(situation), np.broadcast_to(1 / shape[-1], shape))
        return boxes

    def _whole_numbers(self, program: WholeProgram) -> Plain | None:
        """The model in whole numbers, for choices that floats leave in doubt. None if that would take too long.

        An expected utility is a ratio, from which the denominator of a table or of a finding's weights drops out.
        """
        engine, evidence, _ = self._question
        products = self.products() * self.runs()
        if products > _MOST_WHOLE_PRODUCTS:
            return None
        numbers, inputs = box_numbers(program), set(engine.inputs)
        with enough_digits(self._question):
            tables, bits = [], 0
            for atom, table in box_tables(program, evidence).items():
                if atom in inputs:
                    table = np.ones(table.shape[-1])
                entries, denominator = _whole(precise.probabilities(table).ravel())
                tables.append(entries)
                bits += denominator.bit_length()
            if products * (1 + bits / _BITS_THAT_DOUBLE_THE_TIME) > _MOST_WHOLE_PRODUCTS:
                return None

            weights = []
            for name in (*evidence.observed(), *evidence.do):
                by_state = np.array(evidence.also(evidence.do).weights(name, engine.states[name]))
                weights.append((numbers[name], _whole(precise.decimals(by_state))[0]))

            # Utilities are added to each other, so they need one denominator.
            utilities = engine.network.utilities
            values = np.concatenate([utility.values.ravel() for utility in utilities.values()])
            entries, denominator = _whole(precise.decimals(values))
            payoffs, start = [], 0
            for name, utility in utilities.items():
                payoffs.append((numbers[utility_box(name)], entries[start : start + utility.values.size]))
                start += utility.values.size
            return {
                "tables": tables,
                "weights": weights,
                "payoffs": payoffs,
                "denominator": str(denominator),
                "digits": decimal.getcontext().prec - GUARD_DIGITS,
            }

    def plain(self, program: WholeProgram) -> Plain:
        """For the script, which knows the boxes by their numbers in the whole `program`."""
        engine, evidence, _ = self._question
        staged, numbers = self._job.program(), box_numbers(program)
        children = children_of(severed(engine.network.families(), evidence.do))
        decisions = [
            {
                "name": name,
                "label": staged.labels[name],
                "situation": situation,
                "situationLabels": [staged.labels[known] for known in situation],
                "effects": sorted(numbers[effect] for effect in ancestors(children, [name])),
                "isMade": name in evidence.fixed(),
            }
            for name, situation in self._situations.items()
        ]
        return {
            "sizes": staged.plans[0].sizes,
            "plans": [plain_plan(plan, numbers) for plan in staged.plans],
            "decisions": decisions,
            "whole": self._whole_numbers(program),
        }
