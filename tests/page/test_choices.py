"""Decisions on the page, against `decide` and against enumeration in fractions."""

import itertools
import math
import os
import random
from fractions import Fraction
from urllib.parse import urlencode

import pytest
from browsing import READ, state

import bpnc

DIAGRAMS = int(os.environ.get("FUZZ_ROUNDS", "0")) // 20 or 8
OBSERVE = """(address) => {
    history.replaceState(null, "", `#${address}`);
    dispatchEvent(new Event("hashchange"));
}"""


def expected_utility(page):
    text = page.get_attribute("#status", "data-expected-utility")
    return text and float(text)


def worth(page, decision):
    options = f"[data-variable={decision}] [data-state]"
    return page.eval_on_selector_all(options, "all => all.map(({dataset: d}) => d.utility ? +d.utility : null)")


def verdict(page, decision):
    return page.inner_text(f"[data-variable={decision}] .verdict")


class Diagram:
    """A random influence diagram, whose variables are in their order in time. A world has a state for each."""

    def __init__(self, rng, has_ties):
        names = [f"V{number}" for number in range(rng.randint(4, 6))]
        self.states = {name: "abc"[: rng.choice([2, 2, 3])] for name in names}
        self.decisions = sorted(rng.sample(names, rng.randint(1, 3)))
        self.parents = {name: rng.sample(names[:at], min(at, rng.randint(0, 2))) for at, name in enumerate(names)}
        for earlier, later in itertools.pairwise(self.decisions):
            self.parents[later] = sorted({*self.parents[later], earlier})
        self.tables = {}
        for name in names:
            if name not in self.decisions:
                self.tables[name] = {row: self._random_row(rng, name) for row in self._rows(self.parents[name])}
        self.utilities = []
        for name in [*self.decisions, rng.choice(names)]:
            parents, most = sorted({name, rng.choice(names)}), 1 if has_ties else 10**6
            self.utilities.append((parents, {row: rng.randint(-most, most) for row in self._rows(parents)}))
        self.worlds = [dict(zip(names, row)) for row in self._rows(names)]

    def _rows(self, names):
        return itertools.product(*(self.states[name] for name in names))

    def _random_row(self, rng, name):
        weights = [rng.choice([0, 1, 2, 7]) for _ in self.states[name]]
        weights[rng.randrange(len(weights))] += 1
        return {state: Fraction(weight, sum(weights)) for state, weight in zip(self.states[name], weights)}

    def text(self):
        lines = []
        for name, states in self.states.items():
            head = f"{name} | {', '.join(self.parents[name])}".removesuffix(" | ")
            if name in self.decisions:
                lines.append(f"decision {head}: {', '.join(states)}")
                continue
            rows = {", ".join(when): ", ".join(map(str, row.values())) for when, row in self.tables[name].items()}
            body = f"= {rows['']}" if "" in rows else f"{{ {'; '.join(map(': '.join, rows.items()))} }}"
            lines += [f"var {name}: {', '.join(states)}", f"P({head}) {body}"]
        for number, (parents, payoffs) in enumerate(self.utilities):
            rows = "; ".join(f"{', '.join(when)}: {payoff}" for when, payoff in payoffs.items())
            lines.append(f"U(U{number} | {', '.join(parents)}) {{ {rows} }}")
        return "\n".join(lines)

    def _utility(self, world):
        return sum(payoffs[tuple(world[name] for name in parents)] for parents, payoffs in self.utilities)

    def _weighed(self, given, policies):
        """Each possible world with its weight. A policy is a function from a world to an option."""
        for world in self.worlds:
            if given.items() <= world.items() and all(choose(world) == world[d] for d, choose in policies.items()):
                rows = {name: tuple(world[parent] for parent in self.parents[name]) for name in self.tables}
                if weight := math.prod(self.tables[name][row][world[name]] for name, row in rows.items()):
                    yield world, weight

    def outcome(self, given, policies):
        """The expected utility and the posteriors, or None if the evidence cannot occur under these policies."""
        weighed = list(self._weighed(given, policies))
        total = sum(weight for _, weight in weighed)
        if not total:
            return None
        posteriors = {name: dict.fromkeys(states, 0.0) for name, states in self.states.items()}
        for world, weight in weighed:
            for name, value in world.items():
                posteriors[name][value] += weight / total
        return float(sum(weight * self._utility(world) for world, weight in weighed) / total), posteriors

    def _best_policy(self, decision, given, later_policies):
        earlier = self.decisions[: self.decisions.index(decision) + 1]
        known = sorted({parent for name in earlier for parent in self.parents[name]})
        totals = {}
        for world, weight in self._weighed(given, later_policies):
            options = totals.setdefault(tuple(world[name] for name in known), dict.fromkeys(self.states[decision], 0))
            options[world[decision]] += weight * self._utility(world)
        best = {situation: max(options, key=options.get) for situation, options in totals.items()}
        return lambda world: best.get(tuple(world[name] for name in known), "a")

    def _known_before(self, decisions, given):
        effects = set(decisions)
        for name in self.tables:
            if effects.intersection(self.parents[name]):
                effects.add(name)
        return {name: value for name, value in given.items() if name not in effects}

    def best_policies(self, given):
        """By backward induction. A decision that a finding has followed knows neither that nor any later choice."""
        still_open = [name for name in self.decisions if name not in given]
        policies = {}
        for time, decision in enumerate(still_open):
            to_come = still_open[time:]
            if self._known_before(to_come, given) != given:
                to_come = self.decisions[self.decisions.index(decision) :]
            induced = {}
            for later in reversed(to_come):
                induced[later] = self._best_policy(later, self._known_before(to_come, given), induced)
            policies[decision] = induced[decision]
        return policies

    def random_evidence(self, rng):
        return {name: rng.choice(self.states[name]) for name in rng.sample([*self.states], rng.randint(0, 3))}


