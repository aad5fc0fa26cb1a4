"""Sizes, counts and durations, as people write them."""

from __future__ import annotations

import math
import re

from bpnc.base.names import sketch
from bpnc.errors import UsageError


def as_float(count: int | float) -> float:
    """`count` as a finite float, however large it is."""
    return float(min(count, 10**300))


def format_small(value: float, decimals: int = 6) -> str:
    """A fixed number of decimals, or an exponent where those would hide the value. Only zero prints as zero."""
    if decimals >= 6:
        least, digits = 1e-4, 2  # so three digits are always shown
    else:
        least, digits = 10**-decimals, 1
    if 0 < abs(value) < least:
        return f"{value:.{digits}e}"
    return f"{value + 0.0:.{decimals}f}"  # adding 0.0 takes the sign off -0.0


def parse_bytes(size: int | str) -> int:
    """A size such as `512M` or `1.5GiB`, in bytes. Units are powers of 1024."""
    text = size if isinstance(size, str) else sketch(size)
    amount = 0
    if parts := re.fullmatch(r"(?i)\s*(\d{1,30}(?:\.\d*)?|\.\d+)\s*(?:([kmgt])i?)?b?\s*", text):
        number, unit = parts.groups(default="")
        amount = int(float(number) * 1024 ** ["", "k", "m", "g", "t"].index(unit.lower()))
    if amount <= 0:
        raise UsageError(f"{sketch(size)} is not a memory size: write it like 512M or 2G")
    return amount


def format_bytes(size: int | float) -> str:
    amount = as_float(size)
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB"):
        if amount < 1024:
            return f"{amount:.0f} {unit}" if unit == "bytes" or amount >= 100 else f"{amount:.1f} {unit}"
        amount /= 1024
    return f"{format_count(size)} bytes"


def format_count(count: int | float) -> str:
    if count < 10**12:
        return f"{int(count):,}"
    return f"{count:.1e}" if count <= 10**300 else f"1e+{math.log10(count):.0f}"


def format_seconds(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{format_count(seconds / length)} {unit}"
    return f"{seconds:.0f} seconds" if seconds >= 2 else f"{max(seconds, 0.001):.2g} seconds"


def format_share(share: float) -> str:
    """In whole percent. Only none is 0%, and only all is 100%."""
    percent = round(100 * share)
    return f"{min(max(percent, 1), 99) if 0 < share < 1 else percent}%"
