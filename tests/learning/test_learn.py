"""`learn` as a whole: its tables, its file, missing cells, targets, strengths and errors."""

import itertools
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets
from support import LAWN

import bpnc

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")


@pytest.fixture(scope="module")
def lawn():
    return bpnc.load(LAWN).sample(3000, seed=1).to_frame()


@pytest.fixture
def cases(lawn, tmp_path):
    lawn.to_csv(tmp_path / "cases.csv", index=False)
    return tmp_path / "cases.csv"


def skeleton(model):
    return {frozenset((parent, child)) for child, parents in model.parents.items() for parent in parents}


def test_the_command_writes_the_model_and_says_that_an_arc_is_no_cause(cli, cases):
    result = cli("learn", cases, "-o", "lawn.bn")
    assert (result.status, result.err) == (0, "")
    assert "An arc is not a cause." in result.out
    assert Path("lawn.bn").read_text() == bpnc.learn(cases).model.text()
    assert skeleton(bpnc.load("lawn.bn")) == skeleton(bpnc.load(LAWN))
    assert cli("check", "lawn.bn").status == 0


def test_the_json_has_the_keys_of_the_contract(cli, cases):
    plain = json.loads(cli("learn", cases, "--json").out)
    assert [*plain] == ["rows", "bic", "arcs"]
    assert {(*arc, arc["strength"]) for arc in plain["arcs"]} == {("from", "to", "directed", "strength", None)}
    scored = json.loads(cli("learn", cases, "--target", "rain", "--folds", 3, "--json").out)["score"]
    assert scored.keys() == json.loads(cli("score", LAWN, cases, "--var", "Rain", "--json").out).keys()
    assert (scored["variable"], scored["rows"]) == ("Rain", 3000)


def test_each_row_is_its_counts_and_one_more_with_that_experience(lawn):
    model = bpnc.learn(lawn).model
    for name, parents in model.parents.items():
        family = [*parents, name]
        sizes = lawn.value_counts(family).to_dict()
        counts = np.array([sizes.get(key, 0) + 1 for key in itertools.product(*map(model.variables.get, family))])
        counts = counts.reshape(-1, len(model.variables[name]))
        assert model.experience[name] == tuple(counts.sum(axis=1))
        assert model.tables[name].rows() == pytest.approx(counts / counts.sum(axis=1, keepdims=True), abs=1e-4)


def test_a_rare_state_keeps_its_digits():
    rows = [{"X": "rare", "n": 2}, {"X": "usual", "n": 3_000_000}]
    assert bpnc.learn(rows, weight="n").model.marginals()["X"]["rare"] == pytest.approx(1e-6, rel=0.01, abs=0)


def test_a_weight_is_the_row_so_many_times(lawn):
    counted = lawn.value_counts().reset_index()
    assert bpnc.learn(counted, weight="count").model.text() == bpnc.learn(lawn).model.text()
    from_netica = counted.rename(columns={"count": "NumCases"}).assign(IDnum=range(len(counted)))
    assert bpnc.learn(from_netica).to_json() == bpnc.learn(lawn).to_json()
    with pytest.raises(bpnc.Error, match=r"row 0: .* must be a whole number of cases, and this row has '0.5'"):
        bpnc.learn(counted.assign(count=0.5), weight="count")


def test_a_table_of_counts_has_no_identifiers_and_no_states_of_weight_zero():
    counts = [{"Town": f"town{at}", "Age": 20 + at, "n": 10 * at} for at in range(21)]
    learned = bpnc.learn(counts, weight="n")
    assert (learned.left_out, len(learned.model.variables["Town"])) == ({}, 20)


