"""What the text of a cell looks like, where no model says what it should be."""

from __future__ import annotations

import math
import re
import unicodedata

_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?|(?i:inf(?:inity)?))")
_CODE = re.compile(r"0[0-9]+|[+-]?[0-9]{16,}")
_MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec"
    r"|january|february|march|april|june|july|august|september|october|november|december)\.?"
)
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[+-]\d\d:?\d\d)?"
_DAY = (
    r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{4}|\d\d?([-/])\d\d?\3\d\d|\d\d\.\d\d\.\d\d"
    r"|(?:19|20)\d\d-(?:0\d|1[0-2])"
    rf"|(?:\d\d?(?:st|nd|rd|th|\.)?[- ]?)?{_MONTH}[- ,]*\d{{2,4}}|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}"
)
_DATE = re.compile(rf"(?i)(?:[a-z]{{3,9}},? )?(?:{_DAY})(?:[T ,]+{_CLOCK})?|{_CLOCK}")
_DIGITS = r"(?:\d{1,3}(?:[ ,.'’]\d{3})+|\d+)(?:[.,]\d+)?"
_DRESSED_NUMBER = re.compile(rf"[-+−–(]{{0,2}}[$€£¥]? ?[-−]?{_DIGITS} ?[%$€£¥]?[-)]?")
_LONGEST = 60  # characters in a date or a number


def number_in(text: str) -> float:
    """The number that a cell spells, or NaN. Digits with a leading zero, or too many for a float, are a code."""
    return float(text) if _NUMBER.fullmatch(text) and not _CODE.fullmatch(text) else math.nan


def is_date(text: str) -> bool:
    """Or a time of day."""
    return len(text) < _LONGEST and bool(_DATE.fullmatch(text))


def is_time_of_day(text: str) -> bool:
    return len(text) < _LONGEST and bool(re.fullmatch(f"(?i){_CLOCK}", text))


def is_dressed_number(text: str) -> bool:
    """Whether a cell is a number in a form that we do not read, such as 1,5 or $1,200 or (3)."""
    if len(text) >= _LONGEST or is_code(text):
        return False
    return bool(_DRESSED_NUMBER.fullmatch(unicodedata.normalize("NFKC", text)))


def is_code(text: str) -> bool:
    return bool(_CODE.fullmatch(text))
