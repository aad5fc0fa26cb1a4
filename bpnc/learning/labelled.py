"""A column whose values are its states."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bpnc.base import limits
from bpnc.base.names import listing, quoted
from bpnc.base.scale import Scale
from bpnc.cases.column import Column
from bpnc.cases.table import Table
from bpnc.errors import Error, warn
from bpnc.network import Ints

_RANKS = (
    "none,very low,low,medium,moderate,high,very high",
    "none,mild,moderate,severe",
    "small,medium,large",
    "never,rarely,sometimes,often,always",
    "poor,fair,good,very good,excellent",
    "strongly disagree,disagree,neutral,agree,strongly agree",
    "jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec",
    "mon,tue,wed,thu,fri,sat,sun",
    "monday,tuesday,wednesday,thursday,friday,saturday,sunday",
)


class Labelled(NamedTuple):
    """`codes` has the position of each row's state, or -1."""

    states: tuple[str, ...]
    codes: Ints


def _in_order(states: Iterable[str], declared: Sequence[str]) -> list[str]:
    """As a person would list them: by their numbers or their rank if they have those, and else by the alphabet."""

    def with_numbers(state: str) -> tuple[list[str], str]:
        return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", state.casefold())], state

    states = sorted(states, key=with_numbers)
    if set(declared).issuperset(states):
        return [state for state in dict.fromkeys(declared) if state in states]
    if scale := Scale.of_names(states):
        return [state for _, state in sorted(zip(scale.bins, states))]
    for ranks in (ranks.split(",") for ranks in _RANKS):
        if all(state.casefold() in ranks for state in states):
            return sorted(states, key=lambda state: ranks.index(state.casefold()))
    return states


def _differ_only_by_habit(spellings: list[str]) -> bool:
    """Yes, yes and YES mean the same. AA, Aa and aa may well not, nor mW and MW."""
    word = spellings[0]
    is_long_enough = sum(map(str.isalpha, word)) > 2 or word.casefold() in ("no", "ok", "y", "n", "m", "f")
    return is_long_enough and set(spellings) <= {word.lower(), word.upper(), word.title(), word.capitalize()}


def _usual_spellings(texts: list[str], counts: Ints) -> dict[str, str]:
    """For each text that is a more common one in another case, that other."""
    groups: dict[str, list[str]] = defaultdict(list)
    for position in np.argsort(-counts, kind="stable").tolist():
        groups[texts[position].casefold()].append(texts[position])
    return {rare: usual for usual, *others in filter(_differ_only_by_habit, groups.values()) for rare in others}


def _warn_of_look_alikes(states: list[str], column: Column, table: Table) -> None:
    groups: dict[str, list[str]] = defaultdict(list)
    for state in states:
        bare = re.sub(r"\x1b\[[0-9;]*m", "", unicodedata.normalize("NFKC", state))
        groups[" ".join(bare.casefold().rstrip(".").split())].append(quoted(state))
    if alike := [" and ".join(group) for group in groups.values() if len(group) > 1]:
        warn(f"{table.name}: in {quoted(column.title)}, these look alike but are separate states: {listing(alike)}")


def _warn_of_same_numbers(column: Column, table: Table) -> None:
    """Among counts, 1 and 1.0 mean the same. Among versions or codes, 3.1 and 3.10 do not."""
    are_counts = not column.words and all(number.is_integer() for number in column.numbers.tolist())
    if column.same_numbers and not are_counts:
        same = listing(" and ".join(map(quoted, texts)) for texts in column.same_numbers)
        warn(
            f"{table.name}: in {quoted(column.title)}, these are the same number, and so one state: {same}. "
            "To keep them apart, put a letter before each value"
        )


def labelled(column: Column, table: Table) -> Labelled:
    limits.require(column.size, limits.STATES, f"the number of states of {quoted(column.title)}")
    texts = [column.text(position) for position in range(column.size)]
    for position, text in enumerate(texts):
        if "\0" in text:  # which would make the model's file no text
            raise Error(
                f"{table.place_of(column, position)}: the column {quoted(column.title)} has {quoted(text)}, but "
                "a state cannot hold a NUL character\n  help: remove it, or leave the column out with --ignore"
            )
    usual = _usual_spellings(texts, column.counts()) if column.categories is None else {}
    states = _in_order((text for text in texts if text not in usual), column.categories or ())
    if usual:
        merged = listing(f"{quoted(rare)} as {quoted(state)}" for rare, state in usual.items())
        warn(f"{table.name}: in {quoted(column.title)}, another case makes no other state, so it reads {merged}")
    _warn_of_look_alikes(states, column, table)
    _warn_of_same_numbers(column, table)
    place = {state: position for position, state in enumerate(states)}
    return Labelled(tuple(states), column.renumbered(np.array([place[usual.get(text, text)] for text in texts])))
