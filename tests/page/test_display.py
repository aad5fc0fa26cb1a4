"""What a person sees on the page, and where the keyboard's focus is."""

import itertools
import math

import pytest
from browsing import READ, state
from support import LAWN, grid

import bpnc

PLANT = """
component Part(Fail | Power) {
  var Fail, Power, Worn, Loose: yes, no
  P(Worn) = 1e-3, _; P(Loose) = 2e-3, _
  Fail := Power or Worn or Loose
}
component Pair(Fail | Power) {
  var Fail, Power: yes, no
  left = Part(Left | Power); right = Part(Right | Power)
  Fail := Left and Right
}
var Power, Top: yes, no
P(Power) = 1e-6, _
for i in 1..3 { pair[i] = Pair(Lost[i] | Power) }
Top := any(Lost[1..3])
"""
BOXES = """(selector) => [...document.querySelectorAll(selector)].filter((box) => !box.hidden).map((box) =>
    [box.dataset.variable ?? box.dataset.group, box.offsetLeft, box.offsetTop, box.offsetWidth, box.offsetHeight])"""
POINTS_OF_ARCS = """() => [...document.querySelectorAll("#graph path:not(.folded-away)")].flatMap((arc) =>
    [1, 2, 3, 4, 5, 6, 7, 8, 9].map((tenth) => arc.getPointAtLength(tenth * arc.getTotalLength() / 10)))
    .map(({x, y}) => [x, y])"""


def boxes(page, selector):
    return {name: (x, y, x + width, y + height) for name, x, y, width, height in page.evaluate(BOXES, selector)}


def overlap(one, other):
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def figures(page, variable, part):
    return page.locator(f"[data-variable={variable}] .{part}").all_inner_texts()


def has_focus(page, selector):
    return page.evaluate("(selector) => document.activeElement.matches(selector)", selector)


def test_rare_and_nearly_certain_states_can_be_read_and_show_their_change(show):
    page = show(
        bpnc.parse(
            """var Storm, Leak, Never: yes, no
            P(Storm) = 0.01, _; P(Leak | Storm) { yes: 3.2e-5, _; no: 0, 1 }; P(Never) = 1e-20, _"""
        )
    )
    assert figures(page, "Leak", "value") == ["3.2e-7", "1 \N{MINUS SIGN} 3.2e-7"]
    assert figures(page, "Never", "value") == ["1e-20", "1 \N{MINUS SIGN} 1e-20"]
    state(page, "Storm", "yes").click()
    assert figures(page, "Leak", "change") == ["▲\N{MULTIPLICATION SIGN}100", ""]
    assert figures(page, "Storm", "value") == ["100%", "0%"]
    page.click("[data-variable=Leak] .heading")
    assert page.locator("#table td").all_inner_texts() == ["yes", "3.2e-5", "1 \N{MINUS SIGN} 3.2e-5", "no", "0", "1"]


def test_advice_keeps_tiny_bits_and_leaves_out_what_is_independent(show):
    page = show(
        bpnc.parse("var Fault, Copy, Coin: yes, no; P(Fault) = 1e-20, _; Copy := Fault; P(Coin) = 0.3, 0.7"),
    )
    page.select_option("#target", label="Fault")
    row = page.locator("[data-candidate]")
    entropy = 1e-20 * (math.log2(1e20) + math.log2(math.e))
    assert row.get_attribute("data-candidate") == "Copy"
    assert float(row.get_attribute("data-information")) == pytest.approx(entropy, rel=1e-6, abs=0)


def test_groups_fold_and_make_room_for_each_other(show):
    page = show(model := bpnc.parse(PLANT))
    assert boxes(page, "[data-variable]").keys() == {"Power", "Top", "Lost[1]", "Lost[2]", "Lost[3]"}
    assert page.evaluate(READ)["pair[2].left.Worn"]["yes"] == pytest.approx(1e-3)
    page.click("#fold-all")
    assert boxes(page, "[data-variable]").keys() == model.variables.keys()
    for folded in ("pair[1].left", "pair[3]", "pair[2].right"):
        page.click(f"[data-group='{folded}'] .fold")
        cards, frames = boxes(page, "[data-variable]"), boxes(page, "[data-group]")
        assert not any(name.startswith(f"{folded}.") for name in cards)
        assert not any(overlap(*pair) for pair in itertools.combinations(cards.values(), 2))
        for (name, card), number in itertools.product(cards.items(), "123"):
            assert overlap(card, frames[f"pair[{number}]"]) == (f"[{number}]" in name)
        for x, y in page.evaluate(POINTS_OF_ARCS):
            assert not any(overlap((x, y, x, y), card) for card in cards.values())
    page.keyboard.type("/pair[3].left.Worn\n")
    assert has_focus(page, "[data-variable='pair[3].left.Worn'] .heading")


def test_a_large_model_opens_readable_and_its_pins_follow_the_evidence(show):
    page = show(model := grid(7).model())
    first, *_, last = model.variables
    assert state(page, first, model.variables[first][0]).bounding_box()["height"] >= 14
    assert page.is_visible("#overview")
    page.click(f"[data-pin='{first}']")
    page.locator("[data-pinned] .row").first.click()
    given = {first: model.variables[first][0]}
    assert page.evaluate(READ)[last] == pytest.approx(model.marginals([last], given)[last])
    page.reload()
    assert page.locator("[data-pinned] .value").first.inner_text() == "100%"


def test_no_redraw_drops_the_focus(show):
    page = show(bpnc.load(LAWN), [("Wet", "yes"), ("TrafficJam", "no"), ("Sprinkler", "no"), ("", "Rain")])
    page.select_option("#target", label="Rain")
    page.locator(".chip").nth(1).press("Enter")
    assert has_focus(page, ".chip[value=Sprinkler]")
    page.press("#clear", "Enter")
    assert has_focus(page, "#status")
    page.focus("[data-candidate=Wet]")
    page.evaluate("new Promise((done) => { onhashchange = done; location.hash = 'Sprinkler=yes&=Rain'; })")
    assert has_focus(page, "[data-candidate=Wet]")
    page.locator("[data-pinned] .row").first.press("Space")
    assert has_focus(page, "[data-pinned] [aria-pressed=true]")
    page.press(".unpin", "Enter")
    assert has_focus(page, "summary")


def test_the_colours_follow_the_system_and_survive_being_forced(show):
    page = show(model := bpnc.load(LAWN), {"Wet": "yes"})
    assert "light-dark(" not in model.page().html

    def background(selector):
        return page.eval_on_selector(selector, "part => getComputedStyle(part).backgroundColor")

    light = background("body")
    page.emulate_media(color_scheme="dark")
    page.reload()
    assert background("body") != light
    page.click("#theme")
    assert background("body") == light
    page.emulate_media(forced_colors="active")
    for marked in ("[data-variable=Rain] .bar", ".row[aria-pressed=true]"):
        assert background(marked) not in (background("body"), "rgba(0, 0, 0, 0)")
    assert page.eval_on_selector(".card", "card => getComputedStyle(card).outlineStyle") == "solid"
