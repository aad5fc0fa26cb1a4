"""The tables that `~` makes, against closed forms and against plain simulation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats
from support import randoms

import bpnc

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")


def bins(edges):
    return f"bins({', '.join(map(repr, map(float, edges)))})"


def table(text, name="X"):
    return bpnc.parse(text).tables[name].values


def _continuous(rng):
    """Each distribution with some arguments, and SciPy's frozen one."""
    a, b, c = (10 ** rng.uniform(-0.5, 1.5) for _ in range(3))
    return {
        f"normal({a - c}, {b})": stats.norm(a - c, b),
        f"lognormal({math.log(a)}, {b / 20})": stats.lognorm(b / 20, scale=a),
        f"truncnormal({a}, {b}, {a + b}, {a + b + c})": stats.truncnorm(1, 1 + c / b, a, b),
        f"uniform({-a}, {b})": stats.uniform(-a, a + b),
        f"triangular({a}, {a + b}, {a + b + c})": stats.triang(b / (b + c), a, b + c),
        f"beta({a}, {b})": stats.beta(a, b),
        f"gamma({a}, {b})": stats.gamma(a, scale=b),
        f"exponential({a})": stats.expon(scale=1 / a),
        f"weibull({a}, {b})": stats.weibull_min(a, scale=b),
    }


@settings(max_examples=15)
@given(randoms)
def test_one_distribution_equals_its_closed_form(rng):
    for text, frozen in _continuous(rng).items():
        edges = [-math.inf, *frozen.ppf([1e-4, 0.2, 0.5, 0.9, 0.9999]), math.inf]
        expected = np.diff(frozen.cdf(edges))
        assert table(f"var X: {bins(edges)}\nX ~ {text}") == pytest.approx(expected, rel=1e-9, abs=1e-14), text


@settings(max_examples=15)
@given(randoms)
def test_counts_equal_their_closed_forms(rng):
    n, p, mean = rng.randint(1, 60), 10 ** rng.uniform(-3, 0), 10 ** rng.uniform(-3, 1.5)
    counts = np.arange(n + 1)
    assert table(f"var X: 0..{n}\nX ~ binomial({n}, {p})") == pytest.approx(stats.binom.pmf(counts, n, p), 1e-9, 0)
    kept = stats.poisson.pmf(counts, mean)
    assert table(f"var X: 0..{n}\nX ~ poisson({mean})") == pytest.approx(kept / kept.sum(), 1e-9, 0)
    assert table(f"var X: yes, no\nX ~ bernoulli({p})") == pytest.approx([p, 1 - p], 1e-9, 0)


def upper_normal(z):
    return math.erfc(z / math.sqrt(2)) / 2


