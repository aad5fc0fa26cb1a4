"""The `strength` statement, and where strengths go."""

import pickle

import pytest

import bpnc

MODEL = "var A, B: y, n\nP(A) = 0.5, 0.5\nP(B | A) { y: 0.9, 0.1; n: 0.2, 0.8 }\n"


def test_a_strength_shows_in_the_picture_and_outlasts_storing():
    model = bpnc.parse(MODEL + "strength A -> B = 0.999")
    assert 'v0 -> v1 [label=" 99%"' in model.dot(view="dag")
    assert model.marginals() == bpnc.parse(MODEL).marginals()
    for again in (bpnc.parse(model.text("json")), pickle.loads(pickle.dumps(model)), model):
        assert "strength A -> B = 0.999" in again.text(flat=True)
    with pytest.warns(bpnc.ModelWarning, match="only .bn and .json hold the strengths"):
        model.text("bif")


@pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")
def test_it_goes_with_its_arc():
    model = bpnc.parse(MODEL + "strength A -> B = 0.5")
    for edited in (model.with_table("B", [0.5, 0.5], parents=[]), model.without_variable("B")):
        assert "strength" not in bpnc.parse(edited.text()).text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("strength B -> A = 1", "'B' is not a parent of 'A'"),
        ("strength A -> C = 1", "unknown variable 'C'"),
        ("strength A -> B = 75", "a share, from 0 to 1"),
        ("strength A -> B = 1; strength A -> B = 0", "has a strength already"),
        ("component C(X) { var X: y, n; P(X) = 1, 0; strength X -> X = 1 }", "outside every component"),
    ],
)
def test_a_faulty_line_is_placed(line, message):
    with pytest.raises(bpnc.ModelError, match=f"(?s){message}.*:4:"):
        bpnc.parse(MODEL + line).marginals()


@pytest.mark.parametrize(
    "text",
    [
        "var strength: y, n; P(strength) = 1, 0",
        "var A, strength: y, n; P(A) = 1, 0; strength := A",
        "var strength: 0, 1; strength ~ bernoulli(0.5)",
        "component C(X) { var X: y, n; P(X) = 1, 0 }\nstrength = C(Y)",
        "const strength = 1; var A: y, n; P(A) = strength, 0",
    ],
)
def test_the_word_is_still_a_name(text):
    assert bpnc.parse(text).check().ok


def test_a_new_arc_does_not_get_the_strength_of_an_old_one():
    model = bpnc.parse(MODEL + "strength A -> B = 0.5").without_variable("B")
    assert "%" not in model.with_variable("B", ["y", "n"], parents=["A"], table=[[1, 0], [0, 1]]).dot(view="dag")
