"""Sums, products and other arithmetic over many binned parents, which never get their full table."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats
from support import randoms

import bpnc

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")
DRAWS = 400_000


def bins(edges):
    return f"bins({', '.join(map(repr, map(float, edges)))})"


class Parents:
    """Independent binned variables `A[1]`, `A[2]` and so on, with their `states` and `values` in a simulation."""

    def __init__(self, rng, count, size, is_even):
        self.generator = np.random.default_rng(rng.getrandbits(32))
        self.text, self.states, self.values = "", [], []
        for number in range(1, count + 1):
            widths = np.full(size, rng.choice([1, 2])) if is_even else self.generator.uniform(0.2, 3, size).round(3)
            edges = np.cumsum([rng.randint(-3, 3), *widths]).round(3)
            prior = self.generator.dirichlet(np.full(size, 3.0))
            self.text += f"var A[{number}]: {bins(edges)}\nP(A[{number}]) = {', '.join(map(str, prior))}\n"
            self.states.append(self.generator.choice(size, DRAWS, p=prior))
            self.values.append(edges[self.states[-1]] + widths[self.states[-1]] * self.generator.random(DRAWS))

    def assert_agree(self, expression, results):
        """The prior of the result, and the posterior of the first parent when the result is high."""
        edges = [-np.inf, *np.quantile(results, [0.02, 0.2, 0.5, 0.75]).round(2), np.inf]
        model = bpnc.parse(f"{self.text}var X: {bins(edges)}\nX ~ {expression}")
        found = np.searchsorted(edges, results, "right") - 1
        assert list(model.marginals("X")["X"].values()) == pytest.approx(np.bincount(found) / DRAWS, abs=4e-3)
        posterior = list(model.marginals("A[1]", given={"X": model.variables["X"][-1]})["A[1]"].values())
        high = self.states[0][found == 4]
        assert posterior == pytest.approx(np.bincount(high, minlength=len(posterior)) / len(high), abs=8e-3)
        return model


@settings(max_examples=4)
@given(randoms)
@pytest.mark.parametrize("is_even", [True, False])
def test_a_long_sum_equals_a_simulation(is_even, rng):
    count = rng.randint(5, 14)
    parents = Parents(rng, count, rng.randint(7, 12), is_even)
    factors = [rng.choice([1, 1, -1, 2, 0.5]) for _ in range(count)]
    expression = " + ".join(f"{factor} * A[{at}]" for at, factor in enumerate(factors, 1))
    total = np.dot(factors, parents.values)
    around, results = rng.choice(
        [
            ("{}", total),
            ("normal({}, 3)", parents.generator.normal(total, 3)),
            ("abs({}) / 7", abs(total) / 7),
            ("{} + exponential(0.5)", total + parents.generator.exponential(2, DRAWS)),
        ]
    )
    parents.assert_agree(around.format(expression), results)


@settings(max_examples=2)
@given(randoms)
def test_a_sum_of_products_and_of_a_parent_named_twice_equals_a_simulation(rng):
    parents = Parents(rng, 7, 6, is_even=False)
    a = parents.values
    expression = "A[1] * A[2] + A[3] + A[3] ^ 2 / 9 + A[4] * bernoulli(0.3) + sum(A[5..7])"
    results = a[0] * a[1] + a[2] + a[2] ** 2 / 9 + a[3] * (parents.generator.random(DRAWS) < 0.3) + sum(a[4:])
    parents.assert_agree(expression, results)


@settings(max_examples=4)
@given(randoms)
@pytest.mark.parametrize("extreme", ["min", "max"])
def test_an_extreme_of_many_equals_a_simulation(extreme, rng):
    parents = Parents(rng, 12, 8, is_even=False)
    parents.assert_agree(f"{extreme}(A[1..12])", getattr(np, extreme)(parents.values, axis=0))


ARITHMETIC = {
    "(A[1] - A[2]) * A[3] - A[4] + A[5]": lambda r, a: (a[0] - a[1]) * a[2] - a[3] + a[4],
    "A[1] * A[2] * A[3] * A[4] * A[5]": lambda r, a: np.prod(a, axis=0),
    "lognormal(0, 0.3) * A[1] * A[2] * A[3] / (5 + A[4]) / (5 + A[5])": lambda r, a: (
        r.lognormal(0, 0.3, DRAWS) * a[0] * a[1] * a[2] / (5 + a[3]) / (5 + a[4])
    ),
    "max(A[1] + A[2] + A[3], A[4] * A[5], 1 / 3)": lambda r, a: np.maximum(sum(a[:3]), a[3] * a[4]).clip(1 / 3),
    "normal(max(A[1] * A[2], 0) * A[3], 1 + abs(A[4] - A[5]))": lambda r, a: r.normal(
        np.maximum(a[0] * a[1], 0) * a[2], 1 + abs(a[3] - a[4])
    ),
}


@pytest.mark.parametrize("expression", ARITHMETIC)
@settings(max_examples=1)
@given(randoms)
def test_other_arithmetic_equals_a_simulation(expression, rng):
    parents = Parents(rng, 5, 9, is_even=False)
    parents.assert_agree(expression, ARITHMETIC[expression](parents.generator, parents.values))


def test_a_row_of_a_long_product_equals_its_closed_form():
    """Minus the logarithm of a product of even draws from 0 to 1 has a gamma distribution. A factor of 0 is exact."""
    edges = [0, 1e-3, 0.01, 0.1, 0.5, 1]
    model = bpnc.parse(f"""
        var On: 0, 1; var A[1..6]: bins(0..8 by 1); var X: {bins([0, *edges, np.inf])}
        P(On) = 0.5, _; for i in 1..6 {{ A[i] ~ uniform(0, 8) }}
        X ~ On * A[1] * A[2] * A[3] * A[4] * A[5] * A[6]
    """)
    lowest = {f"A[{at}]": 0.5 for at in range(1, 7)}
    expected = [0, *np.diff([0, *stats.gamma.sf(-np.log(edges[1:]), 6)]), 0]
    assert list(model.marginals("X", given={"On": 1, **lowest})["X"].values()) == pytest.approx(expected, abs=1e-3)
    assert model.marginals("X", given={"On": 0})["X"]["0..0"] == pytest.approx(1, abs=1e-12)


def test_a_chain_that_misses_its_accuracy_says_so():
    declared = "var A[1..6]: bins(1..11 by 0.5)\nfor i in 1..6 { A[i] ~ uniform(1, 11) }\nvar X: bins(0..2000 by 20)\n"
    with pytest.warns(bpnc.ModelWarning, match="some probabilities may be off by about"):
        bpnc.parse(declared + "X ~ max(A[1] + A[2], A[3]) * (A[4] + A[5]) * sqrt(A[6])")


def test_a_fault_in_a_part_of_a_chain_is_named():
    declared = "var A[1..6]: bins(-1..9 by 1)\nfor i in 1..6 { A[i] ~ uniform(0, 9) }\nvar X: bins(-inf, 0, inf)\n"
    for expression in ("sum(A[2..6]) + log(A[1])", "log(A[1]) * A[2] * A[3] * A[4] * A[5]", "max(log(A[1..6]))"):
        with pytest.raises(bpnc.ModelError, match=r"fails when A\[1\] = -1..0.* has a logarithm"):
            bpnc.parse(f"{declared}X ~ {expression}")


@pytest.mark.parametrize("count", [4, 20])
def test_a_sum_of_losses_that_are_mostly_zero_is_mostly_zero(count):
    model = bpnc.parse(f"""
        var Loss[1..{count}]: bins(-50..0 by 10, 0, 0..50 by 10); var Total: bins(-1000, -30, 0, 0, 30, 1000)
        for i in 1..{count} {{ Loss[i] ~ bernoulli(0.05) * uniform(-50, 50) }}
        Total ~ sum(Loss[1..{count}])
    """)
    _, below, none, above, high = model.marginals("Total")["Total"].values()
    generator = np.random.default_rng(0)
    totals = (generator.uniform(-50, 50, (count, DRAWS)) * (generator.random((count, DRAWS)) < 0.05)).sum(axis=0)
    assert (none, below) == pytest.approx((0.95**count, above), rel=1e-9)
    assert high == pytest.approx((totals >= 30).mean(), abs=2e-3)


@pytest.mark.parametrize(
    ("event", "severity", "draw"),
    [
        ("E[{}]", "triangular(10, 20, 60)", lambda r: r.triangular(10, 20, 60, DRAWS)),
        ("bernoulli(0.1)", "lognormal(3, 0.8)", lambda r: r.lognormal(3, 0.8, DRAWS)),
        ("E[{}]", "min(normal(30, 10), 40)", lambda r: np.minimum(r.normal(30, 10, DRAWS), 40)),
    ],
)
def test_a_register_of_risks_equals_a_simulation(event, severity, draw):
    edges, generator = [-np.inf, 0, 0, 20, 40, 40, 80, 160, np.inf], np.random.default_rng(0)
    losses = " + ".join(f"{event.format(at)} * {severity}" for at in range(1, 17))
    events = "var E[1..16]: yes, no\nfor i in 1..16 { P(E[i]) = 0.1, _ }\n"
    with warnings.catch_warnings():
        warnings.simplefilter("error", bpnc.ModelWarning)
        found = list(bpnc.parse(f"{events}var X: {bins(edges)}\nX ~ {losses}").marginals("X")["X"].values())
    totals = sum((generator.random(DRAWS) < 0.1) * draw(generator) for _ in range(16))
    states = np.searchsorted(edges, totals, "right") - 1 - np.isin(totals, [0, 40])
    assert found == pytest.approx(np.bincount(states, minlength=len(found)) / DRAWS, abs=3e-3)
    assert found[1] == pytest.approx(0.9**16, rel=1e-9)


def test_a_sum_of_many_counts_is_exact_and_keeps_a_rare_one():
    found = bpnc.parse("var X: 0..112\nX ~ 100 * bernoulli(1e-12) + " + " + ".join(["bernoulli(0.3)"] * 12))
    chances = np.array(list(found.marginals()["X"].values()))
    assert chances[:13] == pytest.approx(stats.binom.pmf(range(13), 12, 0.3), rel=1e-9)
    assert chances[100:].sum() == pytest.approx(1e-12, rel=1e-9, abs=0)


def test_a_sum_that_cannot_be_negative_has_a_root_and_a_count_can_be_long():
    declared = "var A[1..8]: bins(0..10 by 1)\nfor i in 1..8 { A[i] ~ uniform(0, 10) }\n"
    root = bpnc.parse(declared + "var X: bins(0, 10, 30)\nX ~ sqrt(sum(A[1..6] ^ 2))").marginals("X")["X"]
    assert root["0..10"] == pytest.approx(np.pi**3 / 6 / 2**6, abs=1e-3)  # a corner of a ball
    count = bpnc.parse(declared + "var X: 0..8\nX ~ count(A[1..8] > 4.5)").marginals("X")["X"]
    assert list(count.values()) == pytest.approx(stats.binom.pmf(range(9), 8, 0.55))
    chance = bpnc.parse(declared + "var X: yes, no\nX ~ bernoulli(1 - sum(A[1..8]) / 100)").marginals("X")["X"]
    assert chance["yes"] == pytest.approx(0.6, abs=1e-3)


def test_a_sum_of_rates_on_logarithmic_bins():
    edges = np.array([0, *10.0 ** np.arange(-6, 1)])
    declared = f"var A[1..5]: {bins(edges)}\nfor i in 1..5 {{ P(A[i]) = 0.5, 0.4, 0.1, 0, 0, 0, 0 }}\n"
    found = bpnc.parse(f"{declared}var X: {bins([*edges, 10])}\nX ~ sum(A[1..5])").marginals("X")["X"]
    generator = np.random.default_rng(0)
    states = generator.choice(3, (5, DRAWS), p=[0.5, 0.4, 0.1])
    totals = generator.uniform(edges[states], edges[states + 1]).sum(axis=0)
    assert list(found.values()) == pytest.approx(np.histogram(totals, [*edges, 10])[0] / DRAWS, abs=4e-3)


def test_a_sum_of_whole_numbers_is_exact_in_its_far_tail():
    model = bpnc.parse(
        "var A[1..30]: 0..3\nfor i in 1..30 { P(A[i]) = _, 0, 0, 1e-5 }\nvar X: 0..90\nX ~ sum(A[1..30])"
    )
    found = model.marginals("X")["X"]
    assert found["90"] == pytest.approx(1e-150, rel=1e-9, abs=0)
    assert found["89"] == 0
    assert model.mpe(given={"X": "90"}).log_probability == pytest.approx(30 * np.log(1e-5))


@pytest.mark.parametrize(
    "expression", ["sum(A[1..4])", "A[1] + 0.937 * sum(A[2..4])", "A[1] * A[2] * A[3] / 36 * A[4] / 12"]
)
def test_a_chain_equals_its_full_table(expression):
    declared = "var A[1..4]: bins(0..12 by 1)\nfor i in 1..4 { A[i] ~ triangular(0, 2 * i, 12) }\n"
    model = bpnc.parse(declared + "var X: bins(0..48 by 3)\nX ~ " + expression)
    flat = bpnc.parse(model.text("xmlbif"), format="xmlbif")
    given = {"X": "39..42"}
    assert len(json.loads(model.compile().text())["distributions"][-1]["links"]) > 1
    assert model.marginals(given=given)["A[2]"] == pytest.approx(flat.marginals(given=given)["A[2]"], rel=1e-9)
    assert model.mpe(given=given).log_probability == pytest.approx(flat.mpe(given=given).log_probability)


def test_a_table_that_no_chain_can_make_is_refused_with_advice():
    declared = "var A[1..9]: bins(0..20 by 1)\nfor i in 1..9 { A[i] ~ uniform(0, 20) }\nvar X: bins(0, 1, inf)\n"
    with pytest.raises(bpnc.LimitError, match="variables of their own"):
        bpnc.parse(declared + "X ~ sum(A[1..9]) / sum(A[1..9] ^ 2)")


@pytest.mark.parametrize("given", [{}, {"X": 200}])
def test_a_sum_whose_parts_share_their_causes_is_planned_along_the_chain(given):
    model = bpnc.parse("""
        var A, B: bins(0..10 by 1); var Y[1..20]: bins(-5..25 by 0.6); var X: bins(-100..500 by 12)
        A ~ uniform(0, 10); B ~ uniform(0, 10)
        for i in 1..20 { Y[i] ~ normal(A + B, 1) }
        X ~ sum(Y[1..20])
    """)
    assert model.cost(given=given, effort=0.1).operations < 1e10


@pytest.mark.parametrize(("sign", "expected"), [("+", 1 / 8), ("*", 1 - (1 + np.log(2)) / 2)])
def test_rows_in_which_some_parts_are_points(sign, expected):
    declared = "var A[1..5]: bins(0, 0, 1, 3, 3)\nfor i in 1..5 { P(A[i]) = 0.6, 0.1, 0.2, 0.1 }\nvar X: yes, no\n"
    result = f" {sign} ".join(f"A[{at}]" for at in range(1, 6))
    model = bpnc.parse(f"{declared}X ~ {result} >= {10.5 if sign == '+' else 13.5}")
    assert model.tables["X"].values[3, 3, 3, 1, 1, 0] == pytest.approx(expected, abs=1e-3)


def test_a_small_register_is_one_table_whose_rows_are_rescaled():
    losses = " + ".join(f"bernoulli(0.3) * lognormal({mu}, 1)" for mu in (1, 2, 4))
    with pytest.warns(bpnc.ModelWarning, match="8.9% of the result falls outside its states, and is left out"):
        model = bpnc.parse(f"var X: bins(0, 20, 50, 100)\nX ~ {losses}")
    generator = np.random.default_rng(0)
    totals = sum((generator.random(DRAWS) < 0.3) * generator.lognormal(mu, 1, DRAWS) for mu in (1, 2, 4))
    counts = np.histogram(totals, [0, 20, 50, 100])[0]
    assert model.tables["X"].values == pytest.approx(counts / counts.sum(), abs=3e-3)


def test_very_rare_losses_keep_their_sizes():
    model = bpnc.parse("var X: bins(0, 0, 1, inf)\nX ~ " + " + ".join(["bernoulli(1e-12) * lognormal(0, 1)"] * 8))
    assert model.tables["X"].values[1:] == pytest.approx([4e-12, 4e-12], rel=1e-2, abs=0)


@pytest.mark.parametrize(("count", "edges"), [(8, "0, 0, 1, 100, 10000"), (10, "0, 0, 1, 10000")])
def test_one_small_loss_among_bins_that_reach_far_stays_small(count, edges):
    rest = ", 0.01" * (edges.count(",") - 1)
    declared = f"var A[1..{count}]: bins({edges})\nfor i in 1..{count} {{ P(A[i]) = _{rest} }}\n"
    model = bpnc.parse(f"{declared}var X: bins({edges}, inf)\nX ~ sum(A[1..{count}])")
    given = {f"A[{at}]": "0..1" if at == count else "0..0" for at in range(1, count + 1)}
    assert model.marginals("X", given=given)["X"]["0..1"] == pytest.approx(1, abs=0.02)
