"""The chart of `decide --profile`: how likely each total utility is, and what a decision maker reads off that."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from bpnc.base.names import counted
from bpnc.base.units import format_small
from bpnc.network import Floats
from bpnc.render.text.bars import BAR, bar
from bpnc.render.text.lines import Bar, Block, Facts, Line, Table, plain

_MOST_ROWS = 20
_TAIL = 0.001  # of a long list, what lies in so thin a tail shares one row, and does not stretch the others
_WRITTEN_OUT = 1e12  # a smaller amount is easier to read without an exponent
_ROUNDING = 1e-12  # a sum of probabilities that is so near to a quantile's share has reached it


def _written(utilities: Sequence[float]) -> dict[float, str]:
    """Each in six digits, or in as many more as keep it clear of its neighbours."""
    distinct = [-math.inf, *sorted(set(map(float, utilities))), math.inf]
    written = {}
    for lower, utility, higher in zip(distinct, distinct[1:], distinct[2:]):
        leeway = min(utility - lower, higher - utility) / 10
        texts = (f"{utility:.{digits}g}" for digits in range(6, 18))
        text = next(text for text in texts if abs(float(text) - utility) <= leeway)
        if 1 <= abs(utility) < _WRITTEN_OUT:
            text = np.format_float_positional(float(text), trim="-")
        written[utility] = text
    return written


def _quantile(probabilities: Floats, share: float) -> int:
    """The position of the least total that the outcome stays at or below with so much probability."""
    return int(np.searchsorted(np.cumsum(probabilities), share - _ROUNDING))


def _round_widths(least: float) -> Iterator[float]:
    """1, 2, 2.5 and 5 times the powers of ten, from about `least` up."""
    for power in range(max(math.floor(math.log10(least)), -300), 308):
        yield from (digit * 10.0**power for digit in (1, 2, 2.5, 5))


def _rows(utilities: Floats, probabilities: Floats) -> list[tuple[int, int, bool]]:
    """Where the totals of each row start and stop, and whether an empty stretch lies before it.

    Rows are equally wide, and as narrow as their number allows. Empty ones are not counted, so that one total far
    from the others does not crowd those into a single row.
    """
    if len(utilities) <= _MOST_ROWS:
        return [(index, index + 1, False) for index in range(len(utilities))]
    start, stop = _quantile(probabilities, _TAIL), _quantile(probabilities, 1 - _TAIL) + 1
    if stop - start < _MOST_ROWS / 2:  # nearly all is in a few totals, so the tails are what there is to see
        start, stop = 0, len(utilities)
    middle = utilities[start:stop]
    for width in _round_widths(float(np.diff(middle).min())):
        with np.errstate(over="ignore", invalid="ignore"):
            # Without the rounding, 0.3 would fall short of three widths of 0.1.
            steps = np.diff(np.floor(middle / width + 1e-9))
        if np.count_nonzero(steps) < _MOST_ROWS:
            break
    gaps = {start + 1 + index: bool(steps[index] > 1) for index in np.flatnonzero(steps).tolist()}
    edges = sorted({0, start, *gaps, stop, len(utilities)})
    return [(first, last, gaps.get(first, False)) for first, last in pairwise(edges)]


def _no_bar(room: int) -> Line:
    return []


def _chart(utilities: Floats, probabilities: Floats) -> Table:
    rows = _rows(utilities, probabilities)
    written = _written([utilities[index] for start, stop, _ in rows for index in (start, stop - 1)])
    tallest = max(probabilities[start:stop].sum() for start, stop, _ in rows)
    has_ranges = len(rows) < len(utilities)
    header = ["from", "to"] if has_ranges else ["utility"]
    header += ["probability", "this or less"]
    lines: list[list[str]] = []
    bars: list[Bar] = []
    for start, stop, follows_a_gap in rows:
        if follows_a_gap:
            lines.append(["..."] + [""] * (len(header) - 1))
            bars.append(_no_bar)
        ends = [written[utilities[start]]]
        if has_ranges:
            ends.append(written[utilities[stop - 1]])
        chance = float(probabilities[start:stop].sum())
        lines.append([*ends, format_small(chance), format_small(probabilities[:stop].sum())])
        bars.append(partial(bar, chance / tallest))
    return Table(header, lines, names=0, bars=bars, bar_room=BAR, indent="  ")


def _deviation(utilities: Floats, probabilities: Floats) -> float:
    """The standard deviation. `hypot` neither overflows nor underflows, as the squares could."""
    offsets = utilities - utilities[probabilities.argmax()]  # so that a large part that all share costs no digits
    return math.hypot(*((offsets - probabilities @ offsets) * np.sqrt(probabilities)).tolist())


def _mean_of_the_worst(utilities: Floats, probabilities: Floats, share: float) -> float:
    """The expected shortfall. The total at which the `share` is reached counts only with what is left of it."""
    weights = np.diff(np.minimum(np.cumsum(probabilities), share), prepend=0)
    return float(weights @ utilities / share)


def profile_lines(profile: Sequence[Mapping[str, float]]) -> Iterator[Block]:
    utilities = np.array([row["utility"] for row in profile])
    probabilities = np.array([row["probability"] for row in profile])
    if len(profile) == 1:
        yield plain(f"The total utility is {utilities[0]:.6g} for certain.")
        return
    yield plain("Risk profile", "bold") + plain(f", over {counted(len(profile), 'possible total')}")
    yield _chart(utilities, probabilities)
    yield []

    low, median, high = (utilities[_quantile(probabilities, share)] for share in (0.05, 0.5, 0.95))
    # Rounding must not take that mean past the totals that it is a mean of.
    shortfall = min(max(_mean_of_the_worst(utilities, probabilities, 0.05), utilities[0]), low)
    written = _written([utilities[0], shortfall, low, median, high, utilities[-1]])
    facts = [
        ("worst, best", f"{written[utilities[0]]}, {written[utilities[-1]]}"),
        ("median", f"{written[median]}, and 90% from {written[low]} to {written[high]}"),
        ("worst 5%", f"{written[shortfall]} on average"),
        ("sd", f"{_deviation(utilities, probabilities):.6g}"),
    ]
    losses = int(np.searchsorted(utilities, 0))
    if 0 < losses < len(utilities):
        facts.append(("below zero", format_small(probabilities[:losses].sum())))
    yield Facts(facts, indent="  ")
