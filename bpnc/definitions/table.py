"""Plain tables, tables that have no numbers yet, decisions and utilities."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from bpnc.base import limits
from bpnc.base.names import quoted

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = "NDArray[np.float64]"
Ints: TypeAlias = "NDArray[np.intp]"
States = Mapping[str, tuple[str, ...]]

FIXED = -1
"""The owner of a row that is a part of the model's structure, and so is neither fitted nor drawn."""


class Internal(str):
    """An atom that is no variable: a link in the chain of a gate, or the atom of a box that only weighs another.

    It prints as `owner~role`, and equals no user's name, not even one that is spelt the same.
    """

    owner: str
    role: int | str

    def __new__(cls, owner: str, role: int | str) -> Internal:
        atom = super().__new__(cls, f"{owner}~{role}")
        atom.owner, atom.role = owner, role
        return atom

    def __getnewargs__(self) -> tuple[str, int | str]:  # type: ignore[override]
        return self.owner, self.role

    def __eq__(self, other: object) -> bool:
        return type(other) is Internal and str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def owner_of(atom: str) -> str:
    """The variable that an atom belongs to. A variable belongs to itself."""
    return atom.owner if isinstance(atom, Internal) else atom


def one_hot(choices: ArrayLike, size: int) -> Floats:
    """The rows that give each of the `choices` for certain. Those may have an axis for each parent."""
    return np.array(np.asarray(choices)[..., None] == np.arange(size), dtype=float)


class Parameters(NamedTuple):
    """Rows of probabilities that are written in one place: a table, or one cause or the leak of a gate.

    `values` has a row for each of the `row_numbers`, which count through the states of the `parents`. They go into the
    table of `box`. For a cause of a gate, `winners` says which of two states is the stronger.
    """

    box: str
    parents: tuple[str, ...]
    values: Floats
    row_numbers: Sequence[int]
    winners: Ints | None = None

    def gradient(self, adjoint: Floats) -> Floats:
        """The derivative by each of the `values`, from that by each entry of the box. The first axis is kept."""
        if self.winners is not None:
            # The box has the axes (state before, parent, state after), and passes on the stronger of the state before
            # and the state that this cause gives. So each value counts once for every state before.
            before = np.arange(len(self.winners))[:, None]
            by_parent = adjoint.transpose(0, 2, 1, 3)
            adjoint = by_parent[:, :, before, self.winners].sum(axis=2)[:, list(self.row_numbers)]
        return adjoint.reshape(len(adjoint), *self.values.shape)


def merged(parents: Sequence[str]) -> tuple[tuple[str, ...], list[int]]:
    """The distinct names among some parents, and the position of each parent among those."""
    position = {name: index for index, name in enumerate(dict.fromkeys(parents))}
    return tuple(position), [position[name] for name in parents]


def _over(parents: Sequence[str], values: Floats) -> tuple[tuple[str, ...], Floats]:
    """An array whose first axes are those of `parents`. Two axes of one parent become their diagonal."""
    distinct, places = merged(parents)
    if len(distinct) == len(parents):
        return distinct, values
    sizes = [values.shape[places.index(place)] for place in range(len(distinct))]
    grids = np.indices(sizes, sparse=True)
    return distinct, values[tuple(grids[place] for place in places)]


def row_key(states: Sequence[Sequence[str]], row: int) -> list[str]:
    """The parents' states in row number `row` of a table, given the states of each parent."""
    key = []
    for choices in reversed(states):
        row, index = divmod(row, len(choices))
        key.append(choices[index])
    return key[::-1]


def table_cells(name: str, parents: Sequence[str], states: States) -> int:
    """The size of a variable's full table."""
    return math.prod(len(states[member]) for member in (*parents, name))


def require_full_table(name: str, parents: Sequence[str], states: States) -> None:
    """Refuse to make a full table that is over the limits."""
    what = f"the size of the full table of {quoted(name)}, which has {len(parents):,} parents,"
    limits.require(table_cells(name, parents, states), limits.TABLE_CELLS, what)
    limits.require(len(parents), limits.PARENTS, f"the number of parents of {quoted(name)}")


def _free_in_a_table(name: str, parents: Sequence[str], states: States) -> int:
    """The last number of each row follows from the others."""
    return (len(states[name]) - 1) * math.prod(len(states[parent]) for parent in parents)


