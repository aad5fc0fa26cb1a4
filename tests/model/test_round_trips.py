"""However a program is written down and read back, every public method gives what it gave before."""

import csv
import io
import json
import math
import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, assume, given, settings
from programs import WAYS, random_program, spelt
from support import random_evidence, randoms

import bpnc
from bpnc import calculus

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")

# These are differences of larger numbers, so they are compared absolutely. All else is compared relatively.
DIFFERENCES = {"log_evidence", "log_probability", "log_likelihood", "log_loss", "brier", "entropy", "information"}
DIFFERENCES |= {"change", "derivative", "low", "high", "expected_utility", "utilities", "value_of"}


def with_the_same_table(model):
    plain = [name for name, facts in model.info().variables.items() if facts["kind"] == "table"]
    return model.with_table(plain[-1], model.tables[plain[-1]].values) if plain else model


def with_a_variable_for_a_while(model):
    return model.with_variable("Extra", ["a", "b"], table=[0.5, 0.5]).without_variable("Extra")


EVERY_WAY = {**WAYS, "same table": with_the_same_table, "variable": with_a_variable_for_a_while}
if shutil.which("cc"):
    EVERY_WAY["native"] = bpnc.Model.native
KEEP_A_QUESTION = ("as read", "stored", "pickle", "same table", "variable", "native")
NEED_TIES = ("fit", "info", "sensitivity")
NEED_A_LOOP = {"filter", "filter_csv"}  # tests/sequences has programs of its own for these
EDITS = {"native", "with_table", "with_variable", "without_variable"}


def assert_close(actual, expected, path=()):
    if isinstance(expected, dict):
        assert isinstance(actual, dict), (path, actual)
        assert actual.keys() == expected.keys(), path
        for key in expected:
            assert_close(actual[key], expected[key], (*path, key))
    elif isinstance(expected, list):
        assert len(actual) == len(expected), (path, actual)
        for index, pair in enumerate(zip(actual, expected)):
            assert_close(*pair, (*path, index))
    elif isinstance(expected, float):
        slack = 1e-9 if DIFFERENCES.intersection(path) else 0
        assert actual == pytest.approx(expected, rel=1e-9, abs=slack, nan_ok=True), path
    else:
        assert actual == expected, path


