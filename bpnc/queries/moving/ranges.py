"""The range of an answer as each number moves, the numbers in the order of those ranges, and where the answer flips."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bpnc.engine.question import Question
from bpnc.engine.wanted import Split
from bpnc.errors import LimitError
from bpnc.network import Floats, Ints
from bpnc.queries.moving.curves import POINTS_OF_A_FLIP, POINTS_OF_A_RANGE, FlipCurve, RangeCurve
from bpnc.queries.moving.entries import Entries, blocks_of
from bpnc.queries.moving.slopes import answers_after, derivatives, flips_of, slopes_of, widest_possible
from bpnc.queries.moving.trials import Trials

_NEARLY_CERTAIN = 1e-4  # an answer within this of 1 is followed by its complement, which has more digits
_LEAST_SCALE = 1e-290  # a range over a smaller answer could overflow when it is rounded
_SHARE_OF_PATIENCE = 1 / 120  # half a minute, for the ranges and again for the flips, unless the question is forced
_CURVES_AT_ONCE = 500


class Range(NamedTuple):
    """How far an answer moves with one number. `fall` and `rise` keep their digits also where the answer is near 1."""

    low: float
    high: float
    fall: float
    rise: float
    number_rises_for_low: bool
    number_rises_for_high: bool


class Ranges:
    """Those of the first of two parts of a `split`, as each of the model's `entries` moves by the `spread`.

    Every entry starts with what its slopes say. Where that is an estimate, the net is run with moved tables, but only
    if the entry is listed or could be.
    """

    def __init__(self, question: Question, split: Split, spread: float, by_odds: bool) -> None:
        self._question, self._split, self._spread, self._by_odds = question, split, spread, by_odds
        self.entries = Entries(list(blocks_of(question)))
        self._halves = slopes_of(question, split, self.entries)
        self.probability, self.complement = self._halves.shares.tolist()
        self.derivatives = derivatives(self._halves)
        self.is_exact = self._halves.copies < 2
        if split.variable in question.evidence.fixed() or split.size == 1:  # then no number can move the answer
            self.is_exact[:] = True
        self._tied = np.flatnonzero(~self.is_exact)
        self.may_have_missed = False
        """Whether some entry that was not followed could have a wider range than one that is listed."""

        # The private arrays are about the part that is followed, and `of` turns them back.
        self._follows_complement = self.complement < _NEARLY_CERTAIN
        self._followed = self._halves.swapped() if self._follows_complement else self._halves
        self._now = float(self._followed.shares[0])
        down, up = (
            np.where(self.derivatives, answers_after(self._followed, step), self._now)
            for step in self.entries.steps(spread, by_odds)
        )
        self._low = np.minimum(np.minimum(down, up), self._now)
        self._high = np.maximum(np.maximum(down, up), self._now)
        self._rises_for_low, self._rises_for_high = up < down, up > down

    @cached_property
    def _trials(self) -> Trials | None:
        """None where even one row with moved tables is over the limits."""
        try:
            return Trials(self._question, self._split.variable, self.entries, self._tied, self._halves.boxes)
        except LimitError:
            return None

    def _affordable(self, points: int, top: int | None) -> int:
        """How many curves of so many points may be followed. The `top` ones may take as long as any question."""
        if self._trials is None:
            return 0
        budget = self._question.budget
        if budget.force:
            return len(self._tied)
        within_patience = budget.patience / (points * self._trials.seconds_per_point)
        return math.floor(min(max(_SHARE_OF_PATIENCE * within_patience, top or 0), within_patience, len(self._tied)))

    def _span(self, entries: Ints) -> Floats:
        return self.entries.span(entries, self._spread, self._by_odds)

    def _widest_first(self, entries: Ints) -> Ints:
        # Ranges that differ only by rounding go by their derivatives. That rounding is in proportion to the answer.
        scale = max(self._now, _LEAST_SCALE) if self._now else 1
        widths = ((self._high[entries] - self._low[entries]) / scale).round(14)
        return entries[np.lexsort((-np.abs(self.derivatives[entries]), -widths))]

    def _follow_ranges(self, entries: Ints) -> None:
        assert self._trials is not None
        parts = self._split.parts
        event = [state for state, part in enumerate(parts) if part == int(self._follows_complement)]
        spans = self._span(entries).T.tolist()
        curves = [RangeCurve(entry, span, len(parts), event) for entry, span in zip(entries.tolist(), spans)]
        self._trials.follow(curves)
        for curve in curves:
            lowest, highest = curve.extremes(self._now)
            self._low[curve.entry], self._rises_for_low[curve.entry] = lowest
            self._high[curve.entry], self._rises_for_high[curve.entry] = highest
        self.is_exact[entries] = True

    def _width_to_beat(self, among: Ints, top: int | None) -> float:
        """What an entry's range must reach to be among the `top`, by the ranges that are known exactly."""
        known = among[self.is_exact[among]]
        if top is None or len(known) < top:
            return -math.inf
        return float(np.partition(self._high[known] - self._low[known], -top)[-top])

    def widest(self, among: Ints, top: int | None) -> Ints:
        """The `top` entries `among` some, the widest range first."""
        estimated = self._widest_first(among[~self.is_exact[among]])
        if not len(estimated):
            return self._widest_first(among)[:top]
        span = self._span(estimated)
        stays = span[0] == span[2]  # as a zero does, whatever the spread
        self._low[estimated[stays]] = self._high[estimated[stays]] = self._now
        self.is_exact[estimated[stays]] = True
        waiting = estimated[~stays]
        bounds = widest_possible(self._followed.of(waiting), span[:, ~stays])

        # An estimate may be far too low, so it only says what to try first. It takes the bound to pass an entry over.
        followed = 0
        while True:
            could_be_listed = bounds >= self._width_to_beat(among, top)
            among = np.setdiff1d(among, waiting[~could_be_listed], assume_unique=True)
            waiting, bounds = waiting[could_be_listed], bounds[could_be_listed]
            if not len(waiting):
                break
            count = min(self._affordable(POINTS_OF_A_RANGE, top) - followed, _CURVES_AT_ONCE)
            if top is not None and not followed:  # these few set the width that the others must be able to beat
                count = min(count, top)
            if not count:
                self.may_have_missed = True
                break
            self._follow_ranges(waiting[:count])
            followed += count
            waiting, bounds = waiting[count:], bounds[count:]
        return self._widest_first(among)[:top]

    def of(self, entries: Ints) -> list[Range]:
        low, high = self._low[entries], self._high[entries]
        fall, rise = self._now - low, high - self._now
        for_low, for_high = self._rises_for_low[entries], self._rises_for_high[entries]
        columns = (low, high, fall, rise, for_low, for_high)
        if self._follows_complement:
            # The two parts add up to 1 only to within rounding, and an end that has not moved must be the answer.
            low, high = np.clip([self.probability - rise, self.probability + fall], 0, 1)
            columns = (low, high, rise, fall, for_high, for_low)
        return [Range(*row) for row in zip(*(column.tolist() for column in columns))]

    def _flips_by_slopes(self, entries: Ints) -> Floats:
        values, size = self.entries.values[entries], len(self._split.parts)
        if size <= 2 or not len(entries):
            return flips_of(self._halves.of(entries), values)
        # Any other state may be the one that overtakes, so the blocks that are listed are worked again by every state.
        owners, offsets = self.entries.places(entries)
        chosen, where = np.unique(owners, return_inverse=True)
        listed = Entries([self.entries.blocks[index] for index in chosen])
        by_state = slopes_of(self._question, Split(self._split.variable, range(size)), listed)
        return flips_of(by_state.of(listed.starts[where] + offsets), values)

    def flips(self, entries: Ints, top: int | None) -> Floats:
        """The nearest value of each at which the most probable state changes, or NaN.

        An entry whose flip stays an estimate is no longer exact.
        """
        flips = self._flips_by_slopes(entries)
        places = np.flatnonzero(np.isin(entries, self._tied))
        if not len(places):
            return flips
        count = self._affordable(POINTS_OF_A_FLIP, top)
        self.is_exact[entries[places[count:]]] = False
        for start in range(0, min(count, len(places)), _CURVES_AT_ONCE):
            assert self._trials is not None
            some = places[start : min(count, start + _CURVES_AT_ONCE)]
            spans = self._span(entries[some]).T.tolist()
            states = len(self._split.parts)
            curves = [FlipCurve(entry, span, states) for entry, span in zip(entries[some].tolist(), spans)]
            self._trials.follow(curves)
            flips[some] = [curve.flips_at() for curve in curves]
        return flips
