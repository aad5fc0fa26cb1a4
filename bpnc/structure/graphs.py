"""Sets of variables as bits, and graphs as lists of such sets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from bpnc.base.dag import sort_or_cycle

Graph = list[int]
Arc = tuple[int, int]
"""A parent and its child."""


def members(variables: int) -> Iterator[int]:
    while variables:
        lowest = variables & -variables
        yield lowest.bit_length() - 1
        variables ^= lowest


def set_of(variables: Iterable[int]) -> int:
    """The variables must all differ."""
    return sum(1 << variable for variable in variables)


def arcs_of(graph: Sequence[int]) -> list[Arc]:
    return [(parent, child) for child, parents in enumerate(graph) for parent in members(parents)]


def parents_first(graph: Sequence[int]) -> list[int]:
    order, _ = sort_or_cycle({child: [*members(parents)] for child, parents in enumerate(graph)})
    return order


def ancestors_in(graph: Sequence[int]) -> list[int]:
    """The set of each variable's ancestors, without itself."""
    ancestors = list(graph)
    for child in parents_first(graph):
        for parent in members(graph[child]):
            ancestors[child] |= ancestors[parent]
    return ancestors


def compelled(graph: Sequence[int]) -> Graph:
    """The arcs that point the same way in every graph with the same independences, by Chickering's labelling."""
    order = parents_first(graph)
    place = {variable: index for index, variable in enumerate(order)}
    fixed = [0] * len(graph)
    for child in order:
        parents = graph[child]
        if not parents:
            continue
        last = max(members(parents), key=place.__getitem__)
        # To turn the arc from the last parent would make or break a collider, and that holds all the others too.
        would_make_one = fixed[last] & ~parents
        would_break_one = parents & ~graph[last] & ~(1 << last)
        fixed[child] = parents if would_make_one or would_break_one else fixed[last]
    return fixed