def test_missing_cells_drop_no_row(lawn):
    """Every row lacks a cell, so there would be nothing left to learn from."""
    gaps = lawn.mask(np.random.default_rng(0).integers(5, size=(len(lawn), 1)) == np.arange(5))
    learned = bpnc.learn(gaps)
    assert (learned.rows, sum(learned.missing.values())) == (3000, 3000)
    assert skeleton(learned.model) == skeleton(bpnc.load(LAWN))
    assert learned.model.marginals()["Rain"]["yes"] == pytest.approx((lawn.Rain == "yes").mean(), abs=0.01)

    best = learned.model.fit(gaps, prior=0).model
    joint = best.joint([*gaps]).to_frame()
    log_likelihood = 0
    for row, count in gaps.fillna("").value_counts().items():
        fits = np.all([joint[name] == state for name, state in zip(gaps, row) if state], axis=0)
        log_likelihood += count * math.log(joint.probability[fits].sum())
    parameters = sum(len(table.rows()) for table in best.tables.values())
    assert learned.bic == pytest.approx(log_likelihood - parameters * math.log(3000) / 2, abs=0.1)


def test_cells_that_are_missing_because_of_another_column_do_not_bend_the_tables(lawn):
    gaps = lawn[["Rain", "Wet"]].copy()
    gaps.loc[(gaps.Wet == "yes") & (np.arange(len(gaps)) % 4 > 0), "Rain"] = None
    assert bpnc.learn(gaps).model.marginals()["Rain"]["yes"] == pytest.approx((lawn.Rain == "yes").mean(), abs=0.02)


@pytest.mark.parametrize(("name", "least"), [("iris", 0.92), ("wine", 0.95), ("breast_cancer", 0.94)])
def test_the_tables_of_scikit_learn_are_predicted_well(name, least):
    frame = getattr(datasets, f"load_{name}")(as_frame=True).frame
    assert bpnc.learn(frame, target="target", folds=10, effort=0.1).score.accuracy > least


def test_noise_is_predicted_no_better_than_by_chance():
    """With many columns and few rows, bins or arcs that had seen the rows of a fold would score far above a half."""
    generator = np.random.default_rng(0)
    frame = pd.DataFrame(generator.normal(size=(100, 60))).assign(y=np.arange(100) % 2)
    assert bpnc.learn(frame, target="y", folds=4, bins=4, effort=0).score.accuracy < 0.6


def test_rows_with_no_target_are_learned_from_but_not_scored(lawn):
    gaps = lawn.assign(Rain=lawn.Rain.mask(np.arange(len(lawn)) % 3 == 0))
    with pytest.warns(bpnc.ModelWarning, match="1,000 rows with no state of 'Rain'"):
        learned = bpnc.learn(gaps, target="Rain", folds=2)
    assert (learned.rows, learned.score.rows) == (3000, 2000)
    assert learned.score.accuracy == pytest.approx(bpnc.load(LAWN).score(gaps, "Rain").accuracy, abs=0.01)


def test_a_state_or_a_number_that_only_one_fold_has_is_no_fault():
    frame = pd.DataFrame({"y": ["a", "b"] * 10 + ["c"], "x": [0.5] * 20 + [1.5], "z": [None] * 19 + ["u", "v"]})
    assert bpnc.learn(frame, target="y", folds=21).score.rows == 21


def test_a_strength_is_high_for_a_firm_arc_and_low_for_a_doubtful_one():
    counts = {("a", "a"): 57, ("a", "b"): 43, ("b", "a"): 40, ("b", "b"): 60}  # just enough for an arc
    rows = [{"X": x, "Weak": weak, "Firm": x} for (x, weak), count in counts.items() for _ in range(count)]
    learned = bpnc.learn(rows, bootstrap=40)
    strengths = {"Weak" if "Weak" in arc[:2] else "Firm": arc.strength for arc in learned.arcs}
    assert strengths["Firm"] == 1
    assert 0.3 < strengths["Weak"] < 0.8
    assert learned.arcs == bpnc.learn(rows, bootstrap=40).arcs
    assert f" {strengths['Weak']:.0%}" in learned.model.dot(view="dag")


