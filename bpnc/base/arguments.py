"""Checks on what a Python caller passes. A value of the wrong type is refused, and never guessed at."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from typing import Any, TypeVar

from bpnc.base.names import sketch
from bpnc.errors import UsageError

T = TypeVar("T")


class WrongType(UsageError, TypeError):
    """An argument of the wrong type, or one that the function does not have."""


def wrong(what: str, wanted: str, value: object) -> WrongType:
    return WrongType(f"{what} must be {wanted}, not {sketch(value)}")


def instance(value: object, kind: type[T], what: str, wanted: str = "") -> T:
    if not isinstance(value, kind):
        raise wrong(what, wanted or ("text" if kind is str else f"a {kind.__name__}"), value)
    return value


def is_truth(value: object) -> bool:
    """Whether a value is Python's or NumPy's True or False."""
    return type(value).__name__ in ("bool", "bool_")


def flag(value: object, what: str) -> bool:
    if not (value is None or is_truth(value) or (isinstance(value, numbers.Integral) and int(value) in (0, 1))):
        raise wrong(what, "True or False", value)
    return bool(value)


def whole(value: object, what: str, least: int = 0) -> int:
    """An integer of at least `least`. A float that is exactly one will do."""
    exact = isinstance(value, float) and value.is_integer()
    if is_truth(value) or not (exact or isinstance(value, numbers.Integral)) or int(value) < least:  # type: ignore
        raise wrong(what, f"a whole number of at least {least}", value)
    return int(value)  # type: ignore[call-overload, no-any-return]


def as_number(value: Any) -> float:
    """A number of any type as a float, and anything else as NaN."""
    if isinstance(value, complex) or getattr(value, "shape", ()) != ():
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def amount(value: object, what: str) -> float:
    """A finite number of at least 0."""
    number = math.nan if isinstance(value, (str, bytes)) else as_number(value)
    if not 0 <= number < math.inf:
        raise wrong(what, "a number of at least 0", value)
    return number


def items(value: object, what: str, wanted: str = "a list") -> list[Any]:
    """The items of any iterable but text."""
    if isinstance(value, (str, bytes, bytearray)) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) != 1:
        raise wrong(what, wanted, value)
    return list(value)


def is_mapping(value: object) -> bool:
    """A row of pandas counts as a mapping, and a whole frame does not."""
    return callable(getattr(value, "items", None)) and getattr(value, "ndim", 1) == 1 and not isinstance(value, type)


def pairs(value: Any, what: str, wanted: str) -> list[tuple[Any, Any]]:
    """The keys and values of a mapping. None and an empty list are empty ones."""
    if value is None or (isinstance(value, (list, tuple)) and not value):
        return []
    if not is_mapping(value):
        raise wrong(what, wanted, value)
    return list(value.items())


def is_missing(value: object) -> bool:
    """Whether a value is None, NaN, or one of pandas's marks for a missing value."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(value, numbers.Real) and bool(value != value)


def as_name(value: object, what: str) -> str:
    """Text as it is, and a number, a truth or a member of an enumeration as the text that it prints as."""
    if isinstance(value, str):
        return value if type(value).__module__.startswith("bpnc.") else str.__str__(value)
    printed = type(value).__str__ is not object.__str__ and not isinstance(value, Iterable)
    if not (printed or is_truth(value) or isinstance(value, numbers.Number)):
        raise wrong(what, "a name", value)
    return sketch(value) if isinstance(value, int) and abs(value) > 10**60 else str(value)


def sheet(value: object) -> str | None:
    return None if value is None else as_name(value, "the sheet")
