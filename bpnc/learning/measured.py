"""A column of numbers, which gets bins."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from bpnc.base.names import counted, listing, quoted
from bpnc.base.scale import bin_names, number
from bpnc.cases.column import Column
from bpnc.cases.table import Table
from bpnc.errors import warn
from bpnc.learning.bins import even_edges, telling_edges, usual_count
from bpnc.learning.labelled import Labelled
from bpnc.network import Floats, Ints

_BEYOND_A_LIMIT = re.compile(r"([<>])=?(.*)")


class Measured(NamedTuple):
    """`positions` has that of each row's number among the rising `numbers`, or -1.

    A cell such as `<5` is an infinite number. For that to be in its right bin, all numbers below the `floor` share one,
    and so do all from the `ceiling` on.
    """

    numbers: Floats
    positions: Ints
    floor: float | None = None
    ceiling: float | None = None

    def _free_edges(self, rows: Ints, labels: Ints | None, bins: int | None, fixed: int) -> list[float]:
        """From some rows that all have a number. There are `fixed` edges already."""
        wanted = None if bins is None else bins - fixed
        if labels is not None and (wanted is None or wanted > 1):
            known = rows[labels[rows] >= 0]
            used, positions = np.unique(self.positions[known], return_inverse=True)
            if len(used) >= (wanted or 2) and (
                edges := telling_edges(self.numbers[used], positions, labels[known], wanted)
            ):
                return edges
        used, counts = np.unique(self.positions[rows], return_counts=True)
        if len(used) < 2:
            # Without fixed edges that happens only in a fold, where the column has no arcs but still needs states.
            return [] if fixed else even_edges(self.numbers, np.ones(len(self.numbers), np.intp), 2)
        if wanted is None:
            wanted = usual_count(len(rows)) - fixed
        return even_edges(self.numbers[used], counts, max(1, wanted))

    def binned(self, rows: Ints, labels: Ints | None, bins: int | None) -> Labelled:
        """All rows, in so many bins that are chosen from some `rows`, and that tell any `labels` apart."""
        first = 0 if self.floor is None else np.searchsorted(self.numbers, self.floor)
        end = len(self.numbers) if self.ceiling is None else np.searchsorted(self.numbers, self.ceiling)
        between = rows[(self.positions[rows] >= first) & (self.positions[rows] < end)]
        fixed = {limit for limit in (self.floor, self.ceiling) if limit is not None}
        edges = sorted({*fixed, *self._free_edges(between, labels, bins, len(fixed))})
        states = np.append(np.searchsorted(edges, self.numbers, side="right"), -1)
        codes = states.astype(np.min_scalar_type(-2 - len(edges)))[self.positions]
        return Labelled(bin_names([-math.inf, *edges, math.inf]), codes)


def _limits(words: list[str], sign: str) -> dict[str, float]:
    """The words such as `<5` that have this sign, each with its number."""
    matches = filter(None, map(_BEYOND_A_LIMIT.fullmatch, words))
    return {match[0]: limit for match in matches if match[1] == sign and math.isfinite(limit := number(match[2]))}


def _warn_of_marks(column: Column, table: Table, is_mark: Ints) -> None:
    rows = np.flatnonzero(np.append(is_mark, False)[column.positions])
    if len(rows):
        marks = [quoted(column.text(position)) for position in np.flatnonzero(is_mark).tolist()]
        warn(
            f"{table.where(int(table.lines[rows[0]]))}: the column {quoted(column.title)} holds numbers, so other text "
            f"counts as missing, in {counted(len(rows), 'cell')}: {listing(marks, 4)}"
        )


def _warn_of_crowding(column: Column, table: Table, limits: dict[str, float], is_beyond: Any) -> None:
    """One diluted sample, such as `<45` among exact values from 0 to 50, would cost the column its bins.

    `is_beyond` says which of the column's numbers must share a bin with the cells that have these `limits`.
    """
    counts, first_word = column.counts(), len(column.numbers)
    exact = int(counts[:first_word][is_beyond].sum())
    positions = [position for position, word in enumerate(column.words, first_word) if word in limits]
    if np.count_nonzero(is_beyond) > 1 and exact > counts[positions].sum():
        warn(
            f"{table.place_of(column, positions[0])}: a bin of {quoted(column.title)} must hold all of "
            f"{listing(map(quoted, limits), 4)}, so {counted(exact, 'exact number')} share that bin. To tell those "
            "apart, leave such cells empty"
        )


def measured(column: Column, table: Table) -> Measured:
    words = list(column.words)
    below, above = _limits(words, "<"), _limits(words, ">")
    floor, ceiling = max(below.values(), default=None), min(above.values(), default=None)
    if floor is not None and ceiling is not None and floor > ceiling:  # no bins could hold both
        below, above, floor, ceiling = {}, {}, None, None
    if floor is not None:
        _warn_of_crowding(column, table, below, column.numbers < floor)
    if ceiling is not None:
        _warn_of_crowding(column, table, above, column.numbers >= ceiling)
    beyond = {**dict.fromkeys(below, -math.inf), **dict.fromkeys(above, math.inf)}
    values = np.concatenate([column.numbers, [beyond.get(word, number(word)) for word in words]])
    is_mark = np.isnan(values)
    _warn_of_marks(column, table, is_mark)
    numbers = np.unique(values[~is_mark])
    return Measured(numbers, column.renumbered(np.where(is_mark, -1, np.searchsorted(numbers, values))), floor, ceiling)
