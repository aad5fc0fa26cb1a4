"""The exact number that a float was most likely written as."""

from __future__ import annotations

import math
from fractions import Fraction

_SHORT_DIGITS = 13
_SIMPLE_FRACTION = 10**11  # its two terms, multiplied. A float is seldom the nearest to so simple a fraction by chance.


def as_written(number: float) -> Fraction:
    """The short decimal or the simple fraction that a float rounds from, such as 0.1 or 1/3, or else all its digits."""
    is_short = float(f"{number:.{_SHORT_DIGITS}g}") == number
    if not is_short and 1 / _SIMPLE_FRACTION < abs(number) < _SIMPLE_FRACTION:
        simple = Fraction(number).limit_denominator(math.isqrt(int(_SIMPLE_FRACTION / abs(number))))
        if float(simple) == number:
            return simple
    return Fraction(repr(number))