def following(rules):
    return lambda world: next((rule["choose"] for rule in rules if rule["when"].items() <= world.items()), "a")


def assert_shows(page, outcome):
    utility, posteriors = outcome
    assert expected_utility(page) == pytest.approx(utility, abs=1e-9)
    shown = page.evaluate(READ)
    for name, posterior in posteriors.items():
        assert shown[name] == pytest.approx(posterior, abs=1e-9)


def test_random_diagrams_agree_with_enumeration(show):
    page = None
    for seed in range(DIAGRAMS):
        rng = random.Random(seed)
        diagram = Diagram(rng, has_ties=False)
        page = show(bpnc.parse(diagram.text()), page=page)
        for _ in range(4):
            given = diagram.random_evidence(rng)
            page.evaluate(OBSERVE, urlencode(given))
            if outcome := diagram.outcome(given, diagram.best_policies(given)):
                assert_shows(page, outcome)
            elif diagram.outcome(given, {}):
                assert "Implied by the evidence" in page.locator(".verdict").all_inner_texts()
                assert expected_utility(page) is not None
            else:
                assert "impossible" in page.inner_text("#status")


def test_random_diagrams_with_ties_agree_with_decide(show):
    page, compared = None, 0
    for seed in range(DIAGRAMS):
        rng = random.Random(seed)
        diagram = Diagram(rng, has_ties=True)
        page = show(model := bpnc.parse(diagram.text()), page=page)
        for given in ({}, diagram.random_evidence(rng), diagram.random_evidence(rng)):
            try:
                strategy = model.decide(given)
            except bpnc.Error:
                continue
            page.evaluate(OBSERVE, urlencode(given))
            policies = {decision: following(rules) for decision, rules in strategy.policy.items()}
            assert_shows(page, (strategy.expected_utility, diagram.outcome(given, policies)[1]))
            decision = rng.choice(diagram.decisions)
            for option, shown in zip(diagram.states[decision], worth(page, decision)):
                if shown is not None:
                    assert shown == pytest.approx(model.decide({**given, decision: option}).expected_utility, abs=1e-9)
            compared += 1
    assert compared > DIAGRAMS


def test_oil_follows_the_best_policy_until_a_click_overrides_it(show):
    page = show(bpnc.example("oil"))
    assert (expected_utility(page), worth(page, "Test")) == (pytest.approx(22.5), pytest.approx([22.5, 20]))
    assert (verdict(page, "Test"), verdict(page, "Drill")) == ("Best: yes", "Depends on Seismic")
    page.click("[data-variable=Drill] .heading")
    assert " ".join(page.locator("#table td").all_inner_texts()) == "closed yes open yes diffuse no untested yes"

    state(page, "Seismic", "closed").click()
    assert (worth(page, "Test"), worth(page, "Drill")) == ([pytest.approx(77.5), None], pytest.approx([77.5, -10]))
    assert verdict(page, "Drill") == "Best: yes"
    state(page, "Drill", "no").click()
    assert (expected_utility(page), verdict(page, "Drill")) == (pytest.approx(-10), "Your choice")

    page.click("#clear")
    state(page, "Seismic", "untested").click()
    assert (expected_utility(page), verdict(page, "Test")) == (pytest.approx(20), "Implied by the evidence")
    assert page.evaluate(READ)["Test"] == {"yes": 0, "no": 1}
    assert "rules out the best policy" in page.inner_text("#status")


