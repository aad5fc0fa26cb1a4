"""The page, driven in Chromium with no network."""

import json
import math
import random

import pytest
from browsing import READ, state
from faulttrees import crossed
from support import LAWN, REBRACKETED, SAMPLES, SHARED, grid

import bpnc


def agrees(page, answer):
    shown = page.evaluate(READ)
    log = float(page.get_attribute("#status", "data-log-evidence"))
    close = all(shown[name] == pytest.approx(own, abs=1e-9) for name, own in answer.items())
    return close and log == pytest.approx(answer.log_evidence, abs=1e-9)


@pytest.mark.parametrize("name", ["lawn", "clinic", "pumps", "alarm", "hailfinder", "win95pts"])
def test_random_clicks_give_the_commands_posteriors(show, cli, name):
    if not (paths := [*SAMPLES.glob(f"{name}.bn"), *SHARED.glob(f"networks/{name}.bif*")]):
        pytest.skip(f"{SHARED} has no {name}")
    page, rng, given = show(model := bpnc.load(paths[0])), random.Random(0), {}
    for _ in range(14):
        variable = rng.choice([*model.variables])
        chosen = rng.choice(model.variables[variable])
        state(page, variable, chosen).click()
        if given.pop(variable, None) != chosen:
            given[variable] = chosen
        assert state(page, variable, chosen).get_attribute("aria-pressed") == json.dumps(variable in given)
        try:
            assert agrees(page, model.marginals(given=given))
        except bpnc.ImpossibleEvidence:
            assert "impossible" in page.inner_text("#status")
            assert page.locator("[data-probability]").count() == 0
            state(page, variable, given.pop(variable)).click()
    for variable in [*model.variables][::2]:  # each time the least probable state that is still possible
        given.setdefault(variable, min((p, s) for s, p in model.marginals([variable], given)[variable].items() if p)[1])
    printed = json.loads(cli("marginal", paths[0], "--json", *(f"--given={v}={s}" for v, s in given.items())).out)
    shown = show(model, given).evaluate(READ)
    assert all(shown[name] == pytest.approx(own, abs=1e-9) for name, own in printed["marginals"].items())


@pytest.mark.filterwarnings("ignore:a rebracketed")
@pytest.mark.parametrize("stored", [{}, {"given": {"G1": "yes"}}, {"do": {"G1": "yes"}}])
def test_a_page_of_gates_that_are_rebracketed(show, stored):
    model = crossed("or", 3 if "do" in stored else 12)
    if stored:
        model = bpnc.parse(model.compile(**stored).text())
    given = {"Top": "yes", "X3": "no"}
    assert agrees(show(model._tuned(REBRACKETED), given), model.marginals(given=given))


@pytest.mark.parametrize(
    "stored", [{"given": {"Wet": "yes"}}, {"likelihood": {"Wet": [3, 0.5]}, "do": {"Sprinkler": "no"}}]
)
def test_the_page_of_a_stored_question_starts_from_its_evidence(show, stored):
    model = bpnc.parse(bpnc.load(LAWN).compile(**stored).text())
    page = show(model)
    assert agrees(page, model.marginals())
    assert "This page starts from" in page.inner_text("#status")
    state(page, "TrafficJam", "yes").click()
    assert agrees(page, model.marginals(given={"TrafficJam": "yes"}))


def test_evidence_far_below_the_smallest_float(show):
    names = [f"S{i}" for i in range(80)]
    rows = [[1e-30, 1 - 1e-30], [0.5, 0.5]]
    model = bpnc.build(
        dict.fromkeys(["C", *names], ("a", "b")),
        parents={name: ["C"] for name in names},
        tables={"C": [0.3, 0.7], **{name: rows[:: 1 if i < 40 else -1] for i, name in enumerate(names)}},
    )
    page = show(model, given := dict.fromkeys(names, "a"))
    assert page.evaluate(READ)["C"]["a"] == pytest.approx(0.3, abs=1e-9)
    assert agrees(page, model.marginals(given=given))
    assert f"e{math.floor(-1200 + 40 * math.log10(0.5))}" in page.inner_text("#status")


def test_the_address_keeps_the_evidence_and_the_keyboard_does_it_all(show):
    page = show(model := bpnc.load(LAWN))
    page.keyboard.type("/traff")
    for key in ("Enter", "Tab", "Space"):
        page.keyboard.press(key)
    assert page.evaluate("location.hash") == "#TrafficJam=yes"
    assert "0.7" in page.inner_text("#definition")
    before = page.get_attribute("#graph .sheet", "style")
    page.keyboard.press("ArrowLeft")
    assert page.get_attribute("#graph .sheet", "style") != before
    page.reload()
    assert agrees(page, model.marginals(given={"TrafficJam": "yes"}))
    page.click("#show-tree")
    assert page.locator("#tree .card:visible").count() == len(model.compile().wirings)
    assert "Snow = yes, which this model lacks" in show(model, {"Snow": "yes"}).inner_text("#status")


