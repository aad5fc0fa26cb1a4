"""Factorization: an order on the atoms turns a Bayesian net into a forest of boxes and cut-free wirings.

The result normalizes back to the net that it came from, has at most 2n components, and is no wider than
variable elimination in the same order.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from bpnc.net.cutnet import cut_net
from bpnc.net.formula import Formula, positive
from bpnc.net.graph import Net, Node
from bpnc.ordering.induce import Joint, induce


class _Wiring(NamedTuple):
    number: int
    inputs: Sequence[int]
    output: Sequence[str]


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
    for number, above, output in wirings:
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
    leaving = {edges[edge].atom: edge for ends in pending.values() for edge in ends}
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


def reshow(net: Net, shown: Sequence[str]) -> Net | None:
    """A factorized net with exactly `shown` as its positive conclusions, by hide and show inside wirings.

    The wirings keep their numbers and their atoms. The one that holds most of the conclusions becomes the root, and
    the others are wired through to it, which can add to the width. None if a box has no wiring.
    """
    inputs, forest = net.interface("-"), cut_net(net)
    if (
        [formula.atom for formula in net.sequent()] == [*shown, *inputs]
        and net.interface("+") == [*shown]
        and forest.concludes_at_roots()
    ):
        return net
    if any(tree[-1].is_box for tree in forest.trees):
        return None
    concluded = {*shown, *inputs}
    ranked = sorted(forest.wirings(), key=lambda wiring: (-len(concluded.intersection(wiring.atoms)), -wiring.number))
    forest = cut_net(net, roots=[wiring.number for wiring in ranked])
    wirings: dict[int, _Wiring] = {}
    for wiring in (component for tree in forest.trees for component in tree if not component.is_box):
        held = (
            *wiring.atoms,
            *(atom for number in wiring.inputs if number in wirings for atom in wirings[number].output),
        )
        output = dict.fromkeys((*wiring.output, *(atom for atom in held if atom in concluded)))
        wirings[wiring.number] = _Wiring(wiring.number, wiring.inputs, [*output])
    boxes = {number: box.atoms for number, box in forest.components.items() if box.is_box}
    return _assemble(boxes, wirings.values(), shown, inputs)
