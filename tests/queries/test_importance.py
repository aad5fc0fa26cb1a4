"""The measures of importance, against exact fractions."""

import json
import math
from fractions import Fraction

import pytest
from faulttrees import basic_event, document, gate, random_tree
from hypothesis import given, settings
from programs import random_program
from support import REBRACKETED, SAMPLES, SHARED, TUNINGS, needs_shared, random_evidence, randoms

import bpnc
from bpnc.engine.tuning import Tuning

MEASURES = ["probability", "birnbaum", "criticality", "raw", "rrw"]


def exact_measures(tree, findings, do):
    """P(top), and the measures of each event of which the evidence allows both states."""

    def totals(more):
        worlds = [*tree.worlds(findings, do | more)]
        return sum(weight for at, weight in worlds if at[tree.top]), sum(weight for _, weight in worlds)

    hits, total = totals({})
    events = {}
    for name, chance in tree.chances.items() if hits else ():
        rare, usual = ("true", "false") if chance <= Fraction(1, 2) else ("false", "true")
        (hits_with, total_with), (hits_without, total_without) = totals({name: rare}), totals({name: usual})
        if name not in findings | do and total_with and total_without:
            top, with_it, without_it = hits / total, hits_with / total_with, hits_without / total_without
            posterior, birnbaum = min(chance, 1 - chance) * total_with / total, with_it - without_it
            rrw = top / without_it if without_it else math.inf
            events[name, rare] = [posterior, birnbaum, birnbaum * posterior / top, with_it / top, rrw]
    return hits and hits / total, events


@pytest.mark.filterwarnings(
    "ignore:the evidence leaves only one state", "ignore:.* is the rarer state", "ignore:.* counts it twice"
)
@settings(max_examples=100)
@given(randoms)
def test_every_measure_keeps_its_digits(rng):
    tree = random_tree(rng, extreme=True)
    findings, do = tree.some_states(rng, rng.choice([0, 0, 0.15])), tree.some_states(rng, rng.choice([0, 0, 0.1]))
    model = tree.model(rng.choice([Tuning(), REBRACKETED, TUNINGS["wide"]]))
    probability, expected = exact_measures(tree, findings, do)
    if not probability:
        with pytest.raises(bpnc.Error, match=r"impossible|is 0"):
            model.importance(tree.top, given=findings, do=do)
        return
    ranking = model.importance(tree.top, given=findings, do=do)
    assert ranking.probability == pytest.approx(float(probability), rel=1e-12, abs=0)
    assert {(event["variable"], event["state"]) for event in ranking.events} == expected.keys()
    for event in ranking.events:
        exact = [*map(float, expected[event["variable"], event["state"]])]
        assert [math.inf if event[key] is None else event[key] for key in MEASURES] == pytest.approx(
            exact, rel=1e-9, abs=0
        )
    criticalities = [float(f"{event['criticality']:.11e}") for event in ranking.events]
    assert criticalities == sorted(criticalities, reverse=True)


@pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")
@given(randoms)
def test_it_is_the_difference_that_a_root_makes_in_any_program(rng):
    parts, main, flat = random_program(rng)
    evidence, target = random_evidence(rng, flat), [*flat.states][-1]
    whole = flat.joint(**evidence)
    is_settled = target in evidence["given"] | evidence["do"]
    if is_settled or len(flat.states[target]) < 2 or not flat.project(whole, [target])[0]:
        return
    model = bpnc.parse(parts + main.text())._tuned(rng.choice([Tuning(), REBRACKETED]))
    for event in model.importance(target, flat.states[target][0], **evidence).events:
        name = event["variable"]
        if name != target and (together := flat.project(whole, [name, target])).any(axis=1).all():
            chances = together[:, 0] / together.sum(axis=1)
            rare = flat.states[name].index(event["state"])
            assert event["birnbaum"] == pytest.approx(chances[rare] - chances[1 - rare], abs=1e-12)
            assert event["probability"] == pytest.approx(together[rare].sum() / together.sum(), rel=1e-9, abs=0)


BESIDE_A_LARGE_RISK = document(
    gate("Top", '<or><event name="A"/><and><event name="B"/><event name="C"/></and></or>'),
    *map(basic_event, "ABC", ["0.3", "1e-200", "0.25"]),
)


