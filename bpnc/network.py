"""Variables, tables and valuations: plain values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Floats: TypeAlias = "NDArray[np.float64]"
Ints: TypeAlias = "NDArray[np.intp]"
Families = Mapping[str, tuple[str, ...]]
"""The structure of a network: the parents of each variable."""


class Table(NamedTuple):
    """P(variable | parents). `values` has one axis for each parent, and last the variable's own."""

    parents: tuple[str, ...]
    values: Floats

    def with_parents(self, parents: tuple[str, ...]) -> Table:
        """The same table, with its parents in another order."""
        if parents == self.parents:
            return self
        return Table(parents, self.values.transpose([*map(self.parents.index, parents), len(parents)]))

    def rows(self) -> Floats:
        """One row for each combination of the parents' states, the first parent changing slowest."""
        return self.values.reshape(-1, self.values.shape[-1])


class Valuation(NamedTuple):
    """The meaning of a net's atoms and boxes: states for each atom, and a table for each box.

    With a table for every variable and no cycle among them, a valuation is a Bayesian network.
    """

    states: Mapping[str, tuple[str, ...]]
    tables: Mapping[str, Table]

    def families(self) -> dict[str, tuple[str, ...]]:
        return {name: self.tables[name].parents for name in self.states if name in self.tables}

    def sizes(self) -> dict[str, int]:
        return {name: len(states) for name, states in self.states.items()}


def row_key(states: Sequence[Sequence[str]], row: int) -> list[str]:
    """The parents' states in row number `row` of a table, given the states of each parent."""
    key = []
    for choices in reversed(states):
        row, index = divmod(row, len(choices))
        key.append(choices[index])
    return key[::-1]
