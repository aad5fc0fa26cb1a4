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
    hidden = 0 < abs(value) < (1e-4 if decimals >= 6 else 10**-decimals)
    return f"{value:.{2 if decimals >= 6 else 1}e}" if hidden else f"{value + 0.0:.{decimals}f}"


def parse_bytes(size: int | str) -> int:
    """A size such as `512M` or `1.5GiB`, in bytes. Units are powers of 1024."""
    found = re.fullmatch(
        r"(?i)\s*(\d{1,30}(?:\.\d*)?|\.\d+)\s*(?:([kmgt])i?)?b?\s*", size if isinstance(size, str) else sketch(size)
    )
    amount = int(float(found[1]) * 1024 ** " kmgt".index((found[2] or " ").lower())) if found else 0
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
