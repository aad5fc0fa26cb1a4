"""The values in formulas and constants, and the operations on them. Arithmetic is exact.

An operation that makes no sense gives an `Undefined` value. That is an error only if it reaches the result.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from bpnc.base.names import quoted
from bpnc.base.scale import Bin, Scale
from bpnc.base.spelling import NUMBER

Number = int | Fraction
TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
_MOST_BITS = 4000


class Undefined(NamedTuple):
    reason: str


class State(NamedTuple):
    """A state, with the number or the bin that it stands for, if any."""

    name: str
    number: Number | None = None
    bin: Bin | None = None


Value = Number | State | Undefined


def _tamed(value: Number) -> Value:
    """A whole fraction as an integer, and a huge one rounded, so that no chain of products can fill the memory."""
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > _MOST_BITS:
        try:
            value = Fraction(float(value))
        except OverflowError:
            return Undefined("a number is too large")
    return value.numerator if value.denominator == 1 else value


def exact(text: str) -> Value:
    """The value of a decimal or of a fraction of two."""
    top, slash, bottom = (part.strip() for part in text.partition("/"))
    if slash and "/" not in bottom:
        return apply("*")(exact(top), apply("inverse")(exact(bottom)))
    if not NUMBER.fullmatch(text := text.strip()):
        return Undefined(f"{quoted(text)} is not a number")
    if len(text) > 400 or re.search(r"[eE][+-]?0*[0-9]{4}", text):
        return _tamed(Fraction(float(text))) if math.isfinite(float(text)) else Undefined("a number is too large")
    return _tamed(Fraction(text))


def states_of(names: tuple[str, ...], scale: Scale | None) -> list[State]:
    """The value of each state of a variable. `scale` is the one that is stated for it, if there is one."""
    if scale is None:
        numbers = [exact(name) if NUMBER.fullmatch(name) else None for name in names]
        if all(numbers[i] is not None for i in range(len(names))) or (scale := Scale.of_names(names)) is None:
            return [State(name, n if isinstance(n, (int, Fraction)) else None) for name, n in zip(names, numbers)]
    points = [exact(repr(own.low)) if own.low == own.high else None for own in scale.bins]
    return [
        State(name, point) if isinstance(point, (int, Fraction)) else State(name, None, own)
        for name, point, own in zip(names, points, scale.bins)
    ]


def as_number(value: Value) -> Number | Undefined:
    if not isinstance(value, State):
        return value
    return Undefined(f"the state {quoted(value.name)} is not a number") if value.number is None else value.number


def as_float(value: Number) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def as_truth(value: Value) -> bool | Undefined:
    if isinstance(value, State) and value.name.lower() in TRUTHS:
        return TRUTHS[value.name.lower()]
    number = value.number if isinstance(value, State) else value
    if isinstance(number, Undefined):
        return number
    return bool(number) if number in (0, 1) else Undefined(f"{spelt(value)} is neither true nor false")


def spelt(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (State, Undefined)):
        return quoted(value[0])
    return f"{as_float(value):.15g}"


def _arithmetic(function: Callable[..., Any]) -> Callable[..., Value]:
    def operation(*values: Value) -> Value:
        numbers = [*map(as_number, values)]
        for number in numbers:
            if isinstance(number, Undefined):
                return number
        try:
            return _tamed(function(*numbers))
        except ZeroDivisionError:
            return Undefined("a number is divided by zero")

    return operation


_add = _arithmetic(operator.add)


def _sum(left: Value, right: Value) -> Value:
    return left + right if isinstance(left, int) and isinstance(right, int) else _add(left, right)


def _order(function: Callable[[Any, Any], bool]) -> Callable[[Value, Value], Value]:
    """A comparison, which for a bin must come out the same for all that the bin holds."""

    def ends(value: Value) -> list[tuple[float | Number, int]] | Undefined:
        if isinstance(value, State) and (own := value.bin):
            low, high = (end if math.isinf(end) else Fraction(repr(end)) for end in own[:2])
            return [(low, int(not own.has_low)), (high, -(not own.has_high))]
        number = as_number(value)
        return number if isinstance(number, Undefined) else [(number, 0)]

    def operation(left: Value, right: Value) -> Value:
        one, other = ends(left), ends(right)
        if isinstance(one, Undefined) or isinstance(other, Undefined):
            return one if isinstance(one, Undefined) else Undefined(*other)
        found = {function(a, b) for a in one for b in other}
        split = f"the comparison of {spelt(left)} with {spelt(right)} depends on where in the bin the value lies"
        return found.pop() if len(found) == 1 else Undefined(split)

    return operation


def _equal(left: Value, right: Value) -> Value:
    if isinstance(left, Undefined) or isinstance(right, Undefined):
        return left if isinstance(left, Undefined) else right
    if not isinstance(left, State):
        left, right = right, left
    if not isinstance(left, State):
        return left == right
    if isinstance(right, State):
        return left.name == right.name if None in (left.number, right.number) else left.number == right.number
    if left.bin is not None:
        return Undefined(f"the bin {spelt(left)} is no single number: compare it with < or >=")
    if isinstance(right, bool) and left.number is None:
        truth = as_truth(left)
        return truth if isinstance(truth, Undefined) else truth == right
    return left.number == right


def _not(value: Value) -> Value:
    truth = as_truth(value)
    return truth if isinstance(truth, Undefined) else not truth


def _connective(decisive: bool) -> Callable[[Value, Value], Value]:
    """`or` is decided by one true side and `and` by one false side, even if the other is undefined."""

    def operation(left: Value, right: Value) -> Value:
        one, other = as_truth(left), as_truth(right)
        return decisive if one is decisive or other is decisive else one if isinstance(one, Undefined) else other

    return operation


def _choose(condition: Value, one: Value, other: Value) -> Value:
    truth = as_truth(condition)
    return truth if isinstance(truth, Undefined) else one if truth else other


ANY = -1
OPERATIONS: dict[str, tuple[int, Callable[..., Value]]] = {
    "or": (ANY, _connective(True)),
    "and": (ANY, _connective(False)),
    "count": (ANY, _sum),
    "+": (ANY, _sum),
    "*": (ANY, _arithmetic(operator.mul)),
    "min": (ANY, _arithmetic(min)),
    "max": (ANY, _arithmetic(max)),
    "not": (1, _not),
    "truth": (1, as_truth),
    "negative": (1, _arithmetic(operator.neg)),
    "inverse": (1, _arithmetic(lambda number: 1 / Fraction(number))),
    "abs": (1, _arithmetic(abs)),
    "==": (2, _equal),
    "!=": (2, lambda left, right: _not(_equal(left, right))),
    "<": (2, _order(operator.lt)),
    "<=": (2, _order(operator.le)),
    ">": (2, _order(operator.gt)),
    ">=": (2, _order(operator.ge)),
    "if": (3, _choose),
}
"""The number of operands and the meaning of each operation. One that takes `ANY` number is done two at a time."""


def apply(operation: str) -> Callable[..., Value]:
    return OPERATIONS[operation][1]


def evaluate(operation: str, operands: list[Value]) -> Value:
    if OPERATIONS[operation][0] != ANY:
        return apply(operation)(*operands)
    result, *rest = [*map(as_truth, operands)] if operation in ("count", "and", "or") else operands
    for operand in rest:
        result = apply(operation)(result, operand)
    return result
