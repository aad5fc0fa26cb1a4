"""Where `~` and utilities that are formulas meet the rest of the language, and the commands."""

import json
import subprocess
import sys

import numpy as np
import pytest
from programs import WAYS

import bpnc

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")

TANK = """const noise = 2
var Pump: on, off
var Level: bins(0..20 by 4)
var Reading: bins(-inf, 5, 10, inf)
P(Pump) = 0.5, _
Level ~ if Pump == on then triangular(0, 15, 20) else uniform(0, 8)
Reading ~ normal(Level, noise)  # the gauge
"""
LONG_SUM = """var A[1..8]: bins(0..6 by 1)
var Total: bins(0..48 by 8)
var Alarm: yes, no
for i in 1..8 { A[i] ~ triangular(0, i / 2, 6) }
Total ~ sum(A[1..8])
P(Alarm | Total) { _: 0.5, 0.5 }
"""


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("text", [TANK, LONG_SUM])
def test_a_model_survives_being_written(text, way):
    model = bpnc.parse(text)
    again = WAYS[way](model)
    assert again.check().ok
    assert again.diff(model, tolerance=1e-14).same
    for name, posterior in model.marginals().items():
        assert again.marginals()[name] == pytest.approx(posterior, rel=1e-12, abs=0)


def test_set_reaches_an_expression(cli, file):
    found = json.loads(cli("marginal", file("m.bn", TANK), "--set", "noise=0", "--given", "Pump=off", "--json").out)
    assert list(found["marginals"]["Reading"].values()) == pytest.approx([5 / 8, 3 / 8, 0])


def test_a_stored_net_holds_its_numbers_and_needs_no_scipy(file):
    stored = json.loads(bpnc.parse("var X: bins(-inf, 0, inf)\nX ~ normal(0, 1)").compile().text())
    assert stored["version"] == 3
    stored["distributions"][0]["links"][0]["values"] = [0.25, 0.75]
    assert list(bpnc.parse(json.dumps(stored)).marginals()["X"].values()) == [0.25, 0.75]
    without_a_draw = file("m.bn", "var X: bins(0..2 by 1)\nP(X) = exp(-1), _")
    code = "import bpnc, sys\nfor path in sys.argv[1:]: bpnc.load(path).marginals()\n"
    code += "assert not {'scipy', 'bpnc.binning'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code, file("m.json", json.dumps(stored)), without_a_draw], check=True)


def test_a_pickle_holds_its_numbers(monkeypatch):
    from bpnc.binning import compile

    model = bpnc.parse(TANK)
    monkeypatch.setattr(compile, "_links", None)
    assert WAYS["pickle"](model).marginals() == model.marginals()


@pytest.mark.parametrize(
    "change",
    [
        lambda item: item.update(links=[]),
        lambda item: item["links"][0].update(inputs=[3]),
        lambda item: item["links"][0].update(values=[0.5, 0.25, 0.25]),
        lambda item: item["links"][0].update(values=[-1, 2]),
        lambda item: item.update(terms=[["normal", 0, 1]]),
    ],
)
def test_a_damaged_stored_net_is_refused(change):
    stored = json.loads(bpnc.parse("var X: bins(-inf, 0, inf)\nX ~ normal(0, 1)").compile().text())
    change(stored["distributions"][0])
    with pytest.raises(bpnc.ModelError):
        bpnc.parse(json.dumps(stored))


def test_a_fit_leaves_an_expression_and_learns_through_it():
    model = bpnc.parse(TANK)
    rows = [{"Reading": 12}] * 30 + [{"Reading": 1}] * 70
    fitted = model.fit(rows, prior=0).model
    on, off = (model.marginals(given={"Pump": state})["Reading"] for state in ("on", "off"))
    shares = np.linspace(0, 1, 100_001)
    low, _, high = (shares * on[state] + (1 - shares) * off[state] for state in on)
    best = shares[np.argmax(30 * np.log(high) + 70 * np.log(low))]
    assert fitted.marginals()["Pump"]["on"] == pytest.approx(best, abs=1e-3)
    assert fitted.text().splitlines()[-2:] == TANK.splitlines()[-2:]


def test_complete_cases_are_counted_through_a_chain():
    model = bpnc.parse(LONG_SUM)
    rows = list(model.sample(20, seed=1))
    expected = sum(model.log_evidence(given=row) for row in rows)
    assert model.fit(rows, prior=1e15).log_likelihood == pytest.approx(expected)
    assert {change["variable"] for change in model.fit(rows).model.diff(model).changes} == {"Alarm"}


def test_a_component_draws_with_the_bins_and_the_variables_that_it_is_given():
    model = bpnc.parse("""
        component Gap(D | X, Y) { const shift = 0; var X, Y: bins(0, 1, 2); var D: bins(-9, 0, 0.5, 9)
                                  D ~ X - Y + shift }
        var A, B: bins(0, 1, 2)
        P(A) = 1, 0; P(B) = 1, 0
        apart = Gap(Apart | A, B); same = Gap(Same | A, A); moved = Gap(Moved | A, A, shift = 1)
    """)
    found = {name: list(posterior.values()) for name, posterior in model.marginals().items()}
    assert found["Apart"] == pytest.approx([1 / 2, 3 / 8, 1 / 8], abs=1e-3)
    assert (found["Same"], found["Moved"]) == ([0, 1, 0], [0, 0, 1])


