"""The bars beside the rows of a table."""

from __future__ import annotations

from bpnc.render.text.lines import Line

BAR = 24
TWO_SIDED_BAR = BAR + 1  # with its middle line


def bar(share: float, room: int) -> Line:
    return [("█" * round(room * share), "cyan")]


def two_sided_bar(below: float, above: float, scale: float, room: int) -> Line:
    """A bar that reaches from a middle line to both sides. A reach of `scale` fills its side."""
    side = (room - 1) // 2
    left = right = 0
    if scale:
        left, right = round(side * max(below, 0) / scale), round(side * max(above, 0) / scale)
    return [(" " * (side - left), ""), ("█" * left, "yellow"), ("│", "dim"), ("█" * right, "cyan")]
