"""What the language and the foreign formats spell alike: quoted names, and the slip of a decimal comma."""

from __future__ import annotations

import re

STRING = r'"(?>(?:[^"\\]++|\\[\s\S])*)"'
DECIMAL_COMMA_HINT = "this looks like a decimal comma: write 0.5, not 0,5"


def unescape(quoted: str) -> str:
    """The name that a match of `STRING` spells."""
    return re.sub(r'\\(["\\])', r"\1", quoted[1:-1])


def fits_quotes(name: str) -> bool:
    """Whether `name` can stand between double quotes with no escape."""
    return bool(name) and name.isprintable() and '"' not in name and "\\" not in name


def has_decimal_comma(text: str) -> bool:
    """Whether `text` has something like 0,5 and no decimal point."""
    return bool(re.search(r"(?<![\d.])[01],\d", text)) and not re.search(r"\d\.\d", text)
