"""Fault trees in the Open-PSA Model Exchange Format."""

import json
import math

import pytest
from faulttrees import basic_event, document, gate, random_tree
from hypothesis import given, settings
from programs import WAYS
from support import SHARED, needs_shared, randoms

import bpnc

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")


def number(value):
    return f'<float value="{value}"/>'


def applied(function, *operands):
    return f"<{function}>{''.join(x if isinstance(x, str) else number(x) for x in operands)}</{function}>"


def parameter(name, expression, more=""):
    return f'<define-parameter name="{name}"{more}>{expression}</define-parameter>'


def group(factor=f"<factor>{number(0.2)}</factor>", model="beta-factor"):  # noqa: B008
    members = '<members><basic-event name="A"/><basic-event name="B"/></members>'
    body = f"{members}<distribution>{number(0.1)}</distribution>{factor}"
    return f'<define-CCF-group name="Pair" model="{model}">{body}</define-CCF-group>'


def chance(model, name):
    return model.marginals([name])[name]["true"]


TIME, RATE = "<system-mission-time/>", '<parameter name="rate"/>'
WEARING = document(basic_event("A", applied("exponential", RATE, TIME)), parameter("rate", number(1e-25)))


@settings(max_examples=40)
@given(randoms)
def test_a_tree_means_its_gates_however_it_is_written_down(rng):
    tree = random_tree(rng, extreme=True)
    model, worlds = WAYS[rng.choice([*WAYS])](tree.model()), [*tree.worlds()]
    assert model.check().ok
    assert dict(model.variables) == dict.fromkeys([*tree.chances, *tree.gates], ("true", "false"))
    for name, posterior in model.marginals().items():
        expected = [float(sum(weight for at, weight in worlds if at[name] == truth)) for truth in (True, False)]
        assert [*posterior.values()] == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (applied("sub", 1, 0.25, 0.5), 0.25),
        (applied("div", 1, 4, '<int value="5"/>'), 0.05),
        (applied("add", applied("mul", 0.1, 2), applied("neg", 0.05)), 0.15),
        (applied("pow", applied("mean", 0.2, 0.4), 2), 0.09),
        (applied("min", applied("sqrt", 0.25), applied("exp", -1)), math.exp(-1)),
        (applied("exponential", 1e-3, 500), -math.expm1(-0.5)),
        (applied("exponential", 1, 5000), 1),
        (applied("uniform-deviate", 0.1, 0.2), 0.15),
        (applied("normal-deviate", 0.1, 0.02), 0.1),
        (applied("lognormal-deviate", 0.01, 3, 0.95), 0.01),
        (applied("lognormal-deviate", -5, 2), math.exp(-3)),
        (applied("gamma-deviate", 3, 0.01), 0.03),
        (applied("beta-deviate", 1, 3), 0.25),
        ('<bool value="true"/>', 1),
    ],
)
def test_expressions(expression, expected):
    assert chance(bpnc.parse(document(basic_event("A", expression))), "A") == pytest.approx(expected, rel=1e-14)


def test_the_mission_time_and_the_parameters_are_constants():
    for constants, expected in (({}, 8760e-25), ({"mission_time": 24}, 24e-25), ({"rate": 1e-30}, 8760e-30)):
        assert chance(bpnc.parse(WEARING, set=constants), "A") == pytest.approx(expected, rel=1e-14, abs=0)
    nearly_certain = bpnc.parse(WEARING, set={"rate": 1, "mission_time": 100})
    assert nearly_certain.marginals()["A"]["false"] == pytest.approx(math.exp(-100), rel=1e-14, abs=0)
    for constants, message in (({"rat": 1}, "did you mean 'rate'"), ({"mission_time": -1}, "cannot be negative")):
        with pytest.raises(bpnc.UsageError, match=message):
            bpnc.parse(WEARING, set=constants)


