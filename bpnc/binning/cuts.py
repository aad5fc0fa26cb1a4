"""The states of the variable that is drawn, as thresholds on a number."""

from __future__ import annotations

from copy import copy

import numpy as np

from bpnc.base.scale import Scale
from bpnc.binning.program import ROUNDING
from bpnc.drafts import values
from bpnc.network import Floats, Ints


def scale_of(names: tuple[str, ...], stated: Scale | None) -> Scale | None:
    """The numbers behind a variable's states. Two truths stand for 1 and 0."""
    if scale := stated or Scale.of_names(names):
        return scale
    truths = [state.truth for state in values.states_of(names, None)]
    if truths not in ([True, False], [False, True]):
        return None
    return Scale.of_values([float(bool(truth)) for truth in truths])


class Cuts:
    """The thresholds in rising order: below `limits`, or where `or_equal` says so, at most that."""

    def __init__(self, scale: Scale) -> None:
        starts = [(bin.low, not bin.has_low and bin.low > -np.inf) for bin in scale.bins]
        ends = [(bin.high, bin.has_high) for bin in scale.bins]
        cuts = sorted({*starts, *ends})
        places = {cut: place for place, cut in enumerate(cuts)}
        self.limits: Floats = np.array([limit for limit, _ in cuts], dtype=float)
        self.or_equal = np.array([or_equal for _, or_equal in cuts])
        self._starts, self._ends = (np.array([places[cut] for cut in some]) for some in (starts, ends))
        self.states = len(scale.bins)
        self.has_gaps = len(cuts) > self.states + 1
        self.rising: Ints = np.argsort(self._starts)
        """The positions of the states, from the lowest to the highest."""

    @property
    def points(self) -> np.ndarray:
        """For each state, whether it is a single number."""
        return np.asarray(self.limits[self._starts] == self.limits[self._ends])

    def opened(self) -> Cuts:
        """The states in rising order, between one for all that is lower and one for all that is higher."""
        opened = copy(self)
        opened.limits = np.array([-np.inf, *self.limits, np.inf])
        opened.or_equal = np.array([False, *self.or_equal, True])
        opened.states = len(self.limits) + 1
        opened.rising = opened._starts = np.arange(opened.states)
        opened._ends = opened._starts + 1
        return opened

    def masses(self, below: Floats, rest: Floats) -> Floats:
        """The probability of each state, from both tails at each threshold. The smaller tail has the better digits."""
        from_below = below[:, self._ends] - below[:, self._starts]
        from_above = rest[:, self._starts] - rest[:, self._ends]
        return np.maximum(np.where(below[:, self._ends] <= rest[:, self._starts], from_below, from_above), 0)

    def counted(self, results: Floats) -> Floats:
        """The share of some results that falls in each state."""
        # As everywhere, a result that differs from a threshold only by rounding is on it.
        margins = np.where(self.or_equal, ROUNDING, -ROUNDING)
        limits, results = self.limits * (1 + np.sign(self.limits) * margins), np.sort(results)
        counts = np.where(self.or_equal, results.searchsorted(limits, "right"), results.searchsorted(limits))
        below = counts[None, :] / len(results)
        return np.asarray(self.masses(below, 1 - below)[0])

    def nearest(self, results: Floats) -> Ints:
        """The state that is closest to each of some results."""
        lows, highs = self.limits[self._starts], self.limits[self._ends]
        finite = self.limits[np.isfinite(self.limits)]
        results = np.clip(results, finite.min(initial=np.inf), finite.max(initial=-np.inf))[:, None]
        return np.asarray(np.maximum(lows - results, results - highs).argmin(axis=1))
