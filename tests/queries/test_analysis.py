"""`next`, `explain`, `sensitivity` and conflicts, against brute force."""

import json
import math
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
from hypothesis import assume, given, settings
from support import LAWN, SAMPLES, TUNINGS, random_evidence, random_network, randoms

import bpnc
from bpnc.engine.tuning import Tuning

_ANALYSES = {
    "usual": Tuning(),
    "divided and pruned": TUNINGS["divided"]._replace(pruning_per_table=0, pruning_per_cell=0),
    "a finding at a time": Tuning(cost_per_atom=-(10**9)),
    "wide": TUNINGS["wide"],
}


@pytest.fixture(params=_ANALYSES)
def tuning(request):
    return _ANALYSES[request.param]


def question(rng, most=6):
    network = random_network(rng, most, least=2)
    evidence, name = random_evidence(rng, network), rng.choice([*network.states])
    assume(network.joint(**evidence).any())
    return network, evidence, name, rng.randrange(len(network.states[name]))


def posterior(network, evidence, *names):
    table = network.project(network.joint(**evidence), names)
    return table / table.sum()


def entropy(table):
    return -sum(p * math.log2(p) for p in table.ravel() if p)


def only(evidence, names):
    return {
        kind: {v: own for v, own in pairs.items() if v in names or kind == "do"} for kind, pairs in evidence.items()
    }


@given(rng=randoms)
def test_next_is_the_mutual_information(tuning, rng):
    network, evidence, name, _ = question(rng)
    found, own = network.model(tuning).next(name, **evidence), entropy(posterior(network, evidence, name))
    expected = {
        other: own + entropy(posterior(network, evidence, other)) - entropy(posterior(network, evidence, name, other))
        for other in network.states.keys() - {name, *evidence["given"], *evidence["do"]}
    }
    listed = {observation["variable"]: observation["information"] for observation in found.observations}
    assert (found.entropy, listed) == (pytest.approx(own, abs=1e-9), pytest.approx(expected, abs=1e-9))
    assert [*listed.values()] == sorted(listed.values(), reverse=True)


def test_a_cost_changes_the_ranking(cli):
    line = ["next", LAWN, "--var", "Rain", "--json", "--among", "Wet", "--among", "TrafficJam"]
    for more, first in (([], "TrafficJam"), (["--cost", "TrafficJam=100"], "Wet")):
        assert json.loads(cli(*line, *more).out)["observations"][0]["variable"] == first
    assert [cli(*line, "--cost", text).status for text in ("Wet=0", "Wet", "Wet=x", "Wte=1")] == [2] * 4


@given(rng=randoms)
def test_explain_leaves_out_each_finding(tuning, rng):
    network, evidence, name, index = question(rng)
    found = network.model(tuning).explain(name, network.states[name][index], **evidence)
    names = {*evidence["given"], *evidence["likelihood"]}
    expected = {other: posterior(network, only(evidence, names - {other}), name)[index] for other in names}
    assert {own["variable"]: own["without"] for own in found.findings} == pytest.approx(expected, abs=1e-9)
    assert found.probability == pytest.approx(posterior(network, evidence, name)[index])
    assert found.prior == pytest.approx(posterior(network, only(evidence, ()), name)[index])


@settings(max_examples=200)
@given(randoms)
def test_impossible_evidence_names_a_minimal_conflict(rng):
    network = random_network(rng, least=4)
    evidence = random_evidence(rng, network)
    evidence["given"] |= {name: rng.choice(states) for name, states in network.states.items() if rng.random() < 0.6}
    assume(not network.joint(**evidence).any())
    with pytest.raises(bpnc.ImpossibleEvidence) as caught:
        rng.choice([bpnc.Model.marginals, bpnc.Model.mpe, bpnc.Model.joint])(network.model(), **evidence)
    core = {*caught.value.conflict}
    assert not network.joint(**only(evidence, core)).any()
    assert all(network.joint(**only(evidence, core - {name})).any() for name in core)


def test_every_command_names_the_conflict_within_its_effort(cli, file):
    seen = {"Valve": "open", "Grid": "up", "Diesel": "down", "Power": "off", "pump[1].Seal": "sound"}
    path, facts = SAMPLES / "pumps.bn", ["--given-file", file("seen.json", json.dumps(seen))]
    file("a.csv", ",".join(seen) + "\n" + ",".join(seen.values()))
    lines = "marginal; mpe; sample -n 1; dot; next --var Cooling; explain --var Cooling; sensitivity --var Cooling"
    for command, *rest in [*([*line.split(), *facts] for line in lines.split(";")), ["batch", "a.csv"]]:
        result = cli(command, path, *rest)
        assert (result.status, "impossible: Grid=up, Power=off has probability zero" in result.err) == (1, True)
    with pytest.raises(bpnc.ImpossibleEvidence, match="cut short"):
        bpnc.load(path)._tuned(Tuning(conflict_effort=1)).marginals(given=seen)


