"""Bracketing each fold to suit an order, so that partial results are joined where they meet anyway.

A chain of boxes ties a gate's inputs together in the order in which they were written. Here the order of closing is
sought first, on a graph in which a fold is a hub, with a spoke to each input and one to its result. Closing the
vertices in that order joins the spokes two at a time. For each hub that makes a tree, which is hung from the result.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from bpnc.gates.pieces import Fold, Input, Pieces, over
from bpnc.network import Table, one_hot
from bpnc.ordering.search import OrderSearch


class Hub(NamedTuple):
    atom: str


Vertex = str | Hub


def _scopes(pieces: Pieces) -> list[tuple[Vertex, ...]]:
    """A fold of one or two inputs has only one bracketing, and needs no hub."""
    scopes: list[tuple[Vertex, ...]] = []
    for atom, parents in pieces.families().items():
        if atom in pieces.folds and len(parents) > 2:
            scopes += ((Hub(atom), end) for end in (atom, *parents))
        else:
            scopes.append((*parents, atom))
    return scopes


def search_over(pieces: Pieces) -> OrderSearch[Vertex]:
    scopes = _scopes(pieces)
    vertices = dict.fromkeys(vertex for scope in scopes for vertex in scope)
    sizes = {vertex: pieces.sizes[vertex.atom if isinstance(vertex, Hub) else vertex] for vertex in vertices}
    return OrderSearch(scopes, sizes)


Tree = list[list[int]]
"""The neighbours of each node: first the spoke of the result, then those of the inputs, and then the joints."""


class _Cluster(NamedTuple):
    """Some scopes that have been joined. `ends` has, for each hub, the node that stands for its spokes among them."""

    vertices: set[Vertex]
    ends: dict[Hub, int]


def _joint(tree: Tree, one: int, other: int) -> int:
    joint = len(tree)
    tree.append([one, other])
    tree[one].append(joint)
    tree[other].append(joint)
    return joint


def _trees(pieces: Pieces, order: Sequence[Vertex]) -> dict[Hub, Tree]:
    trees: dict[Hub, Tree] = {}
    rank = {vertex: index for index, vertex in enumerate(order)}
    waiting: dict[Vertex, list[_Cluster]] = {}

    def wait_for_first_vertex(cluster: _Cluster) -> None:
        if cluster.vertices:
            waiting.setdefault(min(cluster.vertices, key=rank.__getitem__), []).append(cluster)

    for scope in _scopes(pieces):
        ends = {}
        if isinstance(hub := scope[0], Hub):
            ends[hub] = len(trees.setdefault(hub, []))
            trees[hub].append([])
        wait_for_first_vertex(_Cluster(set(scope), ends))
    for vertex in order:
        joined, *others = sorted(waiting.pop(vertex), key=lambda cluster: len(cluster.vertices))
        for cluster in others:
            joined.vertices.update(cluster.vertices)
            for hub, end in cluster.ends.items():
                joined.ends[hub] = _joint(trees[hub], joined.ends[hub], end) if hub in joined.ends else end
        joined.vertices.remove(vertex)
        if isinstance(vertex, Hub):
            del joined.ends[vertex]
        wait_for_first_vertex(joined)
    return trees


def _hung(tree: Tree) -> list[tuple[int, list[int]]]:
    """Each joint with the two nodes that it joins, once the tree hangs from the result. The lowest come first."""
    # The last joint has no third neighbour, so it is only a bend in the way between its two.
    one, other = tree[-1]
    tree[one][-1], tree[other][-1] = other, one
    joints, downward = [], [(tree[0][0], 0)]
    for node, above in downward:
        if below := [neighbour for neighbour in tree[node] if neighbour != above]:
            joints.append((node, below))
            downward += ((neighbour, node) for neighbour in below)
    return joints[::-1]


def _results(fold: Fold, one: Input, other: Input) -> list[list[int]]:
    return [[fold.operation[left][right] for right in other.elements] for left in one.elements]


def _box(one: Input, other: Input, choices: list[list[int]], size: int) -> Table:
    assert one.atom is not None and other.atom is not None
    return Table((one.atom, other.atom), one_hot(choices, size))


def _last_two(boxes: Pieces, atom: str, fold: Fold, tree: Tree) -> list[Input]:
    """Add a box for each joint but the one next to the result, and give the two inputs of that."""
    *inner, (_, last_two) = _hung(tree)
    inputs = dict(enumerate(fold.inputs, 1))
    for joint, (left, right) in inner:
        results = _results(fold, inputs[left], inputs[right])
        # A count of two inputs has only three values, however far the whole count goes.
        reached = sorted({result for row in results for result in row})
        choices = [[*map(reached.index, row)] for row in results]
        partial = boxes.add_table(atom, _box(inputs[left], inputs[right], choices, len(reached)))
        inputs[joint] = Input(partial, tuple(reached))
    return [inputs[node] for node in last_two]


def bracketed(pieces: Pieces, order: Sequence[Vertex]) -> Pieces:
    """The same pieces, with small tables in the place of their folds."""
    trees, boxes = _trees(pieces, order), pieces.copy()
    boxes.folds = {}
    for atom, fold in pieces.folds.items():
        size = pieces.sizes[atom]
        inputs = _last_two(boxes, atom, fold, trees[Hub(atom)]) if Hub(atom) in trees else fold.inputs
        if len(inputs) == 1:
            boxes.tables[atom] = over(inputs[0].atom, one_hot(inputs[0].elements, size))
        else:
            one, other = inputs
            boxes.tables[atom] = _box(one, other, _results(fold, one, other), size)
    return boxes
