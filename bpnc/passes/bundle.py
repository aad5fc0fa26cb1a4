"""Bundling: all cuts between two components of a factorized net become one cut of a ⊗ against a ⅋.

The atoms of a bundle are listed parents first. A side that gives the atom `X` has `X+ ⊗ rest`, and the side that
takes it has `X- ⅋ rest`. As every bundle follows one order, a wiring has each atom before it must give it. So each
component stays correct, and a tree of correct nets with one cut on each edge is correct.
"""

from __future__ import annotations

from bpnc.base.dag import sort_or_cycle
from bpnc.net.graph import Builder, Net


def bundle(net: Net) -> Net:
    """A net that reduces to the factorized `net` by tensor/par steps. Its new nodes belong to no component."""
    rank = {atom: index for index, atom in enumerate(sort_or_cycle(net.families())[0])}
    owner = [net.nodes[index].component for index in net.sources()]
    between: dict[tuple[int, ...], list[list[int]]] = {}
    others = []
    for node in net.nodes:
        if node.kind == "cut" and node.component is None and net.edges[node.premises[0]].is_atomic:
            sides = sorted((owner[edge] or 0, edge) for edge in node.premises)
            between.setdefault(tuple(number for number, _ in sides), []).append([edge for _, edge in sides])
        else:
            others.append(node)
    builder = Builder(net._replace(nodes=tuple(others)))
    for pairs in between.values():
        *earlier, ends = sorted(pairs, key=lambda pair: rank.get(net.edges[pair[0]].atom, -1))
        for pair in reversed(earlier):
            joins = (builder.tensor if net.edges[edge].kind == "+" else builder.par for edge in pair)
            ends = [join(edge, rest) for join, edge, rest in zip(joins, pair, ends)]
        builder.cut(*ends)
    return builder.conclude(*net.conclusions)