def test_a_choice_after_a_finding_does_not_undo_the_decision_that_led_to_it(show):
    model = bpnc.parse(
        """var Ill: yes, no; var Result: pos, neg; decision Test: yes, no; decision Treat | Test, Result: yes, no
        P(Ill) = 0.2, 0.8; P(Result | Test, Ill) { yes, yes: 0.9, 0.1; yes, no: 0.1, 0.9; no, _: 0.5, 0.5 }
        U(Fee | Test) { yes: -1; no: 0 }
        U(Health | Ill, Treat) { yes, yes: -30; yes, no: -100; no, yes: -20; no, no: 0 }"""
    )
    page = show(model, {"Result": "pos"})
    [rule] = model.decide({"Test": "yes", "Result": "pos"}).policy["Treat"]
    assert worth(page, "Treat") == pytest.approx([*rule["utilities"].values()])
    state(page, "Treat", "yes").click()
    assert verdict(page, "Test") == "Best beforehand: yes"
    assert "rules out" not in page.inner_text("#status")


@pytest.mark.parametrize(
    "utilities",
    [
        "U(Ruin | X) { a: -1e20; b: 0 }; U(Gain | D) { worse: 0; better: 0.5 }",
        "U(Base | D) { _: 100 }; U(Gain | Rare, D) { a, better: 1; _, _: 0 }",
        "U(Base | X) { a: 7e20; b: -3e20 }; U(Gain | D) { worse: 0.25; better: 0.5 }",
        "U(Gain | Rarer, D) { a, better: 1e-100; _, _: 0 }",
    ],
)
def test_a_difference_that_floats_lose_still_decides(show, utilities):
    model = bpnc.parse(
        f"""var X, Rare, Rarer: a, b; decision D: worse, better
        P(X) = 0.3, 0.7; P(Rare) = 1e-30, _; P(Rarer | Rare) {{ a: 1e-290, _; b: 0, 1 }}
        {utilities}"""
    )
    page = show(model)
    assert verdict(page, "D") == "Best: better"
    assert expected_utility(page) == pytest.approx(model.decide().expected_utility, rel=1e-12, abs=1e-300)


@pytest.mark.parametrize(
    "stored",
    [
        {"given": {"Test": "yes"}, "likelihood": {"Oil": [3, 1, 0.5]}},
        {"do": {"Test": "no", "Oil": "dry"}},
        {"do": {"Seismic": "closed"}},
    ],
)
def test_the_policy_starts_from_stored_evidence(show, stored):
    model = bpnc.parse(bpnc.example("oil").compile(variables=["Oil"], **stored).text())
    assert expected_utility(show(model)) == pytest.approx(model.decide().expected_utility)


def test_decisions_with_no_order_are_taken_in_the_models(show):
    model = bpnc.parse(
        """var X: a, b; P(X) = 0.4, 0.6; decision First | X: a, b; decision Second: a, b; decision Only: way
        U(Match | X, Second) { a, a: 1; b, b: 1; _, _: 0 }"""
    )
    page = show(model)
    assert "takes First, then Second, then Only" in page.inner_text("#about-decisions")
    assert expected_utility(page) == pytest.approx(1)  # the second remembers what the first has seen


def test_with_no_utilities_a_decision_is_said_to_be_random(show):
    page = show(bpnc.parse("decision D: a, b; var X: a, b; P(X | D) { a: 0.2, 0.8; b: 0.6, 0.4 }"))
    assert (verdict(page, "D"), expected_utility(page)) == ("At random until you choose", None)
    assert "no utilities" in page.inner_text("#about-decisions")
    state(page, "D", "b").click()
    assert page.evaluate(READ)["X"]["a"] == pytest.approx(0.6)


def test_a_policy_too_large_for_a_browser_leaves_a_page_and_a_warning(cli, file):
    signs = [f"S{number}" for number in range(40)]
    lines = [f"var H, {', '.join(signs)}: a, b", f"decision D | {', '.join(signs)}: a, b", "P(H) = 0.5, 0.5"]
    lines += [f"P({sign} | H) {{ a: 0.7, 0.3; b: 0.4, 0.6 }}" for sign in signs]
    result = cli("page", file("wide.bn", "\n".join([*lines, "U(Match | H, D) { a, a: 1; b, b: 1; _, _: 0 }"])))
    assert result.status == 0
    assert "too large for a browser" in result.err
    assert "at random until you click an option, as the best policy is too large" in result.out
