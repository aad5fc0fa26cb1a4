"""Bins for a column of numbers: open at both ends, and with edges as round as the data allows.

A *cut* is the position of the first number above an edge, among the column's distinct numbers.
"""

from __future__ import annotations

import math
import sys
from bisect import insort
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bpnc.network import Floats, Ints

_MOST_BINS = 8
_SLACK = 0.2  # of a bin's rows, by which an edge may move to be rounder
_LIKELIHOOD_SLACK = 0.5  # nats, by which a cut for a target may be worse than the best, to be rounder
_MOST_CUTS = 4096  # that are tried for a target


def roundest(low: float, high: float, aim: float) -> float:
    """The number above `low` and at most `high` with the fewest digits, and of those the nearest to `aim`.

    >>> roundest(1.9, 3.0, 2.45), roundest(0.62, 0.68, 0.63), roundest(-4, 9, 7), roundest(930, 1200, 940)
    (2.0, 0.65, 0.0, 1000.0)
    """
    if low < 0 <= high:
        return 0.0
    low, high = max(low, -sys.float_info.max), min(high, sys.float_info.max)
    aim = min(max(aim, low), high)
    first = math.floor(math.log10(max(abs(low), abs(high))))
    for exponent in range(first, first - sys.float_info.dig - 2, -1):
        for step in (Fraction(10) ** exponent, Fraction(10) ** exponent / 2):
            below = Fraction(aim) // step * step
            near = [float(edge) for edge in (below, below + step) if abs(edge) <= sys.float_info.max]
            if fitting := [edge for edge in near if low < edge <= high]:
                return min(fitting, key=lambda edge: abs(edge - aim))
    return high


def _edge(numbers: Floats, best: int, first: int, last: int) -> float:
    """A round edge for one of the cuts from `first` to `last`."""
    below, above = numbers[best - 1 : best + 1].tolist()
    # Beside an infinite number, the edge stays near the finite one.
    aim = below / 2 + above / 2 if math.isfinite(below - above) else min(below, above, key=abs)
    low, high = float(numbers[first - 1]), float(numbers[last])
    if high == math.inf:
        high = max(0.0, 2 * float(numbers[last - 1])) + 1
    return roundest(low, high, aim)


def usual_count(rows: int) -> int:
    """One more bin for each tenfold of the rows. Each bin multiplies the size of the tables that it is in."""
    return min(max(round(math.log10(rows)) + 1, 2), _MOST_BINS)


def even_edges(numbers: Floats, counts: Ints, bins: int) -> list[float]:
    """The inner edges of bins with about as many rows each. `counts` has the rows of each of the rising `numbers`."""
    bins = min(bins, len(numbers))
    # A number that has more rows than a bin should counts as just one bin, so that the others share the rest.
    largest = np.sort(counts)[::-1][:bins]
    shares = (counts.sum() - np.cumsum(largest) + largest) / np.arange(bins, 0, -1)
    before = np.concatenate([[0], np.cumsum(np.minimum(counts, shares.min()))])
    edges, start = [], 0
    for remaining in range(bins, 1, -1):
        share = (before[-1] - before[start]) / remaining
        cuts = np.arange(start + 1, len(numbers) - remaining + 2)
        misses = np.abs(before[cuts] - before[start] - share)
        good = cuts[misses <= max(misses.min(), _SLACK * share)]
        edges.append(_edge(numbers, int(cuts[misses.argmin()]), int(good[0]), int(good[-1])))
        start = int(np.searchsorted(numbers, edges[-1]))
    return edges


def _surprise(counts: Floats) -> Floats:
    """The entropy of the target in nats, times the rows, for counts with the target's states on the last axis."""
    totals = counts.sum(axis=-1)
    surprise: Floats = totals * np.log(np.maximum(totals, 1)) - (counts * np.log(np.maximum(counts, 1))).sum(axis=-1)
    return surprise


class _Split(NamedTuple):
    """The best way to part the numbers from `start` up to `end`. Those that gain more, or are larger, sort later."""

    gain: float
    rows: float
    edge: float
    start: int
    end: int
    pays: bool


class _Splitter:
    def __init__(self, numbers: Floats, positions: Ints, labels: Ints) -> None:
        self._numbers = numbers
        self._rows_before = np.concatenate([[0], np.cumsum(np.bincount(positions))])
        self._labels = labels[np.argsort(positions, kind="stable")].astype(np.intp)
        self._states = int(labels.max()) + 1

    def best(self, start: int, end: int) -> _Split:
        cuts = np.unique(np.linspace(start, end, min(end - start, _MOST_CUTS) + 1).round().astype(np.intp))
        rows = self._rows_before[cuts]
        stretches = np.repeat(np.arange(len(cuts) - 1), np.diff(rows))
        cells = stretches * self._states + self._labels[rows[0] : rows[-1]]
        counts = np.bincount(cells, minlength=(len(cuts) - 1) * self._states).reshape(-1, self._states).astype(float)
        whole, below = counts.sum(axis=0), np.cumsum(counts, axis=0)[:-1]
        gains = (_surprise(whole) - _surprise(below) - _surprise(whole - below)).round(9)
        tied = np.flatnonzero(gains == gains.max())
        best = int(tied[np.abs(2 * below[tied].sum(axis=1) - whole.sum()).argmin()])  # the nearest to the middle

        # The edge may move over the cuts beside the best that are nearly as good, but not far.
        reach = _SLACK * min(below[best].sum(), whole.sum() - below[best].sum())
        is_bad = (gains < gains[best] - _LIKELIHOOD_SLACK) | (np.abs(rows[1:-1] - rows[1 + best]) > reach)
        bad = np.flatnonzero(is_bad)
        first, last = bad[bad < best].max(initial=-1) + 1, bad[bad > best].min(initial=len(gains)) - 1
        edge = _edge(self._numbers, *cuts[1:][[best, first, last]].tolist())
        pays = gains[best] > _price(whole, below[best], whole - below[best])
        return _Split(float(gains[best]), float(whole.sum()), edge, start, end, bool(pays))


def _price(whole: Floats, below: Floats, above: Floats) -> float:
    """What it takes to describe a cut, in nats, by the rule of Fayyad and Irani."""
    states = int(np.count_nonzero(whole))
    entropies = [np.count_nonzero(part) * float(_surprise(part)) / part.sum() for part in (whole, below, above)]
    return float(math.log(whole.sum() - 1) + math.log(3**states - 2) - entropies[0] + entropies[1] + entropies[2])


def telling_edges(numbers: Floats, positions: Ints, labels: Ints, bins: int | None) -> list[float]:
    """The inner edges of bins that tell the `labels` apart: so many, or as many as pay for themselves.

    Each row has its number's position among `numbers`, all of which occur, and a label.
    """
    splitter = _Splitter(numbers, positions, labels)
    edges: list[float] = []
    waiting = [splitter.best(0, len(numbers))]
    while waiting and len(edges) + 1 < (bins or _MOST_BINS):
        split = waiting.pop()
        if split.pays or bins:
            insort(edges, split.edge)
            cut = int(np.searchsorted(numbers, split.edge))
            for start, end in ((split.start, cut), (cut, split.end)):
                if end - start > 1:
                    insort(waiting, splitter.best(start, end))
    return edges
