"""`decide --profile`, against adding the utilities up in every case."""

import itertools
import json
import math
import re
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from programs import WAYS, random_program
from support import SAMPLES, TUNINGS, random_evidence, randoms

import bpnc
from bpnc.engine.policies import best_policies
from bpnc.engine.timeline import Timeline
from bpnc.engine.totals.profile import Sizes, profile_of

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")

ROADS = [
    Sizes(small_joint=0),
    Sizes(small_joint=0, link=40),  # several chains, or remainders
    Sizes(small_joint=0, link=0, naming=30),
]


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def as_dict(profile):
    return {row["utility"]: row["probability"] for row in profile}


def profile(text, **question):
    return as_dict(bpnc.parse(text).decide(profile=True, **question).profile)


def by_every_case(main, flat, evidence, policy):
    whole, totals = flat.joint(**evidence), Counter()
    for positions in np.argwhere(whole).tolist():
        place = dict(zip(flat.states, positions))
        case = {name: flat.states[name][position] for name, position in place.items()}
        if all(
            rule["choose"] == case[decision]
            for decision, rules in policy.items()
            for rule in rules
            if rule["when"].items() <= case.items()
        ):
            payoffs = [table[tuple(place[name] for name in parents)] for parents, table in main.utilities.values()]
            total = sum(Fraction(payoff).limit_denominator(10**4) for payoff in payoffs)
            totals[float(total)] += whole[tuple(positions)]
    return {total: totals[total] / totals.total() for total in sorted(totals)}


@settings(max_examples=40)
@given(randoms)
def test_the_profile_is_that_of_every_case_under_the_policy(rng):
    parts, main, flat = random_program(rng, decisions=True)
    assume(math.prod(map(len, flat.states.values())) < 5000)
    made = {name: rng.choice(flat.states[name]) for name in [*main.decisions][: rng.choice([0, 0, 1, 2])]}
    after = main.decisions.keys() - made.keys()
    for name, parents in flat.parents.items():
        if after.intersection(parents):
            after.add(name)
    evidence = {
        kind: {name: finding for name, finding in findings.items() if name not in {*after, *made}}
        for kind, findings in random_evidence(rng, flat).items()
    }
    evidence[rng.choice(["given", "do"])] |= made
    assume(flat.joint(**evidence).any())
    model = rng.choice([*WAYS.values()])(bpnc.parse(parts + main.text()))._tuned(rng.choice([*TUNINGS.values()]))
    if rng.random() < 0.2:  # the evidence comes with a stored net
        strategy = bpnc.parse(model.compile(**evidence).text()).decide(profile=True)
    else:
        strategy = model.decide(profile=True, **evidence)
    expected, totals = by_every_case(main, flat, evidence, strategy.policy), as_dict(strategy.profile)
    assert ([*totals], totals) == ([*expected], close(expected))
    assert sum(total * chance for total, chance in totals.items()) == pytest.approx(strategy.expected_utility, abs=1e-9)

    with model._ask(**evidence) as question:
        _, policies = best_policies(question, Timeline(question, ()))
        tables = {name: policy.table() for name, policy in policies.items()}
        for sizes in ROADS:
            assert dict(zip(*profile_of(question, tables, sizes))) == close(totals)


def coins(payoffs, chance=0.5):
    """Independent coins, each of which pays its own amount or nothing."""
    return "".join(
        f"var C{i}: yes, no\nP(C{i}) = {chance}, _\nU(Pay{i} | C{i}) {{ yes: {payoff}; no: 0 }}\n"
        for i, payoff in enumerate(payoffs)
    )


def test_equal_totals_are_one():
    assert profile(coins([0.1, 0.2, 0.3])) == {0: 1 / 8, 0.1: 1 / 8, 0.2: 1 / 8, 0.3: 2 / 8} | dict.fromkeys(
        [0.4, 0.5, 0.6], 1 / 8
    )
    assert profile(coins(["1/3", "1/3", "1/3", -1]))[0] == 2 / 16
    assert len(profile(coins([0.1 * 3, 0.3]))) == 3
    assert max(profile(coins([2**53, *[2] * 30]))) - 2**53 == pytest.approx(60, abs=4)  # close ones do not run together


