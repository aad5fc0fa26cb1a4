"""Guesses at the missing cells, so that the search can use every row. No table of the result is made from them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bpnc.network import Floats, Ints
from bpnc.structure.graphs import Graph, members

_DRAWS = 3  # under one graph, so that the guesses in a row come to suit each other
_CASES_PER_ROW = 1  # are added to each row of a table, so that no state is ruled out


def cells_of(codes: Ints, sizes: Sequence[int], family: Sequence[int]) -> Ints:
    """For each row of the data, its place in the flat table of a family, whose last variable changes fastest."""
    cells = np.zeros(codes.shape[1], np.intp)
    for variable in family:
        cells = cells * sizes[variable] + codes[variable]
    return cells


def family_counts(codes: Ints, sizes: Sequence[int], family: Sequence[int]) -> Floats:
    """The counts among the rows that have all of a family, with an axis for each of its variables."""
    shape = [sizes[variable] for variable in family]
    is_whole = (codes[[*family]] >= 0).all(axis=0)
    counts = np.bincount(cells_of(codes, sizes, family)[is_whole], minlength=np.prod(shape))
    return counts.reshape(shape).astype(float)


def _gain_of_an_arc(codes: Ints, sizes: Sequence[int], one: int, other: int) -> float:
    """What it adds to the BIC, going by the rows that have both its ends."""
    rows = codes.shape[1]
    price = (sizes[one] - 1) * (sizes[other] - 1) * math.log(rows) / 2
    if price > rows * math.log(min(sizes[one], sizes[other])):  # no rows could pay that, and the table may be huge
        return -math.inf
    counts = family_counts(codes, sizes, [one, other])
    if_unrelated = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
    occurs = counts > 0
    return float(counts[occurs] @ np.log(counts[occurs] / if_unrelated[occurs])) - price


def _best_forest(codes: Ints, sizes: Sequence[int]) -> Graph:
    """Prim's algorithm. A variable that gains nothing from those so far starts a new tree."""
    graph, gains = [0] * len(sizes), dict.fromkeys(range(len(sizes)), 0.0)
    while gains:
        joined = max(gains, key=gains.__getitem__)
        del gains[joined]
        for other, best in gains.items():
            if (gain := _gain_of_an_arc(codes, sizes, joined, other)) > best:
                gains[other], graph[other] = gain, 1 << joined
    return graph


class Filling:
    """`codes` has the data with a guess in each missing cell."""

    def __init__(self, codes: Ints, sizes: Sequence[int], generator: np.random.Generator) -> None:
        self.codes = np.maximum(codes, 0)
        self._sizes = sizes
        self._generator = generator
        self._gaps = {variable: np.flatnonzero(column < 0) for variable, column in enumerate(codes) if column.min() < 0}
        # Guesses that ignored the rest of their row would drown out what a column of few cells has to tell. So the
        # first ones come from a forest, whose arcs and tables need only pairs of cells.
        self._draw([0] * len(sizes), codes)
        forest = _best_forest(codes, sizes)
        for _ in range(_DRAWS):
            self._draw(forest, codes)

    def _draw(self, graph: Graph, counted: Ints) -> None:
        """Draw each guess afresh, given the rest of its row and the tables that the `counted` rows give."""
        families = [[*members(parents), child] for child, parents in enumerate(graph)]
        log_tables = []
        for family in families:
            counts = family_counts(counted, self._sizes, family) + _CASES_PER_ROW / self._sizes[family[-1]]
            log_tables.append(np.log(counts / counts.sum(axis=-1, keepdims=True)))
        for variable, rows in self._gaps.items():
            # The largest of the logarithms, each with Gumbel's noise, is a draw in proportion to the probabilities.
            scores = self._generator.gumbel(size=(len(rows), self._sizes[variable]))
            for family, table in zip(families, log_tables):
                if variable in family:
                    others = tuple(self.codes[other, rows] for other in family if other != variable)
                    scores += np.moveaxis(table, family.index(variable), -1)[others]
            self.codes[variable, rows] = scores.argmax(axis=1)

    def improve(self, graph: Graph) -> None:
        """Guess again under a graph, with the tables that the present guesses give."""
        for _ in range(_DRAWS):
            self._draw(graph, self.codes)
