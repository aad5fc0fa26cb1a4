"""A network as its modeller sees it, and the valuation that it lowers to: plain values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from bpnc.base.scale import Scale

Floats: TypeAlias = "NDArray[np.float64]"
Ints: TypeAlias = "NDArray[np.intp]"
States = Mapping[str, tuple[str, ...]]
Families = Mapping[str, tuple[str, ...]]
"""The structure of a network: the parents of each variable."""


NOTHING: Mapping[Any, Any] = MappingProxyType({})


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


class NoisyMax(NamedTuple):
    """Each parent gives the variable a state by itself, and so does the leak. The strongest of them wins.

    `causes` has a table for each parent, with a row for each of the parent's states. `ranking` lists the
    positions of the variable's states, strongest first. With two states this is a noisy-OR.
    """

    parents: tuple[str, ...]
    causes: tuple[Floats, ...]
    leak: Floats
    ranking: tuple[int, ...]


Term = tuple[str, tuple[int, ...], str]
"""An operation, the positions of the earlier terms that it takes, and the text of a number or a state.

The operation `variable` takes the position of a parent instead.
"""


class Rule(NamedTuple):
    """A formula that gives a variable its state. The last of its `terms` is the whole.

    It is also kept as an automaton. That starts in class 0, and step k takes it to `steps[k][class, state]`,
    where the state is that of parent number `reads[k]`. Its last class is the variable's state.
    """

    parents: tuple[str, ...]
    terms: tuple[Term, ...]
    reads: tuple[int, ...]
    steps: tuple[Ints, ...]
    start: int = 0
    """The variable's state, if there are no steps."""


class Unknown(NamedTuple):
    """A table whose numbers are still to be fitted."""

    parents: tuple[str, ...]


class Decision(NamedTuple):
    """A variable that someone sets, knowing its `parents`."""

    parents: tuple[str, ...]


Definition = Table | NoisyMax | Rule | Unknown | Decision
KINDS = {Table: "table", NoisyMax: "gate", Rule: "formula", Unknown: "unknown", Decision: "decision"}


class Utility(NamedTuple):
    """A payoff. `values` has one axis for each parent."""

    parents: tuple[str, ...]
    values: Floats


class Potential(NamedTuple):
    """A factor of a Markov network: a weight of any size for each combination of states of its `parents`."""

    parents: tuple[str, ...]
    values: Floats


class Use(NamedTuple):
    """One use of a component: the variables at its ports, and those that its own statements define.

    `within` is the position of the use that it lies in, or -1.
    """

    name: str
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    members: tuple[str, ...]
    within: int


class Note(NamedTuple):
    """What an author has written about a variable or a model, and where and how they drew it."""

    title: str = ""
    description: str = ""
    position: tuple[float, float] | None = None
    size: tuple[float, float] | None = None
    colour: str = ""


class Network(NamedTuple):
    """Variables with their states and definitions, and the utilities over them.

    `scales` has the numbers behind states whose names do not spell them. Each of the `ties` lists variables
    whose numbers are written once, and so are one set of parameters.
    """

    name: str
    states: Mapping[str, tuple[str, ...]]
    definitions: Mapping[str, Definition]
    utilities: Mapping[str, Utility] = NOTHING
    scales: Mapping[str, Scale] = NOTHING
    ties: tuple[tuple[str, ...], ...] = ()
    uses: tuple[Use, ...] = ()
    notes: Mapping[str, Note] = NOTHING
    about: Note = Note()
    factors: tuple[Potential, ...] = ()
    """If there are any, this is a Markov network. It is their product, and its tables are all uniform."""

    def those(self, *kinds: type) -> list[str]:
        """The variables whose definitions are of these kinds."""
        return [name for name, definition in self.definitions.items() if isinstance(definition, kinds)]

    def parents(self) -> dict[str, tuple[str, ...]]:
        return {name: self.definitions[name].parents if name in self.definitions else () for name in self.states}

    def families(self) -> dict[str, tuple[str, ...]]:
        """What each variable's probabilities depend on. For a decision that is nothing."""
        return {**self.parents(), **dict.fromkeys(self.those(Decision), ())}

    def only(self, names: Sequence[str]) -> Network:
        """The part over some variables. It keeps the definitions and utilities that have all their parents there."""
        kept = {name: self.states[name] for name in names}
        definitions = {v: d for v, d in self.definitions.items() if v in kept and all(p in kept for p in d.parents)}
        return self._replace(
            states=kept,
            definitions=definitions,
            utilities={name: own for name, own in self.utilities.items() if all(p in kept for p in own.parents)},
            scales={name: scale for name, scale in self.scales.items() if name in kept},
            ties=tuple(tuple(name for name in group if name in definitions) for group in self.ties),
            uses=(),
            factors=tuple(own for own in self.factors if all(p in kept for p in own.parents)),
            notes={name: note for name, note in self.notes.items() if name in kept or name in self.utilities},
        )

    def tables(self) -> dict[str, Table]:
        """The definitions that are plain tables."""
        return {name: table for name, table in self.definitions.items() if isinstance(table, Table)}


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
