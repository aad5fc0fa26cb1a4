"""Following an answer as one number moves, where that takes a run of the net for each value that is tried.

The answer is a ratio of polynomials, so it may turn, and may flip more than once. A curve starts from a spread of
points. It then closes in on each turn within the range, and on the first flip to either side. Points are log-odds of
the number, so that values near 0 and near 1 keep their digits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bpnc.network import Floats
from bpnc.queries.moving.entries import EDGE, probability_at

# The first points lie at these distances from the number's own log-odds, and at these from even odds. Both lists
# start densely, as a polynomial of high degree does most of its turning there.
_FROM_THE_NUMBER = (0, 0.03, 0.06, 0.12, 0.25, 0.5, 1, 2, 4, 8, 16)
_FROM_EVEN_ODDS = (0, 0.3, 0.6, 0.9, 1.2, 1.6, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 9, 12, 16, 23, 35, 60, 230, EDGE)
POINTS_OF_A_RANGE = 12
POINTS_OF_A_FLIP = 2 * len(_FROM_THE_NUMBER) + 2 * len(_FROM_EVEN_ODDS) + 20
"""About so many are tried for each."""

_JUST_INSIDE = 1e-5  # a point so near to an end shows whether the answer has turned just before it
_AROUND_A_GUESS = 1 / 200  # of a gap. Points on both sides of a good guess shrink the gap to this.
_NARROWEST_GAP = 1e-11
_LEVEL = 1e-12  # two probabilities whose ratio is so near to 1 differ only by rounding
_LEAST_PROBABILITY = 1e-320  # in place of zero, which has no logarithm


class Extreme(NamedTuple):
    """The lowest or the highest `answer`, and whether the number goes up to give it."""

    answer: float
    number_rises: bool


def _spread_out(now: float) -> Floats:
    near, far = np.array(_FROM_THE_NUMBER), np.array(_FROM_EVEN_ODDS)
    points: Floats = np.concatenate([now - near, now + near, -far, far])
    return points.clip(-EDGE, EDGE)


def _closing_in(one: float, other: float, guess: float) -> list[float]:
    """Points between two others. Those around the `guess` are quick, and those that divide the gap are sure."""
    left, right = min(one, other), max(one, other)
    gap = right - left
    if gap < _NARROWEST_GAP:
        return []
    points = [guess - _AROUND_A_GUESS * gap, guess, guess + _AROUND_A_GUESS * gap, left + gap / 3, right - gap / 3]
    return [point for point in points if left < point < right]


def _around_peaks(points: Floats, heights: Floats, to_reach: float = -math.inf) -> list[float]:
    """More points at each peak that is not yet flat on top, and that might come up to the height `to_reach`."""
    rises, falls = heights[1:-1] - heights[:-2], heights[1:-1] - heights[2:]
    drops = np.maximum(rises, falls)
    is_open = (rises >= 0) & (falls >= 0) & (drops > _LEVEL) & (heights[1:-1] + drops >= to_reach)
    more = []
    for index in np.flatnonzero(is_open).tolist():
        left, middle, right = points[index : index + 3].tolist()
        # The slope of a parabola through the three falls evenly, from the middle of one gap to that of the other.
        slope_before, slope_after = rises[index] / (middle - left), -falls[index] / (right - middle)
        top = (left + middle) / 2 + (right - left) / 2 * slope_before / (slope_before - slope_after)
        more += _closing_in(left, right, float(top))
    return more


def _logs(probabilities: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(probabilities, _LEAST_PROBABILITY)))


class Curve:
    """The posterior of a variable at each point that has been tried for one `entry`.

    The `span` has the lowest point of its range, the point where it is now, and the highest.
    """

    def __init__(self, entry: int, span: Sequence[float], states: int) -> None:
        self.entry = entry
        self._lowest, self._now, self._highest = span
        self._tried: set[float] = set()
        self._points = np.zeros(0)
        self._posteriors = np.zeros((0, states))

    def untried(self, points: Sequence[float]) -> list[float]:
        return sorted(set(points) - self._tried)

    def add(self, points: Sequence[float], posteriors: Floats) -> None:
        """A point where the evidence is impossible has a posterior of NaN, and is no part of the curve."""
        self._tried.update(points)
        is_possible = ~np.isnan(posteriors[:, 0])
        every = np.concatenate([self._points, np.array(points)[is_possible]])
        # Two points that differ only by rounding would look like a peak, or hide one.
        _, rising = np.unique(every.round(13), return_index=True)
        self._points = every[rising]
        self._posteriors = np.concatenate([self._posteriors, posteriors[is_possible]])[rising]


class RangeCurve(Curve):
    """Finds the lowest and the highest probability of an `event`, which has the positions of some states."""

    def __init__(self, entry: int, span: Sequence[float], states: int, event: Sequence[int]) -> None:
        super().__init__(entry, span, states)
        self._event = list(event)

    def _answers(self) -> Floats:
        return np.asarray(self._posteriors[:, self._event].sum(axis=1))

    def wanted(self) -> list[float]:
        """The points to try next. There are none once the range is known."""
        if not self._tried:
            lowest, highest = self._lowest, self._highest
            points = [lowest, highest, lowest + _JUST_INSIDE, highest - _JUST_INSIDE, *_spread_out(self._now).tolist()]
            return self.untried([point for point in points if lowest <= point <= highest])
        heights = _logs(self._answers())
        return self.untried(_around_peaks(self._points, heights) + _around_peaks(self._points, -heights))

    def extremes(self, answer: float) -> tuple[Extreme, Extreme]:
        """The lowest and the highest. One that is past the present `answer` only by rounding is that answer."""
        answers, rounding = self._answers(), _LEVEL / 10 * answer
        low, high = float(answers.min()), min(float(answers.max()), 1.0)
        if low > answer - rounding:
            low = answer
        if high < answer + rounding:
            high = answer
        is_above = (self._points > self._now).tolist()
        return Extreme(low, is_above[answers.argmin()]), Extreme(high, is_above[answers.argmax()])


class FlipCurve(Curve):
    """Finds the nearest value at which another state draws level with the one that is the most probable now."""

    def _leads(self) -> Floats:
        """At each point, the logarithm of the ratio of that state to the best of its rivals."""
        logs = _logs(self._posteriors)
        best = self._posteriors[np.abs(self._points - self._now).argmin()].argmax()
        leads = logs[:, [best]] - logs
        is_rival = (np.abs(leads) > _LEVEL).any(axis=0)  # a state that is level throughout never overtakes
        return np.asarray(np.min(leads, axis=1, where=is_rival, initial=EDGE))

    def _to_one_side(self, points: Floats, leads: Floats) -> tuple[float | None, list[float]]:
        """The first flip along points that lead away from the number, if any, and the points that would refine it."""
        caught_up = np.flatnonzero(leads <= _LEVEL)
        if not len(caught_up):
            return None, []
        first = int(caught_up[0])
        if first == 0:
            return float(points[0]), []
        if (np.abs(leads[first:]) <= _LEVEL).all():
            # The two only meet at 0 or 1 itself, and that is no flip if the evidence is impossible there.
            return (float(points[-1]) if abs(points[-1]) == EDGE else None), []
        if leads[first] >= -_LEVEL:
            return float(points[first]), []
        before, after = points[first - 1 : first + 1].tolist()
        crossing = before + (after - before) * float(leads[first - 1] / (leads[first - 1] - leads[first]))
        return crossing, _closing_in(before, after, crossing)

    def _search(self) -> tuple[list[float], list[float]]:
        """The first flip to each side that has one, and the points to try next."""
        points, leads = self._points, self._leads()
        here = int(np.abs(points - self._now).argmin())
        # Where the lead dips, it may pass zero and come back between two points.
        more = _around_peaks(points, -np.maximum(leads, 0), to_reach=0)
        flips = []
        for side in (slice(here, None, -1), slice(here, None)):
            flip, refining = self._to_one_side(points[side], leads[side])
            more += refining
            if flip is not None:
                flips.append(flip)
        return flips, more

    def wanted(self) -> list[float]:
        """The points to try next. There are none once the flip is known."""
        if not self._tried:
            return self.untried(_spread_out(self._now).tolist())
        return self.untried(self._search()[1])

    def flips_at(self) -> float:
        """The value of the number, or NaN if there is none."""
        flips, _ = self._search()
        if not flips:
            return math.nan
        now, *values = probability_at(np.array([self._now, *flips])).tolist()
        return float(min(values, key=lambda value: abs(value - now)))
