"""What the adjoints of the tables tell about moving each number.

The probability of any event is linear in a number that is used once. So the answer is a ratio of two linear functions,
whose slopes give its range and its flip exactly, also at entries of 0 and 1. A number that is used several times
enters as a polynomial. Its slopes then give the exact derivative, a bound on the range, and estimates.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from bpnc.base.sums import rest_of_row
from bpnc.engine.question import Question
from bpnc.engine.wanted import Split, Wanted
from bpnc.network import Floats, Ints
from bpnc.queries.moving.entries import EDGE, Entries, probability_at

_ROUNDING = 1e-13


def _making_way(values: Floats, gradient: Floats) -> Floats:
    """The gradient once the rest of each row makes way: in proportion, or evenly if it is all zeros."""
    length = values.shape[-1]
    if length == 1:
        return np.zeros_like(gradient)
    rest = rest_of_row(values)
    given_up = rest_of_row(values * gradient) / np.where(rest > 0, rest, 1)
    certain = np.flatnonzero((rest == 0).any(axis=-1))
    if len(certain):
        evenly = rest_of_row(gradient[:, certain]) / (length - 1)
        given_up[:, certain] = np.where(rest[certain] > 0, given_up[:, certain], evenly)
    slopes = gradient - given_up
    return np.where(np.abs(slopes) > _ROUNDING * given_up, slopes, 0)


class Slopes(NamedTuple):
    """The posterior of each part of a split, and its slope by each entry of some blocks, over that of the evidence.

    `boxes` are those that bear on the answer, and `copies` says how many of them use each entry.
    """

    shares: Floats
    slopes: Floats
    copies: Ints
    boxes: Collection[str]

    def of(self, entries: Ints) -> Slopes:
        return self._replace(slopes=self.slopes[:, entries], copies=self.copies[entries])

    def swapped(self) -> Slopes:
        """Those of two parts, in the other order."""
        return self._replace(shares=self.shares[::-1], slopes=self.slopes[::-1])


def slopes_of(question: Question, split: Split, entries: Entries) -> Slopes:
    blocks = entries.blocks
    answers = question.answer(Wanted(split=split, adjoints=[box for block in blocks for box in block.boxes]))
    # Blocks whose rows are equally long are worked together, as most of them are too small to keep NumPy busy.
    by_length: dict[int, dict[int, Floats]] = {}
    copies = []
    for index, (_, parameters, boxes) in enumerate(blocks):
        adjoints = [answers.adjoints[box] for box in boxes if box in answers.adjoints]
        copies.append(len(adjoints))
        if adjoints:
            gradient = parameters.gradient(sum(adjoints[1:], adjoints[0]))
            by_length.setdefault(parameters.values.shape[-1], {})[index] = gradient

    starts = entries.starts.tolist()
    parts = max(2, split.size)  # a variable of one state has an empty second part
    slopes = np.zeros((parts, starts[-1]))
    for gradients in by_length.values():
        values = np.concatenate([blocks[index].parameters.values for index in gradients])
        flat = _making_way(values, np.concatenate(list(gradients.values()), axis=1)).reshape(split.size, -1)
        taken = 0
        for index in gradients:
            size = blocks[index].size
            slopes[: split.size, starts[index] : starts[index] + size] = flat[:, taken : taken + size]
            taken += size
    shares = np.append(answers.together(), 0)[:parts]
    copies_of_entries = np.repeat(np.array(copies, dtype=np.intp), np.diff(entries.starts))
    return Slopes(shares, slopes, copies_of_entries, set(answers.adjoints))


def derivatives(halves: Slopes) -> Floats:
    """Those of the answer, which is the first of two parts. What is only rounding is zero."""
    shares, slopes = halves.shares, halves.slopes
    derivative = shares[1] * slopes[0] - shares[0] * slopes[1]
    noise = _ROUNDING * shares[1] * np.abs(slopes[0])
    return np.where(np.abs(derivative) > noise, derivative, 0)


def _along(share: Any, slope: Floats, step: Floats) -> Floats:
    """A probability after a step. What is left of it only by rounding is zero, however small the others are."""
    moved = share + slope * step
    return np.where(moved > _ROUNDING * share, moved, 0)


def answers_after(halves: Slopes, step: Floats) -> Floats:
    """The answer after each entry has moved by its step. An estimate is linear in the answer's log-odds."""
    shares, slopes, is_linear = halves.shares, halves.slopes, halves.copies < 2
    hit, miss = (_along(share, slope, step) for share, slope in zip(shares, slopes))
    answer: Floats = np.divide(hit, hit + miss, out=np.full(len(step), shares[0]), where=hit + miss > 0)
    if shares.all() and not is_linear.all():
        with np.errstate(over="ignore"):
            odds = np.log(shares[0]) - np.log(shares[1]) + step * slopes[0] / shares[0] - step * slopes[1] / shares[1]
        answer = np.where(is_linear, answer, probability_at(odds))
    return answer