def test_a_long_chain_of_parameters():
    chain = [parameter(f"p{index}", f'<parameter name="p{index + 1}"/>') for index in range(2000)]
    text = document(basic_event("A", '<parameter name="p0"/>'), *chain, parameter("p2000", number(0.25)))
    assert chance(bpnc.parse(text), "A") == 0.25


def test_the_members_of_a_group_fail_alone_or_together():
    model = bpnc.parse(document(gate("Top", '<and><event name="A"/><basic-event name="B"/></and>'), group()))
    assert set(model.variables) == {"Top", "A", "B", "A.alone", "B.alone", "Pair.common"}
    assert chance(model, "Top") == pytest.approx(0.02 + 0.98 * 0.08**2)


def test_a_house_event_is_a_switch_and_is_not_ranked():
    houses = (
        '<define-house-event name="On"><constant value="true"/></define-house-event><define-house-event name="Off"/>'
    )
    top = gate("Top", '<or><and><house-event name="On"/><event name="A"/></and><house-event name="Off"/></or>')
    model = bpnc.parse(document(top, houses, basic_event("A", "0.25")))
    assert [model.marginals(["Top"], do=do)["Top"]["true"] for do in ({}, {"On": "false"}, {"Off": "true"})] == [
        0.25,
        0,
        1,
    ]
    assert [event["variable"] for event in model.importance("Top").events] == ["A"]


def test_a_name_means_its_neighbour_first_and_a_private_one_has_its_path():
    inner = basic_event("A", "0.5") + gate("G", '<and><event name="A"/><event name="B"/></and>')
    component = f'<define-component name="c" role="private">{inner}</define-component>'
    outer = [gate("Near", '<gate name="c.G"/>'), gate("Far", '<or><event name="T.c.G"/><event name="A"/></or>')]
    model = bpnc.parse(document(component, *outer, basic_event("A", "0.1"), basic_event("B", "0.2")))
    assert [chance(model, name) for name in ("T.c.G", "Near", "Far")] == pytest.approx([0.1, 0.1, 0.19])


def test_an_event_with_no_number_can_be_fitted(cli, file):
    file("t.xml", document('<define-basic-event name="A"><label>A  valve</label></define-basic-event>'))
    assert "no table for that yet" in cli("marginal", "t.xml").err
    file("rows.csv", "A\ntrue\nfalse\nfalse\nfalse\n")
    assert cli("fit", "t.xml", "rows.csv", "--prior", 0, "-o", "t.bn").status == 0
    assert json.loads(cli("marginal", "t.bn", "--json").out)["marginals"]["A"]["true"] == 0.25


def test_a_tree_is_never_replaced_by_another_kind_of_xml(cli, file):
    tree = file("t.xml", WEARING)
    assert cli("fit", tree, file("rows.csv", "A\ntrue\n"), "-o", tree).status == 2
    assert tree.read_text() == WEARING


