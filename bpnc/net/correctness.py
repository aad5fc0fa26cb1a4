"""Correctness with mix: no cycle uses at most one premise of each ⅋ and contraction on it.

An atomic net is correct exactly when its polarized orientation is acyclic, which takes linear time.

The general case rests on Yeo's theorem. Call the premises of one ⅋ or contraction alike. If a graph has no
switching cycle, some node is joined to each part of the rest by alike edges only. A cycle lies inside one
block, and a block without any one node is still connected. So a block either has a node that it enters by
alike premises alone, which no switching cycle can pass and which we delete, or it has a switching cycle.
That takes quadratic time at worst.
"""

from __future__ import annotations

from collections.abc import Iterable

from bpnc.base.dag import sort_or_cycle
from bpnc.net.blocks import Ends, blocks, incidence
from bpnc.net.graph import SWITCHES, Fault, Net


def polarized_parents(net: Net) -> dict[int, list[int]]:
    """The nodes just before each node of an atomic net: positive edges point down, negative edges up."""
    before: dict[int, list[int]] = {index: [] for index in range(len(net.nodes))}
    for formula, source, target in zip(net.edges, net.sources(), net.targets()):
        if target >= 0:
            if formula.kind == "+":
                before[target].append(source)
            else:
                before[source].append(target)
    return before


def _stuck_block(edges: Iterable[int], ends: Ends, switch: list[bool]) -> list[int]:
    """A block from which nothing can be deleted, and so has a switching cycle; or [] if there is none."""
    work = blocks(edges, ends)
    while work:
        block = work.pop()
        if len(block) < 2:
            continue
        left_below = {ends[edge][0] for edge in block}
        rest = [edge for edge in block if not switch[ends[edge][1]] or ends[edge][1] in left_below]
        if len(rest) == len(block):
            return block
        work += blocks(rest, ends)
    return []


def _narrow(block: list[int], ends: Ends, switch: list[bool]) -> list[int]:
    """Drop premises, always keeping some switching cycle, until each switch has one. Any cycle then will do."""
    stride = len(block)
    while True:
        premises: dict[int, list[int]] = {}
        for edge in block:
            if switch[ends[edge][1]]:
                premises.setdefault(ends[edge][1], []).append(edge)
        choices = [group for group in premises.values() if len(group) > 1][:stride]
        if not choices:
            return block
        for half in (0, 1):
            dropped = {edge for group in choices for edge in group[half::2]}
            if smaller := _stuck_block((edge for edge in block if edge not in dropped), ends, switch):
                block, stride = smaller, 2 * len(choices)
                break
        else:  # with a single choice one half always works, as a cycle uses at most one of its premises
            stride = len(choices) // 2


def _any_cycle(block: list[int], ends: Ends) -> list[int]:
    around = incidence(block, ends)
    seen: dict[int, int] = {}
    vertex, entry = min(around), -1
    while vertex not in seen:
        seen[vertex] = len(seen)
        entry, vertex = next(step for step in around[vertex] if step[0] != entry)
    return list(seen)[seen[vertex] :]


def switching_cycle(net: Net) -> list[int]:
    """The nodes along a switching cycle of a well-typed net, or [] when the net is correct."""
    if all(formula.is_atomic for formula in net.edges):
        return sort_or_cycle(polarized_parents(net))[1]
    ends = list(zip(net.sources(), net.targets()))
    switch = [node.kind in SWITCHES for node in net.nodes]
    block = _stuck_block((edge for edge, (_, target) in enumerate(ends) if target >= 0), ends, switch)
    return _any_cycle(_narrow(block, ends, switch), ends) if block else []


def correctness_faults(net: Net) -> list[Fault]:
    cycle = switching_cycle(net)
    if not cycle:
        return []
    steps = [net.describe(node) for node in cycle[:12]] + ["..."] * (len(cycle) > 12)
    message = f"the net has a switching cycle: {' -- '.join(steps)} -- {steps[0]}"
    return [Fault("switching-cycle", message, tuple(cycle))]
