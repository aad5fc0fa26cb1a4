"""`sensitivity` by odds, and on tables that are written once, against moving each number and multiplying out."""

import functools
import json
import re
import xml.etree.ElementTree as ElementTree
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from programs import random_program
from scipy.optimize import minimize_scalar
from support import LAWN, TUNINGS, Network, random_evidence, randoms

import bpnc
from bpnc.engine.tuning import Tuning

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def by_label(sensitivity):
    return {sensitivity.label(parameter): parameter for parameter in sensitivity.parameters}


def row_of(network, parameter):
    """The position of a parameter's row among those of its table or gate."""
    definition = network.definitions[parameter["variable"]]
    rows = range(len(definition.rows()))
    return next(row for row in rows if definition.condition(network.states, row) == parameter["when"])


def moved(network, parameter, value, rest):
    """The flat network in which every copy of a parameter has this value, and the rest of its row that sum."""
    name = parameter["variable"]
    rows = network.definitions[name].rows().copy()
    row = rows[row_of(network, parameter)]
    others = np.array(network.states[name]) != parameter["state"]
    row[others] = rest * (row[others] / row[others].sum() if row[others].any() else 1 / others.sum())
    row[~others] = value
    copies = next((group for group in network.ties if name in group), [name])
    definitions = {**network.definitions, **{copy: network.definitions[copy].with_rows(rows) for copy in copies}}
    tables = {name: definition.full_table(name, network.states) for name, definition in definitions.items()}
    return Network(
        {name: list(states) for name, states in network.states.items()},
        {name: table.parents for name, table in tables.items()},
        {name: table.values for name, table in tables.items()},
    )


def value_at(network, parameter, spread, odds, way):
    """A parameter's value, and the rest of its row, at some share of the `way` through its range."""
    name, value = parameter["variable"], parameter["value"]
    row = network.definitions[name].rows()[row_of(network, parameter)]
    rest = np.delete(row, network.states[name].index(parameter["state"])).sum()
    if odds:
        weight = value * (1 + spread) ** (2 * way - 1)
        return weight / (weight + rest), rest / (weight + rest)
    step = way * min(spread * value, rest) - (1 - way) * min(spread, 1) * value
    return value + step, rest - step


def least(function, claimed):
    """That of a function from 0 to 1. It is sought between the nine values tried only if a lower is `claimed`."""
    lowest, at = min((function(way), way) for way in np.linspace(0, 1, 9))
    if claimed < lowest - 1e-9 * abs(lowest):
        bounds = max(0, at - 1 / 8), min(1, at + 1 / 8)
        lowest = min(lowest, minimize_scalar(function, bounds=bounds, options={"xatol": 1e-12}).fun)
    return lowest


