"""Running small plans a level at a time, where NumPy's cost for a call is more than that of the arithmetic.

All tables lie in one flat buffer, by their distance from the root. Every product of every step of a level is
listed once, with the places of its two factors and of the sum that it goes into. A level is then one gather, one
multiplication and one `bincount`, and so is the way back.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bpnc.network import Floats, Ints
from bpnc.semantics.plan import Plan

_BITS = 21  # three places are packed into one integer while the products are listed
MOST_PRODUCTS = 2 ** (_BITS - 2)


class _Level(NamedTuple):
    """The steps that make the cells `made` from the cells `used`. The places count from the start of each."""

    made: slice
    used: slice
    factors: Ints
    sums: Ints


def products_in(plans: Iterable[Plan]) -> int:
    return sum(
        plan.cells(plan.scopes[left] if right < 0 else plan.scopes[left] | plan.scopes[right])
        for plan in plans
        for left, right, _ in plan.steps
    )


def _listed(starts: list[int], loops: list[list[tuple[int, int]]]) -> Ints:
    """For each start in turn, all that its nested loops reach. A loop is a number of turns and a stride."""
    depth = max(map(len, loops), default=0)
    table = np.array([[(1, 0)] * (depth - len(own)) + own for own in loops], dtype=np.int64)
    places, owners = np.array(starts, dtype=np.int64), np.arange(len(starts))
    for turns, strides in table.transpose(1, 2, 0) if depth else ():
        counts, stride = turns[owners], strides[owners]
        places = np.repeat(places - stride * (counts.cumsum() - counts), counts)
        owners = np.repeat(owners, counts)
        places += np.arange(len(places)) * strides[owners]
    return places


class Levels:
    """Plans that sum everything out, with the tables of their boxes."""

    def __init__(self, plans: Sequence[Plan], tables: Mapping[str, Floats]) -> None:
        self.boxes: dict[str, slice] = {}
        """Where each table lies."""
        self._roots = len(plans)
        starts: list[int] = []
        loops: list[list[tuple[int, int]]] = []
        spans = []
        start, products = 0, 0
        level = [(plan, len(plan.scopes) - 1) for plan in plans]
        steps, strides, made, size = self._lay_out(level, start)
        while steps:
            level = [
                (plan, side) for plan, slot in steps for side in plan.steps[slot - len(plan.tables)][:2] if side >= 0
            ]
            below, above, before = strides, start + size, products
            later, strides, next_made, size = self._lay_out(level, above)
            for plan, slot in steps:
                left, right, _ = plan.steps[slot - len(plan.tables)]
                (i, one), (k, out) = strides[plan, left], below[plan, slot]
                j, other = strides[plan, right] if right >= 0 else (size - 1, {})
                starts.append(i | j << _BITS | k << 2 * _BITS)
                labels = [*out, *(label for label in {**one, **other} if label not in out)]
                loops.append(
                    [
                        (plan.sizes[a], one.get(a, 0) | other.get(a, 0) << _BITS | out.get(a, 0) << 2 * _BITS)
                        for a in labels
                    ]
                )
                products += plan.cells(labels)
            spans.append((slice(start, start + made), slice(above, above + size), slice(before, products)))
            steps, made, start = later, next_made, above
        packed, mask = _listed(starts, loops), 2**_BITS - 1
        self._levels = [
            _Level(out, used, np.concatenate([(own := packed[part]) & mask, own >> _BITS & mask]), own >> 2 * _BITS)
            for out, used, part in spans
        ]
        self.values = np.ones(start + size)
        """The buffer before anything is run. A copy of it, with any other numbers in the tables, can be run."""
        for box, place in self.boxes.items():
            self.values[place] = tables[box].ravel()

    def _lay_out(
        self, level: list[tuple[Plan, int]], start: int
    ) -> tuple[list[tuple[Plan, int]], dict[tuple[Plan, int], tuple[int, dict[int, int]]], int, int]:
        """Place the slots of a level: those that steps make, then the tables, and last a cell that holds 1.

        Returns the former, the place and the strides of each slot, and the cells of the former and of all.
        """
        steps = [(plan, slot) for plan, slot in level if slot >= len(plan.tables)]
        placed, size, made = {}, 0, 0
        for plan, slot in steps + [(plan, slot) for plan, slot in level if slot < len(plan.tables)]:
            is_table = slot < len(plan.tables)
            strides, cells = {}, 1
            for label in reversed(plan.axes[slot]) if is_table else plan.scopes[slot]:
                strides[label] = cells
                cells *= plan.sizes[label]
            placed[plan, slot] = size, strides
            if is_table:
                self.boxes[plan.tables[slot]] = slice(start + size, start + size + cells)
            size += cells
            made = made if is_table else size
        return steps, placed, made, size + 1

    def forward(self, values: Floats) -> tuple[Floats, list[Floats]]:
        """Fill in the buffer. Returns the result of each plan, and the factors that each level has gathered."""
        gathered = []
        for made, used, factors, sums in reversed(self._levels):
            both = values[used].take(factors).reshape(2, -1)
            values[made] = np.bincount(sums, both[0] * both[1])
            gathered.append(both)
        return values[: self._roots], gathered

    def adjoints(self, gathered: list[Floats]) -> Floats:
        """The derivative of its plan's result by each cell of the buffer."""
        adjoints = np.ones(len(self.values))
        for (made, used, factors, sums), both in zip(self._levels, reversed(gathered)):
            terms = both[::-1] * adjoints[made].take(sums)
            adjoints[used] = np.bincount(factors, terms.ravel(), used.stop - used.start)
        return adjoints
