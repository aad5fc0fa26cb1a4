"""The blocks (biconnected components) of an undirected multigraph."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

Ends = Sequence[tuple[int, int]]
"""The two vertices of each edge."""


def incidence(edges: Iterable[int], ends: Ends) -> dict[int, list[tuple[int, int]]]:
    """For each vertex, its edges, each with the vertex at the other end."""
    around: dict[int, list[tuple[int, int]]] = {}
    for edge in edges:
        one, other = ends[edge]
        around.setdefault(one, []).append((edge, other))
        around.setdefault(other, []).append((edge, one))
    return around


def blocks(edges: Iterable[int], ends: Ends) -> list[list[int]]:
    """Partition `edges` so that two share a part exactly when a cycle holds both. A bridge is alone."""
    around = incidence(edges, ends)
    found: list[list[int]] = []
    depth: dict[int, int] = {}
    low: dict[int, int] = {}
    pending: list[int] = []
    for root in around:
        if root in depth:
            continue
        depth[root] = low[root] = 0
        path = [(root, -1, 0, iter(around[root]))]
        while path:
            vertex, entry, mark, rest = path[-1]
            for edge, other in rest:
                if other not in depth:
                    depth[other] = low[other] = len(path)
                    path.append((other, edge, len(pending), iter(around[other])))
                    pending.append(edge)
                    break
                if edge != entry and depth[other] < depth[vertex]:
                    pending.append(edge)
                    low[vertex] = min(low[vertex], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    low[parent] = min(low[parent], low[vertex])
                    if low[vertex] >= depth[parent]:
                        found.append(pending[mark:])
                        del pending[mark:]
    return found