@settings(max_examples=40)
@given(randoms)
def test_ranges_and_flips_are_those_of_moving_every_copy(rng):
    for _ in range(50):  # most programs have no table that is written once
        parts, main, flat = random_program(rng)
        if np.prod([len(states) for states in flat.states.values()]) < 3000 and (main.uses or "L1[2]" in flat.states):
            model = bpnc.parse(parts + main.text())
            if model._checked.network.ties:
                break
    else:
        assume(False)
    network, model = model._checked.network, model._tuned(rng.choice([*TUNINGS.values()]))
    evidence, name = random_evidence(rng, flat), rng.choice([*flat.states][-3:])
    assume(flat.joint(**evidence).any())
    index, spread, odds = rng.randrange(len(flat.states[name])), rng.choice([0.1, 0.9]), rng.random() < 0.6
    question = {"variable": name, "state": flat.states[name][index], "spread": spread, "odds": odds, **evidence}
    parameters = model.sensitivity(**question).parameters
    assert all(parameter["exact"] for parameter in parameters)
    widths = [parameter["high"] - parameter["low"] for parameter in parameters]
    first_few = model.sensitivity(**question, top=2).parameters
    assert [row["high"] - row["low"] for row in first_few] == pytest.approx(sorted(widths)[::-1][:2], abs=1e-12)

    def masses(parameter, value, rest):
        changed = moved(network, parameter, value, rest)
        return changed.project(changed.joint(**evidence), [name])

    now = flat.project(flat.joint(**evidence), [name])
    tied = [row for row in parameters if any(row["variable"] in group for group in network.ties)]
    for parameter in [*tied[:2], *rng.sample(parameters, min(1, len(parameters)))]:

        @functools.cache
        def answer(way, parameter=parameter):
            mass = masses(parameter, *value_at(network, parameter, spread, odds, way))
            return mass[index] / mass.sum() if mass.any() else answer(abs(way - 1e-15))

        low, high = parameter["low"], parameter["high"]
        expected = [least(answer, low), -least(lambda way: -answer(way), -high)]
        assert [low, high] == pytest.approx(expected, rel=1e-7, abs=1e-13 * high)

        flip = parameter["flips_at"]
        reach = 2 if flip is None else abs(flip - parameter["value"])
        for value in (at for at in np.linspace(0, 1, 6) if abs(at - parameter["value"]) < reach - 1e-9):
            mass = masses(parameter, value, 1 - value)
            assert mass[now.argmax()] >= mass.max() * (1 - 1e-9) - 1e-13 * now.sum()
        if flip is not None and flip < 1 - 1e-6:  # nearer to 1, a float has too few digits to get back to the flip
            second, first = sorted(masses(parameter, flip, 1 - flip))[-2:]
            assert second == close(first, 1e-6)


def redundant(chance, top="all(Fails[1..4])", more=""):
    return bpnc.parse(
        f"var Fails[1..4], Top: yes, no\nfor i in 1..4 {{ P(Fails[i]) = {chance}, _ }}\nTop := {top}\n{more}"
    )


def with_odds_times(chance, factor):
    return float(Fraction(chance) * Fraction(factor) / (1 + Fraction(chance) * (Fraction(factor) - 1)))


@pytest.mark.parametrize("chance", [1e-3, 1e-30, 1e-70])
@pytest.mark.parametrize("spread", [0.1, 9])
def test_redundant_parts_move_together(chance, spread):
    [parameter] = redundant(chance).sensitivity("Top", "yes", spread=spread, odds=True).parameters
    ends = [with_odds_times(chance, factor) ** 4 for factor in (1 / (1 + spread), 1 + spread)]
    assert (parameter["state"], [parameter["low"], parameter["high"]]) == ("yes", close(ends))
    assert (parameter["flips_at"], parameter["exact"]) == (close(0.5**0.25), True)


def test_a_number_near_one_keeps_the_digits_of_its_rest():
    model = bpnc.parse("var X: a, b, c\nP(X) = _, 1e-20, 3e-20")
    listed = by_label(model.sensitivity("X", "b", odds=True))
    assert [listed["P(X=a)"]["low"], listed["P(X=a)"]["high"]] == close([1e-20 / 1.1, 1.1e-20])


def test_a_derivative_of_zero_hides_no_range_and_no_rank():
    """By value, the chance that a part works goes from 1 to 0.9. No single part's failure matters."""
    model = redundant(0, "all(Fails[1..4]) or Other", "var Other: yes, no\nP(Other) = 1e-6, _")
    first, second = model.sensitivity("Top", "yes", top=3).parameters[1:]
    assert (first["variable"], first["derivative"], first["high"]) == ("Fails[1]", 0, close(1e-4 + 1e-6 - 1e-10))
    assert second["variable"] == "Other"


def test_the_first_row_may_be_one_whose_estimate_is_far_too_low():
    more = "var Other, Spare[1..2]: yes, no\nP(Other) = 1e-9, _\nfor i in 1..2 { P(Spare[i]) = 1e-5, _ }"
    model = redundant(1e-3, "all(Fails[1..4]) or Other or all(Spare[1..2])", more)
    [first] = model.sensitivity("Top", "yes", spread=99, odds=True, top=1).parameters
    assert (first["variable"], first["high"]) == ("Fails[1]", close(with_odds_times(1e-3, 100) ** 4, 0.02))


