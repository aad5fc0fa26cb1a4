"""The numbers of a model, as the entries of one flat array, and how far each is moved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bpnc.base.sums import rest_of_row
from bpnc.definitions.table import Parameters
from bpnc.engine.question import Question
from bpnc.network import Floats, Ints

EDGE = 700.0
"""The log-odds that stand for a probability of 1, and with a minus for 0. Not far past them, exp overflows."""


def log_odds(values: Floats, rests: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.clip(np.log(values) - np.log(rests), -EDGE, EDGE))


def probability_at(odds: Floats) -> Floats:
    """The inverse of `log_odds`. The rest of the row is the probability at their negative, with all its digits."""
    return np.where(odds > -EDGE, 1 / (1 + np.exp(-np.maximum(odds, -EDGE))), 0)


class Block(NamedTuple):
    """Some `parameters` of a variable, and all the `boxes` that use them."""

    variable: str
    parameters: Parameters
    boxes: list[str]

    @property
    def size(self) -> int:
        return self.parameters.values.size


def blocks_of(question: Question) -> Iterator[Block]:
    network = question.engine.network
    tied = {name: group for group in network.ties for name in group}
    for name, definition in network.definitions.items():
        group = tied.get(name, (name,))
        if name != group[0]:
            continue
        written = definition.parameters(name)
        # An intervention replaces the numbers of its variable.
        users = [member for member in group if member not in question.evidence.do]
        copies = [written if member == name else network.definitions[member].parameters(member) for member in users]
        for index, parameters in enumerate(written):
            yield Block(name, parameters, [copy[index].box for copy in copies])


class Entries:
    """The numbers of some `blocks`, one after another. Those of each block begin at its place among the `starts`."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        self.starts: Ints = np.cumsum([0, *(block.size for block in blocks)])

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([np.zeros(0), *(block.parameters.values.ravel() for block in self.blocks)])

    @cached_property
    def rests(self) -> Floats:
        """The sum of the others in each one's row. Unlike 1 less the value, it keeps its digits where it is tiny."""
        return np.concatenate([np.zeros(0), *(rest_of_row(block.parameters.values).ravel() for block in self.blocks)])

    def places(self, entries: Ints) -> tuple[Ints, Ints]:
        """The position of each entry's block, and the entry's position in that block."""
        owners = np.searchsorted(self.starts, entries, side="right") - 1
        return owners, entries - self.starts[owners]

    def without_mirrors(self) -> Ints:
        """All entries but the likelier of each row of two, whose odds only mirror the other's."""
        is_kept: Any = np.ones(len(self.values), dtype=bool)
        for start, block in zip(self.starts.tolist(), self.blocks):
            rows = block.parameters.values
            if rows.shape[-1] == 2:
                second_is_likelier = rows[:, 1] >= rows[:, 0]
                is_kept[start + 2 * np.arange(len(rows)) + second_is_likelier] = False
        return np.flatnonzero(is_kept)

    def steps(self, spread: float, by_odds: bool) -> tuple[Floats, Floats]:
        """What is added to each entry as it moves down, and as it moves up."""
        values = self.values
        if not by_odds:
            return -min(spread, 1) * values, np.minimum(spread * values, 1 - values)
        # The new value less the old one, in a form that subtracts nothing.
        rests = self.rests
        down = -values * (spread * rests / (values + (1 + spread) * rests))
        up = rests * (spread * values / ((1 + spread) * values + rests))
        return down, up

    def span(self, entries: Ints, spread: float, by_odds: bool) -> Floats:
        """The log-odds of some entries in three rows: when they have moved down, as they are, and when moved up."""
        values, rests = self.values[entries], self.rests[entries]
        now = log_odds(values, rests)
        if by_odds:
            reach = np.where(np.abs(now) < EDGE, np.log1p(spread), 0)  # the odds of 0 and of 1 stay as they are
            return np.clip([now - reach, now, now + reach], -EDGE, EDGE)
        fall, rise = min(spread, 1) * values, np.minimum(spread * values, rests)
        return np.array([log_odds(values - fall, rests + fall), now, log_odds(values + rise, rests - rise)])