A = basic_event("A", "0.1")
FAULTS = {
    "<Weibull> cannot be read": basic_event("A", applied("Weibull", 1, 2, 3, 4)),
    "<periodic-test> cannot be read": basic_event("A", applied("periodic-test", 1, 2, 3, 4)),
    "<define-event-tree> cannot be read": A + '<define-event-tree name="E"/>',
    "<define-substitution> cannot be read": A + "<define-substitution/>",
    "<xi:include> cannot be read": A + '<xi:include href="other.xml"/>',
    "<pand> cannot be read": A + gate("G", '<pand><event name="A"/></pand>'),
    "model 'MGL' cannot be read": group(model="MGL"),
    "takes one <factor>": group(""),
    "number of members, here 2": group(f'<factor level="1">{number(0.2)}</factor>'),
    "beta factor of 'Pair' is 2": group(f"<factors><factor>{number(2)}</factor></factors>"),
    "'A' is defined twice": A + group(),
    "probability of 'A' is 1.5": basic_event("A", "1.5"),
    "'0,1' is not a number": basic_event("A", "0,1"),
    "'nan' is not a number": basic_event("A", "nan"),
    "divided by zero": basic_event("A", applied("div", 1, 0)),
    "cannot be negative": basic_event("A", applied("exponential", -1, -1)),
    "holds 2 elements, but takes 1": A + gate("G", '<event name="A"/><event name="A"/>'),
    "holds 0 elements, but takes at least 1": gate("G", "<and/>"),
    "holds the text '0.1'": '<define-basic-event name="A">0.1</define-basic-event>',
    "from 0 to 1, the count of inputs": A + gate("G", '<atleast min="2"><event name="A"/></atleast>'),
    "needs the attribute 'min'": A + gate("G", '<atleast><event name="A"/></atleast>'),
    "the event 'B' is not defined": A + gate("G", '<event name="B"/>'),
    "'A' is a basic event, and no gate": A + gate("G", '<gate name="A"/>'),
    "has a cycle": gate("G", '<gate name="H"/>') + gate("H", '<gate name="G"/>'),
    "in a circle": basic_event("A", RATE) + parameter("rate", RATE),
    "that number is in hours": basic_event("A", '<system-mission-time unit="years"/>'),
    "must be above 0": basic_event("A", applied("gamma-deviate", -2, -0.01)),
    "a level between 0 and 1": basic_event("A", applied("lognormal-deviate", 0.01, 3, 95)),
    "takes no 'max'": A + gate("G", '<atleast min="1" max="1"><event name="A"/></atleast>'),
    "not 'gat'": A + gate("G", '<event name="A" type="gat"/>'),
    "is just over 1": basic_event("A", "1.0000000000000000001"),
    "public or private": '<define-component name="c" role="hidden"/>' + A,
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_once_at_its_place(cli, file, message):
    done = cli("marginal", file("t.xml", document(FAULTS[message])))
    assert (done.status, done.err.count("error:")) == (1, 1)
    assert message in done.err
    assert "t.xml:1:" in done.err


def test_what_is_not_used_as_it_is_written_is_warned_of(cli, file):
    rate = parameter("rate", applied("normal-deviate", 0.1, 0.01), ' unit="days-1"')
    twice = gate("G", '<atleast min="2"><event name="A"/><event name="A"/></atleast>')
    text = document(basic_event("A", RATE), rate, twice, parameter("mission_time", number(24)))
    said = cli("convert", file("t.xml", text), "t.bn").err
    expected = "taken at its mean", "no unit is converted", "counts it twice", "replaces both", "parameters"
    assert [words for words in expected if words not in said] == []


def test_xml_is_read_with_its_guards():
    with pytest.raises(bpnc.Error, match="entity 'x' is refused"):
        bpnc.parse('<!DOCTYPE opsa-mef [<!ENTITY x "y">]>' + document(A))
    deep, too_deep = (document(A, gate("G", "<not>" * n + '<event name="A"/>' + "</not>" * n)) for n in (190, 900))
    assert chance(bpnc.parse(deep), "G") == pytest.approx(0.1)
    with pytest.raises(bpnc.LimitError, match="nesting"):
        bpnc.parse(too_deep)


def test_a_model_may_import_a_tree(file):
    file("tree.xml", WEARING)
    text = 'import Tree(A) from "tree.xml"\nvar Alarm: yes, no\nt = Tree(A)\nAlarm := A'
    assert bpnc.load(file("m.bn", text)).marginals()["Alarm"]["yes"] == pytest.approx(8760e-25, rel=1e-12, abs=0)


@needs_shared
@pytest.mark.parametrize("name", ["baobab1", "bscu", "chinese", "common_cause", "das9209", "lift", "three_motor"])
def test_files_of_another_tool_have_its_answers(name):
    known = json.loads((SHARED / "faulttrees/answers.json").read_text())[name]
    model = bpnc.load(SHARED / f"faulttrees/{name}.xml.gz")
    assert float(f"{chance(model, known['top']):.6g}") == known["probability"]
