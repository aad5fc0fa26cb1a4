"""The best policy for a model's decisions, its risk, and what it would be worth to learn a variable before one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bpnc.base.collector import paused_collector
from bpnc.base.tabular import Columns, Tabular, records
from bpnc.engine.policies import Policy, Worth, best_policies, best_worth
from bpnc.engine.question import Question
from bpnc.engine.timeline import Timeline
from bpnc.errors import warn
from bpnc.network import States


class Strategy(Tabular):
    """The `expected_utility` of the best `policy`, and the `value_of` learning some variables.

    The policy has a list of rules for each decision. A rule says what to `choose`, `when` some variables have these
    states, and gives the expected `utilities` of all the options there. `value_of[variable][decision]` is what is
    gained by learning the variable before that decision. `profile`, if it was asked for, lists each total `utility`
    that the policy can lead to, in rising order, with its `probability`.
    """

    def __init__(
        self,
        worth: Worth,
        policies: Mapping[str, Policy],
        value_of: dict[str, dict[str, float]],
        states: States,
        profile: list[dict[str, float]] | None = None,
    ) -> None:
        self.expected_utility = float(worth)
        self.policy = {decision: _rules(decision, policy, states) for decision, policy in policies.items()}
        self.value_of = value_of
        self.profile = profile
        self._policies = policies

    def _first_rule_against(self, decision: str, option: int) -> dict[str, Any] | None:
        """The first rule in which an option is worse than the best. The utilities may have too few digits to tell."""
        policy = self._policies[decision]
        rules = zip(self.policy[decision], policy.situations())
        return next((rule for rule, situation in rules if not policy.best[situation][option]), None)

    def _columns(self, most: int | None = None) -> Columns:
        rows = []
        for decision, rules in self.policy.items():
            for rule in rules[:most]:
                when = ", ".join(f"{name}={state}" for name, state in rule["when"].items())
                for option, utility in rule["utilities"].items():
                    is_best = option == rule["choose"]
                    rows.append(
                        {
                            "decision": decision,
                            "when": when,
                            "option": option,
                            "expected_utility": utility,
                            "best": is_best,
                        }
                    )
        return records(rows, ("decision", "when", "option", "expected_utility", "best"))

    def _caption(self) -> str:
        return f"With the best choices, the expected utility is {self.expected_utility:.6g}."

    def __repr__(self) -> str:
        return f"<Strategy for {', '.join(self.policy) or 'no decision'}: expected utility {self.expected_utility:.6g}>"

    def to_json(self) -> dict[str, object]:
        """What `bpnc decide --json` prints."""
        fields: dict[str, object] = {"expected_utility": self.expected_utility, "policy": self.policy}
        if self.value_of:
            fields["value_of"] = self.value_of
        if self.profile is not None:
            fields["profile"] = self.profile
        return fields


def _rules(decision: str, policy: Policy, states: States) -> list[dict[str, Any]]:
    options = states[decision]
    return [
        {
            "when": {name: states[name][index] for name, index in zip(policy.known, situation)},
            "choose": options[policy.best[situation].argmax()],
            "utilities": dict(zip(options, policy.utilities[situation].tolist())),
        }
        for situation in policy.situations()
    ]


def _solve(problem: tuple[Question, Timeline], learnt: Mapping[str, str]) -> tuple[Worth, dict[str, Policy]]:
    """One task of a cluster: the best policies, or only their worth if a variable is `learnt` before a decision."""
    if learnt:
        return best_worth(*problem, learnt), {}
    return best_policies(*problem)


def _profile(question: Question, policies: Mapping[str, Policy]) -> list[dict[str, float]]:
    from bpnc.engine.totals.profile import profile_of

    utilities, probabilities = profile_of(question, {name: policy.table() for name, policy in policies.items()})
    pairs = zip(utilities.tolist(), probabilities.tolist())
    return [{"utility": utility, "probability": probability} for utility, probability in pairs]


@paused_collector()
def decide(
    question: Question, order: Sequence[str] = (), value_of: Sequence[str] = (), profile: bool = False
) -> Strategy:
    timeline = Timeline(question, order)
    pairs = [(variable, decision) for variable in value_of for decision in timeline.informed_by(variable)]
    tasks = [{}, *({decision: variable} for variable, decision in pairs)]
    with question.budget.pool() as pool:
        if pool is None:
            solutions = [_solve((question, timeline), task) for task in tasks]
        else:
            solutions = list(pool.map(_solve, (question._replace(budget=question.budget.local()), timeline), tasks))
    (best, policies), *informed = solutions
    if not best.has_enough_digits:
        warn(
            "the utilities differ greatly in size, and the model is too large to work with extra digits, so options "
            "that agree in their first 13 digits count as equal"
        )
    values: dict[str, dict[str, float]] = {variable: {} for variable in value_of}
    for (variable, decision), (worth, _) in zip(pairs, informed):
        values[variable][decision] = max(0.0, worth.gain_over(best))
    totals = _profile(question, policies) if profile else None
    return Strategy(best, policies, values, question.states, totals)
