"""`decide` where utilities differ vastly in size, against trying every policy in exact fractions."""

import itertools
import math
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from support import randoms

import bpnc
from bpnc.engine.tuning import Tuning

FLOATS = Tuning(precise_products=0, precise_products_per_step=0)


class Problem:
    """Variables in time order, of which one or two are decisions. Every number is a fraction."""

    def __init__(self, rng, scales):
        names = [f"V{index}" for index in range(rng.randint(2, 5))]
        self.states = {name: [f"s{index}" for index in range(rng.randint(2, 3))] for name in names}
        self.decisions = sorted(rng.sample(names, rng.randint(1, 2)))
        self.parents = {name: [p for p in names[:at] if rng.random() < 0.5] for at, name in enumerate(names)}
        if len(self.decisions) == 2:  # the second remembers the first, and all that was known then
            first, second = self.decisions
            self.parents[second] = sorted({first, *self.parents[first], *self.parents[second]})
        self.rows = {
            name: {key: self.row(rng, len(self.states[name])) for key in self.keys(self.parents[name])}
            for name in names
            if name not in self.decisions
        }
        self.utilities = []
        for _ in range(rng.randint(1, 3)):
            scope = rng.sample(names, rng.randint(1, 2))
            values = {key: Fraction(rng.randint(-9, 9), 10) * rng.choice(scales) for key in self.keys(scope)}
            self.utilities.append((scope, values))

    @staticmethod
    def row(rng, size):
        weights = [rng.randint(0, 6) for _ in range(size - 1)] + [rng.randint(1, 6)]
        rng.shuffle(weights)
        return [Fraction(weight, sum(weights)) for weight in weights]

    def keys(self, names):
        return list(itertools.product(*(self.states[name] for name in names)))

    def text(self):
        def head(name, parents):
            return f"{name} | {', '.join(parents)}" if parents else name

        def body(rows):
            return "; ".join(f"{', '.join(key)}: {row}" if key else str(row) for key, row in rows.items())

        lines = []
        for name, states in self.states.items():
            if name in self.decisions:
                lines.append(f"decision {head(name, self.parents[name])}: {', '.join(states)}")
                continue
            rows = {key: ", ".join(map(str, row)) for key, row in self.rows[name].items()}
            lines += [f"var {name}: {', '.join(states)}", f"P({head(name, self.parents[name])}) {{ {body(rows)} }}"]
        for index, (scope, values) in enumerate(self.utilities):
            lines.append(f"U({head(f'Pay{index}', scope)}) {{ {body(values)} }}")
        return "\n".join(lines)

    def outcomes(self):
        """Each possible case, with its probability if its choices are made, times its utility."""
        for key in self.keys(self.states):
            case = dict(zip(self.states, key))
            chance = math.prod(
                rows[tuple(case[parent] for parent in self.parents[name])][self.states[name].index(case[name])]
                for name, rows in self.rows.items()
            )
            if chance:
                yield case, chance * sum(values[tuple(map(case.get, scope))] for scope, values in self.utilities)

    def worth(self, outcomes, choose):
        return sum(gain for case, gain in outcomes if all(choose(name, case) == case[name] for name in self.decisions))

    def best(self, outcomes):
        situations = [(name, key) for name in self.decisions for key in self.keys(self.parents[name])]
        assume(math.prod(len(self.states[name]) for name, _ in situations) <= 300)
        policies = (dict(zip(situations, choices)) for choices in self.keys(name for name, _ in situations))
        return max(
            self.worth(
                outcomes, lambda name, case, policy=policy: policy[name, tuple(map(case.get, self.parents[name]))]
            )
            for policy in policies
        )