def moved(network, parameter, value):
    """The network with one entry at a new value, and the rest of its row in proportion."""
    name = parameter["variable"]
    table = network.tables[name].copy()
    row = table[tuple(network.states[parent].index(parameter["when"][parent]) for parent in network.parents[name])]
    others = np.arange(len(row)) != network.states[name].index(parameter["state"])
    if others.any():
        row[others] = (1 - value) * (row[others] / row[others].sum() if row[others].any() else 1 / others.sum())
        row[~others] = value
    return network._replace(tables={**network.tables, name: table})


@given(rng=randoms)
def test_sensitivity_equals_moving_each_entry(tuning, rng):
    network, evidence, name, index = question(rng, 5)
    spread = rng.choice([0.1, 0.9])
    found = network.model(tuning).sensitivity(name, network.states[name][index], spread=spread, **evidence)
    assert len(found.parameters) == sum(table.size for table in network.tables.values())
    widths = [own["high"] - own["low"] for own in found.parameters]
    assert widths == pytest.approx(sorted(widths, reverse=True), abs=1e-13)
    now = posterior(network, evidence, name)
    for own in rng.sample(found.parameters, min(12, len(found.parameters))):

        def masses(value, own=own):
            return network.project(moved(network, own, value).joint(**evidence), [name])

        value, step = own["value"], 1e-7
        up, down = masses(value + step), masses(value - step)
        assert own["derivative"] == pytest.approx(
            (up[index] / up.sum() - down[index] / down.sum()) / 2 / step, rel=1e-4, abs=1e-6
        )
        ends = [masses(min(1, value * (1 + sign * spread))) for sign in (-1, 1)]
        expected = sorted(end[index] / end.sum() if end.sum() > 1e-15 else now[index] for end in ends)
        assert [own["low"], own["high"]] == pytest.approx(expected, abs=1e-9)
        reach = 1 if own["flips_at"] is None else abs(own["flips_at"] - value)
        for nearer in (at for at in np.linspace(0, 1, 11) if abs(at - value) < reach - 1e-9):
            assert masses(nearer)[now.argmax()] >= masses(nearer).max() - 1e-12
        if own["flips_at"] is not None:
            second, first = sorted(masses(own["flips_at"]))[-2:]
            assert second == pytest.approx(first)


def test_sliced_sensitivity_is_the_same():
    model = bpnc.load(SAMPLES / "smoke_alarm.bn")
    question = {"variable": "Source", "state": "fire", "given": {"Siren": "sounding"}}
    whole, limit, compared = model.sensitivity(**question).to_frame(), 6000, 0
    while (limit := limit * 9 // 10) > 500:
        try:
            part = model.sensitivity(**question, max_memory=limit).to_frame()
        except bpnc.LimitError:
            continue
        compared += 1
        assert sorted(part["derivative"]) == pytest.approx(sorted(whole["derivative"]))
    assert compared


def test_a_gates_own_numbers_and_a_table_that_is_written_once():
    text = """const a = 0.8; const leak = 0.05; const mild = 0.3; const stay = 0.7
    var R[0..3], F: no, yes; var Pain: severe, mild, none
    P(R[0]) = 0.4, 0.6
    for t in 1..3 { P(R[t] | R[t-1]) { no: stay, 1 - stay; yes: 0.2, 0.8 } }
    P(F = yes | R[1], R[3]) = noisy_or { R[1] = yes: a; R[3] = yes: 0.4; leak: leak }
    P(Pain | F, R[2]) = noisy_max { R[2] = yes: 0.1, 0.2, 0.7; F = yes: (1 - mild) * 2/7, mild, (1 - mild) * 5/7 }"""
    seen = {"Pain": "mild"}
    found = bpnc.parse(text).sensitivity("R[0]", "yes", seen)
    listed = {found.label(own): own for own in found.parameters}
    for constant, value, label in (
        ("a", 0.8, "F=yes from R[1]=yes"),
        ("leak", 0.05, "F=yes from the leak"),
        ("mild", 0.3, "Pain=mild from F=yes"),
        ("stay", 0.7, "P(R[1]=no | R[0]=no)"),
    ):

        def answer(at, constant=constant):
            return bpnc.parse(text, set={constant: at}).marginals(given=seen)["R[0]"]["yes"]

        own = listed[label]
        assert (own["value"], own["exact"]) == (value, True)
        assert own["derivative"] == pytest.approx((answer(value + 1e-6) - answer(value - 1e-6)) / 2e-6, rel=1e-5)
        ends = sorted(answer(value * share) for share in (0.9, 1.1))
        assert [own["low"], own["high"]] == pytest.approx(ends, abs=1e-9)
    assert len(listed) == 2 + 4 + 6 + 9


def test_the_chart_keeps_names_as_text(cli, file):
    model = file("m.bn", 'var "<b>&": "</text>", n\nP("<b>&") = 0.3, 0.7')
    result = cli("sensitivity", model, "--var", "<b>&=</text>", "-o", "chart.svg")
    assert "0.280374  0.320388       0.5" in result.out
    assert "P(<b>&=</text>) = 0.3" in [text.text for text in ElementTree.parse("chart.svg").iter()]


def test_top_ranks_the_states(cli):
    found = json.loads(cli("marginal", SAMPLES / "clinic.bn", "--var", "Aches", "--top", 2, "--json").out)
    assert [*found["marginals"]["Aches"]] == ["none", "mild"]
