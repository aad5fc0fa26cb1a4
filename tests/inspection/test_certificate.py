"""What a stored net proves: its width, its order, its model and its question. And bundles, and messages."""

import copy
import json
import math
import pickle
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from hypothesis import given
from support import LAWN, ROOT, SHARED, TUNINGS, random_evidence, random_network, randoms, some

import bpnc
from bpnc import calculus
from bpnc.net.bayesian import same_normal_net
from bpnc.net.cutnet import cut_net
from bpnc.render.pictures.netview import figure_of

FROZEN = ROOT / "tests/frozen"


def compiled(rng, **more):
    network = random_network(rng, least=3)
    model, shown = network.model(), some(rng, network.states)
    if rng.random() < 0.4:
        return network, model, bpnc.parse(model.compile().text()).compile(show=shown, **more)
    return network, model, model.compile(show=shown, order=some(rng, network.states), **more)


def change(rng, net):
    """Make one change, and say whether the result can still be a compilation of the model."""
    kind = rng.choice(["table", "state", "order", "stage", "node", "premise", "component", "edge"])
    node = rng.choice(net["nodes"])
    if kind == "table":
        table, before = rng.choice(net["tables"])["values"], copy.deepcopy(net["tables"])
        table[:2] = table[1::-1]
        return before == net["tables"]
    if kind == "state":
        rng.choice(net["variables"])["states"][0] = "other"
    elif kind == "stage":
        net["stage"] = rng.choice(["lowered", "normal", "hidden"])
    elif kind == "node":
        net["nodes"].remove(node)
    elif kind == "order":
        rng.shuffle(net["order"])
    elif kind == "component":
        node["component"] = rng.randrange(12)
    elif kind == "edge":
        net["edges"][rng.randrange(len(net["edges"]))] = rng.choice(net["edges"])
    else:
        one, other = (rng.choice([n for n in net["nodes"] if n["premises"]])["premises"] for _ in "ab")
        one[-1], other[-1] = other[-1], one[-1]
    return kind not in ("state", "stage", "node")


@pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")
@given(randoms)
def test_a_changed_net_fails_unless_it_is_another_compilation(rng):
    network, model, made = compiled(rng, bundle=rng.random() < 0.3)
    assert bpnc.parse(made.text()).check(against=model).ok
    for _ in range(8):
        net = json.loads(made.text())
        may_pass = change(rng, net)
        try:
            changed = bpnc.parse(json.dumps(net))
        except bpnc.ModelError:
            continue
        if (report := changed.check(against=model)).ok:
            assert may_pass
            shown = changed.net.interface("+")
            assert changed.eval().values == pytest.approx(network.project(network.joint(), shown).ravel())
            assert model.compile(show=shown, order=net["order"]).width <= report.width + len(shown)


def test_an_order_that_the_wirings_do_not_follow_fails_the_check_and_still_opens():
    net = json.loads(bpnc.load(LAWN).compile(order=["TrafficJam", "DrySeason"]).text())
    net["order"].reverse()
    model = bpnc.parse(json.dumps(net))
    assert "stated order" in model.check().problems[0].message
    assert model.marginals()["Wet"]["yes"] == pytest.approx(0.687)


def test_a_false_stage_fails():
    text = bpnc.load(LAWN).compile("lowered").text().replace('"lowered"', '"normal"')
    assert "still applies" in bpnc.parse(text).check().problems[0].message


def test_the_first_difference_is_named(cli, file):
    stored = file("net.json", bpnc.load(LAWN).with_table("DrySeason", [0.5, 0.5]).compile().text())
    result = cli("check", stored, "--against", LAWN)
    assert result.status == 1
    assert "'DrySeason' at DrySeason=yes has 0.5 in the net, and 0.6 in the model" in result.out


