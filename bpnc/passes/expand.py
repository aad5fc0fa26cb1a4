"""Expansions, which undo one step of reduction, and the joining of nets by cuts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from bpnc.errors import UsageError
from bpnc.net.formula import Formula
from bpnc.net.graph import Builder, Net, Node

RULES = ("ax", "tensor/par", "one/bot", "c.ass", "c.w", "c.id")


def _replugged(builder: Builder, net: Net, old: int, new: int) -> Net:
    """The built net, in which `new` is used where `net` used `old`."""

    def swapped(edges: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(new if edge == old else edge for edge in edges)

    if (target := net.targets()[old]) >= 0:
        builder.nodes[target] = builder.nodes[target]._replace(premises=swapped(net.nodes[target].premises))
    return builder.conclude(*swapped(net.conclusions))


def _takes(rule: str, holds: bool, what: str) -> None:
    if not holds:
        raise UsageError(f"the expansion {rule} takes {what}")


def expand(net: Net, rule: str, edges: Sequence[int]) -> Net:
    """A net that reduces to `net` by one step of `rule`. Only for tensor/par can it be less correct than `net`."""
    builder, target = Builder(net.without_components()), net.targets()
    below = [net.nodes[target[edge]] if target[edge] >= 0 else Node("", (), ()) for edge in edges]
    if rule == "one/bot":
        _takes(rule, not edges, "no edge")
        builder.cut(builder.one(), builder.bot())
    elif rule == "ax":
        _takes(rule, len(edges) == 1, "one edge")
        onward, back = builder.ax(net.edges[edges[0]])
        builder.cut(edges[0], back)
        return _replugged(builder, net, edges[0], onward)
    elif rule == "c.id":
        _takes(rule, len(edges) == 1 and net.edges[edges[0]].kind == "-", "one edge that is a negative atom")
        return _replugged(builder, net, edges[0], builder.contract(edges[0]))
    elif rule == "c.w":
        source = net.sources()[edges[0]] if len(edges) == 1 else -1
        _takes(rule, source >= 0 and net.nodes[source].kind == "contract", "the conclusion of a contraction")
        premises = (*net.nodes[source].premises, builder.weaken(net.edges[edges[0]].atom))
        builder.nodes[source] = Node("contract", premises, (edges[0],))
    elif rule == "c.ass":
        is_one = len({target[edge] for edge in edges}) == 1 and len(set(edges)) == len(edges)
        _takes(rule, is_one and below[0].kind == "contract", "some premises of one contraction")
        premises = (builder.contract(*edges), *(edge for edge in below[0].premises if edge not in edges))
        builder.nodes[target[edges[0]]] = Node("contract", premises, below[0].conclusions)
    else:
        are_cuts = [node.kind for node in below] == ["cut", "cut"] and below[0] != below[1]
        _takes(rule, are_cuts, "a premise of each of two cuts, which go under the ⊗")
        builder.cut(builder.tensor(*edges), builder.par(*(sum(cut.premises) - e for cut, e in zip(below, edges))))
        for index in sorted((target[edge] for edge in edges), reverse=True):
            del builder.nodes[index]
    return builder.conclude(*net.conclusions)


def cut_together(one: Net, other: Net, formulas: Iterable[Formula]) -> Net:
    """Cut each of these conclusions of `one` against its negation among those of `other`."""
    shift = len(one.edges)
    moved = (Node(k, tuple(e + shift for e in ins), tuple(e + shift for e in outs)) for k, ins, outs, _ in other.nodes)
    builder = Builder(Net(one.edges + other.edges, (*one.without_components().nodes, *moved), ()))
    sides = [*one.conclusions], [edge + shift for edge in other.conclusions]
    for formula in formulas:
        ends = []
        for side, wanted, which in zip(sides, (formula, formula.dual), ("first", "second")):
            if (edge := next((edge for edge in side if builder.edges[edge] is wanted), None)) is None:
                raise UsageError(f"the {which} net has no conclusion {wanted} to cut")
            side.remove(edge)
            ends.append(edge)
        builder.cut(*ends)
    return builder.conclude(*sides[0], *sides[1])