class Interview:
    """A method for each public one of a model, which asks it something and gives the answer as plain data.

    What depends on the order of elimination, such as which of two equal explanations is found, is left out.
    """

    def __init__(self, rng, flat, decisions, folder):
        self.flat, self.folder, self.decisions = flat, Path(folder), decisions
        self.choices = {name: rng.choice(flat.states[name]) for name in decisions}
        chance = [name for name in flat.states if name not in decisions]
        self.target, self.other = rng.choice(chance), rng.choice(chance)
        self.state = rng.choice(flat.states[self.target])
        self.columns = [*dict.fromkeys([self.target, *rng.sample(chance, min(2, len(chance)))])]
        # Rows that the model can give, and one that may be impossible.
        whole = flat.joint(do=self.choices)
        cells = rng.choices(np.argwhere(whole > 0).tolist(), k=4)
        cases = [{name: flat.states[name][at] for name, at in zip(flat.states, cell)} for cell in cells]
        cases.append({name: rng.choice(states) for name, states in flat.states.items()})
        self.rows = [
            {name: case[name] if name == self.target or rng.random() < 0.7 else None for name in self.columns}
            for case in cases
        ]

    def answers(self, model, evidence, methods):
        self.model, self.evidence = model, evidence
        self.question = {**evidence, "do": {**self.choices, **evidence.get("do", {})}}
        return {method: self.outcome(method) for method in methods}

    def outcome(self, method):
        try:
            return getattr(self, method)()
        except bpnc.Error as error:
            return type(error).__name__

    def sources(self, rows):
        """The rows as a list, a frame and a file."""
        with open(path := self.folder / "rows.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, [*rows[0]])
            writer.writeheader()
            writer.writerows(rows)
        return rows, pd.DataFrame(rows), path

    def alike(self, answers):
        first, *others = answers
        for other in others:
            assert_close(other, first)
        return first

    def name(self):
        return self.model.name

    def variables(self):
        return dict(self.model.variables)

    def parents(self):
        return dict(self.model.parents)

    def tables(self):
        return {name: table.values.ravel().tolist() for name, table in self.model.tables.items()}

    def experience(self):
        return dict(self.model.experience)

    def info(self):
        return self.model.info().to_json()

    def net(self):
        return calculus.faults(self.model.net)

    def check(self):
        report = self.model.check()
        return report.ok, report.bayesian

    def compile(self):
        return bpnc.parse(self.model.compile().text()).check(against=self.model).ok

    def prove(self):
        return bool(self.model.prove("factorized"))

    def dot(self):
        return sorted(self.model.dot("dag").splitlines())

    def page(self):
        return self.model.page().html.startswith("<!")

    def text(self):
        return bpnc.parse(self.model.text(flat=True)).diff(self.model, tolerance=1e-15).to_json()

    def convert(self):
        self.model.convert(path := self.folder / "model.xdsl")
        return {name: table.values.ravel().tolist() for name, table in bpnc.load(path).tables.items()}

    def diff(self):
        states = self.flat.states[self.target]
        changed = self.model.with_table(self.target, np.full(len(states), 1 / len(states)), parents=[])
        return bool(self.model.diff(changed).to_json()["same"])

    def to_pgmpy(self):
        return {cpd.variable: cpd.values.ravel().tolist() for cpd in self.model.to_pgmpy().get_cpds()}

    def to_pyagrum(self):
        network = self.model.to_pyagrum()  # its tables do not keep it alive
        return network.cpt(self.target).toarray().ravel().tolist()

    def marginals(self):
        return self.model.marginals([*self.flat.states], **self.question).to_json()

    def log_evidence(self):
        return self.model.log_evidence(**self.question)

    def affordable(self):
        return sorted(self.model.affordable(**self.question))

    def cost(self):
        return self.model.cost(**self.question).slices

    def joint(self):
        return self.model.joint(self.columns, **self.question).to_json()

    def eval(self):
        return self.model.eval(variables=[self.target], **self.question).values.tolist()

    def mpe(self):
        asked = (None, self.columns)
        return {"log_probability": [self.model.mpe(names, **self.question).log_probability for names in asked]}

    def sample(self):
        [sample] = self.model.sample(1, seed=0, **self.question)
        return math.isfinite(self.model.log_evidence(sample, do=self.question["do"]))

    def next(self):
        advice = self.model.next(self.target, **self.question)
        return {"entropy": advice.entropy, **{row["variable"]: row for row in advice.observations}}

    def explain(self):
        influence = self.model.explain(self.target, self.state, **self.question).to_json()
        return {**influence, "findings": {row["variable"]: row for row in influence["findings"]}}

    def importance(self):
        ranking = self.model.importance(self.target, self.state, **self.question)
        return ranking.probability, {event["variable"]: event for event in ranking.events}

    def sensitivity(self):
        parameters = self.model.sensitivity(self.target, self.state, **self.question).parameters
        # A derivative by a rare number can be huge, and is then a difference of larger ones still.
        return {
            (row["variable"], row["state"], str(row["when"])): {key: row[key] for key in ("value", "low", "high")}
            for row in parameters
            if abs(row["high"] - row["low"]) > 1e-6
        }

    def decide(self):
        return self.model.decide(**self.evidence).to_json()

    def independent(self):
        return self.model.independent(self.target, self.other, **self.evidence).independent

    def test(self):
        """`expect` has findings alone, so the rest of the evidence must come with the model."""
        model = bpnc.parse(self.model.compile(**self.question).text())
        (path := self.folder / "claims.bn").write_text(f"expect P({self.target} = {spelt(self.state)}) > 0", "utf-8")
        [verdict] = model.test(path).verdicts
        assert verdict.probability == pytest.approx(
            model.marginals([self.target])[self.target][self.state], rel=1e-9, abs=0
        )
        return verdict.probability

    def batch(self):
        listed, frame, _ = self.sources(self.rows)
        return self.alike(
            [
                type(row).__name__ if isinstance(row, bpnc.Error) else row.to_json()
                for row in self.model.batch(source, [self.other], **self.question)
            ]
            for source in (listed, frame)
        )

    def batch_csv(self):
        output = io.StringIO()
        self.model.batch_csv(self.sources(self.rows)[2], output, [self.other], json=True, **self.question)
        from_file = [row["marginals"] for row in json.loads(output.getvalue())["rows"]]
        return self.alike([from_file, [row["marginals"] if isinstance(row, dict) else None for row in self.batch()]])

    def predict(self):
        listed, frame, _ = self.sources(self.rows)
        predicted = self.model.predict(listed, [self.target], **self.question)
        in_frame = self.model.predict(frame, [self.target], **self.question)[[*predicted[0]]]
        return self.alike([predicted, in_frame.to_dict("records")])

    def score(self):
        """Two states that are equally probable may be ranked either way, so only the sums are compared."""
        scores = (
            self.model.score(source, self.target, skip_bad_rows=True, **self.question)
            for source in self.sources(self.rows)
        )
        return self.alike({"rows": score.rows, "brier": score.brier, "log_loss": score.log_loss} for score in scores)

    def fit(self):
        rows = [{**row, **self.choices} for row in self.rows[:-1]]
        fits = (self.model.fit(source, iterations=2, restarts=0) for source in self.sources(rows))
        return self.alike(
            {"log_likelihood": fit.log_likelihood, "table": fit.model.tables[self.target].values.ravel().tolist()}
            for fit in fits
        )


METHODS = sorted({name for name in dir(bpnc.Model) if not name.startswith("_")} - EDITS - NEED_A_LOOP)


def before_decisions(flat, decisions):
    later = set(decisions)
    for _ in flat.parents:
        later |= {name for name, parents in flat.parents.items() if later.intersection(parents)}
    return [name for name in flat.states if name not in later]


def evidence_on(rng, flat, variables):
    """Possible evidence of every kind."""
    evidence = random_evidence(rng, flat)
    evidence = {kind: {name: part[name] for name in part if name in variables} for kind, part in evidence.items()}
    assume(flat.joint(**evidence).any())
    return evidence


@settings(max_examples=15, phases=[Phase.generate])  # a smaller seed is no simpler program
@given(randoms)
def test_every_method_gives_what_it_gave_before(rng):
    pytest.importorskip("pgmpy")
    pytest.importorskip("pyagrum")
    parts, main, flat = random_program(rng, decisions=rng.random() < 0.4)
    model, observable = bpnc.parse(parts + main.text()), before_decisions(flat, main.decisions)
    assume(observable)
    evidence = evidence_on(rng, flat, observable)
    with tempfile.TemporaryDirectory() as folder:
        interview = Interview(rng, flat, main.decisions, folder)
        expected = interview.answers(model, evidence, METHODS)

        whole = flat.joint(**interview.question)
        for name, posterior in expected["marginals"]["marginals"].items():
            assert_close([*posterior.values()], (flat.project(whole, [name]) / whole.sum()).tolist(), (name,))

        for way, rewrite in EVERY_WAY.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                again = rewrite(model)
            # A flat file cannot say that the turns of a loop share a table. It must warn of that.
            is_untied = any("a table of its own" in str(warning.message) for warning in caught)
            methods = [method for method in METHODS if not (is_untied and method in NEED_TIES)]
            assert_close(interview.answers(again, evidence, methods), {key: expected[key] for key in methods}, (way,))

        # With the evidence stored in the net, each method gives what it gave when it was handed that evidence.
        stored = bpnc.parse(model.compile(variables=observable[:1], **evidence).text())
        for way in filter(EVERY_WAY.__contains__, KEEP_A_QUESTION):
            assert_close(interview.answers(EVERY_WAY[way](stored), {}, METHODS), expected, (way, "stored evidence"))
