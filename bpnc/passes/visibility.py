"""Hide and show, which change the conclusions of a Bayesian net and not the network that it denotes.

Each undoes the other, up to reduction.
"""

from __future__ import annotations

from bpnc.base.names import quoted
from bpnc.errors import UsageError
from bpnc.net.formula import Formula, positive
from bpnc.net.graph import Builder, Net, Node, compact


def _way_to(whole: Formula, leaf: Formula) -> list[tuple[Formula, int]]:
    """The connectives from `whole` down to its first such leaf, each with the side that the leaf is on."""
    way = []
    while whole.parts:
        way.append((whole, int(leaf not in whole.parts[0].leaves())))
        whole = whole.parts[way[-1][1]]
    return way


def _without(builder: Builder, edge: int, atom: str) -> int | None:
    """Cut a conclusion against its negation, with a weakening for `atom` and axioms for the rest. Returns that rest."""
    facing, rest = builder.weaken(atom), None
    for formula, side in reversed(_way_to(builder.edges[edge], positive(atom))):
        kept, spare = builder.ax(formula.parts[1 - side])
        join, dual = (builder.tensor, builder.par)[:: 1 if formula.kind == "tensor" else -1]
        facing = dual(*(facing, spare)[:: -1 if side else 1])
        rest = kept if rest is None else join(*(rest, kept)[:: -1 if side else 1])
    builder.cut(edge, facing)
    return rest


def hide(net: Net, *atoms: str) -> Net:
    """Cut each `atom+` in the conclusions against a weakening, which sums the atom out. It may lie under ⊗ and ⅋."""
    builder = Builder(net.without_components())
    conclusions: list[int | None] = [*net.conclusions]
    places = sorted(enumerate(net.sequent()), key=lambda pair: pair[1].is_atomic)
    place = {leaf: index for index, formula in places for leaf in formula.leaves()}
    for atom in atoms:
        if (index := place.pop(positive(atom), None)) is None or (edge := conclusions[index]) is None:
            raise UsageError(f"cannot hide {quoted(atom)}: it is not a positive conclusion of the net")
        conclusions[index] = _without(builder, edge, atom)
    return builder.conclude(*(edge for edge in conclusions if edge is not None))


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
