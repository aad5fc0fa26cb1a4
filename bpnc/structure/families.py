"""The score of each variable under the parents that it might have, remembered as the search comes upon them."""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Iterator, Sequence
from heapq import nsmallest
from itertools import chain, combinations

import numpy as np

from bpnc.base import limits
from bpnc.network import Floats
from bpnc.structure.counts import Counts
from bpnc.structure.graphs import Graph, members, set_of
from bpnc.structure.knowledge import Knowledge

Choice = tuple[float, int]
"""A loss, and the parents that have it."""
IMPOSSIBLE: Choice = (math.inf, 0)
LEAST_GAIN = 1e-5
"""Losses that differ by less count as equal. Rounding stays below this up to a hundred million rows."""
_ANSWERS_KEPT = 2**14
_BEST_SETS_KEPT = 16


_Group = tuple[float, int, list[Choice]]
"""The least loss of some candidates, the parents that they share, and the candidates, the best first.

One look at what they share can pass over them all. A plain tuple unpacks far quicker than a named one.
"""


class Candidates:
    """The candidates for one child's parents. A loss is the negative of their part of the BIC, so less is better."""

    def __init__(self, child: int, counts: Counts, knowledge: Knowledge) -> None:
        self.child = child
        self.required = knowledge.required[child]
        self.useful = self.required
        """Every variable that is in some candidate."""
        self.searches = 0
        """How often the candidates have been looked through, which is most of the work of a long search."""
        self._counts = counts
        self._optional = knowledge.allowed[child] & ~self.required
        self._most_parents = knowledge.most_parents
        self._sizes = np.array(counts.sizes, float)
        self._barred = np.array([0 if self._optional >> other & 1 else math.inf for other in range(len(self._sizes))])
        self._price_of_a_row = (counts.sizes[child] - 1) * math.log(counts.rows) / 2
        self._plainest_loss = self.loss(self.required)
        self._candidates: set[int] = set()
        self._groups: list[_Group] = []
        self._explored: set[int] = set()
        self._answers: dict[int, Choice] = {}
        self.add(self.required)

    def _table_rows(self, parents: int) -> int:
        return math.prod(self._counts.sizes[parent] for parent in members(parents))

    def loss(self, parents: int) -> float:
        counts = self._counts
        log_likelihood = counts.concentration(parents | 1 << self.child) - counts.concentration(parents)
        return self._price_of_a_row * self._table_rows(parents) - log_likelihood

    def may_add(self, parents: int, other: int) -> bool:
        """Whether what is known, and the limit on a table's size, allow one more parent."""
        cells = self._table_rows(parents | 1 << other | 1 << self.child)
        is_optional = bool(self._optional >> other & 1)
        return is_optional and parents.bit_count() < self._most_parents and cells <= limits.TABLE_CELLS

    def _can_grow(self, parents: int) -> bool:
        """A log-likelihood is never above 0, so a table that costs more than the plainest one loses is no use."""
        least_price = 2 * self._price_of_a_row * self._table_rows(parents)
        return parents.bit_count() < self._most_parents and least_price < self._plainest_loss

    def losses_with_one_more(self, parents: int) -> Floats:
        """For each variable, the loss if it is added. That is infinite where it cannot be."""
        if not self._can_grow(parents):
            return np.full(len(self._sizes), math.inf)
        counts, table_rows = self._counts, self._table_rows(parents) * self._sizes
        log_likelihoods = counts.extended(parents | 1 << self.child) - counts.extended(parents)
        losses: Floats = self._price_of_a_row * table_rows - log_likelihoods + self._barred
        losses[table_rows * counts.sizes[self.child] > limits.TABLE_CELLS] = math.inf
        losses[[*members(parents)]] = math.inf
        return losses

    def _add_group(self, shared: int, choices: list[Choice]) -> None:
        new_losses = {parents: loss for loss, parents in choices if parents not in self._candidates}
        if new := sorted((loss, parents) for parents, loss in new_losses.items()):
            insort(self._groups, (new[0][0], shared, new))
            for _, parents in new:
                self._candidates.add(parents)
                self.useful |= parents
            self._answers.clear()

    def add(self, parents: int) -> None:
        self._add_group(parents, [(self.loss(parents), parents)])

    def _larger(self, parents: int, to_beat: float) -> list[Choice]:
        losses = self.losses_with_one_more(parents)
        better = np.flatnonzero(losses < to_beat - LEAST_GAIN)
        return [(loss, parents | 1 << other) for other, loss in zip(better.tolist(), losses[better].tolist())]

    def _explore(self, loss: float, parents: int) -> None:
        """Add the candidates that have one parent more or less, and are better."""
        self._explored.add(parents)
        self._add_group(parents, self._larger(parents, loss))
        for parent in members(parents & self._optional):
            fewer = parents ^ 1 << parent
            if fewer not in self._candidates and self.loss(fewer) < loss + LEAST_GAIN:
                self.add(fewer)

    def _sets_of_fewer_than(self, size: int) -> Iterator[int]:
        for count in range(size):
            for chosen in combinations(members(self._optional), count):
                yield self.required | set_of(chosen)

    def add_every_set(self) -> None:
        """All but those that some of their own members beat."""
        for parents in self._sets_of_fewer_than(self._optional.bit_count()):
            self._add_group(parents, self._larger(parents, self._first_among(parents)[0]))

    def add_best_sets(self, size: int) -> None:
        """The best few of all sets of up to so many further parents. That finds those that tell only together."""
        every = (self._larger(parents, self._plainest_loss) for parents in self._sets_of_fewer_than(size))
        self._add_group(self.required, nsmallest(_BEST_SETS_KEPT, chain.from_iterable(every)))

    def _first_among(self, available: int) -> Choice:
        self.searches += 1
        lacking, best, to_beat = ~available, IMPOSSIBLE, math.inf
        for least_loss, shared, choices in self._groups:
            if shared & lacking:
                continue
            if least_loss >= to_beat:
                break
            for choice in choices:
                if not choice[1] & lacking:
                    if choice[0] < to_beat:
                        best, to_beat = choice, choice[0]
                    break
        return best

    def best_known(self, available: int) -> Choice:
        """The best of the candidates so far, among some variables."""
        available &= self.useful
        choice = self._answers.get(available)
        if choice is None:
            if len(self._answers) > _ANSWERS_KEPT:
                self._answers.clear()
            choice = self._answers[available] = self._first_among(available)
        return choice

    def best(self, available: int) -> Choice:
        """Parents among some variables, such that no one more or less would be better."""
        while (choice := self.best_known(available)) is not IMPOSSIBLE and choice[1] not in self._explored:
            self._explore(*choice)
        return choice


def total_loss(families: Sequence[Candidates], graph: Graph) -> float:
    return sum(candidates.loss(parents) for candidates, parents in zip(families, graph))
