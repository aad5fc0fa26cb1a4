"""Hide and show, which change the conclusions of a Bayesian net and not the network that it denotes.

Each undoes the other, up to reduction.
"""

from __future__ import annotations

from bpnc.base.names import quoted
from bpnc.errors import UsageError
from bpnc.net.formula import positive
from bpnc.net.graph import Builder, Net, Node, compact


def hide(net: Net, *atoms: str) -> Net:
    """Cut each conclusion `atom+` against a weakening, which sums the atom out."""
    builder = Builder(net.without_components())
    exits = {net.edges[edge]: edge for edge in net.conclusions}
    hidden = set()
    for atom in atoms:
        if positive(atom) not in exits:
            raise UsageError(f"cannot hide {quoted(atom)}: it is not a positive conclusion of the net")
        edge = exits.pop(positive(atom))
        builder.cut(edge, builder.weaken(atom))
        hidden.add(edge)
    return builder.conclude(*(edge for edge in net.conclusions if edge not in hidden))


def show(net: Net, *atoms: str) -> Net:
    """At a cut on each internal atom, contract the negative premise with an axiom, whose `atom+` concludes."""
    builder = Builder(net.without_components())
    outside = {*net.interface("+"), *net.interface("-")}
    cuts = {net.edges[n.premises[0]].atom: index for index, n in enumerate(net.nodes) if n.kind == "cut"}
    exits = []
    for atom in atoms:
        if atom in outside or atom not in cuts:
            raise UsageError(f"cannot show {quoted(atom)}: it is not an internal atom with a cut of its own")
        index = cuts.pop(atom)
        plus, minus = sorted(net.nodes[index].premises, key=lambda edge: net.edges[edge].kind)
        shown, spare = builder.ax(positive(atom))
        builder.nodes[index] = Node("cut", (plus, builder.contract(minus, spare)), ())
        exits.append(shown)
    return builder.conclude(*net.conclusions, *exits)


def atomic_part(net: Net) -> Net:
    """A normal Bayesian net without the syntax trees of its conclusions, which leaves it atomic."""
    if all(formula.is_atomic for formula in net.sequent()):
        return net
    source = net.sources()
    exits, stack = [], list(reversed(net.conclusions))
    while stack:
        edge = stack.pop()
        if net.edges[edge].is_atomic:
            exits.append(edge)
        else:
            stack += reversed(net.nodes[source[edge]].premises)
    nodes = [node for node in net.nodes if all(net.edges[edge].is_atomic for edge in node.conclusions)]
    return compact(net.edges, nodes, exits)