def test_a_tiny_birnbaum_beside_a_large_risk_has_all_its_digits():
    events = bpnc.parse(BESIDE_A_LARGE_RISK).importance("Top").events
    assert {event["variable"]: event["birnbaum"] for event in events} == pytest.approx(
        {"A": 1, "B": 0.7 * 0.25, "C": 0.7e-200}, rel=1e-14, abs=0
    )


def test_digits_that_would_take_too_long_are_warned_of_or_forced():
    model = bpnc.parse(BESIDE_A_LARGE_RISK)._tuned(Tuning(quick_decimals=0, slow_decimals=0))
    with pytest.warns(bpnc.ModelWarning, match="right digits for C"):
        assert model.importance("Top", by="birnbaum").events[-1]["birnbaum"] == 0
    forced = model.importance("Top", by="birnbaum", force=True).events[-1]
    assert forced["birnbaum"] == pytest.approx(0.7e-200, rel=1e-14, abs=0)


@pytest.mark.parametrize("measure", MEASURES[1:])
def test_the_events_are_ranked_by_the_measure(measure):
    events = bpnc.example("pumps").importance("Cooling", "lost", by=measure).events
    values = [round(event[measure], 9) for event in events]
    assert values == sorted(values, reverse=True)


def test_the_command(cli):
    pumps = SAMPLES / "pumps.bn"
    printed = json.loads(cli("importance", pumps, "--var", "Cooling=lost", "--json").out)
    assert [*printed["events"][0]] == ["variable", "state", *MEASURES]
    assert printed == bpnc.load(pumps).importance("Cooling", "lost").to_json()
    assert "and 7 more" in cli("importance", pumps, "--var", "Cooling=lost", "--top", 2).out
    refused = cli("importance", pumps, "--var", "Cooling")
    assert (refused.status, "which state of 'Cooling' is the failure" in refused.err) == (2, True)


def test_an_event_without_which_there_is_no_failure_has_no_finite_rrw(cli, file):
    file("t.xml", document(gate("Top", '<event name="A"/>'), basic_event("A", "0.1")))
    assert json.loads(cli("importance", "t.xml", "--var", "Top", "--json").out)["events"][0]["rrw"] is None
    assert "infinite" in cli("importance", "t.xml", "--var", "Top").out


def test_a_part_that_has_more_likely_failed_than_not(cli, file):
    top = gate("Top", '<and><event name="Pump"/><event name="A"/></and>')
    file("t.xml", document(top, basic_event("Pump", "0.6"), basic_event("A", "0.1")))
    assert "--event true ranks the other state" in cli("importance", "t.xml").err
    done = cli("importance", "t.xml", "--event", "true", "--json")
    pump = json.loads(done.out)["events"][0]
    assert (done.err, pump["variable"], pump["state"]) == ("", "Pump", "true")
    assert [pump[key] for key in MEASURES[:4]] == pytest.approx([0.6, 0.1, 1, 1 / 0.6])
    assert "no basic event has the state 'on'" in cli("importance", "t.xml", "--event", "on").err
    assert "the evidence settles 'Top'" in cli("importance", "t.xml", "--given", "Top=true").err
    assert "nothing depends on Wet, TrafficJam" in cli("importance", SAMPLES / "lawn.bn").err


@needs_shared
def test_the_published_measures_of_an_event():
    events = bpnc.load(SHARED / "faulttrees/chinese.xml.gz").importance("r1", "true").events
    [event] = (event for event in events if event["variable"] == "e1")
    assert [float(f"{event[key]:.6g}") for key in MEASURES[1:]] == [0.0386197, 0.329919, 33.662, 1.49236]


@pytest.mark.parametrize("event", ["yes", "Yes", "YES"])
def test_the_state_of_the_events_may_be_in_any_case(event):
    model = bpnc.parse("var A: Yes, No; var B, Top: yes, no; P(A) = 0.7, _; P(B) = 0.8, _; Top := A and B")
    events = model.importance("Top", event=event).events
    assert {each["state"]: each["criticality"] for each in events} == pytest.approx({"Yes": 1, "yes": 1})
