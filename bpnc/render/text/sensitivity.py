"""What `sensitivity` prints."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from bpnc.render.digits import Digits, format_value
from bpnc.render.text.bars import TWO_SIDED_BAR, two_sided_bar
from bpnc.render.text.lines import Block, Table, plain

if TYPE_CHECKING:
    from bpnc.queries.sensitivity import Sensitivity

_HEADER = ("number", "value", "low", "high", "flips at")


def _flip(parameter: Mapping[str, Any]) -> str:
    about = "" if parameter["exact"] else "~"
    if parameter["flips_at"] is None:
        return about + "never"
    return about + format_value(parameter["flips_at"])


def tornado_lines(sensitivity: Sensitivity) -> Iterator[Block]:
    shown = [
        (copies, parameter, answers)
        for copies, parameter, answers in zip(sensitivity._copies, sensitivity.parameters, sensitivity._listed_ranges)
        if answers.fall + answers.rise > 0 or parameter["derivative"] or parameter["flips_at"] is not None
    ]
    ranges = [answers for _, _, answers in shown]
    digits = Digits(sensitivity, ranges, usual=6)
    yield plain(f"P({sensitivity._event}) is {digits.answer()}.")
    if not shown:
        yield plain("No number of the model moves it.")
        return
    yield plain(f"Each line gives its range as one number moves {sensitivity._how_far()}.")
    yield plain(f'At "flips at", another state of {sensitivity.variable} becomes the most probable.')
    yield []

    rows = []
    for copies, parameter, answers in shown:
        label = sensitivity.label(parameter) + (f" ×{copies}" if copies > 1 else "")
        low, high = digits.ends(answers, parameter["exact"])
        rows.append([label, format_value(parameter["value"]), low, high, _flip(parameter)])
    # Ends that need more digits would leave no room for the bars, so they get a table of their own, which has none.
    drawn = next((index for index, answers in enumerate(ranges) if digits.needs_more(answers)), len(rows))
    scale = max(max(answers.fall, answers.rise) for answers in ranges)
    bars = [partial(two_sided_bar, answers.fall, answers.rise, scale) for answers in ranges[:drawn]]
    if drawn:
        yield Table(_HEADER, rows[:drawn], bars=bars, bar_room=TWO_SIDED_BAR)
    if drawn < len(rows):
        yield []
        yield plain("These move it too little to draw.")
        yield Table(_HEADER, rows[drawn:])

    if any(copies > 1 for copies, _, _ in shown):
        yield plain("× counts the copies of a number that is written once. They move together.", "dim")
    if not all(parameter["exact"] for _, parameter, _ in shown):
        yield plain("~ marks an estimate: that number is written once and moves in several tables", "dim")
    others = sensitivity.count - len(shown)
    if others == 1:
        yield plain("The other number matters less, or not at all.", "dim")
    elif others:
        yield plain(f"The other {others:,} numbers matter less, or not at all.", "dim")
