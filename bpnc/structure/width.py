"""Keeping a graph narrow, so that its network is cheap to question."""

from __future__ import annotations

import math
from collections.abc import Sequence

from bpnc.base import progress
from bpnc.ordering.elimination import graph_of, greedy
from bpnc.structure.climb import climb
from bpnc.structure.families import Candidates, total_loss
from bpnc.structure.graphs import Graph, members
from bpnc.structure.knowledge import Knowledge

_REFUSALS_PER_VARIABLE = 5
"""Once so many arcs have been too wide, the graph is taken to be full."""


def _groups(graph: Graph, sizes: Sequence[int]) -> list[list[int]]:
    """The variables that are handled together, in the order that the planner tries first."""
    scopes = ([child, *members(parents)] for child, parents in enumerate(graph))
    variables = range(len(graph))
    bits = [round(1024 * math.log2(size)) for size in sizes]
    found = greedy(graph_of(scopes, variables), variables, sizes, bits, [1.0] * len(graph))
    return [[*variables]] if found.gave_up else [[variable, *around] for variable, around in found.neighbours.items()]


def width_of(graph: Graph, sizes: Sequence[int]) -> int:
    return max(map(len, _groups(graph, sizes))) - 1


def _cells_of(graph: Graph, sizes: Sequence[int]) -> int:
    return sum(math.prod(sizes[variable] for variable in group) for group in _groups(graph, sizes))


def is_narrow(graph: Graph, sizes: Sequence[int], knowledge: Knowledge) -> bool:
    if knowledge.most_width is not None:
        return width_of(graph, sizes) <= knowledge.most_width
    # No user has asked for a limit on the cells, so it gives way to the required arcs.
    return (
        knowledge.most_cells is None or graph == knowledge.required or _cells_of(graph, sizes) <= knowledge.most_cells
    )


def without_weakest_arc(families: Sequence[Candidates], graph: Graph) -> Graph:
    """The graph must have an arc that is not required."""
    _, child, parent = min(
        (candidates.loss(parents ^ 1 << parent) - candidates.loss(parents), candidates.child, parent)
        for candidates, parents in zip(families, graph)
        for parent in members(parents & ~candidates.required)
    )
    return [*graph[:child], graph[child] ^ 1 << parent, *graph[child + 1 :]]


def _climb_within(families: Sequence[Candidates], graph: Graph, sizes: Sequence[int], knowledge: Knowledge) -> Graph:
    refused: set[tuple[tuple[int, int], ...]] = set()

    def admits(better: Graph) -> bool:
        nonlocal graph
        # A climb seldom makes room, so a family that was too wide once is not tried again.
        change = tuple((child, parents) for child, parents in enumerate(better) if parents != graph[child])
        if change in refused or len(refused) > _REFUSALS_PER_VARIABLE * len(graph):
            return False
        if not is_narrow(better, sizes, knowledge):
            refused.add(change)
            return False
        graph = better
        return True

    return climb(families, graph, admits)


def narrowed(families: Sequence[Candidates], graph: Graph, sizes: Sequence[int], knowledge: Knowledge) -> Graph:
    """The graph, if it is narrow enough, and else a good one that is. The required arcs alone must be."""
    if is_narrow(graph, sizes, knowledge):
        return graph
    progress.begin("narrowing the network")
    while not is_narrow(graph, sizes, knowledge):
        graph = without_weakest_arc(families, graph)
    ends = [_climb_within(families, start, sizes, knowledge) for start in (graph, knowledge.required)]
    return min(ends, key=lambda end: total_loss(families, end))