@pytest.mark.parametrize(
    ("edges", "expression", "state", "expected"),
    [
        ("-inf, 30, inf", "normal(0, 1)", 1, upper_normal(30)),
        ("-inf, -30, inf", "normal(0, 1)", 0, upper_normal(30)),
        ("-inf, 20, 21, inf", "normal(0, 1)", 1, upper_normal(20) - upper_normal(21)),
        ("-inf, 65, inf", "5 - 2 * normal(0, 1)", 1, upper_normal(30)),
        ("0, 1e6, inf", "exp(normal(0, 1))", 1, upper_normal(math.log(1e6))),
        ("0, 1e6, inf", "lognormal(0, 1)", 1, upper_normal(math.log(1e6))),
        ("0, 500, inf", "exponential(1)", 1, math.exp(-500)),
        ("0, 1, inf", "exponential(1e-200)", 0, 1e-200),
        ("0, 20, inf", "weibull(2, 1)", 1, math.exp(-400)),
        ("0, 300, inf", "gamma(2, 1)", 1, 301 * math.exp(-300)),
        ("0, 1e-30, 1", "beta(3, 1)", 0, 1e-90),
        ("0, 1e-20, 1", "triangular(0, 1, 1)", 0, 1e-40),
        ("0, 1, inf", "poisson(1e-30)", 1, 1e-30),
        ("0, 100, inf", "binomial(100, 0.01)", 1, 1e-200),
        ("-inf, 3e-200, inf", "normal(1e-200, 1e-200)", 1, upper_normal(2)),
        ("-inf, 3e200, inf", "normal(1e200, 1e200)", 1, upper_normal(2)),
        ("0, 9, inf", "abs(normal(0, 1))", 1, 2 * upper_normal(9)),
        ("0, 81, inf", "normal(0, 1) ^ 2", 1, 2 * upper_normal(9)),
        ("-inf, -729, inf", "normal(0, 1) ^ 3", 0, upper_normal(9)),
        ("0, 1e9, inf", "10 ^ normal(0, 1)", 1, upper_normal(9)),
        ("0, 1e-9, inf", "0.1 ^ normal(0, 1)", 0, upper_normal(9)),
        ("0, 1e-30, 1", "1 - exp(-uniform(0, 4e-30))", 0, 0.25),
        ("0, 1e-30, 1", "log(1 + uniform(0, 4e-30))", 0, 0.25),
        ("-0.5, 0.5, 1.5", "bernoulli(exp(-1e-17))", 0, 1e-17),
        ("-inf, -9, 0", "truncnormal(0, 1, -inf, 0)", 0, 2 * upper_normal(9)),
    ],
)
def test_far_tails_keep_their_digits(edges, expression, state, expected):
    assert table(f"var X: bins({edges})\nX ~ {expression}")[state] == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("normal(500, 30) < normal(200, 30)", upper_normal(10 / math.sqrt(2))),
        ("normal(500, 20) < normal(200, 40)", upper_normal(300 / math.hypot(20, 40))),
        ("not bernoulli(1 - exp(-uniform(40, 50)))", (math.exp(-40) - math.exp(-50)) / 10),
        ("exponential(1) > exponential(1e-9)", 1e-9),
        ("lognormal(0, 1) * lognormal(0, 1) > 10000", upper_normal(math.log(1e4) / math.sqrt(2))),
        ("normal(0, 1) + normal(0, 1) + normal(0, 1) > 10", upper_normal(10 / math.sqrt(3))),
        ("count(exponential(1e-7) < 10, exponential(1e-7) <= 10, 10 > exponential(1e-7)) >= 2", 3e-12),
        ("normal(0, 1) > 5 and -6 >= normal(0, 1) and normal(3, 0) <= 3", upper_normal(5) * upper_normal(6)),
    ],
)
def test_a_rare_event_of_several_draws_keeps_its_size(expression, expected):
    assert table(f"var X: yes, no\nX ~ {expression}")[0] == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_count_in_narrow_bins_gets_a_warning():
    with pytest.warns(bpnc.ModelWarning, match="'X' is a count in bins"):
        table("var X: bins(0..20 by 1)\nX ~ poisson(1)")


def test_a_row_that_lies_far_outside_the_states_is_rescaled_exactly():
    kept = np.array([upper_normal(10) - upper_normal(10.1), upper_normal(10.1) - upper_normal(11)])
    assert table("var X: bins(10, 10.1, 11)\nX ~ normal(0, 1)") == pytest.approx(kept / kept.sum(), rel=1e-9)


def test_a_normal_around_a_binned_parent_equals_its_closed_form():
    def integral(z):
        return z * stats.norm.cdf(z) + stats.norm.pdf(z)

    edges, parents = np.arange(-6.0, 17), np.array([[0], [1], [5], [10]])
    below = (integral(edges - parents[:-1]) - integral(edges - parents[1:])) / np.diff(parents, axis=0)
    found = table("var A: bins(0, 1, 5, 10)\nP(A) = 0.2, 0.3, _\nvar X: bins(-6..16 by 1)\nX ~ normal(A, 1)")
    assert found == pytest.approx(np.diff(below), abs=1e-4)


