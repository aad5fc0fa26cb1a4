"""Counts of the rows, for many sets of variables at once.

The likelihood of any family follows from one number for each set of variables, its *concentration*: the sum of n ln n
over the counts n of its combinations of states. The best log-likelihood of a child is the concentration of its family
less that of its parents.

Rows are bits, 64 to a word. So the rows that have two things are an `and`, and to count them is to count bits.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bpnc.network import Floats, Ints
from bpnc.structure.graphs import members

_WORD = 64  # rows
_WORDS_AT_ONCE = 2**16  # so that they stay in the cache
_NUMBERS_KEPT = 2**24


def _as_bits(holds: Any) -> Any:
    """Rows of truths as rows of words, with a bit for each."""
    packed = np.zeros((len(holds), -(-holds.shape[1] // _WORD) * 8), np.uint8)
    packed[:, : -(-holds.shape[1] // 8)] = np.packbits(holds, axis=1)
    return packed.view(np.uint64)


class _Partition(NamedTuple):
    """The rows of each combination that occurs, as those of its words that are not zero.

    Each word has its `bits`, its `place` among all words, and the number of its `combination`. Those rise from 0.
    """

    bits: Any
    places: Ints
    combinations: Ints

    def counts(self) -> Ints:
        return np.bincount(self.combinations, np.bitwise_count(self.bits)).astype(np.intp)


class Counts:
    """`codes` has a row of states for each variable, with none missing. Each of the `sizes` is at least 2."""

    def __init__(self, codes: Ints, sizes: Sequence[int]) -> None:
        # Once like rows lie together, a rare combination is in only a few words. Many states scatter them most.
        self.codes = codes = codes[:, np.lexsort(codes[np.argsort(sizes, kind="stable")])]
        self.sizes = sizes
        self.rows = int(codes.shape[1])
        counts = np.arange(self.rows + 1)
        self._n_log_n = counts * np.log(np.maximum(counts, 1))
        self._rows_of_states = [_as_bits(column == np.arange(size)[:, None]) for column, size in zip(codes, sizes)]
        # The count of a variable's last state is what the others leave, which halves the work on two states.
        self._states_by_place = np.concatenate([rows[:-1] for rows in self._rows_of_states]).T.copy()
        self._first_states = np.cumsum([0, *(size - 1 for size in sizes[:-1])])
        [self._every_row] = _as_bits(np.ones((1, self.rows), bool))
        self._concentrations: dict[int, float] = {}
        self._extended: dict[int, Floats] = {}

    def _partition(self, variables: int) -> _Partition:
        bits, places = self._every_row, np.arange(len(self._every_row))
        combinations, bound = np.zeros(len(bits), np.intp), 1
        for variable in members(variables):
            by_state = (self._rows_of_states[variable].take(places, axis=1) & bits).ravel()
            kept = np.flatnonzero(by_state != 0)
            states = kept // len(bits)
            words = kept - states * len(bits)
            bits, places, combinations = by_state[kept], places[words], states * bound + combinations[words]
            bound *= self.sizes[variable]
        is_new = np.concatenate([[False], combinations[1:] != combinations[:-1]])
        return _Partition(bits, places, is_new.cumsum())

    def _concentration(self, variables: int) -> float:
        for variable in members(variables):
            if (extended := self._extended.get(variables ^ 1 << variable)) is not None:
                return float(extended[variable])
        return float(self._n_log_n[self._partition(variables).counts()].sum())

    def concentration(self, variables: int) -> float:
        if variables not in self._concentrations:
            self._concentrations[variables] = self._concentration(variables)
        return self._concentrations[variables]

    def _counts_of_states(self, partition: _Partition) -> Ints:
        """For each combination, the count of each state of every variable but its last."""
        bits, places, combinations = partition
        states = self._states_by_place.shape[1]
        counts = np.zeros((combinations[-1] + 1, states), np.int32)
        step = max(1, _WORDS_AT_ONCE // states)
        for start in range(0, len(bits), step):
            some = slice(start, start + step)
            in_both = self._states_by_place.take(places[some], axis=0)
            in_both &= bits[some, None]
            first, last = combinations[start], combinations[some][-1]
            starts = np.searchsorted(combinations[some], np.arange(first, last + 1))
            counts[first : last + 1] += np.add.reduceat(np.bitwise_count(in_both), starts, axis=0, dtype=np.int32)
        return counts

    def extended(self, variables: int) -> Floats:
        """For each variable, the concentration of a set together with that variable."""
        if variables not in self._extended:
            if len(self._extended) * len(self.sizes) > _NUMBERS_KEPT:
                self._extended.clear()
            partition = self._partition(variables)
            counts = self._counts_of_states(partition)
            of_last_states = partition.counts()[:, None] - np.add.reduceat(counts, self._first_states, axis=1)
            of_other_states = np.add.reduceat(self._n_log_n.take(counts).sum(axis=0), self._first_states)
            self._extended[variables] = of_other_states + self._n_log_n.take(of_last_states).sum(axis=0)
        return self._extended[variables]
