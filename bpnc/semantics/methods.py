"""The two slow ways to interpret a net, against which the factorized one is checked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bpnc.base import limits
from bpnc.net.graph import Net
from bpnc.network import Floats, Valuation
from bpnc.ordering.induce import induce
from bpnc.ordering.search import OrderSearch
from bpnc.semantics.plan import ROW, Plan


class Contraction(NamedTuple):
    """Plans with their tables. `exits` has a label for each atom in the conclusions, or None if it has no axis."""

    plans: list[Plan]
    tables: dict[str, Floats]
    exits: list[int | None]
    width: int


def by_joint(net: Net, valuation: Valuation) -> Contraction:
    """A Bayesian net as the product of all its tables, projected on the atoms of its conclusions."""
    sizes = valuation.sizes()
    atoms = [atom for atom in net.atoms() if sizes[atom] > 1]
    labels = {atom: label for label, atom in enumerate(atoms, ROW + 1)}
    boxes = {box: valuation.tables[box] for box in net.families()}
    axes = {box: tuple(labels[a] for a in (*table.parents, box) if a in labels) for box, table in boxes.items()}
    exits = [labels.get(leaf.atom) for leaf in net.leaves()]
    plan = Plan([1, *(sizes[atom] for atom in atoms)], axes)
    slots = list(range(len(axes)))
    while len(slots) > 1:  # pairwise, so that the scopes of a long product do not add up to a square
        pairs = zip(slots[::2], slots[1::2])
        slots = [plan.add(a, b, plan.scopes[a] | plan.scopes[b]) for a, b in pairs] + slots[len(slots) // 2 * 2 :]
    if slots:
        plan.combine(slots, frozenset(label for label in exits if label is not None))
    tables = {box: table.values for box, table in boxes.items()}
    return Contraction([plan] if slots else [], tables, exits, max(0, len(net.atoms()) - 1))


class _Links:
    """One small table for each node, over one index for each occurrence of an atom."""

    def __init__(self, net: Net, valuation: Valuation) -> None:
        self.net = net
        self.valuation = valuation
        self.source = net.sources()
        self.sizes = [1]
        self.diagonals: dict[tuple[int, ...], Floats] = {}
        self.alias: dict[int, int] = {}
        self.indices: dict[int, list[int]] = {}
        self.factors: list[tuple[Floats, Sequence[int]]] = []
        for node in net.nodes:
            if node.kind not in ("tensor", "par"):
                for edge in node.conclusions:
                    self.indices[edge] = [self.fresh(len(valuation.states[f.atom])) for f in net.edges[edge].leaves()]
        for node in net.nodes:
            self.interpret(node.kind, node.premises, node.conclusions)

    def fresh(self, size: int) -> int:
        self.sizes.append(size)
        return len(self.sizes) - 1

    def on(self, edge: int) -> list[int]:
        """The indices of an edge. A tensor or a par pairs those of its premises."""
        found, stack = [], [edge]
        while stack:
            edge = stack.pop()
            if edge in self.indices:
                found += self.indices[edge]
            else:
                stack += reversed(self.net.nodes[self.source[edge]].premises)
        return found

    def all_equal(self, *indices: int) -> None:
        size = self.sizes[indices[0]]
        limits.require(size ** len(indices), limits.TABLE_CELLS, "the size of the table of an axiom or a contraction")
        shape = (size,) * len(indices)
        if shape not in self.diagonals:
            self.diagonals[shape] = np.zeros(shape)
            self.diagonals[shape][(np.arange(size),) * len(indices)] = 1.0
        self.factors.append((self.diagonals[shape], indices))

    def interpret(self, kind: str, premises: tuple[int, ...], conclusions: tuple[int, ...]) -> None:
        if kind == "box":
            atom, *parents = (self.net.edges[edge].atom for edge in conclusions)
            table = self.valuation.tables[atom].with_parents(tuple(parents))
            self.factors.append((table.values, [self.on(edge)[0] for edge in conclusions[1:] + conclusions[:1]]))
        elif kind == "ax":
            for pair in zip(*map(self.on, conclusions)):
                self.all_equal(*pair)
        elif kind == "cut":
            self.alias.update(zip(*map(self.on, premises)))
        elif kind == "weaken":
            self.all_equal(*self.on(conclusions[0]))
        elif kind == "contract":  # as a chain of binary contractions, whose tables stay small
            [last] = self.on(conclusions[0])
            for premise in premises[1:]:
                link = self.fresh(self.sizes[last])
                self.all_equal(last, *self.on(premise), link)
                last = link
            self.all_equal(last, *self.on(premises[0]))


def by_links(net: Net, valuation: Valuation, effort: float) -> Contraction:
    """Any correct net, with each node taken by its own meaning. It never looks at the names of atoms to wire."""
    links = _Links(net, valuation)
    sizes = links.sizes
    scopes = [tuple(links.alias.get(i, i) for i in indices if sizes[i] > 1) for _, indices in links.factors]
    exits = [index if sizes[index] > 1 else None for edge in net.conclusions for index in links.on(edge)]
    kept = dict.fromkeys(index for index in exits if index is not None)
    used = {index: sizes[index] for scope in scopes for index in scope}
    order = OrderSearch(scopes, used, kept=kept).improve(effort).order()
    tables = {str(number): table for number, (table, _) in enumerate(links.factors)}
    plan = Plan(sizes, dict(zip(tables, scopes)))
    slots = dict(enumerate(range(len(scopes))))
    width = 0
    for number, joint in enumerate(induce(scopes, order, kept), len(scopes)):
        inputs = [slots.pop(subnet) for subnet in joint.inputs]
        width = max(width, len(frozenset().union(*(plan.scopes[slot] for slot in inputs))) - 1)
        slots[number] = plan.combine(inputs, frozenset(joint.output))
    if slots:
        plan.combine(list(slots.values()), frozenset(kept))
    return Contraction([plan] if slots else [], tables, exits, width)
