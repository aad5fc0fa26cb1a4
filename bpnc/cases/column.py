"""One column of a table that has no model yet."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from bpnc.base import arguments
from bpnc.base.names import nfc
from bpnc.base.scale import spell_number
from bpnc.cases.codes import marks_missing
from bpnc.cases.csvtext import from_text
from bpnc.cases.looks import number_in
from bpnc.cases.values import Distinct
from bpnc.network import Floats, Ints

_MOST_SPELLINGS = 1000  # a column with more numbers has measurements, whose texts would fill the memory


class Column(NamedTuple):
    """Its distinct values are some `numbers` and then some `words`, both in order.

    `positions` has that of each row's value among them, or -1 where it is missing.
    """

    title: str
    numbers: Floats
    words: Sequence[str]
    positions: Ints
    categories: Sequence[str] | None = None
    """If a frame says that its values are categories: those in their order, or none if they have no order."""
    same_numbers: Sequence[Sequence[str]] = ()
    """The spellings of each number that has several, such as 3.1 and 3.10."""

    @property
    def size(self) -> int:
        return len(self.numbers) + len(self.words)

    def counts(self) -> Ints:
        """How many rows have each value."""
        return np.bincount(self.positions[self.positions >= 0], minlength=self.size)

    def text(self, position: int) -> str:
        if position < len(self.numbers):
            return spell_number(float(self.numbers[position]))
        return self.words[position - len(self.numbers)]

    def renumbered(self, new: Ints) -> Ints:
        """For each row, what `new` has for its value. A missing one stays missing."""
        return np.append(new, -1).astype(np.min_scalar_type(-2 - int(new.max(initial=0))))[self.positions]

    def part(self, rows: Ints) -> Column:
        """Some of the rows, with only the values that they have."""
        part = self._replace(positions=self.positions[rows])
        is_used = part.counts() > 0
        return part._replace(
            numbers=self.numbers[is_used[: len(self.numbers)]],
            words=[word for word, used in zip(self.words, is_used[len(self.numbers) :]) if used],
            positions=part.renumbered(np.cumsum(is_used) - 1),
        )


class GrowingColumn:
    """Takes a column a block of rows at a time. A number is kept as a float, as its text would fill the memory."""

    def __init__(self) -> None:
        self._words: dict[str, int] = defaultdict(count().__next__)
        self._blocks: list[tuple[Floats, Ints, Ints]] = []
        self._spellings: dict[float, set[str]] = defaultdict(set)

    def _read(self, value: object) -> tuple[float, int]:
        """A value as a number, or else as the position of its word. A missing one is neither."""
        if isinstance(value, float):
            return value, -1
        if not isinstance(value, str) and arguments.is_missing(value):
            return math.nan, -1
        text = (str.__str__(value) if isinstance(value, str) else str(value)).strip()
        number = number_in(text)
        if not math.isnan(number):
            if len(self._spellings) < _MOST_SPELLINGS:
                self._spellings[number].add(text)
            return number, -1
        if marks_missing(text):
            return math.nan, -1
        return math.nan, self._words[nfc(from_text(text))]

    def add(self, block: Distinct) -> None:
        numbers, words = zip(*map(self._read, block.values))
        positions = block.positions.astype(np.min_scalar_type(-len(numbers)))
        self._blocks.append((np.array(numbers, float) + 0.0, np.array(words, np.int32), positions))

    def finished(self, title: str, categories: Sequence[str] | None = None) -> Column:
        every_number = np.concatenate([np.zeros(0), *(numbers for numbers, _, _ in self._blocks)])
        numbers, words = np.unique(every_number[~np.isnan(every_number)]), sorted(self._words)
        places = np.full(len(words) + 1, -1)
        places[[self._words[word] for word in words]] = np.arange(len(words)) + len(numbers)
        narrowest = np.min_scalar_type(-1 - len(numbers) - len(words))
        positions = [np.zeros(0, narrowest)]
        for own_numbers, own_words, rows in self._blocks:
            by_value = np.where(np.isnan(own_numbers), places[own_words], np.searchsorted(numbers, own_numbers))
            positions.append(by_value.astype(narrowest)[rows])
        same_numbers = [sorted(texts) for texts in self._spellings.values() if len(texts) > 1]
        return Column(title, numbers, words, np.concatenate(positions), categories, same_numbers)