@pytest.mark.parametrize("chance", [0.25, 0.24, 0.2326, 0.265])
def test_an_answer_that_turns_within_the_range(chance):
    """That just one of four parts fails is likeliest where each does so one time in four."""
    [parameter] = redundant(chance, "count(Fails[1..4]) == 1").sensitivity("Top", "yes", odds=True).parameters
    ends = [4 * p * (1 - p) ** 3 for p in (with_odds_times(chance, factor) for factor in (1 / 1.1, 1.1))]
    assert [parameter["low"], parameter["high"]] == close([min(ends), 27 / 64], 1e-11)


def test_a_flip_that_is_undone_a_little_further_on():
    """Top is the likelier only where the posterior of each A is within 0.005 of a half."""
    text = """var A[1..2], Other, Top: yes, no
    for i in 1..2 { P(A[i]) = 0.1, _ }
    var Seen[1..2]: yes, no
    for i in 1..2 { P(Seen[i] | A[i]) { yes: 0.9, _; no: 0.8, _ } }
    P(Other) = 1e-4, _
    Top := A[1] != A[2] or Other"""
    listed = by_label(bpnc.parse(text).sensitivity("Top", "yes", {"Seen[1]": "yes", "Seen[2]": "yes"}, odds=True))
    posterior = (1 - (1 - 2 * (0.5 - 1e-4) / (1 - 1e-4)) ** 0.5) / 2
    assert listed["P(A[1]=yes)"]["flips_at"] == close(with_odds_times(posterior, 0.8 / 0.9))


def test_what_would_take_too_long_is_marked_as_an_estimate():
    model = redundant(1e-3)._tuned(Tuning(patience=0.02))
    with pytest.warns(bpnc.ModelWarning, match="--force"):
        hurried = model.sensitivity("Top", "yes").parameters
    assert [parameter["exact"] for parameter in hurried] == [False, False]
    assert [parameter["exact"] for parameter in model.sensitivity("Top", "yes", force=True).parameters] == [True, True]


def test_text_moves_odds_and_json_moves_values(cli):
    line = ["sensitivity", LAWN, "--var", "Rain=yes"]
    by_value, by_odds = (json.loads(cli(*line, "--json", *more).out)["parameters"] for more in ([], ["--odds"]))
    assert (len(by_value), len(by_odds), max(row["value"] for row in by_odds)) == (22, 11, 0.4)
    assert cli(*line).out == cli(*line, "--odds").out
    assert f"{by_odds[0]['low']:.6f}  {by_odds[0]['high']:.6f}" in cli(*line).out
    assert f"{by_value[0]['low']:.6f}  {by_value[0]['high']:.6f}" in cli(*line, "--no-odds").out


@pytest.mark.parametrize("state", ["yes", "no"])
@pytest.mark.parametrize("large", [0.3, 1e-3, 1e-9, 1e-20])
def test_low_and_high_are_written_so_that_they_differ(cli, file, state, large):
    text = f"var A, B, Top: yes, no\nP(A) = {large}, _\nP(B) = {large} * 1e-8, _\nTop := A or B"
    printed = cli("sensitivity", file("m.bn", text), "--var", f"Top={state}", "-o", "chart.svg").out
    ends = re.findall(r"(?m)^P\([AB]=yes\) +\S+ +(\S+) +(\S+)", printed)
    assert [low != high for low, high in ends] == [True, True]
    drawn = [text.text for text in ElementTree.parse("chart.svg").iter() if text.get("fill") == "#55606e"]
    assert (len(drawn), len(set(drawn))) == (4, 4)


def test_the_text_and_the_chart_count_the_copies_that_move(cli, file, tmp_path):
    file("m.bn", "var X[1..4], All: yes, no\nfor i in 1..4 { P(X[i]) = 0.1, 0.9 }\nAll := all(X[1..4])")
    assert "P(X[1]=yes) ×4" in cli("sensitivity", "m.bn", "--var", "All=yes", "-o", "m.svg").out
    assert "= 0.1, in all 4 copies" in (tmp_path / "m.svg").read_text(encoding="utf-8")
