"""Factorization: an order on the atoms turns a Bayesian net into a forest of boxes and cut-free wirings.

The result normalizes back to the net that it came from, has at most 2n components, and is no wider than
variable elimination in the same order.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from bpnc.net.cutnet import Component, cut_net
from bpnc.net.formula import Formula, positive
from bpnc.net.graph import Net, Node
from bpnc.ordering.induce import Joint, induce


class _Wiring(NamedTuple):
    """`exits` are atoms that leave for the conclusions here, besides the output of a root."""

    number: int
    inputs: Sequence[int]
    output: Sequence[str]
    exits: Sequence[str] = ()


def _assemble(
    boxes: Mapping[int, tuple[str, ...]],
    wirings: Iterable[_Wiring],
    shown: Sequence[str],
    inputs: Sequence[str],
) -> Net:
    """The cut-net of `boxes` (each its parents, then its own atom) and of `wirings`, which come inputs first."""
    plus = {atom: positive(atom) for atom in (*(atoms[-1] for atoms in boxes.values()), *inputs)}
    edges: list[Formula] = []
    nodes: list[Node] = []
    pending: dict[int, Sequence[int]] = {}
    for number, atoms in boxes.items():
        start = len(edges)
        edges.append(plus[atoms[-1]])
        edges += [plus[parent].dual for parent in atoms[:-1]]
        pending[number] = ends = tuple(range(start, len(edges)))
        nodes.append(Node("box", (), ends, number))
    concluded: list[int] = []
    open_atoms = set(inputs)
    for number, above, output, exits in wirings:
        # For each atom, the edges that want its value, and the edge that brings it, if that is above.
        wanted: dict[str, list[int | list[int]]] = {}
        brought: dict[str, int | list[int]] = {}
        below = pending[number] = list[int]()
        for subnet in above:
            for edge in pending.pop(subnet):
                formula = edges[edge]
                users = wanted.setdefault(formula.atom, [])
                if formula.kind == "+":
                    brought[formula.atom] = edge
                else:
                    users.append(edge)
        for atom in exits:
            users = wanted.setdefault(atom, [])
            if atom in open_atoms:
                brought[atom] = concluded
            else:
                users.append(concluded)
        for atom in output:
            if atom in brought:
                wanted[atom].append(below)
            else:
                wanted.setdefault(atom, [])
                brought[atom] = below
        cuts = []
        for atom, users in wanted.items():
            formula = plus[atom]
            start = len(edges)
            for user in users:
                edge = len(edges)
                edges += formula, formula.dual
                nodes.append(Node("ax", (), (edge, edge + 1), number))
                if isinstance(user, int):
                    cuts.append(Node("cut", (edge, user), (), None))
                else:
                    user.append(edge)
            if len(users) != 1:
                premises = tuple(range(start + 1, len(edges), 2))
                nodes.append(Node("contract" if users else "weaken", premises, (len(edges),), number))
                edges.append(formula.dual)
            supplier = brought[atom]
            if isinstance(supplier, int):
                cuts.append(Node("cut", (supplier, len(edges) - 1), (), None))
            else:
                supplier.append(len(edges) - 1)
        nodes += cuts
    leaving = {edges[edge].atom: edge for ends in (concluded, *pending.values()) for edge in ends}
    return Net(tuple(edges), tuple(nodes), tuple([leaving[atom] for atom in (*shown, *inputs)]))


def factorize(net: Net, order: Iterable[str] | None, stages: Mapping[str, int] | None = None) -> Net:
    """The factorized form of an atomic Bayesian net that `order` induces. It names every internal atom.

    With no order, the trivial factorized form: one wiring under all the boxes.
    """
    boxes = dict(enumerate((*parents, atom) for atom, parents in net.families().items()))
    shown, inputs = net.interface("+"), net.interface("-")
    kept = dict.fromkeys((*shown, *inputs))
    joints = [Joint([*boxes], [*kept])] if order is None else induce([*boxes.values()], order, kept, stages)
    wirings = (_Wiring(number, *joint) for number, joint in enumerate(joints, len(boxes)))
    return _assemble(boxes, wirings, shown, inputs)


def _place(atoms: Sequence[str], wirings: Sequence[Component]) -> dict[int, list[str]]:
    """A wiring for each atom to leave from: one that holds as many of them as can be, and near the root."""
    waiting = set(atoms)
    placed = {}
    for wiring in sorted(wirings, key=lambda wiring: (-len(waiting.intersection(wiring.atoms)), -wiring.number)):
        placed[wiring.number] = [atom for atom in wiring.atoms if atom in waiting]
        waiting.difference_update(wiring.atoms)
    return placed


def reshow(net: Net, shown: Sequence[str]) -> Net | None:
    """A factorized net with exactly `shown` as its positive conclusions, by hide and show inside wirings.

    The wirings keep their numbers and their atoms, so the width stays. None if a box has no wiring.
    """
    inputs = net.interface("-")
    if [formula.atom for formula in net.sequent()] == [*shown, *inputs] and net.interface("+") == [*shown]:
        return net
    forest = cut_net(net, root_at_conclusions=False)
    if any(tree[-1].is_box for tree in forest.trees):
        return None
    wirings = list(forest.wirings())
    if any(number > wiring.number for wiring in wirings for number in wiring.inputs):
        wirings = [component for tree in forest.trees for component in tree if not component.is_box]
    staying = {*shown, *inputs}
    exits = {w.number: [a for edge in w.exits if (a := net.edges[edge].atom) in staying] for w in wirings}
    already = {atom for atoms in exits.values() for atom in atoms}
    placed = _place([atom for atom in shown if atom not in already], wirings)
    return _assemble(
        {number: box.atoms for number, box in forest.components.items() if box.is_box},
        (_Wiring(w.number, w.inputs, w.output, exits[w.number] + placed[w.number]) for w in wirings),
        shown,
        inputs,
    )
