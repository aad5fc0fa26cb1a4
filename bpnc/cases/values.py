"""Python values as the codes of a column. A value means what its text would in a CSV file."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import MAXYEAR, MINYEAR, datetime, time, timedelta
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from bpnc.base import arguments
from bpnc.base.comparison import Incomparable, is_comparison, states_that_meet
from bpnc.base.names import nfc, quoted
from bpnc.cases.codes import UNKNOWN, UNOBSERVED, Codes
from bpnc.network import Ints

K = TypeVar("K")

_TIMES = (datetime, time, timedelta, np.datetime64)
_PRINT_ALIKE = (str, int, float, np.number, np.bool_)
"""Types whose equal values name the same state."""


class Repeated(list[object]):
    """The values of a row that names one column several times."""


def _is_missing(value: object) -> bool:
    if isinstance(value, (np.datetime64, np.timedelta64)):
        return bool(np.isnat(value))
    return arguments.is_missing(value)


def _is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes)) and not arguments.is_mapping(value)


def _other_spellings(value: object) -> list[str]:
    """How pandas and polars write a date, a time or a duration in a CSV file, where that is not how it prints."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, timedelta):
        return [f"{value.days} days"] if value.seconds == value.microseconds == 0 else []
    if isinstance(value, time):
        return [f"{value:%H:%M:%S.%f}000"]
    if not isinstance(value, datetime) or not MINYEAR <= value.year <= MAXYEAR:  # pandas has years beyond these
        return []
    # The seconds get as many digits as the column needs, or as its type has.
    fraction = f"{value.microsecond:06}{getattr(value, 'nanosecond', 0):03}"
    endings = [f".{fraction[:digits]}".rstrip(".") for digits in (0, 3, 6, 9) if not fraction[digits:].strip("0")]
    offset = f"{value:%z}"
    offset_with_colon = f"{offset[:3]}:{offset[3:]}" if offset else ""
    spellings = [f"{value:%Y-%m-%dT%H:%M:%S}{ending}{offset}" for ending in endings]
    spellings += [f"{value:%Y-%m-%d %H:%M:%S}{ending}{offset_with_colon}" for ending in endings]
    if not offset and value.time() == time() and "" in endings:
        spellings.append(f"{value:%Y-%m-%d}")
    return spellings


def _code_of_one(value: object, codes: Codes) -> int:
    text = arguments.as_name(value, "a state")
    # A state's own name stands for it, even if it starts like one that a CSV file guards with an apostrophe.
    exact = codes.states.exact
    if (name := nfc(text)) in exact:
        return exact[name]
    if isinstance(value, _TIMES):
        for spelling in _other_spellings(value):
            if spelling in exact:
                return exact[spelling]
    return codes[text]


def _states_of_member(member: object, codes: Codes) -> list[int] | None:
    """The state that a member of a list names, or all that meet a comparison. None if it is neither."""
    if isinstance(member, str) and is_comparison(member, codes.states):
        try:
            return states_that_meet(member, codes.states)
        except Incomparable:
            return None
    code = _code_of_one(member, codes)
    return [code] if code in range(len(codes.states.names)) else None


def code_of(value: object, codes: Codes) -> int:
    """The code of one value. A list of states means "one of these"."""
    if isinstance(value, float):  # a column of measurements has a new value in each row, so be quick
        return UNOBSERVED if math.isnan(value) else codes[str(value)]
    if _is_missing(value):
        return UNOBSERVED
    if isinstance(value, Repeated):
        stated = {code_of(item, codes) for item in value} - {UNOBSERVED}
        if len(stated) > 1:
            return UNKNOWN
        return stated.pop() if stated else UNOBSERVED
    try:
        if not _is_several(value):
            return _code_of_one(value, codes)
        members = [_states_of_member(item, codes) for item in arguments.items(value, "a state")]
    except arguments.WrongType:
        return UNKNOWN
    listed: set[int] = set()
    for states in members:
        if states is None:
            return UNKNOWN
        listed.update(states)
    return codes.code_of([float(state in listed) for state in range(len(codes.states.names))])


def fault_of(value: object, variable: str, codes: Codes) -> str:
    """Why a value has the code `UNKNOWN`."""
    if isinstance(value, Repeated):
        return f"{quoted(variable)} is given several values, which do not name one state"
    subject = f"the state of {quoted(variable)}"
    try:
        if not _is_several(value):
            return codes.fault(variable, arguments.as_name(value, subject))
        for item in arguments.items(value, subject, "a name, or a list of them"):
            text = arguments.as_name(item, subject)
            if _states_of_member(item, codes) is None:
                return codes.fault(variable, text)
    except arguments.WrongType as error:
        return str(error)
    return f"{subject} lists something that is no state"  # an iterator, which cannot be read again


class Distinct(NamedTuple):
    """Some rows of a column: values that are each read once, and for each row the position of its value."""

    values: Sequence[object]
    positions: Ints

    def each(self) -> list[object]:
        """The value of each row."""
        return [self.values[position] for position in self.positions.tolist()]


def numbered(keys: Sequence[K]) -> tuple[list[K], Ints]:
    """The distinct keys, and the position of each key among them."""
    numbers: dict[K, int] = defaultdict(count().__next__)
    positions = np.fromiter(map(numbers.__getitem__, keys), np.intp, len(keys))
    return list(numbers), positions


def _form(value: object) -> object:
    return type(value) if isinstance(value, _PRINT_ALIKE) else (type(value), str(value))


def distinct(values: Sequence[object]) -> Distinct:
    """Merge the values that are sure to mean the same."""
    unmerged = Distinct(values, np.arange(len(values)))
    try:
        merged = Distinct(*numbered(values))
    except (TypeError, ValueError):  # a list among the values
        return unmerged
    if all(isinstance(value, str) or _is_missing(value) for value in merged.values):
        return merged
    # 1, 1.0 and True are one key of a dict, though they may name three states. So are (1,) and (True,).
    kinds = set(map(type, values)) - {str, type(None)}
    if tuple in kinds or frozenset in kinds:
        return unmerged
    if not all(issubclass(kind, _PRINT_ALIKE) for kind in kinds):
        # Equal values of one type may print differently: Decimal("1") and Decimal("1.0"), or a time in two zones.
        forms: Iterable[object] = map(_form, values)
    elif len(kinds) == 1:
        return merged
    else:
        forms = map(type, values)
    typed, positions = numbered(list(zip(forms, values)))
    return Distinct([value for _, value in typed], positions)