@pytest.mark.parametrize("tuning", [Tuning(), FLOATS], ids=["as is", "floats where they serve"])
@settings(max_examples=100)
@given(rng=randoms)
def test_the_policy_is_exactly_the_best(tuning, rng):
    problem = Problem(rng, [1, 1, 10 ** rng.choice([0, 3, 9, 12, 16, 19]), 10 ** rng.choice([0, 0, 19])])
    outcomes = list(problem.outcomes())
    best = problem.best(outcomes)
    strategy = bpnc.parse(problem.text())._tuned(tuning).decide()

    def follow(decision, case):
        [choice] = [rule["choose"] for rule in strategy.policy[decision] if rule["when"].items() <= case.items()]
        return choice

    assert problem.worth(outcomes, follow) == best
    assert strategy.expected_utility == pytest.approx(float(best), rel=1e-9, abs=0)


@pytest.mark.parametrize("penalty", ["-1e9", "-1e12", "-1e20", "-1e300"])
def test_a_penalty_leaves_the_other_options_their_digits(penalty):
    model = bpnc.parse(f"decision D: a, b, forbidden\nU(V | D) {{ a: 0.5; b: 0.9; forbidden: {penalty} }}")
    [rule] = model.decide().policy["D"]
    assert rule == {"when": {}, "choose": "b", "utilities": {"a": 0.5, "b": 0.9, "forbidden": float(penalty)}}


def test_a_gain_that_the_floats_of_the_total_cannot_show(file):
    model = bpnc.parse(
        """var Coin: heads, tails
        P(Coin) = 0.5, 0.5
        decision Call: heads, tails, pass
        U(Fortune) { 1e20 }
        U(Bet | Coin, Call) { heads, heads: 1; tails, tails: 1; _, pass: 0.75; _, _: 0 }"""
    )
    strategy = model.decide(value_of=["Coin"])
    assert (strategy.policy["Call"][0]["choose"], strategy.value_of) == ("pass", {"Coin": {"Call": 0.25}})
    claims = file("claims.bn", "expect best(Call) = pass\nexpect best(Call) = heads")
    assert [verdict.passed for verdict in model.test(claims).verdicts] == [True, False]


@pytest.mark.parametrize(("gains", "best"), [("a: 0.5; b: 0.9", "b"), ("a: 0.9; b: 0.5", "a")])
@pytest.mark.parametrize("odds", [3, 7, 3001, 70_001])
def test_one_risk_that_is_written_in_two_ways(odds, gains, best):
    model = bpnc.parse(
        f"""decision D: a, b
        var X, Y, Z: yes, no
        P(X) = 1/{odds}000, 1 - 1/{odds}000
        P(Y) = 1/{odds}, 1 - 1/{odds}
        P(Z | Y) {{ yes: 0.001, 0.999; no -> no }}
        U(Loss | D, X, Z) {{ a, yes, _: -1e20; b, _, yes: -1e20; _, _, _: 0 }}
        U(Gain | D) {{ {gains} }}"""
    )
    assert model.decide().policy["D"][0]["choose"] == best


@pytest.mark.parametrize("amounts", [("0.3", "-0.1", "-0.2"), ("1e20", "0.5", "-1e20"), ("1/3", "-1/6", "-1/6")])
def test_a_formula_over_tables_of_utilities_is_as_exact_as_one_over_formulas(amounts):
    parts = [f"U({name} | D) {{ go: {amount}; stay: 0 }}" for name, amount in zip("ABC", amounts)]
    total = float(sum(map(Fraction, amounts)))
    goal = f"U(Goal | A, B, C) = A + B + C + (if A + B + C == {total} then 0 else 100)"
    [rule] = bpnc.parse("\n".join(["decision D: go, stay", *parts, goal])).decide().policy["D"]
    assert rule["utilities"]["go"] == total


@pytest.mark.parametrize(("penalty", "is_lost"), [("-1e20", True), ("-1e14", False)])
def test_a_gain_that_the_result_of_a_formula_cannot_hold_is_warned_of(cli, file, penalty, is_lost):
    text = f"""decision D: stay, go
    U(Penalty | D) {{ _: {penalty} }}
    U(Gain | D) {{ stay: 0; go: 0.5 }}
    U(Net | Penalty, Gain) = Penalty + Gain"""
    assert ("differ only past their 16th digit" in cli("decide", file("m.bn", text)).err) == is_lost