@given(randoms)
def test_the_width_bounds_the_operations(rng):
    network, _, made = compiled(rng)
    forest = cut_net(made.net)
    assert forest.concludes_at_roots()
    edges, most = len(forest.components) - len(forest.trees), max(map(len, network.states.values()))
    assert made.cost.operations <= 2 * edges * most ** (bpnc.parse(made.text()).check().width + 1)


def test_a_net_of_the_first_release_passes_with_its_true_width():
    stored = bpnc.load(FROZEN / "chain-all-shown-0.1.0.json")
    with pytest.warns(bpnc.ModelWarning, match="its width is 19"):
        report = stored.check()
    assert (report.ok, report.width) == (True, 19)
    assert stored.marginals(["X0"])["X0"]["a"] == pytest.approx(0.3)


def test_the_frozen_net_of_version_2_answers_its_question():
    stored = bpnc.load(FROZEN / "clinic-question-version-2.json")
    assert stored.check().ok
    assert stored.marginals().to_json() == json.loads(
        (FROZEN / "clinic-question-answer.json").read_text(), parse_float=lambda text: pytest.approx(float(text))
    )


def test_the_frozen_pickles_of_plain_values_load():
    question, oil = pickle.loads((FROZEN / "plain/version-1.pickle").read_bytes())
    expected = json.loads((FROZEN / "clinic-question-answer.json").read_text())
    assert question.marginals()["Flu"] == pytest.approx(expected["marginals"]["Flu"])
    assert oil.decide().expected_utility == pytest.approx(22.5)


@pytest.mark.parametrize(
    ("name", "width", "warning"),
    [("three_all", 2, "width is 2"), ("dropped_box", 0, "no box for B"), ("cutwiring", 1, "")],
)
def test_the_reported_certificates(cli, name, width, warning):
    if not (path := SHARED / f"faults/{name}.bn").exists():
        pytest.skip(f"{path} is absent")
    result = cli("check", path)
    assert (result.status, f"holds, width {width}" in result.out, warning in result.err) == (0, True, True)
    assert [cli(command, path).status for command in ("eval", "dot", "prove", "compile")] == [0] * 4


@given(randoms)
def test_a_bundled_net(rng):
    network, _, made = compiled(rng, bundle=True)
    forest, plain = cut_net(made.net), made._passes[-2].net
    assert calculus.faults(made.net) == []
    assert sum(node.kind == "cut" for node in made.net.nodes) == len(forest.components) - len(forest.trees)
    assert same_normal_net(calculus.normalize(made.net), calculus.normalize(plain))
    stored = bpnc.parse(made.text(rng.choice(["json", "bn"])))
    assert stored.check().width == made.width
    assert stored.eval().values == pytest.approx(network.project(network.joint(), plain.interface("+")).ravel())
    derivation = stored.prove()
    assert len(derivation.rebuild().nodes) == len(made.net.nodes)
    for inference in derivation.inferences if len(forest.trees) == 1 else ():
        assert len({leaf.atom for e in inference.sequent for leaf in derivation.formulas[e].leaves()}) <= made.width + 1


@pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")
@given(randoms)
def test_the_net_that_answers(tuning, rng):
    network = random_network(rng)
    model, evidence, wanted = network.model(tuning), random_evidence(rng, network), some(rng, network.states)
    if not (whole := network.joint(**evidence)).any():
        return
    expected = network.project(whole, wanted).ravel()
    assert model.eval(variables=wanted, **evidence).values == pytest.approx(expected, abs=1e-12)
    stored = bpnc.parse(model.compile(variables=wanted, bundle=rng.random() < 0.3, **evidence).text())
    stored = rng.choice([stored, pickle.loads(pickle.dumps(stored)), bpnc.parse(stored.compile().text())])
    assert stored.check(against=model).ok
    assert stored.eval().values == pytest.approx(expected, abs=1e-12)
    answer = stored.marginals()
    assert [*answer] == (wanted or [*network.states])
    assert answer.log_evidence == pytest.approx(math.log(whole.sum()), abs=1e-12)
    assert stored.dot().startswith("digraph")


