"""Users' names: one normal form, look-up, and suggestions for a misspelt one."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Iterable
from itertools import islice

from bpnc.errors import UsageError, printable

_COMPARED = 20_000


def nfc(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def quoted(name: str) -> str:
    return f"'{printable(name if len(name) <= 80 else name[:77] + '...')}'"


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first few of `names`, for a message."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(printable(name) for name in every[:most]) + more


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that offers the known name nearest to `name`, or "" when none is near."""
    from difflib import get_close_matches

    folded = {other.casefold()[:200]: other for other in islice(known, _COMPARED)}
    near = get_close_matches(name.casefold()[:200], folded, n=1, cutoff=0.6)
    return f"did you mean {quoted(folded[near[0]])}?" if near else ""


def match(name: str, known: Collection[str], *, any_case: bool = False) -> str | None:
    """The known name that `name` stands for. With `any_case`, a unique match in another case will do."""
    name = nfc(name)
    if name in known:
        return name
    if any_case:
        folded = name.strip().casefold()
        alike = [other for other in known if other.casefold() == folded]
        if len(alike) == 1:
            return alike[0]
        if name.strip() in alike:
            return name.strip()
    return None


def find_variable(name: str, known: Collection[str], *, any_case: bool = False) -> str:
    found = match(str(name), known, any_case=any_case)
    if found is None:
        hint = suggestion(str(name), known) or f"the variables are {listing(known)}"
        raise UsageError(f"unknown variable {quoted(str(name))}: {hint}")
    return found


def find_state(variable: str, name: str, known: Collection[str], *, any_case: bool = False) -> str:
    found = match(str(name), known, any_case=any_case)
    if found is None:
        hint = f"{suggestion(str(name), known)} Its states are {listing(known)}".strip()
        raise UsageError(f"{quoted(variable)} has no state {quoted(str(name))}: {hint}")
    return found
