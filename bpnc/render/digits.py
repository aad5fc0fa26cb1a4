"""Writing the ends of an answer's ranges with enough digits to differ, for the text and the chart of `sensitivity`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bpnc.queries.moving.ranges import Range
    from bpnc.queries.sensitivity import Sensitivity

_RARE = 1e-4  # a smaller probability is written with an exponent, and one that is so near to 1 as 1 less the rest
_DECIMALS_OF_A_RARE_ONE = 3
_MOST_DECIMALS = 16
_UNITS_IN_THE_WIDEST = 10  # the widest range is at least so many units of the last digit


def format_value(value: float) -> str:
    """A number of the model in four digits, or in as many more as tell it from 1."""
    digits = 4
    if 0.999 < value < 1:
        digits = min(2 + math.ceil(-math.log10(1 - value)), _MOST_DECIMALS)
    return f"{value:.{digits}g}"


class Digits:
    """The way to write an answer and the ends of its `ranges`. They get the `usual` decimals where those will do."""

    def __init__(self, sensitivity: Sensitivity, ranges: Sequence[Range], usual: int) -> None:
        self._is_nearly_certain = 0 < sensitivity._complement < _RARE
        self._now = sensitivity._complement if self._is_nearly_certain else sensitivity.probability
        self._is_rare = 0 < self._now < _RARE
        self._decimals = _DECIMALS_OF_A_RARE_ONE if self._is_rare else usual
        widest = max((answers.fall + answers.rise for answers in ranges), default=0)
        if widest:
            last_digit = math.log10(widest) - math.log10(_UNITS_IN_THE_WIDEST)
            first_digit = math.floor(math.log10(self._now)) if self._is_rare else 0
            if self._now:
                self._decimals = min(max(self._decimals, math.ceil(first_digit - last_digit)), _MOST_DECIMALS)

    def _written(self, number: float, decimals: int) -> str:
        """`number` is the answer, or what a nearly certain answer lacks of 1."""
        if number <= 0:
            return "1" if self._is_nearly_certain else f"{0:.{decimals}f}"
        if self._is_nearly_certain:
            return f"1-{number:.{decimals}e}"
        if self._is_rare:
            return f"{number:.{decimals}e}"
        if number < 10**-decimals:  # only zero is written as zero
            return f"{number:.2e}"
        return f"{number:.{decimals}f}"

    def answer(self) -> str:
        return self._written(self._now, self._decimals)

    def _ends(self, answers: Range, decimals: int) -> tuple[str, str]:
        low, high = answers.low, answers.high
        if self._is_nearly_certain:
            low, high = self._now + answers.fall, self._now - answers.rise
        return self._written(low, decimals), self._written(high, decimals)

    def needs_more(self, answers: Range) -> bool:
        """Whether the ends of a range differ only in more digits than the answer is written with."""
        low, high = self._ends(answers, self._decimals)
        return low == high and answers.fall + answers.rise > 0

    def ends(self, answers: Range, is_exact: bool) -> tuple[str, str]:
        """The low and the high end. `~` marks an estimate."""
        low, high = self._ends(answers, self._decimals)
        if self.needs_more(answers):
            for decimals in range(self._decimals + 1, _MOST_DECIMALS + 1):
                low, high = self._ends(answers, decimals)
                if low != high:
                    break
        about = "" if is_exact else "~"
        return about + low, about + high