def widest_possible(halves: Slopes, span: Floats) -> Floats:
    """For each entry, a width that the answer's range cannot exceed while the entry's log-odds stay in their `span`.

    Let each of the k copies draw from the row, and let n of them draw this entry. Adding d to its log-odds multiplies
    the answer's odds by the mean of exp(d n) in the first part, over that in the second. The slopes give the mean of n
    in each part. For that mean, exp(d n) averages least if n is constant, and most if n is always 0 or k.
    """
    lowest, now, highest = span
    if not halves.shares.all():
        return np.ones(len(now))
    values, rests = probability_at(now), probability_at(-now)
    excess = values * rests * halves.slopes / halves.shares[:, None] / halves.copies
    drawn, not_drawn = np.maximum(values + excess, 0), np.maximum(rests - excess, 0)  # the mean of n / k, and the rest
    rise, fall = np.zeros(len(now)), np.zeros(len(now))
    for end in (lowest, highest):  # both bounds are convex in d, so they are greatest at an end
        shift = (end - now) * halves.copies
        with np.errstate(divide="ignore"):
            most = np.logaddexp(np.log(not_drawn), np.log(drawn) + shift)
        least = drawn * shift
        rise, fall = np.maximum(rise, most[0] - least[1]), np.maximum(fall, most[1] - least[0])
    odds = np.log(halves.shares[0]) - np.log(halves.shares[1])
    widths = probability_at(odds + rise) - probability_at(odds - fall)
    # No copy draws a state of probability 0, so the means say nothing of what happens when it grows.
    return np.where((np.abs(now) == EDGE) & (lowest < highest), 1, widths)


def flips_of(by_state: Slopes, values: Floats) -> Floats:
    """The nearest value of each entry at which another state draws level with the most probable one, or NaN."""
    shares, slopes, is_linear = by_state.shares, by_state.slopes, by_state.copies < 2
    best = int(shares.argmax())
    with np.errstate(all="ignore"):
        # The lines are followed up from an entry of zero, so that a tiny value at which two cross keeps its digits.
        at_zero = _along(shares[:, None], slopes, -values)
        lead = at_zero[best] - at_zero
        crossings = np.where(np.abs(lead) > _ROUNDING * at_zero, lead, 0) / (slopes - slopes[best])
        # Two states also draw level where the evidence becomes impossible, and that is no flip.
        is_possible = (_along(at_zero, slopes, crossings) > 0) | (_along(at_zero[best], slopes[best], crossings) > 0)
        rates = slopes / shares[:, None]
        estimates = values + np.log(shares[best] / shares)[:, None] / (rates - rates[best])
        flips = np.where(is_linear, np.where(is_possible, crossings, np.inf), estimates)
        flips[~((flips >= 0) & (flips <= 1 + _ROUNDING))] = np.inf
    nearest = flips[np.abs(flips - values).argmin(axis=0), np.arange(len(values))]
    return np.where(np.isfinite(nearest), np.minimum(np.abs(nearest), 1), np.nan)
