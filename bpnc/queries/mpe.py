"""The most probable explanations, and the marginal MAP: the same plans, with a maximum for some sums."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bpnc.base import limits, tabular
from bpnc.base.collector import paused_collector
from bpnc.base.dag import sort_or_cycle
from bpnc.engine.question import Question
from bpnc.engine.wanted import Wanted
from bpnc.network import NOTHING, Rule

_MOST_STATES = 10**7  # in all the explanations together


class _Explanation(NamedTuple):
    assignment: dict[str, str]
    log_probability: float


class Explanation(_Explanation, tabular.Tabular):
    """The best states, and the natural logarithm of their probability together with the evidence.

    With `top`, `explanations` has the best ones in turn. Each has an `assignment`, its `log_probability`, and its
    `probability` given the evidence.
    """

    explanations: Sequence[dict[str, Any]] = ()
    _log_evidence = 0.0
    _usual: Mapping[str, str] = NOTHING
    """The usual state of each variable but for the formulas that follow from the others. A Markov network has none."""

    def _columns(self, most: int | None = None) -> tabular.Columns:
        if not self.explanations:
            return {"variable": [*self.assignment], "state": [*self.assignment.values()]}
        shown = self.explanations[:most]
        states = {name: [explanation["assignment"][name] for explanation in shown] for name in self.assignment}
        return {
            **states,
            tabular.fresh("probability", [*states]): [explanation["probability"] for explanation in shown],
        }

    def to_json(self) -> dict[str, object]:
        return self._asdict() | ({"explanations": self.explanations} if self.explanations else {})


class _Completion:
    """Of the `variables`, the `free` ones are sought. The rest are formulas of those, and are worked out afterwards.

    So the net need not have those formulas, and is free to rebracket them.
    """

    def __init__(self, question: Question, variables: Sequence[str]) -> None:
        self.variables = variables
        self._states = question.states
        fixed = question.evidence.fixed()
        self._fixed = {name: self._states[name].index(state) for name, state in fixed.items()}
        known, rules = {*variables, *fixed}, {}
        for name in variables:
            rule = question.engine.network.definitions.get(name)
            if isinstance(rule, Rule) and name not in fixed and known.issuperset(rule.parents):
                rules[name] = rule
        downward, _ = sort_or_cycle({name: rule.parents for name, rule in rules.items()})
        self._rules = {name: rules[name] for name in downward}
        self.free = [name for name in variables if name not in rules]

    def assignment(self, of_the_free: Mapping[str, int]) -> dict[str, str]:
        positions = {**self._fixed, **of_the_free}
        for name, rule in self._rules.items():
            positions[name] = rule.value([positions[parent] for parent in rule.parents])
        return {name: self._states[name][positions[name]] for name in self.variables}


def _ranked(question: Question, completion: _Completion, top: int) -> Explanation:
    from bpnc.engine.runnersup import best_in_turn
    from bpnc.engine.usual import usual_states

    variables, free = completion.variables, completion.free
    possible = math.prod(len(question.states[name]) for name in free)
    limits.require(min(top, possible) * len(variables), _MOST_STATES, "the number of states in so many explanations")
    log_evidence = question.answer(Wanted()).log_evidence
    explanations: list[dict[str, Any]] = [
        {
            "assignment": completion.assignment(positions),
            "log_probability": log_probability,
            "probability": math.exp(min(0.0, log_probability - log_evidence)),
        }
        for positions, log_probability in best_in_turn(question, free, top)
    ]
    best = Explanation(explanations[0]["assignment"], explanations[0]["log_probability"])
    best.explanations, best._log_evidence = explanations, log_evidence
    if not question.engine.factors:
        best._usual = usual_states(question, free)
    return best


@paused_collector()
def most_probable(question: Question, variables: Sequence[str] | None, top: int | None = None) -> Explanation:
    """The best states of `variables`, with the others summed out. None means all that the evidence leaves free."""
    if variables is None:
        fixed = question.evidence.fixed()
        variables = [name for name in question.variables() if name not in fixed]
    completion = _Completion(question, variables)
    if top is not None:
        return _ranked(question, completion, top)
    answers = question.answer(Wanted(best=completion.free))
    return Explanation(completion.assignment(answers.best), answers.log_evidence)
