"""Annealing a binary tree of contractions.

A rotation turns ((a, b), c) into ((a, c), b), and changes the cost of just two nodes. Each sweep tries as many
rotations at once as share no node, in a few NumPy calls. For that a scope is a row of 64-bit words, in which all the
vertices of one word have the same number of states.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

# Against one multiplication, a cell of a table that is stored, copied and read again.
_CELL_COST = 12.0
_HOTTEST, _COLDEST = 0.5, 14.0  # as inverse temperatures, for a change in the log2 of the cost


class Tree:
    """A tree whose leaves are `scopes`. At first it is the one in which `order` closes their vertices."""

    def __init__(self, scopes: Sequence[Iterable[int]], order: Sequence[int], sizes: Sequence[int]) -> None:
        self._vertices: list[int] = []
        bits: list[float] = []
        for size in sorted({sizes[vertex] for vertex in order}):
            self._vertices += [vertex for vertex in order if sizes[vertex] == size]
            self._vertices += [-1] * (-len(self._vertices) % 64)
            bits += [math.log2(size)] * (len(self._vertices) // 64 - len(bits))
        self._bits = np.array(bits, dtype=np.float32)
        self._leaves = len(scopes)
        children, masks = self._grow(scopes, order)
        self._children = np.array(children, dtype=np.intp).reshape(-1)
        """Those of node n are at 2n and 2n + 1."""
        rows = b"".join(mask.to_bytes(8 * len(bits), "little") for mask in masks)
        self._open = np.frombuffer(rows, dtype="<u8").reshape(len(masks), -1).copy()
        self.steps_per_sweep = 100 + self._leaves * (len(bits) + 12) // 100
        """In the steps of greedy elimination."""

    def _grow(self, scopes: Sequence[Iterable[int]], order: Sequence[int]) -> tuple[list[tuple[int, int]], list[int]]:
        """The children of each node, and the vertices that it leaves open."""
        bit = {vertex: 1 << index for index, vertex in enumerate(self._vertices)}
        members = [set(scope) for scope in scopes]
        children = [(0, 0)] * len(members)
        mentions: dict[int, set[int]] = {vertex: set() for vertex in order}
        for node, scope in enumerate(members):
            for vertex in scope:
                mentions[vertex].add(node)
        roots = set(range(len(members)))

        def join(nodes: Iterable[int]) -> None:
            left, *others = sorted(nodes, key=lambda node: (len(members[node]), node))
            for right in others:
                both = members[left] | members[right]
                for vertex in both:
                    mentions[vertex] -= {left, right}
                members.append({vertex for vertex in both if mentions[vertex]})
                children.append((left, right))
                roots.difference_update((left, right))
                roots.add(left := len(members) - 1)
                for vertex in members[left]:
                    mentions[vertex].add(left)

        for vertex in order:
            if mentions[vertex]:
                join(mentions[vertex])
        join(roots)
        return children, [sum(map(bit.__getitem__, scope)) for scope in members]

    def _cells(self, scopes: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp2(np.minimum(np.bitwise_count(scopes) @ self._bits, 1000), dtype=float))

    def anneal(self, sweeps: int, seed: int) -> None:
        """Heat the tree and cool it slowly. It ends as the cheapest that was met in the colder half."""
        children, opened, random, cells = self._children, self._open, np.random.default_rng(seed), self._cells
        first, count = self._leaves, len(opened)
        work = cells(opened[children[::2]] | opened[children[1::2]])
        stored = _CELL_COST * cells(opened)
        place = np.zeros(count, dtype=np.intp)  # of each node among the children
        place[children[2 * first :]] = np.arange(2 * first, 2 * count)
        owner, pairs = np.zeros(count, dtype=np.intp), np.zeros((max(0, count - 1 - first), 2), dtype=np.intp)
        ranks = np.arange(pairs.size) // 2
        best = math.inf
        for sweep, beta in enumerate(np.linspace(_HOTTEST, _COLDEST, sweeps).tolist()):
            if sweep % 16 == 0:
                shuffled = random.permutation(len(pairs)) + first
                coins = random.integers(0, 2, (16, len(pairs)))
                odds = np.exp2(random.standard_exponential((16, len(pairs) // 2 + 1)) / beta)
            turn = len(pairs) * (sweep % 16) // 16
            pairs[turn:, 0], pairs[:turn, 0] = shuffled[: len(pairs) - turn], shuffled[len(pairs) - turn :]
            pairs[:, 1] = place[pairs[:, 0]] >> 1
            owner[pairs.ravel()] = ranks  # the last claim to a node holds
            held = owner[pairs.ravel()] == ranks
            inner, outer = pairs[held[::2] & held[1::2]].T
            at_b, at_c = 2 * inner + coins[sweep % 16, : len(inner)], place[inner] ^ 1
            b, c = children[at_b], children[at_c]
            of_b = opened.take(b, 0)
            trial = np.empty((3, *of_b.shape), dtype=opened.dtype)
            np.bitwise_or(opened.take(children[at_b ^ 1], 0), opened.take(c, 0), out=trial[0])
            np.bitwise_and(trial[0], of_b | opened.take(outer, 0), out=trial[1])
            np.bitwise_or(trial[1], of_b, out=trial[2])
            below, between, above = cells(trial)
            between *= _CELL_COST
            before = work[inner] + work[outer] + stored[inner]
            [taken] = np.nonzero(below + between + above < before * odds[sweep % 16, : len(inner)])
            inner, b, c, at_b, at_c = inner[taken], b[taken], c[taken], at_b[taken], at_c[taken]
            children[at_b], children[at_c], place[c], place[b] = c, b, at_b, at_c
            opened[inner] = trial[1].take(taken, 0)
            work[inner], work[outer[taken]], stored[inner] = below[taken], above[taken], between[taken]
            if 2 * sweep >= sweeps and sweep % 4 == 0 and (total := work[first:].sum() + stored[first:].sum()) < best:
                best, self._children, self._open = total, children.copy(), opened.copy()

    def order(self) -> list[int]:
        """The vertices as the tree closes them."""
        children = self._children.tolist()
        masks = [int.from_bytes(row.tobytes(), "little") for row in self._open]
        nodes, backwards = [len(masks) - 1], []
        for node in nodes:
            closed = masks[node] if node == nodes[0] else 0
            if node >= self._leaves:
                left, right = children[2 * node : 2 * node + 2]
                nodes += left, right
                closed |= (masks[left] | masks[right]) & ~masks[node]
            while closed:
                backwards.append(self._vertices[closed.bit_length() - 1])
                closed ^= 1 << closed.bit_length() - 1
        return backwards[::-1]