def test_a_cluster_gives_the_same_strengths_and_score(lawn):
    distributed = pytest.importorskip("distributed")
    options = {"target": "Rain", "folds": 2, "bootstrap": 6, "seed": 3}
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        spread = bpnc.learn(lawn[:100], scheduler=cluster.scheduler_address, **options)
    assert spread.to_json() == bpnc.learn(lawn[:100], **options).to_json()


def test_the_result_can_be_updated_in_place_and_pickled(cli, cases):
    cli("learn", cases, "-o", "lawn.bn", "--bootstrap", 2)
    before = bpnc.load("lawn.bn")
    assert cli("fit", "lawn.bn", cases, "--update", "-o", "lawn.bn").err == ""
    after = pickle.loads(pickle.dumps(bpnc.load("lawn.bn")))
    assert sum(after.experience["Wet"]) == sum(before.experience["Wet"]) + 3000
    assert after.dot(view="dag") == before.dot(view="dag")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            ("--require", "Rain->Wet", "--forbid", "*->Wet"),
            "'Rain->Wet' is both required, by 'Rain->Wet', and forbidden, by '*->Wet'",
        ),
        (("--require", "Rain->Wet", "--require", "wet -> rain"), "the required arcs form a cycle: "),
        (("--require", "*->Wet", "--max-parents", 2), "'Wet' is required to have 4 parents"),
        (("--require", "*->Wet", "--max-width", 2), "the required arcs alone have the width 4, and --max-width is 2"),
        (("--require", "Wet->Wet"), "'Wet' cannot be its own parent"),
        (("--require", "Rain->Wet", "--ignore", "Rain"), "an arc of 'Rain' is required, but that column is left out"),
        (("--require", "Rain-"), "takes an arc, as in 'A->B' with the quotes"),
        (("--forbid", "Rian->Wet"), "no column 'Rian': did you mean 'Rain'?"),
        (("--target", "Rain", "--ignore", "Rain"), "'Rain' is the target"),
        (("--folds", 5), "name one with --target"),
        (("--target", "Rain", "--folds", 3001), "at most that of the rows with a target, 3,000"),
        (("-o", "cases.csv", "--to", "bn"), "would replace its own data"),
        (("-o", "nowhere/lawn.bn"), "there is no folder nowhere"),
        (("-o", "-", "--json"), "both want standard output"),
    ],
)
def test_wishes_that_cannot_be_met_say_why(cli, cases, options, message):
    result = cli("learn", cases, *options)
    assert result.status == 2
    assert message in result.err


def test_a_title_may_hold_an_arrow():
    rows = [{"a->b": x, "c": y} for x in "01" for y in "01"]
    assert bpnc.learn(rows, require="a->b->c").model.parents["c"] == ("a->b",)
    assert bpnc.learn(rows, require=[("c", "a->b")]).model.parents["a->b"] == ("c",)


@pytest.mark.parametrize(("classes", "rows"), [(15, 150), (50, 1500)])
def test_a_column_that_gives_away_one_of_many_classes_is_used(classes, rows):
    data = [{"x": f"x{row % classes}", "y": f"y{row % classes}"} for row in range(rows)]
    assert bpnc.learn(data, target="y", folds=5).score.accuracy == 1


def test_a_target_that_nothing_tells_of_is_pointed_out():
    with pytest.warns(bpnc.ModelWarning, match="the target 'y' has no arc"):
        bpnc.learn([{"x": x, "y": y} for x in "ab" for y in "ab"] * 9, target="y")


@pytest.mark.parametrize("seed", range(3))
def test_a_column_of_few_cells_keeps_its_arc(seed):
    x, other = np.random.default_rng(seed).integers(2, size=(2, 4000))
    frame = pd.DataFrame({"x": x, "other": other, "y": np.where(np.arange(4000) < 60, x, np.nan)})
    assert skeleton(bpnc.learn(frame, seed=seed).model) == {frozenset("xy")}
