"""The variables that a table gives, and its rows as their states."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bpnc.base import limits
from bpnc.base.names import listing, match, quoted, suggestion
from bpnc.cases.column import Column
from bpnc.cases.table import Table
from bpnc.cases.titles import WEIGHT_TITLE
from bpnc.errors import Error, UsageError, warn
from bpnc.learning.kinds import FEW_NUMBERS, LeftOut, Wish, kind_of
from bpnc.learning.labelled import Labelled
from bpnc.learning.measured import Measured
from bpnc.network import Ints

_MOST_CELLS = 2**30  # once each row is repeated as its weight says


class Wishes(NamedTuple):
    """What the user says of the columns, by their titles."""

    target: str | None = None
    ignore: Sequence[str] = ()
    states: Sequence[str] = ()
    numbers: Sequence[str] = ()
    weight: str | None = None
    bins: int | None = None

    def for_column(self, title: str) -> Wish:
        if title in self.states:
            return "states"
        return "numbers" if title in self.numbers else None


class Discrete(NamedTuple):
    """For each variable its `states`, and a row of `codes` with the position of each case's state, or -1."""

    states: dict[str, tuple[str, ...]]
    codes: Ints

    def in_order(self, names: Sequence[str]) -> Discrete:
        place = {name: position for position, name in enumerate(self.states)}
        return Discrete({name: self.states[name] for name in names}, self.codes[[place[name] for name in names]])

    def of_rows(self, rows: Ints) -> Discrete:
        return Discrete(self.states, self.codes[:, rows])


class Variables(NamedTuple):
    """The columns that are used, in the table's order, and why each of the others is `left_out`."""

    columns: Mapping[str, Labelled | Measured]
    left_out: Mapping[str, LeftOut]
    target: str | None
    bins: int | None
    rows: int

    def _states(self, name: str, rows: Ints, labels: Ints | None) -> Labelled:
        column = self.columns[name]
        return column if isinstance(column, Labelled) else column.binned(rows, labels, self.bins)

    def labels(self) -> Labelled | None:
        """The target. Its bins come from all rows, so that every fold has the same to predict."""
        return None if self.target is None else self._states(self.target, np.arange(self.rows), None)

    def discrete(self, rows: Ints) -> Discrete:
        """All the rows, in bins that are chosen from some of them."""
        labels = self.labels()
        made = {}
        for name in self.columns:
            if labels is None:
                made[name] = self._states(name, rows, None)
            else:
                made[name] = labels if name == self.target else self._states(name, rows, labels.codes)
        codes = np.stack([column.codes for column in made.values()])
        return Discrete({name: column.states for name, column in made.items()}, codes)


def column_named(text: str, titles: Sequence[str], name: str) -> str:
    if (title := match(text, titles, any_case=True)) is None:
        hint = suggestion(text, titles) or f"its columns are {listing(titles, 20)}"
        raise UsageError(f"{name} has no column {quoted(text)}: {hint}")
    return title


def _spelt_as_in(table: Table, wishes: Wishes) -> Wishes:
    titles = [column.title for column in table.columns]

    def named(text: str) -> str:
        return column_named(text, titles, table.name)

    weight = None if wishes.weight is None else named(wishes.weight)
    if weight is None and table.is_from_netica:
        weight = next((title for title in titles if title.casefold() == WEIGHT_TITLE), None)
    target = None if wishes.target is None else named(wishes.target)
    ignore, states, numbers = ([*map(named, texts)] for texts in (wishes.ignore, wishes.states, wishes.numbers))
    for title in (target, *states, *numbers):
        if title is not None and (title in ignore or title == weight):
            role = "the target" if title == target else "named with --states or --numbers"
            raise UsageError(f"{quoted(title)} is {role}, so it cannot also be ignored or hold the weights")
    if both := [title for title in states if title in numbers]:
        raise UsageError(f"{quoted(both[0])} is named with both --states and --numbers")
    return Wishes(target, ignore, states, numbers, weight, wishes.bins)


def _repeated_rows(column: Column, table: Table) -> Ints:
    """Each row, as often as its weight says."""
    is_count = np.isfinite(column.numbers) & (column.numbers >= 0) & (column.numbers == np.floor(column.numbers))
    is_bad = ~np.append(is_count, [False] * (len(column.words) + 1))[column.positions]
    if is_bad.any():
        position = int(column.positions[is_bad.argmax()])
        cell = "nothing" if position < 0 else quoted(column.text(position))
        raise Error(
            f"{table.place_of(column, position)}: to learn arcs, the weight in {quoted(column.title)} must be a whole "
            f"number of cases, and this row has {cell}"
        )
    weights = column.numbers[column.positions]
    cases = sum(map(int, weights.tolist()))
    limits.require(cases * len(table.columns), _MOST_CELLS, "the number of cases times that of the columns")
    if not cases:
        raise Error(f"{table.name} has no rows to work with, as every weight is 0")
    return np.repeat(np.arange(len(weights)), weights.astype(np.intp))


def _warn_of_left_out(name: str, left_out: Mapping[str, LeftOut]) -> None:
    if left_out:
        reasons = "; ".join(f"{quoted(title)}, as {why.reason}" for title, why in left_out.items())
        could_be_kept = any(why.could_be_kept for why in left_out.values())
        remedy = ". To keep a column, name it with --states or --numbers" if could_be_kept else ""
        warn(f"{name}: left out {reasons}{remedy}")


def variables_of(table: Table, wishes: Wishes) -> Variables:
    wishes = _spelt_as_in(table, wishes)
    if wishes.weight is not None:
        weights = next(column for column in table.columns if column.title == wishes.weight)
        table = table.part(_repeated_rows(weights, table))
    unused = {*wishes.ignore, wishes.weight}
    titles = Counter(column.title for column in table.columns if column.title and column.title not in unused)
    if twice := [title for title, count in titles.items() if count > 1]:
        raise Error(
            f"{table.name} has several columns with the title {quoted(twice[0])}: rename them, or --ignore them"
        )

    columns: dict[str, Labelled | Measured] = {}
    left_out: dict[str, LeftOut] = {}
    for position, column in enumerate(table.columns, 1):
        title = column.title
        if title in titles:
            # The target's few whole numbers are classes, however many bins the others get.
            most_numbers = FEW_NUMBERS if title == wishes.target else min(FEW_NUMBERS, wishes.bins or FEW_NUMBERS)
            kind = kind_of(column, table, wishes.for_column(title), most_numbers)
            if isinstance(kind, LeftOut):
                left_out[title] = kind
            elif "\0" in title:  # which would make the model's file no text
                raise Error(f"{table.name}: the title {quoted(title)} holds a NUL character: remove it")
            else:
                columns[title] = kind
        elif not title and column.size:
            left_out[f"column {position}"] = LeftOut("it has no title", could_be_kept=False)
    if wishes.target is not None and wishes.target not in columns:
        why = left_out.get(wishes.target, LeftOut("it has no title", could_be_kept=False))
        remedy = "\n  help: name it with --states or --numbers too, to keep it" if why.could_be_kept else ""
        raise Error(f"{table.name}: {quoted(wishes.target)} cannot be the target, as {why.reason}{remedy}")
    _warn_of_left_out(table.name, left_out)
    if not columns:
        raise Error(f"{table.name} has no column to learn from")
    return Variables(columns, left_out, wishes.target, wishes.bins, len(table.lines))
