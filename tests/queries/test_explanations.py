"""The K most probable explanations, against brute force."""

import json
import math
import pickle

import numpy as np
import pytest
from faulttrees import basic_event, document, gate, random_tree
from hypothesis import given, settings
from programs import random_program
from support import LAWN, REBRACKETED, SAMPLES, TUNINGS, random_evidence, random_network, randoms, some

import bpnc

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")


def check(rng, model, flat):
    evidence = random_evidence(rng, flat)
    whole, top = flat.joint(**evidence), rng.choice([1, 2, 7, 40])
    asked = rng.choice([None, some(rng, flat.states)])
    if not whole.any():
        with pytest.raises(bpnc.ImpossibleEvidence):
            model.mpe(asked, top=top, **evidence)
        return
    best = model.mpe(asked, top=top, **evidence)
    table = flat.project(whole, best.assignment)
    cells = [
        tuple(flat.states[v].index(state) for v, state in each["assignment"].items()) for each in best.explanations
    ]
    expected = np.sort(table[table > 0])[::-1][:top]
    assert len(set(cells)) == len(cells)
    assert [table[cell] for cell in cells] == pytest.approx(expected, rel=1e-9, abs=0)
    assert [each["log_probability"] for each in best.explanations] == pytest.approx(np.log(expected), abs=1e-9)
    assert [each["probability"] for each in best.explanations] == pytest.approx(expected / whole.sum(), rel=1e-9, abs=0)
    assert tuple(best) == (best.explanations[0]["assignment"], best.explanations[0]["log_probability"])


@settings(max_examples=100)
@given(randoms)
def test_those_of_a_network(rng):
    flat = random_network(rng)
    check(rng, flat.model(rng.choice([*TUNINGS.values()])), flat)


@given(randoms)
def test_those_of_a_program_with_gates_and_formulas(rng):
    parts, main, flat = random_program(rng)
    check(rng, bpnc.parse(parts + main.text())._tuned(rng.choice([None, REBRACKETED])), flat)


@given(randoms)
def test_those_of_a_rebracketed_fault_tree(rng):
    tree = random_tree(rng, extreme=True)
    worlds = {tuple(sorted(at.items())): weight for at, weight in tree.worlds({tree.top: "true"}) if weight}
    if worlds:
        explanations = tree.model(REBRACKETED).mpe(given={tree.top: "true"}, top=9).explanations
        truths = [{tree.top: True} | {v: s == "true" for v, s in each["assignment"].items()} for each in explanations]
        weights = [float(worlds.pop(tuple(sorted(at.items())))) for at in truths]
        assert weights == pytest.approx(sorted([*weights, *map(float, worlds.values())])[::-1][:9], rel=1e-9, abs=0)


def test_those_of_a_markov_network():
    best = bpnc.parse("MARKOV 2 2 2 1 2 0 1 4 1 2 3 4", format="uai").mpe(top=9)
    assert [each["probability"] for each in best.explanations] == pytest.approx([0.4, 0.3, 0.2, 0.1])


def test_without_top_the_result_is_as_it_was(cli):
    assert [*json.loads(cli("mpe", LAWN, "--json").out)] == ["assignment", "log_probability"]
    best = bpnc.load(LAWN).mpe(top=3)
    assert pickle.loads(pickle.dumps(best)).to_json() == json.loads(cli("mpe", LAWN, "--top", 3, "--json").out)
    assert best._columns()["probability"] == [each["probability"] for each in best.explanations]


def test_a_large_model_shows_only_what_is_unusual(cli):
    lines = cli("mpe", SAMPLES / "pumps.bn", "--given", "Cooling=lost", "--top", 2).out.splitlines()
    assert [line.split()[2:] for line in lines[3:5]] == [["Valve=stuck"], ["Grid=down,", "Diesel=down"]]


def test_a_basic_event_that_has_occurred_is_named_however_likely_it_is(cli, file):
    events = [basic_event(f"e{index}", "0.1" if index else "0.9") for index in range(9)]
    file("t.xml", document(gate("Top", '<event name="e0"/>'), *events))
    assert cli("mpe", "t.xml", "--given", "Top=true", "--top", 1).out.splitlines()[3].endswith("  e0=true")


def test_an_explanation_that_no_float_can_hold_still_has_a_figure(cli, file):
    file("m.bn", "var X[1..1500]: a, b\nfor i in 1..1500 { P(X[i]) = 0.6, 0.4 }")
    exponent = math.floor(1500 * math.log10(0.6))
    assert f"e{exponent}  none" in cli("mpe", "m.bn", "--top", 2).out


def test_too_many_are_refused():
    model = bpnc.parse("var X[1..40]: a, b\nfor i in 1..40 { P(X[i]) = 0.6, 0.4 }")
    with pytest.raises(bpnc.LimitError, match="so many explanations"):
        model.mpe(top=10**9)
    assert len(bpnc.load(LAWN).mpe(top=10**30).explanations) <= 32
