"""The Bayesian conditions on a net's interfaces, and the network that a Bayesian net denotes."""

from __future__ import annotations

from collections import Counter

from bpnc.base.names import quoted
from bpnc.net.graph import Fault, Net


def bayesian_faults(net: Net) -> list[Fault]:
    """Every reason why a correct net is not Bayesian."""
    faults = []
    counts = Counter(leaf.atom for leaf in net.leaves())
    for atom, count in counts.items():
        if count > 1:
            faults.append(Fault("bayesian", f"the conclusions repeat the atom {quoted(atom)}", (-1,)))
    inputs = set(net.interface("-"))
    box_of: dict[str, int] = {}
    for index, node in enumerate(net.nodes):
        if node.kind != "box":
            continue
        atoms = [net.edges[edge].atom for edge in node.conclusions]
        if len(set(atoms)) < len(atoms):
            repeated = Counter(atoms).most_common(1)[0][0]
            faults.append(Fault("bayesian", f"a box repeats the atom {quoted(repeated)}", (index,)))
        if box_of.setdefault(atoms[0], index) != index:
            message = f"two boxes have the positive atom {quoted(atoms[0])}"
            faults.append(Fault("bayesian", message, (box_of[atoms[0]], index)))
        elif atoms[0] in inputs:
            message = f"the atom {quoted(atoms[0])} has a box, and is also negative in the conclusions"
            faults.append(Fault("bayesian", message, (index, -1)))
    return faults


def read_back(net: Net) -> dict[str, tuple[str, ...]]:
    """The network of an atomic Bayesian net: for each box, what comes just before it in the polarized order.

    That is a box, or in an open net a negative conclusion.
    """
    source, target = net.sources(), net.targets()
    origin: dict[int, str] = {}

    def follow(edge: int) -> str:
        walked = []
        while edge not in origin:
            walked.append(edge)
            is_negative = net.edges[edge].kind == "-"
            index = target[edge] if is_negative else source[edge]
            if index < 0 or net.nodes[index].kind == "box":
                origin[edge] = net.edges[edge].atom
                break
            node = net.nodes[index]
            onward = node.premises if node.kind == "cut" else node.conclusions
            edge = onward[-1] if onward[0] == edge else onward[0]
        origin.update(dict.fromkeys(walked, origin[edge]))
        return origin[edge]

    return {
        net.edges[node.conclusions[0]].atom: tuple(map(follow, node.conclusions[1:]))
        for node in net.nodes
        if node.kind == "box"
    }


def same_normal_net(one: Net, other: Net) -> bool:
    """Whether two normal atomic Bayesian nets are equal, up to numbering and the order of premises.

    Such a net has at most one box and one axiom on each atom, so an edge is known by what is above it.
    """

    def shape(net: Net) -> tuple[Counter[object], list[object]]:
        term: dict[int, object] = {}
        for node in sorted(net.nodes, key=lambda node: bool(node.premises)):
            above = frozenset(Counter(term.get(edge) for edge in node.premises).items())
            owner = net.edges[node.conclusions[0]].atom if node.kind == "box" else None
            for edge in node.conclusions:
                term[edge] = (node.kind, owner, net.edges[edge], above)
        cuts = (frozenset(term[e] for e in node.premises) for node in net.nodes if node.kind == "cut")
        return Counter(cuts), [term[edge] for edge in net.conclusions]

    return len(one.nodes) == len(other.nodes) and shape(one) == shape(other)
