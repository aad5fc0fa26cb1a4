"""A tornado chart, as SVG."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from bpnc.base.tabular import escaped
from bpnc.errors import display_width
from bpnc.render.digits import Digits, format_value

if TYPE_CHECKING:
    from bpnc.queries.sensitivity import Sensitivity

_MOST_BARS = 40
_LONGEST_LABEL = 70
_ROW, _TOP, _PLOT = 24, 84, 380
_GAP = 16  # between a label and the number at the end of a bar
_CHARACTER_WIDTH = 7.2  # of a label in 12 px Helvetica, as nothing here can measure text
_LEAST_WIDTH = 712  # so that the chart is as wide as its heading
_DOWN, _UP = "#d98324", "#2f6db5"
_GREY = 'fill="#55606e"'


def _text(x: float, y: float, text: str, anchor: str = "start", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{escaped(text)}</text>'


def _label(name: str, value: float, copies: int) -> str:
    if len(name) > _LONGEST_LABEL:
        name = name[:_LONGEST_LABEL] + "…"
    return f"{name} = {format_value(value)}" + (f", in all {copies:,} copies" if copies > 1 else "")


def _room(texts: Iterable[str]) -> float:
    return _GAP + _CHARACTER_WIDTH * max(map(display_width, texts), default=0)


def _heading(sensitivity: Sensitivity, answer: str) -> list[str]:
    title = f"P({sensitivity._event}) is {answer}"
    parts = [
        _text(16, 26, title, more='font-size="16" font-weight="bold"'),
        _text(16, 46, f"Each bar is the range of that answer as one number moves {sensitivity._how_far()}."),
    ]
    for left, colour, words in ((16, _DOWN, "the number goes down"), (186, _UP, "the number goes up")):
        parts += [f'<rect x="{left}" y="57" width="12" height="12" fill="{colour}"/>', _text(left + 17, 67, words)]
    return parts


def _bar(left: float, right: float, top: int, number_rises: bool) -> str:
    colour = _UP if number_rises else _DOWN
    return (
        f'<rect x="{left:.1f}" y="{top + 3}" width="{max(0, right - left):.1f}" height="{_ROW - 6}" fill="{colour}"/>'
    )


def svg(sensitivity: Sensitivity) -> str:
    shown, labels = [], []
    for parameter, answers, copies in zip(
        sensitivity.parameters[:_MOST_BARS], sensitivity._listed_ranges, sensitivity._copies
    ):
        if answers.fall + answers.rise > 0:
            shown.append((parameter, answers))
            labels.append(_label(sensitivity.label(parameter), parameter["value"], copies))
    digits = Digits(sensitivity, [answers for _, answers in shown], usual=4)
    ends = [digits.ends(answers, parameter["exact"]) for parameter, answers in shown]

    # Bars are measured from the answer, as their ends may be too near to 1 to differ.
    fall = max((answers.fall for _, answers in shown), default=0.5)
    rise = max((answers.rise for _, answers in shown), default=0.5)

    def length(change: float) -> float:
        return _PLOT * (change / (fall + rise))

    labels_end = _room(labels)
    left_sides = [length(answers.fall) + _room([low]) for (_, answers), (low, _) in zip(shown, ends)]
    right_sides = [length(answers.rise) + _room([high]) for (_, answers), (_, high) in zip(shown, ends)]
    middle = labels_end + max(left_sides, default=0)
    width, bottom = max(_LEAST_WIDTH, middle + max(right_sides, default=0)), _TOP + _ROW * len(shown)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{bottom + 40}" '
        f'viewBox="0 0 {width:.0f} {bottom + 40}" '
        'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#1c2430">',
        '<rect width="100%" height="100%" fill="white"/>',
        *_heading(sensitivity, digits.answer()),
    ]
    for row, (label, (low, high), (_, answers)) in enumerate(zip(labels, ends, shown)):
        top, left, right = _TOP + _ROW * row, middle - length(answers.fall), middle + length(answers.rise)
        parts += [
            _bar(left, middle, top, answers.number_rises_for_low),
            _bar(middle, right, top, answers.number_rises_for_high),
            _text(labels_end, top + 16, label, "end"),
            _text(left - 5, top + 16, low, "end", _GREY),
            _text(right + 5, top + 16, high, "start", _GREY),
        ]
    if shown:
        parts += [
            f'<path d="M{middle:.1f} {_TOP - 2}V{bottom + 6}" stroke="#1c2430"/>',
            _text(middle, bottom + 22, digits.answer(), "middle"),
        ]
    return "\n".join([*parts, "</svg>\n"])