# Each is written for the language and for NumPy. `r` is a generator, and A and B are arrays of positive numbers.
EXPRESSIONS = {
    "A + B": lambda r, A, B, S: A + B,
    "A * B - A": lambda r, A, B, S: A * B - A,
    "A / B": lambda r, A, B, S: A / B,
    "A - A + B": lambda r, A, B, S: B,
    "abs(A - B) ^ 1.5": lambda r, A, B, S: abs(A - B) ** 1.5,
    "normal(A + B, 0.01)": lambda r, A, B, S: r.normal(A + B, 0.01),
    "normal(A, B)": lambda r, A, B, S: r.normal(A, B),
    "normal(A, 1) - normal(A, 1)": lambda r, A, B, S: r.normal(A, 1) - r.normal(A, 1),
    "lognormal(log(A), 0.3) + B": lambda r, A, B, S: r.lognormal(np.log(A), 0.3) + B,
    "1 / normal(A - 3, 1)": lambda r, A, B, S: 1 / r.normal(A - 3, 1),
    "(A - 3) * exponential(B)": lambda r, A, B, S: (A - 3) * r.exponential(1 / B),
    "gamma(A, 1 / B)": lambda r, A, B, S: r.gamma(A, 1 / B),
    "B * weibull(A, 1)": lambda r, A, B, S: B * r.weibull(A),
    "10 * beta(A, B)": lambda r, A, B, S: 10 * r.beta(A, B),
    "triangular(0, A, A + B)": lambda r, A, B, S: r.triangular(0, A, A + B),
    "uniform(min(A, B), max(A, B))": lambda r, A, B, S: r.uniform(np.minimum(A, B), np.maximum(A, B)),
    "poisson(A)": lambda r, A, B, S: r.poisson(A),
    "poisson(A) * B": lambda r, A, B, S: r.poisson(A) * B,
    "binomial(6, B / 10) + A": lambda r, A, B, S: r.binomial(6, B / 10) + A,
    "binomial(ceil(A), B / 10)": lambda r, A, B, S: r.binomial(np.ceil(A).astype(int), B / 10),
    "bernoulli(0.01) * A * 5": lambda r, A, B, S: (r.random(len(A)) < 0.01) * A * 5,
    "max(0, normal(A - B, 2))": lambda r, A, B, S: np.maximum(0, r.normal(A - B, 2)),
    "(A - 5) ^ 2 - (B - 5) ^ 3 / 9": lambda r, A, B, S: (A - 5) ** 2 - (B - 5) ** 3 / 9,
    "(A - 5) ^ (if S == on then 2 else 3)": lambda r, A, B, S: (A - 5) ** (3 if S else 2),
    "abs(normal(A, 2) - B) * 0.7 ^ A": lambda r, A, B, S: abs(r.normal(A, 2) - B) * 0.7**A,
    "abs(poisson(A) - 3)": lambda r, A, B, S: abs(r.poisson(A) - 3),
    "normal(9 * exp(-(9 * (A - 4)) ^ 2), 1) + B / 9": lambda r, A, B, S: (
        r.normal(9 * np.exp(-((9 * (A - 4)) ** 2)), 1) + B / 9
    ),
    "floor(A * B)": lambda r, A, B, S: np.floor(A * B),
    "sqrt(A) + exp(-B)": lambda r, A, B, S: np.sqrt(A) + np.exp(-B),
    "if A > B then A else -B": lambda r, A, B, S: np.where(A > B, A, -B),
    "if A > 2.7 and B < 4.1 then normal(A, 1) else 0": lambda r, A, B, S: np.where(
        (A > 2.7) & (B < 4.1), r.normal(A, 1), 0
    ),
    "if S == on then normal(A, 0.5) else B": lambda r, A, B, S: B if S else r.normal(A, 0.5),
    "if bernoulli(A / 10) then B else normal(0, 1) ^ 2": lambda r, A, B, S: np.where(
        r.random(len(A)) < A / 10, B, r.normal(size=len(A)) ** 2
    ),
}
DRAWS = 400_000