def test_utilities_of_very_different_sizes_and_tiny_probabilities():
    totals = profile(coins([-1e20, 0.5, 1e20], chance=1e-90))
    assert totals == close({-1e20: 1e-90, 0: 1, 0.5: 1e-90, 1e20: 1e-90})
    assert profile(coins([-1e20, 0.5, 1e20], chance=1)) == {0.5: 1}
    assert [*profile(coins([1e-300, -1e300]))] == [-1e300, 0, 1e-300]


def test_many_utilities_with_few_totals():
    assert profile(coins([0.1] * 80)) == close({k / 10: math.comb(80, k) / 2**80 for k in range(81)})


def test_thousands_of_totals_on_a_grid():
    payoffs = [(7 * i * i) % 311 + 1 for i in range(30)]
    expected = np.ones(1)
    for payoff in payoffs:
        expected = np.convolve(expected, [0.999, *[0] * (payoff - 1), 0.001])
    totals = profile(coins(payoffs, chance=0.001))
    assert len(totals) > 3000
    assert totals == close({total: chance for total, chance in enumerate(expected) if chance})


def test_a_long_process_with_a_huge_penalty_among_small_gains():
    text = """var S[0..25]: good, worn, lost
    P(S[0]) = 1, 0, 0
    for t in 1..25 {
      P(S[t] | S[t-1]) { good: 0.8, 0.2, 0; worn: 0.3, 0.6, 0.1; lost -> good }
      U(Gain[t] | S[t]) { good: 37; worn: 11 + t; lost: -1e9 }
    }"""
    chances, paths = [[0.8, 0.2, 0], [0.3, 0.6, 0.1], [1, 0, 0]], {(0, 0): 1}
    for t in range(1, 26):
        before, paths = paths, Counter()
        for ((state, total), chance), (after, gain) in itertools.product(before.items(), enumerate([37, 11 + t, -1e9])):
            paths[after, total + gain] += chance * chances[state][after]
        paths = +paths
    expected = Counter()
    for (_, total), chance in paths.items():
        expected[total] += chance
    assert profile(text) == close(dict(expected))


def test_sums_that_cannot_occur_do_not_count_against_the_limit():
    """A machine earns discounted money until it breaks. Of the 2^40 sums, 41 can occur."""
    text = """var Runs[0..40]: yes, no
    P(Runs[0]) = 1, 0
    for t in 1..40 {
      P(Runs[t] | Runs[t-1]) { yes: 0.9, _; no -> no }
      U(Gain[t] | Runs[t]) { yes: 100 / 1.07 ^ t; no: 0 }
    }"""
    totals = profile(text)
    assert [*totals] == close([0, *itertools.accumulate(100 / 1.07**t for t in range(1, 41))])
    assert [*totals.values()] == close([*(0.1 * 0.9**t for t in range(40)), 0.9**40])


def test_too_many_totals_are_refused(cli, file):
    path = file("m.bn", coins([3**i for i in range(30)]))
    result = cli("decide", path, "--profile")
    assert (result.status, "too many" in result.err, cli("decide", path).status) == (3, True, 0)


def test_the_json_has_a_profile_only_on_request(cli):
    plain, with_profile = (
        json.loads(cli("decide", SAMPLES / "oil.bn", "--json", *more).out) for more in ([], ["--profile"])
    )
    assert as_dict(with_profile.pop("profile")) == close({-80: 0.2, -10: 0.41, 40: 0.21, 190: 0.18})
    assert plain == with_profile


@pytest.mark.parametrize(
    "payoffs",
    [
        [2**i for i in range(12)],
        [-1e9, *(0.1 * 2**i for i in range(8))],
        [1e300, -1e300, *(1e-300 * 2**i for i in range(6))],
    ],
)
def test_the_chart_of_many_totals_is_short_and_loses_none(cli, file, payoffs):
    printed = cli("decide", file("m.bn", coins(payoffs)), "--profile").out
    rows = re.findall(r"(?m)^ +(\S+) +(\S+) +(\d\.\d+) +\d\.\d+", printed)
    assert 8 <= len(rows) <= 22
    assert sum(float(chance) for _, _, chance in rows) == pytest.approx(1, abs=1e-4)
    assert all(float(earlier[1]) < float(later[0]) for earlier, later in itertools.pairwise(rows))
