"""Directed graphs, given as a map from each vertex to its parents."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

V = TypeVar("V", bound=Hashable)


def sort_or_cycle(parents: Mapping[V, Sequence[V]]) -> tuple[list[V], list[V]]:
    """The vertices with parents first, and a cycle (each a parent of the next) if one prevents that.

    Parents that are not keys of `parents` are passed over.
    """
    order: list[V] = []
    finished: dict[V, bool] = {}
    for start in parents:
        if start in finished:
            continue
        finished[start] = False
        path = [(start, iter(parents[start]))]
        while path:
            for parent in path[-1][1]:
                state = finished.get(parent)
                if state is None and parent in parents:
                    finished[parent] = False
                    path.append((parent, iter(parents[parent])))
                    break
                if state is False:
                    walk = [vertex for vertex, _ in path]
                    return order, [parent, *reversed(walk[walk.index(parent) + 1 :])]
            else:
                vertex = path.pop()[0]
                finished[vertex] = True
                order.append(vertex)
    return order, []


def ancestors(parents: Mapping[V, Sequence[V]], vertices: Iterable[V]) -> set[V]:
    """The `vertices` and everything above them."""
    found = set(vertices)
    stack = list(found)
    while stack:
        for parent in parents.get(stack.pop(), ()):
            if parent not in found:
                found.add(parent)
                stack.append(parent)
    return found


def children_of(parents: Mapping[V, Sequence[V]]) -> dict[V, list[V]]:
    children: dict[V, list[V]] = {vertex: [] for vertex in parents}
    for vertex, above in parents.items():
        for parent in above:
            children.setdefault(parent, []).append(vertex)
    return children


def severed(parents: Mapping[V, tuple[V, ...]], vertices: Iterable[V]) -> dict[V, tuple[V, ...]]:
    """The graph in which `vertices` have no parents, as after an intervention on them."""
    return {**parents, **dict.fromkeys(vertices, ())}
