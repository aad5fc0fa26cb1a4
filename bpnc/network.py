"""A network as its modeller sees it, and the valuation that it lowers to: plain values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

# Pickles of the first release name `bpnc.network.Table`, so the definitions stay within reach here.
from bpnc.definitions.drawn import Drawn as Drawn
from bpnc.definitions.formula import Rule as Rule
from bpnc.definitions.formula import Term as Term
from bpnc.definitions.gate import NoisyMax as NoisyMax
from bpnc.definitions.table import Decision as Decision
from bpnc.definitions.table import Floats as Floats
from bpnc.definitions.table import Internal as Internal
from bpnc.definitions.table import Ints as Ints
from bpnc.definitions.table import States as States
from bpnc.definitions.table import Table as Table
from bpnc.definitions.table import Unknown as Unknown
from bpnc.definitions.table import Utility as Utility
from bpnc.definitions.table import one_hot as one_hot
from bpnc.definitions.table import owner_of as owner_of
from bpnc.definitions.table import row_key as row_key

if TYPE_CHECKING:
    from bpnc.base.scale import Scale

Families = Mapping[str, tuple[str, ...]]
"""The structure of a network: the parents of each variable."""

NOTHING: Mapping[Any, Any] = MappingProxyType({})

Definition = Table | NoisyMax | Rule | Drawn | Unknown | Decision
TableOrGate = Table | NoisyMax
"""The definitions whose numbers are rows of probabilities that someone chose."""


def has_parameters(definition: Definition) -> bool:
    """Whether it has probabilities that could be fitted, and so shared with other variables."""
    return not isinstance(definition, (Rule, Drawn, Decision))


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
    experience: Mapping[str, Floats] = NOTHING
    """For a table or a gate, how many cases each of its `rows` rests on, with NaN for a row that does not say."""
    strengths: Mapping[tuple[str, str], float] = NOTHING
    """For some arcs, by parent and child, the share of resamples that had them. An edit may have removed one."""

    def those(self, *kinds: type) -> list[str]:
        """The variables whose definitions are of these kinds."""
        return [name for name, definition in self.definitions.items() if isinstance(definition, kinds)]

    def parents(self) -> dict[str, tuple[str, ...]]:
        return {name: self.definitions[name].parents if name in self.definitions else () for name in self.states}

    def families(self) -> dict[str, tuple[str, ...]]:
        """What each variable's probabilities depend on. For a decision that is nothing."""
        return {**self.parents(), **dict.fromkeys(self.those(Decision), ())}

    def table_or_gate(self, name: str) -> TableOrGate:
        """The definition of a variable that is known to have a table or a gate."""
        definition = self.definitions[name]
        assert isinstance(definition, (Table, NoisyMax))
        return definition

    def experience_of(self, name: str) -> Floats:
        """That of each row of a table or a gate."""
        if name in self.experience:
            return self.experience[name]
        return np.full(len(self.table_or_gate(name).rows()), np.nan)

    def arc_strengths(self) -> dict[tuple[str, str], float]:
        """Those of the `strengths` whose arcs the network has."""
        parents = self.parents() if self.strengths else {}
        return {arc: share for arc, share in self.strengths.items() if arc[0] in parents.get(arc[1], ())}

    def has_ties(self) -> bool:
        """Whether some variables share a table that is written once."""
        return any(len(group) > 1 for group in self.ties)

    def only(self, names: Sequence[str]) -> Network:
        """The part over some variables. It keeps the definitions and utilities that have all their parents there."""
        kept = {name: self.states[name] for name in names}
        definitions = {v: d for v, d in self.definitions.items() if v in kept and all(p in kept for p in d.parents)}
        return self._replace(
            states=kept,
            definitions=definitions,
            utilities={name: utility for name, utility in self.utilities.items() if kept.keys() >= {*utility.parents}},
            scales={name: scale for name, scale in self.scales.items() if name in kept},
            ties=tuple(tuple(name for name in group if name in definitions) for group in self.ties),
            uses=(),
            factors=tuple(factor for factor in self.factors if kept.keys() >= {*factor.parents}),
            notes={name: note for name, note in self.notes.items() if name in kept or name in self.utilities},
            experience={name: cases for name, cases in self.experience.items() if name in definitions},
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
