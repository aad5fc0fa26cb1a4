"""The numbers of an Open-PSA file: parameters, the mission time, and the expressions over them. They are exact."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from bpnc.base.dag import sort_or_cycle
from bpnc.base.names import listing, quoted, suggestion
from bpnc.drafts import values
from bpnc.drafts.draft import round_trip
from bpnc.drafts.values import Number, Undefined, Value
from bpnc.errors import UsageError
from bpnc.formats.openpsanames import PARAMETER, Defined, Definitions, Refused
from bpnc.formats.xmltree import Element

MISSION_TIME = "mission_time"
_HOURS_IN_A_YEAR = 8760
_UNITS_THAT_GO_WITH_HOURS = ("hours", "hours-1", "bool", "int", "float", "demands")


def _rounded_if_need_be(value: Value) -> Value:
    """A number with too many digits, such as exp(-5000), is no fault here, as nothing compares it with another."""
    return value.nearest if isinstance(value, Undefined) and value.nearest is not None else value


def _of(operation: str) -> Callable[..., Value]:
    def apply(first: Value, *others: Value) -> Value:
        if not others:
            return _rounded_if_need_be(values.evaluate(operation, [first]))
        for other in others:
            first = _rounded_if_need_be(values.evaluate(operation, [first, other]))
        return first

    return apply


add, multiply, _negative, _inverse, _exp = map(_of, ("+", "*", "negative", "inverse", "exp"))


def subtract(first: Value, *others: Value) -> Value:
    return add(first, *map(_negative, others))


def _divide(first: Value, *others: Value) -> Value:
    return multiply(first, *map(_inverse, others))


def _mean(*operands: Value) -> Value:
    return _divide(add(*operands), len(operands))


def _mean_of_a_lognormal(first: Value, second: Value, level: Value | None = None) -> Value:
    """Three numbers are the mean, an error factor and its level. Two are the logarithm's mean and deviation."""
    return _exp(add(first, _divide(multiply(second, second), 2))) if level is None else first


_FUNCTIONS: dict[str, tuple[tuple[int, ...], Callable[..., Value]]] = {
    "add": ((), add),
    "sub": ((), subtract),
    "mul": ((), multiply),
    "div": ((), _divide),
    "mean": ((), _mean),
    "neg": ((1,), _negative),
    "pow": ((2,), _of("^")),
    **{name: ((), _of(name)) for name in ("min", "max")},
    **{name: ((1,), _of(name)) for name in ("abs", "exp", "log", "log10", "sqrt", "floor", "ceil")},
    "exponential": ((2,), lambda rate, time: subtract(1, _exp(_negative(multiply(rate, time))))),
    "uniform-deviate": ((2,), _mean),
    "normal-deviate": ((2,), lambda mean, _: mean),
    "lognormal-deviate": ((2, 3), _mean_of_a_lognormal),
    "gamma-deviate": ((2,), multiply),
    "beta-deviate": ((2,), lambda alpha, beta: _divide(alpha, add(alpha, beta))),
}
"""How many operands each may have, where none listed means any number, and its value."""


def _suit_a_lognormal(first: Number, second: Number, level: Number | None = None) -> bool:
    return second >= 0 if level is None else first > 0 and second >= 1 and 0 < level < 1


_CONDITIONS: dict[str, tuple[Callable[..., bool], str]] = {
    "exponential": (lambda rate, time: rate >= 0 and time >= 0, "its rate and its time cannot be negative"),
    "uniform-deviate": (lambda low, high: low <= high, "its lower end comes first"),
    "normal-deviate": (lambda _, deviation: deviation >= 0, "its deviation cannot be negative"),
    "lognormal-deviate": (
        _suit_a_lognormal,
        "it takes a mean above 0, an error factor from 1 and a level between 0 and 1, or else mu and a sigma from 0",
    ),
    "gamma-deviate": (lambda shape, scale: shape > 0 and scale > 0, "its shape and its scale must be above 0"),
    "beta-deviate": (lambda alpha, beta: alpha > 0 and beta > 0, "both its numbers must be above 0"),
}


