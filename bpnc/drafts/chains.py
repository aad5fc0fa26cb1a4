"""A network as boxes. A gate or a formula becomes a chain of small ones, so its cost grows with its parents.

Stored nets name the links of these chains, so how a chain is divided is a part of that format.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from bpnc.base import limits
from bpnc.base.names import quoted
from bpnc.drafts import factors
from bpnc.network import Decision, Definition, Floats, Internal, Ints, Network, NoisyMax, Rule, Table, Valuation

_CELLS_IN_A_LINK = 64


def _weaker(rows: Floats, ranking: tuple[int, ...]) -> Floats:
    """For each state, the probability of that state or a weaker one."""
    tails = np.empty_like(rows)
    tails[..., ranking[::-1]] = np.cumsum(rows[..., ranking[::-1]], axis=-1)
    return tails


def strongest(one: Floats, other: Floats, ranking: tuple[int, ...]) -> Floats:
    """The distribution of the stronger of two independent states. It never subtracts, so a tiny one is kept."""
    strictly = np.zeros_like(one)
    strictly[..., ranking[:-1]] = _weaker(one, ranking)[..., ranking[1:]]
    result: Floats = one * _weaker(other, ranking) + strictly * other
    return result


def winners(ranking: tuple[int, ...]) -> Ints:
    """For each two states, the stronger one."""
    rank = np.argsort(ranking)
    stronger: Ints = np.take(ranking, np.minimum.outer(rank, rank))
    return stronger


def _one_hot(indices: Ints, size: int) -> Floats:
    return np.array(indices[..., None] == np.arange(size), dtype=float)


def _gate_links(gate: NoisyMax) -> Iterator[tuple[tuple[str, ...], Floats]]:
    """The leak has the first box, and each cause one more."""
    yield (), gate.leak
    before = np.eye(len(gate.leak))[:, None, :]
    known: dict[bytes, Floats] = {}
    for parent, cause in zip(gate.parents, gate.causes):
        if (key := cause.tobytes()) not in known:
            known[key] = strongest(before, cause, gate.ranking)
        yield (parent,), known[key]


def _rule_links(name: str, rule: Rule, size: int) -> Iterator[tuple[tuple[str, ...], Floats]]:
    """A box takes as many steps as keep it small."""
    sizes = [*(len(step) for step in rule.steps[1:]), size]
    parents: list[str] = []
    classes = np.array(rule.start)
    for read, step, after in zip(rule.reads, rule.steps, sizes):
        if parents and (rule.parents[read] in parents or classes.size * step.shape[1] * after > _CELLS_IN_A_LINK):
            yield tuple(parents), _one_hot(classes, len(step))
            parents, classes = [], np.arange(len(step))
        parents.append(rule.parents[read])
        classes = step[classes]
        limits.require(classes.size * after, limits.TABLE_CELLS, f"the size of a step in the formula of {quoted(name)}")
    yield tuple(parents), _one_hot(classes, size)


def chain(name: str, gate: NoisyMax | Rule, size: int) -> dict[str, Table]:
    """The boxes of a gate, in order. Each but the first has the one before as its first parent."""
    links = [*(_gate_links(gate) if isinstance(gate, NoisyMax) else _rule_links(name, gate, size))]
    atoms = [*(Internal(name, index) for index in range(1, len(links))), name]
    for _, values in links:
        values.flags.writeable = False
    return {
        atom: Table((*atoms[max(0, index - 1) : index], *parents), values)
        for index, (atom, (parents, values)) in enumerate(zip(atoms, links))
    }


def lowered(network: Network) -> tuple[Valuation, dict[str, tuple[str, ...]]]:
    """The valuation of the network's boxes, and their families. A decision has no box, and `?` no table."""
    states: dict[str, tuple[str, ...]] = {}
    tables: dict[str, Table] = {}
    families: dict[str, tuple[str, ...]] = {}
    cells = 0
    for name, choices in network.states.items():
        definition = network.definitions.get(name)
        if isinstance(definition, (NoisyMax, Rule)):
            for atom, table in chain(name, definition, len(choices)).items():
                states[atom] = choices if atom is name else tuple(map(str, range(table.values.shape[-1])))
                tables[atom], families[atom] = table, table.parents
                cells += table.values.size
            limits.require(cells, limits.MODEL_CELLS, f"the size of all gates up to that of {quoted(name)}")
            continue
        states[name] = choices
        if isinstance(definition, Table):
            tables[name] = definition
        if definition is not None and not isinstance(definition, Decision):
            families[name] = definition.parents
    for atom, factor in factors.atoms_of(network).items():
        states[atom], tables[atom], families[atom] = ("seen",), factors.box_of(factor), factor.parents
    return Valuation(states, tables), families


def table_cells(name: str, definition: Definition, states: Mapping[str, tuple[str, ...]]) -> int:
    return math.prod(len(states[member]) for member in (*definition.parents, name))


def expanded(name: str, gate: NoisyMax | Rule, states: Mapping[str, tuple[str, ...]]) -> Table:
    """The full table of a gate or a formula."""
    what = f"the size of the full table of {quoted(name)}, which has {len(gate.parents):,} parents,"
    limits.require(table_cells(name, gate, states), limits.TABLE_CELLS, what)
    limits.require(len(gate.parents), limits.PARENTS, f"the number of parents of {quoted(name)}")
    if isinstance(gate, NoisyMax):
        values = gate.leak
        for cause in gate.causes:
            values = strongest(values[..., None, :], cause, gate.ranking)
    else:
        shape = [len(states[parent]) for parent in gate.parents]
        grids, classes = np.indices(shape, sparse=True), np.array(gate.start)
        for read, step in zip(gate.reads, gate.steps):
            classes = step[classes, grids[read]]
        values = _one_hot(np.broadcast_to(classes, shape), len(states[name]))
    values.flags.writeable = False
    return Table(gate.parents, values)


class FullTables(Mapping[str, Table]):
    """The table of each variable that has numbers. That of a gate or a formula is made when it is asked for."""

    def __init__(self, network: Network) -> None:
        self._states = network.states
        self._definitions = {
            name: own for name, own in network.definitions.items() if isinstance(own, (Table, NoisyMax, Rule))
        }

    def __getitem__(self, name: str) -> Table:
        definition = self._definitions[name]
        return definition if isinstance(definition, Table) else expanded(name, definition, self._states)

    def __contains__(self, name: object) -> bool:
        return name in self._definitions

    def __iter__(self) -> Iterator[str]:
        return iter(self._definitions)

    def __len__(self) -> int:
        return len(self._definitions)

    def __repr__(self) -> str:
        return repr(self._definitions)