@pytest.mark.parametrize("expression", EXPRESSIONS)
@settings(max_examples=3)
@given(randoms)
def test_tables_equal_a_simulation(expression, rng):
    ends = {name: sorted(rng.sample(range(5, 95), 3)) for name in "AB"}
    generator = np.random.default_rng(rng.getrandbits(32))
    row = {"A": rng.randrange(2), "B": rng.randrange(2), "S": rng.randrange(2)}
    a, b = (generator.uniform(*ends[name][row[name] :][:2], DRAWS) / 10 for name in "AB")
    results = EXPRESSIONS[expression](generator, a, b, row["S"])
    edges = [-math.inf, *np.unique(np.round(np.quantile(results, [0.01, 0.2, 0.5, 0.7, 0.995]), 2)), math.inf]
    declared = "".join(f"var {name}: {bins(np.array(ends[name]) / 10)}\nP({name}) = 0.5, _\n" for name in "AB")
    text = f"{declared}var S: on, off\nP(S) = 0.5, _\nvar X: {bins(edges)}\nX ~ {expression}"
    parents, values = bpnc.parse(text).tables["X"]
    expected = np.bincount(np.searchsorted(edges, results, "right") - 1, minlength=len(edges) - 1) / DRAWS
    noise = 4.5 * np.sqrt(expected * (1 - expected) / DRAWS)
    assert (np.abs(values[tuple(row[parent] for parent in parents)] - expected) <= 1e-3 + noise).all()


def test_a_rare_draw_is_not_lost_beside_a_continuous_one():
    found = table("var X: bins(-inf, 50, inf)\nX ~ 100 * bernoulli(1e-9) + normal(0, 1)")
    assert found[1] == pytest.approx(1e-9, rel=1e-6, abs=0)


def test_a_result_on_an_edge_is_in_the_bin_that_starts_there():
    assert table("var A: 1, 2\nP(A) = 0.5, _\nvar X: bins(0, 0.3, 0.4, 1)\nX ~ 0.1 + 0.2 * A").tolist() == [
        [0, 1, 0],
        [0, 0, 1],
    ]


def test_a_comparison_gives_two_truths():
    found = table("var A: bins(0, 10, 20)\nP(A) = 0.5, _\nvar X: yes, no\nX ~ A > 12.5")
    assert found == pytest.approx(np.array([[0, 1], [0.75, 0.25]]))


def test_a_parent_with_an_open_end_may_be_compared_at_its_edges():
    found = table("var A: bins(0, 10, inf)\nP(A) = 0.5, _\nvar X: 0, 1\nX ~ bernoulli(if A > 10 then 0.9 else 0.2)")
    assert found == pytest.approx(np.array([[0.8, 0.2], [0.1, 0.9]]))


def test_what_falls_outside_is_left_out_and_warned_of_past_one_percent(recwarn):
    assert table("var X: bins(0, 0.5, 0.991)\nX ~ uniform(0, 1)") == pytest.approx(np.array([0.5, 0.491]) / 0.991)
    assert not recwarn
    with pytest.warns(bpnc.ModelWarning, match="2:5: in the expression of 'X', 20% of the result falls outside"):
        assert table("var X: bins(0, 0.4, 0.8)\nX ~ uniform(0, 1)") == pytest.approx([0.5, 0.5])