class Numbers:
    """Works out every parameter when it is made, and other expressions when it is asked."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._draft = definitions.draft
        self._parameters = {defined.name.text: defined for defined in definitions.of_kind(PARAMETER)}
        self._settings = self._read_settings()
        self._known: dict[str, Number] = {}
        self.first_deviate: Element | None = None
        for name in self._in_order():
            with suppress(Refused):
                self._known[name] = self._parameter(self._parameters[name])

    def _read_settings(self) -> dict[str, Number]:
        known, settings = [MISSION_TIME, *self._parameters], {}
        for name, text in self._draft.options.constants.items():
            if name not in known:
                hint = suggestion(name, known) or f"it has {listing(known)}"
                raise UsageError(f"the model has no constant {quoted(name)}: {hint}")
            number = values.as_number(values.exact(text))
            if isinstance(number, Undefined):
                raise UsageError(f"the constant {quoted(name)} cannot be set: {number.reason}")
            settings[name] = number
        if settings.get(MISSION_TIME, 0) < 0:
            raise UsageError(f"{MISSION_TIME} cannot be negative")
        return settings

    def _in_order(self) -> list[str]:
        """Each parameter after those that it uses. A chain of them may be far longer than Python can recurse."""
        used: dict[str, tuple[str, ...]] = {}
        for name, defined in self._parameters.items():
            with suppress(Refused):
                references = [element for element in defined.element.descendants() if element.tag == PARAMETER]
                used[name] = tuple({self._meant(reference, defined.scope).name.text: None for reference in references})
        order, cycle = sort_or_cycle(used)
        if cycle:
            message = f"the parameters are defined in a circle: {round_trip(cycle)}"
            self._definitions.fault(message, self._parameters[cycle[0]].element)
        return order

    def _meant(self, reference: Element, scope: str) -> Defined:
        return self._definitions.meant_by(reference, scope, [PARAMETER])

    def _parameter(self, defined: Defined) -> Number:
        name, unit = defined.name.text, defined.element.attributes.get("unit")
        if unit is not None and unit not in _UNITS_THAT_GO_WITH_HOURS:
            message = f"{quoted(name)} is in {quoted(unit)}, and is used as it stands: no unit is converted to hours"
            self._draft.doubt("unit", message, defined.name.span)
        if name == MISSION_TIME:
            message = f"this is not <system-mission-time>, though --set {MISSION_TIME} replaces both"
            self._draft.doubt("time", message, defined.name.span)
        if name in self._settings:
            return self._settings[name]
        return self.inside(defined.element, defined.scope)

    def _require_unit(self, reference: Element, unit: str | None) -> None:
        asked = reference.attributes.get("unit", unit)
        if asked != unit:
            message = f"this asks for a number in {quoted(str(asked))}, but that number is in {unit or 'no unit'}"
            raise self._definitions.fault(message, reference, "no unit is converted, so multiply or divide by hand")

    def inside(self, holder: Element, scope: str) -> Number:
        """The value of the one expression that an element holds."""
        [expression] = self._definitions.operands(holder, 1)
        return self._value(expression, scope)

    def _value(self, element: Element, scope: str) -> Number:
        value = values.as_number(self._unchecked(element, scope))
        if isinstance(value, Undefined):
            raise self._definitions.fault(f"{self._definitions.tag(element)} has no value: {value.reason}", element)
        return value

    def _unchecked(self, element: Element, scope: str) -> Value:
        definitions = self._definitions
        if element.tag in _FUNCTIONS:
            return self._function(element, scope)
        if element.tag not in ("float", "int", "bool", "system-mission-time", PARAMETER):
            raise definitions.refusal(element)
        definitions.operands(element, 0)
        if element.tag == "bool":
            return int(definitions.truth(element))
        if element.tag == "system-mission-time":
            self._require_unit(element, "hours")
            return self._settings.get(MISSION_TIME, _HOURS_IN_A_YEAR)
        if element.tag == PARAMETER:
            defined = self._meant(element, scope)
            self._require_unit(element, defined.element.attributes.get("unit"))
            if defined.name.text not in self._known:  # its own fault is reported
                raise Refused
            return self._known[defined.name.text]
        return _rounded_if_need_be(values.exact(definitions.attribute(element, "value")))

    def _function(self, element: Element, scope: str) -> Value:
        counts, function = _FUNCTIONS[element.tag]
        operands = [self._value(operand, scope) for operand in self._definitions.operands(element, *counts)]
        if element.tag in _CONDITIONS:
            holds, condition = _CONDITIONS[element.tag]
            if not holds(*operands):
                return Undefined(condition)
        if element.tag.endswith("-deviate") and self.first_deviate is None:
            self.first_deviate = element
        return function(*operands)
