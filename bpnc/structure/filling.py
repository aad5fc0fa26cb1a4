"""Guesses at the missing cells, so that the search can use every row. No table of the result is made from them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bpnc.network import Floats, Ints
from bpnc.structure.graphs import Graph, members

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


class Filling:
    """`codes` has the data with a guess in each missing cell. At first a guess is another cell of its column."""

    def __init__(self, codes: Ints, sizes: Sequence[int], generator: np.random.Generator) -> None:
        self.codes = codes.copy()
        self._sizes = sizes
        self._generator = generator
        self._gaps = {variable: np.flatnonzero(column < 0) for variable, column in enumerate(codes) if column.min() < 0}
        for variable, rows in self._gaps.items():
            known = codes[variable][codes[variable] >= 0]
            self.codes[variable, rows] = generator.choice(known, len(rows)) if len(known) else 0

    def redraw(self, graph: Graph) -> None:
        """Draw each guess afresh, given the rest of its row and the tables that the present guesses give."""
        families = [[*members(parents), child] for child, parents in enumerate(graph)]
        log_tables = []
        for family in families:
            counts = family_counts(self.codes, self._sizes, family) + _CASES_PER_ROW / self._sizes[family[-1]]
            log_tables.append(np.log(counts / counts.sum(axis=-1, keepdims=True)))
        for variable, rows in self._gaps.items():
            # The largest of the logarithms, each with Gumbel's noise, is a draw in proportion to the probabilities.
            scores = self._generator.gumbel(size=(len(rows), self._sizes[variable]))
            for family, table in zip(families, log_tables):
                if variable in family:
                    others = tuple(self.codes[other, rows] for other in family if other != variable)
                    scores += np.moveaxis(table, family.index(variable), -1)[others]
            self.codes[variable, rows] = scores.argmax(axis=1)