def test_a_drag_is_no_click(show):
    page = show(bpnc.load(LAWN))
    state(page, "Rain", "yes").drag_to(state(page, "Wet", "no"))
    assert page.locator("[data-state][aria-pressed=true]").count() == 0


def test_what_to_observe_next(show):
    page = show(model := bpnc.example("clinic"), {"Cough": "yes"})
    page.select_option("#target", label="Flu")
    shown = page.eval_on_selector_all("[data-candidate]", "all => all.map((b) => +b.dataset.information)")
    expected = [own["information"] for own in model.next("Flu", {"Cough": "yes"}).observations]
    assert shown == pytest.approx(expected[:8], abs=1e-9)


def test_decisions_are_chosen_and_utilities_expected(show):
    given = {"Test": "yes", "Seismic": "closed", "Drill": "yes"}
    page = show(model := bpnc.example("oil"), given)
    assert agrees(page, model.marginals(given=given))
    assert page.locator(".payoff").all_inner_texts() == ["expected -10", "expected 87.5"]


def test_names_stay_text(show):
    names = ["</script><b>x", "<!-- $title & #=", "__proto__", "\"'雨 <img src=x>"]
    model = bpnc.build(dict.fromkeys(names, names[:2]), tables={name: [0.25, 0.75] for name in names}, name=names[0])
    page = show(model, {names[1]: names[0]})
    assert page.locator("#graph .heading").all_text_contents() == names
    assert page.title() == names[0]
    assert page.locator("b, img").count() == 0
    assert page.locator("[data-state][aria-pressed=true]").get_attribute("data-state") == names[0]


def test_the_page_runs_in_a_notebooks_frame(browser):
    page = browser.new_page(offline=True)
    page.set_content(bpnc.load(LAWN).page()._repr_html_())
    frame = page.frame_locator("iframe")
    state(frame, "Wet", "yes").click()
    assert float(state(frame, "Rain", "yes").get_attribute("data-probability")) == pytest.approx(0.481135, abs=1e-6)


def test_a_costly_model_is_refused_with_its_size(cli, file, tmp_path):
    result = cli("page", file("grid.bn", grid(18).text()), "-o", "grid.html", "--effort", "0")
    assert (result.status, "multiplications for each click" in result.err) == (3, True)
    assert not (tmp_path / "grid.html").exists()


def test_an_example_is_written_and_never_over_other_work(cli, tmp_path):
    assert "lawn" in cli("example").out
    assert cli("example", "lawn", "-o", "m.bn").status == 0
    assert (tmp_path / "m.bn").read_text() == cli("example", "lawn").out == LAWN.read_text()
    assert cli("example", "oil", "-o", "m.bn").status == 2
    assert (tmp_path / "m.bn").read_text() == LAWN.read_text()


def test_summaries_follow_each_click(show):
    model = bpnc.parse(
        """var Rain: "800..1200", "400..800", "0..400", "0..0"
        var Far: values(1e15 + 1, 1e15, -1e308) as a, b, c
        var Bit: 0, 1
        P(Rain) = 0.2, 0.3, 0.45, 0.05
        P(Bit | Rain) { 0..0: 1, 0; _: 0.3, 0.7 }
        P(Far | Bit) { 0: 0.3, 0.3, 0.4; 1: 0.5, 0.5, 0 }"""
    )
    page, given = show(model), {}
    assert page.inner_text("[data-variable=Rain] .summary") == "mean 470, sd 343.2\nmedian 400\n90% from 0 to 1100"
    for variable, chosen in [("Bit", "1"), ("Far", "a"), ("Rain", model.variables["Rain"][0])]:
        state(page, variable, chosen).click()
        given[variable] = chosen
        for name in ("Rain", "Far"):
            shown = json.loads(page.get_attribute(f"[data-variable={name}] .summary", "data-summary"))
            own = model.marginals(given=given).summaries[name]
            expected = [own["mean"], own["sd"], *own["quantiles"].values()]
            assert [shown["mean"], shown["sd"], *shown["quantiles"]] == pytest.approx(expected)
    assert page.locator("[data-summary]").count() == 2
    state(page, "Far", "c").click()
    assert page.locator("[data-summary]").count() == 0


def test_an_arc_shows_its_strength(show):
    text = "var A, B, C: y, n; P(A) = 0.5, 0.5; B := A; C := B\n"
    page = show(bpnc.parse(text + "strength A -> B = 1; strength B -> C = 0.25"))
    assert page.locator("#graph text").all_text_contents() == ["100%", "25%"]
    firm, weak = page.eval_on_selector_all("#graph path", "arcs => arcs.map(arc => getComputedStyle(arc).strokeWidth)")
    assert float(firm.removesuffix("px")) > 3 * float(weak.removesuffix("px"))
    assert page.locator("#about-strengths").is_visible()
    assert not show(bpnc.parse(text)).locator("#about-strengths").is_visible()
