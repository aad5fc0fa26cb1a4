"""`bpnc.sklearn.Classifier` among the other parts of scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import datasets
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from support import LAWN

import bpnc
from bpnc.sklearn import Classifier

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")


@pytest.fixture(scope="module")
def lawn():
    frame = bpnc.load(LAWN).sample(500, seed=1).to_frame()
    return frame.drop(columns="Rain"), frame.Rain


@pytest.mark.filterwarnings("ignore")
def test_it_passes_the_common_checks():
    assert "check_classifiers_train" in {result["check_name"] for result in check_estimator(Classifier())}


def test_it_works_in_a_pipeline_and_a_grid_search():
    X, y = datasets.load_iris(return_X_y=True)
    search = GridSearchCV(make_pipeline(StandardScaler(), Classifier()), {"classifier__bins": [2, 3]}, cv=3).fit(X, y)
    assert search.best_params_ == {"classifier__bins": 3}
    assert search.best_score_ > 0.9


def test_its_probabilities_are_the_posteriors_of_its_network(lawn):
    X, y = lawn
    X = X.assign(Litres=np.where(y == "yes", 8, 2) + np.random.default_rng(0).normal(size=len(y)) * 3)
    X = X.mask(np.random.default_rng(1).random(X.shape) < 0.2)
    fitted = Classifier().fit(X, y)
    assert fitted.model_.text(flat=True) == bpnc.learn(X.assign(Rain=y), target="Rain").model.text(flat=True)
    expected = [
        [fitted.model_.marginals(["Rain"], row.dropna().to_dict())["Rain"][c] for c in fitted.classes_]
        for _, row in X[:20].iterrows()
    ]
    for same in (X[:20], pl.from_pandas(X[:20])):
        assert pickle.loads(pickle.dumps(fitted)).predict_proba(same) == pytest.approx(np.array(expected))
    as_lists = Classifier().fit(X.to_numpy().tolist(), y.tolist())
    assert as_lists.model_.variables["x2"] == ("no", "yes")


@pytest.mark.parametrize("classes", [["NA", "", "yes", "Yes"], [10, 9, -1], [True, False], list(range(30))])
def test_any_labels_are_classes(classes):
    y = np.array(classes * 30)
    X = np.array([[f"c{position}"] for position in range(len(classes))] * 30)
    assert (Classifier(require="y->x0").fit(X, y).predict(X) == y).all()


def test_a_value_that_was_never_seen_counts_as_missing(lawn):
    fitted, row = Classifier().fit(*lawn), lawn[0][:1]
    with pytest.warns(bpnc.ModelWarning, match="'Wet' has no state for 'damp', so such cells count as missing"):
        assert fitted.predict_proba(row.assign(Wet="damp")) == pytest.approx(fitted.predict_proba(row.assign(Wet=None)))


def test_a_given_model_is_fitted_or_used_as_it_is(lawn):
    (X, y), model = lawn, bpnc.load(LAWN)
    whole = X.assign(Rain=y)
    for options, expected in (
        ({"refit": False}, model),
        ({}, model.fit(whole).model),
        ({"experience": 50}, model.fit(whole, experience=50).model),
    ):
        posteriors = expected.predict(X, ["Rain"])[["P(Rain=no)", "P(Rain=yes)"]].to_numpy()
        turned = X[X.columns[::-1]]
        assert Classifier(model, **options).fit(turned, y).predict_proba(turned) == pytest.approx(posteriors)
        bare = Classifier(model, "Rain", **options).fit(X.to_numpy(), y.to_numpy())
        assert bare.predict_proba(X.to_numpy()) == pytest.approx(posteriors)


def test_what_does_not_fit_a_given_model_is_a_value_error(lawn):
    (X, y), model = lawn, bpnc.load(LAWN)
    for classifier, data, message in (
        (Classifier(model), (X, y.to_numpy()), "say with `target` which variable"),
        (Classifier(model), (X, y.replace("no", "dry")), "each class of y must be another state of 'Rain'"),
        (Classifier(model), (X.assign(Wet="damp"), y), "'Wet' has no state for 'damp'"),
        (Classifier(model), (X.to_numpy()[:, :2], y), "X has 2 columns with no names"),
        (Classifier(model), (pd.DataFrame({"Other": y}), y), "no column of X is a variable"),
        (Classifier(model, bins=3), (X, y), "bins can shape only a network that is learned"),
    ):
        with pytest.raises(ValueError, match=message):
            classifier.fit(*data)


def test_an_impossible_row_is_an_error_and_no_guess():
    model = bpnc.parse("var Y, A, B: a, b; P(Y) = 0.5, 0.5; A := Y; B := Y")
    fitted = Classifier(model, "Y", refit=False).fit([["a", "a"], ["b", "b"]], ["a", "b"])
    with pytest.raises(ValueError, match="row 1 of X is impossible"):
        fitted.predict([["a", "a"], ["a", "b"]])
