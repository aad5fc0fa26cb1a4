"""Counts for cases that have the state of every variable that matters. Only the links of gates are left to infer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from bpnc.engine.cases import Cases
from bpnc.engine.question import Question
from bpnc.engine.rows import RowAnswers, RowPlan
from bpnc.engine.wanted import Wanted
from bpnc.network import NOTHING, Floats, Internal, Ints, owner_of

_MOST_ROWS = 2**16
_CELLS_OF_A_CHAIN = 2**22  # that are kept for the way back


def _scaled(table: Floats) -> tuple[Floats, Floats]:
    """Each row over its sum, and those sums."""
    totals = table.sum(axis=1)
    return table / np.where(totals > 0, totals, 1)[:, None], totals


class _Chain:
    """The boxes of one variable, in each case at the states of its parents. A plain table is a chain of one box.

    Every box gets an axis for the link before it, and the last one keeps only the variable's own state.
    """

    def __init__(self, tables: Sequence[Floats], parents: Sequence[Sequence[Ints]], own: Ints) -> None:
        self._tables = [tables[0][None], *tables[1:]]
        self._own = own
        self._rows = [
            np.ravel_multi_index(tuple(codes), table.shape[1:-1]) if codes else np.zeros_like(own)
            for table, codes in zip(self._tables, parents)
        ]
        self._before = [np.ones((len(own), 1))]
        """For each box, each case's posterior of the link before it, given only the boxes before."""
        self.logs = np.zeros(len(own))
        for box in range(len(tables)):
            link, chance = _scaled(np.einsum("ri,rij->rj", self._before[-1], self._entries(box)))
            self._before.append(link)
            with np.errstate(divide="ignore"):
                self.logs += np.log(chance)

    def _places(self, box: int) -> Ints:
        """For each case, link before and state after, the position of that entry in the flat table."""
        table = self._tables[box]
        before, after = len(table), table.shape[-1]
        states = self._own[:, None, None] if box == len(self._tables) - 1 else np.arange(after)
        starts = np.arange(before)[:, None] * (table.size // before)
        return np.asarray(starts + self._rows[box][:, None, None] * after + states)

    def _entries(self, box: int) -> Floats:
        return self._tables[box].reshape(-1)[self._places(box)]

    def counts(self, weights: Floats) -> list[Floats]:
        """Those of each box, flat. Going back, the posterior of a link is shared among the entries that lead to it."""
        counts = []
        posterior = weights[:, None]
        for box in reversed(range(len(self._tables))):
            ways = self._before[box][:, :, None] * self._entries(box)
            total = ways.sum(axis=1, keepdims=True)
            shares = np.divide(ways, total, out=np.zeros_like(ways), where=total > 0) * posterior[:, None, :]
            counts.append(np.bincount(self._places(box).ravel(), shares.ravel(), self._tables[box].size).astype(float))
            posterior = shares.sum(axis=2)
        return counts[::-1]


class CompleteCases(RowPlan):
    def __init__(self, question: Question, wanted: Wanted) -> None:
        super().__init__(question, wanted)
        self._counted = set(wanted.counts)
        self._tables = question.engine.valuation.tables
        self._chains: dict[str, list[str]] = {name: [] for name in wanted.columns if name in self._tables}
        for atom in self._tables:
            if (owner := owner_of(atom)) in self._chains:
                self._chains[owner].append(atom)
        links = (sum(self._tables[box].values.shape[-1] for box in boxes[:-1]) for boxes in self._chains.values())
        self.rows = max(1, min(_MOST_ROWS, _CELLS_OF_A_CHAIN // (1 + max(links, default=0))))

    def answer(self, cases: Cases, weights: Floats | None = None, tables: Mapping[str, Floats] = NOTHING) -> RowAnswers:
        codes = dict(zip(self._wanted.columns, cases.codes))
        weights = np.ones(cases.size) if weights is None else weights
        logs, counts = np.zeros(cases.size), {}
        for name, boxes in self._chains.items():
            values = [tables.get(box, self._tables[box].values) for box in boxes]
            parents = [[codes[p] for p in self._tables[box].parents if not isinstance(p, Internal)] for box in boxes]
            chain = _Chain(values, parents, codes[name].astype(np.intp))
            logs += chain.logs
            if name in self._counted:
                for box, table, flat in zip(boxes, values, chain.counts(weights)):
                    counts[box] = flat.reshape(table.shape)
        return RowAnswers(logs, {}, counts)