def test_a_simplified_net_is_shown_and_the_one_before_it_is_stored(cli):
    compiled = bpnc.load(LAWN)._tuned(TUNINGS["simplified"]).compile(variables=["Rain"], given={"Wet": "yes"})
    passes = " ".join(done.name for done in compiled._passes)
    assert passes.endswith("specialize drop impossible values simplify factorize")
    with pytest.warns(bpnc.ModelWarning, match="the net before is stored"):
        compiled.save("net.json")
    assert cli("check", "net.json", "--against", LAWN).status == 0
    assert "0.481135" in cli("marginal", "net.json").out


@pytest.mark.parametrize(
    "damage",
    [
        {"given": {}},
        {"given": {"Rain": "yes"}},
        {"variables": ["Sprinkler"]},
        {"given": {"Wet": "soggy"}},
        {"do": 3},
        {"likelihood": {"Rain": [1]}},
    ],
)
def test_a_net_does_not_pass_for_another_question(file, damage):
    net = json.loads(bpnc.load(LAWN).compile(variables=["Rain"], given={"Sprinkler": "yes", "Wet": "no"}).text())
    net["question"].update(damage)
    with warnings.catch_warnings(action="ignore"):
        assert not bpnc.check(file("net.json", json.dumps(net))).ok


@given(randoms)
def test_each_message_is_the_product_of_the_boxes_above_it(rng):
    network, model, made = compiled(rng)
    root = rng.choice(made.wirings).name
    found = bpnc.parse(made.text()).eval(trace=True, root=root)
    assert found.values == pytest.approx(network.project(network.joint(), found.variables).ravel())
    assert [message.to for message in found.messages if message.wiring == root] == [None]
    above, number = {wiring.name: [*wiring.boxes] for wiring in made.wirings}, [*network.states].index
    for message in found.messages:
        above.get(message.to, []).extend(above[message.wiring])
        operands = [x for name in message.variables for x in (np.ones(len(network.states[name])), [number(name)])]
        for box in above[message.wiring]:
            operands += model.tables[box].values, [*map(number, (*model.tables[box].parents, box))]
        assert message.values == pytest.approx(np.einsum(*operands, [*map(number, message.variables)]).ravel())


@given(randoms)
def test_no_two_nodes_or_wirings_of_a_tree_overlap(rng):
    figure = figure_of(compiled(rng, bundle=rng.random() < 0.5)[2].net)
    assert len(figure.wires) == len(figure.net.edges)
    points = np.array([*figure.nodes.values()])
    assert (np.abs(points[:, None] - points).max(axis=2) < 16).sum() == len(figure.net.nodes)
    assert (points > 0).all()
    assert (points < (figure.width, figure.height)).all()
    for one in figure.shades.values():
        assert (
            sum(one[0] < o[2] and o[0] < one[2] and one[1] < o[3] and o[1] < one[3] for o in figure.shades.values())
            == 1
        )


def test_a_stored_net_is_drawn_as_a_tree_that_fits_a_page():
    source = bpnc.parse(bpnc.load(LAWN).compile().text()).dot()
    width, height = map(float, re.search(r'bb="0,0,(\d+),(\d+)"', source).groups())
    assert "cluster_D1" in source
    assert width < min(1000, 3 * height)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("view", ["--bundle --polarized", "--view dag --bars", "--view cliques", ""])
def test_tikz_compiles_with_awkward_names(cli, file, tmp_path, view):
    model = bpnc.build({"5% #_^~{}$\\": ["[a]", "&"], "λ]": ["x"]}, parents={"λ]": ["5% #_^~{}$\\"]})
    model = model.with_table("5% #_^~{}$\\", [0.5, 0.5]).with_table("λ]", [[1], [1]])
    assert cli("dot", file("m.bn", model.text()), *view.split(), "-o", "x.tex").status == 0
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "x.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-600:]
