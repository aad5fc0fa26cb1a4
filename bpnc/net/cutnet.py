"""A factorized net as a forest of boxes and wirings, whose wirings are a clique tree."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from bpnc.net.graph import Net, Node


class Component:
    """A box or a wiring of a factorized net, with its place in a rooted tree.

    `atoms` are its atoms; in a box the parents come first, like the axes of its table. `inputs` are the
    numbers of the components above it, `output` the atoms on its cuts towards the root, and `exits` its
    edges that are conclusions of the net. `carried` are the atoms of the conclusions that leave here or further up,
    which its table must keep on the way to the root.
    """

    __slots__ = ("atoms", "carried", "exits", "inputs", "is_box", "number", "output")

    def __init__(self, number: int, is_box: bool, atoms: tuple[str, ...]) -> None:
        self.number = number
        self.is_box = is_box
        self.atoms = atoms
        self.inputs: list[int] = []
        self.output: list[str] = []
        self.exits: list[int] = []
        self.carried: Collection[str] = ()


class CutNet(NamedTuple):
    """The components by number, and each tree as a list that has inputs first and the root last."""

    components: dict[int, Component]
    trees: list[list[Component]]

    def wirings(self) -> Iterator[Component]:
        return (component for component in self.components.values() if not component.is_box)

    def width(self) -> int:
        """The most atoms in a wiring, minus one. A conclusion counts in every wiring between it and the root."""
        return max((len({*w.atoms, *w.carried}) if w.carried else len(w.atoms) for w in self.wirings()), default=1) - 1

    def concludes_at_roots(self) -> bool:
        return not any(component.exits for tree in self.trees for component in tree[:-1])

    def closing_order(self, rank: dict[str, int]) -> list[str]:
        """The atoms in the order in which the wirings close them, and by `rank` within a wiring."""
        order: list[str] = []
        for tree in self.trees:
            for component in tree:
                closed = set(component.atoms).difference(component.output)
                order += sorted(closed, key=lambda atom: (rank.get(atom, len(rank)), atom))
        return order


def is_bundled(net: Net) -> bool:
    return any(node.kind == "tensor" and node.component is None for node in net.nodes)


def unbundled(net: Net) -> Net:
    """The net after the tensor/par steps between its components. The edges keep their numbers, used or not."""
    source, nodes = net.sources(), dict(enumerate(net.nodes))
    cuts = [nodes.pop(i).premises for i, node in enumerate(net.nodes) if node.kind == "cut" and node.component is None]
    left = []
    for pair in cuts:
        one, other = (net.nodes[source[edge]] for edge in pair)
        if {one.kind, other.kind} == {"tensor", "par"} and one.component is None and other.component is None:
            cuts += zip(*(nodes.pop(source[edge]).premises for edge in pair))
        else:
            left.append(Node("cut", pair, ()))
    return net._replace(nodes=(*nodes.values(), *left))


def cut_net(net: Net, *, root_at_conclusions: bool = True, roots: Iterable[int] = ()) -> CutNet:
    """Read the forest off a factorized net.

    Any wiring can be the root of its tree. It is the first of `roots` there, else the wiring of the first conclusion,
    else the wiring with the highest number.
    """
    edges = net.edges
    owner = [0] * len(edges)
    boxes: dict[int, tuple[str, ...]] = {}
    held: dict[int, dict[str, None]] = {}
    cuts = []
    for kind, premises, ends, number in net.nodes:
        if number is None:
            if ends:
                return cut_net(unbundled(net), root_at_conclusions=root_at_conclusions, roots=roots)
            cuts.append(premises)
            continue
        if not ends:
            continue
        for edge in ends:
            owner[edge] = number
        if kind == "box":
            boxes[number] = tuple([edges[edge].atom for edge in ends[1:] + ends[:1]])
        elif number in held:
            held[number][edges[ends[0]].atom] = None
        else:
            held[number] = {edges[ends[0]].atom: None}
    components = {number: Component(number, True, atoms) for number, atoms in boxes.items()}
    components.update({number: Component(number, False, tuple(held[number])) for number in sorted(held)})
    links: dict[int, dict[int, list[str]]] = {number: {} for number in components}
    for left, right in cuts:
        one, other = owner[left], owner[right]
        shared = links[one].get(other)
        if shared is None:
            links[one][other] = links[other][one] = [edges[left].atom]
        else:
            shared.append(edges[left].atom)
    for edge in net.conclusions:
        components[owner[edge]].exits.append(edge)

    candidates = [owner[edge] for edge in net.conclusions if owner[edge] in held] if root_at_conclusions else []
    trees = []
    seen: set[int] = set()
    for start in (*roots, *candidates, *reversed(components)):
        if start in seen:
            continue
        seen.add(start)
        tree, stack = [], [start]
        while stack:
            component = components[stack.pop()]
            tree.append(component)
            for other, shared in sorted(links[component.number].items()):
                if other not in seen:
                    seen.add(other)
                    component.inputs.append(other)
                    components[other].output = shared
            stack += component.inputs
        trees.append(tree[::-1])
        for component in reversed(tree) if net.conclusions else ():
            above = (atom for number in component.inputs for atom in components[number].carried)
            component.carried = {*above, *(edges[edge].atom for edge in component.exits)}
    return CutNet(components, trees[::-1])


def wiring_names(forest: CutNet) -> dict[int, str]:
    return {wiring.number: f"D{index}" for index, wiring in enumerate(forest.wirings(), 1)}