def test_info_shows_the_expression_and_its_table(cli, file):
    shown = cli("info", file("m.bn", TANK), "--var", "Reading").out
    assert "Reading ~ normal(Level, 2)" in shown
    assert "16..20" in shown
    assert bpnc.parse(LONG_SUM).info("Total").rows == []


SHOP = """var Demand: 0..4
var Price: bins(8, 10, 14)
decision Order: 0..4
Demand ~ binomial(4, 0.5)
P(Price) = 0.5, _
"""
DEMAND = np.array([1, 4, 6, 4, 1]) / 16


def best(payoff):
    return max(DEMAND @ [payoff(demand, order) for demand in range(5)] for order in range(5))


@pytest.mark.parametrize("way", WAYS)
def test_a_utility_is_a_formula_and_over_a_bin_its_mean(way):
    model = WAYS[way](
        bpnc.parse(SHOP + "U(Profit | Demand, Order, Price) = Price ^ 2 * min(Demand, Order) - 40 * Order")
    )
    square = (10**3 - 8**3) / 12 + (14**3 - 10**3) / 24
    assert model.decide().expected_utility == pytest.approx(best(lambda d, o: square * min(d, o) - 40 * o))


def test_a_utility_of_utilities_counts_in_their_place():
    model = bpnc.parse(f"""{SHOP}
        U(Comfort | Sales, Cost) = 1 - exp(-(Sales - Cost) / 10)
        U(Sales | Demand, Order) = 10 * min(Demand, Order)
        U(Cost | Order) {{ 0: 0; 1: 4; 2: 8; 3: 12; 4: 16 }}
        U(Fee) = -1
    """)
    expected = best(lambda demand, order: 1 - np.exp(-(10 * min(demand, order) - 4 * order) / 10)) - 1
    assert model.decide().expected_utility == pytest.approx(expected)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("U(A | Demand) = Order", "'Order' is no parent of this utility"),
        ("U(A | Demand) = 1 / Demand", "fails when Demand = 0, as a number is divided by zero"),
        ("U(A | Demand) = normal(Demand, 1)", "normal is a distribution"),
        ("U(A | Demand) = 10 ^ (100 * Demand)", "too large"),
        ("U(A | Demand) = 1, 2", "one formula, or rows between braces"),
        ("U(A | Demand, Demand) = 1", "has a parent twice"),
        ("U(A | Missing) = 1", "Missing"),
        ("U(A | B) = B; U(B | A) = A", "the utilities depend on each other"),
    ],
)
def test_faults_of_utilities(lines, message):
    with pytest.raises(bpnc.ModelError, match=message) as caught:
        bpnc.parse(SHOP + lines)
    assert caught.value.problems[0].places[0].line == 6


def test_a_choice_alone_is_no_evidence():
    assert bpnc.example("polder").marginals("Flood", given={"Spare": "skip"}).log_evidence == 0


def test_a_utility_of_a_formula_sees_where_in_its_bin_a_parent_lies():
    model = bpnc.parse("""
        decision Insure: no, yes; var X: bins(0, 10); X ~ uniform(0, 10)
        U(Profit | X, Insure) = if Insure == yes then -0.5 else X - 5
        U(Pain | Profit) = min(Profit, 0)
    """)
    [policy] = model.decide().to_json()["policy"]["Insure"]
    assert policy["utilities"] == pytest.approx({"no": -1.25, "yes": -0.5}, abs=1e-4)


def test_the_mean_of_a_utility_finds_a_narrow_step_and_doubts_a_pole():
    spread = "var X: bins(0, 10); X ~ uniform(0, 10); U(V | X) = "
    narrow = bpnc.parse(spread + "if X > 3.3 and X < 3.301 then -1e6 else 0")
    assert narrow.decide().expected_utility == pytest.approx(-100, rel=0.03)
    with pytest.warns(bpnc.ModelWarning, match="does not settle"):
        bpnc.parse(spread + "1 / X")


@pytest.mark.parametrize(("formula", "expected"), [("max(0, 1 - abs(X - 40))", 0.01), ("(X - 40) ^ 2", 2800 / 3)])
def test_the_mean_of_a_utility_finds_a_peak(formula, expected):
    model = bpnc.parse(f"var X: bins(0, 100); P(X) = 1; U(V | X) = {formula}")
    assert model.decide().expected_utility == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "formula",
    [
        "if sum(X[1..6]) > 57 then -1e9 else 0",
        "-1e9 * max(0, sum(X[1..6]) - 58)",
        "if min(X[1..2]) > 9.9 and X[3] < 0.1 then -1e9 else X[4]",
        "if X[1] > 9.999999 then -1e9 else 0",
    ],
)
def test_a_large_penalty_for_a_rare_corner_of_the_bins_is_not_lost_in_silence(formula):
    with pytest.warns(bpnc.ModelWarning, match="does not settle.*a rare condition a variable of its own"):
        bpnc.parse(f"var X[1..6]: bins(0, 10); for i in 1..6 {{ P(X[i]) = 1 }}; U(V | X[1..6]) = {formula}")


@pytest.mark.parametrize("formula", ["if A + B >= 10 then 1 else 0", "max(0, A * B - 17.3)", "-(A - B) ^ 2", "log(A)"])
def test_an_ordinary_utility_gets_no_warning(formula, recwarn):
    bpnc.parse(f"var A, B: bins(0..10 by 1); A ~ uniform(0, 10); B ~ uniform(0, 10); U(V | A, B) = {formula}")
    assert not recwarn