def test_a_row_with_nothing_inside_goes_to_the_nearest_state_with_a_warning():
    with pytest.warns(bpnc.ModelWarning, match="when A = 9, and goes to the nearest state"):
        found = table("var A: 0, 9\nP(A) = 0.5, _\nvar X: bins(0, 1, 2)\nX ~ A + uniform(0, 1)")
    assert found.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("states", "expression", "message"),
    [
        ("bins(0, 1, 2)", "Open + 1", "'Open' cannot be spread evenly over its bin '1..inf', which has an infinite"),
        ("bins(0, 1, 2)", "normal(0, -1)", "normal(0, -1) needs an sd of at least 0"),
        ("yes, no", "normal(0, -1) < 3", "normal(0, -1) needs an sd of at least 0"),
        ("bins(0, 1, 2)", "normal(0, A)", "when A = -1..0"),
        ("bins(0, 1, 2)", "binomial(2.5, 0.5)", "needs a whole n"),
        ("bins(0, 1, 2)", "bernoulli(2)", "needs a p from 0 to 1"),
        ("bins(0, 1, 2)", "triangular(0, 3, 2)", "needs a mode between"),
        ("bins(0, 1, 2)", "log(A)", "only a number above 0 has a logarithm"),
        ("bins(0, 1, 2)", "sqrt(normal(0, 1))", "a negative number has no square root"),
        ("bins(0, 1, 2)", "Word * 2", "is not a number"),
        ("bins(0, 1, 2)", "normal(0)", "normal"),
        ("bins(0, 1, 2)", "cauchy(0, 1)", "cauchy"),
        ("bins(0, 1, 2)", "uniform(5, 6)", "none is among its states"),
        ("bins(0, 1, inf)", "10 ^ 10 ^ 10 * uniform(0, 1)", "too large"),
        ("bins(0, 1, inf)", "exp(1000 + A)", "too large"),
        ("0, 1, 2", "normal(1, 1)", "use floor or ceil"),
        ("red, green, blue", "poisson(1)", "its states must be bins, numbers or two truths"),
    ],
)
def test_faults_are_errors_at_their_place(states, expression, message):
    parents = "var A: bins(-1, 0, 1)\nvar Open: bins(0, 1, inf)\nvar Word: big, small\n"
    parents += "P(A) = 0.5, _\nP(Open) = 0.5, _\nP(Word) = 0.5, _\n"
    with pytest.raises(bpnc.ModelError) as caught:
        bpnc.parse(f"{parents}var X: {states}\nX ~ {expression}")
    assert message in str(caught.value)
    assert ":8:" in str(caught.value)


def test_a_state_that_is_a_rounded_third_equals_a_third():
    found = table('var A: 0, "0.3333333333333333"\nP(A) = 0.5, _\nvar X: 0, 1\nX ~ A >= 1/3')
    assert found.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("edges", "expression", "state", "expected"),
    [
        ("0, 0, 200", "A - 0.3 * A - min(100, 0.7 * A)", 0, 5 / 7),
        ("0, 0.001, 0.001, 200", "A - max(0, A - 0.001)", 1, 1 - 5e-6),
        ("0, 1/3, 1/3, 200", "A - max(0, A - 1/3)", 1, 1 - 1 / 600),
    ],
)
def test_terms_that_cancel_leave_the_result_on_its_point(edges, expression, state, expected):
    found = table(f"var A: bins(0, 200)\nP(A) = 1\nvar X: bins({edges})\nX ~ {expression}")
    assert found[0, state] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("middle", [24, 40, 77])
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("bernoulli(max(0, 1 - abs(A - m) / 7))", 0.07),
        ("bernoulli(max(0, 1 - abs(uniform(0, 100) - m) / 7))", 0.07),
        ("abs(A - m) < normal(0.5, 0.1)", 0.01),
        ("bernoulli(exp(-(A - m) ^ 2))", math.sqrt(math.pi) / 100),
        ("normal(min(A - m + 1, m + 1 - A), 0.1) > 0", 0.02),
        ("bernoulli(min(1, max(0, A - m)) - min(1, max(0, A - m - 1)))", 0.01),
        ("bernoulli(uniform(0, 1) * max(0, 1 - abs(A - m) / 0.6))", 0.003),
        ("bernoulli(if A > m and A < m + 0.6 then uniform(0, 1) else 0)", 0.003),
    ],
)
def test_a_narrow_peak_inside_a_bin_is_found(expression, expected, middle):
    found = table(f"const m = {middle}\nvar A: bins(0, 100)\nP(A) = 1\nvar X: yes, no\nX ~ {expression}")
    assert found.flat[0] == pytest.approx(expected, abs=5e-4)


def test_a_rare_loss_that_falls_outside_gets_a_warning(recwarn):
    table("var X: bins(0, 0, 100)\nX ~ bernoulli(0.009) * uniform(0, 101)")
    assert not recwarn
    with pytest.warns(bpnc.ModelWarning, match="apart from its states of one number, 90% of the result falls outside"):
        table("var X: bins(0, 0, 100)\nX ~ bernoulli(0.009) * uniform(0, 1000)")