class Table(NamedTuple):
    """P(variable | parents). `values` has one axis for each parent, and last the variable's own."""

    parents: tuple[str, ...]
    values: Floats

    @property
    def kind(self) -> str:
        return "table"

    def with_parents(self, parents: tuple[str, ...]) -> Table:
        """The same table, with its parents in another order."""
        if parents == self.parents:
            return self
        return Table(parents, self.values.transpose([*map(self.parents.index, parents), len(parents)]))

    def rows(self) -> Floats:
        """One row for each combination of the parents' states, the first parent changing slowest."""
        return self.values.reshape(-1, self.values.shape[-1])

    def with_rows(self, rows: Floats) -> Table:
        return Table(self.parents, rows.reshape(self.values.shape))

    def row_owners(self, experience: Floats) -> Ints:
        return np.arange(len(experience))

    def condition(self, states: States, row: int) -> dict[str, str]:
        return dict(zip(self.parents, row_key([states[parent] for parent in self.parents], row)))

    def box_names(self, name: str) -> list[str]:
        return [name]

    def box_values(self, rows: Floats) -> list[Floats]:
        """The numbers of each box, had the table these rows. Axes before those of the rows are kept."""
        return [rows.reshape(*rows.shape[:-2], *self.values.shape)]

    def row_counts(self, rows: Floats, counts: Sequence[Floats]) -> Floats:
        return counts[0].reshape(rows.shape)

    def renamed_experience(self, parents: Sequence[str], experience: Floats) -> Floats:
        return _over(parents, experience.reshape(self.values.shape[:-1]))[1].reshape(-1)

    def boxes(self, name: str, states: States) -> dict[str, Table]:
        return {name: self}

    def full_table(self, name: str, states: States) -> Table:
        return self

    def parameters(self, name: str) -> list[Parameters]:
        rows = self.rows()
        return [Parameters(name, self.parents, rows, range(len(rows)))]

    def free_parameters(self, name: str, states: States) -> int:
        return _free_in_a_table(name, self.parents, states)

    def renamed(self, parents: Sequence[str]) -> Table:
        return Table(*_over(parents, self.values))


def chained(name: str, links: Sequence[tuple[tuple[str, ...], Floats]]) -> dict[str, Table]:
    """The boxes of a chain that ends in the variable `name`. Each link has the one before it as its first parent.

    Stored nets name these links, so how a definition divides its chain is a part of that format.
    """
    boxes = {}
    before: tuple[str, ...] = ()
    for number, (parents, values) in enumerate(links, 1):
        atom = name if number == len(links) else Internal(name, number)
        values.flags.writeable = False
        boxes[atom] = Table((*before, *parents), values)
        before = (atom,)
    return boxes


class Unknown(NamedTuple):
    """A table whose numbers are still to be fitted. It has a box, which has no table."""

    parents: tuple[str, ...]

    @property
    def kind(self) -> str:
        return "unknown"

    def boxes(self, name: str, states: States) -> dict[str, Table]:
        return {}

    def full_table(self, name: str, states: States) -> None:
        return None

    def parameters(self, name: str) -> list[Parameters]:
        return []

    def free_parameters(self, name: str, states: States) -> int:
        return _free_in_a_table(name, self.parents, states)

    def renamed(self, parents: Sequence[str]) -> Unknown:
        return Unknown(merged(parents)[0])


class Decision(NamedTuple):
    """A variable that someone sets, knowing its `parents`. It has no box, and is an open input of the net."""

    parents: tuple[str, ...]

    @property
    def kind(self) -> str:
        return "decision"

    def boxes(self, name: str, states: States) -> dict[str, Table]:
        return {}

    def full_table(self, name: str, states: States) -> None:
        return None

    def parameters(self, name: str) -> list[Parameters]:
        return []

    def free_parameters(self, name: str, states: States) -> int:
        return 0

    def renamed(self, parents: Sequence[str]) -> Decision:
        return Decision(merged(parents)[0])


class Utility(NamedTuple):
    """A payoff. `values` has one axis for each parent."""

    parents: tuple[str, ...]
    values: Floats

    def renamed(self, parents: Sequence[str]) -> Utility:
        return Utility(*_over(parents, self.values))
